"""The published sources of the methods, by the words that a report cites them with."""

REFERENCES = {
    "Box and Cox 1964": (
        "Box GEP, Cox DR. An analysis of transformations. J R Stat Soc B 1964;26:211–52. "
        "doi:10.1111/j.2517-6161.1964.tb00553.x"
    ),
    "CLSI EP28-A3c": (
        "CLSI. Defining, establishing, and verifying reference intervals in the clinical "
        "laboratory; approved guideline, third edition. CLSI document EP28-A3c. Wayne, PA, 2010."
    ),
    "Durbin and others 2002": (
        "Durbin BP, Hardin JS, Hawkins DM, Rocke DM. A variance-stabilizing transformation for "
        "gene-expression microarray data. Bioinformatics 2002;18 Suppl 1:S105–10. "
        "doi:10.1093/bioinformatics/18.suppl_1.S105"
    ),
    "Eilers and Marx 1996": (
        "Eilers PHC, Marx BD. Flexible smoothing with B-splines and penalties. Stat Sci "
        "1996;11:89–121. doi:10.1214/ss/1038425655"
    ),
    "Haeckel and others 2015": (
        "Haeckel R, Wosniok W, Gurr E, Peil B. Permissible limits for uncertainty of measurement "
        "in laboratory medicine. Clin Chem Lab Med 2015;53:1161–71. doi:10.1515/cclm-2014-0874"
    ),
    "Harris and Boyd 1990": (
        "Harris EK, Boyd JC. On dividing reference data into subgroups to produce separate "
        "reference ranges. Clin Chem 1990;36:265–70. doi:10.1093/clinchem/36.2.265"
    ),
    "Hawkins": (
        "Hawkins DM. Quantile-quantile methodology – detailed results. School of Statistics, "
        "University of Minnesota."
    ),
    "Horn and others 1998": (
        "Horn PS, Pesce AJ, Copeland BE. A robust approach to reference interval estimation and "
        "evaluation. Clin Chem 1998;44:622–31. doi:10.1093/clinchem/44.3.622"
    ),
    "Horn and others 2001": (
        "Horn PS, Feng L, Li Y, Pesce AJ. Effect of outliers and nonhealthy individuals on "
        "reference interval estimation. Clin Chem 2001;47:2137–45. doi:10.1093/clinchem/47.12.2137"
    ),
    "Lahti and others 2004": (
        "Lahti A, Petersen PH, Boyd JC, Rustad P, Laake P, Solberg HE. Partitioning of "
        "nongaussian-distributed biochemical reference data into subgroups. Clin Chem "
        "2004;50:891–900. doi:10.1373/clinchem.2003.027953"
    ),
    "Manly 1976": (
        "Manly BFJ. Exponential data transformations. Statistician 1976;25:37–42. "
        "doi:10.2307/2988129"
    ),
    "Reed and others 1971": (
        "Reed AH, Henry RJ, Mason WB. Influence of statistical method used on the resulting "
        "estimate of normal range. Clin Chem 1971;17:275–84. doi:10.1093/clinchem/17.4.275"
    ),
}


def cited_in(paragraphs: list[str]) -> list[str]:
    text = " ".join(paragraphs)
    return [reference for citation, reference in REFERENCES.items() if citation in text]

"""Titles, and the methods paragraph of a validation record. A model's words are its own `About`."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..common import counted, percent
from ..common.version import __version__
from ..core.methods import about
from ..core.models import MODELS
from ..core.rules.verification import GUIDELINE_N
from ..display.view import limits_title, only_value
from ..study.plan.options import Recipe
from ..study.records import SampleOutcome, Study, Verification
from .plots import PRESENTERS

_RULES = {
    "horn": "Tukey's fences after a Box-Cox transform (Horn and others 2001)",
    "dixon": "the Dixon-Reed rule (Reed and others 1971), applied to blocks of suspects too",
}
_INTERVALS = {
    "prediction": (
        "Prediction limits allow for their own sampling error, so that on average they hold the "
        "stated share of new subjects."
    ),
    "percentile": "Percentile limits are the best estimates of the population's percentiles.",
}


def tally(words: Iterable[str]) -> str:
    return ", ".join(f"{word} {n:,}" for word, n in Counter(filter(None, words)).most_common())


def verification_title(verification: Verification) -> str:
    title = "Verification of reference limits"
    return f"{title}, second stage" if verification.plan.stage == 2 else title


def factors_of(outcome: SampleOutcome) -> list[str]:
    return [*outcome.labels.by, *filter(None, [outcome.labels.age])]


def scope(outcome: SampleOutcome) -> str:
    """Such as: 6 analytes by sex and age."""
    labels, factors = outcome.labels, factors_of(outcome)
    by = ", ".join([*factors[:-2], " and ".join(factors[-2:])])
    analytes = counted(len(np.unique(labels.analyte)), "analyte")
    return f"{analytes} by {by}" if factors else analytes


def study_methods(study: Study) -> str:
    """What was done, in the past tense, and only what was done in this study."""
    table, single = study.table, ~study.labels.pooled
    first_rows = np.unique(study.labels.analyte, return_index=True)[1]
    recipes = list(dict.fromkeys(map(study.recipe, first_rows)))
    sentences = [_opening(study)]
    if len(recipes) > 1:
        sentences.append("Some analytes had options of their own, which the settings below give.")
    sentences += _selection(study)
    models = Counter(table["model"][study.fitted].tolist())
    if len(models) > 1:
        sentences.append(f"Rows by model: {tally(about(m).title for m in models.elements())}.")
    if models.keys() & MODELS.keys():
        sentences.append(
            "Parametric limits were found by quantile-quantile (QQ) regression of the ordered, "
            "transformed results on their scores (Hawkins), and the fit was tested by the QQ "
            "correlation."
        )
    sentences += [about(model).method for model in models]
    sentences += [_INTERVALS[kind] for kind in dict.fromkeys(table["interval"][study.fitted])]
    sentences += [s for recipe in recipes for s in _option_sentences(recipe, study)]
    sentences += [sentence for each in PRESENTERS for sentence in each.methods(study)]
    if most := int(table["winsor"].max()):
        sentences.append(
            f"Where a fit was winsorized, up to {counted(most, 'value')} at each end stayed in "
            "the ranking but off the line."
        )
    if censored := int((table["n_left_censored"] + table["n_right_censored"])[single].sum()):
        sentences.append(
            f"Results beyond a detection or quantitation limit ({censored:,}) were treated as "
            "censored, and counted in n."
        )
    if missing := int(table["n_missing"][single].sum()):
        sentences.append(f"Missing results ({missing:,}) were left out, analyte by analyte.")
    if any(table["partition"]):
        sentences.append(
            "The need for separate intervals was judged by two published rules (Harris and Boyd "
            "1990; Lahti and others 2004), with allowance for the second's sampling error."
        )
    if not single.all():
        sentences.append("Pooled limits were estimated from the groups' results together.")
    if any(finding.is_accepted for finding in study.findings):
        sentences.append("Findings that were checked and accepted are listed, and their data kept.")
    if study.is_direct.any():
        sentences.append("Sample sizes and CIs were held against the guideline (CLSI EP28-A3c).")
    return " ".join(dict.fromkeys(filter(None, sentences)))


def not_reviewed(study: Study) -> str:
    """The parts of this study's methods that have no published source."""
    table = study.table
    models = list(dict.fromkeys(table["model"][study.fitted].tolist()))
    parts = [about(model).our_own for model in models]
    is_parametric = np.isin(table["model"], list(MODELS))
    if (is_parametric & (table["inference"] == "calibrated")).any():
        parts.append("the calibrated confidence intervals and P values")
    is_shifted = is_parametric | np.isin(table["model"], [m for m in models if about(m).our_own])
    if (is_shifted & (table["interval"] == "prediction")).any():
        parts.append("the allowance that makes prediction limits")
    if any(table["partition_advice"]):
        parts.append("the advice that joins the two rules for partitioning")
    own = "; ".join(dict.fromkeys(filter(None, [*parts, "the checks on the data"])))
    return f"These methods are qqarray's own, and have not been peer reviewed: {own}."


def _opening(study: Study) -> str:
    coverage, side = only_value(study.table, "coverage"), only_value(study.table, "side")
    confidence = only_value(study.table, "confidence")
    centiles = ""
    if coverage and side:
        tail = study.recipe(0).settings.tail
        shares = {"lower": [tail], "upper": [1 - tail], "both": [tail, 1 - tail]}[str(side)]
        numbers = " and ".join(f"{100 * share:.6g}" for share in shares)
        centiles = f" (percentile{'s' if len(shares) > 1 else ''} {numbers})"
    level = f"{percent(confidence)} " if isinstance(confidence, float) else ""
    return (
        f"{limits_title(study.table)}{centiles} with {level}confidence intervals were estimated "
        f"for {scope(study)}, with qqarray {__version__}."
    )


def _selection(outcome: SampleOutcome) -> list[str]:
    plan, sentences = outcome.plan, []
    if conditions := plan.where:
        sentences.append(f"Only rows that met {' and '.join(conditions)} were used.")
    if (which := plan.repeats) != "all":
        sentences.append(f"Of a subject's repeated results, the {which} was used.")
    return sentences


def _option_sentences(recipe: Recipe, study: Study) -> list[str]:
    settings, sentences = recipe.settings, []
    if (model := MODELS.get(settings.model)) is not None:
        if recipe.shape_param is not None:
            sentences.append(f"The shape parameter was fixed at {recipe.shape_param:g}.")
        elif model.free_shape is not None:
            target = {"qq": "the QQ correlation", "likelihood": "Box and Cox's likelihood"}
            bounds = " between {:g} and {:g}".format(*recipe.bounds) if recipe.bounds else ""
            criterion = target[settings.criterion]
            sentences.append(f"Shape parameters were chosen{bounds} to maximise {criterion}.")
    if model is not None or settings.inference == "published":
        source = {"calibrated": "the program's calibrated method", "published": "the paper"}
        sentences.append(f"Confidence intervals and P values follow {source[settings.inference]}.")
    if settings.model == "nonparametric":
        rank = {"clsi": "(n + 1)p, as in CLSI EP28-A3c", "hazen": "np + ½"}[settings.percentile]
        sentences.append(
            f"Nonparametric limits are the values at rank {rank}, with rank-based confidence "
            "intervals."
        )
    if settings.model in ("robust", "robust_boxcox"):
        seed = settings.seed
        sentences.append(f"Robust limits have bootstrap confidence intervals (seed {seed}).")
    if recipe.outliers != "keep":
        rule = _RULES[recipe.outliers]
        sentences.append(f"Outliers were excluded in one pass, row by row, by {rule}.")
    elif study.table["n_outliers"].any():
        sentences.append(
            "Possible outliers (Horn and others 2001; Reed and others 1971) were listed, and kept."
        )
    return sentences


def verification_methods(verification: Verification) -> str:
    if verification.plan.stage == 1:
        rule = "at most 2 outside the limits is a pass, 3 or 4 call for 20 more, and 5 is a fail"
    else:
        rule = "at most 2 outside the limits is a pass at this second stage, and 3 is a fail"
    sentences = [
        f"Results of {scope(verification)} were held against stored limits, with qqarray "
        f"{__version__}.",
        *_selection(verification),
        f"Of {GUIDELINE_N} results, {rule} (CLSI EP28-A3c).",
        "At any other n or coverage, the counts are those that a sound interval is no more likely "
        "to exceed. A result on a limit is inside, and a censored result is outside only if it "
        "surely is. The rule cannot detect an interval that is too wide.",
    ]
    return " ".join(sentences)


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

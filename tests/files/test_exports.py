"""Simulated files in the layouts of assay vendors, laboratory systems and surveys."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.files.tables_to_read import (
    AT_LIMIT,
    CA,
    GGT,
    IDS,
    IL6,
    LOW,
    SEX,
    N,
    assert_holds,
    checks,
    csv,
    doubted,
    ids_of,
    read,
    results,
    transport,
    workbook,
)

rng = np.random.default_rng(5)
PROTEINS = ["IL8", "VEGFA", "CD8A", "MCP-3", "GDNF", "CDCP1", "CD244", "IL7"]
NPX = (rng.normal(0, 0.5, (N, 8)) + np.arange(8)).round(5)
METABOLITES = ["C0", "C2", "Ala", "Arg", "Gly", "PC aa C34:2", "SM C16:0", "H1"]
LEVELS = (rng.lognormal(0, 0.3, (N, 8)) * 3.0 ** np.arange(8)).round(2)


def columns(names, values):
    return dict(zip(names, values.T, strict=True))


def test_olink_wide():
    quality = ["Plate ID", "QC Warning", *["QC Deviation from median"] * 2]
    rows = [
        ["Project 24-001", "Olink NPX Signature 1.5"],
        ["NPX data"],
        ["Panel", *["Olink Target 96 Inflammation(v.3024)"] * 12],
        ["Assay", *PROTEINS, *quality],
        ["Uniprot ID", *(f"P1{k}145" for k in range(8)), None, None, "Inc Ctrl", "Det Ctrl"],
        ["OlinkID", *(f"OID0047{k}" for k in range(8))],
        [],
        *([i, *x, "Plate1", "Pass", *rng.normal(0, 0.1, 2)] for i, x in zip(IDS, NPX, strict=True)),
        [],
        ["LOD", *np.arange(8) - 0.4],
        ["Missing Data freq.", *["3%"] * 8],
        ["Normalization", *["Intensity"] * 8],
    ]
    for content in [workbook(NPX=rows), csv([row + [None] * (13 - len(row)) for row in rows], ";")]:
        panel = read(content)
        assert_holds(panel, **columns(PROTEINS, NPX))
        assert ids_of(panel) == IDS


def test_olink_long():
    header = "SampleID Index OlinkID UniProt Assay MissingFreq Panel PlateID QC_Warning LOD NPX"
    rows = [header.split()] + [
        [IDS[i], i + 1, f"OID{k}", f"P{k}", name, k / 100, "Inf", "Pl1", "Pass", k - 0.4, NPX[i, k]]
        for k, name in enumerate(PROTEINS)
        for i in range(N)
    ]
    with pytest.raises(ValueError, match="--analyte-column Assay and --value-column NPX"):
        read(csv(rows, ";"))
    long = {"analyte_column": "Assay", "value_column": "NPX"}
    assert_holds(read(csv(rows, ";"), **long), **columns(PROTEINS, NPX))
    assert_array_equal(
        read(csv(rows, ";"), **long, lod="LOD").results.left, np.arange(8) - 0.4 > NPX
    )


def test_biocrates():
    cells = np.where(LEVELS < 0.7, "< LOD", LEVELS.astype(object))
    kinds = ["QC Level 2" if i % 20 == 0 else "Sample" for i in range(N)]
    labels = "Plate Bar Code,Sample Bar Code,Sample Type,Sample Identification,Well Position"
    above = [None] * 5
    rows = [
        ["Concentration [µM]"],
        [*labels.split(","), "Measurement Time", *METABOLITES],
        [
            *above,
            "Class",
            *["acylcarnitines"] * 2,
            *["aminoacids"] * 3,
            "lipids",
            "lipids",
            "sugars",
        ],
        [*above, "LOD (calc.) 1036372116/1 [µM]", *[0.7] * 8],
        [*above, "LLOQ [µM]", *LEVELS.min(axis=0) * 1.2],
        [*above, "ULOQ [µM]", *LEVELS.max(axis=0) * 9],
        *(
            [
                1036372116,
                1036000 + 7 * i,
                kinds[i],
                IDS[i],
                i + 13,
                f"2024.03.04 10:{i % 60:02}",
                *cells[i],
            ]
            for i in range(N)
        ),
    ]
    panel = read(workbook(Data=rows))
    assert (panel.names, ids_of(panel)) == (METABOLITES, IDS)
    assert_array_equal(panel.results.left, LEVELS < 0.7)
    (doubt,) = checks(panel)
    assert '--where "Sample Type=Sample"' in doubt.remedy
    assert doubt.file_rows.tolist() == [7, 27, 47, 67]


def test_nightingale():
    names = [f"{size}-HDL-{part}" for size in ("S", "L") for part in ("C", "TG", "PL", "P")]
    rows = [
        ["Nightingale Health blood biomarkers"],
        ["Project: simulated"],
        [],
        [None, "Excel column name", *names],
        [None, "CSV column name", *(name.replace("-", "_") for name in names)],
        [None, "Biomarker name", *(f"Lipids in {name}" for name in names)],
        [None, "Unit", *["mmol/l"] * 7, "ratio"],
        [None, "Group", *["Lipoprotein subclasses"] * 8],
        [None, "Success %", *[100] * 7, 98.75],
        ["Sample id"],
        *([i, None, *x] for i, x in zip(IDS, LEVELS, strict=True)),
    ]
    panel = read(workbook(Results=rows))
    assert_holds(panel, **columns(names, LEVELS))
    assert (panel.units, ids_of(panel)) == (["mmol/l"] * 7 + ["ratio"], IDS)


def test_metabolon():
    above = [None] * 6
    rows = [
        [*above, "CLIENT IDENTIFIER", *IDS],
        [*above, "AGE", *20 + GGT],
        [*above, "BMI", *10 * CA],
        [*above, "GENDER", *SEX],
        [
            "PATHWAY SORTORDER",
            "BIOCHEMICAL",
            "SUPER PATHWAY",
            "COMP ID",
            "RI",
            "MASS",
            "Group HMDB",
            *["Control"] * N,
        ],
        *(
            [
                k + 1,
                name,
                "Amino Acid",
                32338 + k,
                1375.5 * k,
                76.04 + k,
                f"HMDB0{k}",
                *LEVELS[:, k],
            ]
            for k, name in enumerate(METABOLITES)
        ),
    ]
    with pytest.raises(ValueError, match="--transpose"):
        read(workbook(OrigScale=rows))
    panel = read(workbook(OrigScale=rows), transpose=True, labels={"by": "gender"})
    assert_holds(panel, **columns(METABOLITES, LEVELS))
    assert (panel.table.column(*panel.labels["by"]).tolist(), ids_of(panel)) == (SEX, IDS)


def test_proteomics():
    def export(kinds):
        samples = [f"{kind} {i}" for kind in kinds for i in IDS]
        rows = [
            [f"P0{k}768", 12 + k, name, 69.4 - k, 9, *np.tile(LEVELS[:, k], len(kinds)), k]
            for k, name in enumerate(PROTEINS)
        ]
        return csv(
            [
                [
                    "Protein IDs",
                    "Peptides",
                    "Gene names",
                    "Mol. weight [kDa]",
                    "Score",
                    *samples,
                    "id",
                ],
                *rows,
            ],
            "\t",
        )

    with pytest.raises(ValueError, match="--transpose"):
        read(export(["LFQ intensity"]))
    panel = read(export(["LFQ intensity"]), transpose=True, analyte_column="Gene names")
    assert_holds(panel, **columns(PROTEINS, LEVELS))
    assert "several columns" in doubted(read(export(["iBAQ", "LFQ"]), transpose=True))["P00768"]


def test_a_laboratory_system():
    def line(i, test, text, unit, flag):
        return [
            4000 + 3 * i,
            880000 + i,
            f"{i % 28 + 1}.03.2024",
            SEX[i],
            test,
            text,
            unit,
            flag,
            "1 - 2",
        ]

    rows = [
        [
            "Pat.-Nr.",
            "Auftrag",
            "Datum",
            "Geschlecht",
            "Verfahren",
            "Befund",
            "Einheit",
            "Kz",
            "Norm",
        ]
    ]
    for i in range(N):
        rows.append(line(i, "Kalzium", f"{CA[i]}{' +' * int(CA[i] > 2.5)}", "mmol/l", ""))
        rows.append(
            line(i, "γ-GT", f"{GGT[i]:.0f}", "U/l" if i % 2 else "IU/L", "H" * int(GGT[i] > 50))
        )
        rows.append(line(i, "IL-6", "< 1.0" if LOW[i] else f"{IL6[i]}", "pg/ml", ""))
    for row in rows[1:]:
        row[5] = row[5].replace(".", ",")
    with pytest.raises(ValueError, match="--analyte-column Verfahren and --value-column Befund"):
        read(csv(rows, ";"))
    panel = read(csv(rows, ";"), analyte_column="Verfahren", value_column="Befund")
    assert_holds(panel, **{"Kalzium": CA, "γ-GT": GGT, "IL-6": AT_LIMIT})
    assert (panel.units, panel.table.title(panel.id_column)) == (
        ["mmol/l", "IU/L", "pg/ml"],
        "Pat.-Nr.",
    )


def test_a_survey_in_a_transport_file():
    filled = np.where(LOW, round(IL6[~LOW].min() / 2**0.5, 3), IL6)
    content = transport(
        SEQN=83732.0 + 2 * np.arange(N),
        LBXIL6=filled,
        LBDIL6SI=filled * 4,
        LBDIL6LC=LOW * 1.0,
        LBXSCA=[np.nan, *CA[1:]],
        LBDSCALC=np.zeros(N),
    )
    limited = np.where(LOW, IL6[~LOW].min(), IL6)
    panel = read(content)
    assert_holds(panel, LBXIL6=limited, LBDIL6SI=4 * limited, LBXSCA=[np.nan, *CA[1:]])
    assert_array_equal(panel.results.left, np.column_stack([LOW, LOW, 0 * LOW]))


def test_a_clinical_trial_in_a_transport_file():
    content = transport(
        USUBJID=IDS * 2,
        LBTESTCD=["CA"] * N + ["IL6"] * N,
        LBORRES=[*map(str, CA), *np.where(LOW, "<1", IL6).tolist()],
        LBORRESU=["mmol/L"] * N + ["pg/mL"] * N,
        LBSTAT=[""] * (2 * N),
    )
    with pytest.raises(ValueError, match="--analyte-column LBTESTCD and --value-column LBORRES"):
        read(content)
    panel = read(content, analyte_column="LBTESTCD", value_column="LBORRES")
    assert_holds(panel, CA=CA, IL6=AT_LIMIT)
    assert_array_equal(results(panel, "IL6").left, LOW)
    with pytest.raises(ValueError, match="cut short"):
        read(content[:-30])

"""Rows that are no subjects are left out, and subjects never are."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from tests.files.tables_to_read import (
    CA,
    GGT,
    IDS,
    SEX,
    N,
    assert_holds,
    checks,
    csv,
    doubted,
    ids_of,
    read,
    results,
    rows_of,
)

HEADER, *BODY = rows_of(id=IDS, GGT=GGT, Ca=CA)
BOTH = np.column_stack([GGT, CA])
MEAN, SD, MEDIAN = BOTH.mean(axis=0), BOTH.std(axis=0, ddof=1), np.median(BOTH, axis=0)
MARGINS = {
    "limits": [["LLOQ", 3, 0.2], ["Upper limit", 1200, 5]],
    "rounded summaries": [["Moyenne", *MEAN.round(1)], ["Écart-type", *SD.round(2)]],
    "percentiles": [
        ["P2.5", *np.percentile(BOTH, 2.5, 0)],
        ["P97.5", *np.percentile(BOTH, 97.5, 0)],
    ],
    "no label": [["", *MEAN], ["", *SD]],
    "headings": [["LOINC", "2324-2", "2000-8"]],
    "quality figures": [["Détecté", "98%", "100%"]],
}
ONLY_LIKELY = {
    "limits": [["Toteamisraja", 3, 0.2], ["Yläraja", 1200, 5]],
    "a median": [["中央値", *MEDIAN]],
    "a target among limits": [["Seuil", 3, 0.2], ["Cible", 25, 2.3]],
    "identifiers": [["Method code", 1041, 1022]],
}


@pytest.mark.parametrize("where", ["above", "below", "after a blank row", "frame"])
@pytest.mark.parametrize("kind", MARGINS)
def test_margins_under_any_label(kind, where):
    rows = MARGINS[kind]
    body = {"above": rows[::-1] + BODY, "after a blank row": [*BODY, [], *rows]}.get(
        where, BODY + rows
    )
    text = csv([HEADER, *body])
    panel = read(pd.read_csv(io.StringIO(text)) if where == "frame" else text)
    assert_holds(panel, GGT=GGT, Ca=CA)
    assert any(note.startswith("Left out row") for note in panel.notes)


@pytest.mark.parametrize(
    "labels",
    [
        {},
        {"sex": SEX},
        {"PatientID": range(501, 501 + N)},
        {"name": [a + b for a in "ABCDEFGH" for b in "aeiouylmnr"], "sex": SEX},
    ],
    ids=lambda labels: "+".join(labels) or "none",
)
def test_summaries_however_the_subjects_are_labelled(labels):
    names = [["Keskiarvo", "Hajonta"], ["", ""]][: len(labels)]
    below = [[*(each[row] for each in names), *figures] for row, figures in enumerate([MEAN, SD])]
    assert_holds(read(csv(rows_of(**labels, GGT=GGT, Ca=CA) + below)), GGT=GGT, Ca=CA)


@pytest.mark.parametrize("kind", ONLY_LIKELY)
def test_rows_that_are_only_likely_no_subjects_stay_until_an_option_says(kind):
    text, last = csv([HEADER, *BODY, *ONLY_LIKELY[kind]]), N + 1 + len(ONLY_LIKELY[kind])
    assert len(read(text).table) == last - 1
    assert re.search(f"--data-rows 2-{N + 1}; .* --data-rows 2-{last}", doubted(read(text))["Ca"])
    assert_holds(read(text, data_rows=f"2-{N + 1}"), GGT=GGT, Ca=CA)
    for vouching in [{"data_rows": f"2-{last}"}, {"id_column": "id"}]:
        assert "odd_rows" not in [finding.kind for finding in read(text, **vouching).findings]


def test_a_summary_in_a_frames_index():
    frame = pd.DataFrame({"GGT": GGT, "Ca": CA}, index=IDS)
    panel = read(pd.concat([frame, frame.describe()]))
    assert_holds(panel, GGT=GGT, Ca=CA)
    assert panel.index.tolist() == IDS


def test_each_plates_limits_amid_the_subjects():
    rows = [HEADER, *BODY[:40], ["LOD", 3, 0.2], ["Mean", 27, 2.3], *BODY[40:], ["LOD", 4, 0.2]]
    assert_holds(read(csv(rows)), GGT=GGT, Ca=CA)
    assert "--data-rows 2-41,44-83" in doubted(read(csv(rows).replace("LOD", "Raja")))["Ca"]


def test_limits_above_the_header():
    assert_holds(read(csv([*MARGINS["limits"], HEADER, *BODY])), GGT=GGT, Ca=CA)


def test_a_row_of_limits_may_be_named_as_the_limits():
    panel = read(csv([HEADER, *BODY, ["LLOQ", 15, 2.2]]), lod="lloq")
    assert results(panel, "GGT").left.tolist() == (GGT < 15).tolist()
    assert results(panel, "Ca").left.tolist() == (CA < 2.2).tolist()


@pytest.mark.parametrize(
    "last",
    [
        ["X17", 31, 2.41],
        ["P-080b", 31, 2.41],
        ["", 31, 2.41],
        ["P-081", 900, 0.4],
        ["P-081", "QNS", "QNS"],
    ],
)
def test_an_unusual_subject_stays(last):
    for rows in ([*BODY, last], [*BODY, [], last], [last, *BODY]):
        panel = read(csv([HEADER, *rows]))
        assert (len(panel.table), checks(panel)) == (N + 1, [])


def test_a_subject_with_a_name_for_an_identifier_stays():
    rows = rows_of(id=["Åsa Berg", *IDS[1:]], sex=SEX, Ca=[np.median(CA), *CA[1:]])
    assert_holds(read(csv(rows)), Ca=[np.median(CA), *CA[1:]])


def test_a_label_alone_is_a_note():
    panel = read(csv([HEADER, *BODY, ["Virtanen", 31, 2.41]]))
    assert_holds(panel, GGT=[*GGT, 31], Ca=[*CA, 2.41])
    assert "--data-rows 2-81" in panel.findings[0].text


@given(
    st.integers(0, 10_000),
    st.integers(2, 60),
    st.booleans(),
    st.sampled_from(["", "id", "sex", "name"]),
)
def test_no_clean_table_loses_a_row(seed, n, is_sorted, label):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(2, 0.5, (n, seed % 3 + 1)).round(seed % 2)
    frame = pd.DataFrame(np.sort(values, axis=0) if is_sorted else values).add_prefix("x")
    names = ["".join(rng.choice(list("bcdfgklprt"), 6)) for _ in range(n)]
    if label:
        frame.insert(0, label, {"id": IDS, "sex": sorted(SEX[:n]), "name": names}[label][:n])
    assert len(read(frame.to_csv(index=False)).table) == n


@pytest.mark.parametrize("labelled", [False, True])
def test_blank_rows_among_subjects_mean_nothing(labelled):
    rng = np.random.default_rng(3)
    names = [a + b for a in "ABCDEFGH" for b in "aeiouylmnr"]
    for width in [1, 2] * 15:
        columns = {f"x{k}": rng.lognormal(2, 0.5, N).round(1) for k in range(width)}
        rows = rows_of(**({"name": names} if labelled else {}), **columns)
        rows.insert(rng.integers(55, 77), [])
        assert_holds(read(csv(rows)), **columns)


def test_control_samples_among_the_subjects_are_a_doubt():
    ids = [f"QC-{i}" if i % 10 == 5 else name for i, name in enumerate(IDS)]
    (doubt,) = checks(read(csv(rows_of(id=ids, Ca=CA))))
    assert doubt.file_rows.tolist() == list(range(7, N, 10))
    assert not checks(read(csv(rows_of(id=[f"Control {i}" for i in range(N)], Ca=CA))))


@pytest.mark.parametrize(
    ("columns", "found"),
    [
        ({"SampleID": IDS, "Donor": [f"D{i // 8}" for i in range(N)]}, "Donor"),
        ({"PatientID": ["P1", "P2"] * 40}, "PatientID"),
        ({"Potilas": [*IDS[:-5], *IDS[:5]]}, "Potilas"),
        ({"Tunnus": [*range(1, N - 1), 7, 9]}, "Tunnus"),
        ({"Patientennummer": 7 * np.arange(N)}, "Patientennummer"),
        ({"Sample": [1, 2, 3, 4] * 20, "Plate ID": [f"PL{i // 8}" for i in range(N)]}, None),
        ({"sex": SEX, "Patient type": ["in", "out"] * 40}, None),
    ],
)
def test_the_column_of_subjects(columns, found):
    panel = read(csv(rows_of(**columns, Ca=CA)))
    assert panel.names == ["Ca"]
    expected = None if found is None else list(map(str, columns[found]))
    assert (ids_of(panel)) == expected

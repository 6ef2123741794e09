"""The methods paragraph says just what was done, and a warning says whom it is about."""

import numpy as np
import pytest

from qqarray.common.errors import Answer
from qqarray.common.findings import Finding, Weight
from qqarray.report import methods_text, warnings
from tests.outcomes import PAPER, outcome, shuffled, sodium, study, table

EVEN = shuffled(np.linspace(137, 143, 120)).round(2)
DATA = {"id": [f"S{k}" for k in range(120)], "sex": [*"FM"] * 60, "Na": EVEN, "Cl": EVEN[::-1] - 40}
LOCAL = {"model": "local", "inference": "calibrated"}


def methods(data=DATA, **options):
    found = study(data, **PAPER | options)
    return f"{methods_text.study_methods(found)} {methods_text.not_reviewed(found)}"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"side": "lower"}, "95% lower reference limits (percentile 5) with 90% confidence"),
        ({"side": "upper", "coverage": 0.99}, "(percentile 99)"),
        ({"coverage": 0.9}, "(percentiles 5 and 95)"),
        ({"analytes": {"Na": {"coverage": 0.9}}}, "Some analytes had options of their own"),
        ({"analytes": {"Na": {"confidence": 0.8}}}, "97.5) with confidence intervals"),
        ({"analytes": {"Na": {"model": "t"}}}, "Rows by model: "),
        ({"where": "sex=F"}, "Only rows that met sex=F were used."),
        ({"repeats": "last"}, "the last was used."),
        ({"winsor": 3}, "up to 3 values at each end"),
        ({"lod": {"Na": 137.2}, "uloq": {"Na": 142.88}}, "quantitation limit (7) were"),
        ({"lod": {"Na": 137.2}, "by": "sex", "pool": True}, "quantitation limit (4) were"),
        ({"missing": {"Na": 143}, "by": "sex", "pool": True}, "Missing results (1) were"),
        ({"by": "sex"}, "2 analytes by sex, with"),
        ({"by": "sex"}, "judged by two published rules"),
        ({"by": "sex"}, "the advice that joins the two rules"),
        ({"by": "sex", "pool": True}, "Pooled limits were estimated"),
        ({"model": "boxcox", "shape_param": 0.5}, "was fixed at 0.5."),
        ({"model": "boxcox"}, "were chosen to maximise the QQ correlation."),
        ({"model": "boxcox", "bounds": (-1, 2)}, "chosen between -1 and 2 to"),
        ({"model": "boxcox", "criterion": "likelihood"}, "maximise Box and Cox's likelihood."),
        ({"inference": "calibrated"}, "follow the program's calibrated method."),
        ({"inference": "calibrated"}, "the calibrated confidence intervals and P values"),
        ({"interval": "prediction"}, "the allowance that makes prediction limits"),
        (LOCAL, "the allowance that makes prediction limits"),
        ({"model": "nonparametric", "percentile": "hazen"}, "at rank np + ½, with"),
        ({"model": "robust", "seed": 7}, "(seed 7)"),
        ({"outliers": "dixon"}, "row by row, by the Dixon-Reed rule"),
    ],
)
def test_each_option_is_recorded_only_when_it_was_used(options, words):
    assert words in methods(**options)
    assert words not in methods()


def test_what_a_method_does_not_do_goes_unsaid():
    for words in ["Parametric limits", "P values follow the paper.", "held against the guideline"]:
        assert words in methods()
    assert "Parametric limits" not in methods(**LOCAL)
    assert "P values" not in methods(**LOCAL)
    assert "allowance" not in methods(model="nonparametric")
    assert "guideline" not in methods({"Na": sodium(3)})


def test_kept_outliers_and_accepted_findings_are_recorded():
    slip = DATA | {"Na": np.r_[1400, EVEN[1:]]}
    assert "listed, and kept" in methods(slip)
    assert "checked and accepted" in methods(slip, accept="S0")
    assert "listed, and kept" not in methods()
    assert "checked and accepted" not in methods(slip)


def test_the_scope_lists_its_factors_as_a_sentence_would():
    data = DATA | {"site": [*"AABB"] * 30, "age": np.arange(120.0)}
    found = study(data, by=["sex", "site"], age="age", age_bands=[0, 200], **PAPER)
    assert methods_text.scope(found) == "2 analytes by sex, site and age"


@pytest.mark.parametrize(("stage", "words"), [(1, "3 or 4 call for 20 more"), (2, "3 is a fail")])
def test_a_verification_states_the_rule_of_its_stage(stage, words):
    found = outcome("verify", DATA, limits={"Na": (135, 145)}, stage=stage)
    assert words in methods_text.verification_methods(found)
    assert methods_text.verification_title(found).endswith("second stage") == (stage == 2)


GROUPS = table(analyte=[x for x in "ABCDE" for _ in range(5)], g=[*"pqrst"] * 5, n=[9] * 25)


def about(rows, detail="", most=6, of=GROUPS):
    detail = detail if isinstance(detail, str) else np.array(detail, object)
    finding = Finding("pile", Weight.CHECK, "So.", rows=np.array(rows), detail=detail)
    return warnings.concerned(of, finding, most)


@pytest.mark.parametrize(
    ("rows", "line"),
    [
        (range(25), "All 5 analytes"),
        (range(10), "A, B"),
        ([0, 1, 2], "A for g p and for g q and for g r"),
        ([0, 1, 2, 3], "A in 4 of 5 rows"),
        ([0, 5, 10, 15, 20], "All 5 analytes for g p"),
        ([*range(5), 5], "A in every group; B for g p"),
        ([0, 6, 12], "A for g p; B for g q; C for g r"),
        ([0, 6, 12, 18], "4 rows of A, B, C, D"),
    ],
)
def test_rows_are_named_in_as_few_words_as_are_exact(rows, line):
    assert about(rows) == [line]


def test_two_analytes_are_named_even_if_they_are_all():
    assert warnings.name_analytes("AB", 2) == "A, B"
    assert warnings.name_analytes("ABC", 3) == "All 3 analytes"


def test_details_that_do_not_fit_are_counted_by_analyte():
    rows, details = [0, 5, 10], ["x", "y", "z"]
    assert about(rows, details, most=3) == ["A for g p: x", "B for g p: y", "C for g p: z"]
    assert about(rows, details, most=2) == ["A for g p: x", "More in B, C"]
    assert about(rows, details, most=1) == ["A, B, C"]


def test_scores_are_named_by_their_subjects():
    scored = table(analyte=["K"] * 3, id=["P1", "", "P3"], row=[2, 3, 4])
    assert about([0], of=scored) == ["Subject P1"]
    assert about([0, 1], of=scored) == ["Subjects P1, row 3"]


def test_notes_past_the_most_are_counted():
    findings = [Finding("pile", Weight.NOTE, f"{k}.", rows=np.array([5 * k])) for k in range(3)]
    assert warnings.reading_notes(findings, GROUPS["analyte"], 3) == ["A: 0.", "B: 1.", "C: 2."]
    *lines, more = warnings.reading_notes(findings, GROUPS["analyte"], 1)
    assert (lines, more[:24]) == (["A: 0."], "2 more notes like these:")


def test_checks_come_first_and_advice_on_pooling_last():
    kinds = ["unsuitable_pool", "poor_fit", "truncated", "stored_check", "pile", "outlier"]
    weights = [Weight.NOTE] * 3 + [Weight.CHECK] * 2 + [Weight.NOTE]
    found = study(DATA, **PAPER)
    found.findings[:] = [Finding(*pair, "So.") for pair in zip(kinds, weights, strict=True)]
    assert [each.kind for each in warnings.find_warnings(found)] == kinds[-2::-1]


def test_a_remedy_that_is_only_options_is_left_to_the_prompt():
    plain = Finding("dates", Weight.CHECK, "So.", "Export it again.")
    assert warnings.without_flags(plain) == "So. Export it again."
    for more in [{"answers": [Answer("Yes", {"by": "x"})]}, {"results": ()}]:
        assert warnings.without_flags(Finding("pile", Weight.CHECK, "So.", "Do.", **more)) == "So."


@pytest.mark.parametrize(("flagged", "rows"), [(1, "1 of 2 rows"), (2, "2 rows")])
def test_the_banner_counts_the_rows_to_check(flagged, rows):
    statuses = table(status=["CHECK_DATA|POOR_FIT"] * flagged + ["OK"] * (2 - flagged))
    assert f"do not rely on {rows} until" in warnings.check_banner(statuses)


def test_minor_notes_hold_what_no_warning_tells():
    data = DATA | {"Na": ["haemolysed", *EVEN[1:]], "Cl": np.r_[EVEN[1:], 1400]}
    notes = warnings.minor_notes(study(data, **PAPER), 9)
    (note,) = (each for each in notes if each.startswith(("Na", "Cl")))
    assert "haemolysed" in note


def test_a_verifications_lines_leave_out_its_warnings():
    data = {"sex": ["F"] * 20, "Na": sodium(20), "Cl": ["<99", *(sodium(19) - 40)], "K": sodium(20)}
    limits = {"Na": (135, 145), "Cl": (90, 110), "K": (3, 5)}
    assert warnings.verification_lines(outcome("verify", data, limits=limits)) == [
        ("Verdicts: pass 2, fail 1.", ""),
        ("Results in the censored range counted as inside.", "Cl"),
    ]

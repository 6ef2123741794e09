import io
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import special

import qqarray as qq
from qqarray.files.results.writing import WRITERS

STORED = Path(__file__).parent / "stored"


def verify(cells, limits="x,10,20", header="analyte,lower,upper", **options):
    typed = io.StringIO(f"{header}\n{limits}\n")
    return qq.verify(pd.DataFrame({"x": cells}), typed, **options).iloc[0]


@pytest.mark.parametrize(
    ("n", "outside", "verdict"),
    [
        *[(20, 0, "pass"), (20, 2, "pass"), (20, 3, "repeat"), (20, 4, "repeat"), (20, 5, "fail")],
        *[(40, 4, "pass"), (40, 5, "repeat"), (19, 0, "too few"), (10, 5, "fail")],
    ],
)
def test_two_in_twenty(n, outside, verdict):
    # A result on a limit is inside.
    row = verify([9.9, 20.1, 25, 30, 35][:outside] + ([10, 20] * n)[: n - outside])
    assert (row["n"], row["n_outside"], row["verdict"]) == (n, outside, verdict)
    assert row["n_below"] == min(outside, 1)


def test_censored_results_are_outside_only_when_surely_so():
    row = verify(["<10", "<12", "ND", ">20", ">18", *[15] * 15])
    assert (row["n_below"], row["n_above"]) == (2, 1)
    assert "in the censored range counted as inside: 2 results" in row["note"]


def test_nothing_is_known_to_be_below_a_censored_limit():
    assert verify(["<10", "ND", 4, 25, *[15] * 16], "x,<10,20")["n_outside"] == 1


def test_typed_limits_may_be_one_sided_or_have_decimal_commas():
    assert verify([-5, 21, *[15] * 18], "x,,20")["n_outside"] == 1
    assert verify([10.4, *[15] * 19], "X;10,5;20", "Analyte;Lower;Upper")["n_below"] == 1


def test_the_new_results_decimal_mark_is_not_forced_on_the_limits():
    limits = io.StringIO("analyte,lower,upper\nx,1.125,3.358\n")
    row = qq.verify(io.StringIO("id;x\nS;3,500\n"), limits, decimal="comma").iloc[0]
    assert (row["upper"], row["n_above"]) == (3.358, 1)


@pytest.mark.parametrize("kind", ["csv", "json", "xlsx"])
def test_results_stored_in_format_1_open(kind):
    """These files must never be rewritten: they stand for those in users' records.

    They hold nonparametric limits, ranks 3 and 117, of 1 … 119 (101 … 219 for =rank in men).
    """
    new = {"SEX": ["f", "m"] * 20, "=rank": 50, "CRP (µg/L)": ["<10", 118] * 20, "empty": 1}
    table = qq.verify(pd.DataFrame(new), STORED / f"format-1.{kind}")
    assert table["analyte"].tolist() == ["=rank"] * 2 + ["CRP (µg/L)"] * 2 + ["empty"] * 2
    assert table["lower"][:4].tolist() == [3, 103, 10, 10]
    assert table["upper"][:4].tolist() == [117, 217, 117, 117]
    assert table["lower_qualifier"][:4].tolist() == ["", "", "<", "<"]
    assert table["verdict"].tolist() == ["pass", "fail"] * 2 + ["no limits"] * 2


@pytest.mark.parametrize("kind", [*WRITERS, "pandas", "polars"])
@pytest.mark.parametrize("side", ["both", "upper", "lower"])
def test_limits_are_read_back_exactly(kind, side):
    x = np.random.default_rng(0).normal(size=(60, 2))
    library = pl if kind == "polars" else pd
    frame = library.DataFrame({"side": [1, 2] * 30, "NA": x[:, 0], "70.1": x[:, 1]})
    limits = stored = qq.reference_table(frame, model="normal", by="side", side=side, coverage=0.8)
    if kind in WRITERS:
        stored = io.BytesIO(WRITERS[kind]({name: limits[name].to_numpy() for name in limits}))
    table = qq.verify(frame, stored)
    assert type(table) is type(frame)
    for name in ["analyte", "side (group)"]:
        assert list(table[name]) == list(limits[name])
    for end in ["lower", "upper"]:
        assert list(table[end]) == list(limits[f"{end}_reported"])
    assert list(table["n_allowed"]) == [9] * 4  # P(over 9 of 30) = 0.061 at 20%


def test_a_group_without_limits_and_unmatched_analytes_are_reported(caplog):
    new = pd.DataFrame({"sex": ["F", "X"] * 20, "K": 4.1, "Cl": 100.5})
    table = qq.verify(new, io.StringIO("analyte,sex,lower,upper\nK,F,3,5\nNa,F,135,145\n"))
    assert table["verdict"].tolist() == ["pass", "no limits"]
    assert caplog.messages == ["No stored limits for Cl.", "No new results for Na."]


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ("analyte,lower,upper,format_version\nx,1,2,3", "version 3 is from a newer qqarray"),
        ("analyte,low,high\nx,1,2", "No column lower, upper"),
        ("analyte,lower,upper\nx,1,2\nx,1,3", 'Row 3 repeats the limits of "x"'),
        ("analyte,lower,upper\nx,2,1", "lower below upper"),
        ("analyte,lower,upper\nx,1,high", '"high" in row 2 of upper'),
        ("analyte,lower,upper\ny,1,2", "No analyte of the file"),
        ("analyte,sex,lower,upper\nx,F,1,2", "limits are by sex"),
        ("analyte,lower,upper,format_version\nx,1,2,2", "No column age_from, age_to"),
        (
            "analyte,age_from,age_to,lower,upper\nx,0,40,1,2\nx,30,65,1,2",
            "overlap, in rows 2 and 3",
        ),
        ("analyte,age_from,age_to,lower,upper\nx,40,18,1,2", "age_from below age_to"),
        ("analyte,age_from,age_to,lower,upper\nx,18,40,1,2", 'no column "age"'),
        ('[{"analyte": "x", "low', "JSON is damaged"),
    ],
)
def test_unusable_limits_are_refused(limits, message):
    with pytest.raises(ValueError, match=message):
        qq.verify(pd.DataFrame({"x": [1.5]}), io.StringIO(limits))


@pytest.mark.parametrize("kind", ["csv", "json", "xlsx"])
def test_results_stored_in_format_2_open(kind):
    """These files must never be rewritten either.

    They hold nonparametric limits of 1 … 99 plus 0 (F, 18–40), 100 (F, 40+), 200 (M) and 300. The
    ranks are 2.5 and 97.5 of 99, and 4.975 and 194.025 of a band's 198, rounded to whole numbers.
    """
    new = pd.DataFrame({"sex": [*"FFMMXXF"], "years": [18, 40, 39.9, 95, 20, 50, 17], "x": 98})
    table = qq.score(new, STORED / f"format-2.{kind}")
    np.testing.assert_array_equal(table["lower"], [3, 103, 203, 303, 5, 105, np.nan])
    np.testing.assert_array_equal(table["upper"], [98, 198, 298, 398, 295, 395, np.nan])
    assert table["flag"].tolist() == ["", "L", "L", "L", "", "L", ""]


@pytest.mark.parametrize(
    ("n", "outside", "verdict"),
    [(20, 2, "pass"), (20, 3, "fail"), (5, 2, "too few"), (8, 3, "fail")],
)
def test_the_second_stage_has_no_repeat(n, outside, verdict):
    assert verify([25] * outside + [15] * (n - outside), stage=2)["verdict"] == verdict


def test_strict_raises_unless_all_pass():
    assert verify([15] * 20, strict=True)["verdict"] == "pass"
    with pytest.raises(ValueError, match="1 row did not pass: x") as caught:
        verify([25] * 3 + [15] * 17, strict=True)
    assert caught.value.table["verdict"].tolist() == ["repeat"]


@pytest.mark.parametrize(
    ("outside", "unread", "verdict"),
    [(0, 2, "pass"), (2, 2, "check data"), (0, 8, "check data"), (3, 1, "repeat"), (6, 8, "fail")],
)
def test_no_pass_while_unread_results_could_change_it(outside, unread, verdict):
    row = verify([25] * outside + [15] * (20 - outside) + ["siehe Befund"] * unread)
    assert (row["verdict"], row["n_unread"], row["status"]) == (verdict, unread, "CHECK_DATA")


def test_one_subject_measured_often_is_not_twenty_subjects():
    new = pd.DataFrame({"PatientID": [1] * 10 + list(range(2, 12)), "x": 15.5})
    limits = pd.DataFrame({"analyte": ["x"], "lower": [10], "upper": [20]})
    assert qq.verify(new, limits)["status"].tolist() == ["CHECK_DATA"]
    row = qq.verify(new, limits, repeats="first").iloc[0]
    assert (row["n"], row["verdict"], row["status"]) == (11, "too few", "OK")


@pytest.fixture(scope="module")
def signed():
    """Whole numbers, with limits of 50.8 and 94.6 or so, which the report signs as 51–95."""
    x = np.round(72.7 + 11.2 * special.ndtri((np.arange(120) + 0.5) / 120))
    table = qq.reference_table(pd.DataFrame({"x": x}), model="normal")
    assert 94.5 < table["upper"][0] < 95
    assert 50.5 < table["lower"][0] < 51
    return table


def test_results_are_held_against_the_limits_as_reported(signed):
    new = pd.DataFrame({"x": [95] * 10 + [50.9] * 10})
    row = qq.verify(new, signed).iloc[0]
    assert (row["lower"], row["upper"], row["n_below"], row["n_above"]) == (51, 95, 10, 0)
    older = signed.loc[:, :"partition_sd_ratio"]
    assert qq.verify(new, older)[["n_below", "n_above"]].values.tolist() == [[0, 10]]


@pytest.mark.parametrize("edited", ["upper", "upper_reported"])
def test_a_limit_that_was_edited_is_the_one_used(signed, edited, caplog):
    row = qq.verify(pd.DataFrame({"x": [96] * 20}), signed.assign(**{edited: 97.0})).iloc[0]
    assert (row["lower"], row["upper"], row["verdict"]) == (51, 97, "pass")
    assert f"Used {edited}," in caplog.text


@pytest.mark.parametrize("library", [pd, pl])
def test_a_float32_result_on_a_limit_is_inside(library):
    new = library.DataFrame({"K": np.array([3.6, 5.3] * 10, dtype=np.float32)})
    for dtype in [np.float32, np.float64]:
        ends = {"lower": np.array([3.6], dtype), "upper": np.array([5.3], dtype)}
        limits = library.DataFrame({"analyte": ["K"], **ends})
        assert list(qq.verify(new, limits)["n_outside"]) == [0]
        assert set(qq.score(new, limits)["flag"]) == {""}


def test_each_band_of_ages_has_its_own_verdict():
    limits = "analyte,age_from,age_to,lower,upper\nx,40,,20,30\nx,18,40,10,20\n"
    new = pd.DataFrame({"Age": [18, 39] * 10 + [40, 99] * 10 + [5], "x": 15.5})
    table = qq.verify(new, io.StringIO(limits))
    assert table["verdict"].tolist() == ["pass", "fail", "no limits"]
    assert table["n"].tolist() == [20, 20, 1]
    assert table["age_to"][:2].tolist() == [40, np.inf]


def test_limits_in_another_unit_are_doubted():
    limits = "analyte,unit,lower,upper\nx,µmol/L,10,20\ny,mg/dL,10,20\n"
    new = pd.DataFrame({"test": [*"xy"] * 20, "result": 15.5, "unit": ["umol/l", "mmol/L"] * 20})
    table = qq.verify(new, io.StringIO(limits), analyte_column="test", value_column="result")
    assert table["status"].tolist() == ["OK", "CHECK_DATA"]
    assert "mmol/L against mg/dL" in table["note"][1]


def test_a_column_that_has_limits_is_verified_though_it_looks_like_codes():
    new = pd.DataFrame({"Na": np.linspace(136, 144, 24), "Casts": [0, 0, 1] * 7 + [3] * 3})
    table = qq.verify(new, {"Na": (135, 145), "Casts": (0, 2)})
    assert table["n_above"].tolist() == [0, 3]


@pytest.mark.parametrize(("repeats", "status"), [(1, "OK"), (2, "CHECK_DATA")])
def test_one_subject_who_could_fill_a_tail_is_a_check(repeats, status):
    """Of 60 results, 2.5% are 1.5."""
    ids = [f"S{max(k - repeats, 0):03}" for k in range(60)]
    data = pd.DataFrame({"id": ids, "x": (15 + qq.normal_scores(60)).round(2)})
    row = qq.verify(data, {"x": (10, 20)}).iloc[0]
    assert (row["status"], row["findings"]) == (status, "repeats")

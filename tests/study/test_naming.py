"""How conditions are read, and how subjects, groups and rows that were left out are named."""

import io

import numpy as np
import pandas as pd
import pytest

import qqarray as qq
from qqarray.common.arrays import objects
from qqarray.study.select.naming import by_row
from tests.outcomes import PAPER, outcome, scores, sodium, study

PATIENTS = """id,site,age,seen,Na
P1,A,<1,2024-01-31T08:00,130.5
P2,B,1,2024-01-31T20:00,131.5
P3,"A, B",40.0,2024-02-01,132.5
P4,,>89,,133.5
P5,A|B,old,31/01/2024,134.5
"""


def kept(condition):
    found = outcome("score", io.StringIO(PATIENTS), limits={"Na": (135, 145)}, where=condition)
    return "".join(each[1] for each in found.table["id"]), dict(
        s[::-1] for s in found.rows_left_out
    )


@pytest.mark.parametrize(
    ("condition", "subjects", "unknown"),
    [
        ("age<1", "1", 1),
        ("age>=1", "234", 1),
        ("age>89", "4", 1),
        ("age<90", "123", 2),
        ("age=40", "3", 0),
        ("site='A'", "1", 0),
        ("site=A|B", "5", 0),
        ("site=b|a", "12", 0),
        ("site=A, B", "3", 0),
        ("site=NA", "4", 0),
        ("site≠A", "2345", 0),
        ("seen<=2024-01-31", "12", 2),
        ("seen>2024-01-31T12:00", "23", 2),
    ],
)
def test_a_condition_keeps_what_surely_meets_it_and_counts_the_unknown(
    condition, subjects, unknown
):
    found, left_out = kept(condition)
    assert found == subjects
    assert left_out.get(f"not known to meet {condition}", 0) == unknown
    assert sum(left_out.values()) == 5 - len(subjects)


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("site=C", r'site holds "A", "B", "A, B", "\(blank\)", "A\|B"\.'),
        ("age<=0.5", "no row matches; age runs from 1 to 40"),
        ("site=B;A", r"put \| between the values"),
        ("site=A and age>3", "give each condition by itself"),
        ("age>1,234", "is no number"),
        ("seen>20240131T00", "is no number"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_refused(condition, words):
    with pytest.raises(ValueError, match=words):
        kept(condition)


def test_ages_are_outside_the_bands_only_if_surely_so():
    ages = [*["30"] * 20, "<1", "<20", ">89", ">50", "17.9", "65", "old"]
    found = study({"age": ages, "Na": sodium(27)}, age="age", age_bands=[18, 40, 65], **PAPER)
    assert found.rows_left_out == [(3, "age missing or not a number"), (4, "age outside the bands")]
    infants = study({"age": ages, "Na": sodium(27)}, age="age", age_bands="0,1,50+", **PAPER)
    assert infants.table["n"].tolist() == [1, 21, 3]


@pytest.mark.parametrize(
    ("labels", "groups"),
    [
        (["10-14", "5-9", "", "5-9 "], ["5-9", "10-14", "(blank)"]),
        ([3, 0, 3, 0], [0, 3]),
        ([2**21, 5, 5, 5], [5, 2**21]),
        ([2.5, 1.0, 2.5, 1.0], [1.0, 2.5]),
        ([2.5, np.nan, 2.5, 1.0], ["1", "2.5", "(blank)"]),
        (["f", "F", "F", "m"], ["F", "m"]),
    ],
)
def test_groups_are_in_natural_order_and_keep_a_frames_numbers(labels, groups):
    assert study({"g": labels * 5, "Na": sodium(20)}, by="g", **PAPER).table["g"].tolist() == groups


def test_texts_are_joined_by_row_and_the_rest_counted():
    rows, texts = by_row(np.array([0, 0, 0, 0, 4, 7, 7]), objects("abcdefg"), ", ", 2)
    assert (rows.tolist(), texts.tolist()) == ([0, 4, 7], ["a, b and 2 more", "e", "f, g"])


def test_unread_text_is_named_by_its_row_where_there_are_no_ids():
    text = "Na\n" + "\n".join([*map(str, sodium(30)), "haemolysed"])
    assert '"haemolysed" in row 32' in study(io.StringIO(text), **PAPER).table["note"][0]


def test_a_bare_number_is_a_row_only_where_nothing_else_names_subjects():
    text = "Na\n" + "\n".join(map(str, [1400, *sodium(30)]))
    found = study(io.StringIO(text), drop="2", **PAPER)
    assert found.table["excluded"].tolist() == ["row 2 (1400)"]
    assert "No column of IDs was found, so 2 was taken as row 2." in found.notes
    assert not any("taken as" in n for n in study(io.StringIO(text), drop="row 2", **PAPER).notes)


@pytest.mark.parametrize(("first", "is_told"), [(0, False), (1, True)])
def test_an_id_that_is_also_another_rows_index_is_pointed_out(first, is_told):
    frame = pd.DataFrame({"id": np.arange(30) + first, "Na": sodium(30)})
    notes = study(frame, drop=["3", "4"], **PAPER).notes
    assert sum("took 3 as an ID" in note or "took 4" in note for note in notes) == is_told


def test_limits_for_one_unit_serve_only_the_results_in_it():
    new = {"test": "Glucose", "result": [5.5, 99.0], "unit": ["mmol/L", "mg/dL"]}
    limits = pd.DataFrame({"analyte": ["Glucose"], "lower": 4, "upper": 6, "unit": "mmol/L"})
    scored = qq.score(pd.DataFrame(new), limits, analyte_column="test", value_column="result")
    assert scored["status"].str.contains("NOT_JUDGED|CHECK_DATA").tolist() == [False, True]
    assert scored["upper"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("options", "is_of_type", "words"),
    [
        ({"decimals": 101}, False, "a whole number, from -15 to 100"),
        ({"decimals": -16}, False, "from -15 to 100"),
        ({"threads": 0}, False, "a whole number, 1 or more"),
        ({"threads": "many"}, True, "a whole number"),
        ({"bounds": 3, "model": "boxcox"}, True, "a pair"),
        ({"out": 3}, True, "the name of a file"),
        ({"laboratory": "ours"}, True, "a table of names"),
        ({"bin_tolerance": 0.04}, False, "from 0.05 to 2"),
        ({"bin_tolerance": 2.01}, False, "from 0.05 to 2"),
        ({"age": "a", "age_bands": [18]}, False, "two or more edges"),
        ({"age": "a", "age_bands": [18, 18]}, False, "overlap"),
        ({"age": "a", "age_bands": [(1, 2, 3)]}, False, "two or more edges"),
        ({"age": "a", "age_bands": "0-17,18-65"}, False, "a gap from 17 to 18"),
        ({"analytes": {"Na": {"bounds": (0, 1)}}}, False, "^For Na: bounds needs a named model"),
        ({"study": io.StringIO("pool = 1")}, True, "true or false"),
        ({"study": io.StringIO("delimiter = 1")}, True, "in quotation marks"),
    ],
)
def test_a_wrong_option_says_what_it_takes(options, is_of_type, words):
    with pytest.raises(ValueError, match=words) as caught:
        study({"Na": sodium()}, **options)
    assert isinstance(caught.value, TypeError) == is_of_type


def test_a_column_that_looks_like_codes_is_read_again_from_an_open_file():
    text = "grade,Na\n" + "".join(f"{k % 3},{x}\n" for k, x in enumerate(sodium(20)))
    found = outcome("verify", io.StringIO(text), limits={"grade": (0, 1), "Na": (135, 145)})
    assert found.table["analyte"].tolist() == ["grade", "Na"]
    assert (found.table["n"].tolist(), found.table["n_above"][0]) == ([20, 20], 6)


def test_each_group_and_band_of_ages_is_verified_by_itself():
    limits = pd.DataFrame({"analyte": "x", "sex": [*"FFMM"], "age_from": [18, 50] * 2, "lower": 0})
    limits = limits.assign(age_to=[50, 80] * 2, upper=[1, 2, 3, 4])
    sizes = [3, 4, 5, 6]
    new = {"sex": np.repeat([*"FFMM"], sizes), "age": np.repeat([20, 60] * 2, sizes), "x": 2.5}
    found = outcome("verify", new, limits=limits).table
    assert (found["n"].tolist(), found["n_above"].tolist()) == (sizes, [3, 4, 0, 0])


def test_a_flags_sentence_goes_only_to_the_rows_that_have_it():
    found = study({"a": sodium(30), "b": np.r_[sodium(15), [np.nan] * 15]}, **PAPER)
    assert [each.rows.tolist() for each in found.findings if each.kind == "small_sample"] == [[1]]


def test_an_analyte_without_limits_joins_no_row_of_a_verification_by_age():
    limits = pd.DataFrame({"analyte": ["x"], "age_from": 18, "age_to": 80, "lower": 0, "upper": 9})
    found = outcome("verify", {"age": [30] * 4, "x": 2.5, "y": 99.5}, limits=limits).table
    assert (found["analyte"].tolist(), found["n"].tolist()) == (["x"], [4])


def test_a_bins_tolerance_may_be_either_end_of_its_range():
    for tolerance in [0.05, 2]:
        assert study({"Na": sodium()}, bin_tolerance=tolerance).plan.bin_tolerance == tolerance


def test_signed_results_are_described_from_as_far_below_the_lowest_as_the_median_is_above():
    x = np.exp(0.3 * scores(121)) - 1
    expected = qq.fit(x - 2 * x[0], "boxcox").shape_param
    assert study({"x": x}).table["shape_param"][0] == pytest.approx(expected, abs=1e-4)

"""Files in cases/ whose values tempt a reader to guess, each from the file to its limits."""

import io
import itertools

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import qqarray as qq
from tests.files.tables_to_read import workbook
from tests.files.test_cases import FIGURES, fit, is_doubted, path

OMOP = {"analyte_column": "measurement_concept_id", "value_column": "value_as_number"}


@pytest.mark.parametrize(
    ("name", "options", "analyte", "censored", "upper"),
    [
        ("flag_of_a_neighbour", {}, "URXAAA", 143, 1.83),
        ("flag_of_a_neighbour", {"columns": "URXAAA"}, "URXAAA", 143, 1.83),
        ("flag_true_is_below", {}, "SolvConc", 86, 15.1),
        ("flag_true_is_below", {"qualifier_column": "SolvCen"}, "SolvConc", 86, 15.1),
    ],
)
def test_a_flag_censors_its_own_analyte_from_below(name, options, analyte, censored, upper):
    table = fit(name, interval="percentile", **options).loc[[analyte]]
    clean = fit(f"{name}_clean", interval="percentile").loc[[analyte]]
    assert_frame_equal(table[FIGURES], clean[FIGURES])
    assert table[["n_left_censored", "n_right_censored"]].to_numpy().tolist() == [[censored, 0]]
    assert table["upper"].item() == pytest.approx(upper, rel=0.004)
    assert not is_doubted(table).any()


@pytest.mark.parametrize(
    ("name", "censored"),
    [("flag_mostly_true", {"PCEConc": 69}), ("sign_beside_a_code", {"result_va": 34})],
)
def test_flags_find_their_results(name, censored):
    assert fit(name)["n_left_censored"].to_dict() == censored


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("hl7_structured_numeric", {"analyte_column": "OBX3", "value_column": "OBX5"}),
        ("omop_operator", OMOP),
    ],
)
def test_the_standards_of_health_records(name, options):
    table = fit(name, **options)
    assert table["n_left_censored"].sum() == table["n_left_censored"].max() == 55
    assert table["n"].sum() == len(pd.read_csv(path(name)))
    assert not table["note"].str.contains("may mark|Text counted").any()


def test_each_operator_of_omop():
    operators = [4171756, 4171754, 4172703, 4171755, 4172704, None]
    rows = {"measurement_concept_id": 1, "operator_concept_id": operators, "value_as_number": 5.5}
    row = qq.reference_table(pd.DataFrame(rows), **OMOP).iloc[0]
    assert row[["n", "n_left_censored", "n_right_censored"]].tolist() == [6, 2, 2]


@pytest.mark.parametrize("name", ["controls", "healthy", "blank_diagnosis", "named"])
def test_subjects_who_are_labelled_otherwise_stay(name):
    table = fit(f"subjects_{name}")
    assert table["n"].to_dict() == {"CRP": 50, "Albumin": 50, "Urea": 50}
    assert not table["note"].str.contains("limits or summaries").any()


def test_a_blank_id_is_the_one_above_only_by_an_option_or_a_merged_cell():
    assert "id_column" in fit("repeats_blank_id").loc["LDH", "note"]
    assert is_doubted(fit("repeats_blank_id", repeats="first")).all()
    assert fit("repeats_blank_id", id_column="PATIENT_ID", repeats="first")["n"].tolist() == [40]

    data = pd.read_csv(path("repeats_blank_id"))
    starts = [*data["PATIENT_ID"].dropna().index + 2, len(data) + 2]

    def merge(sheet):
        for first, following in itertools.pairwise(starts):
            sheet.merge_cells(f"A{first}:A{following - 1}")

    rows = [list(data), *data.astype(object).where(data.notna(), None).to_numpy().tolist()]
    merged = qq.reference_table(io.BytesIO(workbook(merge, data=rows)), repeats="first")
    assert (merged["n"].tolist(), is_doubted(merged).any()) == ([40], False)


@pytest.mark.parametrize(
    ("name", "names", "values"),
    [
        ("long_many_columns", "Result_Characteristic", "Result_Measure"),
        ("long_text_twin", "labname", "labresult"),
        ("hl7_structured_numeric", "OBX3", "OBX5"),
        ("omop_operator", *OMOP.values()),
    ],
)
def test_a_long_table_stops(name, names, values):
    with pytest.raises(ValueError, match=f'analyte_column="{names}" and value_column="{values}"'):
        fit(name)


def test_a_few_samples_in_columns():
    table = fit("transposed_few_samples")
    assert is_doubted(table).all()
    assert table["note"].str.contains("transpose=True").all()


@pytest.mark.parametrize(
    ("name", "analyte", "said"),
    [
        ("two_units_bridged", "Protein", "two clusters"),
        ("pile_inside", "Hct", '{"Hct": 421.37}'),
        ("mostly_code", "Lipid", "-9 looks like a code"),
    ],
)
def test_a_few_strays_hide_no_gap_or_pile(name, analyte, said):
    table = fit(name)
    assert table.index[is_doubted(table)].tolist() == [analyte]
    assert said in table.loc[analyte, "note"]


def test_codes_and_identifiers_are_skipped_and_listed(caplog):
    assert fit("code_columns")["status"].to_dict() == {"Albumin": "OK"}
    assert all(
        name in caplog.text for name in ["hospital_number", "SITEID", "sex", "outcome", "year"]
    )
    assert fit("code_columns", columns="sex,year").index.tolist() == ["sex", "year"]


def test_comments_raise_no_alarm():
    assert fit("comments")["status"].tolist() == ["OK", "OK"]

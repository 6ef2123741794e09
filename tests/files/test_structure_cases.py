"""Simulated files in cases/, whose trouble shows in their structure and in no known word."""

import numpy as np
import pandas as pd
import pytest

import qqarray as qq
from qqarray.common.errors import InputError
from tests.files.test_cases import fit, is_doubted, path

SPECIMENS = {"analyte_column": "Test", "value_column": "Result"}
ORGANS = {"analyte_column": "determinand", "value_column": "value"}


def test_true_zeros_are_results():
    assert fit("eosinophil_zeros")["lower_reported"].item() == 0
    assert fit("basophil_zeros")["status"].item() == "OK"


@pytest.mark.parametrize(
    ("name", "column", "subjects"),
    [
        ("repeats_animal", "Animal", 14),
        ("repeats_chinese", "住院号", 14),
        ("repeats_dog_names", "Dog", 14),
    ],
)
def test_repeats_are_found_under_any_header(name, column, subjects):
    table = fit(name)
    assert set(table["findings"]) == {"repeats"}
    assert is_doubted(table).all()
    assert f"57 results from {subjects} subjects" in table["note"]["Hb"]
    assert f'id_column="{column}" and repeats="first"' in table["note"]["Hb"]
    assert fit(name, id_column=column, repeats="first")["n"].to_dict() == {"WBC": 14, "Hb": 14}


def test_a_column_that_is_surely_of_ids_names_the_subjects():
    assert "54 results from 12 subjects" in fit("repeats_no")["note"]["hb"]
    assert set(fit("repeats_no", repeats="first")["n"]) == {12}


def test_reused_ids_are_said_to_disagree():
    assert "disagree" in fit("id_reused")["note"]["Urea"]


@pytest.mark.parametrize(
    ("name", "options", "analyte", "column"),
    [
        ("serum_and_urine", SPECIMENS, "Calcium", "Specimen"),
        ("muscle_and_liver", ORGANS, "HG", "matrix"),
    ],
)
def test_mixed_groups_name_their_column(name, options, analyte, column):
    table = fit(name, **options)
    assert table.index[is_doubted(table)].tolist() == [analyte]
    assert "mixed_groups" in table["findings"][analyte]
    assert f'by="{column}"' in table["note"][analyte]
    assert not is_doubted(fit(name, **options, by=column)).any()


def test_urine_without_a_unit_is_kept_from_blood():
    table = fit("urine_without_unit", analyte_column="LBTESTCD", value_column="LBORRES")
    assert table["n"].to_dict() == {"WBC (10^9/L)": 30, "WBC (no unit)": 20, "HGB": 6}


def test_of_two_unit_columns_the_one_named_after_the_results_is_taken():
    frame = pd.read_csv(path("urine_without_unit")).assign(LBSTRESU="g/L")
    options = {"analyte_column": "LBTESTCD", "value_column": "LBORRES"}
    assert "WBC (10^9/L)" in set(qq.reference_table(frame, **options)["analyte"])
    unclear = qq.reference_table(frame.rename(columns={"LBORRESU": "unit"}), **options)
    assert set(unclear["analyte_unit"]) == {""}


@pytest.mark.parametrize(
    ("name", "analyte", "note"),
    [
        ("yes_no", "TSH (mIU/L)", "Skipped as codes: Pregnant (Y/N), Smoker(yes/no), Sex (M/F)."),
        ("sex_imputed", "ALT", "Skipped as codes: Sex."),
        ("titres", "IgG", "Skipped as titres: ANA titre."),
    ],
)
def test_what_is_no_analyte_is_skipped_and_listed(name, analyte, note, caplog):
    assert fit(name).index.tolist() == [analyte]
    assert note in caplog.messages


@pytest.mark.parametrize(
    ("name", "names", "values"),
    [("long_which_value", "parameter", "res"), ("long_retention_time", "Peptide", "Area")],
)
def test_the_right_columns_of_a_long_table_are_offered(name, names, values):
    with pytest.raises(InputError, match=f'value_column="{values}"') as stop:
        fit(name)
    offered = [answer.options for answer in stop.value.answers]
    assert {"analyte_column": names, "value_column": values} in offered


def test_logs_in_rows_are_doubted():
    table = fit("transposed_log2")
    assert is_doubted(table).all()
    assert "transpose=True" in table["note"].iloc[0]


@pytest.mark.parametrize(
    ("name", "rows"), [("limit_row_unnamed", "3-52"), ("annotation_rows", "26-43")]
)
def test_rows_of_limits_without_an_id_are_doubted(name, rows):
    table = fit(name)
    assert is_doubted(table).all()
    assert table["note"].str.contains(f'data_rows="{rows}"').all()
    assert not is_doubted(fit(name, data_rows=rows)).any()


def test_unknown_codes_among_signs_are_named():
    row = fit("unknown_flag").iloc[0]
    assert "CHECK_DATA" in row["status"]
    assert '"Q", "<~Q"' in row["note"]


def test_ids_without_digits_need_no_note():
    assert set(fit("ids_without_digits")["findings"]) == {""}


@pytest.mark.parametrize("typed", ["ID 5", "5"])
def test_the_advice_drops_the_subject_that_it_names(typed):
    frame = pd.read_csv(path("id_with_prefix"))
    assert 'drop="ID 5"' in qq.reference_table(frame)["note"][1]
    without = qq.reference_table(frame[frame["subject_id"] != "ID 5"])
    assert qq.reference_table(frame, drop=typed)["upper"].tolist() == without["upper"].tolist()


def test_a_negative_percentage_is_read_as_it_is_shown():
    shown = 100 * pd.read_excel(path("negative_percent"), engine="calamine")["Change"]
    assert fit("negative_percent")["lower"].item() == pytest.approx(
        qq.reference_interval(shown).lower
    )


def test_an_accent_stored_apart_from_its_letter_makes_no_second_analyte():
    names = ["Ure\u0301e", *["Ur\u00e9e"] * 29]
    frame = pd.DataFrame({"test": names, "result": np.linspace(3, 7, 30)})
    table = qq.reference_table(frame, analyte_column="test", value_column="result")
    assert table.n.tolist() == [30]

"""`inspect` shows the reading, in Python, on the command line and in the report."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import qqarray as qq
from qqarray.cli import main
from tests.files.tables_to_read import AT_LIMIT, CA, GGT, IDS, LOW, SEX, N, csv, rows_of, workbook
from tests.files.test_cases import path

COLUMNS = {
    "id": IDS,
    "sex": SEX,
    "drawn": ["2024-01-31"] * N,
    "smoker": np.arange(N) % 2,
    "IL6": AT_LIMIT,
    "IL6_flag": np.where(LOW, "<", "="),
    "IL6_LOD": [1] * N,
    "IL6_unit": ["pg/mL"] * N,
    "Ca": ["QNS", *CA[1:]],
    "Comment": [None] * N,
}
ROWS = [["Study 7"], [], *rows_of(**COLUMNS), ["Mean", None, None, None, 2, None, None, None, 2.3]]


def inspect(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return qq.inspect(io.BytesIO(content), **options).set_index("column")


def test_each_role_with_its_analyte_its_basis_and_its_counts():
    table = inspect(workbook(notes=[["x"]], results=ROWS), by="sex")
    assert table[["role", "of", "basis"]].to_numpy().tolist() == [
        ["id", "", "certain"],
        ["label", "", "given"],
        ["date", "", "certain"],
        ["code", "", "guessed"],
        ["analyte", "", "certain"],
        ["qualifier", "IL6", "certain"],
        ["limit", "IL6", "certain"],
        ["unit", "IL6", "certain"],
        ["analyte", "", "certain"],
        ["empty", "", "certain"],
    ]
    assert table.loc["IL6", ["n_numbers", "n_left_censored"]].tolist() == [N - LOW.sum(), LOW.sum()]
    assert table.loc["Ca", ["n_numbers", "n_text"]].tolist() == [N - 1, 1]
    whole = table.iloc[0]
    assert whole[["sheet", "header_row", "data_rows"]].tolist() == ["results", 3, f"4-{N + 3}"]
    assert whole["rows_set_aside"] == (
        f'1: above the header (guessed); {N + 4}: named as a summary ("Mean") (certain)'
    )
    assert not table["undecided"].any()


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (path("long_melted").read_text(), "analyte_column"),
        (path("analytes_in_rows").read_text(), "transpose"),
        ("4.1,140\n4.4,138\n", "header_row"),
        ("ALT,ALT\n1,2\n3,4\n", "number_repeats"),
        ("a,b\n1,2\n1,5,2\n3,4\n", "delimiter"),
        ("id;x\nS;987\nS;1.234\n", "decimal"),
        ("a,b\nx,y\n", "No column of numbers"),
    ],
    ids=lambda each: each[:14],
)
def test_it_says_what_is_undecided_where_a_fit_stops(content, option):
    with pytest.raises(ValueError, match=option):
        qq.reference_table(io.StringIO(content))
    assert inspect(content)["undecided"].str.contains(option).all()


def test_a_finding_stands_beside_its_analyte():
    table = inspect(csv(rows_of(GGT=GGT, Ca=[-999, -999, *CA[2:]])))
    assert table["undecided"].str.contains("missing=-999").to_dict() == {"GGT": False, "Ca": True}


def test_a_wrong_option_is_still_an_error():
    with pytest.raises(ValueError, match='no column "Mg"'):
        inspect(csv(rows_of(Ca=CA)), columns="Mg")
    for rows in ["0-5", "9-2", "first", "200-300"]:
        with pytest.raises(ValueError, match="data_rows"):
            inspect(csv(rows_of(Ca=CA)), data_rows=rows)


def test_the_command_and_the_report_show_it(tmp_path, capsys):
    (file := tmp_path / "data.xlsx").write_bytes(workbook(results=ROWS))
    assert main(["inspect", str(file)]) == 0
    shown = capsys.readouterr().out
    assert main(["fit", str(file), "--report", str(tmp_path / "r.html"), "--max-plots", "0"]) == 0
    for text in [" ".join(shown.split()), (tmp_path / "r.html").read_text("utf-8")]:
        assert all(part in text for part in ["qualifier of IL6", "Header: row 3", "84: named as a"])
    capsys.readouterr()
    assert main(["inspect", str(file), "--format", "json", "--data-rows", "4-9"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["data_rows"] == "4-9"
    assert main(["inspect", str(file), "--out", str(tmp_path / "reading.xlsx")]) == 0
    assert pd.read_excel(tmp_path / "reading.xlsx", engine="openpyxl").shape[0] == len(COLUMNS)


@pytest.mark.parametrize("name", ["Basophils", "BASO%", "Eos", "Zellen (/uL)"])
def test_a_count_with_few_values_is_an_analyte(name):
    counts = np.resize([0, 0, 1, 1, 2], N)
    roles = qq.inspect(pd.DataFrame({name: counts, "grade": counts, "x": counts / 10, "Ca": CA}))
    assert roles["role"].tolist() == ["analyte", "code", "analyte", "analyte"]

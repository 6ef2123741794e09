"""What an assessor looks for: units, reasons, sources, CLSI's limits, and the study's size."""

import html
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import qqarray as qq
from qqarray.cli import main
from qqarray.core.methods import method_names
from qqarray.report.methods_text import REFERENCES
from tests.outcomes import scores

RANDOM = np.random.default_rng(1)
FRAME = pd.DataFrame(
    {
        "id": [f"S{k}" for k in range(200)],
        "Na (mmol/L)": RANDOM.normal(140, 2, 200).round(),
        "CK": RANDOM.lognormal(4.5, 0.9, 200).round(),
        "K": np.r_[41, RANDOM.normal(4.2, 0.3, 199).round(1)],
    }
)


@pytest.fixture
def report(tmp_path):
    def sections(data=FRAME, **options):
        qq.reference_table(data, report=tmp_path / "r.html", max_plots=0, **options)
        page = (tmp_path / "r.html").read_text("utf-8")
        found = re.findall(r'<section id="(\w+)".*?>(.*?)</section>', page, re.DOTALL)
        texts = {name: re.sub(r"(\s|<[^>]*>)+", " ", content) for name, content in found}
        return {name: html.unescape(text) for name, text in texts.items()}

    return sections


def test_a_unit_labels_and_converts_nothing():
    plain = qq.reference_table(FRAME)
    table = qq.reference_table(FRAME, unit={"ck": "U/L", "Na (mmol/L)": "mM"})
    assert table.analyte_unit.tolist() == ["mmol/L", "U/L", ""]
    assert table.upper.equals(plain.upper)
    with pytest.raises(ValueError, match=r"Na \(mmol/L\) is in mmol/L, not mg/dL"):
        qq.reference_table(FRAME, unit={"Na (mmol/L)": "mg/dL"})
    with pytest.raises(ValueError, match='no analyte "Cl"'):
        qq.reference_table(FRAME, unit={"Cl": "mmol/L"})


def test_reasons_stand_beside_their_decisions_and_stay_text(report):
    reasons = {"K=S0": "<b>pH=7.9", "S5": "Not fasting"}
    page = report(drop=["K=S0", "S5", "S6"], reason=reasons, unit={"K": "<i>u"})
    assert "K=S0: Left out: <b>pH=7.9" in page["findings"]
    assert "S5 Left out Not fasting S6 Left out None given" in page["exclusions"]
    assert "K (<i>u)" in page["limits"]
    page = report(analytes={"K": {"accept": "S0"}}, reason={"K=S0": "Measured twice"})
    assert "K=S0 Checked, and kept Measured twice" in page["exclusions"]
    with pytest.raises(ValueError, match='not "S9=why"'):
        qq.reference_table(FRAME, drop="S5", reason={"S9": "why"})


def test_the_commands_reasons_join_those_of_a_study_file(tmp_path):
    FRAME.to_csv(data := tmp_path / "a.csv", index=False)
    (study := tmp_path / "s.toml").write_text('drop = ["S1", "S2"]\nreason = ["S1=one", "S2=two"]')
    words = ["--drop", "S2", "--drop", "S3", "--reason", "S3=three, too", "--unit", "K=mmol/L"]
    words += ["--study", str(study), "--max-plots", "0", "--report", str(tmp_path / "r.html")]
    assert main(["fit", str(data), *words]) == 0
    assert re.findall(r"Left out: (one|two|three, too)", (tmp_path / "r.html").read_text()) == [
        "two",
        "three, too",
    ]


@pytest.mark.parametrize("side", ["both", "upper"])
def test_a_study_of_24_is_called_small_and_its_wide_limit_marked(report, side):
    small = FRAME[1:25].drop(columns="K")
    table, page = qq.reference_table(small, side=side), report(small, side=side)
    assert "The study is small: it has 24 subjects" in page["findings"]
    assert "None." not in page["findings"]
    assert f"{table.upper_reported[1]:.0f}†" in page["limits"]
    page = report(FRAME[["Na (mmol/L)"]], side=side)
    assert "Warnings None." in page["findings"]
    assert "†" not in page["limits"]


def test_clsis_limits_stand_beside_ours(report):
    # The ranks (n + 1)p are NumPy's "weibull".
    lower, upper = np.quantile(FRAME.CK, [0.025, 0.975], method="weibull")
    table, page = qq.reference_table(FRAME, columns="CK"), report(columns="CK")
    for ours, theirs in [(table.lower_reported[0], lower), (table.upper_reported[0], upper)]:
        assert f" {ours:.0f} {theirs:.0f} " in page["guideline"]


def test_the_guideline_on_cis_is_told_in_the_report_alone(report, tmp_path, capsys):
    assert "no wider than a fifth of the reference interval" in report()["guideline"]
    FRAME.to_csv(tmp_path / "a.csv", index=False)
    main(["fit", str(tmp_path / "a.csv")])
    assert "CLSI" not in "".join(capsys.readouterr())


@pytest.mark.parametrize("model", method_names())
def test_each_citation_has_its_reference_and_our_own_methods_are_named(report, model):
    methods = report(columns="CK", model=model)["methods"]
    text, _, references = methods.partition("References")
    citations = re.findall(r"[A-Z]\w+(?: and \w+)? (?:19|20)\d\d", text)
    assert all(REFERENCES[citation] in references for citation in citations)
    own = text.partition("have not been peer reviewed:")[2]
    assert ("local QQ line" in own) == (model == "local")
    assert ("indirect method" in own) == (model == "indirect")


def test_a_workbook_opens_on_the_limits_as_signed(tmp_path, caplog):
    data = FRAME.rename(columns={"CK": "=CK"})
    table = qq.reference_table(data, out=(path := tmp_path / "limits.xlsx"))
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["results", book.active.title]
    assert pd.read_excel(path, engine="calamine").columns.tolist() == table.columns.tolist()
    rows = {row[0].value: row for row in book.active.iter_rows()}
    assert [cell.value for cell in rows["K"][2:6:2]] == [
        table.lower_reported[2],
        table.upper_reported[2],
    ]
    assert rows["K"][2].number_format == "0.0"
    assert rows["=CK"][0].data_type == "s"
    assert any(str(first).startswith("CHECK_DATA") for first in rows)
    caplog.clear()
    assert qq.verify(data[1:21], path).upper.tolist() == table.upper_reported.tolist()
    assert "sheet" not in caplog.text


def test_the_subjects_that_would_do_follow_the_root_of_n(report):
    # The CI is 2 · 1.645 · √((1 + 0.674² / 2) / n) sd wide: a fifth of a 50% interval at n = 183.
    normal = pd.DataFrame({"x": scores(120)})
    assert "about 190 subjects" in report(normal, model="normal", coverage=0.5)["guideline"]

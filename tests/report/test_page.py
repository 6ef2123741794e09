"""The report, as text and in a real browser."""

import base64
import dataclasses
import hashlib
import html
import re
import shutil
import subprocess
import tomllib

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver

import qqarray as qq
from qqarray.cli import main
from qqarray.core.base.estimate import About
from qqarray.core.models import MODELS
from tests.cli.conftest import PANEL
from tests.r.conftest import require

SCRIPT = "<script>document.title='run'</script>"
SCALES = {"<b>": 10, "$x$": 1000, SCRIPT: 2, "flat": 0, "=1+1": 100}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    data = tmp_path_factory.mktemp("report") / "a&b.csv"
    x = np.random.default_rng(0).lognormal(0, 0.3, 60)
    pd.DataFrame({name: scale * x for name, scale in SCALES.items()}).to_csv(data, index=False)
    page = data.with_suffix(".html")
    options = ["--model", "boxcox", "--lod", "<b>=7", "--coverage", "0.9", "--max-plots", "4"]
    assert main(["fit", str(data), "--report", str(page), *options]) == 0
    return page


def settings_in(page):
    return html.unescape(re.search(r'id="settings">(.*?)</pre>', page, re.DOTALL)[1])


def test_the_page_is_self_contained(report):
    links = re.findall(r'(?:src|href)="([^"]{0,9})', report.read_text("utf-8"))
    assert all(link.startswith(("data:", "#")) for link in links)
    assert links.count("data:imag") == 4


def test_the_methods_record_the_version_the_settings_and_the_data(report):
    page = report.read_text("utf-8")
    methods = re.search(r'id="methods-text">(.*?)</p>', page)[1]
    for fact in [f"qqarray {qq.__version__}", "percentiles 5 and 95", "Box-Cox", "censored"]:
        assert fact in methods
    assert "Harris-Boyd" not in methods
    assert tomllib.loads(settings_in(page))["lod"] == {"<b>": 7}
    assert hashlib.sha256(report.with_suffix(".csv").read_bytes()).hexdigest() in page
    assert "--max-plots" in page


def test_the_table_sorts_and_filters_in_chromium(report, browser):
    def visible(selector):
        found = browser.find_elements("css selector", selector)
        return [element.text for element in found if element.is_displayed()]

    browser.get(report.as_uri())
    assert browser.title == "Reference intervals: a&b.csv"
    assert visible("td.name") == list(SCALES)
    assert browser.execute_script("return [...document.images].every(i => i.naturalWidth > 0)")

    upper = browser.find_element("xpath", "//th/button[text()='Upper']")
    upper.click()
    assert visible("td.name") == [SCRIPT, "<b>", "=1+1", "$x$", "flat"]
    upper.click()
    assert visible("td.name") == ["$x$", "=1+1", "<b>", SCRIPT, "flat"]

    search = browser.find_element("id", "search")
    search.send_keys("$X")
    assert visible("td.name") == visible("article h3") == ["$x$"]
    assert visible("#count")[0].startswith("1 of 5 rows")
    search.send_keys(webdriver.Keys.BACKSPACE * 2)
    assert len(visible("td.name")) == 5
    assert not browser.get_log("browser")


LABORATORY = {"name": "Central <Laboratory>", "instrument": "X 200", "population": "Donors"}


def printed(browser, page):
    """The text of each sheet, on the smaller of A4 and Letter each way."""
    require(shutil.which("pdftotext"), "Needs pdftotext: apt-get install poppler-utils")
    browser.get(page.as_uri())
    size = {"paperWidth": 8.27, "paperHeight": 11}
    pdf = base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", size)["data"])
    done = subprocess.run(["pdftotext", "-layout", "-", "-"], input=pdf, capture_output=True)
    return [" ".join(sheet.split()) for sheet in done.stdout.decode().split("\f")]


def people(analytes):
    random = np.random.default_rng(0)
    values = random.lognormal(4, 0.15, (600, analytes)).round(1)
    values[0, 0] = 5000
    frame = pd.DataFrame(values, columns=[f"Analyte{i}" for i in range(analytes)])
    return frame.assign(sex=random.choice(["F", "M"], 600), age=random.integers(18, 80, 600))


@pytest.mark.parametrize(
    ("analytes", "options"),
    [(3, {}), (16, {}), (10, {"age": "age", "age_bands": [18, 40, 60, 80], "pool": True})],
)
def test_the_first_printed_page_stands_alone(browser, tmp_path, analytes, options):
    options = {"by": "sex", "laboratory": LABORATORY, "max_plots": 1, **options}
    frame = people(analytes).drop(columns=[] if "age" in options else "age")
    table = qq.reference_table(frame, report=tmp_path / "r.html", **options)
    first, *rest = printed(browser, tmp_path / "r.html")
    for fact in [*LABORATORY.values(), "CHECK_DATA", "(5000)", "Reviewed by Signature Date"]:
        assert fact in first
    for limit in [*table["lower_reported"], *table["upper_reported"]]:
        assert f"{limit:.1f}" in first
    places = [
        " ".join(rest).index(h) for h in ["Exclusions", "Descriptive", "Plots and", "Methods"]
    ]
    assert places == sorted(places)


def test_a_table_too_long_for_the_first_page_leaves_it_the_warnings_and_the_line(browser, tmp_path):
    qq.reference_table(people(320), report=tmp_path / "r.html", max_plots=0)
    first, second, *_ = printed(browser, tmp_path / "r.html")
    for fact in ["321 rows do not fit", "(5000)", "Signature"]:
        assert fact in first
    assert "Analyte0" in second


def test_the_study_can_be_run_again_from_the_report(tmp_path):
    options = {"by": "sex", "where": ["age>=30"], "outliers": "horn", "coverage": 0.9}
    options |= {"analytes": {"Analyte1": {"side": "upper"}}, "laboratory": LABORATORY}
    table = qq.reference_table(people(2), report=tmp_path / "r.html", max_plots=0, **options)
    page = (tmp_path / "r.html").read_text("utf-8")
    (tmp_path / "study.toml").write_text(settings_in(page), "utf-8")
    pd.testing.assert_frame_equal(
        qq.reference_table(people(2), study=tmp_path / "study.toml"), table
    )
    assert "SHA-256" not in page
    assert not re.search(r"--[a-z]", page)


def test_every_exclusion_is_counted_and_named(tmp_path):
    frame = people(2).assign(subject=[f"S{i}" for i in range(600)])
    frame.loc[0, "age"], frame.loc[[1, 2], ["age", "Analyte1"]] = 50, [50, np.nan]
    options = {"where": ["age>=30"], "outliers": "dixon", "exclude": "age", "max_plots": 0}
    qq.reference_table(frame, report=tmp_path / "r.html", **options)
    section = (tmp_path / "r.html").read_text("utf-8").split('id="exclusions"')[1]
    account = re.findall(r'<td class="number">([\d,]+)', section.split("</table>")[0])
    kept = (frame["age"] >= 30).sum()
    expected = [600, 600 - kept, kept, 2 * kept, 2, 1, 2 * kept - 3]
    assert [int(count.replace(",", "")) for count in account] == expected
    assert re.search(r"Results excluded.*S0[^<]*\(5000\)", section, re.DOTALL)


def test_the_verification_report(browser, tmp_path):
    limits = tmp_path / "limits.csv"
    limits.write_text("analyte,lower,upper\nCalcium (mmol/L),2.15,2.5\nALT (U/L),,60\n")
    new = PANEL.with_name("new_subjects.csv")
    qq.verify(new, limits, stage=2, report=tmp_path / "v.html", laboratory=LABORATORY)
    first, *rest = printed(browser, tmp_path / "v.html")
    above = (pd.read_csv(new)["Calcium (mmol/L)"] > 2.5).sum()
    for fact in ["second stage", "X 200", f"fail 2.15 2.50 40 0 {above}", "pass – 60", "Signature"]:
        assert fact in first
    assert hashlib.sha256(limits.read_bytes()).hexdigest() in "".join(rest)


def test_a_new_model_needs_no_word_here(tmp_path, monkeypatch, capsys):
    words = About("Fancy power", "κ", "The fancy model took a power.")
    monkeypatch.setitem(MODELS, "fancy", dataclasses.replace(MODELS["boxcox"], about=words))
    call = ["fit", str(PANEL), "--columns=ALT (U/L)", "--model=fancy"]
    assert main([*call, f"--report={tmp_path / 'r.html'}"]) == 0
    assert "fancy" in capsys.readouterr().out
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "Fancy power, κ = " in page
    assert words.method in page


def test_rows_that_need_a_check_get_the_plots_first(tmp_path):
    frame = people(3).iloc[:, [2, 1, 0]]
    qq.reference_table(frame, report=tmp_path / "r.html", max_plots=1)
    assert re.findall(r'alt="Plots of (\w+)', (tmp_path / "r.html").read_text("utf-8")) == [
        "Analyte0"
    ]

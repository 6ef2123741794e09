"""The app in real Chromium."""

import time

import pandas as pd
import pytest
from selenium.webdriver import ActionChains, Keys

from qqarray.app import server
from qqarray.app.workspace import Workspace
from qqarray.cli import main
from qqarray.files.cells import grid
from tests.app.pages import Page, serving, wait_for
from tests.manual import ROOT

EXPORT = ROOT / "examples" / "export.csv"
SCRIPT = "<img src=x onerror=document.title=1>"


@pytest.fixture
def workspaces():
    return {}


@pytest.fixture
def page(browser, workspaces, tmp_path):
    target = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", target)
    with serving(workspaces) as port:
        yield Page(browser, port)
        browser.get("about:blank")


def download(page, what, path):
    page.find(f"#download_{what}").send_keys(Keys.ENTER)
    wait_for(lambda: path.exists() and path.stat().st_size)
    return path


def test_from_upload_to_a_report_that_the_command_reproduces(page, tmp_path):
    data = tmp_path / "export.csv"  # with a second slip, to have one for each button
    data.write_text(EXPORT.read_text("utf-8").replace("F,66,4.1,77,", "F,66,4.1,7700,"), "utf-8")
    page.upload(data)
    page.choose("Role of Age", "columns")
    assert "Age (years)" in page.text("results")
    page.choose("Role of Age", "exclude")
    assert "Age" not in page.text("results")
    page.choose("Add a condition", "Source=donor")
    page.choose("Add a group", "Sex")
    assert "Do not rely" in page.text("results")
    page.press("Accept Potassium: D077 (41)")
    page.press("Accept Creatinine: D001 (7700)")
    page.press("Take back Creatinine=D001")
    page.press("Leave out Creatinine: D001 (7700)")
    assert "Do not rely" not in page.text("results")
    page.type("Laboratory", SCRIPT)
    page.type("Reason for Creatinine=D001", "<b>clotted")

    study = download(page, "study", tmp_path / "study.toml")
    results = download(page, "csv", tmp_path / "results.csv")
    report = download(page, "report", tmp_path / "report.html").read_text("utf-8")
    assert "1 result excluded" in report
    assert "&lt;img src=x" in report
    assert "Left out: &lt;b&gt;clotted" in report
    assert (
        main(["fit", str(data), "--study", str(study), "--out", str(tmp_path / "again.csv")]) == 0
    )
    assert (tmp_path / "again.csv").read_bytes() == results.read_bytes()
    table = pd.read_csv(results)
    assert table.n_excluded.tolist() == [0, 0, 1, 0, 0, 0, 0, 0]
    assert "accepted" in table.findings[0]


def test_it_works_by_keyboard_fits_the_screen_and_loads_only_from_itself(page):
    browser = page.browser
    for _ in range(12):
        ActionChains(browser).send_keys(Keys.TAB).perform()
        if browser.switch_to.active_element.text == "Try the example":
            break
    ActionChains(browser).send_keys(Keys.ENTER).perform()
    page.settle()
    page.find("#table tr:nth-child(2) button").send_keys(Keys.ENTER)
    page.settle()
    assert page.text("detail").startswith("Creatinine")
    assert browser.switch_to.active_element.text.startswith("Creatinine")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 1366
    loaded = browser.execute_script(
        "return performance.getEntriesByType('resource').map(e => e.name)"
    )
    assert loaded
    assert all(address.startswith(browser.current_url) for address in loaded)


def test_bad_files_get_a_message_and_text_stays_text(page, tmp_path, monkeypatch):
    (empty := tmp_path / "empty.csv").write_text("\n")
    page.upload(empty)
    assert page.text("messages") == "The file is empty."
    with monkeypatch.context() as patch:
        patch.setattr(grid, "MAX_BYTES", 1000)
        page.upload(EXPORT)
    assert "over the limit" in page.text("messages")
    (marked := tmp_path / "marked.csv").write_text(
        EXPORT.read_text("utf-8").replace("ALP", SCRIPT), "utf-8"
    )
    page.upload(marked)
    assert not page.text("messages")
    assert SCRIPT in page.text("results")
    assert page.browser.title == "qqarray"


def test_uploads_are_forgotten_when_the_page_closes(page, workspaces, monkeypatch):
    assert server.SECONDS_KEPT <= 300
    monkeypatch.setattr(server, "SECONDS_KEPT", 0.2)
    page.upload(EXPORT)
    (workspace,) = workspaces.values()
    assert workspace.data.content == EXPORT.read_bytes()
    page.browser.get("about:blank")
    wait_for(lambda: not workspaces and workspace.data is None and workspace.outcome is None)


def slowed(monkeypatch, method, seconds):
    usual = getattr(Workspace, method)
    monkeypatch.setattr(Workspace, method, lambda *a: time.sleep(seconds) or usual(*a))


def test_typing_at_six_keys_a_second_loses_nothing_to_a_slow_server(page, workspaces, monkeypatch):
    page.upload(EXPORT)
    slowed(monkeypatch, "edit", 0.9)
    (first := page.control("Laboratory")).click()
    keys = ActionChains(page.browser)
    for key in "Lab\tCobas c501\tIFCC P5P\t":
        keys.send_keys(Keys.TAB if key == "\t" else key).pause(1 / 6)
    keys.perform()
    page.settle()
    typed = {"name": "Lab", "instrument": "Cobas c501", "method": "IFCC P5P"}
    assert [each.options["laboratory"] for each in workspaces.values()] == [typed]
    shown = page.browser.find_elements("css selector", "#sign input")
    assert [each.get_property("value") for each in shown[:3]] == list(typed.values())
    assert shown[0] == first
    assert page.browser.switch_to.active_element == shown[3]


def test_a_reload_keeps_the_study_even_in_a_download(page, workspaces, monkeypatch, caplog, capfd):
    page.upload(EXPORT)
    page.choose("Add a group", "Sex")
    page.press("Leave out Potassium: D077 (41)")
    before = page.text("results")
    slowed(monkeypatch, "download", 0.5)
    page.find("#download_report").click()
    page.control("Instrument").send_keys("not yet sent")
    page.reload()
    assert page.text("results") == before
    assert "Left out: Potassium=D077" in page.text("decisions")
    assert page.control("Instrument").get_property("value") == "not yet sent"
    assert len(workspaces) == 1
    assert "Traceback" not in caplog.text + capfd.readouterr().err


def test_a_long_table_from_dropping_to_signing_by_mouse_alone(page, tmp_path):
    wide = pd.read_csv(EXPORT, skiprows=[0, 1, 3]).drop_duplicates("Subject ID")
    long = wide.melt(["Subject ID", "Sex"], ["Potassium", "Creatinine", "ALP"], "Test", "Result")
    long.to_csv(data := tmp_path / "long.csv", index=False)
    page.drop(data)
    page.click("Test names the analytes, and Result has the results")
    page.click("They need limits of their own")
    page.click("Show the plot")
    assert page.text("detail").startswith("Potassium")
    page.click("Leave out")
    page.click("Report")
    report = tmp_path / "report.html"
    wait_for(lambda: report.exists() and report.stat().st_size)
    assert "3 analytes by Sex" in report.read_text("utf-8")
    assert "CHECK_DATA:" not in report.read_text("utf-8")

"""A page's study, without a browser."""

import html
import io
import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import qqarray as qq
from qqarray.app import form, view
from qqarray.app.workspace import Upload, Workspace
from qqarray.report.warnings import find_warnings
from qqarray.study.choices import choices_for
from qqarray.study.plan import editing
from tests.files.test_cases import path
from tests.manual import ROOT

EXAMPLES = ROOT / "examples"


def opened(name):
    workspace = Workspace(Upload.of_file(str(EXAMPLES / name)))
    workspace.edit("show", "", "")
    return workspace


def receive(workspace, purpose, upload):
    workspace.receive(purpose, upload)
    workspace.edit("show", "", "")


def test_the_example_is_the_manuals():
    assert (ROOT / "qqarray/app/example.csv").read_bytes() == (EXAMPLES / "export.csv").read_bytes()


@pytest.mark.parametrize("table", ["", "[fit]\n"])
def test_a_study_files_paths_are_neither_read_nor_written(tmp_path, table):
    (tmp_path / "limits.csv").write_text("analyte,lower,upper\nALP,30,120\n")
    names = {"out": "o.csv", "report": "r.html", "curves": "c.csv", "limits": "limits.csv"}
    text = table + "".join(f"{option} = '{tmp_path / name}'\n" for option, name in names.items())
    workspace = opened("export.csv")
    receive(workspace, "study", Upload("study.toml", text.encode()))
    assert all(option in workspace.refusal for option in names)
    assert "lower_in_use" not in workspace.outcome.table
    assert [path.name for path in tmp_path.iterdir()] == ["limits.csv"]


@pytest.mark.parametrize("action", ["set", "add"])
@pytest.mark.parametrize("option", ["out", "report", "curves", "limits", "study"])
def test_no_edit_names_a_file(tmp_path, action, option):
    workspace = Workspace()
    workspace.edit(action, option, str(tmp_path / "file.csv"))
    assert "no option" in workspace.refusal
    assert workspace.options == {}


def test_an_uploads_name_is_no_path():
    assert Upload.named("../a\\b/data.csv", b"").name == "data.csv"


def test_the_worked_study_then_verifying_and_scoring():
    workspace = opened("export.csv")
    receive(workspace, "study", Upload.of_file(str(EXAMPLES / "study.toml")))
    assert "Example Hospital" in view.sections(workspace)["sign"]
    limits = Upload("limits.csv", workspace.download("csv"))
    expected = qq.reference_table(EXAMPLES / "export.csv", study=EXAMPLES / "study.toml")
    assert workspace.outcome.table["upper"].tolist() == expected.upper.tolist()

    receive(workspace, "limits", limits)
    receive(workspace, "data", Upload.of_file(str(EXAMPLES / "second_site.csv")))
    workspace.edit("task", "", "verify")
    assert "Verdicts: pass 15, repeat 1." in view.sections(workspace)["warnings"]
    assert tomllib.loads(workspace.download("study").decode())["limits"] == "limits.csv"
    receive(workspace, "data", Upload.of_file(str(EXAMPLES / "clinic.csv")))
    workspace.edit("task", "", "score")
    assert "not judged" in view.sections(workspace)["warnings"]
    assert (
        workspace.outcome.table["flag"].tolist()
        == qq.score(EXAMPLES / "clinic.csv", expected).flag.tolist()
    )


def test_a_wrong_option_is_told_and_can_be_taken_back():
    workspace = opened("export.csv")
    workspace.edit("add", "where", "Source=nobody")
    assert "no row matches" in view.sections(workspace)["messages"]
    assert workspace.outcome is None
    workspace.edit("remove", "where", "Source=nobody")
    workspace.edit("set", "coverage", "most")
    assert "“Coverage” must be a number" in workspace.refusal
    assert len(workspace.outcome) == 4


def test_a_skipped_column_can_be_made_an_analyte_and_left_out_again():
    rng = np.random.default_rng(0)
    lines = [f"{rng.normal(4, 0.3):.2f},{rng.integers(2)}" for _ in range(60)]
    workspace = Workspace(Upload("a.csv", "\n".join(["K,smoker", *lines]).encode()))
    for role, analytes in [("", ["K"]), ("columns", ["K", "smoker"]), ("exclude", ["K"])]:
        workspace.edit("role", "smoker", role)
        assert workspace.outcome.table["analyte"].tolist() == analytes


def test_leaving_out_a_result_spares_another_subject_of_the_same_id():
    values = np.random.default_rng(0).normal(4, 0.3, 120).round(2)
    values[7] = 43
    lines = [f"S{k % 60},{'AB'[k // 60]},{value}" for k, value in enumerate(values)]
    text = "\n".join(["subject_id,site,K", *lines])
    workspace = Workspace(Upload("a.csv", text.encode()))
    workspace.edit("add", "by", "site")
    choices = choices_for(workspace.outcome, find_warnings(workspace.outcome)[0], 8)
    [(_, leave_out)] = choices.values()
    table = qq.reference_table(io.StringIO(text), by="site", **leave_out.options)
    assert table.n.tolist() == [59, 60]
    assert "CHECK_DATA" not in "".join(table.status)


def decided():
    workspace = opened("export.csv")
    workspace.edit("add", "by", "Sex")
    workspace.edit("answer", "", json.dumps({"drop": "Potassium=D077"}))
    workspace.edit("reason", "Potassium=D077", "pH=7.9")
    workspace.edit("set", "coverage", "0.9")
    return workspace


@pytest.mark.parametrize(
    "content", [b"\n", b"%PDF-1.4\n\0", b"Dear all,\nsee attached\n", b"a = ["]
)
def test_a_refused_file_leaves_the_study(content):
    workspace = decided()
    before = workspace.download("csv")
    receive(workspace, "data", Upload("x.toml" if b"=" in content else "x.csv", content))
    assert workspace.refusal
    assert workspace.download("csv") == before


def test_verifying_other_subjects_and_coming_back_leaves_the_study():
    workspace = decided()
    before = workspace.download("csv")
    workspace.edit("task", "", "verify")
    receive(workspace, "limits", Upload("limits.csv", before))
    receive(workspace, "data", Upload.of_file(str(EXAMPLES / "second_site.csv")))
    assert "verdict" in workspace.outcome.table
    workspace.edit("task", "", "fit")
    assert workspace.download("csv") == before
    workspace.edit("task", "", "verify")
    assert workspace.outcome.source.name == "second_site.csv"


@pytest.mark.parametrize("purpose", ["data", "limits"])
@pytest.mark.parametrize("name", ["study.toml", "study (1).txt"])
def test_a_study_file_is_one_wherever_it_is_dropped(purpose, name):
    workspace, saved = opened("export.csv"), decided()
    receive(workspace, purpose, Upload(name, saved.download("study")))
    assert workspace.download("report") == saved.download("report")


def test_a_reason_goes_with_its_decision():
    workspace = decided()
    assert "Left out: pH=7.9" in workspace.download("report").decode()
    workspace.edit("set", "drop", "")
    assert workspace.outcome is not None
    assert b"reason" not in workspace.download("study")


def test_ages_start_left_out_and_give_curves_to_download():
    workspace = opened("export.csv")
    assert "Age" not in workspace.outcome.table["analyte"]
    assert "download_curves" not in view.sections(workspace)["sign"]
    workspace.edit("set", "age", "Age")
    assert "download_curves" in view.sections(workspace)["sign"]
    assert "median" in pd.read_csv(io.BytesIO(workspace.download("curves")))


def test_the_chosen_analytes_own_options():
    workspace = opened("panel.csv")
    name = "TSH (mIU/L)"
    workspace.edit("answer", "", json.dumps({"lod": {name: 0.3}}))
    for option, text in {"lod": "0,7", "side": "upper", "decimals": "1"}.items():
        workspace.edit("own", f"{option}:{name}", text)
    own = {"lod": 0.7, "side": "upper", "decimals": 1}
    expected = qq.reference_table(EXAMPLES / "panel.csv", analytes={name: own})
    for column in ["lower", "upper_reported", "n_left_censored"]:
        np.testing.assert_array_equal(workspace.outcome.table[column], expected[column])
    workspace.edit("own", f"unit:{name}", "mg/dL")
    assert "converts nothing" in workspace.refusal
    assert workspace.options["analytes"] == {name: own}


def buttons(section):
    found = re.findall(
        r'data-action="(\w+)" data-name="(\w*)" value="([^"]*)"[^>]*>([^<]+)<', section
    )
    return {html.unescape(text): list(map(html.unescape, edit)) for *edit, text in found}


def test_another_sheet_takes_one_click():
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        for sheet, name in [("Serum", "Na"), ("Urine", "K")]:
            pd.DataFrame({name: np.linspace(3, 5, 40)}).to_excel(
                book, sheet_name=sheet, index=False
            )
    workspace = Workspace(Upload("a.xlsx", content.getvalue()))
    workspace.edit("show", "", "")
    workspace.edit(*buttons(view.sections(workspace)["reading"])["Urine"])
    assert workspace.outcome.table["analyte"].tolist() == ["K"]


def test_of_many_rows_those_to_check_are_shown_and_chosen():
    frame = pd.DataFrame(np.random.default_rng(0).normal(9, 1, (120, 260))).add_prefix("a")
    frame.loc[5, "a255"] = 900
    workspace = Workspace(Upload("a.csv", frame.to_csv(index=False).encode()))
    workspace.edit("show", "", "")
    sections = view.sections(workspace)
    assert re.search('data-row="255" class="check chosen"', sections["results"])
    assert buttons(sections["warnings"])["Show the plot"] == ["row", "reveal", "255"]
    workspace.edit("row", "", "0")
    assert 'data-row="255" class="check"' in view.sections(workspace)["results"]


def test_every_option_has_a_label():
    assert {name for task in form.TASKS for name in editing.editable_options(task)} <= {
        *form.LABELS
    }


@pytest.mark.parametrize("file", sorted(path("titres").parent.glob("*.csv")), ids=lambda f: f.stem)
def test_the_page_names_no_flag(file, monkeypatch):
    monkeypatch.setattr("qqarray.report.html.figures._image", lambda *_: "")
    workspace = Workspace(Upload.of_file(str(file)))
    workspace.edit("show", "", "")
    assert not re.search(r"(?<![\w-])--[a-z]", "".join(view.sections(workspace).values()))


def test_of_many_results_those_that_are_flagged_are_shown():
    patients = pd.DataFrame({"id": [f"P{k:03}" for k in range(400)], "K": 4.2})
    patients.loc[[250, 399], "K"] = 2.1, 7.3
    workspace = Workspace()
    workspace.edit("task", "", "score")
    receive(workspace, "limits", Upload("limits.csv", b"analyte,lower,upper\nK,3.5,5.1\n"))
    receive(workspace, "data", Upload("patients.csv", patients.to_csv(index=False).encode()))
    shown = view.sections(workspace)["results"]
    assert [name in shown for name in ["P000", "P250", "P398", "P399"]] == [True, True, False, True]

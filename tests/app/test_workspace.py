"""A page's study, without a browser."""

import io
import tomllib

import numpy as np
import pytest

import qqarray as qq
from qqarray.app import view
from qqarray.app.workspace import Upload, Workspace
from qqarray.report.telling import find_warnings
from qqarray.study.choices import choices_for
from tests.manual import ROOT

EXAMPLES = ROOT / "examples"


def opened(name):
    workspace = Workspace(Upload.of_file(str(EXAMPLES / name)))
    workspace.edit("show", "", "")
    return workspace


def receive(workspace, slot, upload):
    workspace.receive(slot, upload)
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
    assert "must be a number" in workspace.refusal
    assert len(workspace.outcome) == 5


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

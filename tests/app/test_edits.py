"""What each edit does to a workspace, what the page then shows, and how long it is kept."""

import asyncio
import json

import numpy as np
import pandas as pd
import pytest

import qqarray.app
from qqarray.app import server, view
from qqarray.app.workspace import Upload, Workspace
from qqarray.common.errors import InputError
from tests.outcomes import scores, sodium

IDS = [f"S{k}" for k in range(120)]
DATA = {"id": IDS, "sex": [*"FM"] * 60, "Na": sodium(), "Cl": sodium(seed=1) - 40}
LIMITS = Upload("limits.csv", b"analyte,lower,upper\nNa,135,145\n")


def upload(name="a.csv", **columns):
    return Upload(name, pd.DataFrame(DATA | columns).to_csv(index=False).encode())


def opened(**columns):
    workspace = Workspace(upload(**columns))
    workspace.edit("set", "model", "normal")
    return workspace


@pytest.fixture(autouse=True)
def _no_plots(monkeypatch):
    monkeypatch.setattr("qqarray.report.html.figures._image", lambda *_: "")


def results(workspace):
    return view._results(workspace.outcome, workspace)


def test_the_chosen_row_follows_its_analyte_and_a_search_gives_way_to_it():
    workspace = opened()
    assert workspace.row == 0
    workspace.edit("search", "", "cl")
    assert (results(workspace)["rows"], results(workspace)["chosen"]) == ([1], 1)
    workspace.edit("row", "", "1")
    assert workspace.search == "cl"
    workspace.edit("add", "by", "sex")
    assert workspace.row == 2
    for row, chosen in [("3", 3), ("4", 3), ("-1", 3), ("0", 0)]:
        workspace.edit("row", "", row)
        assert (workspace.row, workspace.refusal) == (chosen, "")
    assert workspace.search == ""
    workspace.edit("search", "", "nothing")
    assert (results(workspace)["rows"], results(workspace)["detail"]) == ([], None)


def test_details_and_reasons_reach_the_download_without_a_new_fit_on_screen():
    workspace = opened()
    workspace.edit("add", "drop", "S1")
    shown = workspace.outcome
    workspace.download("study")
    for edit in [
        ("laboratory", "name", "Lab"),
        ("laboratory", "method", "ISE"),
        ("reason", "S1", "ill"),
    ]:
        workspace.edit(*edit)
    assert workspace.outcome is shown
    assert all(word in workspace.download("study").decode() for word in ["Lab", "ISE", "S1=ill"])
    workspace.receive("data", upload("b.csv"))
    assert workspace.options == {"laboratory": {"name": "Lab", "method": "ISE"}}


def test_ages_are_left_out_unless_a_study_file_came_first_or_they_are_all_there_is():
    ages = {"age": np.arange(120) % 50 + 18.5}
    assert opened(**ages).options["exclude"] == ["age"]
    workspace = Workspace()
    workspace.receive("study", Upload("s.toml", b"side = 'upper'"))
    workspace.receive("data", upload(**ages))
    assert workspace.options == {"side": "upper"}
    workspace = Workspace()
    workspace.receive("data", Upload("a.csv", pd.DataFrame(ages).to_csv(index=False).encode()))
    assert workspace.options == {}


def test_each_task_keeps_its_own_files_and_the_stored_limits_follow_only_to_their_users():
    workspace = opened()
    workspace.edit("task", "", "verify")
    assert (workspace.options, "is needed" in workspace.problem) == ({}, True)
    workspace.receive("limits", LIMITS)
    workspace.edit("laboratory", "name", "Lab")
    workspace.edit("task", "", "score")
    assert (workspace.limits, len(workspace.outcome)) == (LIMITS, 120)
    assert view._downloads_of(workspace.outcome) == ["csv", "xlsx", "study"]
    assert results(workspace)["detail"] is None
    workspace.edit("unload", "", "")
    assert (workspace.limits, workspace.outcome) == (None, None)
    workspace.edit("task", "", "verify")
    workspace.edit("task", "", "fit")
    assert workspace.limits is None
    assert workspace.options == {"model": "normal", "laboratory": {"name": "Lab"}}
    assert view._downloads_of(workspace.outcome) == ["report", "csv", "xlsx", "study"]
    with pytest.raises(InputError, match="no curves"):
        workspace.download("curves")


@pytest.mark.parametrize("edit", [("task", "", "cook"), ("cook", "", "fit")])
def test_an_unknown_action_is_refused(edit):
    workspace = opened()
    workspace.edit(*edit)
    assert "has no action" in workspace.refusal


def test_starting_again_forgets_the_data_and_the_example_brings_some():
    workspace = opened()
    workspace.edit("restart", "", "")
    assert (workspace.data, workspace.outcome, view._downloads_of(None)) == (None, None, [])
    workspace.edit("example", "", "")
    assert len(workspace.outcome) == 4


def test_the_reading_offers_conditions_for_columns_of_few_labels():
    sites = {f"of{n}": [f"s{chr(97 + k % n)}" for k in range(120)] for n in [1, 12, 13]}
    workspace = opened(**sites)
    reading = view._reading(workspace.inspection, {"by": ["sex"]})
    assert reading["conditions"] == ["sex=F", "sex=M", *(f"of12=s{x}" for x in "abcdefghijkl")]
    assert (reading["rows"], reading["unshown"]) == ([2, 3, 4, 5], 0)
    assert (reading["columns"][0]["cells"], reading["columns"][1]["given"]) == (IDS[:4], "by")


def test_a_check_has_buttons_in_place_of_its_list_and_an_outlier_has_them_by_its_plot():
    shown = results(opened(Na=np.r_[200, sodium(119)], Cl=np.r_[sodium(119), 1400]))
    assert (shown["checked"], shown["checks"], shown["chosen"]) == ("1 row", [False, True], 1)
    check = shown["warnings"][0]
    assert (check["is_check"], check["about"], check["row"]) == (True, [], 1)
    assert list(check["choices"]) == ["Cl: S119 (1400)"]
    assert shown["detail"]["choices"] == {}
    assert "Model" not in [column.title for column in shown["columns"]]
    assert not shown["is_long"]
    alone = results(opened(Na=np.r_[200, sodium(119)]))
    assert (list(alone["detail"]["choices"]), alone["checked"]) == (["Na: S0 (200)"], "")


def test_a_note_with_an_answer_is_a_suggestion_until_it_is_taken():
    workspace = opened(id=[*IDS[:119], "S0"], Na=np.r_[140, 140 + 2 * scores(118), 140])
    (suggestion,) = results(workspace)["suggestions"]
    assert (suggestion["is_check"], len(suggestion["about"])) == (False, 1)
    answer = suggestion["choices"]["All of these analytes"][0]
    workspace.edit("answer", "", json.dumps(answer.options))
    assert results(workspace)["suggestions"] == []


def test_a_reload_takes_the_study_a_duplicate_copies_it_and_a_closed_page_is_forgotten(monkeypatch):
    monkeypatch.setattr(server, "_SECONDS_TO_CLOSE", 0.01)
    monkeypatch.setattr(server, "SECONDS_KEPT", 0.01)

    async def visit():
        pages = server._Pages({}, None)
        for page in "abc":
            pages.open(page)
        pages.workspaces["a"].search = "kept"
        await pages.resume("b", "unknown")
        assert pages.workspaces["b"].search == ""
        await pages.resume("b", "a")
        assert [each.search for each in pages.workspaces.values()] == ["kept", "kept", ""]
        pages.closed["a"].set()
        await pages.resume("c", "a")
        assert {page: each.search for page, each in pages.workspaces.items()} == dict.fromkeys(
            "bc", "kept"
        )
        pages.close("b")
        await asyncio.sleep(0.05)
        assert list(pages.workspaces) == ["c"]

    asyncio.run(visit())


@pytest.mark.parametrize("opens_browser", [True, False])
def test_the_address_that_is_told_is_the_one_that_is_served(monkeypatch, capsys, opens_browser):
    served, visited = [], []
    monkeypatch.setattr(
        "uvicorn.Server.run", lambda _, sockets: served.append(sockets[0].getsockname())
    )
    monkeypatch.setattr("threading.Thread.start", lambda thread: thread.run())
    monkeypatch.setattr("webbrowser.open", visited.append)
    qqarray.app.serve(opens_browser=opens_browser)
    address = "http://{}:{}/".format(*served[0])
    assert address in capsys.readouterr().err
    assert visited == [address] * opens_browser


@pytest.mark.parametrize("port", [-1, 65536])
def test_a_port_that_cannot_exist_is_refused(port):
    with pytest.raises(InputError, match="from 0 to 65535"):
        qqarray.app.serve(port=port)

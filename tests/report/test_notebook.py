"""Frames of results in a notebook."""

import gc
import logging
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest

import qqarray as qq
from qqarray import tables

K = np.random.default_rng(0).normal(4.2, 0.3, 120).round(1)
FRAME = pd.DataFrame({"<b>K": np.r_[41, K[1:]]})
LIMITS = {"<b>K": (3.5, 5.1)}


@pytest.mark.slow
def test_in_a_real_kernel(tmp_path, monkeypatch):
    from jupyter_client.manager import start_new_kernel

    for variable in ["JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"]:
        monkeypatch.setenv(variable, str(tmp_path))
    FRAME.to_csv(data := tmp_path / "k.csv", index=False)
    manager, client = start_new_kernel()

    def shown(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=90)
        assert reply["content"]["status"] == "ok"
        return next(m["content"]["data"] for m in messages if m["msg_type"] == "execute_result")

    try:
        fitted = shown(
            f"import qqarray as qq; data = {str(data)!r}\n"
            "table = qq.reference_table(data, unit='<i>u'); table"
        )
        others = [shown(f"qq.{task}(data, {LIMITS})") for task in ["verify", "score"]]
        plain = shown("table.head()")
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert "&lt;b&gt;K (&lt;i&gt;u)" in fitted["text/html"]
    for form in ["text/html", "text/plain"]:
        assert all(words in fitted[form] for words in ["Upper", "90% CI", "CHECK_DATA: do not"])
        assert "winsor" not in fitted[form]
        assert "Verdict" in others[0][form]
        assert "Of 120 results" in others[1][form]
    assert not any("<b>K" in each["text/html"] for each in [fitted, *others])
    assert "winsor" in plain["text/html"]


def test_it_is_a_plain_frame_to_all_but_the_display():
    table = qq.reference_table(FRAME)
    assert type(table) is pd.DataFrame
    assert b"qqarray" not in pickle.dumps(table)
    assert "reference intervals" in table._repr_html_()


def test_an_edited_frame_shows_what_it_holds():
    table = qq.reference_table(FRAME)
    table.loc[0, "analyte"] = "edited"
    assert "edited" in table._repr_html_()


@pytest.mark.parametrize("run", [qq.reference_table, lambda data: qq.score(data, LIMITS)])
def test_it_does_not_keep_the_subjects_results(run, monkeypatch):
    panels, usual = [], tables.carry_out

    def watched(*arguments):
        outcome = usual(*arguments)
        panels.append(weakref.ref(outcome.panel))
        return outcome

    monkeypatch.setattr(tables, "carry_out", watched)
    table = run(FRAME)
    gc.collect()
    assert panels[0]() is None
    assert "&lt;b&gt;K" in table._repr_html_()


def test_a_check_is_logged_as_a_warning(caplog):
    qq.reference_table(FRAME[1:])
    assert not caplog.records
    qq.reference_table(FRAME)
    [record] = caplog.records
    assert record.levelno == logging.WARNING
    assert record.message.startswith("CHECK_DATA on <b>K: Likely gross error")

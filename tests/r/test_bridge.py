"""R calls qqarray. The R package's own tests run under r-bridge/check.sh."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import qqarray as qq
from benchmarks.r_bridge import PACKAGE, install
from qqarray._arrays.columns import LIMITS
from qqarray.r import bridge, wire
from tests.manual import PAGES, ROOT, examples

CALLS = {
    "coverage = 0.9": ("local", {"coverage": 0.9}),
    '"normal", winsor = 3': ("normal", {"winsor": 3}),
    '"boxcox", lod = 12, confidence = 0.95': ("boxcox", {"lod": 12, "confidence": 0.95}),
    '"manly", inference = "published"': ("manly", {"inference": "published"}),
    '"glog", uloq = c(30, 40, NA)': ("glog", {"uloq": [30, 40, np.nan]}),
    '"t", side = "upper"': ("t", {"side": "upper"}),
    '"nonparametric"': ("nonparametric", {}),
    '"robust", seed = 4': ("robust", {"seed": 4}),
}


@pytest.fixture(scope="module")
def rscript(reticulate, tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    install(folder)

    def run(code, python=sys.executable, **variables):
        (folder / "script.R").write_text(f"library(qqarray, lib.loc = '.')\n{code}")
        environment = os.environ | {"RETICULATE_PYTHON": str(python)} | variables
        environment = {name: str(value) for name, value in environment.items() if value}
        command = ["Rscript", "script.R"]
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

    run.folder = folder
    return run


def test_rscript_equals_python(rscript):
    x = np.random.default_rng(3).lognormal(3, 0.4, (130, 3))
    x[:7, 1] = np.nan
    x.T.tofile(rscript.folder / "x.bin")
    calls = ", ".join(f"qq_interval(x, {call})" for call in CALLS)
    done = rscript(f"""
        x <- matrix(readBin("x.bin", "double", 390), 130)
        x[is.nan(x)] <- NA
        limits <- do.call(rbind, lapply(list({calls}), as.data.frame))
        writeBin(unlist(limits[c{tuple(LIMITS)}], use.names = FALSE), "limits.bin")
    """)
    assert (done.returncode, done.stderr) == (0, "")
    from_r = np.fromfile(rscript.folder / "limits.bin").reshape(6, len(CALLS), 3)
    for place, (model, options) in enumerate(CALLS.values()):
        ri = qq.reference_interval(x, model, **options)
        lower, upper = ri.lower_ci, ri.upper_ci
        expected = [ri.lower, lower.low, lower.high, ri.upper, upper.low, upper.high]
        assert np.isfinite(ri.upper).all()
        np.testing.assert_allclose(from_r[:, place], expected, rtol=1e-12)


@pytest.mark.slow
def test_the_examples_in_the_manual_run(rscript):
    shutil.copytree(ROOT / "examples", rscript.folder / "examples")
    blocks = [code for page in PAGES for code in examples(page, "r") if "install" not in code]
    columns = "cat(names(qq_table(airquality[1:2])), file = 'columns.txt')"
    done = rscript("\n".join([*blocks, columns]))
    assert done.returncode == 0, done.stderr
    assert "reference intervals" in done.stdout
    assert "Creatinine" in done.stdout
    assert " 0 (0 to 0)" not in " ".join(done.stdout.split())
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert "Creatinine" in (rscript.folder / "report.html").read_text("utf-8")
    in_python = qq.reference_table(pd.DataFrame({"a": [1.5, 2.5]}), model="normal")
    assert (rscript.folder / "columns.txt").read_text().split() == list(in_python)


@pytest.mark.slow
def test_a_python_without_qqarray_is_explained(rscript, tmp_path):
    venv.create(tmp_path, symlinks=True)
    done = rscript("print(qq_available()); qq_fit(1:9, 'normal')", tmp_path / "bin" / "python")
    assert done.stdout == "[1] FALSE\n"
    assert "Run qq_install(" in done.stderr


@pytest.mark.slow
def test_the_installed_environment_comes_before_reticulates_other_finds(rscript, tmp_path):
    for name in ["r-qqarray", "stray"]:
        venv.create(tmp_path / name, symlinks=True)
    (site,) = tmp_path.glob("r-qqarray/lib/*/site-packages")
    (site / "here.pth").write_text(f"{ROOT}\n{Path(np.__file__).parents[1]}\n")
    places = {"WORKON_HOME": tmp_path, "RETICULATE_PYTHON_FALLBACK": tmp_path / "stray/bin/python"}
    done = rscript("cat(qq_available(), reticulate::py_config()$python)", "", **places)
    assert done.stdout == f"TRUE {tmp_path}/r-qqarray/bin/python", done.stderr


def packet(*numbers):
    return {"type": "double", "data": bytearray(np.array(numbers, float)), "shape": [len(numbers)]}


def texts(*cells):
    data = "".join(f"+{cell}\0" for cell in cells).encode()
    return {"type": "character", "data": data, "shape": [len(cells)]}


def test_the_first_protocol_is_still_answered():
    x = np.exp(qq.normal_scores(40))
    data = {
        "names": texts("K"),
        "is_text": {"type": "logical", "data": b"\0", "shape": [1]},
        "numbers": packet(*x) | {"shape": [40, 1]},
        "text": texts() | {"shape": [40, 0]},
    }
    request = {"protocol": 1, "task": "table", "data": data, "options": []}
    assert set(bridge.answer(request)) >= {"table", "said", "labels"}
    row = {"model": texts("boxcox"), "winsor": packet(0), "shape_param": packet(0)}
    drawing = bridge.answer(request | {"row": row | {"r": packet(1), "place": packet(1)}})
    assert list(drawing) == ["points", "curve"]
    np.testing.assert_allclose(np.frombuffer(drawing["points"]["columns"][1]["data"]), x)


def test_the_two_sides_have_one_version():
    assert f"Version: {qq.__version__}\n" in (PACKAGE / "DESCRIPTION").read_text()
    assert f"PROTOCOL <- {bridge.PROTOCOL}L" in (PACKAGE / "R" / "python.R").read_text()
    error = bridge.answer({"protocol": bridge.PROTOCOL + 1})["said"]["columns"][0]
    assert b"do not match" in error["levels"]


@given(st.lists(st.none() | st.text(st.characters(codec="utf-8", exclude_characters="\0"))))
def test_any_text_and_na_cross_the_wire(cells):
    data = "".join("\0" if cell is None else f"+{cell}\0" for cell in cells).encode()
    column = wire.decode({"type": "character", "data": data, "shape": [len(cells)]})
    assert [cell if isinstance(cell, str) else None for cell in column] == cells

    texts = [cell for cell in cells if cell is not None]
    packet = wire.encode(np.array(texts, dtype=object))
    levels = packet["levels"].decode().split("\0")
    assert [levels[code - 1] for code in np.frombuffer(packet["data"], np.int32)] == texts

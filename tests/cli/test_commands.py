"""The commands: their options, files and exit codes."""

import functools
import io
import json
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

import qqarray as qq
from qqarray.cli import commands
from qqarray.common.declared import NUMBER, declare
from qqarray.study.plan.options import RECORDS
from tests.cli.conftest import PANEL, write_columns


@pytest.mark.parametrize("kind", ["csv", "json", "xlsx"])
def test_out_holds_the_table_of_the_function(run, kind):
    options = ["--by", "sex", "--lod", "TSH (mIU/L)=0,7", "--winsor", "1", "--side", "both"]
    assert run("fit", PANEL, *options, "--model", "boxcox", "--out", f"out.{kind}")[:2] == (0, "")
    excel = functools.partial(pd.read_excel, engine="openpyxl")
    stored = {"csv": pd.read_csv, "json": pd.read_json, "xlsx": excel}[kind](f"out.{kind}")
    table = qq.reference_table(PANEL, model="boxcox", by="sex", lod={"TSH (mIU/L)": 0.7}, winsor=1)
    assert list(stored.columns) == list(table.columns)
    names = ["analyte", "sex", "n_left_censored", "winsor", "lower", "upper", "status"]
    pd.testing.assert_frame_equal(stored[names], table[names], check_dtype=False, rtol=1e-12)


def test_standard_input_to_standard_output(run, monkeypatch):
    text = "K;Na\n" + "".join(f"4,{i};14{i}\n" for i in range(9)) + "haemolysed;140\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    code, out, err = run("fit", "-", "--format", "json", "--columns", "K")
    assert (code, err) == (0, 'K: Text counted as missing: "haemolysed" in row 11.\n')
    assert [(row["analyte"], row["n"]) for row in json.loads(out)] == [("K", 9)]


def test_the_shape_can_be_fixed_or_bounded(run):
    call = ["fit", write_columns(["x"]), "--model", "boxcox", "--format", "json"]
    for options in [["--shape-param", "-2"], ["--bounds", "-5", "-2"]]:
        assert json.loads(run(*call, *options)[1])[0]["shape_param"] == pytest.approx(-2)


def test_nothing_fitted_exits_1(run):
    code, _, err = run("fit", write_columns(["x"], rows=3))
    assert code == 1
    assert "Nothing could be fitted" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit absent.csv", "absent.csv: No such file"),
        ("fit empty.csv", "empty"),
        ("fit binary.csv", "binary"),
        ("fit data.csv --columns ALP", 'no column "ALP"'),
        ("fit data.csv --model weibull", "weibull"),
        ("fit data.csv --colour", "--colour"),
        ("fit data.csv --coverage 95", "coverage"),
        ("fit data.csv --threads 0", "--threads"),
        ("fit data.csv --lod ALT=", "NAME=VALUE"),
        ("fit data.csv --lod ALT=1 --lod ALT=2", "two limits"),
        ("fit data.csv --out ./data.csv", "overwrite the input"),
        ("fit data.csv --out link.csv", "overwrite the input"),
        ("fit data.csv --report data.csv", "overwrite the input"),
        ("fit data.csv --out a.html --report a.html", "same file"),
        ("fit data.csv --out nowhere/out.csv", "no folder nowhere"),
        ("fit data.csv --out out.pdf", "not .pdf"),
        ("fit data.csv --out out.csv --format json", "does not suit"),
        ("verify data.csv", "--limits"),
        ("verify data.csv --limits data.csv", "No column analyte"),
        ("verify data.csv --limits empty.csv --out empty.csv", "overwrite the input"),
    ],
)
def test_a_wrong_call_is_one_line_and_exit_2_and_changes_no_file(run, arguments, message):
    os.link(write_columns(["ALT"]), "link.csv")
    Path("empty.csv").touch()
    Path("binary.csv").write_bytes(bytes(range(256)))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, out, err = run(*arguments.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_without_jax_the_backend_gives_the_install_command(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    code, _, err = run("fit", PANEL, "--backend", "jax")
    assert (code, err.count("\n")) == (2, 1)
    assert "pip install" in err


def test_verify_finds_the_drift_in_the_example(run):
    run("fit", PANEL, "--by", "sex", "--interval", "percentile", "--out", "limits.csv")
    code, out, _ = run("verify", PANEL.with_name("new_subjects.csv"), "--limits", "limits.csv")
    verdicts = {line.split()[0]: line.split()[3] for line in out.splitlines()[3:15:2]}
    assert (code, verdicts["Calcium"], verdicts["Creatinine"]) == (0, "fail", "pass")
    assert max(map(len, out.splitlines())) <= 80


@pytest.mark.needs("rpy2")
def test_crosscheck_shows_r_beside_us(run):
    _, out, err = run("crosscheck", PANEL, "--by", "sex", "--columns", "CRP (mg/L)")
    assert f"Left out {PANEL.read_text().count('<')} censored cells" in err
    for line in out.splitlines()[3:5]:
        ours, mass, car = map(float, line.split()[-6:-3])
        assert [mass, car] == pytest.approx([ours, ours], abs=2e-3)


def test_a_declared_option_becomes_a_flag_and_only_what_is_typed_is_passed_on(run, monkeypatch):
    @dataclass
    class More:
        drift_limit: float = declare(2.0, NUMBER, "How far is too far.", "Study")

    given = []
    monkeypatch.setitem(RECORDS, "fit", (*RECORDS["fit"], More))
    monkeypatch.setattr(commands, "make_plan", lambda task, options: given.append(options) or [][0])
    assert "How far is too far. [default: 2.0]" in run("fit", "--help-all")[1]
    with pytest.raises(IndexError):
        run("fit", PANEL, "--drift-limit", "-3", "--coverage", "0.95", "--lod", "CRP=0,5")
    assert given == [{"drift_limit": -3.0, "coverage": 0.95, "lod": {"CRP": 0.5}}]


def test_the_command_line_overrides_a_study_file_even_with_a_default(run):
    Path("s.toml").write_text(
        'by = "sex"\npool = true\ncoverage = 0.9\nside = "upper"\nout = "a.csv"'
    )
    assert run("fit", PANEL, "--study", "s.toml", "--coverage", "0.95")[0] == 0
    table = pd.read_csv("a.csv")
    assert (len(table), set(table["coverage"]), set(table["side"])) == (18, {0.95}, {"upper"})
    assert run("fit", PANEL, "--study", "s.toml", "--pool=false")[0] == 0
    assert len(pd.read_csv("a.csv")) == 12


def test_errors_and_notes_spell_flags_and_python_is_left_as_it_was(run):
    assert "--age-bands needs --age" in run("fit", PANEL, "--age-bands", "18,40")[2]
    with pytest.raises(ValueError, match=r"^age_bands needs age"):
        qq.reference_table(PANEL, age_bands=[18, 40])


@pytest.mark.parametrize(
    ("outside", "options", "verdict", "code"),
    [
        (2, "--strict", "pass", 0),
        (3, "", "repeat", 0),
        (3, "--strict", "repeat", 1),
        (3, "--stage 2", "fail", 0),
        (3, "--stage 2 --strict", "fail", 1),
    ],
)
def test_the_stage_and_strictness_of_verify(run, outside, options, verdict, code):
    Path("limits.csv").write_text("analyte,lower,upper\nNa,135,145\n")
    results = [146, 147, 148][:outside] + [137 + i % 7 for i in range(20 - outside)]
    pd.DataFrame({"Na": results}).to_csv("new.csv", index=False)
    call = ["verify", "new.csv", "--limits", "limits.csv", "--out", "out.csv", *options.split()]
    assert run(*call)[0] == code
    assert pd.read_csv("out.csv")["verdict"].tolist() == [verdict]


def test_score_flags_results_and_says_where_it_cannot(run):
    Path("limits.csv").write_text("analyte,sex,lower,upper\nK,F,3.5,5.1\n")
    Path("new.csv").write_text(
        "patient_id,sex,K\nP1,F,3.1\nP2,F,5.1\nP3,F,6.0\nP4,M,9.9\nP5,F,4.0\n"
    )
    code, out, _ = run("score", "new.csv", "--limits", "limits.csv")
    assert code == 0
    assert [line.split()[:5] for line in out.splitlines()[3:7]] == [
        ["P1", "K", "3.1", "L", "3.5–5.1"],
        ["P2", "K", "5.1", "3.5–5.1", "1.96"],
        ["P3", "K", "6.0", "H", "3.5–5.1"],
        ["P4", "K", "9.9", "?", "none"],
    ]
    assert "1 low, 1 high, 1 not judged" in out
    assert "[1] No limits for this group." in out
    assert run("score", "new.csv", "--limits", "limits.csv", "--where", "sex=M")[0] == 1


def test_only_the_jax_backend_turns_on_the_compilation_cache(run, monkeypatch):
    asked = []
    monkeypatch.setattr(commands, "keep_compiled_programs", lambda: asked.append(True))
    Path("s.toml").write_text('backend = "jax"')
    run("fit", "absent.csv")
    assert not asked
    run("fit", "absent.csv", "--study", "s.toml")
    assert asked


def test_the_short_help_shows_ten_options_and_names_the_long_one(run):
    short, whole = (
        re.findall(r"^\W[\s*]+(--[\w-]+)", run("fit", flag)[1], re.MULTILINE)
        for flag in ["--help", "--help-all"]
    )
    assert len(short) == 10
    assert set(short) < set(whole)
    assert f"--help-all shows all {len(whole)} options" in run("fit", "--help")[1]


def test_flags_work_beside_pydantic(tmp_path):
    import pydantic  # noqa: F401

    from qqarray.cli import main
    from tests.cli.conftest import PANEL

    assert main(["fit", str(PANEL), "--out", str(tmp_path / "limits.csv")]) == 0

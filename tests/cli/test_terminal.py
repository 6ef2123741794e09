"""What people read in the terminal."""

import re

import numpy as np
import pandas as pd
import pytest

import qqarray as qq
from tests.cli.conftest import PANEL, write_columns


def test_the_table_fits_80_columns_at_the_datas_precision(run):
    code, out, err = run("fit", PANEL, "--by", "sex", "--model", "nonparametric")
    assert (code, err) == (0, "Skipped as identifier: simulated_subject.\n")
    assert max(map(len, out.splitlines())) <= 80
    women = pd.read_csv(PANEL).query("sex == 'F'")
    for name, decimals in [("Sodium (mmol/L)", 0), ("Calcium (mmol/L)", 2)]:
        line = next(line for line in out.splitlines() if line.startswith(name))
        limits = np.quantile(women[name], [0.025, 0.975], method="weibull")
        assert line.split()[-4::2] == [f"{limit:.{decimals}f}" for limit in limits]
    assert "<0.5" in out
    assert "need separate intervals" in out


def test_long_names_fold_and_numbers_stay_whole(run):
    code, out, _ = run("fit", write_columns(["N-terminal pro-B-type natriuretic peptide " * 2]))
    assert code == 0
    assert max(map(len, out.splitlines())) <= 80
    assert "…" not in out


def test_long_numbers_fit_too(run):
    values = np.random.default_rng(0).normal(-1e-10, 1e-11, 50)
    pd.DataFrame({"Parathyroid hormone": values}).to_csv("data.csv", index=False)
    out = run("fit", "data.csv", "--model", "normal")[1]
    assert max(map(len, out.splitlines())) <= 80
    assert out.count("e-1") == 6


def test_thousands_of_rows_are_summarised(run):
    file = write_columns([f"m{i}" for i in range(201)])
    out = run("fit", file, "--model", "normal")[1]
    assert len(out.splitlines()) < 30
    assert "201 of 201 rows" in out
    assert "\nm200 " in run("fit", file, "--model", "normal", "--all-rows")[1]


def test_names_stay_text_in_the_terminal(run):
    names = ["=1+1", "<b>", "[red]", "[/x]", "$x$", ":smile:"]
    out = run("fit", write_columns([*names, "\x1b[2J"]))[1]
    assert [line.split()[0] for line in out.splitlines()[3:9]] == names
    assert "\x1b" not in out


def test_routine_notes_stay_out_of_the_way(run):
    out = run("fit", PANEL, "--by", "sex")[1]
    table, notes = out.split("\n\n")
    assert [line.split()[-4] for line in table.splitlines()[-2:]] == ["<0.5", "<0.5"]
    assert len(notes.splitlines()) <= 6
    assert "[1]" not in out


def test_only_a_named_model_shows_its_p(run):
    call = ["fit", PANEL, "--columns", "ALT (U/L),Sodium (mmol/L)"]
    assert "P" not in run(*call)[1].splitlines()[1].split()
    out = run(*call, "--model", "normal")[1]
    assert out.splitlines()[1].split()[-2:] == ["P", "Note"]
    assert out.splitlines()[3].split()[-2:] == ["<0.001", "[1]"]
    assert "[1] The data reject this model" in out


def test_two_groups_and_age_bands_fit_80_columns_a_row_to_a_line(run):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"Alkaline phosphatase (U/L)": random.lognormal(5, 0.3, 800).round(1)})
    frame["sex"] = random.choice(["female", "male"], 800)
    frame["site"] = random.choice(
        ["University Hospital North, main laboratory", "Community clinic"], 800
    )
    frame["age"] = random.integers(18, 65, 800)
    frame.to_csv("data.csv", index=False)
    options = {"by": ["sex", "site"], "age": "age", "age_bands": "18,40,65"}
    out = run("fit", "data.csv", "--by=sex", "--by=site", "--age=age", "--age-bands=18,40,65")[1]
    assert max(map(len, out.splitlines())) <= 80
    rows = [line.split() for line in out.splitlines() if re.search(r" (18–40|40–65) +\d", line)]
    table = qq.reference_table("data.csv", **options)
    assert [float(row[-2]) for row in rows] == table["upper_reported"].tolist()
    assert "Alkaline phosphatase (U/L), sex female" in out


def slips(analytes):
    sample = (4.2 + 0.35 * qq.normal_scores(60)).round(2)
    values = np.random.default_rng(0).permuted(np.tile(sample[:, None], analytes), axis=0)
    values[7, :-1] = 43
    frame = pd.DataFrame(values, columns=[f"K{i}" for i in range(analytes)])
    frame.insert(0, "subject", [f"S{i:02}" for i in range(60)])
    frame.to_csv("data.csv", index=False)
    return "data.csv"


@pytest.mark.parametrize("options", ["", "--format csv", "--format json", "--out out.xlsx"])
def test_check_data_is_told_whatever_the_output(run, options):
    _, out, err = run("fit", slips(2), *options.split())
    told = err if options else out
    assert "K0: S07 (43)" in told
    assert told.splitlines()[-1].startswith("CHECK_DATA: do not rely on 1 of 2 rows")
    if not options:
        assert ["CHECK" in line for line in out.splitlines()[3:5]] == [True, False]


@pytest.mark.parametrize("analytes", [184, 400])
def test_one_cause_is_told_once(run, analytes):
    out = run("fit", slips(analytes))[1]
    assert out.count("far more than chance") == out.count("(43)") == 1
    assert f"{analytes - 1} of {analytes} rows" in out


@pytest.mark.parametrize(
    ("n", "shift", "words"),
    [
        (4000, 0, "can share"),
        (60, 0.3, "cannot tell"),
        (20, 0, "cannot tell"),
        (60, 2, "need separate"),
    ],
)
def test_groups_are_said_to_pool_only_when_there_are_enough_to_show_it(run, n, shift, words):
    x = 10 + qq.normal_scores(n)
    frame = pd.DataFrame({"sex": ["F"] * n + ["M"] * n, "x": np.r_[x, x + shift].round(2)})
    frame.sample(frac=1, random_state=0).to_csv("data.csv", index=False)
    assert words in " ".join(run("fit", "data.csv", "--by", "sex")[1].split())


@pytest.mark.parametrize("options", ["", "--out out.csv"])
def test_excluded_outliers_are_counted(run, options):
    _, out, err = run("fit", slips(3), "--outliers", "dixon", *options.split())
    assert (out + err).count("Excluded 2 results") == 1


def test_low_and_high_results_are_counted_apart(run):
    pd.DataFrame({"K": [2.9, 4.0, 5.6, 6.1, 7.0, 4.4]}).to_csv("data.csv", index=False)
    pd.DataFrame({"analyte": ["K"], "lower": 3.5, "upper": 5.1}).to_csv("limits.csv", index=False)
    assert "Of 6 results: 1 low, 3 high." in run("score", "data.csv", "--limits", "limits.csv")[1]


def test_a_result_excluded_from_its_group_and_from_the_pool_counts_once(run):
    values = [*(140 + 2 * qq.normal_scores(79)).round(1), 171]
    pd.DataFrame({"sex": ["F", "M"] * 40, "Na": values}).to_csv("data.csv", index=False)
    out = run("fit", "data.csv", "--by", "sex", "--pool", "--outliers", "dixon")[1]
    assert "Excluded 1 result: outliers by Dixon-Reed." in out


def test_a_warning_says_which_groups_of_each_analyte_it_is_about(run):
    sex = np.repeat(["f", "m"], [30, 15])
    values = {name: 40 + np.resize(qq.normal_scores(15), 45).round(2) for name in ["CHE", "CREA"]}
    few = np.where(np.arange(45) % 30 < 15, values["CHE"], np.nan)
    pd.DataFrame({"sex": sex, "ALB": few, **values}).to_csv("data.csv", index=False)
    assert "ALB in every group; CHE, CREA for sex m" in run("fit", "data.csv", "--by", "sex")[1]

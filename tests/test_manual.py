"""The manual's examples run and give sound results, and its links lead somewhere."""

import contextlib
import functools
import re
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import qqarray as qq
from qqarray.core.models import MODELS
from tests.conftest import six_numbers
from tests.manual import PAGES, ROOT, blocks, follow, text_of, type_in

LOGNORMAL_UPPER = np.exp(0.5 * special.ndtri(0.975))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Follow a page, once, in a folder of its own that holds examples/."""

    @functools.cache
    def followed(page):
        folder = tmp_path_factory.mktemp("manual")
        shutil.copytree(ROOT / "examples", folder / "examples")
        with contextlib.chdir(folder):
            names = follow(page)
        plt.close("all")
        return names | {"folder": folder}

    return followed


def with_its_needs(page):
    calls_r = any("crosscheck" in code for _, code in blocks(page))
    return pytest.param(page, marks=pytest.mark.needs("rpy2") if calls_r else [])


@pytest.mark.parametrize("page", [with_its_needs(page) for page in PAGES])
def test_every_command_runs_as_written(run, page):
    assert {language for language, _ in blocks(page)} <= {
        "sh",
        "python",
        "r",
        "toml",
        "text",
        "math",
    }
    run(page)


@pytest.mark.parametrize("line", ["qqarray fit absent.csv", "false", "python -m benchmarks.absent"])
def test_a_command_that_fails_is_noticed(line):
    with pytest.raises(AssertionError):
        type_in(line)


def test_readme(run):
    names = run("README.md")
    assert len(names["table"]) == 12
    for upper in (names["ri"].upper, names["upper_limits"](names["x"])):
        assert special.ndtr(-np.log(upper) / 0.5).mean() == pytest.approx(0.025, abs=0.001)


def test_api(run):
    assert_allclose(run("docs/api.md")["ri"].upper, LOGNORMAL_UPPER, rtol=0.25)
    for flag in qq.Status:
        assert f"| `{flag.name}` | {flag.value} |" in text_of("docs/api.md")


def test_gpus(run):
    assert np.mean(run("docs/gpus.md")["ri"].upper) == pytest.approx(119.6, abs=1)


def test_reports(run):
    names = run("docs/reports.md")
    assert all(axes.has_data() for axes in names["axes"])


def test_the_added_model_is_box_cox_on_the_odds(run, monkeypatch):
    monkeypatch.setitem(MODELS, "odds", run("docs/code.md")["MODEL"])
    odds = np.random.default_rng(0).gamma(5, 0.2, (120, 4))
    ours = qq.reference_interval(odds / (1 + odds), "odds", lod=1 / 3, winsor=2)
    boxcox = qq.reference_interval(odds, "boxcox", lod=0.5, winsor=2)
    assert_allclose(six_numbers(ours), six_numbers(boxcox) / (1 + six_numbers(boxcox)), 1e-6)
    for name in ("intercept", "slope", "pvalue"):
        assert_allclose(getattr(ours.fit, name), getattr(boxcox.fit, name), 1e-5)


def test_the_readmes_command(run):
    folder = run("README.md")["folder"]
    assert len((folder / "limits.csv").read_text("utf-8").splitlines()) == 13
    assert "Creatinine" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text_of(page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

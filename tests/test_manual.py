"""The manual's examples run and give sound results, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import qqarray as qq
from qqarray.core.models import MODELS
from tests.conftest import six_numbers
from tests.manual import PAGES, ROOT, examples, text_of

LOGNORMAL_UPPER = np.exp(0.5 * special.ndtri(0.975))


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def run(page):
    names = {}
    for code in examples(page, "python"):
        exec(code, names)
    return names


def test_every_page_with_python_has_a_test_here():
    pages = [page.removeprefix("docs/") for page in PAGES if examples(page, "python")]
    assert pages == ["README.md", "api.md", "code.md", "gpus.md", "reports.md"]


def test_readme():
    names = run("README.md")
    assert len(names["table"]) == 12
    for upper in (names["ri"].upper, names["upper_limits"](names["x"])):
        assert np.median(upper) == pytest.approx(LOGNORMAL_UPPER, rel=0.02)


def test_api():
    assert_allclose(run("docs/api.md")["ri"].upper, LOGNORMAL_UPPER, rtol=0.25)
    for flag in qq.Status:
        assert f"| `{flag.name}` | {flag.value} |" in text_of("docs/api.md")


def test_gpus():
    assert np.mean(run("docs/gpus.md")["ri"].upper) == pytest.approx(119.6, abs=1)


def test_reports():
    names = run("docs/reports.md")
    assert all(axes.has_data() for axes in names["axes"])
    plt.close(names["figure"])


def test_the_added_model_is_box_cox_on_the_odds(monkeypatch):
    monkeypatch.setitem(MODELS, "odds", run("docs/code.md")["MODEL"])
    odds = np.random.default_rng(0).gamma(5, 0.2, (120, 4))
    ours = qq.reference_interval(odds / (1 + odds), "odds", lod=1 / 3, winsor=2)
    boxcox = qq.reference_interval(odds, "boxcox", lod=0.5, winsor=2)
    assert_allclose(six_numbers(ours), six_numbers(boxcox) / (1 + six_numbers(boxcox)), 1e-6)
    for name in ("intercept", "slope", "pvalue"):
        assert_allclose(getattr(ours.fit, name), getattr(boxcox.fit, name), 1e-6)


def test_the_readmes_command(tmp_path):
    (command,) = [code for code in examples("README.md", "sh") if code.startswith("qqarray")]
    subprocess.run([sys.executable, "-m", *shlex.split(command)], check=True)
    assert len((tmp_path / "limits.csv").read_text("utf-8").splitlines()) == 13
    assert "Creatinine" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text_of(page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

"""What a model declares, and what follows from that."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qqarray as qq
from qqarray.core.models import MODELS, register
from qqarray.core.models.model import Domain
from tests.conftest import six_numbers
from tests.manual import ROOT, examples

X = np.random.default_rng(6).lognormal(2, 0.5, (120, 4))


@pytest.mark.parametrize("inference", ["calibrated", "published"])
@pytest.mark.parametrize("options", [{}, {"lod": 4, "winsor": 2}])
def test_lognormal_is_box_cox_at_zero(inference, options):
    named = qq.reference_interval(X.round(), "lognormal", inference=inference, **options)
    held = qq.reference_interval(X.round(), "boxcox", shape_param=0, inference=inference, **options)
    assert_array_equal(six_numbers(named), six_numbers(held))
    for name in ("shape_param", "pvalue", "status"):
        assert_array_equal(getattr(named.fit, name), getattr(held.fit, name))


@pytest.mark.parametrize("option", [{"shape_param": 1}, {"bounds": (-1, 1)}])
def test_lognormal_takes_no_shape(option):
    with pytest.raises(ValueError, match="does not apply"):
        qq.fit(X, "lognormal", **option)


@pytest.mark.parametrize("model", MODELS)
def test_a_rejected_model_says_so(model):
    rng = np.random.default_rng(7)
    x = rng.normal(20, 1, (120, 300)) + np.linspace(0, 8, 300) * (rng.random((120, 1)) < 0.5)
    x[:, 0] = 20
    ri = qq.reference_interval(x, model)
    rejected = ri.fit.pvalue < 0.001
    assert 30 < rejected.sum() < 270
    for status in (ri.status, ri.fit.status):
        assert_array_equal(status & qq.Status.POOR_FIT > 0, rejected)


def test_a_model_that_was_not_calibrated_is_flagged(monkeypatch):
    monkeypatch.setitem(MODELS, "new", replace(MODELS["boxcox"], calibrated=False))
    assert (qq.fit(X, "boxcox").status == qq.Status.OK).all()
    assert (qq.reference_interval(X, "new").status == qq.Status.UNCALIBRATED).all()


def test_a_domain_has_two_ends(monkeypatch):
    monkeypatch.setitem(MODELS, "new", replace(MODELS["normal"], domain=Domain(-4, 4)))
    x = qq.normal_scores(50)[:, None] + [-2, 0, 2]
    outside = qq.Status.NOT_POSITIVE
    assert qq.fit(x, "new").status.tolist() == [outside, qq.Status.OK, outside]


@pytest.mark.parametrize("name", ["", "boxcox"])
def test_a_model_needs_a_name_of_its_own(name):
    with pytest.raises(ValueError, match="name of its own"):
        register(replace(MODELS["normal"], name=name))


@pytest.mark.slow
def test_a_model_is_one_file_and_one_line(tmp_path):
    models = shutil.copytree(ROOT / "qqarray", tmp_path / "qqarray") / "core" / "models"
    (source,) = examples("docs/code.md", "python")
    (models / "odds.py").write_text(source, "utf-8")
    listed = (models / "__init__.py").read_text("utf-8")
    (models / "__init__.py").write_text(listed.replace('"student"', '"student", "odds"'), "utf-8")

    odds = X[:, 0] / 10
    pd.DataFrame({"Share": odds / (1 + odds), "Percent": 100 * odds / (1 + odds)}).to_csv(
        tmp_path / "shares.csv", index=False
    )
    command = "-m qqarray fit shares.csv --model odds --out limits.csv --report report.html"
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, *command.split()], cwd=tmp_path, env=environment, check=True)

    share, percent = pd.read_csv(tmp_path / "limits.csv").itertuples()
    upper = qq.reference_interval(odds, "boxcox").upper
    assert_allclose(share.upper, upper / (1 + upper), rtol=1e-6)
    assert (share.model, share.status) == ("odds", "UNCALIBRATED")
    assert "Give proportions between 0 and 1." in percent.note
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Power of the odds" in page
    assert "A power of the odds was taken to be normal." in page

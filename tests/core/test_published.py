import numpy as np
import pytest
from numpy.testing import assert_array_equal

import qqarray as qq

RNG = np.random.default_rng(4)
X = RNG.normal(140, 2.5, 120)


def published(x=X, model="normal", **options):
    return qq.reference_interval(x, model, inference="published", **options)


@pytest.mark.parametrize(
    ("options", "for_mean", "for_sd"),
    [
        ({}, 120, 120),
        ({"winsor": 3}, 120, 105),
        ({"lod": np.sort(X)[30]}, 120 * (1 - 1.5 * 0.25**1.7), 120 / (2.5 - 1.5 * 0.75) ** 2),
    ],
)
def test_standard_errors_use_appendices_c_and_d(options, for_mean, for_sd):
    fit = published(**options).fit
    sd = fit.slope if options else X.std(ddof=1)
    assert fit.intercept_se == pytest.approx(sd / np.sqrt(for_mean))
    assert fit.slope_se == pytest.approx(sd / np.sqrt(2 * for_sd))


@pytest.mark.parametrize(
    ("x", "options", "flagged"),
    [
        (X, {}, False),
        (X, {"winsor": 3}, False),
        (X.round(2), {}, False),
        (X, {"lod": 138, "side": "upper"}, False),
        (X, {"lod": 138}, True),
        (X[:20], {}, True),
        (X.round(), {}, True),
        (RNG.normal(size=5000), {}, True),
        (RNG.normal(size=1000), {"winsor": 1}, True),
    ],
)
def test_known_failures_are_flagged(x, options, flagged):
    assert (qq.Status.UNCALIBRATED in qq.Status(published(x, **options).status)) == flagged


def test_what_the_paper_lacks_is_nan_and_flagged():
    both, t, tiny = published(lod=137, winsor=2), published(model="t"), published(X[:8], "boxcox")
    assert np.isnan([both.fit.pvalue, t.fit.pvalue, t.upper_ci.low, tiny.upper_ci.low]).all()
    for ri in (both, t, tiny):
        assert np.isfinite(ri.upper)
        assert qq.Status.UNCALIBRATED in qq.Status(ri.status)


@pytest.mark.parametrize("model", ["normal", "boxcox", "manly", "glog", "t"])
def test_the_limits_do_not_depend_on_the_inference(model):
    theirs, ours = published(model=model, lod=137), qq.reference_interval(X, model, lod=137)
    assert_array_equal([theirs.lower, theirs.upper], [ours.lower, ours.upper])

"""Awkward data, and NumPy's finite differences, for the tests of derivatives."""

import numpy as np

import qqarray as qq
from qqarray.core.methods import method_names

DIFFERENTIABLE = [name for name in method_names() if name != "indirect"]
SIZE = 125
PLAIN, GAPS, CENSORED, TWO_LIMITS, TIED, EXACT, CONSTANT, TOO_FEW, INFINITE = range(9)


def awkward():
    """The values, their detection limits, and a direction to move them in which ties stay tied."""
    rng = np.random.default_rng(0)
    x, lod = np.exp(2 + 0.3 * rng.standard_t(6, (SIZE, 9))), np.zeros((SIZE, 9))
    x[:5, GAPS], x[:, CONSTANT], x[3:, TOO_FEW], x[0, INFINITE] = np.nan, 7, np.nan, np.inf
    lod[:, CENSORED], lod[:, TWO_LIMITS] = 5.0, np.resize([4.5, 5.5], SIZE)
    # Uneven steps, since a method that takes the lesser of two equal gaps has a corner there.
    x[:, TIED] = (2 * x[:, TIED]).round() ** 1.1
    x[:, EXACT] = np.exp(2 + 0.4 * qq.normal_scores(SIZE))
    direction = rng.normal(size=x.shape)
    direction[:, [TIED, CONSTANT]] = np.sin(x[:, [TIED, CONSTANT]])
    return x, lod, direction


def numbers(ri):
    """The limits come first."""
    found = [ri.lower, ri.upper, *ri.lower_ci, *ri.upper_ci]
    return found if ri.fit is None else [*found, ri.fit.shape_param, ri.fit.slope, ri.fit.pvalue]


def differences(function, x, direction, step=1e-6):
    """Zero where the function is not finite."""
    with np.errstate(invalid="ignore"):
        change = np.subtract(function(x + step * direction), function(x - step * direction))
    return np.nan_to_num(change / (2 * step))


def assert_true_slopes(slopes, model):
    """`slopes` are those of the first few `numbers`, along `awkward`'s direction."""
    x, lod, direction = awkward()

    def slopes_at(x, step):
        found = lambda x: numbers(qq.reference_interval(x, model, lod=lod))  # noqa: E731
        return differences(found, x, direction, step)[: len(slopes)]

    expected = slopes_at(x, 1e-6)
    if model == "robust_boxcox":
        # Exactly symmetric logs put the MAD on a corner, where either side's slope is right.
        sides = [slopes_at(x + side * direction, 3e-6)[:, EXACT] for side in (-6e-6, 6e-6)]
        expected[:, EXACT] = min(sides, key=lambda side: abs(side[1] - slopes[1, EXACT]))
    assert np.abs(expected[1, :CONSTANT]).min() > 1e-3
    np.testing.assert_allclose(slopes[:2], expected[:2], rtol=1e-4, atol=1e-6)
    # The rest depend a little on where the search stopped, and at λ = 0 on rounding errors.
    rest = np.s_[2:, :EXACT]
    np.testing.assert_allclose(slopes[rest], expected[rest], rtol=5e-3, atol=2e-3)
    assert np.isfinite(slopes).all()
    assert not slopes[:, CONSTANT:].any()

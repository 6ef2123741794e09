"""Box-Cox normal results come from a normal law that is cut where the transform ends."""

import numpy as np
import pytest
from scipy import special, stats

from qqarray.backends.numpy.runner import BACKEND
from qqarray.core.indirect.mixture import healthy_quantile


@pytest.mark.parametrize("bend", [-0.5, -0.2, 0.2, 0.5])
def test_healthy_quantiles_are_those_of_the_truncated_normal(bend):
    p = np.array([[0.025, 0.5, 0.975]])
    law = stats.truncnorm(*((-1 / bend, np.inf) if bend > 0 else (-np.inf, -1 / bend)))
    found = healthy_quantile(BACKEND, p, np.array([[bend]]), np.array([[1e-6]]))
    assert found == pytest.approx(np.log(special.inv_boxcox(law.ppf(p), bend)))


def test_with_heavy_tails_they_are_those_of_johnsons_distribution():
    p = np.array([[0.025, 0.5, 0.975]])
    found = healthy_quantile(BACKEND, p, np.array([[0.0]]), np.array([[0.5]]))
    assert found == pytest.approx(stats.johnsonsu(0, 2, scale=2).ppf(p), abs=1e-3)

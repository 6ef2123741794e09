import array_api_strict
import numpy as np
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from qqarray.backends import backend_for
from qqarray.backends.numpy.runner import BACKEND
from qqarray.core.rules.verification import Verdict, most_outside, verdict, zlog


@given(st.integers(0, 200_000), st.sampled_from([0.9, 0.95, 0.99]), st.sampled_from([2, 4]))
def test_other_sizes_run_no_more_risk_than_the_rule_does(n, coverage, of_twenty):
    most = most_outside(BACKEND, np.array([float(n)]), np.array([coverage]), of_twenty)[0]
    risk = stats.binom.sf(of_twenty, 20, 0.05) * (1 + 1e-9)
    assert stats.binom.sf(most, n, 1 - coverage) <= risk < stats.binom.sf(most - 1, n, 1 - coverage)


def test_zlog_is_hoffmanns():
    x = np.array([10, 20, 40, 80, 0, -1.0])
    found = zlog(BACKEND, x, np.array(10.0), np.array(40.0), np.array(0.95))
    assert_allclose(found, [-1.96, 0, 1.96, 3.92, np.nan, np.nan], atol=1e-12)
    for lower, upper in [(0.0, 40.0), (-np.inf, 40.0), (10.0, np.inf), (10.0, 10.0)]:
        assert np.isnan(zlog(BACKEND, x, np.array(lower), np.array(upper), np.array(0.95))).all()


def test_the_rule_needs_only_the_array_api():
    n, outside, unread, coverage = (
        array_api_strict.asarray(x)
        for x in ([20.0, 20, 20, 19, 20], [2.0, 3, 5, 0, 0], [0.0, 0, 0, 0, 9], [0.95] * 5)
    )
    found = verdict(backend_for(n).backend(n), n, outside, unread, coverage)
    assert np.from_dlpack(found).tolist() == list(Verdict)[:5]

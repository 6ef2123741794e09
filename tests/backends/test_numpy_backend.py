import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import qqarray as qq
from tests.conftest import six_numbers


@pytest.fixture(autouse=True)
def _default_threads():
    yield
    qq.set_num_threads(None)


def test_threads_and_blocks_do_not_change_results():
    rng = np.random.default_rng(0)
    x = np.where(rng.random((120, 6001)) < 0.05, np.nan, rng.gamma(3, 2, (120, 6001)))
    results = []
    for threads in (1, 3):
        qq.set_num_threads(threads)
        with np.errstate(all="raise"):
            results.append(six_numbers(qq.reference_interval(x, "boxcox", lod=1.5)))
    assert_array_equal(*results)
    assert_array_equal(
        results[0][:, -3:], six_numbers(qq.reference_interval(x[:, -3:], "boxcox", lod=1.5))
    )


@pytest.mark.slow
def test_long_samples_do_not_depend_on_the_threads_of_blas():
    code = """if True:
        import numpy as np, qqarray as qq
        x = np.random.default_rng(0).standard_t(8, (50_001, 3)) + 40
        for model in ("boxcox", "t"):
            ri = qq.reference_interval(x, model)
            print(ri.upper_ci.high.tolist(), ri.fit.pvalue.tolist())
    """
    one, two = (
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | cap)
        for cap in ({"OPENBLAS_NUM_THREADS": "1"}, {"OPENBLAS_NUM_THREADS": "2"})
    )
    assert one == two
    assert b"nan" not in one


def test_the_cap_comes_from_the_call_or_the_environment(monkeypatch):
    monkeypatch.setenv("QQARRAY_NUM_THREADS", "5")
    assert qq.get_num_threads() == 5
    qq.set_num_threads(1)
    assert qq.get_num_threads() == 1
    with pytest.raises(ValueError, match="threads"):
        qq.set_num_threads(0)
    qq.set_num_threads(None)
    monkeypatch.setenv("QQARRAY_NUM_THREADS", "many")
    with pytest.raises(ValueError, match="QQARRAY_NUM_THREADS"):
        qq.get_num_threads()


@pytest.mark.slow
def test_working_memory_is_less_than_a_large_input():
    x = np.random.default_rng(1).random((120, 200_000)) + 1
    qq.set_num_threads(1)
    tracemalloc.start()
    qq.reference_interval(x, "boxcox")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * x.nbytes


@pytest.mark.parametrize("model", ["normal", "boxcox", "manly", "glog", "t"])
def test_an_analytes_digits_do_not_depend_on_its_neighbours(model):
    x = np.random.default_rng(2).lognormal(3, 0.4, (120, 300))
    gappy = x.copy()
    gappy[:, 0], gappy[:3, 1] = np.nan, np.nan
    batch, beside_gaps, alone = (qq.reference_interval(a, model) for a in (x, gappy, x[:, -1]))
    np.testing.assert_array_equal(six_numbers(batch)[:, 2:], six_numbers(beside_gaps)[:, 2:])
    np.testing.assert_array_equal(six_numbers(batch)[:, -1], six_numbers(alone))

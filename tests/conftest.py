"""One `library` fixture runs a test on NumPy, on the strict array API and on jitted JAX."""

import dataclasses
import json
from pathlib import Path
from unittest import mock

import array_api_strict
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / name).read_text())


def slow_except(cases, *quick):
    """The cases to parametrize with. `make test` runs the quick ones, `make test-more` the rest."""
    assert all(case in cases for case in quick)
    return [
        pytest.param(
            *(case if isinstance(case, tuple) else [case]),
            marks=[] if case in quick else pytest.mark.slow,
        )
        for case in cases
    ]


def row(*values):
    """One analyte, as the core holds it."""
    return np.array(values, float).reshape(1, -1)


def six_numbers(ri):
    ends = ri.lower_ci.low, ri.lower_ci.high, ri.upper_ci.low, ri.upper_ci.high
    return np.array([ri.lower, *ends[:2], ri.upper, *ends[2:]])


def limit_error(ri, expected):
    """The largest error of a limit, as a fraction of its interval's width."""
    ours, wanted = np.array([ri.lower, ri.upper]), np.array([expected.lower, expected.upper])
    finite = np.isfinite(wanted).all(axis=0)
    np.testing.assert_allclose(ours[:, ~finite], wanted[:, ~finite], rtol=1e-3)
    ours, wanted = ours[:, finite], wanted[:, finite]
    return np.max(np.abs(ours - wanted) / (wanted[1] - wanted[0]))


def to_numpy(result):
    if dataclasses.is_dataclass(result):
        parts = {f.name: to_numpy(getattr(result, f.name)) for f in dataclasses.fields(result)}
        return type(result)(**parts)
    if isinstance(result, tuple):
        return type(result)(*map(to_numpy, result))
    return np.from_dlpack(result, device="cpu")[()] if hasattr(result, "__dlpack__") else result


def hasty_jit(function, **options):
    """`jax.jit` with XLA's optimisations off, which are most of what a test would cost."""
    import jax

    from qqarray.backends.jax.runner import hasty_options

    return jax.jit(function, compiler_options=hasty_options(), **options)


def call_on(name, function, x, *args, **options):
    """Call with every NumPy argument moved to the named library, and bring the result back."""
    arrays = {k: options.pop(k) for k, v in list(options.items()) if isinstance(v, np.ndarray)}
    x = np.asarray(x)
    if name == "numpy":
        return function(x, *args, **arrays, **options)
    if name == "strict":
        arrays = {k: array_api_strict.asarray(v) for k, v in arrays.items()}
        return to_numpy(function(array_api_strict.asarray(x), *args, **arrays, **options))
    if name == "torch":
        import torch

        arrays = {k: torch.tensor(v) for k, v in arrays.items()}
        return to_numpy(function(torch.tensor(x), *args, **arrays, **options))
    import jax

    from qqarray.backends.jax import runner

    # However small the test, it runs on the operations that a large batch on a GPU would.
    with jax.enable_x64(True), mock.patch.object(runner, "SMALL_CALL", 0):
        compiled = hasty_jit(lambda x, arrays: function(x, *args, **arrays, **options))
        return to_numpy(jax.device_get(compiled(x, arrays)))


@pytest.fixture
def quiet_numpy():
    """For parts that are tested on their own. The public functions silence NumPy themselves."""
    with np.errstate(all="ignore"):
        yield


@pytest.fixture(scope="session", params=["numpy", "strict", "jax"])
def library(request):
    return lambda *args, **options: call_on(request.param, *args, **options)

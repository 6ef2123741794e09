"""The rerun of the paper: its errors are right, and it can both agree and disagree."""

import numpy as np
import pytest

from benchmarks.paper import b_slope, h_student
from benchmarks.paper.simulation import Run, estimate, mean, replicate


def run():
    return Run(np.random.default_rng(1), 1, lambda fraction: None)


def test_the_monte_carlo_error_of_a_mean_is_one_over_root_n():
    found = estimate(replicate(mean, run().rng.standard_normal((200, 10_000))))
    assert found.error.mean() == pytest.approx(0.01, rel=0.03)


def test_table_b1_comes_out_and_a_wrong_one_would_be_marked():
    results = b_slope.simulate(run())
    page = b_slope.describe(results)
    assert (page.compared, page.differing) == (28, 0)
    wrong = b_slope.describe({"moments": results["moments"] * 1.1})
    assert wrong.differing >= 16
    assert any("| **0.1305 / " in block for block in wrong.blocks)


def test_appendix_h_differs_only_in_the_slope(rpy2):
    page = h_student.describe(h_student.simulate(run()))
    assert (page.compared, page.differing) == (5, 1)
    assert "**3.42 / 3.40**" in page.blocks[1]
    assert page.images["images/paper-h1.png"].startswith(b"\x89PNG")

"""How age bins get their round edges, their number and their constants."""

import itertools

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import qqarray as qq
from qqarray import Status
from qqarray.core.base.settings import Settings
from qqarray.core.curves import bins
from tests.outcomes import scores, shuffled, study


@pytest.mark.parametrize(
    ("span", "step"), [(0, 1), (0.5, 0.05), (2.9, 0.1), (3, 1), (149, 1), (150, 10), (400, 50)]
)
def test_edges_start_from_whole_years_or_else_from_about_a_tenth_of_the_span(span, step):
    assert bins._step(bins._first_step_index(span)) == step


@pytest.mark.parametrize(
    ("ages", "step"),
    [([0.25, 18.25], 0.1), ([3, 18], 1), ([0.5, 90.5], 1), ([1, 401], 5), ([0.1, 0.4], 0.005)],
)
def test_curves_are_written_at_both_ends_and_at_round_ages_between(ages, step):
    found = bins.round_ages(np.array(ages, float))
    assert [found[0], found[-1]] == ages
    assert_allclose(np.diff(found[1:-1]), step)
    assert 0 < min(found[1] - found[0], found[-1] - found[-2]) <= step * 1.001
    assert found[1:-1].tolist() == found[1:-1].round(3).tolist()
    assert bins.round_ages(np.array([4.0, 4])).tolist() == [4]


@pytest.mark.parametrize(
    ("youngest", "oldest", "n", "edges"),
    [
        (20.3, 59.7, 300, [20, 60]),
        (21.2, 58.8, 300, [20, 60]),
        (21.4, 58.6, 300, [21, 59]),
        (21.2, 58.8, 3000, [21.2, 58.9]),
        (21.7, 58.3, 50, [21, 59]),
    ],
)
def test_an_outer_edge_is_the_roundest_within_ten_subjects_and_a_25th_of_the_range(
    youngest, oldest, n, edges
):
    ages = np.linspace(youngest, oldest, n)
    found = bins._outer_edge(ages, 0, -1), bins._outer_edge(ages[::-1], 0, 1)
    assert found == pytest.approx(edges)


def test_only_an_end_bin_of_twenty_subjects_is_widened_and_never_for_whole_ages():
    ages = np.r_[np.linspace(20.2, 29, 20), np.linspace(30.5, 49, 200), np.linspace(50.5, 59.8, 20)]
    edges = np.array([20.2, 30, 50, 59.9])
    assert bins._rounded_outward(edges, ages).tolist() == [20, 30, 50, 60]
    assert bins._rounded_outward(edges, ages[1:-1]).tolist() == edges.tolist()
    assert bins._rounded_outward(edges, ages.round()).tolist() == edges.tolist()


def test_change_is_counted_in_tolerances_and_only_for_the_limits_that_were_asked():
    curve = np.array([[[0, 1], [1, 4.0]], [[9, 8], [8, 7]]])
    found = bins._change(curve - 0.5, curve + 0.5, np.array([[False], [True]]))
    assert found.tolist() == [[0, 2, 8], [0, 0, 0]]


@given(st.integers(0, 9999))
def test_the_bins_are_those_of_least_cost(seed):
    rng = np.random.default_rng(seed)
    edges = np.array([8, 9, 10, 12.5, 15, 16, 20])
    change, n = rng.normal(0, 0.6, (2, 7)).cumsum(axis=1), rng.integers(5, 60, 6)
    least, most = change[:, 1:] - 1, change[:, 1:] + 1
    digits = np.array([2, 2, 0, 3, 1, 2, 0])

    def cost(kept):
        total = 0
        for a, b in itertools.pairwise(kept):
            if (least[:, a:b].max(axis=1) > most[:, a:b].min(axis=1)).any():
                return np.inf
            size, moved = n[a:b].sum(), np.ptp(change[:, a : b + 1], axis=1).max()
            total += 1 + 0.15 * digits[b] + 3 * (size < 20) + 4 * size / n.sum() * moved**2
        return total

    every = [[0, *inner, 6] for k in range(6) for inner in itertools.combinations(range(1, 6), k)]
    with np.errstate(all="ignore"):
        found = bins._best_edges(bins._Cells(edges, None, least, most, n, change))
    assert cost(found) == pytest.approx(min(map(cost, every)))


def test_a_bins_ci_adds_the_curves_change_in_quadrature_within_the_bands_reach():
    lower, upper = np.array([10, 13, 22.0]), np.array([50, 50, 50.0])
    flags = [Status.EXTRAPOLATED, Status.POOR_FIT, Status.UNCALIBRATED]
    table = np.array([lower, lower - 4, lower + 8, upper, upper - 1, upper + 2, flags])
    found = bins._constants(table, np.array([0, 0]), np.array([13, 99]))
    expected = [13, 13 - 5, 13 + np.hypot(8, 9), 50, 49, 52]
    assert found[:6] == pytest.approx(expected)
    assert found[6] == Status.POOR_FIT | Status.UNCALIBRATED
    assert bins._constants(table, np.array([0, 0]), np.array([99, 99]))[0] == 15


@pytest.mark.parametrize(
    ("side", "signs", "status"),
    [
        ("both", [-1, -1, 0, 0, 0, 1], Status.EXTRAPOLATED),
        ("lower", [-1, -1, 0, 0, 0, 0], Status.EXTRAPOLATED),
        ("upper", [0, 0, 0, 0, 0, 1], Status.OK),
    ],
)
def test_a_bins_number_in_the_censored_range_becomes_a_bound(side, signs, status):
    curves = type("Curves", (), {"floor": 2, "ceiling": 9})
    ends = np.array([[1, 0.5, 3, 8, 7, 10]]).T
    found = bins._qualified(curves, ends, np.array([0]), Settings(side=side))
    assert (np.ravel(found.censored).tolist(), found.status) == (signs, status)
    assert (
        np.ravel(found[:6]).tolist()
        == np.where(signs, np.clip(ends.T[0], 2, 9), ends.T[0]).tolist()
    )


Z = shuffled(scores(800))


@pytest.mark.parametrize(("side", "count"), [("lower", 1), ("upper", 4)])
def test_only_the_limit_that_was_asked_for_cuts_bins(side, count):
    age = np.linspace(0.01, 19.99, 800)
    sd = 5 + age
    table = study({"age": age, "x": 100 + sd * (Z + 1.645)}, age="age", side=side).table
    assert (len(table["n"]) <= 2) if count == 1 else (len(table["n"]) >= count)


def test_whole_ages_get_whole_edges_and_the_oldest_is_inside():
    age = np.arange(800) % 16 + 2
    table = study({"age": age, "x": np.exp(age / 8 + 0.1 * Z)}, age="age").table
    assert table["age_from"].tolist() == list(range(2, 18))
    assert (table["age_to"][-1], set(table["n"]), set(table["status"])) == (18, {50}, {"OK"})
    curves = qq.reference_curves(np.exp(age / 8 + 0.1 * Z), age)
    assert_allclose(table["upper"], curves.at(np.arange(2.0, 18)).upper)


def test_a_steep_infancy_is_cut_at_tenths_and_later_years_at_halves():
    age = np.linspace(0.001, 5.999, 4000)
    x = np.exp(-np.log(age + 0.3) + 0.15 * shuffled(scores(4000)))
    edges = study({"age": age, "x": x}, age="age").table["age_from"]
    assert {0, 0.1, 0.2} <= set(edges)
    assert (edges[edges >= 5] * 2 % 1 == 0).all()
    assert len(edges) < 40


def test_a_cell_is_cut_only_where_it_is_steep_and_holds_two_bins_of_subjects():
    age = np.linspace(0.01, 19.99, 700)
    edges = study({"age": age, "x": np.exp(age / 4 + 0.1 * Z[:700])}, age="age").table["age_from"]
    assert (edges % 1 == 0).all()

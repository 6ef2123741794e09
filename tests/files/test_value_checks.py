"""Each check on an analyte's values, just inside and just outside its rule."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from qqarray.files.checks import codes, piles, values as clusters
from qqarray.files.checks.value_profile import ValueProfile
from tests.files.tables_to_read import checks, csv, read, results, rows_of
from tests.outcomes import scores

pytestmark = pytest.mark.usefixtures("quiet_numpy")


def evenly(low, high, n, decimals=2):
    return np.linspace(low, high, n).round(decimals).tolist()


def found(values, **options):
    return checks(read(csv(rows_of(Result=values)), **options))


def kinds(values, **options):
    return [each.kind for each in found(values, **options)]


def profile(*columns):
    x = pd.DataFrame(dict(enumerate(map(pd.Series, columns))), dtype=float).to_numpy()
    return ValueProfile(x, np.full((2, len(columns)), np.nan))


@given(st.lists(st.lists(st.integers(0, 5), min_size=1, max_size=12), min_size=1, max_size=4))
def test_a_profile_counts_each_analytes_distinct_values(columns):
    data = profile(*columns)
    for row, column in enumerate(columns):
        sample, (distinct, counts) = data.sample(row, ""), np.unique(column, return_counts=True)
        assert (sample.distinct.tolist(), sample.counts.tolist()) == (list(distinct), list(counts))
        assert (data.lowest[row], data.highest[row]) == (min(column), max(column))


BODY = evenly(100, 120, 101)
NINES = [99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 9999999]
REFUSALS = [777, 888, 997, 998, 7777, 8888, 9998, 77777, 88888]


def test_the_codes_are_runs_of_one_digit_and_small_negative_numbers():
    known = [0, 9.99, *range(-9, 0), -66, -77, -88, *NINES, *REFUSALS]
    assert codes.is_code(np.array([*known, *(-code for code in NINES + REFUSALS)])).all()
    assert not codes.is_code(np.array([1, 9, -10, 66, 77, 100, 1000, 1e8, -1e8])).any()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([999, *BODY], [999]),
        ([99, *evenly(1, 2, 50)], []),
        ([99, 99, *evenly(1, 2, 50)], [99]),
        ([0, *BODY], []),
        ([0, 0, *BODY], [0]),
        ([-1, *BODY], [-1]),
        ([-9, -9, -8, -7, -1, *BODY], [-9, -8, -7, -1]),
        ([-9, -9, 999, 999, *BODY], [-9, 999]),
        # Copies must lie further out than the median lies in, and a lone code five times as far.
        ([999, 999, *evenly(0.5, 660, 101)], [999]),
        ([999, 999, *evenly(0.5, 670, 101)], []),
        ([999, *evenly(0.5, 280, 101)], [999]),
        ([999, *evenly(0.5, 290, 101)], []),
        ([0, 0, *evenly(11, 31, 101)], [0]),
        ([0, 0, *evenly(9, 29, 101)], []),
        # A negative number among positive results needs less.
        ([-1, -1, *evenly(0.1, 10.1, 101)], [-1]),
        ([-2, *evenly(0.1, 10.1, 101)], [-2]),
        ([-1, *evenly(0.1, 15.1, 301)], []),
        ([-9, -9, *evenly(-1, 1, 101)], [-9]),
        ([-5, -5, *evenly(-1, 1, 101)], []),
        # In steps of the rounding: 3.5, or 10 beside a score of a few values.
        ([-3, -3, *[1, 2, 3, 4, 5] * 9], [-3]),
        ([-2, -2, *[1, 2, 3, 4, 5] * 9], []),
        ([-9, -9, *[1, 2, 3, 4] * 9], []),
        ([-9, -9, *[2, 3, 4, 5] * 9], [-9]),
    ],
)
def test_a_code_at_either_end_lies_far_from_the_results(values, expected):
    data = profile(values)
    looked = codes.CODES_AT_THE_ENDS.look(data.sample(0, "x"))
    assert [about.item() for _, about in looked] == expected
    assert codes.CODES_AT_THE_ENDS.screen(data)[0] or not expected


@pytest.mark.parametrize(
    ("code", "answers"),
    [
        (-66, [{"missing": -66}]),
        (777, [{"missing": 777}]),
        (-9, [{"missing": {"x": -9}}]),
        (99, [{"missing": {"x": 99}}]),
        (0, [{"missing": {"x": 0}}, {"lod": {"x": 0.5}}]),
    ],
)
def test_a_small_code_is_offered_for_its_own_analyte_alone(code, answers):
    finding, _ = codes.code_finding(profile([-3, 0, 0.5, 2]).sample(0, "x"), code)
    assert [each.options for each in finding.answers] == answers


@pytest.mark.parametrize(
    ("code", "copies", "near", "is_code"),
    [(999, 4, 1, True), (9999, 4, 1, True), (999, 3, 0, False), (999, 4, 2, False)],
)
def test_999_amid_results_needs_four_copies_and_over_twice_its_neighbours(
    code, copies, near, is_code
):
    others = [*np.linspace(0.5, 0.96, 30), *np.linspace(1.04, 1.5, 30), *[0.975, 1.025][:near]]
    values = [code] * copies + (code * np.array(others)).round(1).tolist()
    assert kinds(values) == ["missing_code"] * is_code


@pytest.mark.parametrize(
    ("others", "days", "detail"),
    [
        (evenly(3, 5, 20), [45355, 45356], "45355 is 2024-03-04"),
        (evenly(3, 5, 20), [12875, 14977, 18264, 45355], "12875 is 1935-04-01"),
        ([], list(range(45300, 45600, 15)), "45300 is 2024-01-09"),
        (evenly(3, 5, 20), [44600, 45000, 45355], None),
        (evenly(3, 5, 20), [30003], None),
        (evenly(3, 5, 20), [45355.5, 45356], None),
        (evenly(3, 5, 20), [1000, 45355], None),
        (evenly(3, 5, 20), [60001], None),
        (evenly(100, 120, 20), [45355], None),
    ],
)
def test_day_numbers_are_of_recent_years_or_first_days_of_months(others, days, detail):
    said = [each.detail.partition(";")[0] for each in found(others + days) if each.kind == "dates"]
    assert said == [detail] * bool(detail)


def test_the_chance_of_a_pile_is_binomial_over_its_twelve_neighbours():
    rows = np.array([[0.0] * 4 + [*np.arange(3, 23)], [0.0] * 14 + [*np.arange(3, 8, 0.5)]])
    chance, step = piles._chance_of_pile(rows, np.array([4, 14]), np.array([24, 24]))
    # The neighbours run from 3 to 14, and from 3 to 7.5, each with its own step.
    expected = [
        stats.binom.logpmf(4, 16, 1 / 13) + 16 * np.log(13 / 15),
        stats.binom.logpmf(14, 24, 0.5 / 5.5) + 24 * np.log(5.5 / 8),
    ]
    assert (chance.tolist(), step.tolist()) == (pytest.approx(expected), [1, 0.5])


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([0, 0, 0, 1.5, 2.5, 1.25], 0.1),
        ([10, 20, 1, 2], 10),
        ([5000, 70_000], 1000),
        ([1 / 3e4], 1e-8),
    ],
)
def test_the_usual_step_is_that_of_half_the_values_that_are_not_zero(values, step):
    assert piles._usual_step(np.array(values)) == pytest.approx(step)


STEPS = evenly(1, 1.99, 100)


@pytest.mark.parametrize(
    ("values", "detail"),
    [
        ([0.5] * 3 + STEPS, "3 results are 0.5 and the next is 1,"),
        ([0.5] * 2 + STEPS, None),
        # Half the limit, or the limit over √2, is suspected sooner than any other number.
        ([0.7] * 3 + STEPS, "3 results are 0.7 and the next is 1,"),
        ([0.8] * 3 + STEPS, None),
        ([0.8] * 5 + STEPS, "5 results are 0.8 and the next is 1,"),
        ([2.5] * 4 + STEPS, "4 results are 2.5 and the next is 1.99,"),
        ([3.9] * 3 + STEPS, None),
        ([0.5] * 3 + evenly(1, 3.99, 300), None),
        # With no gap, a pile must stand over its neighbours.
        ([0.99] * 20 + STEPS, "20 results are 0.99 and the next is 1,"),
        ([0.99] * 20 + STEPS + [1.99] * 13, None),
        ([0.99] * 30 + STEPS[:15], "30 results are 0.99"),
        ([0.99] * 30 + STEPS[:14], None),
        ([0.97] * 30 + STEPS[:5], "30 results are 0.97"),
        ([0.98] * 30 + STEPS[:5], None),
        ([0.5] * 30 + STEPS[:4], None),
        # True zeros are followed by ever smaller results.
        ([0] * 30 + evenly(0.03, 1.02, 100), "30 results are 0 and the next is 0.03,"),
        ([0] * 30 + evenly(0.02, 1.01, 100), None),
        ([0] * 30 + [0.03, *evenly(0.2, 1.19, 100)], None),
    ],
)
def test_a_pile_at_either_end(values, detail):
    said = [each.detail for each in found(values) if "results are a pile" in each.sentence]
    said = [each for each in said if not each.startswith("14 results are 1.99")]
    assert [each[: len(detail or "")] for each in said] == [detail] * bool(detail)


def test_a_pile_at_a_limit_that_was_given_is_no_doubt():
    values = [0.5] * 9 + STEPS + [2.5] * 9
    assert [each.answers[0].options for each in found(values)] == [
        {"lod": {"Result": 1}},
        {"uloq": {"Result": 1.99}},
    ]
    assert [len(found(values, **given)) for given in [{"lod": 0.5}, {"uloq": 2.5}]] == [1, 1]
    assert len(found(values, lod=0.4, uloq=2.6)) == 2


@pytest.mark.parametrize(("highest", "kind"), [(998.8, "pile"), (997.5, "missing_code")])
def test_a_pile_on_a_code_is_a_code_if_it_lies_over_ten_steps_out(highest, kind):
    assert kinds([999] * 30 + evenly(highest - 9.9, highest, 100, 1)) == [kind]


@pytest.mark.parametrize(
    ("values", "is_pile"),
    [
        ([1.5] * 16 + evenly(1, 2.49, 150), True),
        ([1.5] * 15 + evenly(1, 2.49, 150), False),
        ([1.5] * 19 + [1.8] * 4 + STEPS, True),
        ([1.5] * 19 + [1.8] * 5 + STEPS, False),
        ([1.07] * 20 + STEPS[:15], True),
        ([1.07] * 20 + STEPS[:14], False),
        ([0] * 20 + evenly(-0.5, 0.49, 100), False),
        ([-0.03] * 20 + evenly(-0.5, 0.49, 100), False),
        ([-0.04] * 20 + evenly(-0.5, 0.49, 100), True),
    ],
)
def test_a_lone_pile_inside_is_a_tenth_of_all_and_four_times_any_other(values, is_pile):
    said = [each.sentence for each in found(values)]
    assert any(each.startswith("Many results share one value") for each in said) == is_pile


WIDE = evenly(0.1, 4, 391)


@pytest.mark.parametrize(
    ("values", "options", "limit"),
    [
        ([0.25] * 15 + [0.5] * 15 + WIDE, {}, 0.51),
        ([0.25] * 15 + [0.5] * 15 + [0.75] * 15 + WIDE, {}, 0.76),
        ([0.25] * 15 + [0.5] * 15 + [0.75] * 15 + [1] * 15 + WIDE, {}, None),
        ([0.25] * 7 + WIDE, {}, None),
        ([1.15] * 15 + WIDE, {}, 1.16),
        ([1.25] * 15 + WIDE, {}, None),
        ([0.25] * 15 + [2.5] * 15 + WIDE, {}, None),
        ([0.25] * 15 + WIDE, {"lod": 0.2}, 0.26),
    ],
)
def test_up_to_three_low_piles_may_stand_for_several_limits(values, options, limit):
    said = [each.answers[0].options for each in found(values, **options)]
    assert said == [{"lod": {"Result": limit}}] * bool(limit)


def two(ratio, lower=30, upper=30, width=1.1, between=0):
    """Each cluster's outer deciles are `width` apart, and the inner ones of the two `ratio`."""
    low, high = (width ** np.linspace(-9 / 8, 1 / 8, n) for n in [lower, upper])
    return [*low, *[ratio**0.3] * between, *(ratio * width * high)]


@pytest.mark.parametrize(
    ("values", "size"),
    [
        (two(2.55), 30),
        (two(2.45), 0),
        (two(2**1.52, width=2), 30),
        (two(2**1.48, width=2), 0),
        (two(9, 5, 60), 5),
        (two(9, 60, 5), 60),
        (two(9, 4, 60), 0),
        (two(9, 6, 294), 6),
        (two(9, 6, 295), 0),
        (two(99, 200, 40, between=4), 204),
        (two(99, 200, 40, between=8), 0),
    ],
)
def test_two_clusters_are_far_apart_large_enough_and_have_few_results_between(values, size):
    data = profile(values)
    lower = clusters._lower_cluster(data.rows, data.n[:, None]).item()
    assert lower == size
    assert clusters._has_two_clusters(data)[0] == (size != 0)


def test_a_short_column_beside_a_very_long_one_is_still_looked_at():
    long = np.exp(0.1 * scores(30_000))
    data = profile(two(9, 6, 6), np.r_[long[::2], 9 * long[::2]], long)
    assert clusters._has_two_clusters(data).tolist() == [True, True, False]


def test_a_cluster_has_three_values_at_least():
    lower = evenly(1, 1.2, 30, 3)
    assert "two_clusters" in kinds(lower + [10.1, 10.2, 10.3] * 2)
    assert "two_clusters" not in kinds(lower + [10.1, 10.2] * 3)


@pytest.mark.parametrize(
    ("wrong", "is_explained"),
    [([0, 1, 2, 30, 31, 32], True), ([0, 1, 2, 3], False), ([30, 31, 32, 33], False)],
)
def test_groups_explain_clusters_if_they_hold_nine_tenths_of_each(wrong, is_explained):
    group = np.where((np.arange(60) < 30) ^ np.isin(np.arange(60), wrong), "a", "b")
    panel = read(csv(rows_of(g=group, x=np.round(two(9), 4))), labels={"by": ["g"]})
    assert (checks(panel) == []) == is_explained


def test_a_finding_names_its_first_five_subjects():
    ids, values = [f"S{k}" for k in range(107)], [-999] * 6 + BODY
    (six,) = checks(read(csv(rows_of(id=ids, x=values))))
    assert six.detail == "see rows 2, 3, 4, 5, 6 and 1 more (S0, S1, S2, S3, S4, ...)"
    assert six.file_rows.tolist() == [2, 3, 4, 5, 6, 7]
    (five,) = checks(read(pd.DataFrame({"x": values[1:]})))
    assert five.detail.endswith("(index 0, index 1, index 2, index 3, index 4)")


@pytest.mark.parametrize(("n", "expected"), [(8, []), (9, ["missing_code"])])
def test_values_are_judged_from_ten_results(n, expected):
    assert kinds([-999, *BODY[:n]]) == expected


@pytest.mark.parametrize(
    ("cells", "is_flag"),
    [
        (["118 hoch", "130 hoch"], True),
        (["102 tief", "90 tief"], True),
        (["117 hoch", "130 hoch"], False),
        (["130 hoch", "130 hoch"], False),
        (["130 hoch", "131 hoch"] * 3, False),
        (["130 hoch", "131 hoch", "132 hoch"] * 2, True),
        (["460 hoch", "470 hoch"], True),
        (["470 hoch", "480 hoch"], False),
        (["20 tief", "26 tief"], True),
        (["20 tief", "25 tief"], False),
        (["130 haemolysed", "131 haemolysed"], False),
    ],
)
def test_an_unknown_word_is_a_flag_beside_various_numbers_in_the_outer_tenths(cells, is_flag):
    panel = read(csv(rows_of(x=BODY + cells)))
    assert results(panel, "x").present.sum() == 101 + len(cells) * is_flag
    assert bool(checks(panel)) != is_flag


@pytest.mark.parametrize(
    ("cells", "n", "opening"),
    [
        (["QNS"] * 10, 100, None),
        (["QNS"] * 11, 100, '"QNS" may stand for a result.'),
        (["QNS"], 5, None),
        (["QNS"] * 2, 5, '"QNS" may stand'),
        (["low?", "see note", "see note"], 100, '"see note" may stand'),
        (["#DIV/0!"], 100, "The sheet has errors"),
        (["04-Mar"], 100, "A spreadsheet seems"),
        (["1 or 2"], 100, "Some results have text"),
    ],
)
def test_text_is_a_check_unless_it_is_a_few_known_failures(cells, n, opening):
    ids = [f"S{k}" for k in range(n + len(cells))]
    said = [each.sentence for each in checks(read(csv(rows_of(id=ids, x=BODY[:n] + cells))))]
    assert [each[: len(opening or "")] for each in said] == [opening] * bool(opening)


@pytest.mark.parametrize(
    ("values", "is_doubted"),
    [
        ([*evenly(1, 3.9, 10), "ND"], True),
        ([*evenly(1, 4, 10), "ND"], False),
        ([*evenly(0.1, 0.39, 10), "n.d."], True),
        ([*evenly(1, 3.9, 9), "ND"], False),
        ([*evenly(1, 3.9, 10), *["ND"] * 11], False),
        ([*evenly(1, 3.9, 10), "<LOD"], False),
    ],
)
def test_nd_may_mean_not_done_where_the_results_span_under_fourfold(values, is_doubted):
    said = [each.sentence[:6] for each in found(values)]
    assert said == ["ND was"] * is_doubted

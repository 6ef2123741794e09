"""Each check of a study, just inside and just outside the rule that the manual gives for it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import qqarray as qq
from qqarray.core.base.observations import CensoredData
from qqarray.study.findings import mixed_groups, repeats, structure
from qqarray.study.select.samples import Batch
from tests.outcomes import PAPER, outcome, scores, shuffled, sodium, study


def told(found, *kinds):
    return [(each.kind, *each.details) for each in found.findings if each.kind in kinds]


def two_groups(area, own, rest):
    """The first group lies higher, with this area under the ROC curve."""
    shift = np.sqrt(2) * stats.norm.ppf(area)
    x = 50 + np.r_[scores(own) + shift, scores(rest)]
    order = shuffled(np.arange(own + rest))
    return {"site": np.repeat(["a", "b"], [own, rest])[order], "x": x[order]}


@pytest.mark.parametrize(
    ("area", "own", "rest", "expected"),
    [
        (0.975, 100, 300, [("mixed_groups", '"a" is higher')]),
        (0.025, 100, 300, [("mixed_groups", '"a" is lower')]),
        (0.975, 300, 100, [("mixed_groups", '"b" is lower')]),
        (0.965, 100, 300, [("may_split", '"a" is higher')]),
        (0.76, 80, 320, [("may_split", '"a" is higher')]),
        (0.74, 80, 320, []),
        (0.9, 79, 321, []),
        (0.98, 20, 380, [("mixed_groups", '"a" is higher')]),
        (0.98, 19, 381, []),
        # Mann and Whitney's z is 3.8 and 3.6.
        (0.85, 20, 21, [("may_split", '"a" is higher')]),
        (0.825, 20, 21, []),
    ],
)
def test_groups_by_their_overlap_and_their_share(area, own, rest, expected):
    found = told(study(two_groups(area, own, rest), **PAPER), "mixed_groups", "may_split")
    assert found == expected


@pytest.mark.parametrize(("spread", "is_mixed"), [(40, True), (6, False)])
def test_a_level_may_lie_on_both_sides_of_the_rest(spread, is_mixed):
    x = 500 + np.r_[spread * scores(60), scores(200)]
    found = study({"fluid": np.repeat(["urine", "serum"], [60, 200]), "x": x}, **PAPER)
    expected = [("mixed_groups", '"urine" lies on both sides of the rest')]
    assert told(found, "mixed_groups") == (expected if is_mixed else [])


def test_the_share_outside_counts_pairs():
    rng = np.random.default_rng(0)
    ranks, is_own = rng.random((3, 40)), rng.random((3, 40)) < 0.3
    ranks[:, :4] = np.nan
    for row, own, found in zip(
        ranks, is_own, mixed_groups._share_outside(ranks, is_own), strict=True
    ):
        own, other = row[4:][own[4:]], row[4:][~own[4:]]
        distance = np.abs(own - other.mean())[:, None], np.abs(other - other.mean())
        assert found == pytest.approx(np.mean(np.greater(*distance)))


@pytest.mark.parametrize(("gap", "is_a_cut"), [(6, True), (6.1, False)])
def test_groups_meet_if_the_gap_is_within_three_of_the_closer_ones_spacings(gap, is_a_cut):
    lower = [-99, -8, -7, -6, -1, 0]
    ordered = np.array([[*lower, *(gap + np.array([0, 5, 10, 15, 20, 99]))]])
    assert mixed_groups._is_a_cut(ordered, np.array([6])).tolist() == [is_a_cut]
    assert mixed_groups._is_a_cut(-ordered[:, ::-1], np.array([6])).tolist() == [is_a_cut]


def test_censored_results_rank_beyond_all_others():
    x = np.array([5.0, 1, 3, 2, np.nan])[:, None]
    results = CensoredData(x, x == 5, x == 1)
    found = structure.ranked(Batch(np.array([0]), results, np.arange(5)[:, None]))
    assert (found.places[0].tolist(), found.n.tolist()) == ([0, 3, 2, 1, 4], [4])


def test_likeness_counts_its_levels_and_weighs_analytes_by_their_fourth_root():
    rng = np.random.default_rng(0)
    level = np.arange(50).repeat(3)
    z = rng.normal(size=50)[level] + rng.normal(size=150)

    def of(analytes):
        sample = np.arange(analytes).repeat(150)
        results = structure.Scores(np.tile(z, analytes), sample, sample, sample)
        return structure.likeness(results, np.tile(level, analytes))

    means = z.reshape(50, 3).mean(axis=1)
    within = z.reshape(50, 3).var(axis=1, ddof=1).mean()
    between = np.mean(np.diff(means) ** 2) / 2 - within / 3
    r = between / (between + within)
    assert of(1) == pytest.approx((r, 10 * r, 50, 3))
    assert of(4).evidence == pytest.approx(10 * r * np.sqrt(2))
    assert of(16) == pytest.approx((r, 10 * r * np.sqrt(3), 50, 3))


@pytest.mark.parametrize(
    ("change", "are_subjects"),
    [
        ({}, True),
        ({"correlation": 0.49}, False),
        ({"evidence": 3.4}, False),
        ({"levels": 7.9}, False),
        ({"size": 1.09}, False),
        ({"size": 16}, True),
        ({"size": 16.1}, False),
    ],
)
def test_subjects_are_many_small_levels_whose_results_are_alike(change, are_subjects):
    assert (
        repeats._are_subjects(structure.Likeness(0.5, 3.5, 8, 1.1)._replace(**change))
        == are_subjects
    )


def test_the_three_likeliest_columns_are_offered_as_ids():
    rng = np.random.default_rng(0)
    who = np.arange(60).repeat(3)
    x = 50 + rng.normal(size=60)[who] + 0.1 * rng.normal(size=180)
    data = {"x": x}
    for wrong, name in zip([24, 0, 12, 36], ["qa", "qb", "qc", "qd"], strict=True):
        labels = who.copy()
        labels[: 3 * wrong // 2 : 3] = np.roll(labels[: 3 * wrong // 2 : 3], 1)
        data[name] = [f"{chr(97 + k % 26)}{chr(97 + k // 26)}z" for k in labels]
    (finding,) = (each for each in study(data, **PAPER).findings if each.kind == "repeats")
    assert [each.options["id_column"] for each in finding.answers] == ["qb", "qc", "qa"]
    assert finding.details == ["180 results from 60 subjects"]
    assert finding.sentence.startswith("Rows with the same qb ")


@pytest.mark.parametrize(("extra", "status"), [(11, "OK"), (12, "CHECK_DATA")])
def test_repeats_are_a_check_from_a_tenth_of_the_sample(extra, status):
    ids = [f"S{k}" for k in [*range(120 - extra), *range(extra)]]
    x = sodium(120 - extra)
    found = outcome("verify", {"id": ids, "Na": np.r_[x, x[:extra]]}, limits={"Na": (0, 999)})
    assert found.table["status"].tolist() == [status]
    assert told(found, "repeats")[0][1].startswith(f"120 results from {120 - extra} subjects, 2 of")


@pytest.mark.parametrize(("most", "status"), [(3, "OK"), (4, "CHECK_DATA")])
def test_one_subject_is_a_check_once_its_repeats_could_fill_a_tail(most, status):
    ids = [f"S{k}" for k in range(120 - most)] + ["T"] * most
    found = outcome("verify", {"id": ids, "Na": sodium()}, limits={"Na": (0, 999)})
    assert found.table["status"].tolist() == [status]
    assert f"{most} of them from T" in found.table["note"][0]


@pytest.mark.parametrize(("own", "is_bad"), [(4, False), (5, True)])
def test_a_bad_sample_is_extreme_in_five_analytes_or_more(own, is_bad):
    data = {f"x{k}": sodium(seed=k) for k in range(6)}
    for k, values in enumerate(data.values()):
        values[0 if k < own else k] = 1400
    found = study(data, **PAPER)
    said = [each.sentence for each in found.findings if each.kind == "bad_sample"]
    assert said == ["index 0 is extreme in 5 of 6 analytes, far more than chance allows."] * is_bad
    assert len(told(found, "gross_error")[0]) - 1 == 6 - 5 * is_bad


@pytest.mark.parametrize(("others", "is_bad"), [(18, True), (19, False)])
def test_a_bad_sample_is_beyond_poissons_chance_of_one_study_in_10_000(others, is_bad):
    assert (120 * stats.poisson.sf(4, (others + 1) / 119) < 1e-4) == is_bad
    data = {f"x{k}": sodium(seed=k) for k in range(5 + others)}
    for k, values in enumerate(data.values()):
        values[max(k - 4, 0)] = 1400
    assert bool(told(study(data, **PAPER), "bad_sample")) == is_bad


def test_a_factor_is_named_only_on_rows_that_need_separate_intervals():
    male, old = np.repeat([0, 0, 1, 1], 120), np.repeat([0, 1, 0, 1], 120)
    z = np.tile(scores(120), 4)
    data = {
        "sex": np.where(male, "M", "F"),
        "age": 30 + 30 * old,
        "a": z + 2 * male,
        "b": z + 2 * old,
    }
    found = study(data, by="sex", age="age", age_bands=[18, 50, 80], pool=True, **PAPER)
    advice = {
        each.sentence: each.rows.tolist() for each in found.findings if each.kind == "partition"
    }
    assert advice == {
        "The groups need separate intervals, by sex but not by age.": [0, 1, 2, 3],
        "The groups need separate intervals, by age but not by sex.": [6, 7, 8, 9],
        "The groups can share one interval.": [10, 11],
    }


@pytest.mark.parametrize(("groups", "is_tested"), [(40, True), (41, False)])
def test_groups_are_compared_up_to_40(groups, is_tested):
    data = {"g": np.repeat([f"g{k}" for k in range(groups)], 10), "x": sodium(10 * groups)}
    found = study(data, by="g", **PAPER)
    assert any(found.table["partition"]) == is_tested
    assert any("over 40 groups" in note for note in found.notes) != is_tested


@pytest.mark.parametrize(("side", "verdict"), [("lower", "combine"), ("upper", "separate")])
def test_lahtis_rule_looks_only_at_the_side_that_is_wanted(side, verdict):
    z = scores(400)
    data = {"g": np.repeat(["a", "b"], 400), "x": 9 + np.r_[z, np.where(z > 0, 2 * z, z)]}
    found = study(data, by="g", side=side, **PAPER).table
    assert found["partition_lahti"][1] == verdict
    assert np.isnan(
        found["partition_share_above" if side == "lower" else "partition_share_below"]
    ).all()


@pytest.mark.parametrize(
    ("in_use", "agreement", "words"),
    [
        ((136, 144), "within", None),
        ((120, 139.4), "outside", "though its CI reaches it"),
        ((120, 130), "outside", "as is its whole CI"),
        ((120, 160), "outside", "as is its whole CI"),
    ],
)
def test_a_limit_differs_clearly_only_if_its_whole_ci_does(in_use, agreement, words):
    found = study({"Na": sodium(20)}, limits={"Na": in_use}, **PAPER)
    assert found.table["upper_agreement"].tolist() == [agreement]
    said = [f.sentence for f in found.findings if f.sentence.startswith("The upper limit is out")]
    assert [each.endswith(f"{words}.") for each in said] == [True] * bool(words)


def test_a_row_without_limits_in_use_says_so():
    found = study({"a": sodium(), "b": sodium(seed=1)}, limits={"a": (0, 144)}, **PAPER)
    assert [each.rows.tolist() for each in found.findings if each.kind == "not_compared"] == [[1]]


@pytest.mark.parametrize(
    ("value", "limits", "is_doubted"),
    [(-9, (1, 5), True), (-9.5, (1, 5), False), (0, (1, 5), False), (-9, (0, 5), False)],
)
def test_a_negative_whole_number_under_positive_limits_may_be_a_code(value, limits, is_doubted):
    scored = qq.score(pd.DataFrame({"K": [value, 3.5]}), {"K": limits})
    assert scored["status"].tolist() == ["CHECK_DATA" if is_doubted else "OK", "OK"]


def test_quantiles_that_rest_on_an_unknown_limit_are_bounds_at_the_nearest_result():
    cells = ["ND", "ND", 0.25, 0.5, 0.75, 1.5, 2.5, ">ULOQ", ">ULOQ"]
    found = study({"x": cells}, **PAPER).descriptives
    names = ["min", "q1", "median", "q3", "max"]
    assert_allclose([found[name][0] for name in names], [0.25, 0.25, 0.75, 2.5, 2.5])
    assert [found[f"{name}_qualifier"][0] for name in names] == ["<", "", "", "", ">"]

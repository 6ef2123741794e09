"""where, age bands, drop, outliers and repeats give what the same steps give in pandas."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import qqarray as qq
from qqarray.common.errors import InputError
from qqarray.study.select import samples
from qqarray.tables import carry_out
from tests.outcomes import scores

QUICK = {"model": "normal", "inference": "published"}


def cohort(seed=0, n=400):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "SubjectID": [f"S{i:03d}" for i in range(n)],
            "kind": rng.choice(["0=donor", "1=patient", "staff"], n, p=[0.8, 0.1, 0.1]),
            "sex": rng.choice(["F", "M"], n),
            "age": rng.integers(10, 80, n),
            "ALT": np.exp(3 + 0.3 * rng.standard_t(5, n)).round(1),
            "K": rng.normal(4.2, 0.3, n).round(2),
        },
        index=np.arange(n) * 10 + 5,
    )
    frame.loc[frame.index[::17], "K"] = np.nan
    return frame


FRAME = cohort()


def without_horns_outliers(x):
    y = stats.boxcox(x)[0]
    first, third = np.quantile(y, [0.25, 0.75])
    return x[np.abs(y - (first + third) / 2) <= 2 * (third - first)]


@settings(max_examples=4)
@given(st.integers(0, 999), st.booleans())
def test_a_whole_study_is_the_same_steps_in_pandas(seed, is_long):
    frame, options = cohort(seed), {"columns": "ALT"}
    data = frame
    if is_long:
        data = frame.melt(["SubjectID", "kind", "sex", "age"]).sample(frac=1, random_state=0)
        options |= {"analyte_column": "variable", "value_column": "value"}
    options |= {"where": "kind=0=donor", "by": "sex", "age": "age", "age_bands": [18, 40, 65]}
    table = qq.reference_table(data, pool=True, outliers="horn", **options, **QUICK)
    assert table["sex"].tolist() == ["F", "F", "M", "M", "(all)", "(all)"]
    assert table["age_from"].tolist() == [18, 40] * 3
    assert list(table.columns[-6:-3]) == ["age_from", "age_to", "age_column"]
    assert set(table["format_version"]) == {2}
    donors = frame[frame["kind"] == "0=donor"]
    for row in table.itertuples():
        band = donors[(donors["age"] >= row.age_from) & (donors["age"] < row.age_to)]
        whole = band["ALT"][(band["sex"] == row.sex) | (row.sex == "(all)")]
        x = without_horns_outliers(whole)
        assert (row.n, row.n_excluded, row.n_missing) == (len(x), len(whole) - len(x), 0)
        assert row.upper == pytest.approx(x.mean() + stats.norm.ppf(0.975) * x.std())
        assert all(
            name in row.excluded for name in frame["SubjectID"][whole.index.difference(x.index)]
        )


@pytest.mark.parametrize(
    ("where", "query"),
    [
        (["age>=18", "age < 65"], "18 <= age < 65"),
        ("age<=40", "age <= 40"),
        (" AGE > 40.5 ", "age > 40.5"),
        ("sex==f", "sex == 'F'"),
        ("kind != staff", "kind != 'staff'"),
        ("kind='0=donor|staff'", "kind != '1=patient'"),
        ("kind!=staff | 1=patient", "kind == '0=donor'"),
        ("age=20.0|21|22|23", "20 <= age <= 23"),
        ("K>4", "K > 4"),
        ("K=", "K != K"),
    ],
)
def test_where_keeps_the_rows_that_pandas_does(where, query):
    row = qq.reference_table(FRAME, where=where, columns="ALT", **QUICK).iloc[0]
    kept = FRAME.query(query)["ALT"]
    assert row["n"] == len(kept)
    assert (row["lower"] + row["upper"]) / 2 == pytest.approx(kept.mean())


def test_where_takes_dates_decimal_commas_censored_cells_and_signs_in_names():
    lines = ["drawn;CRP;a>b;x", "2024-01-31 08:00;<0,5;1;1", "2024-02-01 09:30;2,5;1;2"]
    lines += ["2024-02-02 10:00;>20;0;3", "2024-02-03 10:00;<5;0;4", "?;;0;5"]

    def kept(where):
        study = carry_out("fit", io.StringIO("\n".join(lines)), {"where": where, "columns": "x"})
        return study.results(0).values.tolist(), [count for count, _ in study.rows_left_out]

    assert kept("drawn<=2024-02-01") == ([1, 2], [2, 1])
    assert kept("drawn>2024-02-01T09:00") == ([2, 3, 4], [1, 1])
    assert kept("CRP<3") == ([1, 2], [1, 2])
    assert kept("CRP=2,5") == ([2], [4])
    assert kept("a>b=1") == ([1, 2], [3])


def test_a_column_held_to_a_value_is_no_analyte_and_a_truncated_one_says_so():
    frame = FRAME[["ALT", "age"]].assign(pregnant=[0, 0, 0, 1] * 100)
    table = qq.reference_table(frame, where=["pregnant=0", "age>=18"], **QUICK)
    assert table["analyte"].tolist() == ["ALT", "age"]
    assert ["picked by age>=18" in note for note in table["note"]] == [False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "agee>3"}, 'no column "agee". Did you mean "age"'),
        ({"where": "kind=donor"}, 'no row matches; kind holds .*"0=donor"'),
        ({"where": "age>200"}, "no row matches; age runs from 10 to 79"),
        ({"where": ["age>50", "age<20"]}, "age<20.*those before it"),
        ({"where": "age"}, "give a column, one of"),
        ({"where": "age>18 and sex=F"}, "each condition by itself"),
        ({"where": "age>__import__('os').getpid()"}, "is no number"),
        ({"where": "len(sex)=1"}, "no column"),
        ({"age": "age", "age_bands": "18,65,40"}, "overlap"),
        ({"age": "age", "age_bands": "18-45,40-65"}, "overlap"),
        ({"age": "age", "age_bands": [18, 18, 40]}, "overlap"),
        ({"age": "age", "age_bands": "18-39,40-64"}, "gap from 39 to 40"),
        ({"age": "age", "age_bands": [18]}, "two or more edges"),
        ({"age": "age", "age_bands": "young,old"}, "two or more edges"),
        ({"age": "age", "age_bands": [90, 100]}, "no row is in a band"),
        ({"age": "sex", "age_bands": [18, 40]}, "holds no numbers"),
        ({"age": "age,K", "age_bands": [18, 40]}, "takes one column"),
        ({"age": "age", "age_bands": [18, np.nan]}, "two or more edges"),
        ({"age_bands": [18, 40]}, "needs age"),
        ({"age": "age", "outliers": "horn"}, "no account of age"),
        ({"pool": True}, "needs groups"),
        ({"model": "indirect", "outliers": "horn"}, "whole tails"),
        ({"drop": "S999"}, 'ID "S999"'),
        ({"drop": 7}, 'ID "7"'),
    ],
)
def test_a_wrong_selection_is_one_line_that_names_the_cause(options, message):
    with pytest.raises(InputError, match=message) as caught:
        qq.reference_table(FRAME, **options)
    assert "\n" not in str(caught.value)
    assert "--" not in str(caught.value)


def test_a_band_holds_its_lower_edge_and_not_its_upper():
    ages = [17.9, 18, 39.9, 40, 64, 65, ">89", "<1", "", "adult"]
    frame = pd.DataFrame({"age": ages, "x": np.arange(10.0)})
    study = carry_out("fit", frame, {"age": "age", "age_bands": "18,40,65+"})
    assert [study.results(row).values.tolist() for row in range(3)] == [[1, 2], [3, 4], [5, 6]]
    assert study.rows_left_out == [(2, "age missing or not a number"), (2, "age outside the bands")]


def test_every_row_and_result_is_accounted_for(caplog):
    options = {"where": "kind!=staff", "age": "age", "age_bands": [18, 65], "by": "sex"}
    kept = FRAME.query("kind != 'staff' and 18 <= age < 65")
    gone, kept = kept["SubjectID"][:2].tolist(), kept[2:]
    options |= {"pool": True, "outliers": "horn", "drop": gone, **QUICK}
    study = carry_out("fit", FRAME, options)
    staff = (FRAME["kind"] == "staff").sum()
    assert study.rows_read == 400
    assert [count for count, _ in study.rows_left_out] == [staff, 398 - staff - len(kept), 2]
    assert study.results_read == 2 * len(kept)
    left_out = {reason: count for count, reason in study.results_left_out}
    assert left_out["missing"] == kept["K"].isna().sum()
    assert study.results_used == sum(len(study.results(row).values) for row in [0, 1, 3, 4])
    assert study.results_used == 2 * len(kept) - left_out["missing"] - left_out["outliers by Horn"]
    qq.reference_table(FRAME, **options)
    assert f"Used {len(kept)} of 400 rows" in caplog.text


def test_a_subject_is_named_and_dropped_by_id_or_by_the_frames_index():
    frame = FRAME[["SubjectID", "K"]].fillna(4.2)
    frame.loc[35, "K"] = 43
    for data, name, key in [
        (frame, "S003 at index 35 (43)", "S003"),
        (frame, "S003 at index 35 (43)", "index 35"),
        (frame[["K"]], "index 35 (43)", 35),
        (frame.to_csv(index=False), "S003 (43)", "s003"),
        (frame[["K"]].to_csv(index=False), "row 5 (43)", 5),
    ]:
        before, after, by_rule = (
            qq.reference_table(io.StringIO(data) if isinstance(data, str) else data, **how).iloc[0]
            for how in [{}, {"drop": key}, {"outliers": "dixon"}]
        )
        assert name in before["outliers"].split("|")
        assert "CHECK_DATA" in before["status"]
        assert before["note"].count(name) == 1
        for row in [after, by_rule]:
            assert (row["n"], row["n_excluded"], row["excluded"]) == (399, 1, name)
            assert (row["status"], row["n_missing"]) == ("OK", 0)


def test_one_analyte_can_drop_a_subject_that_the_others_keep():
    options = {"columns": ["ALT", "K"], "analytes": {"K": {"drop": ["S001", "S002"]}}}
    table = qq.reference_table(FRAME, **options, **QUICK)
    assert table["n_excluded"].tolist() == [0, 2]
    assert table["n"].tolist() == [400, FRAME["K"].count() - 2]


@pytest.mark.parametrize("which", ["first", "last"])
@pytest.mark.parametrize("is_long", [False, True])
def test_repeats_keeps_one_result_of_each_analyte_from_each_subject(which, is_long):
    frame = FRAME[["ALT", "K"]].assign(PatientID=np.arange(400) % 150)
    data, options = frame, {}
    if is_long:
        data = frame.melt("PatientID")
        options = {"analyte_column": "variable", "value_column": "value"}
    assert all("CHECK_DATA" in s for s in qq.reference_table(data, **options, **QUICK)["status"])
    table = qq.reference_table(data, repeats=which, **options, **QUICK)
    one_each = frame.groupby("PatientID").agg(which)
    assert_allclose((table["lower"] + table["upper"]) / 2, one_each.mean())
    assert table["n"].tolist() == [150, 150]
    assert not any("CHECK_DATA" in status for status in table["status"])


def test_a_few_repeats_are_flagged_only_if_they_move_a_limit():
    x = 80 + 10 * scores(200)
    frame = pd.DataFrame({"PatientID": [*range(200), *[7] * 8], "mild": [*x, *x[60:140:10]]})
    frame["ill"] = [*x, *np.linspace(112, 119, 8)]
    table = qq.reference_table(frame)
    assert table["status"].tolist() == ["OK", "CHECK_DATA"]
    assert all("208 results from 200 subjects, 9 of them from ID 7" in n for n in table["note"])


def test_ids_that_restart_in_each_group_are_no_repeats():
    frame = pd.DataFrame({"site": np.repeat(["A", "B"], 200), "id": [*range(200)] * 2})
    table = qq.reference_table(frame.assign(K=FRAME["K"].values), by="site", pool=True)
    assert not any("Repeated" in note for note in table["note"])


def test_repeats_needs_ids():
    with pytest.raises(InputError, match="id_column"):
        qq.reference_table(FRAME[["K"]], repeats="first")


def test_many_groups_are_one_batch(monkeypatch):
    from qqarray.study.establish import estimating

    shapes, fit = [], estimating.fit_samples
    monkeypatch.setattr(
        estimating,
        "fit_samples",
        lambda x, *a, **k: shapes.append(x.values.shape) or fit(x, *a, **k),
    )
    x = np.random.default_rng(0).normal(size=(30, 300))
    frame = pd.DataFrame({"site": np.tile(np.arange(300), 30), "x": x.ravel()})
    table = qq.reference_table(frame, by="site", **QUICK)
    assert shapes == [(30, 300)]
    assert_allclose((table["lower"] + table["upper"]) / 2, x.mean(axis=0), atol=1e-12)


@given(st.lists(st.integers(0, 20).map(lambda power: 2**power - 1), max_size=60))
def test_unequal_groups_are_padded_to_twice_their_size_at_most(sizes):
    sizes = np.array(sizes, dtype=int)
    parts = list(samples.like_sized(sizes, 0 * sizes))
    assert sorted(row for part in parts for row in part) == list(range(len(sizes)))
    for part in parts:
        cells = sizes[part].max() * len(part)
        assert cells <= max(2 * sizes[part].sum(), 20_000)
        assert cells <= samples.BATCH_CELLS


def test_descriptive_statistics_are_pandas_and_bounds_where_censored():
    frame = FRAME[["sex", "K", "ALT"]]
    found = carry_out("fit", frame, {"by": "sex", "lod": {"ALT": 19}, **QUICK}).descriptives
    expected = frame.groupby("sex")["K"].describe().drop(columns="count")
    names = ["mean", "sd", "min", "q1", "median", "q3", "max"]
    assert_allclose([found[name][:2] for name in names], expected.T)
    assert np.isnan(found["mean"][2:]).all()
    assert (found["q1"][2], found["q1_qualifier"][2], found["q3_qualifier"][2]) == (19, "<", "")
    assert_allclose(found["q3"][2:], frame.groupby("sex")["ALT"].quantile(0.75))


def test_a_subject_that_where_left_out_may_be_dropped_too():
    women, men = (FRAME["SubjectID"][FRAME["sex"] == sex].iloc[0] for sex in "FM")
    row = qq.reference_table(FRAME, where="sex=F", drop=f"{women}, {men}", columns="ALT").iloc[0]
    assert (row["n"], row["n_excluded"]) == ((FRAME["sex"] == "F").sum() - 1, 1)


def test_a_numeric_id_that_is_not_there_hits_no_other_subject():
    frame = pd.DataFrame({"PatientID": np.arange(1000, 1400), "K": FRAME["K"].values})
    with pytest.raises(InputError, match=r'no row has the ID "7"\. The IDs were taken from "Pat'):
        qq.reference_table(frame, drop=7)
    for name in ["index 7", "row 8", "ID 1007", 1007.0]:
        assert qq.reference_table(frame, drop=name)["excluded"][0].startswith("ID 1007 at index 7")

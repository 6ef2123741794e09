"""The reader's three rules, on generated tables whose right reading is known."""

import io
from typing import NamedTuple

import numpy as np
import pandas as pd
from hypothesis import given, strategies as st
from numpy.testing import assert_array_equal

from tests.files.tables_to_read import doubted, read, results

SEEDS = st.integers(0, 2**32 - 1)
NAMES = ["IL6", "Ferritin", "Lead", "Zinc", "TSH", "Copper"]
# Each kind of flag: its name, and what it holds for a result below the limit and for another.
NAMED_FLAGS = [
    ("{}_flag", "<", ""),
    ("{}_BLQ", 1, 0),
    ("{}Cen", True, False),
    ("{} detected", "N", "Y"),
]
UNNAMED_FLAGS = [("merkki", 1, 0), ("sign", "<", "="), ("Censored", True, False), ("Q", "U", "")]
ODD_LABELS = ["Control {}", "Healthy", "", "ref-{}", "Volunteer {} (new)"]


class Generated(NamedTuple):
    frame: pd.DataFrame
    values: dict[str, np.ndarray]
    below: dict[str, np.ndarray]
    """The results that a flag marks."""
    flags: dict[str, str]


def generate(rng, flags=NAMED_FLAGS):
    """Two or three analytes. The last subjects are labelled otherwise, and may be far lower."""
    n, odd = rng.integers(60, 140), rng.choice([0, 1, 3, 10])
    label = rng.choice(ODD_LABELS)
    ids = [f"P{i:03}" for i in range(n - odd)] + [label.format(chr(65 + i)) for i in range(odd)]
    columns, values, below, flag_of = {"id": ids, "sex": rng.choice(["F", "M"], n)}, {}, {}, {}
    for place, name in enumerate(rng.permutation(NAMES)[: rng.integers(2, 4)].tolist()):
        x = rng.lognormal(rng.uniform(2, 5), rng.uniform(0.4, 0.9), n)
        x[n - odd :] *= rng.choice([1, 0.3])
        x, below[name] = x.round(2), np.zeros(n, dtype=bool)
        if place == 0 or (flags is NAMED_FLAGS and rng.random() < 0.5):
            limit = np.quantile(x, rng.uniform(0.1, 0.7), method="higher")
            title, yes, no = flags[rng.integers(len(flags))]
            x, below[name], flag_of[name] = np.fmax(x, limit), x < limit, title.format(name)
            columns[flag_of[name]] = np.where(below[name], yes, no)
        columns[name] = values[name] = x
    return Generated(pd.DataFrame(columns), values, below, flag_of)


def unrelated_columns(rng, n):
    other = rng.lognormal(1, 1, n).round(2)
    low = other < np.quantile(other, rng.uniform(0.1, 0.9))
    choices = [
        {"smoker": rng.integers(0, 2, n)},
        {"Comments": np.where(rng.random(n) < 0.05, "late visit", "")},
        {"site": rng.integers(701, 712, n), "year": rng.integers(2015, 2020, n)},
        {"Species": rng.choice(["Pike", "Perch", "Roach"], n)},
        {"Median.RBC.Age": rng.choice([10, 15, 25], n)},
        {"Drawn": pd.date_range("2024", periods=n).astype(str)},
        {"Nickel": np.where(low, other[~low].min(), other), "Nickel_BLQ": 1 * low},
        {f"feature {k}": rng.lognormal(5, 1, n) for k in range(220)},
    ]
    picked = rng.permutation(len(choices))[: rng.integers(1, 4)]
    return pd.DataFrame({name: cells for k in picked for name, cells in choices[k].items()})


def as_file(frame):
    return frame.to_csv(index=False)


def assert_read_right(panel, table, order=slice(None)):
    for name, values in table.values.items():
        assert_array_equal(results(panel, name).values, values[order])
        assert_array_equal(results(panel, name).left, table.below[name][order])
        assert not results(panel, name).right.any()


@given(SEEDS)
def test_the_rows_that_the_user_names_are_the_subjects_whatever_they_hold(seed):
    rng = np.random.default_rng(seed)
    frame = generate(rng).frame
    means = frame.select_dtypes(float).mean()
    frame = pd.concat([frame, pd.DataFrame([{"id": "Mean", **means}, {"id": "LOD", **means / 9}])])
    first, gap, resumed, last = np.sort(rng.choice(np.arange(2, len(frame) + 2), 4, replace=False))
    last = rng.choice([last, len(frame) + 1])
    panel = read(as_file(frame), data_rows=[f"{first}-{gap}", f"{resumed}-{last}"])
    assert panel.table.rows.tolist() == [*range(first, gap + 1), *range(resumed, last + 1)]
    assert "odd_rows" not in [finding.kind for finding in panel.findings]


@given(SEEDS)
def test_the_column_that_the_user_names_marks_that_analyte_from_below(seed):
    rng = np.random.default_rng(seed)
    table = generate(rng, UNNAMED_FLAGS)
    ((owner, flag),) = table.flags.items()
    name = rng.choice(list(table.values))
    panel = read(as_file(table.frame), qualifier_column=f"{name}={flag}")
    for each in table.values:
        assert_array_equal(results(panel, each).left, table.below[owner] & (each == name))
        assert not results(panel, each).right.any()


@given(SEEDS)
def test_literal_takes_each_row_and_each_column_of_numbers_as_they_are(seed):
    rng = np.random.default_rng(seed)
    frame = generate(rng).frame
    frame = pd.concat([frame, unrelated_columns(rng, len(frame))], axis=1)
    frame.loc[len(frame) - 1, "id"] = "Mean"
    panel, plain = read(as_file(frame), literal=True), pd.read_csv(io.StringIO(as_file(frame)))
    numbers = plain.select_dtypes("number").dropna(axis=1, how="all")
    assert panel.names == list(numbers)
    np.testing.assert_allclose(panel.results.values, numbers.to_numpy(), rtol=1e-13)
    assert not panel.results.censored.any()


@given(SEEDS)
def test_values_alone_censor_nothing_and_drop_nobody_but_are_never_passed_over(seed):
    table = generate(np.random.default_rng(seed), UNNAMED_FLAGS)
    ((owner, flag),) = table.flags.items()
    panel = read(as_file(table.frame))
    none = np.zeros(len(table.frame), dtype=bool)
    assert_read_right(panel, table._replace(below=dict.fromkeys(table.values, none)))
    assert f"--qualifier-column {owner}={flag}" in doubted(panel)[owner] or (
        f"--qualifier-column NAME={flag}" in doubted(panel)[owner]
    )


@given(SEEDS)
def test_other_columns_and_the_order_of_rows_and_columns_change_nothing(seed):
    rng = np.random.default_rng(seed)
    table = generate(rng)
    alone = read(as_file(table.frame))
    assert_read_right(alone, table)

    frame = pd.concat([table.frame, unrelated_columns(rng, len(table.frame))], axis=1)
    by_value = np.argsort(next(iter(table.values.values())), kind="stable")
    order = [rng.permutation(len(frame)), by_value, by_value[::-1]][rng.integers(3)]
    among = read(as_file(frame.iloc[order, rng.permutation(frame.shape[1])]))
    assert_read_right(among, table, order)
    assert doubted(among).keys() & table.values.keys() == doubted(alone).keys()

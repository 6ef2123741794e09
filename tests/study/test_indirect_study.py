"""Indirect limits in a study, and new limits held against those in use."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qqarray as qq
from qqarray._arrays.columns import LIMITS
from qqarray.common.arrays import objects
from qqarray.study.establish.in_use import compare_limits
from qqarray.study.findings.kinds import is_warning

EXAMPLES = Path(__file__).parents[2] / "examples"
PATIENTS, IN_USE = EXAMPLES / "patients.csv", EXAMPLES / "limits_in_use.csv"


def test_the_example_gives_its_healthy_limits_and_finds_the_wrong_one_in_use(tmp_path):
    options = {"by": "sex", "exclude": "age", "repeats": "first", "out": tmp_path / "new.csv"}
    table = qq.reference_table(PATIENTS, model="indirect", limits=IN_USE, **options)
    truth = np.array([[120, 160], [135, 175], [10, 40], [10, 40], [0.4, 4], [0.4, 4]])
    for end, limits in zip(["lower", "upper"], truth.T, strict=True):
        assert (np.abs(table[end] - limits) < 0.2 * np.ptp(truth, axis=1)).all()
    assert table.healthy_fraction.between(0.7, 0.95).all()
    assert table.n_outliers.sum() == 0
    assert list(table.upper_agreement[:4]) == ["within", "within", "outside", "outside"]
    assert "as is its whole CI" in table.note[2]

    again = qq.reference_table(PATIENTS, model="indirect", limits=options.pop("out"), **options)
    assert set(again.lower_agreement) | set(again.upper_agreement) == {"within"}


def test_the_report_draws_the_healthy_part_and_tells_of_the_limits_in_use(tmp_path):
    options = {"by": "sex", "columns": "ALT (U/L)", "report": tmp_path / "report.html"}
    qq.reference_table(PATIENTS, model="indirect", limits=IN_USE, **options)
    page = options["report"].read_text(encoding="utf-8")
    assert "take the main peak" in page
    assert "outside the permissible uncertainty of the 55 in use, which is 50.8 to 59.2" in page


def test_a_study_fits_just_the_results_that_were_picked():
    table = qq.reference_table(
        PATIENTS,
        model="indirect",
        columns="ALT (U/L)",
        where="ward=out",
        age="age",
        age_bands=[18, 50, 90],
        repeats="last",
    )
    data = pd.read_csv(PATIENTS).query("ward == 'out'").drop_duplicates("patient_id", keep="last")
    for row, band in enumerate([data[data.age < 50], data[data.age >= 50]]):
        expected = qq.reference_interval(band["ALT (U/L)"].to_numpy(float), "indirect")
        assert table.upper[row] == pytest.approx(expected.upper, rel=1e-9)
        assert table.healthy_fraction[row] == pytest.approx(expected.healthy_fraction, rel=1e-9)


def row_of(**texts):
    """Columns of one row, from limits as they would be written."""
    columns = {"coverage": np.array([0.95])}
    for name, text in texts.items():
        columns[name] = np.array([float(text.lstrip("<>"))])
        columns[f"{name}_qualifier"] = objects([text[0] if text[0] in "<>" else ""])
    return columns


# The permissible uncertainty of 10 to 50 is ±1.04 and ±3.71.
@pytest.mark.parametrize(
    ("new", "old", "expected"),
    [
        (("11.0", "46.4"), ("10", "50"), ("within", "within")),
        (("11.1", "46.2"), ("10", "50"), ("outside", "outside")),
        (("<12", ">50"), ("10", "50"), ("unknown", "unknown")),
        (("<8", ">55"), ("10", "50"), ("outside", "outside")),
        (("12", "50"), ("<10", "50"), ("outside", "within")),
        (("7", "50"), ("<10", "50"), ("unknown", "within")),
        (("-inf", "51"), ("-inf", "50"), ("", "within")),
        (("11", "51"), ("10", "inf"), ("unknown", "")),
        (("-2", "2"), ("-2", "2"), ("unknown", "unknown")),
        (("nan", "nan"), ("10", "50"), ("", "")),
        (("10", "50"), ("nan", "nan"), ("", "")),
    ],
)
def test_agreement_is_only_claimed_where_it_is_known(new, old, expected):
    table = row_of(**{name: new[name.startswith("upper")] for name in LIMITS})
    columns, findings = compare_limits(table, row_of(lower=old[0], upper=old[1]))
    assert (columns["lower_agreement"][0], columns["upper_agreement"][0]) == expected
    assert sum(map(is_warning, findings)) == expected.count("outside")


def test_a_lower_limit_of_zero_in_use_is_no_limit():
    frame = pd.DataFrame({"CRP": 1.5 * np.exp(0.6 * qq.normal_scores(200))})
    row = qq.reference_table(frame, limits={"CRP": (0, 4.86)}).iloc[0]
    assert (row["lower_agreement"], row["upper_agreement"], row["findings"]) == ("", "within", "")


@pytest.mark.parametrize(("stated", "asked", "z"), [(None, 0.99, 2.5758), (0.8, 0.95, 1.2816)])
def test_the_permissible_uncertainty_goes_by_the_limits_coverage(stated, asked, z):
    limits = pd.DataFrame({"analyte": ["x"], "lower": 10, "upper": 40, "coverage": stated})
    frame = pd.DataFrame({"x": 20 * np.exp(0.3 * qq.normal_scores(200))})
    row = qq.reference_table(frame, limits=limits, coverage=asked).iloc[0]
    variation = 100 * np.sqrt(np.expm1((np.log(4) / (2 * z)) ** 2))
    margin = np.sqrt(variation - 0.25) * (1.024 * 40 + 0.256 * 20) / 100
    assert row["upper_permissible_high"] - 40 == pytest.approx(margin, rel=1e-4)

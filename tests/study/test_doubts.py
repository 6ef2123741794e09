"""What may have moved a limit sets CHECK_DATA on just the rows that it touches."""

import numpy as np
import pandas as pd

import qqarray as qq
from qqarray.study.findings.kinds import is_warning
from qqarray.tables import carry_out
from tests.outcomes import scores

Z = scores(120)


def panel(analytes=3):
    x = np.random.default_rng(0).permuted(np.tile(10 + Z, (analytes, 2, 1)), axis=2).round(2)
    frame = pd.DataFrame(x.reshape(analytes, -1).T, columns=[f"x{i}" for i in range(analytes)])
    labels = {"SampleID": [f"S{i:03d}" for i in range(240)], "sex": np.repeat(["F", "M"], 120)}
    return frame.astype(object).assign(**labels)


def test_a_doubt_flags_its_own_group_and_the_pooled_row():
    frame = panel()
    frame.loc[[130, 140], "x1"] = "siehe Befund"
    table = qq.reference_table(frame, by="sex", pool=True)
    assert table["status"].tolist() == ["OK"] * 4 + ["CHECK_DATA"] * 2 + ["OK"] * 3
    assert '"siehe Befund" (S130 at index 130), "siehe Befund" (S140' in table["note"][4]
    assert 'missing="siehe Befund"' in table["note"][4]
    for options in [{"drop": ["S130", "S140"]}, {"where": "sex=F"}, {"missing": "siehe Befund"}]:
        assert set(qq.reference_table(frame, by="sex", **options)["status"]) == {"OK"}


def test_one_cause_is_one_finding_however_many_analytes_it_touches():
    frame = panel(40)
    frame.iloc[[3, 4], :40] = "siehe Befund"
    study = carry_out("fit", frame, {"by": "sex"})
    (finding,) = filter(is_warning, study.findings)
    assert finding.rows.tolist() == list(range(0, 80, 2))


def test_a_failed_sample_is_named_and_raises_no_alarm():
    frame = panel(1)
    frame.loc[7, "x0"] = "haemolysed"
    row = qq.reference_table(frame).iloc[0]
    assert (row["status"], row["n_missing"]) == ("OK", 1)
    assert '"haemolysed" (S007 at index 7)' in row["note"]


def test_a_gross_error_is_named_once_with_its_subject_value_and_remedy():
    frame = panel(1)
    frame.loc[200, "x0"] = 104.0
    table = qq.reference_table(frame, by="sex")
    assert table["status"].tolist() == ["OK", "CHECK_DATA"]
    assert table["note"][1].startswith("Likely gross error, not removed: S200 at index 200 (104).")
    assert table["partition"].tolist() == ["combine"] * 2
    assert qq.Status.CHECK_DATA.describe()[0] not in table["note"][1]


def test_the_default_gives_a_limit_in_the_censored_range_as_a_bound():
    frame = pd.DataFrame({"CRP": np.exp(0.8 * Z).round(1)})
    study = carry_out("fit", frame, {"lod": 0.45})
    row = study.record(0)
    assert (row["lower_qualifier"], row["lower"], row["lower_reported"]) == ("<", 0.45, 0.45)
    assert not any(map(is_warning, study.findings))

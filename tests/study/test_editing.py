"""A study's options as the page changes them, and the answers that it offers."""

import numpy as np
import pandas as pd
import pytest

import qqarray as qq
from qqarray.study.choices import choices_for
from qqarray.study.plan import editing
from tests.outcomes import PAPER, outcome, sodium, study


@pytest.mark.parametrize(
    ("before", "role", "after"),
    [
        ({}, "by", {"by": ["x"]}),
        ({"by": ["a"]}, "by", {"by": ["a", "x"]}),
        ({"by": ["a", "x"]}, "age", {"by": ["a"], "age": "x"}),
        ({"age": "x", "id_column": "a"}, "", {"id_column": "a"}),
        ({"exclude": ["x"]}, "columns", {}),
        ({"columns": ["a"]}, "columns", {"columns": ["a", "x"]}),
        ({"columns": ["a", "x"]}, "by", {"columns": ["a", "x"], "by": ["x"]}),
        ({"columns": ["a", "x"]}, "exclude", {"columns": ["a"], "exclude": ["x"]}),
        ({"columns": ["x"]}, "exclude", {"columns": ["x"], "exclude": ["x"]}),
    ],
)
def test_a_column_has_one_role_and_the_list_of_analytes_is_never_emptied(before, role, after):
    assert editing.with_role(before, "fit", "x", role) == after
    assert editing.role_given(after, "x") == (role if after else "")


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("bounds", "-2, 2", (-2, 2)),
        ("seed", " 7 ", 7),
        ("exclude", "a\n\n b ", ["a", "b"]),
        ("lod", "CRP=0.5", {"CRP": 0.5}),
        ("side", "upper", "upper"),
    ],
)
def test_typed_text_becomes_an_option_and_back(name, text, value):
    options = editing.with_text({"pool": True}, "fit", name, text)
    assert options == {"pool": True, name: value}
    assert editing.with_text({}, "fit", name, editing.as_text(value)) == {name: value}
    assert editing.with_text(options, "fit", name, " ") == {"pool": True}


def test_text_of_the_wrong_kind_is_refused():
    with pytest.raises(ValueError, match="must be a whole number"):
        editing.with_text({}, "fit", "seed", "1.5")
    with pytest.raises(ValueError, match="takes one value"):
        editing.with_entry({}, "fit", "side", "upper", True)
    assert editing.as_text(False) == ""


@pytest.mark.parametrize(
    ("before", "answer", "after"),
    [
        ({"lod": {"a": 1}}, {"lod": {"b": 2}}, {"lod": {"a": 1, "b": 2}}),
        ({"by": ["a", "b"]}, {"by": "b"}, {"by": ["a", "b"]}),
        ({"data_rows": ["2-9"]}, {"data_rows": "2-5"}, {"data_rows": ["2-5"]}),
        (
            {"qualifier_column": ["a", "b"]},
            {"qualifier_column": "b:>"},
            {"qualifier_column": ["a", "b:>"]},
        ),
    ],
)
def test_an_answer_adds_to_what_was_given(before, answer, after):
    found = editing.with_answer(before, "fit", answer)
    assert {name: editing.as_text(each) for name, each in found.items()} == {
        name: editing.as_text(each) for name, each in after.items()
    }


def test_an_analytes_own_option_replaces_what_was_given_for_it_by_name():
    options = {"lod": {"a": 1, "b": 2}, "unit": ["a=g/L"], "analytes": {"c": {"side": "upper"}}}
    assert [editing.own_option(options, "a", name) for name in ["lod", "unit", "side"]] == [
        1,
        "g/L",
        None,
    ]
    edited = editing.with_own_text(options, "fit", "a", "lod", "5")
    assert (edited["lod"], edited["analytes"]["a"]) == ({"b": 2}, {"lod": 5})
    edited = editing.with_own_text(options, "fit", "a", "unit", "mg/L")
    assert ("unit" in edited, edited["analytes"]["a"]) == (False, {"unit": "mg/L"})
    assert "analytes" not in editing.with_own_text(options, "fit", "c", "side", "")


def test_a_decision_is_taken_back_with_its_reason_wherever_it_was_given():
    options = {
        "drop": ["K=S1", "S2"],
        "analytes": {"K": {"drop": ["S1", "S3"]}, "Na": {"drop": ["S1"]}},
        "reason": ["K=S1=slip", "S2=ill"],
    }
    assert editing.without_decision(options, "drop", "K=S1") == {
        "drop": ["S2"],
        "analytes": {"K": {"drop": ["S3"]}, "Na": {"drop": ["S1"]}},
        "reason": ["S2=ill"],
    }
    assert editing.without_decision({"accept": ["S2"]}, "accept", "S2") == {}


def offered(found, kind, most=8):
    (finding,) = (each for each in found.findings if each.kind == kind)
    choices = choices_for(found, finding, most)
    return {about: [dict(each.options) for each in own] for about, own in choices.items()}


IDS = [f"S{k}" for k in range(120)]


def spoilt(seed, *values):
    return np.r_[values, sodium(120 - len(values), seed)]


def test_a_likely_error_can_be_accepted_or_left_out_once_though_pooled():
    data = {"id": IDS, "sex": [*"FM"] * 60, "Na": spoilt(0, 1400, 140, 14)}
    found = study(data, by="sex", pool=True, **PAPER)
    assert list(offered(found, "gross_error").values()) == [
        [{"accept": f"Na={subject}"}, {"drop": f"Na={subject}"}] for subject in ["S0", "S2"]
    ]
    assert len(offered(found, "gross_error", most=1)) == 1
    assert offered(study(data, accept="gross_error", **PAPER), "gross_error") == {}
    assert offered(study(data, drop="S0", **PAPER), "excluded") == {}


def test_a_real_extreme_has_nothing_to_accept():
    found = study({"id": IDS, "Na": spoilt(0, 200)}, **PAPER)
    assert list(offered(found, "outlier").values()) == [[{"drop": "Na=S0"}]]


def test_a_bad_samples_results_go_together():
    found = study({"id": IDS} | {f"x{k}": spoilt(k, 1400) for k in range(8)}, **PAPER)
    assert offered(found, "bad_sample") == {"All results of S0": [{"accept": "S0"}, {"drop": "S0"}]}


def test_an_analyte_can_be_left_out_only_if_another_remains():
    coded = {"a": spoilt(0, *[-999] * 9), "b": spoilt(1, *[-999] * 9)}
    alone = offered(study({"a": coded["a"]}, **PAPER), "missing_code")
    assert list(alone) == ["All results of a"]
    assert alone["All results of a"][-1] == {"accept": "a=missing_code"}
    assert {"accept": "missing_code"} not in alone["All results of a"]
    both = offered(study(coded, **PAPER), "missing_code")
    assert both["All of these analytes"][-1] == {"accept": "missing_code"}
    assert both["All results of b"][-2:] == [{"accept": "b=missing_code"}, {"exclude": "b"}]


def test_a_flag_of_the_fit_is_nothing_to_accept_but_a_check_on_stored_limits_is():
    assert offered(study({"a": sodium(15), "b": sodium(15, 1)}, **PAPER), "small_sample") == {}
    limits = qq.reference_table(pd.DataFrame({"Na": spoilt(0, 1400)}))
    found = outcome("score", {"Na": [140.5]}, limits=limits)
    assert offered(found, "stored_check") == {"All results of Na": [{"accept": "Na=stored_check"}]}

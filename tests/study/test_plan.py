"""Study files, and options for single analytes."""

import io
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import qqarray as qq
from qqarray.common.errors import InputError
from qqarray.files.results.toml import to_toml
from qqarray.study.plan.plan import make_plan

PANEL = Path(__file__).parents[2] / "examples" / "panel.csv"
STUDY = """
by = "sex"
model = "normal"
columns = ["ALT (U/L)", "CRP (mg/L)", "TSH (mIU/L)"]
header-row = 1
drop = ["SIM-001"]
lod = {"TSH (mIU/L)" = 0.6}

[laboratory]
name = 'St "Mary" <lab>'
period = 2025-01-31

[analytes."crp (mg/L)"]
model = "nonparametric"
side = "upper"
lod = 1.0
decimals = 0

[analytes."Sodium (mmol/L)"]
coverage = 0.99
"""


def test_a_study_file_holds_options_for_all_and_for_single_analytes():
    table = qq.reference_table(PANEL, study=io.StringIO(STUDY))
    plain = {"by": "sex", "drop": "SIM-001"}
    parts = [
        qq.reference_table(PANEL, columns=name, **plain, **own)
        for name, own in [
            ("ALT (U/L)", {"model": "normal"}),
            ("CRP (mg/L)", {"model": "nonparametric", "side": "upper", "lod": 1, "decimals": 0}),
            ("TSH (mIU/L)", {"model": "normal", "lod": 0.6}),
        ]
    ]
    pd.testing.assert_frame_equal(table, pd.concat(parts, ignore_index=True))
    assert table["upper_reported"][2:4].tolist() == np.floor(table["upper"][2:4] + 0.5).tolist()


def test_what_is_given_outright_overrides_the_file_even_at_its_default():
    options = {"model": "auto", "side": "both", "lod": {"CRP (mg/L)": 0.7}, "by": []}
    plan = make_plan("fit", {"study": io.StringIO(STUDY), **options})
    assert (plan.recipe.settings.model, plan.by) == ("auto", [])
    assert plan.of_analytes["crp (mg/L)"].keys() == {"lod", "decimals"}
    assert plan.reading.lod == {"TSH (mIU/L)": 0.6, "CRP (mg/L)": 0.7}


def test_the_recorded_settings_run_the_study_again():
    given = {"study": io.StringIO(STUDY), "pool": True, "where": 'sex!="X"', "out": "limits.csv"}
    given |= {"age": "Sodium (mmol/L)", "age_bands": [0, np.int64(140), np.inf], "missing": -999}
    text = make_plan("fit", given).as_toml()
    assert "limits.csv" not in text
    assert tomllib.loads(text)["laboratory"] == {"name": 'St "Mary" <lab>', "period": "2025-01-31"}
    assert make_plan("fit", {"study": io.StringIO(text)}).as_toml() == text
    given |= {"study": io.StringIO(STUDY), "out": None}
    again = qq.reference_table(PANEL, study=io.StringIO(text))
    pd.testing.assert_frame_equal(again, qq.reference_table(PANEL, **given))


TEXT = st.text('a.=[] "\\\n\x00\x7fµ😀', max_size=4)


@given(st.dictionaries(TEXT, TEXT | st.floats(allow_nan=False) | st.booleans(), max_size=4))
def test_any_name_and_text_survive_toml(options):
    nested = {"top": [1, "a"], "table": {"inner": options | {"n": 1}}}
    assert tomllib.loads(to_toml(nested)) == nested


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('modle = "t"', '"modle" in the study file. Did you mean "model"'),
        ("[laboratory]\ncolour = 1", '"colour" among the laboratory'),
        ("[analytes.K]\nby = 'sex'", '"by" for the analyte "K"'),
        ("[analytes.Sodum]\nside = 'upper'", 'no analyte "Sodum"'),
        ("[analytes.'ALT (U/L)']\nmodel = 'robust'\nwinsor = 2", r"For ALT \(U/L\): winsor"),
        ("[verify]\npool = true", r'"pool" under \[verify\]'),
        ('study = "other.toml"', '"study" in the study file'),
        ("coverage = 95", "coverage must be a fraction"),
        ("analytes = 3", "analytes must be a table"),
        ('pool = "no"', "pool must be true or false"),
        ("delimiter = 9", "delimiter must be text"),
        ("by = sex", "not valid TOML.*line 1"),
    ],
)
def test_a_wrong_study_file_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        qq.reference_table(PANEL, study=io.StringIO(text))


def test_verify_takes_its_own_options_from_the_file_and_not_the_studys_outputs():
    text = (
        'out = "limits.csv"\nmodel = "t"\ndecimal = "point"\n[verify]\nlimits = "l.csv"\nstage = 2'
    )
    plan = make_plan("verify", {"study": io.BytesIO(text.encode("utf-16"))})
    found = [plan.out, plan.reading.decimal, plan.limits, plan.stage]
    assert found == [None, "point", "l.csv", 2]


@pytest.mark.parametrize("winsor", [None, 0, 2, 2.0, np.int64(2), 0.02])
def test_every_spelling_of_winsor_is_taken(winsor):
    table = qq.reference_table(PANEL, columns="ALT (U/L)", by="sex", model="normal", winsor=winsor)
    assert table["winsor"].tolist() == [2 if winsor else 0] * 2


def test_out_writes_the_table_and_never_over_an_input(tmp_path):
    table = qq.reference_table(PANEL, model="normal", out=(path := tmp_path / "limits.csv"))
    assert pd.read_csv(path)["upper"].tolist() == pytest.approx(table["upper"].tolist())
    before = path.read_bytes()
    with pytest.raises(InputError, match="would overwrite the input"):
        qq.score(PANEL, path, out=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("text", ['lod = ["K=0.5"]', "lod = {K = 0.5}", "[analytes.K]\nlod = 0.5"])
def test_a_limit_of_detection_may_be_written_as_on_the_command_line(text):
    assert make_plan("fit", {"study": io.StringIO(text)}).reading.lod == {"K": 0.5}

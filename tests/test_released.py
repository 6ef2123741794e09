"""A program written against any release keeps working: tests/released/ records each interface."""

import hashlib
import json
import pkgutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qqarray as qq
from qqarray.core.models import MODELS
from tests.released import interface

# A record is never edited. Its digest stands here so that a name cannot quietly leave both sides.
DIGESTS = {
    "0.1.0": "37ce2327c07b2eb4",
    "0.2.0": "cb97be6a302e20a8",
    "0.3.0": "5bb3ad599a82df96",
    "0.4.0": "268cc0943fee723f",
}
NEEDS = {"crosscheck": pytest.mark.needs("rpy2"), "r": pytest.mark.needs("reticulate")}


def record(version):
    return json.loads((Path(interface.__file__).parent / f"{version}.json").read_text("utf-8"))


def losses(released, now, path=""):
    """What a program written against `released` could trip over in `now`."""
    if isinstance(released, dict) and isinstance(now, dict):
        gone = [f"{path}/{key} is gone" for key in released if key not in now]
        kept = (losses(released[key], now[key], f"{path}/{key}") for key in released if key in now)
        return gone + [loss for found in kept for loss in found]
    if path.endswith("/required"):
        is_kept = set(now) <= set(released)
    else:
        is_kept = released == (now[: len(released)] if isinstance(now, list) else now)
    return [] if is_kept else [f"{path} was {released}, and is {now}"]


@pytest.mark.parametrize(
    "part", [pytest.param(part, marks=NEEDS.get(part.__name__, [])) for part in interface.PARTS]
)
def test_all_that_was_released_is_still_there(part):
    now = part()
    for version in DIGESTS:
        assert losses(record(version)[part.__name__], now, version) == []


@pytest.mark.parametrize("version", DIGESTS)
def test_the_records_are_as_released(version):
    digest = hashlib.sha256(json.dumps(record(version)).encode()).hexdigest()
    assert digest[:16] == DIGESTS[version]


@pytest.mark.parametrize(
    "change",
    [
        lambda now: now["python"].pop("qqarray.qq_points"),
        lambda now: now["python"]["qqarray.fit"]["in order"].reverse(),
        lambda now: now["python"]["qqarray.fit"]["by name"].pop("model"),
        lambda now: now["python"]["qqarray.fit"]["defaults"].update(axis="-1"),
        lambda now: now["python"]["qqarray.fit"]["required"].append("weights"),
        lambda now: now["python"]["qqarray.Status"]["values"].update(CONSTANT=4),
        lambda now: now["command"]["fit"]["--model"]["choices"].pop("glog"),
        lambda now: now["command"]["verify"].pop("--sheet"),
        lambda now: now["columns"]["verify"].insert(3, "stage"),
        lambda now: now["r"]["functions"].pop("qq_fit"),
    ],
)
def test_a_loss_is_noticed(change):
    changed = record("0.1.0")
    change(changed)
    assert len(losses(record("0.1.0"), changed)) == 1


def test_options_that_no_signature_shows_are_still_taken():
    reading = {"header_row": 1, "encoding": "utf-8", "delimiter": ",", "decimal": "point"}
    reading |= {"sheet": None, "number_repeats": True, "columns": "ALT (U/L)", "exclude": None}
    fitting = {"percentile": "clsi", "seed": 1, "criterion": "likelihood", "bounds": (-5, -2)}
    table = qq.reference_table(interface.PANEL, model="boxcox", **reading, **fitting)
    assert table["shape_param"].tolist() == pytest.approx([-2])
    table = qq.reference_table(interface.PANEL, model="boxcox", shape_param=0, **reading)
    assert qq.verify(interface.NEW, table, lod=1, uloq=500, **reading)["n"].tolist() == [40]


def test_a_model_written_for_the_first_release_still_fits(monkeypatch):
    from tests.released.odds_model import MODEL

    monkeypatch.setitem(MODELS, "odds", MODEL)
    odds = np.random.default_rng(0).gamma(5, 0.2, (120, 4))
    upper = qq.reference_interval(odds, "boxcox").upper
    assert_allclose(qq.reference_interval(odds / (1 + odds), "odds").upper, upper / (1 + upper))


@pytest.mark.parametrize(
    "path",
    [
        "qqarray.cli:main",
        "qqarray.core.about:About",
        "qqarray.core.models:register",
        "qqarray.core.models.exponential:bend",
        "qqarray.core.models.model:Domain",
        "qqarray.core.status:Status",
        "qqarray.r.bridge:answer",
        "qqarray.tables:NotVerifiedError",
    ],
)
def test_the_import_paths_of_earlier_manuals_still_work(path):
    assert callable(pkgutil.resolve_name(path))

"""Each tuned constant is needed: its measure is in its band with it, and out of it without."""

import pytest

from benchmarks.calibration.constants import CONSTANTS
from qqarray.core.models.families import tuned


@pytest.mark.parametrize("constant", [c for c in CONSTANTS if c.band], ids=lambda c: c.label)
def test_the_constant_is_needed(constant):
    low, high = constant.band
    assert low <= constant.measure() <= high
    assert not low <= constant.at(constant.others[0]) <= high


def test_every_tuned_constant_can_be_remade():
    assert {c.name for c in CONSTANTS if c.module is tuned} == set(filter(str.isupper, vars(tuned)))

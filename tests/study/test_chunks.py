"""How a table is cut up for a device. None of it needs the device."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from qqarray.core.base.observations import Observations
from qqarray.study import backend_calls
from qqarray.study.select.samples import like_sized
from tests.outcomes import study


@pytest.mark.parametrize(
    ("table", "chunk"),
    [
        ((20, 3), (128, 128)),
        ((128, 2048), (128, 128)),
        ((128, 2049), (128, 8192)),
        ((129, 10_000), (256, 16_384)),
        ((120, 10**6), (128, 2**17)),
        ((20_000, 1), (2**15, 1)),
        ((2**25, 2), (2**25, 1)),
    ],
)
def test_tables_of_about_one_size_share_a_shape_of_at_most_2_to_the_24(table, chunk):
    assert backend_calls.chunk_shape(*table) == chunk


def test_chunks_hold_the_table_and_are_filled_with_missing_values():
    x = np.arange(3 * 130.0).reshape(3, 130)
    data = Observations(x, lod=x[:1], uloq=x + 1, left_censored=np.ones((1, 1), bool))
    chunks = list(backend_calls._chunks(data))
    values, lod, uloq, left = (
        np.hstack([getattr(chunk, name) for chunk in chunks])
        for name in ["values", "lod", "uloq", "left_censored"]
    )
    assert (values.shape, lod.shape) == ((128, 256), (1, 256))
    assert_array_equal(values, np.pad(x, [(0, 125), (0, 126)], constant_values=np.nan))
    assert_array_equal(uloq, values + 1)
    assert_array_equal(lod, values[:1])
    assert_array_equal(left, ~np.isnan(values))


def with_masks(values, left=(), right=()):
    masks = (
        np.isin(np.arange(len(values)), side)[:, None] if side else None for side in [left, right]
    )
    x = np.array(values, float)[:, None]
    return Observations(x, **dict(zip(["left_censored", "right_censored"], masks, strict=True)))


def test_masks_with_one_limit_a_side_become_that_limit():
    found = backend_calls._with_plain_limits(with_masks([2, 2, 2, 5, 9], left=[0, 1], right=[4]))
    assert found.values[:, 0].tolist() == [-np.inf, -np.inf, 2, 5, np.inf]
    assert (found.lod.tolist(), found.uloq.tolist()) == ([[2]], [[9]])
    assert found.left_censored is found.right_censored is None


@pytest.mark.parametrize(
    "data",
    [
        with_masks([1, 2, 5], left=[0, 1]),
        with_masks([1, 2, 5], left=[1]),
        with_masks([1, 2, 5], right=[1]),
        with_masks([np.nan, 2, 5], left=[0]),
        with_masks([-np.inf, 2, 5], left=[0]),
        with_masks([1, 2, 5], left=[0])._replace(uloq=np.ones((1, 1))),
    ],
)
def test_any_other_masks_stay(data):
    assert backend_calls._with_plain_limits(data) is data


@pytest.mark.parametrize(
    ("platform", "variable", "usual"),
    [
        ("linux", "XDG_CACHE_HOME", ".cache"),
        ("darwin", "XDG_CACHE_HOME", "Library/Caches"),
        ("win32", "LOCALAPPDATA", ".cache"),
    ],
)
def test_programs_are_kept_where_the_system_keeps_caches(monkeypatch, platform, variable, usual):
    monkeypatch.setattr(backend_calls, "sys", type("sys", (), {"platform": platform}))
    monkeypatch.setenv(variable, "given")
    assert str(backend_calls._cache_folder()) == "given"
    monkeypatch.delenv(variable)
    assert backend_calls._cache_folder().as_posix().endswith(usual)


def test_a_batch_takes_samples_down_to_half_its_height_and_no_more_cells_than_allowed():
    size = np.array([30_000, 60_000, 29_999, 60_000, 10, 0])
    kind = np.zeros(6, int)
    assert [part.tolist() for part in like_sized(size, kind)] == [[1, 3, 0], [2], [4, 5]]
    assert [len(part) for part in like_sized(size, kind, 120_000)] == [2, 2, 2]
    assert [len(part) for part in like_sized(size[:2], kind[:2], 1)] == [1, 1]


def test_a_shorter_samples_padding_stands_for_no_row():
    found = study({"g": [*"aaab"], "x": [1.5, 2.5, 3.5, 4.5]}, by="g")
    (batch,) = found.samples.batches()
    assert batch.places.T.tolist() == [[0, 1, 2], [3, -1, -1]]

"""A row of detection limits is read by the same decimal mark as the results."""

import io

import pytest

import qqarray as qq


@pytest.mark.parametrize("lod", ["LOD", {"B12": "LOD"}])
@pytest.mark.parametrize(
    ("delimiter", "limit", "spelt"),
    [
        (",", '"1,200"', lambda k: f"{1000 + 10 * k}.5"),
        (";", "1.200", lambda k: f"{1000 + 10 * k},5"),
        (";", "1,200", lambda k: f"1,{k:02}"),
    ],
)
def test_twenty_results_lie_below_the_limit(lod, delimiter, limit, spelt):
    rows = [("id", "B12"), ("LOD", limit), *((f"S{k}", spelt(k)) for k in range(80))]
    text = "\n".join(map(delimiter.join, rows))
    assert qq.reference_table(io.StringIO(text), lod=lod).n_left_censored.tolist() == [20]

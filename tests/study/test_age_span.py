"""The ages that a table's curves claim to serve."""

import numpy as np
import pandas as pd
import pytest

import qqarray as qq


@pytest.mark.parametrize(("youngest", "oldest", "span"), [(21, 79, (20, 80)), (2, 98, (0, 100))])
def test_the_outer_edges_are_round_ages_just_beyond_the_subjects(youngest, oldest, span):
    x = np.random.default_rng(0).lognormal(3, 0.2, 150)
    frame = pd.DataFrame({"age": np.linspace(youngest, oldest, 150), "x": x})
    table = qq.reference_table(frame, age="age")
    assert (table["age_from"].min(), table["age_to"].max()) == span

"""A misspelt value in a condition loses subjects, so it is named."""

import numpy as np
import pandas as pd

import qqarray as qq


def test_a_value_that_no_row_has_is_named_and_the_others_are_not(caplog):
    x = np.random.default_rng(0).normal(100, 10, 240)
    frame = pd.DataFrame({"site": ["Leeds", "York"] * 120, "x": x})
    row = qq.reference_table(frame, where="site=Leeds|Yrok", columns="x").iloc[0]
    assert row["n"] == 120
    # The count of the rows used quotes the whole condition.
    told = " ".join(caplog.messages).replace("Leeds|Yrok", "")
    assert "Yrok" in told
    assert "Leeds" not in told

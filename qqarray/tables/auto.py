"""Choose a model for each analyte."""

from typing import Any, NamedTuple

import numpy as np

from ..backends.host import fit_on_host
from .batch import as_batch


class Choice(NamedTuple):
    model: np.ndarray
    winsor: np.ndarray
    reason: list[str]


def choose_models(
    x: Any,
    *,
    left_censored: Any = None,
    right_censored: Any = None,
    coverage: float = 0.95,
    side: str = "both",
    winsor: float | None = None,
    backend: str = "numpy",
) -> Choice:
    """A transform where it fits, and otherwise nonparametric limits."""
    batch = as_batch(x, left_censored, right_censored)
    n = (~np.isnan(batch.values) | batch.left | batch.right).sum(axis=0)
    model = np.where(batch.lowest() > 0, "boxcox", "manly").astype(object)
    amount = winsor or 0
    counts = np.floor(n * amount + 1e-9 if amount < 0.5 else n * 0 + amount).astype(int)
    reason = np.full(len(n), "A transform makes the values normal.", dtype=object)
    for name in ["boxcox", "manly"]:
        if (chosen := model == name).any():
            part = batch.take(chosen)
            fit = fit_on_host(part.values, name, winsor=amount, backend=backend, **part.masks)
            poor = np.flatnonzero(chosen)[~(fit.pvalue > 0.2) & (n[chosen] >= 39)]
            model[poor], counts[poor] = "nonparametric", 0
            reason[poor] = "No transform fits, so the limits are percentiles."
    return Choice(model, counts, reason.tolist())

"""The lognormal model: Box-Cox with λ held at 0."""

from dataclasses import replace

from ..base.estimate import About
from ..base.status import Status
from . import boxcox

MODEL = replace(
    boxcox.MODEL,
    name="lognormal",
    fixed_shape=0.0,
    about=About(
        "Lognormal",
        method="The lognormal model took the logarithms of the results to be normal.",
        advice={
            Status.NOT_POSITIVE: (
                "The lognormal model needs positive values: use the local or glog model, or give "
                "the detection limit."
            ),
            Status.CI_UNBOUNDED: (
                "The data do not bound one end of a confidence interval: collect more."
            ),
        },
    ),
)

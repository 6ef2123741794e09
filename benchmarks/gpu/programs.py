"""Each method's program for an A100: its launches, waits and scratch memory."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp

import qqarray as qq

from .compiler import Program, compile_program


class Job(NamedTuple):
    method: str
    analytes: int = 10_000
    subjects: int = 120
    censored: bool = False
    """With a mask at each end, which is the costliest way to give censoring."""
    cards: int = 1


def compiled(job: Job) -> Program:
    size = job.subjects, job.analytes
    masks = [(size, bool)] * 2 if job.censored else []
    return compile_program(_function(job.method), (size, jnp.float64), *masks, cards=job.cards)


def _function(method: str) -> Callable[..., Any]:
    def function(x: Any, left: Any = None, right: Any = None) -> Any:
        masks = {"left_censored": left, "right_censored": right}
        if method == "jnp.quantile":
            return jnp.quantile(x, jnp.array([0.025, 0.975]), axis=0)
        if method == "curves":
            curves = qq.reference_curves(x, jnp.linspace(18, 80, len(x)), **masks)
            return curves.at(jnp.array([30.0, 60.0]))
        return qq.reference_interval(x, method, **masks)

    return function

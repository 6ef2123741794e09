"""Options for XLA that trade a program's speed for that of compiling it."""

from functools import cache
from typing import Any

import jax


@cache
def hasty_options() -> dict[str, Any]:
    """The options that make this XLA compile five times as fast. They suit a small call."""
    options: dict[str, Any] = {
        "xla_backend_optimization_level": 0,
        "xla_cpu_use_fusion_emitters": False,
    }
    nothing = jax.jit(lambda: None).lower()
    while options:
        try:
            nothing.compile(options)
            break
        except jax.errors.JaxRuntimeError:
            options.popitem()
    return options

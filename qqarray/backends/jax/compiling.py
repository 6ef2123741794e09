"""Options for XLA that trade a program's speed for that of compiling it."""

from functools import cache
from typing import Any

import jax


@cache
def hasty_options() -> dict[str, Any]:
    """Those that this XLA knows, of the options that compile five times as fast.

    The program is then slower, but a small call still takes only some hundredths of a second.
    """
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

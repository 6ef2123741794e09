"""Results as JAX pytrees, without importing JAX unasked."""

import sys
import threading
from dataclasses import fields
from types import MappingProxyType
from typing import TypeVar

Record = TypeVar("Record", bound=type)

STATIC = MappingProxyType({"static": True})
"""The metadata of a field that holds no array. Its value must be hashable."""

_waiting: list[type] = []
_lock = threading.Lock()


def pytree(record: Record) -> Record:
    with _lock:
        _waiting.append(record)
    return record


def register_pytrees() -> None:
    """Tell JAX about the records, once, if the program has imported it."""
    if _waiting and sys.modules.get("jax"):
        # Unlike a look into sys.modules, this waits for a thread that is still importing JAX.
        import jax.tree_util

        with _lock:
            while _waiting:
                static = [f.name for f in fields(_waiting[0]) if f.metadata]
                arrays = [f.name for f in fields(_waiting[0]) if not f.metadata]
                jax.tree_util.register_dataclass(_waiting[0], arrays, static)
                del _waiting[0]

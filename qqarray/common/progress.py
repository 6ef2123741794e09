"""Long work says how far it has got. A front end that wants to know listens with `reporting_to`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def advance(step: str, done: int, total: int) -> None:
    if (listener := _listener.get()) is not None:
        listener(step, done, total)

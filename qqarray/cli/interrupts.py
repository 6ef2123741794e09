"""Ctrl-C while a library loads."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 128 + signal.SIGINT

owns_process = False
"""Whether the process is the command's alone, and not a program that calls `main`."""


@contextmanager
def quitting_at_once() -> Iterator[None]:
    """An import can swallow a KeyboardInterrupt, or turn it into an ImportError.

    There is nothing to tidy yet, so a process that is ours alone just ends.
    """
    is_ours = owns_process and threading.current_thread() is threading.main_thread()
    if not (is_ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)

"""Results go to standard output; notes and progress go to standard error.

A reader that has had enough, as `head` has, closes its pipe. That ends the printing, and no more.
"""

import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any, TextIO

from ..common import InputError, one_line

if TYPE_CHECKING:
    from rich.console import Console

_LONG_WORK = 1.0  # seconds before a progress bar appears


@contextmanager
def writing_to(stream: TextIO) -> Iterator[None]:
    try:
        yield
        stream.flush()
    except BrokenPipeError:
        # Or Python would complain again when it flushes at exit.
        with suppress(io.UnsupportedOperation), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def tell(*lines: str) -> None:
    with writing_to(sys.stderr):
        for line in lines:
            print(one_line(line), file=sys.stderr)


def input_of(file: str) -> Any:
    if file != "-":
        return file
    if sys.stdin.isatty():
        raise InputError("Nothing is piped to standard input; give a file's name.")
    return getattr(sys.stdin, "buffer", sys.stdin)


def show(draw: Callable[["Console"], None], stream: TextIO) -> None:
    """Print for people, in what the stream can encode."""
    from rich.console import Console

    console = Console(file=stream, highlight=False, markup=False, emoji=False)
    with console.capture() as capture:
        draw(console)
    text = "".join(line.rstrip() + "\n" for line in capture.get().splitlines())
    with writing_to(stream):
        stream.write(text.encode(console.encoding, "replace").decode(console.encoding))


def print_utf8(content: bytes) -> None:
    with writing_to(sys.stdout):
        if hasattr(sys.stdout, "buffer"):
            sys.stdout.flush()
            sys.stdout.buffer.write(content)
        else:
            sys.stdout.write(content.decode())


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A function to tell how far a step has got. On a terminal, long work gets a bar."""
    start = time.monotonic()
    bars: list[Any] = []

    def advance(step: str, done: int, total: int) -> None:
        if not bars and sys.stderr.isatty() and time.monotonic() - start >= _LONG_WORK:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bars.append((bar, bar.add_task(step, total=total, completed=done)))
            stack.enter_context(bar)
        for bar, job in bars:
            bar.update(job, description=step, completed=done, total=total)

    with ExitStack() as stack:
        yield advance

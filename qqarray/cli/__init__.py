"""The `qqarray` command. Nothing slow is imported until `main` can answer Ctrl-C."""

from collections.abc import Sequence

from . import interrupts

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command: 0 with results, 1 with none, 2 for a wrong call or file, 130 on Ctrl-C."""
    # A program that passes its own arguments must outlive Ctrl-C.
    interrupts.owns_process = argv is None
    try:
        with interrupts.quitting_at_once():
            from .application import run
        return run(argv)
    except KeyboardInterrupt:
        return interrupts.INTERRUPTED

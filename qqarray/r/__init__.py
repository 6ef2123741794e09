"""R in both directions: `crosscheck` asks R for a second opinion, and `bridge` answers R."""

from .comparison import crosscheck
from .diagnosis import RUnavailableError

__all__ = ["RUnavailableError", "crosscheck"]

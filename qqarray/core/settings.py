"""The options of a call that are the same for all analytes. JAX compiles once for each value."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    model: str
    winsor: int | float = 0
    fixed_shape: bool = False
    criterion: str = "qq"
    inference: str = "calibrated"
    coverage: float = 0.95
    confidence: float = 0.90
    side: str = "both"
    percentile: str = "clsi"
    seed: int = 0

    @property
    def tail(self) -> float:
        """The fraction of the population beyond one limit."""
        return (1 - self.coverage) / (2 if self.side == "both" else 1)

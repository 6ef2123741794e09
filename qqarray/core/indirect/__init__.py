"""Reference limits from patients' results: the healthy part of a mixture.

`histogram` reduces each analyte to a fixed number of bins, and nothing after it sees the values.
`mixture` is the model: a healthy part, two pathological parts, and stray results.
A *candidate* (`candidates`) is one account of the data: a kind of each part, and a place to start.
`posterior` finds each candidate's best parameters and its *evidence*, the chance that it gives
the histogram. `pooling` averages the candidates by their evidence, and `method` sets the flags.

docs/indirect.md says how the constants were chosen. Rerun `benchmarks.indirect` after changing one.
"""

from .method import METHOD
from .pooling import HealthyPart

__all__ = ["METHOD", "HealthyPart"]

"""The types of NumPy arrays on the host. The core's arrays, of any library, are `Array`."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int_]
Mask = NDArray[np.bool_]
Objects = NDArray[np.object_]
"""Text, or a file's cells."""

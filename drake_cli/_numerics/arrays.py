"""The array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# NumPy's stubs widen float64 through most arithmetic, so a narrower type would need a cast on every line.
Array = NDArray[Any]

EPS = float(np.finfo(float).eps)

"""Array types, and the guard against floating-point error."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The paper's own plan needs 24.99 sets, so every ceiling and comparison is guarded.
TOLERANCE = 1e-9
SECONDS_PER_HOUR = 3600
DAY_S = 24 * SECONDS_PER_HOUR


def guarded_ceil(value: Array | float) -> Array:
    return np.ceil(np.subtract(value, TOLERANCE))

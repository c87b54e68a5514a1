"""Array types, batches and groups of work, and the guard against floating-point error."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The paper's own plan needs 24.99 sets, so every ceiling and comparison is guarded.
TOLERANCE = 1e-9
SECONDS_PER_HOUR = 3600
DAY_S = 24 * SECONDS_PER_HOUR
# Working arrays of about this many numbers stay in the processor's cache.
NUMBERS_AT_ONCE = 130_000


def batches(count: int, numbers_each: int) -> Iterator[slice]:
    step = max(1, NUMBERS_AT_ONCE // numbers_each)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def places_in_groups(counts: Array) -> Array:
    """For groups of these sizes, one after another, each member's place in its own: [2, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)


def share_saved(cost: float, other: float) -> float:
    """NaN where the other costs nothing. Expresses can bring a cost below 0, and less is then still a saving."""
    return (other - cost) / abs(other) if other else np.nan


def guarded_ceil(value: Array | float) -> Array:
    return np.ceil(np.subtract(value, TOLERANCE))

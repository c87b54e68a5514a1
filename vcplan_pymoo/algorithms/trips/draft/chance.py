"""Random numbers from the draft's own generator (xorshift*), so that a seed repeats in any thread or process."""

from __future__ import annotations

import math

import numpy as np

from vcplan_pymoo.algorithms.trips.draft.records import Draft
from vcplan_pymoo.compiling import inner


@inner
def uniform(draft: Draft) -> float:
    """From 0 up to 1."""
    counts = draft.counts[0]
    state = counts.random
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    counts.random = state
    return ((state * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) / 2.0**53


@inner
def below(draft: Draft, count: int) -> int:
    return int(uniform(draft) * count)


@inner
def happens(draft: Draft, chance: float) -> bool:
    return uniform(draft) < chance


@inner
def either_way(draft: Draft) -> int:
    return 1 if happens(draft, 0.5) else -1


@inner
def few(draft: Draft, most: int) -> int:
    """From 1 to ``most``, and the smaller the likelier."""
    return int(math.exp(uniform(draft) * math.log(most + 1)))

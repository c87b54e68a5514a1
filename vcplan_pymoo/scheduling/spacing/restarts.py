"""Batches of annealings from random starts.

The latest are remembered, as scenarios that differ only in their stock or their coupling space the same trains.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.scheduling.spacing.annealing import Sequences, anneal

RESTARTS = 4
STEPS_PER_MOVEMENT = 2500
MOST_STEPS = 400_000
# A step can pass over every entry of every list, so a very large pattern gets fewer.
MOST_ENTRIES_PASSED = 200_000_000
DRAWS_PER_STEP = 5
MOST_KEPT = 512


def annealed(lists: Sequences, movements: int, round_s: float, batch: int) -> list[Array]:
    """For each annealing of a batch, when the movements set out. The best comes first."""
    packed = tuple((each.dtype.str, each.tobytes()) for each in lists)
    return [start_s.copy() for start_s in _annealed(packed, movements, round_s, batch)]


def forget_annealings() -> None:
    """For whoever times the making of a timetable, or tests that it repeats."""
    _annealed.cache_clear()


@lru_cache(MOST_KEPT)
def _annealed(packed: tuple[tuple[str, bytes], ...], movements: int, round_s: float, batch: int) -> list[Array]:
    lists = Sequences(*(np.frombuffer(content, kind).copy() for kind, content in packed))
    sizes = np.diff(lists.starts)
    entries = len(lists.movement)
    member = np.full((movements, len(sizes)), -1)
    member[lists.movement, np.repeat(np.arange(len(sizes)), sizes)] = np.arange(entries)
    steps = min(STEPS_PER_MOVEMENT * movements, MOST_STEPS, MOST_ENTRIES_PASSED // entries)
    # Each batch draws on from where the one before it stops.
    stream = np.random.PCG64(0)
    stream.advance(batch * RESTARTS * (movements + steps * DRAWS_PER_STEP))
    random = np.random.Generator(stream)
    tries = []
    for _ in range(RESTARTS):
        start_s = random.uniform(0, round_s, movements)
        cost = anneal(lists, member, start_s, round_s, random.random((steps, DRAWS_PER_STEP)))
        tries.append((cost, start_s))
    return [start_s for _, start_s in sorted(tries, key=lambda each: each[0])]

"""A period as copies of a few minutes. An express that pays at all mostly pays in every one of them at once."""

from __future__ import annotations

import math

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.trip_genes import DEPARTURE, DIRECTION, FROM, IN_SERVICE, LINE, PARTNER, TO, TripGenome
from vcplan_pymoo.timetable.track_limits import longest_gap_s

COURSE = [LINE, FROM, TO, DIRECTION]


def any_copies(genome: TripGenome, rows: Array, random: np.random.Generator) -> int:
    """Often so many that one train in each just keeps the limit on gaps."""
    fewest = math.ceil(round(genome.scope.repeat_s / longest_gap_s(genome.scenario), 6))
    if random.random() < 0.5:
        return fewest
    trains = np.unique(rows[:, COURSE], axis=0, return_counts=True)[1].max()
    return int(random.integers(math.ceil(fewest / 2), max(fewest, 0.7 * trains) + 1))


def as_one_copy(rows: Array, copies: float, repeat_s: float) -> Array:
    """About as many trains on each route, evenly spaced over ``repeat_s``, and none in a convoy."""
    routes = np.unique(rows[:, [*COURSE, IN_SERVICE]], axis=0, return_inverse=True)[1].ravel()
    counts = np.bincount(routes)
    kept = []
    for route, count in enumerate(counts.tolist()):
        own = rows[routes == route][: max(round(count / copies), int(2 * count > counts.max()))]
        own[:, DEPARTURE] = own[:1, DEPARTURE] + np.linspace(0, repeat_s, len(own), False).round()
        own[:, PARTNER] = 0
        kept.append(own)
    return np.vstack(kept)


def all_copies(genome: TripGenome, rows: Array, copies: int) -> Array:
    return rows if copies == 1 else repeated(rows, copies, genome.scope.repeat_s / copies)


def repeated(rows: Array, copies: int, repeat_s: float) -> Array:
    """The given rows come first."""
    every = np.tile(rows, (copies, 1))
    copy = np.repeat(np.arange(copies), len(rows))
    every[:, DEPARTURE] += (copy * repeat_s).round(3)
    every[:, PARTNER] += copy * len(rows) * (every[:, PARTNER] > 0)
    return every

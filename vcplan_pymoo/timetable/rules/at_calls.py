"""Making the violations that lie at some calls."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.rules.violation import Violation


def at_calls(
    trips: TripArrays,
    kind: str,
    rule: str,
    calls: Array,
    amounts: Array | float,
    limits: Array | float | None = None,
    others: Iterable[str] | None = None,
) -> Iterator[Violation]:
    """One for each call, at the time of its departure."""
    if not len(calls):
        return
    rows = zip(
        np.broadcast_to(np.round(amounts, 6), len(calls)).astype(float).tolist(),
        repeat(None) if limits is None else np.broadcast_to(limits, len(calls)).astype(float).tolist(),
        (trips.names[trip] for trip in trips.trip[calls].tolist()),
        (trips.station[calls] + 1).tolist(),
        trips.departure_s[calls].round(3).tolist(),
        repeat(None) if others is None else others,
        strict=False,
    )
    for row in rows:
        yield Violation(kind, rule, *row)


def names_at(trips: TripArrays, calls: Array) -> list[str]:
    return [trips.names[trip] for trip in trips.trip[calls].tolist()]


def first_of_each_trip(trips: TripArrays, calls: Array) -> Array:
    """As places in ``calls``."""
    return np.unique(trips.trip[calls], return_index=True)[1]

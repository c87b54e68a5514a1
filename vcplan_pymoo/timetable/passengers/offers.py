"""What each leg offers to the passengers for each destination. Either rule for who boards fills the same table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.going_on import GoingsOn

QUICKEST, STRATEGY = "quickest", "strategy"


class Offers(NamedTuple):
    """``row`` leads from a leg to its row of ``table``, which has a column for each destination.

    An entry is twice the sections that those on the platform would ride, or 0 if they would not board; plus 1 if
    those on board get off at the leg's end in order to change. ``going_on`` are the trips between which riders can
    stay aboard.
    """

    row: Array
    table: Array
    going_on: GoingsOn | None = None


def last_usable_s(trips: TripArrays, offers: Offers, until_s: Array | float = np.inf) -> Array:
    """By origin and destination, the last departure that passengers would take by ``until_s``; or minus infinity."""
    return _extreme_usable_s(trips, offers, 1.0, until_s)


def first_usable_s(trips: TripArrays, offers: Offers) -> Array:
    """By origin and destination, the first departure that passengers would take; or infinity."""
    return -_extreme_usable_s(trips, offers, -1.0, np.inf)


def _extreme_usable_s(trips: TripArrays, offers: Offers, sign: float, until_s: Array | float) -> Array:
    size = len(trips.network)
    until_s = np.broadcast_to(until_s, (size, size))
    legs = trips.serving_in_order
    found_s = np.empty((size, size))
    for station in range(size):
        own = legs[trips.station[legs] == station]
        times_s = sign * trips.departure_s[own, None]
        is_usable = (offers.table[offers.row[own]] > 1) & (times_s <= until_s[station])
        found_s[station] = np.where(is_usable, times_s, -np.inf).max(axis=0, initial=-np.inf)
    return found_s

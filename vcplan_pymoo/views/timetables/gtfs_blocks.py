"""The blocks of a feed, and its trains that go on as another trip with their riders aboard."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.going_on import goings_on
from vcplan_pymoo.timetable.timetable import Timetable

IN_SEAT = 4


def trips_going_on(timetable: Timetable) -> list[tuple[str, str]]:
    """The names of each earlier and later trip, in order of time."""
    trips = TripArrays.of(timetable.scenario, timetable.circulation.trips)
    earlier, later, _ = goings_on(trips)
    order = np.argsort(trips.start_s[later], kind="stable")
    return [(trips.names[one], trips.names[other]) for one, other in zip(earlier[order], later[order], strict=True)]


def with_sound_blocks(calls: pd.DataFrame, going_on: list[tuple[str, str]]) -> pd.DataFrame:
    """A train that goes on keeps its ``block``, and no two trips of a block overlap. Times are whole seconds.

    Where two trips share one dwell, it goes to the later. A unit that is wanted in two places begins another block.
    """
    rows = calls.groupby("trip", sort=False).indices
    blocks = {trip: calls["block"].iat[own[0]] for trip, own in rows.items()}
    for earlier, later in going_on:
        blocks[later] = blocks[earlier] or blocks[later]
    for earlier, later in going_on[::-1]:
        blocks[earlier] = blocks[earlier] or blocks[later]
    arrival_s = calls["arrival_s"].to_numpy(copy=True)
    departure_s = calls["departure_s"].to_numpy(copy=True)
    # By unit, the last call so far of each of its blocks.
    last_calls: dict[str, list[int]] = defaultdict(list)
    for trip in sorted(filter(blocks.get, rows), key=lambda trip: departure_s[rows[trip][0]]):
        first, last = rows[trip][[0, -1]]
        ends = last_calls[blocks[trip]]
        free = (place for place, end in enumerate(ends) if arrival_s[end] <= departure_s[first])
        place = next(free, len(ends))
        if place < len(ends) and departure_s[ends[place]] > arrival_s[first]:
            departure_s[ends[place]] = arrival_s[ends[place]]
            arrival_s[first] = max(arrival_s[first], arrival_s[ends[place]])
        ends[place : place + 1] = [last]
        blocks[trip] += f" ({place + 1})" if place else ""
    return calls.assign(block=calls["trip"].map(blocks), arrival_s=arrival_s, departure_s=departure_s)


def in_seat_transfers(calls: pd.DataFrame, going_on: list[tuple[str, str]]) -> dict[str, object]:
    """The columns of ``transfers.txt``."""
    stops = calls.groupby("trip", sort=False)["stop_id"]
    earlier, later = map(list, zip(*going_on, strict=True))
    return {
        "from_stop_id": stops.last()[earlier].tolist(),
        "to_stop_id": stops.first()[later].tolist(),
        "from_trip_id": earlier,
        "to_trip_id": later,
        "transfer_type": IN_SEAT,
    }

"""Trips laid out with a row for each trip and a column for each station."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import Trip


def station_times_s(network: Network, trips: Sequence[Trip]) -> tuple[list[str], Array]:
    """The headings, and each trip's public times; NaN where it does not stop.

    A station at which a lap begins heads a second column, after all others. Outbound laps end there, and inbound ones,
    whose times run from right to left, begin there.
    """
    repeated = sorted({int(trip.stations[0]) for trip in trips if trip.stations[0] == trip.stations[-1]})
    times_s = np.full((len(trips), len(network) + len(repeated)), np.nan)
    for row, trip in zip(times_s, trips, strict=True):
        columns = trip.stations.copy()
        if columns[0] == columns[-1]:
            columns[0 if trip.direction(network) else -1] = len(network) + repeated.index(columns[0])
        row[columns[trip.stops]] = trip.public_times_s[trip.stops]
    return [*network.stations, *(network.stations[station] for station in repeated)], times_s

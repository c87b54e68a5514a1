"""The fewest units that can work some trips, and then the least empty running: a minimum-cost flow.

Units flow through time at each station, from their depots and back. Each trip takes its units from one station to
another, and so may each free path. Every depot gets back as many as it sent out, so the day can be run again.
Each pool has its own flow, and all share the tracks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array, places_in_groups
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.timetable.events.graph import differences
from vcplan_pymoo.timetable.fleet.ends import FITS_S, Ends, by_yard, depot_yards
from vcplan_pymoo.timetable.fleet.free_paths import FreePaths
from vcplan_pymoo.timetable.fleet.pools import Pools
from vcplan_pymoo.timetable.fleet.programme import Programme
from vcplan_pymoo.timetable.track_limits import turnback_tracks

# In km of empty running. A unit too many for a turn-back's tracks is a fault.
UNIT_PRICE, OVERFLOW_PRICE = 1e4, 1e6
# These only break ties: an hour on a turn-back track, and an hour by which an empty run is further from midday.
STANDING_PRICE, LINGERING_PRICE = 0.01, 0.002


class Solved(NamedTuple):
    """The ``units`` of each pool, those ``moved`` by path and pool, and the price of it all."""

    units: Array
    moved: Array
    price: float


class _Nodes(NamedTuple):
    """A node is a run of arrivals at a station, with the departures that follow it. A station's ``lasts`` lead back
    to its first. ``of_event`` has the node of each train's arrival in one row, and of its departure in another.
    """

    of_event: Array
    station: Array
    time_s: Array
    onward: Array
    lasts: Array

    @staticmethod
    def of(trains: Ends, depots: Array) -> _Nodes:
        station = np.concatenate([trains.last, trains.first])
        time_s = np.concatenate([trains.ready_s - FITS_S, trains.wanted_s])
        order = np.lexsort([time_s, station])
        leaves = np.repeat([False, True], len(trains.first))[order]
        is_first = np.diff(station[order], prepend=-1) != 0
        # Away from a depot every event is a node, as the standing units are counted between them.
        is_new = is_first | ~np.isin(station[order], depots) | (~leaves & np.roll(leaves, 1))
        of_event = np.empty_like(order)
        of_event[order] = is_new.cumsum() - 1
        firsts = np.flatnonzero(is_first[is_new])
        lasts = np.append(firsts[1:], is_new.sum()) - 1
        onward = np.arange(1, is_new.sum() + 1)
        onward[lasts] = firsts
        return _Nodes(of_event.reshape(2, -1), station[order][is_new], time_s[order][is_new], onward, lasts)


class UnitFlow:
    """The unknowns: pool by pool, the units on each free path and those that stand ready after each node; and then
    the overflows of tracks. ``room`` is by path and pool.

    A track is taken to hold a train as long as those near it in time, or as short at the ``crowded`` stations.
    """

    def __init__(
        self, scenario: Scenario, trips: Ends, pools: Pools, paths: FreePaths, crowded: frozenset[int] = frozenset()
    ) -> None:
        needed = pools.needed
        sizes = pools.sizes
        self._paths = len(paths)
        self._longest = (needed @ sizes).max()
        extended = needed[[each.trip for each in paths.extensions]]
        self.room = np.vstack([np.tile(needed.max(axis=0), (paths.free_count, 1)), extended])
        self.room *= paths.admits(pools.makeup)
        trains = Ends(*(np.concatenate(both) for both in zip(paths.ends, trips, strict=True)))
        nodes = _Nodes.of(trains, depot_yards(scenario.network))
        size = len(nodes.station)
        # A column an arc, with what it brings to each node.
        moves = differences(size, *nodes.of_event[::-1]).T
        stays = differences(size, np.arange(size), nodes.onward).T
        turning, limits = self._tracks(scenario, trains, needed @ sizes, nodes, crowded)
        balance = sparse.block_diag([sparse.hstack([moves[:, : self._paths], stays])] * len(sizes))
        balance = sparse.hstack([balance, sparse.csr_array((size * len(sizes), len(limits)))])
        supply = -(moves[:, self._paths :] @ needed).T.ravel()
        tracks = sparse.hstack([*(turning * own for own in sizes), -sparse.eye(len(limits))])
        rows = sparse.csc_array(sparse.vstack([balance, tracks]))
        least = np.concatenate([supply, np.full(len(limits), -np.inf)])
        is_depot = np.isin(nodes.station, depot_yards(scenario.network))
        standing = STANDING_PRICE * ~is_depot * (nodes.time_s[nodes.onward] - nodes.time_s) / SECONDS_PER_HOUR
        standing[nodes.lasts] = UNIT_PRICE
        self._most_standing = np.full((size, len(sizes)), np.inf)
        self._most_standing[nodes.lasts[~is_depot[nodes.lasts]]] = 0
        midday_s = (trips.wanted_s.min() + trips.ready_s.max()) / 2
        running = paths.km + LINGERING_PRICE * np.abs(paths.start_s - midday_s) / SECONDS_PER_HOUR
        self._overnight = self._paths + nodes.lasts
        self._limits = len(limits)
        self._prices = np.append(np.outer(sizes, np.append(running, standing)), np.full(len(limits), OVERFLOW_PRICE))
        self.programme = Programme(self._prices, rows, least, np.concatenate([supply, limits]))

    def solve(self, is_open: Array, is_full: Array | bool = False) -> Solved | None:
        """Open paths that are ``is_full`` must take all that they have room for. None if there is no circulation.

        Both are by path and pool.
        """
        most = np.vstack([is_open * self.room, self._most_standing]).T
        least = np.vstack([is_open * is_full * self.room, np.zeros_like(self._most_standing)]).T
        bounds = np.append(least, np.zeros(self._limits)), np.append(most, np.full(self._limits, np.inf))
        # Only the limits on tracks can make a flow fractional, and they seldom do.
        found = self.programme.solve(*bounds, whole=most.size)
        if found is None:
            return None
        flows = found[: most.size].round().astype(int).reshape(most.shape).T
        # A matrix product of this length would set the threads of BLAS spinning.
        price = float((self._prices * found).sum())
        return Solved(flows[self._overnight].sum(axis=0), flows[: self._paths], price)

    def _tracks(
        self, scenario: Scenario, trains: Ends, needed: Array, nodes: _Nodes, crowded: frozenset[int]
    ) -> tuple[sparse.csr_array, Array]:
        """A row for each arrival away from a depot: the units that turn or stand there then, and the room for them."""
        rows: list[Array] = [np.zeros(0, int)]
        columns: list[Array] = [np.zeros(0, int)]
        limits = np.zeros(0)
        units = np.concatenate([np.zeros(self._paths, int), needed])
        tracks = by_yard(turnback_tracks(scenario))
        for station in np.setdiff1d(trains.last, depot_yards(scenario.network)).tolist():
            arriving = np.flatnonzero(trains.last == station)
            arriving = arriving[np.argsort(trains.clear_s[arriving], kind="stable")]
            times_s = trains.clear_s[arriving] + 2 * FITS_S
            lengths = self._lengths_near(trains, units, station, times_s, station in crowded)
            # A pair for each arrival and each train that is still turning then, itself included.
            since = (trains.ready_s[arriving] - FITS_S).searchsorted(times_s, "right")
            counts = np.maximum(np.arange(len(arriving)) + 1 - since, 0)
            place = np.repeat(np.arange(len(arriving)), counts)
            turning = arriving[since[place] + places_in_groups(counts)]
            is_path = turning < self._paths
            own_nodes = np.flatnonzero(nodes.station == station)
            before = nodes.time_s[own_nodes].searchsorted(times_s, "right")
            rows += [len(limits) + place[is_path], len(limits) + np.flatnonzero(before)]
            columns += [turning[is_path], self._paths + own_nodes[before[before > 0] - 1]]
            held = np.bincount(place, np.minimum(units[turning], lengths[place]), len(arriving))
            limits = np.append(limits, tracks[station] * lengths - held)
        row, column = np.concatenate(rows), np.concatenate(columns)
        shape = len(limits), self._paths + len(nodes.station)
        return sparse.csr_array((np.ones(len(row)), (row, column)), shape), limits

    def _lengths_near(self, trains: Ends, units: Array, station: int, times_s: Array, shortest: bool) -> Array:
        """In units, for each time: the longest or the shortest trip that ends or starts at a station about then."""
        near = []
        for stations, own_s in ((trains.last, trains.clear_s), (trains.first, trains.wanted_s)):
            own = np.flatnonzero((stations == station) & (units > 0))
            own = own[np.argsort(own_s[own], kind="stable")]
            if len(own):
                around = np.clip(own_s[own].searchsorted(times_s)[:, None] + np.arange(-2, 2), 0, len(own) - 1)
                near.append(units[own][around])
        if not near:
            return np.full(len(times_s), self._longest)
        return np.hstack(near).min(axis=1) if shortest else np.hstack(near).max(axis=1)

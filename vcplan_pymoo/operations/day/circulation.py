"""The fewest units that can work a day's trips, and then the least empty running: a minimum-cost flow.

Units flow through time at each station, from their depots and back. Each trip takes its units from one station to
another, and so may each free path. Every depot gets back as many as it sent out, so the day can be run again.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.operations.day.empty_runs import FITS_S, Ends, Extension, FreePaths
from vcplan_pymoo.operations.pattern import Trip
from vcplan_pymoo.operations.spacing.settling import differences
from vcplan_pymoo.progress import stage

# In km of empty running. An hour on a turn-back track only breaks ties. A unit too many for those tracks is a fault.
STANDING_PRICE, UNIT_PRICE, OVERFLOW_PRICE = 0.01, 1e4, 1e6
MOST_ROUNDS = 40


class Circulation(NamedTuple):
    """``units`` names those of each trip and empty run. ``lines`` has the line of each empty run.

    ``fewest_cars`` is a bound, which takes the empty runs never to be in one another's way.
    """

    empty_runs: list[Trip]
    lines: list[int]
    units: dict[str, tuple[str, ...]]
    unit_cars: int
    cars: int
    fewest_cars: int
    train_sets: int


@stage("Circulating the units")
def circulate(scenario: Scenario, trips: Sequence[Trip]) -> Circulation:
    ends = Ends.of(scenario.network, [trip.run for trip in trips], np.array([trip.start_s for trip in trips]))
    unit_cars, paths = math.gcd(*(trip.run.cars for trip in trips)), FreePaths(scenario, trips, ends)
    needed = np.array([trip.run.cars // unit_cars for trip in trips])
    flow, is_open = _Flow(scenario, ends, needed, paths), np.ones(len(paths.run), dtype=bool)
    if (solved := flow.solve(is_open)) is None:
        raise NoTimetableError(
            f"{scenario.name}: some trains cannot reach a depot over the lines and their turn-backs. In the station "
            "table, put yes under 'depot' for a station of each line."
        )
    fewest = solved[0]
    for _ in range(MOST_ROUNDS):
        if not _close_clashes(paths, solved[1], is_open) or (again := flow.solve(is_open)) is None:
            break
        solved = again
    count, moved = solved
    used = sorted(np.flatnonzero(moved).tolist(), key=paths.start_s.__getitem__)
    empty_runs, extended = [], {}
    for number, path in enumerate(used, 1):
        run, convoy = replace(paths.runs[paths.run[path]], cars=int(moved[path]) * unit_cars), ""
        if path >= paths.free_count:
            extended[len(trips) + number - 1] = own = paths.extensions[path - paths.free_count]
            convoy = trips[own.trip].convoy if run.together else ""
        empty_runs.append(Trip(f"E-{number:03d}", run, float(paths.start_s[path]), convoy))
    train_sets = count
    if needed.max() > 1:
        as_trains = _Flow(scenario, ends, np.ones_like(needed), paths)
        train_sets = (as_trains.solve(is_open) or as_trains.solve(np.ones_like(is_open)) or solved)[0]
    units = _units(scenario, [*trips, *empty_runs], unit_cars, extended)
    lines = [paths.lines[paths.run[path]] for path in used]
    return Circulation(empty_runs, lines, units, unit_cars, count * unit_cars, fewest * unit_cars, train_sets)


def _close_clashes(paths: FreePaths, moved: Array, is_open: Array) -> bool:
    """Of two empty runs that clash the longer keeps its path, and all paths too near it close. Whether any did."""
    used, before = np.flatnonzero(moved), is_open.sum()
    for path in used[np.argsort(-(paths.km * moved)[used], kind="stable")].tolist():
        if is_open[path] and paths.too_close(path, used[is_open[used]]).any():
            is_open &= ~paths.too_close(path, np.arange(len(is_open)))
    return bool(is_open.sum() < before)


class _Flow:
    """The unknowns: the units on each free path; those that stand ready after each node; and overflows of tracks.

    A node is a run of arrivals at a station, with the departures that follow it. A depot's last leads to its first.
    """

    def __init__(self, scenario: Scenario, trips: Ends, needed: Array, paths: FreePaths) -> None:
        network, self._paths, self._longest = scenario.network, len(paths.run), needed.max()
        self._room = np.concatenate(
            [np.full(paths.free_count, self._longest), needed[[each.trip for each in paths.extensions]]]
        )
        every = Ends(*(np.concatenate(both) for both in zip(paths.ends, trips, strict=True)))
        station, time_s = (
            np.concatenate([every.last, every.first]),
            np.concatenate([every.ready_s - FITS_S, every.wanted_s]),
        )
        order, leaves = np.lexsort([time_s, station]), np.repeat([False, True], len(every.first))
        is_first = np.diff(station[order], prepend=-1) != 0
        # Away from a depot every event is a node, as the standing units are counted between them.
        is_depot = np.isin(station[order], network.depots)
        is_new = is_first | ~is_depot | (~leaves[order] & np.roll(leaves[order], 1))
        node = np.empty_like(order)
        node[order] = is_new.cumsum() - 1
        at, node_s, firsts = station[order][is_new], time_s[order][is_new], np.flatnonzero(is_first[is_new])
        size, lasts = len(at), np.append(firsts[1:], len(at)) - 1
        onward = np.arange(1, size + 1)
        onward[lasts] = firsts
        is_stabled = is_depot[is_new]
        # A column an arc, with what it brings to each node.
        moves, stays = differences(size, *node.reshape(2, -1)[::-1]).T, differences(size, np.arange(size), onward).T
        turning, limits = self._tracks(scenario, every, needed, at, node_s)
        balance = sparse.hstack([moves[:, : self._paths], stays, sparse.csr_array((size, len(limits)))])
        supply = -(moves[:, self._paths :] @ needed)
        self._rules = [LinearConstraint(balance, supply, supply)]
        if len(limits):
            self._rules.append(LinearConstraint(sparse.hstack([turning, -sparse.eye(len(limits))]), -np.inf, limits))
        standing, most = (
            STANDING_PRICE * ~is_stabled * (node_s[onward] - node_s) / SECONDS_PER_HOUR,
            np.full(size, np.inf),
        )
        standing[lasts], most[lasts] = UNIT_PRICE, np.where(is_stabled[lasts], np.inf, 0)
        self._overnight = self._paths + lasts
        self._prices = np.concatenate([paths.km, standing, np.full(len(limits), OVERFLOW_PRICE)])
        self._most = np.concatenate([most, np.full(len(limits), np.inf)])

    def solve(self, is_open: Array) -> tuple[int, Array] | None:
        """The units in all, and those on each path; None if there is no circulation."""
        bounds = Bounds(0, np.concatenate([is_open * self._room, self._most]))
        result = milp(self._prices, constraints=self._rules, bounds=bounds)
        # Only the limits on tracks can make a flow fractional, and they seldom do.
        if result.success and np.abs(result.x - result.x.round()).max() > 1e-6:
            whole = np.arange(len(self._prices)) < self._overnight.max() + 1
            result = milp(
                self._prices, constraints=self._rules, bounds=bounds, integrality=whole, options={"mip_rel_gap": 1e-7}
            )
        if not result.success:
            return None
        return int(result.x[self._overnight].round().sum()), result.x[: self._paths].round().astype(int)

    def _tracks(
        self, scenario: Scenario, every: Ends, needed: Array, at: Array, node_s: Array
    ) -> tuple[sparse.csr_array, Array]:
        """A row for each arrival away from a depot: the units that are turning or standing then, and the room for them.

        A track holds a train as long as those that end or start there at about that time.
        """
        network, entries, limits = scenario.network, list[tuple[int, int]](), list[float]()
        units = np.concatenate([np.zeros(self._paths, int), needed])
        for station in np.setdiff1d(every.last, network.depots).tolist():
            tracks = np.nan_to_num(network.turnback_tracks[station], nan=scenario.limits.turnback_tracks)
            arriving, nodes = np.flatnonzero(every.last == station), np.flatnonzero(at == station)
            arriving = arriving[np.argsort(every.clear_s[arriving], kind="stable")]
            times_s = every.clear_s[arriving] + 2 * FITS_S
            lengths = np.zeros(len(times_s))
            for ends, own_s in ((every.last, every.clear_s), (every.first, every.wanted_s)):
                own = np.flatnonzero((ends == station) & (units > 0))
                own = own[np.argsort(own_s[own], kind="stable")]
                if len(own):
                    around = np.clip(own_s[own].searchsorted(times_s)[:, None] + np.arange(-2, 2), 0, len(own) - 1)
                    lengths = np.maximum(lengths, units[own][around].max(axis=1))
            since = (every.ready_s[arriving] - FITS_S).searchsorted(times_s, "right")
            for place, before in enumerate(node_s[nodes].searchsorted(times_s, "right").tolist()):
                turning = arriving[since[place] : place + 1]
                columns = [*turning[turning < self._paths], *(self._paths + nodes[max(before - 1, 0) : before])]
                entries += [(len(limits), column) for column in columns]
                limits.append(tracks * (lengths[place] or self._longest) - units[turning].sum())
        rows, columns = np.array(entries, int).reshape(-1, 2).T
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(limits), self._paths + len(at))), np.array(
            limits
        )


def _units(
    scenario: Scenario, trips: Sequence[Trip], unit_cars: int, extended: Mapping[int, Extension]
) -> dict[str, tuple[str, ...]]:
    """A train of the right length that stands ready stays as it is. Otherwise the longest standing go first.

    ``extended`` says which of the trips are extensions of others, and so share their units.
    """
    ends = Ends.of(scenario.network, [trip.run for trip in trips], np.array([trip.start_s for trip in trips]))
    # By station: when each train is ready, the trip that it came in as, and its units.
    standing: dict[int, list[tuple[float, int, tuple[str, ...]]]] = defaultdict(list)
    found, fresh, led_in = {}, itertools.count(1), dict[int, tuple[str, ...]]()
    for index in np.argsort(ends.wanted_s, kind="stable").tolist():
        here, size, own = standing[ends.first[index]], trips[index].run.cars // unit_cars, led_in.get(index, ())
        ready = [train for train in here if train[0] - FITS_S <= ends.wanted_s[index]]
        if (extension := extended.get(index)) and extension.follows:
            ready = [train for train in here if train[1] == extension.trip]
        for train in sorted(ready, key=lambda train: (len(train[2]) != size, train[0])):
            if len(own) < size:
                here.remove(train)
                here += [(*train[:2], rest)] if (rest := train[2][size - len(own) :]) else []
                own += train[2][: size - len(own)]
        found[trips[index].name] = own = own + tuple(f"U{next(fresh):02d}" for _ in range(size - len(own)))
        if extension and not extension.follows:
            led_in[extension.trip] = led_in.get(extension.trip, ()) + own
        else:
            standing[ends.last[index]].append((ends.ready_s[index], index, own))
    return found

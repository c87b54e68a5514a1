"""What the exact answers share: the ways that trips run, who comes for them, and the table that lists them.

Nothing here or in the solvers comes from ``vcplan_pymoo.timetable`` or from the search, so that they can check both.
"""

from collections import defaultdict
from heapq import heappop, heappush
from itertools import combinations, count
from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.constraints import tracking_interval_s

# Fewer passengers than this are the arithmetic's.
NOBODY = 1e-6


class Answer(NamedTuple):
    trips: pd.DataFrame
    weighted: float


class Way(NamedTuple):
    """The stations of a trip, in running order. ``km`` has the tail at each end."""

    stations: tuple[int, ...]
    km: float
    is_whole_line: bool

    @property
    def sections(self):
        return list(zip(self.stations, self.stations[1:], strict=False))

    def joins(self, origin, destination):
        return origin in self.stations and destination in self.stations[self.stations.index(origin) + 1 :]


class Direction(NamedTuple):
    """One direction of a line or a fork.

    All trains are equally fast, so one time says where a train is on any way. That is its *slot*: when it leaves the
    first line's terminus, or would have left it. It leaves each station ``passing_s`` later.
    """

    name: str
    passing_s: np.ndarray
    ways: list[Way]


def directions(scenario):
    """The lines of a fork must all begin at the end of its trunk."""
    return [_direction(scenario, "out", 1), _direction(scenario, "in", -1)]


def _direction(scenario, name, sense):
    network = scenario.network
    passing_s = np.full(len(network), np.nan)
    ways = {}
    for line, path in zip(network.lines, network.paths, strict=True):
        stations = path[::sense].tolist()
        leaving_s = np.cumsum([0, *(line.run_s_to_next[::sense] + line.dwell_s[::sense][1:])])
        trunk_end = path[0]
        if not np.isnan(passing_s[trunk_end]):
            leaving_s += passing_s[trunk_end] - leaving_s[stations.index(trunk_end)]
        passing_s[stations] = leaving_s
        for first, last in combinations(line.turnbacks.tolist(), 2):
            own = tuple(path[first : last + 1][::sense].tolist())
            km = line.km_to_next[first:last].sum() + line.tail_km[first] + line.tail_km[last]
            ways[own] = Way(own, float(km), len(own) == len(path))
    return Direction(name, passing_s, list(ways.values()))


def pairs_by_ways(direction):
    """The origins and destinations that a trip can join, grouped by the ways that do: each group waits alike."""
    groups = {}
    size = len(direction.passing_s)
    for pair in np.ndindex(size, size):
        if serving := tuple(way for way in direction.ways if way.joins(*pair)):
            groups.setdefault(serving, []).append(pair)
    return groups


def rides_over(way, pairs):
    """By pair and section of the way, whether the pair's passengers ride it."""
    places = np.array([[way.stations.index(station) for station in pair] for pair in pairs])
    sections = np.arange(len(way.sections))
    return (places[:, :1] <= sections) & (sections < places[:, 1:])


class Riders(NamedTuple):
    """Running totals of a day's passengers, for the train in each slot. Index ``START`` is before anyone has come.

    Attributes:
        come: How many have come in time for it.
        came_s: Their times of coming added up, as slots.
        load: How many of them ride each section.
    """

    slots_s: np.ndarray
    come: np.ndarray
    came_s: np.ndarray
    load: np.ndarray

    def waiting_min(self, before, slot):
        """Of those who miss the train in one slot, and take that in another."""
        boarding = self.come[slot] - self.come[before]
        return (boarding * self.slots_s[slot] - (self.came_s[slot] - self.came_s[before])) / 60

    def riding(self, before, slot):
        return self.load[slot] - self.load[before]

    def leaves_nobody(self, slot):
        return self.come[-2] - self.come[slot] < NOBODY


# The totals end with a row of zeros.
START = -1


def riders_of(scenario, direction, way, pairs, slots_s, opens_s=-1e6):
    """No wait counts before the slot ``opens_s``. Those who come after the last slot are left out."""
    origin, destination = np.transpose(pairs)
    passing_s = direction.passing_s
    ride_s = passing_s[destination] - scenario.network.dwell_s[destination] - passing_s[origin]
    come = np.zeros((len(slots_s) + 1, len(pairs)))
    came_s = np.zeros(len(slots_s) + 1)
    for period, start_s in zip(scenario.periods, day_clock(scenario.periods).start_s, strict=True):
        length_s = 3600 * period.hours
        per_second = period.trips[origin, destination] / length_s
        from_s = start_s - passing_s[origin] - ride_s / 2 * (period.counted_at == "halfway")
        until_s = np.clip(slots_s[:, None], from_s, from_s + length_s)
        counted_from_s = np.clip(opens_s, from_s, until_s)
        early_s = (counted_from_s - from_s) * opens_s
        later_s = (until_s - counted_from_s) * (until_s + counted_from_s) / 2
        come[:-1] += (until_s - from_s) * per_second
        came_s[:-1] += ((early_s + later_s) * per_second).sum(axis=1)
    return Riders(slots_s, come.sum(axis=1), came_s, np.einsum("tp,ps->ts", come, 1.0 * rides_over(way, pairs)))


def useful_slots_s(scenario, direction):
    """From before the first passenger of a day comes, until the longest gap after the last."""
    clock = day_clock(scenario.periods)
    step_s = scenario.limits.time_step_s
    first = (clock.start_s[0] - direction.passing_s.max()) // step_s
    last = (clock.end_s[-1] + longest_gap_s(scenario)) // step_s
    return step_s * np.arange(first, last + 1)


def least_headway_s(scenario, cars):
    limits = scenario.limits
    return max(float(tracking_interval_s(scenario, cars)), 3600 / limits.max_departures_per_hour) + limits.buffer_s


def longest_gap_s(scenario):
    return 3600 / scenario.limits.min_full_per_hour


def turn_s(scenario, station):
    """From the end of a train's dwell on arriving, until it can leave again."""
    network = scenario.network
    return network.turnback_s[station] + scenario.limits.buffer_s + network.dwell_s[station]


def places(scenario, cars):
    return cars * scenario.fleet.car_capacity * scenario.limits.max_load


def require_plain_rules(scenario):
    """What every solver here takes for granted."""
    limits = scenario.limits
    assert limits.time_step_s, "departures must lie on a grid"
    assert limits.max_left_behind == 0, "everyone must board the first train that suits"
    assert set(scenario.weights.given) == set(scenario.objectives) == {"waiting_min", "vehicle_km", "train_sets"}
    assert not (scenario.dates or scenario._other_trips or limits.night or scenario.network.has_marked_depots)
    assert limits.max_length_changes is None


def require_one_train_a_slot(scenario, direction, most_cars):
    """Then the headway is kept by any trains in different slots, and by none in the same."""
    step_s = scenario.limits.time_step_s
    assert least_headway_s(scenario, most_cars) <= step_s
    assert all(direction.passing_s[way.stations[0]] % step_s == 0 for way in direction.ways)


class Run(NamedTuple):
    """A trip of an answer. At ``ready_s`` its train can leave the other end."""

    way: Way
    cars: int
    departure_s: float
    ready_s: float


def busy_s(scenario, direction, way):
    """From a departure until the train can leave the other end."""
    first, *_, last = way.stations
    return direction.passing_s[last] - direction.passing_s[first] + turn_s(scenario, last)


def run_in_slot(scenario, direction, way, cars, slot_s):
    departure_s = slot_s + direction.passing_s[way.stations[0]]
    return Run(way, cars, departure_s, departure_s + busy_s(scenario, direction, way))


def clock_text(time_s):
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"


def trip_row(scenario, name, run):
    return {
        "trip": name,
        "from_station": scenario.stations[run.way.stations[0]],
        "to_station": scenario.stations[run.way.stations[-1]],
        "departure": clock_text(run.departure_s),
        "cars": run.cars,
    }


def day_table(scenario, runs):
    """Where sets are free the table names its units.

    Left to itself, the circulation takes the fewest units whatever the weights, and pays for empty runs to save one.
    """
    runs = sorted(runs, key=lambda run: run.departure_s)
    table = pd.DataFrame([trip_row(scenario, f"T{number}", run) for number, run in enumerate(runs, 1)])
    if scenario.weights.train_sets == 0:
        table["train_set"] = _units_that_turn_where_they_end(runs)
    return table


def _units_that_turn_where_they_end(runs):
    """For trips of one length, in order of departure."""
    assert len({run.cars for run in runs}) == 1
    new_units = (f"U{number:02d}" for number in count(1))
    arrived = defaultdict(list)
    units = []
    for run in runs:
        here = arrived[run.way.stations[0]]
        is_one_ready = here and here[0][0] <= run.departure_s
        unit = heappop(here)[1] if is_one_ready else next(new_units)
        heappush(arrived[run.way.stations[-1]], (run.ready_s, unit))
        units.append(unit)
    return units

"""Checking a timetable against the track. It reads the table alone, and shares no code with what built it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.constraints import tracking_interval_s
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.tables.clock import clock_seconds_text

COLUMNS = ("trip", "train_set", "direction", "cars", "station", "arrival_s", "departure_s", "convoy")
# Times in the table are rounded to a millisecond.
SLACK_S = 0.002


def check_timetable(scenario: Scenario, calls: pd.DataFrame) -> list[str]:
    """Check a timetable's run and dwell times, headways, convoys and turn-backs, and the continuity of each set.

    A day's timetable, which has the column `in_service`, is also checked for its units, depots and turn-back tracks.

    Args:
        scenario: The line or network, and the limits to check it against.
        calls: A table with the columns of `timetable.csv`, and each trip's rows in running order. Times are read
            from `arrival_s` and `departure_s`, in seconds.

    Returns:
        A sentence for each fault. A sound timetable gives an empty list.

    Raises:
        InputError: A column is missing.
    """
    if missing := [name for name in COLUMNS if name not in calls]:
        raise InputError(f"The timetable lacks the column(s) {', '.join(missing)}. Start from timetable.csv.")
    calls = calls.assign(convoy=calls["convoy"].astype(object).fillna(""))
    known = calls["station"].isin(range(1, len(scenario.stations) + 1))
    whole = known & calls[list(COLUMNS)].notna().all(axis=1)
    if not whole.all():
        return [
            f"continuity: {trip} has a blank cell, or a station that is not on the line"
            for trip in calls["trip"][~whole].unique()
        ]
    by_trip: dict[str, list[Any]] = {}
    for call in calls.astype({"station": int}).itertuples(index=False):
        by_trip.setdefault(call.trip, []).append(call)
    trips = list(by_trip.values())
    places = [{station + 1: place for place, station in enumerate(path.tolist())} for path in scenario.network.paths]
    faults = [fault for trip in trips for fault in _running(scenario, trip, places)]
    faults += _units(scenario, trips) if "in_service" in calls else _turnbacks(scenario, trips)
    return [
        *faults,
        *_convoys(calls),
        *dict.fromkeys(_headways(scenario, trips)),
    ]


def _running(scenario: Scenario, trip: list[Any], places: list[dict[int, int]]) -> Iterator[str]:
    """``places`` gives, for each line, the place of each of its stations."""
    network, name = scenario.network, trip[0].trip
    for call in (trip[0], trip[-1]):
        is_stabled = not getattr(call, "in_service", True) and call.station - 1 in network.depots
        if np.isnan(network.turnback_s[call.station - 1]) and not is_stabled:
            yield f"turn-back: {name} starts or ends at station {call.station}, where trains cannot turn"
    if len(trip) < 2 or len({(call.train_set, call.direction, call.cars) for call in trip}) > 1:
        yield f"continuity: {name} has one call, or changes its set, direction or cars on the way"
    for call in trip:
        if call.departure_s - call.arrival_s < network.dwell_s[call.station - 1] - SLACK_S:
            yield f"continuity: {name} dwells too briefly at station {call.station}"
    step = 1 if trip[0].direction == "outbound" else -1
    for here, there in pairwise(trip):
        # The lines that the trip has kept to so far.
        kept = [own for own in places if own.get(there.station, np.nan) - own.get(here.station, np.nan) == step]
        places = kept or places
        run_s = network.run_s[network.link[here.station - 1, there.station - 1] % len(network.km)]
        if not kept:
            yield f"continuity: {name} jumps from station {here.station} to {there.station}"
        elif there.arrival_s - here.departure_s < run_s - SLACK_S:
            yield f"continuity: {name} runs too fast from station {here.station} to {there.station}"


def _convoys(calls: pd.DataFrame) -> Iterator[str]:
    times = calls[calls["convoy"] != ""].groupby(["convoy", "station"], sort=False)[["arrival_s", "departure_s"]]
    spread = (times.max() - times.min()).max(axis=1)
    for convoy, station in spread.index[spread > SLACK_S]:
        yield f"convoy: the units of {convoy} are apart at station {station}"


def _headways(scenario: Scenario, trips: list[list[Any]]) -> Iterator[str]:
    """At both ends of each section, between movements: a train alone, or a convoy."""
    sections: dict[tuple[int, int], dict[str, list[tuple[Any, Any]]]] = defaultdict(lambda: defaultdict(list))
    for here, there in (step for trip in trips for step in pairwise(trip)):
        movement = here.convoy if here.convoy and here.convoy == there.convoy else here.trip
        sections[here.station, there.station][movement].append((here, there))
    least_s = SECONDS_PER_HOUR / scenario.limits.max_departures_per_hour
    for ends, movements in sections.items():
        names = np.array(list(movements))
        cars = np.array([sum(here.cars for here, _ in units) for units in movements.values()])
        needed, orders = np.maximum(tracking_interval_s(scenario, cars), least_s), []
        for end, station in enumerate(ends):
            arrival_s = np.array([min(unit[end].arrival_s for unit in units) for units in movements.values()])
            departure_s = np.array([max(unit[end].departure_s for unit in units) for units in movements.values()])
            orders.append(order := np.argsort(departure_s, kind="stable"))
            gaps = np.minimum(np.diff(arrival_s[order]), np.diff(departure_s[order]))
            for place in np.flatnonzero(gaps < needed[order[:-1]] - SLACK_S):
                ahead, behind = order[place : place + 2]
                why = " for limits.max_departures_per_hour" if needed[ahead] == least_s else ""
                yield (
                    f"headway: {names[behind]} is {gaps[place]:.1f} s behind {names[ahead]} at station {station}, "
                    f"and needs {needed[ahead]:.1f} s{why}"
                )
        if (orders[0] != orders[1]).any():
            yield f"headway: trains overtake between stations {ends[0]} and {ends[1]}"


def _turnbacks(scenario: Scenario, trips: list[list[Any]]) -> Iterator[str]:
    turnback_s = scenario.network.turnback_s
    by_set: dict[str, list[list[Any]]] = {}
    arrivals: dict[int, dict[str, float]] = {}
    for trip in sorted(trips, key=lambda trip: trip[0].departure_s):
        by_set.setdefault(trip[0].train_set, []).append(trip)
        end = trip[-1]
        arrivals.setdefault(end.station, {})[end.convoy or end.trip] = end.departure_s
    for name, duty in by_set.items():
        for end, start in ((earlier[-1], later[0]) for earlier, later in pairwise(duty)):
            can_follow = start.station == end.station and start.direction != end.direction and start.cars == end.cars
            yield from _going_on(name, end, start, turnback_s[end.station - 1], can_follow)
    # Eq. 12 and 13: no hour may bring more trains than can turn in an hour.
    for station, times in arrivals.items():
        ordered = np.sort(list(times.values()))
        most = (ordered.searchsorted(ordered + SECONDS_PER_HOUR - SLACK_S) - np.arange(len(ordered))).max()
        if most * turnback_s[station - 1] > SECONDS_PER_HOUR + SLACK_S:
            yield (
                f"turn-back: {most} trains turn at station {station} within an hour, "
                f"at {turnback_s[station - 1]:g} s each"
            )


def _units(scenario: Scenario, trips: list[list[Any]]) -> Iterator[str]:
    """A day's ``train_set`` names its units. Each leaves a depot, goes on from where it is, and ends in a depot."""
    network, depots = scenario.network, set((scenario.network.depots + 1).tolist())
    duties: dict[str, list[list[Any]]] = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: trip[0].departure_s):
        for unit in str(trip[0].train_set).split("+"):
            duties[unit].append(trip)
    lengths = Counter(trip[0].cars / (str(trip[0].train_set).count("+") + 1) for trip in trips)
    if len(lengths) > 1:
        yield f"units: they must all be of one length, and have {' or '.join(f'{cars:g}' for cars in lengths)} cars"
    standing: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for unit, duty in duties.items():
        for call, what in ((duty[0][0], "begins"), (duty[-1][-1], "ends")):
            if call.station not in depots:
                yield f"depot: {unit} {what} the day at station {call.station}, which has none"
        for earlier, later in pairwise(duty):
            if _runs_through(earlier, later):
                continue
            end, start = earlier[-1], later[0]
            yield from _going_on(unit, end, start, network.turning_s[end.station - 1], start.station == end.station)
            standing[end.station] += [(end.departure_s + SLACK_S, 1), (start.arrival_s, -1)]
    began, ended = (Counter(duty[end][end].station for duty in duties.values()) for end in (0, -1))
    for station in sorted((began - ended).keys() & depots):
        yield f"depot: station {station} sends out {began[station]} units, and gets back {ended[station]}"
    longest = max(str(trip[0].train_set).count("+") + 1 for trip in trips)
    for station in sorted(standing.keys() - depots):
        times_s, steps = np.array(sorted(standing[station])).T
        tracks = int(np.nan_to_num(network.turnback_tracks[station - 1], nan=scenario.limits.turnback_tracks))
        if (trains := math.ceil(steps.cumsum().max() / longest)) > tracks:
            when = clock_seconds_text(times_s[steps.cumsum().argmax()])
            yield f"turn-back: {trains} trains stand at station {station} at {when}, on {tracks} track(s)"


def _runs_through(earlier: list[Any], later: list[Any]) -> bool:
    """Whether a train enters or leaves service during one stop, and goes on the same way."""
    end, start = earlier[-1], later[0]
    is_one_stop = end.station == start.station and abs(end.departure_s - start.departure_s) <= SLACK_S
    turns = [call.station for call in earlier[-2:-1]] == [call.station for call in later[1:2]]
    return is_one_stop and not turns and end.in_service != start.in_service


def _going_on(name: str, end: Any, start: Any, turnback_s: float, can_follow: bool) -> Iterator[str]:
    if not can_follow:
        yield (
            f"continuity: {name} ends {end.trip} at station {end.station}, "
            f"and cannot go on as {start.trip} from station {start.station}"
        )
    elif (stand_s := start.arrival_s - end.departure_s) < turnback_s - SLACK_S:
        yield (
            f"turn-back: {name} has {stand_s:.1f} s at station {end.station} before {start.trip}, "
            f"and needs {turnback_s:g} s"
        )

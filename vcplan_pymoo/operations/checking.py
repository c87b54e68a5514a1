"""Checking a timetable against the track. It reads the table alone, and shares no code with what built it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice, pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.constraints import tracking_interval_s
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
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
    if calls.empty:
        return []
    numbers = pd.factorize(calls["trip"])[0]
    by_trip = calls.astype({"station": int}).iloc[np.argsort(numbers, kind="stable")]
    firsts = np.cumsum([0, *np.bincount(numbers)])
    trips = _ends_of_trips(by_trip, firsts)
    return [
        *_running(scenario, by_trip, firsts, trips),
        *(_units(scenario, trips) if "in_service" in calls else _turnbacks(scenario, trips)),
        *_convoys(calls),
        *dict.fromkeys(_headways(scenario, by_trip, np.delete(np.arange(len(calls)), firsts[1:] - 1))),
    ]


def _ends_of_trips(calls: pd.DataFrame, firsts: Array) -> list[list[Any]]:
    """Each trip as its first two calls and its last two. A trip's rows run from one of ``firsts`` to the next."""
    rows = [[*own[:2], *own[2:][-2:]] for own in (range(first, end) for first, end in pairwise(firsts.tolist()))]
    kept = calls.iloc[np.concatenate(rows)].itertuples(index=False)
    return [list(islice(kept, len(own))) for own in rows]


def _running(scenario: Scenario, calls: pd.DataFrame, firsts: Array, trips: list[list[Any]]) -> Iterator[str]:
    network, stations = scenario.network, calls["station"].to_numpy()
    arrival_s, departure_s = (calls[name].to_numpy(float) for name in ("arrival_s", "departure_s"))
    is_brief = departure_s - arrival_s < network.dwell_s[stations - 1] - SLACK_S
    is_fast = arrival_s[1:] - departure_s[:-1] < network.run_s[network.sections_along(stations - 1)] - SLACK_S
    differs = np.any([np.diff(pd.factorize(calls[name])[0]) for name in ("train_set", "direction", "cars")], axis=0)
    jumps = cache(partial(_jumps, scenario))
    for trip, (first, end) in zip(trips, pairwise(firsts.tolist()), strict=True):
        name, own = trip[0].trip, stations[first:end]
        for call in (trip[0], trip[-1]):
            is_stabled = not getattr(call, "in_service", True) and call.station - 1 in network.depots
            if np.isnan(network.turnback_s[call.station - 1]) and not is_stabled:
                yield f"turn-back: {name} starts or ends at station {call.station}, where trains cannot turn"
        if len(own) < 2 or differs[first : end - 1].any():
            yield f"continuity: {name} has one call, or changes its set, direction or cars on the way"
        for station in own[is_brief[first:end]]:
            yield f"continuity: {name} dwells too briefly at station {station}"
        is_jump = jumps(tuple(own.tolist()), 1 if trip[0].direction == "outbound" else -1)
        for place in np.flatnonzero(is_jump | is_fast[first : end - 1]):
            what = "jumps" if is_jump[place] else "runs too fast"
            yield f"continuity: {name} {what} from station {own[place]} to {own[place + 1]}"


def _jumps(scenario: Scenario, stations: tuple[int, ...], step: int) -> Array:
    """For each two calls in a row, whether they are not neighbours on a line that the trip has kept to so far."""
    lines = [{station + 1: place for place, station in enumerate(path.tolist())} for path in scenario.network.paths]
    found = []
    for here, there in pairwise(stations):
        kept = [places for places in lines if places.get(there, np.nan) - places.get(here, np.nan) == step]
        lines = kept or lines
        found.append(not kept)
    return np.array(found, bool)


def _convoys(calls: pd.DataFrame) -> Iterator[str]:
    times = calls[calls["convoy"] != ""].groupby(["convoy", "station"], sort=False)[["arrival_s", "departure_s"]]
    spread = (times.max() - times.min()).max(axis=1)
    for convoy, station in spread.index[spread > SLACK_S]:
        yield f"convoy: the units of {convoy} are apart at station {station}"


def _headways(scenario: Scenario, calls: pd.DataFrame, leaving: Array) -> Iterator[str]:
    """At both ends of each section, between movements: a train alone, or a convoy.

    ``leaving`` are the rows whose next row is the same trip's next call.
    """
    codes, every_name = pd.factorize(pd.concat([calls["trip"], calls["convoy"]]))
    (trip, convoy), stations = codes.reshape(2, -1), calls["station"].to_numpy()
    is_coupled = calls["convoy"].astype(bool).to_numpy()[leaving] & (convoy[leaving] == convoy[leaving + 1])
    legs = {"here": stations[leaving], "there": stations[leaving + 1], "cars": calls["cars"].to_numpy()[leaving]}
    legs["name"], joined = np.where(is_coupled, convoy[leaving], trip[leaving]), {"cars": "sum"}
    for end, (times, way) in product((0, 1), {"arrival_s": "min", "departure_s": "max"}.items()):
        legs[f"{times}{end}"], joined[f"{times}{end}"] = calls[times].to_numpy(float)[leaving + end], way
    movements = pd.DataFrame(legs).groupby(["here", "there", "name"], sort=False).agg(joined).reset_index()
    least_s = SECONDS_PER_HOUR / scenario.limits.max_departures_per_hour
    for ends, own in movements.groupby(["here", "there"], sort=False):
        names = own["name"].to_numpy()
        needed, orders = np.maximum(tracking_interval_s(scenario, own["cars"].to_numpy()), least_s), []
        for end, station in enumerate(ends):
            arrival_s, departure_s = own[f"arrival_s{end}"].to_numpy(), own[f"departure_s{end}"].to_numpy()
            orders.append(order := np.argsort(departure_s, kind="stable"))
            gaps = np.minimum(np.diff(arrival_s[order]), np.diff(departure_s[order]))
            for place in np.flatnonzero(gaps < needed[order[:-1]] - SLACK_S):
                ahead, behind = order[place : place + 2]
                why = " for limits.max_departures_per_hour" if needed[ahead] == least_s else ""
                yield (
                    f"headway: {every_name[names[behind]]} is {gaps[place]:.1f} s behind {every_name[names[ahead]]} "
                    f"at station {station}, and needs {needed[ahead]:.1f} s{why}"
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

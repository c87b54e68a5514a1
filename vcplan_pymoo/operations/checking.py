"""Checking a timetable against the line. It reads the table alone, and shares no code with what built it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.headway import tracking_interval_s
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario

COLUMNS = ("trip", "train_set", "direction", "cars", "station", "arrival_s", "departure_s", "convoy")
# Times in the table are rounded to a millisecond.
SLACK_S = 0.002


def check_timetable(scenario: Scenario, calls: pd.DataFrame) -> list[str]:
    """Check a timetable's run and dwell times, headways, convoys and turn-backs, and the continuity of each set.

    Args:
        scenario: The line and the limits to check it against.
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
    known = calls["station"].isin(range(1, len(scenario.line) + 1))
    whole = known & calls[list(COLUMNS)].notna().all(axis=1)
    if not whole.all():
        return [
            f"continuity: {trip} has a blank cell, or a station that is not on the line"
            for trip in calls["trip"][~whole].unique()
        ]
    trips: dict[str, list[Any]] = {}
    for call in calls.astype({"station": int}).itertuples(index=False):
        trips.setdefault(call.trip, []).append(call)
    faults = [fault for trip in trips.values() for fault in _running(scenario, trip)]
    return [*faults, *_headways(scenario, calls), *_turnbacks(scenario, list(trips.values()))]


def _running(scenario: Scenario, trip: list[Any]) -> Iterator[str]:
    line, name = scenario.line, trip[0].trip
    for call in (trip[0], trip[-1]):
        if np.isnan(line.turnback_s[call.station - 1]):
            yield f"turn-back: {name} starts or ends at station {call.station}, where trains cannot turn"
    if len(trip) < 2 or len({(call.train_set, call.direction, call.cars) for call in trip}) > 1:
        yield f"continuity: {name} has one call, or changes its set, direction or cars on the way"
    for call in trip:
        if call.departure_s - call.arrival_s < line.dwell_s[call.station - 1] - SLACK_S:
            yield f"continuity: {name} dwells too briefly at station {call.station}"
    for here, there in pairwise(trip):
        if there.station - here.station != (1 if here.direction == "outbound" else -1):
            yield f"continuity: {name} jumps from station {here.station} to {there.station}"
        elif there.arrival_s - here.departure_s < line.run_s_to_next[min(here.station, there.station) - 1] - SLACK_S:
            yield f"continuity: {name} runs too fast from station {here.station} to {there.station}"


def _headways(scenario: Scenario, calls: pd.DataFrame) -> Iterator[str]:
    """Between movements: a train alone, or a convoy."""
    named = calls.assign(movement=calls["convoy"].where(calls["convoy"] != "", calls["trip"]))
    movements = named.groupby(["direction", "station", "movement"], sort=False).agg(
        arrival_s=("arrival_s", "min"),
        departure_s=("departure_s", "max"),
        last_in=("arrival_s", "max"),
        first_out=("departure_s", "min"),
        cars=("cars", "sum"),
    )
    apart = (movements["last_in"] - movements["arrival_s"] > SLACK_S) | (
        movements["departure_s"] - movements["first_out"] > SLACK_S
    )
    for _, station, movement in movements.index[apart]:
        yield f"convoy: the units of {movement} are apart at station {station}"
    least_s = SECONDS_PER_HOUR / scenario.limits.max_departures_per_hour
    orders: dict[tuple[str, int], list[str]] = {}
    for (direction, station), group in movements.sort_values("departure_s").groupby(["direction", "station"]):
        orders[direction, station] = names = group.index.get_level_values("movement").tolist()
        gaps = np.minimum(np.diff(group["arrival_s"]), np.diff(group["departure_s"]))
        needed = np.maximum(tracking_interval_s(scenario, group["cars"].to_numpy()[:-1]), least_s)
        for place in np.flatnonzero(gaps < needed - SLACK_S):
            yield (
                f"headway: {names[place + 1]} is {gaps[place]:.1f} s behind {names[place]} at station {station}, "
                f"and needs {needed[place]:.1f} s"
            )
    for (direction, station), names in orders.items():
        further = orders.get((direction, station + 1), [])
        common = set(names) & set(further)
        if [name for name in names if name in common] != [name for name in further if name in common]:
            yield f"headway: {direction} trains overtake between stations {station} and {station + 1}"


def _turnbacks(scenario: Scenario, trips: list[list[Any]]) -> Iterator[str]:
    turnback_s = scenario.line.turnback_s
    by_set: dict[str, list[list[Any]]] = {}
    arrivals: dict[tuple[int, str], dict[str, float]] = {}
    for trip in sorted(trips, key=lambda trip: trip[0].departure_s):
        by_set.setdefault(trip[0].train_set, []).append(trip)
        end = trip[-1]
        arrivals.setdefault((end.station, end.direction), {})[end.convoy or end.trip] = end.departure_s
    for name, duty in by_set.items():
        for end, start in ((earlier[-1], later[0]) for earlier, later in pairwise(duty)):
            if start.station != end.station or start.direction == end.direction or start.cars != end.cars:
                yield (
                    f"continuity: {name} ends {end.trip} at station {end.station}, "
                    f"and cannot go on as {start.trip} from station {start.station}"
                )
            elif (stand_s := start.arrival_s - end.departure_s) < turnback_s[end.station - 1] - SLACK_S:
                yield (
                    f"turn-back: {name} has {stand_s:.1f} s at station {end.station} before {start.trip}, "
                    f"and needs {turnback_s[end.station - 1]:g} s"
                )
    # Eq. 12 and 13: no hour may bring more trains than can turn in an hour.
    for (station, _), times in arrivals.items():
        ordered = np.sort(list(times.values()))
        most = (ordered.searchsorted(ordered + SECONDS_PER_HOUR - SLACK_S) - np.arange(len(ordered))).max()
        if most * turnback_s[station - 1] > SECONDS_PER_HOUR + SLACK_S:
            yield (
                f"turn-back: {most} trains turn at station {station} within an hour, "
                f"at {turnback_s[station - 1]:g} s each"
            )

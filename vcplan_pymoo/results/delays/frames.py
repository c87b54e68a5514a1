"""Runs under delay as tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vcplan_pymoo.model.clock.labels import clock_seconds_text
from vcplan_pymoo.model.numerics import DAY_S, Array
from vcplan_pymoo.model.track.trip import SLACK_S
from vcplan_pymoo.results.delays.runs import DelayedRuns

TURN, JOIN = "turn", "join"


def calls_frame(runs: DelayedRuns) -> pd.DataFrame:
    """Every call of the first run, planned and delayed."""
    trips = runs.model.trips
    late = runs.model.late_trips(runs.first)
    calls = np.flatnonzero(runs.model.is_shown[trips.trip])
    times_s = {
        "planned_arrival_s": trips.arrival_s,
        "planned_departure_s": trips.departure_s,
        "arrival_s": late.arrival_s,
        "departure_s": late.departure_s,
        "arrival_delay_s": late.arrival_s - trips.arrival_s,
        "departure_delay_s": late.departure_s - trips.departure_s,
    }
    clock = {"planned_departure": _clock(trips.departure_s[calls]), "departure": _clock(late.departure_s[calls])}
    return pd.DataFrame(_places(runs, calls) | clock | {name: own[calls].round(3) for name, own in times_s.items()})


def trips_frame(runs: DelayedRuns) -> pd.DataFrame:
    """Each trip's lateness at its last station, as the mean of the runs."""
    trips = runs.model.trips
    table = {
        "trip": trips.names,
        "from_station": trips.station[trips.first] + 1,
        "to_station": trips.station[trips.last] + 1,
        "planned_departure": _clock(trips.start_s),
        "planned_arrival": _clock(trips.end_s),
        "in_service": trips.in_service,
        "arrival_delay_s": runs.at_the_end_s.round(3),
    }
    return pd.DataFrame(table)[runs.model.is_shown].reset_index(drop=True)


def passed_on_frame(runs: DelayedRuns) -> pd.DataFrame:
    """The turns and joins that pass on any delay, the most first."""
    trips = runs.model.trips
    meetings = runs.model.meetings
    rows = np.argsort(-runs.passed_on_s.round(3), kind="stable")[: int((runs.passed_on_s > SLACK_S).sum())]
    calls = meetings.call[rows]
    table = {
        "kind": np.where(meetings.is_turn[rows], TURN, JOIN),
        **_places(runs, calls),
        "planned_departure": _clock(trips.departure_s[calls]),
        "waits_for": _places(runs, meetings.other_call[rows])["trip"],
        "slack_s": meetings.slack_s[rows].round(3),
        "passed_on_s": runs.passed_on_s[rows].round(3),
    }
    return pd.DataFrame(table)


def runs_frame(runs: DelayedRuns) -> pd.DataFrame:
    return pd.DataFrame({"run": np.arange(len(runs)) + 1, **runs.by_run})


def _places(runs: DelayedRuns, calls: Array) -> dict[str, Array]:
    trips = runs.model.trips
    return {
        "trip": np.array(trips.names, object)[trips.trip[calls]],
        "station": trips.station[calls] + 1,
        "station_name": np.array(trips.network.stations, object)[trips.station[calls]],
    }


def _clock(times_s: Array) -> list[str]:
    """A time of the evening before is on that day's clock."""
    return list(map(clock_seconds_text, np.where(times_s < 0, times_s % DAY_S, times_s).round().tolist()))

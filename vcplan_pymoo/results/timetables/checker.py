"""Checking a table of calls as it stands, however damaged, against the rules of the track."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import DIRECTIONS
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.stock.kinds import JOINED
from vcplan_pymoo.model.track.network import Network, Span
from vcplan_pymoo.model.track.trip import Trip, courses_between
from vcplan_pymoo.readers.timetable.call_rows import TIMES, with_partners
from vcplan_pymoo.results.timetables.violation_wording import faults_of
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.rules import checking
from vcplan_pymoo.validation import suggestion

COLUMNS = ("trip", "train_set", "direction", "cars", "station", "arrival_s", "departure_s", "convoy")


def faults_in(scenario: Scenario, calls: pd.DataFrame) -> list[str]:
    """Where the clock times differ from the seconds beside them, the faults of either reading count."""
    if missing := [name for name in COLUMNS if name not in calls]:
        raise InputError(f"The timetable lacks the column(s) {', '.join(missing)}. Start from timetable.csv.")
    calls = calls.assign(convoy=calls["convoy"].astype(object).fillna("")).reset_index(drop=True)
    is_whole = calls["station"].isin(range(1, len(scenario.stations) + 1)) & calls[list(COLUMNS)].notna().all(axis=1)
    if not is_whole.all():
        damaged = calls["trip"][~is_whole].unique()
        return [f"continuity: {trip} has a blank cell, or a station that is not on the line" for trip in damaged]
    found = _faults(scenario, calls)
    by_the_clock = calls.assign(**{f"{name}_s": _by_the_clock_s(calls, name) for name in TIMES if name in calls})
    differing = calls["trip"][
        (by_the_clock[["arrival_s", "departure_s"]] != calls[["arrival_s", "departure_s"]]).any(axis=1)
    ]
    if len(differing):
        warnings.warn(
            f"The clock times of {differing.nunique()} trip(s), such as {differing.iloc[0]}, differ from their "
            "arrival_s and departure_s. Both were checked.",
            stacklevel=3,
        )
        found += (f"{fault}, by its clock times" for fault in _faults(scenario, by_the_clock) if fault not in found)
    return found


def _by_the_clock_s(calls: pd.DataFrame, name: str) -> pd.Series:
    """The seconds, but the clock time where that is another."""
    exact_s = calls[f"{name}_s"].astype(float)
    codes, texts = pd.factorize(calls[name].astype(str))
    parts = pd.Series(texts).str.extract(r"^(\d+):(\d\d)(?::(\d\d))?$").astype(float)
    clock_s = (3600 * parts[0] + 60 * parts[1] + parts[2].fillna(0)).reindex(codes).to_numpy()
    later_s = (clock_s - exact_s + DAY_S / 2) % DAY_S - DAY_S / 2
    return exact_s + later_s.where(later_s.abs() >= 1, 0.0)


def _faults(scenario: Scenario, calls: pd.DataFrame) -> list[str]:
    found: list[str] = []
    trips: list[Trip] = []
    convoy_calls: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    columns = {
        name: calls[name].to_numpy() for name in (*COLUMNS, "in_service", "stops", "line", "stock") if name in calls
    }
    for name, rows in calls.groupby("trip", sort=False).indices.items():
        own = {column: values[rows] for column, values in columns.items()}
        stations = own["station"].astype(np.int64) - 1
        if len(rows) < 2 or any(len(set(own[column])) > 1 for column in ("train_set", "direction", "cars")):
            found.append(f"continuity: {name} has one call, or changes its set, direction or cars on the way")
        step = 1 if own["direction"][0] == DIRECTIONS[0] else -1
        spans, jumps = _spans(scenario.network, stations.tolist(), step)
        found += (f"continuity: {name} jumps from station {here + 1} to {there + 1}" for here, there in jumps)
        if len(rows) < 2 or jumps:
            continue
        # Where lines share the track, it matters whether the trip is the loop's.
        named = [span for span in spans if "line" in own and scenario.network.lines[span.line].name == own["line"][0]]
        for station, convoy in zip(stations.tolist(), own["convoy"], strict=True):
            if convoy:
                convoy_calls[convoy][len(trips)].add(station)
        trips.append(
            Trip(
                str(name),
                (named or spans)[0],
                stations,
                own["arrival_s"].astype(float),
                own["departure_s"].astype(float),
                int(own["cars"][0]),
                skipped=tuple(stations[~own["stops"].astype(bool)].tolist()) if "stops" in own else (),
                in_service=bool(own.get("in_service", [True])[0]),
                units=tuple(str(own["train_set"][0]).split(JOINED)),
                stock=_stock(scenario, str(name), own.get("stock", [None])[0]),
            )
        )
    if not trips:
        return found
    is_day = "in_service" in calls and not str(calls.get("scope", [""])[0]).startswith("period")
    return found + faults_of(scenario, _violations(scenario, with_partners(trips, convoy_calls), is_day), is_day)


def _stock(scenario: Scenario, trip: str, cell: object) -> tuple[str, ...]:
    kinds = tuple(str(cell).split(JOINED)) if scenario.stock and pd.notna(cell) and cell else ()
    names = scenario.network.stock.names
    for kind in set(kinds).difference(names):
        raise InputError(
            f"The trip {trip} has the stock {kind!r}, which is none of [[stock]]. {suggestion(kind, names)}"
        )
    return kinds


def _violations(scenario: Scenario, trips: list[Trip], is_day: bool) -> Iterator[checking.Violation]:
    arrays = TripArrays.of(scenario, trips)
    for rule in checking.OF_EACH_TRIP:
        yield from rule(scenario, arrays)
    yield from checking.unit_violations(scenario, trips, is_day)
    yield from checking.follower_violations(scenario, arrays)


def _spans(network: Network, stations: list[int], step: int) -> tuple[list[Span], list[tuple[int, int]]]:
    """The spans that calls run along in this direction; and each two in a row that are not neighbours on those."""
    lines = {line: set(pairwise(path[::step].tolist())) for line, path in enumerate(network.paths)}
    jumps = []
    for here, there in pairwise(stations):
        kept = {line: steps for line, steps in lines.items() if (here, there) in steps}
        lines = kept or lines
        if not kept:
            jumps.append((here, there))
    if jumps or len(stations) < 2:
        return [], jumps
    courses = courses_between(network, stations[0], stations[-1])
    spans = [each.span for each in courses if each.span.line in lines and each.stations.tolist() == stations]
    # Calls that go more than once round a loop are no one trip.
    return spans, [] if spans else [(stations[0], stations[-1])]

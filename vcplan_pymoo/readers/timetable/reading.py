"""From a user's file or data frame to a timetable."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.readers.timetable.feed import is_feed, read_feed_trips
from vcplan_pymoo.readers.timetable.placing import placed
from vcplan_pymoo.readers.timetable.stocking import as_our_trains
from vcplan_pymoo.readers.timetable.table import Written, read_frame, read_table
from vcplan_pymoo.tables.names import listed
from vcplan_pymoo.timetable.repeating import is_under_way
from vcplan_pymoo.timetable.route_names import with_convoy_names, with_route_names
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.timetable.todays_trips import is_one_of_todays, is_todays_service, with_todays_cars


def read_timetable(
    scenario: Scenario, source: Any, period: int | None = None, as_day: bool = False, start_s: float | None = None
) -> tuple[Timetable, list[str]]:
    """With any warnings. Without a ``period`` or ``as_day``, the table and the scenario say what it is for."""
    written = _written(scenario, source)
    if not any(trip.in_service for trip in written.trips):
        raise InputError(
            f"{written.label}: all its trips are empty runs. Put true under in_service for those that serve."
        )
    is_a_feeds = is_todays_service(scenario, written.trips) and not any(trip.stock for trip in written.trips)
    # Convoys are lined up as the trips are placed, so their times come first. A table without cars may need the clock.
    has_cars = all(trip.cars for trip in written.trips)
    if has_cars and not is_a_feeds:
        written = written._replace(trips=as_our_trains(scenario, written, written.trips))
    trips, scope = placed(scenario, written, period, as_day, start_s)
    trips = _with_lengths(scenario, written, trips, scope)
    if not (has_cars or is_a_feeds):
        trips = as_our_trains(scenario, written, trips)
    trips = _with_all_units_or_none(written, trips, scope)
    trips, routes = with_route_names(scenario, with_convoy_names(sorted(trips, key=lambda trip: trip.start_s)))
    is_today = is_todays_service(scenario, trips) and not scope.is_steady
    timetable = Timetable(scenario, trips, scope, None, routes, is_today)
    if is_today or not scope.is_day:
        timetable = _for_its_hours(timetable, written)
    return timetable, written.notes


def _written(scenario: Scenario, source: Any) -> Written:
    if isinstance(source, pd.DataFrame):
        return read_frame(source, scenario.network)
    if not isinstance(source, str | Path):
        raise InputError(
            f"Expected a timetable as the path of a file, or as a data frame; found {type(source).__name__}."
        )
    path = Path(source)
    return read_feed_trips(path, scenario) if is_feed(path) else read_table(path, scenario.network)


def _with_lengths(scenario: Scenario, written: Written, trips: list[Trip], scope: Scope) -> list[Trip]:
    unknown = [trip.name for trip in trips if not trip.cars]
    if not unknown:
        return trips
    which = "its trips" if len(unknown) == len(trips) else f"the trip(s) {listed(unknown)}"
    taken = "the lengths of today's service" if scenario.baseline_is_today else f"{scenario.fleet.baseline_cars} cars"
    written.notes.append(f"{written.label} does not give the cars of {which}, which were taken to have {taken}.")
    return with_todays_cars(scenario, trips, scope)


def _with_all_units_or_none(written: Written, trips: list[Trip], scope: Scope) -> list[Trip]:
    """One period needs no units for the trips that only surround it."""
    lacking = [trip.name for trip in trips if not trip.units and (scope.is_day or is_under_way(trip, scope))]
    if not lacking or not any(trip.units for trip in trips):
        return trips
    written.notes.append(
        f"{written.label}: the trip(s) {listed(lacking)} have no train_set, so the units of all were worked out anew."
    )
    return [replace(trip, units=()) for trip in trips]


def _for_its_hours(timetable: Timetable, written: Written) -> Timetable:
    """A period is scored on the trips that matter to it. Today's service is, on a day too, as it is for a baseline."""
    scenario = timetable.scenario
    may_go = (lambda trip: is_one_of_todays(scenario, trip)) if timetable.scope.is_day else None
    trimmed = timetable.without_idle_trips(may_go)
    kept = {trip.name for trip in trimmed.trips}
    if left_out := [trip.name for trip in written.trips if trip.name not in kept]:
        written.notes.append(
            f"{written.label}: {len(left_out):,} trip(s) run outside the scenario's hours and carry none of its "
            f"passengers, so they were neither counted nor checked: {listed(left_out, 4)}."
        )
    return trimmed

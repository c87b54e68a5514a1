"""Today's service: the plan table and the table of trips that ``[baseline]`` names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.routes.given import UnservedError, checked_routes
from vcplan_pymoo.model.rules.todays_gaps import gap_warning
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Span
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.model.track.today import Today, trips_an_hour
from vcplan_pymoo.readers.plan_file import WrittenPeriod, find_name, in_period_order
from vcplan_pymoo.readers.plan_table import read_plan_table
from vcplan_pymoo.readers.scenario.keys import BaselineTable
from vcplan_pymoo.readers.timetable.table import read_table
from vcplan_pymoo.tables.names import listed

# Spreadsheets round what they show, and so what they save.
SAME_PER_HOUR = 0.011


def read_today(scenario: Scenario, table: BaselineTable, folder: Path, notes: list[str]) -> Today:
    assert table.file
    written, warnings = read_plan_table(folder / table.file, scenario.stations)
    notes += warnings
    # What runs today does not depend on whether a plan may couple.
    coupling = scenario.with_settings({"model.departures": "coupled"})
    routes = tuple(_served(coupling, each) for each in in_period_order(scenario, written, f"{folder / table.file}: "))
    if not table.trips:
        return Today(routes, (), table.note)
    own = read_table(folder / table.trips, scenario.network, as_printed=True)
    notes += own.notes
    return Today(routes, tuple(replace(trip, units=()) for trip in own.trips if trip.in_service), table.note)


def today_doubts(scenario: Scenario) -> Iterator[str]:
    if (today := scenario._today) is None:
        return
    if warning := gap_warning(scenario):
        yield warning
    names = [period.name for period in scenario.periods]
    if missing := [name for name, routes in zip(names, today.routes, strict=True) if not routes]:
        when = f" in {listed(missing, 20)}" if scenario.is_day else ""
        yield f"Today's service leaves a section without trains{when}, so the computed baseline stands in for it."
    clock, differing = day_clock(scenario.periods), []
    for name, routes, *span_s in zip(names, today.routes, clock.start_s, clock.end_s, strict=True):
        real: dict[Span, float] = defaultdict(float)
        for (span, _), per_hour in trips_an_hour(scenario.network, today.trips, *span_s).items():
            real[span] += per_hour
        for route in routes:
            real[route._span] -= route.per_hour or 0
        differing += [name] * bool(routes and max(map(abs, real.values())) > SAME_PER_HOUR)
    if today.trips and differing:
        when = f" in {listed(differing)}" if scenario.is_day else ""
        yield (
            f"Today's frequencies{when} are not those of its trips. The model uses baseline.file, and the passenger "
            "check baseline.trips. If the trips are out of date, remove that key."
        )


def _served(scenario: Scenario, written: WrittenPeriod | None) -> tuple[Route, ...]:
    try:
        return checked_routes(scenario, written.routes, written.where, find_name) if written else ()
    except UnservedError:
        return ()

"""Fitting a plan's trains to the operator's rules, before they are separated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Span
from vcplan_pymoo.model.track.trip import SLACK_S, Trip, shared_places
from vcplan_pymoo.scheduling.movement import AT_ITS_START, FIXED, FREE, NO_ROUTE, OTHERS, Movement
from vcplan_pymoo.scheduling.pattern import Run, Serial
from vcplan_pymoo.timetable.rules.hours import fixed_trips, other_trips
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.service_hours import first_trains_s, last_trains_s, service_hours, time_in_nights_s
from vcplan_pymoo.timetable.timetable import Timetable

BEFORE, AFTER = -1, 1


def moves_trains(scenario: Scenario) -> bool:
    """Whether any rule can move the trains of a pattern that repeats."""
    return bool(scenario.limits.time_step_s or scenario._fixed_trips or scenario._other_trips)


def outside_the_night(scenario: Scenario, movements: Sequence[Movement]) -> list[Movement]:
    if scenario.limits.night is None:
        return list(movements)
    start_s = np.array([each.start_s for each in movements])
    end_s = np.array([max(run.start_s + run.arrival_s[-1] for run in each.runs) for each in movements])
    moving_s = time_in_nights_s(scenario, start_s, end_s)
    return [each for each, own_s in zip(movements, moving_s, strict=True) if each.held or own_s <= SLACK_S]


def trips_cut_off_by_the_night(timetable: Timetable) -> set[str]:
    """The names of the first or last trips in service of the units whose empty runs lie beyond a night."""
    worked = timetable.circulation.trips
    beyond = {each.trip for each in timetable.violations if each.rule == "overnight"}
    found: set[str] = set()
    for run in (trip for trip in worked if trip.name in beyond):
        serving = [trip for trip in worked if trip.in_service and set(trip.units) & set(run.units)]
        found.update(trip.name for trip in sorted(serving, key=lambda trip: abs(trip.start_s - run.start_s))[:1])
    return found


def with_given_trips(
    scenario: Scenario, scope: Scope, movements: Sequence[Movement], spans: Sequence[Span]
) -> list[Movement]:
    """With the fixed trips and the trains of others. ``spans`` are those of the plan's routes.

    The plan is the whole service, so a fixed trip takes the place of the nearest train of its route, if one is near.
    """
    found = list(movements)
    for fixed in _as_movements(scenario, scope, fixed_trips(scenario, scope), spans, FIXED):
        for run, trip in zip(fixed.runs, fixed.given, strict=True):
            if trip.in_service and (nearest := _nearest_of_its_route(found, run)) is not None:
                del found[nearest]
        found.append(fixed)
    return found + _as_movements(scenario, scope, other_trips(scenario, scope), (), OTHERS)


def with_first_and_last_trains(scenario: Scenario, scope: Scope, movements: Sequence[Movement]) -> list[Movement]:
    """The train nearest before the first time is put back to it, and that nearest after the last brought forward."""
    found = list(movements)
    first_s = first_trains_s(scenario, scope.clock)
    last_s = last_trains_s(scenario, scope.clock)
    for side, times_s in ((BEFORE, first_s), (AFTER, last_s)):
        for terminus, time_s in times_s.items():
            found = _with_end_train(found, terminus, time_s, side)
    if not (first_s or last_s):
        return found
    hours = service_hours(scenario, scope)

    def placed(movement: Movement) -> Movement:
        """Those from the termini must run, to leave no gap. Any other runs outside the hours only if it is needed."""
        ends = [(run, (int(run.stations[0]), int(run.stations[1]))) for run in movement.runs]
        bound = {BEFORE: first_s, AFTER: last_s}.get(movement.lead, {})
        if movement.held or any(here in bound for _, (here, _) in ends):
            return movement._replace(lead=0)
        if all(run.start_s > hours.closes_s[way] and way[0] not in last_s for run, way in ends):
            return movement._replace(lead=AFTER)
        return movement

    def is_too_early(movement: Movement) -> bool:
        return any(run.start_s < hours.opens_s[tuple(run.stations[:2])] - SLACK_S for run in movement.runs)

    return [placed(each) for each in found if each.held or not is_too_early(each)]


def _with_end_train(movements: list[Movement], terminus: int, time_s: float, side: int) -> list[Movement]:
    """With a first or a last train from a terminus at this time, and with no free one beyond it."""

    def beyond_s(run: Run) -> float:
        return side * (run.start_s - time_s)

    leaving = [(each, run) for each in movements for run in each.runs if run.stations[0] == terminus]
    if not leaving:
        return movements
    beyond = [each for each, run in leaving if not each.held and beyond_s(run) >= -SLACK_S]
    kept = [each for each in movements if not any(each is other for other in beyond)]
    if any(each.held and abs(beyond_s(run)) <= SLACK_S for each, run in leaving):
        return kept
    # It should go as far as any train from there does.
    longest = max(len(run.stations) for _, run in leaving)
    options = [(each, run) for each, run in leaving if len(run.stations) == longest and not each.held]
    if not options:
        return kept
    chosen, run = min(options, key=lambda option: (beyond_s(option[1]) < -SLACK_S, abs(beyond_s(option[1]))))
    kept = [each for each in kept if each is not chosen]
    if any(other.stations[0] != terminus for other in chosen.runs):
        # Its partner may be wanted at another time.
        kept += [chosen._replace(runs=(_alone(other),)) for other in chosen.runs if other is not run]
        chosen = chosen._replace(runs=(_alone(run),))
    return [*kept, chosen.later(time_s - run.start_s)._replace(held=AT_ITS_START)]


def _alone(run: Run) -> Run:
    return replace(run, convoy=None, together=())


def _nearest_of_its_route(movements: Sequence[Movement], fixed: Run) -> int | None:
    """The place of a free train that is nearer to the fixed one than the trains of its route are to each other."""
    apart_s = sorted(
        (abs(each.runs[0].start_s - fixed.start_s), each.runs[0].start_s, place)
        for place, each in enumerate(movements)
        if each.held == FREE and len(each.runs) == 1
        if (each.runs[0].route, each.runs[0].direction) == (fixed.route, fixed.direction)
    )
    if not apart_s or (apart_s[1:] and apart_s[0][0] > abs(apart_s[1][1] - apart_s[0][1])):
        return None
    return apart_s[0][2]


def _as_movements(
    scenario: Scenario, scope: Scope, trips: Sequence[Trip], spans: Sequence[Span], held: int
) -> list[Movement]:
    network = scenario.network
    tracks = [network.track_of(span) for span in spans]
    unplaced = {trip.name: trip for trip in trips}
    found = []
    while unplaced:
        given = [unplaced.pop(next(iter(unplaced)))]
        partners = [
            each for each in unplaced.values() if given[0].name == each.coupled_to or given[0].coupled_to == each.name
        ]
        together: tuple[int, ...] = ()
        if partners:
            given.append(unplaced.pop(partners[0].name))
            places = shared_places(network, *given)[0]
            together = tuple(given[0].stations[places[0] : places[-1] + 2].tolist())
        runs = []
        for trip in given:
            track = network.track_of(trip.span)
            route = tracks.index(track) if track in tracks else NO_ROUTE
            times_s = trip.arrival_s - trip.start_s, trip.departure_s - trip.start_s
            serial = Serial("", trip.direction(network), 0, 1)
            runs.append(Run(route, serial, trip.cars, trip.stations, trip.start_s, *times_s, together=together))
        period = scope.clock.nearest_period(given[0].halfway_s) + (scope.period or 0)
        found.append(Movement(tuple(runs), period, 0, held, tuple(replace(trip, units=()) for trip in given)))
    return found

"""Placing a user's trips on a scenario's clock: as its day, as a period that repeats, or as more than that period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.clock.labels import clock_text, time_of_day
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import SLACK_S, Trip, shared_places
from vcplan_pymoo.readers.timetable.rows import ROUNDING_S
from vcplan_pymoo.readers.timetable.scope_text import Said, read_scope
from vcplan_pymoo.readers.timetable.table import Written
from vcplan_pymoo.tables.names import NameIndex, listed
from vcplan_pymoo.timetable.repeating import convoy_starts_s, folded, is_under_way
from vcplan_pymoo.timetable.scope import Scope, usual_start_s
from vcplan_pymoo.timetable.todays_trips import is_todays_service, on_the_day
from vcplan_pymoo.timetable.track_limits import longest_gap_s

# Trips this far beyond a day's hours are for passengers whom the scenario does not have.
FAR_OUTSIDE_S = 3 * SECONDS_PER_HOUR
# A break this long in a table's times is its night.
NIGHT_S = 2 * SECONDS_PER_HOUR
# Not every command that reads a timetable has the flag.
START = "the key start in the scenario, or vcplan evaluate --start"


def placed(
    scenario: Scenario, written: Written, period: int | None, as_day: bool, start_s: float | None
) -> tuple[list[Trip], Scope]:
    """What the caller asks for comes first, then what the table says, and then what the scenario is."""
    said = read_scope(written.scope, written.label)
    names = [each.name for each in scenario.periods]
    if said and said.is_day and len(names) == 1 and len(written.periods) > 1:
        said = None
    if period is None and not as_day and said and not said.is_day:
        period = _period_named(scenario, written)
    if period is None and not (as_day or said or len(names) > 1):
        period = 0
    if said and said.is_day != (period is None):
        said = None
    if said and said.start_s is not None and not (said.repeat_s and start_s is not None):
        start_s = said.start_s if start_s is None else start_s
    if period is None:
        return _as_a_day(scenario, written, Scope.of_day(scenario, start_s))
    return _as_a_period(scenario, written, period, start_s, said)


def _period_named(scenario: Scenario, written: Written) -> int:
    names = [each.name for each in scenario.periods]
    if len(names) == 1:
        return 0
    wanted = written.periods[0] if written.periods else ""
    place = NameIndex(names).find(wanted)
    # A spreadsheet may have saved 07:00 as 7:00:00.
    if place is None and (time := time_of_day(wanted)) is not None:
        place = next((at for at, name in enumerate(names) if time_of_day(name) == time), None)
    if place is None:
        raise InputError(
            f"{written.label}: it is the timetable of one period, and the scenario has none named {wanted!r}. Name one "
            f"of {listed(names)} in its column period, or with vcplan evaluate --period."
        )
    return place


def _as_a_day(scenario: Scenario, written: Written, scope: Scope) -> tuple[list[Trip], Scope]:
    trips = _on_the_clock(scenario, written, scope)
    first_s = min(trip.start_s for trip in trips if trip.in_service)
    last_s = max(trip.start_s for trip in trips if trip.in_service)
    hours = f"{clock_text(scope.start_s)} to {clock_text(scope.end_s)}"
    if last_s < scope.start_s - FAR_OUTSIDE_S or first_s > scope.end_s + FAR_OUTSIDE_S:
        raise InputError(_at_other_hours(written, first_s, last_s, hours))
    is_longer = first_s < scope.start_s - FAR_OUTSIDE_S or last_s > scope.end_s + FAR_OUTSIDE_S
    if is_longer and not is_todays_service(scenario, trips):
        written.notes.append(
            f"{written.label}: its trips set out from {clock_text(first_s % DAY_S)} to {clock_text(last_s)}, and the "
            f"demand covers only {hours}. All of them count in the cost."
        )
    return _with_convoys_aligned(scenario, trips, 0.0), scope


def _as_a_period(
    scenario: Scenario, written: Written, period: int, start_s: float | None, said: Said | None
) -> tuple[list[Trip], Scope]:
    has_a_time = start_s is not None or day_clock(scenario.periods).is_known
    window = Scope.of_period(scenario, period, usual_start_s(scenario, period) if start_s is None else start_s, 0.0)
    length_s = window.end_s - window.start_s
    repeat_s = (said and said.repeat_s) or length_s
    trips = _on_the_clock(scenario, written, window)
    if said and not said.repeat_s:
        return _with_convoys_aligned(scenario, trips, 0.0), window
    trips = _with_convoys_aligned(scenario, trips, repeat_s)
    starts_s = convoy_starts_s(trips)
    first_s = min(starts_s)
    last_s = max(starts_s)
    # In a table that we wrote, a trip that sets out before the period is no part of its cycle.
    has_a_lead_in = said and said.start_s == window.start_s and first_s < window.start_s - SLACK_S
    if last_s - first_s < repeat_s - SLACK_S and not has_a_lead_in:
        fits = window.start_s <= first_s + SLACK_S and last_s + SLACK_S < window.start_s + repeat_s
        if has_a_time and abs(first_s - window.start_s) > repeat_s / 2:
            written.notes.append(
                f"{written.label}: its trips set out from {clock_text(first_s % DAY_S)}, and the period begins at "
                f"{clock_text(window.start_s)}. They were taken to repeat, and were scored on that period's passengers."
            )
        return trips, Scope.of_period(scenario, period, window.start_s if fits else float(np.floor(first_s)), repeat_s)

    covers_it = first_s <= window.start_s + longest_gap_s(scenario) and window.end_s - longest_gap_s(scenario) <= last_s
    if not (has_a_time or covers_it):
        window = Scope.of_period(scenario, period, 60 * np.floor((first_s + last_s - length_s) / 120), 0.0)
        written.notes.append(
            f"{written.label}: the scenario gives no time of day, so its period was taken to begin at "
            f"{clock_text(window.start_s)}, in the middle of these trips. To choose another time, give {START}."
        )
    if last_s < window.start_s - FAR_OUTSIDE_S or first_s > window.end_s:
        raise InputError(
            _at_other_hours(written, first_s, last_s, f"{clock_text(window.start_s)} to {clock_text(window.end_s)}")
        )
    steady = window._replace(repeat_s=repeat_s)
    fold = folded(trips, steady)
    if not fold.cycle:
        return trips, window
    one_cycle = Scope.of_period(scenario, period, window.start_s, repeat_s)
    one_cycle = one_cycle._replace(
        clock=one_cycle.clock._replace(end_s=one_cycle.clock.start_s + min(length_s, repeat_s))
    )
    unlisted = fold.unlisted(fold.rounds_between(first_s - repeat_s, window.end_s + repeat_s + FAR_OUTSIDE_S))
    missing = [
        trip for trip in unlisted if is_under_way(trip, one_cycle) and (said or first_s <= trip.start_s <= last_s)
    ]
    if not (missing or fold.strays):
        return trips, steady
    if not said:
        return trips, window
    written.notes.append(
        f"{written.label}: its trips no longer repeat every {repeat_s / 60:g} min, so they were scored as they stand, "
        "with the period's own trips repeated after them."
    )
    return trips + _padding(trips, unlisted, window), window


def _padding(trips: Sequence[Trip], unlisted: Sequence[Trip], window: Scope) -> list[Trip]:
    """The copies that come before or after all of a table's trips on their route, and outside the period."""
    starts_s: dict[bytes, list[float]] = {}
    for trip in trips:
        starts_s.setdefault(trip.stations.tobytes(), []).append(trip.start_s)
    kept = [
        trip
        for trip in unlisted
        if not is_under_way(trip, window, 0.0)
        and not min(own_s := starts_s[trip.stations.tobytes()]) - 1 <= trip.start_s <= max(own_s) + 1
    ]
    names = {trip.name for trip in kept}
    return [trip if trip.coupled_to in names else replace(trip, coupled_to="", convoy="") for trip in kept]


def _at_other_hours(written: Written, first_s: float, last_s: float, hours: str) -> str:
    return (
        f"{written.label}: its trips set out from {clock_text(first_s % DAY_S)} to {clock_text(last_s % DAY_S)}, "
        f"and the demand is for {hours}. Correct the times, or move the demand with {START}."
    )


def _on_the_clock(scenario: Scenario, written: Written, scope: Scope) -> list[Trip]:
    """On the scenario's day. A table whose times all lie within 24 hours begins after its longest break."""
    trips = written.trips
    if is_todays_service(scenario, trips) and not any(trip.units for trip in trips):
        return on_the_day(trips, scope.clock)
    starts_s = np.sort([trip.start_s for trip in trips])
    breaks_s = np.diff(starts_s, append=starts_s[0] + DAY_S)
    if (
        starts_s[0] >= 0
        and starts_s[-1] < DAY_S
        and breaks_s[-1] < breaks_s.max() > NIGHT_S
        and not scope.clock.fills_the_day
    ):
        last_s = starts_s[breaks_s.argmax()]
        is_within = scope.start_s < last_s and last_s + breaks_s.max() < scope.end_s
        trips = trips if is_within else [trip.later(DAY_S * (trip.start_s <= last_s)) for trip in trips]
    middle_s = (min(trip.start_s for trip in trips) + max(trip.start_s for trip in trips)) / 2
    days = round(((scope.start_s + scope.end_s) / 2 - middle_s) / DAY_S)
    return [trip.later(days * DAY_S) for trip in trips]


def _with_convoys_aligned(scenario: Scenario, trips: Sequence[Trip], repeat_s: float) -> list[Trip]:
    """A trip that is off its partner's times only by whole seconds' rounding, or by whole repeats, takes them."""
    by_name = {trip.name: trip for trip in trips}
    for trip in sorted((each for each in trips if each.coupled_to), key=lambda each: -each.start_s):
        own = by_name[trip.name]
        partner = by_name[trip.coupled_to]
        places, partners_places = shared_places(scenario.network, own, partner)
        if not len(places):
            continue
        apart_s = float(partner.departure_s[partners_places[0]] - own.departure_s[places[0]])
        repeats_s = repeat_s * round(apart_s / repeat_s) if repeat_s else 0.0
        if abs(apart_s) > SLACK_S and abs(apart_s - repeats_s) <= ROUNDING_S:
            # The one that joins on the way is moved.
            moved, by_s = (own, apart_s) if places[0] <= partners_places[0] else (partner, -apart_s)
            by_name[moved.name] = moved.later(by_s).to_the_millisecond()
    return list(by_name.values())

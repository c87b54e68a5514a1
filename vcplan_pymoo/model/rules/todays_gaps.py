"""The passengers whom today's trips leave without a train for hours. Against such a service, any plan looks good."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array, share_saved
from vcplan_pymoo.model.scenario import Scenario, has_real_trips, remembered
from vcplan_pymoo.model.track.trip import Trip

LONGEST_WAIT_S = 2 * SECONDS_PER_HOUR
STEP_S = 900
MOST_NAMED = 4
REMEDY = (
    "Check the date, the hours and the routes that were read; or leave those passengers out of the demand; or compare "
    "with the computed baseline, by --set baseline.file=none."
)


@remembered
def gap_warning(scenario: Scenario) -> str:
    """Empty where everyone who travels in the hours of service has a way to go."""
    if not has_real_trips(scenario):
        return ""
    assert scenario._today
    trips, clock = scenario._today.trips, day_clock(scenario.periods)
    patterns = _departures_by_stops(trips)
    opens_s, open_for_s = _hours_of_service(trips)
    stranded = np.zeros((len(scenario.stations),) * 2)
    times_s = []
    # Demand of under two hours must also be served within its own.
    own_s = np.clip(clock.end_s[-1] - clock.start_s[0], SECONDS_PER_HOUR, LONGEST_WAIT_S)
    is_within = (clock.start_s[0] - opens_s) % DAY_S + own_s <= open_for_s
    is_uncalled = is_within & (own_s < LONGEST_WAIT_S) & ~_called(patterns, clock.start_s[0], own_s, len(stranded))
    for period, start_s, end_s in zip(scenario.periods, clock.start_s, clock.end_s, strict=True):
        steps_s = np.arange(start_s, min(end_s, start_s + DAY_S), STEP_S)
        for time_s in steps_s.tolist():
            if (since_s := (time_s - opens_s) % DAY_S) <= open_for_s:
                from_s = opens_s + min(since_s, max(open_for_s - LONGEST_WAIT_S, 0))
                has_no_way = ~_connected(patterns, from_s, period.trips > 0) | is_uncalled | is_uncalled[:, None]
                without = period.trips * has_no_way / len(steps_s)
                stranded += without
                times_s += [time_s] if without.any() else []
    if stranded.sum() < 0.5:
        return ""
    is_called = _called(patterns, times_s[0], own_s, len(stranded))
    places = [
        repr(scenario.stations[station]) + ("" if is_called[station] else ", where none of its trains calls then")
        for station in _busiest_ends(stranded.copy(), is_called)
    ]
    more = f"; and {len(places) - MOST_NAMED} more station(s)" if places[MOST_NAMED:] else ""
    return (
        f"Today's service strands {stranded.sum():,.0f} passengers, or makes them wait for hours, between "
        f"{clock_text(times_s[0] % DAY_S)} and {clock_text((times_s[-1] + STEP_S) % DAY_S)}. They travel to or from "
        f"{'; '.join(places[:MOST_NAMED])}{more}. No saving is given until that is settled. {REMEDY}"
    )


def saving_on_baseline(scenario: Scenario, cost: float, baseline: float) -> float:
    """As a share; NaN where none can be given."""
    return math.nan if gap_warning(scenario) else share_saved(cost, baseline)


def _departures_by_stops(trips: Sequence[Trip]) -> list[tuple[Array, Array]]:
    found = defaultdict(list)
    for trip in trips:
        found[tuple(trip.stations[trip.stops].tolist())].append(trip.public_times_s[trip.stops])
    return [(np.array(stops), np.array(times_s)) for stops, times_s in found.items()]


def _hours_of_service(trips: Sequence[Trip]) -> tuple[float, float]:
    """When the first trip sets out after the longest break, and how much later the last does."""
    starts_s = np.sort([trip.start_s % DAY_S for trip in trips])
    breaks_s = np.diff(starts_s, prepend=starts_s[-1] - DAY_S)
    return float(starts_s[breaks_s.argmax()]), float(DAY_S - breaks_s.max())


def _called(patterns: list[tuple[Array, Array]], from_s: float, length_s: float, size: int) -> Array:
    """By station, whether any train calls there in that time."""
    called = [stops[_within(times_s, from_s, length_s)] for stops, times_s in patterns]
    return np.isin(np.arange(size), np.concatenate(called))


def _within(times_s: Array, from_s: float, length_s: float = LONGEST_WAIT_S) -> Array:
    """By stop, whether any of these trips leaves it in time."""
    return ((times_s - from_s) % DAY_S).min(axis=0) < length_s


def _connected(patterns: list[tuple[Array, Array]], from_s: float, wanted: Array) -> Array:
    """By origin and destination, whether trains that leave in time join them, with any changes."""
    joined = np.eye(len(wanted), dtype=bool)
    for stops, times_s in patterns:
        boards, alights = np.nonzero(np.triu(np.outer(_within(times_s, from_s), np.ones(len(stops), bool)), 1))
        joined[stops[boards], stops[alights]] = True
    while (wanted & ~joined).any() and ((further := joined.astype(np.float32) @ joined > 0) != joined).any():
        joined = further
    return joined


def _busiest_ends(stranded: Array, is_called: Array) -> Iterator[int]:
    """Few stations, such that each of these journeys begins or ends at one. Those without trains come first."""
    while stranded.any():
        passengers = stranded.sum(axis=0) + stranded.sum(axis=1)
        station = int(np.lexsort([-passengers, is_called, passengers == 0])[0])
        stranded[station] = stranded[:, station] = 0
        yield station

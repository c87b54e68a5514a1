"""Small scenarios for the searches over trips, each with something that a search must heed."""

from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.demand import over_dates
from vcplan_pymoo.model.evaluation import baseline_of
from vcplan_pymoo.model.track.network import Span
from vcplan_pymoo.model.track.trip import Trip, running_times
from vcplan_pymoo.problems.trips import TripProblem
from vcplan_pymoo.scheduling.day import day_timetable
from vcplan_pymoo.scheduling.patterns import pattern_of
from vcplan_pymoo.scheduling.period import period_timetable
from vcplan_pymoo.study import synthetic_scenario
from vcplan_pymoo.timetable.scope import search_scope

SETTINGS = {"fleet.train_lengths": [3, 6], "limits.max_departures_per_hour": 20}


def morning(shape="central", seed=1, periods=3, **settings):
    """From 07:00, at a third of the usual demand. A key has ``__`` for its dot."""
    day = synthetic_scenario(10, shape, seed, turnback_share=0.3, day=True)
    kept = tuple(replace(own.scaled(0.35), start_h=7 + hour) for hour, own in enumerate(day.periods[2 : 2 + periods]))
    changes = {key.replace("__", "."): value for key, value in settings.items()}
    return replace(day, periods=kept, is_day=periods > 1).with_settings(SETTINGS | changes)


def with_dates(day):
    random = np.random.default_rng(1)

    def varied(period):
        return replace(period, trips=period.trips * random.uniform(0.7, 1.3, period.trips.shape))

    return replace(day, periods=tuple(over_dates([varied(each), varied(each)], ["a", "b"]) for each in day.periods))


def whole_trips(day, hours, cars=3, slower_s=0.0, name="X"):
    """One each way at each of these times, which may lose so many seconds on every section."""
    outbound = day.network.paths[0]
    trips = []
    for way, stations in enumerate((outbound, outbound[::-1])):
        lost_s = slower_s * np.arange(len(stations))
        times_s = (own + lost_s for own in running_times(day.network, stations))
        trip = Trip("", Span(0, 0, len(stations) - 1), stations, *times_s, cars)
        trips += [replace(trip.later(3600 * hour), name=f"{name}{way}-{hour}") for hour in hours]
    return tuple(trips)


def with_depots(day, *stations):
    return replace(day, line=replace(day.line, depot=np.isin(np.arange(len(day.line)), stations)))


def round_the_clock():
    day = morning(periods=3, limits__min_full_per_hour=2)
    names = "04:00", "12:00", "20:00"
    return replace(
        day,
        periods=tuple(
            replace(own, name=name, hours=8, start_h=None) for own, name in zip(day.periods, names, strict=True)
        ),
    )


def with_a_break():
    first, second = morning(periods=2).periods
    return replace(morning(), periods=(first, replace(second, name="17:00", start_h=17)))


def from_the_baseline(scenario, weighted=True):
    """A problem with no start but the baseline, which is quick to make."""
    scope = search_scope(scenario)
    plan = baseline_of(scenario)
    start = day_timetable(plan) if scope.is_day else period_timetable(plan, 0, pattern_of(plan, 0), scope.start_s)
    return TripProblem(scenario, [start], weighted)


AWKWARD = {
    "dates": lambda: with_dates(morning()),
    "convoys": lambda: morning(model__departures="coupled", fleet__max_convoy_cars=9),
    "fork": lambda: morning("fork"),
    "an hour on three lines": lambda: morning("three-lines", periods=1),
    "an hour of seven trains": lambda: morning(periods=1, limits__min_full_per_hour=7),
    "few changes of length": lambda: morning(limits__max_length_changes=1),
    "hours": lambda: morning(
        limits__first_train="07:10", limits__last_train="09:40", limits__time_step_s=30, limits__buffer_s=10
    ),
    "night": lambda: morning(limits__night="10:10-06:55"),
    "one depot": lambda: with_depots(morning(limits__first_train="07:00"), 0),
    "a depot in the middle": lambda: with_depots(morning(), 4),
    "one track": lambda: morning(limits__turnback_tracks=1),
    "fixed and other trips": lambda: replace(
        morning(),
        _fixed_trips=whole_trips(morning(), (7.5, 8.5), slower_s=4.0),
        _other_trips=whole_trips(morning(), (8.0,), slower_s=20.0, name="Freight"),
    ),
    "round the clock": round_the_clock,
    "a break": with_a_break,
}

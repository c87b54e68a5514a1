"""Scenarios whose best timetable can be proven, and that timetable."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from tests.trips.exact_cycles import best_tiny_cycle
from tests.trips.exact_milp import best_tiny_day
from tests.trips.exact_parts import Answer
from tests.trips.exact_path import shortest_path
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Span
from vcplan_pymoo.model.track.trip import Trip, running_times
from vcplan_pymoo.study import synthetic_scenario

DWELL_S = 30.0


def _settings(step_s, lengths, km_price, set_price):
    return {
        "limits.time_step_s": step_s,
        "limits.max_left_behind": 0,
        "fleet.train_lengths": lengths,
        "weights.waiting_min": 1,
        "weights.vehicle_km": km_price,
        "weights.train_sets": set_price,
    }


def _whole_day(stations, shape, seed, step_s, cars, km_price):
    day = synthetic_scenario(stations, shape, seed, turnback_share=0, day=True)
    return day.with_settings(_settings(step_s, [cars], km_price, set_price=0))


def plain_day():
    return _whole_day(10, "central", seed=1, step_s=60, cars=8, km_price=10)


def long_day():
    return _whole_day(30, "two-peaked", seed=2, step_s=30, cars=6, km_price=6)


def full_day():
    """Running is dear, so the peaks get only the trains that their passengers fill."""
    return _whole_day(20, "one-ended", seed=3, step_s=30, cars=4, km_price=60)


def day_with_hours():
    """Some come before the first train, and some after the last."""
    day = _whole_day(15, "central", seed=4, step_s=60, cars=6, km_price=15)
    return day.with_settings({"limits.first_train": "05:20", "limits.last_train": "22:30", "limits.buffer_s": 15})


def day_with_a_crowd():
    """At 21:00, a stadium at the fourth station empties within twenty minutes, onto trains at the least headway."""
    day = _whole_day(12, "central", seed=5, step_s=30, cars=6, km_price=20)
    *earlier, evening, last = day.periods
    crowd = np.zeros_like(evening.trips)
    crowd[3, 4:] = 2300
    leaving = Period("21:00", 1 / 3, evening.trips / 3 + crowd, counted_at="entry")
    afterwards = Period("21:20", 2 / 3, evening.trips * 2 / 3)
    return replace(day, periods=(*earlier, leaving, afterwards, last))


def _even_line(stations, step_s, turns_at=(), name=""):
    """A section with its dwell takes one step, and so does a turn, so that all trains keep to the grid."""
    size = len(stations)
    turns = np.array([station in (stations[0], *turns_at, stations[-1]) for station in stations])
    return Line(
        tuple(stations),
        np.full(size - 1, step_s / 100),
        np.full(size - 1, step_s - DWELL_S),
        np.full(size, DWELL_S),
        np.where(turns, step_s - DWELL_S, np.nan),
        np.where(turns, 0.2, np.nan),
        name=name,
    )


def _demand(stations, seed, usual, busy):
    """About ``usual`` passengers between any two stations, and more for the ``busy`` pairs, such as ``"AC"``."""
    size = len(stations)
    trips = np.random.default_rng(seed).uniform(0.5 * usual, 1.5 * usual, (size, size)).round()
    np.fill_diagonal(trips, 0)
    for (origin, destination), more in busy.items():
        trips[stations.index(origin), stations.index(destination)] += more
    return trips


def _tiny(name, lines, periods, settings):
    small_cars = {"fleet.car_capacity": 100, "limits.max_load": 1, "limits.min_full_per_hour": 5}
    switches = {"model.capacity": "per-train", "model.formation": "joint", "model.short_turn": "optional"}
    network = tuple(lines) if len(lines) > 1 else ()
    scenario = Scenario(name, lines[0], tuple(periods), is_day=len(periods) > 1, lines=network)
    return scenario.with_settings(small_cars | switches | settings)


def _tiny_day(name, seed, busy_by_period, settings, turns_at=()):
    """Five stations, and periods of twenty minutes from 07:00."""
    stations = "ABCDE"
    periods = [
        Period(f"07:{20 * number:02d}", 1 / 3, _demand(stations, [seed, number], 20, busy))
        for number, busy in enumerate(busy_by_period)
    ]
    return _tiny(name, [_even_line(stations, settings["limits.time_step_s"], turns_at)], periods, settings)


TIDE = ({"AD": 150}, {"AE": 500, "BD": 400}, {"EB": 450})
HIGH_TIDE = ({"AD": 300}, {"AE": 900, "BD": 700}, {"EB": 1200})


def free_sets():
    """Both the shortest path and the MILP can solve it."""
    return _tiny_day("Free sets", 1, TIDE, _settings(120, [3], km_price=8, set_price=0))


def priced_sets():
    return _tiny_day("Priced sets", 1, TIDE, _settings(120, [3], km_price=8, set_price=700))


def capped_sets():
    return _tiny_day("Capped sets", 2, TIDE, _settings(120, [4], km_price=3, set_price=50) | {"caps.train_sets": 4})


def two_lengths():
    """Long trains run out with the peak, and most come back as two short ones."""
    return _tiny_day("Two lengths", 3, HIGH_TIDE, _settings(180, [2, 4], km_price=10, set_price=500))


def capped_cars():
    """Both peaks need long trains."""
    busy = (*HIGH_TIDE[:2], {"EB": 1600})
    settings = _settings(180, [2, 4], km_price=4, set_price=500) | {"caps.cars_in_service": 26}
    return _tiny_day("Capped cars", 3, busy, settings)


def short_turn():
    """A change of trains takes longer than the day, as the MILP has none."""
    busy = ({"AC": 500, "CA": 200}, {"AB": 200, "CA": 600})
    settings = _settings(180, [3], km_price=10, set_price=300) | {"model.change_penalty_min": 120}
    return _tiny_day("Short turn", 5, busy, settings, turns_at="C")


def fixed_trips():
    """Extras are planned around a train each way every twenty minutes."""
    day = _tiny_day("Fixed trips", 6, TIDE, _settings(120, [3], km_price=8, set_price=400))
    outbound = np.arange(len(day.line))
    fixed = []
    for stations, minutes in ((outbound, (2, 22, 42)), (outbound[::-1], (10, 30, 50))):
        arrival_s, departure_s = running_times(day.network, stations)
        for minute in minutes:
            trip = Trip(f"F{minute}", Span(0, 0, len(stations) - 1), stations, arrival_s, departure_s, cars=3)
            fixed.append(trip.later(7 * 3600 + 60 * minute))
    return replace(day, _fixed_trips=tuple(fixed))


def _tiny_cycle(name, lines, minutes, seed, busy, settings):
    stations = list(dict.fromkeys(station for line in lines for station in line.stations))
    return _tiny(name, lines, [Period("", minutes / 60, _demand(stations, seed, 15, busy))], settings)


def cycle_with_two_lengths():
    settings = _settings(240, [2, 4], km_price=6, set_price=700)
    return _tiny_cycle("Cycle with two lengths", [_even_line("ABCD", 240)], 20, 7, {"AD": 800}, settings)


def cycle_with_a_convoy():
    """The stretch from C to E needs more places than a train in every slot has."""
    settings = _settings(300, [3], km_price=6, set_price=200)
    settings |= {"model.departures": "coupled", "model.change_penalty_min": 15}
    line = _even_line("ABCDE", 300, turns_at="C")
    return _tiny_cycle("Cycle with a convoy", [line], 20, 8, {"CE": 1250, "EC": 300}, settings)


def fork_cycle():
    """The trunk needs convoys, which part at the junction C. Some passengers change there between the branches."""
    settings = _settings(240, [3], km_price=4, set_price=150)
    settings |= {"model.departures": "coupled", "model.change_penalty_min": 2}
    lines = [_even_line("ABCD", 240, name="Short"), _even_line("ABCEF", 240, name="Long")]
    return _tiny_cycle("Fork", lines, 20, 9, {"AC": 1100, "AF": 200, "DF": 80, "ED": 60}, settings)


_BY_SOLVER = {
    shortest_path: (plain_day, long_day, full_day, day_with_hours, day_with_a_crowd),
    best_tiny_day: (free_sets, priced_sets, capped_sets, two_lengths, capped_cars, short_turn, fixed_trips),
    best_tiny_cycle: (cycle_with_two_lengths, cycle_with_a_convoy, fork_cycle),
}
_SOLVERS = {case.__name__: solver for solver, cases in _BY_SOLVER.items() for case in cases}

CASES: dict[str, Callable[[], Scenario]] = {case.__name__: case for cases in _BY_SOLVER.values() for case in cases}
# Each is solved in under two seconds.
QUICK = ("plain_day", "two_lengths", "short_turn", "fork_cycle")


def exact_answer(name: str) -> Answer:
    """The best trip table of a case, and its weighted cost."""
    trips, weighted = _solved(name)
    return Answer(trips.copy(), weighted)


@cache
def _solved(name):
    return _SOLVERS[name](CASES[name]())

"""The cost and the broken rules of a day, or of a period that repeats, from the plain loops of this folder.

It adds no empty runs, and knows neither caps nor the operator's hours. Where a day has breaks, its gaps are not judged
rightly.
"""

import math
from dataclasses import replace
from statistics import fmean
from types import SimpleNamespace
from typing import NamedTuple

from tests.timetable import oracle, rule_oracle
from tests.timetable.track import ride_s

MEANS = ("passengers", "waiting_min", "journey_min", "excess_min", "changes", "left_behind", "still_waiting")


class Verdict(NamedTuple):
    """``broken`` are kinds of violation, and ``dates`` all that ``oracle.passengers`` found."""

    cost: float
    broken: set
    figures: dict
    dates: list


def judge(track, runs, weights, repeats=False):
    """``runs`` come from ``oracle.timed``, and name no units. Where the one period ``repeats``, they are one cycle.

    ``weights`` are by objective, and that of ``waiting_min`` falls on ``excess_min``. Stranding anybody costs nothing
    more, but is a broken rule.
    """
    scenario = track.scenario
    figures, broken, dates = (_of_a_cycle if repeats else _of_a_day)(track, runs)
    figures["vehicle_km"] = sum(run.cars * _km(track, run) for run in runs)
    figures["peak_load"] = max(date["peak_load"] for date in dates)
    if figures["cars_in_service"] > scenario.fleet.cars_available:
        broken.add("fleet")
    for date in dates:
        if date["left_behind"] > scenario.limits.max_left_behind * date["passengers"] + 1e-4:
            broken.add("left_behind")
        if date["still_waiting"] > 1e-4:
            broken.add("stranded")
    priced = figures | {"waiting_min": figures["excess_min"]}
    return Verdict(sum(weight * priced[name] for name, weight in weights.items()), broken, figures, dates)


def laid_out(runs, repeat_s, rounds):
    return [
        oracle.moved(
            run,
            number * repeat_s,
            name=f"{run.name}/{number}",
            coupled_to=run.coupled_to and f"{run.coupled_to}/{number}",
        )
        for number in rounds
        for run in runs
    ]


def _of_a_day(track, runs):
    dates = _passengers(track, runs, track.scenario.periods)
    fleet, worked = _fleet(track, runs, oracle.goings_on(track, runs))
    figures = {name: fmean(date[name] for date in dates) for name in MEANS}
    return figures | fleet, rule_oracle.broken_kinds(track, worked), dates


def _of_a_cycle(track, runs):
    """Passengers come for so many repeats that the trains in the middle meet all who ever ride with them."""
    (period,) = track.scenario.periods
    repeat_s = period.hours * 3600
    start_s = min(run.departures[0] for run in runs)
    longest_s = max(run.departures[-1] - run.arrivals[0] for run in runs)
    lead = math.ceil(longest_s / repeat_s) + 1
    ride_at_most_s = max(ride_s(track, *pair) for pair in track.paths)
    rounds = 2 + math.ceil(2 * ride_at_most_s / repeat_s)
    every = laid_out(runs, repeat_s, range(-lead, 2 * rounds + lead))
    long_period = SimpleNamespace(
        trips=rounds * period.trips,
        by_date=None if period.by_date is None else rounds * period.by_date,
        start_h=start_s / 3600,
        hours=rounds * period.hours,
        counted_at="entry",
    )
    dates = _passengers(track, every, [long_period])
    figures = {name: fmean(date[name] for date in dates) / rounds for name in MEANS}
    # Cut by time and not by round, which would leave spare units at one end.
    within = [run for run in every if start_s <= run.arrivals[0] < start_s + 2 * rounds * repeat_s]
    fleet, worked = _fleet(track, within, oracle.goings_on(track, every))
    alone = [replace(run, coupled_to="") if _lost_its_partner(run, worked) else run for run in worked]
    return figures | fleet, rule_oracle.broken_in_a_cycle(track, runs, every, alone, start_s), dates


def _lost_its_partner(run, runs):
    return run.coupled_to and all(other.name != run.coupled_to for other in runs)


def _passengers(track, runs, periods):
    serving = [run for run in runs if run.in_service]
    rule = oracle.quickest_rule(track, serving)
    return oracle.passengers(track, serving, rule, track.scenario.limits.max_load, periods)


def _fleet(track, runs, going_on):
    """The figures, and the trips with their units."""
    unit_cars = math.gcd(*(run.cars for run in runs))
    worked = rule_oracle.with_units(track, runs, lambda run: run.cars // unit_cars, going_on)
    units = len(rule_oracle.work_of_units(worked))
    trains = len(rule_oracle.work_of_units(rule_oracle.with_units(track, runs, lambda run: 1, going_on)))
    # The cars that stand by make trains too.
    sets = max(trains, math.ceil(units * unit_cars / max(run.cars for run in runs)))
    return {"train_sets": sets, "cars_in_service": units * unit_cars}, worked


def _km(track, run):
    tails_km = 0.0 if run.is_lap else track.tail.get(run.path[0], 0.0) + track.tail.get(run.path[-1], 0.0)
    return sum(track.km[step] for step in run.steps) + tails_km

"""The benchmark of a day's timetable. Every figure is a ratio of medians taken side by side in this run.

It times the bundled synthetic-day, and any further day whose folder is given as an argument.
"""

import copy
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import Table, medians, quietly
from speed import VCPLAN, stock_ga

from vcplan_pymoo import evaluate, load_scenario, solve
from vcplan_pymoo.operations import build_timetable, check_passengers, check_timetable
from vcplan_pymoo.results.delays.runs import random_delays
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.scheduling.day import day_timetable
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.passengers.offers import QUICKEST
from vcplan_pymoo.timetable.quick_score import QuickScorer

ROUNDS = 3
MOST_STOCK_RUNS = 3
SCORED_DAYS = 500
DELAYED_RUNS = 200
MADE_UP_MEAN_S = 5.0


def whole_day(table: Table, source: str) -> None:
    day = load_scenario(source)
    best = solve(day)

    def command(*flags: object) -> None:
        with tempfile.TemporaryDirectory() as out:
            quietly(VCPLAN, "timetable", source, "--period", "all", "--out", out, *flags)

    def library(_: int) -> None:
        # A copy of a scenario drops its derived tables, so each timed run pays for building them.
        timetable = build_timetable(evaluate(copy.copy(day), best), "all")
        check_timetable(timetable.scenario, timetable.to_frame())
        check_passengers(timetable)

    tasks = {
        "`vcplan timetable --period all`": lambda _: command(),
        "the same with `--cheapest 1`": lambda _: command("--cheapest", 1),
        "one plan from Python, with circulation and both checks": library,
    }
    # The warm-up leaves Numba's code and matplotlib's fonts on the disk.
    command("--cheapest", 1)
    library(0)
    seconds = medians(ROUNDS, stock=stock_ga, **tasks)
    for what in tasks:
        measured, ratio = f"{seconds[what]:.2f} s against {seconds['stock']:.2f} s", seconds[what] / seconds["stock"]
        table.add(f"{Path(source).name}: {what}, time against stock", measured, ratio, "≤", MOST_STOCK_RUNS)


def with_a_trip_moved(trips: TripArrays, random: np.random.Generator) -> TripArrays:
    """New arrays, which keep nothing that was worked out for the old ones."""
    later_s = np.where(trips.trip == random.integers(len(trips)), random.integers(-60, 61), 0)
    return replace(trips, arrival_s=trips.arrival_s + later_s, departure_s=trips.departure_s + later_s)


def many_days(table: Table, source: str) -> None:
    """The best hourly plan's trips, each time with another of them moved, are scored from scratch."""
    day = load_scenario(source)
    serving = [trip for trip in day_timetable(solve(day), None).trips if trip.in_service]
    trips = TripArrays.of(day, serving)

    def score_days(seed: int, count: int = SCORED_DAYS) -> None:
        random = np.random.default_rng(seed)
        scorer = QuickScorer(day)
        for _ in range(count):
            scorer.score(with_a_trip_moved(trips, random))

    score_days(0, count=1)
    seconds = medians(2 * ROUNDS + 1, stock=stock_ga, ours=score_days)
    dates = len(day.dates) or 1
    what = f"{Path(source).name}: scoring {SCORED_DAYS} days of {len(trips)} trips on {dates} date(s), against stock"
    table.add(what, "{ours:.2f} s against {stock:.2f} s".format(**seconds), seconds["ours"] / seconds["stock"], "≤", 1)


def delayed_runs(table: Table, source: str) -> None:
    """The best hourly plan's day, from its circulation on. Passengers choose their way anew in each run."""
    day = load_scenario(source)
    timetable = Trial.for_hours(solve(day), None, None, QUICKEST).timetable

    def run_late(seed: int, runs: int = DELAYED_RUNS) -> None:
        random_delays(replace(timetable), MADE_UP_MEAN_S, runs, seed)

    run_late(0, runs=1)
    seconds = medians(ROUNDS, stock=stock_ga, ours=run_late)
    what = f"{Path(source).name}: {DELAYED_RUNS} delayed runs on {len(day.dates) or 1} date(s), passengers included"
    measured = "{ours:.2f} s against {stock:.2f} s".format(**seconds)
    table.add(f"{what}, against stock", measured, seconds["ours"] / seconds["stock"], "≤", MOST_STOCK_RUNS)


def main(days: list[str]) -> int:
    table = Table()
    for source in ["synthetic-day", *days]:
        many_days(table, source)
        whole_day(table, source)
        delayed_runs(table, source)
    return 1 if table.missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

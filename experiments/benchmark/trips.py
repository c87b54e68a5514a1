"""The benchmark of the search over trips. Its generated cases were not used to tune the search.

It takes over an hour. Name some parts to run only those. A day of your own is searched too, and held to --most.
"""

import argparse
import math
import statistics
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import Table, in_new_process, medians
from speed import stock_ga

from vcplan_pymoo import NoFeasiblePlanError, load_scenario, pareto, solve
from vcplan_pymoo.algorithms.trips import cooling
from vcplan_pymoo.algorithms.trips.draft import records
from vcplan_pymoo.algorithms.trips.workbench import Workbench
from vcplan_pymoo.model.evaluation import baseline_of
from vcplan_pymoo.problems.trips import TripProblem
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.results.trips.starts import HOURLY
from vcplan_pymoo.scheduling.day import day_timetable
from vcplan_pymoo.study import synthetic_scenario
from vcplan_pymoo.timetable.passengers.offers import QUICKEST

sys.path.append(str(Path(__file__).parents[2]))
from tests.real_track import brute_force, tiny_cases
from tests.trips.exact_cases import CASES, exact_answer

SEEDS = 5
# That of the best timetable known for Bengaluru's day before this search.
BENGALURU = 4_744_943
SHAPES = ("central", "one-ended", "two-peaked", "fork", "crossing", "three-lines")
CAPPED = 30
SPREAD = 50


def own_day(table: Table, source: str, most: float) -> None:
    """The whole of ``solve``, in a new process. The operator's first and last trains are left out."""
    overrides = {"limits.first_train": None, "limits.last_train": None}
    setup = f"import vcplan_pymoo as v; day = v.load_scenario({source!r}, {overrides!r})"
    costs, seconds, megabytes, stock_s = [], [], [], []
    for seed in range(1, SEEDS + 1):
        stock_s.append(medians(1, stock=stock_ga)["stock"])
        statement = f"found = v.solve(day, trips=True, seed={seed}); result = found.weighted"
        own_s, own_mb, cost = in_new_process(setup, statement, with_result=True)
        costs.append(cost)
        seconds.append(own_s)
        megabytes.append(own_mb)
    name = Path(source).name
    listed = ", ".join(f"{cost:,.0f}" for cost in costs)
    table.add(f"{name}: the dearest of {SEEDS} seeds", listed, max(costs), "≤", most, "")
    ours_s, their_s = statistics.median(seconds), statistics.median(stock_s)
    table.add(f"{name}: time against stock", f"{ours_s:.1f} s against {their_s:.2f} s", ours_s / their_s, "≤", 15)
    table.add(f"{name}: peak memory", "", max(megabytes), "≤", 1024, " MB")


def exact(table: Table) -> None:
    for name, case in CASES.items():
        least = exact_answer(name)[1]
        found = solve(case(), trips=True).weighted
        table.add(
            f"{name}: gap", f"{found:,.1f} against {least:,.1f}", round(100 * (found / least - 1), 6), "≤", 0.1, "%"
        )


def tiny_patterns(table: Table) -> None:
    for name, case in tiny_cases.CASES.items():
        least = brute_force.cheapest(case())
        found = solve(case()).weighted
        measured = f"{found:,.2f} against {least.cost:,.2f}, the least of {least.tried}"
        table.add(f"{name}: gap", measured, round(100 * (found / least.cost - 1), 6), "≤", 0.1, "%")


def two_patterns(table: Table, name: str, day) -> None:
    days = {count: day.with_settings({"model.max_patterns": count}) for count in (0, 2)}
    seconds = medians(1, **{str(count): lambda _, own=own: solve(own, trips=True) for count, own in days.items()})
    measured = f"{seconds['2']:.0f} s against {seconds['0']:.0f} s"
    table.add(f"{name}: time with two patterns against none", measured, seconds["2"] / seconds["0"], "≤", 3)


def patterns(table: Table, sources: list[str]) -> None:
    suburban = synthetic_scenario(30, "suburban", 3, turnback_share=0.15, day=True, passing_share=0.2)
    # Compile, so that no timed run does.
    solve(tiny_cases.CASES["an express passes a local"](), evaluations=50)
    solve(synthetic_scenario(10, "suburban", day=True, turnback_share=0, passing_share=0.2), evaluations=100)
    two_patterns(table, "A suburban day", suburban.with_settings({"fleet.train_lengths": [3, 6]}))
    for source in sources:
        two_patterns(table, Path(source).name, load_scenario(source))


def capped_case(number: int):
    """Lines are planned for a day. So is every fifth network, and the others for their peak hour."""
    shape = SHAPES[number % len(SHAPES)]
    is_line = shape in SHAPES[:3]
    is_day = is_line or number % 5 == 0
    stations = 12 + number % 4 * 2 if is_day else 16 + number % 4 * 3
    scenario = synthetic_scenario(stations, shape, 1000 + number, turnback_share=0.25, day=is_day)
    if number % 4 >= 2:
        scenario = scenario.with_settings({"fleet.train_lengths": [3, 6]})
    name = "train_sets" if number // len(SHAPES) % 2 else "cars_in_service"
    return scenario.with_settings({f"caps.{name}": math.floor(1.05 * solve(scenario).figures[name])})


def capped(table: Table, numbers: range) -> None:
    feasible = dearer = 0
    for number in numbers:
        scenario = capped_case(number)
        try:
            found = solve(scenario, trips=True)
        except NoFeasiblePlanError as error:
            print(f"{number}: {scenario.name}, {scenario.caps.given}: none; {error.changes}", file=sys.stderr)
            continue
        hourly = [start.weighted for start in found._search.starts if start.feasible and start.source == HOURLY]
        feasible += found.feasible
        dearer += found.weighted > min(hourly, default=math.inf)
        gain = f"{1 - found.weighted / min(hourly):.2%} below the hourly" if hourly else "no hourly plan is feasible"
        print(f"{number}: {scenario.name}, {scenario.caps.given}: {gain}", file=sys.stderr, flush=True)
    table.add("Capped cases that are feasible", f"of {len(numbers)}", feasible, "≥", len(numbers), "")
    table.add("Those dearer than a feasible hourly plan as timetabled", "", dearer, "≤", 0, "")


def front(table: Table) -> None:
    """The search starts from the first fifty, so those between them are the harder test."""
    day = load_scenario("synthetic-day")
    points = pareto(day, trips=True).points
    hourly = pareto(day, "exact")
    ends = np.linspace(0, len(hourly) - 1, SPREAD)
    for what, places, is_target in (
        ("spread over", ends, True),
        ("halfway between those on", ends[1:] - ends[1] / 2, False),
    ):
        trials = (Trial.for_hours(hourly[round(place)], None, None, QUICKEST) for place in places)
        theirs = np.array([trial.objectives for trial in trials if not trial.violations])
        short = (points[:, None] / theirs).max(axis=2).min(axis=0) - 1
        measured = f"of {len(theirs)} feasible, by a front of {len(points)}; the worst is missed by {short.max():.1%}"
        label = f"Plans {what} the hourly front that are matched or beaten"
        table.add(label, measured, (short <= 1e-9).sum(), "≥", len(theirs) if is_target else 0, "")


def moves(table: Table) -> None:
    """The same hour and a half, once and so often that it has ten times the trips."""

    def bench_of(repeats: int) -> Workbench:
        day = synthetic_scenario(20, "central", 2000, turnback_share=0.25, day=True)
        hours = [
            replace(own.scaled(0.5), name=f"Period {at}", hours=0.5)
            for at, own in enumerate(day.periods[3:6] * repeats)
        ]
        settings = {"fleet.train_lengths": [3, 6], "limits.min_full_per_hour": 20}
        day = replace(day, periods=tuple(hours)).with_settings(settings)
        problem = TripProblem(day, [day_timetable(baseline_of(day))], weighted=True)
        bench = Workbench(problem.genome, problem.starts)
        values = np.zeros(records.TOTALS)
        values[[records.EXCESS, records.KM, records.SETS]] = problem.weights
        cooling.take_aim(bench, cooling.Aim(values, np.zeros((0, records.TOTALS + 1)), day.limits.max_load))
        bench.load(problem.starts[0], 1)
        cooling.cool(bench, cooling.HOT, 300)
        cooling.set_heat(bench, cooling.HOT / 2)
        bench.tally[:] = 0
        return bench

    few, many = bench_of(1), bench_of(15)
    rounds = 7
    seconds = medians(rounds, few=lambda _: few.run(200_000), many=lambda _: many.run(200_000))
    few_us, many_us = (
        1e6 * rounds * seconds[name] / own.tally[:, 1].sum() for name, own in (("few", few), ("many", many))
    )
    counts = [f"{own.draft.totals[records.TRIPS]:.0f}" for own in (many, few)]
    what = "A move among {} trips, against one among {}".format(*counts)
    table.add(what, f"{many_us:.1f} µs against {few_us:.1f} µs", many_us / few_us, "≤", 2)


def main() -> int:
    parts = ("moves", "exact", "front", "capped", "day", "tiny", "patterns")
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("days", nargs="*", metavar="DAY", help="a scenario of your own")
    parser.add_argument("--part", action="append", choices=parts, help="run only this (repeatable)")
    parser.add_argument("--most", type=float, default=BENGALURU, help="what a DAY may cost (default: Bengaluru's)")
    parser.add_argument("--cases", type=int, nargs=2, default=(0, CAPPED), metavar="N", help="a range of capped cases")
    options = parser.parse_args()
    table = Table()
    # Compile, so that no timed run does.
    solve(CASES["priced_sets"](), trips=True, evaluations=50)
    for part in options.part or parts:
        if part == "day":
            for source in options.days:
                own_day(table, source, options.most)
        elif part == "patterns":
            patterns(table, options.days)
        elif part == "capped":
            capped(table, range(*options.cases))
        else:
            {"moves": moves, "exact": exact, "front": front, "tiny": tiny_patterns}[part](table)
    return 1 if table.missed else 0


if __name__ == "__main__":
    sys.exit(main())

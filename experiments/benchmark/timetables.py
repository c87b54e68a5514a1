"""The benchmark of a day's timetable. Every figure is a ratio of medians taken side by side in this run.

It times the bundled synthetic-day, and any further day whose folder is given as an argument.
"""

import copy
import sys
import tempfile
from pathlib import Path

from measuring import Table, medians, quietly
from speed import VCPLAN, stock_ga

from vcplan_pymoo import evaluate, load_scenario, solve
from vcplan_pymoo.operations import build_timetable, check_passengers, check_timetable

ROUNDS = 3
MOST_STOCK_RUNS = 3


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


def main(days: list[str]) -> int:
    table = Table()
    for source in ["synthetic-day", *days]:
        whole_day(table, source)
    return 1 if table.missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

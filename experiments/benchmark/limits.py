"""The limits benchmark: how soon input past a limit is refused, and the peak memory of commands at the limits.

A refusal is timed against ``vcplan inspect`` of the paper's case in the same run. It reads memory from /proc, and so
needs Linux.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import limit_inputs as inputs
from measuring import Table, in_new_process, medians, quietly

ROUNDS = 3
MOST_MB = 2000
VCPLAN = Path(sys.executable).with_name("vcplan")
OWN_PLAN = ("--short-from", 1, "--short-to", 500, "--short-per-hour", 6, "--full-per-hour", 6)
OWN_CARS = ("--short-cars", 3, "--full-cars", 6)
# The exact solver's memory grows with the pairs and the periods. Fewer cars and frequencies only save it time.
FEW_OPTIONS = ("--set", "fleet.train_lengths=[6]", "--set", "limits.max_departures_per_hour=14")


def init(folder: Path, demand: Path, stations: int = 3, turnbacks: int = 2, *flags: object) -> tuple[object, ...]:
    table = demand.with_name(f"{demand.stem}-stations.csv")
    table.write_text(inputs.station_table(list(range(stations)), turnbacks))
    return "init", folder / demand.stem, "--stations", table, "--demand", demand, "--hours", 1, *flags


def refused(command: tuple[object, ...]) -> None:
    done = subprocess.run([VCPLAN, *map(str, command)], capture_output=True, text=True, check=False)
    # Any other error would be quick too.
    if done.returncode != 2 or "limit" not in done.stderr.replace(str(command[1]), ""):
        raise RuntimeError(f"{command} was not refused for its size: {done.stderr}")


def refusals(table: Table, folder: Path) -> None:
    by_date = inputs.by_period_and_date(folder / "dates.csv", 500, 20, 20), 500, 2, "--by", "band", "--dates", "day"
    commands = {
        "119 turn-backs × 288 periods": ("inspect", inputs.scenario(folder / "pairs", 119, 119, 288)),
        "500 stations × 288 periods × 2 dates": ("inspect", inputs.scenario(folder / "counts", 500, 2, 288, 2)),
        "20,100 possible routes": ("inspect", inputs.scenario(folder / "routes", 500, 201, 288, routes=3)),
        "`init` of 500 stations × 20 periods × 20 dates": init(folder, *by_date),
        "400 million cells of CSV": init(folder, inputs.padded_text(folder / "cells.csv", 80_001, 5000)),
        "a workbook with a note in ZZ60000": init(folder, inputs.far_note(folder / "far.xlsx", "ZZ60000")),
        "a NumPy array of 400 million cells": init(folder, inputs.zeros(folder / "zeros.npz", 100_000, 4000)),
    }
    tasks = {name: lambda _, command=command: refused(command) for name, command in commands.items()}
    seconds = medians(ROUNDS, usual=lambda _: quietly(VCPLAN, "inspect", "shijiazhuang"), **tasks)
    for name in commands:
        measured = f"{seconds[name]:.2f} s against {seconds['usual']:.2f} s"
        table.add(f"Refusing {name}, time against `inspect`", measured, seconds[name] / seconds["usual"], "≤", 3)


def memory(table: Table, folder: Path) -> None:
    day = inputs.scenario(folder / "day", 118, 118, 288)
    line, dates = inputs.scenario(folder / "line", 500, 500, 1), inputs.scenario(folder / "two", 500, 129, 120, 2)
    network = inputs.scenario(folder / "network", 500, 43, 288, lines=12)
    commands = {
        "`solve`, 118 turn-backs, 288 periods": ("solve", day, *FEW_OPTIONS),
        "`pareto`, 500 turn-backs": ("pareto", line, *FEW_OPTIONS, "--algorithm", "exact", "--out", folder / "front"),
        "`evaluate`, 500 stations, 129 turn-backs, 120 periods, 2 dates": ("evaluate", dates, *OWN_PLAN, *OWN_CARS),
        "`inspect`, 12 lines, 500 stations, 288 periods": ("inspect", network),
        "`init`, 400 million cells of CSV": init(folder, inputs.padded_text(folder / "full.csv", 80_000, 5000)),
        "`init`, a sheet of 40 million cells": init(folder, inputs.far_note(folder / "full-sheet.xlsx", "ZZ56980")),
    }
    for name, command in commands.items():
        statement = f"assert not main({list(map(str, command))!r})"
        seconds, megabytes = in_new_process("from vcplan_pymoo.cli import main", statement)
        table.add(f"Peak memory of {name}", f"in {seconds:.0f} s", megabytes, "≤", MOST_MB, " MB")


def main() -> int:
    table = Table()
    with tempfile.TemporaryDirectory() as folder:
        refusals(table, Path(folder))
        memory(table, Path(folder))
    return 1 if table.missed else 0


if __name__ == "__main__":
    sys.exit(main())

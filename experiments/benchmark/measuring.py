"""Timing things side by side, and printing what was found."""

import json
import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from vcplan_pymoo.scheduling.spacing.restarts import forget_annealings


def medians(rounds: int, **tasks: Callable[[int], object]) -> dict[str, float]:
    """Median seconds of each task. The tasks take turns, so that a slow spell of the machine falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for seed in range(1, rounds + 1):
        for name, task in tasks.items():
            forget_annealings()
            started = time.perf_counter()
            task(seed)
            times[name].append(time.perf_counter() - started)
    return {name: statistics.median(own) for name, own in times.items()}


def in_new_process(setup: str, statement: str, with_result: bool = False) -> tuple[float, ...]:
    """Seconds for ``statement``, and the peak memory of its whole process in MB (Linux); and its ``result``."""
    script = (
        f"import json, re, time\nresult = None\n{setup}\nstarted = time.perf_counter()\n{statement}\n"
        "seconds = time.perf_counter() - started\n"
        # Unlike getrusage, this starts afresh at exec and so leaves the parent's memory out.
        "megabytes = int(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]) / 1024\n"
        "print(json.dumps([seconds, megabytes, result]))"
    )
    measured = json.loads(subprocess.check_output([sys.executable, "-c", script]).splitlines()[-1])
    return tuple(measured if with_result else measured[:2])


def quietly(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    names = [line.partition(":")[2].strip() for line in info.read_text().splitlines() if "model name" in line]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("pymoo", "numpy"))
    return (
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores; Python {platform.python_version()}, "
        f"{libraries}"
    )


class Table:
    def __init__(self) -> None:
        self.missed = 0
        print(f"{machine()}\n\n| What | Measured | Result | Target | |\n|---|---|--:|--:|---|")

    def add(self, what: str, measured: str, result: float, sign: str, target: float, unit: str = "×") -> None:
        met = result >= target if sign == "≥" else result <= target
        self.missed += not met
        shown = f"{result:,.0f}" if result >= 100 else f"{result:.3g}"
        print(
            f"| {what} | {measured} | {shown}{unit} | {sign} {target:,.7g}{unit} | {'met' if met else 'MISSED'} |",
            flush=True,
        )

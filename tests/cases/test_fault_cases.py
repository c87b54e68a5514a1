"""Faults of the commands around timetables."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from vcplan_pymoo import load_scenario
from vcplan_pymoo.compiling import COMPILING

LOOP = """
from vcplan_pymoo.compiling import compiled
from vcplan_pymoo.progress import showing

@compiled
def double(x):
    return 2 * x

with showing("Doubling"):
    print(double(21))
"""


def test_compiling_is_announced_and_a_damaged_cache_is_passed_over(tmp_path):
    script = tmp_path / "loop.py"
    script.write_text(LOOP)
    cache = tmp_path / "cache"

    def compiles():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True, check=False)
        assert (done.returncode, done.stdout) == (0, "42\n"), done.stderr
        return COMPILING in done.stderr

    assert compiles()
    for ending, kept in (("nbi", 0), ("nbc", 100)):
        (damaged,) = cache.glob(f"*/*.{ending}")
        damaged.write_bytes(damaged.read_bytes()[:kept])
        assert compiles()
    assert not compiles()
    # No file can take the place of a folder, just as none can be written to a full disk.
    damaged.unlink()
    damaged.mkdir()
    assert compiles()


def test_allowing_convoys_is_never_dearer_in_a_comparison(vcplan, case):
    case("compare-disagrees-with-solve")
    rows = vcplan("compare", "network", "--with", "model.departures=coupled", "--json").json["rows"]
    solved = vcplan("solve", "network", "--set", "model.departures=coupled", "--json").json
    without, allowed = (each["weighted"] for each in rows if each["found_by"] != "baseline")
    assert allowed == pytest.approx(solved["weighted"])
    assert allowed <= without


def test_files_of_an_earlier_timetable_get_a_warning(vcplan):
    Path("out").mkdir()
    earlier = ["best_timetabled.csv", "best_timetabled.json", "trips.csv", "units.csv"]
    for name in earlier:
        Path("out", name).write_text("earlier")
    done = vcplan("timetable", "fork", "--cheapest", 1, "--out", "out")
    assert all(name in done.err and Path("out", name).read_text() == "earlier" for name in earlier)


def test_the_suggested_command_keeps_both_lengths(vcplan, case):
    case("suggested-command-drops-a-length")
    done = vcplan(
        *shlex.split("init red --gtfs feed --route RED --demand od.csv --hours 1 --set fleet.train_lengths=[3,6]")
    )
    suggested = shlex.split(re.search(r"vcplan (init .*'fleet.train_lengths=\[3,6]')", done.err)[1])
    assert vcplan(*suggested).code == 0
    assert list(load_scenario(suggested[1]).fleet.lengths) == [3, 6]

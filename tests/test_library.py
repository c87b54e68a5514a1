"""``init`` and ``reproduce`` from Python, and the shape of the package."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import vcplan_pymoo
from tests.builders import STATIONS_CSV, as_text, contents, long_rows
from vcplan_pymoo import InputError, init, load_scenario, reproduce


def test_init_writes_what_the_command_writes(vcplan):
    Path("stations.csv").write_text(STATIONS_CSV, encoding="utf-8")
    Path("od.csv").write_text(as_text(long_rows()), encoding="utf-8")
    scenario = init(
        "a/line", stations="stations.csv", demand="od.csv", hours=np.int64(2), overrides={"fleet.max_cars": 8}
    )
    vcplan(
        *["init", "b/line", "--stations", "stations.csv", "--demand", "od.csv"], "--hours=2", "--set=fleet.max_cars=8"
    )
    assert contents(Path("a")) == contents(Path("b"))
    assert scenario.fingerprint() == load_scenario("a/line").fingerprint()
    assert (scenario.periods[0].trips.sum(), scenario.periods[0].hours, scenario.fleet.max_cars) == (7462.5, 2, 8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": "sideways"}, "'origins' or 'destinations'"),
        ({"hours": 0}, "above 0"),
        ({"hours": "two"}, "valid number"),
        ({"bands": True}, "bands"),
        ({"overrides": ["fleet.max_cars=6"]}, "table of keys"),
        ({"overrides": {"fleet": {"max_cars": 5}}}, "such as fleet.max_cars"),
    ],
)
def test_init_checks_its_arguments(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        init(tmp_path / "line", **options)


def test_reproduce_writes_nothing_unless_asked(vcplan):
    done = reproduce(evaluations=2000)
    assert (done.matches, done.exact.short_from, done.files, list(Path().iterdir())) == (True, 9, (), [])
    assert done.to_frame().set_index("name").loc["Trips", "computed"] == 60_471
    assert not reproduce(overrides={"signalling.reaction_s": 4}, evaluations=500).matches


def test_reproduce_takes_a_lone_format(tmp_path):
    assert {file.suffix for file in reproduce(tmp_path, evaluations=500, formats="svg").files} == {
        ".csv",
        ".json",
        ".svg",
    }


def test_no_folder_holds_more_than_twenty_modules():
    folders = Counter(path.parent for path in Path(vcplan_pymoo.__file__).parent.rglob("*.py"))
    assert len(folders) > 10
    assert [folder.name for folder, modules in folders.items() if modules > 20] == []


def test_the_exact_solver_starts_without_pymoo_or_matplotlib():
    script = (
        "import sys, vcplan_pymoo.cli as cli; cli.main(['solve']); print({'pymoo', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")

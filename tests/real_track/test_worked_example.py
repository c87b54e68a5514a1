"""The Coast line, from the very files that the manual prints."""

import re
from pathlib import Path

import pytest

from vcplan_pymoo import evaluate, load_scenario, solve

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "tutorials/express.md").read_text("utf-8")
NEARLY_FREE_TRAINS = {"weights.vehicle_km": 0.1, "weights.train_sets": 1}


def blocks(kind):
    return re.findall(rf"```{kind}\n(.*?)```", PAGE, re.S)


@pytest.fixture
def coast(tmp_path):
    names = ["stations.csv", "demand.csv", "mine.csv", "scenario.toml"]
    for name, text in zip(names, blocks("csv") + blocks("toml"), strict=True):
        (tmp_path / name).write_text(text)
    return tmp_path


def test_the_overtake_is_named_and_a_hold_mends_it(vcplan, coast):
    mine = coast / "mine.csv"
    assert blocks("text")[0] in vcplan("evaluate", coast, "--timetable", mine).out
    mine.write_text(mine.read_text().replace("08:00,2,,", "08:00,2,,Halfway=300", 1))
    assert evaluate(load_scenario(coast), timetable=mine).feasible


def test_the_search_runs_two_expresses_each_way_at_about_half_the_cost(coast):
    found = solve(load_scenario(coast), evaluations=2000)
    assert blocks("text")[1].splitlines()[0] in found.summary()
    assert found.weighted / found.to_dict()["without_patterns"]["weighted"] == pytest.approx(0.51, abs=0.01)


def test_a_full_line_gives_up_trains_to_make_room_for_expresses(coast):
    found = solve(load_scenario(coast, NEARLY_FREE_TRAINS), evaluations=1000)
    assert found.weighted < 0 < found.to_dict()["without_patterns"]["weighted"]


def test_less_than_a_cost_below_zero_is_a_saving(coast):
    scenario = load_scenario(coast, NEARLY_FREE_TRAINS | {"weights.waiting_min": 10})
    fast = "Dunes+Marsh+Halfway+Farm+Woods"
    rows = ["trip,from_station,to_station,departure,cars,skips"]
    for ends in ("Harbour,City", "City,Harbour"):
        for minute, skips in (("00", fast), ("06", fast), ("08", "")):
            rows.append(f"{len(rows)},{ends},08:{minute},2,{skips}")
    (coast / "fast.csv").write_text("\n".join(rows))
    start = evaluate(scenario, timetable=coast / "fast.csv")
    found = solve(scenario, timetable=coast / "fast.csv", evaluations=200)
    assert found.weighted < start.weighted < 0
    assert f"It costs {found.weighted / start.weighted - 1:.2%} less than the best feasible start" in found.summary()


def test_the_table_of_a_loop_reads_as_one(vcplan, coast):
    section = (DOCS / "reference/station-table.md").read_text("utf-8").partition("## A loop")[2]
    (coast / "ring.csv").write_text(re.findall(r"```csv\n(.*?)```", section, re.S)[0])
    (coast / "riders.csv").write_text("origin,destination,count\nAsh,Cove,100\nBay,Ash,50\n")
    files = ["--stations", coast / "ring.csv", "--demand", coast / "riders.csv", "--hours", 1]
    assert vcplan("init", coast / "ring", *files, "--loop").code == 0
    line = load_scenario(coast / "ring").line
    assert (line.loop, list(line.km_to_next)) == (True, [1, 2, 1.5])

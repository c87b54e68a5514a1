"""Stock and coupling in files: what is refused, and what comes back as it was written."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.stock.made_up import MECHANICAL, NEW, OLD, day, table
from vcplan_pymoo import InputError, NoFeasiblePlanError, evaluate, init, load_scenario, solve
from vcplan_pymoo.cli import main
from vcplan_pymoo.operations import check_timetable

SAMPLE = Path(__file__).parents[1] / "formats" / "12" / "mixed"
HEADER = "trip,from_station,to_station,departure,stock,cars,coupled_to\n"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(SAMPLE, tmp_path / "mixed"))


def edited(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (
            "scenario.toml",
            '["old", "new"]',
            '["old", "nwe"]',
            ["stock[1], 'old'", "couples_with", "Did you mean 'new'"],
        ),
        ("scenario.toml", 'name = "new"', 'name = "new"\ncouples_with = "new"', ["stock[1]", "leaves it out"]),
        ("scenario.toml", '["Main"]', '["Mian"]', ["stock[1]", "Did you mean 'Main'"]),
        ("scenario.toml", 'name = "new"', 'name = "OLD"', ["stock[1]", "'new', which is no kind"]),
        ("scenario.toml", 'name = "new"', 'name = "a+b"', ["stock[2].name", "no +"]),
        ("scenario.toml", 'name = "new"\ncars = 2', 'name = "new"\ncars = 5', ["stock[2]", "fleet.train_lengths"]),
        ("scenario.toml", 'name = "new"', 'name = "new"\nlines = "Main"', ["no train", "line 'Branch'"]),
        ("scenario.toml", "units = 6", "unit = 6", ["stock[1].unit", "Did you mean 'units'"]),
        ("scenario.toml", "kwh_per_car_km = 3", "", ["stock[2]", "kwh_per_car_km"]),
        ("scenario.toml", "join_s = 70", "", ["fleet.join_s", "no default"]),
        ("branch.csv", "0.3,2", "0.3,1", ["'Wood'", "shortest train", "2 cars"]),
        ("branch.csv", "0.3,2", "0.3,2.5", ["branch.csv", "row 4", "whole number of cars"]),
        ("branch.csv", "0.3,2", "0.3,140", ["branch.csv", "row 4", "whole number of cars"]),
    ],
)
def test_a_scenario_that_cannot_be_is_refused_with_its_place(folder, file, old, new, words):
    edited(folder / file, old, new)
    with pytest.raises(InputError) as caught:
        load_scenario(folder)
    assert all(word in str(caught.value) for word in [str(folder), *words]), caught.value


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("B,Quay,Moor,08:10,olde,,", ["row 3", "'olde'", "Did you mean 'old'"]),
        ("B,Quay,Moor,08:10,old new,,", ["row 3", "with + between"]),
        ("B,Quay,Moor,08:10,old+new,6,", ["row 3", "has 4 cars"]),
        ("B,Quay,Wood,08:10,old,,", ["row 3", "'B'", "'Cross'", "lines of the stock 'old'"]),
        ("B,Quay,Wood,08:10,new+new,,", ["row 3", "'Wood'", "4 cars", "platform_cars there is 2"]),
        ("B,Quay,Moor,08:00,new+new,,A", ["'Moor'", "6 cars in its convoy"]),
        ("B,Quay,Moor,08:10,,3,", ["row 3", "has 3 cars", "list its units"]),
        ("B,Quay,Moor,08:10,,,", ["row 3", "blank"]),
    ],
)
def test_a_train_that_the_stock_cannot_run_is_refused_with_its_place(folder, rows, words):
    (file := folder / "trips.csv").write_text(f"{HEADER}A,Quay,Moor,08:00,old,,\n{rows}\n")
    with pytest.raises(InputError) as caught:
        evaluate(load_scenario(folder), timetable=file)
    assert all(word in str(caught.value) for word in ["trips.csv", *words]), caught.value


@pytest.mark.parametrize("rows", [[("old+new", "")], [("old", "T2"), ("new", "")]], ids=["train", "convoy"])
def test_a_pairing_that_is_not_allowed_is_refused(rows):
    trips = table(*((1, 4, "07:00", *row) for row in rows), more=["coupled_to"])
    with pytest.raises(InputError, match=r"row \d: the trip 'T\d' runs with 'old' coupled to 'new' from 'A'"):
        evaluate(day({"stock": [OLD | {"couples_with": None}, NEW]}), timetable=trips)


def test_a_table_of_cars_alone_gets_stock_with_a_warning_and_that_stocks_times():
    scenario = day({"stock": [OLD | {"speed_kmh": 40}, NEW]})
    scored = evaluate(scenario, timetable=table((1, 4, "07:00", 4), (1, 4, "07:10", 3)))
    assert scored.trips().query("in_service")["stock"].tolist() == ["old+old", "new"]
    assert any("name no stock" in warning for warning in scored.warnings)
    assert not [each for each in scored.violations if each.kind == "running"]


def test_without_stock_a_column_of_that_name_is_still_passed_over():
    scored = evaluate(day(), timetable=table((1, 4, "07:00", 4, "class 7"), more=["stock"]))
    assert any("'stock' were not used" in warning for warning in scored.warnings)


def test_every_file_that_is_written_reads_back_with_its_stock(folder, tmp_path, capsys):
    for name, places in (
        ("main.csv", ["0,0", "0,0.014", "0,0.032"]),
        ("branch.csv", ["0,0", "0,0.014", "0.009,0.014"]),
    ):
        lines = (folder / name).read_text().splitlines()
        (folder / name).write_text("".join(f"{a},{b}\n" for a, b in zip(lines, ["lat,lon", *places], strict=True)))
    rows = (
        "A,Quay,Moor,08:00,old+new,,B\nB,Quay,Wood,08:00,new,,\nC,Moor,Quay,08:20,new+old,,\nD,Wood,Quay,08:30,new,,\n"
    )
    (given := tmp_path / "given.csv").write_text(HEADER + rows)
    common = [str(folder), "--set", "model.departures=coupled", "--timetable", str(given)]
    assert main(["timetable", *common, "--out", str(tmp_path / "out"), "--json"]) == 0
    written = json.loads(capsys.readouterr().out)
    assert main(["report", *common, "--out", str(tmp_path / "out" / "report.xlsx")]) == 0
    scenario = load_scenario(folder, {"model.departures": "coupled"})
    for name in ("trips.csv", "timetable.csv", "gtfs.zip", "report.xlsx"):
        again = evaluate(scenario, timetable=tmp_path / "out" / name)
        assert again.to_dict()["units"] == written["units"] == {"old": 1, "new": 2}
        assert (again.weighted, again.energy_kwh) == pytest.approx((written["weighted"], written["energy_kwh"]))
    calls = pd.read_csv(tmp_path / "out" / "timetable.csv")
    assert not check_timetable(scenario, calls)
    assert any("too fast" in fault for fault in check_timetable(scenario, calls.assign(stock="old", cars=2)))


def test_init_writes_the_stock_and_the_columns_that_it_was_given(folder, tmp_path):
    overrides = {"stock": [OLD, NEW], "fleet.train_lengths": [2, 3]} | MECHANICAL
    (demand := tmp_path / "demand.csv").write_text("origin,destination,count\nQuay,Moor,100\nMoor,Cross,100\n")
    init(tmp_path / "made", stations=folder / "main.csv", demand=demand, hours=1, overrides=overrides)
    made = load_scenario(tmp_path / "made")
    assert [kind.model_dump(exclude_none=True) for kind in made.stock] == [OLD, NEW]
    assert made.fleet.coupling_s == (90, 50)
    assert made.line.coupling.tolist() == [True, True, False]
    assert made.line.platform_cars[1:].tolist() == [6, 4]


def test_each_key_that_a_result_depends_on_changes_the_fingerprint():
    scenarios = [
        day(),
        day({"stock": [OLD, NEW]}),
        day({"stock": [OLD | {"units": 3}, NEW]}),
        day(MECHANICAL),
        day(MECHANICAL, coupling=[True, False, False, True]),
        day(platform_cars=[4.0, 4, 4, 4]),
    ]
    assert len({each.fingerprint() for each in scenarios}) == len(scenarios)
    assert [each.is_planned_by_trips for each in scenarios] == [False, *[True] * 5]


def test_a_key_of_one_kind_is_set_by_the_kinds_name():
    assert [kind.units for kind in load_scenario(SAMPLE, {"stock.new.units": 3}).stock] == [6, 3]
    assert [kind.units for kind in load_scenario(SAMPLE, {"stock.old.units": None}).stock] == [None, None]
    given = [{"name": "only", "cars": 2}]
    assert load_scenario(SAMPLE, {"stock": given, "stock.only.units": 9}).stock[0].units == 9
    assert "units" not in given[0]
    with pytest.raises(InputError, match="Did you mean 'old'"):
        load_scenario(SAMPLE, {"stock.olde.units": 3})
    with pytest.raises(InputError, match=r"as in stock\.old\.units"):
        load_scenario(SAMPLE, {"stock.units": 3})


@pytest.mark.parametrize(("column", "written"), [("platform_cars", "platform_length"), ("coupling", "Couplers")])
def test_a_column_that_is_nearly_right_is_told_its_name(folder, column, written):
    edited(folder / "main.csv", column, written)
    assert any(f"{written!r} were not used" in each and column in each for each in load_scenario(folder).warnings)


def test_the_baseline_of_other_trains_is_never_given_as_the_nearest_timetable():
    with pytest.raises(NoFeasiblePlanError) as caught:
        solve(day({"stock": [OLD | {"units": 1, "couples_with": None, "speed_kmh": 50}]}), evaluations=20)
    assert "names none of [[stock]]" not in str(caught.value)
    assert "units of old" in str(caught.value)

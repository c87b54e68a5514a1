"""Published files, against figures that their publishers or a separate reading give."""

import runpy
import zipfile
from functools import partial
from pathlib import Path

import gtfs_guru
import numpy as np
import pandas as pd
import pytest

from vcplan_pymoo import evaluate, init, load_scenario, solve
from vcplan_pymoo.operations import build_timetable, check_passengers, check_timetable
from vcplan_pymoo.views.timetables.gtfs_export import gtfs_bytes

RENAMED = "name,station\nPantharapalya - Nayandahalli,Nayandahalli\n"
TRANSFER = '*,"Nadaprabhu Kempegowda Station, Majestic"\n'
BART_NAMES = """name,station
AN,Antioch
PC,Pittsburg Center
North Concord,North Concord/Martinez
Pleasant Hill,Pleasant Hill/Contra Costa Centre
19th Street Oakland,19th St. Oakland
12th Street / Oakland City Center,12th St. Oakland City Center
Montgomery Street,Montgomery St.
Powell Street,Powell St.
Civic Center,Civic Center/UN Plaza
16th Street Mission,16th St. Mission
24th Street Mission,24th St. Mission
"""


@pytest.mark.parametrize(
    ("aliases", "flags", "trips", "peak"),
    [
        (RENAMED, ["--where", "Hour=9"], 39_023, 13_642),
        (RENAMED + TRANSFER, ["--where", "Hour=9"], 58_038, 25_002),
        (RENAMED + TRANSFER, ["--where", "Hour=9", "--transfers"], 58_038, 25_002),
        (RENAMED + TRANSFER, [], 531_025, 149_689),
    ],
)
def test_bengaluru(vcplan, real_data, tmp_path, aliases, flags, trips, peak):
    (tmp_path / "aliases.csv").write_text(aliases)
    folder = real_data / "bengaluru"
    sources = ["--gtfs", folder / "gtfs", "--route", "PURPLE", "--demand", folder / "stationpair-hourly.parquet"]
    assert vcplan("init", "line", *sources, "--aliases", "aliases.csv", "--where", "Date=2025-08-13", *flags).code == 0
    found = vcplan("inspect", "line", "--json").json
    assert (found["stations"], found["trips"], found["peak_flow"] * found["hours"]) == (37, trips, pytest.approx(peak))
    assert vcplan("solve", "line", "--no-timetabled", "--json").json["feasible"]


def test_mathorcup(vcplan, real_data):
    stations, sections, demand, loads, _ = sorted((real_data / "mathorcup").glob("*.xlsx"))
    assert (
        vcplan("init", "line", "--stations", stations, "--sections", sections, "--demand", demand, "--hours", 1).code
        == 0
    )
    found = vcplan("inspect", "line", "--json").json
    assert found["section_flows"]["outbound"] == pd.read_excel(loads, engine="openpyxl").iloc[:, 1].tolist()
    assert (found["trips"], found["peak_flow"], found["peak_section"]) == (95_967, 46_535, [12, 13])
    assert vcplan("solve", "line", "--no-timetabled", "--json").json["feasible"]


@pytest.mark.parametrize("file", ["Ridership_201810.xlsx", "Ridership_May2015.csv"])
def test_bart_is_read_the_right_way_round(vcplan, real_data, tmp_path, file):
    folder, is_book = real_data / "bart", file.endswith("xlsx")
    (tmp_path / "aliases.csv").write_text(BART_NAMES)
    sources = ["--gtfs", folder / "bart.zip", "--route", "01", "--demand", folder / file, "--hours", 20]
    sources += ["--aliases", folder / "Station_Names.xls", "--aliases", "aliases.csv"]
    made = vcplan(
        "init", "line", *sources, "--json", *(["--sheet", "Avg Weekday OD"] if is_book else ["--allow-missing"])
    )
    raw = (partial(pd.read_excel, engine="openpyxl") if is_book else pd.read_csv)(folder / file, header=1, index_col=0)
    matrix = raw.loc[:, :"Exits"].iloc[:-1, :-1].dropna(how="all").drop(index="Entries", errors="ignore").astype(float)
    assert made.json["account"]["read"] == pytest.approx(426_829 if is_book else matrix.sum().sum(), abs=0.5)
    scenario = load_scenario("line")
    concord, embarcadero = (scenario.line.stations.index(name) for name in ("Concord", "Embarcadero"))
    assert scenario.periods[0].trips[concord, embarcadero] == pytest.approx(matrix.loc["EM", "CN"])
    assert matrix.loc["EM", "CN"] != matrix.loc["CN", "EM"]
    assert vcplan("solve", "line", "--no-timetabled", "--json").json["feasible"]


@pytest.mark.parametrize(
    ("feed", "route", "stations", "km"),
    [("spo_gtfs.zip", "METRÔ L1", 23, 20.4), ("caltrain.zip", "Lo-130", 23, 75), ("sample-feed-1.zip", "CITY", 5, 2.8)],
)
def test_bare_feeds_give_a_line(vcplan, real_data, feed, route, stations, km):
    found = vcplan("init", "line", "--gtfs", real_data / "gtfs" / feed, "--route", route, "--json").json
    assert (found["stations"], found["length_km"]) == (stations, pytest.approx(km, rel=0.05))
    assert np.isfinite(load_scenario("line").line.run_s_to_next).all()


@pytest.fixture(scope="module")
def purple(real_data, tmp_path_factory):
    """The day of the manual's walk-through."""
    scratch = tmp_path_factory.mktemp("purple")
    (scratch / "aliases.csv").write_text(RENAMED + TRANSFER)
    folder = real_data / "bengaluru"
    return init(
        scratch / "purple",
        gtfs=folder / "gtfs",
        route="PURPLE",
        demand=folder / "stationpair-hourly.parquet",
        aliases=scratch / "aliases.csv",
        where={"Date": "2025-08-11..2025-08-14,2025-08-18", "Hour": "5..22"},
        by="Hour",
        dates="Date",
        counted_at="exit",
        overrides={"fleet.train_lengths": [3, 6], "limits.max_length_changes": 4},
    )


def test_bengalurus_first_and_last_trains_come_from_the_feed(purple):
    last_trains = {"Whitefield (Kadugodi)": "22:45", "Challaghatta": "23:05"}
    assert (purple.limits.first_train, purple.limits.last_train) == ("05:00", last_trains)


def test_bengalurus_best_known_timetable(purple, real_data):
    scenario = purple.with_settings({"limits.first_train": None, "limits.last_train": None})
    trips = pd.read_csv(real_data / "bengaluru" / "purple-best-known.csv")
    # The penalty keeps everyone on one train. It would also move the weights, as today's service has changes.
    weights = {
        f"weights.{name}": weight for name, weight in evaluate(scenario, timetable=trips).to_dict()["weights"].items()
    }
    scenario = scenario.with_settings(weights | {"model.change_penalty_min": 120})
    best = evaluate(scenario, timetable=trips)
    assert (best.feasible, best.train_sets, best.cars_in_service, best.left_behind) == (True, 34, 177, 0)
    assert (best.waiting_min, best.vehicle_km, best.weighted) == pytest.approx((1_443_361, 56_856, 4_744_943), abs=0.5)
    cut_short = evaluate(scenario, timetable=trips.sort_values("departure")[:-7])
    assert cut_short.weighted > best.weighted
    assert "stranded" in {each.kind for each in cut_short.violations}


def test_bengalurus_day_can_be_operated(purple, tmp_path):
    scenario = purple
    real = scenario._today.trips
    assert (len(real), sum(len(trip.stops) < 37 for trip in real)) == (343, 125)
    plan = solve(scenario)
    assert [each["within_max_load"] for each in plan.by_date] == [True] * 5
    timetable = build_timetable(plan, "all")
    assert check_timetable(scenario, timetable.to_frame()) == []
    dates = check_passengers(timetable).dates
    assert (dates["left_behind"] < 0.01 * dates["passengers"]).all()
    (tmp_path / "gtfs.zip").write_bytes(gtfs_bytes(timetable._trial, "Asia/Kolkata"))
    assert gtfs_guru.validate(str(tmp_path / "gtfs.zip")).is_valid


def test_caltrain_is_one_line_with_its_real_patterns(real_data, tmp_path):
    script = runpy.run_path(str(Path(__file__).parents[2] / "experiments" / "networks" / "caltrain.py"))
    scenario = script["make"](real_data / "gtfs" / "caltrain.zip", tmp_path / "line")
    assert (scenario.lines, len(scenario.stations), scenario.line.km_to_next.sum()) == (
        (),
        24,
        pytest.approx(78.2, abs=0.1),
    )
    assert "invented" in scenario.note
    with zipfile.ZipFile(real_data / "gtfs" / "caltrain.zip") as feed:
        calls, stops = (pd.read_csv(feed.open(name), dtype=str) for name in ("stop_times.txt", "stops.txt"))
    calls = calls.merge(stops[stops["stop_name"].isin(scenario.stations)]).sort_values(
        "stop_sequence", key=pd.to_numeric
    )
    listed = calls.groupby("trip_id")["stop_name"].agg(list)
    real = {trip.name: [scenario.stations[at] for at in trip.stations[trip.stops]] for trip in scenario._today.trips}
    assert (len(real), real) == (92, listed[list(real)].to_dict())
    scored = evaluate(scenario, timetable=tmp_path / "line" / "today_trips.csv")
    assert (scored.train_sets, scored.waiting_min / 57_500) == (16, pytest.approx(19.4, abs=0.1))

"""Feeds that were misread in ways that flattered the plan."""

import io
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from tests.feeds import WEEK, trips, warned, write
from vcplan_pymoo import evaluate, init, load_scenario, solve

SHARED = Path(__file__).parents[3] / "shared" / "cases" / "feeds"
ALL_DAY = {"at": 5, "count": 108}
PEAK_PASSES_E = trips("A B C D F", at=6, count=132, every=5) + trips(at=17, count=36)
AT_EIGHT = {"hours": 1, "start": "08:00"}


def made(tmp_path, timetable, demand, stops=None, tables=None, **options):
    (tmp_path / "od.csv").write_text(demand.replace("|", "\n"))
    feed = write(tmp_path / "feed", timetable, stops, **tables or {})
    return init(tmp_path / "line", gtfs=feed, route="M", demand=tmp_path / "od.csv", allow_missing=True, **options)


def per_hour(scenario):
    return [route.per_hour for routes in scenario._today.routes for route in routes]


def test_no_output_gives_a_saving_against_a_service_that_strands(tmp_path, vcplan):
    scenario = made(tmp_path, PEAK_PASSES_E, "from,to,trips|A,F,900|A,E,60|E,B,40", **AT_EIGHT)
    said = "strands 100 passengers, or makes them wait for hours, between 08:00 and 09:00. They travel to"
    for each in (scenario, load_scenario(tmp_path / "line")):
        assert f"{said} or from 'E', where none of its trains calls then." in warned(each)
    done = vcplan("solve", "line", "--cheapest", 1)
    assert done.err.count(said) == 1
    assert "No saving is given for the advised plan, as today's service strands passengers" in done.out
    assert not any(words in done.out for words in ("less than", "more than", "no worse", "Change"))
    assert set(solve(scenario).change.values()) == {None}
    assert vcplan("report", "line", "--cheapest", 1, "--out", "r.html").code == 0
    page = Path("r.html").read_text("utf-8")
    assert (page.count(said), "falls by" in page, "rises by" in page) == (2, False, False)
    compared = vcplan("compare", "line", "--with", "demand.scale=2", "--json").json
    assert [row["saving"] for row in compared["rows"]] == [None] * 3
    assert "less than" in vcplan("solve", "line", "--cheapest", 1, "--timetabled", "--set", "baseline.file=none").out


def test_a_station_without_trains_or_passengers_stops_nothing(tmp_path):
    scenario = made(tmp_path, PEAK_PASSES_E, "from,to,trips|A,F,900", **AT_EIGHT)
    assert ("strands" in warned(scenario), solve(scenario).baseline.waiting_min) == (False, 900 * 2.5)
    assert "24 of today's 24 trains pass stations: 'E'" in warned(scenario)


@pytest.mark.parametrize(("journey", "strands"), [("A,F", False), ("F,A", True)])
def test_a_feed_of_one_direction_strands_the_other(tmp_path, journey, strands):
    scenario = made(tmp_path, trips(ways=[0], **ALL_DAY), f"from,to,trips|{journey},900", **AT_EIGHT)
    assert ("strands 900 passengers" in warned(scenario)) == strands


def test_a_change_of_train_is_a_way_to_go(tmp_path):
    timetable = trips("A B D F", **ALL_DAY) + trips("A C D E F", **ALL_DAY)
    assert "strands" not in warned(made(tmp_path, timetable, "from,to,trips|B,E,900|B,C,50", **AT_EIGHT))


def test_waits_of_hours_for_want_of_room_give_no_saving_either(tmp_path, vcplan):
    made(tmp_path, trips(at=5, count=18, every=60), "from,to,trips|B,F,9000", **AT_EIGHT)
    out = vcplan("solve", "line", "--cheapest", 1, "--details").out
    assert "No saving is given for the advised plan" in out
    assert ("two hours or more, at 'B'" in out, "With both as timetabled" in out) == (True, False)


def test_todays_expresses_are_known_again_when_they_are_handed_back(tmp_path):
    timetable = trips(**ALL_DAY) + trips("A D F", at=5.1, count=54, every=20, run=[200, 150])
    timetable += trips("A D F", at=5.27, count=54, every=20, run=[260, 150])
    scenario = made(tmp_path, timetable, "from,to,trips|A,F,3000|B,C,10", **AT_EIGHT)
    scored = evaluate(scenario, timetable=tmp_path / "line" / "today_trips.csv")
    assert scored.weighted == pytest.approx(scored.to_dict()["baseline"]["weighted"], rel=1e-6)
    assert "too fast" not in scored.summary()


def test_a_slower_ride_than_todays_expresses_give_is_said(tmp_path, vcplan):
    timetable = trips(**ALL_DAY) + trips("A F", at=5.1, count=108, run=300)
    made(tmp_path, timetable, "from,to,trips|A,F,3000|B,C,10", **AT_EIGHT)
    answer, details = vcplan("solve", "line", "--cheapest", 1, "--details").out.split("In detail:")
    assert ("the average journey (" in answer, "min longer" in details) == (True, True)


@pytest.mark.parametrize(
    ("when", "written_at", "options", "expected"),
    [
        ("2025-03-08,1", 24, {}, 12),
        ("2025-03-07,1", 24, {}, 3),
        ("2025-03-07,25", 24, {}, 12),
        ("2026-03-07,1", 24, {}, 12),
        ("2025-03-07,1", 0, {}, 12),
        ("2025-03-08,1", 0, {}, 3),
        ("2025-03-08,1", 24, {"date": "2025-03-08"}, 3),
    ],
)
def test_the_small_hours_have_the_trains_that_run_then(tmp_path, when, written_at, options, expected):
    """Friday's service, as on 2025-03-07, has a train every 5 min from the hour at which the feed writes its night."""
    weeks = WEEK + "fri,0,0,0,0,1,0,0,20250101,20251231\nrest,1,1,1,1,0,1,1,20250101,20251231\n"
    timetable = trips(at=written_at, count=36, every=5, service="fri") + trips(
        at=written_at, count=9, every=20, service="rest"
    )
    demand = f"date,hour,from,to,trips|{when},A,F,60"
    assert per_hour(made(tmp_path, timetable, demand, tables={"calendar": weeks}, **options)) == [expected]


def test_a_train_at_midnight_counts_once(tmp_path):
    demand = "date,hour,from,to,trips|" + "|".join(f"2025-03-05,{hour},A,F,60" for hour in range(24))
    assert len(made(tmp_path, trips(at=4, count=144), demand, by="hour")._today.trips) == 2 * 144


def test_a_station_that_is_closed_just_for_the_demands_hour_is_named(tmp_path):
    timetable = trips(at=5, count=17) + trips("A B C D F", at=7 + 5 / 6, count=8) + trips(at=9 + 1 / 6, count=60)
    assert "'E', where none of its trains" in warned(made(tmp_path, timetable, "from,to,trips|E,A,60", **AT_EIGHT))


def test_one_way_streets_at_an_end_make_no_short_turn(tmp_path):
    streets = {
        "a1": ("Ash St", 0, 0.25, ""),
        "a2": ("Elm St", 0, -0.25, ""),
        "b1": ("b1", 1, 0.25, ""),
        "b2": ("b2", 1, -0.25, ""),
    }
    timetable = trips("a1 b1 C D", ways=[0], **ALL_DAY) + trips("a2 b2 C D", ways=[1], **ALL_DAY)
    scenario = made(tmp_path, timetable, "from,to,trips|Ash St,D,60|D,Elm St,60|b1,C,60|C,b2,60", streets, **AT_EIGHT)
    assert (scenario.stations, per_hour(scenario)) == (("Ash St / Elm St", "b1", "b2", "C", "D"), [6])
    assert solve(scenario, evaluations=200).baseline["waiting_min"] == pytest.approx(240 * 5)


def test_counts_by_platform_and_an_export_with_each_directions_own(tmp_path, vcplan):
    # The validator refuses stops near latitude and longitude 0.
    stops = {
        f"{name}{way}": (f"{name} 0{way}", 500 + km, way / 25, "") for km, name in enumerate("UVW") for way in (1, 2)
    }
    timetable = trips("U1 V1 W1", ways=[0], **ALL_DAY) + trips("U2 V2 W2", ways=[1], **ALL_DAY)
    demand = "from,to,trips|U 01,V 01,10|V 01,W 01,20|W 02,V 02,40|V 02,U 02,80"
    period = made(tmp_path, timetable, demand, stops, {"routes": "route_id,route_type\nM,0\n"}, **AT_EIGHT).periods[0]
    assert (period.trips.tolist(), period.moved) == ([[0, 10, 0], [80, 0, 20], [0, 40, 0]], 0)
    assert vcplan("timetable", "line", "--cheapest", 1, "--out", "out").code == 0
    with zipfile.ZipFile("out/gtfs.zip") as feed:
        tables = {name[:-4]: pd.read_csv(io.BytesIO(feed.read(name))) for name in feed.namelist()}
    calls = tables["stop_times"].merge(tables["trips"])
    assert calls.groupby("direction_id")["stop_id"].unique().map(" ".join).tolist() == ["U1 V1 W1", "W2 V2 U2"]
    assert tables["routes"]["route_type"].tolist() == [0]


@pytest.mark.parametrize(("run_s", "is_named"), [([90, 90, 40, 90, 90], True), (90, False)])
def test_a_section_above_the_top_speed_is_named(tmp_path, run_s, is_named):
    scenario = made(tmp_path, trips(run=run_s, **ALL_DAY), "from,to,trips|A,F,60", **AT_EIGHT)
    assert ("90 km/h on the section from 'C' to 'D'" in warned(scenario)) == is_named


@pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/cases is absent; the tests above cover each kind")
@pytest.mark.parametrize(
    ("case", "routes", "stations", "today", "passengers", "said"),
    [
        ("express-counted-as-all-stations", ["SLOW", "FAST"], 6, [1, 2, 1], 300, "6 of today's 8 trains pass"),
        ("line-with-a-loop-at-one-end", "L", 6, [6], 0, ""),
        ("night-belongs-to-the-day-before", "L", 6, [12], 60, ""),
        ("one-train-as-two-linked-trips", "L", 8, [6], 2800, ""),
        ("one-way-streets-at-an-end", "L", 6, [6], 1500, ""),
        ("peak-trains-pass-a-station", "L", 6, [12], 1500, "'Elm', where none of its trains calls"),
        ("platforms-with-names-of-their-own", "L", 6, [6], 3300, ""),
        ("shape-that-doubles-back", "L", 6, [6], 0, "104 km/h on the section from 'Cedar' to 'Dogwood'"),
        ("through-running-two-routes", ["West", "East"], 8, [6], 2800, ""),
        ("trains-that-take-nobody-on", "L", 6, [6], 1500, "take nobody on: 'empty0', 'empty1'"),
    ],
)
def test_the_shared_cases(tmp_path, case, routes, stations, today, passengers, said):
    folder = shutil.copytree(SHARED / case, tmp_path / "case")
    options = {"demand": folder / "od.csv"} if passengers else {}
    options |= {} if "night" in case else {"hours": 1, "start": "07:00" if "express" in case else "08:00"}
    scenario = init(tmp_path / "out", gtfs=folder / "feed", route=routes, **options)
    assert (len(scenario.stations), scenario.lines, scenario.line.turnbacks.tolist()) == (
        stations,
        (),
        [0, stations - 1],
    )
    assert (per_hour(scenario), scenario.periods[0].trips.sum()) == (today, passengers)
    assert said in warned(scenario)
    assert ("strands" in warned(scenario)) == ("peak" in case)

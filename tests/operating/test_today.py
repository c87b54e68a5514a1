"""Today's service: typed, or from a feed, and the feed's own trips under the passenger check."""

import datetime as dt
import io
import math
import zipfile
from pathlib import Path

import gtfs_guru
import pandas as pd
import pytest

from tests import feeds
from tests.builders import STATIONS_CSV, as_text, contents, long_rows
from vcplan_pymoo import InputError, init, load_scenario, solve
from vcplan_pymoo.results.timetables.passenger_check import passenger_check
from vcplan_pymoo.scheduling.baseline import real_timetable

CALENDAR = feeds.WEEKDAYS + "sat,0,0,0,0,0,1,0,20250101,20251231\n"
# From 06:00 to 12:00 a train every 10 minutes, and between 08:00 and 09:00 six more from B to E. Saturdays have half.
TRIPS = [
    *feeds.trips(at=6, count=36),
    *feeds.trips("B C D E", at=8 + 1 / 60, count=6),
    *feeds.trips(at=6, count=18, every=20, service="sat"),
]
TODAY = "period,from,to,per_hour,cars\n,North Gate,Harbour,7.5,4\n,Café Noël,Harbour,2,3\n"


def from_feed(tmp_path, rows, header="date,hour,origin,destination,count", timetable=TRIPS, tables=None, **options):
    feed = feeds.write(tmp_path / "feed", timetable, **{"calendar": CALENDAR} | (tables or {}))
    (tmp_path / "od.csv").write_text("\n".join([header, *rows]))
    made = init(tmp_path / "line", gtfs=feed, route="M", demand=tmp_path / "od.csv", allow_missing=True, **options)
    loaded = load_scenario(tmp_path / "line")
    assert made.fingerprint() == loaded.fingerprint()
    return loaded


def services(scenario):
    periods = solve(scenario).baseline.periods
    return [[(route.from_name, route.to_name, route.per_hour, route.cars) for route in own.routes] for own in periods]


@pytest.fixture
def typed(load_files, tmp_path):
    def load(table=TODAY, **overrides):
        (tmp_path / "today.csv").write_text(table, encoding="utf-8")
        own = {"baseline.file": "today.csv", "fleet.max_cars": 6} | overrides
        return load_files(as_text(long_rows()), overrides=own)

    return load


def test_a_typed_service_is_the_baseline_and_sets_the_weights(typed):
    plan = solve(typed())
    through, inside = 120 + 1340 + 55 + 80 + 900 + 12, 2400.5 + 1500 + 310 + 45 + 700
    assert plan.baseline.waiting_min == pytest.approx(30 * through / 7.5 + 30 * inside / 9.5)
    assert plan.baseline.vehicle_km == pytest.approx(7.5 * 4 * 2 * 5.675 + 2 * 3 * 2 * 4.45)
    assert plan.baseline.weighted == pytest.approx(3 * plan.baseline.waiting_min)
    assert "Today's service" in plan.summary()
    assert plan.to_dict()["baseline_is_today"]


def test_it_does_not_move_with_demand_or_limits(typed):
    assert services(typed()) == services(typed(**{"demand.scale": 2, "limits.min_full_per_hour": 9}))


def test_only_todays_service_is_called_that(typed, vcplan, tmp_path):
    assert "oday's" not in solve(typed(**{"baseline.file": ""})).summary()
    assert vcplan("report", "shijiazhuang", "--cheapest", 1, "--out", "r.html").code == 0
    assert "oday's" not in Path("r.html").read_text("utf-8")


def test_a_typed_service_is_timetabled_beside_the_plan(typed, vcplan, tmp_path):
    typed()
    found = vcplan("solve", tmp_path, "--set", "baseline.file=today.csv", "--cheapest", 1, "--json").json
    assert found["as_timetabled"]["baseline"]["waiting_min"] == pytest.approx(found["baseline"]["waiting_min"], rel=0.1)
    assert (
        "as_timetabled"
        not in vcplan("solve", tmp_path, "--set", "baseline.file=today.csv", "--no-timetabled", "--json").json
    )


def test_a_fault_in_todays_table_names_its_place(typed):
    with pytest.raises(InputError, match=r"today.csv, row 3: from: no station is named 'Cafe'"):
        typed(TODAY.replace("Café Noël", "Cafe"))


def test_a_trip_belongs_to_the_period_in_which_it_is_halfway(tmp_path):
    scenario = from_feed(tmp_path, [f"2025-08-13,{hour},A,F,600" for hour in (6, 7, 8)], by="hour")
    whole = ("A", "F", 6, 6)
    assert services(scenario) == [[whole], [whole], [whole, ("B", "E", 6, 6)]]
    assert "Wednesday 2025-08-13, a date of the demand" in solve(scenario).summary()
    assert set(pd.read_csv(tmp_path / "line/today.csv")["assumed"]) == {"cars"}


@pytest.mark.parametrize(
    ("date", "options", "per_hour", "said"),
    [
        ("2025-08-16", {}, 3, "Saturday 2025-08-16, a date of the demand"),
        ("2026-08-15", {}, 3, r"Saturday 2025-\S+, an ordinary Saturday, as the feed does not run.* months older"),
        ("2026-08-12", {}, 6, "an ordinary weekday"),
        ("2025-08-17", {}, 6, "an ordinary day of another kind"),
        ("2025-08-16", {"date": dt.date(2025, 8, 13)}, 6, "Wednesday 2025-08-13, as asked"),
    ],
)
def test_the_date_is_the_demands_or_one_of_its_kind(tmp_path, date, options, per_hour, said):
    scenario = from_feed(tmp_path, [f"{date},7,A,F,600"], **options)
    assert services(scenario) == [[("A", "F", per_hour, 6)]]
    assert pd.Series([scenario._today.note]).str.contains(said).all()


@pytest.mark.parametrize(("start", "routes", "start_h"), [(None, 2, 8), ("10:30", 1, 10.5)])
def test_without_a_time_of_day_it_is_the_busiest_window_or_the_start_given(tmp_path, start, routes, start_h):
    scenario = from_feed(tmp_path, ["A,F,600"], "origin,destination,count", hours=1, start=start)
    assert (len(services(scenario)[0]), scenario.periods[0].start_h) == (routes, start_h)
    assert ("busiest 1 h were taken, from 08:00 to 09:00" in scenario._today.note) == (start is None)


def test_a_months_sum_meets_the_feed_in_its_own_hour(tmp_path):
    scenario = from_feed(tmp_path, ["2025-03,weekday,8,A,F,2100"], "month,day type,hour,origin,destination,total trips")
    assert (scenario.periods[0].hours, scenario.periods[0].trips.sum(), len(services(scenario)[0])) == (1, 100, 2)


def test_the_computed_baseline_stands_in_where_no_trains_run(tmp_path):
    scenario = from_feed(
        tmp_path,
        [f"2025-08-13,{hour},A,F,600" for hour in (8, 13)],
        by="hour",
        overrides={"limits.min_full_per_hour": 4},
    )
    assert services(scenario)[1] == [("A", "F", 4, 6)]
    assert "Today's service leaves a section without trains in '13:00'" in feeds.warned(scenario)


def test_with_no_trains_at_all_there_is_no_todays_service(tmp_path):
    scenario = from_feed(tmp_path, ["2025-08-13,15,A,F,600"])
    assert (scenario.baseline_is_today, (tmp_path / "line/today.csv").exists()) == (False, False)
    assert "there is no today's service" in feeds.warned(scenario)


def test_a_report_claims_the_feeds_trips_only_where_it_used_them(tmp_path, vcplan):
    from_feed(tmp_path, ["2025-08-13,10,A,F,600"])
    claims = []
    for last in "FC":
        (tmp_path / "line/today.csv").write_text(f"from,to,per_hour,cars\nA,{last},6,6\n")
        assert vcplan("report", "line", "--cheapest", 1, "--out", "r.html").code == 0
        claims.append("own trips, with the same passengers" in Path("r.html").read_text("utf-8"))
    assert claims == [True, False]


def test_the_feeds_trips_meet_the_passenger_check(tmp_path):
    """Through riders wait half of ten minutes. The others have gaps of 9 and 1, as the two routes are bunched."""
    scenario = from_feed(tmp_path, ["2025-08-13,10,A,F,600"])
    timetable = real_timetable(solve(scenario).baseline)
    assert passenger_check(timetable, math.inf).waiting_min == pytest.approx(600 * 5)
    bunched = from_feed(tmp_path, ["2025-08-13,8,B,E,600"], force=True)
    baseline = solve(bunched).baseline
    assert baseline.waiting_min == pytest.approx(600 * 2.5)
    assert passenger_check(real_timetable(baseline)).waiting_min == pytest.approx(600 * (81 + 1) / 20, rel=0.03)


def test_an_express_passes_those_whom_it_does_not_serve(tmp_path):
    timetable = [*feeds.trips(at=6, count=36), *feeds.trips("A C F", at=6 + 5 / 60, count=20, run=[210, 330])]
    waits = {}
    for pair in ("A,C", "A,B", "B,C"):
        scenario = from_feed(tmp_path, [f"2025-08-13,8,{pair},600"], timetable=timetable, force=True)
        waits[pair] = passenger_check(real_timetable(solve(scenario).baseline)).waiting_min / 600
    assert waits == pytest.approx({"A,C": 2.5, "A,B": 5, "B,C": 5})


def test_nobody_is_counted_as_waiting_before_the_feeds_first_train(tmp_path):
    scenario = from_feed(tmp_path, ["2025-08-13,6,E,F,600"])
    check = passenger_check(real_timetable(solve(scenario).baseline))
    assert check.longest_wait_min == pytest.approx(10)
    assert check.waiting_min < 600 * 5


def test_a_night_service_is_found_past_midnight(tmp_path):
    scenario = from_feed(tmp_path, ["2025-08-13,0,A,F,600"], timetable=feeds.trips(at=23, count=18))
    assert services(scenario) == [[("A", "F", 6, 6)]]
    assert passenger_check(real_timetable(solve(scenario).baseline)).waiting_min == pytest.approx(3000)


def test_edits_to_todays_table_reach_the_trips_or_are_warned_of(tmp_path):
    from_feed(tmp_path, ["2025-08-13,10,A,F,600"])
    table = tmp_path / "line/today.csv"
    table.write_text(table.read_text().replace(",6,6,", ",6,4,"))
    scenario = load_scenario(table.parent)
    assert real_timetable(solve(scenario).baseline).circulation.unit_cars == 4
    assert "not those of its trips" not in feeds.warned(scenario)
    table.write_text(table.read_text().replace(",6,4,", ",8,4,"))
    assert "Today's frequencies are not those of its trips" in feeds.warned(load_scenario(table.parent))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("06:02:00", "6.02", r"row 2, column 3 .*expected a time"),
        ("06:02:00", "06:12:00", "row 2.*do not rise along any one line"),
        ("trip,A,", "trip,Z,", "no station is named 'Z'"),
    ],
)
def test_a_fault_in_the_trips_names_its_place(tmp_path, old, new, message):
    from_feed(tmp_path, ["2025-08-13,10,A,F,600"])
    table = tmp_path / "line/today_trips.csv"
    table.write_text(table.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        load_scenario(table.parent)


@pytest.mark.parametrize("place", [1, 6])
def test_the_trips_names_may_stand_in_any_column(tmp_path, place):
    before = from_feed(tmp_path, ["2025-08-13,10,A,F,600"])
    path = tmp_path / "line/today_trips.csv"
    table = pd.read_csv(path)
    table.insert(place, "trip", table.pop("trip"))
    table.to_csv(path)
    assert str(load_scenario(path.parent)._today.trips) == str(before._today.trips)
    table[:0].to_csv(path)
    with pytest.raises(InputError, match="the table has no trips"):
        load_scenario(path.parent)


def test_init_again_replaces_its_own_tables_and_keeps_an_edited_one(tmp_path):
    rows = [f"2025-08-{day},{hour},A,F,600" for day in (12, 13) for hour in (7, 8)]
    from_feed(tmp_path, rows, by="hour", dates="date")
    from_feed(tmp_path, rows[:1], force=True)
    assert sorted(contents(tmp_path / "line")) == [
        "demand.csv",
        "scenario.toml",
        "stations.csv",
        "today.csv",
        "today_trips.csv",
    ]
    (tmp_path / "line/today.csv").write_text("mine")
    from_feed(tmp_path, rows[:1], force=True)
    assert (tmp_path / "line/replaced-1/today.csv").read_text() == "mine"


def test_the_days_feed_keeps_the_sources_ids_and_is_valid(tmp_path, vcplan):
    # The validator refuses stops near latitude and longitude 0.
    stops = {stop: (stop[0], 500 + km, 0, "") for stop, km in zip([*"ABCDEF", "B2"], [*range(6), 1.01], strict=True)}
    timetable = [*feeds.trips(at=6, count=36, ways=[0]), *feeds.trips("A B2 C D E F", at=6, count=36, ways=[1])]
    agency = "agency_name,agency_url,agency_timezone\nMetro,https://example.org,Asia/Kolkata\n"
    rows = [f"2025-08-13,{hour},{pair},900" for hour in (7, 8) for pair in ("A,F", "F,A")]
    from_feed(tmp_path, rows, timetable=timetable, tables={"stops": stops, "agency": agency}, by="hour")
    done = vcplan("timetable", "line", "--period", "all", "--cheapest", 2, "--out", "out")
    assert (done.code, "found no fault" in done.out, "Today's service" in done.out) == (0, True, True)
    assert gtfs_guru.validate("out/gtfs.zip").is_valid
    with zipfile.ZipFile("out/gtfs.zip") as feed:
        tables = {name[:-4]: pd.read_csv(io.BytesIO(feed.read(name))) for name in feed.namelist()}
    calls = tables["stop_times"].merge(tables["trips"])
    assert calls.groupby("direction_id")["stop_id"].unique().map(" ".join).tolist() == ["A B C D E F", "F E D C B2 A"]
    assert (set(calls["route_id"]), tables["agency"]["agency_timezone"][0]) == ({"M"}, "Asia/Kolkata")
    assert len(tables["trips"]) == pd.read_csv("out/trips.csv")["in_service"].sum()
    assert {"units.csv", "unit_diagram.png", "train_diagram.png"} <= set(contents(Path("out")))


@pytest.mark.parametrize(
    ("cells", "depots", "warned"),
    [(["", "yes", "", "no"], [1], False), (["", "", "", ""], [0, 3], False), (["Peenya", "", "", ""], [0, 3], True)],
)
def test_depots_and_tracks_are_read_from_the_station_table(load_files, cells, depots, warned):
    more = zip(STATIONS_CSV.splitlines(), ["Depot", *cells], ["turnback_tracks", "", 3, "", ""], strict=True)
    scenario = load_files(as_text(long_rows()), as_text(more, "|").replace("|", ","))
    assert (scenario.network.depots.tolist(), "marks no depots" in feeds.warned(scenario)) == (depots, warned)
    assert (scenario.network.turnback_tracks[1], scenario.line.turnback_s[1]) == (3, 100)


@pytest.mark.parametrize(
    ("heading", "cells", "tracks"),
    [("Turnback track", ["yes", "no", "yes", "yes"], None), ("turnback tracks", [2, 0, 3, 1], [2, 3, 1])],
)
def test_a_column_of_tracks_alone_says_where_trains_turn(load_files, heading, cells, tracks):
    rows = [row.split(",")[:2] for row in STATIONS_CSV.splitlines()]
    table = as_text([[*row, cell] for row, cell in zip(rows, [heading, *cells], strict=True)])
    network = load_files(as_text(long_rows()), table).network
    assert network.turnbacks.tolist() == [0, 2, 3]
    assert pd.Series(network.turnback_tracks).dropna().tolist() == (tracks or [])


def test_a_row_for_each_direction_is_warned_of(typed):
    assert "each direction" not in feeds.warned(typed())
    assert "'North Gate' to 'Harbour' has a row for each direction" in feeds.warned(
        typed(TODAY + ",harbour,North Gate,7.5,4\n")
    )

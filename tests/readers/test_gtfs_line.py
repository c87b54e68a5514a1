"""Which stations, routes, turn-backs and times a feed's line has."""

import datetime as dt

import pytest

from tests.feeds import WEEKDAYS, read, trips, warned, write
from vcplan_pymoo import InputError

ALL_DAY = trips(at=6, count=28, every=30)
BANDS = "trip_id,start_time,end_time,headway_secs\n"
ONE_LINE_OF_FOUR_ROUTES = [
    trip
    for route, stops, way in [("E", "A B C D E F", 0), ("W", "A B C D E F", 1), ("SE", "B C D", 0), ("SW", "B C D", 1)]
    for trip in trips(stops, route=route, count=6, ways=[way])
]


def stations(scenario):
    return "".join(scenario.line.stations)


def test_the_line_is_what_runs_by_day(tmp_path):
    scenario, reading = read(write(tmp_path, trips("A C F", count=3) + trips(at=25, count=4)))
    assert stations(scenario) == "ACF"
    assert "6 of the 6 trains" in reading.notes[0]
    assert reading.rows == {"kept": 6, "kept in part": 8}
    assert "8 of the 14 trains of today's service were kept in part, without their calls at 'E', 'D', 'B'" in warned(
        scenario
    )


def test_frequencies_count_by_their_own_bands(tmp_path):
    bands = BANDS + "M1,7:00:00,9:00:00,600\nM2,23:00:00,01:00:00,300\n"
    feed = write(tmp_path, trips("A C F", at=0, ways=[0]) + trips(at=12, ways=[0]), frequencies=bands)
    scenario, reading = read(feed)
    assert (stations(scenario), "12 of the 12" in reading.notes[0], "24 of the 36" in warned(scenario)) == ("ACF", 1, 1)


@pytest.mark.parametrize(
    ("longer", "line"),
    [(trips(at=6, count=14, every=60), "ABCDEF"), (trips(at=9, count=2), "BCD"), (trips(at=21, count=20), "BCD")],
)
def test_a_rare_full_length_train_counts_if_it_runs_through_the_day(tmp_path, longer, line):
    assert stations(read(write(tmp_path, trips("B C D", at=6, count=168, every=5) + longer))[0]) == line


def test_a_night_line_is_still_a_line(tmp_path):
    scenario, reading = read(write(tmp_path, trips(at=1)))
    assert (stations(scenario), "none of them by day" in reading.notes[0]) == ("ABCDEF", True)


def test_a_turn_back_is_where_trips_end_and_start_back(tmp_path):
    scenario, reading = read(write(tmp_path, ALL_DAY + trips("A B C", count=4)))
    assert scenario.line.turnbacks.tolist() == [0, 2, 5]
    assert "C (4 ending, 4 starting, 3 turning back)" in reading.notes[1]
    assert "not taken as turn-backs" not in warned(scenario)


@pytest.mark.parametrize(
    ("more", "evidence"),
    [
        pytest.param(trips("C D E F", at=5, ways=[0]), "0 ending, 1 starting", id="first train"),
        pytest.param(
            trips("A B C", at=7, count=5, ways=[1]) + trips("A B C", at=9, count=5, ways=[0]),
            "5 ending, 5 starting",
            id="out of a depot and back",
        ),
        pytest.param(
            trips("A B C", at=9, count=5, ways=[0]) + trips("A B C", at=16, count=5, ways=[1]),
            "5 ending, 5 starting",
            id="stabled between the peaks",
        ),
        pytest.param(
            trips("A B C", count=5, ways=[0]) + trips("C D E F", count=5, ways=[0]),
            "5 ending, 5 starting",
            id="onward, not back",
        ),
        pytest.param(trips("A B C", count=2), "2 ending, 2 starting, 1 turning back", id="once"),
    ],
)
def test_doubtful_turn_backs_are_listed_and_left_off(tmp_path, more, evidence):
    scenario, _ = read(write(tmp_path, ALL_DAY + more))
    assert scenario.line.turnbacks.tolist() == [0, 5]
    assert f"C ({evidence}). If trains can turn at one, fill in its turnback_s" in warned(scenario)


@pytest.mark.parametrize("short", [trips("A B C", count=2), trips("A B C B A", ways=[0])])
def test_one_turn_is_enough_in_a_small_feed(tmp_path, short):
    assert read(write(tmp_path, trips() + short))[0].line.turnbacks.tolist() == [0, 2, 5]


def test_one_direction_shows_no_turn(tmp_path):
    scenario, _ = read(write(tmp_path, trips(ways=[0], count=5) + trips("A B C", ways=[0], count=5)))
    assert (scenario.line.turnbacks.tolist(), "lists one direction only" in warned(scenario)) == ([0, 5], True)


@pytest.mark.parametrize("route", ["E", "W", "SE", "SW", "E, W,SE,SW"])
def test_directions_and_short_workings_belong_to_the_line(tmp_path, route):
    scenario, reading = read(write(tmp_path, ONE_LINE_OF_FOUR_ROUTES), route)
    assert (stations(scenario), scenario.line.turnbacks.tolist()) == ("ABCDEF", [0, 1, 3, 5])
    assert (reading.rows, "shares track" in warned(scenario)) == ({"kept": 24}, False)
    assert "'E', 'W', 'SE', 'SW' were read as one line" in reading.notes[0]


def test_a_list_of_routes_wins(tmp_path):
    feed = write(tmp_path, ONE_LINE_OF_FOUR_ROUTES)
    scenario, _ = read(feed, "SE,SW")
    assert (stations(scenario), "shares track with 'E', 'W'" in warned(scenario)) == ("BCD", True)
    assert read(feed, "SE,")[1].rows == {"kept": 6}
    with pytest.raises(InputError, match="no single route is 'N'"):
        read(feed, "E,N")


def test_a_name_may_cover_the_routes_of_one_line_only(tmp_path):
    routes = "route_id,route_short_name\nE,Gold\nW,Gold\nSE,Other\nX,Other\n"
    feed = write(tmp_path, ONE_LINE_OF_FOUR_ROUTES[:18] + trips("P B", route="X"), routes=routes)
    assert read(feed, "Gold")[1].rows == {"kept": 18}
    with pytest.raises(InputError, match="no single route is 'Other'"):
        read(feed, "Other")


def test_the_way_back_may_miss_a_station(tmp_path):
    feed = write(tmp_path, trips(ways=[0]) + trips("A B P D E F", route="W", ways=[1]))
    assert read(feed)[1].rows == read(feed, "W")[1].rows == {"kept": 2}


def test_a_weekend_short_working_names_its_line(tmp_path):
    timetable = trips() + trips(service="we") + trips("A B C", route="S", service="we")
    feed = write(tmp_path, timetable, calendar=WEEKDAYS + "we,0,0,0,0,0,1,1,20250101,20251231\n")
    for date in (None, dt.date(2025, 3, 3)):
        scenario, reading = read(feed, "S", date=date)
        assert (scenario.name, reading.rows) == ("M", {"kept": 2, "on other dates": 4})


@pytest.mark.parametrize(
    ("other", "options", "shares"),
    [
        ("P B C D", {}, True),
        ("A C F", {"routes": "route_id,route_color\nM,FF0000\nX,0000FF\n"}, True),
        ("B C D", {"routes": "route_id,route_color\nM,FF0000\nX,0000FF\n"}, True),
        ("B C D", {"buses": ["X"]}, False),
    ],
)
def test_other_lines_and_buses_stay_apart(tmp_path, other, options, shares):
    feed = write(tmp_path, trips() + trips(other, route="X", count=6), **options)
    scenario, reading = read(feed)
    assert (reading.rows, "shares track with 'X'" in warned(scenario)) == ({"kept": 2}, shares)
    assert stations(read(feed, "X")[0]) == other.replace(" ", "")


def test_a_shuttle_on_the_trunk_of_two_lines_stands_alone(tmp_path):
    feed = write(tmp_path, trips() + trips("P B C D Q", route="X") + trips("B C D", route="S"))
    assert stations(read(feed, "S")[0]) == "BCD"


@pytest.mark.parametrize(("parent", "options"), [("", {"buses": ["X"]}), ("C", {"buses": ["X"]}), ("", {})])
def test_a_station_lies_where_the_line_calls(tmp_path, parent, options):
    stops = {"c": ("C", 2.25, 0, ""), "C": ("C", 2.1, 0, ""), "C1": ("C", 2, 0, parent)}
    feed = write(tmp_path, trips("c P", route="X") + trips("A B C1 D"), stops, **options)
    assert read(feed)[0].line.km_to_next == pytest.approx([1, 1, 1], abs=1e-3)


def test_the_platforms_of_two_directions_merge_but_two_calls_do_not(tmp_path):
    stops = {"b": ("B", 1.4, 0, "")}
    assert stations(read(write(tmp_path, trips("A B C", ways=[0]) + trips("A b C", ways=[1]), stops))[0]) == "ABC"
    assert read(write(tmp_path, trips("A B b C"), stops))[0].line.stations == ("A", "B (B)", "B (b)", "C")


@pytest.mark.parametrize(
    ("timetable", "run_s", "dwell_s"),
    [
        pytest.param(trips("A B? C D? E? F"), [90] * 5, 30, id="blank times"),
        pytest.param(
            trips("A B C D E", run=[120, 60, 120, 60], dwell=0, count=4, ways=[0])
            + trips("A B C D E", run=[60, 120, 60, 120], dwell=0, count=4, ways=[1])
            + trips("A B C D E", run=120, dwell=0),
            [60] * 4,
            30,
            id="rounded differently each way",
        ),
        pytest.param(
            [t for run in ([120, 60, 60], [60, 120, 60], [60, 60, 120]) for t in trips("A B C D", run=run, dwell=0)],
            [50] * 3,
            30,
            id="rounded differently by trip",
        ),
        pytest.param(trips("A B C D", run=[120, 0, 120], dwell=0, ways=[0]), [90, 30, 30], 30, id="rounded to nothing"),
        pytest.param(trips("A B C", run=20, dwell=0), [10, 10], 10, id="quicker than the usual dwell"),
        pytest.param(trips("A B C", ways=[0], count=9) + trips("A B C", ways=[1], run=110), [100] * 2, 30, id="uphill"),
        pytest.param(trips("A B C") + trips("A B C", at=22, count=5, run=60), [90] * 2, 30, id="quicker at night"),
        pytest.param(trips("A B C", dwell=300), [210, 210], 30, id="held at a station"),
    ],
)
def test_times_add_up_to_what_the_trips_take(tmp_path, timetable, run_s, dwell_s):
    line = read(write(tmp_path, timetable))[0].line
    assert (line.run_s_to_next.tolist(), set(line.dwell_s)) == (run_s, {dwell_s})


def test_times_that_start_again_at_midnight(tmp_path):
    calls = write(tmp_path, trips(at=23.9)) / "stop_times.txt"
    calls.write_text(calls.read_text().replace(",24:", ",00:"))
    assert read(tmp_path)[0].line.run_s_to_next.tolist() == [90] * 5


def test_signs_within_ids_are_not_delimiters(tmp_path):
    assert stations(read(write(tmp_path, trips(route="M|wk|x|")), "M|wk|x|")[0]) == "ABCDEF"

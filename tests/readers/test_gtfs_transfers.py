"""From P, route X reaches the line at E and route Y at B. A trip to F is quicker by E."""

import datetime as dt

import numpy as np
import pytest

from tests.feeds import WEEKDAYS, read, trips, warned, write
from vcplan_pymoo import InputError
from vcplan_pymoo.readers.demand.options import DemandOptions

COLUMNS = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_route_id,from_trip_id,to_trip_id\n"
BY_B = trips() + trips("P B", route="Y")
NETWORK = BY_B + trips("P E", route="X")


def routed(folder, timetable, rules="", journey="P,F", stops=None, date=None, **tables):
    """Where the journey boards and leaves the line, and the warnings."""
    feed = write(folder / "feed", timetable, stops, **({"transfers": COLUMNS + rules.replace(" ", "\n")} | tables))
    (folder / "od.csv").write_text(f"from,to,trips\n{journey},1000\nA,B,1\nB,A,1\n")
    options = {"hours": [1], "transfers": True, "date": date, "demand_options": DemandOptions(allow_missing=True)}
    scenario, _ = read(feed, demand=folder / "od.csv", **options)
    ends = np.argwhere(scenario.periods[0].trips >= 1000).ravel()
    return "".join(scenario.line.stations[end] for end in ends), warned(scenario)


@pytest.mark.parametrize(
    ("rules", "ride"),
    [
        ("", "EF"),
        ("E,E,3", "BF"),
        ("E,E,2,900", "BF"),
        ("E,E,3,,M,X", "EF"),
        ("E,E,2,60,X,M E,E,2,900,Y,X", "EF"),
        ("E,E,2,60,X E,E,3", "EF"),
        ("E,E,2,60,X,M E,E,3,,X", "EF"),
        ("E,E,2,60,,,X1 E,E,3,,X,M", "EF"),
        ("E,E,3,,,,,M1 E,E,2,60,X,M E,E,3,,,,X1,M2", "BF"),
        ("E,E,2,60,,M,X1 E,E,3,,,,X1", "EF"),
        ("E,E,2,60,,,X1,M1 E,E,3,,,M,X1", "EF"),
        ("E,E,3 ,,4,,,,X1,M1 B,B,3", "AF"),
        (",,5,,,,X1,M1", "EF"),
    ],
)
def test_the_most_specific_row_decides(tmp_path, rules, ride):
    assert routed(tmp_path, NETWORK, rules)[0] == ride


def test_a_row_for_one_trip_of_many_counts_only_for_want_of_another_way(tmp_path):
    timetable = BY_B + trips("P E", route="X", count=5)
    assert routed(tmp_path, timetable, "E,E,3,,,,X1")[0] == "EF"
    assert routed(tmp_path, timetable, "E,E,3 E,E,1,,,,X1")[0] == "BF"
    assert routed(tmp_path, timetable, "E,E,3 E,E,1,,,,X1 B,B,3")[0] == "EF"


@pytest.mark.parametrize(("rules", "ride"), [("E,E,3", "BF"), ("E2,E1,2,60 E,E,3", "EF"), ("E1,E2,3", "EF")])
def test_a_station_stands_for_its_platforms(tmp_path, rules, ride):
    timetable = trips("A B C D E1 F") + trips("P B", route="Y") + trips("P E2", route="X")
    assert routed(tmp_path, timetable, rules, stops={f"E{n}": ("E", 4, 0, "E") for n in "12"})[0] == ride


def test_linked_trips_need_no_stop_columns(tmp_path):
    timetable = trips() + trips("P A-", route="X")
    assert routed(tmp_path, timetable, transfers="from_trip_id,to_trip_id,transfer_type\nX1,M1,4\n")[0] == "AF"


@pytest.mark.parametrize(
    ("stops", "journey", "ride"),
    [
        ("P E-", "P,F", "BF"),
        ("P E-", "F,P", "FE"),
        ("P E+", "F,P", "FB"),
        ("P E+", "P,F", "EF"),
        ("P Q-+ E", "P,F", "EF"),
    ],
)
def test_pick_up_and_drop_off(tmp_path, stops, journey, ride):
    assert routed(tmp_path, BY_B + trips(stops, route="X"), journey=journey)[0] == ride


def test_the_network_is_that_of_the_date_and_of_the_day(tmp_path):
    weeks = WEEKDAYS + "fri,0,0,0,0,1,0,0,20250101,20251231\n"
    for day, ride in [(6, "BF"), (7, "EF")]:
        fridays = BY_B + trips("P E", route="X", service="fri")
        assert routed(tmp_path, fridays, calendar=weeks, date=dt.date(2025, 3, day))[0] == ride
    assert routed(tmp_path, BY_B + trips("P E", route="X", at=2))[0] == "BF"


def test_a_route_of_one_direction_runs_both_ways_unless_another_is_its_way_back(tmp_path):
    inward = BY_B + trips("P E", route="X", ways=[0])
    assert routed(tmp_path, inward, journey="F,P")[0] == "FE"
    assert routed(tmp_path, inward + trips("P E", route="Z", ways=[1]), "E,E,3,,M,Z", "F,P")[0] == "FB"


def test_a_through_train_beats_a_change_that_is_only_as_quick(tmp_path):
    for through_s, ride in [(330, ""), (331, "AB")]:
        timetable = trips(run=120) + trips("B P", route="Y") + trips("A P", route="X", run=through_s)
        assert routed(tmp_path, timetable, journey="A,P")[0] == ride


def test_a_ride_goes_on_over_the_routes_of_the_line(tmp_path):
    timetable = trips() + trips("B C D", route="S", run=10, dwell=0) + trips("P B", route="Y")
    assert routed(tmp_path, timetable)[0] == "BF"


@pytest.mark.parametrize(
    ("km", "parents", "rules", "ride"),
    [
        (0.2, False, "", "CF"),
        (0.5, False, "", ""),
        (0.2, True, "", "CF"),
        (0.2, True, "c,c,2,60", ""),
        (0.5, True, "", ""),
        (0.5, True, "c,C,2,400", "CF"),
        (0.5, True, "C,c,2,400", ""),
    ],
)
def test_stations_of_one_name_connect_only_if_close_or_linked(tmp_path, km, parents, rules, ride):
    stops = {"c": ("C", 2, km, ""), "c1": ("C", 2, km, "c" * parents), "C1": ("C", 2, 0, "C" * parents)}
    found, warnings = routed(tmp_path, trips("A B C1 D E F") + trips("P c1", route="X"), rules, stops=stops)
    assert (found, "no path for these journeys, so their trips count as off the line: 'P to F'" in warnings) == (
        ride,
        not ride,
    )


def test_neighbouring_lines_with_the_same_names_share_nothing(tmp_path):
    stops = {"b": ("B", 1, 0.5, ""), "c": ("C", 2, 0.5, "")}
    ride, warnings = routed(tmp_path, trips() + trips("P b c", route="X"), journey="B,C", stops=stops)
    assert (ride, "shares track" in warnings, "went to its own: 'B', 'C'" in warnings) == ("BC", False, True)
    assert "also named 'B', 'C'" in read(tmp_path / "feed")[1].notes[-1]


def test_a_name_of_two_stations_off_the_line_is_not_guessed(tmp_path):
    timetable, stops = BY_B + trips("Q E", route="X"), {"P": ("Mill", 1, 2, ""), "Q": ("Mill", 4, 2, "")}
    ride, warnings = routed(tmp_path, timetable, journey="Mill,F", stops=stops)
    assert (ride, "'Mill (Q or P)'" in warnings) == ("", True)
    assert routed(tmp_path, timetable, journey="P,F", stops=stops)[0] == "BF"


def test_a_row_for_an_unknown_stop_is_named(tmp_path):
    assert "transfers.txt were left out, as stops.txt lacks their from_stop_id" in routed(tmp_path, NETWORK, "e,E,3")[1]


@pytest.mark.parametrize(
    ("rules", "column"),
    [
        ("E,E,no", "transfer_type"),
        ("E,E,2,soon", "min_transfer_time"),
        ("E,E,2,-5", "min_transfer_time"),
        ("E,E,2,1.500", "min_transfer_time"),
        ("E,,3", "to_stop_id"),
        ("E,E,4", "from_trip_id"),
    ],
)
def test_refusals(tmp_path, rules, column):
    with pytest.raises(InputError, match=f"transfers.txt, row 2, column {column}"):
        routed(tmp_path, NETWORK, rules)

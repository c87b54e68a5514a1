"""A trip table as a planner types it."""

import pandas as pd
import pytest

from tests.operating.days import small_day
from tests.scheduling.test_day import service
from vcplan_pymoo import InputError, evaluate
from vcplan_pymoo.operations import build_timetable

HEADER = "trip,from_station,to_station,departure,cars"


@pytest.fixture
def scored(tmp_path):
    def score(row, column=""):
        comma = "," * bool(column)
        path = tmp_path / "mine.csv"
        path.write_text(f"{HEADER}{comma}{column}\na,A,D,07:30,2{comma}\n{row}\n")
        return evaluate(small_day(), timetable=path)

    return score


@pytest.mark.parametrize(
    ("row", "column", "place", "message"),
    [
        ("b,D,X,08:00,2", "", "to_station", "no station is named 'X'"),
        ("b,9,A,08:00,2", "", "from_station", "there is no station 9"),
        ("b,D,D,08:00,2", "", "to_station", "ends where it starts"),
        *((f"b,D,A,{time},2", "", "departure", "expected a time") for time in ("8h", "08:61", "0.33", "0800", "08.15")),
        ("b,D,A,80:00,2", "", "departure", "days after midnight"),
        ("b,D,A,,2", "", "departure", "it is blank"),
        *((f"b,D,A,08:00,{cars}", "", "cars", "expected a whole number") for cars in ("2.5", "0", "two")),
        ("b,D,A,08:00,", "", "cars", "it is blank"),
        ("a,D,A,08:00,2", "", "trip", "also in row 2"),
        (",D,A,08:00,2", "", "trip", "it is blank"),
        ("b,D,A,08:00,2,perhaps", "in_service", "in_service", "expected true or false"),
        ("b,D,A,08:00,2,c", "coupled_to", "coupled_to", "no trip is named 'c'"),
        ("b,D,A,08:00,2,b", "coupled_to", "coupled_to", "coupled to itself"),
        ("b,D,A,08:00,2,a", "coupled_to", "coupled_to", "shares no section"),
        ("b,D,B,08:00,2,A=4", "holds", "holds", "does not pass 'A'"),
        ("b,D,A,08:00,2,B", "holds", "holds", "expected stations with seconds"),
    ],
)
def test_a_bad_row_is_named(scored, row, column, place, message):
    with pytest.raises(InputError, match=rf"mine.csv, row 3, column \d \({place}\): .*{message}"):
        scored(row, column)


@pytest.mark.parametrize(("column", "message"), [("hold", "Did you mean 'holds'"), ("cars", "heads two columns")])
def test_a_bad_heading_is_named(scored, column, message):
    with pytest.raises(InputError, match=f"mine.csv, row 1, column 6: .*{message}"):
        scored("b,D,A,08:00,2,4", column)


@pytest.mark.parametrize(("column", "warning"), [("remark", "'remark' were not used"), ("arrival", "in row(s) 3")])
def test_what_is_not_used_is_said(scored, column, warning):
    assert any(warning in each for each in scored("b,D,A,08:00,2,08:01", column).warnings)


@pytest.mark.parametrize(
    ("row", "column", "times"),
    [
        ("b,D,A,08:00,2", "", ["08:00:00", "08:05:50"]),
        ("b,4,1,8:00:30 am,2", "", ["08:00:30", "08:06:20"]),
        ("b,D,A,08:00,2,C=40+B=5", "holds", ["08:00:00", "08:06:35"]),
    ],
)
def test_a_trip_runs_at_the_scenarios_times_but_for_its_holds(scored, row, column, times):
    trips = scored(row, column).trips().set_index("trip")
    assert trips.loc["b", ["departure", "arrival"]].tolist() == times


def test_a_data_frames_rows_are_named_too():
    frame = pd.DataFrame([("a", "A", "D", "07:30", 2), ("b", "D", "X", "08:00", 2)], columns=HEADER.split(","))
    with pytest.raises(InputError, match="The data frame, row 3, column 3"):
        evaluate(small_day(), timetable=frame)


def test_the_names_of_routes_change_no_figure_even_where_queues_grow():
    rows = [(f"{a}{minute}", a, b, f"07:{minute:02d}", 2) for a, b in ("AD", "DA") for minute in (0, 20, 30)]
    frame = pd.DataFrame(rows, columns=HEADER.split(","))
    one, other = (
        evaluate(small_day((1,)), timetable=frame.assign(route=list(names))) for names in ("aaaaaa", "zaazaa")
    )
    assert one.left_behind > 0
    assert one.figures == other.figures


@pytest.fixture
def hour():
    scenario = small_day((1,))
    return scenario, build_timetable(evaluate(scenario, service(7, 4))).trips().drop(columns="train_set")


@pytest.mark.parametrize("place", range(-3, 3))
def test_moving_a_trip_of_a_period_hardly_changes_the_distance(hour, place):
    scenario, trips = hour
    before = evaluate(scenario, timetable=trips).vehicle_km
    row = trips.sort_values("departure").index[place]
    trips.loc[row, "offset_s"] += 10
    assert evaluate(scenario, timetable=trips.drop(columns="arrival")).vehicle_km == pytest.approx(before, rel=0.003)


def test_the_last_trip_of_a_period_is_missed_when_it_is_deleted(hour):
    scenario, trips = hour
    whole, cut = (evaluate(scenario, timetable=own) for own in (trips, trips.sort_values("departure")[:-1]))
    assert cut.waiting_min > whole.waiting_min


def test_a_time_that_is_typed_over_is_taken_as_typed(hour):
    scenario, trips = hour
    row = trips.query("starts_in_period and offset_s != 0").index[0]
    trips.loc[row, "departure"] = trips.loc[row, "departure"][:5]
    calls = evaluate(scenario, timetable=trips).to_frame()
    assert calls["departure_s"][calls["trip"] == trips.loc[row, "trip"]].iloc[0] % 60 == 0


def test_a_limit_that_is_missed_by_an_offset_names_that_column(scored):
    assert any("offset_s" in each for each in scored("b,A,D,07:40,2,0.4", "offset_s").warnings)
    assert not any("offset_s" in each for each in scored("b,A,D,07:40,2,0", "offset_s").warnings)


def test_a_train_that_does_not_stop_closes_no_gap(scored):
    def unserved(row):
        return {each.station for each in scored(row, "skips").violations if each.rule == "too_long"}

    assert unserved("b,A,D,07:38,2,B\nc,A,D,07:46,2,") == {2}
    assert unserved("b,A,D,07:38,2,B\nc,A,D,07:46,2,B") == {2}
    assert unserved("b,A,D,07:38,2,\nc,A,D,07:46,2,") == set()


def test_a_table_of_another_hour_gets_a_warning(hour):
    trips = pd.DataFrame([("a", "A", "D", "11:00", 2), ("b", "D", "A", "11:10", 2)], columns=HEADER.split(","))
    assert any("the period begins at 07:00" in each for each in evaluate(hour[0], timetable=trips).warnings)

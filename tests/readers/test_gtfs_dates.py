import datetime as dt

import pytest

from tests.feeds import DATES, WEEK, WEEKDAYS, read, trips, warned, write
from vcplan_pymoo import InputError

QUICK_AND_SLOW = trips() + trips(service="slow", run=180, count=2)


def test_one_day_services_do_not_shape_the_line(tmp_path):
    works = trips("A B C D", service="works", run=180, count=6) + trips(service="works", run=180, count=2)
    feed = write(tmp_path / "feed", trips(count=4) + works, calendar_dates=DATES + "works,20250702,1\nwk,20250702,2\n")
    scenario, reading = read(feed)
    assert (scenario.line.cycle_s(0, 5), scenario.line.turnbacks.tolist()) == (24 * 60, [0, 5])
    assert (reading.file, reading.rows) == ("feed", {"kept": 8, "on other dates": 16})
    assert "commonest weekday service" in reading.time

    scenario, reading = read(feed, date=dt.date(2025, 7, 2))
    assert (scenario.line.run_s_to_next[0], scenario.line.turnbacks.tolist()) == (180, [0, 5])
    assert reading.time == "Wednesday 2025-07-02, as asked."
    assert "D (6 ending, 6 starting)" in warned(scenario)


@pytest.mark.parametrize(
    ("weeks", "dates"),
    [
        pytest.param("wk,1,1,1,1,0,0,0,20250101,20251231\nslow,0,0,0,0,1,1,1,20250101,20251231", "", id="fridays"),
        pytest.param("wk,1,1,1,1,1,0,0,00010101,99991231\nslow,0,0,0,0,0,1,1,20250101,99991231", "", id="for ever"),
        pytest.param("slow,1,1,1,1,1,0,0,20250101,20250131\nwk,1,1,1,1,1,0,0,20250201,20250630", "", id="successive"),
        pytest.param("", "slow,20250303,1\nwk,20250304,1\nwk,20250305,1\nslow,20250308,1\nslow,20250309,1", id="dates"),
        pytest.param("", "wk,2025-03-04,1\nslow,2025/3/8,1.0", id="spelt by a spreadsheet"),
        pytest.param("wk,0,0,0,0,0,1,1,20250101,20251231", "slow,20250421,1", id="weekends and a holiday"),
    ],
)
def test_the_default_date_has_the_commonest_service(tmp_path, weeks, dates):
    feed = write(tmp_path, QUICK_AND_SLOW, calendar=WEEK + weeks if weeks else None, calendar_dates=DATES + dates)
    scenario, reading = read(feed)
    assert (scenario.line.run_s_to_next[0], reading.rows) == (90, {"kept": 2, "on other dates": 4})


def test_a_service_for_every_date(tmp_path):
    timetable = trips(service="d3", run=180) + [t for day in "456" for t in trips(service=f"d{day}", count=2)]
    dates = DATES + "".join(f"d{day},2025030{day},1\n" for day in "3456")
    assert read(write(tmp_path, timetable, calendar=None, calendar_dates=dates))[1].time.startswith(
        "Wednesday 2025-03-05"
    )


def test_a_skeleton_service_that_outlasts_the_timetable_is_not_ordinary(tmp_path):
    weeks = WEEK + "wk,1,1,1,1,1,0,0,20250101,20250228\nowl,1,1,1,1,1,1,1,20250101,20991231\n"
    assert read(write(tmp_path, trips(count=5) + trips(service="owl", at=2), calendar=weeks))[1].rows == {"kept": 12}


def test_the_default_date_is_one_on_which_the_other_routes_run(tmp_path):
    weeks = WEEKDAYS + "new,1,1,1,1,1,0,0,20251201,20251205\n"
    assert (
        "2025-12-03" in read(write(tmp_path, trips() + trips("P B", route="X", service="new"), calendar=weeks))[1].time
    )


def test_without_a_calendar_all_trips_count(tmp_path):
    scenario, reading = read(write(tmp_path, QUICK_AND_SLOW, calendar=None), date=dt.date(2025, 1, 1))
    assert (reading.rows, "no calendar" in reading.time, "no calendar" in warned(scenario)) == ({"kept": 6}, True, True)


def test_a_blank_service_runs_daily_and_an_unknown_one_never(tmp_path):
    scenario, reading = read(write(tmp_path, trips() + trips(service="", at=9) + trips(service="WK")))
    assert reading.rows == {"kept": 4, "on no date": 2}
    assert "row 6, of 'WK'" in warned(scenario)


def test_a_mistyped_service_in_the_calendar_is_named(tmp_path):
    scenario, _ = read(write(tmp_path, trips(), calendar_dates=DATES + "unused,20250303,2\nWk,20250303,2\n"))
    assert "1 row(s) of calendar_dates.txt were left out" in warned(scenario)


def test_a_date_without_service_is_refused_with_dates_that_have_some(tmp_path):
    with pytest.raises(InputError, match=r"Saturday 2025-03-08.*from 2025-01-01 to 2025-12-31.*Fridays.*2025-03-07"):
        read(write(tmp_path, trips()), date=dt.date(2025, 3, 8))
    with pytest.raises(InputError, match="such as 2040-03-01, 2040-03-02, 2040-03-05"):
        read(write(tmp_path, trips(), calendar=WEEKDAYS.replace("20251231", "20991231")), date=dt.date(2040, 3, 3))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"calendar": WEEKDAYS.replace("20250101", "01/02/2025")}, "calendar.txt, row 2, column start_date"),
        ({"calendar": WEEKDAYS.replace("20251231", "")}, "row 2, column end_date: expected a date"),
        ({"calendar": WEEKDAYS.replace("20251231", "20241231")}, "row 2, column end_date.*before"),
        ({"calendar": WEEKDAYS.replace("wk,1", "wk,-1")}, "row 2, column monday"),
        ({"calendar": WEEKDAYS.replace("wk", "other")}, "trips.txt, row 2, column service_id: 'wk' runs on no date"),
        ({"calendar_dates": DATES + "wk,20250230,1"}, "calendar_dates.txt, row 2, column date"),
        ({"calendar_dates": DATES + "wk,20250203,0"}, "row 2, column exception_type"),
        ({"calendar_dates": DATES + "wk,20250203,1\nwk,20250203,2"}, "row 3.*both added and removed"),
    ],
)
def test_refusals(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, trips(), **tables))

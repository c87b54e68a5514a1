"""Every way of saying when becomes an interval. Each row here holds one trip, unless it says otherwise."""

import datetime as dt

import pytest

from tests.sheets import xlsx
from vcplan_pymoo import InputError

TRIP = ["North Gate", "Harbour"]
QUARTERS = [f"{hour:02d}:{minute:02d}" for hour in (7, 8, 9) for minute in (0, 15, 30, 45)]
HALVES = [f"{a}-{b}" for a, b in zip(QUARTERS[::2], [*QUARTERS[2::2], "10:00"], strict=True)]


def table(headings, times, count="count"):
    cells = [time if isinstance(time, tuple) else (time,) for time in times]
    return [[*headings.split(","), "origin", "destination", count], *([*own, *TRIP, 1] for own in cells)]


@pytest.fixture
def periods(read):
    def run(rows, **options):
        return [(each.name, each.hours, each.trips.sum()) for each in read(rows, allow_missing=True, **options).periods]

    return run


@pytest.mark.parametrize(
    ("headings", "times", "where", "hours", "trips"),
    [
        ("time", QUARTERS, {"time": 8}, 1, 4),
        ("time", QUARTERS, {"hour": "8am"}, 1, 4),
        ("time", QUARTERS, {"time": "08:15"}, 0.25, 1),
        ("time", QUARTERS, {"time": "7..8"}, 2, 8),
        ("time", QUARTERS, {"time": "07:30-08:30"}, 1, 4),
        ("time", QUARTERS, {"time": "07:00,07:30"}, 0.5, 2),
        ("time", QUARTERS[:5] + QUARTERS[6:], {"time": 8}, 1, 3),
        ("Uhrzeit", QUARTERS, {"Uhrzeit": 8}, 1, 4),
        ("time", [int(text.replace(":", "")) for text in QUARTERS], {"time": 8}, 1, 4),
        ("hour", [7, 7.5, 8, 8.5], {"hour": 8}, 1, 2),
        ("hour,minute", [(8, 0), (8, 20), (8, 40), (9, 0)], {"minute": 20}, 1 / 3, 1),
        ("time", HALVES, {"time": "08:00-09:00"}, 1, 2),
        ("time", HALVES, {"time": "08:00-08:30"}, 0.5, 1),
        ("hour", [7, 8, 9, 10], {"hour": "7-9"}, 3, 3),
        ("hour", [7, 8, 9, 10], {"hour": "07:00-09:00"}, 2, 2),
        ("時段", ["07", "08"], {"時段": 8}, 1, 1),
        ("start_hour,end_hour", [(7, 10), (10, 16)], {"start_hour": 7}, 3, 1),
        ("start_hour,end_hour", [(7, 9), (10, 15), (16, 18)], {}, 12, 3),
        ("end_time,start_time", [("09:59", "07:00"), ("15:59", "10:00")], {}, 9, 2),
        ("von,bis", [("06:00", "07:00"), ("07:00", "10:00")], {}, 4, 2),
        ("begin,end", [("2025-08-13 22:00", "2025-08-14 00:00")], {}, 2, 1),
        ("tranche", ["7H-8H", "8h-9h30"], {}, 2.5, 2),
        ("hour_ending", [8, 9, 10], {"time": "07:00-08:00"}, 1, 1),
        ("interval_end", QUARTERS[1:9], {"hour": 8}, 1, 4),
        ("interval_end", QUARTERS[1:9], {"interval_end": "09:00"}, 0.25, 1),
        ("date,hour", [(45882, 8), (45883, 8)], {"date": "2025-08-13"}, 1, 1),
        ("half_hour", [16, 17, 18, 19], {}, 2, 4),
        ("half_hour", [16, 17, 18, 19], {"half_hour": "16..17"}, 1, 2),
        ("half_hour", [16, 17, 18, 19], {"hour": 9}, 1, 2),
        ("15min_slot", [1, 2, 3], {}, 0.75, 3),
        ("hour,quarter_hour", [(hour, quarter) for hour in (7, 8) for quarter in (1, 2, 3, 4)], {}, 2, 8),
        (
            "stamp",
            [f"2025-08-{day}T{time}:00Z" for day in (13, 14) for time in QUARTERS],
            {"stamp": "2025-08-14 8"},
            1,
            4,
        ),
        (
            "stamp",
            [f"2025-08-{day} {time}" for day in (13, 14) for time in QUARTERS],
            {"date": "2025-08-14", "time": 8},
            1,
            4,
        ),
        ("stamp", ["2025-08-13 23:00", "2025-08-14 00:00", "2025-08-14 01:00"], {}, 3, 3),
        (
            "date,hour",
            [(f"2025-08-{day} 00:00:00", 8) for day in (13, 14, 15)],
            {"date": "2025-08-13..2025-08-14"},
            1,
            1,
        ),
    ],
)
def test_the_time_that_a_filter_keeps(periods, headings, times, where, hours, trips):
    assert periods(table(headings, times), where=where) == [("", pytest.approx(hours), trips)]


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%y", "%Y%m%d", "%d-%b-%Y", "%B %d, %Y", "%a %d %b %Y", "%Y年%m月%d日"],
)
@pytest.mark.parametrize("wanted", ["2025-08-05", "5 Aug 2025", "20250805", dt.date(2025, 8, 5)])
def test_dates_match_however_they_are_spelt(read, spelling, wanted):
    days = [dt.date(2025, 5, 8), dt.date(2025, 8, 5), dt.date(2025, 8, 13)]
    rows = [["Datum", "hour", "from", "to", "trips"], *([day.strftime(spelling), 8, *TRIP, day.day] for day in days)]
    assert read(rows, where={"Datum": wanted}, allow_missing=True).periods[0].trips.sum() == 5


def test_a_date_that_fits_both_ways_is_not_guessed(read, periods):
    rows = table("date,hour", [("05/08/2025", 8), ("08/05/2025", 8), ("08/05/2025", 9)])
    with pytest.raises(InputError, match="day or the month first"):
        periods(rows, where={"date": "2025-08-05"})
    assert periods(rows, where={"date": "8/5/2025"}) == [("", 2, 2)]
    assert "month first" in " ".join(
        read([rows[0], *rows[2:]], where={"date": "2025-08-05"}, allow_missing=True).warnings
    )
    with pytest.raises(InputError, match="Write the year first"):
        periods(table("date,hour", [("2025-08-05", 8), ("2025-05-08", 8)]), where={"date": "05/08/2025"})


@pytest.mark.parametrize(
    ("headings", "times", "by", "expected"),
    [
        ("start_hour,end_hour", [(7, 10), (10, 16)], "start_hour", [("07:00", 3, 1), ("10:00", 6, 1)]),
        ("quarter_hour", [1, 2], "quarter_hour", [("00:00", 0.25, 1), ("00:15", 0.25, 1)]),
        ("time", QUARTERS, "hour", [("07:00", 1, 4), ("08:00", 1, 4), ("09:00", 1, 4)]),
        ("ticket,hour", [(1, 8), (2, 8), (2, 9)], "ticket", [("1", 1, 1), ("2", 2, 2)]),
    ],
)
def test_periods(periods, headings, times, by, expected):
    assert periods(table(headings, times), by=by) == expected


def test_a_spreadsheets_times_drift_short_of_the_hour(periods):
    times = [dt.datetime(2025, 8, 13, 7) + step * dt.timedelta(hours=1, milliseconds=-5) for step in range(3)]
    assert periods(xlsx(table("time", times)), by="time") == [(f"2025-08-13 0{hour}:00", 1, 1) for hour in (7, 8, 9)]


@pytest.mark.parametrize(
    ("month", "day_type", "count", "hours"),
    [
        ("2030-03", "WEEKDAY", "TOTAL_TRIPS", 21),
        ("Mar 2030", "Sunday", "Sum of trips", 5),
        ("2030-03-01", "weekday", "total", 21),
        ("2030-W10", "weekday", "total", 5),
        ("2030Q1", "Saturday", "total", 13),
        (203003, "WEEKDAY", "Average trips", 1),
    ],
)
def test_a_month_is_never_one_hour(periods, month, day_type, count, hours):
    assert periods(table("month,day type,hour", [(month, day_type, 8)], count)) == [("", hours, 1)]


@pytest.mark.parametrize(
    ("rows", "where", "message"),
    [
        (table("month,day type,hour", [("2030-03", "weekday", 8)]), {}, "several days.*21 h in all.*--hours"),
        (table("month,day type,hour", [("2030-03", "WEEKENDS/HOLIDAY", 8)], "total"), {}, "several days.*--hours"),
        (table("Monat,hour", [("2030-03", 8)]), {}, "several days.*31 h in all"),
        (table("year,month,hour", [(2030, 3, 8)]), {}, "several days"),
        (table("from date,to date,hour", [("2030-03-01", "2030-03-31", 8)]), {}, "several days"),
        (table("week commencing,hour", [("2030-03-04", 8)]), {}, "several days.*7 h in all"),
        (table("period", [1, 2, 3]), {}, "how many hours"),
        (table("time", ["07:00", "10:00", "16:00"]), {}, "lengths are not clear"),
        (table("hour,quarter_hour", [(8, 1), (8, 2)]), {"quarter_hour": 1}, "'quarter_hour' is not clear"),
        (table("date,hour", [("2030-03-01", 8), ("2030-03-04", 8)]), {}, r"2 dates.*of them all \(2\)"),
    ],
)
def test_hours_that_are_in_doubt_are_asked_for(periods, rows, where, message):
    with pytest.raises(InputError, match=message):
        periods(rows, where=where)
    assert periods(rows, where=where, hours=21)[0][1] == (10.5 if "2 dates" in message else 21)


@pytest.mark.parametrize("rows", [table("year,hour", [(2030, 8)]), table("hour", [8], "annual trips")])
def test_a_hint_of_many_days_is_warned_of(read, rows):
    assert "read as the trips of one day" in " ".join(read(rows, allow_missing=True).warnings)

"""Files that look fine but would give wrong numbers if they were read naively."""

import datetime as dt
from pathlib import Path

import openpyxl
import pytest

from tests.builders import STATIONS_CSV, as_text, long_rows, matrix_rows
from vcplan_pymoo import InputError, load_scenario

TRIP = "North Gate,Harbour"
MATRIX = as_text(matrix_rows())


@pytest.fixture
def init(vcplan):
    def run(demand, *flags):
        Path("stations.csv").write_text(STATIONS_CSV, encoding="utf-8")
        Path("od.csv").write_text(demand, encoding="utf-8")
        return vcplan("init", "line", "--stations", "stations.csv", "--demand", "od.csv", "--allow-missing", *flags)

    return run


def periods():
    return [(period.name, period.hours, period.trips.sum()) for period in load_scenario("line").periods]


def rows(column, **counts):
    return f"origin,destination,{column},count\n" + "".join(f"{TRIP},{label},{n}\n" for label, n in counts.items())


@pytest.mark.parametrize(
    ("demand", "flags", "message"),
    [
        (f"from,to,trip id\n{TRIP},1001\n", ["--hours", 1], "If 'trip id' holds them"),
        (f"from,to,Fare\n{TRIP},3\n", ["--hours", 1], "no column of counts"),
        (f"from,to,7-9,9-16,7-16\n{TRIP},1,2,3\n", ["--bands"], "'7-9' and '7-16' overlap"),
        (f"from,to,AM peak 7-9,Daytime 7-19\n{TRIP},1,2\n", ["--bands"], "overlap"),
        (rows("time", **{"23:00-01:00": 1, "00:00-02:00": 2}), [], "overlap"),
        (rows("time", **{"07:00-08:00": 1, "07:00-09:00": 2}), ["--by", "time"], "overlap"),
        (f"from,to,10:00-12:00,12:00-2:00\n{TRIP},1,2\n", ["--bands"], "how many hours"),
        (f"from,to,09-11,11-01\n{TRIP},1,2\n", ["--bands"], "how many hours"),
        (f"from,to,10:00-12:00,12:00-02:00\n{TRIP},1,2\n", ["--bands"], "how many hours"),
        (
            "timestamp,hour,from,to,count\n"
            + "".join(f"2025-08-{day} 0{hour}:00,{hour},{TRIP},1\n" for day in (13, 14) for hour in (8, 9)),
            ["--hours", 2],
            "holds 2 dates",
        ),
        (rows("ticket", Child=20, Total=100), ["--hours", 1, "--sum-repeats"], "row 3, column 3 (ticket)"),
        (f"from,to,time,passengers per hour\n{TRIP},07:00-09:00,500\n", [], "a rate an hour"),
        (f"from,to,pax/h\n{TRIP},500\n", ["--hours", 2], "a rate an hour"),
    ],
)
def test_refused(init, demand, flags, message):
    outcome = init(demand, *flags)
    assert outcome.code == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("demand", "flags", "expected"),
    [
        (f"from,to,fare,ticket count\n{TRIP},3,40\n", ["--hours", 1], [("", 1, 40)]),
        (f"from,to,fare,Fahrgäste\n{TRIP},3,40\n", ["--hours", 1], [("", 1, 40)]),
        (rows("ticket", Adult=80, Child=20, Total=100), ["--hours", 1, "--sum-repeats"], [("", 1, 100)]),
        (rows("ticket", Child=20, Total=100), ["--hours", 1, "--where", "ticket=Total"], [("", 1, 100)]),
        (rows("time", **{"07:00-08:00": 1, "08:00-09:00": 2, "All day": 3}), ["--hours", 2], [("", 2, 3)]),
        (rows("time", **{"07:00-07:59": 1, "08:00-08:59": 2}), [], [("", 2, 3)]),
        (f"from,to,9-11,11-1\n{TRIP},1,2\n", ["--bands", "--hours", 2], [("9-11", 2, 1), ("11-1", 2, 2)]),
        (f"from,to,Sat 7-9,Sun 7-9\n{TRIP},1,2\n", ["--bands"], [("Sat 7-9", 2, 1), ("Sun 7-9", 2, 2)]),
        (rows("time", **{"05:00-01:00": 1}), [], [("", 20, 1)]),
        (rows("hour", **{"8.0": 1, "9.0": 2}), ["--by", "hour"], [("08:00", 1, 1), ("09:00", 1, 2)]),
        (rows("time", **{"11 AM": 1, "12 PM": 2}), ["--by", "time"], [("11 AM", 1, 1), ("12 PM", 1, 2)]),
        (
            rows("hour", **{"0": 1, "12": 2, "22": 3, "23": 4}),
            ["--by", "hour", "--where", "hour=22..1"],
            [("22:00", 1, 3), ("23:00", 1, 4), ("00:00", 1, 1)],
        ),
        (f"from,to,hour,trips per hour\n{TRIP},8,10\n{TRIP},9,30\n", [], [("", 2, 40)]),
        (f"# Exported: today\ndate,hour,from,to,count\n2025-08-13,8,{TRIP},7\n", [], [("", 1, 7)]),
        (f"entry hour,exit hour,from,to,n\n8,8,{TRIP},1\n8,9,{TRIP},2\n9,9,{TRIP},4\n", [], [("", 2, 7)]),
    ],
)
def test_read(init, demand, flags, expected):
    assert init(demand, *flags).code == 0
    assert periods() == expected


@pytest.mark.parametrize(
    ("demand", "warning"),
    [
        (f"Passengers (thousands)\n{MATRIX}", "demand.scale"),
        (as_text([*long_rows(), ["Old Town Stn", "Harbour", 9]]), "If it is 'Old Town', add an alias"),
        (as_text([*long_rows(), ["Far", "Harbour", 9], ["Farther", "Harbour", 90]]), "By trips: 'Farther', 'Far'"),
        (as_text(long_rows(header=("from", "to", "q"))), "'q' was read as the count"),
    ],
)
def test_doubts_are_named(load_files, demand, warning):
    assert warning in " ".join(load_files(demand).warnings)


def test_a_footnote_says_which_way_round_a_matrix_is(load_files):
    text = as_text(matrix_rows(corner="")) + "\nNote: rows are destinations and columns are origins\n"
    assert load_files(text).periods[0].trips[0, 1] == 80


def stations(header, *values, units=""):
    names = ["North Gate", "Café Noël", "Old Town"]
    lines = "".join(f"{name},1,{value}\n" for name, value in zip(names, values, strict=True))
    return f"station,km to next,{header}\n{units}{lines}Harbour,,\n"


@pytest.mark.parametrize(
    "table",
    [
        stations("Run time", 90, 120, 150),
        stations("Run time (min)", 1.5, 2, 2.5),
        stations("Run time", 1.5, 2, 2.5, units=",-,minutes\n"),
        stations("Run time (mm:ss)", "1:30", "02:00", "0:02:30"),
        stations("Run time", 90, 120, 150) + "Total,3,360\n",
    ],
)
def test_run_times_in_any_notation(load_files, table):
    assert load_files(MATRIX, table).line.run_s_to_next.tolist() == [90, 120, 150]


@pytest.mark.parametrize("values", [(1.5, 2, 2.5), ("00:02", "00:03", "00:02")])
def test_minutes_are_not_taken_for_seconds(load_files, values):
    with pytest.raises(InputError, match=r"row 2, column 3 \(Run time\).*may be minutes"):
        load_files(MATRIX, stations("Run time", *values))


def test_a_spreadsheets_own_times(load_files, tmp_path):
    book = openpyxl.Workbook()
    times = [dt.time(0, 1, 30), dt.time(0, 2), dt.timedelta(seconds=150), None]
    book.active.append(["station", "km to next", "Run time"])
    for row in zip(["North Gate", "Café Noël", "Old Town", "Harbour"], [1, 1, 1, None], times, strict=True):
        book.active.append(row)
    book.save(tmp_path / "line.xlsx")
    assert load_files(MATRIX, overrides={"line.stations": "line.xlsx"}).line.run_s_to_next.tolist() == [90, 120, 150]


def test_a_totals_row_that_adds_up_turn_back_times(load_files):
    assert len(load_files(MATRIX, STATIONS_CSV + "Total,4.875,380,135,280,1.1\n").line) == 4


def test_what_init_learned_reaches_later_commands(init, vcplan):
    demand = f"from,to,hour,count\n{TRIP},17,900\nFar,Harbour,17,30\nHarbour,Harbour,17,5\n{TRIP},18,1\n"
    made = init(demand, "--where", "hour=17", "--json").json
    later = vcplan("inspect", "line", "--json").json
    assert (
        later["account"] == made["account"] == {"read": 935, "kept": 900, "moved": 0, "same_station": 5, "off_line": 30}
    )
    assert later["note"] == "Demand from od.csv; hour 17."
    assert set(made["warnings"]) - set(made["assumptions"].values()) <= set(later["warnings"])
    assert "from 17:00 to 18:00" in vcplan("timetable", "line").out

    edited = Path("line/demand.csv")
    edited.write_text(edited.read_text("utf-8").replace("900", "800"), encoding="utf-8")
    assert vcplan("inspect", "line", "--json").json["account"]["read"] == 800

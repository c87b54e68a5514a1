"""One trip a row, and one tap a row."""

import datetime as dt
import random
from collections import Counter

import numpy as np
import pytest

from tests.builders import NAMES
from tests.sheets import frame_of
from vcplan_pymoo import InputError
from vcplan_pymoo.tables import parquet, text_table

NUMBERS = ["1", "2", "3", "4"]


def journeys(names=NAMES, hours=(7, 8), each=300):
    """Card, origin, entry time, destination and exit time. A card travels once an hour at most, and never overlaps."""
    chance, found = random.Random(1), []
    for hour in hours:
        for card in range(each):
            start = dt.datetime(2030, 3, 5) + dt.timedelta(
                hours=hour, seconds=card * 3600 // each + chance.randint(0, 9)
            )
            origin, destination = chance.sample(names, 2)
            found.append(
                [f"C{card}", origin, start, destination, start + dt.timedelta(seconds=chance.randint(200, 900))]
            )
    return found


def taps(trips, entry=1, leaving=0):
    rows = [tap for card, a, start, b, end in trips for tap in ([start, a, entry, card], [end, b, leaving, card])]
    return [
        [time, station, 100 + place % 7, mark, card, 1 + place % 3]
        for place, (time, station, mark, card) in enumerate(sorted(rows))
    ]


def counted(trips, names=NAMES, hour=None):
    pairs = Counter((a, b) for _, a, start, b, _ in trips if hour in (None, start.hour))
    return [[pairs[a, b] for b in names] for a in names]


def by_hour(scenario):
    return {each.name: (each.hours, each.trips.tolist()) for each in scenario.periods}


@pytest.mark.parametrize(
    "header",
    [
        ["card_id", "origin", "tap_in_time", "destination", "tap_out_time", "gate_number"],
        ["卡号", "进站名称", "进站时间", "出站名称", "出站时间", "交易金额"],
        ["카드", "승차역", "승차시각", "하차역", "하차시각", "요금"],
        ["card", "from", "in", "to", "out", "trip number"],
        ["card_id", "from", "in", "to", "out", "passenger_type"],
        ["card_id", "from", "in", "to", "out", "stop_count"],
        ["卡号", "进站名称", "进站时间", "出站名称", "出站时间", "乘客类型"],
    ],
    ids=lambda header: header[-1],
)
def test_one_trip_a_row(read, header):
    trips = journeys()
    rows = [header, *([*trip, 1 + place % 9] for place, trip in enumerate(trips))]
    assert by_hour(read(rows)) == {"": (2, counted(trips))}
    assert by_hour(read(rows, where={header[2]: 8})) == {"": (1, counted(trips, hour=8))}
    assert by_hour(read(rows, by="hour")) == {f"0{hour}:00": (1, counted(trips, hour=hour)) for hour in (7, 8)}


def test_the_time_covered_follows_the_records(read):
    rows = [
        ["card", "from", "in", "to", "out"],
        *(trip for trip in journeys() if "07:30" <= f"{trip[2]:%H:%M}" < "08:15"),
    ]
    (period,) = read(rows).periods
    assert (period.hours, period.start_h) == (0.75, 7.5)
    assert "fill only 15 min of 08:00-09:00" in " ".join(read(rows, where={"in": 8}).warnings)
    assert read(rows, where={"in": "07:30-08:00"}).periods[0].trips.sum() == 150
    assert read(rows, by="out", time_column="out").readings[1].columns["time"] == ["out"]


def test_a_day_of_records_runs_past_midnight(read):
    day = read([["card", "from", "in", "to", "out"], *journeys(hours=(23, 24))], by="in")
    assert [(each.name, each.hours, each.trips.sum()) for each in day.periods] == [("23:00", 1, 300), ("00:00", 1, 300)]


def test_records_of_several_days_need_a_date(read):
    rows = [["card", "from", "in", "to", "out"], *journeys(hours=(8, 32))]
    with pytest.raises(InputError, match="2 dates"):
        read(rows, by="hour")
    assert read(rows, where={"date": "6 March 2030"}).periods[0].trips.sum() == 300
    assert [(each.hours, each.trips.sum()) for each in read(rows, where={"date": "2030-03"}, by="hour").periods] == [
        (1, 300)
    ]


def test_rows_with_nothing_but_stations(read):
    trips = journeys()
    assert by_hour(read([["from", "to"], *([a, b] for _, a, _, b, _ in trips)], hours=2)) == {"": (2, counted(trips))}
    rows = [["from", "to", "gate"], *([a, b, 7] for _, a, _, b, _ in trips)]
    with pytest.raises(InputError, match="'trips' for --layout"):
        read(rows, hours=2)
    assert by_hour(read(rows, hours=2, layout="trips")) == {"": (2, counted(trips))}


def test_a_group_ticket_and_a_trip_that_never_ended(read):
    rows = [["card", "from", "in", "to", "out", "passengers"], *([*trip, 1] for trip in journeys())]
    rows[1][5], rows[2][3:5] = 4, ["", ""]
    scenario = read(rows)
    assert (scenario.periods[0].trips.sum(), scenario.readings[1].rows) == (602, {"kept": 599, "unpaired": 1})


@pytest.mark.parametrize(
    ("header", "names", "marks"),
    [
        (["time", "stationID", "deviceID", "status", "userID", "payType"], NUMBERS, (1, 0)),
        (["Zeit", "Bahnhof", "Gerät", "Art", "Karte", "Tarif"], NUMBERS, (21, 22)),
        (["deal_date", "station", "equ_no", "deal_type", "card_no", "money"], NAMES, ("地铁入站", "地铁出站")),
        ([], NAMES, ("IN", "OUT")),
    ],
    ids=lambda _: "",
)
def test_taps_are_paired_by_card(read, header, names, marks):
    trips = journeys(names)
    rows = random.Random(2).sample(taps(trips, *marks), 1200)
    day = read([header, *rows], names, by="hour")
    assert by_hour(day) == {f"0{hour}:00": (1, counted(trips, names, hour)) for hour in (7, 8)}
    assert (day.readings[1].layout, day.readings[1].rows) == ("taps", {"kept": 1200})


def test_unpaired_taps_are_counted_and_shift_no_other_trip(read):
    trips = journeys()
    lost = [(trips[0][4], "C0"), (trips[1][2], "C1"), (trips[302][2], "C2")]
    rows = [row for row in taps(trips) if (row[0], row[4]) not in lost]
    next_day = dt.datetime(2030, 3, 6, 7, 0, 1)
    rows += [
        [next_day - dt.timedelta(hours=22), "Harbour", 100, 1, "late", 1],
        [next_day, "Old Town", 100, 0, "late", 1],
    ]
    scenario = read([["time", "station", "gate", "status", "card", "type"], *rows], where={"time": 8})
    assert scenario.periods[0].trips.tolist() == counted(trips[:302] + trips[303:], hour=8)
    assert scenario.readings[1].rows == {"kept": 598, "unpaired": 5, "filtered out": 596}
    assert "5 of its 1,199 taps (2 entries, 3 exits) have no partner" in " ".join(scenario.warnings)


def test_options_name_the_card_and_the_entry(read):
    trips = journeys(hours=[8])
    rows = [
        ["t", "s", "g", "k", "c", "p"],
        *taps(trips),
        *([trip[2], trip[1], 100, 1, f"X{trip[0]}", 1] for trip in trips * 2),
    ]
    with pytest.raises(InputError, match=r"only 's' holds.*--card-column"):
        read(rows)
    assert read(rows, card_column="c", entry="k=1").periods[0].trips.tolist() == counted(trips)
    with pytest.raises(InputError, match="no tap has k = '7'"):
        read(rows, card_column="c", entry="k=7")


def test_counts_at_the_gates_are_not_taps(read):
    rows = [[f"0{hour}:00", "L1", name, way, 50] for hour in (7, 8, 9) for name in NAMES for way in ("entry", "exit")]
    with pytest.raises(InputError, match="counts at single stations, they cannot be used"):
        read([["time", "line", "station", "way", "n"], *rows])


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_packed_columns_read_the_same(read, monkeypatch, form):
    trips = journeys()
    frame = frame_of([["time", "station", "gate", "status", "card", "type"], *taps(trips)])
    frame["card"] = [f" {card}" if place % 50 == 0 else card for place, card in enumerate(frame["card"])]
    fractions = frame_of(
        [["from", "to", "trips"], *([a, b, round(1 + n / 1000, 3)] for n, (_, a, _, b, _) in enumerate(trips))]
    )
    for module in (text_table, parquet):
        monkeypatch.setattr(module, "MANY_VALUES", 100)
    content, other = (getattr(each, f"to_{form}")(index=False) for each in (frame, fractions))
    assert read(content).periods[0].trips.tolist() == counted(trips)
    assert read(other, hours=1, sum_repeats=True).periods[0].trips.sum() == pytest.approx(np.sum(fractions["trips"]))


@pytest.mark.parametrize(
    "spelling",
    [
        "{:%d/%m/%Y %I:%M:%S %p}".format,
        "{:%Y-%m-%dT%H:%M:%S.250+08:00}".format,
        "{:%Y%m%d%H%M%S}".format,
        "{:%d%b%Y:%H:%M:%S}".format,
        "{:%d-%b-%y %I.%M.%S.000000 %p}".format,
        lambda time: (time - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1),
        lambda time: (time - dt.datetime(1970, 1, 1)) // dt.timedelta(seconds=1),
    ],
    ids=["American", "ISO", "digits", "SAS", "Oracle", "spreadsheet", "Unix"],
)
def test_timestamps_as_systems_write_them(read, spelling):
    trips = journeys(hours=(5, 17))
    rows = [["card", "from", "time", "to"], *([card, a, spelling(start), b] for card, a, start, b, _ in trips)]
    assert by_hour(read(rows, where={"date": "2030-03-05", "hour": 17})) == {"": (1, counted(trips, hour=17))}


def test_doubts_about_records_are_named(read):
    trips = journeys(hours=[8])
    stray = ["X", NAMES[0], dt.datetime(2030, 3, 5, 5, 1, 7), NAMES[1], ""]
    warnings = " ".join(read([["card", "from", "in", "to", "out"], *trips, *trips[:2], stray]).warnings)
    assert "2 row(s) repeat the card and the time" in warnings
    assert "stand apart in time, as at 05:01" in warnings


@pytest.mark.parametrize("options", [{}, {"entry": "fare=0"}])
def test_exits_may_have_several_marks(read, options):
    trips = journeys()
    rows = [[time, station, 0 if mark else 3 + kind, card] for time, station, _, mark, card, kind in taps(trips)]
    assert read([["time", "station", "fare", "card"], *rows], **options).periods[0].trips.tolist() == counted(trips)

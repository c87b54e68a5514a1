"""Tables and sheets that were once misread or refused."""

import datetime as dt
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlsxwriter
import xlwt

from tests.builders import as_text, long_rows, matrix_rows, write_feed
from tests.sheets import ods, xlsb, xlsx, zipped
from vcplan_pymoo import InputError, init

AMBER = ("Alder", "Birch", "Cedar", "Dogwood")
BLUE = ("Elm", "Fir", "Ginkgo", "Hazel")
TRIP = ["Alder", "Birch"]


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Run init on files given as rows, text or bytes."""
    monkeypatch.chdir(tmp_path)

    def run(stations=AMBER, demand=None, sections=None, **options):
        if isinstance(stations, tuple):
            stations = [["station", "km_to_next"], *([name, 1] for name in stations[:-1]), [stations[-1], ""]]
        for name, content in {"stations": stations, "demand": demand, "sections": sections}.items():
            if content is not None:
                text = as_text(content) if isinstance(content, list) else content
                Path(name).write_bytes(text.encode() if isinstance(text, str) else text)
                options[name] = name
        return init("line", force=True, **options)

    return run


def network(labels, heading="line"):
    """Amber's stations, then Willow, then Blue's, each 1 km from the last."""
    rows = zip([*AMBER, "Willow", *BLUE], labels.split(","), range(9), strict=True)
    return [["station", heading, "chainage km"], *map(list, rows)]


EVERY_ROW = "Amber,Amber,Amber,Amber,,Blue,Blue,Blue,Blue"


@pytest.mark.parametrize(
    "stations",
    [
        network(EVERY_ROW),
        network(EVERY_ROW, "Ligne"),
        network("Amber,Amber,Amber,Amber/Blue,,Blue,Blue,Blue,Blue"),
        xlsx(network("Amber,,,,,Blue,,,"), merged=[(1, 1, 4, 1), (6, 1, 9, 1)]),
    ],
    ids=["every row", "another heading", "interchange", "merged"],
)
def test_a_station_on_no_line_does_not_join_the_line_above(read, stations):
    scenario = read(stations, line="Amber")
    assert scenario.line.stations == AMBER
    assert "row(s) 6 name no line" in " ".join(scenario.warnings)


@pytest.mark.parametrize("labels", ["Amber,,,,Blue,,,,", "Amber,,Amber,,Blue,,,,"])
def test_a_line_that_heads_its_rows_holds_for_them(read, labels):
    assert read(network(labels), line="Amber").line.stations == AMBER


@pytest.mark.parametrize("wanted", ["a_up", "Amber"])
@pytest.mark.parametrize(
    "heading", ["line_name_en", "route_long_name", "Name of line", "线路名称(英文)", "Service name", "Station group"]
)
def test_the_name_of_a_line_is_not_the_station(read, heading, wanted):
    rows = [["line_id", heading, "direction", "station_order", "station_name", "km_to_next"]]
    for code, name, stations in (("a_up", "Amber", AMBER), ("b_up", "Blue", BLUE)):
        rows += [[code, name, "up", n, station, 1 if n < 4 else ""] for n, station in enumerate(stations, 1)]
    line = read(rows, line=wanted).line
    assert (line.stations, line.km_to_next.sum()) == (AMBER, 3)


@pytest.mark.parametrize(
    ("headings", "chosen"),
    [("district name,station name", BLUE), ("name,nearest bus stop", AMBER), ("name_en,name_local", AMBER)],
)
def test_of_two_columns_of_distinct_names_the_headings_decide(read, headings, chosen):
    rows = [[*headings.split(","), "chainage km"], *zip(AMBER, BLUE, range(4), strict=True)]
    assert read(rows).line.stations == chosen


def links(headings, stops, first=1):
    """The column of numbers stands where its heading, marked with a star, does."""
    rows = [headings.replace("*", "").split(",")]
    place = ["*" in heading for heading in headings.split(",")].index(True)
    for n in range(len(stops) - 1):
        ends = list(stops[n : n + 2])
        rows.append([*ends[:place], first + n, *ends[place:], 1 + n / 10])
    return [[*rows[0], "length km"], *rows[1:]]


@pytest.mark.parametrize(
    ("headings", "stops", "first"),
    [
        ("*edge-id,left-stop-id,right-stop-id", "23456", 1),
        ("*id,u,v", "23456", 1),
        ("*id,u,v", "34567", 2),
        ("*id,source_id,target_id", "23456", 1),
        ("*fid,node1,node2", "23456", 1),
        ("*i,a,b", "23456", 1),
        ("*,u,v", "12345", 0),
        ("*Kante,von,nach", "23456", 1),
        ("*Kante,von,nach", "41235", 2),
        ("von,*Kante,nach", "23456", 1),
        ("*link no,here,there", "34567", 2),
    ],
)
def test_the_number_of_a_link_is_not_a_station(read, headings, stops, first):
    line = read(links(headings, stops, first)).line
    assert (line.stations, line.km_to_next.tolist()) == (tuple(stops), [1, 1.1, 1.2, 1.3])


@pytest.mark.parametrize("headings", ["*edge-id,left,right", "*id,u,v", "*Kante,von,nach", "*,stop 1,stop 2"])
def test_a_note_under_the_links_is_no_terminus(read, headings):
    assert read([*links(headings, "23456"), ["Source: survey"]]).line.stations == tuple("23456")


def test_a_link_without_a_length_is_no_terminus(read):
    with pytest.raises(InputError, match=r"row 5.*km_to_next is missing"):
        read(as_text(links("*edge-id,left,right", "23456")).replace("1.3", ""))


def test_the_headings_say_which_end_of_a_link_is_first(read):
    rows = [row[::-1] for row in links("*id,from_id,to_id", "23456")]
    assert read(rows).line.stations == tuple("23456")


@pytest.mark.parametrize("headings", ["*id,u,v", "*link,u,v"])
def test_numbered_links_as_a_table_of_sections(read, headings):
    line = read("station\n2\n3\n4\n5\n6\n", sections=links(headings, "23456")).line
    assert line.km_to_next.tolist() == [1, 1.1, 1.2, 1.3]


def test_links_whose_ends_are_in_doubt_are_refused(read):
    with pytest.raises(InputError, match=r"any two of 'p', 'q', 'r'. Head the right ones 'from' and 'to'"):
        read(links("*p,q,r", "34567", 2))


def test_the_numbered_stations_of_a_loop_are_not_links(read):
    rows = [["seq", "id", "name", "km_to_next"], *([n, n + 1, name, 1] for n, name in enumerate(AMBER, 1))]
    assert read(rows, loop=True).line.stations == AMBER


MATRIX = np.array([[0, 1, 2], [1, 0, 1], [3, 1, 0]])


def stack(matrix=MATRIX, title="", delimiter="\t"):
    return "".join(title.format(n) + as_text((n * matrix).tolist(), delimiter) for n in (1, 2, 3, 4))


@pytest.mark.parametrize("names", [AMBER[:3], ("1", "2", "3")])
@pytest.mark.parametrize(
    "demand",
    [stack(), stack(title="\n", delimiter=" "), stack(title="Slice {}\n", delimiter=","), stack().replace("0", "-")],
    ids=["plain", "gaps", "titles", "dashes"],
)
def test_stacked_matrices_are_periods_or_a_sum_as_told(read, demand, names):
    with pytest.raises(InputError, match=r"12 rows of numbers look like 4 matrices.*--by matrix.*--sum-repeats"):
        read(names, demand, hours=1)
    summed = read(names, demand, hours=1, sum_repeats=True)
    assert summed.periods[0].trips.tolist() == (10 * MATRIX).tolist()
    assert "Its 4 matrices were added up." in summed.readings[1].notes
    assert "was not used" not in " ".join(summed.warnings)
    periods = read(names, demand, hours=1, by="matrix").periods
    assert [period.trips.tolist() for period in periods] == [(n * MATRIX).tolist() for n in (1, 2, 3, 4)]


def test_stacked_matrices_may_have_trips_on_their_diagonals(read):
    scenario = read(AMBER[:3], stack(MATRIX + np.eye(3, dtype=int)), hours=1, sum_repeats=True)
    assert (scenario.periods[0].trips.sum(), scenario.periods[0].same_station) == (90, 30)
    assert "Check that it is 4 matrices" in " ".join(scenario.warnings)


def test_a_long_table_of_numbers_is_no_stack(read):
    rows = [[a, b, 10 * a + b] for a in (1, 2, 3) for b in (1, 2, 3) if a != b]
    assert read(("1", "2", "3"), rows, hours=1).periods[0].trips.tolist() == [[0, 12, 13], [21, 0, 23], [31, 32, 0]]


def by_xlsxwriter(rows, mode="auto"):
    """A pair is a formula and its result."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet()
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, tuple):
                    sheet.write_formula(row, column, cell[0], None, cell[1])
                else:
                    sheet.write(row, column, cell)
    return buffer.getvalue()


def by_xlwt(rows, number_format="General", is_1904=False):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = is_1904
    sheet = book.add_sheet("OD")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            style = xlwt.easyxf(num_format_str=number_format if isinstance(cell, float) else "General")
            sheet.write(row, column, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell, style)
    book.save(buffer)
    return buffer.getvalue()


def edited(content, member, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        members = {name: book.read(name).decode() for name in book.namelist()}
    members[member], changes = re.subn(old, new, members[member])
    assert changes
    return zipped(**members)


def matrix_with(first, second=10):
    return matrix_rows(AMBER, [[0, 10, 10, first], [10, 0, 10, second], [10, 10, 0, 10], [10, 10, 10, 0]])


@pytest.mark.parametrize(
    ("demand", "cell"),
    [
        (by_xlsxwriter(matrix_with("=B3*50", "=B3*50")), "E2"),
        (by_xlsxwriter(matrix_with("=B3*50"), mode="manual"), "E2"),
        (by_xlsxwriter(matrix_with("{=SUM(B3:C3*50)}")), "E2"),
        (by_xlsxwriter(matrix_rows(AMBER, [["=5*2"] * 4] * 4)), "[BC][23]"),
        (by_xlsxwriter([[*row[:2], "=5*2" if n else "trips"] for n, row in enumerate(long_rows(AMBER))]), "C2"),
        (by_xlsxwriter([[*row[:2], "=5*2" if n else "Fahrten"] for n, row in enumerate(long_rows(AMBER))]), "C2"),
        (by_xlsxwriter([row[1:] for row in matrix_with("=B3*50")[1:]]), "D1"),
        (by_xlwt(matrix_with("=B3*50")), "E2"),
        (
            edited(
                ods(matrix_with(77)),
                "content.xml",
                'office:value="77"><text:p>77</text:p>',
                'office:value="0" table:formula="of:=[.B3]*50">',
            ),
            "E2",
        ),
    ],
    ids=["xlsx", "manual", "array", "every cell", "long", "unknown heading", "no names", "xls", "ods"],
)
def test_a_formula_that_was_never_calculated_is_refused(read, demand, cell):
    with pytest.raises(InputError, match=f"{cell} is a formula that was never calculated.*recalculate"):
        read(demand=demand, hours=1)


def test_a_zero_among_true_results_is_read_with_a_warning(read):
    scenario = read(demand=by_xlsxwriter(matrix_with(("=B3*50", 500), ("=B3*0", 0))), hours=1)
    assert scenario.periods[0].trips.sum() == 600
    assert "1 formula(s), as in E3" in " ".join(scenario.warnings)


def test_a_calculated_zero_and_uncalculated_totals_do_no_harm(read):
    saved = edited(by_xlsxwriter(matrix_with("=B3*0")), "xl/workbook.xml", ' fullCalcOnLoad="1"', "")
    assert read(demand=saved, hours=1).periods[0].trips.sum() == 110
    rows = [[*row, "=SUM(B2:E2)" if n else "Total"] for n, row in enumerate(matrix_with(10))]
    totalled = by_xlsxwriter([*rows, ["Total", *["=SUM(B2:B5)"] * 5]])
    assert read(demand=totalled, hours=1).periods[0].trips.sum() == 120


NIGHT = [["time", "from", "to", "trips"], *([hour / 24, *TRIP, hour] for hour in (22, 23, 24, 25))]


def with_clock_format(rows, is_1904=False):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.epoch = dt.datetime(1904, 1, 1) if is_1904 else book.epoch
    for row in rows:
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row if isinstance(cell.value, float)):
        cell.number_format = "h:mm"
    book.save(buffer)
    return buffer.getvalue()


def night_as_ods(kind, spelling):
    def cell(found):
        return f'"{kind}" office:{kind}-value="{spelling(round(24 * float(found[1])))}"'

    return edited(ods(NIGHT), "content.xml", r'"float" office:value="(\d\.\d+)"', cell)


def night_as_xlsb():
    """Its times have the second style, which is the built-in format h:mm."""
    with zipfile.ZipFile(io.BytesIO(xlsb(NIGHT))) as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.bin"
    members[sheet] = members[sheet].replace(b"\5\x10" + bytes(8), b"\5\x10" + bytes(4) + b"\1\0\0\0")
    styles = b"".join(b"\x2f\x10\0\0" + bytes([number_format]) + bytes(13) for number_format in (0, 20))
    return zipped(**members, **{"xl/styles.bin": b"\xe9\x04\x04\2\0\0\0" + styles})


@pytest.mark.parametrize(
    "demand",
    [
        with_clock_format(NIGHT),
        with_clock_format(NIGHT, is_1904=True),
        by_xlwt(NIGHT, "h:mm"),
        by_xlwt(NIGHT, "h:mm", is_1904=True),
        night_as_xlsb(),
        night_as_ods("time", "PT{}H00M00S".format),
        night_as_ods("date", lambda hour: (dt.datetime(1899, 12, 30) + dt.timedelta(hours=hour)).isoformat()),
    ],
    ids=["xlsx", "xlsx 1904", "xls", "xls 1904", "xlsb", "ods", "ods dates"],
)
def test_times_past_midnight_in_a_sheet(read, demand):
    periods = read(demand=demand, by="time", allow_missing=True).periods
    assert [(each.name, each.hours, each.trips.sum()) for each in periods] == [(f"{h}:00", 1, h) for h in range(22, 26)]


def test_times_past_midnight_as_headings(read):
    demand = with_clock_format([["from", "to", 23 / 24, 1.0, 25 / 24], [*TRIP, 5, 6, 7], [*TRIP[::-1], 1, 1, 1]])
    periods = read(demand=demand, bands=[], allow_missing=True).periods
    assert [(each.name, each.trips.sum()) for each in periods] == [("23:00", 6), ("24:00", 7), ("25:00", 8)]


def test_morning_times_that_python_dated_1900_stay_in_the_morning(read):
    rows = [NIGHT[0], *([dt.datetime(1900, 1, 1, hour), *TRIP, hour] for hour in (6, 7, 8))]
    assert [each.start_h for each in read(demand=xlsx(rows), by="time", allow_missing=True).periods] == [6, 7, 8]


@pytest.fixture
def with_feed(vcplan, tmp_path):
    """Run init on the Red line, whose Delta has a near namesake on the Green line, with trips among these names."""
    write_feed(
        tmp_path / "feed", stops=lambda text: text.replace("Delta", "Harbour Yard").replace("Far", "Harbour Yards")
    )

    def run(names, *flags):
        names = ["Alpha", "Beta", "Gamma", *names]
        rows = [["origin", "destination", "count"], *([a, b, 10] for a in names for b in names if a != b)]
        (tmp_path / "od.csv").write_text(as_text(rows))
        return vcplan("init", "red", "--gtfs", "feed", "--route", "Red", "--demand", "od.csv", "--hours", 1, *flags)

    return run


@pytest.mark.parametrize("flags", [[], ["--transfers"]])
@pytest.mark.parametrize(("names", "alias"), [(["HARBOUR YARDS"], ""), (["Harbour Yards", "Harbor Yd"], "Harbor Yd")])
def test_another_station_of_the_feed_is_not_suggested_as_an_alias(with_feed, names, alias, flags):
    assert "--allow-missing" in with_feed(names, *flags).err
    assert Path("red-aliases-1.csv").read_text("utf-8-sig").splitlines()[1] == f"{alias},Harbour Yard,"


def test_no_warning_hints_that_two_stations_of_the_feed_are_one(with_feed):
    done = with_feed(["Harbour Yard", "Harbour Yards", "Harbour Yardsend"], "--transfers")
    said = " ".join((done.out + done.err).split())
    assert "the network has no match for 1 station(s)" in said
    assert "'Harbour Yards' was read as off the line" not in said
    assert "(is it" not in said

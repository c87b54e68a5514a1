"""The line's stations show a table's layout, whatever its header says, and every number is accounted for."""

import random

import numpy as np
import pytest

from tests.builders import NAMES, TRIPS, as_text, long_rows, matrix_rows
from tests.sheets import ERROR, frame_of, ods, workbook, xls, xlsb, xlsx
from vcplan_pymoo import InputError

PAIRS = long_rows()[1:]
CODES = dict(zip(NAMES, [101, 102, 103, 104], strict=True))
NUMBERS = ["1", "2", "3", "4"]
TRANSPOSED = np.transpose(TRIPS).tolist()
WORKBOOKS = pytest.mark.parametrize("save", [xlsx, xls, ods, xlsb])


def trips(scenario):
    return scenario.periods[0].trips.tolist()


def warns(scenario, text):
    return any(text in warning for warning in scenario.warnings)


def label_once(rows, columns=1):
    return [
        [cell if c >= columns or row[: c + 1] != above[: c + 1] else "" for c, cell in enumerate(row)]
        for above, row in zip([[None] * columns, *rows], rows, strict=False)
    ]


LAYOUTS = {
    "no header": PAIRS,
    "no header, and another line first": [["Zoo", "Mall", 4], ["Mall", "Zoo", 9], *PAIRS],
    "Russian": [["откуда", "куда", "поездки"], *PAIRS],
    "a header that looks like a direction": [["Gare d'origine", "Gare d'arrivée", "Voyageurs"], *PAIRS],
    "a total fare": [["from", "to", "Total fare", "trips"], *([a, b, 7, n] for a, b, n in PAIRS)],
    "a count headed as a number": long_rows(header=("from", "to", "person number")),
    "counts first": [["n", "a", "b"], *([n, a, b] for a, b, n in PAIRS)],
    "only the destination is understood": [["Destination", "Départ", "n"], *([b, a, n] for a, b, n in PAIRS)],
    "codes beside names": [
        ["von", "Name", "nach", "Name.1", "Fahrten"],
        *([CODES[a], a, CODES[b], b, n] for a, b, n in PAIRS),
    ],
    "two rows of header": [
        ["Origin", "", "Destination", "", "Trips"],
        ["Code", "Name", "Code", "Name", ""],
        *([CODES[a], a, CODES[b], b, n] for a, b, n in PAIRS),
    ],
    "a data frame's index": frame_of(long_rows()).to_csv(),
    "origins written once": [long_rows()[0], *label_once(PAIRS)],
    "a mean journey time": [
        ["from", "to", "travel time", "trips"],
        *([a, b, f"00:0{i % 9}:1{i % 9}", n] for i, (a, b, n) in enumerate(PAIRS)),
    ],
    "stations that name ends": "West End,East End,Entry,Exit",
    "names on the right": [[*row[1:], row[0]] for row in matrix_rows()],
    "a code row above": [
        ["", "", *CODES.values()],
        ["", "origin", *NAMES],
        *([CODES[row[0]], *row] for row in matrix_rows()[1:]),
    ],
    "a code row below": [
        ["", "", *NAMES],
        ["origin", "", *CODES.values()],
        *([row[0], CODES[row[0]], *row[1:]] for row in matrix_rows()[1:]),
    ],
    "a column of numbers beside the names": [
        ["origin", "No.", *NAMES],
        *([row[0], i, *row[1:]] for i, row in enumerate(matrix_rows()[1:])),
    ],
    "X on the diagonal": as_text(matrix_rows()).replace(",0,120", ",X,120").replace("700,0", "700,n/a"),
    "totals without a header": [[*row, sum(row[1:]) if i else ""] for i, row in enumerate(matrix_rows())],
    "R's header without a corner": [NAMES, *matrix_rows()[1:]],
    "pandas' two corner cells": [["destination", *NAMES], ["origin"], *matrix_rows()[1:]],
    "bare": TRIPS,
    "bare, with spaces": "# made by a script\n" + "\n".join(" ".join(f"{n:.6e}" for n in row) for row in TRIPS),
    "bare, with a data frame's numbers": frame_of([range(4), *TRIPS]).to_csv(),
    "names along the top alone": [NAMES[::-1], *(row[::-1] for row in TRIPS[::-1])],
    "names down the side alone": matrix_rows()[1:],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_need_no_known_words(read, name):
    names = LAYOUTS[name].split(",") if name == "stations that name ends" else NAMES
    scenario = read(LAYOUTS[name] if names is NAMES else matrix_rows(names, corner=""), names, hours=1)
    assert trips(scenario) == TRIPS
    assert ("assumed" in scenario.readings[1].direction) == warns(scenario, "which way round")


@pytest.mark.parametrize("seed", range(60))
def test_shuffled_tables_of_a_network_are_read_right(read, seed):
    """Columns come in any order, with small counts that equal the numbers of stations."""
    chance = random.Random(seed)
    size, is_numbered = chance.randint(4, 12), chance.random() < 0.5
    network = [str(n + 1) if is_numbered else f"Stop {chr(65 + n)}" for n in range(size + chance.choice([0, 0, 5]))]
    counts = {(a, b): chance.randint(1, chance.choice([size, 300])) for a in network for b in network if a != b}
    headings = chance.choice([["from", "to", "trips"], ["Herkunft", "Ziel", "Fahrten"], None])
    columns = [[a for a, _ in counts], [b for _, b in counts], list(counts.values())]
    for heading, cells in (("mode", ["metro"] * len(counts)), ("fare", [chance.randint(1, 5) for _ in counts])):
        if headings and chance.random() < 0.5:
            place = chance.randint(0, len(columns))
            columns.insert(place, cells)
            headings.insert(place, heading)
    rows = chance.sample([list(row) for row in zip(*columns, strict=True)], len(counts))
    titles = [["Survey"], []] if headings and chance.random() < 0.5 else []
    scenario = read(
        as_text([*titles, *[headings] * bool(headings), *rows], chance.choice(",;\t")), network[:size], hours=1
    )
    assert trips(scenario) == [[counts.get((a, b), 0) for b in network[:size]] for a in network[:size]]
    assert scenario.readings[1].rows == {"kept": len(counts)}


@pytest.mark.parametrize("block", [[[0, 2, 3, 4], [2, 0, 7, 9], [3, 6, 0, 8], [4, 1, 6, 0]], TRIPS])
def test_a_bare_block_is_not_labelled_by_its_own_counts(read, block):
    scenario = read(block, NUMBERS, hours=1, allow_missing=True)
    assert trips(scenario) == block
    assert warns(scenario, "running order, from '1' to '4'")


def test_numbered_stations_label_a_matrix_in_any_order(read):
    rows = [[0, 4, 3, 2, 1], *([4 - i, *row[::-1]] for i, row in enumerate(TRIPS[::-1]))]
    assert trips(read(rows, NUMBERS, hours=1)) == TRIPS


def test_counts_that_come_again_down_a_column_are_no_matrix(read):
    rows = [
        ["origin", "destination", *"uvwxyz"],
        *([a, b, *((i + k) % 6 + 1 for k in range(6))] for i, (a, b, _) in enumerate(PAIRS)),
    ]
    assert [period.trips.sum() for period in read(rows, bands=[], hours=1).periods] == np.sum(
        [row[2:] for row in rows[1:]], axis=0
    ).tolist()


@pytest.mark.parametrize(
    ("corner", "rows_are", "is_assumed"),
    [
        ("Origine / Destination", TRIPS, True),
        ("Gare d'origine", TRIPS, True),
        ("出発地＼目的地", TRIPS, True),
        ("Ent/Exit", TRIPS, True),
        ("Departure Destination", TRIPS, True),
        ("Destination / Départ", TRANSPOSED, True),
        ("進站\\出站", TRIPS, False),
        ("O/D", TRIPS, False),
        ("Origin (columns) / Destination (rows)", TRANSPOSED, False),
        ("Destination (across) / Origin (down)", TRIPS, False),
        ("Exit station name", TRANSPOSED, False),
        ("Destination → / Origin ↓", TRIPS, False),
    ],
)
def test_half_a_phrase_settles_nothing(read, corner, rows_are, is_assumed):
    scenario = read(matrix_rows(trips=rows_are, corner=corner), hours=1)
    assert (trips(scenario), warns(scenario, "which way round")) == (TRIPS, is_assumed)


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (matrix_rows(trips=TRANSPOSED), {"rows": "destinations"}),
        (TRANSPOSED, {"rows": "destinations"}),
        (long_rows(header=("to", "from", "n")), {"origin_column": "to", "destination_column": "from"}),
        ([[b, a, n] for a, b, n in PAIRS], {"origin_column": "2"}),
        ([[9, b, a, n] for a, b, n in PAIRS], {"origin_column": "3", "destination_column": "2", "count_column": "4"}),
        (
            [["a", "via", "b", "n"], *([a, NAMES[i % 4], b, n] for i, (a, b, n) in enumerate(PAIRS))],
            {"origin_column": "a", "destination_column": "b"},
        ),
        ([["from", "to", "trips", "fare"], *([a, b, 1, n] for a, b, n in PAIRS)], {"count_column": "fare"}),
    ],
    ids=lambda _: "",
)
def test_an_option_always_wins(read, rows, options):
    assert trips(read(rows, hours=1, **options)) == TRIPS


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row[:3] for row in TRIPS] + [[1, 2, 3]], "5 rows, beginning '0', '120', '1340', but not two columns"),
        ([[*row, 5, 6] for row in TRIPS], "4 rows × 6 columns of numbers.*must be 4 × 4"),
        (
            [["station", "entries", "exits"], *([name, 5, 7] for name in NAMES)],
            "only 'station' holds the line's stations",
        ),
        (
            [["a", "via", "b", "n"], *([a, NAMES[i % 4], b, n] for i, (a, b, n) in enumerate(PAIRS))],
            "'a', 'via', 'b'. Choose two",
        ),
        (
            xlsx([["from", "to", "trips", ""], *([*row, 7] for row in PAIRS)], [(0, 2, 0, 3)]),
            "row 2, column 4: the number 7 stands under no header",
        ),
        ([[*row, i or ""] for i, row in enumerate(matrix_rows())], "column 6: this column has numbers under no header"),
        (
            [["from", "to", "Trips", ""], ["", "", "Saturday", "Sunday"], *([*row, 7] for row in PAIRS)],
            "'Trips Saturday', 'Trips Sunday'",
        ),
        (as_text(long_rows()).replace("Old Town,Harbour", ",Harbour"), "row 9, column 1.*no station"),
        (as_text(matrix_rows()).replace(",12,", ",<5,"), "row 5, column 2.*'<5'.*--suppressed"),
    ],
    ids=lambda _: "",
)
def test_a_refusal_says_what_was_found(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(rows, hours=1)


def test_the_ledger_covers_every_row_and_column(read):
    header = ["hour", "from", "to", "ticket", "fare", "trips", "", "checked"]
    body = [
        [hour, a, b, ticket, 3, n, "", 1]
        for hour in (8, 9)
        for a, b, count in PAIRS
        for ticket, n in (("Adult", count - 1), ("Child", 1), ("Total", count))
    ]
    closing = [["Total", "", "", "", "", 99], ["Source: gates"], ["Year", "", "", "", 2024]]
    rows = [header, *body[:33], header, *body[33:], *closing]
    scenario = read(rows, where={"hour": 8}, sum_repeats=True)
    reading = scenario.readings[1]
    assert trips(scenario) == TRIPS
    assert reading.rows == {"kept": 22, "filtered out": 33, "dropped as totals": 12, "ignored as notes": 3}
    assert sum(reading.rows.values()) == len(rows) - 1
    assert reading.columns == {
        "time": ["hour"],
        "origin": ["from"],
        "destination": ["to"],
        "count": ["trips"],
        "ignored": ["ticket", "fare", "checked"],
    }
    assert f"the numbers in row {len(rows)}" in " ".join(reading.notes)


@WORKBOOKS
def test_merged_labels_and_headers_are_read_as_shown(read, save):
    header = [["Origin", "Destination", "Trips", "", "Hour"], ["", "", "Adult", "Child", ""]]
    body = [[a, b, n - 1, 1, hour if i == 0 else ""] for hour in (8, 9) for i, (a, b, n) in enumerate(PAIRS)]
    merged = [(0, 0, 1, 0), (0, 1, 1, 1), (0, 2, 0, 3), (2, 4, 12, 4), (13, 4, 23, 4)]
    scenario = read(save(header + body, merged), where={"Hour": 9})
    assert (trips(scenario), scenario.periods[0].hours) == (TRIPS, 1)
    assert warns(scenario, "'Adult', 'Child' under one heading were added up")


def test_bands_over_kinds_of_ticket(read):
    header = [["from", "to", "07:00-08:00", "", "", "08:00-10:00", "", ""], ["", "", *["Adult", "Child", "Alle"] * 2]]
    day = read(header + [[a, b, n - 1, 1, n, n, n, 2 * n] for a, b, n in PAIRS], bands=[])
    assert [(each.name, each.hours, each.trips.sum()) for each in day.periods] == [
        ("07:00-08:00", 1, np.sum(TRIPS)),
        ("08:00-10:00", 2, 2 * np.sum(TRIPS)),
    ]


@pytest.mark.parametrize("word", ["Total", "Ergebnis"])
def test_a_pivot_table_with_subtotals(read, word):
    rows = [["Hour", "Origin", "Destination", "Sum of Trips"]]
    for hour in (8, 9):
        for place, origin in enumerate(NAMES):
            own = label_once([[hour, a, b, n] for a, b, n in PAIRS if a == origin], 2)
            own[0][0] = "" if place else hour
            rows += [*own, ["", f"{origin} {word}", "", sum(TRIPS[place])]]
        rows.append([f"{hour} {word}", "", "", float(np.sum(TRIPS))])
    scenario = read(xlsx([*rows, [f"Grand {word}", "", "", 2.0 * np.sum(TRIPS)]]), where={"Hour": 9})
    assert (trips(scenario), scenario.periods[0].hours) == (TRIPS, 1)
    assert scenario.readings[1].rows == {"kept": 11, "dropped as totals": 11, "filtered out": 11}


def test_blank_counts_are_never_filled_in(read):
    rows = [["trips", "from", "to"], *([n if i % 2 == 0 else "", a, b] for i, (a, b, n) in enumerate(PAIRS))]
    assert np.sum(trips(read(rows, hours=1))) == sum(n for _, _, n in PAIRS[::2])


def test_blanks_in_a_filtered_column_are_named(read):
    rows = [[*row, "ticket" if i == 0 else "A" * (i != 3)] for i, row in enumerate(long_rows())]
    assert warns(
        read(rows, hours=1, where={"ticket": "A"}),
        "1 row(s) have no usable 'ticket', and were filtered out. The first is row 4",
    )


@WORKBOOKS
@pytest.mark.parametrize(
    ("rows", "row", "column"),
    [(matrix_rows(), 1, 4), (matrix_rows(), 4, 4), (long_rows(), 11, 2), (long_rows(), 3, 0)],
    ids=["count", "diagonal", "last cell", "station"],
)
def test_error_cells_are_refused_in_every_format(read, save, rows, row, column):
    assert trips(read(save(rows), hours=1)) == TRIPS
    rows = [list(cells) for cells in rows]
    rows[row][column] = ERROR
    with pytest.raises(InputError, match=f"row {row + 1}, column {column + 1}.*#DIV/0!"):
        read(save(rows), hours=1, suppressed=0)


@pytest.mark.parametrize("name", ["Z0: All Stations", "Réseau"])
def test_a_total_is_not_moved_to_the_transfer_station(read, tmp_path, name):
    totals = [
        row for at, own in enumerate(NAMES) for row in ([own, name, sum(TRIPS[at])], [name, own, sum(TRANSPOSED[at])])
    ]
    (tmp_path / "aliases.csv").write_text("name,station\n*,Old Town\n")
    scenario = read(long_rows() + totals, hours=1, aliases="aliases.csv")
    assert (trips(scenario), scenario.periods[0].moved) == (TRIPS, 0)
    assert scenario.readings[1].rows["dropped as totals"] == 8


def test_a_stated_value_for_suppressed_cells(read):
    scenario = read(as_text(matrix_rows()).replace(",12,45,700,0", ",<5,*,700,*"), hours=1, suppressed=2.5)
    assert trips(scenario)[3] == [2.5, 2.5, 700, 0]
    assert warns(scenario, "2 suppressed cell(s) were each read as 2.5")


def test_one_direction_is_warned_of(read):
    assert warns(read(matrix_rows(trips=np.triu(TRIPS).tolist()), hours=1), "one direction, towards Harbour")
    assert not warns(read(matrix_rows(), hours=1), "one direction")


def test_matrices_stacked_by_the_hour(read):
    rows = [
        ["Hour", *matrix_rows()[0]],
        *label_once(
            [[hour, name, *(hour * np.array(row)).tolist()] for hour in (7, 8) for name, *row in matrix_rows()[1:]]
        ),
    ]
    assert [(each.name, each.trips.sum()) for each in read(rows, by="Hour").periods] == [
        ("07:00", 7 * np.sum(TRIPS)),
        ("08:00", 8 * np.sum(TRIPS)),
    ]
    assert trips(read(rows, where={"Hour": 8})) == (8 * np.array(TRIPS)).tolist()


def test_the_sheet_with_the_lines_stations_is_chosen(read):
    scenario = read(workbook(Green=matrix_rows(list("WXYZ")), Red=matrix_rows()), hours=1)
    assert trips(scenario) == TRIPS
    assert warns(scenario, "sheet 'Red' was read, and not 'Green'")


@pytest.mark.parametrize("names", [NAMES, NUMBERS])
@pytest.mark.parametrize("shape", [matrix_rows, long_rows])
def test_titles_and_footnotes_that_look_like_data(read, names, shape):
    body = frame_of(shape(names)).to_csv(index=shape is long_rows)
    scenario = read(f"Year,2024\nLine,{names[0]},to,{names[-1]}\n{body}\n,Year,2024\n", names, hours=1)
    assert (trips(scenario), scenario.periods[0].off_line) == (TRIPS, 0)


def test_a_matrix_of_two_stations(read):
    rows = [
        ["Year", 2024],
        ["origin", "West End", "East End", "Alle"],
        ["West End", "-", 5, 5],
        ["East End", 1, "-", 1],
    ]
    assert trips(read([row[:3] for row in rows], ["West End", "East End"], hours=1)) == [[0, 5], [1, 0]]
    assert trips(read(rows, ["West End", "East End"], hours=1)) == [[0, 5], [1, 0]]


def test_row_numbers_beside_numbered_stations_are_no_labels(read):
    rows = [["No.", "origin", *NUMBERS], *([4 - at, at + 1, *TRIPS[at]] for at in (3, 2, 1, 0))]
    assert trips(read(rows, NUMBERS, hours=1)) == TRIPS


PARTS = [(a, b, n // 3 + place, n - n // 3 - place) for place, (a, b, n) in enumerate(PAIRS)]


@pytest.mark.parametrize(
    ("heading", "labels"),
    [("period", ["AM", "PM", "Weekday"]), ("hour", [7, 8, "NULL"]), ("hour", [7, 8, ""]), ("hour", [7, 8, 99])],
)
def test_rows_that_add_up_the_others_are_totals_by_any_name(read, heading, labels):
    body = [[a, b, label, n] for a, b, *parts in PARTS for label, n in zip(labels, [*parts, sum(parts)], strict=True)]
    scenario = read([["from", "to", heading, "trips"], *body], hours=[2] * (heading == "period"))
    assert (trips(scenario), scenario.periods[0].hours) == (TRIPS, 2)
    assert warns(scenario, "add up the others, and were left out")


def test_a_column_that_adds_up_the_others(read):
    rows = [["from", "to", "Season", "Token trips", "Weekday"], *([a, b, *parts, sum(parts)] for a, b, *parts in PARTS)]
    assert trips(read(rows, hours=1)) == TRIPS
    assert [each.name for each in read(rows, bands=[], hours=1).periods] == ["Season", "Token trips"]


def test_the_subtotal_of_one_line_in_a_network(read, tmp_path):
    (tmp_path / "aliases.csv").write_text("name,station\n*,Harbour\n")
    network = np.pad(TRIPS, (0, 2), constant_values=7)
    network[4], network[:, 4] = network[:4].sum(axis=0), 0
    network[:, 4] = network[:, :4].sum(axis=1)
    (period,) = read(matrix_rows([*NAMES, "Red line", "Zoo"], network.tolist()), hours=1, aliases="aliases.csv").periods
    assert (period.moved, period.trips.sum()) == (42, np.sum(TRIPS) + 42)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (
            [["from", "to", "sum", "count"], *([*row, 3] for row in PAIRS)],
            "'count' was read as the count of trips, and not 'sum'",
        ),
        (long_rows(header=("from", "to", "Passengers ('000)")), "demand.scale"),
        (long_rows(header=("from", "to", "Trips (%)")), "Check that they are"),
        (long_rows(header=("from", "to", "hourly_trips")), "not a rate"),
        ([["Travel time in minutes"], *matrix_rows()], "Check that they are"),
    ],
    ids=lambda _: "",
)
def test_numbers_that_may_be_something_else_are_named(read, rows, warning):
    assert warns(read(rows, hours=3), warning)

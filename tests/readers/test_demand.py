import numpy as np
import pytest

from tests.builders import NAMES, STATIONS_CSV, TRIPS, as_text, long_rows, matrix_rows
from tests.sheets import frame_of, ods, workbook, xls
from vcplan_pymoo import InputError
from vcplan_pymoo.results.inspection import account
from vcplan_pymoo.tables import limits

TRANSPOSED = np.transpose(TRIPS).tolist()
CHINESE = ["北门", "体育场", "博物院", "海港"]


def european(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def with_totals(rows, name="Total"):
    body = [[*row, sum(row[1:])] for row in rows[1:]]
    return [[*rows[0], name], *body, [name, *np.sum([row[1:] for row in body], axis=0).tolist()]]


SAVED_AS = {
    "plain": as_text,
    "byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "Excel's Unicode text": lambda rows: as_text(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: as_text(rows).encode("utf-16-be"),
    "Windows-1252": lambda rows: as_text(rows).encode("cp1252"),
    "old Mac line ends": lambda rows: as_text(rows).replace("\n", "\r"),
    "semicolons and decimal commas": lambda rows: as_text(rows, ";", european),
    "a declared separator": lambda rows: "sep=;\n" + as_text(rows, ";"),
    "thousands commas": lambda rows: as_text(rows, number="{:,}".format),
    "thousands spaces": lambda rows: as_text(rows, ";", lambda value: european(value).replace(".", "\u202f")),
    "titles and notes": lambda rows: "Survey, autumn\n\n" + as_text(rows).replace("\n", "\n\n") + "Source: gates\n",
    "notes beside": lambda rows: as_text([rows[0], [*rows[1], "", "checked", 7], *rows[2:]]),
    "indented": lambda rows: as_text([["", *row] for row in rows]),
    "case and spaces": lambda rows: as_text(rows).upper().replace(",", " , ").replace("OLD TOWN", "old-town"),
    "another order": lambda rows: as_text([rows[0], *rows[:0:-1]]),
    "xlsx": lambda rows: workbook(Notes=[["About this file"]], OD=[["Title"], [], *rows]),
    "ods": ods,
    "xls": xls,
    "Parquet": lambda rows: frame_of(rows).to_parquet(),
}


@pytest.mark.parametrize("shape", [matrix_rows, long_rows])
@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(load_files, shape, form):
    assert load_files(SAVED_AS[form](shape())).periods[0].trips.tolist() == TRIPS


@pytest.mark.parametrize(
    "content",
    [
        as_text(with_totals(matrix_rows())),
        as_text(with_totals(matrix_rows(), "Everything")),
        as_text([*with_totals(matrix_rows(), "合计"), [], ["Year", 2024]]),
        as_text(matrix_rows()).replace(",0", ","),
        as_text(matrix_rows(corner="From \\ To")),
        as_text(matrix_rows(trips=TRANSPOSED, corner="destination")),
        as_text(matrix_rows(trips=TRANSPOSED, corner="To/From")),
        "Exit stations,Entry stations->\n" + as_text(matrix_rows(trips=TRANSPOSED, corner="")),
        "Origins in columns\n" + as_text(matrix_rows(trips=TRANSPOSED, corner="")),
        "Trips to work\n" + as_text(matrix_rows(corner="")),
        as_text([*long_rows(), ["Total", "", np.sum(TRIPS)]]),
        as_text([*long_rows(), ["", "", np.sum(TRIPS)]]),
        as_text([row[::-1] for row in long_rows(header=("Entry station", "Exit station", "Passengers"))]),
        as_text(long_rows(header=("进站", "出站", "客流量"))),
        frame_of(matrix_rows()).set_index("origin").to_parquet(),
    ],
    ids=lambda _: "",
)
def test_layouts(load_files, content):
    scenario = load_files(content)
    assert scenario.periods[0].trips.tolist() == TRIPS
    assert account(scenario.periods)["read"] == np.sum(TRIPS)


@pytest.mark.parametrize("shape", [matrix_rows, long_rows])
@pytest.mark.parametrize(("names", "encoding"), [(CHINESE, "gb18030"), (["12", "7", "19", "24"], "utf-8")])
def test_chinese_names_and_numeric_codes(load_files, shape, names, encoding):
    stations = STATIONS_CSV
    for old, new in zip(NAMES, names, strict=True):
        stations = stations.replace(old, new)
    numeric = [float(name) if name.isdigit() else name for name in names]
    for content in (as_text(shape(names)).encode(encoding), workbook(OD=shape(numeric))):
        scenario = load_files(content, stations.encode(encoding))
        assert scenario.line.stations == tuple(names)
        assert scenario.periods[0].trips.tolist() == TRIPS


MATRIX, LONG = as_text(matrix_rows()), as_text(long_rows())
DATED = as_text(
    [["Date", "Hour", *long_rows()[0]]]
    + [[date, hour, *row] for date in ("2025-08-13", "2025-08-14") for hour in (8, 9, 10) for row in long_rows()[1:]]
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATRIX.replace("1340", "-3"), r"od.csv, row 2, column 4 \(Old Town\): expected 0 or more"),
        (LONG.replace("1340", "many"), r"od.csv, row 3, column 3 \(count\): expected a number; found 'many'"),
        (LONG.replace("1340", "NaN"), "expected a number"),
        (LONG.replace("1340", "1,340"), "row 3, column 4.*under no header"),
        (MATRIX.replace("1340", "1,340"), "row 2, column 6.*under no header"),
        (MATRIX.replace("55", "5 5"), "expected a number"),
        (MATRIX + "harbour,1,2,3,0\n", "row 6, column 1.*already has row 5"),
        (MATRIX.rsplit("Harbour", 1)[0], "'Harbour' has a column but no row"),
        (LONG + "Harbour,Old Town,5\n", "also in row 12.*sum-repeats"),
        (LONG + "Harbour,,5\n", "row 13, column 2.*no station"),
        (
            LONG.replace("Old Town,Harbour", '"Old Town,Harbour').replace("Harbour,Old Town", 'Harbour",Old Town'),
            "quote",
        ),
        (LONG.replace("Harbour", "Harbor"), "'Harbour': did you mean 'Harbor'"),
        ("Destination by origin\n" + as_text(matrix_rows(corner="")), "--rows"),
        (as_text(long_rows(), ";", lambda count: european(int(count))), "may be 1.34 or 1340.*--decimal"),
        (DATED, "2 dates.*--where"),
        (as_text([[*row, row[2] if place else "pax"] for place, row in enumerate(long_rows())]), "--count-column"),
        (workbook(Weekday=matrix_rows(), Sunday=matrix_rows()), "'Weekday', 'Sunday'.*--sheet"),
        (workbook(OD=[*long_rows()[:-1], ["Harbour", "Old Town", "#N/A"]]), "row 12, column 3.*#N/A"),
        (workbook(OD=[*long_rows()[:-1], ["Harbour", "Old Town", "=350*2"]]), "never calculated"),
        ("откуда,куда,число\nСевер,Порт,5\n".encode("cp1251"), "--encoding"),
        (b"PK\x03\x04broken", "workbook"),
        (b"PAR1broken", "Parquet"),
        (bytes(range(256)), "not a text table"),
        ("\n\n", "empty"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_faults_and_doubts_are_named(load_files, content, message):
    with pytest.raises(InputError, match=message):
        load_files(content)


@pytest.mark.parametrize(
    ("content", "keys", "factor"),
    [
        (as_text(matrix_rows(trips=TRANSPOSED, corner="")), {"rows": "destinations"}, 1),
        (workbook(Weekday=long_rows(), Sunday=long_rows()[:-1]), {"sheet": "weekday"}, 1),
        (as_text(long_rows(header=("von", "nach", "x"))), {"origin_column": "von", "destination_column": "nach"}, 1),
        (LONG + LONG, {"sum_repeats": True}, 2),
        (DATED, {"where": {"date": "2025-08-13", "Hour": "09:00"}}, 1),
        (DATED, {"where": {"Date": "2025-08-14", "Hour": "9..10"}}, 2),
        (DATED, {"hours": 6}, 3),
        (MATRIX, {"scale": 0.5}, 0.5),
    ],
    ids=lambda _: "",
)
def test_options_settle_the_doubts(load_files, content, keys, factor):
    np.testing.assert_array_equal(load_files(content, **keys).periods[0].trips, factor * np.array(TRIPS))


def test_a_named_decimal_mark_settles_thousands(load_files):
    content = as_text(long_rows(), ";", lambda count: european(int(count)))
    assert load_files(content, decimal=",").periods[0].trips[0, 2] == 1340


def test_hours_come_from_the_file_or_are_asked_for(load_files):
    unset = {"demand.hours": None}
    assert load_files(DATED, overrides=unset, where={"Date": "2025-08-13", "Hour": "8,9"}).periods[0].hours == 2
    with pytest.raises(InputError, match="--hours"):
        load_files(LONG, overrides=unset)
    with pytest.raises(InputError, match=r"Hour = '11'.*'8', '9', '10'"):
        load_files(DATED, where={"Hour": 11})


def test_every_trip_is_accounted_for(load_files, tmp_path):
    content = (
        LONG.replace("Harbour", "Port") + "Port,Port,9\nZoo,North Gate,20\nMall,Port,30\nZoo,Old Town,4\nZoo,Mall,2\n"
    )
    aliases = tmp_path / "aliases.csv"
    aliases.write_text("name,station\nPort,Harbour\n")
    parts = account(load_files(content, aliases="aliases.csv").periods)
    assert parts == {"read": np.sum(TRIPS) + 65, "kept": np.sum(TRIPS), "moved": 0, "same_station": 9, "off_line": 56}

    aliases.write_text("name,station\nPort,Harbour\nMall,Café Noël\n*,Old Town\n", encoding="utf-8")
    scenario = load_files(content, aliases="aliases.csv")
    assert account(scenario.periods) == parts | {"moved": 52, "off_line": 4}
    added = scenario.periods[0].trips - TRIPS
    assert (added[2, 0], added[1, 3], added[2, 1]) == (20, 30, 2)

    aliases.write_text("name,station\nPort,Harbor\n")
    with pytest.raises(InputError, match=r"aliases.csv, row 2.*Did you mean 'Harbour'"):
        load_files(content, aliases="aliases.csv")


def test_a_missing_station_can_be_allowed(load_files):
    scenario = load_files(LONG.replace("Harbour", "Elsewhere"), allow_missing=True)
    assert not scenario.periods[0].trips[3].any()
    assert "no trips were found for 'Harbour'" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("limit", "content"),
    [("MOST_BYTES", MATRIX), ("MOST_CELLS", MATRIX), ("MOST_UNPACKED_BYTES", workbook(OD=long_rows()))],
    ids=lambda _: "",
)
def test_limits(load_files, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 20)
    with pytest.raises(InputError, match="past the limit"):
        load_files(content)


def test_a_matrix_in_which_only_some_stations_have_numbers_for_names(load_files):
    names = ["North Gate", "Park", "Old Town", "Harbour", "Depot", "12", "2"]
    stations = "station,km_to_next\n" + "".join(f"{name},1\n" for name in names[:-1]) + "2,\n"
    trips = (np.arange(49).reshape(7, 7) + 100) * (1 - np.eye(7, dtype=int))
    header, *rows = matrix_rows(names, trips.tolist())
    scenario = load_files(as_text([header, *rows[::-1]]), stations)
    assert scenario.periods[0].trips.tolist() == trips.tolist()
    assert not any("only one side" in warning for warning in scenario.warnings)

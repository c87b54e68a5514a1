"""Input past a limit is refused before the work that it would cause, and input just within one is read."""

import io
import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from tests import sheets
from vcplan_pymoo import InputError, init, load_scenario, solve
from vcplan_pymoo.exact.reach import is_enumerable
from vcplan_pymoo.model.track import size
from vcplan_pymoo.readers.demand import matrix
from vcplan_pymoo.readers.demand.placement import Placement
from vcplan_pymoo.tables import limits, sheet_extent, text_table, workbook
from vcplan_pymoo.tables.opening import read_grid
from vcplan_pymoo.tables.options import FileOptions


def never(*_, **__):
    raise AssertionError("The refusal should have come before this.")


def stations_file(folder, count, turnbacks):
    rows = [
        f"S{n},{'1,60' if n < count - 1 else ','},30,{90 if n < turnbacks - 1 or n == count - 1 else ''}"
        for n in range(count)
    ]
    (path := folder / "stations.csv").write_text(
        "\n".join(["station,km_to_next,run_s_to_next,dwell_s,turnback_s", *rows])
    )
    return path


def without_demand(folder, stations, turnbacks, periods, dates=1, model=""):
    stations_file(folder, stations, turnbacks)
    tables = (f'[[periods]]\nname = "p{n}"\nhours = 1\nfile = {["absent.csv"] * dates}\n' for n in range(periods))
    (folder / "scenario.toml").write_text(f"[model]\n{model}\n" + "".join(tables))
    return folder


def grid_of(folder, content):
    (path := folder / "table").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_grid(path, FileOptions(), None, lambda grid: 1)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ((119, 119, 288), "7,021 pairs of turn-back stations × 288 periods is past"),
        ((118, 118, 288), "absent.csv: cannot read"),
        ((118, 118, 145, 2), "6,903 pairs of turn-back stations × 145 periods × 2 dates is past"),
        ((500, 2, 121, 2), "500 × 500 stations × 121 periods × 2 dates and their mean is past"),
        ((500, 2, 120, 2), "absent.csv: cannot read"),
        ((119, 119, 288, 1, "max_routes = 2"), "absent.csv: cannot read"),
        ((201, 201, 1, 1, "max_routes = 2"), "more than 20,000 routes"),
    ],
)
def test_a_scenarios_size_is_checked_before_its_demand_is_opened(tmp_path, shape, message):
    with pytest.raises(InputError, match=message):
        load_scenario(without_demand(tmp_path, *shape))


def test_init_checks_the_settings_before_it_opens_the_demand(tmp_path):
    with pytest.raises(InputError, match="max_cars"):
        init(
            tmp_path / "new",
            stations=stations_file(tmp_path, 3, 2),
            demand="absent.csv",
            overrides={"fleet.max_cars": 25},
        )


def test_init_counts_periods_and_dates_before_it_makes_their_matrices(tmp_path, monkeypatch):
    monkeypatch.setattr(size, "MOST_DEMAND_CELLS", 3 * 3 * 2 * 3 - 1)
    monkeypatch.setattr(Placement, "period", never)
    rows = [
        f"{day},{band},S{n},S{(n + 1) % 3},{n + 7}" for day in ("Mon", "Tue") for band in ("am", "pm") for n in range(3)
    ]
    (demand := tmp_path / "od.csv").write_text("\n".join(["day,band,origin,destination,trips", *rows]))
    with pytest.raises(InputError, match="3 × 3 stations × 2 periods × 2 dates and their mean"):
        init(tmp_path / "new", stations=stations_file(tmp_path, 3, 2), demand=demand, by="band", dates="day", hours=1)


def test_a_matrix_is_limited_by_the_counts_that_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(matrix, "MOST_COUNTS", 9)
    rows = [f"{hour},S{n},{n + 10},{hour},30" for hour in (7, 8) for n in range(3)]
    (demand := tmp_path / "od.csv").write_text("\n".join(["hour,origin,S0,S1,S2", *rows]))
    given = {"stations": stations_file(tmp_path, 3, 2), "demand": demand}
    with pytest.raises(InputError, match="6 rows × 3 columns is past the limit of 9 counts"):
        init(tmp_path / "both", by="hour", **given)
    assert init(tmp_path / "one", where={"hour": 8}, **given).periods[0].trips.sum() == 11 + 12 + 2 * 8 + 2 * 30


def test_a_network_with_too_many_journeys_opens_but_is_not_planned(monkeypatch):
    monkeypatch.setattr(size, "MOST_JOURNEY_CELLS", 10)
    scenario = load_scenario("fork")
    with pytest.raises(InputError, match=r"past the limit of 0 for route plans.*Merge periods"):
        solve(scenario)


@pytest.mark.parametrize("first_row", ["a,b,c", '"a",b,c'])
def test_text_is_measured_before_it_is_parsed(tmp_path, monkeypatch, first_row):
    monkeypatch.setattr(text_table, "_GrowingColumn", never)
    with pytest.raises(InputError, match="80,001 rows × 5,000 columns"):
        grid_of(tmp_path, first_row + "\n1,2,3" * 4 + "\n" * 79_996 + "," * 4999)


def test_commas_and_line_breaks_within_quotes_do_not_count(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 9)
    grid = grid_of(tmp_path, 'a,b,c\n"1,2,3,4",5,6\n"7\n\n8",9,10\n')
    assert grid.head == [["a", "b", "c"], ["1,2,3,4", "5", "6"], ["7 8", "9", "10"]]


def test_cells_keep_their_rows_across_empty_batches_and_ever_more_values(tmp_path):
    rows = [
        [str(n), str(n % 7), "x" * (n in (3, 69_000))] if n % 3000 < 2900 or n < 9000 else [] for n in range(70_000)
    ]
    rows[1000:2500] = [[]] * 1500
    grid = grid_of(tmp_path, "".join(",".join(cells).rstrip(",") + "\n" for cells in rows))
    for place, column in enumerate(grid.columns):
        assert [column.values[code] for code in column.codes.tolist()] == [(row or [""] * 3)[place] for row in rows]
    assert len(grid.columns) == 3


class Unloadable:
    """A workbook whose sheets must not be loaded."""

    sheet_names, get_sheet_by_name = ("OD",), never

    @classmethod
    def from_filelike(cls, stream):
        assert b"opendocument" not in stream.getvalue(), "Opening an ods file loads its sheets."
        return cls()


@pytest.mark.parametrize("write", [sheets.xlsx, sheets.xlsb, sheets.ods])
def test_a_sheet_is_measured_before_it_is_loaded(tmp_path, monkeypatch, write):
    rows = [[""] * 28 for _ in range(10)]
    rows[2][1:3], rows[4][27], rows[9][1] = ["a", 1.5], "note", sheets.ERROR
    content = write([[cell or None for cell in row] for row in rows] if write is sheets.xlsx else rows)
    monkeypatch.setattr(sheet_extent, "BLOCK", 37)
    monkeypatch.setattr(workbook, "ROWS_PER_BATCH", 3)
    monkeypatch.setattr(limits, "MOST_SHEET_CELLS", 280)
    assert grid_of(tmp_path, content).head == [list(map(str, row)) for row in rows]
    monkeypatch.setattr(limits, "MOST_SHEET_CELLS", 279)
    monkeypatch.setattr(workbook, "CalamineWorkbook", Unloadable)
    with pytest.raises(InputError, match=r"sheet 'OD': 10 rows × 28 columns .* reaches to AB5 and B10\."):
        grid_of(tmp_path, content)


def test_a_cell_with_only_a_format_does_not_stretch_a_sheet():
    cells = b'<x:c s="1" r="B2"><x:v>1</x:v></x:c><c r="XFD9" s="1"/><c r="A1048576" s="1"></c></row>'
    assert sheet_extent.xlsx_extent(io.BytesIO(cells)).shape == (2, 2)


def npy_header():
    header = b"{'descr': '<f8', 'fortran_order': False, 'shape': (10001, 4000)}\n"
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(header)) + header


def empty_sparse(save):
    save(stream := io.BytesIO(), scipy.sparse.csc_matrix((10_001, 4000)))
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        npy_header,
        lambda: sheets.zipped(**{"a.npy": npy_header(), "b.npy": npy_header()}),
        lambda: b"%%MatrixMarket matrix array real general\n10001 4000\n",
        lambda: empty_sparse(lambda stream, array: scipy.io.savemat(stream, {"od": array})),
        lambda: empty_sparse(scipy.sparse.save_npz),
    ],
    ids=["npy", "npz", "Matrix Market", "MATLAB", "sparse npz"],
)
def test_an_array_is_measured_by_its_header(tmp_path, content):
    with pytest.raises(InputError, match="10,001 rows × 4,000 columns is past the limit"):
        grid_of(tmp_path, content())


def test_an_array_keeps_its_values(tmp_path):
    np.save(stream := io.BytesIO(), np.array([[1, 2.5], [np.nan, 1e6]], ">f4"))
    assert grid_of(tmp_path, stream.getvalue()).head == [["1", "2.5"], ["", "1000000"]]


def test_a_day_with_too_many_options_for_one_pair_is_refused_by_the_exact_solver():
    many = {"fleet.min_cars": 1, "fleet.max_cars": 24, "limits.min_full_per_hour": 1}
    many |= {"limits.max_departures_per_hour": 120, "model.fixed_turnbacks": [1]}
    day = load_scenario("synthetic-day", many)
    assert is_enumerable(day)
    with pytest.raises(InputError, match=r"would hold [\d,]+ choices .* at once, past its limit of 5,000,000\. Search"):
        solve(day.with_settings({"limits.max_length_changes": 4}))

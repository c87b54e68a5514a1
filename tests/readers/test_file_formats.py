"""Compressed files, modelling tools' matrices, and code pages."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from tests.builders import NAMES, TRIPS, as_text, long_rows, matrix_rows
from tests.sheets import ERROR, frame_of, xlsx, zipped
from vcplan_pymoo import InputError
from vcplan_pymoo.tables import limits

NUMBERS = ["1", "2", "3", "4"]
LONG = as_text(long_rows(NUMBERS)).encode()
ARRAY = np.array(TRIPS)
VISUM_O = "$OMR;D3\n* Mode\n4\n* From To\n7.00 8.30\n* Factor\n1.00\n" + as_text(long_rows(NUMBERS)[1:], " ")
VISUM_V = "$V;D3\n* From To\n7.00 8.30\n* Factor\n0.5\n* Zones\n4\n4 3 2 1\n" + "".join(
    f"* Zone\n{2 * row[3]} {2 * row[2]}\n{2 * row[1]} {2 * row[0]}\n" for row in TRIPS[::-1]
)


def saved(write, *arguments, **named):
    buffer = io.BytesIO()
    write(buffer, *arguments, **named)
    return buffer.getvalue()


FORMATS = {
    "gzip": gzip.compress(LONG),
    "bzip2": bz2.compress(LONG),
    "xz": lzma.compress(LONG),
    "gzip of Parquet": gzip.compress(frame_of(long_rows(NUMBERS)).to_parquet()),
    "zip with a note": zipped(**{"README.txt": "Counts of trips", "data/od.csv": LONG, "__MACOSX/._od.csv": b"\0\5"}),
    "zip of a workbook": zipped(**{"od.xlsx": xlsx(matrix_rows(NUMBERS))}),
    "MATLAB": saved(scipy.io.savemat, {"Flow": ARRAY, "title": "peak", "n": 4}),
    "MATLAB, sparse": saved(scipy.io.savemat, {"Flow": scipy.sparse.csc_array(ARRAY)}),
    "npy": saved(np.save, ARRAY),
    "npz": saved(np.savez, od=ARRAY, zones=np.arange(4)),
    "sparse npz": saved(scipy.sparse.save_npz, scipy.sparse.csr_array(ARRAY)),
    "Matrix Market": saved(scipy.io.mmwrite, scipy.sparse.coo_array(ARRAY)),
    "Visum attributes": "$VISION\n* Table: OD pairs\n$ODPAIR:FROMZONENO;TOZONENO;DEMAND\n"
    + as_text(long_rows(NUMBERS)[1:], ";"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_the_format_is_told_from_the_bytes(read, name):
    assert read(FORMATS[name], NUMBERS, hours=1).periods[0].trips.tolist() == TRIPS


@pytest.mark.parametrize("content", [VISUM_O + '$NAMES\n1 "North"\n', VISUM_V], ids=["O", "V"])
def test_a_visum_matrix_gives_its_own_time(read, content):
    scenario = read(content, NUMBERS)
    (period,) = scenario.periods
    assert (period.trips.tolist(), period.hours, period.start_h) == (TRIPS, 1.5, 7)
    assert "Visum" in scenario.readings[1].notes[0]


@pytest.mark.parametrize(
    ("content", "sheet"),
    [
        (zipped(**{"am.csv": LONG.replace(b"120", b"9"), "pm.csv": LONG}), "pm.csv"),
        (saved(np.savez, am=ARRAY.T, pm=ARRAY), "pm"),
    ],
    ids=["zip", "npz"],
)
def test_one_of_several_tables_is_chosen_like_a_sheet(read, content, sheet):
    with pytest.raises(InputError, match=r"'am.*'pm.*--sheet"):
        read(content, NUMBERS, hours=1)
    assert read(content, NUMBERS, hours=1, sheet=sheet).periods[0].trips.tolist() == TRIPS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "an OMX or other HDF5 file"),
        (b"MATLAB 7.3 MAT-file" + bytes(99), "MATLAB 7.3.*-v7"),
        (b"\x03\x00$BI" + bytes(99), "binary Visum matrix"),
        ("$E;D3\n* From To\n0 1\n", r"Visum matrix in the format \$E"),
        (VISUM_O + "1 2\n", "line 19: these numbers do not fit"),
        (VISUM_V[:-9], "ends too soon"),
        (gzip.compress(LONG)[:-20], "cannot unpack"),
        (FORMATS["MATLAB"][:150], "cannot open it as a MATLAB file"),
        (saved(np.save, np.ones((2, 4, 4))), "2 × 4 × 4 numbers"),
        (saved(np.save, np.array([{}], dtype=object)), "cannot open it as a NumPy file"),
        (saved(np.save, np.ones((6, 6))), "6 rows × 6 columns.*4 × 4"),
    ],
    ids=lambda _: "",
)
def test_a_file_that_cannot_be_read_is_named_for_what_it_is(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, NUMBERS, hours=1)


def test_a_visum_matrix_names_its_zones(read):
    names = "".join(f'{number} "{name}"\n' for number, name in enumerate(NAMES, 1))
    assert read(f"{VISUM_V}$NAMES\n{names}").periods[0].trips.tolist() == TRIPS


def test_a_compressed_file_is_held_to_the_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 50)
    with pytest.raises(InputError, match="past the limit"):
        read(FORMATS["gzip"], NUMBERS, hours=1)


@pytest.mark.parametrize(
    "change", [(r'<c (r="C3") (t="e")', r"<c \2 \1"), (r' r="\w+"', "")], ids=["order", "no places"]
)
def test_an_error_cell_is_found_however_the_sheet_is_written(read, change):
    rows = long_rows()
    rows[2][2] = ERROR
    with zipfile.ZipFile(io.BytesIO(xlsx(rows))) as book:
        members = {name: book.read(name).decode() for name in book.namelist()}
    members["xl/worksheets/sheet1.xml"], changed = re.subn(*change, members["xl/worksheets/sheet1.xml"])
    assert changed
    with pytest.raises(InputError, match=r"row 3, column 3.*#DIV/0!"):
        read(zipped(**members), hours=1)


KOREAN, RUSSIAN = ["서울역", "시청", "종각", "동대문"], ["Парк", "Порт", "Университет", "Вокзал"]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (KOREAN, "cp949"),
        (RUSSIAN, "cp1251"),
        (["東京", "新宿", "渋谷", "品川"], "euc_jp"),
        (["臺北", "西門", "龍山寺", "板橋"], "cp950"),
    ],
)
def test_the_lines_names_tell_the_demands_encoding(read, names, encoding):
    assert read(as_text(long_rows(names)).encode(encoding), names, hours=1).periods[0].trips.tolist() == TRIPS


def test_a_station_table_is_not_garbled(load_files):
    def load(names, encoding):
        stations = as_text([["station", "km_to_next"], *zip(names, [1, 1, 1, ""], strict=True)])
        return load_files(as_text(long_rows(names)).encode(encoding), stations.encode(encoding))

    assert load(KOREAN, "cp949").line.stations == tuple(KOREAN)
    for names, encoding in (
        (["Парк", "Порт", "Вокзал", "Озёрки"], "cp1251"),
        (["とうきょう", "新宿", "渋谷", "品川"], "euc_jp"),
    ):
        with pytest.raises(InputError, match="encoding is unclear"):
            load(names, encoding)

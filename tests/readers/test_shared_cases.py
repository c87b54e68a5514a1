"""The tables in ../shared/cases/demand and line, with the results that they ask for."""

import shlex
from pathlib import Path

import pytest

CASES = Path(__file__).parents[3] / "shared" / "cases"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="../shared/cases is absent; other tests cover each kind")
USUAL = (1475, 1, 585)
DEMAND = {
    "all-stations-total-moved/od.csv --hours 1 --aliases aliases.csv": (2000, 1, 600),
    "band-start-end-columns/start-end-hours-where.csv --where start_hour=7": (1475, 3, 195),
    "band-start-end-columns/start-end-hours.csv --by start_hour": (4425, 12, 195),
    "band-start-end-columns/start-end-cols2.csv --by start_time": (7375, 11, 585),
    "banded-table-taken-for-matrix/od.csv --bands --hours 3": (1616, 18, 125 / 3),
    "banded-*/od.csv --origin-column origin --destination-column destination --count-column am --hours 1": (
        334,
        1,
        111,
    ),
    "code-and-name-headers/*.xlsx --hours 1": USUAL,
    "common-headers-unknown/ent-ext.csv --hours 1": (640, 1, 276),
    "common-headers-unknown/od.att --hours 1 --stations numbers.csv": (640, 1, 276),
    "common-headers-unknown/zh.csv --where 時段=8 --stations stations-zh.csv": (640, 1, 276),
    "compressed-csv/*.csv.* --hours 1": USUAL,
    "corner-half-understood/mat-*.csv --hours 1": USUAL,
    "excel-time-drift/*.xlsx --by time": (4425, 3, 585),
    "half-hour-index/b15*.csv --by quarter_hour": (5900, 1, 2340),
    "half-hour-index/b30*.csv": (5900, 2, 1170),
    "headerless-long-table/OD.giv --hours 1": (72, 1, 21),
    "id-number-as-count/card*.csv --sum-repeats --hours 1": USUAL,
    "korean-as-gb18030/enc*.csv --hours 1": USUAL,
    "merged-count-header/merged-trips-over-ticket.xlsx --hours 1": USUAL,
    "merged-count-header/merged-band-over-ticket.xlsx --bands": (2950, 2, 585),
    "merged-count-header/merged-trips-over-bands.xlsx --bands --hours 1": (4425, 2, 1170),
    "merged-filter-column/*hour*.xlsx --where Hour=8": USUAL,
    "merged-filter-column/*date*.xlsx --where Date=2025-08-13": USUAL,
    "modeller-formats/od.* --hours 1": (640, 1, 276),
    "month-total-as-one-hour/od.csv --where DAY_TYPE=WEEKDAY --where TIME_PER_HOUR=8": (42000, 21, 600),
    "name-affixes/zh.csv --hours 1 --stations stations-zh.csv": (640, 1, 276),
    "name-affixes/coded.csv --hours 1": (640, 1, 276),
    "smart-card-seconds/card*.csv --sum-repeats": USUAL,
    "suppressed-and-x-diagonal/diag-x.csv --hours 1": USUAL,
    "suppressed-and-x-diagonal/sup-lt5.csv --hours 1 --suppressed 0": (1415, 1, 585),
    "tap-records/taps.csv --hours 1 --stations numbers.csv": (20, 1, 6),
    "tap-records/trips.csv --hours 1 --sum-repeats": (20, 1, 6),
    "unlabelled-matrix/od.csv --hours 1": (589, 1, 184),
    "unlabelled-matrix/small.csv --hours 1": (89, 1, 29),
    "unlabelled-matrix/small.csv --hours 1 --allow-missing": (89, 1, 29),
    "where-hour-on-fine-times/b15*.csv --where time=8": (11800, 1, 4680),
    "where-hour-on-fine-times/card*.csv --sum-repeats --where tap_in_time=8 --hours 1": USUAL,
    "where-hour-on-fine-times/b30*.csv --where time=08:00-09:00": (11800, 1, 4680),
}


@pytest.fixture
def each_file(vcplan, tmp_path, monkeypatch):
    def run(kind, case, flag):
        pattern, *flags = shlex.split(case)
        files = sorted((CASES / kind).glob(pattern))
        assert files
        monkeypatch.chdir(files[0].parent)
        flags += ["--stations", "stations.csv"] * ("--stations" not in [flag, *flags])
        return [vcplan("init", tmp_path / file.name, flag, file.name, *flags, "--json").json for file in files]

    return run


@pytest.mark.parametrize("case", DEMAND)
def test_trips_hours_and_peak(each_file, case):
    for found in each_file("demand", case, "--demand"):
        assert (found["trips"], found["hours"], found["peak_flow"]) == pytest.approx(DEMAND[case])
        assert DEMAND[case] != USUAL or found["peak_section"] == [2, 3]


def test_refusals_and_warnings(each_file):
    assert all("#" in found["error"] for found in each_file("demand", "error-cell*/od* --hours 1", "--demand"))
    assert "one direction" in each_file("demand", "triangle*/upper.csv --hours 1", "--demand")[0]["warnings"][0]
    assert each_file("demand", "korean*/enc* --hours 1", "--demand")[0]["station_names"][0] == "서울역"
    for case in ("network-link*/links.csv", "network-station*/network.csv"):
        assert "2 lines" in each_file("line", case, "--stations")[0]["error"]


@pytest.mark.parametrize(
    ("case", "stations", "km"),
    [
        ("long-name*/Stop.giv --sections sections.csv", 3, 2.1),
        ("network-link*/links.csv --line Amber", 4, 3.6),
        ("network-link*/stations.csv --sections links.csv", 4, 3.6),
        ("network-station*/network.csv --line Amber", 4, 3.6),
        ("network-station*/amber.csv", 4, 3.6),
    ],
)
def test_lines(each_file, case, stations, km):
    (found,) = each_file("line", case, "--stations")
    assert (found["stations"], found["length_km"]) == (stations, pytest.approx(km))
    assert "links" not in case or found["cycle_s"] == 19 * 60

import numpy as np
import pytest

from tests.builders import NAMES, STATIONS_CSV, as_text, matrix_rows
from vcplan_pymoo import InputError

DEMAND = as_text(matrix_rows())
KM, RUN_S = [1.125, 2.25, 1.5], [100, 160, 120]


def table(header, *columns, delimiter=","):
    return as_text([header, *zip(NAMES, *columns, strict=True)], delimiter)


@pytest.mark.parametrize(
    "content",
    [
        STATIONS_CSV.replace(",", ";").replace(".", ",").encode("cp1252"),
        STATIONS_CSV.replace(",", "\t").encode("utf-16"),
        "Line 1: stations and run times\n\n" + STATIONS_CSV + "Total,4.875,380,135,,\n\nSurveyed in May\n",
        STATIONS_CSV.replace("35,,", "35,20000000,"),
        STATIONS_CSV.replace("35,,", '35,"20,000,000",'),
        STATIONS_CSV.replace(
            "station,km_to_next,run_s_to_next,dwell_s,turnback_s,tail_km",
            "站名,站间距/km,运行时间/s,停站时间/s,折返时间/s,折返线长度/km",
        ),
    ],
    ids=lambda _: "",
)
def test_the_station_table_as_people_save_it(load_files, content):
    line = load_files(DEMAND, content).line
    assert line.stations == tuple(NAMES)
    assert (line.km_to_next.tolist(), line.run_s_to_next.tolist(), line.dwell_s.tolist()) == (
        KM,
        RUN_S,
        [30, 40, 35, 30],
    )
    np.testing.assert_array_equal(line.turnback_s, [90, 100, np.nan, 90])


@pytest.mark.parametrize(
    "content",
    [
        table(["Station", "Distance to next (m)"], [1125, 2250, 1500, ""]),
        table(["Stop name", "Length (km)"], ["", *KM]),
        table(["Station", "Chainage km"], [10, 11.125, 13.375, 14.875]),
        "seq,station,km_to_next\n3,Old Town,1.5\n1,North Gate,1.125\n4,Harbour,\n2,Café Noël,2.25\n",
    ],
    ids=lambda _: "",
)
def test_lengths_in_other_forms_and_what_is_assumed(load_files, content):
    scenario = load_files(DEMAND, content)
    assert scenario.line.stations == tuple(NAMES)
    assert scenario.line.km_to_next == pytest.approx(KM)
    assert scenario.line.turnbacks.tolist() == [0, 3]
    assert {text.split()[2] for text in scenario.warnings if text.startswith("Assumed")} >= {
        "run",
        "dwell",
        "turn-back",
        "tail",
    }


def test_sections_in_a_table_of_their_own(load_files, tmp_path):
    stations = table(["车站名称", "是否可折返"], "是否是是")
    rows = [[f"{a}->{b}", run, km] for a, b, run, km in zip(NAMES, NAMES[1:], RUN_S, KM, strict=False)]
    sections = tmp_path / "sections.csv"
    sections.write_text(as_text([["区间", "区间运行时间/s", "站间距/km"], *rows[::-1]]), encoding="utf-8")
    line = load_files(DEMAND, stations, {"line.sections": "sections.csv"}).line
    assert (line.km_to_next.tolist(), line.run_s_to_next.tolist(), line.turnbacks.tolist()) == (KM, RUN_S, [0, 2, 3])
    sections.write_text("from,to,km\nNorth Gate,Café Noël,1\nOld Town,Harbour,2\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"sections.csv: no row gives the length from 'Café Noël' to 'Old Town'"):
        load_files(DEMAND, stations, {"line.sections": "sections.csv"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (STATIONS_CSV.replace("2.250", ""), r"stations.csv, row 3, column 2 \(km_to_next\): km_to_next is missing"),
        (STATIONS_CSV.replace("2.250", "0"), "above 0"),
        (STATIONS_CSV.replace("2.250", "2250"), "metres"),
        (STATIONS_CSV.replace("2.250", "2,250"), "under no header"),
        (STATIONS_CSV.replace("160,40", "160,"), "row 3, column 4.*missing"),
        (STATIONS_CSV.replace("Old Town", "north gate"), "row 4, column 1.*already in row 2"),
        (STATIONS_CSV.replace(",,30,90,0.4", ",,30,,"), "row 5, column 5.*terminus"),
        (STATIONS_CSV.replace("Harbour,,,30,90,0.4\n", ""), "missing terminus"),
        (STATIONS_CSV.replace("dwell_s", "dwel_s"), "Did you mean 'dwell_s'"),
        (table(["station", "km"], [0, 1.1, 3.4, 4.9]), "cumulative"),
        ("station,km_to_next\n" + "".join(f"S{number},1\n" for number in range(600)), "2 to 500 stations"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_name_the_place(load_files, content, message):
    with pytest.raises(InputError, match=message):
        load_files(DEMAND, content)

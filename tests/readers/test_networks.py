"""Station tables as operators publish them: whole networks, links, and headings of their own."""

from pathlib import Path

import pytest

from vcplan_pymoo import InputError, init, load_scenario

AMBER, KM = ("Alder", "Birch", "Cedar", "Dogwood"), [1.2, 0.9, 1.5]
NETWORK = """Station ID,Station Name,Dist. From First Station(km),Metro Line,Opened
1,Cedar,2.1,Amber line,2004
2,Pine,0,Teal line,2010
3,Alder,0,Amber line,2004
4,Cedar,0.8,Teal line,2010
5,Dogwood,3.6,Amber line,2006
6,Birch,1.2,Amber line,2004
"""
LINKS = """Line,Station from (A),Station to (B),Distance (Kms),Running Time (Mins),Peak Running Time (Mins)
Teal,Pine,Cedar,0.8,2,3
Teal,Cedar,Birch,0.95,2,3
Amber,Birch,Cedar,0.9,2,3
Amber,Dogwood,Cedar,1.4,2,3
Amber,Alder,Birch,1.2,2,3
Amber,Cedar,Dogwood,1.6,3,4
"""
NAMES_ALONE = "station\n" + "\n".join(AMBER)


@pytest.fixture
def line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(stations, sections=None, **options):
        for name, text in (("stations.csv", stations), ("sections.csv", sections or "")):
            Path(name).write_text(text, encoding="utf-8")
        return init("line", stations="stations.csv", sections=sections and "sections.csv", force=True, **options)

    return run


@pytest.mark.parametrize(
    ("stations", "sections", "name"),
    [
        (NETWORK, None, "amber"),
        (NETWORK.replace("Metro Line", "Ligne"), None, "Amber line"),
        (LINKS, None, "Amber"),
        ("Station,Distance to Dogwood (km)\nAlder,3.6\nBirch,2.4\nCedar,1.5\nDogwood,0\n", None, None),
        (
            "Station,Platform length (m),Chainage\n"
            "Alder,140,K0+420\nBirch,140,K1+620\nCedar,160,K2+520\nDogwood,,K4+020\n",
            None,
            None,
        ),
        ("Station,km from previous\nAlder,0\nBirch,1.2\nCedar,0.9\nDogwood,1.5\nLine length,3.6\n", None, None),
        ("Station,km from previous\nAlder,0\nBirch,1.2\nCedar,0.9\nDogwood,1.5\nAverage,1.2\n", None, None),
        (NAMES_ALONE, LINKS, None),
        (NAMES_ALONE, LINKS, "Amber"),
        (NAMES_ALONE, "from,to,km\nPine,Cedar,1\nAlder,Birch,1.2\nBirch,Cedar,0.9\nCedar,Dogwood,1.5\n", None),
        ("station1,station2,distance (m)\nBirch,Cedar,900\nAlder,Birch,1200\nDogwood,Cedar,1500\n", None, None),
        ("station,next station,km\nAlder,Birch,1.2\nBirch,Cedar,0.9\nCedar,Dogwood,1.5\nDogwood,,\n", None, None),
        ("name,lines,chainage km\nAlder,A,0\nPine,T,9\nBirch,A,1.2\nCedar,T / A,2.1\nDogwood,A,3.6\n", None, "A"),
        (
            "호선,역명,역간거리(km),누계(km)\n1,Alder,0,0\n1,Birch,1.2,1.2\n1,Cedar,0.9,2.1\n1,Dogwood,1.5,3.6\n",
            None,
            None,
        ),
        (
            "# stop-id;long-name;short-name\n1;Alder;A\n2;Birch;B\n3;Cedar;C\n4;Dogwood;D\n",
            "from,to,km\nA,B,1.2\nB,C,.9\n3,4,1.5\n",
            None,
        ),
    ],
    ids=lambda _: "",
)
def test_one_line_in_running_order(line, stations, sections, name):
    found = line(stations, sections, line=name).line
    assert (found.stations, found.km_to_next.tolist()) == (AMBER, pytest.approx(KM))


def test_links_give_mean_run_times_and_are_accounted_for(line):
    scenario = line(LINKS, line="Amber")
    assert scenario.line.run_s_to_next.tolist() == [120, 120, 150]
    assert scenario.readings[0].rows == {"kept": 4, "of other lines": 2}
    assert scenario.readings[0].columns["ignored"] == ["Peak Running Time (Mins)"]


def test_a_scenario_can_name_its_line(tmp_path):
    (tmp_path / "stations.csv").write_text(NETWORK)
    (tmp_path / "od.csv").write_text("from,to,trips\nPine,Cedar,5\n")
    (tmp_path / "scenario.toml").write_text('[line]\nname = "Teal"\n[demand]\nfile = "od.csv"\nhours = 1\n')
    assert load_scenario(tmp_path).line.stations == ("Pine", "Cedar")


def test_a_through_service_over_two_named_lines_still_loads(line):
    scenario = line("line,station,km_to_next\nA,Alder,1.2\nA,Birch,0.9\nB,Cedar,1.5\nB,Dogwood,\n")
    assert scenario.line.stations == AMBER
    assert "2 lines, 'A', 'B', which were read as one" in " ".join(scenario.warnings)


def test_positions_alone_give_straight_lines(line):
    rows = [f"{name},0,{0.008993 * km}\n" for name, km in zip(AMBER, [0, 1.2, 2.1, 3.6], strict=True)]
    scenario = line("name,latitude,longitude\n" + "".join(rows))
    assert scenario.line.km_to_next == pytest.approx(KM, abs=1e-3)
    assert "straight line" in scenario.assumptions["section lengths"]
    with pytest.raises(InputError, match="not in running order"):
        line("name,latitude,longitude\n" + "".join(rows[::2] + rows[1::2]))


@pytest.mark.parametrize(
    ("stations", "name", "message"),
    [
        (NETWORK, None, "2 lines, 'Amber line', 'Teal line'. Choose one with --line"),
        (NETWORK.replace("4,Cedar", "4,Fir"), None, "Choose one with --line"),
        (LINKS, None, "2 lines, 'Teal', 'Amber'"),
        (NETWORK, "Red", "no row is of the line 'Red'. Choose from 'Amber line', 'Teal line'"),
        (LINKS + "Amber,Dogwood,Alder,9,2,2\n", "Amber", "looks like a total or an express"),
        (LINKS + "Amber,Elm,Fir,1,2,2\n", "Amber", "do not join up"),
        (LINKS + "Amber,Alder,Birch,9,2,2\n", "Amber", "row 8.*listed twice"),
    ],
    ids=lambda _: "",
)
def test_what_is_not_one_line_is_refused(line, stations, name, message):
    with pytest.raises(InputError, match=message):
        line(stations, line=name)


@pytest.mark.parametrize("km", [[0, 1, 3, 4, 7, 9], [9, 8, 6, 5, 2, 0]])
def test_lengths_that_only_rise_or_fall_are_measured_from_a_terminus(line, km):
    scenario = line("station,km\n" + "".join(f"S{place},{value}\n" for place, value in enumerate(km)))
    assert scenario.line.km_to_next.tolist() == [1, 2, 1, 3, 2]


def test_minutes_and_seconds_with_a_point(line):
    scenario = line("station,km_to_next,Run time (min.sec)\nA,1,1.35\nB,1,2.3\nC,,\n")
    assert scenario.line.run_s_to_next.tolist() == [95, 150]

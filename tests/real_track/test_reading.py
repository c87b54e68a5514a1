"""Station tables, patterns and trip tables for loops, one-way track and expresses: read rightly, or refused."""

import json
from pathlib import Path

import numpy as np
import pytest

from vcplan_pymoo import InputError, evaluate, load_scenario, make_scenario

HEAD = "station,km_to_next,run_s_to_next,dwell_s,turnback_s"
RING = f"{HEAD}\nAsh,1,100,20,\nBay,2,150,20,\nCove,1.5,120,20,90\nDell,1.2,110,20,\n"
LINE = f"{HEAD}\nAsh,1,100,20,90\nBay,2,150,20,\nCove,1.5,120,20,\nDell,,,20,90\n"
NAMES = ("Ash", "Bay", "Cove", "Dell")
RING_KM = [1, 2, 1.5, 1.2]
RING_S = [100, 150, 120, 110]
DEMAND = "origin,destination,count\nAsh,Dell,100\nDell,Ash,80\nBay,Cove,60\nCove,Bay,40\n"
LOOP = "loop = true\n"


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("demand.csv").write_text(DEMAND)


def with_column(table, heading, *cells):
    return "".join(f"{row},{cell}\n" for row, cell in zip(table.splitlines(), (heading, *cells), strict=True))


def scenario_of(track, more="", **tables):
    for name, text in tables.items():
        Path(f"{name}.csv").write_text(text)
    demand = '[[periods]]\nname = "07:00"\nfile = "demand.csv"\nhours = 1\n'
    Path("scenario.toml").write_text(f'format = 7\nname = "Test"\n{track}\n{demand}{more}')
    return load_scenario("scenario.toml")


def loaded(stations, keys="", more="", **tables):
    return scenario_of(f'[line]\nstations = "stations.csv"\n{keys}', more, stations=stations, **tables)


def with_a_tail(ring, tail, more=""):
    track = f'[[lines]]\nname = "Ring"\nstations = "ring.csv"\n{LOOP}[[lines]]\nname = "Tail"\nstations = "tail.csv"\n'
    Path("demand.csv").write_text(DEMAND + "Elm,Ash,30\nAsh,Elm,30\n")
    return scenario_of(track, more, ring=ring, tail=tail)


def refusal(work, *arguments, **keywords):
    with pytest.raises(InputError) as raised:
        work(*arguments, **keywords)
    return str(raised.value)


def assert_says(message, *parts):
    assert [part for part in parts if part not in message] == [], message


def run_s(scenario, here, there):
    network = scenario.network
    return network.link_run_s[network.link[scenario.stations.index(here), scenario.stations.index(there)]]


# Loops

LINKS = "from,to,km,run_s\nAsh,Bay,1,100\nCove,Dell,1.5,120\nCove,Bay,2,150\nDell,Ash,1.2,110\n"
ONLY_NAMES = "station\nAsh\nBay\nCove\nDell\n"
SECTIONS = 'sections = "sections.csv"\n'
BY_NUMBER = "section,km,run_s\n1-2,1,100\n2-3,2,150\n3-4,1.5,120\n4-1,1.2,110\n"
FORMS_OF_A_LOOP = {
    "a row a station": (RING, None),
    "the first again": (RING + "Ash,,,20,\n", None),
    "its name alone": (RING + "ASH,,,,\n", None),
    "a note below": (RING + "\nSource: the operator,,,,\n", None),
    "a total below": (RING + "Total,5.7,480,,\n", None),
    "a total of every column": (RING + "Total,5.7,480,80,90\n", None),
    "from previous": (
        "station,km from previous,run time from previous (s)\nAsh,1.2,110\nBay,1,100\nCove,2,150\nDell,1.5,120\n",
        None,
    ),
    "chainage": (
        "station,chainage (km),run_s_to_next\nAsh,0,100\nBay,1,150\nCove,3,120\nDell,4.5,110\nAsh,5.7,\n",
        None,
    ),
    "links": (LINKS, None),
    "sections": (ONLY_NAMES, LINKS),
    "sections, and the first again": (ONLY_NAMES + "Ash\n", LINKS),
    "sections by number": (ONLY_NAMES, BY_NUMBER),
}


@pytest.mark.parametrize(("stations", "sections"), FORMS_OF_A_LOOP.values(), ids=FORMS_OF_A_LOOP)
def test_every_form_of_table_gives_the_same_loop(stations, sections):
    line = (loaded(stations, LOOP + SECTIONS, sections=sections) if sections else loaded(stations, LOOP)).line
    assert (line.loop, line.stations) == (True, NAMES)
    assert list(line.km_to_next) == pytest.approx(RING_KM)
    assert list(line.run_s_to_next) == RING_S


def test_coordinates_alone_give_the_last_section_too():
    line = loaded("station,lat,lon\nAsh,0,0\nBay,0,0.01\nCove,0.02,0.01\nDell,0.02,0\n", LOOP).line
    assert list(line.km_to_next) == pytest.approx([1.112, 2.224, 1.112, 2.224], abs=0.002)


def test_a_value_that_only_the_repeated_row_has_is_not_dropped_in_silence():
    scenario = loaded(RING + "Ash,,,20,120\n", LOOP)
    assert np.isnan(scenario.line.turnback_s[0])
    assert_says(" ".join(scenario.warnings), "stations.csv", "row 6", "'120'", "Give the station's value in row 2")


@pytest.mark.parametrize(
    ("stations", "keys", "parts"),
    [
        (RING, "", ["row 5", "loop = true"]),
        (RING + "Ash,,,20,\n", "", ["row 6", "already in row 2", "loop = true"]),
        (LINE, LOOP, ["row 5", "km_to_next", "Fill in the cell"]),
        (RING.replace("Dell,1.2,110,20,", "Dell,,,,"), LOOP, ["row 5", "km_to_next", "Fill in the cell"]),
        (RING + "Ash,1,100,20,\n", LOOP, ["row 6", "Blank this cell"]),
        (RING + "Bay,1,100,20,\n", LOOP, ["row 6", "already in row 3", "Give each station once"]),
        (f"{HEAD}\nAsh,1,100,20,\nBay,1,100,20,\n", LOOP, ["at least 3 stations"]),
        (f"{HEAD}\nAsh,1,100,20,\nBay,1,100,20,\nAsh,,,,\n", LOOP, ["at least 3 stations"]),
        ("station,chainage (km)\nAsh,0\nBay,1\nCove,3\nDell,4.5\n", LOOP, ["row 5", "Repeat the first station"]),
        (LINKS.replace("Dell,Ash,1.2,110\n", ""), LOOP, ["'Ash'", "'Dell'", "Add the missing link"]),
        (with_column(LINE, "direction", "", "outbond", "", ""), "", ["row 3", "'outbond'", "outbound, inbound"]),
        (with_column(LINE, "run_s_from_next", "", 100, 150, 120), "", ["row 5", "Move the times up"]),
        (with_column(LINE, "run_s_from_next", 100, 0, 120, ""), "", ["row 3", "above 0"]),
        (with_column(LINE, "run_s_from_next", 100, "slow", 120, ""), "", ["row 3", "'slow'"]),
    ],
)
def test_a_faulty_station_table_is_refused_with_the_place_and_the_remedy(stations, keys, parts):
    assert_says(refusal(loaded, stations, keys), "stations.csv", *parts)


def test_a_table_of_sections_must_close_the_loop():
    message = refusal(loaded, ONLY_NAMES, LOOP + SECTIONS, sections=LINKS.replace("Dell,Ash,1.2,110\n", ""))
    assert_says(message, "sections.csv", "from 'Dell' to 'Ash'", "Add one")


def test_a_loop_that_runs_both_ways_cannot_begin_at_a_one_way_station():
    message = refusal(loaded, with_column(RING, "direction", "outbound", "", "", ""), LOOP)
    assert_says(message, "scenario.toml", "'Ash'", "begin the table at another")


# Marks, and run times by direction


def test_the_new_columns_are_read():
    table = with_column(LINE, "Passing", "", "Yes", "no", "")
    table = with_column(table, "Direction", "both", "", "Inbound", "")
    scenario = loaded(with_column(table, "run_s_from_next", 105, "", 125, ""))
    assert list(scenario.line.passing) == [False, True, False, False]
    assert list(scenario.line.direction) == [-1, -1, 1, -1]
    assert list(scenario.line.run_s_from_next) == [105, 150, 125]
    assert_says(" ".join(scenario.warnings), "cannot carry 60 passengers", "'Bay' to 'Cove' (60)")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("direction", ["Northbound"] * 4),
        ("direction", ["Southbound", "Southbound", "Eastbound", ""]),
        ("direction", ["Both", "Both", "Northbound", "Both"]),
        ("direction", ["N", "NE", "E", "E"]),
        ("direction", [0, 0, 1, 1]),
        ("direction", ["outbound"] * 4),
        ("direction", ["inbound", "inbound", "outbound", "outbound"]),
        ("direction", ["terminus", "inbound", "outbound", "terminus"]),
        ("passing", [0, 1200, 900, 0]),
        ("passing", ["no", "planned", "yes", "no"]),
    ],
)
def test_somebody_elses_column_changes_nothing_and_is_named(heading, cells):
    before = loaded(LINE).fingerprint()
    scenario = loaded(with_column(LINE, heading, *cells))
    assert scenario.fingerprint() == before
    assert f"'{heading}' were not used" in " ".join(scenario.warnings)


def test_a_column_of_directions_can_still_pick_the_rows_of_a_line():
    back = "Dell,1.5,120,20,90,inbound\nCove,2,150,20,,inbound\nBay,1,100,20,,inbound\nAsh,,,20,90,inbound\n"
    scenario = loaded(with_column(LINE, "direction", *["outbound"] * 4) + back, 'name = "inbound"\n')
    assert scenario.stations == NAMES[::-1]
    assert not scenario.is_planned_by_trips


def test_the_only_run_times_of_a_table_hold_both_ways():
    scenario = loaded(LINE.replace("run_s_to_next", "Run time from next station (s)"))
    assert list(scenario.line.run_s_to_next) == RING_S[:3]
    assert not scenario.is_planned_by_trips


@pytest.mark.parametrize("as_sections", [False, True])
def test_a_link_gives_its_time_back_whichever_way_it_is_written(as_sections):
    links = with_column(LINKS, "run_s_from_next", 101, "", 151, 111)
    line = (loaded(ONLY_NAMES, LOOP + SECTIONS, sections=links) if as_sections else loaded(links, LOOP)).line
    assert list(line.run_s_to_next) == [100, 151, 120, 110]
    assert list(line.run_s_from_next) == [101, 150, 120, 111]


def test_marks_in_a_table_of_sections_are_named_as_not_used():
    sections = with_column(LINKS, "passing", "yes", "", "", "")
    scenario = loaded(ONLY_NAMES, LOOP + SECTIONS, sections=sections)
    assert not scenario.network.passing.any()
    assert "'passing' were not used" in " ".join(scenario.warnings)


# Networks

UNEVEN_RING = with_column(RING.replace("Bay,2,150,20,", "Bay,2,150,20,90"), "run_s_from_next", "", 170, "", "")
TAIL = f"{HEAD}\nElm,3,200,20,90\nCove,2,170,20,90\nBay,,,20,90\n"
UNTIMED_TAIL = "station,km_to_next\nElm,3\nCove,2\nBay,\n"


@pytest.mark.parametrize(
    "tail",
    [
        TAIL,
        UNTIMED_TAIL,
        with_column(TAIL, "run_s_from_next", "", 150, ""),
        with_column(TAIL, "run_s_from_next", 210, "", ""),
    ],
)
def test_lines_in_opposite_orders_share_each_directions_run_time(tail):
    scenario = with_a_tail(UNEVEN_RING, tail)
    assert (run_s(scenario, "Bay", "Cove"), run_s(scenario, "Cove", "Bay")) == (150, 170)


def test_lines_that_disagree_on_one_direction_are_refused():
    message = refusal(with_a_tail, UNEVEN_RING, TAIL.replace("170", "150"))
    assert_says(message, "scenario.toml", "'Ring' and 'Tail'", "from 'Cove' to 'Bay'", "170 against 150")


def test_a_one_way_station_is_so_for_every_line_on_its_track():
    ring = with_column(RING.replace("Ash,1,100,20,", "Ash,1,100,20,90"), "direction", "", "outbound", "", "")
    scenario = with_a_tail(ring, "station,km_to_next\nElm,3\nCove,2\nBay,1\nAsh,\n")
    trips = trips_of(scenario, "trip,from_station,to_station,departure,cars\nin,Elm,Ash,07:00,4\nout,Ash,Elm,07:30,4")
    assert [trip.skipped for trip in trips] == [(1,), ()]


def test_a_tail_cannot_run_against_a_one_way_loop():
    message = refusal(with_a_tail, with_column(RING, "direction", *["outbound"] * 4), UNTIMED_TAIL)
    assert_says(message, "scenario.toml", "'Tail'", "from 'Cove' to 'Bay'", "End it where it meets the loop")


# Commands


def test_init_writes_a_loop_that_reads_back_and_inspect_describes_it(vcplan):
    table = with_column(with_column(UNEVEN_RING, "passing", "", "", "yes", ""), "direction", "", "inbound", "", "")
    patterns = '[{name = "Fast", skips = ["Dell"]}]'
    expected = loaded(table, LOOP).with_settings({"patterns": [{"name": "Fast", "skips": "Dell"}]})
    made = vcplan(
        *("init", "made", "--stations", "stations.csv", "--loop", "--demand", "demand.csv", "--hours", 1),
        *("--set", f"patterns={patterns}", "--set", "model.max_patterns=1"),
    )
    assert made.code == 0, made.err
    scenario = load_scenario("made")
    for name in ("loop", "km_to_next", "run_s_to_next", "run_s_from_next", "passing", "direction", "turnback_s"):
        np.testing.assert_array_equal(getattr(scenario.line, name), getattr(expected.line, name))
    assert (scenario._pattern_skips, scenario.model.max_patterns) == ({"Fast": (3,)}, 1)
    assert_says(
        " ".join(vcplan("inspect", "made").out.split()),
        "A loop of 4 stations over 5.7 km, with a lap of 8.5 min",
        "pass another at 3",
        "Outbound trains do not serve 2",
        "Fast passes 4",
    )
    assert vcplan("inspect", "made", "--json").json["planned_by_trips"]


def test_init_without_the_flag_names_it(vcplan):
    Path("stations.csv").write_text(RING)
    outcome = vcplan("init", "made", "--stations", "stations.csv", "--demand", "demand.csv", "--hours", 1)
    assert outcome.code != 0
    assert_says(outcome.err, "stations.csv", "row 5", "--loop")


def test_inspect_gives_a_one_way_loop_the_lap_of_its_own_direction(vcplan):
    loaded(with_column(UNEVEN_RING, "direction", *["inbound"] * 4), LOOP)
    assert vcplan("inspect", "scenario.toml", "--json").json["cycle_s"] == 100 + 170 + 120 + 110 + 4 * 20
    assert "inbound only" in vcplan("inspect", "scenario.toml").out


@pytest.mark.parametrize("shape", ["suburban", "loop", "loop-with-tail"])
def test_generate_writes_track_and_patterns_that_read_back(vcplan, shape):
    patterns = 'patterns=[{name = "Fast \\"A\\"", skips = [4, 5]}]'
    made = vcplan("generate", "made", "--shape", shape, "--stations", 12, "--passing-share", 0.3, "--set", patterns)
    assert made.code == 0, made.err
    scenario = load_scenario("made")
    assert scenario._pattern_skips == {'Fast "A"': (3, 4)}
    assert (scenario.line.loop, scenario.network.passing.any()) == (shape != "suburban", True)
    assert vcplan("inspect", "made").code == 0


# Patterns


def pattern(name, skips):
    return f'[[patterns]]\nname = "{name}"\nskips = {skips}\n'


@pytest.mark.parametrize("skips", ['["Bay", "Cove"]', '"cove + BAY"', "[3, 2]", '["Bay", 3, "Bay"]'])
def test_skips_are_names_or_numbers(skips):
    assert loaded(LINE, more=pattern("Fast", skips))._pattern_skips == {"Fast": (1, 2)}


@pytest.mark.parametrize(
    ("patterns", "parts"),
    [
        (pattern("Fast", '["Bay", "Dell"]'), ["patterns[1]", "'Dell'", "Take that station out"]),
        (pattern("Fast", '["Cave"]'), ["patterns[1]", "'Cave'", "Did you mean 'Cove'"]),
        (pattern("Fast", "[0]"), ["patterns[1]", "from 1 to 4"]),
        (pattern("Fast", "[]"), ["patterns[1]", "skips"]),
        (pattern("Fast", "[true]"), ["patterns[1]", "skips"]),
        (pattern("Fast", "[2.5]"), ["patterns[1]", "skips"]),
        (pattern("Fast", 2) + pattern("Fast", 3), ["patterns[2]", "Change or remove one"]),
        (pattern("Fast", 2) + pattern("fast ", 3), ["patterns[2]", "Change or remove one"]),
        (pattern("Fast", 2) + pattern("Quick", '"Bay"'), ["patterns[2]", "'Fast'", "Change or remove one"]),
        (pattern("All stations", 2), ["patterns[1]", "Rename it"]),
        (pattern(" ", 2), ["patterns[1]", "name"]),
        ('[[patterns]]\nname = "Fast"\nskip = [2]\n', ["patterns[1]", "skips"]),
        ('[patterns]\nname = "Fast"\nskips = [2]\n', ["patterns", "[[patterns]]"]),
        ("[model]\nmax_patterns = -1\n", ["model.max_patterns"]),
    ],
)
def test_a_faulty_pattern_is_refused(patterns, parts):
    assert_says(refusal(loaded, LINE, more=patterns), "scenario.toml", *parts)


def test_a_pattern_keeps_to_one_line_and_stops_where_a_loop_begins():
    assert_says(refusal(loaded, RING, LOOP, pattern("Fast", '"Ash"')), "'Ash'", "begin or end")
    assert_says(refusal(with_a_tail, RING, UNTIMED_TAIL, pattern("Fast", '"Dell+Elm"')), "a pattern for each line")


def test_every_way_of_giving_patterns_gives_the_same():
    given = {"patterns": [{"name": "Fast", "skips": ["Bay"]}]}
    expected = loaded(LINE, more=pattern("Fast", 2))
    plain = loaded(LINE)
    assert plain.with_settings(given).fingerprint() == expected.fingerprint() != plain.fingerprint()
    assert load_scenario("scenario.toml", overrides=given).fingerprint() == expected.fingerprint()
    assert expected.with_settings({"patterns": []}).fingerprint() == plain.fingerprint()
    made = make_scenario(np.ones((4, 4)), [1, 2, 1.5], stations=NAMES, hours=1, overrides=given)
    assert made._pattern_skips == {"Fast": (1,)}
    wrong = {"patterns": [{"name": "Fast", "skips": ["Ash"]}]}
    assert "'Ash'" in refusal(plain.with_settings, wrong)
    assert "'Ash'" in refusal(make_scenario, np.ones((4, 4)), [1, 2, 1.5], stations=NAMES, hours=1, overrides=wrong)


# Trips

TRIPS = "trip,from_station,to_station,departure,cars"
CALLS = "trip,station,departure,cars"
ONE_WAY_RING = with_column(RING, "direction", *["inbound"] * 4)
ONE_WAY_BAY = with_column(RING, "direction", "", "outbound", "", "")


def trips_of(scenario, table):
    Path("trips.csv").write_text(table + "\n")
    return evaluate(scenario, timetable="trips.csv")._trial.timetable.trips


def calls(*stations):
    return CALLS + "".join(f"\nT,{name},07:{3 * place:02d},4" for place, name in enumerate(stations))


@pytest.mark.parametrize(
    ("stations", "table", "path", "skipped"),
    [
        (RING, f"{TRIPS},direction\nT,Ash,Ash,07:00,4,outbound", "ABCDA", ""),
        (RING, f"{TRIPS},direction,skips\nT,Cove,Cove,07:00,4,Inbound,Ash", "CBADC", "A"),
        (RING, f"{TRIPS},direction\nT,Cove,Bay,07:00,4,outbound", "CDAB", ""),
        (ONE_WAY_RING, f"{TRIPS}\nT,Ash,Cove,07:00,4", "ADC", ""),
        (ONE_WAY_BAY, f"{TRIPS},direction\nT,Ash,Ash,07:00,4,inbound", "ADCBA", "B"),
        (RING, calls("Cove", "Dell", "Ash", "Bay", "Cove"), "CDABC", ""),
        (RING, calls("Ash", "Dell", "Bay", "Ash"), "ADCBA", "C"),
        (ONE_WAY_RING, calls("Ash", "Bay"), "ADCB", "DC"),
    ],
)
def test_a_trip_takes_the_way_that_its_row_or_the_track_gives(stations, table, path, skipped):
    (trip,) = trips_of(loaded(stations, LOOP), table)
    assert "".join("ABCD"[at] for at in trip.stations) == path
    assert "".join("ABCD"[at] for at in trip.skipped) == skipped


@pytest.mark.parametrize(
    ("stations", "table", "parts"),
    [
        (RING, f"{TRIPS}\nT,Ash,Cove,07:00,4", ["either way", "outbound or inbound"]),
        (RING, f"{TRIPS},direction\nT,Ash,Ash,07:00,4,", ["either way", "outbound or inbound"]),
        (RING, f"{TRIPS},direction\nT,Ash,Ash,07:00,4,clockwise", ["'clockwise'", "outbound or inbound"]),
        (RING, f"{TRIPS},direction,skips\nT,Ash,Cove,07:00,4,inbound,Bay", ["'Bay'", "does not lie between"]),
        (RING, f"{TRIPS},direction,skips\nT,Ash,Ash,07:00,4,inbound,Ash", ["'Ash'", "an end of the trip"]),
        (RING, f"{TRIPS},direction,holds\nT,Ash,Cove,07:00,4,inbound,Bay=30", ["does not pass 'Bay'"]),
        (ONE_WAY_RING, f"{TRIPS},direction\nT,Ash,Ash,07:00,4,outbound", ["against one-way", "other way round"]),
        (ONE_WAY_BAY, f"{TRIPS},direction\nT,Cove,Bay,07:00,4,inbound", ["'Bay' is served only the other way"]),
        (ONE_WAY_RING, calls("Ash", "Bay", "Cove", "Dell"), ["against one-way", "other way round"]),
        (ONE_WAY_BAY, calls("Dell", "Cove", "Bay", "Ash"), ["'Bay' is served only the other way"]),
        (RING, calls("Ash", "Bay", "Cove", "Dell", "Ash", "Bay"), ["do not follow one another"]),
    ],
)
def test_a_trip_that_the_track_cannot_carry_is_refused(stations, table, parts):
    assert_says(refusal(trips_of, loaded(stations, LOOP), table), "trips.csv", "row 2", *parts)


def test_on_a_line_a_trip_cannot_end_at_a_station_of_the_other_direction():
    scenario = loaded(with_column(LINE, "direction", "", "outbound", "", ""))
    message = refusal(trips_of, scenario, f"{TRIPS}\nT,Dell,Bay,07:00,4")
    assert_says(message, "trips.csv", "row 2", "'Bay' is served only the other way")


def warnings_of(scenario, table):
    Path("trips.csv").write_text(table + "\n")
    return " ".join(evaluate(scenario, timetable="trips.csv").warnings)


def test_a_hold_where_the_trip_does_not_stop_is_named():
    table = f"{TRIPS},skips,holds\nT,Ash,Dell,07:00,4,Bay,"
    assert_says(warnings_of(loaded(LINE), table + "Bay=60"), "trips.csv", "row 2", "'Bay', where it does not stop")
    assert "does not stop" not in warnings_of(loaded(LINE), table + "Cove=60")


def test_a_direction_that_contradicts_a_trips_ends_is_named():
    table = f"{TRIPS},Direction\nT,Ash,Dell,07:00,4,outbound\nU,Dell,Ash,07:00,4,"
    assert_says(warnings_of(loaded(LINE), table + "outbound"), "trips.csv", "row(s) 3 ", "swap the ends")
    assert "swap the ends" not in warnings_of(loaded(LINE), table + "inbound")


def test_skips_that_are_parted_by_another_mark_are_refused():
    table = f"{TRIPS},skips\nT,Ash,Dell,07:00,4,Bay; Cove"
    assert_says(refusal(trips_of, loaded(LINE), table), "row 2", "Put + between several")


@pytest.mark.parametrize(
    ("heading", "cells", "parts"),
    [
        ("passing", ["", "yse", "", ""], ["row 3", "'yse'", "write yes or no"]),
        ("direction", ["", "up", "down", ""], ["row 3", "'up'", "write outbound, inbound or a blank"]),
        ("direction", ["", "", "", "outbound"], ["row 5", "terminus", "no effect"]),
    ],
)
def test_a_mark_that_has_no_effect_is_named_with_its_row(heading, cells, parts):
    assert_says(" ".join(loaded(with_column(LINE, heading, *cells)).warnings), "stations.csv", *parts)


# What follows from one-way stations


def test_the_baseline_has_room_for_those_who_ride_on_and_come_back():
    Path("demand.csv").write_text("origin,destination,count\nAsh,Bay,15000\nCove,Dell,15000\n")
    scenario = loaded(with_column(LINE, "direction", "", "inbound", "inbound", ""))
    # Ash to Bay goes by Dell, and Cove to Dell by Ash.
    assert scenario.section_flows[0].tolist() == [[30_000] * 3, [15_000, 30_000, 15_000]]
    Path("trips.csv").write_text(f"{TRIPS}\nT,Ash,Dell,07:00,4\nU,Dell,Ash,07:00,4\n")
    assert evaluate(scenario, timetable="trips.csv").baseline["left_behind"] == 0


def test_a_networks_baseline_has_room_for_them_too():
    Path("demand.csv").write_text("origin,destination,count\nAsh,Bay,15000\nCove,Dell,15000\nElm,Dell,10\n")
    track = '[[lines]]\nname = "Main"\nstations = "main.csv"\n[[lines]]\nname = "Spur"\nstations = "spur.csv"\n'
    main = with_column(LINE, "direction", "", "inbound", "inbound", "")
    scenario = scenario_of(track, main=main, spur=f"{HEAD}\nDell,1,100,20,90\nElm,,,20,90\n")
    Path("trips.csv").write_text(f"{TRIPS}\nT,Ash,Dell,07:00,4\nU,Dell,Ash,07:00,4\n")
    assert evaluate(scenario, timetable="trips.csv").baseline["left_behind"] == 0


@pytest.mark.parametrize(("cars", "is_too_full"), [(1, True), (6, False)])
def test_a_comparison_says_when_todays_service_is_far_too_full(cars, is_too_full):
    Path("demand.csv").write_text("origin,destination,count\nAsh,Dell,4000\nBay,Cove,10\n")
    scenario = loaded(
        LINE, more='[baseline]\nfile = "today.csv"\n', today=f"from,to,per_hour,cars\nAsh,Dell,6,{cars}\n"
    )
    rows = [f"{ends[0]}{n},{ends},07:{n}0,6" for ends in ("Ash,Dell", "Dell,Ash") for n in range(6)]
    Path("trips.csv").write_text("\n".join([TRIPS, *rows]))
    assert ("is too full, and leaves" in evaluate(scenario, timetable="trips.csv").summary()) == is_too_full


def test_a_cycle_is_shorter_by_the_stations_that_are_passed(vcplan):
    def cycle_s(stations):
        loaded(stations)
        return json.loads(vcplan("inspect", "scenario.toml", "--json").out)["cycle_s"]

    one_way = with_column(LINE, "direction", "", "outbound", "", "")
    (stopping,), (passing,) = (trips_of(loaded(each), f"{TRIPS}\nT,Dell,Ash,07:00,4") for each in (LINE, one_way))
    assert cycle_s(LINE) - cycle_s(one_way) == pytest.approx(stopping.end_s - passing.end_s, abs=0.01)
    assert stopping.end_s - passing.end_s > 20

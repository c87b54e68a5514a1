"""Timetables with loops, one-way stations and expresses, as they are drawn, exported and read back."""

import io
import zipfile
from dataclasses import replace
from functools import cache

import gtfs_guru
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vcplan_pymoo import InputError, evaluate
from vcplan_pymoo.drawing.layout import station_positions
from vcplan_pymoo.files import csv_bytes
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.operations import check_timetable
from vcplan_pymoo.readers.timetable.table import read_table
from vcplan_pymoo.results.timetables import frames
from vcplan_pymoo.views import plot_routes, plot_train_diagram
from vcplan_pymoo.views.report.assumptions import timetable_assumptions
from vcplan_pymoo.views.report.workbook import timetable_workbook_bytes
from vcplan_pymoo.views.scenario_files import _trip_table
from vcplan_pymoo.views.timetables.files import stale_files
from vcplan_pymoo.views.timetables.gtfs_export import gtfs_bytes

RING = "ABCDEFGH"
HEADER = "trip,from_station,to_station,departure,cars,direction,skips,holds,coupled_to,line"
TABLES = {
    # Laps that go on, both ways and from two stations; trips that pass A; and laps with few stops or none.
    "loop": """
        L1,A,A,08:00:00,4,outbound
        L2,A,A,08:16:00,4,outbound
        L3,A,A,08:33:00,4,outbound,,A=60
        I1,A,A,08:01:00,4,inbound,,E=45
        I2,C,C,08:24:00,6,inbound
        P1,G,C,08:08:00,2,outbound
        P2,C,G,08:09:00,2,inbound,A
        X1,A,A,08:46:00,6,outbound,B+D+F+H
        X2,A,A,08:49:00,6,inbound,B+C+D+F+G+H
        X4,E,E,08:27:00,2,outbound,F+G+H+A+B+C+D
        X3,C,E,08:42:00,2,inbound,B+A+H+G+F""",
    "tail": """
        L1,A,A,08:00:00,4,outbound,,,,Ring
        L2,A,A,08:16:00,4,outbound,,,,Ring
        T1,C,K,08:10:00,4,,,,,Tail
        T2,K,C,08:30:00,4,,J,,,Tail
        T3,C,E,08:40:00,4,,,,,Tail
        S1,C,E,08:46:00,4,outbound,,,,Ring""",
    # X1 passes L1 at D. C1 and C2 leave as a convoy, and part at C.
    "express": """
        L1,A,H,08:00:00,4,,,D=240
        X1,A,H,08:04:30,6,,B+C+D+F+G
        C1,A,H,08:20:00,3,,D+F+G,,C2
        C2,A,H,08:20:00,3,,,C=120,C1
        L2,H,A,08:30:00,4
        X2,H,A,08:45:00,6,,G+F+D,E=50""",
    "one-way": """
        L1,A,H,08:00:00,4
        L2,H,A,08:20:00,4
        X1,A,H,08:30:00,4,,E+F""",
}


def line_of(names, **more):
    size = len(names)
    sections = size - (not more.get("loop"))
    angles = np.array([(ord(name) - ord("A")) * np.pi / 4 for name in names])
    reach = np.array([0.012 if name in RING else 0.03 for name in names])
    return Line(
        tuple(names),
        np.full(sections, 1.2),
        np.full(sections, 90.0),
        np.full(size, 30.0),
        np.full(size, 60.0),
        np.zeros(size),
        np.column_stack([48 + reach * np.sin(angles), 11 + reach * np.cos(angles)]),
        **more,
    )


@cache
def scenario_of(kind):
    lines = {
        "loop": [line_of(RING, loop=True)],
        "tail": [line_of(RING, loop=True, name="Ring"), line_of("CDEJK", name="Tail")],
        "express": [line_of(RING, passing=np.isin(list(RING), ["D"]))],
        "one-way": [line_of(RING, direction=np.array([-1, 0, 1, -1, -1, -1, -1, -1]))],
        "one-way loop": [line_of(RING, loop=True, direction=np.zeros(len(RING), int))],
    }[kind]
    size = len({name for line in lines for name in line.stations})
    return Scenario(kind, lines[0], (Period("08:00", 1, 5.0 - 5 * np.eye(size)),), lines=tuple(lines) * bool(lines[1:]))


def typed(text):
    return pd.read_csv(io.StringIO("\n".join(row.strip() for row in text.split("\n"))), dtype=str)


@cache
def scored_of(kind):
    return evaluate(scenario_of(kind), timetable=typed(HEADER + TABLES[kind]).dropna(axis=1, how="all"))


def described(trips):
    return {
        trip.name: (
            trip.span,
            trip.stations.tolist(),
            trip.skipped,
            *np.round([trip.arrival_s, trip.departure_s], 2).flat,
        )
        for trip in trips
        if trip.in_service
    }


def feed_of(kind):
    with zipfile.ZipFile(io.BytesIO(gtfs_bytes(scored_of(kind)._trial, "UTC"))) as feed:
        return {name.removesuffix(".txt"): pd.read_csv(feed.open(name)) for name in feed.namelist()}


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def marks_of(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()


def new_ax():
    return Figure((13, 9)).add_subplot()


def read_text(kind, text, tmp_path, **options):
    (path := tmp_path / "typed.csv").write_text(text)
    return read_table(path, scenario_of(kind).network, **options)


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("file", ["gtfs.zip", "report.xlsx", "timetable.csv", "train_sets.csv"])
def test_each_output_reads_back_to_the_same_trips_and_figures(kind, file, tmp_path):
    scored = scored_of(kind)
    timetable = scored._trial.timetable
    content = {
        "gtfs.zip": lambda: gtfs_bytes(scored._trial, "UTC"),
        "report.xlsx": lambda: timetable_workbook_bytes(scored, []),
        "timetable.csv": lambda: csv_bytes(frames.calls_frame(timetable)),
        "train_sets.csv": lambda: csv_bytes(frames.train_sets_frame(timetable)),
    }[file]()
    (tmp_path / file).write_bytes(content)
    again = evaluate(scored.scenario, timetable=tmp_path / file)
    assert described(again._trial.timetable.cycle) == described(timetable.cycle)
    assert again._trial.figures == pytest.approx(scored._trial.figures, nan_ok=True)
    assert [warning for warning in again.warnings if str(tmp_path) in warning] == []


@pytest.mark.parametrize("kind", TABLES)
def test_todays_trips_keep_their_track_stops_and_holds(kind, tmp_path):
    trips = scored_of(kind)._trial.timetable.trips
    table = csv_bytes(_trip_table(scenario_of(kind).network, trips)).decode("utf-8-sig")
    for trip, again in zip(trips, read_text(kind, table, tmp_path, as_printed=True).trips, strict=True):
        assert (again.span, again.skipped, again.coupled_to) == (trip.span, trip.skipped, trip.coupled_to)
        for name in ("arrival_s", "departure_s"):
            np.testing.assert_allclose(getattr(again, name)[trip.stops], getattr(trip, name)[trip.stops], atol=1)


@pytest.mark.parametrize("kind", TABLES)
def test_a_feed_is_valid_with_rising_distances_and_blocks_that_do_not_overlap(kind, tmp_path):
    (tmp_path / "gtfs.zip").write_bytes(gtfs_bytes(scored_of(kind)._trial, "UTC"))
    assert [notice.code for notice in gtfs_guru.validate(str(tmp_path / "gtfs.zip")).errors()] == []
    feed = feed_of(kind)
    trips = feed["trips"].set_index("trip_id")
    coordinates = scenario_of(kind).network.coordinates
    for trip in scored_of(kind)._trial.timetable.trips:
        calls = feed["stop_times"].query("trip_id == @trip.name")
        shape = feed["shapes"][feed["shapes"]["shape_id"] == trips["shape_id"][trip.name]]
        assert calls["stop_id"].tolist() == (trip.stations[trip.stops] + 1).tolist()
        np.testing.assert_allclose(calls["shape_dist_traveled"], 1.2 * np.flatnonzero(trip.stops))
        np.testing.assert_allclose(shape[["shape_pt_lat", "shape_pt_lon"]], coordinates[trip.stations])
    times = feed["stop_times"].groupby("trip_id").agg(start=("arrival_time", "min"), end=("departure_time", "max"))
    for _, block in times.sort_values("start").groupby(trips["block_id"]):
        assert (block["start"].to_numpy()[1:] >= block["end"].to_numpy()[:-1]).all()


def test_trains_that_go_on_share_a_block_and_have_in_seat_transfers():
    feed = feed_of("loop")
    blocks = feed["trips"].set_index("trip_id")["block_id"]
    assert feed["transfers"].to_numpy().tolist() == [[1, 1, "L1", "L2", 4], [1, 1, "L2", "L3", 4]]
    assert blocks["L1"] == blocks["L2"] == blocks["L3"]
    assert "transfers" not in feed_of("express")


def test_the_km_of_a_lap_run_from_one_end_of_the_axis_to_the_other():
    km = frames.calls_frame(scored_of("loop")._trial.timetable).groupby("trip")["km"].agg(list)
    assert km["L1"] == km["I1"][::-1] == pytest.approx(1.2 * np.arange(9))
    assert km["P1"] == pytest.approx([7.2, 8.4, 0, 1.2, 2.4])


def test_a_train_that_goes_on_stands_for_no_less_than_nothing():
    sets = frames.train_sets_frame(scored_of("loop")._trial.timetable).set_index("trip")
    assert sets["stand_s"]["L1"] == 0


@pytest.mark.parametrize("kind", TABLES)
def test_the_checker_finds_what_scoring_finds(kind):
    scored = scored_of(kind)
    calls = frames.calls_frame(scored._trial.timetable)
    assert set(check_timetable(scored.scenario, calls)) <= set(scored._trial.faults)
    calls.loc[calls.index[calls["trip"] == "L2"][-1], ["arrival_s", "departure_s"]] -= 40
    assert set(check_timetable(scored.scenario, calls.drop(columns=["arrival", "departure"]))) - set(
        scored._trial.faults
    )


def test_calls_that_were_sorted_by_station_are_the_same_trips():
    timetable = scored_of("loop")._trial.timetable
    again = evaluate(timetable.scenario, timetable=frames.calls_frame(timetable).sort_values("station"))
    assert described(again._trial.timetable.cycle) == described(timetable.cycle)


LAPS = """trip,A,B,C,D,E,F,G,H,A
out,8:00,8:02,8:04,8:06,8:08,8:10,8:12,8:14,8:16
in,8:16,8:14,8:12,8:10,8:08,8:06,8:04,8:02,8:00
past,8:24,8:26,,,,,8:20,8:22,8:24
short,8:30,8:32,,,,,,,
"""


def test_a_planners_table_of_laps_has_the_first_station_twice(tmp_path):
    expected = {"out": "ABCDEFGHA", "in": "AHGFEDCBA", "past": "GHAB", "short": "AB"}
    written = read_text("loop", LAPS, tmp_path)
    assert written.notes == []
    for trips in (written.trips, evaluate(scenario_of("loop"), timetable=typed(LAPS))._trial.timetable.trips):
        assert {trip.name: "".join(RING[at] for at in trip.stations) for trip in trips} == expected


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("loop", "trip,A,E,A\nx,8:00,8:07,8:14", r"row 2.*could go either way"),
        ("loop", "trip,A,E\nx,8:00,8:07", r"row 2.*could go either way"),
        ("loop", "trip,direction,A,B,C\nx,inbound,8:00,8:02,8:04", r"row 2.*direction.*runs outbound"),
        ("loop", "trip,direction,A,B,C\nx,up,8:00,8:02,8:04", r"row 2.*outbound or inbound"),
        ("loop", "trip,A,B,C,A\nx,8:00,8:02,8:04,7:16", r"row 2.*only a lap has two times"),
        ("loop", "trip,A,B,C,D,A\nx,8:00,8:04,8:02,8:06,8:16", r"row 2.*do not rise"),
        ("loop", "trip,A,B,A,A\nx,8:00,8:02,8:16,", r"'A' heads three columns"),
        ("tail", "trip,J,K,J\nx,8:00,8:02,8:16", r"'J' heads two columns"),
        ("tail", "trip,line,J,K\nx,Ring,8:00,8:02", r"row 2.*Name 'Tail'"),
        ("one-way", "trip,A,B,C\nx,8:00,8:02,8:04", r"row 2.*served only the other way"),
    ],
)
def test_a_row_that_is_ambiguous_or_impossible_is_refused_with_its_place(kind, text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_text(kind, text, tmp_path)


def test_a_mistyped_time_that_sends_a_trip_round_the_loop_is_named(tmp_path):
    written = read_text("loop", "trip,A,B,C,D\nx,8:30,8:02,8:04,8:06", tmp_path)
    assert "row 2 was read as a trip from 'B' outbound to 'A'" in written.notes[0]


@pytest.mark.parametrize("by_load", [False, True])
@pytest.mark.parametrize(("kind", "line", "sections"), [("loop", 0, 78), ("tail", 0, 24), ("tail", 1, 16)])
def test_a_diagram_has_every_section_on_its_track_and_no_line_across_a_loop(kind, line, sections, by_load):
    scored = evaluate(scenario_of(kind), timetable=frames.trips_frame(scored_of(kind)._trial.timetable))
    ax = plot_train_diagram(scored, new_ax(), line=line, by_load=by_load)
    drawn = [each for each in ax.collections if isinstance(each, LineCollection) and each.get_label() != "Empty run"]
    steps_km = np.concatenate([np.abs(np.diff(piece[:, 1])) for each in drawn for piece in each.get_segments()])
    assert steps_km[steps_km > 0] == pytest.approx([1.2] * sections)
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert (labels[0] == labels[-1] == "1 A") == (line == 0)


def test_a_diagram_shows_express_stops_the_overtake_and_where_a_convoy_parts():
    ax = plot_train_diagram(scored_of("express"), new_ax())
    assert marks_of(ax, "Passing place")[:, 1] == pytest.approx([3.6])
    assert marks_of(ax, "Held while another train passes")[:, 1] == pytest.approx([3.6])
    assert marks_of(ax, "Units part")[:, 1] == pytest.approx([2.4])
    (convoy,) = (each for each in ax.collections if each.get_label() == "Convoy")
    assert {piece[:, 1].max() for piece in convoy.get_segments()} == {2.4}
    assert max(piece[:, 0].max() for piece in convoy.get_segments()) == 8 * 3600 + 24 * 60
    by_load = plot_train_diagram(scored_of("express"), new_ax(), by_load=True)
    assert marks_of(by_load, "Stop of an express")[:, 1] == pytest.approx(
        [0, 1.2, 2.4, 4.8, 8.4, 8.4, 4.8, 2.4, 1.2, 0]
    )


def test_a_schematic_has_a_lane_for_each_pattern_with_its_stops_and_trips():
    ax = plot_routes(scored_of("express"), new_ax())
    lanes = {line.get_label(): line.get_markevery() for line in ax.lines if " km: " in line.get_label()}
    assert [sum(stops) for stops in lanes.values()] == [8, 5, 3]
    assert [label.split(": ")[1].split(" ")[0] for label in lanes] == ["3", "2", "1"]
    assert {"Passing place", "Some or all run in convoys"} <= set(legend_of(ax))
    assert "Served only this way" in legend_of(plot_routes(scored_of("one-way"), new_ax()))
    laps = evaluate(scenario_of("one-way loop"), timetable=typed("trip,from,to,departure\nx,A,A,8:00"))
    assert legend_of(plot_routes(laps, new_ax()))[1:] == ["Trains can turn", "One-way track"]


@pytest.mark.parametrize("kind", ["loop", "tail"])
def test_a_ring_is_round(kind):
    ring = station_positions(scenario_of(kind).network)[: len(RING)]
    radii = np.linalg.norm(ring - ring.mean(axis=0), axis=1)
    assert np.ptp(radii) < 0.01 * radii.mean()


def test_of_many_routes_the_commonest_are_drawn():
    ends = [(first, last) for first in RING[:3] for last in RING[3:]] + [("C", "H")] * 2
    rows = [f"t{at},{first},{last},8:{3 * at:02d}" for at, (first, last) in enumerate(ends)]
    table = typed("\n".join(["trip,from,to,departure", *rows]))
    scored = evaluate(
        replace(scenario_of("one-way"), line=line_of(RING)).with_settings({"model.max_patterns": 1}), timetable=table
    )
    legend = legend_of(plot_routes(scored, new_ax()))
    assert any(entry.startswith("C - H, 6.0 km: 3 trips") for entry in legend)
    assert any(entry.startswith("Not drawn: 5 rarer routes, with 5 trips") for entry in legend)
    assert "5 rarer routes" in legend_of(plot_train_diagram(scored, new_ax()))


def test_an_earlier_timetables_schematic_is_stale_but_a_plans_is_not(tmp_path):
    (tmp_path / "routes.png").touch()
    assert stale_files(tmp_path, {}) == [tmp_path / "routes.png"]
    (tmp_path / "plan.json").touch()
    assert stale_files(tmp_path, {}) == []


def test_a_report_states_only_the_assumptions_that_apply():
    said = {kind: " ".join(timetable_assumptions(scored_of(kind))) for kind in TABLES}
    assert [kind for kind in said if "its riders stay aboard" in said[kind]] == ["loop", "tail"]
    assert [kind for kind in said if "only at a passing place" in said[kind]] == ["express"]
    assert "saves the dwell" in said["express"]

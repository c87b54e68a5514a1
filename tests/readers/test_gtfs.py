import re
import shutil

import numpy as np
import pytest

from tests.builders import write_feed
from tests.feeds import trips, write
from vcplan_pymoo import InputError
from vcplan_pymoo.readers.scenario.importing import Sources, import_scenario


def read(feed, route="R", **sources):
    return import_scenario(Sources(gtfs=feed, route=route, **sources), {})


def without_distances(text):
    return re.sub(r",\d+$", ",", text, flags=re.M)


def test_a_line_from_a_folder_and_from_a_zip_of_a_folder(tmp_path):
    folder = write_feed(tmp_path / "feed")
    archive = tmp_path / shutil.make_archive(tmp_path / "zipped", "zip", tmp_path, "feed")
    for scenario, draft in (read(folder), read(archive, "red line")):
        line = scenario.line
        assert line.stations == ("Alpha", "Beta", "Gamma", "Delta")
        assert line.km_to_next == pytest.approx([1.1] * 3)
        assert line.run_s_to_next.tolist() == [120, 90, 180]
        assert line.dwell_s.tolist() == [35, 30, 40, 35]
        assert line.turnbacks.tolist() == [0, 3]
        assert line.coordinates[0].tolist() == [0, 10]
        assert draft.assumed[0] == {"dwell_s": {0, 3}, "turnback_s": {0, 3}, "tail_km": {0, 3}, "depot": {0, 3}}


def test_frequencies_weigh_the_median(tmp_path):
    bands = "trip_id,start_time,end_time,headway_secs\nM3,9:00:00,10:00:00,600\n"
    feed = write(tmp_path, trips(count=2, ways=[0]) + trips(run=200, ways=[0]), frequencies=bands)
    assert read(feed, "M")[0].line.run_s_to_next[0] == 200


@pytest.mark.parametrize("unit_m", [1000, 1609.344, 0.3048])
def test_the_unit_of_distance_is_told_from_the_coordinates(tmp_path, unit_m):
    def converted(text):
        return re.sub(r",(\d+)$", lambda found: f",{int(found[1]) / unit_m:.5f}", text, flags=re.M)

    assert read(write_feed(tmp_path, stop_times=converted))[0].line.km_to_next == pytest.approx([1.1] * 3, abs=1e-3)


def test_lengths_fall_back_to_shapes_and_then_to_straight_lines(tmp_path):
    scenario, draft = read(write_feed(tmp_path, stop_times=without_distances))
    assert scenario.line.km_to_next == pytest.approx([1, 1, 1], abs=1e-3)
    assert draft.assumed[0]["km_to_next"] == {0, 1, 2}
    # A detour of 3-4-5 triangles on the first section; the shape ends before the last station.
    points = [(0, 10), (0.003372, 10.0044965), (0, 10.008993), (0, 10.017986)]
    shape = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n" + "".join(
        f"s,{a},{b},{n}\n" for n, (a, b) in enumerate(points)
    )
    feed = write_feed(
        tmp_path,
        stop_times=without_distances,
        stops=lambda text: text.replace("0.0001", "0"),
        shapes=lambda _: shape,
        trips=lambda text: text.replace("0,\n", "0,s\n"),
    )
    scenario, draft = read(feed)
    assert scenario.line.km_to_next == pytest.approx([1.25, 1, 1], abs=1e-3)
    assert draft.assumed[0]["km_to_next"] == {2}


def test_untimed_stops_share_the_time_and_a_missing_dwell_keeps_the_cycle(tmp_path):
    calls = "trip_id,stop_sequence,stop_id,arrival_time,departure_time\n"
    calls += "out,1,A1,8:00:00,8:00:00\nout,2,B1,,\nout,3,C,8:04:00,8:04:00\n"
    line = read(write_feed(tmp_path, stop_times=lambda _: calls))[0].line
    assert (line.run_s_to_next.tolist(), line.dwell_s.tolist()) == ([90, 90], [30, 30, 30])


def test_branches_and_shared_track_are_warned_of(tmp_path):
    more = "green,30,C,8:08:00,8:08:00,\nslow,30,Y,9:15:00,9:15:00,\n"
    warnings = " ".join(read(write_feed(tmp_path, stop_times=lambda text: text + more))[0].warnings)
    assert re.search("1 more branch.*shares track with 'G' on 1 of its 3.*calls at 'Near'.*'slow'", warnings)


@pytest.mark.parametrize(
    ("changes", "route", "message"),
    [
        ({}, None, r"--route ID:\n  R  Red: Red line \(3 trips\)\n  G"),
        ({}, "Blue", "no single route is 'Blue'"),
        (
            {"stop_times": lambda text: text.replace("23:57:00", "noon")},
            "R",
            "stop_times.txt, row 3, column arrival_time",
        ),
        ({"stop_times": lambda text: text.replace(",B2,", ",B9,")}, "R", "'B9' is not in stops.txt"),
        ({"stops": lambda text: text.replace("stop_id", "id")}, "R", "no column stop_id"),
    ],
)
def test_refusals(tmp_path, changes, route, message):
    with pytest.raises(InputError, match=message):
        read(write_feed(tmp_path, **changes), route)


def test_transfers_count_the_part_ridden_on_the_line(tmp_path):
    demand = tmp_path / "od.csv"
    demand.write_text(
        "from,to,trips\nAlpha,Gamma,1\nFar,Delta,10\nAlpha,Near,20\nFar,Near,100\nFar,Beta,200\nMoon,Delta,400\n"
    )
    scenario, _ = read(write_feed(tmp_path / "feed"), demand=demand, hours=[1], transfers=True)
    period, expected = scenario.periods[0], np.zeros((4, 4))
    expected[0, 2], expected[1, 3], expected[0, 1] = 1, 10, 20
    np.testing.assert_array_equal(period.trips, expected)
    assert (period.moved, period.off_line) == (30, 700)
    assert any("'Moon'" in warning for warning in scenario.warnings)


def test_codes_saved_as_fractions(tmp_path):
    feed = write_feed(tmp_path, trips=lambda text: text.replace(",0,", ",0.0,").replace(",1,", ",1.0,"))
    assert read(feed)[0].line.stations == ("Alpha", "Beta", "Gamma", "Delta")


def test_calls_that_cannot_be_placed_are_named(tmp_path):
    stray = write_feed(tmp_path / "stray", stop_times=lambda text: text.replace("slow,5", "SLOW,5"))
    assert any("row 10, of 'SLOW'" in warning for warning in read(stray)[0].warnings)
    with pytest.raises(InputError, match="row 2, column stop_sequence"):
        read(write_feed(tmp_path / "blank", stop_times=lambda text: text.replace("out,5", "out,")))

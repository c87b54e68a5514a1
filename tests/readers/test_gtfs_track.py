"""The track that a feed's trains run on: expresses, one-way stations, loops and linked trips."""

import re

import numpy as np
import pytest

from tests.feeds import read, reloaded, trips, warned, write
from vcplan_pymoo import InputError, evaluate, init, load_scenario, solve

DAY = {"at": 6, "count": 28, "every": 30}
RING = {
    name: (name, 9 + 2 * np.cos(at * np.pi / 3), 2 * np.sin(at * np.pi / 3), "") for at, name in enumerate("UVWXYZ")
}
LINKS = "from_trip_id,to_trip_id,transfer_type\n"


def lines(scenario):
    return ["".join(line.stations) + "." * line.loop for line in scenario.network.lines]


def stops(scenario):
    return {"".join(scenario.stations[at] for at in trip.stations[trip.stops]) for trip in scenario._today.trips}


def stored(tmp_path, timetable, places=None, route="M", **tables):
    made = init(tmp_path / "line", gtfs=write(tmp_path / "feed", timetable, places, **tables), route=route)
    return reloaded(made, tmp_path / "line")


def test_no_train_need_call_everywhere(tmp_path):
    scenario = stored(tmp_path, trips("A B D F", **DAY) + trips("A C E F", **DAY | {"at": 6.2}))
    assert (lines(scenario), stops(scenario)) == (["ABCDEF"], {"ABDF", "FDBA", "ACEF", "FECA"})
    assert scenario.line.km_to_next == pytest.approx([1] * 5, abs=1e-3)
    assert sorted(pattern.skips for pattern in scenario.patterns) == [["B", "D"], ["C", "E"]]


def test_no_train_need_run_the_whole_line(tmp_path):
    scenario = stored(tmp_path, trips("A B C D", **DAY) + trips("C D E F", **DAY))
    assert (lines(scenario), scenario.line.turnbacks.tolist()) == (["ABCDEF"], [0, 2, 3, 5])


def test_an_express_belongs_to_its_local_but_does_not_bring_it(tmp_path):
    feed = write(tmp_path, trips(**DAY) + trips("A C F", route="X", run=200, **DAY))
    for route in ("M", ["M", "X"], ["X", "M"]):
        assert (lines(read(feed, route)[0]), len(read(feed, route)[0]._today.trips)) == (["ABCDEF"], 112)
    alone = read(feed, "X")[0]
    assert (lines(alone), "shares track with 'M'" in warned(alone)) == (["ACF"], False)


@pytest.mark.parametrize(("north_km", "found"), [(0.0, ["ABCDEF"]), (0.9, ["ABCDEF", "ABEF"])])
def test_a_traced_shape_tells_an_express_from_a_line_of_its_own(tmp_path, north_km, found):
    feed = write(tmp_path, trips(**DAY) + trips("A B E F", route="X", **DAY))
    rows = (feed / "trips.txt").read_text().splitlines()
    (feed / "trips.txt").write_text("\n".join([f"{rows[0]},shape_id", *(f"{row},{row[0]}" for row in rows[1:])]))
    points = [(north_km * (1 < km < 4) / 111.2, km / 111.2, n) for n, km in enumerate(np.linspace(0, 5, 41))]
    shape = "".join(f"X,{lat},{lon},{n}\n" for lat, lon, n in points)
    (feed / "shapes.txt").write_text(f"shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n{shape}")
    assert lines(read(feed, ["M,", "X"])[0]) == found


def test_a_way_far_round_is_another_track(tmp_path):
    feed = write(tmp_path, trips(**DAY) + trips("A B P Q E F", route="X", **DAY))
    assert lines(read(feed, ["M", "X"])[0]) == ["ABCDEF", "ABPQEF"]


def test_trains_can_pass_where_an_express_gets_ahead(tmp_path):
    """The feed gives departures alone. The local reaches D at 06:05:30, and the express passes before it leaves."""
    local = trips(run=[120, 120, 420, 120, 120], dwell=0, ways=[0], **DAY)
    express = trips("A F", run=360, ways=[0], **DAY | {"at": 6 + 4 / 60})
    scenario = stored(
        tmp_path, local + express + trips(run=120, dwell=0, **DAY | {"at": 6.3, "count": 60, "every": 10})
    )
    assert np.flatnonzero(scenario.line.passing).tolist() == [3]
    first, second = scenario._today.trips[:2]
    assert first.arrival_s[3] < second.departure_s[3] < first.departure_s[3]


def test_a_station_that_one_direction_passes_is_one_way(tmp_path):
    scenario = stored(tmp_path, trips("A B C D F", ways=[0], **DAY) + trips("A C D E F", ways=[1], **DAY))
    assert (lines(scenario), scenario.line.direction.tolist()) == (["ABCDEF"], [-1, 0, -1, -1, 1, -1])
    assert (scenario.patterns, stops(scenario)) == ((), {"ABCDF", "FEDCA"})


def test_one_odd_call_makes_no_station(tmp_path):
    scenario, reading = read(write(tmp_path, trips("A B D E F", **DAY) + trips(at=9.1, ways=[0])))
    assert (lines(scenario), reading.rows) == (["ABDEF"], {"kept": 56, "kept in part": 1})
    assert "without their calls at 'C': 'M57'" in warned(scenario)


def test_the_whole_track_has_what_few_trains_run(tmp_path, vcplan):
    write(tmp_path / "feed", trips("A B C D", **DAY) + trips(at=8.1) + trips("A B P", at=9.1))
    for flags, found in ([], ["ABCD"]), (["--whole-track"], ["ABCDEF", "ABP"]):
        assert vcplan("init", "line", "--gtfs", "feed", "--route", "M", "--force", *flags).code == 0
        assert lines(load_scenario("line")) == found


@pytest.mark.parametrize(("ways", "direction"), [((0, 1), None), ((0,), [0] * 6), ((1,), [0] * 6)])
def test_a_loop(tmp_path, ways, direction):
    scenario = stored(tmp_path, trips("U V W X Y Z U", ways=ways, at=6, count=84), RING)
    assert lines(scenario) == ["UZYXWV." if ways == (1,) else "UVWXYZ."]
    assert (None if scenario.line.direction is None else scenario.line.direction.tolist()) == direction
    assert scenario.line.km_to_next == pytest.approx([2] * 6, abs=1e-2)
    assert [route.per_hour for route in scenario._today.routes[0]] == [6]


def test_a_loop_whose_trips_each_run_a_part_of_it(tmp_path):
    parts = [trip for part in ("U V W X", "X Y Z U", "Y Z U V") for trip in trips(part, **DAY)]
    scenario = stored(tmp_path, parts, RING)
    assert (lines(scenario), len(scenario._today.trips)) == (["UVWXYZ."], 168)


def test_a_loop_with_a_tail_is_two_lines(tmp_path):
    feed = write(tmp_path / "feed", trips("D E F X Y Z U V W X", **DAY), RING)
    scenario = init(tmp_path / "line", gtfs=feed, route="M", overrides={"model.max_routes": 3})
    assert lines(scenario) == ["XYZUVW.", "DEFX"]
    assert len(scenario._today.trips) == 112


def test_a_train_needs_no_turn_on_a_turning_loop(tmp_path):
    """A round trip takes 17.5 min, so two sets can run one every ten minutes."""
    loop = {"X": ("X", 4, 0.4, ""), "Y": ("Y", 4, -0.4, "")}
    feed = write(tmp_path / "feed", trips("A B C D X Y D C B A", at=6, count=84, ways=[0]), loop)
    (tmp_path / "od.csv").write_text("from,to,trips\nA,X,60\nY,B,60\nC,D,60\n")
    scenario = init(tmp_path / "line", gtfs=feed, route="M", demand=tmp_path / "od.csv", hours=1, start="08:00")
    today = solve(scenario, evaluations=200).baseline
    assert (today["train_sets"], today["waiting_min"]) == (2, pytest.approx(180 * 5))
    assert 2 * scenario.line.km_to_next.sum() == pytest.approx(6 + 2 * np.hypot(1, 0.4) + 0.8, abs=1e-2)


@pytest.mark.parametrize(
    ("ways", "journey", "found"),
    [
        (["E F X Y Z U V W X F E"], "Y,E", ["EFXYZWVU"]),
        (["E F X Y Z U V W X F E", "E F X W V U Z Y X F E"], "E,U", ["XYZUVW.", "EFX"]),
        (["E F X Y Z U V W X", "X W V U Z Y X F E"], "Z,E", ["XYZUVW.", "EFX"]),
    ],
)
def test_todays_riders_stay_aboard_where_a_train_becomes_two_trips(tmp_path, ways, journey, found):
    """A train comes every ten minutes, and takes them all the way."""
    starts = {way: 6 + 0.05 * number for number, way in enumerate(ways)}
    timetable = [trip for way, at in starts.items() for trip in trips(way, at, 84, ways=[0])]
    (tmp_path / "od.csv").write_text(f"from,to,trips\n{journey},600\n")
    options = {"demand": tmp_path / "od.csv", "hours": 1, "start": "08:00", "allow_missing": True, "whole_track": True}
    scenario = init(tmp_path / "line", gtfs=write(tmp_path / "feed", timetable, RING), route="M", **options)
    assert [sorted(own) for own in lines(scenario)] == [sorted(own) for own in found]
    scored = evaluate(scenario, timetable=tmp_path / "line" / "today_trips.csv")
    for figures in (scored.figures, scored.to_dict()["baseline"]):
        assert figures["changes"] == 0
        assert figures["waiting_min"] <= 600 * 5 + 1e-6


def test_a_loop_in_halves_has_no_turn_backs(tmp_path):
    parts = trips("U V W X", at=6, count=84) + trips("X Y Z U", at=6.1, count=84, ways=[0])
    parts += trips("X Y Z U", at=5.9, count=84, ways=[1])
    scenario = stored(tmp_path, parts, RING)
    assert (lines(scenario), scenario.line.turnbacks.tolist()) == (["UVWXYZ."], [])


def test_a_lap_may_end_at_another_platform(tmp_path):
    scenario = stored(tmp_path, trips("U V W X Y Z u", ways=[0], **DAY), RING | {"u": ("u", 11, -0.2, "")})
    assert (len(scenario.stations), scenario.line.loop) == (6, True)


def test_a_lap_that_is_listed_without_its_last_call(tmp_path):
    rows = "".join(f"M{n},M{n + 1},4\n" for n in range(1, 60))
    scenario = stored(tmp_path, trips("U V W X Y Z", 6, 60, 12, ways=[0]), RING, transfers=LINKS + rows)
    assert (lines(scenario), stops(scenario)) == (["UVWXYZ."], {"UVWXYZU", "UVWXYZ"})


@pytest.mark.parametrize(("run_s", "found"), [(420, ["UVWXYZ"]), (90, ["UVWXYZ."])])
def test_without_a_shape_its_time_tells_an_express_from_a_short_cut(tmp_path, run_s, found):
    assert lines(stored(tmp_path, trips("U V W X Y Z", **DAY) + trips("U Z", run=run_s, **DAY), RING)) == found


def test_a_train_that_is_listed_twice_counts_once(tmp_path):
    scenario, reading = read(write(tmp_path, trips(**DAY) * 2))
    assert (reading.rows, scenario._today.routes[0][0].per_hour) == ({"kept": 56, "listed twice": 56}, 2)


@pytest.mark.parametrize("is_linked", [True, False])
def test_a_train_that_splits_is_a_convoy_of_its_portions(tmp_path, is_linked):
    parts = (
        halves(1) + halves(1, "C Q")[28:] if is_linked else trips(ways=[0], **DAY) + trips("A B C Q", ways=[0], **DAY)
    )
    rows = "".join(f"M{n},M{n + later},4\n" for n in range(1, 29) for later in (28, 56)) * is_linked
    feed = write(tmp_path / "feed", parts, transfers=LINKS + rows)
    scenario = reloaded(init(tmp_path / "line", gtfs=feed, route="M", whole_track=True), tmp_path / "line")
    assert (stops(scenario), sum(bool(trip.coupled_to) for trip in scenario._today.trips)) == ({"ABCDEF", "ABCQ"}, 28)
    assert [(route.cars, route.coupled_to) for route in scenario._today.routes[0]] == [(3, None), (3, 1)]


def halves(stand_min, second="C D E F"):
    """Of one direction. Trips M1 to M28 reach C 210 s after they set out."""
    later = DAY | {"at": 6 + (3.5 + stand_min) / 60}
    return trips("A B C", ways=[0], **DAY) + trips(second, ways=[0], **later)


def with_blocks(feed):
    header, *rows = (feed / "trips.txt").read_text().splitlines()
    (feed / "trips.txt").write_text("\n".join([f"{header},block_id", *(f"{r},b{n % 28}" for n, r in enumerate(rows))]))
    return feed


@pytest.mark.parametrize(("kind", "found"), [(4, {"ABCDEF"}), (5, {"ABCDEF"}), (1, {"ABC", "CDEF"})])
def test_trips_that_a_transfer_links_are_one_train(tmp_path, kind, found):
    rows = "".join(f"M{n},M{n + 28},{kind}\n" for n in range(1, 29))
    assert stops(read(write(tmp_path, halves(1), transfers=LINKS + rows))[0]) == found


@pytest.mark.parametrize(("row", "column"), [("M1,M29,four", "transfer_type"), ("M1,m29,4", "to_trip_id")])
def test_a_link_that_cannot_be_read_is_named(tmp_path, row, column):
    assert f"their {column}. The first is row 2" in warned(read(write(tmp_path, halves(1), transfers=LINKS + row))[0])


@pytest.mark.parametrize(
    ("stand_min", "second", "found"),
    [
        (5, "C D E F", {"ABCDEF"}),
        (20, "C D E F", {"ABC", "CDEF"}),
        (5, "C B A", {"ABC", "CBA"}),
        (5, "C A", {"ABC", "CA"}),
    ],
)
def test_a_block_is_one_train_if_it_soon_goes_on(tmp_path, stand_min, second, found):
    scenario = read(with_blocks(write(tmp_path, halves(stand_min, second))))[0]
    assert stops(scenario) == found


def test_the_stand_between_linked_trips_is_kept(tmp_path):
    trip = read(with_blocks(write(tmp_path, halves(5))))[0]._today.trips[0]
    assert (trip.arrival_s[2], trip.departure_s[2]) == (6 * 3600 + 210, 6 * 3600 + 510)


def test_through_trains_onto_a_route_that_was_not_named_are_offered(tmp_path):
    timetable = halves(1)[:28] + [trip._replace(route="X") for trip in halves(1)[28:]]
    feed = with_blocks(write(tmp_path / "feed", timetable))
    assert "28 train(s) of route M run through as route 'X'" in warned(init(tmp_path / "line", gtfs=feed, route="M"))
    assert lines(read(feed, ["M", "X"])[0]) == ["ABCDEF"]


def test_a_train_is_in_service_from_where_it_first_takes_anyone_on(tmp_path):
    more = trips("A+ B+ C D E F", at=9.1, ways=[0]) + trips("A+ B+ C+ D+ E+ F+", at=9.2, ways=[0])
    scenario, reading = read(write(tmp_path, trips(**DAY) + more + trips("A B C+ D E F", at=9.3, ways=[0])))
    assert (stops(scenario), reading.rows) == ({"ABCDEF", "FEDCBA", "CDEF"}, {"kept": 58, "taking nobody on": 1})
    assert "as they take nobody on: 'M58'" in warned(scenario)
    assert "only set down at some stops, which were taken as ordinary stops: 'M59'" in warned(scenario)


def test_trips_that_cannot_be_placed_are_named(tmp_path):
    more = trips("P Q", at=9.1, ways=[0]) + trips("A? B? C?", at=9.2, ways=[0]) + trips("A", at=9.3, ways=[0])
    scenario, reading = read(write(tmp_path, trips(**DAY) + more))
    assert reading.rows == {"kept": 56, "off the track": 1, "without times": 1, "with fewer than two stops": 1}
    for said in ("along the line: 'M57'", "have no times: 'M58'", "were left out: 'M59'"):
        assert said in warned(scenario)


@pytest.mark.parametrize(
    ("names", "station"),
    [
        (("Mill 01", "Mill 02"), "Mill"),
        (("Mill Platform 1", "Mill Platform 2"), "Mill"),
        (("Mill (northbound)", "Mill (southbound)"), "Mill"),
        (("Mill (to Ash)", "Mill (to Elm Park)"), "Mill"),
        (("Mill Road", "Mill Park"), "Mill Road / Mill Park"),
    ],
)
@pytest.mark.parametrize("back", ["M", "W"])
def test_platforms_are_one_station_whatever_their_names(tmp_path, names, station, back):
    platforms = {"c1": (names[0], 2, 0.1, ""), "c2": (names[1], 2, -0.1, "")}
    timetable = trips("A B c1 D E F", ways=[0], **DAY) + trips("A B c2 D E F", ways=[1], route=back, **DAY)
    scenario = read(write(tmp_path, timetable, platforms))[0]
    assert (scenario.stations, scenario._has_plain_track) == (("A", "B", station, "D", "E", "F"), True)


def test_close_stations_at_which_one_train_calls_stay_two(tmp_path):
    close = {
        "b1": ("b1", 1, 0.02, ""),
        "b2": ("b2", 1, -0.02, ""),
        "c1": ("c1", 1.2, 0.02, ""),
        "c2": ("c2", 1.2, -0.02, ""),
    }
    timetable = trips("A b1 c1 D", ways=[0]) + trips("A b2 c2 D", ways=[1])
    assert read(write(tmp_path, timetable, close))[0].stations == ("A", "b1 / b2", "c1 / c2", "D")


@pytest.mark.parametrize("seed", range(30))
def test_any_feed_is_refused_or_stored_whole_with_every_train_accounted_for(tmp_path, seed):
    """Trains wander over a grid, with no regard for what a railway can do."""
    random = np.random.default_rng(seed)
    grid = {
        f"S{x}{y}": (f"S{x}{y}", x + random.random() / 3, y + random.random() / 3, "")
        for x in range(4)
        for y in range(2)
    }
    timetable = []
    for route in random.choice(["M", "M", "X"], 4).tolist():
        walk = [(random.integers(4), random.integers(2))]
        for _ in range(random.integers(2, 9)):
            x, y = walk[-1]
            walk.append(
                (x, 1 - y) if random.random() < 0.3 else (int(np.clip(x + random.choice([-1, 1, 1, 2]), 0, 3)), y)
            )
        ways = [(0,), (1,), (0, 1)][random.integers(3)]
        at, count = random.choice([7, 8, 22]), random.choice([1, 6])
        timetable += trips(" ".join(f"S{x}{y}" for x, y in walk), at, count, route=route, ways=ways)
    routes = [f"{route}," for route in dict.fromkeys(trip.route for trip in timetable)]
    try:
        made = init(tmp_path / "line", gtfs=write(tmp_path / "feed", timetable, grid), route=routes)
    except InputError as error:
        assert re.search("does not connect|two stops|no passengers", str(error))
        return
    scenario = reloaded(made, tmp_path / "line")
    fates = made.readings[0].rows
    assert sum(fates.values()) == len(timetable)
    if scenario._today:
        kept = {trip.name.partition(" ")[0] for trip in scenario._today.trips}
        assert len(kept) == sum(fates.get(fate, 0) for fate in ("kept", "kept in part", "cut at a junction"))

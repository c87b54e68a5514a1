"""A timetable that is exported as a feed, and read by ``init``, gives the same track and the same trips."""

import numpy as np
import pandas as pd
import pytest

from tests.feeds import reloaded
from tests.timetable.random_trips import clock
from vcplan_pymoo import evaluate, init
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.readers.geometry import great_circle_km
from vcplan_pymoo.views.timetables.gtfs_export import gtfs_bytes

SHAPES = ("line", "one-way stations", "fork", "loop", "one-way loop")
SEEDS = range(40)


def random_scenario(random, shape):
    size = int(random.integers(6, 11))
    steps_km = random.uniform(0.9, 2.5, size)
    turns = 2 * np.pi / size * np.ones(size) if "loop" in shape else random.uniform(-0.5, 0.5, size)
    steps = (np.full(size, 1.5) if "loop" in shape else steps_km) * np.exp(1j * np.cumsum(turns))
    spots = dict(zip("ABCDEFGHIJ", np.cumsum(steps), strict=False))
    paths = {"Main": list(spots)}
    if shape == "fork":
        spots |= {name: spots["C"] + far * steps[2] * np.exp(1.4j) for far, name in enumerate("XYZ", 1)}
        paths["Branch"] = list("ABCXYZ")
    dwell_s = dict(zip(spots, random.integers(20, 50, len(spots)).astype(float), strict=True))
    lines = []
    for name, path in paths.items():
        points = np.array([(50 + spots[each].imag / 111, 8 + spots[each].real / 71.5) for each in path])
        km = (1.05 * great_circle_km(points, np.roll(points, -1, axis=0))).round(3)[: len(path) - ("loop" not in shape)]
        direction = {
            "one-way stations": np.array([-1, 0, -1, 1] + [-1] * (size - 4)),
            "one-way loop": np.zeros(size, int),
        }
        times_s = (40 + 60 * km).round(), np.array([dwell_s[each] for each in path]), np.full(len(path), 60.0)
        more = {"name": name * (shape == "fork"), "loop": "loop" in shape, "direction": direction.get(shape)}
        lines.append(Line(tuple(path), km, *times_s, np.zeros(len(path)), points, **more))
    demand = Period("08:00", 3, 5.0 - 5 * np.eye(len(spots)))
    scenario = Scenario(shape, lines[0], (demand,), is_day=True, lines=tuple(lines) if lines[1:] else ())
    return scenario.with_settings({"model.departures": "coupled"})


def random_trips(random, scenario):
    """Whole-line trains, expresses, short trips and convoys, in each direction that the track allows."""
    network, rows = scenario.network, []
    for line, direction, path in network.ways():
        names = np.array(network.stations)[path[network.serves(path)]].tolist()
        patterns = [random.permutation(names[1:-1])[: random.integers(1, len(names) - 2)] for _ in range(2)]
        for number in range(12):
            first, last, skips = 0, len(names) - 1, []
            if number % 4 == 1:
                skips = patterns[random.integers(2)].tolist()[: len(names) - 4]
            if number % 4 == 3:
                first = int(random.integers(0, len(names) - 2))
                last = min(first + int(random.integers(2, 4)), last)
            stops = [name for name in names[first + 1 : last] if name not in skips]
            row = {
                "trip": f"T{len(rows)}",
                "from_station": names[first],
                "to_station": names[last],
                "departure": clock(8 * 3600 + 900 * number + 200 * line + int(random.integers(0, 200))),
                "cars": 3,
                "direction": ("outbound", "inbound")[direction],
                "line": network.lines[line].name,
                "skips": "+".join(skips),
                "holds": f"{random.choice(stops)}={random.integers(100, 400)}" if number % 6 == 5 and stops else "",
                "coupled_to": "",
            }
            rows.append(row)
            if number % 4 == 2 and (number == 2 or random.random() < 0.5):
                guest = {"trip": f"T{len(rows)}", "to_station": names[random.integers(2, len(names) - 1)]}
                rows.append(row | guest | {"coupled_to": row["trip"]})
    table = pd.DataFrame(rows)
    return table.drop(columns=[name for name in table if (table[name] == "").all()])


def track_of(network):
    """By link: its length, whether trains can stop at its start, and whether they can run it."""
    return {
        (network.stations[here], network.stations[there]): (
            pytest.approx(network.km[link % len(network.km)], abs=2e-3),
            bool(network.is_open[link] and network.stops_before[link]),
            bool(network.is_open[link]),
        )
        for link, (here, there) in enumerate(network.ends)
    }


def trips_of(network, trips):
    """By name: all its stations, its stops with their times, and its partner."""
    partners = {trip.coupled_to: trip.name for trip in trips} | {t.name: t.coupled_to for t in trips if t.coupled_to}
    names = np.array(network.stations)
    return {
        trip.name: (
            "".join(names[trip.stations]),
            "".join(names[trip.stations[trip.stops]]),
            pytest.approx(trip.public_times_s[trip.stops].tolist(), abs=1),
            pytest.approx(trip.arrival_s[trip.stops][1:].tolist(), abs=1),
            partners.get(trip.name),
        )
        for trip in trips
        if trip.in_service
    }


def plainly(found):
    return {name: tuple(getattr(each, "expected", each) for each in own) for name, own in found.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_an_exported_timetable_reads_back(seed, tmp_path):
    random = np.random.default_rng(seed)
    scenario = random_scenario(random, SHAPES[seed % len(SHAPES)])
    trial = evaluate(scenario, timetable=random_trips(random, scenario), period="all")._trial
    given = trial.timetable.trips
    assert any(trip.coupled_to for trip in given)
    assert any(trip.pattern(scenario.network) for trip in given)
    (tmp_path / "gtfs.zip").write_bytes(gtfs_bytes(trial, "UTC"))
    routes = ",".join(f"R{number + 1}" for number in range(len(trial.timetable.routes)))
    made = init(tmp_path / "back", gtfs=tmp_path / "gtfs.zip", route=routes, overrides={"model.max_routes": 4})
    back = reloaded(made, tmp_path / "back")
    assert sorted((line.loop, sorted(line.stations)) for line in back.network.lines) == sorted(
        (line.loop, sorted(line.stations)) for line in scenario.network.lines
    )
    assert plainly(track_of(back.network)) == track_of(scenario.network)
    assert plainly(trips_of(back.network, back._today.trips)) == trips_of(scenario.network, given)
    assert set(made.readings[0].rows) == {"kept"}

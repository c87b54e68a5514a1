"""Delays on random timetables, held to the plain loops of ``tests.delays.oracle``."""

from collections import Counter
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest

from tests.delays.oracle import ARRIVES, LEAVES, LateTrains
from tests.routes.networks import TREES
from tests.timetable import oracle, random_track, random_trips
from tests.timetable.oracle import Run
from tests.timetable.track import Track
from vcplan_pymoo import evaluate
from vcplan_pymoo.operations import simulate_delays
from vcplan_pymoo.readers.timetable.reading import read_timetable
from vcplan_pymoo.results.delays.runs import runs_of

STOCK = [
    {"name": "old", "cars": 1, "car_length_m": 18, "speed_kmh": 60, "couples_with": ["old", "new"]},
    {"name": "new", "cars": 1, "car_length_m": 25, "speed_kmh": 110, "acceleration_ms2": 1.2, "braking_ms2": 1.1},
]


def random_settings(random):
    return {
        "limits.recovery": float(random.choice([0, 0.05, 0.2])),
        "limits.buffer_s": float(random.choice([0, 30])),
        "limits.max_convoy_wait_s": float(random.choice([0, 60, 120, 900])),
        "limits.max_departures_per_hour": int(random.choice([20, 120])),
        "fleet.coupling": str(random.choice(["virtual", "virtual", "mechanical"])),
        "fleet.join_s": float(random.choice([0, 45])),
        "fleet.part_s": float(random.choice([0, 20])),
    }


def on_a_tree(seed):
    """Lines and forks, whose units and empty runs come from the circulation. Every other has two kinds of stock."""
    random = np.random.default_rng(seed)
    scenario = random_trips.random_day(random, periods=1, shapes=TREES).with_settings(random_settings(random))
    track = Track(scenario)
    until_s = random_trips.end_s(scenario) + 1800
    while random_trips.has_a_dead_heat(runs := random_trips.irregular_trips(track, random, 6.6 * 3600, until_s)):
        pass
    timetable = timetable_of(scenario, runs)
    if seed % 2:
        scenario = scenario.with_settings({"stock": STOCK})
        trips = [replace(trip, stock=(str(random.choice(["old", "new"])),) * trip.cars) for trip in timetable.trips]
        timetable = replace(timetable, scenario=scenario, trips=trips)
    return timetable, random


def on_real_track(seed):
    """Loops, one-way stations, passing places and expresses."""
    track, runs, random = random_track.day_on_real_track(seed, names_units=True)
    return timetable_of(track.scenario.with_settings(random_settings(random)), runs), random


def timetable_of(scenario, runs):
    """Only read, as a circulation is slow to find, and of no use once the stock is changed."""
    return read_timetable(scenario, random_trips.trip_table(runs), None, True, None)[0]


def runs_in(timetable):
    scenario = timetable.scenario
    names = np.array(scenario.stations, object)
    return [
        Run(
            trip.name,
            tuple(names[trip.stations]),
            trip.arrival_s.tolist(),
            trip.departure_s.tolist(),
            trip.cars,
            line=scenario.network.lines[trip.span.line].name,
            in_service=trip.in_service,
            coupled_to=trip.coupled_to,
            units=trip.units,
            passed=frozenset(names[list(trip.skipped)]),
        )
        for trip in timetable.circulation.trips
    ]


def run_both(timetable, random):
    """Under a few long holds, and a short random time at every dwell."""
    model = timetable.under_delay()
    trips = model.trips
    places = [(trips.names[trip], call - trips.first[trip]) for call, trip in enumerate(trips.trip.tolist())]
    longer_s = model.random_dwells_s(random, float(random.choice([0, 15])))
    held_s = random.uniform(0, 600, len(places)) * (random.random(len(places)) < 0.04) * trips.stops
    late = model.run(longer_s, held_s)
    stock = {trip.name: trip.stock for trip in timetable.circulation.trips}
    given = (dict(zip(places, own.tolist(), strict=True)) for own in (longer_s, held_s))
    expected = LateTrains(Track(timetable.scenario), runs_in(timetable), stock, *given)
    return model, late, places, expected


@pytest.mark.parametrize("make", [on_a_tree, on_real_track])
def test_every_event_comes_as_early_as_its_arcs_allow(make):
    seen = Counter()
    for seed in range(20):
        timetable, random = make(seed)
        model, late, places, expected = run_both(timetable, random)
        by_name = {run.name: run for run in expected.runs}
        moved = model.late_trips(late)
        for event, times_s in ((ARRIVES, moved.arrival_s), (LEAVES, moved.departure_s)):
            wanted_s = [expected.time_s(by_name[name], place, event) for name, place in places]
            assert times_s == pytest.approx(wanted_s, abs=0.03), seed
        figures = model.of_trains(late)
        for name, value in expected.figures().items():
            assert figures[name] == pytest.approx(value, rel=1e-4), (seed, name)
        # None of these timetables keeps every rule.
        assert not model.run().later_s.any(), seed
        seen["failed"] += bool(expected.failed)
        seen["waited"] += bool((late.waited_s[late.place == 0] > 1).any())
        seen["turns"] += bool(model.passed_on_s(late)[model.meetings.is_turn].any())
        seen["empty runs or laps"] += bool(model.trips.is_lap.any() or not model.trips.in_service.all())
        seen["stock or expresses"] += bool(model.trips.stock.any() or not model.trips.stops.all())
    assert len(seen) == 5
    assert min(seen.values()) >= 3, seen


def test_passengers_ride_the_delayed_times():
    seen = Counter()
    for seed in range(0, 40, 2):
        timetable, random = on_a_tree(seed)
        if any(each.rule == "apart" for each in timetable.violations):
            # The time to join has parted a convoy in the plan itself, and the plain loops would still ride it as one.
            continue
        model, late, _, expected = run_both(timetable, random)
        apart = expected.failed
        if any(expected.mate.get((run, leg - 1)) for pair in apart for run, leg in pair):
            # The passengers' plain loops have no convoy that parts halfway.
            continue
        alone = {frozenset(run.name for run, _ in pair) for pair in apart}
        runs = [
            replace(
                run,
                arrivals=[expected.time_s(run, place, ARRIVES) for place in range(len(run.path))],
                departures=[expected.time_s(run, place, LEAVES) for place in range(len(run.path))],
                coupled_to="" if {run.name, run.coupled_to} in alone else run.coupled_to,
            )
            for run in expected.runs
            if run.in_service
        ]
        track = expected.track
        dates = oracle.passengers(track, runs, oracle.quickest_rule(track, runs), track.scenario.limits.max_load)
        found = runs_of(timetable, model, [late])
        for name in ("excess_min", "left_behind", "still_waiting"):
            assert found.mean[name] == pytest.approx(fmean(date[name] for date in dates), 1e-4, 0.01), (seed, name)
        seen["compared"] += 1
        seen["failed"] += bool(apart)
        seen["left behind"] += found.mean["left_behind"] > 1
    assert min(seen["compared"], seen["failed"], seen["left behind"]) >= 2, seen


def test_no_delay_leaves_a_period_that_repeats_as_planned():
    for seed in range(8):
        track, runs = random_track.cycle_on_real_track(seed)
        scored = evaluate(track.scenario, timetable=random_trips.trip_table(runs))
        found = simulate_delays(scored, mean_s=0, runs=1).figures
        assert (found["late_trips"], found["arrival_delay_s"], found["punctuality"]) == (0, 0, 1), seed
        for name in ("excess_min", "left_behind", "weighted"):
            assert found[name] == scored.figures[name], (seed, name)
        # A delay too short to matter goes through the whole simulation, and must come out next to the plan.
        tiny = simulate_delays(scored, mean_s=1e-5, runs=1).figures
        assert tiny["excess_min"] == pytest.approx(scored.figures["excess_min"], rel=1e-4), seed
        assert simulate_delays(scored, mean_s=5, runs=1).figures["late_trips"] <= len(runs), seed

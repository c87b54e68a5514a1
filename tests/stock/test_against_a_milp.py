"""The fleet of two kinds against a programme over connections between trips, which the package does not use."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.stock import plain
from tests.stock.made_up import MECHANICAL, NEW, NONE, OLD, clock, day, table
from vcplan_pymoo import evaluate
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.assigning import with_units
from vcplan_pymoo.timetable.fleet.ends import Ends
from vcplan_pymoo.timetable.fleet.fleet_count import fleet_count

TRAINS = ("old", "new", "old+old", "old+new", "new+new")
CARS = {"old": 2, "new": 3}
# From a departure until the train could leave again: 125 s a section, and a turn with one more dwell.
SECTION_S, TURN_S = 125, 125


class Programme:
    def __init__(self):
        self.columns, self.rows = {}, []

    def at_most(self, terms, most, least=-np.inf):
        self.rows.append(({self.columns.setdefault(key, len(self.columns)): own for key, own in terms}, least, most))

    def least(self, prices):
        matrix = np.zeros((len(self.rows), len(self.columns)))
        for row, (terms, _, _) in zip(matrix, self.rows, strict=True):
            row[list(terms)] = list(terms.values())
        rules = LinearConstraint(matrix, [row[1] for row in self.rows], [row[2] for row in self.rows])
        costs = [prices(key) for key in self.columns]
        return round(milp(costs, constraints=rules, integrality=np.ones(len(costs)), bounds=Bounds(0, 2)).fun)


def fewest_cars(trips, empty_margin_s=None, join_s=0, part_s=0):
    """Each unit of a trip is fresh, or comes from an earlier trip. Without a margin, none runs empty."""
    programme = Programme()
    spare_s = {}
    for (a, (first, last, start_s, _)), (b, (here, _, later_s, _)) in product(enumerate(trips), repeat=2):
        spare = later_s - start_s - SECTION_S * abs(last - first) - TURN_S
        if here != last:
            spare -= np.inf if empty_margin_s is None else SECTION_S * abs(here - last) + TURN_S + empty_margin_s
        if spare >= 0:
            spare_s[a, b] = spare
    for (trip, (*_, train)), kind in product(enumerate(trips), CARS):
        count = train.split("+").count(kind)
        programme.at_most(
            [*(((pair, kind), 1) for pair in spare_s if pair[1] == trip), (("fresh", trip, kind), 1)], count, count
        )
        programme.at_most([((pair, kind), 1) for pair in spare_s if pair[0] == trip], count)
    for (a, b), spare in spare_s.items():
        came, leaves = (trips[each][3].split("+") for each in (a, b))
        units = [(((a, b), kind), 1) for kind in CARS]
        # So many units go from the one to the other, or none.
        counts = [count for count in (1, 2) if part_s * (count < len(came)) + join_s * (count < len(leaves)) <= spare]
        programme.at_most([*units, *((("moves", a, b, count), -count) for count in counts)], 0, 0)
        programme.at_most([(("moves", a, b, count), 1) for count in counts], 1)
    return programme.least(lambda key: CARS[key[2]] if key[0] == "fresh" else 0)


def random_trips(random, count, minutes, trains=TRAINS):
    starts_s = 7 * 3600 + np.sort(random.choice(minutes * 6, count, replace=False)) * 10
    ends = (random.choice([1, 3, 4], 2, replace=False).tolist() for _ in range(count))
    return [(*own, int(start_s), str(random.choice(trains))) for own, start_s in zip(ends, starts_s, strict=True)]


def scored(trips, settings=()):
    scenario = day({"stock": [OLD, NEW]} | dict(settings), depot=[True, False, True, True])
    return evaluate(scenario, timetable=table(*((a, b, clock(start_s), train) for a, b, start_s, train in trips)))


def test_the_circulation_of_two_kinds_needs_as_many_cars_as_the_programme():
    """A free path may lie some minutes from the best time, so the programme gives two bounds. Most often they meet."""
    settled = with_empty_runs = 0
    for seed in range(25):
        trips = random_trips(np.random.default_rng(seed), 12, 150)
        found = scored(trips)
        least, most = fewest_cars(trips, 0), fewest_cars(trips, 500)
        assert least <= found.cars_in_service <= most, seed
        settled += least == most
        with_empty_runs += least == most < fewest_cars(trips)
        calls = found.to_frame()
        assert not plain.faults(found.scenario, calls)
        assert sum(CARS[kind] * count for kind, count in plain.units_by_kind(calls).items()) == found.cars_in_service
        assert not {each.kind for each in found.violations} & {"turnback", "depot"}
    assert settled >= 12
    assert with_empty_runs >= 6


@pytest.mark.parametrize(("join_s", "part_s"), [(90, 50), (240, 0), (0, 300), (400, 400)])
def test_with_times_to_couple_the_count_is_the_programmes(join_s, part_s):
    dearer = 0
    for seed in range(10):
        trips = random_trips(np.random.default_rng(seed), 24, 50)
        timetable = scored(trips, MECHANICAL | {"fleet.join_s": join_s, "fleet.part_s": part_s})._trial.timetable
        scenario = timetable.scenario
        arrays = TripArrays.of(scenario, timetable.trips)
        cars = fleet_count(scenario, arrays, Ends.of(scenario, arrays)).cars
        assert cars == fewest_cars(trips, None, join_s, part_s), seed
        named = {unit for trip in with_units(scenario, timetable.trips) for unit in trip.units}
        assert sum(CARS[unit[:3]] for unit in named) == cars
        dearer += cars > fewest_cars(trips)
    assert dearer


@pytest.mark.parametrize("settings", [NONE, MECHANICAL])
def test_a_circulation_keeps_the_rules_of_coupling(settings):
    for seed in range(10):
        trips = random_trips(np.random.default_rng(seed), 12, 100)
        found = scored(trips, settings)
        assert not plain.faults(found.scenario, found.to_frame()), seed
        assert not {each.kind for each in found.violations} & {"turnback", "depot"}, seed
        assert found.cars_in_service >= fewest_cars(trips, 0)


def test_trains_that_never_couple_need_the_programmes_fleet_for_each_make_up():
    for seed in range(6):
        trips = random_trips(np.random.default_rng(seed), 12, 150, ("old", "old+old", "old+new"))
        least, most = (
            sum(fewest_cars(own, margin_s) for train in TRAINS if (own := [t for t in trips if t[3] == train]))
            for margin_s in (0, 500)
        )
        assert least <= scored(trips, NONE).cars_in_service <= most

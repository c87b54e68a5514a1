"""The best tiny day on a line, with short turns, several lengths, priced sets, caps and fixed trips: a MILP.

The programme allows more than the rules do. Its empty runs are never in another train's way, and its turn-backs have
tracks for all. Where several lengths are allowed, its count of sets may lean on empty runs that cost nothing, which
``evaluate`` grants only where several really run. So its optimum is a lower bound, and is the true one where
``evaluate`` finds its trips feasible at that cost: check that for any new case.

It has no convoys and no changes of train, so the scenario must rule those out.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from tests.trips import exact_parts as parts
from tests.trips.exact_parts import NOBODY, START, Answer, Way


class Programme:
    """Unknowns are numbered from 0, and none is negative. A row is a list of unknowns, each with its factor."""

    def __init__(self):
        self.columns = []
        self.entries = []
        self.row_bounds = []

    def unknown(self, cost=0.0, most=np.inf, is_whole=False):
        self.columns.append((cost, most, is_whole))
        return len(self.columns) - 1

    def require(self, terms, least=-np.inf, most=np.inf):
        self.entries += [(len(self.row_bounds), unknown, factor) for unknown, factor in terms]
        self.row_bounds.append((least, most))

    def solve(self):
        cost, most, is_whole = np.transpose(self.columns)
        row, column, factor = zip(*self.entries, strict=True)
        matrix = sparse.csr_array((factor, (row, column)), (len(self.row_bounds), len(cost)))
        found = optimize.milp(
            cost,
            integrality=is_whole,
            bounds=optimize.Bounds(0, most),
            constraints=optimize.LinearConstraint(matrix, *np.transpose(self.row_bounds)),
            options={"mip_rel_gap": 0},
        )
        assert found.success, found.message
        # With every unknown whole, the cost has none of the solver's tolerances in it.
        values = found.x.round()
        return values, float(cost @ values)


class Choice(NamedTuple):
    """A ``Run`` that is in the timetable if its ``unknown`` is 1."""

    unknown: int
    slot: int
    way: Way
    cars: int
    departure_s: float
    ready_s: float


def best_tiny_day(scenario):
    _require_what_is_modelled(scenario)
    programme = Programme()
    choices = []
    for direction in parts.directions(scenario):
        parts.require_one_train_a_slot(scenario, direction, scenario.fleet.max_cars)
        slots_s = parts.useful_slots_s(scenario, direction)
        own = _add_trips(programme, scenario, direction, slots_s)
        _add_passengers(programme, scenario, direction, slots_s, own)
        choices += own
    _add_fixed_trips(programme, scenario, choices)
    empty_runs = _add_fleet(programme, scenario, choices)

    values, cost = programme.solve()
    assert not values[empty_runs].any(), "an empty run pays, and may have no free path"
    runs = [each for each in choices if values[each.unknown]]
    return Answer(parts.day_table(scenario, runs), cost)


def _require_what_is_modelled(scenario):
    parts.require_plain_rules(scenario)
    assert not (scenario.has_route_plans or scenario.limits.first_train or scenario.limits.last_train)
    assert scenario.model.departures == "even"
    assert set(scenario.caps.given) <= {"train_sets", "cars_in_service"}
    has_short_turns = len(scenario.line.turnbacks) > 2
    assert not has_short_turns or scenario.model.change_penalty_min > 60 * scenario.hours.sum(), "a change might pay"


def _add_trips(programme, scenario, direction, slots_s):
    choices = []
    for slot, slot_s in enumerate(slots_s):
        on_section = defaultdict(list)
        for way in direction.ways:
            for cars in scenario.fleet.lengths:
                runs = programme.unknown(scenario.weights.vehicle_km * cars * way.km, most=1, is_whole=True)
                choices.append(Choice(runs, slot, *parts.run_in_slot(scenario, direction, way, cars, slot_s)))
                for section in way.sections:
                    on_section[section].append((runs, 1))
        for trips in on_section.values():
            programme.require(trips, most=1)
    return choices


def _add_passengers(programme, scenario, direction, slots_s, choices):
    """Each group has a path through the day, which must visit just the slots with a trip that serves it.

    An arc from one such slot to the next says who boards, and so what they have waited and where they ride.
    """
    (whole_line,) = (way for way in direction.ways if way.is_whole_line)
    slots = range(len(slots_s))
    # By slot and section, the riders less the places.
    overflow = defaultdict(list)
    for serving, pairs in parts.pairs_by_ways(direction).items():
        riders = parts.riders_of(scenario, direction, whole_line, pairs, slots_s)
        # Only full-length trains close a gap.
        most_s = parts.longest_gap_s(scenario) if serving == (whole_line,) else np.inf
        leaving = defaultdict(list)
        visits = {}
        for slot in slots:
            trips = [each for each in choices if each.slot == slot and each.way in serving]
            visits[slot] = [(each.unknown, -1) for each in trips]
            arcs = []
            for before in [START, *(each for each in range(slot) if slots_s[slot] - slots_s[each] <= most_s)]:
                riding = riders.riding(before, slot)
                fitting = [cars for cars in scenario.fleet.lengths if riding.max() <= _room(scenario, cars)]
                if not fitting:
                    continue
                arc = programme.unknown(scenario.weights.waiting_min * riders.waiting_min(before, slot))
                arcs.append((arc, fitting[0]))
                leaving[before].append((arc, 1))
                for section in np.flatnonzero(riding):
                    overflow[slot, whole_line.sections[section]].append((arc, riding[section]))
            programme.require([(arc, 1) for arc, _ in arcs] + visits[slot], 0, 0)
            # The rows of overflow imply these, but the solver is far quicker with both.
            for cars in scenario.fleet.lengths[1:]:
                long_enough = [(each.unknown, -1) for each in trips if each.cars >= cars]
                programme.require([(arc, 1) for arc, needed in arcs if needed >= cars] + long_enough, most=0)
        programme.require(leaving[START], 1, 1)
        for slot in slots:
            may_end = riders.leaves_nobody(slot)
            programme.require(leaving[slot] + visits[slot], -1 if may_end else 0, 0)
    for each in choices:
        for section in each.way.sections:
            overflow[each.slot, section].append((each.unknown, -_room(scenario, each.cars)))
    for terms in overflow.values():
        programme.require(terms, most=0)


def _room(scenario, cars):
    return parts.places(scenario, cars) + NOBODY


def _add_fixed_trips(programme, scenario, choices):
    by_trip = {(each.way.stations, each.departure_s, each.cars): each.unknown for each in choices}
    for trip in scenario._fixed_trips:
        programme.require([(by_trip[tuple(trip.stations.tolist()), trip.start_s, trip.cars], 1)], 1, 1)


def _add_fleet(programme, scenario, choices):
    """Returns the unknowns of the empty runs."""
    caps = scenario.caps.given
    lengths = scenario.fleet.lengths
    unit_cars = math.gcd(*lengths)
    set_price = scenario.weights.train_sets
    km_price = scenario.weights.vehicle_km * unit_cars
    units_are_sets = len(lengths) == 1
    needed = [each.cars // unit_cars for each in choices]
    units, empty_runs = _add_circulation(programme, scenario, choices, needed, set_price * units_are_sets, km_price)
    sets = units
    if not units_are_sets:
        # Sets are the fewest trains that could work the trips, whatever their lengths: a count, which runs no km.
        sets, _ = _add_circulation(programme, scenario, choices, [1] * len(choices), set_price, 0.0)
    most_cars = min(scenario.fleet.cars_available, caps.get("cars_in_service", np.inf))
    programme.require([(each, unit_cars) for each in units], most=most_cars)
    programme.require([(each, 1) for each in sets], most=caps.get("train_sets", np.inf))
    return empty_runs


def _add_circulation(programme, scenario, choices, needed, unit_price, km_price):
    """Units flow through each turn-back, a step at a time, and stay overnight at the termini.

    Returns the unknowns of those that stay overnight, and of the empty runs.
    """
    step_s = scenario.limits.time_step_s
    line = scenario.line
    termini = (0, len(line) - 1)

    def tick(time_s):
        assert time_s % step_s == 0, "an empty run could gain by leaving between two steps"
        return int(time_s // step_s)

    gained = defaultdict(list)
    for each, units in zip(choices, needed, strict=True):
        gained[each.way.stations[0], tick(each.departure_s)].append((each.unknown, -units))
        gained[each.way.stations[-1], tick(each.ready_s)].append((each.unknown, units))
    # There is time for an empty run before the first trip, and for one after the last.
    margin = max(tick(each.ready_s - each.departure_s) for each in choices)
    ticks = range(min(at for _, at in gained) - margin, max(at for _, at in gained) + margin + 1)

    empty_runs = []
    for direction in parts.directions(scenario):
        for way in direction.ways:
            first, *_, last = way.stations
            # In the middle of the line a train may enter or leave service without turning.
            saved_s = sum(parts.turn_s(scenario, end) for end in (first, last) if end not in termini)
            steps = tick(parts.busy_s(scenario, direction, way) - saved_s)
            for at in ticks[:-steps]:
                empty_runs.append(programme.unknown(km_price * way.km, is_whole=km_price > 0))
                gained[first, at].append((empty_runs[-1], -1))
                gained[last, at + steps].append((empty_runs[-1], 1))

    overnight = []
    for station in line.turnbacks.tolist():
        overnight.append(programme.unknown(unit_price, most=np.inf if station in termini else 0, is_whole=True))
        standing = [overnight[-1], *(programme.unknown() for _ in ticks[1:]), overnight[-1]]
        for at, before, after in zip(ticks, standing, standing[1:], strict=False):
            programme.require([*gained[station, at], (before, 1), (after, -1)], 0, 0)
    return overnight, empty_runs

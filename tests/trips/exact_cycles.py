"""The best timetable of one tiny period that repeats, on a line or a fork, with convoys: by brute force.

Every pair of an outbound and an inbound pattern gets a lower bound of our own. ``evaluate`` then scores them, the
lowest bound first, until no bound is below the best cost. The only empty runs are those that the circulation adds.
"""

from collections import Counter
from functools import partial
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.trips import exact_parts as parts
from tests.trips.exact_parts import NOBODY, Answer, Direction
from vcplan_pymoo import evaluate
from vcplan_pymoo.model.clock.day import day_clock

SAME_COST = 1e-6


class Patterns(NamedTuple):
    """What one direction may run in a cycle.

    Attributes:
        fillings: All that one slot may hold, each as a tuple of trips. A trip is a way and its cars.
        chosen: By pattern and slot, the index of its filling.
    """

    direction: Direction
    fillings: list[tuple]
    chosen: np.ndarray

    def by_slot(self, of_trip):
        """By pattern and slot, the sum of ``of_trip(way, cars)`` over its trips."""
        return np.array([sum(of_trip(*trip) for trip in filling) for filling in self.fillings])[self.chosen]

    def cars_on(self, ways):
        return self.by_slot(lambda way, cars: cars * (way in ways))

    def ways_over(self, section):
        return [way for way in self.direction.ways if section in way.sections]

    def only(self, kept):
        return self._replace(chosen=self.chosen[kept])


def best_tiny_cycle(scenario):
    parts.require_plain_rules(scenario)
    assert not scenario._fixed_trips
    has_short_turns = len(scenario.network.termini) < np.isfinite(scenario.network.turnback_s).sum()
    if has_short_turns:
        assert len(scenario.line.turnbacks) == 3 and not scenario.has_route_plans
        assert 60 * scenario.model.change_penalty_min > parts.longest_gap_s(scenario), "a change might pay"
    outbound, inbound = (_patterns(scenario, direction) for direction in parts.directions(scenario))
    # Demand is even, so it makes no difference in which slot the cycle begins.
    outbound = outbound.only(_is_first_of_its_rotations(outbound))
    bounds = _lower_bounds(scenario, outbound, inbound)

    best = Answer(None, np.inf)
    for pair in np.argsort(bounds, axis=None, kind="stable"):
        if bounds.flat[pair] >= best.weighted - SAME_COST:
            break
        out, back = np.unravel_index(pair, bounds.shape)
        trips = _table(scenario, (outbound, out), (inbound, back))
        scored = evaluate(scenario, timetable=trips)
        if scored.feasible:
            assert scored.weighted >= bounds.flat[pair] - SAME_COST, "the bound or evaluate is wrong"
            best = min(best, Answer(trips, scored.weighted), key=lambda each: each.weighted)
    assert best.trips is not None, "no timetable is feasible"
    return best


def _cycle_s(scenario):
    (period,) = scenario.periods
    return round(3600 * period.hours)


def _patterns(scenario, direction):
    """All but those that surely leave a gap or a passenger."""
    slots, rest_s = divmod(_cycle_s(scenario), scenario.limits.time_step_s)
    assert rest_s == 0
    fillings = _fillings(scenario, direction)
    every = Patterns(direction, fillings, np.array(list(product(range(len(fillings)), repeat=int(slots)))))
    return _with_room(scenario, _without_gaps(scenario, every))


def _fillings(scenario, direction):
    """Trips in one slot that share a section are a convoy there."""
    most_trips = 2 if scenario.model.departures == "coupled" else 1
    most_cars = scenario.fleet.max_convoy_cars or most_trips * scenario.fleet.max_cars
    parts.require_one_train_a_slot(scenario, direction, most_cars)
    trips = list(product(direction.ways, scenario.fleet.lengths))

    def fits(filling):
        count = Counter(section for way, _ in filling for section in way.sections)
        length = Counter(section for way, cars in filling for section in way.sections * cars)
        return all(count[each] <= most_trips and length[each] <= most_cars for each in count)

    sizes = range(most_trips * len(direction.ways) + 1)
    return [filling for size in sizes for filling in combinations_with_replacement(trips, size) if fits(filling)]


def _without_gaps(scenario, patterns):
    for section in _sections(patterns.direction):
        counted = [way for way in patterns.ways_over(section) if way.is_whole_line]
        has_train = patterns.cars_on(counted) > 0
        longest_s = _headways_s(scenario, has_train).max(axis=1)
        patterns = patterns.only(has_train.any(axis=1) & (longest_s <= parts.longest_gap_s(scenario)))
    return patterns


def _with_room(scenario, patterns):
    """Those who need no change must fit the trips that serve them, group by group and all together."""
    is_kept = np.ones(len(patterns.chosen), bool)
    riding = Counter()
    for serving, pairs in parts.pairs_by_ways(patterns.direction).items():
        cars = patterns.cars_on(serving)
        headways_s = _headways_s(scenario, cars > 0)
        flows = _per_second(scenario, pairs) @ parts.rides_over(serving[0], pairs)
        is_kept &= (flows.max() * headways_s <= parts.places(scenario, cars) + NOBODY).all(axis=1)
        for section, flow in zip(serving[0].sections, flows, strict=True):
            riding[section] += flow * headways_s
    for section, riders in riding.items():
        is_kept &= (riders <= parts.places(scenario, patterns.cars_on(patterns.ways_over(section))) + NOBODY).all(
            axis=1
        )
    return patterns.only(is_kept)


def _sections(direction):
    return sorted({section for way in direction.ways for section in way.sections})


def _per_second(scenario, pairs):
    return scenario.periods[0].trips[tuple(np.transpose(pairs))] / _cycle_s(scenario)


def _headways_s(scenario, has_train):
    """By pattern and slot, the time since the train before; 0 for a slot without a train."""
    steps = np.zeros(has_train.shape)
    for back in range(has_train.shape[1], 0, -1):
        steps[np.roll(has_train, back, axis=1)] = back
    return scenario.limits.time_step_s * steps * has_train


def _is_first_of_its_rotations(patterns):
    slots = patterns.chosen.shape[1]
    digits = len(patterns.fillings) ** np.arange(slots)
    codes = np.array([np.roll(patterns.chosen, by, axis=1) @ digits for by in range(slots)])
    return codes[0] == codes.min(axis=0)


def _lower_bounds(scenario, outbound, inbound):
    """By outbound and inbound pattern. Where there are no empty runs, only the count of sets can be too low."""
    weights = scenario.weights
    direct_s = _direct_waiting_s(scenario, outbound)[:, None] + _direct_waiting_s(scenario, inbound)
    waiting_min = (direct_s + _changing_s(scenario, outbound, inbound)) / 60
    empty_km, empty_s = _least_empty_running(scenario, outbound, inbound)
    km = empty_km + _in_service(outbound, inbound, lambda direction, way, cars: cars * way.km)
    busy_s = empty_s + _in_service(outbound, inbound, lambda direction, way, _: parts.busy_s(scenario, direction, way))
    sets = np.ceil(busy_s / _cycle_s(scenario) - 1e-9)
    return weights.waiting_min * waiting_min + weights.vehicle_km * km + weights.train_sets * sets


def _direct_waiting_s(scenario, patterns):
    groups = parts.pairs_by_ways(patterns.direction).items()
    return sum(_first_wait_s(scenario, patterns, serving, pairs) for serving, pairs in groups)


def _first_wait_s(scenario, patterns, serving, pairs):
    headways_s = _headways_s(scenario, patterns.cars_on(serving) > 0)
    return _per_second(scenario, pairs).sum() * (headways_s**2).sum(axis=1) / 2


def _changing_s(scenario, outbound, inbound):
    """The time lost by those who go from one branch of a fork to the other, and so change at the junction."""
    network = scenario.network
    step_s = scenario.limits.time_step_s
    cycle_s = _cycle_s(scenario)
    slots_s = np.arange(0, cycle_s, step_s)
    lost_s = 0.0
    for pair in zip(*np.nonzero(scenario.periods[0].trips), strict=True):
        if any(way.joins(*pair) for way in outbound.direction.ways + inbound.direction.ways):
            continue
        origin, destination = pair
        (junction,) = network.junctions
        coming = [way for way in inbound.direction.ways if way.joins(origin, junction)]
        going = [way for way in outbound.direction.ways if way.joins(junction, destination)]
        riders = _per_second(scenario, [pair]) * _headways_s(scenario, inbound.cars_on(coming) > 0)
        # A ride over the same track has a dwell at the junction too, so that is no loss.
        walk_s = 60 * scenario.model.change_penalty_min - network.dwell_s[junction]
        on_platform_s = slots_s + inbound.direction.passing_s[junction] + walk_s
        leaving_s = slots_s + outbound.direction.passing_s[junction]
        # By inbound and outbound slot, and then by outbound pattern and inbound slot.
        change_s = walk_s + (leaving_s - on_platform_s[:, None]) % cycle_s
        quickest_s = np.where(outbound.cars_on(going)[:, None] > 0, change_s, np.inf).min(axis=2)
        lost_s = lost_s + _first_wait_s(scenario, inbound, coming, [pair]) + quickest_s @ riders.T
    return lost_s


def _in_service(outbound, inbound, of_trip):
    """By pair of patterns, the sum of ``of_trip(direction, way, cars)``."""
    out, back = (each.by_slot(partial(of_trip, each.direction)).sum(axis=1) for each in (outbound, inbound))
    return out[:, None] + back


def _least_empty_running(scenario, outbound, inbound):
    """In vehicle-km and in seconds of a train's time.

    As many cars must cross a section one way as the other, and those that no trip takes run empty.
    """
    network = scenario.network
    passing_s = outbound.direction.passing_s
    km = 0.0
    busy_s = 0.0
    for here, there in _sections(outbound.direction):
        cars_out = outbound.cars_on(outbound.ways_over((here, there))).sum(axis=1)
        cars_in = inbound.cars_on(inbound.ways_over((there, here))).sum(axis=1)
        empty_cars = np.abs(cars_out[:, None] - cars_in)
        termini = np.intersect1d([here, there], network.termini)
        (section,) = network.sections_along(np.array([here, there]))
        km += empty_cars * (network.km[section] + network.tail_km[termini].sum())
        run_s = passing_s[there] - passing_s[here] - network.dwell_s[there]
        least_s = run_s + network.dwell_s[[here, there]].min()
        busy_s += np.ceil(empty_cars / scenario.fleet.max_cars) * least_s
    return km, busy_s


def _table(scenario, *chosen):
    """Of some patterns, each with its index. A convoy sets out within the cycle, but a unit may join it later."""
    cycle_s = _cycle_s(scenario)
    start_s = day_clock(scenario.periods).start_s[0]
    rows = []
    for patterns, pattern in chosen:
        direction = patterns.direction
        for slot, filling in enumerate(patterns.chosen[pattern]):
            for convoy in _convoys(patterns.fillings[filling]):
                slot_s = slot * scenario.limits.time_step_s
                sets_out_s = slot_s + min(direction.passing_s[way.stations[0]] for way, _ in convoy)
                slot_s += start_s - cycle_s * (sets_out_s // cycle_s)
                longest = f"T{len(rows) + 1}"
                for way, cars in convoy:
                    name = f"T{len(rows) + 1}"
                    row = parts.trip_row(scenario, name, parts.run_in_slot(scenario, direction, way, cars, slot_s))
                    rows.append(row | {"coupled_to": "" if name == longest else longest})
    return pd.DataFrame(rows).assign(scope=f"period from {parts.clock_text(start_s)} every {cycle_s} s")


def _convoys(filling):
    """Each is its longest trip, and then those that share track with that one. A train alone is one too."""
    convoys = []
    for way, cars in sorted(filling, key=lambda trip: -len(trip[0].stations)):
        joined = [convoy for convoy in convoys if set(way.sections) & set(convoy[0][0].sections)]
        if joined:
            joined[0].append((way, cars))
        else:
            convoys.append([(way, cars)])
    return convoys

"""What any plan of the paper's two routes must cost at least, for each pair of turn-back stations."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.exact.ledger import SLACK, rates_of
from vcplan_pymoo.model import objectives
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.rules.fixing import allowed_pairs
from vcplan_pymoo.model.rules.space import frequency_options
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.service import Service
from vcplan_pymoo.progress import tracked

CHOICES_PER_BATCH = 50_000


def promising_pairs(
    scenario: Scenario, weights: Array, to_beat: Callable[[], float]
) -> Callable[[int], Iterator[Array]]:
    """Given a size, chunks of the pairs by rising bound, for as long as they can still reach ``to_beat``."""

    def chunks(size: int) -> Iterator[Array]:
        pairs, each = allowed_pairs(scenario), len(scenario.periods) * len(frequency_options(scenario))
        batches = np.array_split(pairs, min(len(pairs), 1 + len(pairs) * each // CHOICES_PER_BATCH))
        least = np.concatenate([least_costs(scenario, weights, own) for own in tracked(batches, "Bounding each pair")])
        order = np.argsort(least, kind="stable")
        for start in tracked(range(0, len(order), size), "Scoring those that can win"):
            if not (np.isfinite(least[order[start]]) and reaches(least[order[start]], to_beat())):
                break
            yield pairs[order[start : start + size]]

    return chunks


def least_costs(scenario: Scenario, weights: Array, pairs: Array) -> Array:
    """Of the plans that run short turns in some period. The others are the same under every pair.

    Waiting and train sets are exact. Cars are only held to the flows, and their changes through a day are free.
    """
    rates, own, fleet = rates_of(scenario, weights), scenario.stretches, scenario.fleet
    # Axes: period, pair, frequencies.
    short_per_full, full_per_hour = frequency_options(scenario).T
    period, pair = np.arange(len(scenario.periods))[:, None, None], pairs[:, None] * (short_per_full > 0)
    service = Service(scenario, period, pair, short_per_full, full_per_hour, np.array(0), np.array(0))
    short_per_hour, most_a_car = service.short_per_hour, fleet.car_capacity * scenario._load_limit / SLACK
    outside, shared, inside = (
        service.of_flows(flows) / most_a_car for flows in (own.peak_outside, own.peak_shared, own.peak_inside)
    )
    short_cars: Array | int = fleet.min_cars
    if scenario.model.capacity == "per-train":
        # Through passengers must take a full-length train, and evenly spaced trains share the others equally.
        outside = np.maximum(outside, shared - inside)
        if not service.coupled:
            short_cars = np.maximum(np.ceil(inside / service.departures_per_hour), fleet.min_cars)
    full_cars, short_km = np.maximum(np.ceil(outside / full_per_hour), fleet.min_cars), own.loop_km[pair]
    lacking = np.maximum(shared - full_cars * full_per_hour - short_cars * short_per_hour, 0.0)
    hourly_km = full_cars * full_per_hour * own.full_loop_km + short_cars * short_per_hour * short_km
    hourly_km += lacking * np.minimum(short_km, own.full_loop_km)
    costs = (
        rates["waiting_min"] * objectives.waiting_min(service)
        + rates["vehicle_km"] * scenario.hours[period] * hourly_km
    )
    costs[
        (np.maximum(full_cars, short_cars) > fleet.max_cars)
        | (shared > fleet.max_cars * (full_per_hour + short_per_hour))
    ] = np.inf

    sets = objectives.train_sets(service)
    order = np.argsort(sets, axis=1, kind="stable")
    best, best_short = (
        np.minimum.accumulate(np.take_along_axis(own, order[None], axis=2), axis=2)
        for own in (costs, np.where(short_per_full > 0, costs, np.inf))
    )
    extra = (best_short - np.where(np.isfinite(best), best, 0.0)).min(axis=0)
    return SLACK * (best.sum(axis=0) + extra + rates["train_sets"] * np.sort(sets, axis=1)).min(axis=1)

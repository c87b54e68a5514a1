"""The formation of route plans: their cars, given or chosen, and the loads that those give."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.constraints import tracking_interval_s
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, TOLERANCE, Array
from vcplan_pymoo.model.routes.cars import BALANCED, CHEAPEST, PlanArrays, Rules, form
from vcplan_pymoo.model.routes.plans import OPEN
from vcplan_pymoo.model.routes.service import RouteService
from vcplan_pymoo.model.scenario import Scenario


class Formation(NamedTuple):
    """A row a plan. ``fits`` says whether the cars meet every constraint that depends on them.

    ``tried`` counts the formations, whole or partial, that were tried where there was a choice.
    """

    cars: Array
    peak_load: Array
    pooled_load: Array
    mean_pooled_load: Array
    imbalance: Array
    fits: Array
    tried: Array


def formations(
    scenario: Scenario, service: RouteService, riders: Array, cars: Array, nearest: bool = True
) -> Formation:
    """Keep the given ``cars``, and choose those that are ``OPEN``.

    Where none fit, ``nearest`` asks for those of least violation. Without it the other figures then mean nothing.
    """
    fleet, limits, table = scenario.fleet, scenario.limits, service.table
    # The lengths to choose from, and then each that may have been given.
    allowed, link_km = len(fleet.lengths), np.tile(table.network.km, 2)
    lengths = np.concatenate([fleet.lengths, np.arange(cars.max(initial=0) + 1)]).astype(np.int64)
    fewest, most = (np.where(cars == OPEN, place, allowed + cars) for place in (0, allowed - 1))
    rules = Rules(
        float(fleet.car_capacity),
        float(scenario._load_limit),
        float(limits.min_load),
        scenario.model.capacity == "per-train",
        fleet.cars_available,
        float(fleet.max_convoy_cars or np.inf),
        tracking_interval_s(scenario, np.arange(2 * lengths.max() + 1)),
        np.pad(link_km, (0, len(link_km) * (table.layers - 1))),  # Imbalance goes by the mean of the dates alone.
        lengths,
    )
    flows = scenario.section_flows.reshape(len(scenario.periods), -1)

    def by_segment(own: Array) -> Array:
        in_order = own.reshape(flows.shape)[:, table.segments.links]
        return np.ascontiguousarray(np.maximum.reduceat(in_order, table.segments.starts[:-1:2], axis=1)[service.period])

    plans = PlanArrays(
        service.per_hour,
        service.host,
        np.ascontiguousarray(fewest, np.int64),
        np.ascontiguousarray(most, np.int64),
        table.km[service.route],
        table.loop_km[service.route],
        service.sets,
        table.covers[service.route],
        by_segment(scenario.highest_flows),
        by_segment(flows),
        SECONDS_PER_HOUR / np.maximum(service.departures.max(axis=1), TOLERANCE),
        (flows * link_km).sum(axis=1)[service.period],
    )
    chosen, figures = np.zeros(cars.shape, np.int64), np.zeros((6, len(cars)))
    aim = BALANCED if scenario.model.formation == "nested" else CHEAPEST
    form(rules, plans, riders, aim, nearest, chosen, figures)
    peak_load, pooled_load, mean_pooled_load, imbalance, fits, tried = figures
    tried *= ((fewest < most) & (service.per_hour > 0)).any(axis=1)
    return Formation(chosen, peak_load, pooled_load, mean_pooled_load, imbalance, fits > 0, tried)

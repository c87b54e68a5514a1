"""From genes to plans and back, for each kind of plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.routes.plans import NO_HOST
from vcplan_pymoo.model.rules.lengths import change_limit, lengthened
from vcplan_pymoo.model.rules.space import SHORT_CARS
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.problems.genes import PlanGenome, cars_of
from vcplan_pymoo.problems.nesting import LowerLevel
from vcplan_pymoo.problems.route_genes import RouteGenome, Slots


class PaperSpace:
    def __init__(self, scenario: Scenario, mixed: bool, lower: str, seed: int) -> None:
        self.genome = PlanGenome(scenario, mixed)
        self._lower, self.has_cars = LowerLevel(scenario, lower, seed, self.genome.work), self.genome.joint

    def genes(self, plans: AnyPlans) -> Array:
        if not isinstance(plans, Plans):
            raise InputError("This problem has the paper's two routes, and that is a route plan. Set model.max_routes.")
        return self.genome.genes(plans)

    def plans(self, genes: Array) -> AnyPlans:
        genome, scenario = self.genome, self.genome.scenario
        by_gene = np.ascontiguousarray(genome.periods(genes).T)
        if genome.joint:
            plans = Plans(genome.pairs(genes), *by_gene[:SHORT_CARS], *cars_of(scenario.fleet, by_gene[SHORT_CARS:]))
            if (most := change_limit(scenario)) is None:
                return plans
            own = scenario.stretches
            per_full_km = np.broadcast_arrays(plans.short_per_full * own.loop_km[plans.pair], own.full_loop_km)
            train_km = np.stack(per_full_km, axis=2) * (plans.full_per_hour * scenario.hours[:, None])[:, :, None]
            formed = lengthened(np.stack([plans.short_cars, plans.full_cars], axis=2), train_km, most)
            return replace(plans, short_cars=formed[..., 0], full_cars=formed[..., 1])
        cars = (array.reshape(by_gene[0].shape) for array in self._lower.cars(genome.upper_choices(genes)))
        return Plans(genome.pairs(genes), *by_gene, *cars)


class RouteSpace:
    """Without an inner GA the cars stay open, and scoring picks them."""

    def __init__(self, scenario: Scenario, mixed: bool, lower: str, seed: int) -> None:
        from vcplan_pymoo.problems.route_nesting import InnerGA  # Numba is slow to import.

        self.genome = RouteGenome(scenario, mixed)
        self._inner = InnerGA(scenario, seed, self.genome.work) if lower == "ga" else None
        self.has_cars = self.genome.has_cars

    def genes(self, plans: AnyPlans) -> Array:
        slots = (self._slots(plans.routes(self.genome.scenario, index)) for index in range(len(plans)))
        return self.genome.genes(Slots(*map(np.array, zip(*slots, strict=True))))

    def _slots(self, by_period: Sequence[Sequence[Route]]) -> Slots:
        genome, spans = self.genome, list(dict.fromkeys(each._span for routes in by_period for each in routes))
        if len(spans) > genome.slot_count or not set(spans) <= set(genome.table.spans):
            raise InputError(
                f"This problem's plans have at most {genome.slot_count} routes, each between two turn-backs. Raise "
                "model.max_routes, or change the plan."
            )
        route = np.pad([genome.table.spans.index(span) for span in spans], (0, genome.slot_count - len(spans)))
        per_hour, mate, cars = np.zeros((3, len(by_period), genome.slot_count), np.int64)
        mate[:] = NO_HOST
        for period, routes in enumerate(by_period):
            for each in routes:
                slot = spans.index(each._span)
                per_hour[period, slot] = round(each.per_hour or 0)
                cars[period, slot] = genome.lengths.searchsorted(each.cars or 0)
                if each.coupled_to:
                    host = spans.index(routes[each.coupled_to - 1]._span)
                    mate[period, [slot, host]] = host, slot
        return Slots(route, per_hour, mate, cars)

    def plans(self, genes: Array) -> AnyPlans:
        plans, scenario = self.genome.plans(genes), self.genome.scenario
        if (most := change_limit(scenario)) is None:
            return self._inner.formed(plans) if self._inner else plans
        # Two slots may hold one route in different periods, and then share its length.
        first = (plans.route[0, :, :, None] == plans.route[0, :, None]).argmax(axis=2)
        same = first[:, :, None] == np.arange(first.shape[1])
        train_km = plans.table.loop_km[plans.route] * plans.per_hour * scenario.hours[:, None, None]
        scores = scores_of(scenario, plans)
        self.genome.work.lower += len(plans) + scores.formations_tried / len(scenario.periods)
        cars = scores.plans.cars
        cars, train_km = (np.einsum("tps,psr->tpr", each, same) for each in (cars, train_km))
        cars = np.take_along_axis(lengthened(cars, train_km, most), first[None], axis=2)
        return replace(plans, cars=cars * (plans.per_hour > 0))

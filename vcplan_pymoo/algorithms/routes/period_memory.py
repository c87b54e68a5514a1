"""The best ways that a search has met to run each period, for each list of routes.

Each period of a day's evaluation is a trial of its own, and may be good though the day is not.
"""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.algorithms.period_crossover import Aims, best_periods, peaks_and_sums
from vcplan_pymoo.compiling import compiled
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.route_genes import RouteGenome

# The ways that are kept for each period of a list, and about how many numbers all the lists may take.
WAYS = 48
MOST_NUMBERS = 10_000_000


class PeriodMemory:
    """When it is full, the list that has gone longest without use gives way."""

    def __init__(self, genome: RouteGenome, weights: Array | None) -> None:
        scenario, self._slots = genome.scenario, genome.slot_count
        periods, objectives = len(scenario.periods), len(scenario.objectives)
        genes = (len(genome.names) - self._slots) // periods
        lists = max(MOST_NUMBERS // (periods * WAYS * (objectives + genes)), 1)
        self._figures = np.zeros((objectives + 1, lists, periods, WAYS), np.float32)
        self._genes = np.zeros((lists, periods, WAYS, genes), np.int16)
        self._places: dict[bytes, int] = {}
        # Ways are compared on each objective; or with weights, on their cost and each peak.
        self._view = np.eye(objectives)
        if weights is not None:
            peaks, sums = peaks_and_sums(scenario)
            self._view = np.vstack([np.asarray(weights)[sums] @ self._view[sums], self._view[peaks]])

    def note(self, days: Batch) -> None:
        figures = days.values["by_period"].astype(np.float32)
        periods = days.genes[:, self._slots :].reshape(*figures.shape[:2], -1)
        for routes, own_figures, own_genes in zip(days.genes[:, : self._slots], figures, periods, strict=True):
            if (place := self._places.pop(routes.tobytes(), None)) is None:
                is_full = len(self._places) == len(self._genes)
                place = self._places.pop(next(iter(self._places))) if is_full else len(self._places)
                self._figures[-1, place] = np.inf
            self._places[routes.tobytes()] = place
            _enter(self._figures, self._genes, place, self._view, own_figures.copy(), own_genes.copy())

    def any_routes(self, count: int, random: np.random.Generator) -> Array:
        """Lists of routes that have been met, each as likely as any other."""
        lists = list(self._places)
        drawn = b"".join(lists[place] for place in random.integers(len(lists), size=count).tolist())
        return np.frombuffer(drawn, np.int64).reshape(count, self._slots)

    def composed(self, genes: Array, aims: Aims) -> Array:
        """These days, with each period run in the best way that is known for their routes, if any is."""
        places = np.array([self._places.get(routes.tobytes(), -1) for routes in genes[:, : self._slots]])
        best = best_periods(self._figures[:, places], aims)
        known = self._genes[places[:, None], np.arange(best.shape[1]), best].reshape(len(genes), -1)
        return np.where(places[:, None] < 0, genes, np.hstack([genes[:, : self._slots], known]))


@compiled
def _enter(known: Array, known_genes: Array, place: int, view: Array, figures: Array, genes: Array) -> None:
    """A way that none beats takes the place of those that it beats, or an empty place, or that of the most similar."""
    for period in range(len(figures)):
        violation, spot, nearest = figures[period, -1], 0, np.inf
        for way in range(known.shape[3]):
            theirs = known[-1, place, period, way]
            is_better, is_worse, distance = violation < theirs, violation > theirs, 0.0
            for criterion in range(len(view) * (violation == theirs)):
                own = other = 0.0
                for objective in range(view.shape[1]):
                    own += view[criterion, objective] * figures[period, objective]
                    other += view[criterion, objective] * known[objective, place, period, way]
                is_better, is_worse = is_better or own < other, is_worse or own > other
                distance += abs(own - other) / (own + other + 1)
            if not is_better:
                spot = -1
                break
            if not is_worse:
                known[-1, place, period, way], distance = np.inf, -1.0
            if distance < nearest:
                spot, nearest = way, distance
        if spot >= 0:
            for figure in range(len(known)):
                known[figure, place, period, spot] = figures[period, figure]
            for gene in range(genes.shape[1]):
                known_genes[place, period, spot, gene] = genes[period, gene]

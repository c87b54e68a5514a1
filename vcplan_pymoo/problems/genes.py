"""Plans as rows of whole numbers, which is what the searches work on."""

from __future__ import annotations

import copy
import pickle
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.formation import UpperChoices
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.rules.fixing import allowed_pairs, fixed_choices
from vcplan_pymoo.model.rules.space import FULL_PER_HOUR, SHORT_CARS, SHORT_PER_FULL, frequency_options
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import Fleet
from vcplan_pymoo.problems.work import Work
from vcplan_pymoo.validation import plain

ROUTE_GENES = 2
PERIOD_GENES = ("short_per_full", "full_per_hour", "short_cars", "full_cars")


class Genome:
    """Named genes within bounds. A gene with ``choices`` is an index into them.

    A solution is a row of genes, or with ``mixed`` a dict of values by name, as pymoo's mixed variables are.
    """

    def __init__(self, bounds: Mapping[str, tuple[int, int]], choices: Mapping[str, list[Any]], mixed: bool) -> None:
        self.bounds = dict(bounds)
        self.names = list(bounds)
        self.lower, self.upper = np.array(list(bounds.values()), dtype=np.int64).T
        self.choices = dict(choices)
        self.mixed, self.work = mixed, Work()
        self._salt = np.random.default_rng(0).integers(1, 2**62, len(self.names))

    def genes_of(self, solutions: Any) -> Array:
        """Rows of genes from solutions of either form. Fractions are rounded."""
        if isinstance(solutions, Mapping):
            solutions = [solutions]
        if solutions is None:
            raise InputError("There is no solution to decode: the search met no feasible plan.")
        if len(solutions) and isinstance(solutions[0], Mapping):
            solutions = [[self._gene(name, solution) for name in self.names] for solution in solutions]
        genes = np.atleast_2d(solutions)
        if genes.dtype != np.int64:
            genes = np.rint(genes.astype(float)).astype(np.int64)
        if genes.shape[1] != len(self.names) or (genes < self.lower).any() or (genes > self.upper).any():
            raise InputError(f"Expected {self.names} between {self.lower} and {self.upper}; found {genes}.")
        return genes

    def solutions_of(self, genes: Array) -> Sequence[Any] | Array:
        if not self.mixed:
            return genes
        return [
            {
                name: self.choices[name][gene] if name in self.choices else gene
                for name, gene in zip(self.names, row, strict=True)
            }
            for row in genes.tolist()
        ]

    def random(self, count: int, random_state: np.random.Generator) -> Array:
        return random_state.integers(self.lower, self.upper + 1, (count, len(self.names)))

    def identities(self, genes: Array) -> Array:
        """A 64-bit hash of each row, equal for rows that mean the same."""
        return genes @ self._salt

    def _gene(self, name: str, solution: Mapping[str, Any]) -> int:
        if name not in solution:
            raise InputError(f"Expected a value for each of {self.names}; found none for {name}.")
        value = solution[name]
        if name not in self.choices:
            return value
        if value not in self.choices[name]:
            raise InputError(f"Expected {name} among {self.choices[name]}; found {value!r}.")
        return self.choices[name].index(value)


class Unencoded:
    """In place of a genome, for any pymoo problem: its solutions are kept as they come."""

    def __init__(self) -> None:
        self.work = Work()

    def genes_of(self, solutions: Any) -> Array:
        if isinstance(solutions, Mapping):
            solutions = [solutions]
        rows = np.array(solutions)
        # An algorithm may go on to change its solutions in place.
        return copy.deepcopy(rows) if rows.dtype == object else np.atleast_2d(rows)

    def identities(self, rows: Array) -> Array:
        if rows.dtype == object:
            return np.array([hash(pickle.dumps(_plain(row))) for row in rows], np.int64)
        return np.array([hash(row.tobytes()) for row in rows.astype(float)], np.int64)


def _plain(solution: Any) -> Any:
    return repr(sorted(plain(solution).items(), key=str)) if isinstance(solution, Mapping) else solution


def car_genes(fleet: Fleet, names: Iterable[str]) -> tuple[dict[str, tuple[int, int]], dict[str, list[int]]]:
    """The bounds and choices of genes for cars. Each is a length, or with ``train_lengths`` a place among those."""
    names = list(names)
    if fleet.train_lengths:
        return dict.fromkeys(names, (0, len(fleet.lengths) - 1)), dict.fromkeys(names, fleet.lengths)
    return dict.fromkeys(names, (fleet.min_cars, fleet.max_cars)), {}


def cars_of(fleet: Fleet, genes: Array) -> Array:
    return np.array(fleet.train_lengths)[genes] if fleet.train_lengths else genes


def genes_of_cars(fleet: Fleet, cars: Array) -> Array:
    return np.searchsorted(fleet.train_lengths, cars) if fleet.train_lengths else cars


class PlanGenome(Genome):
    """Two genes for the stations, then for each period its frequencies and, if the formation is joint, its cars."""

    def __init__(self, scenario: Scenario, mixed: bool) -> None:
        self.scenario = scenario
        self.joint = scenario.model.formation == "joint"
        stations = (scenario.line.turnbacks + 1).tolist()
        frequencies = frequency_options(scenario)
        spans = list(zip(frequencies.min(axis=0).tolist(), frequencies.max(axis=0).tolist(), strict=True))
        bounds = dict.fromkeys(("short_from", "short_to"), (0, len(stations) - 2))
        choices = {"short_from": stations[:-1], "short_to": stations[1:]}
        for number in range(1, len(scenario.periods) + 1):
            suffix = f"_{number}" if len(scenario.periods) > 1 else ""
            bounds |= {name + suffix: span for name, span in zip(PERIOD_GENES, spans, strict=False)}
            own = car_genes(scenario.fleet, (name + suffix for name in PERIOD_GENES[SHORT_CARS:] if self.joint))
            bounds, choices = bounds | own[0], choices | own[1]
        super().__init__(bounds, choices, mixed)
        # Stations in the wrong order are mirrored, so that every row is a route and no constraint is needed.
        start, end = np.indices((len(stations) - 1,) * 2)
        turnbacks = scenario.line.turnbacks
        self._pair = scenario.stretches.pair_of[
            turnbacks[np.minimum(start, end)], turnbacks[np.maximum(start, end) + 1]
        ]
        if fixed_choices(scenario):
            # Likewise a pair that lacks a fixed station stands for the nearest that has it.
            allowed, stretches = allowed_pairs(scenario), scenario.stretches
            for row in self._pair:
                apart = sum(np.abs(ends[row, None] - ends[allowed]) for ends in (stretches.first, stretches.last))
                row[:] = allowed[np.argmin(apart, axis=1)]

    def pairs(self, genes: Array) -> Array:
        return self._pair[genes[:, 0], genes[:, 1]]

    def genes(self, plans: Plans) -> Array:
        """Those of each plan. They may lie outside the bounds."""
        scenario, stretches = self.scenario, self.scenario.stretches
        first, last = (
            scenario.line.turnbacks.searchsorted(ends[plans.pair]) for ends in (stretches.first, stretches.last)
        )
        cars = np.maximum([plans.short_cars, plans.full_cars], [[[scenario.fleet.min_cars]], [[0]]])
        cars = genes_of_cars(scenario.fleet, cars)
        by_period = np.array([plans.short_per_full, plans.full_per_hour, *cars][: 4 if self.joint else 2])
        return np.column_stack([first, np.maximum(last - 1, 0), by_period.T.reshape(len(plans), -1)])

    def layouts(self, genes: Array) -> Array:
        """What a day's periods share."""
        return self.pairs(genes)

    def periods(self, genes: Array) -> Array:
        """A view of the periods' genes. Axes: row, period, gene."""
        return genes[:, ROUTE_GENES:].reshape(len(genes), len(self.scenario.periods), 4 if self.joint else 2)

    def upper_choices(self, genes: Array) -> UpperChoices:
        """An entry a period and row, period by period."""
        short_per_full, full_per_hour = (
            self.periods(genes).T[gene].ravel() for gene in (SHORT_PER_FULL, FULL_PER_HOUR)
        )
        periods = len(self.scenario.periods)
        pair = np.tile(self.pairs(genes), periods) * (short_per_full > 0)
        return UpperChoices(np.repeat(np.arange(periods), len(genes)), pair, short_per_full, full_per_hour)

    def identities(self, genes: Array) -> Array:
        plain = genes.copy()
        periods = self.periods(plain)
        runs_short = periods[:, :, SHORT_PER_FULL] > 0
        if self.joint:
            periods[:, :, SHORT_CARS] *= runs_short
        plain[:, 0], plain[:, 1] = self.pairs(genes) * runs_short.any(axis=1), 0
        return super().identities(plain)


def genome_of(problem: Any) -> Genome:
    """The genome of one of our problems, or of any pymoo problem over bounded whole numbers."""
    if hasattr(problem, "genome") and not isinstance(problem.genome, Unencoded):
        return problem.genome
    if hasattr(problem, "vars") or not problem.has_bounds():
        raise InputError(f"{problem.name()} needs arrays xl and xu of whole numbers to run under this algorithm.")
    spans = zip(problem.xl.astype(int).tolist(), problem.xu.astype(int).tolist(), strict=True)
    return Genome({f"x{place}": span for place, span in enumerate(spans)}, {}, mixed=False)

"""Solving the lower level for the upper one, once for each upper choice."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from vcplan_pymoo.model.formation import UpperChoices, car_options, pick_cars
from vcplan_pymoo.model.numerics import Array, batches
from vcplan_pymoo.model.rules.space import frequency_options, two_route_plan_count
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MOST_CARS, MOST_DEPARTURES_PER_HOUR
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.problems.genes import Genome, cars_of
from vcplan_pymoo.problems.lower import LoadBalanceProblem
from vcplan_pymoo.problems.roulette import GaParameters, RouletteBreeder
from vcplan_pymoo.problems.work import Work

# Two genes need far fewer generations than the paper's 200.
INNER_GA = GaParameters(generations=8)
INNER_EVALUATIONS = INNER_GA.pop_size * INNER_GA.generations
# Up to this many plans, one pass over them all costs less than a small one in every generation.
SOLVED_AT_ONCE = 50_000
# Stands after every key, so that a search for one always ends on an entry.
NO_KEY = np.iinfo(np.int64).max


class LowerLevel:
    """Remembers the cars of each upper choice. ``method`` is ``"enumerate"`` or ``"ga"``."""

    def __init__(self, scenario: Scenario, method: str, seed: int, work: Work) -> None:
        self.scenario, self.method, self.seed, self.work = scenario, method, seed, work
        self.options = car_options(scenario)
        # In order of their keys. A search of a long day meets millions, which are too many for a dict.
        self._keys, self._cars, self._is_asked = np.array([NO_KEY]), np.zeros(1, np.int16), np.zeros(1, bool)
        frequencies = MOST_DEPARTURES_PER_HOUR + 1
        self._shape = len(scenario.periods), len(scenario.stretches), frequencies, frequencies

    def cars(self, choices: UpperChoices) -> tuple[Array, Array]:
        """Short-turn and full-length cars for each choice."""
        if len(self.options) == 1:
            cars = np.full(len(choices.pair), self.scenario.fleet.min_cars)
            return cars, cars
        is_first = len(self._keys) == 1
        if is_first and self.method == "enumerate" and two_route_plan_count(self.scenario) <= SOLVED_AT_ONCE:
            self._remember(self._every_key())
        keys = np.ravel_multi_index(choices, self._shape)
        places = self._keys.searchsorted(keys)
        if (is_new := self._keys[places] != keys).any():
            self._remember(np.unique(keys[is_new]))
            places = self._keys.searchsorted(keys)
        # Work is counted as a search asks for it, though some was done ahead for speed.
        asked = set(places[~self._is_asked[places]].tolist())
        self._is_asked[places] = True
        tried = len(self.options) if self.method == "enumerate" else INNER_EVALUATIONS
        self.work.lower += len(asked) * tried / len(self.scenario.periods)
        return np.divmod(self._cars[places].astype(np.int64), MOST_CARS + 1)

    def _remember(self, keys: Array) -> None:
        """``keys`` are new, and in order."""
        short_cars, full_cars = self._solve(keys)
        places = self._keys.searchsorted(keys)
        self._keys, self._is_asked = np.insert(self._keys, places, keys), np.insert(self._is_asked, places, False)
        self._cars = np.insert(self._cars, places, short_cars * (MOST_CARS + 1) + full_cars)

    def _every_key(self) -> Array:
        """Every upper choice within the bounds of the genes, feasible or not."""
        frequencies = frequency_options(self.scenario)
        spans = map(np.arange, frequencies.min(axis=0), frequencies.max(axis=0) + 1)
        periods, pairs = np.arange(len(self.scenario.periods)), np.arange(len(self.scenario.stretches))
        period, pair, short_per_full, full_per_hour = np.ix_(periods, pairs, *spans)
        keys = np.ravel_multi_index((period, pair, short_per_full, full_per_hour), self._shape)
        return keys[np.broadcast_to((pair > 0) == (short_per_full > 0), keys.shape)]

    def _solve(self, keys: Array) -> tuple[Array, Array]:
        if self.method == "enumerate":
            parts = (self._choices(keys[batch]) for batch in batches(len(keys), len(self.options)))
            picked = [pick_cars(self.scenario, part, self.options, balance=True) for part in parts]
        else:
            picked = [
                pick_cars(self.scenario, self._choices([key]), self._searched(key), balance=True)
                for key in keys.tolist()
            ]
        return np.concatenate([p.short_cars for p in picked]), np.concatenate([p.full_cars for p in picked])

    def _choices(self, keys: Array | list[int]) -> UpperChoices:
        return UpperChoices(*np.unravel_index(keys, self._shape))

    def _searched(self, key: int) -> Array:
        """The formations that an inner GA met. The model's rule for ties then picks among them."""
        period, pair, short_per_full, full_per_hour = (int(array[0]) for array in self._choices([key]))
        problem = LoadBalanceProblem(
            self.scenario,
            short_from=self.scenario.stretches.first[pair] + 1,
            short_to=self.scenario.stretches.last[pair] + 1,
            short_per_hour=short_per_full * full_per_hour,
            full_per_hour=full_per_hour,
            period=period,
            encoding="integer",
        )
        # Seeded by the choice, so that its answer does not depend on when it is first met.
        met = inner_ga(problem.genome, partial(Batch.evaluated, problem), np.random.default_rng([self.seed, key]))
        return cars_of(self.scenario.fleet, met)


def inner_ga(genome: Genome, evaluated: Callable[[Array], Batch], random: np.random.Generator) -> Array:
    """Run the paper's GA over some cars, and return the different formations that it met."""
    breeder, met = RouletteBreeder(), []
    for _ in range(INNER_GA.generations):
        met.append(breeder.breed(genome, INNER_GA, INNER_GA.pop_size, random))
        breeder.accept(evaluated(met[-1]))
    return np.unique(np.concatenate(met), axis=0)

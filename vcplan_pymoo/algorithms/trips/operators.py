"""A sampling, a crossover and a mutation of timetables, for pymoo's own algorithms.

They keep to the rules of the track as far as a few compiled moves can, and never look at passengers.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.sampling import Sampling

from vcplan_pymoo.algorithms.trips import cooling
from vcplan_pymoo.algorithms.trips.aiming import hard_ceilings
from vcplan_pymoo.algorithms.trips.draft.records import KM, TOTALS, TRIPS
from vcplan_pymoo.algorithms.trips.stopping.drawing import Mover
from vcplan_pymoo.algorithms.trips.stopping.scoring import Dispatcher
from vcplan_pymoo.algorithms.trips.workbench import Workbench
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.trip_genes import DEPARTURE, PARTNER, TripGenome, only_rows, skips_of
from vcplan_pymoo.problems.trips import TripProblem

# In timetables' worth of trips, the most that is tried to mend one, and to stir it.
MENDING = 2.0
STIRRING = 0.5
# Where patterns are allowed, the chance that a timetable without any gets the moves that can bring them in.
INTO_PATTERNS = 0.4


def trip_problem(problem: Any) -> TripProblem:
    if not isinstance(problem, TripProblem):
        raise InputError(f"This is for a TimetableProblem, and was given a {type(problem).__name__}.")
    return problem


class _Editing:
    """Gives an operator a draft of its own."""

    _bench: Workbench | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_bench": None}

    def _edited(self, problem: Any, rows: Array, moves: int, random: np.random.Generator) -> Array:
        """Mended where it breaks a rule, and then changed by so many moves; as genes."""
        genome = trip_problem(problem).genome
        rows = only_rows(rows, np.arange(min(len(rows), genome.size)))
        if genome.scenario._has_patterns and len(rows) and (skips_of(rows).any() or random.random() < INTO_PATTERNS):
            return genome.padded(self._with_patterns(genome, rows, moves, random))
        if self._bench is None or self._bench.genome is not genome:
            self._bench = Workbench(genome, problem.starts, scores_passengers=False)
            hard = hard_ceilings(genome.scenario)
            # Distance only sets the scale of the prices.
            values = 1.0 * (np.arange(TOTALS) == KM)
            aim = cooling.Aim(values, np.zeros((0, TOTALS + 1)), 1.0, most_sets=hard.sets, most_cars=hard.cars)
            cooling.take_aim(self._bench, aim)
        bench = self._bench
        bench.load(rows, int(random.integers(2**63)))
        bench.run(0)
        trips = max(bench.draft.totals[TRIPS], 1.0)
        work = cooling.mend(bench, MENDING * trips) + cooling.stir(bench, moves, max(STIRRING * trips, 20 * moves))
        genome.work.repair += work / trips
        return genome.padded(bench.rows())

    def _with_patterns(self, genome: TripGenome, rows: Array, moves: int, random: np.random.Generator) -> Array:
        """A draft knows no expresses, so these moves are those on whole timetables. Only the headways are mended."""
        mover = Mover(genome, random)
        for _ in range(moves):
            rows = mover.moved(rows, mover.every)
        genome.work.repair += 1
        return Dispatcher(genome).dispatched(rows)[0]


class TripSampling(_Editing, Sampling):
    """The problem's starts, and as many changed copies of them as it takes to fill a population.

    Args:
        moves: The most moves by which a copy differs from its start.
    """

    def __init__(self, moves: int = 20) -> None:
        super().__init__()
        self.moves = _count("TripSampling", moves)

    def _do(self, problem: Any, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        random = np.random.default_rng(random_state)
        starts = trip_problem(problem).starts
        genes = [problem.genome.padded(rows) for rows in starts[:n_samples]]
        for place in range(n_samples - len(genes)):
            moves = int(random.integers(1, self.moves + 1))
            genes.append(self._edited(problem, starts[place % len(starts)], moves, random))
        return np.array(genes)


class TripCrossover(_Editing, Crossover):
    """Two timetables exchange the trips that set out between two times, and the seams are then mended.

    Args:
        prob: The chance that two parents are crossed, and not copied.
    """

    def __init__(self, prob: float = 0.3) -> None:
        super().__init__(2, 2, prob=1.0)
        self.chance = _chance("TripCrossover", prob)

    def _do(self, problem: Any, parents: Array, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        # pymoo would cross every pair, and only then choose which to keep.
        random = np.random.default_rng(random_state)
        genome = trip_problem(problem).genome
        scope = genome.scope
        children = parents.astype(float)
        for pair in np.flatnonzero(random.random(parents.shape[1]) < self.chance):
            both = [genome.rows_in(genes) for genes in parents[:, pair]]
            from_s, until_s = np.sort(
                random.uniform(scope.start_s, scope.start_s + scope.repeat_s if scope.repeat_s else scope.end_s, 2)
            )
            inside = [(from_s <= rows[:, DEPARTURE]) & (rows[:, DEPARTURE] < until_s) for rows in both]
            for own, other in ((0, 1), (1, 0)):
                kept = only_rows(both[own], np.flatnonzero(~inside[own]))
                taken = only_rows(both[other], np.flatnonzero(inside[other]))
                taken[:, PARTNER] += len(kept) * (taken[:, PARTNER] > 0)
                children[own, pair] = self._edited(problem, np.vstack([kept, taken]), 0, random)
        return children


class TripMutation(_Editing, Mutation):
    """A few moves that break no more rules: trips are shifted, added, dropped, lengthened, cut short or coupled.

    Args:
        moves: The most moves that one timetable gets. Fewer are likelier.
        prob: The chance that a timetable is changed.
    """

    def __init__(self, moves: int = 4, prob: float = 1.0) -> None:
        super().__init__(prob=_chance("TripMutation", prob))
        self.moves = _count("TripMutation", moves)

    def _do(self, problem: Any, genes: Array, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        random = np.random.default_rng(random_state)
        counts = ((self.moves + 1) ** random.random(len(genes))).astype(int).tolist()
        rows = map(trip_problem(problem).genome.rows_in, genes)
        return np.array([self._edited(problem, own, count, random) for own, count in zip(rows, counts, strict=True)])


def _count(name: str, moves: int) -> int:
    if not isinstance(moves, int | np.integer) or moves < 1:
        raise InputError(f"{name}: moves must be a whole number of at least 1; found {moves!r}.")
    return int(moves)


def _chance(name: str, prob: float) -> float:
    if not isinstance(prob, int | float) or not 0 <= prob <= 1:
        raise InputError(f"{name}: prob must be from 0 to 1; found {prob!r}.")
    return prob

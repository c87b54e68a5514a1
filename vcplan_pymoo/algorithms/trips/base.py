"""What our searches over trips share: a pymoo algorithm whose every generation is one annealing."""

from __future__ import annotations

import math
from collections.abc import Generator, Mapping
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from vcplan_pymoo.algorithms.parameters import PYMOO_OPTIONS, own_sampling
from vcplan_pymoo.algorithms.trips import cooling
from vcplan_pymoo.algorithms.trips.aiming import Aimer, Ceilings, Found
from vcplan_pymoo.algorithms.trips.cooling import Aim
from vcplan_pymoo.algorithms.trips.draft.records import STANDING
from vcplan_pymoo.algorithms.trips.duties import as_duties
from vcplan_pymoo.algorithms.trips.operators import trip_problem
from vcplan_pymoo.algorithms.trips.stopping.refining import ROUNDS, Refiner
from vcplan_pymoo.algorithms.trips.workbench import Workbench
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.trip_genes import IN_SERVICE, STATIONS, skips_of
from vcplan_pymoo.validation import suggestion

EVALUATIONS = 20_000
# At this heat an annealing changes little.
POLISH_HEAT = 0.0015
# What moves on whole timetables get beside the drafts' budget: for patterns, and on track that a draft misjudges.
# The first is for one period, and the second for a day, which takes longer to evaluate.
FOR_PATTERNS = (0.5, 0.15)
FOR_ODD_TRACK = (0.1, 0.04)
# A start's duties may be so many times as long as their trips need.
STRETCHES = (1.0, 2.0, math.inf)
# It yields the rows of a timetable, and is sent that timetable as pymoo evaluated it.
Steps = Generator[Array, Any, None]
Step = Generator[Array, Any, Found]


def refining_share(scenario: Scenario) -> float:
    of_a_period, of_a_day = FOR_PATTERNS if scenario._has_patterns else FOR_ODD_TRACK
    return of_a_day if len(scenario.periods) > 1 else of_a_period


class TripSearch(Algorithm):
    """``_steps`` is the search, as a generator. ``budget`` and ``left`` are in evaluations, moves included.

    A scenario that is planned by trips keeps a share of the budget for ``_refinements``, which follow the drafts.
    """

    pop: Population
    _reserved = 0.0
    _uses_drafts = True

    def __init__(self, sampling: Any = None, **options: Any) -> None:
        for name in options.keys() - PYMOO_OPTIONS:
            raise InputError(f"{type(self).__name__} has no {name!r}. {suggestion(name, ['sampling', *PYMOO_OPTIONS])}")
        self.sampling = None if sampling is None else own_sampling(type(self).__name__, sampling)
        self._running: Steps | None = None
        super().__init__(**{"termination": MaximumFunctionCallTermination(EVALUATIONS)} | options)

    def __getstate__(self) -> dict[str, Any]:
        # A copy, as in pymoo's history, needs no draft. Should it be run on, it sets out from its population.
        return vars(self) | {"_running": None, "bench": None}

    def _steps(self, starts: list[Found]) -> Steps:
        raise NotImplementedError

    def _refinements(self, starts: list[Array], refiner: Refiner) -> Steps:
        raise NotImplementedError

    def _survivors(self, population: Population) -> Population:
        raise NotImplementedError

    @property
    def left(self) -> float:
        return self.budget - self._spent - self._reserved

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self.genome = trip_problem(problem).genome

    def _initialize_infill(self) -> Population:
        """An annealing must know its length. Without a limit on evaluations, the search begins again after 20,000."""
        limit = getattr(self.termination, "n_max_evals", None)
        self.budget = float(limit) if limit and math.isfinite(limit) else float(EVALUATIONS)
        self._has_limit = self.budget == limit
        if self.sampling is None:
            starts = self.problem.starts[: max(int(self.budget // 4), 1)]
            return Population.new(X=np.array([self.genome.padded(rows) for rows in starts]))
        return Initialization(self.sampling).do(self.problem, len(self.problem.starts), random_state=self.random_state)

    def _initialize_advance(self, infills: Population = None, **kwargs: Any) -> None:
        self._spent = float(len(infills))
        self._last = None

    def _infill(self) -> Population:
        if self._running is None:
            self._running = self._rounds()
            self._last = None
        return Population.new(X=self.genome.padded(self._running.send(self._last))[None])

    def _advance(self, infills: Population = None, **kwargs: Any) -> None:
        self._last = infills[0]
        self._spent += 1
        self.pop = self._survivors(Population.merge(self.pop, infills))

    def _rounds(self) -> Steps:
        rows = [self.genome.rows_in(each.X) for each in self.pop]
        if self._uses_drafts:
            self.bench = Workbench(self.genome, rows)
            self.aimer = Aimer(self.problem, self.bench.demand.passengers)
        refiner = Refiner(self.genome, self.random_state) if self.genome.is_wide else None
        while True:
            if self._uses_drafts:
                share = refining_share(self.genome.scenario)
                self._reserved = self.left * share / (1 + share) if refiner else 0.0
                starts = [self._found(each, self._totals_of(self.genome.rows_in(each.X))) for each in self.pop]
                yield from self._steps(starts)
                self._reserved = 0.0
            if refiner:
                # A draft has no expresses, so a start that has some may have been lost on the way.
                expresses = [own for own in rows if skips_of(own).any() and not self.genome.odd_patterns(own)]
                yield from self._refinements(expresses, refiner)
            # What is left is too little for an annealing.
            while self._has_limit and self.left > 0:
                yield self.genome.rows_in(self.opt[0].X)
            self._spent = 0.0

    def drafted(self, start: Found, weights: Array) -> tuple[float, Found]:
        """A start with its own scores, but in the form that suits a draft best; and what that may come to cost."""
        if self.genome.scope.is_steady:
            return float(start.points @ weights), start
        forms = [start.rows]
        has_empty_runs = (start.rows[:, IN_SERVICE] < 0.5).any()
        if (start.totals[STANDING] > 0 or has_empty_runs) and not self.genome.scenario.network.is_loop.any():
            forms += [as_duties(self.genome, start.rows, stretch) for stretch in STRETCHES]
        weighed = []
        for rows in forms:
            self._load(start._replace(rows=rows), self.aimer.aim(weights, start, Ceilings()))
            self.bench.run(0)
            weighed.append(
                (cooling.burden(self.bench), start._replace(rows=rows, totals=self.bench.draft.totals.copy()))
            )
        return min(weighed, key=lambda pair: pair[0])

    def _totals_of(self, rows: Array) -> Array:
        self.bench.aims["max_load"] = self.aimer.hard.load
        self.bench.load(rows, 0)
        self.bench.run(0)
        return self.bench.draft.totals.copy()

    def _found(self, individual: Any, totals: Array) -> Found:
        points, capped, left_behind = individual.get("objectives", "capped", "left_behind")
        rows = self.genome.rows_in(individual.X)
        found = Found(rows, points, capped, float(individual.CV[0]), float(left_behind), totals)
        self.aimer.note(found)
        return found

    def _charge(self, evaluations: float) -> None:
        self.genome.work.moves += evaluations
        self.evaluator.n_eval += math.floor(self._spent + evaluations) - math.floor(self._spent)
        self._spent += evaluations

    def _load(self, start: Found, aim: Aim) -> None:
        cooling.take_aim(self.bench, aim)
        self.bench.load(start.rows, int(self.random_state.integers(2**63)))
        self._charge(1)

    def annealed(
        self,
        start: Found,
        weights: Array,
        ceilings: Ceilings,
        heat: float,
        evaluations: float,
        bounds: Mapping[str, float] | None = None,
    ) -> Step:
        """On so many evaluations in all, or on what is left."""
        bench = self.bench
        aim = self.aimer.aim(weights, start, ceilings, bounds, is_cold=heat <= POLISH_HEAT)
        self._load(start, aim)
        # The last move may overrun.
        self._charge(cooling.cool(bench, heat, min(evaluations, self.left - 2) - 2))
        keeps_rules = bench.has_best
        totals = (bench.draft.best_totals if keeps_rules else bench.draft.totals).copy()
        found = self._found((yield bench.rows(best=keeps_rules)), totals)
        if keeps_rules:
            self.aimer.learn(found)
        return found

    def refined(self, refiner: Refiner, starts: list[Array], weights: Array, evaluations: float) -> Steps:
        """On so many evaluations in all, or on what is left."""
        starts = [rows for rows in starts if len(rows)]
        spare = int(min(evaluations, self.left)) - ROUNDS - 2
        if not starts or spare <= len(starts):
            return
        charged = refiner.evaluations
        for rows in refiner.refined(starts, weights, spare):
            self._charge(refiner.evaluations - charged)
            charged = refiner.evaluations
            yield rows

    def rows_to_refine(self, individual: Any) -> Array:
        """With no pattern that the rules forbid."""
        rows = self.genome.rows_in(individual.X)
        if self.genome.odd_patterns(rows):
            rows[:, STATIONS] = 0.0
        return rows

    def stirred(self, start: Found, weights: Array, ceilings: Ceilings) -> Step:
        """After a move or two that keep the rules, whatever they cost: for figures that only an evaluation can tell."""
        bench = self.bench
        self._load(start, self.aimer.aim(weights, start, ceilings))
        bench.run(0)
        whole = bench.evaluation
        self._charge(cooling.stir(bench, int(self.random_state.integers(1, 3)), min(4, self.left - 2) * whole) / whole)
        totals = bench.draft.totals.copy()
        return self._found((yield bench.rows()), totals)

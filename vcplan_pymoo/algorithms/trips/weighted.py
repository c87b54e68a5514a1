"""The search for the timetable of least weighted cost."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pymoo.core.population import Population

from vcplan_pymoo.algorithms.trips.aiming import Ceilings, Found
from vcplan_pymoo.algorithms.trips.base import POLISH_HEAT, Step, Steps, TripSearch
from vcplan_pymoo.algorithms.trips.draft.records import CARS, SETS, TRIPS
from vcplan_pymoo.algorithms.trips.stopping.refining import Refiner
from vcplan_pymoo.algorithms.trips.workbench import NO_LIMIT
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array

# Shares of the budget. Short annealings try the starts and then other fleets, long ones follow, and the rest goes to
# cold ones, which make up for what a draft misjudges.
FOR_STARTS = 0.2
FOR_FLEETS = 0.38
FOR_LONG = 0.34
POLISHES = 4
# Some timetables gain from being melted and others only lose by it, so the first start is tried at each of these heats.
HEATS = (0.006, 0.02, 0.06)
# A gain of this share is no mere polish.
NOTABLE = 3e-4
# A short annealing changes each trip so many times, and takes between these shares of the budget.
SWEEPS = 1500
SHORT_SHARES = (0.004, 0.03)
LONG = 5
STEPS_IN_A_FLEET = 40
SHORTEST = 20
# A fleet of this share of its cap is at that cap. Until a larger one proves enough, ever more steps are allowed.
TIGHT = 0.95
MOST_STEPS = 100
# For figures that a draft cannot count, this share goes to moves that are each evaluated in full.
STIRRED = 0.25


class TripAnnealing(TripSearch):
    """Simulated annealing over single trips, for a weighted `TimetableProblem`.

    Each generation is one annealing with compiled moves, whose result is then evaluated. The first ones are short, and
    try smaller and larger fleets. A move counts as the share of an evaluation that its trips are of the timetable.

    Args:
        sampling: The timetables to start from, as genes or as a pymoo sampling. By default they are the problem's.
        **options: Those of pymoo's `Algorithm`. The annealings are fitted to a termination by evaluations, which is
            after 20,000 by default.
    """

    _heat: float

    def __init__(self, sampling: Any = None, **options: Any) -> None:
        super().__init__(sampling, **options)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        super()._setup(problem)
        if problem.n_obj != 1:
            raise InputError("TripAnnealing takes one objective. Make the problem with weighted=True.")

    def _survivors(self, population: Population) -> Population:
        return population[np.lexsort([population.get("F")[:, 0], population.get("CV")[:, 0]])[:1]]

    def _steps(self, starts: list[Found]) -> Steps:
        if self.left < SHORTEST:
            return
        weights = self.problem.weights
        budget = self.left * (1 - STIRRED * self.aimer.is_guessing)
        ends = self.left - budget * np.cumsum([FOR_STARTS, FOR_FLEETS, FOR_LONG])
        share_of_trips = max(starts[0].totals[TRIPS], 1.0) / self.bench.evaluation
        short = max(float(np.clip(SWEEPS * share_of_trips / budget, *SHORT_SHARES)) * budget, SHORTEST)
        self._elite: dict[Ceilings, Found] = {}
        yield from self._try_starts(starts, short, ends[0])
        yield from self._try_fleets(short, ends[1])
        if self._is_stuck_at_a_cap():
            yield from self._approach_the_caps(short, ends[2])
        while self.left - ends[2] >= SHORTEST:
            spare = self.left - ends[2]
            parent = self._ranked()[0]
            found = yield from self._try(parent, 0, 1.3 * self._heat, spare / max(spare // (LONG * short), 1))
            if found.rank(weights) >= parent.rank(weights):
                self._heat = max(self._heat / 2, HEATS[0] / 2)
        polish = max(budget * (1 - FOR_STARTS - FOR_FLEETS - FOR_LONG) / POLISHES, SHORTEST)
        for _ in range(POLISHES):
            if self.left >= SHORTEST:
                yield from self._try(self._ranked()[0], 0, POLISH_HEAT, polish)
        best = min([*starts, *self._elite.values()], key=lambda found: found.rank(weights))
        while self.aimer.is_guessing and self.left > 8:
            found = yield from self.stirred(best, weights, Ceilings())
            best = min(found, best, key=lambda each: each.rank(weights))

    def _refinements(self, starts: list[Array], refiner: Refiner) -> Steps:
        return self.refined(refiner, [self.rows_to_refine(self.pop[0]), *starts], self.problem.weights, self.left)

    def _try_starts(self, starts: list[Found], short: float, until: float) -> Steps:
        """The most promising first, whether feasible or not."""
        weights = self.problem.weights
        weighed = [self.drafted(start, weights) for start in starts[: max(int(self.left // (2 * SHORTEST)), 1)]]
        first, *others = (form for _, form in sorted(weighed, key=lambda pair: pair[0]))
        ranks: dict[float, tuple[bool, float]] = {}
        for heat in HEATS:
            if not ranks or self.left - short >= until:
                ranks[heat] = (yield from self._try(first, 0, heat, short)).rank(weights)
        self._heat = min(ranks, key=ranks.__getitem__)
        for form in others:
            if self.left - short < until:
                return
            yield from self._try(form, 0, self._heat, short)

    def _try_fleets(self, short: float, until: float) -> Steps:
        """From the best of some fleet, mostly the best of all. A step that paid is followed by a longer one."""
        random = self.random_state
        step = -1
        while self.left - short >= until:
            ranked = self._ranked()
            parent = ranked[0 if abs(step) > 1 else min(random.geometric(0.6), len(ranked)) - 1]
            heat = self._any_heat()
            found = yield from self._try(parent, step, heat, short)
            is_infeasible, cost = parent.rank(self.problem.weights)
            if found.rank(self.problem.weights) < (is_infeasible, cost * (1 - NOTABLE)):
                self._heat = math.sqrt(self._heat * heat)
            has_paid = self._ranked()[0] is found and self._fleet_of(found) != self._fleet_of(parent)
            step = step + int(np.sign(step)) if has_paid else int(random.choice([-1, -1, 0, 1]))

    def _is_stuck_at_a_cap(self) -> bool:
        best = self._ranked()[0]
        hard = self.aimer.hard
        return best.violation > 0 and max(best.totals[SETS] / hard.sets, best.totals[CARS] / hard.cars) >= TIGHT

    def _approach_the_caps(self, short: float, until: float) -> Steps:
        """Find a fleet above its caps that keeps every other rule, and then ever smaller ones.

        Where that does not get down to the caps, it shows how far they would have to rise.
        """
        hard = self.aimer.hard
        enough: Ceilings | None = None
        budget = self.left - until
        while self._ranked()[0].violation > 0 and self.left - short >= until:
            used = 1 - (self.left - until) / budget
            steps = int(MOST_STEPS ** (used**2))
            eased = self._stepped(hard, steps) if enough is None else self._stepped(enough, -1)
            self.aimer.hard = Ceilings(
                max(eased.sets, hard.sets) if hard.sets < NO_LIMIT else NO_LIMIT,
                max(eased.cars, hard.cars) if hard.cars < NO_LIMIT else NO_LIMIT,
                hard.load,
            )
            found = yield from self._try(self._ranked()[0], 0, self._any_heat(), short)
            if self.bench.has_best and found.left_behind <= self.problem.scenario.limits.max_left_behind:
                enough = Ceilings(round(found.totals[SETS]), round(found.totals[CARS]))
        self.aimer.hard = hard

    def _any_heat(self) -> float:
        return float(np.clip(self._heat * self.random_state.lognormal(0, 0.7), HEATS[0] / 2, 2 * HEATS[-1]))

    def _try(self, start: Found, step: int, heat: float, evaluations: float) -> Step:
        """With a fleet so many steps larger. What only just fails is given a cold annealing to mend it."""
        weights = self.problem.weights
        # Figures that are fitted need timetables that differ.
        varied = weights * self.random_state.lognormal(0, 0.3 * self.aimer.is_guessing, len(weights))
        found = yield from self.annealed(start, varied, self._changed(self._fleet_of(start), step), heat, evaluations)
        is_promising = not self._elite or self._ranked()[0].rank(weights) > (False, float(found.points @ weights))
        if found.violation > 0 and is_promising and self.left >= 2 * SHORTEST:
            mending = max(min(evaluations / 4, self.left / 2), SHORTEST)
            found = yield from self.annealed(found, weights, self._fleet_of(found), POLISH_HEAT, mending)
        fleet = self._fleet_of(found)
        fleet = fleet._replace(load=round(fleet.load, 2))
        self._elite[fleet] = min(found, self._elite.get(fleet, found), key=lambda each: each.rank(weights))
        return found

    def _ranked(self) -> list[Found]:
        return sorted(self._elite.values(), key=lambda found: found.rank(self.problem.weights))

    def _fleet_of(self, found: Found) -> Ceilings:
        return self.aimer.ceilings_of(found, self.problem.weights)

    def _changed(self, ceilings: Ceilings, step: int) -> Ceilings:
        """Some or all of those that are set."""
        is_set = np.array(ceilings) < NO_LIMIT
        is_chosen = is_set & (self.random_state.random(len(ceilings)) < 0.6)
        return self._stepped(ceilings, step * (is_chosen if is_chosen.any() else is_set))

    def _stepped(self, ceilings: Ceilings, steps: int | Array) -> Ceilings:
        sets_step, cars_step, load_step = np.broadcast_to(steps, len(ceilings)).tolist()
        unit_cars = int(self.bench.rules["unit_cars"])
        return Ceilings(
            max(ceilings.sets + sets_step * max(round(ceilings.sets / STEPS_IN_A_FLEET), 1), 1),
            max(ceilings.cars + cars_step * unit_cars * max(round(ceilings.cars / unit_cars / STEPS_IN_A_FLEET), 1), 1),
            ceilings.load * (1 + 2 / STEPS_IN_A_FLEET) ** load_step,
        )

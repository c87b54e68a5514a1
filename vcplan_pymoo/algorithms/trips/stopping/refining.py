"""Annealing on whole timetables. It is slower than a draft's, but sees every passenger's quickest way."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vcplan_pymoo.algorithms.trips.stopping import regular
from vcplan_pymoo.algorithms.trips.stopping.copies import any_copies, as_one_copy
from vcplan_pymoo.algorithms.trips.stopping.drawing import Mover
from vcplan_pymoo.algorithms.trips.stopping.scoring import Scored, Scorer
from vcplan_pymoo.algorithms.trips.stopping.spells import Spells
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.trip_genes import CARS, PARTNER, TripGenome
from vcplan_pymoo.progress import pulse
from vcplan_pymoo.timetable.track_limits import longest_gap_s

# Temperatures are shares of what a trip costs, and so is the price of a breach.
HOT = 0.025
COLD = 0.0005
BREACH_PRICE = 0.3
STRICTER = 1.02
STRICTEST = 1000.0
MENDING = 0.25
# A day's many trips have too few moves each to be warmed as far, or to mend many breaches.
COOLER_IN_A_DAY = 0.05
STRICTER_IN_A_DAY = 4.0
# Of a day's moves, those that are made in all its spells at once. A spell lasts between so many longest gaps.
IN_SPELLS = 0.65
SPELL_GAPS = (2.5, 9.0)
# In a period, this share of the budget tries large moves, and the best few of those then race in so many rounds.
FOR_LEAPS = 0.3
MOST_RUNNERS = 16
LEAPS_A_RUNNER = 50
ROUNDS = 4
THINNING = 2.6
# Small moves can mend much of what a large one breaks.
LENIENT = 0.5
# Of the large moves, those that lay the period out as copies. Only the last round may change one copy alone.
AS_COPIES = 0.85
SIFTED_EVERY = 200
# In a day, this share of the budget searches its mean hour, unless that is fewer evaluations than the second.
FOR_MEAN_HOUR = 0.4
SHORTEST_SEARCH = 100


@dataclass
class Runner:
    """One annealing. ``strictness`` multiplies the price of its breaches, and rises for as long as it has any."""

    current: Scored
    best: Scored
    strictness: float


class Refiner:
    """``evaluations`` counts the timetables that it has scored."""

    def __init__(self, genome: TripGenome, random: np.random.Generator) -> None:
        self.genome = genome
        self.evaluations = 0
        self._random = random
        self._mover = Mover(genome, random)
        self._scorer = Scorer(genome)
        self._feasible: list[tuple[Array, Array]] = []
        self._weights = np.zeros(0)
        self._trip_cost = 1.0
        self._least_strictness = 1.0 if genome.scope.is_steady else STRICTER_IN_A_DAY
        # In minutes, what a spell is charged for leaving one more behind. It follows how often too many are.
        self._left_behind_min = 1.0

    def refined(self, starts: list[Array], weights: Array, evaluations: int) -> Iterator[Array]:
        """The best rows so far, after each round."""
        until = self.evaluations + evaluations
        is_steady = self.genome.scope.is_steady
        met = [self._scored(rows) for rows in starts]
        self._weights = weights
        self._trip_cost = max(float(np.abs(met[0].points) @ weights), 1e-9) / len(starts[0])
        if not is_steady:
            met += self._regular_days(starts[0], int(FOR_MEAN_HOUR * evaluations))
        met.sort(key=lambda each: self._cost(each, self._least_strictness))
        best = min(met, key=self._rank)
        # A day's cheapest start may have breaches that are never mended, so its best one runs the first round too.
        met = self._with_leaps(met, int(FOR_LEAPS * evaluations)) if is_steady else list(dict.fromkeys([met[0], best]))
        runners = [Runner(each, each, self._least_strictness) for each in met]
        heats = np.geomspace(HOT, COLD, ROUNDS + 1) * (1 if is_steady else COOLER_IN_A_DAY)
        for number in range(ROUNDS):
            each = (until - self.evaluations) // (ROUNDS - number) // len(runners)
            for runner in runners:
                if number == ROUNDS - 1:
                    runner.current = replace(runner.current, copies=1)
                self._anneal(runner, heats[number], heats[number + 1], each)
            best = min(best, *(runner.best for runner in runners), key=self._rank)
            yield best.rows
            runners = self._leading(runners, 3.0**number)

    def front(self) -> list[tuple[Array, Array]]:
        """The objectives and the rows of the non-dominated timetables that it has met, under any weights."""
        points = np.array([own for own, _ in self._feasible])
        return [self._feasible[row] for row in front_indices(points)] if len(points) else []

    def _leading(self, runners: list[Runner], strictness: float) -> list[Runner]:
        """Each goes back to its best, if it has strayed to something dearer."""
        for runner in runners:
            if self._cost(runner.best, runner.strictness) < self._cost(runner.current, runner.strictness):
                runner.current = runner.best
        if not self.genome.scope.is_steady:
            return [min(runners, key=lambda runner: self._rank(runner.best))]
        in_order = sorted(runners, key=lambda runner: self._cost(runner.current, strictness))
        return in_order[: math.ceil(len(runners) / THINNING)]

    def _scored(self, rows: Array, copies: int = 1) -> Scored:
        self.evaluations += 1
        pulse(is_searching=True)
        scored = self._scorer.score(rows, copies)
        if not scored.breach:
            self._feasible.append((scored.points, scored.rows))
        if self.evaluations % SIFTED_EVERY == 0:
            self._feasible = self.front()
        return scored

    def _cost(self, scored: Scored, strictness: float = 1.0) -> float:
        return float(scored.points @ self._weights) + strictness * BREACH_PRICE * self._trip_cost * scored.breach

    def _promise(self, scored: Scored) -> float:
        return self._cost(scored, LENIENT)

    def _rank(self, scored: Scored) -> tuple[bool, float]:
        return scored.breach > 0, self._cost(scored, STRICTEST)

    def _regular_days(self, start: Array, evaluations: int) -> list[Scored]:
        """The best that is found for the mean hour, all day: with the longest trains, and with lengths that fit."""
        day = self.genome
        if evaluations < SHORTEST_SEARCH or not day.scenario._has_patterns or day.fixed:
            return []
        hour = Refiner(regular.mean_hour(day), self._random)
        weights = regular.weights_of_an_hour(day, self._weights)
        *_, best = hour.refined([regular.as_an_hour(day, hour.genome, start)], weights, evaluations)
        self.evaluations += hour.evaluations
        if not day.pattern_counts(best):
            return []
        best[best[:, PARTNER] == 0, CARS] = day.formations.codes[-1]
        found = []
        for rows in filter(self._mover.is_allowed, regular.whole_days(day, best, start)):
            longest = self._scored(rows)
            found += [longest, self._scored(regular.with_lengths_for(day, longest.rows, longest.trips.peak_riders))]
        return found

    def _with_leaps(self, starts: list[Scored], evaluations: int) -> list[Scored]:
        """The best start, and the best of many large moves from it. No two have as many trips, expresses and copies."""
        kinds: dict[tuple[int, ...], Scored] = {}
        for tried in range(evaluations):
            scored = starts[tried + 1] if tried + 1 < len(starts) else self._leap(starts[0], list(kinds.values()))
            kind = len(scored.rows), self.genome.pattern_counts(scored.rows).total(), scored.copies
            kinds[kind] = min(scored, kinds.get(kind, scored), key=self._promise)
            kinds = dict(sorted(kinds.items(), key=lambda item: self._promise(item[1]))[: MOST_RUNNERS - 1])
        return [starts[0], *list(kinds.values())[: evaluations // LEAPS_A_RUNNER]]

    def _leap(self, start: Scored, others: list[Scored]) -> Scored:
        rows = start.rows
        copies = 1
        if others and self._random.random() < 0.3:
            parent = others[self._random.integers(len(others))]
            rows, copies = parent.one_copy, parent.copies
        elif self._random.random() < AS_COPIES:
            copies = any_copies(self.genome, rows, self._random)
            rows = as_one_copy(rows, copies, self.genome.scope.repeat_s / copies)
            if len(rows) * copies > self.genome.size:
                return start
        return self._scored(self._mover.moved(rows, self._mover.leaps, copies), copies)

    def _anneal(self, runner: Runner, hot: float, cold: float, evaluations: int) -> None:
        until = self.evaluations + evaluations
        while (left := until - self.evaluations) > 0:
            temperature = self._trip_cost * cold * (hot / cold) ** (left / evaluations)
            tried = self._tried(runner, left)
            allowance = -temperature * math.log(1 - self._random.random())
            if self._cost(tried, runner.strictness) <= self._cost(runner.current, runner.strictness) + allowance:
                runner.current = tried
            runner.best = min(runner.best, tried, key=self._rank)
            factor = STRICTER if runner.current.breach else 1 / STRICTER
            runner.strictness = min(max(runner.strictness * factor, self._least_strictness), STRICTEST)

    def _tried(self, runner: Runner, left: int) -> Scored:
        mover = self._mover
        current = runner.current
        chance = self._random.random()
        named = [each for each in current.violations if each.trip and each.kind in ("gap", "hours")]
        if named and self._random.random() < MENDING:
            return self._scored(
                mover.mended(current.one_copy, named[self._random.integers(len(named))]), current.copies
            )
        if self.genome.scope.is_steady or left < 2:
            return self._scored(mover.moved(current.one_copy, mover.every, current.copies), current.copies)
        if chance < IN_SPELLS:
            return self._best_of_spells(runner)
        tried = self._scored(mover.moved(current.rows, mover.across_spells if chance < 0.93 else mover.every))
        if tried.breach and self._cost(tried, 0.0) < self._cost(current, 0.0):
            rows = mover.stopped_in_gaps(tried.rows, tried.violations)
            if not np.array_equal(rows, tried.rows):
                return self._scored(rows)
        return tried

    def _best_of_spells(self, runner: Runner) -> Scored:
        """A move in each spell, of which those are kept that seem to pay."""
        genome = self.genome
        before = runner.current
        length_s = longest_gap_s(genome.scenario) * math.exp(self._random.uniform(*np.log(SPELL_GAPS)))
        spells = Spells.of(genome, before.rows, length_s, self._random)
        after = self._scored(self._mover.moved_in_each(before.rows, spells))
        left_behind = spells.summed(after.trips.left_behind - before.trips.left_behind)
        lost_min = spells.lost_min(before, after) + self._left_behind_min * left_behind
        breach = spells.summed(after.trips.breach - before.trips.breach)
        minute = dict(zip(genome.scenario.objectives, self._weights, strict=True)).get("waiting_min") or 1e-9
        dearer = minute * lost_min + runner.strictness * BREACH_PRICE * self._trip_cost * np.sign(breach.round(9))
        pays = (dearer < 0) & ~spells.breaks_a_turn(genome, before, after)
        rows = np.where(pays[spells.of_row, None], after.rows, before.rows)
        if genome.odd_patterns(rows) or np.array_equal(rows, before.rows):
            return before
        scored = self._scored(rows)
        is_too_full = any(each.kind == "left_behind" for each in scored.violations)
        self._left_behind_min = min(max(self._left_behind_min * (1.2 if is_too_full else 0.98), 0.1), 1000.0)
        return scored

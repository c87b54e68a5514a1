"""Drawing moves that keep the rules on patterns."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from vcplan_pymoo.algorithms.trips.stopping import leaps, moves
from vcplan_pymoo.algorithms.trips.stopping.copies import all_copies
from vcplan_pymoo.algorithms.trips.stopping.patterns import Designer
from vcplan_pymoo.algorithms.trips.stopping.scoring import row_named
from vcplan_pymoo.algorithms.trips.stopping.sketch import Sketch
from vcplan_pymoo.algorithms.trips.stopping.spells import Spells
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.trip_genes import DEPARTURE, IN_SERVICE, TripGenome, skips_of
from vcplan_pymoo.timetable.rules.violation import Violation

Move = Callable[[Sketch], None]

# A move that comes to nothing is drawn again, at most so many times.
MOST_DRAWS = 50


class Mover:
    """``every``, ``leaps`` and ``in_a_spell`` give the odds of each kind of move."""

    def __init__(self, genome: TripGenome, random: np.random.Generator) -> None:
        self.genome = genome
        self._random = random
        self._designer = Designer(genome, random)
        scenario = genome.scenario
        has_patterns = scenario._has_patterns
        self.leaps: dict[Move, float] = {
            leaps.speed_up_a_band: 3 * has_patterns,
            leaps.split_trains: 1 * has_patterns,
            leaps.rebuild_cycle: 4 * genome.scope.is_steady,
        }
        self.every: dict[Move, float] = {
            moves.shift_trip: 22,
            moves.shift_run: 18,
            moves.even_out: 3,
            moves.change_stops: 16 * has_patterns,
            moves.swap_stops: 3 * has_patterns,
            moves.redesign: 16 * has_patterns,
            moves.trade_stations: 6 * has_patterns,
            moves.change_length: 5 * (len(genome.formations.codes) > 1),
            moves.drop_trips: 2,
            moves.add_trips: 3,
            moves.change_end: 3,
            moves.join_or_part: 3 * scenario._has_convoys,
            moves.switch_service: 0.3,
            **self.leaps,
        }
        self.in_a_spell: dict[Move, float] = {
            moves.shift_trip: 8,
            moves.shift_run: 6,
            moves.even_out: 1,
            moves.change_stops: 6 * has_patterns,
            moves.swap_stops: 1 * has_patterns,
            leaps.speed_up_a_band: 3 * has_patterns,
        }
        self.across_spells = {move: odds for move, odds in self.every.items() if move not in self.in_a_spell}

    def moved(self, rows: Array, odds: dict[Move, float], copies: int = 1) -> Array:
        """The same rows where no move can be made. A period has so many copies of them."""
        for _ in range(MOST_DRAWS if len(rows) and any(odds.values()) else 0):
            chosen = int(self._random.integers(len(rows)))
            sketch = Sketch(self.genome, self._designer, self._random, rows, chosen, copies)
            self._drawn(odds)(sketch)
            moved = sketch.result()
            if self.is_allowed(all_copies(self.genome, moved, copies)) and not np.array_equal(moved, rows):
                return moved
        return rows

    def moved_in_each(self, rows: Array, spells: Spells) -> Array:
        """The same trips in the same order. Their patterns may break the rules."""
        sketch = Sketch(self.genome, self._designer, self._random, rows, 0)
        for sketch.chosen, sketch.room_s in zip(spells.chosen.tolist(), spells.room_s.tolist(), strict=True):
            self._drawn(self.in_a_spell)(sketch)
        return sketch.rows

    def mended(self, rows: Array, violation: Violation) -> Array:
        """The move that would put right a gap or a time, if nothing else stood in its way.

        The violation may name a copy of a row.
        """
        sketch = Sketch(self.genome, self._designer, self._random, rows, 0)
        own = row_named(violation.trip)
        other = row_named(violation.other)
        if other is not None and (own is None or sketch.happens(0.5)):
            sketch.shift([other % len(rows)], violation.amount)
        elif own is not None:
            way = -1 if violation.kind == "gap" or sketch.happens(0.5) else 1
            sketch.shift([own % len(rows)], way * violation.amount)
        return sketch.rows

    def stopped_in_gaps(self, rows: Array, violations: list[Violation]) -> Array:
        """An express stops everywhere again if it passes a station that has too long a gap around it."""
        sketch = Sketch(self.genome, self._designer, self._random, rows, 0)
        times_s = self.genome.as_if_whole_s(rows)
        skips = skips_of(rows)
        is_at_fault = np.zeros(len(rows), bool)
        for each in violations:
            ahead, behind = row_named(each.other), row_named(each.trip)
            if each.kind == "gap" and each.station and ahead is not None and behind is not None:
                is_within = (times_s[ahead] < times_s) & (times_s < times_s[behind])
                is_at_fault |= is_within & skips[:, each.station - 1] & sketch.same_way(rows[behind])
        anchor = moves.any_anchor(sketch)
        for row in np.flatnonzero(is_at_fault).tolist():
            sketch.restop(row, (), anchor)
        return rows if self.genome.odd_patterns(sketch.rows) else sketch.rows

    def _drawn(self, odds: dict[Move, float]) -> Move:
        chances = list(accumulate(odds.values()))
        return list(odds)[bisect(chances, self._random.random() * chances[-1])]

    def is_allowed(self, rows: Array) -> bool:
        genome = self.genome
        if not (len(rows) <= genome.size and (rows[:, IN_SERVICE] >= 0.5).any()):
            return False
        low, high = genome.departures_s
        is_in_time = genome.scope.repeat_s or low < rows[:, DEPARTURE].min() <= rows[:, DEPARTURE].max() < high
        return bool(is_in_time) and not genome.odd_patterns(rows)

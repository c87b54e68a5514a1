"""Trying a move in every spell of a day at once, and telling from one evaluation which of them paid.

A spell is the trains of one line and direction that set out within some time. What its passengers lose shows in when
they arrive, whatever happens hours away. The moves that seem to pay are then evaluated together, so a wrong guess costs
only an evaluation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.algorithms.trips.stopping.scoring import Scored
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.trip_genes import DIRECTION, IN_SERVICE, LINE, TripGenome
from vcplan_pymoo.timetable.fleet.ends import FITS_S, Ends, by_yard
from vcplan_pymoo.timetable.fleet.quick_count import running_balance
from vcplan_pymoo.timetable.track_limits import longest_gap_s, turnback_tracks

# Moves keep to this part of their spell, so that its first and last trains take the same passengers as before.
MOVED_FROM = 0.15
MOVED_UNTIL = 0.8
# If more passengers than this have left a spell or joined it, its gain cannot be told.
MOST_STRAYS = 2.0


class Spells(NamedTuple):
    """``of_row`` has each row's spell. ``chosen`` are a row in each to move from, with the ``room_s`` after it."""

    of_row: Array
    middle_s: Array
    chosen: Array
    room_s: Array

    @staticmethod
    def of(genome: TripGenome, rows: Array, length_s: float, random: np.random.Generator) -> Spells:
        times_s = genome.as_if_whole_s(rows)
        number, share = np.divmod(times_s / length_s + random.random(), 1)
        ways = 2 * rows[:, LINE] + rows[:, DIRECTION]
        of_row = np.unique(ways * 1e6 + number, return_inverse=True)[1]
        middle_s = np.bincount(of_row, times_s) / np.bincount(of_row)
        early = np.flatnonzero((share > MOVED_FROM) & (share < 0.6) & (rows[:, IN_SERVICE] >= 0.5))
        early = random.permutation(early)
        chosen = early[np.unique(of_row[early], return_index=True)[1]]
        return Spells(of_row, middle_s, chosen, (MOVED_UNTIL - share[chosen]) * length_s)

    def summed(self, by_row: Array) -> Array:
        return np.bincount(self.of_row, by_row[: len(self.of_row)], len(self.middle_s))

    def lost_min(self, before: Scored, after: Scored) -> Array:
        """By spell, how much longer its passengers take; infinity where that cannot be told."""
        strays = self.summed(after.trips.carried - before.trips.carried)
        later_s = self.summed(after.trips.arrived_s - before.trips.arrived_s) - strays * self.middle_s
        return np.where(np.abs(strays) > MOST_STRAYS, np.inf, later_s / 60)

    def breaks_a_turn(self, genome: TripGenome, before: Scored, after: Scored) -> Array:
        """By spell, whether it has moved a train near to where a station now lacks trains, units or tracks."""
        scenario = genome.scenario
        old = before.trips.ends
        new = after.trips.ends
        is_blamed = np.zeros(len(new.first), bool)
        ones = np.ones(len(new.first), np.int64)
        near_s = longest_gap_s(scenario)
        wrong = [_deeper(old, new, needed) for needed in (ones, after.trips.cars)]
        yard, time_s, standing = running_balance(new, new.clear_s + FITS_S, new.wanted_s, ones)
        is_crowded = standing > by_yard(turnback_tracks(scenario))[yard]
        for yards, times_s in [*wrong, (yard[is_crowded], time_s[is_crowded])]:
            for place, name in ((new.first, "wanted_s"), (new.last, "ready_s")):
                own_s = getattr(new, name)
                moved = np.flatnonzero(np.abs(own_s - getattr(old, name)) > FITS_S)
                is_near = (place[moved, None] == yards) & (np.abs(own_s[moved, None] - times_s) < near_s)
                is_blamed[moved] |= is_near.any(axis=1)
        return self.summed(is_blamed) > 0


def _deeper(old: Ends, new: Ends, needed: Array) -> tuple[Array, Array]:
    """The yards and times at which more are lacking than ever were before."""
    yard, _, held = running_balance(old, old.ready_s - FITS_S, old.wanted_s, needed)
    least = np.zeros(max(yard.max(), new.first.max(), new.last.max()) + 1, np.int64)
    np.minimum.at(least, yard, held)
    yard, time_s, held = running_balance(new, new.ready_s - FITS_S, new.wanted_s, needed)
    is_deeper = held < least[yard]
    return yard[is_deeper], time_s[is_deeper]

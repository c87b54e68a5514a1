"""A timetable's rows while a move changes them, and finding the trips that the move needs."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from vcplan_pymoo.algorithms.trips.stopping.copies import COURSE
from vcplan_pymoo.algorithms.trips.stopping.patterns import Designer, Skips, patterns_of, set_pattern
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.trip import Trip, can_run
from vcplan_pymoo.problems.trip_genes import (
    CARS,
    DEPARTURE,
    DIRECTION,
    FROM,
    IN_SERVICE,
    LINE,
    PARTNER,
    STATIONS,
    TO,
    TripGenome,
    only_rows,
)
from vcplan_pymoo.timetable.track_limits import longest_gap_s, turning_s


class Sketch:
    """``rows`` is a copy to change, and ``before`` stays as it was. A move starts from the row ``chosen``,
    and looks no further ahead than ``room_s``. The rows repeat after ``repeat_s``, unless that is 0.

    A row whose cars are set to 0 is dropped, and those that are ``added`` come after the others.
    """

    def __init__(
        self,
        genome: TripGenome,
        designer: Designer,
        random: np.random.Generator,
        rows: Array,
        chosen: int,
        copies: int = 1,
    ) -> None:
        self.genome = genome
        self.designer = designer
        self.random = random
        self.before = rows
        self.rows = rows.copy()
        self.chosen = chosen
        self.room_s = np.inf
        self.repeat_s = genome.scope.repeat_s / copies
        self.added: list[Array] = []
        self.gap_s = longest_gap_s(genome.scenario)

    def result(self) -> Array:
        rows = np.vstack([self.rows, *self.added])
        return only_rows(rows, np.flatnonzero(rows[:, CARS] > 0))

    @cached_property
    def patterns(self) -> list[Skips]:
        return patterns_of(self.before)

    @cached_property
    def kinds(self) -> Array:
        """By row, a number for its pattern."""
        numbers: dict[Skips, int] = {}
        return np.array([numbers.setdefault(skips, len(numbers)) for skips in self.patterns])

    def any_pattern(self, row: Array) -> Skips:
        """A new one counts as in use from then on."""
        skips = self.designer.any_pattern(self.trip(row), self.in_use, self._spacing_s)
        self.in_use.add(skips)
        return skips

    @cached_property
    def _spacing_s(self) -> float:
        """Between the trains of the first chosen row's way, where they are close."""
        times_s = np.sort(self.genome.as_if_whole_s(self.before[self.same_way(self.before[self.chosen])]))
        if self.repeat_s:
            return self.repeat_s / len(times_s)
        return float(np.quantile(np.diff(times_s), 0.3)) if len(times_s) > 1 else self.gap_s

    @cached_property
    def in_use(self) -> set[Skips]:
        return set(self.patterns)

    def trip(self, row: Array) -> Trip:
        return self.genome.usual_trips(row[None])[0]

    def happens(self, chance: float) -> bool:
        return bool(self.random.random() < chance)

    def few(self, most: int) -> int:
        """From 1 to ``most``, and the smaller the likelier."""
        return int((most + 1) ** self.random.random())

    def any_shift_s(self) -> float:
        step_s = self.genome.scenario.limits.time_step_s or 1.0
        steps = max(round(self.gap_s * 0.6 * np.exp(-4 * self.random.random()) / step_s), 1)
        return steps * step_s * (1 if self.happens(0.5) else -1)

    def shift(self, chosen: Array | list[int], by_s: Array | float) -> None:
        """Their partners go along."""
        moved_s = np.zeros(len(self.rows) + 1)
        partners = np.rint(self.rows[chosen, PARTNER]).astype(int).clip(min=0)
        moved_s[partners] = by_s
        moved_s[np.add(chosen, 1)] = by_s
        self.rows[:, DEPARTURE] += moved_s[1:].round(3)

    def restop(self, chosen: int, skips: Skips, anchor: float) -> None:
        """Give a trip another pattern. It keeps its time at that share of its way."""
        old = self.trip(self.rows[chosen])
        if set(self.designer.can_pass(old).tolist()).issuperset(skips):
            set_pattern(self.rows, [chosen], skips)
            self.rows[chosen, DEPARTURE] += round(anchor * (old.end_s - self.trip(self.rows[chosen]).end_s))

    def alike(self, row: Array) -> Array:
        """By row, whether it is in service with the same ends and direction as this one."""
        return (self.before[:, COURSE] == row[COURSE]).all(axis=1) & (self.before[:, IN_SERVICE] >= 0.5)

    def same_way(self, row: Array) -> Array:
        """By row, whether it runs in the same direction on the same line."""
        return (self.before[:, [LINE, DIRECTION]] == row[[LINE, DIRECTION]]).all(axis=1)

    def in_turn(self, row: Array, among: Array) -> tuple[Array, Array]:
        """Those ``among`` the rows that follow this one, from itself on, and how long after it they come.

        They are compared as if each had run from the beginning of its line.
        """
        rows = np.flatnonzero(among)
        later_s = self.genome.as_if_whole_s(self.before[rows]) - self.genome.as_if_whole_s(row[None]) + 0.01
        later_s = later_s % self.repeat_s if self.repeat_s else later_s
        order = np.argsort(later_s, kind="stable")
        order = order[(later_s[order] >= 0) & (later_s[order] <= self.room_s)]
        return rows[order], later_s[order] - 0.01

    def returning(self, row: Array) -> Array | None:
        """The trip that would bring this one's train back at the soonest. A lap needs none."""
        if row[FROM] == row[TO]:
            return None
        network = self.genome.scenario.network
        trip = self.trip(row)
        back = row.copy()
        back[[FROM, TO]] = row[[TO, FROM]]
        if can_run(network, trip.stations[::-1]):
            back[DIRECTION] = 1 - row[DIRECTION]
        else:
            back[STATIONS] = 0.0
        back[PARTNER] = 0
        last = trip.stations[-1]
        back[DEPARTURE] += np.ceil(trip.departure_s[-1] + turning_s(self.genome.scenario)[last] + network.dwell_s[last])
        return back

    def near(self, row: Array, among: Array) -> int | None:
        """One of those that set out soon after this row."""
        rows, _ = self.in_turn(row, among)
        rows = rows if len(rows) else np.flatnonzero(among)
        return int(rows[min(self.few(3), len(rows)) - 1]) if len(rows) else None

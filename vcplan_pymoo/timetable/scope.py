"""The hours that a timetable is for, and whether it repeats."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.model.clock.day import DayClock, day_clock
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, TOLERANCE, Array
from vcplan_pymoo.model.scenario import Scenario

# A search takes a period of up to so many hours as one cycle.
LONGEST_CYCLE_H = 2


class Scope(NamedTuple):
    """A day, from depot to depot, or one ``period``. ``clock`` has only the periods that it covers.

    The trips repeat after ``repeat_s``, unless that is 0. A period that does not repeat is a window on a longer table.
    """

    clock: DayClock
    period: int | None = None
    repeat_s: float = 0.0

    @staticmethod
    def of_day(scenario: Scenario, start_s: float | None = None) -> Scope:
        clock = day_clock(scenario.periods)
        if not clock.is_one_day:
            hours = (clock.end_s[-1] - clock.start_s[0]) / SECONDS_PER_HOUR
            raise NoTimetableError(
                f"{scenario.name}: in their order, the periods take {hours:g} h, so they are not those of one day. "
                "Check that each begins after the one before has ended, or timetable one period."
            )
        if start_s is not None:
            clock = clock.later(start_s - clock.start_s[0])
        has_ends = scenario.limits.first_train or scenario.limits.last_train
        return Scope(clock, None, float(DAY_S) if clock.fills_the_day and not has_ends else 0.0)

    @staticmethod
    def of_period(scenario: Scenario, period: int, start_s: float, repeat_s: float) -> Scope:
        """One that is longer than a day is timetabled for a day."""
        length_s = min(scenario.periods[period].hours * SECONDS_PER_HOUR, DAY_S)
        return Scope(DayClock(np.array([start_s]), np.array([start_s + length_s]), True), period, repeat_s)

    @property
    def is_day(self) -> bool:
        return self.period is None

    @property
    def is_steady(self) -> bool:
        """Whether it is one period, as if the same service had been running for hours."""
        return self.period is not None and self.repeat_s > 0

    @property
    def start_s(self) -> float:
        return float(self.clock.start_s[0])

    @property
    def end_s(self) -> float:
        return float(self.clock.end_s[-1])

    def periods(self, scenario: Scenario) -> tuple[Period, ...]:
        return scenario.periods if self.period is None else (scenario.periods[self.period],)

    def scale(self, scenario: Scenario) -> float:
        """What the counts of one repeat are multiplied by, to give the period's."""
        return self.periods(scenario)[0].hours * SECONDS_PER_HOUR / self.repeat_s if self.is_steady else 1.0

    def nearest_periods(self, times_s: Array) -> Array:
        """As places in ``clock``."""
        before_s = self.clock.start_s - times_s[:, None]
        after_s = times_s[:, None] - self.clock.end_s + TOLERANCE
        return np.maximum(before_s, after_s).argmin(axis=1)

    def holds(self, times_s: Array) -> Array:
        """Whether each time lies in one of the periods."""
        period = self.nearest_periods(times_s)
        return (self.clock.start_s[period] <= times_s) & (times_s < self.clock.end_s[period])


def usual_start_s(scenario: Scenario, period: int) -> float:
    return float(round(day_clock(scenario.periods).start_s[period] % DAY_S))


def search_scope(scenario: Scenario) -> Scope:
    """What a search over trips plans: a day from depot to depot, or the one period as a cycle that repeats.

    Demand is even within a period, so a long one repeats about every hour, unless it must fit trips that are given.
    """
    if len(scenario.periods) > 1:
        return Scope.of_day(scenario)
    scope = Scope.of_period(scenario, 0, usual_start_s(scenario, 0), 0.0)
    length_s = scope.end_s - scope.start_s
    hours = length_s / SECONDS_PER_HOUR
    is_whole = hours <= LONGEST_CYCLE_H or scenario._fixed_trips or scenario._other_trips
    return scope._replace(repeat_s=length_s if is_whole else length_s / round(hours))

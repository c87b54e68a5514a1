"""When each period begins and ends."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.labels import start_of, time_of_day
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.line import prefix_sums
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, TOLERANCE, Array

DEFAULT_START_H = 8
DAY_H = 24
# Periods that overlap by less than this only differ in how their ends are written.
SAME_TIME_H = 0.02


class DayClock(NamedTuple):
    """In seconds after the first period's midnight. ``is_known`` is false where the first start had to be assumed."""

    start_s: Array
    end_s: Array
    is_known: bool

    @property
    def is_one_day(self) -> bool:
        return bool(self.end_s[-1] - self.start_s[0] <= DAY_H * SECONDS_PER_HOUR + 1)

    @property
    def is_timed(self) -> bool:
        """Whether the periods can be shown at their times of day."""
        return self.is_known and self.is_one_day

    @property
    def fills_the_day(self) -> bool:
        return bool(abs(self.end_s[-1] - self.start_s[0] - DAY_S) <= 1)

    def later(self, by_s: float) -> DayClock:
        return DayClock(self.start_s + by_s, self.end_s + by_s, True)

    def nearest_period(self, time_s: float) -> int:
        return int(np.maximum(self.start_s - time_s, time_s - self.end_s + TOLERANCE).argmin())


def day_clock(periods: Sequence[Period]) -> DayClock:
    """A period begins at its ``start``, else at the time in its name, else where the one before it ends."""
    clock = _clock(periods, [start_of(each.name) if each.start_h is None else each.start_h for each in periods])
    # Names that cannot be the times of one day, such as 1, 2 and 3 for periods of two hours, may be mere numbers.
    if not clock.is_one_day and all(each.name.isdecimal() for each in periods):
        return _clock(periods, [each.start_h for each in periods])
    return clock


def _clock(periods: Sequence[Period], told: list[float | None]) -> DayClock:
    before_h = prefix_sums(np.array([period.hours for period in periods]))
    known = [start - before for start, before in zip(told, before_h, strict=False) if start is not None]
    starts, end_h = [], known[0] if known else DEFAULT_START_H
    for start_h, period in zip(told, periods, strict=True):
        starts.append(end_h + (0 if start_h is None else (start_h - end_h + SAME_TIME_H) % DAY_H - SAME_TIME_H))
        starts[-1] = end_h if starts[-1] < end_h + SAME_TIME_H else starts[-1]
        end_h = starts[-1] + period.hours
    start_s = SECONDS_PER_HOUR * (np.array(starts) + DAY_H * (starts[0] < 0))
    return DayClock(start_s.round(3), (start_s + SECONDS_PER_HOUR * np.diff(before_h)).round(3), bool(known))


def start_given(start: str) -> float:
    """In seconds after midnight."""
    if not isinstance(start, str) or (hours := time_of_day(start)) is None:
        raise InputError(f"start must be a time such as 07:30; found {start!r}.")
    return float(round(hours * SECONDS_PER_HOUR))

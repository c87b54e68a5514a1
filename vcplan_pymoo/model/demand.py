"""Origin-destination demand, by period and date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vcplan_pymoo.model.numerics import Array


@dataclass(frozen=True, eq=False)
class Period:
    """The demand of one period. Every trip that was read is in `trips`, `same_station` or `off_line`.

    Attributes:
        name: The period's name; empty in a scenario without `[[periods]]`.
        hours: The time that the counts cover, in hours.
        trips: The trips counted in that time, with a row for each origin and a column for each destination. With
            several dates, this and the three counts below are their mean.
        same_station: Trips that ended where they began, and were left out.
        off_line: Trips that do not ride the line, and were left out.
        moved: Those of `trips` that start or end off the line, and were moved to a transfer station.
        start_h: When the period begins, in hours after midnight; None where that is not known.
        dates: The names of the dates, where there are several; otherwise empty.
        by_date: The `trips` of each of those dates, one after the other; otherwise None.
        counted_at: `"entry"` where passengers reach their platforms within the period. By default they are
            `"halfway"` through their ride within it.
    """

    name: str
    hours: float
    trips: Array
    same_station: float = 0.0
    off_line: float = 0.0
    moved: float = 0.0
    start_h: float | None = None
    dates: tuple[str, ...] = ()
    by_date: Array | None = None
    counted_at: str = "halfway"

    def scaled(self, factor: float) -> Period:
        """Multiply the demand.

        Args:
            factor: What every count is multiplied by.

        Returns:
            A scaled copy.
        """
        return replace(
            self,
            trips=self.trips * factor,
            same_station=self.same_station * factor,
            off_line=self.off_line * factor,
            moved=self.moved * factor,
            by_date=None if self.by_date is None else self.by_date * factor,
        )


def over_dates(periods: Sequence[Period], dates: Sequence[str]) -> Period:
    """One period, from what it was on each date."""
    if len(periods) == 1:
        return periods[0]
    by_date = np.array([period.trips for period in periods])
    means: dict[str, Any] = {
        name: float(np.mean([getattr(period, name) for period in periods]))
        for name in ("same_station", "off_line", "moved")
    }
    return replace(periods[0], trips=by_date.mean(axis=0), dates=tuple(dates), by_date=by_date, **means)


def numbered(what: str, count: int) -> list[str]:
    """Names for dates or periods that have none."""
    return [f"{what} {number}" for number in range(1, count + 1)]


def with_trips(period: Period, trips: Array) -> Period:
    """The same hours with other demand, and without dates."""
    return Period(period.name, period.hours, trips, start_h=period.start_h, counted_at=period.counted_at)


def each_date(period: Period) -> Array:
    """Axes: date, origin, destination. A period without dates has one."""
    return period.trips[None] if period.by_date is None else period.by_date


def on_dates(period: Period, chosen: Sequence[int]) -> Period:
    """With these dates alone. What became of the other trips is known only for all dates together."""
    parts = [with_trips(period, each_date(period)[date]) for date in chosen]
    return over_dates(parts, [period.dates[date] for date in chosen if period.dates])


def dated(periods: Sequence[Period]) -> list[tuple[Period, ...]]:
    """The periods of each date; nothing where there are not several."""
    return [tuple(on_dates(period, [date]) for period in periods) for date in range(len(periods[0].dates))]

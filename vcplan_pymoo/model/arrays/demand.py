"""The demand of each period, from a caller's array."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.arrays.checking import first_fault, numbers_of, place, require_labels
from vcplan_pymoo.model.demand import Period, over_dates, with_trips
from vcplan_pymoo.model.numerics import Array


def periods_with_trips(
    given: object, stations: Sequence[str], periods: Sequence[Period], has_period_axis: bool, dates: Sequence[str]
) -> tuple[Period, ...]:
    """``periods`` with the ``given`` demand. That has an axis of dates wherever ``dates`` names any."""
    size = len(stations)
    axes = {"date": len(dates), "period": len(periods) * has_period_axis, "origin": size, "destination": size}
    trips = numbers_of(given, "trips")
    _require_shape(trips, {axis: length for axis, length in axes.items() if length})
    require_labels(given, "trips", stations)
    # As in a file, a trip from a station to itself may be left blank.
    trips[np.isnan(trips) & np.eye(size, dtype=bool)] = 0.0
    if fault := first_fault(trips, above_zero=False):
        index, problem = fault
        raise InputError(f"{place('trips', index)}, from {stations[index[-2]]!r} to {stations[index[-1]]!r}: {problem}")
    by_period = trips.reshape(-1, len(periods), size, size).swapaxes(0, 1)
    return tuple(
        over_dates([_without_diagonal(period, counts) for counts in by_date], dates)
        for period, by_date in zip(periods, by_period, strict=True)
    )


def _require_shape(trips: Array, axes: dict[str, int]) -> None:
    expected = tuple(axes.values())
    if trips.shape == expected:
        return
    if trips.ndim > len(expected):
        remedy = "No axis is guessed: one of dates needs dates=, and one of periods needs periods= in make_scenario."
    elif trips.shape[-2:] != expected[-2:]:
        remedy = f"Give a row and a column for each of the {expected[-1]} stations."
    else:
        remedy = "Give the axes in that order, and at those lengths."
    raise InputError(f"trips: expected the shape {expected}, by {', '.join(axes)}; found {trips.shape}. {remedy}")


def _without_diagonal(period: Period, counts: Array) -> Period:
    same_station = float(counts.trace())
    np.fill_diagonal(counts, 0.0)
    return replace(with_trips(period, counts), same_station=same_station)

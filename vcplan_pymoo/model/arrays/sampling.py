"""Dates drawn at random about a demand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.arrays.checking import is_whole
from vcplan_pymoo.model.demand import Period, numbered, over_dates, with_trips
from vcplan_pymoo.model.track.size import MOST_DATES


def require_sampling(count: int, seed: int, spread: float) -> None:
    if not (is_whole(count) and 1 <= count <= MOST_DATES):
        raise InputError(f"count must be a whole number from 1 to {MOST_DATES}; found {count!r}.")
    if not (is_whole(seed) and seed >= 0):
        raise InputError(f"seed must be a whole number from 0; found {seed!r}.")
    if not (isinstance(spread, Real) and 0 <= spread <= 1):
        raise InputError(f"spread must be a number from 0 to 1; found {spread!r}. For 10%, write 0.1.")


def sampled_periods(periods: Sequence[Period], count: int, seed: int, spread: float) -> tuple[Period, ...]:
    """Each date has a stream of its own, so that it does not depend on how many are drawn."""
    streams = [np.random.default_rng(own) for own in np.random.SeedSequence(seed).spawn(count)]
    # These give the factor a mean of 1, and a standard deviation of ``spread``.
    variance = math.log1p(spread**2)
    factors = [random.lognormal(-variance / 2, math.sqrt(variance)) for random in streams]
    names = numbered("sample", count)

    def sampled(period: Period) -> Period:
        draws = (random.poisson(factor * period.trips) for random, factor in zip(streams, factors, strict=True))
        return over_dates([with_trips(period, trips.astype(float)) for trips in draws], names)

    return tuple(map(sampled, periods))

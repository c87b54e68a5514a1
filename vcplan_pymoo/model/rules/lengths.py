"""Changes of train length through a day. Between two changes, each route keeps one length whenever it runs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.route import Route, route_keys


def change_limit(scenario: Scenario) -> int | None:
    """``limits.max_length_changes``, where some plan could break it."""
    most = scenario.limits.max_length_changes
    return most if most is not None and most < len(scenario.periods) - 1 and scenario.fleet.lengths[1:] else None


def length_changes(by_period: Sequence[Sequence[Route]]) -> list[int]:
    """The periods that begin a new span. Each span runs on for as long as it can, which makes them fewest."""
    changes, kept = [], dict[object, int | None]()
    for period, routes in enumerate(by_period):
        own: dict[object, int | None] = {key: route.cars for key, route in zip(route_keys(routes), routes, strict=True)}
        if any(kept.get(key, cars) != cars for key, cars in own.items()):
            changes.append(period)
            kept = {}
        kept |= own
    return changes


def lengthened(cars: Array, train_km: Array, most_changes: int) -> Array:
    """Keep to the limit by giving each route its longest train of a span, with the spans that add least vehicle-km.

    Axes: period, plan, route. A route is idle where it has no ``train_km``. A plan within the limit stays as it is.
    """
    periods, count, _ = cars.shape
    running, plans = np.where(train_km > 0, cars, 0), np.arange(count)
    km_before = np.concatenate([np.zeros_like(train_km[:1]), train_km.cumsum(axis=0)])
    # With at most so many spans, the least vehicle-km of the first so many periods, and where its last span begins.
    least = np.full((most_changes + 2, periods + 1, count), np.inf)
    least[:, 0], begins, longest = 0.0, np.zeros(least.shape, np.int64), np.zeros_like(running)
    for end in range(1, periods + 1):
        np.maximum(longest[:end], running[end - 1], out=longest[:end])
        totals = least[:-1, :end] + (longest[:end] * (km_before[end] - km_before[:end])).sum(axis=2)
        least[1:, end], begins[1:, end] = totals.min(axis=1), totals.argmin(axis=1)
    ends, formed, period = np.full(count, periods), cars, np.arange(periods)[:, None]
    for spans in range(most_changes + 1, 0, -1):
        starts = begins[spans, ends, plans]
        within = ((period >= starts) & (period < ends))[:, :, None] & (train_km > 0)
        formed, ends = np.where(within, (running * within).max(axis=0), formed), starts
    return formed

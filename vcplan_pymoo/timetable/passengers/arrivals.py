"""When passengers reach their platforms."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.clock.day import DayClock
from vcplan_pymoo.model.demand import Period, each_date
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.timetable.service_hours import ServiceHours


class Arrivals(NamedTuple):
    """For each origin and destination, how many have come by each time: straight lines between bends.

    A stretch runs from one bend to the next. The stretches of all pairs are listed in the order in which they begin,
    as the simulation meets them, and memory is read fastest in order.

    Attributes:
        bend_s: By origin, destination and bend, in rising order.
        stretch: With the same axes, the stretch that begins there. The last lasts for ever, and nobody comes in it.
        pair: By stretch, its ``origin × stations + destination``.
        span_s: By stretch, when it begins and ends.
        come: By stretch and date, all of its pair who have come by its end.
        passengers: By origin, date and destination, as is the next.
        came_s: Everyone's time of coming added up, with none before ``opens_s``.
        opens_s: By origin and destination, the time before which no wait counts.
        unserved: By date, those who come after the hours of service. They are in none of the above.
    """

    bend_s: Array
    stretch: Array
    pair: Array
    span_s: Array
    come: Array
    passengers: Array
    came_s: Array
    opens_s: Array
    unserved: Array

    def on_dates(self, dates: slice) -> Arrivals:
        return self._replace(
            come=self.come[:, dates],
            passengers=self.passengers[:, dates],
            came_s=self.came_s[:, dates],
            unserved=self.unserved[dates],
        )


class _Stream(NamedTuple):
    """Periods whose passengers all come ``later_s`` than the clock says, by origin and destination."""

    periods: Sequence[Period]
    start_s: Array
    end_s: Array
    later_s: Array

    @property
    def edges_s(self) -> Array:
        return np.union1d(self.start_s, self.end_s)

    def come_by(self, origin: int, times_s: Array) -> Array:
        """``times_s`` are by destination and bend, and the result has the date as well."""
        counts = np.array([each_date(period)[:, origin].T for period in self.periods])
        own_s = times_s - self.later_s[origin, :, None]
        period = np.maximum(self.start_s.searchsorted(own_s, "right") - 1, 0)
        share = ((own_s - self.start_s[period]) / (self.end_s - self.start_s)[period]).clip(0, 1)
        destination = np.arange(len(times_s))[:, None]
        return counts.cumsum(axis=0)[period, destination] - counts[period, destination] * (1 - share[..., None])


def day_arrivals(network: Network, periods: Sequence[Period], clock: DayClock, hours: ServiceHours) -> Arrivals:
    """A period's passengers come so as to be halfway through their ride within it, unless it counts entries."""
    streams = []
    for counted_at, later_s in (("halfway", -network.ride_s / 2), ("entry", np.zeros_like(network.ride_s))):
        if own := [index for index, period in enumerate(periods) if period.counted_at == counted_at]:
            streams.append(_Stream([periods[index] for index in own], clock.start_s[own], clock.end_s[own], later_s))
    bend_s = np.concatenate([stream.later_s[..., None] + stream.edges_s for stream in streams], axis=2)
    bend_s.sort(axis=2)
    np.minimum(bend_s, np.maximum(hours.closes_s, bend_s[..., 0])[..., None], out=bend_s)

    def come_by_bends(origin: int) -> Array:
        return np.sum([stream.come_by(origin, bend_s[origin]) for stream in streams], axis=0)

    arrivals = _prepared(bend_s, come_by_bends, hours.opens_s, len(each_date(periods[0])))
    everyone = sum(each_date(period).sum(axis=(1, 2)) for period in periods)
    unserved = np.maximum(everyone - arrivals.passengers.sum(axis=(0, 2)), 0.0)
    return arrivals._replace(unserved=unserved.round(6))


def steady_arrivals(period: Period, opens_s: Array, length_s: float) -> Arrivals:
    """A period's passengers at their own rate, for ``length_s`` from each origin and destination's ``opens_s``."""
    counts = each_date(period).transpose(1, 2, 0) * length_s / (period.hours * SECONDS_PER_HOUR)
    bend_s = np.stack([opens_s, opens_s + length_s], axis=2)
    come = np.stack([np.zeros_like(counts), counts], axis=2)
    return _prepared(bend_s, come.__getitem__, np.full_like(opens_s, -np.inf), counts.shape[2])


def minutes_since_coming(arrivals: Arrivals, time_s: float) -> float:
    """For all who have come by this time, how long ago that was, added up on the mean date."""
    total_s = 0.0
    for bend_s, stretch in zip(arrivals.bend_s, arrivals.stretch, strict=True):
        counts = np.diff(arrivals.come[stretch[:, :-1]].mean(axis=2), prepend=0.0)
        until_s = np.clip(time_s, bend_s[:, :-1], bend_s[:, 1:])
        share = (until_s - bend_s[:, :-1]) / np.maximum(np.diff(bend_s), 1e-9)
        total_s += float((counts * share * (time_s - (bend_s[:, :-1] + until_s) / 2)).sum())
    return total_s / 60


def _prepared(bend_s: Array, come_by_bends: Callable[[int], Array], opens_s: Array, dates: int) -> Arrivals:
    """``come_by_bends`` gives an origin's counts by destination, bend and date."""
    size, _, bends = bend_s.shape
    opens_s = np.maximum(opens_s, bend_s[..., 0])
    order = np.argsort(bend_s.ravel(), kind="stable").astype(np.int32)
    stretch = np.empty(bend_s.shape, np.int32)
    stretch.flat[order] = np.arange(len(order), dtype=np.int32)
    pair = np.floor_divide(order, bends, out=order)
    following = np.minimum(np.arange(bends) + 1, bends - 1)
    span_s = np.empty((len(pair), 2))
    come = np.empty((len(pair), dates))
    came_s = np.empty((size, dates, size))
    # One at a time, as a long day of many dates has no room for more copies of its demand.
    for origin, times_s in enumerate(bend_s):
        counts = come_by_bends(origin)
        span_s[stretch[origin]] = np.stack([times_s, times_s[:, following]], axis=2)
        come[stretch[origin]] = counts[:, following]
        came_s[origin] = np.einsum("db,dbn->nd", _mean_coming_s(times_s, opens_s[origin]), np.diff(counts, axis=1))
    passengers = np.ascontiguousarray(come[stretch[..., -1]].swapaxes(1, 2))
    return Arrivals(bend_s, stretch, pair, span_s, come, passengers, came_s, opens_s, np.zeros(dates))


def _mean_coming_s(bend_s: Array, opens_s: Array) -> Array:
    """Between each two bends, the mean time of coming, where none counts as before the opening."""
    from_s = bend_s[:, :-1]
    until_s = bend_s[:, 1:]
    counted_from_s = np.clip(opens_s[:, None], from_s, until_s)
    early_share = (counted_from_s - from_s) / np.maximum(until_s - from_s, 1e-9)
    return early_share * opens_s[:, None] + (1 - early_share) * (counted_from_s + until_s) / 2

"""Departures from many platforms at once. What is rare, such as a full train, is left to each platform."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.operations.passenger_flow.arrivals import Arrivals, Demand
from vcplan_pymoo.operations.passenger_flow.platform import NOBODY, Offer, Platform, Queues, Tallies
from vcplan_pymoo.operations.pattern import INSTANT_S


class Platforms:
    """A platform for each link. Their queues are rows of the same arrays, one for each origin and destination."""

    def __init__(self, network: Network, demand: Demand) -> None:
        bound = [np.flatnonzero(network.onward[here] == there) for here, there in network.ends.tolist()]
        self._sizes, self._destinations = np.array(list(map(len, bound))), np.concatenate(bound)
        self._first_row = self._sizes.cumsum() - self._sizes
        self._arrivals = Arrivals(demand, list(zip(network.ends[:, 0].tolist(), bound, strict=True)))
        self._queues, self._tallies = Queues.of(self._arrivals, demand), Tallies.of(len(bound), len(demand.trips[0]))
        self._each = [
            Platform(
                self._arrivals.part(slice(first, first + len(own))),
                own,
                Queues(*(rows[first : first + len(own)] for rows in self._queues)),
                Tallies(*(rows[link] for rows in self._tallies)),
            )
            for link, (own, first) in enumerate(zip(bound, self._first_row.tolist(), strict=True))
        ]
        self.last_comes_s, self._knows_first_train = self._arrivals.last_s(), demand.knows_first_train

    def __getitem__(self, link: int) -> Platform:
        return self._each[link]

    def __iter__(self) -> Iterator[Platform]:
        return iter(self._each)

    def depart(self, links: Array, times_s: Array, suits: Array, cars: Array, room: Array) -> tuple[Array, Array]:
        """Those who board, by departure, unit, destination and date; and their sum over the destinations.

        ``suits`` is by departure, unit and destination, and ``room`` by departure, unit and date.
        """
        queues, tallies, sizes = self._queues, self._tallies, self._sizes[links]
        leaving = [(self._each[link], time_s) for link, time_s in zip(links.tolist(), times_s.tolist(), strict=True)]
        for platform, time_s in leaving:
            platform.admit(time_s)
        # From here on there is a row for each destination of each departure.
        is_row, ends = np.arange(sizes.max()) < sizes[:, None], sizes.cumsum()
        departure, place = is_row.nonzero()
        rows, now_s = self._first_row[links][departure] + place, times_s[departure, None]
        destinations = self._destinations[rows]
        share, usable = _shares(suits[departure, :, destinations].T, cars[departure].T)
        if self._knows_first_train:
            queues.counts_from_s[rows] = np.minimum(queues.counts_from_s[rows], np.where(usable, now_s, np.inf))
        come = self._arrivals.at(rows, now_s[:, 0]) + queues.changed.take(rows, axis=0)
        boarded, served_s = queues.boarded.take(rows, axis=0), queues.served_until_s.take(rows, axis=0)
        waiting = (come - boarded) * usable

        longest_s = (tallies.longest_wait_s[links] + INSTANT_S).repeat(sizes, axis=0)
        may_be_longest = (waiting > NOBODY) & (now_s - np.maximum(served_s, queues.counts_from_s[rows]) > longest_s)
        for at in np.unique(departure[np.flatnonzero(may_be_longest) // come.shape[1]]).tolist():
            leaving[at][0].note_longest_wait(leaving[at][1], waiting[ends[at] - sizes[at] : ends[at]] > NOBODY)

        boarding, until_s = share * waiting, np.where(usable, now_s, served_s)
        joined = np.stack([_sums(own, is_row) for own in boarding], axis=1)
        is_full = joined > room + NOBODY
        for at in np.flatnonzero(is_full.any(axis=(1, 2))).tolist():
            (platform, time_s), own, units = leaving[at], slice(ends[at] - sizes[at], ends[at]), cars[at] > 0
            offer = Offer(share[units, own], cars[at, units], usable[own])
            for date in np.flatnonzero(is_full[at].any(axis=0)).tolist():
                own_room = np.maximum(room[at, units, date], 0)
                boarding[units, own, date], until_s[own, date] = platform.first_come(time_s, offer, own_room, date)
            waiting[own], joined[at] = boarding[:, own].sum(axis=0), [each.sum(axis=0) for each in boarding[:, own]]
            platform.note_left_behind(come[own], waiting[own], offer.usable)

        queues.boarded[rows], queues.served_until_s[rows] = boarded + waiting, until_s
        tallies.waited_s[links] += (_sums(waiting, is_row) if len(boarding) > 1 else joined[:, 0]) * times_s[:, None]
        joining = np.zeros((*suits.shape, come.shape[1]))
        joining[departure, :, destinations] = boarding.swapaxes(0, 1)
        return joining, joined


def _shares(suits: Array, cars: Array) -> tuple[Array, Array]:
    """From arrays by unit and row, the share and the usable of an ``Offer``. Those whom both suit spread by cars."""
    places = np.ascontiguousarray(suits * cars, float)
    return (places / np.maximum(places.sum(axis=0), 1))[:, :, None], np.any(suits, axis=0, keepdims=True).T


def _sums(values: Array, is_row: Array) -> Array:
    """Over the rows of each departure. The padding is skipped, so that a sum rounds alike in any wave."""
    padded = np.empty((*is_row.shape, values.shape[1]))
    padded[is_row] = values
    return padded.sum(axis=1, where=is_row[:, :, None])

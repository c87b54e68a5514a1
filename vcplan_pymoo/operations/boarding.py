"""One platform, on every date at once: passengers board first come, first served."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.operations.arrivals import Arrivals, Demand
from vcplan_pymoo.operations.pattern import INSTANT_S

NOBODY = 1e-6
# Those who change from one train reach the next platform over this time.
CROWD_S = 1.0
DEPARTURES_AT_ONCE = 32


class Offer(NamedTuple):
    """A departure's one or two units. Each takes its ``share`` of a destination's passengers while there is room."""

    share: Array
    cars: Array
    usable: Array

    @staticmethod
    def of(suits: Array, cars: list[int]) -> Offer:
        """``suits`` is by unit and destination. Those whom both units suit spread by cars."""
        places = suits * np.array(cars, float)[:, None]
        share = places / np.maximum(places.sum(axis=0), 1)
        return Offer(share[:, :, None], np.array(cars), np.any(suits, axis=0, keepdims=True).T)


class Platform:
    """All who leave a station over one link, for ``destinations``. Counts have the axes destination and date.

    ``departures_s`` are all the times at which ``depart`` will be called, in order.
    """

    def __init__(self, demand: Demand, origin: int, destinations: Array, departures_s: Array) -> None:
        self.destinations, self._arrivals = destinations, Arrivals(demand, origin, destinations)
        self._upcoming, self._order = self._arrived_by_each(departures_s), count()
        shape = self._arrivals.total.shape
        # Those who have boarded; who had come when a train last left some behind; and who came by changing.
        self._boarded, self._seen, self._changed = np.zeros((3, *shape))
        self._served_until_s = np.tile(self._arrivals.opens_s[:, None], shape[1])
        self._counts_from_s = (
            np.full((shape[0], 1), np.inf) if demand.knows_first_train else self._served_until_s[:, :1].copy()
        )
        self._awaits_first_train = demand.knows_first_train
        self._on_their_way: list[tuple[float, int, Array]] = []
        self._crowds: list[tuple[float, Array]] = []
        self._last_train_s = -np.inf
        self._waited_s, self.left_behind, self.longest_wait_s, self.changing = np.zeros((4, shape[1]))

    @property
    def passengers(self) -> Array:
        return self._arrivals.total.sum(axis=0)

    def expect(self, riders: Array, ready_s: float) -> None:
        """Passengers who change to this platform."""
        heapq.heappush(self._on_their_way, (ready_s, next(self._order), riders))
        self.changing += riders.sum(axis=0)
        self._waited_s -= riders.sum(axis=0) * ready_s

    def depart(self, now_s: float, offer: Offer, room: Array) -> Array:
        """Those who board each unit, given its ``room`` on each date."""
        while self._on_their_way and self._on_their_way[0][0] <= now_s + INSTANT_S:
            ready_s, _, riders = heapq.heappop(self._on_their_way)
            self._crowds.append((min(ready_s, now_s), riders))
            self._changed += riders
        if self._awaits_first_train:
            self._counts_from_s = np.minimum(self._counts_from_s, np.where(offer.usable, now_s, np.inf))
            self._awaits_first_train = bool(np.isinf(self._counts_from_s).any())
        come = next(self._upcoming) + self._changed
        waiting = (come - self._boarded) * offer.usable
        self._note_longest_wait(now_s, waiting > NOBODY)
        boarding, until_s = offer.share * waiting, np.where(offer.usable, now_s, self._served_until_s)
        if (is_full := boarding.sum(axis=1) > room + NOBODY).any():
            for date in np.flatnonzero(is_full.any(axis=0)).tolist():
                boarding[:, :, date], until_s[:, date] = self._first_come(
                    now_s, offer, np.maximum(room[:, date], 0), date
                )
            waiting = boarding.sum(axis=0)
            # Each is counted once, at the first train that leaves without them.
            missed = (come - np.maximum(self._boarded + waiting, self._seen)) * offer.usable
            self.left_behind += (missed * (missed > NOBODY)).sum(axis=0)
            self._seen = np.where(offer.usable, come, self._seen)
        self._boarded += waiting
        self._waited_s += waiting.sum(axis=0) * now_s
        self._served_until_s, self._last_train_s = until_s, now_s
        return boarding

    def close(self) -> tuple[Array, Array]:
        """By date, those never carried, and the seconds that all waited. The former waited until the last train."""
        latest_s = max([self._last_train_s, *(ready_s for ready_s, _, _ in self._on_their_way)])
        ends_s, arrivals = np.maximum(self._arrivals.closes_s, latest_s)[:, None], self._arrivals
        stranded = arrivals.total + self._changed + sum(riders for _, _, riders in self._on_their_way) - self._boarded
        self._counts_from_s = np.where(np.isinf(self._counts_from_s), arrivals.opens_s[:, None], self._counts_from_s)
        self._note_longest_wait(float(ends_s.max(initial=0.0)), stranded > NOBODY)
        waited_s = self._waited_s + (stranded * ends_s).sum(axis=0) - arrivals.sum_of_times_s(self._counts_from_s[:, 0])
        return (stranded * (stranded > NOBODY)).sum(axis=0), np.maximum(waited_s, 0.0)

    def _arrived_by_each(self, times_s: Array) -> Iterator[Array]:
        for start in range(0, len(times_s), DEPARTURES_AT_ONCE):
            yield from self._arrivals.by(times_s[start : start + DEPARTURES_AT_ONCE])

    def _note_longest_wait(self, now_s: float, is_waiting: Array) -> None:
        since_s = np.where(is_waiting, np.maximum(self._served_until_s, self._counts_from_s), now_s)
        if (now_s - since_s > self.longest_wait_s + INSTANT_S).any():
            # Nobody may have come for some time after the last train.
            times_s = self._bends_s(since_s.min(), now_s)
            is_empty = self._come_by(times_s) - self._boarded <= NOBODY
            since_s = np.maximum(since_s, np.where(is_empty, times_s[:, None, None], -np.inf).max(axis=0))
            self.longest_wait_s = np.maximum(self.longest_wait_s, now_s - since_s.min(axis=0))

    def _first_come(self, now_s: float, offer: Offer, room: Array, date: int) -> tuple[Array, Array]:
        """On a date when not all find room: who boards each unit, and for each destination when its last had come."""
        suits, usable, served_s = offer.share[:, :, 0] > 0, offer.usable[:, 0], self._served_until_s[:, date]
        either = suits.sum(axis=0) > 1
        alone = suits & ~either

        def queue(times_s: Array) -> Array:
            return np.maximum(self._come_by(times_s)[:, :, date] - self._boarded[:, date], 0.0) * usable

        times_s = np.union1d(self._bends_s(served_s[usable].min(), now_s), served_s[usable])
        counts = queue(times_s) @ alone.T
        full_s = np.array([_reached_s(times_s, own, most) for own, most in zip(counts.T, room, strict=True)])
        ends_s = np.append(full_s, now_s)
        if either.any():
            waiting = queue(times_s := np.union1d(times_s, full_s))
            total = np.minimum(waiting @ alone.T, room).sum(axis=1) + waiting @ either
            ends_s = np.minimum(ends_s, _reached_s(times_s, total, room.sum()))
        group = np.where(either, len(room), suits.argmax(axis=0))
        boarded = queue(ends_s)[group, np.arange(len(group))]
        boarding = alone * boarded
        if (spreading := boarded @ either) > 0:
            left = room - boarding.sum(axis=1)
            taken = np.minimum(spreading * offer.cars / offer.cars.sum(), left)
            taken[(left - taken).argmax()] += spreading - taken.sum()
            boarding += np.outer(taken / spreading, boarded * either)
        return boarding, np.where(usable, np.maximum(ends_s[group], served_s), served_s)

    def _crowds_after(self, time_s: float) -> list[tuple[float, Array]]:
        return list(takewhile(lambda crowd: crowd[0] > time_s - CROWD_S, reversed(self._crowds)))

    def _bends_s(self, from_s: float, to_s: float) -> Array:
        own_s = self._arrivals.bends_s
        crowds_s = [ready_s - lead_s for ready_s, _ in self._crowds_after(from_s) for lead_s in (0, CROWD_S)]
        within_s = own_s[own_s.searchsorted(from_s) : own_s.searchsorted(to_s)]
        return np.unique(np.concatenate([[from_s - CROWD_S, from_s, to_s], within_s, crowds_s]))

    def _come_by(self, times_s: Array) -> Array:
        come = self._arrivals.by(times_s) + self._changed
        if crowds := self._crowds_after(times_s.min()):
            ready_s, riders = map(np.array, zip(*crowds, strict=True))
            come -= np.tensordot(np.clip((ready_s - times_s[:, None]) / CROWD_S, 0, 1), riders, 1)
        return come


def _reached_s(times_s: Array, counts: Array, most: float) -> float:
    """When counts that rise along straight lines come to ``most``; the last time, if they never pass it."""
    over = int(counts.searchsorted(most, "right"))
    around = slice(max(over - 1, 0), over + 1)
    return float(np.interp(most, counts[around], times_s[around]))

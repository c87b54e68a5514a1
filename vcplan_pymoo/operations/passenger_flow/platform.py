"""One platform, on every date at once: passengers board first come, first served."""

from __future__ import annotations

import heapq
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array, batches
from vcplan_pymoo.operations.passenger_flow.arrivals import Arrivals, Demand
from vcplan_pymoo.operations.pattern import INSTANT_S

NOBODY = 1e-6
# Those who change from one train reach the next platform over this time.
CROWD_S = 1.0
COUNTS = ["passengers", "left_behind", "still_waiting", "waiting_min", "changing", "longest_wait_min"]


class Offer(NamedTuple):
    """A departure's one or two units. Each takes its ``share`` of a destination's passengers while there is room."""

    share: Array
    cars: Array
    usable: Array


class Queues(NamedTuple):
    """By destination and date: those who have boarded; who had come when a train last left some behind; and who came
    by changing. All who came before ``served_until_s`` have boarded, and no wait begins before ``counts_from_s``.
    """

    boarded: Array
    seen: Array
    changed: Array
    served_until_s: Array
    counts_from_s: Array

    @staticmethod
    def of(arrivals: Arrivals, demand: Demand) -> Queues:
        shape, opens_s = arrivals.total.shape, arrivals.opens_s[:, None]
        counts_from_s = np.full(opens_s.shape, np.inf) if demand.knows_first_train else opens_s.copy()
        return Queues(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.tile(opens_s, shape[1]), counts_from_s)


class Tallies(NamedTuple):
    """By date. ``waited_s`` adds up the times of boarding, less those at which people were ready after a change."""

    waited_s: Array
    left_behind: Array
    longest_wait_s: Array
    changing: Array

    @staticmethod
    def of(platforms: int, dates: int) -> Tallies:
        return Tallies(*np.zeros((4, platforms, dates)))


class Platform:
    """All who leave a station over one link, for ``destinations``. Counts have the axes destination and date.

    Its ``queues`` and ``tallies`` are parts of those of all platforms, and so are only ever changed in place.
    """

    def __init__(self, arrivals: Arrivals, destinations: Array, queues: Queues, tallies: Tallies) -> None:
        self.destinations, self._arrivals, self._order = destinations, arrivals, count()
        self._boarded, self._seen, self._changed, self._served_until_s, self._counts_from_s = queues
        self._waited_s, self.left_behind, self.longest_wait_s, self.changing = tallies
        self._on_their_way: list[tuple[float, int, Array]] = []
        self._crowds: list[tuple[float, Array]] = []
        self._last_train_s = -np.inf

    @property
    def passengers(self) -> Array:
        return self._arrivals.total.sum(axis=0)

    def expect(self, riders: Array, ready_s: float) -> None:
        """Passengers who change to this platform."""
        heapq.heappush(self._on_their_way, (ready_s, next(self._order), riders))
        self.changing += riders.sum(axis=0)
        self._waited_s -= riders.sum(axis=0) * ready_s

    def admit(self, now_s: float) -> None:
        """A train leaves now. Those who have changed in time for it join the queues."""
        self._last_train_s = now_s
        while self._on_their_way and self._on_their_way[0][0] <= now_s + INSTANT_S:
            ready_s, _, riders = heapq.heappop(self._on_their_way)
            self._crowds.append((min(ready_s, now_s), riders))
            self._changed += riders

    def note_left_behind(self, come: Array, boarding: Array, usable: Array) -> None:
        """Each is counted once, at the first train that leaves without them."""
        missed = (come - np.maximum(self._boarded + boarding, self._seen)) * usable
        self.left_behind += (missed * (missed > NOBODY)).sum(axis=0)
        np.copyto(self._seen, come, where=usable)

    def close(self) -> Array:
        """By the names of ``COUNTS``, and by date. Those who were never carried waited until the last train."""
        latest_s = max([self._last_train_s, *(ready_s for ready_s, _, _ in self._on_their_way)])
        ends_s, arrivals = np.maximum(self._arrivals.closes_s, latest_s)[:, None], self._arrivals
        stranded = arrivals.total + self._changed + sum(riders for _, _, riders in self._on_their_way) - self._boarded
        np.copyto(self._counts_from_s, arrivals.opens_s[:, None], where=np.isinf(self._counts_from_s))
        self.note_longest_wait(float(ends_s.max(initial=0.0)), stranded > NOBODY)
        waited_s = self._waited_s + (stranded * ends_s).sum(axis=0) - arrivals.sum_of_times_s(self._counts_from_s[:, 0])
        still_waiting, waited_min = (stranded * (stranded > NOBODY)).sum(axis=0), np.maximum(waited_s, 0.0) / 60
        return np.array(
            [self.passengers, self.left_behind, still_waiting, waited_min, self.changing, self.longest_wait_s / 60]
        )

    def note_longest_wait(self, now_s: float, is_waiting: Array) -> None:
        since_s = np.where(is_waiting, np.maximum(self._served_until_s, self._counts_from_s), now_s)
        if (now_s - since_s > self.longest_wait_s + INSTANT_S).any():
            # Nobody may have come for some time after the last train.
            times_s = self._bends_s(since_s.min(), now_s)
            for batch in batches(len(times_s), self._boarded.size):
                is_empty = self._come_by(times_s[batch]) - self._boarded <= NOBODY
                since_s = np.maximum(since_s, np.where(is_empty, times_s[batch, None, None], -np.inf).max(axis=0))
                if not (is_empty[-1] & is_waiting).any():  # Counts only rise.
                    break
            self.longest_wait_s[:] = np.maximum(self.longest_wait_s, now_s - since_s.min(axis=0))

    def first_come(self, now_s: float, offer: Offer, room: Array, date: int) -> tuple[Array, Array]:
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

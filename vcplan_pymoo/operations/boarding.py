"""One platform: passengers arrive in streams, and board first come, first served."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vcplan_pymoo.model.numerics import Array

NOBODY = 1e-9


@dataclass(eq=False)
class Unit:
    """``riders`` holds those on board by destination."""

    cars: int
    places: float
    riders: Array

    @property
    def room(self) -> float:
        return max(self.places - self.riders.sum(), 0.0)


class Stream:
    """Those who come at a steady rate for the same trains. All who came before ``served_s`` have boarded."""

    def __init__(self, per_second: Array, opens_s: float, closes_s: float) -> None:
        self.rate = per_second.sum()
        self.mix = per_second / (self.rate or 1.0)
        self.served_s = self.last_train_s = opens_s
        self.closes_s = closes_s
        self.waited_s = self.left_behind = self.longest_wait_s = 0.0

    def waiting(self, by_s: float) -> float:
        return self.rate * max(min(by_s, self.closes_s) - self.served_s, 0.0)

    def board(self, count: float, now_s: float) -> Array:
        """Take the first ``count`` onto a train that leaves now, and return them by destination."""
        if count > NOBODY:
            first, last = self.served_s, self.served_s + count / self.rate
            self.waited_s += count * (now_s - (first + last) / 2)
            self.longest_wait_s = max(self.longest_wait_s, now_s - first)
            self.served_s = last
        # Each is counted once, at the first train that leaves without them.
        missed = self.rate * (min(now_s, self.closes_s) - max(self.served_s, self.last_train_s))
        self.left_behind += missed if missed > 1e-6 else 0.0
        self.last_train_s = max(self.last_train_s, now_s)
        return self.mix * count if count > NOBODY else 0 * self.mix


def load_train(units: list[Unit], waiting: Sequence[tuple[Stream, list[int]]], now_s: float) -> None:
    """Each stream comes with the units that suit it. Those whom both suit spread by cars, while there is room."""
    groups = [[stream for stream, own in waiting if own == [place]] for place in range(len(units))]
    either = [stream for stream, own in waiting if len(own) > 1]
    rooms = [unit.room for unit in units]
    until_s = _served_until([*groups, either], [*rooms, np.inf], sum(rooms), now_s) if either else now_s
    for unit, streams in zip(units, groups, strict=True):
        unit.riders += _board(streams, min(until_s, _served_until([streams], [np.inf], unit.room, now_s)), now_s)
    riders, left = _board(either, until_s, now_s), np.array([unit.room for unit in units])
    if (count := np.sum(riders)) > NOBODY:
        cars = np.array([unit.cars for unit in units])
        taken = np.minimum(count * cars / cars.sum(), left)
        taken[(left - taken).argmax()] += count - taken.sum()
        for unit, share in zip(units, taken / count, strict=True):
            unit.riders += riders * share


def _board(streams: list[Stream], until_s: float, now_s: float) -> Array | float:
    return sum((stream.board(stream.waiting(until_s), now_s) for stream in streams), 0.0)


def _served_until(groups: list[list[Stream]], limits: list[float], room: float, now_s: float) -> float:
    """The arrival time of the last passenger who finds room, where no group may take more than its limit."""
    if (
        sum(min(sum(stream.waiting(now_s) for stream in own), most) for own, most in zip(groups, limits, strict=True))
        <= room
    ):
        return now_s
    full_s = [
        _served_until([own], [np.inf], most, now_s) for own, most in zip(groups, limits, strict=True) if most < np.inf
    ]
    ends = [time for own in groups for stream in own for time in (stream.served_s, stream.closes_s)]
    times = np.unique(np.minimum([*ends, *full_s, now_s], now_s))
    counts = np.zeros(len(times))
    for own, most in zip(groups, limits, strict=True):
        rate, served_s, closes_s = (
            np.array([(each.rate, each.served_s, each.closes_s) for each in own]).reshape(-1, 3).T
        )
        counts += np.minimum(np.maximum(np.minimum(times[:, None], closes_s) - served_s, 0.0) @ rate, most)
    over = min(int(counts.searchsorted(room, "right")), len(times) - 1)
    return float(np.interp(room, counts[max(over - 1, 0) : over + 1], times[max(over - 1, 0) : over + 1]))

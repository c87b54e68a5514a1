"""One platform: passengers arrive as a steady stream, and board first come, first served."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vcplan_pymoo.model.numerics import Array

NOBODY = 1e-9


@dataclass(eq=False)
class Unit:
    """``riders`` holds those on board by destination."""

    cars: int
    places: float
    runs_through: bool
    riders: Array

    @property
    def room(self) -> float:
        return max(self.places - self.riders.sum(), 0.0)


class Queue:
    """Those who can take the same trains. All who came before ``served_s`` have boarded."""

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


def load_train(units: list[Unit], inside: Queue, through: Queue, now_s: float) -> None:
    """Through passengers need the full-length unit. Others spread over a convoy by its cars, while there is room."""
    room = sum(unit.room for unit in units)
    for unit in units:
        if unit.runs_through:
            count = min(through.waiting(_served_until(inside, through, room, now_s)), unit.room)
            unit.riders += through.board(count, now_s)
            room -= count
    count = min(inside.waiting(now_s), room)
    riders, rooms = inside.board(count, now_s), np.array([unit.room for unit in units])
    if count > NOBODY:
        cars = np.array([unit.cars for unit in units])
        taken = np.minimum(count * cars / cars.sum(), rooms)
        taken[(rooms - taken).argmax()] += count - taken.sum()
        for unit, share in zip(units, taken / count, strict=True):
            unit.riders += riders * share


def _served_until(inside: Queue, through: Queue, room: float, now_s: float) -> float:
    """The arrival time of the last passenger who finds room, when the two queues board in order of arrival."""
    times = sorted({inside.served_s, through.served_s, min(now_s, inside.closes_s)})
    counts = [inside.waiting(min(time, now_s)) + through.waiting(min(time, now_s)) for time in times]
    return now_s if counts[-1] <= room else min(float(np.interp(room, counts, times)), now_s)

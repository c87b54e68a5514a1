"""The graph of a timetable's events. Trains are moved by saying how much later each of its nodes comes."""

from __future__ import annotations

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vcplan_pymoo.model.numerics import Array

TOGETHER = -1


class Arcs(NamedTuple):
    """Where a node ``before`` comes later by more than ``slack_s``, the one ``after`` it must do so by the rest."""

    before: Array
    after: Array
    slack_s: Array

    @staticmethod
    def of(before: Array, after: Array, room_s: Array) -> Arcs:
        """Two nodes that are already too close have no slack, but do not push each other apart."""
        return Arcs(before, after, np.maximum(room_s, 0.0))

    @staticmethod
    def joined(*several: Arcs) -> Arcs:
        return Arcs(*map(np.concatenate, zip(*several, strict=True)))

    def take(self, which: Array) -> Arcs:
        return Arcs(*(column[which] for column in self))

    def needed_s(self, later_s: Array) -> Array:
        """By arc, how much later its second node must come."""
        return later_s[self.before] - self.slack_s


class EventGraph:
    """A node is a train's departure from a station that ``is_cut``. The units of a convoy share theirs.

    A leg joins two nodes in a row of one unit, between which it can lose time but never gain any.
    """

    def __init__(self, is_cut: Array) -> None:
        self.is_cut = is_cut
        self._nodes: dict[tuple[int, int, int], int] = {}
        self._legs: set[tuple[int, int]] = set()

    def __len__(self) -> int:
        return len(self._nodes)

    @property
    def legs(self) -> Array:
        return np.array(sorted(self._legs), int).reshape(-1, 2)

    @property
    def trains(self) -> list[int]:
        """By node."""
        return [train for train, _, _ in self._nodes]

    def node(self, train: int, unit: int, station: int, together: Collection[int]) -> int:
        """``together`` are the stations at which this unit of the train is in its convoy."""
        return self._nodes.setdefault((train, TOGETHER if station in together else unit, station), len(self))

    def add(self, train: int, unit: int, stations: Array, together: Collection[int]) -> list[int]:
        """A unit's nodes in running order. Adding it again changes nothing."""
        nodes = [self.node(train, unit, station, together) for station in stations[self.is_cut[stations]].tolist()]
        self._legs.update(pairwise(nodes))
        return nodes

    def lost_s(self, stations: Array, later_s: Array) -> Array:
        """By station, from how much later a unit's nodes come. Time is lost on the last section before it is needed."""
        return np.maximum((later_s - later_s[0])[self.is_cut[stations].cumsum() - 1], 0.0).round(5)


def differences(nodes: int, earlier: Array, later: Array) -> sparse.csr_array:
    """A row for each two of so many nodes, which takes the earlier from the later."""
    rows = np.tile(np.arange(len(later)), 2)
    signs = np.repeat([1.0, -1.0], len(later))
    return sparse.csr_array((signs, (rows, np.concatenate([later, earlier]))), shape=(len(later), nodes))

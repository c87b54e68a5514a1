"""Passing lateness along the arcs of an event graph, in one compiled sweep.

A trip's nodes are numbered in a row, so each follows on the one before it. A convoy's units have a node each, so that
they can fail to keep together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from vcplan_pymoo.compiling import compiled, in_place, inlined
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.timetable.events.graph import Arcs

ALONE = -1
# How a unit of a convoy runs.
AS_PLANNED, AHEAD, BEHIND = range(3)
# It is the ``SLACK_S`` of trips, which compiled code must not import.
IN_TIME_S = 0.005


class Nodes(NamedTuple):
    """Each is by node.

    Attributes:
        slack_s: On the run or dwell that leads to it; infinite where a trip begins.
        mate: The same event of the other unit of its convoy, or ``ALONE``.
        patience_s: How long it waits for its mate.
        headway_s: What its mate must keep behind it, should they run apart.
    """

    slack_s: Array
    mate: Array
    patience_s: Array
    headway_s: Array


class Lateness(NamedTuple):
    """By node: how much later it comes, and its ``place`` in the convoy.

    Of that time, it ``waited_s`` for its mate, and was ``kept_s`` by the arcs from other trips.
    """

    later_s: Array
    waited_s: Array
    kept_s: Array
    place: Array


class Sweep(NamedTuple):
    """The nodes in an ``order`` in which every arc leads forward, with one for a convoy.

    The ``arcs`` are those between trips. The ones that lead to a node begin at its ``first_arc``.
    """

    nodes: Nodes
    arcs: Arcs
    first_arc: Array
    order: Array

    @staticmethod
    def of(nodes: Nodes, arcs: Arcs, time_s: Array) -> Sweep:
        each = np.arange(len(time_s))
        train = np.where(nodes.mate == ALONE, each, np.minimum(each, nodes.mate))
        following = np.flatnonzero(np.isfinite(nodes.slack_s))
        before = train[np.append(following - 1, arcs.before)]
        after = train[np.append(following, arcs.after)]
        is_kept = ~_closes_a_circle(before, after, time_s)
        onward = _matrix(before[is_kept], after[is_kept], len(each))
        order = _forward_order(onward.indptr.astype(np.int64), onward.indices.astype(np.int64))
        arcs = arcs.take(is_kept[len(following) :])
        arcs = arcs.take(np.argsort(arcs.after, kind="stable"))
        return Sweep(nodes, arcs, arcs.after.searchsorted(np.arange(len(each) + 1)), order[train[order] == order])

    def lateness(self, longer_s: Array, held_s: Array) -> Lateness:
        """By node, the least time that leads to it is ``longer_s``, and once it could happen it is ``held_s``."""
        count = len(longer_s)
        found = Lateness(np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count, np.int8))
        _sweep(self, longer_s, held_s, found)
        return found


def _matrix(before: Array, after: Array, count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(before), bool), (before, after)), shape=(count, count))


def _closes_a_circle(before: Array, after: Array, time_s: Array) -> Array:
    """Only a timetable that cannot be run has any, as where a unit is to leave before it has come."""
    _, circle = connected_components(_matrix(before, after, len(time_s)), connection="strong")
    rank = np.argsort(time_s.round(2), kind="stable").argsort()
    return (circle[before] == circle[after]) & (rank[before] >= rank[after])


@compiled
def _forward_order(first_arc: Array, after: Array) -> Array:
    count = len(first_arc) - 1
    awaited = np.zeros(count, np.int64)
    for node in after:
        awaited[node] += 1
    order = np.empty(count, np.int64)
    end = 0
    for node in range(count):
        if awaited[node] == 0:
            order[end] = node
            end += 1
    for place in range(count):
        for arc in range(first_arc[order[place]], first_arc[order[place] + 1]):
            awaited[after[arc]] -= 1
            if awaited[after[arc]] == 0:
                order[end] = after[arc]
                end += 1
    return order


@in_place
def _sweep(sweep: Sweep, longer_s: Array, held_s: Array, found: Lateness) -> None:
    for node in sweep.order:
        _make_ready(sweep, longer_s, held_s, found, node)
        mate = sweep.nodes.mate[node]
        if mate != ALONE:
            _make_ready(sweep, longer_s, held_s, found, mate)
            _pair_up(sweep.nodes, found, node, mate)


@inlined
def _make_ready(sweep: Sweep, longer_s: Array, held_s: Array, found: Lateness, node: int) -> None:
    """Set how late a node would be, but for its mate."""
    later_s = found.later_s
    own_s = max(later_s[node - 1] + longer_s[node] - sweep.nodes.slack_s[node], 0.0) + held_s[node]
    ready_s = own_s
    for arc in range(sweep.first_arc[node], sweep.first_arc[node + 1]):
        ready_s = max(ready_s, later_s[sweep.arcs.before[arc]] - sweep.arcs.slack_s[arc])
    later_s[node] = ready_s
    found.kept_s[node] = ready_s - own_s


@inlined
def _pair_up(nodes: Nodes, found: Lateness, node: int, mate: int) -> None:
    """Two that have come apart stay so, and keep their order, to the end of the stretch that they share."""
    later_s = found.later_s
    were_apart = nodes.mate[node - 1] == mate - 1 and found.place[node - 1] != AS_PLANNED
    leads = found.place[node - 1] == AHEAD if were_apart else later_s[node] <= later_s[mate]
    first = node if leads else mate
    second = mate if leads else node
    if not were_apart:
        wait_s = later_s[second] - later_s[first]
        if wait_s <= nodes.patience_s[first] + IN_TIME_S:
            found.waited_s[first] = wait_s
            later_s[first] = later_s[second]
            return
        found.waited_s[first] = nodes.patience_s[first]
        later_s[first] += nodes.patience_s[first]
    clear_s = max(later_s[second], later_s[first] + nodes.headway_s[first])
    found.waited_s[second] = clear_s - later_s[second]
    later_s[second] = clear_s
    found.place[first] = AHEAD
    found.place[second] = BEHIND

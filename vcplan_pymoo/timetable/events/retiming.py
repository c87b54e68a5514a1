"""Moving the nodes of an event graph so that its rules hold: as little as can be, or onto round times."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.progress import tracked
from vcplan_pymoo.timetable.events.graph import Arcs, differences

# Against moving one train by a second, the price of slowing one.
DELAY_PRICE = 20.0
NO_FAULT_S = 1e-4
# The solver takes about 3 kB for each rule. A day with more than the first number is solved in spells of the second.
MOST_RULES, RULES_OF_A_SPELL = 150_000, 20_000
# A train is put back by at most so many steps of time, and otherwise stays in its conflict.
MOST_STEPS = 10


class Rules(NamedTuple):
    """Each ``later`` node may come at most ``room_s`` later than it now does, against its ``earlier`` one.

    A second beyond that has the rule's ``price``.
    """

    earlier: Array
    later: Array
    room_s: Array
    price: Array

    def take(self, which: Array) -> Rules:
        return Rules(*(column[which] for column in self))

    def left_s(self, later_s: Array) -> Array:
        """The room that is left once the nodes have moved."""
        return self.room_s - later_s[self.later] + later_s[self.earlier]


def least_moves_s(place: Array, is_pinned: Array, legs: Array, starts: Array, rules: Rules) -> Array:
    """How much later each node comes. ``place`` is that of its train in order of time.

    A day that is too large for one programme is solved in overlapping spells, in each of which the rest stands still.
    """
    later_s = np.zeros(len(place))
    spells = 1 if len(rules.room_s) <= MOST_RULES else math.ceil(2 * len(rules.room_s) / RULES_OF_A_SPELL)
    edges = np.linspace(0, place.max() + 1, spells + 1)
    for first in tracked(range(max(spells - 1, 1)), "Separating trains"):
        is_free = (edges[first] <= place) & (place < edges[min(first + 2, spells)]) & ~is_pinned
        own = rules.take(is_free[rules.earlier] | is_free[rules.later])
        left_s = own.left_s(later_s)
        if (left_s > -NO_FAULT_S).all():
            continue
        free = np.flatnonzero(is_free)
        gaps = differences(len(place), own.earlier, own.later)[:, free]
        delays = differences(len(place), *legs[is_free[legs].any(axis=1)].T)[:, free]
        moved_s = _solved(
            gaps, left_s + gaps @ later_s[free], own.price, delays, free.searchsorted(starts[is_free[starts]])
        )
        # Should the solver fail, the trains stay as they are, and the checker reports any conflict.
        if moved_s is not None:
            later_s[free] = moved_s
    return later_s


def _solved(
    gaps: sparse.csr_array, room_s: Array, prices: Array, delays: sparse.csr_array, starts: Array
) -> Array | None:
    """The unknowns are how much later each node comes, how far each start moves, and each rule's shortfall."""
    rules, nodes = gaps.shape
    chosen = sparse.eye(nodes, format="csr")[starts]
    each = sparse.eye(len(starts))
    rows = [[gaps, None, -sparse.eye(rules)], [-delays, None, None], [chosen, -each, None], [-chosen, -each, None]]
    result = linprog(
        np.concatenate([DELAY_PRICE * delays.sum(axis=0), np.ones(len(starts)), prices]),
        A_ub=sparse.bmat(rows),
        b_ub=np.concatenate([room_s, np.zeros(delays.shape[0] + 2 * len(starts))]),
        bounds=[(None, None)] * nodes + [(0, None)] * (len(starts) + rules),
    )
    return result.x[:nodes] if result.success else None


def onto_steps_s(time_s: Array, is_pinned: Array, legs: Array, starts: Array, headways: Rules, step_s: float) -> Array:
    """How much later each node comes, if ``starts`` lie on multiples of the step.

    Each start goes to the step at or before it, and then every node comes as early as its legs and headways allow.
    """
    is_stepped = np.isin(np.arange(len(time_s)), starts) & ~is_pinned
    later_s = np.where(is_pinned, 0.0, -np.inf)
    later_s[is_stepped] = -((time_s[is_stepped] + NO_FAULT_S) % step_s - NO_FAULT_S)
    # A headway is a rule for the train ahead against the one behind, so here it is read backwards.
    behind = Arcs.of(headways.later, headways.earlier, headways.room_s)
    arcs = Arcs.joined(Arcs(legs[:, 0], legs[:, 1], np.zeros(len(legs))), behind)
    for _ in range(2 * len(time_s)):
        needed_s = later_s.copy()
        np.maximum.at(needed_s, arcs.after, arcs.needed_s(later_s))
        needed_s = np.minimum(needed_s, MOST_STEPS * step_s)
        stepped_s = step_s * np.ceil((time_s + needed_s - NO_FAULT_S) / step_s) - time_s
        needed_s = np.where(is_stepped, stepped_s, needed_s)
        is_pushed = (needed_s > later_s + NO_FAULT_S / 10) & ~is_pinned
        if not is_pushed.any():
            break
        later_s[is_pushed] = needed_s[is_pushed]
    return later_s

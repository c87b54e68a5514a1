"""The exact times for a given order of trains, by linear programming."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.timetable.events.graph import differences

# A gap's square is followed by straight pieces, which bend at these shares of the even gap above and below it.
BENDS = np.array([0, 0.005, 0.015, 0.03, 0.05, 0.08, 0.12, 0.17, 0.23, 0.3, 0.4, 0.5, 0.65, 0.8, 1, 1.5, 2.5, 5, 1000])
# Slowing a train is a last resort, and a conflict worse still. These are multiples of what any spacing could gain.
DELAY_PRICE, CONFLICT_PRICE = 10.0, 10_000.0


class Passing(NamedTuple):
    """Departures past one place, in their order within a round. Each gap runs to the next, and the last to the first.

    ``nodes`` are the times that may move. ``weight`` prices the squared gaps, and ``headway_s`` holds their least.
    """

    nodes: Array
    gap_s: Array
    headway_s: Array
    weight: float


def settle(nodes: int, legs: Array, passings: Sequence[Passing]) -> tuple[float, Array]:
    """The seconds by which headways still fall short, and how much later each node comes.

    ``legs`` has rows of two nodes, between which a train may only lose time.
    """

    widening = differences(nodes, *np.hstack([[each.nodes, np.roll(each.nodes, -1)] for each in passings]))
    gap_s, headway_s = (np.concatenate([getattr(each, name) for each in passings]) for name in ("gap_s", "headway_s"))
    even_s, weight = (
        np.repeat(values, [len(each.nodes) for each in passings])
        for values in ([each.gap_s.mean() for each in passings], [each.weight for each in passings])
    )
    weight = weight / (weight * even_s).max()
    priced, kept_apart, delays = np.flatnonzero(weight), np.flatnonzero(headway_s), differences(nodes, *legs.T)

    # The unknowns: the nodes; each priced gap's pieces, above the even gap and below it; and each headway's shortfall.
    widths = np.tile(even_s[priced, None] * np.diff(BENDS), 2).ravel()
    slopes = np.tile((weight * even_s)[priced, None] * (BENDS[:-1] + BENDS[1:]), 2).ravel()
    pieces = sparse.kron(sparse.eye(len(priced)), np.repeat([-1.0, 1.0], len(BENDS) - 1)[None])
    gain = (weight * even_s).sum()
    result = linprog(
        np.concatenate(
            [DELAY_PRICE * gain * delays.sum(axis=0), slopes, np.full(len(kept_apart), CONFLICT_PRICE * gain)]
        ),
        A_ub=sparse.bmat(
            [
                [-widening[kept_apart], sparse.csr_array((len(kept_apart), len(widths))), -sparse.eye(len(kept_apart))],
                [-delays, None, None],
            ]
        ),
        b_ub=np.concatenate([(gap_s - headway_s)[kept_apart], np.zeros(len(legs))]),
        A_eq=sparse.hstack([widening[priced], pieces, sparse.csr_array((len(priced), len(kept_apart)))]),
        b_eq=(even_s - gap_s)[priced],
        bounds=[
            (0, 0),
            *[(None, None)] * (nodes - 1),
            *((0, width) for width in widths),
            *[(0, None)] * len(kept_apart),
        ],
    )
    # Should the solver fail, the trains stay as they are, and the checker reports any conflict.
    later_s = result.x[:nodes] if result.success else np.zeros(nodes)
    return float(np.maximum(headway_s - gap_s - widening @ later_s, 0.0).sum()), later_s

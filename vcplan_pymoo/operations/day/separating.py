"""Where one period's trains meet the next's, moving a few so that there is neither a conflict nor a gap."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.operations.day.splicing import Movement, Splicer
from vcplan_pymoo.operations.pattern import Run, least_headway_s
from vcplan_pymoo.operations.spacing.settling import differences
from vcplan_pymoo.progress import tracked

# A gap may be this much longer than the longest of either period.
GAP_ALLOWANCE = 1.1
# Against moving one train by a second: slowing one, a second of too long a gap, and a second of conflict.
DELAY_PRICE, GAP_PRICE, CONFLICT_PRICE = 20.0, 50.0, 100_000.0
NO_FAULT_S = 1e-4
# The solver takes about 3 kB for each rule. A day with more than the first number is solved in spells of the second.
MOST_RULES, RULES_OF_A_SPELL = 150_000, 20_000


class _Passing(NamedTuple):
    """A movement at a place. On a way it has ``cars``, and a second time and node at the far end."""

    time_s: float
    movement: int
    nodes: tuple[int, ...]
    cars: int = 0
    far_s: float = 0.0


class _Rule(NamedTuple):
    """The ``later`` node may come at most ``room_s`` later than it now does, against the ``earlier``."""

    earlier: int
    later: int
    room_s: float
    price: float


def separated(splicer: Splicer, movements: Sequence[Movement]) -> list[Movement]:
    """The trains keep their order. A linear programme moves them as little as it can, and slows one only if it must."""
    nodes: dict[tuple[int, int, int], int] = {}

    def nodes_of(index: int, run: Run) -> list[int]:
        units = (
            (-1 if at in run.together else run.route, at) for at in run.stations[splicer.is_cut[run.stations]].tolist()
        )
        return [nodes.setdefault((index, *unit), len(nodes)) for unit in units]

    passings: dict[Hashable, dict[int, _Passing]] = defaultdict(dict)
    legs, starts = set[tuple[int, int]](), []
    for index, movement in enumerate(movements):
        for run in movement.runs:
            own, cuts = nodes_of(index, run), np.flatnonzero(splicer.is_cut[run.stations])
            legs |= set(pairwise(own))
            starts.append(own[0])
            passings[run.route, run.direction][index] = _Passing(run.start_s, index, (own[0],))
            times_s = (run.start_s + run.departure_s).tolist()
            for (place, far), ends in zip(pairwise(cuts.tolist()), pairwise(own), strict=True):
                way = passings[int(splicer.network.link[tuple(run.stations[place : place + 2])])]
                cars = run.cars + (way[index].cars if index in way else 0)
                way[index] = _Passing(times_s[place], index, ends, cars, times_s[far])
    rules: Array = np.fromiter(
        (rule for place, own in passings.items() for rule in _rules(splicer, movements, place, sorted(own.values()))),
        np.dtype((float, len(_Rule._fields))),
    )
    if (rules[:, _Rule._fields.index("room_s")] > -NO_FAULT_S).all():
        return list(movements)
    owner = np.argsort(list(map(splicer.passes_s, movements))).argsort()[[index for index, *_ in nodes]]
    later_s = _solved_in_spells(owner, np.array(sorted(legs)), np.array(starts), rules)

    def moved(index: int, run: Run) -> Run:
        own = later_s[nodes_of(index, run)]
        lost_s = np.maximum((own - own[0])[splicer.is_cut[run.stations].cumsum() - 1], 0.0).round(5)
        times = {"arrival_s": run.arrival_s + lost_s, "departure_s": run.departure_s + lost_s}
        return replace(run, start_s=run.start_s + float(own[0]), **times)

    return [each._replace(runs=tuple(moved(index, run) for run in each.runs)) for index, each in enumerate(movements)]


def _rules(
    splicer: Splicer, movements: Sequence[Movement], place: Hashable, passings: list[_Passing]
) -> Iterator[_Rule]:
    headways_s = least_headway_s(splicer.plan.scenario, np.array([each.cars for each in passings])).tolist()
    for (ahead, behind), headway_s in zip(pairwise(passings), headways_s, strict=False):
        gaps = [splicer.gaps[movements[each.movement].period][place] for each in (ahead, behind)]
        gap_s, longest_s = behind.time_s - ahead.time_s, [each.longest_s for each in gaps]
        # Anything longer is a break in the service.
        if gap_s <= sum(longest_s):
            yield _Rule(ahead.nodes[0], behind.nodes[0], GAP_ALLOWANCE * max(longest_s) - gap_s, GAP_PRICE)
        if ahead.cars:
            # More trains than the track can take stay as they are, and the checker then says so.
            headway_s = min(headway_s, *(each.mean_s for each in gaps))
            for end, own_s in enumerate((gap_s, behind.far_s - ahead.far_s)):
                yield _Rule(behind.nodes[end], ahead.nodes[end], own_s - headway_s, CONFLICT_PRICE)


def _solved_in_spells(owner: Array, legs: Array, starts: Array, rules: Array) -> Array:
    """How much later each node comes. ``owner`` is the place in time of its movement, and ``rules`` has a row for each.

    A day that is too large for one programme is solved in overlapping spells, in each of which the rest stands still.
    """
    (earlier, later), (room_s, prices), later_s = rules[:, :2].T.astype(int), rules[:, 2:].T, np.zeros(len(owner))
    spells = 1 if len(rules) <= MOST_RULES else math.ceil(2 * len(rules) / RULES_OF_A_SPELL)
    edges = np.linspace(0, owner.max() + 1, spells + 1)
    for first in tracked(range(max(spells - 1, 1)), "Separating trains"):
        is_free = (edges[first] <= owner) & (owner < edges[min(first + 2, spells)])
        own, left_s = is_free[earlier] | is_free[later], room_s - later_s[later] + later_s[earlier]
        if (left_s[own] > -NO_FAULT_S).all():
            continue
        free = np.flatnonzero(is_free)
        gaps = differences(len(owner), earlier[own], later[own])[:, free]
        delays = differences(len(owner), *legs[is_free[legs[:, 0]]].T)[:, free]
        moved_s = _solved(
            gaps, left_s[own] + gaps @ later_s[free], prices[own], delays, free.searchsorted(starts[is_free[starts]])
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
    chosen, each = sparse.eye(nodes, format="csr")[starts], sparse.eye(len(starts))
    result = linprog(
        np.concatenate([DELAY_PRICE * delays.sum(axis=0), np.ones(len(starts)), prices]),
        A_ub=sparse.bmat(
            [
                [gaps, None, -sparse.eye(rules)],
                [-delays, None, None],
                [chosen, -each, None],
                [-chosen, -each, None],
            ]
        ),
        b_ub=np.concatenate([room_s, np.zeros(delays.shape[0] + 2 * len(starts))]),
        bounds=[(None, None)] * nodes + [(0, None)] * (len(starts) + rules),
    )
    return result.x[:nodes] if result.success else None

"""Shifting groups of trains that share no track, such as the two directions of a fork, against one another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.scheduling.connections import Connection
from vcplan_pymoo.scheduling.pattern import Pattern, Run, sets_at_an_end

MOST_TIGHT_SHIFTS = 300
# A prime, so that these shifts fall differently within any regular headway.
SPREAD_SHIFTS = 97


def group_shifts(pattern: Pattern, group_of: Mapping[tuple[int, int], int], connections: Sequence[Connection]) -> Array:
    """For each group, which ``group_of`` gives by route and direction, how much later it is to run.

    First, those who change should wait no longer in all than if they came at random, as the model takes them to.
    Connections are timed no tighter than that, since trains do not keep time to the second. Then the fewest sets and
    cars are sought.
    """

    def groups(*runs: Run) -> list[int]:
        return [group_of[run.route, run.direction] for run in runs]

    round_s, count = pattern.round_s, max(group_of.values()) + 1
    # For each end of each route: the groups that arrive and leave, when sets are ready and wanted, and their cars.
    ends: list[tuple[Any, ...]] = [
        (*groups(ending[0], starting[0]), *pattern.turning_times(ending, starting), ending[0].cars)
        for _, ending, starting in pattern.turnings()
    ]
    arriving, leaving = np.array([groups(each.arriving, each.leaving) for each in connections], int).reshape(-1, 2).T
    passengers, widest = (
        np.array([each.passengers for each in connections]),
        max([1, *(len(c.after_s) for c in connections)]),
    )
    after_s = np.array([np.resize(each.after_s, widest) for each in connections]).reshape(-1, widest)
    in_order = np.sort(after_s % round_s, axis=1)
    at_random_s = passengers @ (np.diff(in_order, append=in_order[:, :1] + round_s) ** 2).sum(axis=1) / (2 * round_s)

    # One group moves at a time, so most ends are as they were.
    @cache
    def sets_at(end: int, arriving_s: float, leaving_s: float) -> int:
        _, _, ready, wanted, _ = ends[end]
        return sets_at_an_end(ready + arriving_s, wanted + leaving_s, round_s)

    def need(shifts: Array) -> tuple[float, int, int]:
        waited_s = passengers @ ((after_s + (shifts[leaving] - shifts[arriving])[:, None]) % round_s).min(axis=1)
        sets = [sets_at(end, shifts[a], shifts[b]) for end, (a, b, *_) in enumerate(ends)]
        cars = sum(own * end[-1] for own, end in zip(sets, ends, strict=True))
        return round(max(waited_s / (at_random_s or 1.0) - 1, 0.0), 1), sum(sets), cars

    first = {groups(run)[0]: run.start_s for run in reversed(pattern.runs)}
    shifts = -np.array([first[group] for group in range(count)])
    for moved in [*range(1, count)] * 2:
        # The count of sets falls only where some set comes to turn with no time to spare.
        tight = [
            (ready[:, None] + shifts[a] - wanted if b == moved else wanted + shifts[b] - ready[:, None]).ravel()
            for a, b, ready, wanted, _ in ends
            if a != b and moved in (a, b)
        ]
        times = np.unique((np.concatenate([[shifts[moved]], *tight]) % round_s).round(7))
        times = np.append(times[:: 1 + len(times) // MOST_TIGHT_SHIFTS], np.linspace(0, round_s, SPREAD_SHIFTS + 1))
        shifts = min([shifts, *(np.where(np.arange(count) == moved, time, shifts) for time in times)], key=need)
    return shifts

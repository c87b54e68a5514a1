"""The order of the trains, by simulated annealing over when each sets out. No train is slowed here."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.compiling import compiled
from vcplan_pymoo.model.numerics import Array

# From first step to last, the temperature falls by the first factor, and the price of a conflict rises by the second.
COOLING, HARDENING = 1e-4, 300.0
SWAP_SHARE = 0.4


class Sequences(NamedTuple):
    """Lists of movements that pass one place, end to end: list ``n`` is ``starts[n]`` up to ``starts[n + 1]``.

    A movement passes ``lag_s`` after it sets out, and wants ``headway_s`` before the next. Each list costs its
    ``weight`` times the sum of its squared gaps, which is how waiting grows.
    """

    starts: Array
    movement: Array
    lag_s: Array
    headway_s: Array
    weight: Array


@compiled
def anneal(lists: Sequences, member: Array, start_s: Array, round_s: float, chance: Array) -> float:
    """Improve ``start_s`` in place, and return its cost. ``member[movement, n]`` is its entry in list ``n``, or -1.

    ``chance`` has a row of five uniform numbers for each step.
    """
    movements, count = member.shape
    starts, movement, lag_s, headway_s, weight = lists
    order, times, all_weight = np.arange(len(movement)), np.empty(len(movement)), weight.sum()

    # Inside, as Numba would count references to every array at each call of another function.
    def costs(n: int) -> tuple[float, float]:
        """A list's waiting, and its squared shortfalls of headway. ``order`` stays nearly sorted from call to call."""
        first, end = starts[n], starts[n + 1]
        for at in range(end - first):
            entry, place = order[first + at], at
            time = start_s[movement[entry]] + lag_s[entry]
            time -= round_s * np.floor(time / round_s)
            while place > 0 and times[place - 1] > time:
                times[place], order[first + place] = times[place - 1], order[first + place - 1]
                place -= 1
            times[place], order[first + place] = time, entry
        squares = shortfalls = 0.0
        for at in range(end - first):
            gap = (times[at + 1] if at + 1 < end - first else times[0] + round_s) - times[at]
            squares += gap**2
            shortfalls += max(headway_s[order[first + at]] - gap, 0.0) ** 2
        return weight[n] * squares, shortfalls

    waiting, conflict, trial = np.zeros(count), np.zeros(count), np.zeros((count, 2))
    even = 0.0
    for n in range(count):
        waiting[n], conflict[n] = costs(n)
        even += weight[n] * round_s**2 / (starts[n + 1] - starts[n])
    price = 0.0
    for step in range(len(chance)):
        progress = step / len(chance)
        temperature, price = 0.2 * even / movements * COOLING**progress, all_weight * HARDENING**progress
        one = other = int(chance[step, 0] * movements)
        before, before_other = start_s[one], start_s[one]
        if chance[step, 1] < SWAP_SHARE:
            n = int(chance[step, 2] * count)
            while member[one, n] < 0:
                n = (n + 1) % count
            entry = starts[n] + int(chance[step, 3] * (starts[n + 1] - starts[n]))
            other, shift = movement[entry], lag_s[entry] - lag_s[member[one, n]]
            before_other = start_s[other]
            start_s[one], start_s[other] = before_other + shift, before - shift
        else:
            start_s[one] += (chance[step, 2] - 0.5) * round_s ** chance[step, 3]
        rise = 0.0
        for n in range(count):
            if member[one, n] >= 0 or member[other, n] >= 0:
                trial[n, 0], trial[n, 1] = costs(n)
                rise += trial[n, 0] - waiting[n] + price * (trial[n, 1] - conflict[n])
        if rise > 0 and chance[step, 4] >= np.exp(-rise / temperature):
            start_s[other], start_s[one] = before_other, before
            continue
        for n in range(count):
            if member[one, n] >= 0 or member[other, n] >= 0:
                waiting[n], conflict[n] = trial[n, 0], trial[n, 1]
    return waiting.sum() + price * conflict.sum()

"""One annealing of a draft, from hot to cold, in which breaking a rule gets ever dearer."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.algorithms.trips.draft import annealing as moves
from vcplan_pymoo.algorithms.trips.draft import records
from vcplan_pymoo.algorithms.trips.draft.records import BREACH, EXCESS, OVERLOAD, TOTALS, TRIPS
from vcplan_pymoo.algorithms.trips.workbench import NO_LIMIT, Workbench
from vcplan_pymoo.model.numerics import Array

STEPS = 40
# Temperatures are shares of what a trip costs, and so are the prices at the start.
HOT = 0.05
COLD = 3e-4
# Of a breach of the longest gap's length; but of one too many for the lengths and the balance.
BREACH_PRICES = {
    records.HEADWAY: 1.0,
    records.GAP: 0.5,
    records.STANDING: 1.0,
    records.STRANDED: 1.0,
    records.SHORTAGE: 0.3,
    records.HOURS: 2.0,
}
COUNT_PRICES = {records.LENGTHS: 0.3, records.UNBALANCED: 3.0}
# Of a full train too many; and of passing a cap by what one trip has of its figure.
OVERLOAD_PRICE = 1.0
CAP_PRICE = 0.5
# Prices grow so many times from hot to cold. From this far in, each step that ends in a breach raises its price too.
GROWTH = 20.0
STRICT_FROM = 0.4
STRICTER = 1.5
# The waiting that a new trip is hoped to save, as a multiple of the mean of all trips.
GAIN = 2.0
REACH = 0.5
# Where moves are made for their own sake, these multiply the prices of breaches, and the temperature.
FORBIDDING = 1e6
STIRRING = 20.0
ODDS = {
    moves.SHIFT: 25,
    moves.RUN: 8,
    moves.DUTY: 8,
    moves.EVEN: 4,
    moves.SWAP: 4,
    moves.CONVOY: 6,
    moves.RELOCATE: 3,
    moves.ADD: 5,
    moves.DROP: 5,
    moves.WORK: 2,
    moves.LENGTH: 12,
    moves.REGROUP: 3,
    moves.ENDS: 15,
    moves.SERVICE: 1,
}


class Aim(NamedTuple):
    """What one annealing is to make least, and within which limits.

    Attributes:
        values: The price of each of a draft's totals.
        caps: Rows of a rate for each total, and a bound on their sum.
        most_sets: With ``most_cars``, a fleet that is paid for whether it is used or not.
        max_load: The load beyond which passengers count as left behind. So many of those are the ``allowance``.
    """

    values: Array
    caps: Array
    max_load: float
    allowance: float = 0.0
    most_sets: int = NO_LIMIT
    most_cars: int = NO_LIMIT


def take_aim(bench: Workbench, aim: Aim) -> None:
    """Before a timetable is loaded, as its loads are weighed against this aim's."""
    aims = bench.aims
    draft = bench.draft
    aims["most_sets"] = aim.most_sets
    aims["most_cars"] = aim.most_cars
    aims["car_room"] = aim.max_load * bench.scenario.fleet.car_capacity
    aims["allowance"] = aim.allowance
    draft.values[:] = aim.values
    draft.prices[:] = aim.values
    draft.prices[records.SETS] *= aim.most_sets == NO_LIMIT
    draft.prices[records.CARS] *= aim.most_cars == NO_LIMIT
    bench.set_caps(np.column_stack([aim.caps, np.zeros(len(aim.caps))]))
    odds = np.array([ODDS[kind] for kind in range(moves.MOVES)], float)
    odds[moves.CONVOY] *= bench.rules["may_couple"]
    odds[[moves.LENGTH, moves.REGROUP]] *= len(draft.lengths) > 1
    odds[moves.ENDS] *= len(draft.nodes) > 2
    draft.odds[:] = odds.cumsum() / odds.sum()
    draft.odds[-1] = 1.0


def set_heat(bench: Workbench, heat: float, strictness: Array | None = None) -> None:
    """``strictness`` multiplies the price of each breach, by total, and then that of each cap."""
    draft = bench.draft
    aims = bench.aims
    totals = draft.totals
    trips = max(totals[TRIPS], 1.0)
    trip_cost = max(float(draft.values @ totals) / trips, 1e-9)
    gap_s = bench.rules["longest_gap_s"]
    dearer = trip_cost * GROWTH ** (math.log(HOT / heat) / math.log(HOT / COLD))
    factors = dearer * (np.ones(TOTALS + len(draft.caps)) if strictness is None else strictness)
    for total, price in BREACH_PRICES.items():
        draft.prices[total] = factors[total] * price / gap_s
    for total, price in COUNT_PRICES.items():
        draft.prices[total] = factors[total] * price / BREACH
    train_room = bench.rules["scale"] * aims["car_room"] * draft.lengths.mean()
    aims["excess_load_price"] = factors[OVERLOAD] * OVERLOAD_PRICE / train_room
    # Those who are left behind wait for the next train, which the draft does not see.
    draft.prices[OVERLOAD] = draft.values[EXCESS] * gap_s / 120
    draft.caps[:, -1] = factors[TOTALS:] * CAP_PRICE * trips / np.maximum(np.abs(draft.caps[:, :TOTALS] @ totals), 1e-9)
    aims["temperature"] = heat * trip_cost
    aims["reach_s"] = REACH * gap_s * math.sqrt(heat / HOT)
    aims["gain_min"] = GAIN * totals[EXCESS] / trips


def breaches(bench: Workbench) -> Array:
    """Which rules and caps the draft now breaks, in the order of a ``strictness``."""
    draft = bench.draft
    broken = np.zeros(TOTALS, bool)
    broken[list(records.BREACHES)] = draft.totals[list(records.BREACHES)] > BREACH / 100
    broken[OVERLOAD] = draft.totals[OVERLOAD] > bench.aims["allowance"] + 1e-7
    return np.append(broken, draft.caps[:, :TOTALS] @ draft.totals > draft.caps[:, TOTALS])


def cool(bench: Workbench, heat: float, evaluations: float) -> float:
    """Anneal what is loaded, from this heat down. It returns the work done, in whole timetables, of about so many."""
    bench.run(0)
    if heat > 10 * COLD:
        # What it found must be new, or the search could not tell a better fleet from a worse.
        bench.forget_best()
    strictness = np.ones(TOTALS + len(bench.draft.caps))
    done = 0.0
    for step, own in enumerate(np.geomspace(heat, min(COLD, heat), STEPS)):
        set_heat(bench, own, strictness)
        trips = max(bench.draft.totals[TRIPS], 1.0)
        done += bench.run((evaluations * (step + 1) / STEPS - done) * trips) / trips
        broken = breaches(bench)
        if step >= STRICT_FROM * STEPS:
            strictness[broken] *= STRICTER
        else:
            strictness[[records.UNBALANCED]] *= 2 if broken[records.UNBALANCED] else 1
    return done


def stir(bench: Workbench, count: int, most_work: float) -> float:
    """Make so many moves that break no more rules than are broken now. It returns the trips that it changed in trying.

    Moves of every kind are as likely to come through, though most that add a trip or change its ends are refused.
    """
    draft = bench.draft
    set_heat(bench, HOT, np.full(TOTALS + len(draft.caps), FORBIDDING))
    bench.aims["temperature"] *= STIRRING
    usual = draft.odds.copy()
    kinds = np.flatnonzero(np.diff(usual, prepend=0.0))
    done = 0.0
    for kind in bench.random.choice(kinds, count).tolist():
        draft.odds[:] = np.arange(moves.MOVES) >= kind
        done += bench.run((most_work - done) / 2, until_kept=1)
    draft.odds[:] = usual
    return done


def mend(bench: Workbench, most_work: float) -> float:
    """Make moves that lessen the breaches, and no others, until there are none. It returns the trips that it changed."""
    draft = bench.draft
    set_heat(bench, HOT, np.full(TOTALS + len(draft.caps), FORBIDDING))
    prices = draft.prices.copy()
    draft.prices[draft.values > 0] = 0.0
    bench.aims["temperature"] = 0.0
    done = 0.0
    while done < most_work and breaches(bench).any():
        done += bench.run(most_work / 4)
    draft.prices[:] = prices
    return done

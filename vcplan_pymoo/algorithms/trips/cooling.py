"""One annealing of a draft, from hot to cold, in which breaking a rule gets ever dearer."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.algorithms.trips.draft import annealing as moves
from vcplan_pymoo.algorithms.trips.draft import records
from vcplan_pymoo.algorithms.trips.draft.records import BREACH, CARS, EXCESS, OVERLOAD, SETS, SHORTAGE, TOTALS, TRIPS
from vcplan_pymoo.algorithms.trips.workbench import NO_LIMIT, Workbench
from vcplan_pymoo.model.numerics import Array

STEPS = 40
# Temperatures are shares of what a trip costs, and so are the prices at the start.
HOT = 0.007
COLD = 3e-4
# Of a breach of the longest gap's length; but of one too many for the lengths and the balance.
BREACH_PRICES = {
    records.HEADWAY: 10.0,
    records.GAP: 7.0,
    records.STANDING: 7.0,
    records.STRANDED: 7.0,
    SHORTAGE: 0.7,
    records.HOURS: 7.0,
    records.STOCK: 3.5,
}
COUNT_PRICES = {records.LENGTHS: 0.6, records.UNBALANCED: 0.04}
# The few trips of a cycle leave less choice of how to set the balance right.
IN_A_CYCLE = 8.0
MOST_IMBALANCE_FACTOR = 16.0
# Of a full train too many; and of passing a cap by what one trip has of its figure.
OVERLOAD_PRICE = 1.0
CAP_PRICE = 0.5
# Of a train beyond the fleet, for however short a time. Without it, trains are borrowed that cannot be given back.
EXTRA_PRICE = 0.8
# That holds in full for a fleet that makes up this share of the cost.
DEAR_FLEET = 0.15
# Where sets count and cars do not, a car costs this share of running a whole line, so that none is kept idle.
SPARE_CAR = 0.5
# Prices grow so many times from hot to cold. From this far in, each step that ends in a breach raises its price too.
GROWTH = 15.0
STRICT_FROM = 0.35
STRICTER = 1.5
EASING = 0.3
MOST_LENIENCY = 20.0
LENIENT_UNTIL = 0.7
# Until it settles for the fleet that it has, the price of a shortage rises by this.
SETTLE_AT = 0.45
PRESSING = 1.2
STRICTEST = 300.0
# The temperature rises with this power of that, or the draft would freeze with its breaches.
REHEAT = 0.25
OF_THE_TRACK = [records.HEADWAY, records.GAP, records.STANDING, records.STRANDED, records.HOURS, records.LENGTHS]
# The waiting that a new trip is hoped to save, as a multiple of the mean of all trips.
GAIN = 2.0
# Mending a breach costs about this share of its price.
MENDED = 0.03
REACH = 0.3
# Divided by the trips, the chance of a move that brings no units back. Those take longer with every trip.
ALONE = 120.0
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
    moves.DROP: 3,
    moves.WORK: 7,
    moves.LENGTH: 15,
    moves.REGROUP: 3,
    moves.ENDS: 15,
    moves.CYCLE: 4,
    moves.SERVICE: 1,
}


class Aim(NamedTuple):
    """What one annealing is to make least, and within which limits.

    Attributes:
        values: The price of each of a draft's totals.
        caps: Rows of a rate for each total, and a bound on their sum.
        wanted_sets: With ``wanted_cars``, a fleet that is paid for whether it is used or not. The annealing presses
            towards it for a time, and then settles for what it has, within ``most_sets`` and ``most_cars``.
        max_load: The load beyond which passengers count as left behind. So many of those are the ``allowance``.
    """

    values: Array
    caps: Array
    max_load: float
    allowance: float = 0.0
    wanted_sets: int = NO_LIMIT
    wanted_cars: int = NO_LIMIT
    most_sets: int = NO_LIMIT
    most_cars: int = NO_LIMIT


def take_aim(bench: Workbench, aim: Aim) -> None:
    """Before a timetable is loaded, as its loads are weighed against this aim's."""
    aims = bench.aims
    draft = bench.draft
    aims["most_sets"] = aim.most_sets
    aims["most_cars"] = aim.most_cars
    aims["wanted_sets"] = min(aim.wanted_sets, aim.most_sets)
    aims["wanted_cars"] = min(aim.wanted_cars, aim.most_cars)
    aims["max_load"] = aim.max_load
    aims["allowance"] = aim.allowance
    draft.values[:] = aim.values
    draft.prices[:] = aim.values
    draft.prices[SETS] *= aim.wanted_sets == NO_LIMIT
    draft.prices[CARS] *= aim.wanted_cars == NO_LIMIT
    if not aim.values[CARS] and min(aim.wanted_sets, aim.most_sets) < NO_LIMIT:
        draft.prices[CARS] = SPARE_CAR * aim.values[records.KM] * bench.rules["scale"] * draft.paths["km"].max()
    bench.set_caps(np.column_stack([aim.caps, np.zeros(len(aim.caps))]))
    odds = np.array([ODDS[kind] for kind in range(moves.MOVES)], float)
    odds[moves.CONVOY] *= bench.rules["may_couple"]
    odds[[moves.LENGTH, moves.REGROUP]] *= len(draft.lengths) > 1
    odds[moves.ENDS] *= len(draft.nodes) > 2
    odds[moves.CYCLE] *= bench.rules["is_steady"]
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
    mean_cars = bench.genome.formations.cars.mean()
    dearer = trip_cost * GROWTH ** (math.log(HOT / heat) / math.log(HOT / COLD))
    factors = dearer * (np.ones(TOTALS + len(draft.caps)) if strictness is None else strictness)
    factors[SHORTAGE] *= _fleet_matters(bench)
    for total, price in BREACH_PRICES.items():
        draft.prices[total] = factors[total] * price / gap_s
    for total, price in COUNT_PRICES.items():
        draft.prices[total] = factors[total] * price / BREACH
    draft.prices[records.UNBALANCED] *= bench.rules["unit_cars"] / mean_cars
    draft.prices[records.UNBALANCED] *= bench.imbalance_factor * (IN_A_CYCLE if bench.rules["is_steady"] else 1.0)
    draft.prices[records.EXTRA_SETS] = EXTRA_PRICE * factors[SHORTAGE]
    draft.prices[records.EXTRA_CARS] = EXTRA_PRICE * factors[SHORTAGE] / mean_cars
    train_room = bench.rules["scale"] * aims["max_load"] * bench.genome.formations.places.mean()
    aims["excess_load_price"] = factors[OVERLOAD] * OVERLOAD_PRICE / train_room
    # Those who are left behind wait for the next train, which the draft does not see.
    draft.prices[OVERLOAD] = draft.values[EXCESS] * gap_s / 120
    draft.caps[:, -1] = factors[TOTALS:] * CAP_PRICE * trips / np.maximum(np.abs(draft.caps[:, :TOTALS] @ totals), 1e-9)
    aims["temperature"] = heat * trip_cost
    aims["reach_s"] = REACH * gap_s * math.sqrt(heat / HOT)
    aims["alone_chance"] = min(ALONE / trips, 0.25)
    aims["gain_min"] = GAIN * totals[EXCESS] / trips


def _fleet_matters(bench: Workbench) -> float:
    """From 0 to 1. A fleet that costs next to nothing, and is not at its cap, is let grow by itself."""
    draft = bench.draft
    aims = bench.aims
    if aims["wanted_sets"] == aims["most_sets"] < NO_LIMIT or aims["wanted_cars"] == aims["most_cars"] < NO_LIMIT:
        return 1.0
    costs = draft.values * draft.totals
    return min(float(costs[SETS] + costs[CARS]) / max(DEAR_FLEET * float(costs.sum()), 1e-9), 1.0) ** 2


def burden(bench: Workbench) -> float:
    """What the draft may cost once its breaches are mended."""
    set_heat(bench, HOT)
    draft = bench.draft
    breaking = sum(draft.prices[total] * draft.totals[total] for total in records.BREACHES)
    breaking += bench.aims["excess_load_price"] * draft.totals[OVERLOAD]
    return float(draft.values @ draft.totals + MENDED * breaking)


def breaches(bench: Workbench) -> Array:
    """Which rules and caps the draft now breaks, in the order of a ``strictness``."""
    draft = bench.draft
    broken = np.zeros(TOTALS, bool)
    broken[list(records.BREACHES)] = draft.totals[list(records.BREACHES)] > BREACH / 100
    broken[OVERLOAD] = draft.totals[OVERLOAD] > bench.aims["allowance"] + 1e-7
    broken[SHORTAGE] = draft.totals[SETS] > bench.aims["most_sets"] or draft.totals[CARS] > bench.aims["most_cars"]
    return np.append(broken, draft.caps[:, :TOTALS] @ draft.totals > draft.caps[:, TOTALS])


def cool(bench: Workbench, heat: float, evaluations: float) -> float:
    """Anneal what is loaded, from this heat down. It returns the work done, in whole timetables, of about so many."""
    bench.run(0)
    first_value = bench.aims["best_value"].copy()
    # A cycle's trains are so closely tied that it takes breaches to get from one pattern to another.
    leniency = MOST_LENIENCY ** bench.random.random() if bench.rules["is_steady"] and heat > HOT else 1.0
    strictness = np.ones(TOTALS + len(bench.draft.caps))
    done = 0.0
    for step, own in enumerate(np.geomspace(heat, min(COLD, heat), STEPS)):
        if step == round(SETTLE_AT * STEPS):
            _settle_for_the_fleet(bench)
            # Unless it was bettered, the start would hide what another fleet can do.
            if bench.aims["best_value"] == first_value and bench.draft.totals[SETS] != bench.draft.best_totals[SETS]:
                bench.forget_best()
        set_heat(bench, own, _with_track_first(strictness) / leniency ** max(1 - step / (LENIENT_UNTIL * STEPS), 0))
        bench.aims["temperature"] *= strictness.max() ** REHEAT
        whole = bench.evaluation
        done += bench.run((evaluations * (step + 1) / STEPS - done) * whole) / whole
        broken = breaches(bench)
        if step < STRICT_FROM * STEPS:
            broken[:] = False
        broken[SHORTAGE] |= bench.draft.totals[SHORTAGE] > 0
        factors = np.where(broken, STRICTER, STRICTER**-EASING)
        if broken[SHORTAGE] and step < SETTLE_AT * STEPS:
            factors[SHORTAGE] = PRESSING
        strictness = (strictness * factors).clip(1, STRICTEST)
    if breaches(bench)[records.UNBALANCED]:
        bench.imbalance_factor = min(2 * bench.imbalance_factor, MOST_IMBALANCE_FACTOR)
    return done


def _with_track_first(strictness: Array) -> Array:
    """Pressing for a smaller fleet or more room must not break the track's rules, which is far harder to mend."""
    pressure = max(strictness[OVERLOAD], strictness[SHORTAGE], *strictness[TOTALS:])
    ordered = strictness.copy()
    ordered[OF_THE_TRACK] *= pressure
    return ordered


def _settle_for_the_fleet(bench: Workbench) -> None:
    aims = bench.aims
    for name, total in (("sets", SETS), ("cars", CARS)):
        aims[f"wanted_{name}"] = min(max(aims[f"wanted_{name}"], bench.draft.totals[total]), aims[f"most_{name}"])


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
    """Make moves that lessen the breaches, and no others, until there are none. It returns the trips changed."""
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

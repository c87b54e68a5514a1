"""The search for the best cars of a route plan, by branch and bound.

A group is a route in no pair, or a guest with its host. Groups affect one another only through sums (car-km, squared
loads, the fleet and a section's places) and maxima, so each level of the search settles one group.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.compiling import compiled
from vcplan_pymoo.model.loads import NOISE
from vcplan_pymoo.model.numerics import TOLERANCE, Array

# After trying this many partial formations of one plan, the search keeps its best. The exact solver stays below it.
MOST_STEPS = 200_000
# What an option adds to a plan; then what it may raise; then its own cars.
CAR_KM, SQUARES, VEHICLE_KM, FLEET, PEAK, LONGEST, CONVOY, OWN_CARS, HOST_CARS = range(9)
SUMS, TOTALS = PEAK, OWN_CARS
CHEAPEST, BALANCED, NEAREST = range(3)


class Rules(NamedTuple):
    capacity: float
    max_load: float
    min_load: float
    per_train: bool
    cars_available: float
    max_convoy_cars: float
    tracking_s: Array
    link_km: Array
    lengths: Array


class PlanArrays(NamedTuple):
    """A row a plan. ``covers`` is by slot and segment, and most others by slot.

    ``fewest`` and ``most`` are places among the rules' ``lengths``. ``flow`` is each segment's highest on any date, and
    ``mean_flow`` that of the dates' mean.
    """

    per_hour: Array
    host: Array
    fewest: Array
    most: Array
    km: Array
    loop_km: Array
    sets: Array
    covers: Array
    flow: Array
    mean_flow: Array
    headway_s: Array
    passenger_km: Array


@compiled
def form(rules: Rules, plans: PlanArrays, riders: Array, aim: int, nearest: bool, cars: Array, figures: Array) -> None:
    """Fill in ``cars``, and the rows of ``figures``: as ``Formation`` has them."""
    no_more = np.zeros(plans.flow.shape[1])
    for plan in range(len(cars)):
        groups = _groups(plans.per_hour[plan], plans.host[plan])
        options, counts = _options(rules, plans, plan, groups, riders[plan])
        picked, steps = _each_apart(rules, plans.headway_s[plan], options, counts, aim)
        if steps < 0:
            picked, steps = _search(rules, plans, plan, groups, options, counts, aim)
        fits = len(picked) > 0
        if not fits and nearest:
            picked, more = _search(rules, plans, plan, groups, options, counts, NEAREST)
            steps += more
        totals, places = np.zeros(TOTALS), np.zeros(len(no_more))
        for group in range(len(picked)):
            option, slot = options[group, picked[group]], groups[group]
            _add(plans, plan, slot, option, totals, places)
            cars[plan, slot] = option[OWN_CARS]
            if plans.host[plan, slot] >= 0:
                cars[plan, plans.host[plan, slot]] = option[HOST_CARS]
        figures[0, plan] = totals[PEAK]
        figures[1, plan] = _pooled(rules, plans.flow[plan], places, no_more)
        figures[2, plan] = _pooled(rules, plans.mean_flow[plan], places, no_more)
        figures[3, plan] = _imbalance(totals[CAR_KM] * totals[SQUARES], plans.passenger_km[plan])
        figures[4, plan] = fits
        figures[5, plan] = steps


@compiled
def _groups(per_hour: Array, host: Array) -> Array:
    """A slot for each group: the guests first, since their options are the hardest to bound."""
    groups, count, is_host = np.empty(len(host), np.int64), 0, np.zeros(len(host), np.bool_)
    for slot in range(len(host)):
        if host[slot] >= 0:
            groups[count], is_host[host[slot]] = slot, True
            count += 1
    for slot in range(len(host)):
        if host[slot] < 0 and per_hour[slot] > 0 and not is_host[slot]:
            groups[count] = slot
            count += 1
    return groups[:count]


@compiled
def _options(rules: Rules, plans: PlanArrays, plan: int, groups: Array, riders: Array) -> tuple[Array, Array]:
    """Each way to form each group, the fewest cars first; and how many ways each has."""
    fewest, most, per_hour = plans.fewest[plan], plans.most[plan], plans.per_hour[plan]
    counts, widest = np.empty(len(groups), np.int64), 1
    for group, slot in enumerate(groups):
        host = plans.host[plan, slot]
        counts[group] = (most[slot] - fewest[slot] + 1) * (most[host] - fewest[host] + 1 if host >= 0 else 1)
        widest = max(widest, counts[group])
    options, link_km = np.zeros((len(groups), widest, HOST_CARS + 1)), rules.link_km
    for group, slot in enumerate(groups):
        host, lengths = plans.host[plan, slot], most[slot] - fewest[slot] + 1
        rate, their_rate = per_hour[slot], per_hour[host] * (host >= 0)
        # The trains that run in no convoy have the same riders whatever their cars.
        alone = rate if host < 0 else their_rate - rate
        lone_peak, lone_squares = _crowding(link_km, riders, 2 * slot if host < 0 else 2 * host + 1, 0, 0.0)
        for number in range(counts[group]):
            own = rules.lengths[fewest[slot] + number % lengths]
            theirs = rules.lengths[fewest[host] + number // lengths] if host >= 0 else 0
            peak = squares = 0.0
            for unit in range(2 * (host >= 0)):
                channel, cars = (2 * host, theirs) if unit else (2 * slot, own)
                its_peak, its_squares = _crowding(link_km, riders, channel, 2 * slot + 1, cars / (own + theirs))
                peak, squares = (
                    max(peak, its_peak / (rate * cars * rules.capacity)),
                    squares + its_squares / (rate * cars),
                )
            if alone > 0:
                cars_per_hour = alone * (theirs if host >= 0 else own)
                peak = max(peak, lone_peak / (cars_per_hour * rules.capacity))
                squares += lone_squares / cars_per_hour
            options[group, number, CAR_KM] = 2 * (
                plans.km[plan, slot] * rate * own + plans.km[plan, host] * their_rate * theirs
            )
            options[group, number, VEHICLE_KM] = (
                plans.loop_km[plan, slot] * rate * own + plans.loop_km[plan, host] * their_rate * theirs
            )
            options[group, number, FLEET] = plans.sets[plan, slot] * own + plans.sets[plan, host] * theirs
            options[group, number, PEAK], options[group, number, SQUARES] = peak, squares
            options[group, number, LONGEST], options[group, number, CONVOY] = own + theirs, (own + theirs) * (host >= 0)
            options[group, number, OWN_CARS], options[group, number, HOST_CARS] = own, theirs
    return options, counts


@compiled
def _crowding(link_km: Array, riders: Array, channel: int, either: int, share: float) -> tuple[float, float]:
    """The most riders an hour of a kind of train on any link, and the sum of km · riders²."""
    peak = squares = 0.0
    for link in range(len(link_km)):
        on_board = riders[channel, link] + share * riders[either, link]
        peak, squares = max(peak, on_board), squares + link_km[link] * on_board * on_board
    return peak, squares


@compiled
def _each_apart(rules: Rules, headway_s: float, options: Array, counts: Array, aim: int) -> tuple[Array, int]:
    """As ``_search``, with each group taking its own cheapest cars. Where that does not settle it, -1 steps."""
    picked, steps, fleet = np.zeros(len(counts), np.int64), 0, 0.0
    if aim != CHEAPEST or not rules.per_train or rules.min_load > 0:
        return picked, -1
    for group in range(len(counts)):
        least = np.inf
        for number in range(counts[group]):
            if options[group, number, VEHICLE_KM] < least - TOLERANCE:
                steps += 1
                peak, longest = options[group, number, PEAK], options[group, number, LONGEST]
                if _excess(rules, headway_s, peak, longest, options[group, number, CONVOY], 0.0) == 0:
                    picked[group], least = number, options[group, number, VEHICLE_KM]
        if least == np.inf:
            return np.zeros(0, np.int64), steps
        fleet += options[group, picked[group], FLEET]
    return picked, steps if np.ceil(fleet - TOLERANCE) <= rules.cars_available else -1


@compiled
def _add(plans: PlanArrays, plan: int, slot: int, option: Array, totals: Array, places: Array) -> None:
    """Add a group's option to a plan's ``totals``, and to the cars an hour on each segment."""
    for figure in range(TOTALS):
        totals[figure] = totals[figure] + option[figure] if figure < SUMS else max(totals[figure], option[figure])
    host = plans.host[plan, slot]
    own, theirs = plans.per_hour[plan, slot] * option[OWN_CARS], plans.per_hour[plan, host] * option[HOST_CARS]
    for segment in range(len(places)):
        places[segment] += own * plans.covers[plan, slot, segment] + theirs * plans.covers[plan, host, segment]


@compiled
def _pooled(rules: Rules, flow: Array, places: Array, more: Array) -> float:
    highest = 0.0
    for segment in range(len(flow)):
        cars = places[segment] + more[segment]
        if cars > 0:
            highest = max(highest, flow[segment] / cars)
    return highest / rules.capacity


@compiled
def _imbalance(product: float, passenger_km: float) -> float:
    squared = product / passenger_km**2 - 1 if passenger_km > 0 else 0.0
    return np.sqrt(squared) if squared > NOISE else 0.0


@compiled
def _excess(rules: Rules, headway_s: float, load: float, longest: float, convoy: float, fleet: float) -> float:
    """The violation of the constraints that longer trains or fuller ones can break, as ``Bound.excess`` has it."""
    tracking_s = rules.tracking_s[int(longest)]
    excess = max((tracking_s - headway_s) / max(tracking_s, 1.0) - TOLERANCE, 0.0)
    for share in (load / rules.max_load, convoy / rules.max_convoy_cars, fleet / rules.cars_available):
        excess += max(share - (1 + TOLERANCE), 0.0)
    return excess


@compiled
def _search(
    rules: Rules, plans: PlanArrays, plan: int, groups: Array, options: Array, counts: Array, aim: int
) -> tuple[Array, int]:
    """The best option of each group, or nothing if none fit; and the steps taken.

    It goes depth first, and at each level tries the most promising first.
    """
    size, flow, headway_s = len(groups), plans.flow[plan], plans.headway_s[plan]
    best, best_first, best_second = np.zeros(0, np.int64), np.inf, np.inf
    usable = np.zeros((size, options.shape[1]), np.bool_)
    # The least that the groups from each level on can add, and the fewest and most cars an hour that they can bring.
    least, fewest, most = np.zeros((size + 1, TOTALS)), np.zeros((size + 1, len(flow))), np.zeros((size + 1, len(flow)))
    for level in range(size - 1, -1, -1):
        low, high = np.full(HOST_CARS + 1, np.inf), np.zeros(HOST_CARS + 1)
        for number in range(counts[level]):
            option = options[level, number]
            alone = _excess(rules, headway_s, option[PEAK] * rules.per_train, option[LONGEST], option[CONVOY], 0.0)
            if aim == NEAREST or alone == 0:
                usable[level, number] = True
                for figure in range(HOST_CARS + 1):
                    low[figure], high[figure] = min(low[figure], option[figure]), max(high[figure], option[figure])
        if high[OWN_CARS] == 0:
            return best, 0
        _copy(least[level + 1], least[level])
        _copy(fewest[level + 1], fewest[level])
        _copy(most[level + 1], most[level])
        _add(plans, plan, groups[level], low, least[level], fewest[level])
        _add(plans, plan, groups[level], high, np.zeros(TOTALS), most[level])
    hulls, corners = _hulls(options, usable, size if aim == BALANCED else 0)

    totals, places = np.zeros((size + 1, TOTALS)), np.zeros((size + 1, len(flow)))
    first, second = np.full(usable.shape, np.inf), np.zeros(usable.shape)
    picked, level, is_new, steps = np.zeros(size, np.int64), 0, True, 0
    while level >= 0 and size > 0 and (steps < MOST_STEPS or (aim == NEAREST and not len(best))):
        own, own_places, rest = totals[level + 1], places[level + 1], least[level + 1]
        for number in range(counts[level] * is_new):
            first[level, number] = np.inf
            if not usable[level, number]:
                continue
            steps += 1
            _copy(totals[level], own)
            _copy(places[level], own_places)
            _add(plans, plan, groups[level], options[level, number], own, own_places)
            load = max(own[PEAK], rest[PEAK]) if rules.per_train else _pooled(rules, flow, own_places, most[level + 1])
            longest, convoy = max(own[LONGEST], rest[LONGEST]), max(own[CONVOY], rest[CONVOY])
            violation = _excess(rules, headway_s, load, longest, convoy, np.ceil(own[FLEET] + rest[FLEET] - TOLERANCE))
            if rules.min_load > 0:
                short = rules.min_load - _pooled(rules, plans.mean_flow[plan], own_places, fewest[level + 1])
                violation += max(short / max(rules.min_load, 1.0) - TOLERANCE, 0.0)
            if aim == NEAREST:
                first[level, number] = violation
            elif violation == 0 and aim == CHEAPEST:
                first[level, number] = own[VEHICLE_KM] + rest[VEHICLE_KM]
            elif violation == 0:
                product = np.inf
                for corner in hulls[level + 1, : corners[level + 1]]:
                    product = min(product, (own[CAR_KM] + corner[0]) * (own[SQUARES] + corner[1]))
                first[level, number] = _imbalance(product, plans.passenger_km[plan])
                second[level, number] = own[VEHICLE_KM] + rest[VEHICLE_KM]

        choice, bound, tie = -1, best_first, best_second
        for number in range(counts[level]):
            gain = bound - first[level, number]
            if first[level, number] < np.inf and (
                gain > TOLERANCE or (gain >= -TOLERANCE and second[level, number] < tie - TOLERANCE)
            ):
                choice, bound, tie = number, first[level, number], second[level, number]
        is_new = choice >= 0 and level + 1 < size
        if choice < 0:
            level -= 1
            continue
        picked[level], first[level, choice] = choice, np.inf
        if is_new:
            _copy(totals[level], own)
            _copy(places[level], own_places)
            _add(plans, plan, groups[level], options[level, choice], own, own_places)
            level += 1
        else:
            best, best_first, best_second = picked.copy(), bound, tie
    return best, steps


@compiled
def _hulls(options: Array, usable: Array, size: int) -> tuple[Array, Array]:
    """For the groups from each level on, the corners of the lower convex hull of (car-km, squares), and their count.

    Imbalance grows with the product of those two sums, and such a product is least at a corner. Each walk starts from
    the fewest car-km, and always takes the step that lowers the squares most steeply.
    """
    width = options.shape[1]
    hulls, corners = np.zeros((size + 1, size * width + 1, 2)), np.ones(size + 1, np.int64)
    for level in range(1, size):
        at = np.full(size, -1)
        for group in range(level, size):
            for number in range(width):
                if usable[group, number] and (
                    at[group] < 0 or options[group, number, CAR_KM] < options[group, at[group], CAR_KM]
                ):
                    at[group] = number
        while True:
            moved, to, steepest = -1, -1, 0.0
            for group in range(level, size):
                here = options[group, at[group]]
                hulls[level, corners[level] - 1, 0] += here[CAR_KM]
                hulls[level, corners[level] - 1, 1] += here[SQUARES]
                for number in range(width):
                    fall = here[SQUARES] - options[group, number, SQUARES]
                    if usable[group, number] and fall > 0:
                        slope = fall / max(options[group, number, CAR_KM] - here[CAR_KM], TOLERANCE)
                        if slope > steepest:
                            moved, to, steepest = group, number, slope
            if moved < 0:
                break
            at[moved] = to
            corners[level] += 1
    return hulls, corners


@compiled
def _copy(source: Array, target: Array) -> None:
    # Numba takes seconds to compile an assignment to a slice.
    for place in range(len(source)):
        target[place] = source[place]

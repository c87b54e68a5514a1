"""One period of a plan as a timetable that repeats."""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from dataclasses import replace

from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import DAY_S, guarded_ceil
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.scheduling.movement import OTHERS, as_trips, movements_of, with_all_routes
from vcplan_pymoo.scheduling.operators_rules import moves_trains, with_given_trips
from vcplan_pymoo.scheduling.pattern import INSTANT_S, Pattern
from vcplan_pymoo.scheduling.separating import separated
from vcplan_pymoo.scheduling.splicing import cut_stations, gaps_of
from vcplan_pymoo.timetable.repeating import completed, convoy_starts_s
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.timetable import Timetable


def period_timetable(plan: Evaluation, period: int, pattern: Pattern, start_s: float) -> Timetable:
    """It repeats after as many of the pattern's rounds as cover the period."""
    scenario = plan.scenario
    hours = Scope.of_period(scenario, period, start_s, 0.0)
    rounds = max(int(guarded_ceil((hours.end_s - hours.start_s) / pattern.round_s)), 1)
    scope = hours._replace(repeat_s=rounds * pattern.round_s)
    # Trips that set out before midnight belong to the service day before, whose clock runs on past 24:00.
    dwell_s = scenario.network.dwell_s.max()
    lead_s = 0.0 if plan._is_route_plan else _lead_rounds(pattern) * pattern.round_s + dwell_s
    while scope.start_s < lead_s or (trips := _listed(pattern, scope))[0].start_s < dwell_s:
        scope = scope._replace(clock=scope.clock.later(DAY_S))
    if moves_trains(scenario):
        trips = _under_the_rules(plan, pattern, scope, rounds)
    strategies = [pattern.choices.strategy] * len(scenario.periods)
    trips, routes = with_all_routes(scenario, trips, pattern.route_names)
    return Timetable(scenario, trips, scope, strategies, routes)


def _under_the_rules(plan: Evaluation, pattern: Pattern, scope: Scope, rounds: int) -> list[Trip]:
    """One cycle, fitted to the operator's rules. Its units are left to the circulation."""
    assert scope.period is not None
    scenario = plan.scenario
    spans = [route._span for route in pattern.routes]
    one_round = movements_of(pattern, scope.period)
    movements = [
        movement.later(scope.start_s + number * pattern.round_s).within(scope.start_s, scope.repeat_s)
        for number in range(rounds)
        for movement in one_round
    ]
    is_cut = cut_stations(scenario.network, pattern.routes)
    gaps = {scope.period: gaps_of(scenario.network, is_cut, one_round, pattern.round_s)}
    movements = separated(scenario, with_given_trips(scenario, scope, movements, spans), gaps, scope.repeat_s, is_cut)
    ours = [each.within(scope.start_s, scope.repeat_s) for each in movements if each.held != OTHERS]
    return as_trips(ours, pattern.route_names, spans, pattern.codes)


def _listed(pattern: Pattern, scope: Scope) -> list[Trip]:
    """Those under way in the period, with their train sets. It takes in a whole cycle, and shows every set."""
    standing_s = 2 * (pattern.longest_gap_s + pattern.network.dwell_s.max()) + pattern.turning_s.max()
    until_s = max(scope.end_s, scope.start_s + standing_s, scope.start_s + scope.repeat_s)
    trips = _with_sets(pattern, _surrounding(pattern, scope, until_s))
    under_way = [
        trip
        for trip, convoy_s in zip(trips, convoy_starts_s(trips), strict=True)
        if trip.departure_s[-1] > scope.start_s and convoy_s < until_s - INSTANT_S
    ]
    return completed(under_way, trips)


def _lead_rounds(pattern: Pattern) -> int:
    return math.ceil(pattern.longest_run_s / pattern.round_s) + 3


def _surrounding(pattern: Pattern, scope: Scope, until_s: float) -> list[Trip]:
    """The trips of the period and well to either side of it, in order of time. Round 0 begins with the period."""
    lead = _lead_rounds(pattern)
    round_s = pattern.round_s
    end = math.ceil((until_s - scope.start_s) / round_s) + lead
    # A guest may set out in the round before its host's, so a few more rounds are made than are kept.
    early = math.ceil(-min(0.0, *(run.start_s for run in pattern.runs)) / round_s)
    names = pattern.route_names
    partners = {
        run: other for each in movements_of(pattern, 0) for run in each.runs for other in each.runs if other is not run
    }
    trips = []
    for number in range(-2 * lead, end + early):
        serial = number + 2 * lead
        for run in pattern.runs:
            start_s = scope.start_s + number * round_s + run.start_s
            # Cut by time, not by round: streams that began at different times would leave a spare set at one end.
            if not scope.start_s - lead * round_s <= start_s < scope.start_s + end * round_s:
                continue
            trip = replace(run, start_s=start_s).trip(
                run.serial.name(serial), pattern.routes[run.route]._span, names[run.route]
            )
            if run.convoy:
                trip = trip.changed(convoy=run.convoy.name(serial), coupled_to=partners[run].serial.name(serial))
            trips.append(trip.changed(period=scope.period))
    return sorted(trips, key=lambda trip: trip.start_s)


def _with_sets(pattern: Pattern, trips: list[Trip]) -> list[Trip]:
    """The set that has waited longest goes first, which needs the fewest.

    A set keeps to its route, as in the model, even where several routes turn at one station.
    """
    routes = {name: route for route, name in enumerate(pattern.route_names)}
    waiting: dict[tuple[str, int], list[tuple[float, str]]] = defaultdict(list)
    counts: Counter[str] = Counter()
    found = []
    for trip in trips:
        queue = waiting[trip.route, trip.stations[0]]
        if queue and queue[0][0] <= trip.arrival_s[0] + INSTANT_S:
            name = heapq.heappop(queue)[1]
        else:
            counts[trip.route] += 1
            name = pattern.set_name(routes[trip.route], counts[trip.route])
        end = trip.stations[-1]
        heapq.heappush(waiting[trip.route, end], (trip.departure_s[-1] + pattern.turning_s[end], name))
        found.append(trip.changed(units=(name,)))
    return found

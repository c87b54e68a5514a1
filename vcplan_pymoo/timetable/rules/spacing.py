"""The rules for trains that follow one another over a section: not too close, not too far apart, and in order."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import SLACK_S
from vcplan_pymoo.timetable.arrays import NONE, TripArrays
from vcplan_pymoo.timetable.rules.at_calls import at_calls, names_at
from vcplan_pymoo.timetable.rules.violation import Violation
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.service_hours import nights_s
from vcplan_pymoo.timetable.track_limits import headways_behind_s, longest_gap_s


class Followers(NamedTuple):
    """Each two departures in a row over one link, as legs. A convoy is one departure, with one ``makeup_ahead``."""

    ahead: Array
    behind: Array
    makeup_ahead: Array
    leaving_s: Array
    arriving_s: Array

    @staticmethod
    def of(trips: TripArrays) -> Followers:
        legs = trips.by_link
        makeup = trips.makeup[trips.trip]
        is_paired = np.diff(trips.link[legs]) == 0
        if len(trips.couplings.leg):
            makeup = np.column_stack([np.bincount(trips.leader, counts) for counts in makeup.T])
            legs = legs[trips.leader[legs] == legs]
            # Partners that do not keep together break the rule of convoys, and no other.
            is_paired = (np.diff(trips.link[legs]) == 0) & (trips.beside[legs[:-1]] != legs[1:])
        ahead = legs[:-1][is_paired]
        behind = legs[1:][is_paired]
        leaving_s = trips.departure_s[behind] - trips.departure_s[ahead]
        return Followers(
            ahead, behind, makeup[ahead], leaving_s, trips.arrival_s[behind + 1] - trips.arrival_s[ahead + 1]
        )


def keeps_headways(scenario: Scenario, trips: TripArrays, followers: Followers) -> Iterator[Violation]:
    """On leaving for a section; and on reaching its end, should the train ahead have run slower."""
    ahead, behind, makeup, leaving_s, arriving_s = followers
    needed_s = headways_behind_s(scenario, makeup)
    is_close = leaving_s < needed_s - SLACK_S
    closes_in = ~is_close & (arriving_s < needed_s - SLACK_S) & (arriving_s >= -SLACK_S)
    for wrong, calls, gap_s in ((is_close, behind, leaving_s), (closes_in, behind + 1, arriving_s)):
        places = np.flatnonzero(wrong)
        short_s = needed_s[places] - gap_s[places]
        yield from at_calls(
            trips, "headway", "too_close", calls[places], short_s, needed_s[places], names_at(trips, ahead[places])
        )


def passes_no_train(scenario: Scenario, trips: TripArrays, followers: Followers) -> Iterator[Violation]:
    """Between two stations; or at one from which both go the same way, unless the slower stands at a passing place."""
    ahead, behind, _, leaving_s, arriving_s = followers
    lead_s = np.zeros(len(trips.station))
    passed = np.zeros(len(trips.station), np.int64)
    lead_s[behind] = np.where(leaving_s > SLACK_S, -arriving_s, 0.0)
    passed[behind] = ahead
    for leg, other, own_s in _passes_at_stations(trips):
        if own_s > lead_s[leg]:
            lead_s[leg] = own_s
            passed[leg] = other
    legs = behind[lead_s[behind] > SLACK_S]
    return at_calls(trips, "running", "overtakes", legs + 1, lead_s[legs], None, names_at(trips, passed[legs]))


def _passes_at_stations(trips: TripArrays) -> Iterator[tuple[int, int, float]]:
    """The leg of each train that leaves its next station before one that was ahead of it; that one's; and the lead."""
    legs = trips.by_link[trips.link[trips.by_link + 1] != NONE]
    moves = trips.link[legs] * len(trips.network.ends) + trips.link[legs + 1]
    order = np.argsort(moves, kind="stable")
    legs = legs[order]
    moves = moves[order]
    going_on_s = trips.departure_s[legs + 1]
    # Where any train passes another, two in a row are out of order.
    for move in np.unique(moves[1:][(np.diff(going_on_s) < -SLACK_S) & (np.diff(moves) == 0)]).tolist():
        own = legs[moves == move]
        is_in_the_way = ~(trips.network.passing[trips.station[own + 1]] & trips.stops[own + 1])
        blocks_until_s = np.where(is_in_the_way, trips.departure_s[own + 1], -np.inf)
        leaving_s = trips.departure_s[own]
        count_ahead = leaving_s.searchsorted(leaving_s - SLACK_S)
        lead_s = np.append(-np.inf, np.maximum.accumulate(blocks_until_s))[count_ahead] - trips.departure_s[own + 1]
        for place in np.flatnonzero(lead_s > SLACK_S).tolist():
            other = own[blocks_until_s[: count_ahead[place]].argmax()]
            if trips.beside[own[place]] != other:
                yield trips.leader[own[place]], other, lead_s[place]


def gap_closing_legs(scenario: Scenario, trips: TripArrays) -> Array:
    """Link by link and in order, those of the trains that count against gaps."""
    counts = trips.in_service if scenario.has_route_plans else trips.is_whole_line
    return trips.by_link if counts.all() else trips.by_link[counts[trips.trip[trips.by_link]]]


def leaves_no_gap(scenario: Scenario, trips: TripArrays, scope: Scope) -> Iterator[Violation]:
    """On each section, from its first train to its last. Only a train that stops before it closes a gap.

    A night, or a break between periods, is no gap. Nor has a station any in a direction in which it is not served.
    """
    legs = gap_closing_legs(scenario, trips)
    has_trains = np.bincount(trips.link[legs], minlength=len(scenario.network.ends)) > 0
    if not trips.stops.all():
        legs = legs[scenario.network.stops_before[trips.link[legs]]]
        is_first = np.diff(trips.link[legs], prepend=-1) != 0
        # A day's first and last trains bound its hours, stopping or not. Trips that repeat have no first or last.
        is_a_bound = (is_first | np.roll(is_first, -1)) & (not scope.repeat_s)
        legs = legs[trips.stops[legs] | is_a_bound]
    links = trips.link[legs]
    times_s = trips.departure_s[legs]
    most_s = longest_gap_s(scenario)
    places = np.flatnonzero((np.diff(times_s) > most_s + SLACK_S) & (np.diff(links) == 0))
    over_s = _longest_in_service_s(scenario, scope, times_s[places], times_s[places + 1]) - most_s
    is_over = over_s > SLACK_S
    places = places[is_over]
    yield from at_calls(
        trips, "gap", "too_long", legs[places + 1], over_s[is_over], most_s, names_at(trips, legs[places])
    )
    ends = scenario.network.ends + 1
    hours_s = scope.end_s - scope.start_s
    is_unserved = (np.bincount(links, minlength=len(ends)) == 0) & scenario.network.stops_before
    for (here, there), is_passed in zip(ends[is_unserved].tolist(), has_trains[is_unserved], strict=True):
        rule = "no_stops" if is_passed else "no_trains"
        yield Violation("gap", rule, hours_s, most_s, station=here, other=str(there))


def _longest_in_service_s(scenario: Scenario, scope: Scope, from_s: Array, until_s: Array) -> Array:
    """Of each gap, the longer of its parts before and after the breaks in the service that it spans."""
    between = np.column_stack([scope.clock.end_s[:-1], scope.clock.start_s[1:]])
    breaks = np.vstack([between[between[:, 0] < between[:, 1]], nights_s(scenario)])
    spans = (breaks[:, 0] < until_s[:, None]) & (from_s[:, None] < breaks[:, 1])
    closes_s = np.where(spans, breaks[:, 0], np.inf).min(axis=1, initial=np.inf)
    opens_s = np.where(spans, breaks[:, 1], -np.inf).max(axis=1, initial=-np.inf)
    # The last train before a night must be off the line by then, and the first after it has yet to come.
    trip_s = float(scenario.network.ride_s.max())
    around_s = np.maximum(closes_s - from_s, until_s - opens_s) - trip_s
    return np.where(spans.any(axis=1), around_s, until_s - from_s)

"""The rules for each trip on its own: its times, its ends and its length."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import SLACK_S
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.rules.at_calls import at_calls
from vcplan_pymoo.timetable.rules.violation import Violation


def ends_where_trains_can_turn(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    """A depot will do too, also in the middle of a line. A lap need not turn."""
    ends = np.column_stack([trips.first, trips.last])[~trips.is_lap].ravel()
    return at_calls(trips, "running", "cannot_turn", ends[~scenario.network.may_end[trips.station[ends]]], 1.0)


def keeps_to_one_way_track(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    network = scenario.network
    if network.stops_before.all():
        return
    is_wrong = np.zeros(len(trips.station), bool)
    link = trips.link[trips.legs]
    is_wrong[trips.legs] = ~network.is_open[link] | (trips.stops[trips.legs] & ~network.stops_before[link])
    is_wrong[trips.legs + 1] |= trips.stops[trips.legs + 1] & ~network.stops_after[link]
    yield from at_calls(trips, "running", "one_way", np.flatnonzero(is_wrong), 1.0)


def dwells_long_enough(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    """The scenario's times were taken from a feed's own trips, so those are not held to them."""
    needed_s = trips.least_dwell_s
    short_s = needed_s - (trips.departure_s - trips.arrival_s)
    calls = np.flatnonzero(short_s > SLACK_S)
    calls = calls[~trips.has_todays_times[trips.trip[calls]]]
    return at_calls(trips, "running", "brief_dwell", calls, short_s[calls], needed_s[calls])


def runs_no_faster_than_it_can(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    """From each stop to the next."""
    needed_s = trips.least_run_s[trips.legs]
    short_s = needed_s - (trips.arrival_s[trips.legs + 1] - trips.departure_s[trips.legs])
    legs = trips.legs
    reached = legs + 1
    if not trips.stops.all():
        firsts = np.flatnonzero(trips.stops[legs] | np.isin(legs, trips.first))
        needed_s = np.add.reduceat(needed_s, firsts)
        short_s = np.add.reduceat(short_s, firsts)
        reached = legs[firsts] + np.diff(firsts, append=len(legs))
        legs = legs[firsts]
    wrong = np.flatnonzero((short_s > SLACK_S) & ~trips.has_todays_times[trips.trip[legs]])
    next_stations = map(str, (trips.station[reached[wrong]] + 1).tolist())
    return at_calls(trips, "running", "too_fast", legs[wrong], short_s[wrong], needed_s[wrong], next_stations)


def has_allowed_lengths(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    """The amount is in cars, to the nearest allowed length. An empty run may take any units."""
    off_by = np.abs(trips.cars[:, None] - scenario.fleet.lengths).min(axis=1)
    wrong = np.flatnonzero(trips.in_service & (off_by > 0))
    return at_calls(
        trips, "length", "not_allowed", trips.first[wrong], off_by[wrong], None, map(str, trips.cars[wrong])
    )


def changes_length_seldom(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    """It names the first change too many on each line and in each direction."""
    most = scenario.limits.max_length_changes
    if most is None:
        return
    whole = np.flatnonzero(trips.is_whole_line)
    whole = whole[np.argsort(trips.start_s[whole], kind="stable")]
    streams = 2 * trips.line[whole] + trips.direction[whole]
    for stream in np.unique(streams).tolist():
        own = whole[streams == stream]
        changing = own[1:][np.diff(trips.cars[own]) != 0]
        yield from at_calls(
            trips, "length", "changes", trips.first[changing[most : most + 1]], len(changing) - most, most
        )

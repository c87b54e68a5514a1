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
    """A depot will do too, also in the middle of a line."""
    may_end = ~np.isnan(scenario.network.turnback_s)
    may_end[scenario.network.depots] = True
    ends = np.column_stack([trips.first, trips.last]).ravel()
    return at_calls(trips, "running", "cannot_turn", ends[~may_end[trips.station[ends]]], 1.0)


def dwells_long_enough(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    """The scenario's times were taken from a feed's own trips, so those are not held to them."""
    needed_s = scenario.network.dwell_s[trips.station] * trips.stops
    short_s = needed_s - (trips.departure_s - trips.arrival_s)
    calls = np.flatnonzero(short_s > SLACK_S)
    calls = calls[~trips.has_todays_times[trips.trip[calls]]]
    return at_calls(trips, "running", "brief_dwell", calls, short_s[calls], needed_s[calls])


def runs_no_faster_than_it_can(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    run_s = scenario.network.run_s
    needed_s = np.concatenate([run_s, run_s, [-np.inf]])[trips.link[:-1]]
    short_s = needed_s - (trips.arrival_s[1:] - trips.departure_s[:-1])
    legs = np.flatnonzero(short_s > SLACK_S)
    legs = legs[~trips.has_todays_times[trips.trip[legs]]]
    next_stations = map(str, (trips.station[legs + 1] + 1).tolist())
    return at_calls(trips, "running", "too_fast", legs, short_s[legs], needed_s[legs], next_stations)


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

"""Which rules hold for what. A new rule is a function in this package, and an entry here."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.measures import Measures
from vcplan_pymoo.timetable.rules import convoys, hours, running, spacing, stock, totals, units
from vcplan_pymoo.timetable.rules.violation import Violation
from vcplan_pymoo.timetable.scope import Scope

OF_EACH_TRIP = (
    running.ends_where_trains_can_turn,
    running.keeps_to_one_way_track,
    running.dwells_long_enough,
    running.runs_no_faster_than_it_can,
    running.has_allowed_lengths,
    running.changes_length_seldom,
    convoys.convoys_keep_together,
    convoys.convoys_are_allowed,
    convoys.convoys_are_short_enough,
    convoys.convoys_are_pairs,
    convoys.convoys_form_where_they_can,
    stock.names_its_stock,
    stock.keeps_to_its_lines,
    stock.fits_the_platforms,
    stock.couples_only_what_may,
)
OF_THE_CLOCK = (
    hours.has_its_first_and_last_trains,
    hours.rests_at_night,
    hours.is_home_by_night,
    hours.leaves_at_round_times,
    hours.has_the_fixed_trips,
)
OF_FOLLOWERS = (spacing.keeps_headways, spacing.passes_no_train)
OF_UNITS = (
    units.units_keep_their_length,
    units.units_keep_their_kind,
    units.units_have_time_to_turn,
    units.units_couple_where_they_can,
    units.units_have_a_track,
)
OF_TOTALS = (totals.fits_the_fleet, totals.keeps_the_caps, totals.leaves_few_behind, totals.strands_nobody)


def trip_violations(scenario: Scenario, trips: TripArrays, scope: Scope) -> Iterator[Violation]:
    """Of trips that repeat, give one cycle."""
    for rule in OF_EACH_TRIP:
        yield from rule(scenario, trips)
    for clock_rule in OF_THE_CLOCK:
        yield from clock_rule(scenario, trips, scope)


def spacing_violations(scenario: Scenario, trips: TripArrays, scope: Scope) -> Iterator[Violation]:
    yield from follower_violations(scenario, trips)
    yield from spacing.leaves_no_gap(scenario, trips, scope)


def follower_violations(scenario: Scenario, trips: TripArrays) -> Iterator[Violation]:
    followers = spacing.Followers.of(trips)
    for rule in OF_FOLLOWERS:
        yield from rule(scenario, trips, followers)


def conflicts_with_others(scenario: Scenario, trips: TripArrays, others: TripArrays) -> Iterator[Violation]:
    """Between one of our trains and one of another operator's. Ours is the one at fault, ahead or behind."""
    if not len(others):
        return
    theirs = {f"\0{name}": name for name in others.names}
    for found in follower_violations(scenario, trips.followed_by(others, list(theirs))):
        if found.trip in theirs and found.other not in theirs:
            yield found._replace(rule=f"{found.rule}_ahead", trip=found.other, other=theirs[found.trip])
        elif found.other in theirs and found.trip not in theirs:
            yield found._replace(other=theirs[found.other])


def unit_violations(scenario: Scenario, trips: Sequence[Trip], is_day: bool) -> Iterator[Violation]:
    """For trips that name their units."""
    arrays = TripArrays.of(scenario, trips)
    for rule in (*OF_UNITS, units.units_use_the_depots if is_day else units.turns_within_the_hour):
        yield from rule(scenario, trips, arrays)


def total_violations(scenario: Scenario, measures: Measures) -> Iterator[Violation]:
    for rule in OF_TOTALS:
        yield from rule(scenario, measures)

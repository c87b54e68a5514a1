"""The trips over which delays are followed, which of them count, and how their units pass from one to the next."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.timetable.delays.steady_units import every_stand, in_order, worked_copies
from vcplan_pymoo.timetable.fleet.units import Stand
from vcplan_pymoo.timetable.passengers.arrivals import Arrivals, steady_arrivals
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.track_limits import longest_gap_s

# Where trips repeat, a delay that happens once is followed for this long after the period.
FOLLOWED_S = 3 * SECONDS_PER_HOUR
# And they run on for this long after the last passenger's ride could have ended, to clear the platforms.
RUNNING_ON_S = 2 * SECONDS_PER_HOUR


class Followed(NamedTuple):
    """Trips with their units, empty runs too, and the passengers who come to them.

    Attributes:
        stands: Every time that a unit passes from one trip to another.
        is_counted: By trip, whether it is in the figures.
        scale: What the counts of trips and passengers are multiplied by, to give the period's.
        until_s: Where trips repeat, the time beyond which nothing is counted.
    """

    trips: list[Trip]
    stands: list[Stand]
    is_counted: Array
    arrivals: Arrivals
    scale: float = 1.0
    until_s: float = math.inf


def as_listed(
    scope: Scope, worked: Sequence[Trip], running: Sequence[Trip], arrivals: Arrivals, happens_once: bool
) -> Followed:
    """A day, or a period of a longer table. Round the clock, ``running`` has trips of the days before and after."""
    own = {trip.name for trip in worked}
    trips = in_order([*worked, *(trip for trip in running if trip.name not in own)])
    is_counted = np.array([trip.in_service and (happens_once or trip.name in own) for trip in trips], bool)
    if not (scope.is_day or happens_once):
        is_counted &= scope.holds(np.array([trip.halfway_s for trip in trips]))
    return Followed(trips, every_stand(trips), is_counted, arrivals)


def unrolled(
    scenario: Scenario, scope: Scope, worked: Sequence[Trip], arrivals: Arrivals, happens_once: bool
) -> Followed:
    """A period that repeats. Its trains set out on time a round trip before it, and so are not fresh as it begins."""
    ride_s = float(scenario.network.ride_s.max())
    lead_s = 2 * ride_s + longest_gap_s(scenario)
    from_s = scope.start_s
    rounds = max(round((scope.end_s - from_s) / scope.repeat_s), 1)
    scale = scope.scale(scenario) / rounds
    if happens_once:
        # Passengers come a ride ahead of the first trip that can be named, as their platforms open in a wave.
        from_s -= scope.repeat_s * math.ceil((from_s - worked[0].start_s + ride_s) / scope.repeat_s)
        rounds = math.ceil((max(scope.end_s, worked[-1].start_s) + FOLLOWED_S - from_s) / scope.repeat_s)
        scale = 1.0
    until_s = from_s + rounds * scope.repeat_s
    trips, stands = worked_copies(scenario, scope, worked, from_s - lead_s, until_s + lead_s + RUNNING_ON_S)
    starts_s = np.array([trip.start_s for trip in trips]) + SLACK_S
    is_counted = np.array([trip.in_service for trip in trips], bool) & (from_s <= starts_s) & (starts_s < until_s)
    opens_s = arrivals.bend_s[..., 0] + from_s - scope.start_s
    coming = steady_arrivals(scope.periods(scenario)[0], opens_s, until_s - from_s)
    return Followed(trips, stands, is_counted, coming, scale, until_s)

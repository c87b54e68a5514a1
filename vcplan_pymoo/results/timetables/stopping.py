"""A timetable's stopping patterns in tables and words, and who gains and loses by them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vcplan_pymoo.model.demand import with_trips
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.trip import SLACK_S, lost_times_s, usual_trip
from vcplan_pymoo.timetable.route_names import pattern_names
from vcplan_pymoo.timetable.timetable import Timetable

Record = dict[str, Any]

GROUPS = (
    "between stations at which every train stops",
    "between such a station and one that is passed",
    "between two stations that are passed",
)


def pattern_records(timetable: Timetable) -> list[Record]:
    """For each pattern in use: its ``trips``, the ``skips`` by name, and the most that it ``saves_min`` on a trip."""
    network = timetable.scenario.network
    found = []
    for skips, name in pattern_names(timetable.scenario, timetable.cycle).items():
        own = [trip for trip in timetable.cycle if trip.in_service and trip.pattern(network) == skips]
        usual_s = [
            [usual_trip(network, trip.span, trip.stations, passed).end_s for passed in ((), skips)] for trip in own
        ]
        saved_s = max(stopping_s - passing_s for stopping_s, passing_s in usual_s)
        stations = [network.stations[station] for station in skips]
        found.append({"name": name, "trips": len(own), "saves_min": round(saved_s / 60, 2), "skips": stations})
    return found


def pattern_sentences(timetable: Timetable, records: Sequence[Record]) -> list[str]:
    sentences = [
        f"{each['trips']:,} trip(s) run as {each['name']}, which {'loses' if each['saves_min'] < 0 else 'saves'} "
        f"{abs(each['saves_min']):.1f} min by passing {'; '.join(each['skips'])}."
        for each in records
    ]
    if not sentences:
        return []
    network = timetable.scenario.network
    held_s = np.array([lost_times_s(network, trip)[0][1:-1].sum() for trip in timetable.cycle])
    if (held := held_s > SLACK_S).any() and not timetable.is_today:
        sentences.append(f"{held.sum():,} trip(s) are held on their way, for up to {held_s.max() / 60:.1f} min.")
    return sentences


def gains_by_group(timetable: Timetable, other: Timetable) -> list[Record]:
    """How much longer a journey takes in one timetable than in another, if all find room.

    The groups differ in whether neither end of their journey, one or both are passed by some train of the first.
    """
    scenario = timetable.scenario
    passed = {station for skips in pattern_names(scenario, timetable.cycle) for station in skips}
    is_passed = np.isin(np.arange(len(scenario.stations)), list(passed))
    ends = 1 * is_passed[:, None] + is_passed
    return [
        {"travelling": name} | longer_journeys(timetable, other, ends == count) for count, name in enumerate(GROUPS)
    ]


def longer_journeys(timetable: Timetable, other: Timetable, pairs: Array) -> Record:
    """For the passengers of these origins and destinations, on the mean date."""
    scenario = timetable.scenario
    theirs = scenario._with_periods(tuple(with_trips(period, period.trips * pairs) for period in scenario.periods))
    own, others = (replace(each, scenario=theirs).flow(math.inf) for each in (timetable, other))
    passengers = float(own.passengers[0])
    longer_min = float(own.excess_min[0] - others.excess_min[0])
    return {"passengers": passengers, "longer_min": longer_min / passengers if passengers else 0.0}


def group_sentences(groups: Sequence[Record]) -> list[str]:
    return [
        f"The {each['passengers']:,.0f} passengers {each['travelling']} "
        f"{'lose' if each['longer_min'] > 0 else 'gain'} {abs(each['longer_min']):.2f} min each, on average."
        for each in groups
        if each["passengers"] >= 0.5
    ]

"""A timetable's trips by route and stopping pattern, with the names and colours that its plots share."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from vcplan_pymoo.drawing import style
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.timetable.route_names import pattern_names
from vcplan_pymoo.timetable.timetable import Timetable

# Each has a colour to itself.
MOST_LANES = len(style.ROUTE_COLOURS)
OTHERS_COLOUR = "#a8a8a8"


class AnyTimetable(Protocol):
    """What ``build_timetable`` returns, ``evaluate`` for a timetable, or ``solve`` for trips."""

    @property
    def _trial(self) -> Trial: ...


class Lane(NamedTuple):
    """The ``trips`` in service of one route that pass the same stations by choice, its ``skips``."""

    name: str
    colour: str
    skips: tuple[int, ...]
    trips: list[Trip]

    @property
    def is_rare(self) -> bool:
        return self.colour == OTHERS_COLOUR


def has_lanes(timetable: Timetable) -> bool:
    """Whether it has expresses or a scenario that is planned trip by trip, so that its routes need drawing."""
    network = timetable.scenario.network
    has_expresses = any(trip.in_service and trip.pattern(network) for trip in timetable.trips)
    return timetable.scenario.is_planned_by_trips or has_expresses


def lanes_of(timetable: Timetable, trips: Sequence[Trip]) -> list[Lane]:
    """Those of some of its trips, in the order of its routes. Colours go to the commonest of the whole timetable."""
    patterns = pattern_names(timetable.scenario, timetable.trips)
    counts = {key: len(own) for key, own in _grouped(timetable, timetable.cycle).items()}
    commonest = {key for key, _ in Counter(counts).most_common(MOST_LANES)}
    colours = dict(zip((key for key in counts if key in commonest), style.ROUTE_COLOURS, strict=False))
    patterns_of_route = Counter(route for route, _ in counts)
    lanes = []
    for (route, skips), own in _grouped(timetable, trips).items():
        name = f"{route}, {patterns[skips]}" if skips and patterns_of_route[route] > 1 else route
        lanes.append(Lane(name, colours.get((route, skips), OTHERS_COLOUR), skips, own))
    return lanes


def others_label(lanes: Sequence[Lane]) -> str:
    count = sum(lane.is_rare for lane in lanes)
    return f"{count} rarer route{'s' * (count != 1)}"


def _grouped(timetable: Timetable, trips: Sequence[Trip]) -> dict[tuple[str, tuple[int, ...]], list[Trip]]:
    rank = {name: place for place, name in enumerate(timetable.routes)}
    groups = defaultdict(list)
    for trip in (each for each in trips if each.in_service):
        groups[trip.route, trip.pattern(timetable.scenario.network)].append(trip)
    return {key: groups[key] for key in sorted(groups, key=lambda key: (rank.get(key[0], len(rank)), key))}

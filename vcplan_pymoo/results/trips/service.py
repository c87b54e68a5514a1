"""A timetable's trips summed up in headways and lengths, by line, direction and hour."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.line import DIRECTIONS
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.timetable.route_names import pattern_names
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.timetable import Timetable

Record = dict[str, Any]
# More pairs of ends than this in one hour are counted, and not listed.
MOST_ENDS = 3


class HourOfService(NamedTuple):
    """The trips that run one way along a line with these ``stations``, and pass ``counted_at`` within about an hour.

    The headways are by trip: among all trains, and among those that run the whole line.
    """

    line: int
    direction: int
    stations: Array
    counted_at: int
    from_s: float
    until_s: float
    trips: list[Trip]
    headway_min: Array
    whole_line_min: Array

    @property
    def short_turns(self) -> list[Trip]:
        return [trip for trip in self.trips if len(trip.stations) < len(self.stations)]


def hours_of_service(timetable: Timetable) -> Iterator[HourOfService]:
    """One for each line, direction and hour in which a train runs."""
    network = timetable.scenario.network
    serving = [trip for trip in timetable.cycle if trip.in_service]
    for line, direction in product(range(len(network.paths)), (0, 1)):
        own = [trip for trip in serving if (trip.span.line, trip.direction(network)) == (line, direction)]
        if own:
            yield from _by_hour(timetable, line, direction, own)


def service_records(timetable: Timetable) -> list[Record]:
    return [_record(timetable, hour) for hour in hours_of_service(timetable)]


def span_text(from_s: float, until_s: float) -> str:
    return f"{clock_text(from_s % DAY_S)}-{clock_text((until_s - 1) % DAY_S + 1)}"


def service_rows(records: Sequence[Record], has_lines: bool) -> list[list[str]]:
    """With a header. The first two columns are text, and a column that would be empty is left out."""
    headings = ["Towards", "Hours", "Trains", "Every (min)", "Whole line (min)", "Trains × cars", "Short turns"]
    rows = [[*headings, "Patterns", "Convoys"]]
    has_short_turns = any(record["short_turns"] for record in records)
    last_way = ""
    for record in records:
        way = f"{record['towards']} (line {record['line']})" if has_lines else record["towards"]
        rows.append(
            [
                "" if way == last_way else way,
                record["hours"],
                str(record["trains"]),
                range_text(record["least_headway_min"], record["most_headway_min"]),
                range_text(record["least_whole_line_min"], record["most_whole_line_min"]) if has_short_turns else "",
                record["lengths"],
                f"{record['short_turns']} ({record['short_turn_ends']})" if record["short_turns"] else "",
                record.get("patterns", ""),
                str(record["convoys"] or ""),
            ]
        )
        last_way = way
    filled = [any(column[1:]) for column in zip(*rows, strict=True)]
    return [[cell for cell, is_filled in zip(row, filled, strict=True) if is_filled] for row in rows]


def counting_sentence(records: Sequence[Record]) -> str:
    places = dict.fromkeys(f"{record['counted_at']} towards {record['towards']}" for record in records)
    sentence = f"Trains and headways are counted where most trains run: leaving {'; '.join(places)}."
    if any(record["convoys"] for record in records):
        sentence += " A convoy is two trains, and one departure."
    if any(record["short_turns"] for record in records):
        sentence += " Short turns are given by the numbers of their first and last stations."
    return sentence


def _by_hour(timetable: Timetable, line: int, direction: int, trips: list[Trip]) -> Iterator[HourOfService]:
    scope = timetable.scope
    path = timetable.scenario.network.paths[line]
    stations = path[::-1] if direction else path
    here = _counting_station(timetable, stations, trips)
    passes = np.array([here in trip.stations[:-1] for trip in trips])
    # One that does not pass there is counted when it sets out.
    times_s = np.array([trip.departure_s[(trip.stations[:-1] == here).argmax()] for trip in trips])
    if scope.is_steady:
        times_s = scope.start_s + (times_s - scope.start_s) % scope.repeat_s
    is_whole = np.array([len(trip.stations) == len(stations) for trip in trips])
    headway_min = _headways_min(scope, times_s, passes)
    whole_line_min = _headways_min(scope, times_s, is_whole)
    for from_s, until_s in pairwise(_hour_edges_s(scope, times_s).tolist()):
        is_within = (from_s <= times_s) & (times_s < until_s)
        own = [trips[index] for index in np.flatnonzero(is_within)]
        if own:
            headways = headway_min[is_within], whole_line_min[is_within]
            yield HourOfService(line, direction, stations, here, from_s, until_s, own, *headways)


def _record(timetable: Timetable, hour: HourOfService) -> Record:
    names = timetable.scenario.stations
    towards = names[hour.stations[-1]]
    if hour.stations[0] == hour.stations[-1]:
        towards += f" by {names[hour.stations[1]]}"
    lengths = sorted(Counter(trip.cars for trip in hour.trips).items(), reverse=True)
    return {
        "line": timetable.scenario.network.lines[hour.line].name,
        "direction": DIRECTIONS[hour.direction],
        "towards": towards,
        "hours": span_text(hour.from_s, hour.until_s),
        "trains": len(hour.trips),
        **_least_and_most("headway_min", hour.headway_min),
        **_least_and_most("whole_line_min", hour.whole_line_min),
        "lengths": ", ".join(f"{count} × {cars}" for cars, count in lengths),
        "short_turns": len(hour.short_turns),
        "short_turn_ends": _ends_text(hour.short_turns),
        **_expresses(timetable, hour.trips),
        "convoys": len({trip.convoy for trip in hour.trips if trip.convoy}),
        "counted_at": names[hour.counted_at],
    }


def _expresses(timetable: Timetable, trips: list[Trip]) -> Record:
    """Only for a scenario that has patterns."""
    scenario = timetable.scenario
    if not scenario._has_patterns:
        return {}
    names = pattern_names(scenario, timetable.cycle)
    counts = Counter(trip.pattern(scenario.network) for trip in trips)
    return {"patterns": ", ".join(f"{counts[skips]} × {name}" for skips, name in names.items() if skips in counts)}


def _counting_station(timetable: Timetable, stations: Array, trips: list[Trip]) -> int:
    """That from which most of the trips leave; and of several such, that from which most passengers do."""
    scenario = timetable.scenario
    leaving = np.bincount(np.concatenate([trip.stations[:-1] for trip in trips]), minlength=len(scenario.stations))
    by_link = np.tensordot(scenario.hours, scenario.section_flows, 1).ravel()
    riders = by_link[scenario.network.links_along(stations)]
    passed = np.bincount([station for trip in trips for station in trip.skipped], minlength=len(leaving))
    return int(stations[np.lexsort([riders, (leaving - passed)[stations[:-1]]])[-1]])


def _headways_min(scope: Scope, times_s: Array, is_counted: Array) -> Array:
    """By trip, the time since the counted one before. It is NaN for a day's first, and for a convoy's second."""
    found = np.full(len(times_s), np.nan)
    order = np.flatnonzero(is_counted)[np.argsort(times_s[is_counted])]
    if len(order):
        before_s = times_s[order[-1]] - scope.repeat_s if scope.is_steady else np.nan
        gaps_s = np.diff(times_s[order], prepend=before_s)
        found[order] = np.where(gaps_s > SLACK_S, gaps_s / 60, np.nan)
    return found


def _hour_edges_s(scope: Scope, times_s: Array) -> Array:
    """A day goes by the clock. One period is cut into equal parts of about an hour."""
    if scope.is_day:
        hours = times_s // SECONDS_PER_HOUR
        return SECONDS_PER_HOUR * np.arange(hours.min(), hours.max() + 2)
    length_s = scope.repeat_s or scope.end_s - scope.start_s
    return scope.start_s + np.linspace(0, length_s, max(round(length_s / SECONDS_PER_HOUR), 1) + 1)


def _least_and_most(name: str, values: Array) -> Record:
    known = values[~np.isnan(values)].round(2).tolist()
    return {f"least_{name}": min(known, default=None), f"most_{name}": max(known, default=None)}


def _ends_text(trips: Sequence[Trip]) -> str:
    counts = Counter(f"{trip.stations[0] + 1} to {trip.stations[-1] + 1}" for trip in trips)
    ends = [text for text, _ in counts.most_common()]
    if len(ends) > MOST_ENDS:
        return f"{', '.join(ends[: MOST_ENDS - 1])} and {len(ends) - MOST_ENDS + 1} more"
    return ", ".join(ends)


def range_text(least: float | None, most: float | None) -> str:
    if least is None or most is None:
        return ""
    return " to ".join(dict.fromkeys(f"{round(each, 1):g}" for each in (least, most)))

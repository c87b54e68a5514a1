"""What to run, in a few rows."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.track.route import convoys
from vcplan_pymoo.results import route_wording, wording
from vcplan_pymoo.results.trips.service import HourOfService, hours_of_service, range_text, span_text
from vcplan_pymoo.timetable.timetable import Timetable


def convoy_sentences(plan: Evaluation) -> list[str]:
    if len(plan.periods) == 1 and plan._is_route_plan:
        return route_wording.convoy_sentences(plan.routes, plan.scenario.stations)
    if not plan._is_route_plan:
        return wording.plan_sentences(plan)[2:]
    coupled = sum(bool(convoys(period.routes)) for period in plan.periods)
    return [f"Convoys run in {coupled} of the {len(plan.periods)} periods."] if coupled else []


def timetable_rows(timetable: Timetable, by_span: bool = True) -> list[list[str]]:
    """With a header. A line has a row for each span of hours with one usual train length, or else a single row.

    Both directions count together. A column that would be empty is left out.
    """
    lines = timetable.scenario.network.lines
    by_line: dict[int, dict[float, list[HourOfService]]] = defaultdict(lambda: defaultdict(list))
    for hour in sorted(hours_of_service(timetable), key=lambda hour: (hour.line, hour.from_s)):
        by_line[hour.line][hour.from_s].append(hour)
    rows = [["Hours", "Line", "Trips", "Cars", "A train every", "Short turns", "Convoys"]]
    for line, hours in by_line.items():
        for _, span in groupby(hours.values(), key=_usual_cars if by_span else bool):
            own = [hour for both_ways in span for hour in both_ways]
            rows.append(_row(lines[line].name if lines[1:] else "", own))
    is_filled = [any(column[1:]) for column in zip(*rows, strict=True)]
    return [[cell for cell, keep in zip(row, is_filled, strict=True) if keep] for row in rows]


def _usual_cars(hours: Iterable[HourOfService]) -> int:
    return Counter(trip.cars for hour in hours for trip in hour.trips).most_common(1)[0][0]


def _row(line: str, hours: Sequence[HourOfService]) -> list[str]:
    trips = [trip for hour in hours for trip in hour.trips]
    lengths = sorted({trip.cars for trip in trips})
    cars = str(_usual_cars(hours))
    if len(lengths) > 1:
        cars = f"{lengths[0]} {'to' if lengths[2:] else 'or'} {lengths[-1]}, mostly {cars}"
    means_min = [float(np.nanmean(hour.headway_min)) for hour in hours if not np.isnan(hour.headway_min).all()]
    every = range_text(min(means_min, default=None), max(means_min, default=None))
    short_turns = sum(len(hour.short_turns) for hour in hours)
    coupled = len({trip.convoy for trip in trips if trip.convoy})
    span = span_text(hours[0].from_s, hours[-1].until_s)
    return [span, line, f"{len(trips):,}", cars, every and f"{every} min", str(short_turns or ""), str(coupled or "")]

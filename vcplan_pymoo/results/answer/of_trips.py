"""The answer for a timetable that was given or searched."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from vcplan_pymoo.model.evaluation import baseline_of
from vcplan_pymoo.results import advice, wording
from vcplan_pymoo.results.answer.record import ADVICE, Answer
from vcplan_pymoo.results.answer.timetabled import comparison_of, standing_of
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.results.trips.service import HourOfService, hours_of_service, range_text, span_text
from vcplan_pymoo.timetable.timetable import Timetable


def answer_of_timetable(scored: ScoredTimetable) -> Answer:
    trial = scored._trial
    baseline = scored._baseline[0]
    is_searched = bool(scored._check())
    title = ADVICE if is_searched else trial.title
    return Answer(
        title=title,
        subject="the advised timetable" if is_searched else "your timetable",
        comparison=comparison_of(trial, baseline, title),
        verdict=standing_of(trial),
        service_rows=timetable_rows(trial.timetable),
        text_columns=2 if scored.scenario.network.lines[1:] else 1,
        service_sentences=scored._used_patterns(),
        baseline_sentence=wording.baseline_sentence(baseline_of(scored.scenario)) if baseline else "",
        check=scored._check(),
    )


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
    cars = advice.lengths_text(trip.cars for trip in trips)
    if not cars.isdigit():
        cars += f", mostly {_usual_cars(hours)}"
    means_min = [float(np.nanmean(hour.headway_min)) for hour in hours if not np.isnan(hour.headway_min).all()]
    every = range_text(min(means_min, default=None), max(means_min, default=None))
    short_turns = sum(len(hour.short_turns) for hour in hours)
    coupled = len({trip.convoy for trip in trips if trip.convoy})
    span = span_text(hours[0].from_s, hours[-1].until_s)
    return [span, line, f"{len(trips):,}", cars, every and f"{every} min", str(short_turns or ""), str(coupled or "")]

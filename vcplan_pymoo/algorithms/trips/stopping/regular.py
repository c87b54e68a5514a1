"""A day that runs the same trains in every hour, at lengths that follow the demand.

Skip-stop needs more trains than one pattern does, and pays for them only if it runs all day. No small move leads there,
so the day's mean hour is searched as a period, and then repeated.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from vcplan_pymoo.algorithms.trips.stopping.copies import COURSE, as_one_copy, repeated
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.settings import Caps
from vcplan_pymoo.problems.trip_genes import CARS, DEPARTURE, DIRECTION, FROM, LINE, PARTNER, TO, TripGenome, only_rows

# On each route. The last passengers may need more trains, where each stops at only some stations.
EXTRA_TRIPS = (2, 3, 4, 6)


def mean_hour(day: TripGenome) -> TripGenome:
    """Without what binds only the day as a whole."""
    scenario = day.scenario
    trips = np.sum([period.trips for period in scenario.periods], axis=0) / scenario.hours.sum()
    of_a_day = dict.fromkeys(["first_train", "last_train", "night", "max_length_changes"])
    limits = scenario.limits.model_copy(update=of_a_day)
    periods = (Period("", 1.0, trips),)
    return TripGenome(
        scenario._with_periods(periods, is_day=False, limits=limits, caps=Caps(), _today=None, _other_trips=())
    )


def weights_of_an_hour(day: TripGenome, weights: Array) -> Array:
    """What adds up over the day counts once for each of its hours."""
    scenario = day.scenario
    adds_up = [scenario._figures[name].periods == "sum" for name in scenario.objectives]
    return weights * np.where(adds_up, scenario.hours.sum(), 1.0)


def as_an_hour(day: TripGenome, hour: TripGenome, rows: Array) -> Array:
    """Each route as often as in the day's mean hour."""
    return as_one_copy(rows, day.scenario.hours.sum(), hour.scope.repeat_s)


def whole_days(day: TripGenome, hour: Array, like: Array) -> Iterator[Array]:
    """Copies of an hour's rows, which begin and end about when those ``like`` them do.

    Every route runs for equally long, so that as many trains come back as set out.
    """
    earliest_s, latest_s = day.departures_s
    copies = math.ceil((latest_s - earliest_s) / SECONDS_PER_HOUR)
    rows = repeated(hour, copies, SECONDS_PER_HOUR)
    rows[:, DEPARTURE] += (earliest_s - hour[:, DEPARTURE].min()) // SECONDS_PER_HOUR * SECONDS_PER_HOUR
    routes = np.unique(rows[:, COURSE], axis=0, return_inverse=True)[1].ravel()
    times_s = day.as_if_whole_s(rows)
    streams = [np.flatnonzero(routes == route) for route in range(routes.max() + 1)]
    spans_s = np.array([_span_s(day, like, rows[stream[0]]) for stream in streams])
    share = np.diff(spans_s).max() / (copies * SECONDS_PER_HOUR)
    middle_first = [
        stream[np.argsort(np.abs(times_s[stream] - middle_s))]
        for stream, middle_s in zip(streams, spans_s.mean(axis=1), strict=True)
    ]
    for extra in EXTRA_TRIPS:
        kept = [stream[: int(share * len(stream)) + extra] for stream in middle_first]
        yield only_rows(rows, np.sort(np.concatenate(kept)))


def _span_s(day: TripGenome, rows: Array, row: Array) -> tuple[float, float]:
    """From the first to the last of the rows that take this one's course, or else of all."""
    is_alike = (rows[:, COURSE] == row[COURSE]).all(axis=1)
    times_s = day.as_if_whole_s(rows[is_alike] if is_alike.any() else rows)
    return times_s.min(), times_s.max()


def with_lengths_for(day: TripGenome, rows: Array, riders: Array) -> Array:
    """The shortest that hold so many ``riders``. The fullest are lengthened until as many cars come back as set out."""
    needed = riders[: len(rows)] / day.scenario.limits.max_load
    chosen = day.formations.holding(needed)
    courses = defaultdict(list)
    for row in np.argsort(-needed, kind="stable").tolist():
        courses[tuple(rows[row, [LINE, FROM, TO, DIRECTION]])].append(row)
    for (line, first, last, direction), own in courses.items():
        back = courses.get((line, last, first, 1 - direction), []) if first != last else []
        pairs = min(len(own), len(back))
        chosen[own[:pairs]] = np.maximum(chosen[own[:pairs]], chosen[back[:pairs]])
    fitted = rows.copy()
    fitted[:, CARS] = np.where(rows[:, PARTNER] == 0, np.take(day.formations.codes, chosen), rows[:, CARS])
    return fitted

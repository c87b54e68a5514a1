"""What a figure's function is given: many plans at once, in the same form for both kinds of plan."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.catalogue import BUILT_IN, Definition
from vcplan_pymoo.model.loads import Trains
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario, remembered
from vcplan_pymoo.validation import suggestion

# A figure is worked out for so many plans at a time that their riders are about this many numbers.
NUMBERS_PER_BATCH = 200_000
# Past so many dates a batch shrinks, as a figure may ask for the riders of them all.
DATES_PER_BATCH = 10
WITHOUT_ROWS = ("scenario", "by_date", "run_min", "section_km")


class RouteColumns(NamedTuple):
    """Axes: plan, route. ``PlanBatch`` says what each is."""

    per_hour: Array
    cars: Array
    sets: Array
    km: Array
    loop_km: Array
    cycle_hours: Array
    first: Array
    last: Array
    in_convoy: Array


class PlanBatch:
    """Many plans, with a row for each plan in each period. All but `scenario` and `by_date` are NumPy arrays.

    Each figure is an attribute too, such as `waiting_min` or `peak_load`, with its value for each row. Routes and kinds
    of train come in no fixed order or number, and one that does not run has zeros. Direction 0 is the order of the
    station table. With several dates, riders are their mean.

    Attributes:
        scenario: The scenario, with its settings.
        period: By row, the index of the period, from 0.
        hours: By row, the period's length.
        per_hour: By row and route, the trains an hour each way.
        cars: By row and route, the cars in a train.
        sets: By row and route, the train sets.
        km: By row and route, the length one way.
        loop_km: By row and route, the length of a round trip with its tail tracks, as `vehicle_km` counts it.
        cycle_hours: By row and route, the time of a round trip.
        first: By row and route, the first station, numbered from 1.
        last: By row and route, the last station.
        in_convoy: By row and route, whether it is coupled to another.
        riders: By row, kind of train, direction and section, the passengers an hour.
        trains: With the same axes, the trains an hour.
        places: With the same axes, the places an hour: trains × cars × `car_capacity`.
        load: With the same axes, riders / places.
        run_min: By section, the run time in minutes.
        section_km: By section, the length.
        by_date: Each figure, and each array that has rows, as it is on each date alone. The date is an axis directly
            after the row, so `by_date.peak_load` is by row and date. A scenario without dates has one.
    """

    def __init__(self, scores: Any, rows: Array) -> None:
        self._scores, self._rows = scores, rows
        self.scenario: Scenario = scores.scenario
        self.period: Array = scores.period_of(rows)
        self.hours: Array = self.scenario.hours[self.period]
        self.run_min: Array = self.scenario.network.run_s / 60
        self.section_km: Array = self.scenario.network.km.copy()

    def __len__(self) -> int:
        return len(self._rows)

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in RouteColumns._fields:
            return getattr(self._routes, name) * (self._routes.per_hour > 0)
        if name in self.scenario._figures:
            return self._scores.period_figure(name).take(self._rows)
        known = [*self.scenario._figures, *RouteColumns._fields, *(own for own in dir(self) if own[0] != "_")]
        raise AttributeError(f"A batch of plans has no {name!r}. {suggestion(name, known)}")

    @property
    def by_date(self) -> ByDate:
        return ByDate(self._on_each_date or [self])

    @property
    def riders(self) -> Array:
        return self._trains.riders.copy()

    @property
    def trains(self) -> Array:
        return (self._trains.per_hour[..., None] * self._trains.runs)[:, :, None].repeat(2, axis=2)

    @property
    def places(self) -> Array:
        return self._trains.places(self.scenario.fleet.car_capacity).repeat(2, axis=2)

    @property
    def load(self) -> Array:
        places = self._trains.places(self.scenario.fleet.car_capacity)
        return self._trains.riders / np.where(places > 0, places, np.inf)

    @cached_property
    def _on_each_date(self) -> list[PlanBatch]:
        return [type(self)(scores, self._rows) for scores in self._scores.on_each_date]

    @cached_property
    def _routes(self) -> RouteColumns:
        return self._scores.routes(self._rows)

    @cached_property
    def _trains(self) -> Trains:
        return self._scores.trains(self._rows)


class ByDate:
    """The arrays of a batch on each date, with the date as their second axis."""

    def __init__(self, batches: list[PlanBatch]) -> None:
        self._batches = batches

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in WITHOUT_ROWS:
            raise AttributeError(f"by_date has no {name!r}, as that has no rows. Take it from the batch itself.")
        return np.stack([getattr(batch, name) for batch in self._batches], axis=1)


def measured(figure: Definition, scores: Any, rows: Array) -> Array:
    """The figure's value for each of these rows of ``scores``."""
    numbers_each = 2 * scores.kinds * len(scores.scenario.network.km)
    step = 1 + NUMBERS_PER_BATCH // (numbers_each * (1 + len(scores.scenario.dates) // DATES_PER_BATCH))
    batches = (PlanBatch(scores, rows[start : start + step]) for start in range(0, len(rows), step))
    values = np.concatenate([np.zeros(0), *(measured_on(figure, batch) for batch in batches)])
    if figure.name not in (sound := _independent(scores.scenario)) and len(values) and np.ptp(values):
        ends = [values.argmin(), values.argmax()]
        if not np.allclose(
            [measured_on(figure, PlanBatch(scores, rows[[end]]))[0] for end in ends], values[ends], 1e-6
        ):
            raise InputError(
                f"{_place(figure)} gives a plan another value alone than among others. Let each row depend on that row "
                "alone: take no highest or mean over rows, and draw no random numbers."
            )
        sound.add(figure.name)
    return values


@remembered
def _independent(scenario: Scenario) -> set[str]:
    """The figures whose rows need no test of whether they depend on each other, or have passed it."""
    return set(BUILT_IN)


def _place(figure: Definition) -> str:
    code = getattr(figure.measure, "__code__", None)
    return f"The figure {figure.name}" + (f" ({code.co_filename}, line {code.co_firstlineno})" if code else "")


def measured_on(figure: Definition, batch: PlanBatch) -> Array:
    assert figure.measure is not None
    place = _place(figure)
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(figure.measure(batch), float)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{place} failed with {type(error).__name__}: {error}") from error
    if values.shape != (len(batch),):
        raise InputError(
            f"{place} gave an array of shape {values.shape} for {len(batch)} rows. Return one number a row, as by "
            ".sum(axis=1) over routes, or .sum(axis=(1, 2, 3)) over kinds, directions and sections."
        )
    if (wrong := ~(np.isfinite(values) & (values > -1e-9))).any():
        # A search also tries plans that leave a section without trains, and those are infeasible anyway.
        if (faulty := wrong & (batch.trains.sum(axis=1) > 0).all(axis=(1, 2))).any():
            raise InputError(
                f"{place} gave {values[faulty][0]:g}. Return finite numbers of at least 0: a route that does not run "
                "has zeros, so guard any division; and for something to maximise, return its shortfall from the most."
            )
        values = np.where(wrong, 0.0, values)
    return np.maximum(values, 0.0)

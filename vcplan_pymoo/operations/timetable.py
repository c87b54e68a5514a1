"""A plan's timetable, for one period or a day. Both classes are views of the one ``timetable.Timetable``."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from vcplan_pymoo.model.evaluation import Evaluation, require_plan
from vcplan_pymoo.model.figures import PeriodEvaluation
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results.timetables import frames, trial_wording
from vcplan_pymoo.results.timetables.trial import Trial


@dataclass(frozen=True, eq=False)
class _OfAPlan:
    plan: Evaluation
    _trial: Trial

    @property
    def scenario(self) -> Scenario:
        """The plan's scenario."""
        return self.plan.scenario

    @property
    def start_s(self) -> float:
        """When the period or the day's first period begins, in seconds after midnight. Trains set out before that."""
        return self._trial.timetable.scope.start_s

    @property
    def end_s(self) -> float:
        """When the last period ends, after the same midnight. One longer than a day is timetabled for a day."""
        return self._trial.timetable.scope.end_s

    @property
    def train_sets(self) -> int:
        """The trains that work the trips, whatever their lengths. They can be more than the model counts."""
        return self._trial.timetable.circulation.train_sets

    @property
    def cars_in_service(self) -> int:
        """The cars of all their units."""
        return self._trial.timetable.circulation.cars

    @property
    def explanation(self) -> list[str]:
        """What was assumed of the depots, why a period needs more sets than the plan, and any slowed trains."""
        return trial_wording.explanation(self._trial)

    def to_frame(self) -> pd.DataFrame:
        """The timetable, as `timetable.csv` has it.

        Returns:
            A row for each call of a trip at a station, with the columns `trip`, `train_set`, `route`, `direction`
                (outbound is towards the last station of the route's line) and `cars`; `station` (its number from 1),
                `station_name` and `km` (along that line); `arrival` and `departure` (HH:MM:SS); `arrival_s` and
                `departure_s` (seconds after midnight); `convoy` (its name while two units run as one); `event`
                (`join` or `part`); and the `scope` of the timetable. In a day, `train_set` names the units of the
                train, as in `U01+U07`; `period` is the one whose frequency and length the trip has; and `in_service`
                is false for an empty run.
        """
        return frames.calls_frame(self._trial.timetable)


class Timetable(_OfAPlan):
    """One period in steady state: every trip that is under way in it, and so also those that set out before it.

    Attributes:
        plan: The plan that it runs.
    """

    @property
    def period(self) -> int:
        """The index of its period, from 0."""
        return self._trial.timetable.scope.period or 0

    @property
    def service(self) -> PeriodEvaluation:
        """The plan's figures in this period, as the model gives them."""
        return self.plan.periods[self.period]

    @property
    def offset_s(self) -> float:
        """How long after an outbound full-length train an inbound one sets out, in seconds. In a route plan, this is
        for the first route.
        """
        return self._trial.offset_s or 0.0

    def trips(self) -> pd.DataFrame:
        """Each train set's work, as `train_sets.csv` has it.

        Returns:
            A row for each trip, set by set, with the columns `trip`, `train_set`, `route`, `direction` and `cars`;
                `from_station` and `to_station` (numbers from 1); `departure` and `arrival` (HH:MM:SS); `stand_s`
                (seconds until the set's next trip, its turn-back included); `starts_in_period`; and the other
                columns of the trip table.
        """
        return frames.train_sets_frame(self._trial.timetable)


class DayTimetable(_OfAPlan):
    """Every trip of a day, from the first train out of a depot to the last one back.

    Attributes:
        plan: The plan that it runs.
    """

    @property
    def unit_cars(self) -> int:
        """The cars in one unit: the greatest common divisor of the lengths in use."""
        return self._trial.timetable.circulation.unit_cars

    @property
    def vehicle_km(self) -> float:
        """The distance that all cars run, in km, with `empty_km`."""
        return self._trial.timetable.measures.figure("vehicle_km")

    @property
    def empty_km(self) -> float:
        """The distance that cars run empty, in km."""
        return self._trial.timetable.measures.empty_km

    def trips(self) -> pd.DataFrame:
        """Every trip and empty run, as `trips.csv` has them.

        Returns:
            A row for each, in order of departure, with the columns `trip`, `train_set`, `route`, `direction`, `cars`,
                `period` and `in_service`; `from_station` and `to_station` (numbers from 1); `departure` and `arrival`
                (HH:MM:SS); and the other columns of the trip table.
        """
        return frames.trips_frame(self._trial.timetable)

    def units(self) -> pd.DataFrame:
        """Each unit's work, as `units.csv` has it.

        Returns:
            A row for each `unit` and trip, unit by unit, with the columns of `trips` up to `arrival`, and `stand_s`:
                the seconds until the unit's next trip, its turn-back included. It is 0 where a train runs straight on.
        """
        return frames.units_frame(self._trial.timetable)


def build_timetable(
    plan: Evaluation, period: str | int | None = None, start: str | None = None
) -> Timetable | DayTimetable:
    """Turn one period of a plan, or the whole day, into trips, with a time at every station.

    Args:
        plan: A plan from `solve`, `evaluate` or a front.
        period: A day's period, by name or by index from 0. By default it is the one with the highest flow.
            `"all"` gives one timetable for the day, from the depots and back.
        start: When the period or the day begins, such as `"07:30"`. By default it is the scenario's `start`, else the
            time in the period's name, else the end of the period before, else 08:00.

    Returns:
        For the paper's plan, the timetable that needs the fewest train sets. For a route plan, the one with the least
            waiting that a search finds. For `"all"`, a `DayTimetable`.

    Raises:
        InputError: There is no such period, `start` is not a time, or the periods are not those of one day.
    """
    require_plan(plan)
    trial = Trial.of(plan, period, start)
    # So that a day whose trains cannot reach a depot is refused here.
    _ = trial.timetable.circulation
    return DayTimetable(plan, trial) if trial.timetable.scope.is_day else Timetable(plan, trial)

"""A timetable put to the test, with the plan that it came from, if there is one."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from vcplan_pymoo.model.clock.day import day_clock, start_given
from vcplan_pymoo.model.evaluation import Evaluation, period_index
from vcplan_pymoo.model.figures import Figures
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario, has_real_trips
from vcplan_pymoo.progress import stage
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.timetables.passenger_check import PassengerCheck, passenger_check
from vcplan_pymoo.results.timetables.violation_wording import faults_of, record_of
from vcplan_pymoo.scheduling.baseline import even_baseline, real_timetable
from vcplan_pymoo.scheduling.day import day_timetable
from vcplan_pymoo.scheduling.operators_rules import moves_trains
from vcplan_pymoo.scheduling.pattern import Pattern
from vcplan_pymoo.scheduling.patterns import pattern_of
from vcplan_pymoo.scheduling.period import period_timetable
from vcplan_pymoo.timetable.measures import OF_LATE_TRAINS, OF_PASSENGERS
from vcplan_pymoo.timetable.passengers.offers import QUICKEST, STRATEGY
from vcplan_pymoo.timetable.pricing import Prices
from vcplan_pymoo.timetable.rules.violation import OF_SERVICE, Violation
from vcplan_pymoo.timetable.scope import Scope, usual_start_s
from vcplan_pymoo.timetable.timetable import Timetable

WHOLE_DAY = "all"
# How a timetable stands: it keeps every limit; it can be run, but gives a poorer service than was asked for; or not.
FEASIBLE, CAN_BE_RUN, CANNOT_BE_RUN = range(3)


def is_whole_day(scenario: Scenario, period: str | int | None) -> bool:
    """A period that has the very name keeps it."""
    return period == WHOLE_DAY and all(each.name != WHOLE_DAY for each in scenario.periods)


def whole_of(plan: Evaluation) -> str | None:
    """The ``period`` that timetables all of a plan."""
    return WHOLE_DAY if len(plan.periods) > 1 else None


def with_same_trips(timetable: Timetable, **changes: Any) -> Timetable:
    """A copy for other passengers or weights. It keeps the circulation, which is slow to find and needs neither."""
    copy = replace(timetable, **changes)
    if "circulation" in vars(timetable):
        vars(copy)["circulation"] = timetable.circulation
    return copy


def figure_names(scenario: Scenario) -> list[str]:
    """Those of ``Trial.figures``."""
    of_delay = () if scenario.delays.mean_s is None else OF_LATE_TRAINS
    return list(
        dict.fromkeys(["weighted", "stranding_cost", *OF_PASSENGERS, "empty_km", *of_delay, *scenario._figures])
    )


def trip_count(timetable: Timetable) -> int:
    """Those in service; of trips that repeat, those of one cycle."""
    return sum(trip.in_service for trip in timetable.cycle)


@dataclass(frozen=True, eq=False)
class Trial:
    """One period of a plan has its ``pattern``, and one without a plan its ``title``. Checks are made on first use."""

    timetable: Timetable
    plan: Evaluation | None = None
    pattern: Pattern | None = None
    title: str = "Your timetable"

    @staticmethod
    def of(plan: Evaluation, period: str | int | None = None, start: str | None = None, rule: str = STRATEGY) -> Trial:
        start_s = None if start is None else start_given(start)
        index = None if is_whole_day(plan.scenario, period) else period_index(plan, period)
        return Trial.for_hours(plan, index, start_s, rule)

    @staticmethod
    def for_hours(plan: Evaluation, period: int | None, start_s: float | None, rule: str = STRATEGY) -> Trial:
        """Without a ``period``, for the whole day."""
        pattern = None
        with stage("Making a timetable"):
            if period is None:
                timetable = day_timetable(plan, start_s)
            else:
                pattern = pattern_of(plan, period)
                start_s = usual_start_s(plan.scenario, period) if start_s is None else start_s
                timetable = period_timetable(plan, period, pattern, start_s)
        return Trial(timetable if rule == STRATEGY else with_same_trips(timetable, strategies=None), plan, pattern)

    @staticmethod
    def of_baseline(baseline: Evaluation, scope: Scope, rule: str = STRATEGY) -> Trial:
        """For the same hours. A feed's own trips where they were kept; any other is timetabled as a plan is."""
        scenario = baseline.scenario
        if not (has_real_trips(scenario) or scenario._has_plain_track):
            return Trial(even_baseline(baseline, scope), title="The baseline")
        if not has_real_trips(scenario):
            is_moved = scope.period is not None or scope.start_s != day_clock(scenario.periods).start_s[0]
            return Trial.for_hours(baseline, scope.period, scope.start_s if is_moved else None, rule)
        own = Scope.of_day(scenario)
        return Trial(real_timetable(baseline, own if scope.is_day else Scope(own.clock, 0), rule), baseline)

    @property
    def scenario(self) -> Scenario:
        return self.timetable.scenario

    @property
    def service(self) -> Figures | None:
        """The model's figures for the same hours."""
        period = self.timetable.scope.period
        return self.plan if self.plan is None or period is None else self.plan.periods[period]

    @property
    def has_the_papers_routes(self) -> bool:
        """Whether its trains are the full-length and short-turn ones of the paper's plan, and no others."""
        return bool(self.plan and not self.plan._is_route_plan and len(self.timetable.routes) <= len(self.plan.routes))

    @property
    def keeps_its_pattern(self) -> bool:
        return self.pattern is not None and not moves_trains(self.scenario)

    @property
    def offset_s(self) -> float | None:
        if self.pattern is None:
            return None
        first = [next(run.start_s for run in self.pattern.runs if run.direction == way) for way in (0, 1)]
        return first[1] - first[0]

    @property
    def violations(self) -> list[Violation]:
        return self.timetable.violations

    @property
    def standing(self) -> int:
        kinds = {each.kind for each in self.violations}
        return FEASIBLE if not kinds else CAN_BE_RUN if kinds <= set(OF_SERVICE) else CANNOT_BE_RUN

    @cached_property
    def faults(self) -> list[str]:
        return faults_of(self.scenario, self.violations, self.timetable.scope.is_day)

    @cached_property
    def limited(self) -> PassengerCheck:
        return passenger_check(self.timetable)

    @cached_property
    def unlimited(self) -> PassengerCheck:
        return passenger_check(self.timetable, math.inf)

    @cached_property
    def figures(self) -> dict[str, float]:
        """Each by name, with ``weighted`` and the ``stranding_cost`` that is part of it."""
        measures = self.timetable.measures
        costs = {"weighted": self.weighted(), "stranding_cost": Prices.of(self.scenario).stranding_cost(measures)}
        return costs | measures.every_figure()

    @property
    def objectives(self) -> Array:
        """What ``weighted`` weighs."""
        values = dict(self.figures)
        if self.timetable.boarding_rule == QUICKEST:
            values["waiting_min"] = self.timetable.measures.of_passengers("excess_min")
        return np.array([values[name] for name in self.scenario.objectives], float)

    def weighted(self, weights: Array | None = None) -> float:
        """The hourly model's rule for who boards goes with its measure of their time, which is waiting alone."""
        counts_excess = self.timetable.boarding_rule == QUICKEST
        return Prices.of(self.scenario, weights).weighted(self.timetable.measures, counts_excess)

    def verdict(self) -> dict[str, Any]:
        return {
            "feasible": not self.violations,
            "violations": [record_of(self.scenario, each) for each in self.violations],
        }

    def summary(self) -> dict[str, Any]:
        """The figures for a program, with those of each date."""
        return self.figures | {"boarding_rule": self.timetable.boarding_rule, "dates": records(self.limited.dates)}

"""A plan put to the test: its timetable, the checker's verdict and the passenger check, in words and figures."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.figures import Figures
from vcplan_pymoo.model.numerics import TOLERANCE
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.operations.checking import check_timetable
from vcplan_pymoo.operations.day.timetable import DayTimetable
from vcplan_pymoo.operations.passengers import PassengerCheck, check_passengers
from vcplan_pymoo.operations.timetable import WHOLE_DAY, Timetable, build_timetable
from vcplan_pymoo.progress import stage
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.tables.clock import clock_seconds_text

FAULTS_SHOWN = 5
# The figures that a timetable gives values of its own.
MEASURED = ("waiting_min", "vehicle_km", "train_sets", "cars_in_service")


def timetabled_cost(scenario: Scenario, model: Figures, *measured: float) -> float:
    """The weighted cost with these values of the ``MEASURED`` figures, and the model's of any others."""
    values = model.figures | dict(zip(MEASURED, measured, strict=True))
    parts = (scenario._figures[name].parts.items() for name in scenario.objectives)
    return float(
        weigh(np.array([sum(rate * values[part] for part, rate in own) for own in parts]), weights_of(scenario))
    )


class Timetabled(NamedTuple):
    """Waiting from the passenger check with full trains leaving people behind, and the rest from the circulation."""

    waiting_min: float
    vehicle_km: float
    train_sets: int
    weighted: float
    cars_in_service: int
    empty_km: float
    passengers: float
    left_behind: float
    still_waiting: float
    peak_load: float


@dataclass(frozen=True, eq=False)
class Trial:
    """``service`` has the model's figures for the same hours. Each check is made on first use."""

    timetable: Timetable | DayTimetable
    service: Figures

    @staticmethod
    def of(plan: Evaluation, period: str | int | None = None, start: str | None = None) -> Trial:
        with stage("Making a timetable"):
            timetable = build_timetable(plan, period, start)
        return Trial(timetable, timetable.service if isinstance(timetable, Timetable) else plan)

    @cached_property
    def faults(self) -> list[str]:
        with stage("Checking a timetable"):
            return check_timetable(self.timetable.scenario, self.timetable.to_frame())

    @cached_property
    def limited(self) -> PassengerCheck:
        return check_passengers(self.timetable)

    @cached_property
    def unlimited(self) -> PassengerCheck:
        return check_passengers(self.timetable, math.inf)

    @cached_property
    def figures(self) -> Timetabled:
        """One period in steady state has no empty runs, and so the model's vehicle-km."""
        timetable, check, vehicle_km, empty_km = self.timetable, self.limited, self.service.vehicle_km, 0.0
        if isinstance(timetable, DayTimetable) and self.service is timetable.plan:
            vehicle_km, empty_km = timetable.vehicle_km, timetable.empty_km
        objectives = check.waiting_min, vehicle_km, timetable.train_sets
        weighted = timetabled_cost(timetable.scenario, self.service, *objectives, timetable.cars_in_service)
        riders = check.passengers, check.left_behind, check.still_waiting, check.peak_load
        return Timetabled(*objectives, weighted, timetable.cars_in_service, empty_km, *riders)

    def timetable_sentences(self) -> list[str]:
        timetable, service, trips = self.timetable, self.service, self.timetable.trips()
        same = timetable.train_sets == service.train_sets
        sets = f"{timetable.train_sets} train sets, " + (
            "as the model counts" if same else f"against the model's {service.train_sets}"
        )
        if isinstance(timetable, DayTimetable):
            serving = trips[trips["in_service"]]
            empty = f"{len(trips) - len(serving)} empty runs of {timetable.empty_km:,.0f} vehicle-km in all"
            opening = [
                f"{len(serving)} trips run from {serving['departure'].min()[:5]} to {serving['arrival'].max()[:5]}, "
                f"with {empty if timetable.empty_km else 'no empty runs'}.",
                f"They need {timetable.cars_in_service} cars in units of {timetable.unit_cars}, and {sets}.",
            ]
            checked = "headways, turn-backs, tracks, depots or continuity"
        else:
            span = " to ".join(clock_seconds_text(time)[:5] for time in (timetable.start_s, timetable.end_s))
            period = f"Period {timetable.service.name}: " if timetable.scenario.is_day else ""
            offset = (
                "" if timetable.plan._is_route_plan else f", with inbound trains offset by {timetable.offset_s:.0f} s"
            )
            opening = [
                f"{period}{trips['starts_in_period'].sum()} trips set out from {span}; {len(trips)} are listed, "
                "with those under way at either end.",
                f"They need {sets}{offset}.",
            ]
            checked = "headways, turn-backs or continuity"
        verdict = f"found {len(self.faults)} fault(s)" if self.faults else f"found no fault in {checked}"
        return [*opening, *timetable.explanation, f"The checker {verdict}."]

    def passenger_rows(self) -> list[list[str]]:
        service, checks = self.service, (self.unlimited, self.limited)
        is_floor = self.timetable.plan._is_route_plan
        changes = [["Changes of train", *(f"{each.changes:,.0f}" for each in (service, *checks))]] * is_floor
        return [
            [
                "",
                "Model's floor" if is_floor else "Model",
                "Unlimited room",
                f"Boarding up to {self.limited.max_load:.0%}",
            ],
            ["Waiting (passenger-min)", *(f"{each.waiting_min:,.1f}" for each in (service, *checks))],
            *changes,
            ["Fullest train", *(f"{each.peak_load:.1%}" for each in (service, *checks))],
            ["Longest wait (min)", "", *(f"{each.longest_wait_min:.1f}" for each in checks)],
            ["Passengers", "", *(f"{each.passengers:,.0f}" for each in checks)],
            ["Carried", "", *(f"{each.carried:,.0f}" for each in checks)],
            ["Left behind at least once", "", *(f"{each.left_behind:,.0f}" for each in checks)],
        ]

    def waiting_sentences(self) -> list[str]:
        """For a route plan, waiting as timetabled beside the model's."""
        floor, waiting_min = self.service.waiting_min, self.unlimited.waiting_min
        if not (self.timetable.plan._is_route_plan and floor):
            return []
        share = waiting_min / floor - 1
        relation = "the same as" if abs(share) < 5e-4 else f"{abs(share):.1%} {'above' if share > 0 else 'below'}"
        sentences = [
            f"As timetabled, with unlimited room, passengers wait {waiting_min:,.0f} minutes: {relation} the model's "
            f"floor of {floor:,.0f}, which takes every passenger's trains to be evenly spaced."
        ]
        if share <= -5e-4 and self.unlimited.changes:
            sentences.append("It can be lower, as some connections happen to be shorter than half a headway.")
        return sentences

    def left_behind_rows(self) -> list[list[str]]:
        """With a header; empty where nobody is left behind."""
        stations = self.limited.stations
        rows = [
            [
                f"{row['station']} {row['station_name']}",
                row["direction"],
                f"{row['left_behind']:,.0f}",
                f"{row['passengers'] + row['changing']:,.0f}",
                f"{row['longest_wait_min']:.1f}",
            ]
            for row in records(stations[stations["left_behind"] >= 0.5])
        ]
        return [["Station", "Direction", "Left behind", "Of", "Longest wait (min)"], *rows] if rows else []

    def warnings(self) -> list[str]:
        found = [f"Timetable fault, {fault}." for fault in self.faults[:FAULTS_SHOWN]]
        if any(fault.endswith("track(s)") for fault in self.faults):
            found.append(
                "More trains must stand at a turn-back than it has tracks, and there is no free path to a depot. If it "
                "has more, give its turnback_tracks in the station table; or turn fewer trains there."
            )
        timetable = self.timetable
        cars, available = timetable.cars_in_service, timetable.scenario.fleet.cars_available
        if cars > available:
            found.append(f"The timetable needs {cars} cars, and only {available:.0f} are available.")
        if self.limited.left_behind >= 0.5 and self.service.peak_load <= self.limited.max_load * (1 + TOLERANCE):
            found.append(
                f"The model overloads no train, but this timetable leaves {self.limited.left_behind:,.0f} passengers "
                "behind at least once, as trains after a long gap, a connection or a change of period are fuller than "
                "the mean. A plan solved with a lower limits.max_load may leave fewer; give it with --plan to see."
            )
        if self.limited.still_waiting >= 0.5:
            found.append(
                f"{self.limited.still_waiting:,.0f} passengers are still waiting when the last train has left: "
                "the service is far too small."
            )
        return found

    def to_dict(self) -> dict[str, Any]:
        timetable = self.timetable
        if isinstance(timetable, DayTimetable):
            own: dict[str, Any] = {"period": WHOLE_DAY, "unit_cars": timetable.unit_cars}
        else:
            own = {"period": timetable.service.name or None}
        return own | {
            "trips": len(timetable.trips()),
            "train_sets": self.service.train_sets,
            "timetable_sets": timetable.train_sets,
            "waiting_min": self.service.waiting_min,
            "timetable_waiting_min": self.unlimited.waiting_min,
            "offset_s": getattr(timetable, "offset_s", None),
            "explanation": timetable.explanation,
            "faults": self.faults,
            "passengers": self.limited.to_dict()
            | {name: records(getattr(self.limited, name)) for name in ("stations", "dates")},
            "passengers_unlimited": self.unlimited.to_dict(),
        }

"""A plan put to the test: its timetable, the checker's verdict and the passenger check, in words and figures."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import TOLERANCE
from vcplan_pymoo.operations.checking import check_timetable
from vcplan_pymoo.operations.passengers import PassengerCheck, check_passengers
from vcplan_pymoo.operations.timetable import Timetable, build_timetable, clock_text
from vcplan_pymoo.results.frames import records

FAULTS_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Trial:
    timetable: Timetable
    faults: list[str]
    limited: PassengerCheck
    unlimited: PassengerCheck

    @staticmethod
    def of(plan: Evaluation, period: str | int | None = None, start: str | None = None) -> Trial:
        timetable = build_timetable(plan, period, start)
        faults = check_timetable(plan.scenario, timetable.to_frame())
        return Trial(timetable, faults, check_passengers(timetable), check_passengers(timetable, math.inf))

    def timetable_sentences(self) -> list[str]:
        timetable, service = self.timetable, self.timetable.service
        trips = timetable.trips()
        starting = trips["starts_in_period"].sum()
        span = " to ".join(clock_text(time)[:5] for time in (timetable.start_s, timetable.end_s))
        period = f"Period {service.name}: " if timetable.scenario.is_day else ""
        agreement = (
            "as the model counts"
            if timetable.train_sets == service.train_sets
            else f"against the model's {service.train_sets}"
        )
        offset = "" if timetable.plan._is_route_plan else f", with inbound trains offset by {timetable.offset_s:.0f} s"
        return [
            f"{period}{starting} trips set out from {span}; {len(trips)} are listed, "
            "with those under way at either end.",
            f"They need {timetable.train_sets} train sets, {agreement}{offset}.",
            *timetable.explanation,
            f"The checker found {len(self.faults)} fault(s)."
            if self.faults
            else "The checker found no fault in headways, turn-backs or continuity.",
        ]

    def passenger_rows(self) -> list[list[str]]:
        service, checks = self.timetable.service, (self.unlimited, self.limited)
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
        floor, waiting_min = self.timetable.service.waiting_min, self.unlimited.waiting_min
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
        timetable = self.timetable
        cars, available = timetable.cars_in_service, timetable.scenario.fleet.cars_available
        if cars > available:
            found.append(f"The timetable needs {cars} cars, and only {available:.0f} are available.")
        if self.limited.left_behind >= 0.5 and timetable.service.peak_load <= self.limited.max_load * (1 + TOLERANCE):
            found.append(
                f"The model overloads no train, but this timetable leaves {self.limited.left_behind:,.0f} passengers "
                "behind at least once, as trains after a long gap or a connection are fuller than the mean. "
                "To plan with a margin, lower limits.max_load."
            )
        if self.limited.still_waiting:
            found.append(
                f"{self.limited.still_waiting:,.0f} passengers are still waiting hours after the period: "
                "the service is far too small."
            )
        return found

    def to_dict(self) -> dict[str, Any]:
        timetable = self.timetable
        return {
            "period": timetable.service.name or None,
            "trips": len(timetable.trips()),
            "train_sets": timetable.service.train_sets,
            "timetable_sets": timetable.train_sets,
            "waiting_min": timetable.service.waiting_min,
            "timetable_waiting_min": self.unlimited.waiting_min,
            "offset_s": timetable.offset_s,
            "explanation": timetable.explanation,
            "faults": self.faults,
            "passengers": self.limited.to_dict() | {"stations": records(self.limited.stations)},
            "passengers_unlimited": self.unlimited.to_dict(),
        }

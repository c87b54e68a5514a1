"""A plan put to the test: its timetable, the checker's verdict and the passenger check, in words and figures."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from vcplan_pymoo.model.evaluation import Evaluation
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
    def of(plan: Evaluation, period: str | None = None, start: str | None = None) -> Trial:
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
        return [
            f"{period}{starting} trips set out from {span}; {len(trips)} are listed, "
            "with those under way at either end.",
            f"They need {timetable.train_sets} train sets, {agreement}, "
            f"with inbound trains offset by {timetable.offset_s:.0f} s.",
            *timetable.explanation,
            f"The checker found {len(self.faults)} fault(s)."
            if self.faults
            else "The checker found no fault in headways, turn-backs or continuity.",
        ]

    def passenger_rows(self) -> list[list[str]]:
        service, checks = self.timetable.service, (self.unlimited, self.limited)
        return [
            ["", "Model", "Unlimited room", f"Boarding up to {self.limited.max_load:.0%}"],
            ["Waiting (passenger-min)", *(f"{each.waiting_min:,.1f}" for each in (service, *checks))],
            ["Fullest train", *(f"{each.peak_load:.1%}" for each in (service, *checks))],
            ["Longest wait (min)", "", *(f"{each.longest_wait_min:.1f}" for each in checks)],
            ["Passengers", "", *(f"{each.passengers:,.0f}" for each in checks)],
            ["Carried", "", *(f"{each.carried:,.0f}" for each in checks)],
            ["Left behind at least once", "", *(f"{each.left_behind:,.0f}" for each in checks)],
        ]

    def left_behind_rows(self) -> list[list[str]]:
        """With a header; empty where nobody is left behind."""
        stations = self.limited.stations
        rows = [
            [
                f"{row['station']} {row['station_name']}",
                row["direction"],
                f"{row['left_behind']:,.0f}",
                f"{row['passengers']:,.0f}",
                f"{row['longest_wait_min']:.1f}",
            ]
            for row in records(stations[stations["left_behind"] >= 0.5])
        ]
        return [["Station", "Direction", "Left behind", "Of", "Longest wait (min)"], *rows] if rows else []

    def warnings(self) -> list[str]:
        found = [f"Timetable fault, {fault}." for fault in self.faults[:FAULTS_SHOWN]]
        cars, available = self.timetable.cars_in_service, self.timetable.scenario.fleet.cars_available
        if cars > available:
            found.append(f"The timetable needs {cars} cars, and only {available:.0f} are available.")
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
            "offset_s": timetable.offset_s,
            "explanation": timetable.explanation,
            "faults": self.faults,
            "passengers": self.limited.to_dict() | {"stations": records(self.limited.stations)},
            "passengers_unlimited": self.unlimited.to_dict(),
        }

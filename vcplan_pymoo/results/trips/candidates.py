"""A timetable that may become the answer, with the verdict of the full check."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.results.timetables.trial import Trial, with_same_trips
from vcplan_pymoo.timetable.rules.violation import Violation
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.timetable.todays_trips import is_todays_service


@dataclass(frozen=True, eq=False)
class Candidate:
    """Its ``timetable`` is under the quickest rule, and has let its passengers go, as they take much memory."""

    label: str
    timetable: Timetable
    figures: dict[str, float]
    objectives: Array
    violations: list[Violation]
    standing: int

    @classmethod
    def of(cls, label: str, timetable: Timetable) -> Self:
        # It is judged as its own table will be, when that is read back.
        is_today = is_todays_service(timetable.scenario, timetable.trips) and not timetable.scope.is_steady
        trial = Trial(with_same_trips(timetable, strategies=None, is_today=is_today))
        verdict = trial.figures, trial.objectives, trial.violations, trial.standing
        return cls(label, with_same_trips(trial.timetable), *verdict)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def weighted(self) -> float:
        return self.figures["weighted"]

    @property
    def kinds_broken(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.kind for each in self.violations))

    @property
    def rank(self) -> tuple[int, int, float, float]:
        """The feasible come first, by cost, and then the others by how near they are."""
        shortfall = sum(each.amount / (each.limit or 1.0) for each in self.violations)
        return self.standing, len(self.kinds_broken), shortfall, self.weighted

    def to_dict(self) -> dict[str, Any]:
        return {"label": self.label, "feasible": self.feasible, "kinds_broken": list(self.kinds_broken)} | self.figures

"""A user's own timetable, checked and scored."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.clock.day import start_given
from vcplan_pymoo.model.evaluation import baseline_of, period_index
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario, has_real_trips
from vcplan_pymoo.model.settings import MOST_PATTERNS
from vcplan_pymoo.progress import stage
from vcplan_pymoo.readers.timetable.reading import read_timetable
from vcplan_pymoo.results import wording
from vcplan_pymoo.results.timetables import frames, stopping, trial_wording
from vcplan_pymoo.results.timetables.assessment import timetabled_baseline
from vcplan_pymoo.results.timetables.trial import Trial, is_whole_day, trip_count
from vcplan_pymoo.results.timetables.violation_wording import violation_rows
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.rules.violation import Violation

# Less empty running than this is not worth a word.
NOTABLE_KM = 0.5
IN_SECONDS = ("headway", "gap", "turnback", "convoy", "hours")


@dataclass(frozen=True, eq=False, repr=False)
class ScoredTimetable:
    """A timetable that you gave, with its violations and its figures. Passengers take the quickest way.

    Each of `figures` is an attribute too, such as `weighted`, `excess_min` or `train_sets`.
    """

    _trial: Trial
    _notes: list[str]

    def __repr__(self) -> str:
        count = len(self._trial.timetable.trips)
        return f"{type(self).__name__}({count} trips, weighted={self.weighted}, feasible={self.feasible})"

    if not TYPE_CHECKING:  # So that a misspelt attribute is still found.

        def __getattr__(self, name: str) -> float:
            if name.startswith("_") or name == "figures" or name not in self.figures:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return self.figures[name]

    @property
    def scenario(self) -> Scenario:
        """The scenario that it was scored on."""
        return self._trial.scenario

    @property
    def feasible(self) -> bool:
        """Whether it has no violations."""
        return not self.violations

    @property
    def violations(self) -> list[Violation]:
        """Each place at which it breaks a limit, kind by kind and in order of time."""
        return list(self._trial.violations)

    @property
    def weighted(self) -> float:
        """The weighted cost, with `excess_min` in the place of `waiting_min`, and with any `stranding_cost`."""
        return self._trial.figures["weighted"]

    @property
    def figures(self) -> dict[str, float]:
        """Every figure by name: those of a plan, `weighted`, `stranding_cost`, `excess_min`, `journey_min`,
        `passengers`, `left_behind`, `still_waiting`, `unserved` and `empty_km`.
        """
        return dict(self._trial.figures)

    @property
    def objectives(self) -> Array:
        """The values of the scenario's `objectives`, with `excess_min` in the place of `waiting_min`."""
        return self._trial.objectives

    @property
    def baseline(self) -> dict[str, float] | None:
        """The baseline's figures as timetabled, under the same rule; None for one period of a longer day."""
        trial = self._baseline[0]
        return None if trial is None else dict(trial.figures)

    @property
    def warnings(self) -> list[str]:
        """What the readers had to assume, and whether the units could be fewer."""
        scenario_warnings = wording.scenario_warnings(self.scenario)
        return list(dict.fromkeys([*scenario_warnings, *self._notes, *self._advice(), *self._baseline[1]]))

    def to_frame(self) -> pd.DataFrame:
        """The timetable, as `timetable.csv` has it.

        Returns:
            A row for each call of a trip at a station, with the units and empty runs that the circulation supplied.
        """
        return frames.calls_frame(self._trial.timetable)

    def trips(self) -> pd.DataFrame:
        """Every trip and empty run, as `trips.csv` has them.

        Returns:
            A row for each, in order of departure. `evaluate` takes it back, edited or not.
        """
        return frames.trips_frame(self._trial.timetable)

    def summary(self) -> str:
        """The verdict and the figures in a planner's words, beside the baseline.

        Returns:
            What `--details` adds to `vcplan evaluate --timetable`, or to `vcplan solve --trips`.
        """
        baseline = self._baseline[0]
        blocks = [
            wording.heading(self.scenario),
            self._how_planned(),
            self._verdict(),
            wording.text_table(violation_rows(self.scenario, self.violations), 4),
            wording.text_table(self._service_rows(), 2),
            "\n".join(self._service_sentences()),
            "\n".join(self._pattern_sentences()),
            "\n".join(self._headline()),
            wording.text_table(self._rows()),
            wording.text_table(trial_wording.date_rows(self._trial, baseline)),
            "\n".join([*trial_wording.timetable_sentences(self._trial)[:-1], *self._basis()]),
            wording.text_table(self._start_rows(), 2),
            "\n".join(self._search_sentences()),
        ]
        return "\n\n".join(filter(None, blocks))

    def to_dict(self) -> dict[str, Any]:
        """The timetable's verdict and figures for a program.

        Returns:
            What `vcplan evaluate --timetable --json` prints.
        """
        scenario = self.scenario
        baseline = self._baseline[0]
        return (
            self._trial.verdict()
            | self._trial.summary()
            | {
                "trips": trip_count(self._trial.timetable),
                "patterns": self._patterns,
                "units": self._trial.timetable.circulation.units,
                "planned_by_trips": scenario.is_planned_by_trips,
                "faults": self._trial.faults,
                "scenario": scenario.name,
                "note": scenario.note,
                "weights": self._weights,
                "baseline": baseline and baseline.summary(),
                "baseline_is_today": scenario.baseline_is_today,
                "warnings": self.warnings,
            }
        )

    @cached_property
    def _baseline(self) -> tuple[Trial | None, list[str]]:
        notes: list[str] = []
        if len(self.scenario.periods) > 1 and not self._trial.timetable.scope.is_day:
            return None, notes
        return timetabled_baseline(baseline_of(self.scenario), self._trial, notes), notes

    @property
    def _weights(self) -> dict[str, float]:
        return dict(zip(self.scenario.objectives, weights_of(self.scenario).tolist(), strict=True))

    @property
    def _label(self) -> str:
        return f"{trip_count(self._trial.timetable):,} trips"

    @cached_property
    def _patterns(self) -> list[stopping.Record]:
        return stopping.pattern_records(self._trial.timetable)

    def _used_patterns(self) -> list[str]:
        if len(self._patterns) > MOST_PATTERNS:
            return [f"Its trips stop in {len(self._patterns)} patterns."]
        return stopping.pattern_sentences(self._trial.timetable, self._patterns)

    def _pattern_sentences(self) -> list[str]:
        return self._used_patterns()

    # A timetable that was given has no advice and no search to speak of, and one that was searched has both.

    def _how_planned(self) -> str:
        return ""

    def _check(self) -> str:
        return ""

    def _service_rows(self) -> list[list[str]]:
        return []

    def _service_sentences(self) -> list[str]:
        return []

    def _start_rows(self) -> list[list[str]]:
        return []

    def _search_sentences(self) -> list[str]:
        return []

    def _verdict(self) -> str:
        if self.feasible:
            return "This timetable is feasible: it keeps every limit."
        return trial_wording.limits_sentence(self._trial, "This timetable is not feasible. It")

    def _headline(self) -> list[str]:
        baseline = self._baseline[0]
        return [
            f"It {trial_wording.needs_clause(self._trial)}.",
            *trial_wording.comparison_sentences(self._trial, baseline),
            trial_wording.rule_sentence(self._trial, baseline is not None),
        ]

    def _rows(self) -> list[list[str]]:
        return trial_wording.comparison_rows(self._trial, self._baseline[0], self._trial.title)

    def _basis(self) -> list[str]:
        """What the cost is measured by, and against."""
        weights = {"excess_min" if name == "waiting_min" else name: own for name, own in self._weights.items()}
        baseline = [wording.baseline_sentence(baseline_of(self.scenario))] if self._baseline[0] else []
        if baseline and self.scenario._fixed_trips and not has_real_trips(self.scenario):
            baseline.append("Its figures are those of a timetable that has the fixed trips too.")
        return [*baseline, wording.weights_sentence(weights)]

    def _advice(self) -> Iterator[str]:
        yield from self._unit_notes()
        has_fractions = any(trip.start_s % 1 for trip in self._trial.timetable.trips)
        if has_fractions and any(each.kind in IN_SECONDS and each.amount < 1 for each in self.violations):
            yield (
                "Some limits are missed by less than a second, which the column offset_s adds to the clock times. If "
                "you have typed new times, clear their offset_s, or remove that column."
            )

    def _unit_notes(self) -> list[str]:
        timetable = self._trial.timetable
        own = timetable.circulation
        has_empty_runs = not all(trip.in_service for trip in timetable.trips)
        if not (timetable.has_given_units or has_empty_runs):
            return []
        remedy = "To have that, remove the column train_set and the empty runs."
        if any(each.kind in ("turnback", "depot") for each in self.violations):
            return [
                "The units that the table names do not work its trips. To have them worked out anew, remove the column "
                "train_set and the empty runs."
            ]
        with suppress(NoTimetableError):
            other = timetable.cheapest_circulation
            own_km, other_km = (_empty_km(self.scenario, each.trips) for each in (own, other))
            if other.cars < own.cars:
                return [f"The same trips can be worked by {other.cars} cars, and not {own.cars}. {remedy}"]
            if timetable.scope.is_day and other.cars == own.cars and other_km < own_km - NOTABLE_KM:
                return [f"The same trips need only {other_km:,.0f} empty vehicle-km, and not {own_km:,.0f}. {remedy}"]
        return []


def score_timetable(
    scenario: Scenario, source: Any, period: str | int | None = None, start: str | None = None
) -> ScoredTimetable:
    """``source`` is a path, a data frame, or anything that has ``to_frame``, as a timetable does."""
    as_day = is_whole_day(scenario, period)
    index = None if period is None or as_day else period_index(baseline_of(scenario), period)
    if hasattr(source, "_trial"):
        source = source.to_frame()
    with stage("Reading the timetable"):
        timetable, notes = read_timetable(
            scenario, source, index, as_day, None if start is None else start_given(start)
        )
    scored = ScoredTimetable(Trial(timetable), notes)
    _ = scored.figures
    return scored


def _empty_km(scenario: Scenario, trips: list[Any]) -> float:
    empty = TripArrays.of(scenario, [trip for trip in trips if not trip.in_service])
    return float(empty.km @ empty.cars)

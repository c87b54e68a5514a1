"""A plan as timetabled, beside its baseline and the next cheapest plans as timetabled: one set of figures."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from vcplan_pymoo.errors import InputError, NoTimetableError
from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.exact.options import MOST_COMPARED
from vcplan_pymoo.model.evaluation import Evaluation, PeriodEvaluation
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import PAPER_OBJECTIVES
from vcplan_pymoo.operations.day.real import real_timetable
from vcplan_pymoo.operations.day.timetable import DayTimetable
from vcplan_pymoo.operations.timetable import WHOLE_DAY, is_whole_day
from vcplan_pymoo.operations.trial import MEASURED, Timetabled, Trial
from vcplan_pymoo.progress import stage, tracked
from vcplan_pymoo.results import advice, wording
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.solution import Solution
from vcplan_pymoo.results.solving import next_cheapest


def whole_of(plan: Evaluation) -> str | None:
    """The ``period`` that timetables all of a plan."""
    return WHOLE_DAY if len(plan.periods) > 1 else None


def has_real_trips(scenario: Scenario) -> bool:
    return bool(scenario._today and scenario._today.trips and scenario.baseline_is_today)


def baseline_trial(baseline: Evaluation, period: str | None, start: str | None = None) -> Trial:
    """A feed's own trips where they were kept. Any other baseline is timetabled as a plan is."""
    if not has_real_trips(baseline.scenario):
        return Trial.of(baseline, period, start)
    return Trial(real_timetable(baseline), baseline if is_whole_day(baseline.scenario, period) else baseline.periods[0])


@dataclass(frozen=True, eq=False)
class Assessment:
    """One period of a longer day has neither a ``baseline`` nor ``others``. ``winner`` is the best of those, if it
    can be run and beats the plan.
    """

    plan: Solution
    trial: Trial
    baseline: Trial | None = None
    others: list[tuple[Evaluation, Timetabled]] = field(default_factory=list)
    winner: tuple[Evaluation, Timetabled] | None = None
    notes: list[str] = field(default_factory=list)

    @staticmethod
    def of(plan: Solution, period: str | None, start: str | None = None, cheapest: int = MOST_COMPARED) -> Assessment:
        """``cheapest`` is how many plans to time, this one among them. A plan that the user gave is timed alone."""
        if not 1 <= cheapest <= MOST_COMPARED:
            raise InputError(f"--cheapest must be from 1 to {MOST_COMPARED}; found {cheapest}.")
        trial, baseline, notes = Trial.of(plan, period, start), None, []
        if len(plan.periods) > 1 and not isinstance(trial.timetable, DayTimetable):
            return Assessment(plan, trial)
        try:
            baseline = baseline_trial(plan.baseline, period, start)
            _ = baseline.figures
        except NoTimetableError as error:
            baseline, notes = None, [f"The baseline could not be timetabled. {error}"]
        if baseline and baseline.faults and not has_real_trips(plan.scenario):
            notes.append(
                f"The timetable made for {wording.baseline_name(plan.scenario)} has {len(baseline.faults)} fault(s), "
                f"so its figures are approximate. The first is {baseline.faults[0]}."
            )
        others, winner, least = [], None, trial.figures.weighted
        with stage("Finding the next cheapest plans"):
            rivals = next_cheapest(plan, cheapest - 1) if plan.algorithm and cheapest > 1 else []
        for other in tracked(rivals, "Timing plans"):
            own = Trial.of(other, period, start)
            others.append((other, own.figures))
            if not reaches(least, own.figures.weighted) and _can_be_run(own):
                winner, least = others[-1], own.figures.weighted
        return Assessment(plan, trial, baseline, others, winner, notes)

    def headline(self) -> list[str]:
        own, model, scenario = self.trial.figures, self.trial.service, self.plan.scenario
        needs = [
            f"{count} {what}" + ("" if count == counted else f" (the model counts {counted})")
            for count, counted, what in (
                (own.train_sets, model.train_sets, "train sets"),
                (own.cars_in_service, model.cars_in_service, "cars"),
            )
        ]
        behind = "nobody behind"
        if own.left_behind >= 0.5:
            mean = " on the mean date" * bool(scenario.dates)
            behind = f"{own.left_behind:,.0f} passengers ({own.left_behind / own.passengers:.2%}) behind{mean}"
        is_part = len(self.plan.periods) > 1 and not isinstance(self.trial.timetable, DayTimetable)
        what = f"the period {model.name} alone" if is_part and isinstance(model, PeriodEvaluation) else "the plan"
        sentences = [f"As timetabled, {what} needs {' and '.join(needs)}, and leaves {behind}."]
        if self.trial.faults:
            sentences.append(f"Its timetable has {len(self.trial.faults)} fault(s), and cannot be run as it stands.")
        if own.cars_in_service > scenario.fleet.cars_available:
            sentences.append(f"Only {scenario.fleet.cars_available:.0f} cars are available.")
        if self.baseline:
            other = self.baseline.figures
            change = {name: _change(own, other, name) for name in (*PAPER_OBJECTIVES, "weighted")}
            sentences.append(advice.waiting_sentence(scenario, own.waiting_min, other.waiting_min))
            sentences.append(wording.change_sentence(change, "With both as timetabled"))
        if others := [name for name in scenario.objectives if not set(scenario._figures[name].parts) <= set(MEASURED)]:
            sentences.append(
                f"A timetable does not measure all of {', '.join(others)}, so there the cost uses the model's values."
            )
        return sentences

    def rows(self) -> list[list[str]]:
        """Empty without a baseline."""
        if self.baseline is None:
            return []
        scenario, both = self.plan.scenario, (self.baseline.figures, self.trial.figures)
        shown = {
            "waiting_min": ("Waiting (passenger-min)", ",.0f"),
            "left_behind": ("Left behind at least once", ",.0f"),
            "still_waiting": ("Never carried", ",.0f"),
            "vehicle_km": ("Vehicle-km", ",.0f"),
            "empty_km": ("… of which empty", ",.0f"),
            "cars_in_service": ("Cars", ",.0f"),
            "train_sets": ("Train sets", ",.0f"),
            "weighted": ("Weighted cost", ",.0f"),
        }
        rows = [["As timetabled", wording.baseline_title(scenario), "Plan", "Change"]]
        for name, (label, style) in shown.items():
            values, is_part = [getattr(each, name) for each in both], name in ("still_waiting", "empty_km")
            change = None if is_part or values[0] < 0.5 else _change(*both[::-1], name)
            if max(values) >= 0.5 or not is_part:
                rows.append(
                    [label, *(format(value, style) for value in values), "" if change is None else f"{change:+.1%}"]
                )
        each = [f"{advice.minutes_each(scenario, own.waiting_min):.2f}" for own in both]
        return [rows[0], ["Waiting a passenger (min)", *each, rows[1][-1]], *rows[1:]]

    def date_rows(self) -> list[list[str]]:
        """Empty without several dates."""
        if not self.plan.scenario.dates:
            return []
        trials = {"": self.trial} | (
            {f", {wording.baseline_name(self.plan.scenario)}": self.baseline} if self.baseline else {}
        )
        rows = [["As timetabled", *(f"{what}{whose}" for whose in trials for what in ("Waiting (min)", "Left behind"))]]
        for same in zip(*(records(trial.limited.dates) for trial in trials.values()), strict=True):
            rows.append([same[0]["date"]])
            for own in same:
                waiting, behind = (
                    own[name] / (own["passengers"] or math.inf) for name in ("waiting_min", "left_behind")
                )
                rows[-1] += [f"{waiting:.2f}", f"{own['left_behind']:,.0f} ({behind:.2%})"]
        return rows

    def others_sentences(self) -> list[str]:
        if not self.others:
            return []
        timed = f"Of the {len(self.others) + 1} cheapest plans{' that the search met' * (self.plan.gap is None)}"
        if self.winner is None:
            return [f"{timed}, no other that can be run wins as timetabled."]
        other, own = self.winner
        by_model = other.weighted / (self.plan.weighted or math.inf) - 1
        return [
            f"{timed}, another wins as timetabled: {wording.short_label(other)}, with {own.train_sets} train sets and "
            f"{own.left_behind:,.0f} passengers left behind. It costs "
            f"{1 - own.weighted / self.trial.figures.weighted:.2%} "
            f"less as timetabled, and {abs(by_model):.2%} {'less' if by_model < 0 else 'more'} by the model."
        ]

    def blocks(self) -> list[str]:
        """For a terminal."""
        winner = (
            wording.text_table(advice.advice_rows(self.winner[0]), 2) if self.winner and whole_of(self.plan) else ""
        )
        tables = map(wording.text_table, (self.rows(), self.date_rows()))
        return list(filter(None, ["\n".join(self.headline()), *tables, "\n".join(self.others_sentences()), winner]))

    def warnings(self) -> list[str]:
        return [*self.trial.warnings(), *self.notes]

    def to_dict(self) -> dict[str, Any]:
        others = [other.to_dict() | {"as_timetabled": own._asdict()} for other, own in self.others]
        baseline = self.baseline and self.baseline.figures._asdict() | {"dates": records(self.baseline.limited.dates)}
        return self.trial.figures._asdict() | {
            "dates": records(self.trial.limited.dates),
            "faults": self.trial.faults,
            "baseline": baseline,
            "others": others,
            "winner": next((own for own, each in zip(others, self.others, strict=True) if each is self.winner), None),
        }


def _can_be_run(trial: Trial) -> bool:
    own, available = trial.figures, trial.timetable.scenario.fleet.cars_available
    return own.cars_in_service <= available and own.still_waiting < 0.5 and not trial.faults


def _change(own: Timetabled, other: Timetabled, name: str) -> float | None:
    return getattr(own, name) / getattr(other, name) - 1 if getattr(other, name) else None

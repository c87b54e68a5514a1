"""A plan as timetabled, beside its baseline and the next cheapest plans as timetabled: one set of figures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError, NoTimetableError, TooLargeError
from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.exact.options import MOST_COMPARED
from vcplan_pymoo.model.catalogue import WHOLE_FIGURES
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.scenario import has_real_trips
from vcplan_pymoo.progress import stage, tracked
from vcplan_pymoo.results import advice, wording
from vcplan_pymoo.results.dates import scored_on
from vcplan_pymoo.results.solution import Solution
from vcplan_pymoo.results.solving import next_cheapest, solve
from vcplan_pymoo.results.timetables import trial_wording
from vcplan_pymoo.results.timetables.direct_trains import passing_up_direct_trains
from vcplan_pymoo.results.timetables.trial import CANNOT_BE_RUN, FEASIBLE, Trial, whole_of
from vcplan_pymoo.results.timetables.violation_wording import FOR_THE_FREQUENCY, broken_limits, violation_rows
from vcplan_pymoo.timetable.passengers.offers import QUICKEST, STRATEGY
from vcplan_pymoo.timetable.rules.violation import Violation

# Where no timetable keeps a cap, the model is asked so many times for plans that stay further below it.
MOST_TIGHTENINGS = 3


class Rival(NamedTuple):
    """Another plan as timetabled. Its timetable is let go, as a large one takes much memory."""

    plan: Evaluation
    figures: dict[str, float]
    standing: int
    violations: list[Violation]

    @staticmethod
    def of(trial: Trial) -> Rival:
        assert trial.plan
        return Rival(trial.plan, trial.figures, trial.standing, trial.violations)

    def beats(self, other: Rival) -> bool:
        """One that keeps more of the limits wins, whatever it costs. One that cannot be run never does."""
        if self.standing != other.standing or self.standing == CANNOT_BE_RUN:
            return self.standing < other.standing
        return not reaches(other.figures["weighted"], self.figures["weighted"])

    def to_dict(self) -> dict[str, Any]:
        kinds = list(dict.fromkeys(each.kind for each in self.violations))
        return self.plan.to_dict() | {"as_timetabled": self.figures | {"feasible": not kinds, "kinds_broken": kinds}}


@dataclass(frozen=True, eq=False)
class Assessment:
    """One period of a longer day has neither a ``baseline`` nor ``others``. ``winner`` is the best of those, if it
    can be run and beats the plan.
    """

    plan: Solution
    trial: Trial
    baseline: Trial | None = None
    others: list[Rival] = field(default_factory=list)
    winner: Rival | None = None
    notes: list[str] = field(default_factory=list)
    _winning_trial: Trial | None = None

    @staticmethod
    def of(plan: Solution, period: str | None, start: str | None = None, cheapest: int = MOST_COMPARED) -> Assessment:
        """``cheapest`` is how many plans to time, this one among them. A plan that the user gave is timed alone."""
        if not 1 <= cheapest <= MOST_COMPARED:
            raise InputError(f"--cheapest must be from 1 to {MOST_COMPARED}; found {cheapest}.")
        notes = []
        rule = STRATEGY
        if plan.algorithm is None and (count := passing_up_direct_trains(plan)):
            rule = QUICKEST
            notes.append(
                f"In the model {count:,.0f} passengers keep to the quickest track and change trains, though a direct "
                "train of this plan would serve them better. As timetabled they take it, so go by those figures."
            )
        trial = Trial.of(plan, period, start, rule)
        scope = trial.timetable.scope
        if len(plan.periods) > 1 and not scope.is_day:
            return Assessment(plan, trial, notes=notes)
        baseline = timetabled_baseline(plan.baseline, trial, notes)
        others: list[Rival] = []
        best = own = Rival.of(trial)
        winning_trial = None
        for rivals in rival_plans(plan, trial.violations, cheapest) if plan.algorithm and cheapest > 1 else ():
            known = [service_of(each) for each in (plan, *(other.plan for other in others))]
            for other in tracked([each for each in rivals if service_of(each) not in known], "Timing plans"):
                others_trial = Trial.of(other, period, start)
                others.append(Rival.of(others_trial))
                if others[-1].beats(best):
                    best = others[-1]
                    winning_trial = others_trial
            if best.standing != CANNOT_BE_RUN:
                break
        return Assessment(plan, trial, baseline, others, None if best is own else best, notes, winning_trial)

    @cached_property
    def advised(self) -> Assessment:
        """The same for the plan to advise, which is the ``winner`` if there is one."""
        plan = self.plan
        if self.winner is None or self._winning_trial is None:
            return self
        winner = self.winner.plan
        gap = None if plan.gap is None else winner.weighted * (1 + plan.gap) / (plan.weighted or math.inf) - 1
        figures = {each.name: getattr(winner, each.name) for each in fields(Evaluation)}
        advised = replace(plan, **figures, gap=gap and max(gap, 0.0))
        return Assessment(advised, self._winning_trial, self.baseline, notes=self.notes)

    @property
    def _subject(self) -> str:
        scope = self.trial.timetable.scope
        if len(self.plan.periods) > 1 and scope.period is not None:
            return f"the period {self.plan.periods[scope.period].name} alone"
        return "the plan"

    def limits_sentence(self) -> str:
        """Empty where the timetable keeps them all."""
        return trial_wording.limits_sentence(self.trial, f"As timetabled, {self._subject}")

    def headline(self) -> list[str]:
        trial = self.trial
        available = self.plan.scenario.fleet.cars_available
        sentences = [f"As timetabled, {self._subject} {trial_wording.needs_clause(trial)}."]
        if trial.faults:
            sentences.append(f"Its timetable has {len(trial.faults)} fault(s), and cannot be run as it stands.")
        if trial.figures["cars_in_service"] > available:
            sentences.append(f"Only {available:.0f} cars are available.")
        return sentences + trial_wording.comparison_sentences(trial, self.baseline)

    def rule_sentence(self) -> str:
        return trial_wording.rule_sentence(self.trial, self.baseline is not None)

    def rows(self) -> list[list[str]]:
        """Empty without a baseline."""
        return trial_wording.comparison_rows(self.trial, self.baseline, "Plan") if self.baseline else []

    def date_rows(self) -> list[list[str]]:
        return trial_wording.date_rows(self.trial, self.baseline)

    def violation_rows(self) -> list[list[str]]:
        return violation_rows(self.plan.scenario, self.trial.violations)

    def others_sentences(self) -> list[str]:
        if not self.others:
            return []
        count = len(self.others) + 1
        timed = f"Of the {count} cheapest plans{' that the search met' * (self.plan.gap is None)}"
        if len(self.plan.periods) > 1 and self.plan.gap is not None:
            timed = f"Of {count} cheap plans that differ in their routes or train sets"
        if count > MOST_COMPARED:
            timed = f"Of {count} plans, among them the cheapest under tighter caps"
        if self.winner is None and self.trial.standing == CANNOT_BE_RUN:
            return [f"{timed}, none can be run as timetabled."]
        if self.winner is None:
            return [f"{timed}, no other that can be run wins as timetabled."]
        other, own, standing, violations = self.winner
        by_model = other.weighted / (self.plan.weighted or math.inf) - 1
        by_timetable = own["weighted"] / (self.trial.figures["weighted"] or math.inf) - 1
        sentences = [
            f"{timed}, another wins as timetabled: {wording.short_label(other)}, with {own['train_sets']} train sets "
            f"and {own['left_behind']:,.0f} passengers left behind. As timetabled it costs "
            f"{wording.more_or_less(by_timetable)} the model's choice, and by the model "
            f"{wording.more_or_less(by_model)} that."
        ]
        if standing != FEASIBLE:
            sentences.append(
                f"None keeps every limit. That one can be run, but breaks {broken_limits(other.scenario, violations)}."
            )
        elif self.trial.violations:
            sentences.append("That one keeps every limit.")
        return sentences

    def blocks(self) -> list[str]:
        """For a terminal."""
        winner = advice.advice_rows(self.winner.plan) if self.winner and whole_of(self.plan) else []
        found = [
            "\n".join([*self.headline(), self.rule_sentence()]),
            wording.text_table(self.rows()),
            wording.text_table(self.date_rows()),
            "\n".join(self.others_sentences()),
            wording.text_table(winner, 2),
        ]
        return list(filter(None, found))

    def warnings(self) -> list[str]:
        return [*trial_wording.plan_warnings(self.trial), *self.notes]

    def doubts(self) -> list[str]:
        """The warnings beside an answer, whose table has those whom a feasible timetable leaves behind."""
        return self.warnings() if self.trial.violations else self.notes

    def to_dict(self) -> dict[str, Any]:
        return (
            self.trial.summary()
            | self.trial.verdict()
            | {
                "faults": self.trial.faults,
                "baseline": self.baseline and self.baseline.summary(),
                "others": [each.to_dict() for each in self.others],
                "winner": self.winner and self.winner.to_dict(),
            }
        )


def timetabled_baseline(baseline: Evaluation, beside: Trial, notes: list[str]) -> Trial | None:
    """For the same hours, and under the same rule for who boards. ``notes`` gains any warnings."""
    scenario = baseline.scenario
    try:
        trial = Trial.of_baseline(baseline, beside.timetable.scope, beside.timetable.boarding_rule)
        _ = trial.figures
    except NoTimetableError as error:
        notes.append(f"The baseline could not be timetabled. {error}")
        return None
    if (failure := trial_wording.todays_failure(trial)) and failure not in scenario.warnings:
        notes.append(failure)
    # A baseline with too many departures has its own warning, and its timetable is no less exact for them.
    faults = [fault for fault in trial.faults if baseline.feasible or not fault.endswith(FOR_THE_FREQUENCY)]
    if not has_real_trips(scenario) and faults:
        notes.append(
            f"The timetable made for {wording.baseline_name(scenario)} has {len(faults)} fault(s), so its "
            f"figures are approximate. The first is {faults[0]}."
        )
    return trial


def rival_plans(plan: Solution, violations: list[Violation], cheapest: int) -> Iterator[list[Evaluation]]:
    """The next cheapest; and then, for as long as more are asked for, the cheapest under ever tighter caps."""
    with stage("Finding the next cheapest plans"):
        rivals = next_cheapest(plan, cheapest - 1)
    yield rivals
    scenario = plan.scenario
    over = {
        "cars_in_service" if each.kind == "fleet" else each.rule: each
        for each in violations
        if (each.kind == "cap" and each.rule not in scenario._delay_figures)
        or (each.kind, each.rule) == ("fleet", "cars")
    }
    for attempt in range(MOST_TIGHTENINGS if over else 0):
        caps = {f"caps.{name}": _tighter_cap(plan.figures[name], name, each, attempt) for name, each in over.items()}
        try:
            with stage("Finding plans under tighter caps"):
                tighter = solve(scenario.with_settings(caps))
                rivals = [tighter, *next_cheapest(tighter, cheapest - 1)]
        except (NoFeasiblePlanError, TooLargeError):
            return
        yield [scored_on(scenario, each) for each in rivals]


def _tighter_cap(by_model: float, name: str, violation: Violation, attempt: int) -> float:
    """A count comes down from the model's own, and any other figure from the share by which it was passed."""
    if name in WHOLE_FIGURES:
        return max(by_model - (0, 1, max(violation.amount, 2))[attempt], 0)
    cap = violation.limit or 0.0
    return by_model * (cap / (cap + violation.amount)) ** (attempt + 1)


def service_of(plan: Evaluation) -> list[object]:
    return [period.routes for period in plan.periods]

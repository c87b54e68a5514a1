"""Whether a plan or a timetable can be run."""

from __future__ import annotations

from typing import NamedTuple

from vcplan_pymoo.model.constraints import CAP
from vcplan_pymoo.model.evaluation import Evaluation, overloaded
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results import advice, columns
from vcplan_pymoo.results.timetables.trial import CAN_BE_RUN, FEASIBLE, Trial
from vcplan_pymoo.results.timetables.violation_wording import broken_limits
from vcplan_pymoo.tables.names import with_and
from vcplan_pymoo.timetable.rules.violation import Violation

# What is wrong, by the kind of violation.
FAULTS = {
    "running": "some trips do not fit the track or its run times",
    "headway": "some trains follow too closely",
    "gap": "some gaps between trains are longer than allowed",
    "turnback": "some units cannot turn for their next trip",
    "tracks": "more trains stand at a turn-back than it has tracks",
    "depot": "some units do not begin and end the day at a depot",
    "convoy": "some convoys are not allowed",
    "length": "the lengths of some trains are not allowed",
    "fleet": "it needs more cars than there are",
    "left_behind": "more passengers are left behind than allowed",
    "stranded": "some passengers are never carried",
    "hours": "some trips do not keep to the times that were laid down",
}
# And by the hourly model's constraint.
BREACHES = {
    "min_frequency": "trains run too seldom",
    "max_departures": "too many trains leave in an hour",
    "turnback": "not all its trains can turn",
    "headway": "trains follow too closely",
    "convoy_cars": "a convoy is too long",
    "max_load": "trains are too full",
    "min_load": "trains are too empty",
    "min_cars": "a train is too short",
    "max_cars": "a train is too long",
    "fleet": "it needs more cars than there are",
    "train_lengths": "the fleet cannot form some of its trains",
    "length_changes": "trains change length too often",
}


class Standing(NamedTuple):
    """``in_words`` is for any reader, and ``with_keys`` names the limits. ``can_be_run`` is None if untried."""

    feasible: bool
    can_be_run: bool | None
    in_words: str
    with_keys: str


def standing_of_plan(plan: Evaluation, trial: Trial | None) -> Standing:
    if trial and plan.feasible:
        return standing_of_timetable(trial)
    if plan.feasible:
        sentence = f"It keeps the model's limits{_pooling_clause(plan)}. It has not been timetabled."
        return Standing(True, None, sentence, sentence)
    breaches = [
        BREACHES.get(slack.name) or _over_its_cap(plan.scenario, slack.name.removeprefix(CAP)) for slack in plan.broken
    ]
    in_words = f"This plan is not feasible: {with_and(breaches)}."
    with_keys = advice.infeasible_sentence(plan)
    if trial is None:
        return Standing(False, None, in_words, with_keys)
    timed = standing_of_timetable(trial)
    if timed.feasible:
        despite = " Its timetable keeps every limit all the same."
        return Standing(False, True, in_words + despite, with_keys + despite)
    return Standing(False, timed.can_be_run, f"{in_words} {timed.in_words}", f"{with_keys} {timed.with_keys}")


def standing_of_timetable(trial: Trial) -> Standing:
    scenario = trial.scenario
    period = trial.timetable.scope.period
    timetable = "its timetable" if trial.plan else "it"
    if trial.plan and period is not None and len(scenario.periods) > 1:
        timetable += f" for the period {scenario.periods[period].name}"
    if trial.standing == FEASIBLE:
        sentence = f"It can be run: {timetable} keeps every limit."
        return Standing(True, True, sentence, sentence)
    can_be_run = trial.standing == CAN_BE_RUN
    opening = "It can be run, but" if can_be_run else "It cannot be run as it stands:"
    faults = dict.fromkeys(_fault(scenario, each) for each in trial.violations)
    in_words = f"{opening} {with_and(list(faults))}."
    with_keys = f"{opening} {timetable} breaks {broken_limits(scenario, trial.violations)}."
    return Standing(False, can_be_run, in_words, with_keys)


def _pooling_clause(plan: Evaluation) -> str:
    return ", but only as it pools the places of all trains: some are too full" if overloaded(plan) else ""


def _fault(scenario: Scenario, violation: Violation) -> str:
    return FAULTS.get(violation.kind) or _over_its_cap(scenario, violation.rule)


def _over_its_cap(scenario: Scenario, figure: str) -> str:
    label = columns.shown(scenario, [figure])[figure].label
    return f"it passes the cap on {label[:1].lower()}{label[1:]}"

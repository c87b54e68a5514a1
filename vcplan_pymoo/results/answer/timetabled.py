"""The answer for a plan as timetabled."""

from __future__ import annotations

import math
from dataclasses import replace

import pandas as pd

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results import wording
from vcplan_pymoo.results.answer.by_model import answer_by_model
from vcplan_pymoo.results.answer.comparison import Comparison
from vcplan_pymoo.results.answer.record import Answer, Standing, over_its_cap
from vcplan_pymoo.results.solution import Solution, verdict
from vcplan_pymoo.results.timetables.assessment import Assessment
from vcplan_pymoo.results.timetables.trial import CAN_BE_RUN, FEASIBLE, Trial
from vcplan_pymoo.results.timetables.trial_wording import NOTABLY_FULL, todays_failure
from vcplan_pymoo.results.timetables.violation_wording import broken_limits
from vcplan_pymoo.tables.names import with_and
from vcplan_pymoo.timetable.passengers.offers import QUICKEST
from vcplan_pymoo.timetable.rules.violation import Violation

# Less than this would be shown as 0.0 min.
NOTABLE_WAIT_MIN = 0.05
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


def answer_of_plan(plan: Solution, done: Assessment) -> Answer:
    """Where another plan wins as timetabled, the answer is that one.

    Without a timetable of the baseline, the saving is the model's.
    """
    advised = done.advised
    answer = answer_by_model(advised.plan)
    if advised.baseline:
        answer = replace(answer, comparison=comparison_of(advised.trial, advised.baseline, answer.title))
    standing = _with_the_models(standing_of(advised.trial), answer.verdict)
    return replace(answer, verdict=standing, check=_check(plan, done) if plan.algorithm else "")


def comparison_of(trial: Trial, baseline: Trial | None, title: str) -> Comparison:
    scenario = trial.scenario
    own = _figures(trial)
    other = _figures(baseline) if baseline else None
    unfair = ""
    caution = ""
    if other is None:
        unfair = "there is no timetable of the baseline for the same hours"
    elif todays_failure(baseline):
        unfair = "today's service strands passengers, or makes them wait for hours"
    elif own["stranding_cost"] or other["stranding_cost"]:
        unfair = "some passengers are never carried"
    elif (share := other["left_behind"] / max(other["passengers"], 1.0)) > NOTABLY_FULL:
        name = wording.baseline_name(scenario)
        caution = f"Note that {name} is too full, and leaves {share:.0%} of its passengers behind."
    counts_the_ride = trial.timetable.boarding_rule == QUICKEST
    longer_waits = _longer_waits(trial, baseline) if baseline else {}
    return Comparison(scenario, title, own, other, True, unfair, caution, counts_the_ride, longer_waits)


def standing_of(trial: Trial) -> Standing:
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
    if can_be_run and not trial.plan:
        opening += " it is not feasible:"
    with_keys = f"{opening} {timetable} breaks {broken_limits(scenario, trial.violations)}."
    return Standing(False, can_be_run, in_words, with_keys)


def _with_the_models(timed: Standing, by_model: Standing) -> Standing:
    if by_model.feasible:
        return timed
    if timed.feasible:
        despite = "Its timetable keeps every limit all the same."
        timed = timed._replace(in_words=despite, with_keys=despite)
    in_words = f"{by_model.in_words} {timed.in_words}"
    return Standing(False, timed.can_be_run, in_words, f"{by_model.with_keys} {timed.with_keys}")


def _fault(scenario: Scenario, violation: Violation) -> str:
    return FAULTS.get(violation.kind) or over_its_cap(scenario, violation.rule)


def _figures(trial: Trial) -> dict[str, float]:
    figures = trial.figures
    passengers = figures["passengers"] or math.inf
    return figures | {
        "wait_each_min": figures["waiting_min"] / passengers,
        "journey_each_min": figures["journey_min"] / passengers,
        "longest_wait_min": trial.limited.longest_wait_min,
    }


def _longer_waits(trial: Trial, baseline: Trial) -> dict[str, float]:
    longer_min = _wait_by_station(trial) - _wait_by_station(baseline)
    return {str(name): minutes for name, minutes in longer_min.items() if minutes >= NOTABLE_WAIT_MIN}


def _wait_by_station(trial: Trial) -> pd.Series[float]:
    """The mean of all who board there, in minutes. It is NaN where nobody does."""
    sums = trial.limited.stations.groupby("station_name", sort=False)[["waiting_min", "passengers", "changing"]].sum()
    boarding = sums["passengers"] + sums["changing"]
    return sums["waiting_min"] / boarding.where(boarding >= 0.5)


def _check(plan: Solution, done: Assessment) -> str:
    if done.winner is None:
        # Exactness is the model's, and the figures beside it are the timetable's.
        found = "This is the model's exact optimum." if plan.algorithm == "exact" else verdict(plan)
        return " ".join([found, *done.others_sentences()])
    count = len(done.others) + 1
    if plan.gap == 0:
        return f"Of {count} plans that were timetabled, the model's exact optimum among them, this one does best."
    best = f"Of {count} plans that a search found and that were timetabled, this one does best."
    if plan.gap is None:
        return f"{best} The search is unchecked."
    return f"{best} By the model, the cheapest of them costs {plan.gap:.3%} more than the exact optimum."

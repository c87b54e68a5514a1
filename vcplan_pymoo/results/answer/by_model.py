"""The answer for a plan, by the hourly model alone."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise

from vcplan_pymoo.model.constraints import CAP
from vcplan_pymoo.model.evaluation import Evaluation, overloaded
from vcplan_pymoo.model.rules.todays_gaps import gap_warning
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.results import advice, wording
from vcplan_pymoo.results.answer.comparison import Comparison
from vcplan_pymoo.results.answer.record import ADVICE, Answer, Standing, over_its_cap
from vcplan_pymoo.results.solution import Solution, verdict
from vcplan_pymoo.tables.names import with_and

# What is wrong, by constraint.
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


def answer_by_model(plan: Solution) -> Answer:
    scenario = plan.scenario
    title = ADVICE if plan.algorithm else "Your plan"
    unfair = "today's service strands passengers" if gap_warning(scenario) else ""
    return Answer(
        title=title,
        subject="the advised plan" if plan.algorithm else "your plan",
        comparison=Comparison(scenario, title, _figures(plan), _figures(plan.baseline), False, unfair),
        verdict=_standing(plan),
        service_rows=advice.advice_rows(plan),
        text_columns=2 if scenario.is_day else 1,
        service_sentences=_convoy_sentences(plan),
        baseline_sentence=wording.baseline_sentence(plan.baseline),
        check=verdict(plan) if plan.algorithm else "",
        plan=plan,
    )


def _standing(plan: Evaluation) -> Standing:
    if plan.feasible:
        pooling = ", which pools all trains' places, but some are too full" if overloaded(plan) else ""
        sentence = f"It meets every constraint of the model{pooling}. It has not been timetabled."
        return Standing(True, None, sentence, sentence)
    breaches = [
        BREACHES.get(slack.name) or over_its_cap(plan.scenario, slack.name.removeprefix(CAP)) for slack in plan.broken
    ]
    return Standing(False, None, f"This plan is not feasible: {with_and(breaches)}.", advice.infeasible_sentence(plan))


def _convoy_sentences(plan: Evaluation) -> list[str]:
    """A plan's sentences on its convoys follow those on its routes, of which the paper's plan always has two."""
    return wording.plan_sentences(plan)[len(plan.routes) if plan._is_route_plan else 2 :]


def _figures(plan: Evaluation) -> dict[str, float]:
    return plan.figures | {
        "weighted": plan.weighted,
        "wait_each_min": advice.minutes_each(plan.scenario, plan.waiting_min),
        "longest_gap_min": max(_longest_gap_min(period.routes) for period in plan.periods),
    }


def _longest_gap_min(routes: tuple[Route, ...]) -> float:
    """On the section with the fewest departures, if they are evenly spaced. A convoy is one departure."""
    sections = [set(map(frozenset, pairwise(route.stations))) for route in routes]
    per_hour: dict[frozenset[int], float] = defaultdict(float)
    for route, own in zip(routes, sections, strict=True):
        in_convoy = sections[route.coupled_to - 1] if route.coupled_to else set()
        for section in own - in_convoy:
            per_hour[section] += route.per_hour or 0
    return 60 / min(filter(None, per_hour.values()), default=math.inf)

"""The answer for a plan, and for a timetable."""

from __future__ import annotations

from vcplan_pymoo.model.evaluation import baseline_of
from vcplan_pymoo.results import advice, wording
from vcplan_pymoo.results.answer import service
from vcplan_pymoo.results.answer.comparison import Comparison
from vcplan_pymoo.results.answer.record import Answer
from vcplan_pymoo.results.answer.standing import standing_of_plan, standing_of_timetable
from vcplan_pymoo.results.solution import Solution, verdict
from vcplan_pymoo.results.timetables.assessment import Assessment
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.results.trips.searched import SearchedTimetable

ADVICE = "Advice"


def answer_of_plan(plan: Solution, done: Assessment | None) -> Answer:
    """Where another plan wins as timetabled, the answer is that one."""
    advised = done.advised if done else None
    shown = advised.plan if advised else plan
    title = ADVICE if plan.algorithm else "Your plan"
    if advised and advised.baseline:
        comparison = Comparison.as_timetabled(advised.trial, advised.baseline, title)
    else:
        comparison = Comparison.by_model(shown, title)
    return Answer(
        title=title,
        subject="the advised plan" if plan.algorithm else "your plan",
        comparison=comparison,
        verdict=standing_of_plan(shown, advised.trial if advised else None),
        service_rows=advice.advice_rows(shown),
        text_columns=2 if plan.scenario.is_day else 1,
        service_sentences=service.convoy_sentences(shown),
        baseline_sentence=wording.baseline_sentence(plan.baseline),
        check=_check_of_plan(plan, done) if plan.algorithm else "",
        plan=shown,
    )


def answer_of_timetable(scored: ScoredTimetable) -> Answer:
    trial = scored._trial
    baseline = scored._baseline[0]
    is_searched = isinstance(scored, SearchedTimetable)
    title = ADVICE if is_searched else trial.title
    return Answer(
        title=title,
        subject="the advised timetable" if is_searched else "your timetable",
        comparison=Comparison.as_timetabled(trial, baseline, title),
        verdict=standing_of_timetable(trial),
        service_rows=service.timetable_rows(trial.timetable),
        text_columns=2 if scored.scenario.network.lines[1:] else 1,
        service_sentences=scored._used_patterns(),
        baseline_sentence=wording.baseline_sentence(baseline_of(scored.scenario)) if baseline else "",
        check=scored._check(),
    )


def _check_of_plan(plan: Solution, done: Assessment | None) -> str:
    if done is None:
        return verdict(plan)
    if done.winner is None:
        # Exactness is the model's, and the figures beside it are the timetable's.
        found = "This is the model's exact optimum." if plan.algorithm == "exact" else verdict(plan)
        return " ".join([found, *done.others_sentences()])
    count = len(done.others) + 1
    among = f"It does best as timetabled of {count} plans that are cheap by the model"
    if plan.gap == 0:
        return f"{among}, among them its exact optimum."
    if plan.gap is None:
        return f"{among}. Those were found by a search, and are unchecked."
    return f"{among}. A search found those, and the cheapest costs {plan.gap:.3%} more than the exact optimum."

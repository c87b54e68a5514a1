"""What a reader must know of a scenario's reference, and of a user's own problem."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from vcplan_pymoo.problems.noise import NOISY
from vcplan_pymoo.results.own.plans import PLAN_FEASIBLE
from vcplan_pymoo.study.records.findings import cost_of
from vcplan_pymoo.study.records.status import BEST_FOUND, front_status, is_cheaper, is_wider, optimum_status
from vcplan_pymoo.study.result_tables import ResultTables
from vcplan_pymoo.study.suite import BEST_KNOWN, PROVEN
from vcplan_pymoo.study.tabulating.case import ScoredCase

SUBSET = "The reference front is a subset of the true one, so the hypervolume ratio can pass 1."
UNCHECKED = "Unchecked: the front is beyond the exact solver, so runs are scored against the best that any found."
STORED = "Unchecked: the front is the best that is known, as the suite stores it, and a run may beat it."
REMARKS = {"subset": SUBSET, BEST_FOUND: UNCHECKED, BEST_KNOWN: STORED}
BREAKS_LIMITS = "Some of the plans break the model's limits, as the problem allows that."
LUCKY = (
    "Each score is therefore a single draw, the best of them is likely a lucky one, and nothing is proven. To make it "
    "repeatable, draw what is random once, under a fixed seed, as Scenario.sample_dates does."
)


def noun_of(results: ResultTables) -> str:
    return "timetable" if results._is_for_trips else "plan"


def own_warnings(results: ResultTables) -> Iterator[str]:
    for name, case in results._cases.items():
        if case.is_noisy:
            yield f"The problem of {name} {NOISY}. {LUCKY}"
        if case.breaks_limits:
            yield f"{name}: {BREAKS_LIMITS} The column {PLAN_FEASIBLE} marks them."


def own_remarks(case: ScoredCase) -> Iterator[str]:
    if case.is_noisy:
        yield "The problem is noisy, so each score is a single draw."
    if case.breaks_limits:
        yield BREAKS_LIMITS
    if case.described.get("has_the_models_cost") and not case.labels.keys() <= set(case.described["figures"]):
        yield "The gap is on the model's weighted cost, which ignores the problem's own objectives."
    if case.described.get("shows_the_models_front"):
        yield "The fronts are those of the model's objectives, and not of the problem's own cost."


def records_beaten(results: ResultTables, scenarios: Iterable[str]) -> Iterator[str]:
    """A sentence or two for each of ``scenarios`` in which some run did better than the reference."""
    for case in (results._cases[name] for name in scenarios):
        reference = case.reference
        if cheaper := [run for run in case.records if is_cheaper(run, reference)]:
            run = min(cheaper, key=lambda run: cost_of(run) or 0.0)
            figure = f"a cost of {cost_of(run):,.2f} against {cost_of(reference):,.2f}"
            yield _beaten(noun_of(results), optimum_status(reference), run, figure)
        if wider := [run for run in case.records if is_wider(run, reference)]:
            run = max(wider, key=lambda run: run["hypervolume_ratio"])
            figure = f"a hypervolume ratio of {run['hypervolume_ratio']:.6f}"
            yield _beaten("front", front_status(reference), run, figure)


def _beaten(answer: str, status: str, run: dict[str, Any], figure: str) -> str:
    is_exact = status in (PROVEN, "whole front")
    advice = f"{'fronts' if answer == 'front' else 'runs'}.csv has it, and the column beats_reference marks such runs."
    if is_exact:
        advice = "Check that your problem or figure always gives a plan the same values."
    if run.get("is_read"):
        advice = "Check that its points are feasible, and in the same model and units."
    opening = f"A run beat the {'exact' if is_exact else status} {answer} of {run['scenario']}"
    return f"{opening}: {run['algorithm']} with seed {run['seed']} has {figure}. {advice}"

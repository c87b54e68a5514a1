"""The report: one HTML page that holds all that it needs."""

from __future__ import annotations

from functools import partial
from typing import Any

from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.model.catalogue import WHOLE_FIGURES
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.results import advice, columns, dates, wording
from vcplan_pymoo.results.alternatives import distinct_choices
from vcplan_pymoo.results.delays.side_by_side import DelaySection
from vcplan_pymoo.results.front import Front, front_sentence
from vcplan_pymoo.results.savings import saving_rows
from vcplan_pymoo.results.solution import compares_convoys, convoy_rows, convoy_sentences, verdict
from vcplan_pymoo.results.timetables.assessment import Assessment
from vcplan_pymoo.results.timetables.violation_wording import violation_rows
from vcplan_pymoo.views import plans
from vcplan_pymoo.views.report.assumptions import assumption_sentences
from vcplan_pymoo.views.report.page_parts import VIOLATIONS_SHOWN, image, rendered, text_of, train_images

# Past this many plans a page gets slow, so the front is thinned evenly.
MOST_PLANS = 1500


def render_report(
    done: Assessment, front: Front | None, period: int, warnings: list[str], delays: DelaySection | None = None
) -> str:
    """``period`` is the one to draw. ``front`` is None where the scenario has no feasible plan."""
    plan, trial, scenario = done.plan, done.trial, done.plan.scenario
    role, network = "Recommended" if plan.algorithm else "Your plan", scenario.network
    others, thinned = _alternatives(plan, front)
    if done.winner:
        winner = done.winner.plan
        others = [("Wins as timetabled", winner), *(each for each in others if _service(each[1]) != _service(winner))]
    named = [(role, plan), (wording.baseline_title(scenario), plan.baseline), *others]
    return rendered(
        "page.html",
        trial,
        script=text_of("page.js"),
        plan=plan,
        role=role,
        whose="the recommended plan" if plan.algorithm else "your plan",
        when=f" in {plan.periods[period].name}" if scenario.is_day else "",
        is_whole_day=trial.timetable.scope.is_day,
        verdict=verdict(plan),
        delays=delays,
        done=done,
        violations=violation_rows(scenario, trial.violations, VIOLATIONS_SHOWN),
        wording=wording,
        advice=advice,
        dates=dates,
        saving=saving_rows(plan, plan.saving, plan.gap == 0) if plan.saving else None,
        convoys=(convoy_sentences(plan), convoy_rows(plan)) if compares_convoys(plan) else None,
        front_sentence=front_sentence(front) if front else "No plan is feasible, so there is no front.",
        thinned=thinned,
        assumptions=assumption_sentences(done),
        warnings=warnings,
        plan_headings=wording.plan_rows([plan, *(each for _, each in others)])[0],
        images=_images(done, period, "Recommended plan" if plan.algorithm else role),
        data={
            "stations": scenario.stations,
            "lines": [(path + 1).tolist() for path in network.paths],
            "turnbacks": (network.turnbacks + 1).tolist(),
            "colours": style.ROUTE_COLOURS,
            "axes": [
                {"label": label, "whole": name in WHOLE_FIGURES, "share": name == "peak_load"}
                for name, label in columns.objective_labels(scenario).items()
            ],
            "plans": [_described(each, name) for name, each in named],
        },
    )


def _alternatives(plan: Evaluation, front: Front | None) -> tuple[list[tuple[str, Evaluation]], int | None]:
    """Each with its name, if it has one; and how many are shown of a front that had to be thinned."""
    if not front or len(plan.periods) > 1:
        return distinct_choices(plan, front) if front else [], None
    shown = list(front._thinned(MOST_PLANS))
    others = [("", each) for each in shown if _service(each) != _service(plan)]
    return others, len(shown) if len(shown) < len(front) else None


def _service(plan: Evaluation) -> list[tuple[Route, ...]]:
    return [period.routes for period in plan.periods]


def _images(done: Assessment, period: int, role: str) -> dict[str, Any]:
    plan = done.plan
    one, whole = plans.plan_title(plan, period, role), plans.plan_title(plan, None, role)

    def draw_routes(figure: Figure) -> None:
        plans.plot_routes(plan, figure.add_subplot(), period=period)

    return {
        "routes": image(draw_routes, plans.routes_size(plan), one) if plan._is_route_plan else None,
        "loads": image(lambda figure: plans.plot_loads(plan, figure, period=period), plans.loads_size(plan), one),
        "day": image(partial(plans.plot_day, plan), plans.DAY_SIZE, whole) if plan.scenario.is_day else None,
    } | train_images(done.trial, period, one, whole)


def _described(plan: Evaluation, role: str) -> dict[str, Any]:
    """A day has its hours in place of a drawing of its routes."""
    _, *cells = wording.plan_rows([plan])[1]
    is_day = len(plan.periods) > 1
    return {
        "role": role,
        "label": wording.legend_label(plan) if role else wording.short_label(plan),
        "values": [getattr(plan, name) for name in columns.listed_figures(plan.scenario)],
        "cells": cells,
        "sentences": [] if is_day else wording.plan_sentences(plan),
        "routes": [] if is_day else [_drawn_route(plan, *each) for each in wording.routes(plan, 0)],
        "brief": advice.hours_in_brief(plan) if is_day and len(plan.routes) <= plan.scenario.max_routes else "",
        "hours": advice.advice_rows(plan) if is_day else [],
    }


def _drawn_route(plan: Evaluation, name: str, route: Route, trains: str) -> tuple[str, int, int, int]:
    """Its caption, its line, and its first and last place on that line."""
    line = plan.scenario.network.lines[route._span.line].name
    if not plan._is_route_plan:
        name += f", {route.from_name} to {route.to_name}"
    return f"{name}{f', along line {line}' if plan.scenario.lines[1:] else ''}: {trains}", *route._span

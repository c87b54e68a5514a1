"""The report: one HTML page that holds all that it needs."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.operations.trial import Trial
from vcplan_pymoo.results import inspection, wording
from vcplan_pymoo.results.front import Front, front_sentence
from vcplan_pymoo.results.savings import saving_rows
from vcplan_pymoo.results.solution import Solution, compares_convoys, convoy_rows, convoy_sentences, verdict
from vcplan_pymoo.version import VERSION
from vcplan_pymoo.views import diagram, plans

# Past this many plans a page gets slow, so the front is thinned evenly.
MOST_PLANS = 1500


def render_report(plan: Solution, front: Front | None, trial: Trial, warnings: list[str]) -> str:
    """``front`` is None where the user's own plan stands in a scenario that has no feasible one."""
    scenario, period = plan.scenario, trial.timetable.period
    shown = list(front._thinned(MOST_PLANS)) if front else []
    own = [each.routes for each in plan.periods]
    others = [each for each in shown if [p.routes for p in each.periods] != own]
    network = scenario.network

    def draw_routes(figure: Figure) -> None:
        plans.plot_routes(plan, figure.add_subplot(), period=period)

    images = {
        "routes": _image(draw_routes, plans.routes_size(plan)) if plan._is_route_plan else None,
        "loads": _image(lambda figure: plans.plot_loads(plan, figure, period=period), plans.loads_size(plan)),
        "diagrams": [
            _image(partial(diagram.draw_line, trial.timetable, line), diagram.SIZE)
            for line in range(len(network.lines))
        ],
        "day": _image(lambda figure: plans.plot_day(plan, figure), plans.DAY_SIZE) if scenario.is_day else None,
    }
    role = "Recommended" if plan.algorithm else "Your plan"
    listed = [
        _described(plan, period, role),
        _described(plan.baseline, period, "Baseline"),
        *(_described(each, period, "") for each in others),
    ]
    folder = files(__name__)
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True).from_string(
        folder.joinpath("page.html").read_text("utf-8")
    )
    return template.render(
        css=folder.joinpath("page.css").read_text("utf-8"),
        script=folder.joinpath("page.js").read_text("utf-8"),
        version=VERSION,
        scenario=scenario,
        plan=plan,
        role=role,
        verdict=verdict(plan),
        trial=trial,
        wording=wording,
        saving=saving_rows(plan, plan.saving, plan.gap == 0) if plan.saving else None,
        convoys=(convoy_sentences(plan), convoy_rows(plan)) if compares_convoys(plan) else None,
        is_route_plan=plan._is_route_plan,
        front_sentence=front_sentence(front) if front else "No plan is feasible, so there is no front.",
        thinned=len(shown) if front and len(shown) < len(front) else None,
        overview=inspection.overview(scenario).split("\n")[1:],
        warnings=warnings,
        plan_headings=wording.plan_rows([plan, *others])[0],
        images=images,
        data={
            "stations": scenario.stations,
            "lines": [(path + 1).tolist() for path in network.paths],
            "turnbacks": (network.turnbacks + 1).tolist(),
            "colours": style.ROUTE_COLOURS,
            "axes": style.AXIS_LABELS,
            "plans": listed,
        },
    )


def _described(plan: Evaluation, period: int, role: str) -> dict[str, Any]:
    label, *cells = wording.plan_rows([plan])[1]
    return {
        "role": role,
        "label": label,
        "values": [*plan.objectives.tolist(), plan.weighted, plan.peak_load],
        "cells": cells,
        "sentences": wording.plan_sentences(plan),
        "routes": [_drawn_route(plan, *each) for each in wording.routes(plan, period)],
    }


def _drawn_route(plan: Evaluation, name: str, route: Route, trains: str) -> tuple[str, int, int, int]:
    """Its caption, its line, and its first and last place on that line."""
    line = plan.scenario.network.lines[route._span.line].name
    if not plan._is_route_plan:
        name += f", {route.from_name} to {route.to_name}"
    return f"{name}{f', along line {line}' if plan.scenario.lines[1:] else ''}: {trains}", *route._span


def _image(draw: Callable[[Figure], object], size: style.Size) -> str:
    """SVG with its text as outlines, so that the page needs no fonts."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "path", "svg.hashsalt": "vcplan"}):
        style.drawn(draw, size).savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()

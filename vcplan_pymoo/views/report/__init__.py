"""The report: one HTML page that holds all that it needs."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.operations.trial import Trial
from vcplan_pymoo.results import inspection, wording
from vcplan_pymoo.results.front import Front, front_sentence
from vcplan_pymoo.results.savings import saving_rows
from vcplan_pymoo.results.solution import Solution, verdict
from vcplan_pymoo.version import VERSION
from vcplan_pymoo.views import diagram, plans

# Past this many plans a page gets slow, so the front is thinned evenly.
MOST_PLANS = 1500


def render_report(plan: Solution, front: Front | None, trial: Trial, warnings: list[str]) -> str:
    """``front`` is None where the user's own plan stands in a scenario that has no feasible one."""
    scenario, period = plan.scenario, trial.timetable.period
    shown = list(front._thinned(MOST_PLANS)) if front else []
    own = [each.plan for each in plan.periods]
    others = [each for each in shown if [p.plan for p in each.periods] != own]
    images = {
        "loads": _image(lambda figure: plans.plot_loads(plan, figure, period=period), plans.LOADS_SIZE),
        "diagram": _image(
            lambda figure: diagram.plot_train_diagram(trial.timetable, figure.add_subplot()), diagram.SIZE
        ),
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
        front_sentence=front_sentence(front) if front else "No plan is feasible, so there is no front.",
        thinned=len(shown) if front and len(shown) < len(front) else None,
        overview=inspection.overview(scenario).split("\n")[1:],
        warnings=warnings,
        plan_headings=wording.plan_rows([plan, *others])[0],
        images=images,
        data={
            "stations": scenario.line.stations,
            "turnbacks": (scenario.line.turnbacks + 1).tolist(),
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
        "routes": wording.routes(plan, period),
    }


def _image(draw: Callable[[Figure], object], size: style.Size) -> str:
    """SVG with its text as outlines, so that the page needs no fonts."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "path", "svg.hashsalt": "vcplan"}):
        style.drawn(draw, size).savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()

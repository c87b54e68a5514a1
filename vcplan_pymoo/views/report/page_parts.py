"""What the page of a plan and the page of a timetable share."""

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
from vcplan_pymoo.drawing.saving import drawn
from vcplan_pymoo.results.timetables import trial_wording
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.version import VERSION
from vcplan_pymoo.views.report.assumptions import setting_rows
from vcplan_pymoo.views.timetables import diagram, units

# Of each limit that is broken, a page shows the worst so many places.
VIOLATIONS_SHOWN = 10


def text_of(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def rendered(template: str, trial: Trial, **content: Any) -> str:
    loader = jinja2.FunctionLoader(text_of)
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.get_template(template).render(
        css=text_of("page.css"),
        version=VERSION,
        scenario=trial.scenario,
        settings=setting_rows(trial.scenario),
        trial=trial,
        words=trial_wording,
        **content,
    )


def train_images(trial: Trial, period: int, title_of_period: str, title_of_day: str) -> dict[str, Any]:
    timetable = trial.timetable
    lines = range(len(trial.scenario.network.lines))
    has_units = timetable.scope.is_day

    def diagrams(by_load: bool) -> list[str]:
        draws = (partial(diagram.draw_line, trial, line, period, by_load=by_load) for line in lines)
        return [image(draw, diagram.SIZE, title_of_period) for draw in draws]

    return {
        "diagrams": diagrams(by_load=False),
        # A plan's page has a plot of its loads already.
        "load_diagrams": [] if trial.plan else diagrams(by_load=True),
        "units": image(partial(units.draw_units, timetable), units.size_of(timetable), title_of_day)
        if has_units
        else None,
    }


def image(draw: Callable[[Figure], object], size: style.Size, title: str) -> str:
    """SVG with its text as outlines, so that the page needs no fonts."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "path", "svg.hashsalt": "vcplan"}):
        drawn(draw, size, title).savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()

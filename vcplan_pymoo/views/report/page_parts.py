"""What the page of a plan and the page of a timetable share."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from functools import partial
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
import matplotlib
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import saving, style
from vcplan_pymoo.results.advice import advice_rows
from vcplan_pymoo.results.answer import Answer
from vcplan_pymoo.results.answer.of_trips import timetable_rows
from vcplan_pymoo.results.timetables import trial_wording
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.results.timetables.violation_wording import violation_rows
from vcplan_pymoo.version import VERSION
from vcplan_pymoo.views.report.assumptions import setting_rows
from vcplan_pymoo.views.report.diagram_data import diagram_data
from vcplan_pymoo.views.report.doubts import doubt_sentences
from vcplan_pymoo.views.report.plain_words import plain_text
from vcplan_pymoo.views.timetables import against_demand, units

# Of each limit that is broken, a page shows the worst so many places.
VIOLATIONS_SHOWN = 10
# So many rows of the service fit on a laptop's first screen.
OPENING_ROWS = 8


class Drawn(NamedTuple):
    """The ``period`` that pictures show of a day. If the user ``named`` it, the train diagram opens there."""

    period: int
    is_named: bool = False


def text_of(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def rendered(
    template: str,
    answer: Answer,
    trial: Trial,
    baseline: Trial | None,
    drawn: Drawn,
    warnings: Sequence[str],
    **content: Any,
) -> str:
    scenario = trial.scenario
    loader = jinja2.FunctionLoader(text_of)
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["plain"] = partial(plain_text, scenario=scenario)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    draw = partial(against_demand.draw_against_demand, trial, baseline, answer.title)
    return environment.get_template(template).render(
        text_of=text_of,
        version=VERSION,
        scenario=scenario,
        answer=answer,
        opening_rows=_opening_rows(answer, trial),
        trial=trial,
        words=trial_wording,
        picture_for_laptops=image(draw, against_demand.SIZE),
        picture_for_phones=image(draw, against_demand.PHONE_SIZE),
        caption=against_demand.caption(trial),
        doubts=doubt_sentences(trial, warnings),
        warnings=warnings,
        diagram=diagram_data(trial.timetable, drawn.period, drawn.is_named),
        period_name=scenario.periods[drawn.period].name,
        date_rows=trial_wording.date_rows(trial, baseline),
        violations=violation_rows(scenario, trial.violations, VIOLATIONS_SHOWN),
        units=_units_image(trial),
        settings=setting_rows(scenario),
        **content,
    )


def _opening_rows(answer: Answer, trial: Trial) -> list[list[str]]:
    """A long table gives way to one with a row for each route or line."""
    if len(answer.service_rows[1:]) <= OPENING_ROWS:
        return answer.service_rows
    if answer.plan:
        return advice_rows(answer.plan, by_span=False)
    return timetable_rows(trial.timetable, by_span=False)


def _units_image(trial: Trial) -> str | None:
    timetable = trial.timetable
    if not timetable.scope.is_day:
        return None
    return image(partial(units.draw_units, timetable), units.size_of(timetable), "Each unit, through the whole day")


def image(draw: Callable[[Figure], object], size: style.Size, title: str = "") -> str:
    """SVG with its text as outlines, so that the page needs no fonts."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "path", "svg.hashsalt": "vcplan"}):
        saving.drawn(draw, size, title).savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()

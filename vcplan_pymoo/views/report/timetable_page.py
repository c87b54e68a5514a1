"""The report on a timetable that the user gave, or that a search found."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from vcplan_pymoo.results.answer import answer_of_timetable
from vcplan_pymoo.results.delays.side_by_side import DelaySection
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.views import schematic
from vcplan_pymoo.views.coupling import CouplingSection
from vcplan_pymoo.views.lanes import has_lanes
from vcplan_pymoo.views.report.assumptions import timetable_assumptions, timetable_facts
from vcplan_pymoo.views.report.page_parts import Drawn, image, rendered


def render_timetable_report(
    scored: ScoredTimetable,
    drawn: Drawn,
    warnings: Sequence[str],
    delays: DelaySection | None = None,
    coupling: CouplingSection | None = None,
) -> str:
    trial = scored._trial
    timetable = trial.timetable
    scenario = scored.scenario
    when = f", in the period {scenario.periods[drawn.period].name}" if scenario.is_day else ""
    if timetable.scope.is_day:
        when = ", through the whole day"
    routes = None
    if has_lanes(timetable):
        routes = image(
            partial(schematic.draw_timetable_on, timetable), schematic.size_of(timetable), trial.title + when
        )
    return rendered(
        "timetable.html",
        answer_of_timetable(scored),
        trial,
        scored._baseline[0],
        drawn,
        warnings=warnings,
        asides=(),
        delays=delays,
        assumptions=timetable_assumptions(scored),
        facts=timetable_facts(scored),
        coupling=coupling,
        headline=scored._headline(),
        rows=scored._rows(),
        service_rows=scored._service_rows(),
        service_sentences=scored._service_sentences(),
        pattern_sentences=scored._pattern_sentences(),
        start_rows=scored._start_rows(),
        search_sentences=scored._search_sentences(),
        routes=routes,
    )

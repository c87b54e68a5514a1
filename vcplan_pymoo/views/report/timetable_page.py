"""The report on a timetable that the user gave, or that a search found."""

from __future__ import annotations

from functools import partial

from vcplan_pymoo.results.delays.side_by_side import DelaySection
from vcplan_pymoo.results.timetables import trial_wording
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.results.timetables.violation_wording import violation_rows
from vcplan_pymoo.views import schematic
from vcplan_pymoo.views.coupling import CouplingSection
from vcplan_pymoo.views.lanes import has_lanes
from vcplan_pymoo.views.report.assumptions import timetable_assumptions
from vcplan_pymoo.views.report.page_parts import VIOLATIONS_SHOWN, image, rendered, train_images


def render_timetable_report(
    scored: ScoredTimetable,
    period: int,
    warnings: list[str],
    delays: DelaySection | None = None,
    coupling: CouplingSection | None = None,
) -> str:
    """``period`` is the one to draw."""
    trial = scored._trial
    scenario = scored.scenario
    when = f", in the period {scenario.periods[period].name}" if scenario.is_day else ""
    timetable = trial.timetable
    draw_routes = partial(schematic.draw_timetable_on, timetable)
    whole = f"{trial.title}, through the whole day"
    routes_title = whole if timetable.scope.is_day else f"{trial.title}{when}"
    return rendered(
        "timetable.html",
        trial,
        scored=scored,
        delays=delays,
        coupling=coupling,
        verdict=scored._verdict(),
        headline=scored._headline(),
        rows=scored._rows(),
        date_rows=trial_wording.date_rows(trial, scored._baseline[0]),
        violations=violation_rows(scenario, scored.violations, VIOLATIONS_SHOWN),
        service_rows=scored._service_rows(),
        service_sentences=scored._service_sentences(),
        pattern_sentences=scored._pattern_sentences(),
        start_rows=scored._start_rows(),
        search_sentences=scored._search_sentences(),
        warnings=warnings,
        assumptions=timetable_assumptions(scored),
        images=train_images(trial, period, f"{trial.title}{when}", whole),
        routes=image(draw_routes, schematic.size_of(timetable), routes_title) if has_lanes(timetable) else None,
    )

"""The report on a timetable that the user gave, or that a search found."""

from __future__ import annotations

from vcplan_pymoo.results.timetables import trial_wording
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.results.timetables.violation_wording import violation_rows
from vcplan_pymoo.views.report.assumptions import timetable_assumptions
from vcplan_pymoo.views.report.page_parts import VIOLATIONS_SHOWN, rendered, train_images


def render_timetable_report(scored: ScoredTimetable, period: int, warnings: list[str]) -> str:
    """``period`` is the one to draw."""
    trial = scored._trial
    scenario = scored.scenario
    when = f", in the period {scenario.periods[period].name}" if scenario.is_day else ""
    return rendered(
        "timetable.html",
        trial,
        scored=scored,
        verdict=scored._verdict(),
        headline=scored._headline(),
        rows=scored._rows(),
        date_rows=trial_wording.date_rows(trial, scored._baseline[0]),
        violations=violation_rows(scenario, scored.violations, VIOLATIONS_SHOWN),
        service_rows=scored._service_rows(),
        service_sentences=scored._service_sentences(),
        start_rows=scored._start_rows(),
        search_sentences=scored._search_sentences(),
        warnings=warnings,
        assumptions=timetable_assumptions(scored),
        images=train_images(trial, period, f"{trial.title}{when}", f"{trial.title}, through the whole day"),
    )

"""``vcplan delays``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from vcplan_pymoo.commands.given_plan import given_plan
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.stages import DRAWING, load_scenario, solve
from vcplan_pymoo.commands.timetables import given_timetable
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import stale_warnings, write_files
from vcplan_pymoo.model.evaluation import baseline_of
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.progress import stage
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results import optimising, wording
from vcplan_pymoo.results.delays.delayed import DelayedTimetable, delayed_timetable, require_one_kind
from vcplan_pymoo.results.delays.holds import typed
from vcplan_pymoo.results.timetables.trial import Trial, trip_count
from vcplan_pymoo.timetable.passengers.offers import QUICKEST
from vcplan_pymoo.timetable.scope import search_scope

FLAGS = {"named": "--delay TRIP@STATION=SECONDS", "mean": "--mean-delay S"}


def run_delays(
    source: str,
    overrides: Mapping[str, object],
    *,
    delays: Sequence[str],
    has_a_mean: bool,
    today: bool,
    plan_file: Path | None,
    plan_fields: Mapping[str, Any],
    timetable_file: Path | None,
    period: str | None,
    start: str | None,
    search: Mapping[str, Any] | None,
    out: Path | None,
    plots: PlotOptions,
) -> Outcome:
    """With a ``search``, it delays the trips that this finds, and ``timetable_file`` is a start."""
    wanted = list(map(typed, delays))
    scenario = load_scenario(source, overrides)
    require_one_kind(wanted, has_a_mean, scenario.delays, FLAGS)
    has_a_plan = bool(plan_file or plan_fields)
    if (today and (has_a_plan or timetable_file or search)) or (search and has_a_plan):
        raise InputError("Give one timetable to delay: --today, --trips, --timetable or a plan. Run the others apart.")
    warnings = wording.scenario_warnings(scenario)
    if today:
        trial = _todays(scenario)
        subject = "Today's service"
    elif search:
        found = optimising.solve(scenario, trips=True, timetable=timetable_file, **search)
        trial = found._trial
        subject = f"The timetable that {found.algorithm} found with seed {found.seed}"
    elif timetable_file:
        scored = given_timetable(scenario, timetable_file, plan_file, plan_fields, period, start)
        trial = scored._trial
        subject = f"The timetable in {timetable_file.name}"
        warnings += scored._notes
    else:
        trial = Trial.of(given_plan(scenario, plan_file, plan_fields) or solve(scenario), period, start)
        subject = f"{'Your plan' if has_a_plan else 'The best hourly plan'}, as timetabled"
    delayed = delayed_timetable(trial, wanted, scenario.delays)
    if not today and trial.faults:
        warnings.append(
            f"This timetable has {len(trial.faults)} fault(s), and has no slack where it breaks a least time. The "
            f"first is {trial.faults[0]}."
        )
    text = "\n\n".join([wording.heading(scenario), _subject_sentence(subject, trial), delayed.summary()])
    inputs = protected_files([scenario], out, plan_file, timetable_file) if out else []
    written = _written(out, delayed, subject, plots, inputs, warnings) if out else []
    return Outcome(delayed.to_dict(), text, warnings, written)


def _todays(scenario: Scenario) -> Trial:
    if not scenario.baseline_is_today:
        raise InputError(
            f"--today: {scenario.name} has no service of today. Give it under [baseline], as vcplan init does from a "
            "feed, or give its trips with --timetable."
        )
    return Trial.of_baseline(baseline_of(scenario), search_scope(scenario), QUICKEST)


def _subject_sentence(subject: str, trial: Trial) -> str:
    scope = trial.timetable.scope
    periods = trial.scenario.periods
    sentence = f"{subject}: {trip_count(trial.timetable):,} trips{', which repeat' if scope.repeat_s else ''}."
    if scope.period is None or len(periods) == 1:
        return sentence
    remedy = " For the whole day, add --period all." if trial.plan else ""
    return f"{sentence} This is the period {periods[scope.period].name} alone.{remedy}"


def _written(
    out: Path, delayed: DelayedTimetable, subject: str, plots: PlotOptions, inputs: list[Path], warnings: list[str]
) -> list[Path]:
    # matplotlib is slow to import, and only the files need it.
    from vcplan_pymoo.drawing.lettering import font_warnings
    from vcplan_pymoo.views.timetables.delay_files import delay_files, stale_delay_files

    with stage(DRAWING):
        files = delay_files(out, delayed, subject, plots)
    warnings += font_warnings(delayed.scenario)
    warnings += stale_warnings(stale_delay_files(out, files), inputs, "these delays")
    return write_files(files, inputs)

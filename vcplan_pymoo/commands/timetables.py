"""What the commands do with a timetable that the user gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from vcplan_pymoo.commands.briefing import service_forms, with_answer
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.stages import DRAWING
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import Files, refuse_overwriting, stale_warnings, write_files
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.progress import stage
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.timetables import trial_wording
from vcplan_pymoo.results.timetables.scored import ScoredTimetable, score_timetable
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.results.timetables.violation_wording import violation_rows
from vcplan_pymoo.results.wording import text_table


def given_timetable(
    scenario: Scenario,
    file: Path,
    plan_file: Path | None,
    plan_fields: Mapping[str, Any],
    period: str | None,
    start: str | None,
) -> ScoredTimetable:
    if plan_file or plan_fields:
        raise InputError("Give a plan or a timetable, not both. To set them side by side, use vcplan compare.")
    return score_timetable(scenario, file, period, start)


def timetable_outcome(
    scored: ScoredTimetable, file: Path, out: Path | None, plots: PlotOptions, timezone: str | None = None
) -> Outcome:
    """With an ``out``, it writes the timetable's files and adds the passenger check."""
    content = scored.to_dict()
    warnings = scored.warnings
    if out is None:
        return Outcome(content, scored.summary(), warnings)
    trial = scored._trial
    inputs = protected_files([scored.scenario], out, file)
    written = write_timetable(out, trial, {}, plots, timezone, inputs, warnings)
    text = "\n\n".join([scored.summary(), *passenger_blocks(trial)])
    return Outcome(content | {"passenger_check": passenger_content(trial)}, text, warnings, written)


def with_its_answer(outcome: Outcome, scored: ScoredTimetable, steps: Sequence[str]) -> Outcome:
    """A timetable that breaks limits shows where, in the place of its service."""
    # Only these answers load the trips' package.
    from vcplan_pymoo.results.answer.of_trips import answer_of_timetable, timetable_rows

    answer = answer_of_timetable(scored)
    if scored.feasible:
        service = service_forms(answer, timetable_rows(scored._trial.timetable, by_span=False))
        service[0] = "\n".join(filter(None, [scored._how_planned(), service[0]]))
    else:
        _, *worst = violation_rows(scored.scenario, scored.violations, 1)
        examples = [f"{time}  {what}".strip() for _, time, _, what in worst if not what.startswith("…")]
        service = [text_table(violation_rows(scored.scenario, scored.violations), 4), "\n".join(examples)]
    return with_answer(outcome, answer, service, steps)


def timetable_inputs(
    scenarios: Sequence[Scenario], out: Path, *given: Path | None, with_many: bool = False
) -> list[Path]:
    """What no output may replace. A search takes long, so the likeliest clashes are refused before it begins."""
    from vcplan_pymoo.views.timetables.files import EDITABLE, trip_tables_in

    inputs = protected_files(scenarios, out, *given)
    refuse_overwriting([out / name for name in EDITABLE[:2]], inputs)
    if with_many:
        refuse_overwriting(trip_tables_in(out), inputs)
    return inputs


def write_timetable(
    out: Path,
    trial: Trial,
    more: Files,
    plots: PlotOptions,
    timezone: str | None,
    inputs: list[Path],
    warnings: list[str],
) -> list[Path]:
    # matplotlib is slow to import, and only the files need it.
    from vcplan_pymoo.drawing.lettering import font_warnings
    from vcplan_pymoo.views.timetables.files import feed_files, stale_files, timetable_files

    scenario = trial.scenario
    warnings += font_warnings(scenario)
    feed = feed_files(out, trial, timezone or scenario._feed.timezone or "UTC", inputs, warnings)
    with stage(DRAWING):
        files = timetable_files(out, trial, plots, warnings) | more | feed
    warnings += stale_warnings(stale_files(out, files), inputs, "this timetable")
    return write_files(files, inputs)


def passenger_blocks(trial: Trial) -> list[str]:
    left_behind = text_table(trial_wording.left_behind_rows(trial), 2)
    return [text_table(trial_wording.passenger_rows(trial)), left_behind or "Nobody is left behind."]


def passenger_content(trial: Trial) -> dict[str, Any]:
    tables = {name: records(getattr(trial.limited, name)) for name in ("stations", "dates")}
    return {"passengers": trial.limited.to_dict() | tables, "passengers_unlimited": trial.unlimited.to_dict()}

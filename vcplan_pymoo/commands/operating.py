"""``vcplan timetable`` and ``vcplan report``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from vcplan_pymoo.commands.given_plan import given_plan
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.stages import DRAWING, load_scenario, pareto, solve
from vcplan_pymoo.drawing.lettering import font_warnings
from vcplan_pymoo.errors import InputError, NoFeasiblePlanError, NoTimetableError, TooLargeError
from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.files import Files, kept_copy, refuse_overwriting, text_bytes, write_files
from vcplan_pymoo.model.evaluation import period_index
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.operations import gtfs_export
from vcplan_pymoo.operations.assessment import Assessment
from vcplan_pymoo.operations.timetable import WHOLE_DAY, Timetable, is_whole_day
from vcplan_pymoo.progress import stage
from vcplan_pymoo.readers.scenario.clock import day_clock, start_given
from vcplan_pymoo.readers.scenario.doubts import assumptions_in_brief
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results import advice, wording
from vcplan_pymoo.results.solution import Solution, verdict
from vcplan_pymoo.tables.clock import clock_text
from vcplan_pymoo.views.outputs import WINNER, plan_table_files, trial_files
from vcplan_pymoo.views.report import render_report
from vcplan_pymoo.views.report.workbook import is_unedited, workbook_bytes

# Endings that promise something else. Any other name, such as report-v1.2, is the user's affair.
OTHER_FORMATS = (
    *(".xlsm", ".xls", ".ods", ".csv", ".tsv", ".parquet", ".json", ".toml", ".yaml", ".yml", ".xml"),
    *(".pdf", ".docx", ".doc", ".odt", ".rtf", ".pptx", ".ppt", ".odp", ".md", ".tex", ".txt", ".ipynb"),
    *(".png", ".jpg", ".jpeg", ".svg", ".eps", ".zip", ".gz"),
)


def run_timetable(
    source: str,
    overrides: Mapping[str, object],
    *,
    plan_file: Path | None,
    plan_fields: Mapping[str, Any],
    period: str | None,
    start: str | None,
    cheapest: int,
    timezone: str | None,
    out: Path,
    formats: Sequence[str],
) -> Outcome:
    scenario = load_scenario(source, overrides)
    gtfs_export.check_timezone(timezone := timezone or scenario._feed.timezone or "UTC")
    plan = given_plan(scenario, plan_file, plan_fields) or solve(scenario)
    done, inputs = Assessment.of(plan, period, start, cheapest), protected_files([scenario], out, plan_file)
    trial, warnings = done.trial, _warnings(done)
    with stage(DRAWING):
        files = trial_files(out, trial, formats)
    files |= plan_table_files(out, done.winner[0], warnings, WINNER) if done.winner else {}
    feed = out / "gtfs.zip"
    if scenario.network.coordinates is None:
        warnings.append(gtfs_export.NO_COORDINATES)
        if gtfs_export.is_our_export(feed):
            warnings.append(f"{feed} is from an earlier run, and does not show this timetable.")
    else:
        files[feed] = gtfs_export.gtfs_bytes(trial.timetable, timezone)
        refuse_overwriting([feed], inputs)
        # Operators' feeds often have this very name, and a scenario need not record the one that it came from.
        if feed.exists() and not gtfs_export.is_our_export(feed):
            raise InputError(
                f"{feed} is not a feed that vcplan wrote, and would be written over. Choose another place."
            )
    if isinstance(trial.timetable, Timetable):
        service = wording.route_lines(plan, trial.timetable.period)
        if len(plan.periods) > 1:
            name = plan.periods[trial.timetable.period].name
            service.insert(0, f"This is the period {name} alone. For the whole day and its baseline, add --period all.")
    else:
        service = [wording.text_table(advice.advice_rows(plan), 1 + scenario.is_day)]
    blocks = [
        wording.heading(scenario),
        *([] if plan.feasible else [advice.infeasible_sentence(plan)]),
        "\n".join([*service, verdict(plan)]),
        *done.blocks(),
        *([wording.baseline_sentence(plan.baseline)] if done.baseline else []),
        "\n".join(trial.timetable_sentences() + trial.waiting_sentences()),
        wording.text_table(trial.passenger_rows()),
        wording.text_table(trial.left_behind_rows(), 2) or "Nobody is left behind.",
    ]
    content = trial.to_dict() | {"as_timetabled": done.to_dict(), "plan": plan.to_dict()}
    return Outcome(content, "\n\n".join(blocks), warnings, write_files(files, inputs))


def run_report(
    source: str,
    overrides: Mapping[str, object],
    *,
    plan_file: Path | None,
    plan_fields: Mapping[str, Any],
    period: str | None,
    start: str | None,
    cheapest: int,
    out: Path,
) -> Outcome:
    scenario = load_scenario(source, overrides)
    refuse_overwriting([out], protected_files([scenario], out.parent, plan_file))
    is_workbook = out.suffix.lower() == ".xlsx"
    if out.suffix.lower() in OTHER_FORMATS:
        raise InputError(
            f"{out}: the report is a web page or a workbook, not a {out.suffix} file. End its name with .html or .xlsx."
        )
    plan = given_plan(scenario, plan_file, plan_fields) or solve(scenario)
    if plan.algorithm is None and scenario.model.departures == "coupled":
        with suppress(NoFeasiblePlanError, TooLargeError):
            plan = replace(plan, without_convoys=solve(scenario.with_settings({"model.departures": "even"})))
    shown = period_index(plan, None if is_whole_day(scenario, period) else period)
    done, notes = _assessed(plan, period, shown, start, cheapest)
    warnings, files = _warnings(done) + notes, Files()
    front = None
    with suppress(NoFeasiblePlanError):
        try:
            front = None if is_workbook else pareto(scenario, "exact")
        except TooLargeError:
            front = pareto(scenario, "nsga2")
    if front and plan.algorithm and not reaches(plan.weighted, (other := front.best()).weighted):
        warnings.append(
            f"The search for the alternatives met a plan that costs {1 - other.weighted / plan.weighted:.2%} less: "
            f"{wording.short_label(other)}. vcplan pareto writes it as plan.csv, which --plan takes."
        )
    # The reader has no scenario file, so the assumptions are given in full.
    doubts = [warning for warning in warnings if warning not in assumptions_in_brief(scenario.assumptions)]
    if is_workbook and out.is_file() and not is_unedited(earlier := out.read_bytes()):
        files |= kept_copy(out, earlier, warnings)
    with stage("Making the report"):
        files[out] = (
            workbook_bytes(done, doubts) if is_workbook else text_bytes(render_report(done, front, shown, doubts))
        )
    opening = [] if plan.feasible else [advice.infeasible_sentence(plan)]
    text = "\n".join(
        [*opening, *wording.plan_sentences(plan), verdict(plan), *done.headline(), *done.others_sentences()]
    )
    return Outcome({"plan": plan.to_dict(), "as_timetabled": done.to_dict()}, text, warnings, write_files(files))


def _assessed(
    plan: Solution, period: str | None, shown: int, start: str | None, cheapest: int
) -> tuple[Assessment, list[str]]:
    """A day is timetabled whole, if it can be. ``start`` is that of the period that was named, or else of the day."""
    if len(plan.periods) == 1:
        return Assessment.of(plan, period, start, cheapest), []
    try:
        day_start = start
        if start is not None and period is not None and not is_whole_day(plan.scenario, period):
            starts_s = day_clock(plan.scenario.periods).start_s
            day_start = clock_text((start_given(start) - starts_s[shown] + starts_s[0]) % DAY_S)
        return Assessment.of(plan, WHOLE_DAY, day_start, cheapest), []
    except NoTimetableError as error:
        return Assessment.of(plan, plan.periods[shown].name, start), [f"Only one period was timetabled. {error}"]


def _warnings(done: Assessment) -> list[str]:
    return done.plan.warnings + done.warnings() + font_warnings(done.plan.scenario)

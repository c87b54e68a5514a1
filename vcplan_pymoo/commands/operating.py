"""``vcplan timetable`` and ``vcplan report``."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from vcplan_pymoo.commands.given_plan import given_plan
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.stages import load_scenario, pareto, solve
from vcplan_pymoo.commands.timetables import (
    given_timetable,
    passenger_blocks,
    passenger_content,
    timetable_outcome,
    write_timetable,
)
from vcplan_pymoo.drawing.lettering import font_warnings
from vcplan_pymoo.errors import InputError, NoFeasiblePlanError, NoTimetableError, TooLargeError
from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.files import Files, kept_copy, refuse_overwriting, text_bytes, write_files
from vcplan_pymoo.model.clock.day import day_clock, start_given
from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.evaluation import baseline_of, period_index
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.progress import stage
from vcplan_pymoo.readers.scenario.doubts import assumptions_in_brief
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results import advice, optimising, wording
from vcplan_pymoo.results.answer import Answer, answer_of_plan, answer_of_timetable
from vcplan_pymoo.results.delays.side_by_side import DelaySection, delay_section
from vcplan_pymoo.results.front import Front
from vcplan_pymoo.results.solution import Solution, verdict
from vcplan_pymoo.results.timetables import trial_wording
from vcplan_pymoo.results.timetables.assessment import Assessment
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.results.timetables.trial import WHOLE_DAY, Trial, is_whole_day
from vcplan_pymoo.study.trips.coupling import CouplingStudy
from vcplan_pymoo.tables.checksum import is_unedited
from vcplan_pymoo.views.coupling import CouplingSection
from vcplan_pymoo.views.outputs import WINNER, plan_table_files
from vcplan_pymoo.views.report.page_parts import Drawn
from vcplan_pymoo.views.report.plan_page import render_plan_report
from vcplan_pymoo.views.report.timetable_page import render_timetable_report
from vcplan_pymoo.views.report.workbook import timetable_workbook_bytes, workbook_bytes
from vcplan_pymoo.views.timetables.gtfs_export import check_timezone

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
    timetable_file: Path | None,
    period: str | None,
    start: str | None,
    cheapest: int,
    timezone: str | None,
    out: Path,
    plots: PlotOptions,
) -> Outcome:
    scenario = load_scenario(source, overrides)
    check_timezone(timezone or scenario._feed.timezone or "UTC")
    if timetable_file:
        scored = given_timetable(scenario, timetable_file, plan_file, plan_fields, period, start)
        return timetable_outcome(scored, timetable_file, out, plots, timezone)
    plan = given_plan(scenario, plan_file, plan_fields) or solve(scenario)
    done = Assessment.of(plan, period, start, cheapest)
    trial = done.trial
    warnings = plan.warnings + done.warnings()
    winner = plan_table_files(out, done.winner.plan, warnings, WINNER) if done.winner else {}
    inputs = protected_files([scenario], out, plan_file)
    written = write_timetable(out, trial, winner, plots, timezone, inputs, warnings)
    blocks = [
        wording.heading(scenario),
        _not_the_advice(out) if done.winner else "",
        "" if plan.feasible else advice.infeasible_sentence(plan),
        done.limits_sentence(),
        "\n".join([*_service_lines(plan, trial.timetable.scope.period), verdict(plan)]),
        *done.blocks(),
        wording.baseline_sentence(plan.baseline) if done.baseline else "",
        "\n".join(trial_wording.timetable_sentences(trial) + trial_wording.waiting_sentences(trial)),
        wording.text_table(done.violation_rows(), 4),
        *passenger_blocks(trial),
    ]
    content = _timetable_content(trial) | {"as_timetabled": done.to_dict(), "plan": plan.to_dict()}
    return Outcome(content, "\n\n".join(filter(None, blocks)), warnings, written)


def _not_the_advice(out: Path) -> str:
    return (
        "These are the trains of the model's choice. Another plan does better as timetabled, and is the advice. For "
        f"its trains, add --plan {shlex.quote(f'{out / WINNER}.csv')}, and name another folder with --out."
    )


def _service_lines(plan: Solution, period: int | None) -> list[str]:
    if period is None:
        return [wording.text_table(advice.advice_rows(plan), 1 + plan.scenario.is_day)]
    lines = wording.route_lines(plan, period)
    if len(plan.periods) > 1:
        name = plan.periods[period].name
        lines.insert(0, f"This is the period {name} alone. For the whole day and its baseline, add --period all.")
    return lines


def _timetable_content(trial: Trial) -> dict[str, Any]:
    assert trial.service
    circulation = trial.timetable.circulation
    period = trial.timetable.scope.period
    content: dict[str, Any] = {"period": WHOLE_DAY, "unit_cars": circulation.unit_cars}
    if period is not None:
        content = {"period": trial.scenario.periods[period].name or None}
    content |= {
        "trips": len(circulation.trips),
        "train_sets": trial.service.train_sets,
        "timetable_sets": circulation.train_sets,
        "waiting_min": trial.service.waiting_min,
        "timetable_waiting_min": trial.unlimited.waiting_min,
        "offset_s": trial.offset_s,
        "explanation": trial_wording.explanation(trial),
        "faults": trial.faults,
    }
    return content | trial.verdict() | passenger_content(trial)


def run_report(
    source: str,
    overrides: Mapping[str, object],
    *,
    plan_file: Path | None,
    plan_fields: Mapping[str, Any],
    timetable_file: Path | None,
    period: str | None,
    start: str | None,
    cheapest: int,
    search: Mapping[str, Any] | None,
    virtual_s: Sequence[float] | None = None,
    out: Path,
) -> Outcome:
    """With a ``search``, the report is on the trips that it finds, and ``timetable_file`` is a start.

    With ``virtual_s`` it compares the kinds of coupling too, and is on the trips of the scenario's own kind.
    """
    scenario = load_scenario(source, overrides)
    refuse_overwriting([out], protected_files([scenario], out.parent, plan_file, timetable_file))
    if out.suffix.lower() in OTHER_FORMATS:
        raise InputError(
            f"{out}: the report is a web page or a workbook, not a {out.suffix} file. End its name with .html or .xlsx."
        )
    if search is not None:
        if plan_file or plan_fields:
            raise InputError(
                "--trips searches for a timetable, and takes no plan. To start from yours, write its trips with vcplan "
                "timetable, and give them with --timetable."
            )
        drawn = None if is_whole_day(scenario, period) else period
        period_index(baseline_of(scenario), drawn)  # A wrong name is refused before the search.
        if virtual_s is not None:
            study = CouplingStudy.of(scenario, {**search, "timetable": timetable_file}, virtual_s)
            own = study.found[scenario.fleet.coupling] or next(filter(None, study.found.values()))
            return _timetable_report(own, drawn, out, CouplingSection(study))
        found = optimising.solve(scenario, trips=True, timetable=timetable_file, **search)
        return _timetable_report(found, drawn, out)
    if timetable_file:
        # Here --period only chooses what to draw, and a table of one period says so itself.
        whole = period if is_whole_day(scenario, period) else None
        scored = given_timetable(scenario, timetable_file, plan_file, plan_fields, whole, start)
        return _timetable_report(scored, None if whole else period, out)
    plan = given_plan(scenario, plan_file, plan_fields) or solve(scenario)
    if plan.algorithm is None and scenario.model.departures == "coupled":
        with suppress(NoFeasiblePlanError, TooLargeError):
            plan = replace(plan, without_convoys=solve(scenario.with_settings({"model.departures": "even"})))
    shown = period_index(plan, None if is_whole_day(scenario, period) else period)
    done, notes = _assessed(plan, period, shown, start, cheapest)
    return _plan_report(done, Drawn(shown, not (period is None or is_whole_day(scenario, period))), notes, out)


def _plan_report(done: Assessment, drawn: Drawn, notes: list[str], out: Path) -> Outcome:
    """All is about the advised plan, but for the keys of the JSON that have always been the model's."""
    advised = done.advised
    scenario = done.plan.scenario
    warnings = advised.plan.warnings + advised.warnings() + font_warnings(scenario) + notes
    doubts = _for_a_reader(scenario, warnings)
    front = None if _is_workbook(out) else _front_of(scenario)
    asides = _cheaper_on_the_front(done.plan, front)
    warnings += asides
    answer = answer_of_plan(done.plan, done)
    delays = delay_section(advised.trial, advised.baseline, answer.title)
    with stage("Making the report"):
        if _is_workbook(out):
            report = workbook_bytes(done, doubts, delays)
        else:
            report = text_bytes(render_plan_report(done, front, drawn, doubts, delays, asides))
    content: dict[str, Any] = {"plan": done.plan.to_dict(), "as_timetabled": done.to_dict(), "advice": answer.to_dict()}
    if delays:
        of_the_model = delay_section(done.trial, done.baseline, "Plan") if done.winner else delays
        content["under_delay"] = of_the_model and of_the_model.content
        content["advice"]["under_delay"] = delays.content
    return Outcome(content, _printed(answer, delays), warnings, _written(out, report, warnings))


def _front_of(scenario: Scenario) -> Front | None:
    with suppress(NoFeasiblePlanError):
        try:
            return pareto(scenario, "exact")
        except TooLargeError:
            return pareto(scenario, "nsga2")
    return None


def _cheaper_on_the_front(plan: Solution, front: Front | None) -> list[str]:
    if not (front and plan.algorithm) or reaches(plan.weighted, (other := front.best()).weighted):
        return []
    share = wording.small_share(1 - other.weighted / plan.weighted)
    return [
        f"The search for the alternatives met a plan that costs {share} less by the model: "
        f"{wording.short_label(other)}. vcplan pareto writes it as plan.csv, which --plan takes."
    ]


def _timetable_report(
    scored: ScoredTimetable, period: str | None, out: Path, coupling: CouplingSection | None = None
) -> Outcome:
    scenario = scored.scenario
    own_period = scored._trial.timetable.scope.period
    shown = own_period if period is None and own_period is not None else period_index(baseline_of(scenario), period)
    warnings = scored.warnings + font_warnings(scenario)
    doubts = _for_a_reader(scenario, warnings)
    answer = answer_of_timetable(scored)
    delays = delay_section(scored._trial, scored._baseline[0], answer.title)
    with stage("Making the report"):
        if _is_workbook(out):
            report = timetable_workbook_bytes(scored, doubts, delays, coupling)
        else:
            drawn = Drawn(shown, period is not None)
            report = text_bytes(render_timetable_report(scored, drawn, doubts, delays, coupling))
    content = scored.to_dict() | {"advice": answer.to_dict()}
    if coupling:
        content["coupling"] = coupling.to_dict()
    if delays:
        content["under_delay"] = delays.content
    text = _printed(answer, delays, [scored._how_planned(), *(coupling.findings if coupling else ())])
    return Outcome(content, text, warnings, _written(out, report, warnings))


def _printed(answer: Answer, delays: DelaySection | None, further: Sequence[str] = ()) -> str:
    lines = [*answer.headline, answer.verdict.with_keys, answer.meaning, answer.check, *further]
    return "\n\n".join(["\n".join(filter(None, lines)), *(delays.blocks() if delays else ())])


def _is_workbook(out: Path) -> bool:
    return out.suffix.lower() == ".xlsx"


def _for_a_reader(scenario: Scenario, warnings: Sequence[str]) -> list[str]:
    """The reader has no scenario file, so the assumptions are given in full, and not among the warnings."""
    return [warning for warning in warnings if warning not in assumptions_in_brief(scenario.assumptions)]


def _written(out: Path, report: bytes, warnings: list[str]) -> list[Path]:
    files = Files()
    if _is_workbook(out) and out.is_file() and not is_unedited(earlier := out.read_bytes()):
        files |= kept_copy(out, earlier, warnings)
    return write_files(files | {out: report})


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

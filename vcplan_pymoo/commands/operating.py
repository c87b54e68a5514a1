"""``vcplan timetable`` and ``vcplan report``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from vcplan_pymoo.commands.given_plan import given_plan
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.drawing.lettering import font_warnings
from vcplan_pymoo.errors import InputError, NoFeasiblePlanError, TooLargeError
from vcplan_pymoo.exact.dominance import reaches
from vcplan_pymoo.exact.reach import is_enumerable
from vcplan_pymoo.files import refuse_overwriting, text_bytes, write_files
from vcplan_pymoo.operations import gtfs_export
from vcplan_pymoo.operations.trial import Trial
from vcplan_pymoo.readers.scenario.doubts import assumptions_in_brief
from vcplan_pymoo.readers.scenario.loading import load_scenario
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results import wording
from vcplan_pymoo.results.solution import Solution, verdict
from vcplan_pymoo.results.solving import pareto, solve
from vcplan_pymoo.views.outputs import trial_files
from vcplan_pymoo.views.report import render_report

# Endings that promise something other than a web page. Any other name, such as report-v1.2, is the user's affair.
OTHER_FORMATS = (
    *(".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv", ".parquet", ".json", ".toml", ".yaml", ".yml", ".xml"),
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
    timezone: str,
    out: Path,
    formats: Sequence[str],
) -> Outcome:
    gtfs_export.check_timezone(timezone)
    scenario = load_scenario(source, overrides)
    plan = given_plan(scenario, plan_file, plan_fields) or solve(scenario)
    trial, inputs = Trial.of(plan, period, start), protected_files([scenario], out, plan_file)
    files, warnings = trial_files(out, trial, formats), _warnings(plan, trial)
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
    blocks = [
        wording.heading(scenario),
        "\n".join([*wording.route_lines(plan, trial.timetable.period), verdict(plan)]),
        "\n".join(trial.timetable_sentences() + trial.waiting_sentences()),
        wording.text_table(trial.passenger_rows()),
        wording.text_table(trial.left_behind_rows(), 2) or "Nobody is left behind.",
    ]
    content = trial.to_dict() | {"plan": plan.to_dict()}
    return Outcome(content, "\n\n".join(blocks), warnings, write_files(files, inputs))


def run_report(
    source: str,
    overrides: Mapping[str, object],
    *,
    plan_file: Path | None,
    plan_fields: Mapping[str, Any],
    period: str | None,
    start: str | None,
    out: Path,
) -> Outcome:
    scenario = load_scenario(source, overrides)
    refuse_overwriting([out], protected_files([scenario], out.parent, plan_file))
    if out.suffix.lower() in OTHER_FORMATS:
        raise InputError(f"{out}: the report is a web page, not a {out.suffix} file. End its name with .html.")
    plan = given_plan(scenario, plan_file, plan_fields) or solve(scenario)
    if plan.algorithm is None and scenario.model.departures == "coupled":
        with suppress(NoFeasiblePlanError, TooLargeError):
            plan = replace(plan, without_convoys=solve(scenario.with_settings({"model.departures": "even"})))
    trial = Trial.of(plan, period, start)
    try:
        front = pareto(scenario, "exact" if is_enumerable(scenario) else "nsga2")
    except NoFeasiblePlanError:
        front = None
    warnings = _warnings(plan, trial)
    if front and plan.algorithm and not reaches(plan.weighted, (other := front.best()).weighted):
        warnings.append(
            f"The search for the alternatives met a plan that costs {1 - other.weighted / plan.weighted:.2%} less: "
            f"{wording.short_label(other)}. vcplan pareto writes it as plan.csv, which --plan takes."
        )
    # The page's reader has no scenario file, so it gives the assumptions in full.
    assumed = plan.scenario.assumptions
    in_full = [*(warning for warning in warnings if warning not in assumptions_in_brief(assumed)), *assumed.values()]
    files = write_files({out: text_bytes(render_report(plan, front, trial, in_full))})
    return Outcome({"plan": plan.to_dict()}, "\n".join([*wording.plan_sentences(plan), verdict(plan)]), warnings, files)


def _warnings(plan: Solution, trial: Trial) -> list[str]:
    return plan.warnings + trial.warnings() + font_warnings(plan.scenario)

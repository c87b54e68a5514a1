"""``vcplan solve`` and ``vcplan evaluate``."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vcplan_pymoo.commands.given_plan import given_plan
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.stages import DRAWING, load_scenario, solve
from vcplan_pymoo.errors import InputError, NoTimetableError
from vcplan_pymoo.files import stale_warnings, write_files
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.progress import stage
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results.solution import Solution, summary_of
from vcplan_pymoo.results.solving import EXACT_IF_IN_REACH
from vcplan_pymoo.results.timetables.direct_trains import passing_up_direct_trains
from vcplan_pymoo.results.wording import TRIPS_HINT, by_trips_sentence, slack_rows, text_table


def run_solve(
    source: str,
    overrides: Mapping[str, object],
    *,
    algorithm: str | None,
    search: Mapping[str, Any],
    timetabled: bool | None,
    cheapest: int,
    out: Path | None,
    plots: PlotOptions,
) -> Outcome:
    plan = solve(load_scenario(source, overrides), EXACT_IF_IN_REACH if algorithm is None else algorithm, **search)
    return _outcome(plan, TRIPS_HINT, timetabled, cheapest, out, plots)


def run_evaluate(
    source: str,
    overrides: Mapping[str, object],
    *,
    plan_file: Path | None,
    plan_fields: Mapping[str, Any],
    timetable_file: Path | None,
    period: str | None,
    start: str | None,
    timetabled: bool | None,
    out: Path | None,
    plots: PlotOptions,
) -> Outcome:
    scenario = load_scenario(source, overrides)
    if timetable_file:
        from vcplan_pymoo.commands.timetables import given_timetable, timetable_outcome  # Numba is slow to import.

        scored = given_timetable(scenario, timetable_file, plan_file, plan_fields, period, start)
        return timetable_outcome(scored, timetable_file, out, plots)
    plan = given_plan(scenario, plan_file, plan_fields)
    if plan is None and not scenario._has_plain_track:
        raise InputError(f"{by_trips_sentence(scenario)} Give its trips, with --timetable FILE.")
    if plan is None:
        raise InputError(
            "Give a plan, as in: --short-from 9 --short-to 26 --short-per-hour 18 --full-per-hour 6 --short-cars 3 "
            "--full-cars 3; or any routes, with --plan FILE; or trips, with --timetable FILE."
        )
    if timetabled is None and passing_up_direct_trains(plan):
        timetabled = True
    heading = "Each constraint in its tightest period:\n" if len(plan.periods) > 1 else ""
    return _outcome(plan, heading + text_table(slack_rows(plan), text_columns=2), timetabled, 1, out, plots, plan_file)


def _outcome(
    plan: Solution,
    closing: str,
    timetabled: bool | None,
    cheapest: int,
    out: Path | None,
    plots: PlotOptions,
    plan_file: Path | None = None,
) -> Outcome:
    content, blocks, warnings, winner = plan.to_dict(), list[str](), plan.warnings, None
    broken = ""
    if timetabled or (timetabled is None and plan.scenario.baseline_is_today):
        from vcplan_pymoo.results.timetables.assessment import Assessment, whole_of  # Numba is slow to import.

        try:
            done = Assessment.of(plan, whole_of(plan), cheapest=cheapest)
            content, blocks = content | {"as_timetabled": done.to_dict()}, done.blocks()
            warnings, winner = warnings + done.warnings(), done.winner and done.winner.plan
            broken = done.limits_sentence()
        except NoTimetableError as error:
            if timetabled:
                raise
            warnings.append(f"The figures are the model's alone. {error}")
    text = "\n\n".join(filter(None, [summary_of(plan, blocks, broken), closing]))
    if out is None:
        return Outcome(content, text, warnings)
    # matplotlib is slow to import, and only the files need it.
    from vcplan_pymoo.drawing.lettering import font_warnings
    from vcplan_pymoo.views.outputs import WINNER, plan_files, plan_table_files

    warnings += font_warnings(plan.scenario)
    with stage(DRAWING):
        files = plan_files(out, plan, plots) | plan_table_files(out, plan, warnings)
    files |= plan_table_files(out, winner, warnings, WINNER) if winner else {}
    inputs = protected_files([plan.scenario], out, plan_file)
    warnings += stale_warnings(sorted(set(out.glob(f"{WINNER}.*")) - files.keys()), inputs, "this plan")
    return Outcome(content, text, warnings, write_files(files, inputs))

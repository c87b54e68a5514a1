"""``vcplan solve`` and ``vcplan evaluate``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from vcplan_pymoo.commands.briefing import service_forms, step, with_answer
from vcplan_pymoo.commands.given_plan import given_plan
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.stages import DRAWING, load_scenario, solve
from vcplan_pymoo.errors import InputError, NoTimetableError
from vcplan_pymoo.exact.options import MOST_COMPARED
from vcplan_pymoo.files import stale_warnings, write_files
from vcplan_pymoo.plot_options import PlotOptions
from vcplan_pymoo.progress import stage
from vcplan_pymoo.readers.scenario.own_files import protected_files
from vcplan_pymoo.results import advice
from vcplan_pymoo.results import answer as answers
from vcplan_pymoo.results.solution import Solution, summary_of
from vcplan_pymoo.results.solving import EVALUATIONS, EXACT_IF_IN_REACH
from vcplan_pymoo.results.timetables.direct_trains import passing_up_direct_trains
from vcplan_pymoo.results.wording import TRIPS_HINT, by_trips_sentence, plan_sentences, slack_rows, text_table

if TYPE_CHECKING:
    from vcplan_pymoo.results.timetables.assessment import Assessment

NOT_THE_ADVICE = "What follows is about the model's own choice, which is not the advice, unless it says otherwise."


class Judged(NamedTuple):
    """``done`` is None for a plan that was not timetabled. ``failure`` says why, if it could not be."""

    plan: Solution
    done: Assessment | None = None
    failure: str = ""


def run_solve(
    source: str,
    overrides: Mapping[str, object],
    *,
    algorithm: str | None,
    search: Mapping[str, Any],
    timetabled: bool | None,
    cheapest: int,
    typed: Sequence[str],
    out: Path | None,
    plots: PlotOptions,
) -> Outcome:
    """``typed`` are the words that name the scenario on a command line."""
    plan = solve(load_scenario(source, overrides), EXACT_IF_IN_REACH if algorithm is None else algorithm, **search)
    judged = _judged(plan, timetabled, cheapest)
    has_winner = bool(judged.done and judged.done.winner)
    # The other commands solve as this one does by default, and any other plan must be handed to them.
    is_default = algorithm is None and (search["seed"], search["evaluations"]) == (1, EVALUATIONS)
    is_usual = is_default or plan.algorithm == "exact"
    as_solved = ["--cheapest", str(cheapest)] if cheapest != MOST_COMPARED and judged.done else []
    as_given = ["--plan", str(_advised_file(out, has_winner))] if out else None
    for_timetable = as_solved if is_usual and not has_winner else as_given
    steps = _steps(judged, typed, for_timetable, as_solved if is_usual else as_given)
    if out and has_winner:
        steps.insert(
            0, f"The advice is {_advised_file(out, True).name}. The plots and plan.csv are the model's choice."
        )
    return _outcome(judged, "", [*steps, TRIPS_HINT], out, plots)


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
    typed: Sequence[str],
    out: Path | None,
    plots: PlotOptions,
) -> Outcome:
    """``typed`` are the words that name the scenario on a command line."""
    scenario = load_scenario(source, overrides)
    if timetable_file:
        from vcplan_pymoo.commands import timetables  # Numba is slow to import.

        scored = timetables.given_timetable(scenario, timetable_file, plan_file, plan_fields, period, start)
        outcome = timetables.timetable_outcome(scored, timetable_file, out, plots)
        given = _flags({"timetable": timetable_file, "period": period, "start": start})
        steps = [step("To make a report", "report", *typed, *given)]
        if not (scored.feasible or out):
            steps.insert(0, "To have every violation listed in a file, add --out FOLDER.")
        return timetables.with_its_answer(outcome, scored, steps)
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
    judged = _judged(plan, timetabled, 1)
    given = _flags({"plan": plan_file, **plan_fields})
    steps = _steps(judged, typed, given, given) if plan.feasible else []
    steps.append(step("To find the best plan", "solve", *typed))
    heading = "Each constraint in its tightest period:\n" if len(plan.periods) > 1 else ""
    return _outcome(judged, heading + text_table(slack_rows(plan), text_columns=2), steps, out, plots, plan_file)


def _advised_file(out: Path, has_winner: bool) -> Path:
    from vcplan_pymoo.views.outputs import WINNER  # matplotlib is slow to import, and only the files need it.

    return out / f"{WINNER if has_winner else 'plan'}.csv"


def _flags(values: Mapping[str, object]) -> list[object]:
    given = {name.replace("_", "-"): value for name, value in values.items() if value is not None}
    return [word for name, value in given.items() for word in (f"--{name}", value)]


def _judged(plan: Solution, timetabled: bool | None, cheapest: int) -> Judged:
    if not (timetabled or (timetabled is None and plan.scenario.baseline_is_today)):
        return Judged(plan)
    from vcplan_pymoo.results.timetables.assessment import Assessment, whole_of  # Numba is slow to import.

    try:
        return Judged(plan, Assessment.of(plan, whole_of(plan), cheapest=cheapest))
    except NoTimetableError as error:
        if timetabled:
            raise
        return Judged(plan, failure=f"The figures are the model's alone. {error}")


def _steps(
    judged: Judged, typed: Sequence[str], for_timetable: Sequence[object] | None, for_report: Sequence[object] | None
) -> list[str]:
    """Each command has the flags that lead it to this very plan, or None if the plan must first be written."""
    whole_day = ["--period", "all"] if len(judged.plan.periods) > 1 and judged.done else []
    if judged.done is None and not judged.failure:
        steps = ["To see whether it can be run, add --timetabled."]
    elif for_timetable is None:
        steps = ["To write the plan, and get the command for its timetable, add --out FOLDER."]
    else:
        steps = [step("To write its timetable", "timetable", *typed, *whole_day, *for_timetable)]
    if for_report is not None:
        steps.append(step("To make a report", "report", *typed, *for_report))
    return steps


def _outcome(
    judged: Judged,
    closing: str,
    steps: Sequence[str],
    out: Path | None,
    plots: PlotOptions,
    plan_file: Path | None = None,
) -> Outcome:
    plan, done, failure = judged
    content = plan.to_dict()
    warnings = plan.warnings + ([failure] if failure else [])
    if done is None:
        blocks = [summary_of(plan), closing]
        answer = answers.answer_by_model(plan)
        beside_the_point = []
    else:
        content["as_timetabled"] = done.to_dict()
        warnings += done.warnings()
        opening = NOT_THE_ADVICE if done.winner else ""
        blocks = [opening, summary_of(plan, done.blocks(), done.limits_sentence()), closing]
        answer = answers.answer_of_plan(plan, done)
        of_the_advice = done.advised.plan.warnings + done.advised.doubts()
        label = "In the model's choice: " if done.winner else ""
        beside_the_point = [label + each for each in warnings if each not in of_the_advice]
        further = [f"In the advised plan: {each}" for each in of_the_advice if each not in warnings]
        warnings = [each for each in warnings if each in of_the_advice] + beside_the_point + further
    written = _write(judged, out, plots, plan_file, warnings) if out else []
    outcome = Outcome(content, "\n\n".join(filter(None, blocks)), warnings, written)
    return with_answer(outcome, answer, _service(answer), steps, beside_the_point)


def _service(answer: answers.Answer) -> list[str]:
    plan = answer.plan
    assert plan
    if len(plan.periods) == 1:
        return ["\n".join(plan_sentences(plan))]
    return service_forms(answer, advice.advice_rows(plan, by_span=False))


def _write(judged: Judged, out: Path, plots: PlotOptions, plan_file: Path | None, warnings: list[str]) -> list[Path]:
    # matplotlib is slow to import, and only the files need it.
    from vcplan_pymoo.drawing.lettering import font_warnings
    from vcplan_pymoo.views.outputs import WINNER, plan_files, plan_table_files

    plan, done, _ = judged
    warnings += font_warnings(plan.scenario)
    with stage(DRAWING):
        files = plan_files(out, plan, plots) | plan_table_files(out, plan, warnings)
    if done and done.winner:
        files |= plan_table_files(out, done.winner.plan, warnings, WINNER)
    inputs = protected_files([plan.scenario], out, plan_file)
    warnings += stale_warnings(sorted(set(out.glob(f"{WINNER}.*")) - files.keys()), inputs, "this plan")
    return write_files(files, inputs)

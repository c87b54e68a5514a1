"""Commands that find and score plans: ``reproduce``, ``solve``, ``pareto`` and ``evaluate``."""

from __future__ import annotations

from dataclasses import asdict
from itertools import islice
from typing import TYPE_CHECKING, Any

from vcplan_pymoo.cli import common
from vcplan_pymoo.cli.common import Arguments, Parser, finish, scenario_of
from vcplan_pymoo.errors import InputError, NoFeasiblePlanError

if TYPE_CHECKING:
    from vcplan_pymoo.results.solution import Solution

ALGORITHMS = "exact, ga, day-ga, mixed-ga, nsga2, mixed-nsga2, nsga3, smsemoa or random"
ROWS_SHOWN = 60


def register(commands: Any) -> None:
    parser = common.add_command(
        commands,
        "reproduce",
        reproduce,
        "Reproduce the paper, and run its GA beside NSGA-II and the exact answer",
        scenario=False,
    )
    common.add_set(parser)
    common.add_out(parser, "results/reproduce")
    _add_search(parser, None)

    parser = common.add_command(commands, "solve", solve, "The best plan under the weights, beside the baseline")
    _add_search(parser, "exact")
    common.add_out(parser, None, "also write the plan and its plots here")

    parser = common.add_command(commands, "pareto", pareto, "The trade-off between waiting, vehicle-km and train sets")
    _add_search(parser, "nsga2")
    common.add_out(parser, "results/pareto")
    parser.add_argument(
        "--compare",
        action="append",
        default=[],
        metavar="NAME",
        help="overlay this algorithm's front too (repeatable)",
    )
    parser.add_argument(
        "--pick",
        choices=["weights", "knee"],
        default="weights",
        help="how to pick one plan (default: weights)",
    )
    parser.add_argument(
        "--limit",
        action="append",
        default=[],
        metavar="NAME=MOST",
        help="pick among plans within this, as in train_sets=30 (repeatable)",
    )
    parser.add_argument(
        "--beats-baseline",
        action="store_true",
        help="list and pick only plans that beat the baseline on all three",
    )

    parser = common.add_command(commands, "evaluate", evaluate, "Score your own plan, with each constraint's slack")
    common.add_plan(parser)
    common.add_out(parser, None, "also write the plan and its plots here")


def _add_search(parser: Parser, algorithm: str | None) -> None:
    if algorithm:
        parser.add_argument(
            "--algorithm", default=algorithm, metavar="NAME", help=f"{ALGORITHMS} (default: {algorithm})"
        )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="default: 1")
    parser.add_argument(
        "--evaluations", type=int, default=20_000, metavar="N", help="a search's budget (default: 20000)"
    )
    parser.add_argument(
        "--lower",
        choices=["enumerate", "ga"],
        default="enumerate",
        help="how nested cars are found; ga is the paper's inner GA",
    )


def _search(options: Arguments) -> dict[str, Any]:
    return {"seed": options.seed, "evaluations": options.evaluations, "lower": options.lower}


def solve(options: Arguments) -> None:
    from vcplan_pymoo.results import solving

    solution = solving.solve(scenario_of(options), options.algorithm, **_search(options))
    _show(options, solution, solution.summary())


def evaluate(options: Arguments) -> None:
    from vcplan_pymoo.results.wording import slack_rows, text_table

    plan = common.given_plan(options, scenario_of(options))
    if plan is None:
        raise InputError(
            "Give a plan, as in: --short-from 9 --short-to 26 --short-per-hour 18 --full-per-hour 6 --short-cars 3 "
            "--full-cars 3; or --plan FILE."
        )
    heading = "Each constraint in its tightest period:\n" if len(plan.periods) > 1 else ""
    _show(options, plan, f"{plan.summary()}\n\n{heading}{text_table(slack_rows(plan), text_columns=2)}")


def _show(options: Arguments, plan: Solution, text: str) -> None:
    files, warnings = [], plan.warnings
    if options.out:
        from vcplan_pymoo.drawing.lettering import font_warnings
        from vcplan_pymoo.views.outputs import write_plan

        files = write_plan(options.out, plan, options.format)
        warnings += font_warnings(plan.scenario.line)
    elif options.format != ["png"]:
        warnings.append("No plots were written. Name a folder for them with --out.")
    finish(options, plan.to_dict(), text, warnings, files)


def pareto(options: Arguments) -> None:
    from vcplan_pymoo.drawing.lettering import font_warnings
    from vcplan_pymoo.results import solving, wording
    from vcplan_pymoo.results.frames import records
    from vcplan_pymoo.results.front import front_sentence
    from vcplan_pymoo.views.outputs import front_table, write_front, write_plan

    scenario, limits = scenario_of(options), dict(map(_limit, options.limit))
    front = solving.pareto(scenario, options.algorithm, **_search(options))
    overlay = [solving.pareto(scenario, "exact"), front] if front.check else [front]
    overlay += [
        solving.pareto(scenario, name, **_search(options))
        for name in options.compare
        if name not in ("exact", options.algorithm)
    ]
    if options.beats_baseline and not front.beats_baseline.any():
        raise NoFeasiblePlanError("No plan of this front beats the baseline on all three objectives.")
    shortlist = (front.beating_baseline() if options.beats_baseline else front).within(**limits)
    picked = solving.evaluate(scenario, shortlist.knee() if options.pick == "knee" else shortlist.best())
    narrowed = bool(limits) or options.beats_baseline
    label = ("Knee point" if options.pick == "knee" else "Cheapest") + (" within the limits" if narrowed else "")
    marks = {label: picked} if narrowed or options.pick == "knee" else None
    files = write_front(options.out, front, overlay, marks, options.format) + write_plan(
        options.out, picked, options.format
    )

    more = f"\n… and {len(shortlist) - ROWS_SHOWN} more in front.csv" if len(shortlist) > ROWS_SHOWN else ""
    blocks = [
        wording.heading(scenario),
        wording.text_table(wording.plan_rows(islice(shortlist, ROWS_SHOWN))) + more,
        "\n".join(front_sentence(each) for each in overlay[front.check is not None :])
        + f"\nOf these {len(front)} plans, {front.beats_baseline.sum()} beat the baseline on all three objectives, "
        f"and no weighting reaches {(~front.supported).sum()}.",
        "\n".join([f"{label}:", *wording.plan_sentences(picked)]),
    ]
    content = {
        "scenario": scenario.name,
        "algorithm": front.algorithm,
        "points": len(front),
        "is_subset": front.is_subset,
        "check": asdict(front.check) if front.check else None,
        "front": records(front_table(front)),
        "picked": picked.to_dict(),
        "baseline": picked.baseline.to_dict(),
    }
    finish(options, content, "\n\n".join(blocks), picked.warnings + font_warnings(scenario.line), files)


def _limit(text: str) -> tuple[str, float]:
    name, value = common.split_pair(text, "--limit", "NAME=MOST, as in train_sets=30")
    try:
        return name, float(value)
    except ValueError:
        raise InputError(f"--limit {name} takes a number; found {value!r}.") from None


def reproduce(options: Arguments) -> int:
    import pandas as pd

    from vcplan_pymoo.files import write_csv
    from vcplan_pymoo.readers.scenario.loading import bundled_folder, load_scenario
    from vcplan_pymoo.results import solving, wording
    from vcplan_pymoo.results.front import front_sentence
    from vcplan_pymoo.study.reproduction import PAPER_PLAN, figures_text, printed_figures
    from vcplan_pymoo.views.outputs import write_front, write_plan

    scenario = load_scenario(bundled_folder() / "shijiazhuang", common.overrides_of(options))
    figures = printed_figures(scenario)
    exact, ga = solving.solve(scenario), solving.solve(scenario, "ga", **_search(options))
    whole, nsga2 = solving.pareto(scenario, "exact"), solving.pareto(scenario, "nsga2", **_search(options))
    same_plan = exact.periods[0].plan == PAPER_PLAN
    matches = same_plan and all(figure.matches for figure in figures)

    rows = [asdict(figure) | {"printed": float(figure.printed), "matches": figure.matches} for figure in figures]
    files = [options.out / "figures.csv"]
    write_csv(files[0], pd.DataFrame(rows).drop(columns="last_digits"))
    files += write_front(options.out, nsga2, [whole, nsga2], {"The paper's GA": ga}, options.format)
    files += write_plan(options.out, exact, options.format)
    names = ["", "The paper's GA", "NSGA-II, best weighted", "Exact"]
    found = [[name, *row] for name, row in zip(names, wording.plan_rows([ga, nsga2.best(), exact]), strict=True)]
    verdict = (
        "The paper's plan is the exact optimum of its model."
        if same_plan
        else "MISMATCH: the exact optimum is not the paper's plan."
    )
    blocks = [
        wording.heading(scenario),
        figures_text(figures),
        wording.text_table(found, text_columns=2),
        "\n".join(
            [
                front_sentence(nsga2),
                verdict,
                "Every printed figure is reproduced." if matches else "The paper is NOT reproduced.",
            ]
        ),
    ]
    content = {
        "matches": matches,
        "note": scenario.note,
        "figures": rows,
        "exact": exact.to_dict(),
        "ga": ga.to_dict(),
        "nsga2": {
            "points": len(nsga2),
            "check": asdict(nsga2.check) if nsga2.check else None,
            "best": nsga2.best().to_dict(),
        },
    }
    finish(options, content, "\n\n".join(blocks), exact.warnings, files)
    return 0 if matches else 1

"""Commands that find and score plans: ``reproduce``, ``solve``, ``pareto`` and ``evaluate``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from vcplan_pymoo.cli import common
from vcplan_pymoo.cli.parsing import Arguments, Parser, warn, warn_unused
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.pick import RULES, Pick
from vcplan_pymoo.errors import InputError

ALGORITHMS = (
    "exact, ga, day-ga, route-ga, mixed-ga, pareto-ls, nsga2, mixed-nsga2, integer-nsga2, nsga3, smsemoa, moead or "
    "random"
)
TRIP_ALGORITHMS = "trip-sa, trip-front, ga, nsga2 or smsemoa"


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
    common.add_timetabled(parser)
    common.add_cheapest(parser)
    common.add_out(parser, None, "also write the plan and its plots here")
    _add_details(parser)

    parser = common.add_command(commands, "pareto", pareto, "The trade-off between the objectives")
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
        choices=RULES,
        default="weights",
        help="how to pick one plan (default: weights)",
    )
    parser.add_argument(
        "--prefer",
        action="append",
        default=[],
        metavar="OBJECTIVE=VALUE",
        help="for topsis and pseudo-weights its importance (default: 1); for reference-point its value (repeatable)",
    )
    parser.add_argument(
        "--limit",
        action="append",
        default=[],
        metavar="NAME=MOST",
        help="the most of any figure in the plan to pick, as in train_sets=30 or peak_load=1.1 (repeatable)",
    )
    parser.add_argument(
        "--beats-baseline",
        action="store_true",
        help="list and pick only plans that beat the baseline on every objective",
    )

    parser = common.add_command(commands, "evaluate", evaluate, "Check and score your own plan or timetable")
    common.add_plan(parser)
    about = "the one period of a day that a --timetable is for, or all for a day from depot to depot"
    parser.add_argument("--period", metavar="NAME", help=about)
    parser.add_argument(
        "--start", metavar="HH:MM", help="when the demand for a --timetable begins (default: as the scenario says)"
    )
    common.add_timetabled(parser)
    common.add_out(parser, None, "also write the plan and its plots here")
    _add_details(parser)


def _add_details(parser: Parser) -> None:
    about = "after the answer, which fits in 40 lines, print every table and the whole of every warning"
    parser.add_argument("--details", action="store_true", help=about)


def _typed(options: Arguments) -> list[str]:
    """The words that name the same scenario in another command."""
    return [options.scenario, *(word for pair in options.set for word in ("--set", pair))]


def _add_search(parser: Parser, algorithm: str | None) -> None:
    if algorithm:
        default = "exact, or route-ga for route plans beyond its reach" if algorithm == "exact" else algorithm
        for_trips = "trip-sa" if algorithm == "exact" else "trip-front"
        about = f"{ALGORITHMS} (default: {default}); with --trips, {TRIP_ALGORITHMS} (default: {for_trips})"
        parser.add_argument("--algorithm", default=algorithm, metavar="NAME", help=about)
        common.add_trips(parser)
        common.add_start(parser)
    common.add_budget(parser)
    parser.add_argument(
        "--lower",
        choices=["enumerate", "ga"],
        default="enumerate",
        help="how nested cars are found; ga is the paper's inner GA",
    )


def _warn_if_exact(options: Arguments, *algorithms: str) -> None:
    if set(algorithms) == {"exact"}:
        warn_unused(options, ["--seed", "--evaluations"], "the exact solver ran, and no search")


def _search(options: Arguments) -> dict[str, Any]:
    return {"seed": options.seed, "evaluations": options.evaluations, "lower": options.lower}


def _numbers(pairs: list[str], flag: str, form: str) -> Iterator[tuple[str, float]]:
    for pair in pairs:
        name, text = common.split_pair(pair, flag, form)
        try:
            yield name, float(text)
        except ValueError:
            raise InputError(f"{flag} {name} takes a number; found {text!r}.") from None


def _pick(options: Arguments) -> Pick:
    limits: dict[str, float] = {}
    for name, most in _numbers(options.limit, "--limit", "NAME=MOST, as in train_sets=30"):
        limits[name] = min(most, limits.get(name, most))
    preferences: dict[str, float] = {}
    for name, value in _numbers(options.prefer, "--prefer", "OBJECTIVE=VALUE, as in train_sets=2"):
        if preferences.setdefault(name, value) != value:
            raise InputError(f"--prefer gives {name} two values. Keep one.")
    if preferences and options.pick in RULES[:2]:
        raise InputError(f"--prefer is for --pick {', '.join(RULES[2:])}. Choose one of those, or leave it out.")
    if options.pick == "reference-point" and not preferences:
        raise InputError("--pick reference-point needs the values that you wish for, as in --prefer train_sets=30.")
    return Pick(options.pick, preferences, limits, options.beats_baseline)


def reproduce(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands import reproducing

    plots = common.plots_of(options).keywords()
    done = reproducing.reproduce(options.out, overrides=common.overrides_of(options), **_search(options), **plots)
    return Outcome(done.to_dict(), done.summary(), done.exact.warnings, done.files, failed=not done.matches)


def _asked_algorithm(options: Arguments) -> str | None:
    return options.algorithm if "--algorithm" in options.given else None


def _solve_trips(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.trips import run_solve_trips

    warn_unused(options, ["--cheapest"], common.TEN_STARTS)
    if options.timetabled is False:
        warn(options, "--no-timetabled was not used: a timetable has no other figures.")
    return run_solve_trips(
        options.scenario,
        common.overrides_of(options),
        algorithm=_asked_algorithm(options),
        search=_search(options),
        timetable_file=options.timetable,
        typed=_typed(options),
        **common.out_of(options),
    )


def solve(options: Arguments) -> Outcome:
    common.heed_the_scenario(options)
    common.refuse_a_lone_start(options)
    if options.trips:
        return _solve_trips(options)
    from vcplan_pymoo.commands.planning import run_solve

    outcome = run_solve(
        options.scenario,
        common.overrides_of(options),
        algorithm=_asked_algorithm(options),
        search=_search(options),
        timetabled=options.timetabled,
        cheapest=options.cheapest,
        typed=_typed(options),
        **common.out_of(options),
    )
    _warn_if_exact(options, outcome.content["algorithm"])
    if "as_timetabled" not in outcome.content:
        warn_unused(options, ["--cheapest"], "no plan was timetabled (see --timetabled)")
    return outcome


def pareto(options: Arguments) -> Outcome:
    common.heed_the_scenario(options)
    common.refuse_a_lone_start(options)
    overrides = common.overrides_of(options)
    shared: dict[str, Any] = common.out_of(options) | {
        "search": _search(options),
        "compare": options.compare,
        "pick": _pick(options),
    }
    if options.trips:
        from vcplan_pymoo.commands.trips import run_pareto_trips

        algorithm = _asked_algorithm(options)
        return run_pareto_trips(
            options.scenario, overrides, algorithm=algorithm, timetable_file=options.timetable, **shared
        )
    from vcplan_pymoo.commands.trade_offs import run_pareto

    _warn_if_exact(options, options.algorithm, *options.compare)
    return run_pareto(options.scenario, overrides, algorithm=options.algorithm, **shared)


def evaluate(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.planning import run_evaluate

    if not options.timetable:
        warn_unused(options, ["--period", "--start"], "no --timetable was given")
    elif options.timetabled is False:
        warn(options, "--no-timetabled was not used: a timetable has no other figures.")
    return run_evaluate(
        options.scenario,
        common.overrides_of(options),
        **common.plan_of(options),
        period=options.period,
        start=options.start,
        typed=_typed(options),
        timetabled=options.timetabled,
        **common.out_of(options),
    )

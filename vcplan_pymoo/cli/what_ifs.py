"""Commands that ask what if: ``compare`` and ``turnbacks``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from vcplan_pymoo.cli import common
from vcplan_pymoo.cli.parsing import Arguments
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.errors import InputError


def register(commands: Any) -> None:
    sides = common.add_command(commands, "compare", compare, "Plans, timetables or scenarios side by side")
    sides.add_argument(
        "others", nargs="*", metavar="OTHER", help="another scenario to solve, or a plan file for the first"
    )
    sides.add_argument(
        "--plan", type=Path, action="append", default=[], metavar="FILE", help="a plan to score too (repeatable)"
    )
    about = f"a timetable to score too, as {common.TIMETABLE_FORMS}; with --trips, a start too (repeatable)"
    sides.add_argument("--timetable", type=Path, action="append", default=[], metavar="FILE", help=about)
    sides.add_argument(
        "--with",
        dest="variants",
        nargs="+",
        action="append",
        default=[],
        metavar="TABLE.KEY=VALUE",
        help="also solve the first scenario with these keys changed (repeatable)",
    )
    sides.add_argument("--hold-out", action="store_true", help="try each date under the best plan for the other dates")
    sides.add_argument("--timetabled", action="store_true", help="also give each plan's figures as timetabled")
    common.add_coupling(sides)
    common.add_trips(sides)
    common.add_budget(sides)
    common.add_delays(sides)
    ranks = common.add_command(commands, "turnbacks", turnbacks, "Rank stations by what a new turn-back would save")
    ranks.add_argument(
        "--station",
        action="append",
        default=[],
        metavar="STATION",
        help="one to try, by name or number (repeatable; default: all without a turn-back)",
    )
    ranks.add_argument(
        "--turnback-s", type=float, metavar="S", help="the time to turn there (default: the line's median)"
    )
    for parser in (sides, ranks):
        parser.add_argument("--out", type=Path, metavar="DIR", help="also write the table here")


def compare(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.what_ifs import run_compare

    if (virtual_s := common.virtual_s_of(options)) is not None:
        return _compare_coupling(options, virtual_s)
    variants = {" ".join(pairs): common.overrides_in(options, pairs, "--with") for pairs in options.variants}
    common.heed_the_scenario(options, [{}, *variants.values()])
    return run_compare(
        [options.scenario, *options.others],
        common.overrides_of(options),
        plan_files=options.plan,
        timetable_files=options.timetable,
        variants=variants,
        hold_out=options.hold_out,
        timetabled=options.timetabled,
        search=common.trip_search_of(options),
        out=options.out,
    )


def _compare_coupling(options: Arguments, virtual_s: list[float]) -> Outcome:
    from vcplan_pymoo.commands.what_ifs import run_compare_coupling

    if options.others or options.plan or options.variants or options.hold_out:
        raise InputError(
            "--coupling compares the kinds of coupling on one scenario, and nothing else. Change its keys with --set, "
            "and run any other comparison apart."
        )
    return run_compare_coupling(
        options.scenario,
        common.overrides_of(options),
        timetable_files=options.timetable,
        search=common.trip_search_of(options) or {},
        virtual_s=virtual_s,
        out=options.out,
    )


def turnbacks(options: Arguments) -> Outcome:
    from vcplan_pymoo.commands.what_ifs import run_turnbacks

    return run_turnbacks(
        options.scenario,
        common.overrides_of(options),
        stations=options.station,
        turnback_s=options.turnback_s,
        out=options.out,
    )

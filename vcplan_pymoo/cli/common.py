"""Flags that the commands share, and their values."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from vcplan_pymoo.cli.parsing import Arguments, Parser, warn, warn_unused
from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.plot_options import PlotOptions, plot_options

PLAN_FLAGS = {
    "short_from": "first station of the short-turn route: its number from 1, or its name",
    "short_to": "its last station",
    "short_per_hour": "short-turn trains an hour",
    "full_per_hour": "full-length trains an hour",
    "short_cars": "cars in a short-turn train",
    "full_cars": "cars in a full-length train",
}
TIMETABLE_FORMS = "a trip table, a table of calls, the report's workbook or a GTFS feed"
TEN_STARTS = "--trips always starts from the ten cheapest plans"
TAKING_NONE = ("fleet.coupling",)
DEFAULT_FORMAT = "png"
FORMATS = (DEFAULT_FORMAT, "svg", "pdf")


def add_command(
    commands: Any, name: str, run: Callable[[Arguments], Outcome], about: str, scenario: bool = True
) -> Parser:
    parser = commands.add_parser(name, help=about, description=about)
    parser.set_defaults(run=run)
    if scenario:
        parser.add_argument(
            "scenario", nargs="?", default="shijiazhuang", metavar="SCENARIO",
            help="a folder, a TOML file or a bundled name (default: shijiazhuang)",
        )  # fmt: skip
        add_set(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    return parser


def add_set(parser: Parser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="TABLE.KEY=VALUE",
        help="override the scenario (repeatable)",
    )


def add_out(parser: Parser, default: str | None, about: str = "folder for the outputs") -> None:
    shown = f" (default: {default})" if default else ""
    parser.add_argument("--out", type=Path, default=default, metavar="DIR", help=about + shown)
    parser.add_argument(
        "--format",
        action="append",
        choices=FORMATS,
        default=[DEFAULT_FORMAT],
        help="also save plots in this format (repeatable)",
    )
    parser.add_argument("--width", metavar="LENGTH", help="the width of every plot, as in 85mm or 7in")
    parser.add_argument(
        "--dpi", type=int, metavar="N", help="the resolution of PNG plots (default: 130, or matplotlibrc's)"
    )
    parser.add_argument("--no-titles", action="store_true", help="draw the plots without titles, for a paper")


def add_plan(parser: Parser) -> None:
    group = parser.add_argument_group("a plan or a timetable of your own")
    for name, about in PLAN_FLAGS.items():
        station = name in ("short_from", "short_to")
        group.add_argument(
            "--" + name.replace("_", "-"),
            type=str if station else int,
            metavar="STATION" if station else "N",
            help=about,
        )
    group.add_argument(
        "--plan",
        type=Path,
        metavar="FILE",
        help="or any routes, as the plan.csv or plan.json of solve --out; a workbook will do too",
    )
    group.add_argument("--timetable", type=Path, metavar="FILE", help=f"or trips, as {TIMETABLE_FORMS}")


def add_budget(parser: Parser, seeded: str = "a search's random choices") -> None:
    parser.add_argument("--seed", type=int, default=1, metavar="N", help=f"fixes {seeded} (default: 1)")
    parser.add_argument(
        "--evaluations", type=int, default=20_000, metavar="N", help="a search's budget (default: 20000)"
    )


def add_trips(parser: Parser) -> None:
    about = "choose every trip's departure, ends, length and convoy, as is always done with patterns or a loop"
    parser.add_argument("--trips", action="store_true", help=about)


def add_start(parser: Parser) -> None:
    about = f"with --trips, a timetable to start from too, as {TIMETABLE_FORMS}"
    parser.add_argument("--timetable", type=Path, metavar="FILE", help=about)


def add_cheapest(parser: Parser) -> None:
    about = "how many of the cheapest plans to timetable, in case another wins; 1 to 10 (default: 10)"
    parser.add_argument("--cheapest", type=int, default=10, metavar="N", help=about)


def add_timetabled(parser: Parser) -> None:
    about = "also give the figures as timetabled (default: where the scenario has today's service)"
    parser.add_argument("--timetabled", action=argparse.BooleanOptionalAction, help=about)


def add_delays(parser: Parser) -> None:
    """``overrides_of`` turns these into keys of ``[delays]``."""
    about = "add a random time of this mean to every dwell, as delays.mean_s does"
    parser.add_argument("--mean-delay", dest="delays_mean_s", type=float, metavar="S", help=about)
    about = "how many times to run the trains under such delays (default: delays.runs, or 20)"
    parser.add_argument("--runs", dest="delays_runs", type=int, metavar="N", help=about)


def add_coupling(parser: Parser) -> None:
    about = "plan with no coupling, with couplers that take fleet.join_s and fleet.part_s, and with virtual coupling"
    parser.add_argument("--coupling", action="store_true", help=about)
    about = "with --coupling, the seconds that virtual coupling takes to join and to part (default: 0 0)"
    parser.add_argument("--virtual-s", type=float, nargs=2, default=[0.0, 0.0], metavar=("JOIN", "PART"), help=about)


def virtual_s_of(options: Arguments) -> list[float] | None:
    """None without ``--coupling``, which needs no ``--trips``."""
    if not options.coupling:
        warn_unused(options, ["--virtual-s"], "it is for --coupling")
        return None
    if not all(0 <= seconds <= 1800 for seconds in options.virtual_s):
        raise InputError(f"--virtual-s takes two times from 0 to 1800 s; found {options.virtual_s}.")
    options.trips = True
    return list(options.virtual_s)


def split_pair(text: str, flag: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"{flag} takes {form}; found {text!r}.")
    return name.strip(), value.strip()


def parse_value(key: str, text: str) -> object:
    """As in TOML, but a bare word is text and ``none`` removes the key, unless it is one of the key's values."""
    import tomllib

    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return None if text.lower() == "none" and key not in TAKING_NONE else text
    except RecursionError:
        raise InputError(f"{key}: the value is nested too deeply. Check its brackets.") from None


def overrides_of(options: Arguments) -> dict[str, object]:
    flags = {f"delays.{key}": getattr(options, f"delays_{key}", None) for key in ("mean_s", "runs")}
    return overrides_in(options, options.set, "--set") | {key: own for key, own in flags.items() if own is not None}


def overrides_in(options: Arguments, pairs: list[str], flag: str) -> dict[str, object]:
    overrides: dict[str, object] = {}
    for pair in pairs:
        key, text = split_pair(pair, flag, "TABLE.KEY=VALUE, as in fleet.max_cars=6")
        value = parse_value(key, text)
        if overrides.get(key, value) != value:
            warn(options, f"{flag} {key} was given more than once, and only its last value was used.")
        overrides[key] = value
    return overrides


def plan_of(options: Arguments) -> dict[str, Any]:
    """The keywords that hand a command the user's own plan or timetable."""
    fields = {name: value for name in PLAN_FLAGS if (value := getattr(options, name)) is not None}
    if options.short_per_hour == 0:
        warn_unused(options, ["--short-from", "--short-to", "--short-cars"], "--short-per-hour is 0")
    if fields or options.plan:
        warn_unused(options, ["--cheapest"], "a plan that you give is timetabled alone")
    if getattr(options, "trips", False):
        warn_unused(options, ["--cheapest"], TEN_STARTS)
    elif options.timetable:
        warn_unused(options, ["--cheapest"], "a timetable that you give is scored alone")
    return {"plan_file": options.plan, "plan_fields": fields, "timetable_file": options.timetable}


def heed_the_scenario(options: Arguments, changes: Iterable[Mapping[str, object]] = ({},), swept: str = "") -> None:
    """A scenario with stopping patterns, a loop or one-way track needs no ``--trips``, nor one that is changed so."""
    from vcplan_pymoo.commands.stages import needs_trips

    overrides = overrides_of(options)
    sources = [options.scenario, *getattr(options, "others", ())]
    wanted = [(source, overrides) for source in sources[1:]] + [(sources[0], {**overrides, **own}) for own in changes]
    options.trips = getattr(options, "trips", False) or any(needs_trips(*each, swept) for each in wanted)


def is_searched_unasked(options: Arguments) -> bool:
    """Whether there is no plan or timetable to show, and the scenario is planned by trips."""
    if options.plan or options.timetable or any(getattr(options, name) is not None for name in PLAN_FLAGS):
        return False
    heed_the_scenario(options)
    return bool(options.trips)


def refuse_a_lone_start(options: Arguments) -> None:
    """For a command to which a timetable is nothing but a start."""
    if options.timetable and not options.trips:
        raise InputError(
            f"To vcplan {options.command}, --timetable is where a search over trips starts. Add --trips, or score it "
            "alone with vcplan evaluate."
        )


def trip_search_of(options: Arguments) -> dict[str, Any] | None:
    """For a command whose only search with a seed and a budget is that over trips. None without ``--trips``."""
    if not options.trips:
        warn_unused(options, ["--seed", "--evaluations"], "they are for --trips")
        return None
    return {"seed": options.seed, "evaluations": options.evaluations}


def out_of(options: Arguments) -> dict[str, Any]:
    """The keywords that tell a command where to write, and how to save plots."""
    if options.out is None and plot_flags(options):
        warn(options, "No plots were written. Name a folder for them with --out.")
    return {"out": options.out, "plots": plots_of(options)}


def plots_of(options: Arguments) -> PlotOptions:
    return plot_options(options.format, options.width, options.dpi, not options.no_titles)


def plot_flags(options: Arguments) -> list[str]:
    """Those that were given."""
    flags = {"--format": options.format != [DEFAULT_FORMAT], "--no-titles": options.no_titles}
    flags |= {flag: flag in options.given for flag in ("--width", "--dpi")}
    return [flag for flag, is_given in flags.items() if is_given]

"""Arguments and printing that the commands share."""

from __future__ import annotations

import argparse
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vcplan_pymoo.errors import InputError

if TYPE_CHECKING:
    from vcplan_pymoo.model.scenario import Scenario
    from vcplan_pymoo.results.solution import Solution

Parser = argparse.ArgumentParser
Arguments = argparse.Namespace
PLAN_FLAGS = {
    "short_from": "first station of the short-turn route: its number from 1, or its name",
    "short_to": "its last station",
    "short_per_hour": "short-turn trains an hour: a multiple of --full-per-hour",
    "full_per_hour": "full-length trains an hour",
    "short_cars": "cars in a short-turn train",
    "full_cars": "cars in a full-length train",
}
FORMATS = ("png", "svg", "pdf")


def add_command(
    commands: Any, name: str, run: Callable[[Arguments], int | None], about: str, scenario: bool = True
) -> Parser:
    parser = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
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


def add_out(parser: Parser, default: str | None, about: str = "folder for the outputs", plots: bool = True) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=default,
        metavar="DIR",
        help=about + (f" (default: {default})" if default else ""),
    )
    if plots:
        parser.add_argument(
            "--format",
            action="append",
            choices=FORMATS,
            default=["png"],
            help="also save plots in this format (repeatable)",
        )


def add_plan(parser: Parser) -> None:
    group = parser.add_argument_group("a plan of your own")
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
        help="or a JSON file, as solve --json prints; a day has a periods list",
    )


def split_pair(text: str, flag: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"{flag} takes {form}; found {text!r}.")
    return name.strip(), value.strip()


def parse_value(text: str) -> object:
    """As in TOML, but a bare word is text and ``none`` removes the key."""
    import tomllib

    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return None if text.lower() == "none" else text


def overrides_of(options: Arguments) -> dict[str, object]:
    pairs = (split_pair(text, "--set", "TABLE.KEY=VALUE, as in fleet.max_cars=6") for text in options.set)
    return {key: parse_value(value) for key, value in pairs}


def scenario_of(options: Arguments) -> Scenario:
    from vcplan_pymoo.readers.scenario.loading import load_scenario

    return load_scenario(options.scenario, overrides_of(options))


def given_plan(options: Arguments, scenario: Scenario) -> Solution | None:
    """The user's plan, scored; None where the command line gives none."""
    from vcplan_pymoo.readers.plan_file import read_plan_file, station_number
    from vcplan_pymoo.results.solving import evaluate

    flags = {name: value for name in PLAN_FLAGS if (value := getattr(options, name)) is not None}
    if options.plan and flags:
        raise InputError("Give the plan with --plan or with flags, not both.")
    if options.plan:
        plan = read_plan_file(options.plan)
        try:
            return evaluate(scenario, plan)
        except InputError as error:
            raise InputError(f"{options.plan}: {error}") from None
    for end in {"short_from", "short_to"} & flags.keys():
        flags[end] = station_number(scenario.line, flags[end])
    if flags and scenario.fleet.min_cars == scenario.fleet.max_cars:
        needed = ["full_cars", "short_cars"] if flags.get("short_per_hour") else ["full_cars"]
        flags = dict.fromkeys(needed, scenario.fleet.min_cars) | flags
    return evaluate(scenario, flags) if flags else None


def print_json(content: Mapping[str, Any]) -> None:
    def finite(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(finite(content), indent=1))


def finish(
    options: Arguments,
    content: Mapping[str, Any],
    text: str,
    warnings: Iterable[str] = (),
    files: Iterable[Path] = (),
) -> None:
    """Print the result, as JSON or for a reader, and the warnings on standard error."""
    warnings, written = list(dict.fromkeys(warnings)), [str(file) for file in files]
    if options.json:
        print_json({**content, "warnings": warnings} | ({"files": written} if written else {}))
    else:
        print(text, flush=True)
        if written:
            folder = os.path.commonpath([Path(file).parent for file in written]) or "."
            names = ", ".join(os.path.relpath(file, folder) for file in written)
            print(f"\nWrote {names}" + (f" in {folder}" if folder != "." else ""), flush=True)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)

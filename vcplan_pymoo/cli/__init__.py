"""The ``vcplan`` command: parse, call the library, print.

Commands import the library inside ``run``, and the parser is argparse, so that ``--help`` starts at once.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from contextlib import suppress

from vcplan_pymoo.cli import delays, operating, planning, scenarios, studies, what_ifs
from vcplan_pymoo.cli.parsing import Parser, refuse_repeats
from vcplan_pymoo.cli.printing import print_err, print_json, print_outcome
from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.progress import showing
from vcplan_pymoo.version import VERSION

__all__ = ["main"]

FAILED, BAD_INPUT, INFEASIBLE, INTERRUPTED = 1, 2, 3, 130


def build_parser() -> Parser:
    parser = Parser(
        prog="vcplan",
        description="Plan metro service with virtual coupling. Start with: vcplan reproduce",
        epilog="Exit codes: 0 success, 1 a check or run failed, 2 bad input or a failed write, 3 no feasible plan.",
    )
    parser.add_argument("--version", action="version", version=f"vcplan {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for group in (planning, scenarios, studies, operating, delays, what_ifs):
        group.register(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one `vcplan` command in this process.

    Args:
        arguments: The words after `vcplan`, such as `["solve", "--json"]`. By default, those of the process.

    Returns:
        The exit code: 0 for success, 1 if a check or a run failed, 2 for bad input or a failed write, and 3 if no
            plan is feasible.

    Raises:
        SystemExit: After `--help` or `--version`, and for flags that cannot be parsed.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A console's code page may lack a station's name.
    try:
        return _run(build_parser().parse_args(arguments))
    except InputError as error:  # The printing itself failed.
        with suppress(InputError):
            print_err(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED


def _run(options: argparse.Namespace) -> int:
    try:
        refuse_repeats(options)
        with showing(f"vcplan {options.command}"):
            outcome = options.run(options)
    except InputError as error:
        return _fail(options, str(error), BAD_INPUT)
    except NoFeasiblePlanError as error:
        return _fail(options, str(error), INFEASIBLE, feasible=False, binding=error.binding, changes=error.changes)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(options, f"{place}{error.strerror or error}. Check the path and the disk.", BAD_INPUT)
    outcome = outcome._replace(warnings=[*outcome.warnings, *options.warnings])
    print_outcome(outcome, options.json, getattr(options, "details", False))
    return FAILED if outcome.failed else 0


def _fail(options: argparse.Namespace, message: str, code: int, **details: object) -> int:
    if options.json:
        print_json({"error": message, **details})
    print_err(f"error: {message}")
    return code

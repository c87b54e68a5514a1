"""The ``vcplan`` command: parse, call the library, print.

Commands import the library inside ``run``, and the parser is argparse, so that ``--help`` starts at once.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence

from vcplan_pymoo.cli import operating, planning, scenarios, studies
from vcplan_pymoo.cli.common import print_json
from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.version import VERSION

__all__ = ["main"]

BAD_INPUT, INFEASIBLE, INTERRUPTED = 2, 3, 130


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="vcplan",
        description="Plan metro service with virtual coupling. Start with: vcplan reproduce",
        epilog="Exit codes: 0 success, 1 a check or run failed, 2 bad input, 3 no feasible plan.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"vcplan {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for group in (planning, scenarios, studies, operating):
        group.register(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A console's code page may lack a station's name.
    options = build_parser().parse_args(arguments)
    try:
        return options.run(options) or 0
    except InputError as error:
        return _fail(options, error, BAD_INPUT)
    except NoFeasiblePlanError as error:
        return _fail(options, error, INFEASIBLE, feasible=False, binding=error.binding, changes=error.changes)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _fail(options: argparse.Namespace, error: Exception, code: int, **details: object) -> int:
    print(f"error: {error}", file=sys.stderr)
    if options.json:
        print_json({"error": str(error), **details})
    return code

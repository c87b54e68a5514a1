"""argparse, changed so that no flag and no failed write goes unnoticed."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from vcplan_pymoo.cli.printing import print_err, print_out
from vcplan_pymoo.errors import InputError

Arguments = argparse.Namespace
REMEDIES = {
    "--vary": "To vary several keys together, use the key vary of an experiment file.",
    "--stations": "For a network, put the lines in one table with a column 'line', and give each with --line.",
}


class Parser(argparse.ArgumentParser):
    """Its options gain ``given``, every value of each flag that takes one, and ``warnings``, about the flags."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _StoreAndRecord)
        self.set_defaults(given={}, warnings=[])

    def _print_message(self, message: str, file: Any = None) -> None:
        # argparse's own ignores a failed write, so --help to a full disk would succeed.
        (print_out if file is sys.stdout else print_err)(message.removesuffix("\n"))


class _StoreAndRecord(argparse.Action):
    def __call__(self, parser: Any, options: Arguments, value: Any, flag: str | None = None) -> None:
        setattr(options, self.dest, value)
        if flag:
            options.given = options.given | {flag: [*options.given.get(flag, []), value]}


def refuse_repeats(options: Arguments) -> None:
    for flag, values in options.given.items():
        if len(different := dict.fromkeys(map(str, values))) > 1:
            raise InputError(
                f"{flag} takes one value, and was given {' and '.join(map(repr, different))}. "
                + REMEDIES.get(flag, "Keep one, or run the command once for each.")
            )


def warn(options: Arguments, warning: str) -> None:
    options.warnings = [*options.warnings, warning]


def warn_unused(options: Arguments, flags: list[str], reason: str) -> None:
    """Warn of those ``flags`` that were given."""
    if unused := [flag for flag in flags if flag in options.given]:
        warn(options, f"{' and '.join(unused)} {'was' if len(unused) == 1 else 'were'} not used: {reason}.")

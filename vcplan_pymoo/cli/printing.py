"""Printing an outcome or an error, and noticing when that fails."""

from __future__ import annotations

import json
import math
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.screen import WARNING, fitted
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.text import with_controls_shown


def print_outcome(outcome: Outcome, as_json: bool, in_detail: bool = False) -> None:
    """The result goes to standard output, and the warnings to standard error."""
    warnings = list(dict.fromkeys(outcome.warnings))
    wrote = _wrote(outcome.files)
    if as_json:
        files = {"files": [str(file) for file in outcome.files]} if outcome.files else {}
        print_json({**outcome.content, "warnings": warnings} | files)
    elif outcome.brief and not in_detail:
        text, warnings = fitted(outcome.brief, wrote, warnings)
        print_out(text)
    else:
        answer = [*outcome.brief.in_full, "In detail:"] if outcome.brief else []
        print_out("\n\n".join(filter(None, [*answer, outcome.text, wrote[0]])))
    for warning in warnings:
        print_err(WARNING + warning)


def _wrote(files: Sequence[Path]) -> list[str]:
    """With the files' names, and with their number."""
    if not files:
        return [""]
    folder = os.path.commonpath([file.parent for file in files]) or "."
    names = ", ".join(os.path.relpath(file, folder) for file in files)
    place = f" in {folder}" if folder != "." else ""
    return [f"Wrote {names}{place}", f"Wrote {len(files)} files{place}"]


def print_json(content: Mapping[str, Any]) -> None:
    def finite(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print_out(json.dumps(finite(content), indent=1))


def print_out(text: str) -> None:
    if sys.stdout is None:
        raise InputError("standard output: cannot write (it is closed). Send it to a file or a terminal.")
    _print(text, sys.stdout, "standard output")


def print_err(text: str) -> None:
    # Closing standard error is a way to silence warnings.
    if sys.stderr is not None:
        _print(text, sys.stderr, "standard error")


def _print(text: str, stream: TextIO, name: str) -> None:
    try:
        # An unbuffered stream hides a short write, but the line end is a write of its own, and then fails.
        print(with_controls_shown(text), file=stream, flush=True)
    except OSError as error:
        # What is left in the buffer would fail again at exit, with a message and an exit code of Python's.
        with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        # A reader such as head may stop when it has seen enough.
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"{name}: cannot write ({error.strerror}). Send it somewhere else.") from None

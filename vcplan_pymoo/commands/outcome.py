"""What a command has to say."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from vcplan_pymoo.commands.screen import Brief


class Outcome(NamedTuple):
    """``content`` is for a program and ``text`` for a reader. ``failed`` marks a check or a run that failed.

    Where there is a ``brief``, the reader gets that, and ``text`` only on asking for the details.
    """

    content: Mapping[str, Any]
    text: str
    warnings: Sequence[str] = ()
    files: Sequence[Path] = ()
    failed: bool = False
    brief: Brief | None = None

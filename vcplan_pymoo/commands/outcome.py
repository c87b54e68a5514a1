"""What a command has to say."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple


class Outcome(NamedTuple):
    """``content`` is for a program and ``text`` for a reader. ``failed`` marks a check or a run that failed."""

    content: Mapping[str, Any]
    text: str
    warnings: Sequence[str] = ()
    files: Sequence[Path] = ()
    failed: bool = False

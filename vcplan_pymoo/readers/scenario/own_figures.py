"""Figures of the user's own, from Python files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.catalogue import OWN_KEY, Definition


def read_figures(given: Sequence[object], folder: Path = Path()) -> Iterator[object]:
    """Each of ``given``; but for ``FILE.py:NAME`` that figure, and for ``FILE.py`` all that it defines."""
    for each in given:
        if not isinstance(each, str | Path):
            yield each
            continue
        from vcplan_pymoo.user_code.parcel import named, repeatable

        with repeatable(0), named(str(each), folder).opened() as item:
            candidates = [item, *getattr(item, "__dict__", {}).values()]
        if not (found := [own for own in candidates if isinstance(own, Definition)]):
            raise InputError(f"{OWN_KEY}: {each} defines no figure. Put @define_figure(...) above its function.")
        yield from found

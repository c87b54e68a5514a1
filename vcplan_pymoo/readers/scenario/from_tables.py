"""The lines that a planner chooses from a table, and what the table's other lines mean for them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.demand.placement import Router
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.readers.line.joining import UNNAMED, TrackDraft, joined_track, plain_track, sharing_warning
from vcplan_pymoo.readers.line.options import LineOptions
from vcplan_pymoo.readers.line.stations import lines_in, read_lines
from vcplan_pymoo.tables.names import key

MOST_LINES_COMPARED = 40


def read_tables(
    path: Path,
    wanted: Sequence[str | int],
    options: LineOptions,
    sections: Path | None,
    sections_sheet: str | int | None,
    transfers: bool,
) -> tuple[TrackDraft, Router | None]:
    """With ``transfers``, also a router over all the table's lines."""

    def read(name: str | int | None, is_loop: bool = False) -> dict[str, LineDraft]:
        own = read_lines(path, options.model_copy(update={"name": name, "loop": is_loop}), sections, sections_sheet)
        return {f"{UNNAMED if name is None else name}{branch}": draft for branch, draft in own.items()}

    if len(wanted) > 1 and options.loop:
        raise InputError(
            "--loop is for one line. Make the scenario of the loop, and then write it and the others as [[lines]]."
        )
    names: list[str | int | None] = [*wanted] or [None]
    drafts = {name: draft for each in names for name, draft in read(each, options.loop).items()}
    track = joined_track(drafts, str(path)) if len(drafts) > 1 else plain_track(*drafts.values())
    own, others, sharing = _sections(drafts.values()), list[LineDraft](), {}
    needs_others = len(wanted) == 1 or (wanted and transfers)
    for name in lines_in(path, options)[: None if transfers else MOST_LINES_COMPARED] if needs_others else []:
        try:
            theirs = list(read(name).values())
        except InputError as error:
            # A fault in another line's rows is no fault of this one's.
            if transfers and key(name) not in map(key, drafts):
                track.notes.append(f"No trips were routed over line {name!r}, which cannot be read: {error}")
            continue
        others += theirs
        if len(wanted) == 1 and _sections(theirs) != own and _sections(theirs) & own:
            sharing[name] = _sections(theirs) & own
    if sharing:
        note = sharing_warning(f"Line {wanted[0]}", list(sharing), len(set().union(*sharing.values())), len(own))
        track.notes.append(note)
        track.offers[note] = {"line": [*wanted, *sharing]}
    if not transfers:
        return track, None
    if _sections(others) <= own:
        raise InputError(f"{path}: --transfers needs other lines to route over. Name each in a column 'line'.")
    from vcplan_pymoo.readers.demand.routing import table_router  # SciPy is slow to import.

    return track, table_router(track, others)


def _sections(drafts: Iterable[LineDraft]) -> set[frozenset[str]]:
    return {frozenset(ends) for draft in drafts for ends in pairwise(map(key, draft.path))}

"""The lines that a table of links makes: one where they form a chain or a ring, and more where they branch."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import pairwise

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.line.columns import LineColumns
from vcplan_pymoo.tables.names import is_total, key, listed

Neighbours = Mapping[str, list[str]]


def paths_of_links(table: LineColumns, is_loop: bool) -> list[list[str]]:
    """From links in any order and either direction. A loop's path ends at its first station again.

    Lines run from the terminus that the table names first to each of the others, the longest first.
    """
    neighbours = _neighbours(table)
    termini = [name for name, own in neighbours.items() if len(own) == 1]
    start = next(iter(termini or neighbours), "")
    ways = _ways_from(start, neighbours) if start else {}
    if not ways or len(ways) < len(neighbours) or (is_loop and termini):
        raise InputError(
            f"{table.grid.label}: the links do not join up, and end at {listed(termini or list(ways)[-1:])}. Add the "
            "missing link, or spell each station one way."
        )
    paths = sorted((ways[end] for end in termini[1:]), key=len, reverse=True)
    for here in ways:
        for there in neighbours[here]:
            if not any({here, there} == set(link) for path in paths for link in pairwise(path)):
                paths += _by_way_of(ways[here], there, termini[1:], neighbours, paths)
    first, second = list(neighbours)[:2]
    # In a chain, the first link runs outbound.
    is_backwards = len(paths) == 1 and (second, first) in pairwise(paths[0])
    return [paths[0][::-1]] if is_backwards else paths


def _by_way_of(
    before: list[str], there: str, termini: list[str], neighbours: Neighbours, paths: list[list[str]]
) -> list[list[str]]:
    """A line that goes on from ``before`` to ``there`` and a terminus; or else the ring of that link, or its stem."""
    onward = _ways_from(there, neighbours, avoiding=before) if there not in before else {}
    for end in (end for end in termini if end in onward):
        return [before + onward[end]]
    here = before[-1]
    others = {**neighbours, there: [name for name in neighbours[there] if name != here]}
    if way_round := _ways_from(there, others).get(here):
        return [[here, *way_round]]
    # A stem grows link by link.
    paths[:] = [path for path in paths if path != before]
    return [[*before, there]]


def _ways_from(start: str, neighbours: Neighbours, avoiding: Collection[str] = ()) -> dict[str, list[str]]:
    """To each station that can be reached, the way with fewest links."""
    ways, reached = {start: [start]}, [start]
    for here in reached:
        for there in neighbours[here]:
            if there not in ways and there not in avoiding:
                ways[there] = [*ways[here], there]
                reached.append(there)
    return ways


def _neighbours(table: LineColumns) -> dict[str, list[str]]:
    names, filled = dict[str, str](), table.filled[table.rows]
    neighbours: dict[str, list[str]] = defaultdict(list)
    for index, ends in enumerate(zip(table.texts("from"), table.texts("to"), strict=True)):
        if (any(map(is_total, ends)) and not all(ends)) or filled[index] < 2:
            continue
        if not all(ends) or key(ends[0]) == key(ends[1]):
            raise table.error(
                index, "to" if ends[0] else "from", "a link needs two stations. Fill it in, or remove the row."
            )
        first, second = (names.setdefault(key(end), str(end)) for end in ends)
        if second not in neighbours[first]:
            neighbours[first].append(second)
            neighbours[second].append(first)
    return neighbours

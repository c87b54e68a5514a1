"""One line out of a table that holds a whole network."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import combinations

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.line.columns import LineColumns
from vcplan_pymoo.tables.names import is_total, key, listed
from vcplan_pymoo.tables.options import option

OTHER_LINES = "of other lines"


def lines_of(table: LineColumns) -> list[list[str]]:
    """The lines of each row. An interchange may list several, and a name written once holds for the rows below."""
    found: list[list[str]] = []
    for cell in table.texts("line") if "line" in table else []:
        found.append(
            [part.strip() for part in re.split(r"[,;/|、]", cell) if part.strip()] or (found[-1] if found else [])
        )
    return found


def line_names(table: LineColumns) -> list[str]:
    return list({key(name): name for own in lines_of(table) for name in own if not is_total(name)}.values())


def keep_line(table: LineColumns, wanted: str) -> bool:
    """Keep the rows of one line, which any column may name. Return whether one does."""
    said = table.place.get("line")
    unused = [column for column in range(len(table.headings)) if column not in table.place.values()]
    for column in ([] if said is None else [said]) + unused:
        table.place["line"] = column
        names, cells = lines_of(table), table.texts("line")
        for spelling in (key, _bare):
            own = [spelling(wanted) in map(spelling, [*parts, cell]) for parts, cell in zip(names, cells, strict=True)]
            if any(own) and (column == said or sum(spelling(cell) == spelling(wanted) for cell in cells) > 1):
                table.keep(own, OTHER_LINES)
                return True
        del table.place["line"]
    table.place |= {} if said is None else {"line": said}
    return False


def no_such_line(table: LineColumns, wanted: str) -> InputError:
    names = line_names(table)
    remedy = (
        f"Choose from {listed(names, 40)}."
        if names
        else f"It has no column of lines, so leave {option('name', 'line')} out."
    )
    return InputError(f"{table.grid.label}: no row is of the line {wanted!r}. {remedy}")


def _bare(name: str) -> str:
    return key(re.sub(r"(?i)\bline\b|号?线$", "", name).strip())


def find_ends(table: LineColumns) -> bool:
    """Whether each row joins two stations. Whatever their headings, two columns that share their names are its ends."""
    if "from" in table and "to" in table:
        return True
    measures = {
        column for name, column in table.place.items() if name not in ("station", "code", "from", "to", "order")
    }
    cells = {column: table.cells(column) for column in range(len(table.headings)) if column not in measures}
    for one, other in combinations(cells, 2):
        pairs = [pair for pair in zip(cells[one], cells[other], strict=True) if all(pair)]
        firsts, seconds = ({pair[side] for pair in pairs} for side in (0, 1))
        is_network = firsts & seconds and len(firsts | seconds) <= min(
            1.5 * len(pairs), 2 * len(firsts), 2 * len(seconds)
        )
        if is_network and all(a != b for a, b in pairs):
            table.place = {name: column for name, column in table.place.items() if column in measures} | {
                "from": one,
                "to": other,
            }
            return True
    return False


def chained(table: LineColumns, is_loop: bool) -> list[str]:
    """The stations in order, from links in any order and either direction. The first link runs outbound."""
    label, names, filled = table.grid.label, dict[str, str](), table.filled[table.rows]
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
    for name, own in neighbours.items():
        if len(own) > 2:
            raise InputError(
                f"{label}: the links branch at {name!r}, to {listed(own)}. A line has two termini, so keep the rows of "
                "one branch; or name each whole line in a column 'line', and give each with --line to plan a network."
            )
    termini = [name for name, own in neighbours.items() if len(own) == 1]
    if not (termini or (is_loop and neighbours)):
        raise InputError(f"{label}: the links have no terminus. If they make a loop, set {option('loop', 'line')}.")
    start = next(iter(termini or neighbours))
    order = [start, neighbours[start][0]]
    while onward := [name for name in neighbours[order[-1]] if name not in order]:
        order += onward
    if len(order) < len(neighbours) or (is_loop and termini):
        raise InputError(
            f"{label}: the links do not join up, and end at {listed(termini or order[-1:])}. Add the missing link, or "
            "spell each station one way."
        )
    first, second = list(neighbours)[:2]
    return order if order.index(first) < order.index(second) else order[::-1]

"""One line out of a table that holds a whole network."""

from __future__ import annotations

import re
from itertools import combinations, pairwise

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.headers import DESTINATION, ORIGIN, pattern, says
from vcplan_pymoo.readers.line.columns import LineColumns, meaning
from vcplan_pymoo.tables.names import is_total, key, listed
from vcplan_pymoo.tables.options import option

OTHER_LINES = "of other lines"
FIRST_END = pattern("left|[aiu]", rf"(?<!\d)1\b|{ORIGIN.pattern}")
SECOND_END = pattern("right|next|[bjv]", rf"(?<!\d)2\b|{DESTINATION.pattern}")
ROW_NUMBER = re.compile(
    r"^((edge|link|arc|section|segment|row) ?(id|no|nr|number|code)?|no|nr|number|index|order|seq|sequence)$"
    "|^序号$|^区间编号$"
)


def lines_of(table: LineColumns) -> list[list[str]]:
    """The lines of each row. An interchange may list several."""
    if "line" not in table:
        return []
    column = table.grid.unmerged(table.place["line"])
    cells = [column[row] for row in table.rows]
    for index in range(1, len(cells)) if _heads_groups(cells) else ():
        cells[index] = cells[index] or cells[index - 1]
    return [[part.strip() for part in re.split(r"[,;/|、]", cell) if part.strip()] for cell in cells]


def _heads_groups(cells: list[str]) -> bool:
    """Whether each label is written once for the rows below it. It may come again, as at the top of a page."""
    below = [(key(cell), after) for cell, after in pairwise([*cells, ""]) if cell and not is_total(cell)]
    return len(dict(below)) == len(below) or not any(after for _, after in below)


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
            is_of_lines = meaning(table.headings[column]) == "line"
            if any(own) and (is_of_lines or sum(spelling(cell) == spelling(wanted) for cell in cells) > 1):
                _warn_of_rows_on_no_line(table, names, wanted)
                table.keep(own, OTHER_LINES)
                return True
        del table.place["line"]
    table.place |= {} if said is None else {"line": said}
    return False


def _warn_of_rows_on_no_line(table: LineColumns, names: list[list[str]], wanted: str) -> None:
    blank = [row for row, own in zip(table.rows.tolist(), names, strict=True) if not own]
    if numbers := [row + 1 for row in blank if not any(map(is_total, table.grid.row(row)))]:
        table.grid.warn(f"row(s) {listed(numbers)} name no line, and were left out. Fill in any that is on {wanted!r}.")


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
    """Whether each row joins two stations. Two columns that share their names are its ends."""
    if "from" in table and "to" in table:
        return True
    measures = {
        column for name, column in table.place.items() if name not in ("station", "code", "from", "to", "order")
    }
    free = [at for at, heading in enumerate(table.headings) if at not in measures and not says(ROW_NUMBER, heading)]
    found = {ends: links for ends in combinations(free, 2) if (links := _links(table, ends))}
    if not found:
        return False
    # A running number shares its values with numbered stations, and so competes for one of their columns.
    merits = {ends: _merit(table, ends, found[ends]) for ends in found if set(ends) & set(min(found))}
    best = [ends for ends, merit in merits.items() if merit == max(merits.values())]
    if len({tuple(map(frozenset, found[ends])) for ends in best}) > 1:
        rivals = listed(table.headings[column] for column in sorted(set().union(*best)))
        raise InputError(
            f"{table.grid.label}, row {table.header + 1}: the links' stations could be in any two of {rivals}. "
            "Head the right ones 'from' and 'to'."
        )
    table.place = {name: column for name, column in table.place.items() if column in measures}
    table.place["from"], table.place["to"] = sorted(best[0], key=lambda at: says(SECOND_END, table.headings[at]))
    return True


def _links(table: LineColumns, ends: tuple[int, int]) -> list[tuple[str, ...]]:
    """The rows of two columns, if they could be the links of a network."""
    pairs = [pair for pair in zip(*map(table.cells, ends), strict=True) if all(pair)]
    firsts, seconds = ({pair[side] for pair in pairs} for side in (0, 1))
    are_few = len(firsts | seconds) <= min(1.5 * len(pairs), 2 * len(firsts), 2 * len(seconds))
    return pairs if firsts & seconds and are_few and all(a != b for a, b in pairs) else []


def _merit(table: LineColumns, ends: tuple[int, int], links: list[tuple[str, ...]]) -> tuple[int, bool, int]:
    """Ends are headed as such; else each link begins where the last one ended; else they do not count the rows."""
    headed = sum(says(FIRST_END, table.headings[at]) or says(SECOND_END, table.headings[at]) for at in ends)
    follow_on = all(above[1] == link[0] for above, link in pairwise(links))
    counting = [tuple(str(start + n) for n in range(len(links))) for start in (0, 1)]
    return headed, follow_on, -sum(cells in counting for cells in zip(*links, strict=True))

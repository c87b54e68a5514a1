"""Visum's text matrices. ``$O`` lists a pair of zones a line; ``$V`` lists the zones, and then every value in turn."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import groupby, islice, product

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.grid import Grid

REMEDY = "Export the matrix again in Visum's O or V format, or as CSV."


def is_visum_matrix(first_line: str) -> bool:
    return re.fullmatch(r"\$[OVEST][A-Z]{0,3}(;[A-Z]\d*)*;*", first_line.strip()) is not None


def read_visum_grid(text: Iterable[str], label: str) -> Grid:
    """The matrix as a long table."""
    lines = enumerate(text, 1)
    code = next(lines)[1].strip().partition(";")[0]
    if code[1] not in "OV":
        raise InputError(f"{label}: this is a Visum matrix in the format {code}, which is not read. {REMEDY}")
    numbers = _numbers(lines, label)

    def take(count: int) -> list[float]:
        if len(taken := [value for _, value in islice(numbers, count)]) < count:
            raise InputError(f"{label}: this Visum matrix ends too soon. {REMEDY}")
        return taken

    take("M" in code)  # The mode of transport.
    start, end, factor = (0, 0, 1) if "N" in code else take(3)
    trips: list[list[float]] = []
    if code[1] == "V":
        zones = take(max(int(take(1)[0]), 0))
        trips = [[*pair, value] for value, pair in zip(take(len(zones) ** 2), product(zones, zones), strict=True)]
    for line, values in groupby(numbers, key=lambda number: number[0]):
        trips.append([value for _, value in values])
        if code[1] == "V" or len(trips[-1]) != 3:
            raise InputError(f"{label}, line {line}: these numbers do not fit Visum's {code[1]} format. {REMEDY}")
    # 7.30 is half past seven.
    time = f"{start:05.2f}-{end:05.2f}".replace(".", ":") if end > start else ""
    names = {float(found[1]): found[2] for _, line in lines if (found := re.match(r'\s*(\d+) +"(.*)"', line))}
    rows = [[a, b, value * factor, time, names.get(a, ""), names.get(b, "")] for a, b, value in trips]
    notes = [f"{label}: its values were multiplied by its factor, {factor:g}."] * (factor != 1)
    header = ["from", "to", "trips", time and "time", *(["from name", "to name"] if names else [])]
    return Grid.of(label, [header, *rows], notes=notes, format=f"Visum's {code[1]} format")


def _numbers(lines: Iterable[tuple[int, str]], label: str) -> Iterator[tuple[int, float]]:
    """Each number, with its line."""
    for number, line in lines:
        if line.startswith("$NAMES"):
            return
        for word in line.partition("*")[0].split():
            try:
                yield number, 0.0 if word == "-" else float(word)
            except ValueError:
                raise InputError(
                    f"{label}, line {number}: expected a number in this Visum matrix; found {word[:60]!r}. Correct it."
                ) from None

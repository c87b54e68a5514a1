"""What lines must agree on to make one network, and the one value of each station or section that they share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import Array

# Positions that agree to about ten metres are one position.
SAME_DEGREES = 1e-4
SAME_VALUE = 1e-6


def agreed(
    lines: Sequence[Line],
    column: str,
    values: Sequence[Array],
    places: Sequence[Array],
    names: list[str],
    tolerance: float = SAME_VALUE,
) -> Array:
    """One value for each station or section, from the lines that give one."""
    merged, source = np.full(len(names), np.nan), np.zeros(len(names), dtype=np.int64)
    for index, (line, own, at) in enumerate(zip(lines, values, places, strict=True)):
        for place in np.flatnonzero(np.abs(own - merged[at]) > tolerance):
            raise InputError(
                f"Lines {lines[source[at[place]]].name!r} and {line.name!r} disagree on the {column} of "
                f"{names[at[place]]}: {merged[at[place]]:.8g} against {own[place]:.8g}. Give it one value in both."
            )
        new = np.isnan(merged[at])
        merged[at[new]], source[at[new]] = own[new], index
    return merged


def agreed_coordinates(lines: Sequence[Line], stations: Sequence[Array], names: list[str]) -> Array | None:
    given = [np.full((len(line), 2), np.nan) if line.coordinates is None else line.coordinates for line in lines]
    axes = [
        agreed(lines, column, [each[:, axis] for each in given], stations, names, SAME_DEGREES)
        for axis, column in enumerate(("lat", "lon"))
    ]
    return None if np.isnan(axes).any() else np.column_stack(axes)


def agreed_run_s(lines: Sequence[Line], links: Sequence[Array], names: list[str]) -> Array:
    """By link, as are ``names``. ``links`` are those of each line, outbound."""
    count = len(names) // 2
    if all(line.run_s_from_next is None for line in lines):
        sections = [own % count for own in links]
        run_s = agreed(lines, "run_s_to_next", [line.run_s_to_next for line in lines], sections, names[:count])
        return np.tile(run_s, 2)
    both_ways = [np.append(own, (own + count) % len(names)) for own in links]
    given = [
        np.append(line.run_s_to_next, line.run_s_to_next * np.nan if back is None else back)
        for line, back in ((line, line.run_s_from_next) for line in lines)
    ]
    run_s = agreed(lines, "run time", given, both_ways, names)
    return np.where(np.isnan(run_s), np.roll(run_s, count), run_s)


def require_one_network(lines: Sequence[Line], tracks: Sequence[bytes]) -> None:
    """``tracks`` are equal for lines that cover the same track."""
    whole: dict[bytes, Line] = {}
    for track, line in zip(tracks, lines, strict=True):
        if (twin := whole.setdefault(track, line)) is not line:
            raise InputError(f"Lines {twin.name!r} and {line.name!r} are the same track. Remove one.")
    joined, apart = set(lines[0].stations), list(lines[1:])
    while meeting := [line for line in apart if not joined.isdisjoint(line.stations)]:
        joined.update(*(line.stations for line in meeting))
        apart = [line for line in apart if line not in meeting]
    for line in apart:
        raise InputError(
            f"Line {line.name!r}, from {line.stations[0]!r} to {line.stations[-1]!r}, does not connect with line "
            f"{lines[0].name!r}, directly or through another line. Give the station where they meet one "
            "name on both, or plan them apart."
        )

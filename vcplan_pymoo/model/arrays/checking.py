"""A caller's numbers and names, copied and checked. Each error opens with the argument's name."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.demand import numbered
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.size import MOST_DATES
from vcplan_pymoo.text import without_controls

# As in a file, a number past this is a slip.
LARGEST = 1e12


def is_whole(given: object) -> bool:
    return isinstance(given, int | np.integer) and not isinstance(given, bool)


def numbers_of(given: Any, argument: str) -> Array:
    """A copy, as floats. None and masked values become NaN."""
    try:
        array = np.ma.asarray(given)
    except ValueError:
        raise InputError(f"{argument}: its rows differ in length. Give each the same number of values.") from None
    if array.dtype.kind not in "iuf":
        # One word in a list makes text of all its numbers, which would hide where it is.
        for index, value in np.ndenumerate(np.asarray(given, dtype=object)):
            if value is not None and (isinstance(value, bool) or not isinstance(value, Real | Decimal)):
                found = f"{value!r:.40}" if index else f"a {type(given).__name__}"
                raise InputError(
                    f"{place(argument, index)}: expected a number; found {found}. Give an array or lists of numbers."
                )
    return np.asarray(np.ma.filled(array.astype(float), np.nan)).copy()


def place(argument: str, index: Sequence[int]) -> str:
    return f"{argument}[{', '.join(map(str, index))}]" if len(index) else argument


def first_fault(values: Array, above_zero: bool) -> tuple[tuple[int, ...], str] | None:
    """The index of the first value that cannot be a count, a length or a time; and what is wrong, with the remedy."""
    is_sound = (values > 0 if above_zero else values >= 0) & (values <= LARGEST)
    if is_sound.all():
        return None
    index = tuple(map(int, np.unravel_index(is_sound.argmin(), values.shape)))
    wanted = "above 0" if above_zero else "of at least 0"
    if np.isnan(values[index]):
        return index, f"the value is missing (NaN). Give a number {wanted}."
    return index, f"found {values[index]:g}. Give a number {wanted}, and at most {LARGEST:g}."


def plain_label(label: object) -> str:
    return " ".join(without_controls(str(label)).split())


def names_of(given: Any, argument: str) -> list[str]:
    """A list of different names."""
    if (
        isinstance(given, str | bytes | Set | Mapping)
        or not isinstance(given, Iterable)
        or getattr(given, "ndim", 1) != 1
    ):
        raise InputError(f"{argument}: expected a list of names, in order; found {given!r:.60}.")
    names = list[str]()
    seen = dict[str, int]()
    for index, label in enumerate(given):
        name = plain_label(label)
        if label is None or not name or (isinstance(label, float) and np.isnan(label)):
            raise InputError(f"{argument}[{index}]: the name is missing. Fill it in.")
        if (earlier := seen.setdefault(name.casefold().replace(" ", ""), index)) != index:
            raise InputError(f"{argument}[{index}]: {name!r} is already {argument}[{earlier}]. Give each name once.")
        names.append(name)
    return names


def axis_names(given: Any, what: str, most: int) -> list[str]:
    """Those of the dates or the periods, from their number or their names. Without that axis there are none."""
    if given is None:
        return []
    if is_whole(given):
        count = int(given)
    elif isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{what}s: expected their number, or a list of their names; found {given!r:.60}.")
    else:
        count = len(given := names_of(given, f"{what}s"))
    if not 1 <= count <= most:
        raise InputError(f"{what}s: found {count:,}. Give from 1 to {most}, or leave the argument out.")
    return given if isinstance(given, list) else numbered(what, count)


def date_names(given: object) -> list[str]:
    return axis_names(given, "date", MOST_DATES)


def labels_in(given: Any, argument: str) -> Iterator[tuple[str, list[str]]]:
    """The labels of a data frame or a series, or of each in a list of them, with where they stand.

    Those that only count from 0 are what pandas gives by default, and name nothing.
    """
    if isinstance(given, list | tuple):
        for index, part in enumerate(given if given and not np.isscalar(given[0]) else ()):
            yield from labels_in(part, f"{argument}[{index}]")
        return
    for axis, labels in zip(("index", "columns"), getattr(given, "axes", ()), strict=False):
        if list(labels) != list(range(len(labels))):
            yield f"{argument}.{axis}", [plain_label(label) for label in labels]


def require_labels(given: Any, argument: str, stations: Sequence[str]) -> None:
    """For an argument whose shape is right."""
    for where, labels in labels_in(given, argument):
        for index, (label, station) in enumerate(zip(labels, stations, strict=True)):
            if label != station:
                raise InputError(
                    f"{where}[{index}] is {label!r}, where the station is {station!r}. Put the labels in the order of "
                    "the stations with .reindex, or drop them with .to_numpy() if the order is right."
                )

"""A line from a caller's arrays, as a station table would give it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.arrays.checking import (
    first_fault,
    is_whole,
    labels_in,
    names_of,
    numbers_of,
    place,
    plain_label,
    require_labels,
)
from vcplan_pymoo.model.line import MOST_STATIONS
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.line.columns import LONGEST_SECTION_KM, may_be_minutes
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.readers.line.stations import CANNOT_TURN_S
from vcplan_pymoo.validation import suggestion


def draft_of_lengths(km_to_next: object, stations: object, trips: object) -> LineDraft:
    """Without ``stations``, the labels of ``trips`` name them, if it has any."""
    km = numbers_of(km_to_next, "km_to_next")
    if km.ndim != 1 or not 1 <= len(km) < MOST_STATIONS:
        raise InputError(
            f"km_to_next: a line has 1 to {MOST_STATIONS - 1} sections; found the shape {km.shape}. Give a list with "
            "the length of each."
        )
    unnamed = "stations", [f"S{number}" for number in range(1, len(km) + 2)]
    argument, given = next(labels_in(trips, "trips"), unnamed) if stations is None else ("stations", stations)
    names = names_of(given, argument)
    if len(names) != len(km) + 1:
        raise InputError(
            f"{argument} has {len(names)} stations, and km_to_next has {len(km)} sections. Give one section fewer than "
            "there are stations."
        )
    _require_sound(km, "km_to_next", names, above_zero=True)
    for index in np.flatnonzero(km > LONGEST_SECTION_KM).tolist():
        raise InputError(
            f"km_to_next[{index}]: {km[index]:g} km is too long for one section. If these are metres, divide by 1000."
        )
    draft = LineDraft.of(names)
    draft.km_to_next = km
    return draft


def add_times(draft: LineDraft, run_s_to_next: object, dwell_s: object) -> None:
    if run_s_to_next is not None:
        draft.run_s_to_next = checked_values(run_s_to_next, "run_s_to_next", draft.stations[:-1], "section")
        _require_seconds(draft.run_s_to_next, "run_s_to_next")
    if dwell_s is not None:
        draft.dwell_s = checked_values(dwell_s, "dwell_s", draft.stations, "station", above_zero=False)
        _require_seconds(draft.dwell_s, "dwell_s")


def _require_seconds(values: Array, argument: str) -> None:
    if may_be_minutes(values, argument):
        typical = np.median(values[values > 0])
        raise InputError(f"{argument}: {typical:g} is too brief for seconds. If these are minutes, multiply by 60.")


def add_turnbacks(draft: LineDraft, turnbacks: object, turnback_s: Any) -> None:
    """Without ``turnbacks``, a time for each station says where trains turn, as in a station table."""
    stations = draft.stations
    if turnback_s is not None:
        draft.turnback_s = _one_for_each(turnback_s, "turnback_s", stations, "station")
        draft.turnback_s[draft.turnback_s >= CANNOT_TURN_S] = np.nan
        _require_sound(np.nan_to_num(draft.turnback_s, nan=1.0), "turnback_s", stations, above_zero=True)
        _require_seconds(draft.turnback_s, "turnback_s")
    if turnbacks is not None:
        draft.can_turn[_station_indices(turnbacks, stations)] = True
    elif np.ndim(turnback_s):
        draft.can_turn = ~np.isnan(draft.turnback_s)
    else:
        draft.assumptions["turn-back stations"] = (
            "Assumed that trains turn at the termini alone, as no turnbacks were given."
        )
    for end in (0, len(stations) - 1):
        if not draft.can_turn[end]:
            raise InputError(
                f"turnback_s[{end}]: trains must be able to turn at the terminus {stations[end]!r}. Give its time."
            )


def checked_values(given: Any, argument: str, names: Sequence[str], of: str, above_zero: bool = True) -> Array:
    """A number for each of ``names``, from so many or from one for all."""
    values = _one_for_each(given, argument, names, of)
    as_given = values if np.ndim(given) else np.array(values[0])
    _require_sound(as_given, argument, names, above_zero)
    return values


def _one_for_each(given: object, argument: str, names: Sequence[str], of: str) -> Array:
    values = numbers_of(given, argument)
    if values.shape not in ((), (len(names),)):
        raise InputError(
            f"{argument}: found the shape {values.shape}. Give one number, or one for each of the {len(names)} {of}(s)."
        )
    if of == "station":
        require_labels(given, argument, names)
    return np.broadcast_to(values, len(names)).copy()


def _require_sound(values: Array, argument: str, names: Sequence[str], above_zero: bool) -> None:
    if fault := first_fault(values, above_zero):
        index, problem = fault
        at = f", at {names[index[0]]!r}" if index and names[index[0]] else ""
        raise InputError(f"{place(argument, index)}{at}: {problem}")


def _station_indices(turnbacks: Any, stations: list[str]) -> list[int]:
    if isinstance(turnbacks, str) or not isinstance(turnbacks, Iterable):
        raise InputError(f"turnbacks: expected a list of stations; found {turnbacks!r:.60}.")
    indices = []
    for index, station in enumerate(turnbacks):
        if isinstance(station, str):
            if (name := plain_label(station)) not in stations:
                raise InputError(f"turnbacks[{index}]: {name!r} is no station. {suggestion(name, stations)}")
            indices.append(stations.index(name))
        elif is_whole(station) and 1 <= station <= len(stations):
            indices.append(int(station) - 1)
        else:
            raise InputError(
                f"turnbacks[{index}]: found {station!s:.60}. Give a station's name, or its number from 1 to "
                f"{len(stations)}."
            )
    return indices

"""Make a scenario from arrays, without files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.arrays.checking import axis_names
from vcplan_pymoo.model.clock.day import DAY_H, SAME_TIME_H
from vcplan_pymoo.model.clock.labels import band, start_of
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import LISTED_TABLES, SETTING_TABLES, Scenario
from vcplan_pymoo.model.track.size import MOST_PERIODS
from vcplan_pymoo.readers.line.joining import plain_track
from vcplan_pymoo.readers.scenario.line_arrays import add_times, add_turnbacks, checked_values, draft_of_lengths
from vcplan_pymoo.readers.scenario.loading import checked_keys, unheeded_lengths, with_named_trips, without_demand
from vcplan_pymoo.readers.scenario.naming import with_plain_names

SOURCE = "make_scenario"
OVERRIDDEN = (*SETTING_TABLES, *LISTED_TABLES, "name", "note")


def make_scenario(
    trips: ArrayLike,
    km_to_next: ArrayLike,
    run_s_to_next: ArrayLike | None = None,
    *,
    stations: Sequence[str] | None = None,
    dwell_s: ArrayLike | None = None,
    turnbacks: Sequence[str | int] | None = None,
    turnback_s: ArrayLike | None = None,
    hours: ArrayLike | None = None,
    periods: int | Sequence[str] | None = None,
    dates: int | Sequence[str] | None = None,
    name: str = "Line from arrays",
    overrides: Mapping[str, object] | None = None,
) -> Scenario:
    """Make a scenario for one line from arrays or lists, which are copied.

    What you leave out is assumed as it is for a station table, with a warning. One number serves for all sections,
    stations or periods, except in `km_to_next`.

    Args:
        trips: The trips counted in each period's `hours`. The axes are the date, if you give `dates`; the period, if
            you give `periods`; the origin; and the destination. Trips from a station to itself are left out.
        km_to_next: Each section's length, in km. There is one fewer than there are stations.
        run_s_to_next: Each section's run time, in seconds. By default it follows from the length.
        stations: The names, in running order. By default they are the labels of a data frame of `trips`, or else
            `S1`, `S2` and so on.
        dwell_s: The time at each platform, in seconds; by default 30.
        turnbacks: The stations where trains can turn, beside the termini, by name or by number from 1.
        turnback_s: The time to turn at each station, in seconds; by default 90. Without `turnbacks`, a list also says
            where trains can turn, and has NaN where they cannot.
        hours: The time that each period's counts cover; by default 1.
        periods: How many periods `trips` has, or their names. A name such as `"07:00"` says when its period begins.
        dates: How many dates `trips` has, or their names.
        name: The title of every output.
        overrides: Settings, as `load_scenario` takes them, such as `{"fleet.max_cars": 6}`; and `note`.

    Returns:
        The scenario. Its `warnings` list what had to be assumed.

    Raises:
        InputError: An argument is wrong. The message names it, the place and the remedy.
    """
    overrides = overrides or {}
    period_names = axis_names(periods, "period", MOST_PERIODS)
    spec, own = checked_keys(_content(name, period_names), _settings_alone(overrides), SOURCE)
    line = draft_of_lengths(km_to_next, stations, trips)
    add_times(line, run_s_to_next, dwell_s)
    add_turnbacks(line, turnbacks, turnback_s)
    if hours is None and len(period_names) > 1:
        line.assumptions["hours"] = "Assumed that each period's counts cover one hour, as no hours were given."
    draft = plain_track(line)
    bare = without_demand(spec.name or name, spec, draft, own, SOURCE)
    empty = _empty_periods(period_names or [""], hours, len(draft.stations))
    scenario = replace(bare, periods=empty).with_demand(trips, dates=dates, note=spec.note)
    scenario = with_named_trips(scenario, Path(), draft.notes)
    lasting = (*draft.notes, *unheeded_lengths(spec, overrides))
    return with_plain_names(replace(scenario, warnings=lasting + scenario.warnings, _lasting_warnings=lasting), SOURCE)


def _content(name: str, period_names: list[str]) -> dict[str, Any]:
    """The keys of a scenario file, with the argument in place of the demand's file."""
    if period_names:
        return {"name": name, "periods": [{"name": each, "file": "trips"} for each in period_names]}
    return {"name": name, "demand": {"file": "trips"}}


def _settings_alone(overrides: Mapping[str, object]) -> Mapping[str, object]:
    for key in overrides:
        if str(key).partition(".")[0] not in OVERRIDDEN:
            raise InputError(
                f"overrides: {key} cannot be set here, as the line and its demand come from the arguments. Set note, "
                f"or keys of {', '.join(SETTING_TABLES)}, such as fleet.max_cars."
            )
    return overrides


def _empty_periods(names: list[str], hours: ArrayLike | None, stations: int) -> tuple[Period, ...]:
    lengths = checked_values(1.0 if hours is None else hours, "hours", names, "period")
    _require_lengths_to_fit(names, lengths)
    nobody = np.zeros((stations, stations))
    return tuple(Period(name, float(length), nobody) for name, length in zip(names, lengths, strict=True))


def _require_lengths_to_fit(names: list[str], lengths: Array) -> None:
    """A name may tell how long its period is, or with the next name how long it can be at most."""
    remedy = "Give the time that each period's counts cover, as in hours=0.5."
    for name, following, length in zip(names, [*names[1:], ""], lengths, strict=True):
        if (span := band(name)) and abs(span[1] - length) > SAME_TIME_H:
            raise InputError(f"hours: the period {name!r} lasts {span[1]:g} h by its name, not {length:g}. {remedy}")
        # Bare numbers may only count the periods.
        start, end = (None if each.isdecimal() else start_of(each) for each in (name, following))
        if start is not None and end is not None and 0 < (end - start) % DAY_H < length - SAME_TIME_H:
            raise InputError(f"hours: at {length:g} h, the period {name!r} would overlap {following!r}. {remedy}")

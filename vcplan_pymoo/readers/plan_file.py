"""A plan as a user gives it in a file: JSON, or a plan table."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.labels import time_of_day
from vcplan_pymoo.model.routes.given import Written
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.tables.documents import read_json
from vcplan_pymoo.tables.names import NameIndex, listed
from vcplan_pymoo.validation import suggestion


class WrittenPeriod(NamedTuple):
    """The routes given for a period. ``name`` is None where none was given, and ``where`` opens messages."""

    name: str | None
    routes: list[Written]
    where: str


def is_json(path: Path) -> bool:
    """By its first character, whatever its encoding. An empty or unreadable file goes by its name."""
    try:
        with path.open("rb") as stream:
            start = stream.read(200).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    except OSError:
        start = b""
    return start[:1] in (b"{", b"[") or (path.suffix.lower() == ".json" and not start.startswith(b"PK"))


def read_plan_json(path: Path) -> Any:
    return read_json(path, "Start from the output of vcplan solve --json.")


def find_name(names: Sequence[str], text: str) -> int | None:
    return NameIndex(names).find(text)


def station_number(stations: Sequence[str], text: str) -> int:
    """Digits are a station's number along the line; anything else is its name."""
    if text.isdecimal():
        return int(text)
    place = find_name(stations, text)
    if place is None:
        raise InputError(f"No station is named {text!r}. {suggestion(text, stations)}")
    return place + 1


def in_period_order(scenario: Scenario, written: Sequence[WrittenPeriod], where: str) -> list[WrittenPeriod | None]:
    """What is given for each of the scenario's periods: by name, else in order, else one for them all."""
    names, found = [period.name for period in scenario.periods], dict[int, WrittenPeriod]()
    if not (scenario.is_day and all(each.name for each in written)):
        if len(written) in (1, len(names)):
            return [*written] * (len(names) // len(written))
        remedy = "Keep the routes of one." if len(names) == 1 else "Name each period, or give one plan for them all."
        given = f", named {listed(named)}" if (named := [each.name for each in written if each.name]) else ""
        raise InputError(
            f"{where}The scenario has {len(names)} period(s), and the plan {len(written)}{given}. {remedy}"
        )
    for each in written:
        name = str(each.name)
        place = find_name(names, name)
        # A spreadsheet may have saved 07:00 as 7:00:00.
        if place is None and (time := time_of_day(name)) is not None:
            place = next((at for at, own in enumerate(names) if time_of_day(own) == time), None)
        if place is None:
            raise InputError(f"{where}No period is named {name!r}. {suggestion(name, names)}")
        if found.setdefault(place, each) is not each:
            raise InputError(
                f"{where}The period {names[place]!r} is given twice. Keep its routes together, under one name."
            )
    return [found.get(place) for place in range(len(names))]

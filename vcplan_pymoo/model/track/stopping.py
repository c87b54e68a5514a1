"""The stopping patterns that a scenario offers, checked against its track."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.track.motion import at_top_speed_s
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.validation import Table, suggestion

ALL_STATIONS = "all stations"
SECTIONS_NAMED = 3


class StoppingPattern(Table):
    """One of ``[[patterns]]``. ``skips`` are names or numbers of stations."""

    name: str = Field(min_length=1)
    skips: list[str | int] | str = Field(min_length=1)

    @field_validator("skips", mode="before")
    @classmethod
    def _one_as_a_list(cls, given: Any) -> Any:
        if given in ([], ""):
            raise ValueError("a pattern must pass at least one station. Name some, or remove the pattern")
        return [given] if type(given) is int else given


def skips_by_name(network: Network, patterns: Iterable[StoppingPattern], source: str) -> dict[str, tuple[int, ...]]:
    """The indices of the stations that each pattern passes, in rising order."""
    found: dict[str, tuple[int, ...]] = {}
    for number, pattern in enumerate(patterns, 1):
        try:
            skips = _checked(network, pattern)
            for name, known in found.items():
                if _folded(name) == _folded(pattern.name) or known == skips:
                    raise InputError(f"it repeats the name or the stations of {name!r}. Change or remove one.")
        except InputError as error:
            raise InputError(f"{source}: patterns[{number}], {pattern.name!r}: {error}") from None
        found[pattern.name] = skips
    return found


def speed_doubts(network: Network) -> list[str]:
    """Of the sections whose length and run time imply more than the top speed, which no express exceeds."""
    needed_kmh = 3600 * network.km / network.run_s
    count = int((at_top_speed_s(network.train, network.km) > network.run_s).sum())
    fastest = np.argsort(-needed_kmh, kind="stable")[: min(count, SECTIONS_NAMED)].tolist()
    named = "; ".join(f"{needed_kmh[section]:.0f} km/h on {network.section_name(section)}" for section in fastest)
    warning = (
        f"The run times of {count} section(s) need more than signalling.speed_kmh, up to {named}. Check their lengths "
        f"and times. If those are right, raise that key to the line's top speed, as a train that passes stations is "
        f"held to {network.train.speed_kmh:g} km/h."
    )
    return [warning] if count else []


def _folded(name: str) -> str:
    return name.strip().casefold()


def _checked(network: Network, pattern: StoppingPattern) -> tuple[int, ...]:
    if not _folded(pattern.name):
        raise InputError("its name is blank. Give it one that passengers can learn.")
    if _folded(pattern.name) == ALL_STATIONS:
        raise InputError("trains that stop everywhere have this name, and are always allowed. Rename it.")
    given = pattern.skips
    if isinstance(given, str):
        given = [given] if given in network.stations else list[str | int](given.split("+"))
    skips = {_station(network.stations, each) for each in given}
    paths = [path.tolist() for path in network.paths if skips <= set(path.tolist())]
    if not paths:
        raise InputError("no one line has all the stations that it skips. Give a pattern for each line.")
    if not any(skips <= set(path[1:-1]) for path in paths):
        (end, *_) = skips - set(paths[0][1:-1])
        is_on_a_loop = paths[0][0] == paths[0][-1]
        other_way = (
            ", or begin the loop's table at another" if is_on_a_loop else "; the search may turn trains short by itself"
        )
        raise InputError(
            f"it skips {network.stations[end]!r}, where the line's trains begin or end. Take that station out of "
            f"skips{other_way}."
        )
    return tuple(sorted(skips))


def _station(names: Sequence[str], given: str | int) -> int:
    """Text is a name before it is a number."""
    folded = [name.casefold() for name in names]
    text = str(given).strip()
    if isinstance(given, str) and text.casefold() in folded:
        return folded.index(text.casefold())
    if not text.isdecimal():
        raise InputError(f"no station is named {text!r}. {suggestion(text, names)}")
    if not 1 <= int(text) <= len(names):
        raise InputError(f"there is no station {text}. Choose from 1 to {len(names)}, or give a name.")
    if text in names and names.index(text) != int(text) - 1:
        raise InputError(f"{text} is one station's number and another's name. Write names, in quotes.")
    return int(text) - 1

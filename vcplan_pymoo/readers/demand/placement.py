"""Laying a file's counts on a line, with every trip accounted for."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.affixes import by_affix
from vcplan_pymoo.readers.demand.aliases import EVERY_OTHER, Alias
from vcplan_pymoo.readers.demand.counts import Counts
from vcplan_pymoo.readers.demand.suggestions import UnmatchedStationsError, closest
from vcplan_pymoo.tables.names import NameIndex, key, listed, words

OFF = -1
STRANGERS = "name(s) are not on the line."
STATION_WORDS = {"station", "stn", "sta", "stop", "metro", "the"}


class Router(Protocol):
    """A network round the line, over which trips find their way to it."""

    names: Sequence[str]

    def node(self, name: str, line_station: int) -> int:
        """The network's number for a name of the demand file; ``OFF`` where it has none."""

    def legs(self, origins: Array, destinations: Array) -> tuple[Array, Array]:
        """The stations at which trips between these nodes board and leave the line; ``OFF`` where they do not."""


class _WithPlatforms(NameIndex):
    def __init__(self, names: Sequence[str], platforms: Mapping[str, str]) -> None:
        super().__init__(names)
        self._platforms = {key(name): names.index(station) for name, station in platforms.items()}

    def find(self, name: str) -> int | None:
        return self._platforms.get(key(name)) if (place := super().find(name)) is None else place


class Stations:
    """The names that a demand file may use for a line's stations.

    ``codes`` maps other identifiers to stations. ``elsewhere`` holds the feed's names, so that one aliases file can
    serve a whole network. With ``network``, trips that start or end off the line are routed over it.
    ``platforms`` gives the station of each platform that has a name of its own.
    """

    def __init__(
        self,
        names: Sequence[str],
        aliases: Mapping[str, Alias],
        codes: Mapping[str, int] | None = None,
        elsewhere: Sequence[str] = (),
        network: Router | None = None,
        platforms: Mapping[str, str] | None = None,
    ) -> None:
        self.names, self.aliases, self.elsewhere, self.network = names, aliases, elsewhere, network
        self.index = _WithPlatforms(names, platforms or {})
        self.codes = {key(code): place for code, place in (codes or {}).items()}
        self.in_feed = NameIndex(elsewhere)
        for alias in aliases.values():
            target = self.followed(alias.station)
            if not target or alias.from_code_list or self.index.find(target) is not None:
                continue
            if alias.name == EVERY_OTHER or self.in_feed.find(target) is None:
                close = difflib.get_close_matches(target, [*names, *elsewhere], n=1, cutoff=0.5)
                raise InputError(
                    f"{alias.place}: {target!r} is not a station of the line. "
                    + (f"Did you mean {close[0]!r}?" if close else "Correct it, or blank it to leave those trips out.")
                )

    def followed(self, name: str) -> str:
        """Where a chain of aliases ends: a code may lead to an operator's name, and that to the feed's."""
        for _ in range(len(self.aliases)):
            if self.index.find(name) is not None or key(name) not in self.aliases:
                break
            name = self.aliases[key(name)].station
        return name

    def target(self, name: str) -> str:
        """The name after aliases. An alias overrules a station of the same name."""
        return self.followed(self.aliases[key(name)].station) if key(name) in self.aliases else name

    def find(self, name: str) -> int | None:
        return self.index.find(self.target(name)) if name else None

    def find_by_code(self, name: str) -> int | None:
        return self.codes.get(key(self.target(name))) if (place := self.find(name)) is None else place

    def is_listed(self, name: str) -> bool:
        """Whether an alias vouches for a name as a station, on the line or off it."""
        return key(name) in self.aliases and bool(self.target(name))


class Placement:
    """For each name of a file, its station on the line, and whether it is that station or was moved to it."""

    def __init__(self, label: str, names: list[str], stations: Stations, allow_missing: bool, notes: list[str]) -> None:
        self.label, self.names, self.stations, self.notes = label, names, stations, notes
        self.station = np.array([_or_off(stations.find(name)) for name in names])
        by_code = np.array([stations.codes.get(key(stations.target(name)), OFF) for name in names])
        # Codes of another system can coincide with a few of ours, so they count only where they fit better.
        if len(set(by_code) - {OFF}) > len(set(self.station) - {OFF}):
            self.station = np.where(self.station == OFF, by_code, self.station)
            notes.append(f"{label}: stations were matched by their codes.")
        self._match_by_affix()
        self.own = self._own_names()
        self._require_every_station(allow_missing)
        self._nodes = None
        if stations.network is not None:
            self._nodes = np.array(
                [stations.network.node(stations.target(name), at) for name, at in zip(names, self.station, strict=True)]
            )
        if EVERY_OTHER in stations.aliases:
            rest = (self.station == OFF) & np.array([bool(stations.target(name)) for name in names])
            self.station[rest] = transfer = _or_off(stations.index.find(stations.target(EVERY_OTHER)))
            if stations.network is not None and self._nodes is not None:
                self._nodes[rest & (self._nodes == OFF)] = stations.network.node("", transfer)

    def period(self, counts: Counts, hours: float) -> Period:
        size = len(self.stations.names)
        origins, destinations, trips = counts.origins, counts.destinations, counts.counts
        board, alight = self.station[origins], self.station[destinations]
        direct = self.own[origins] & self.own[destinations]
        if self.stations.network is not None and self._nodes is not None:
            routed = ~direct & (trips > 0)
            board[routed], alight[routed] = self.stations.network.legs(
                self._nodes[origins[routed]], self._nodes[destinations[routed]]
            )
        rides = (board != OFF) & (alight != OFF) & (board != alight)
        same_station = direct & ~rides
        return Period(
            counts.name,
            hours,
            np.bincount(board[rides] * size + alight[rides], trips[rides], size * size)
            .reshape(size, size)
            .astype(float),
            same_station=float(trips[same_station].sum()),
            off_line=float(trips[~rides & ~same_station].sum()),
            moved=float(trips[rides & ~direct].sum()),
            start_h=counts.cover.start_h,
        )

    def review(self, periods: Sequence[Counts]) -> None:
        """Refuse a total that poses as a station, and note names that may be misplaced."""
        ends = [
            np.sum([np.bincount(getattr(counts, end), counts.counts, len(self.names)) for counts in periods], axis=0)
            for end in ("origins", "destinations")
        ]
        for trips in ends:
            top = int(trips.argmax())
            if (
                not self.own[top]
                and not self.stations.is_listed(self.names[top])
                and (trips > 0).sum() > 3
                and np.isclose(2 * trips[top], trips.sum(), rtol=1e-9)
            ):
                raise InputError(
                    f"{self.label}: {self.names[top]!r} has as many trips as all other stations together, so it looks "
                    "like a total. Rename it 'Total' if it is one, or list it in an aliases file if it is a station."
                )
        volume = np.sum(ends, axis=0)
        used = volume > 0
        if self._nodes is not None and (
            lost := [n for n, at, on in zip(self.names, self._nodes, used, strict=True) if at == OFF and on]
        ):
            self.notes.append(
                f"{self.label}: the network has no match for {len(lost)} station(s), so their trips cannot be routed "
                f"and count as off the line: {', '.join(map(self._with_hint, lost[:8]))}. An alias can give the "
                "network's name for one, or its transfer station; '*' stands for them all."
            )
        strangers = [
            self.names[place]
            for place in np.argsort(-volume, kind="stable")
            if used[place] and not self.own[place] and key(self.names[place]) not in self.stations.aliases
        ]
        # The periods of a day may share one file, and one list is enough.
        if strangers and not any(STRANGERS in note for note in self.notes):
            self.notes.append(f"{self.label}: {len(strangers)} {STRANGERS} By trips: {listed(strangers, 5)}.")
        by_bare_name = {_bare(own): own for own in reversed(self.stations.names)}
        for name in self._unknown(strangers)[:500]:
            alike = difflib.get_close_matches(name, self.stations.names, n=1, cutoff=0.88)
            close = alike[0] if alike else by_bare_name.get(_bare(name))
            # Numbered stations differ by a character without being misspelt.
            if close and _letters(name) != _letters(close):
                self.notes.append(f"{self.label}: {name!r} was read as off the line. If it is {close!r}, add an alias.")

    def _match_by_affix(self) -> None:
        stations, matched = self.stations, set(self.station.tolist())
        if len(matched - {OFF}) > len(stations.names) / 2:
            return
        spare = {at: stations.target(name) for at, name in enumerate(self.names) if self.station[at] == OFF}
        rule = {name: at for name, at in by_affix(spare.values(), stations.names).items() if at not in matched}
        for at, name in spare.items():
            self.station[at] = rule.get(name, OFF)
        for name, at in list(rule.items())[:1]:
            self.notes.append(
                f"{self.label}: {len(rule)} names were matched by leaving out a regular prefix or suffix, "
                f"as in {name!r} for {stations.names[at]!r}."
            )

    def _with_hint(self, name: str) -> str:
        target = self.stations.target(name) or name
        taken = {key(self.stations.target(own)) for own in self.names}
        close = closest(target, [other for other in self.stations.elsewhere if key(other) not in taken])
        return repr(target) + (f" (is it {close[0]!r}?)" if close else "")

    def _unknown(self, names: Sequence[str]) -> list[str]:
        """A name that the feed gives to another station is no misspelling of one on the line."""
        return [name for name in names if self.stations.in_feed.find(name) is None]

    def _own_names(self) -> Array:
        """A station's own names are those that match it; failing that, its first alias. Other aliases are transfers."""
        stations = self.stations
        order = {name: place for place, name in enumerate(stations.aliases)}
        own = np.array(
            [
                key(name) not in order or stations.index.find(name) == at
                for name, at in zip(self.names, self.station, strict=True)
            ]
        )
        own &= self.station != OFF
        claimed: dict[int, str | None] = dict.fromkeys(self.station[own].tolist())
        aliased = np.flatnonzero(~own & (self.station != OFF)).tolist()
        for place in sorted(aliased, key=lambda place: order[key(self.names[place])]):
            own[place] = claimed.setdefault(self.station[place], key(self.names[place])) == key(self.names[place])
        return own

    def _require_every_station(self, allow_missing: bool) -> None:
        present = set(self.station.tolist())
        missing = [name for place, name in enumerate(self.stations.names) if place not in present]
        if not missing:
            return
        if allow_missing and len(missing) < len(self.stations.names):
            self.notes.append(f"{self.label}: no trips were found for {listed(missing)}.")
            return
        targets = (self.stations.target(name) for name, at in zip(self.names, self.station, strict=True) if at == OFF)
        spare = list(dict.fromkeys(filter(None, targets)))
        raise UnmatchedStationsError(self.label, missing, spare, self._unknown(spare))


def _or_off(place: int | None) -> int:
    return OFF if place is None else place


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, key(name)))


def _bare(name: str) -> str:
    return key(" ".join(word for word in words(name) if word not in STATION_WORDS)).removesuffix("站")

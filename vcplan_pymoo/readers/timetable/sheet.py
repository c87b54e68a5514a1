"""The columns of a timetable's table, and its cells as names, times, stations and numbers."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Mapping

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.settings import MOST_CARS
from vcplan_pymoo.model.stock.kinds import JOINED
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.readers.line.marks import NO, YES
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import NameIndex, key, listed
from vcplan_pymoo.tables.numbers import BLANKS, read_numbers, readings
from vcplan_pymoo.validation import suggestion

TRIP = "trip"
ALIASES = {
    "trip_id": TRIP,
    "from": "from_station",
    "to": "to_station",
    "departure_time": "departure",
    "arrival_time": "arrival",
    "units": "train_set",
}
# Columns that we write, or that people add, and on which nothing depends.
UNREAD = ("direction", "km", "event", "stand_s", "starts_in_period", "unit", "note", "notes", "assumed")
# A spreadsheet shows 24:05 as five past midnight on its first day.
TIME = re.compile(
    r"(?:(?P<days>\d) days?,? |1899-12-3[01] |1900-01-0(?P<date>[12])(?: |$))?"
    r"(?:(?P<hours>\d\d?):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?(?: ?(?P<half>[ap])\.?m\.?)?)?",
    re.I,
)
LATEST_S = 3 * DAY_S
SECONDS_AT = re.compile(r"\s*(.+?)\s*=\s*(-?[\d.,]+)\s*s?\s*(?:\+|$)")


def header_row(grid: Grid) -> int | None:
    names = {key(TRIP), key("trip_id")}
    rows = (row for row, cells in enumerate(grid.head) if names & set(map(key, cells)) and sum(map(bool, cells)) > 2)
    return next(rows, None)


class Sheet:
    """A grid with its header. ``place`` has the column of each name that was ``expected`` and is there."""

    def __init__(self, grid: Grid, header: int, network: Network) -> None:
        self.grid = grid
        self.header = header
        self.network = network
        self.headings = grid.row(header)
        used = grid.used_rows()
        self.rows = used[used > header]
        self.place: dict[str, int] = {}
        self._stations = NameIndex(network.stations)
        self._numbers: dict[str, dict[int, float]] = {}

    def has(self, *names: str) -> bool:
        """Whether the header has all these, under any of their names."""
        return {key(name) for name in names} <= set(map(_plain_heading, self.headings))

    def expect(self, names: Collection[str], stations: Mapping[int, int] | None = None) -> None:
        """Find these columns. Any other must be among the ``stations``' columns, or is named as unused."""
        known = {key(name): name for name in names if name != "stock" or len(self.network.stock)}
        unused = []
        for column, heading in enumerate(self.headings):
            if column in (stations or {}):
                continue
            if (name := known.get(_plain_heading(heading))) is not None:
                if self.place.setdefault(name, column) != column:
                    raise self.grid.error(self.header, column, f"{heading!r} heads two columns. Remove one.")
            elif not heading:
                # An unquoted comma or a lost heading puts values here. A column before all others is an index.
                if self.place:
                    self._refuse_unheaded(column)
            elif key(heading) not in map(key, UNREAD) and self.grid.columns[column].is_filled[self.rows].any():
                unused.append((column, heading))
        for column, heading in unused:
            for close in difflib.get_close_matches(key(heading), known.keys() - map(key, self.place), n=1, cutoff=0.75):
                problem = f"{heading!r} is not a column of a timetable. Did you mean {known[close]!r}?"
                raise self.grid.error(self.header, column, problem)
        if unused:
            self.grid.warn(f"the column(s) {listed(heading for _, heading in unused)} were not used.")
        self.grid.refuse_faults(self.rows, [*self.place.values(), *(stations or {})], self.headings)

    def error(self, row: int, name: str | int, problem: str) -> InputError:
        column = name if isinstance(name, int) else self.place.get(name, self.place[TRIP])
        return self.grid.error(row, column, problem, self.headings[column])

    def text(self, row: int, name: str | int) -> str:
        """Blank where there is no such column. A cell that is merged with those above has their text."""
        column = name if isinstance(name, int) else self.place.get(name)
        if column is None:
            return ""
        merged = (merge.rows[0] for merge in self.grid.merges if row in merge.rows and column == merge.columns[0])
        text = self.grid.columns[column][next(merged, row)]
        return "" if text in BLANKS else text

    def needed(self, row: int, name: str) -> str:
        if not (text := self.text(row, name)):
            raise self.error(row, name, "it is blank. Fill it in, or remove the row.")
        return text

    def number(self, row: int, name: str) -> float | None:
        if name not in self.place:
            return None
        if name not in self._numbers:
            values = read_numbers(
                self.grid,
                self.rows,
                [self.place[name]],
                headings=self.headings,
                decimal=None,
                remedy="Correct the cell.",
                small=True,
                signed=True,
            )
            self._numbers[name] = dict(zip(self.rows.tolist(), values[:, 0].tolist(), strict=True))
        value = self._numbers[name][row]
        return None if np.isnan(value) else value

    def stock(self, row: int) -> tuple[str, ...]:
        """The kinds of a train's units, from a cell such as ``old+new``."""
        if not (text := self.text(row, "stock")):
            return ()
        names = {name.casefold(): name for name in self.network.stock.names}
        parts = [part.strip() for part in text.split(JOINED)]
        for part in (each for each in parts if each.casefold() not in names):
            advice = f"List each unit, with {JOINED} between them. {suggestion(part, names.values())}"
            raise self.error(row, "stock", f"no kind of [[stock]] is named {part!r}. {advice}")
        return tuple(names[part.casefold()] for part in parts)

    def cars(self, row: int) -> int:
        """They follow from the stock. Without either they are 0."""
        if not (units := self.stock(row)):
            return self._written_cars(row)
        cars = self.network.stock.cars_of(units)
        if cars > MOST_CARS:
            raise self.error(
                row, "stock", f"these units have {cars} cars, and a train at most {MOST_CARS}. Name fewer."
            )
        if self.text(row, "cars") and self._written_cars(row) != cars:
            raise self.error(row, "cars", f"its stock, {JOINED.join(units)}, has {cars} cars. Correct it, or clear it.")
        return cars

    def _written_cars(self, row: int) -> int:
        if "cars" not in self.place:
            if "stock" in self.place:
                self.needed(row, "stock")
            return 0
        text = self.needed(row, "cars")
        cars = next((value for value in readings(text) if value is not None), None)
        if cars is None or cars != int(cars) or not 1 <= cars <= MOST_CARS:
            raise self.error(row, "cars", f"expected a whole number from 1 to {MOST_CARS}; found {text!r}. Correct it.")
        return int(cars)

    def flag(self, row: int, name: str) -> bool:
        """True where it is blank."""
        text = self.text(row, name)
        if text and key(text) not in YES | NO:
            raise self.error(row, name, f"expected true or false; found {text!r}. Correct it.")
        return not text or key(text) in YES

    def time_s(self, row: int, name: str | int) -> float | None:
        if not (text := self.text(row, name)):
            return None
        found = TIME.fullmatch(text)
        if found is None or (found["half"] and int(found["hours"]) > 12):
            raise self.error(row, name, f"expected a time such as 08:05:30; found {text!r}. Correct it.")
        hours = int(found["hours"] or 0)
        if found["half"]:
            hours = hours % 12 + 12 * (found["half"].lower() == "p")
        seconds = float((found["seconds"] or "0").replace(",", "."))
        time_s = (
            DAY_S * int(found["days"] or found["date"] or 0) + (hours * 60 + int(found["minutes"] or 0)) * 60 + seconds
        )
        if time_s >= LATEST_S:
            raise self.error(row, name, f"{text!r} is days after midnight. Write it as hours and minutes, as in 08:05.")
        return time_s

    def station(self, row: int, name: str, text: str | None = None) -> int:
        """The index of the one that a cell names, or a part of it. Digits are its number, where there is such."""
        text = self.needed(row, name) if text is None else text
        named = self._stations.find(text)
        stations = self.network.stations
        number = key(text)
        if number.isdecimal() and 1 <= int(number) <= len(stations):
            if named not in (None, int(number) - 1) and "scope" not in self.place:
                problem = (
                    f"{text!r} may be station number {number}, {stations[int(number) - 1]!r}, or the station of that "
                    f"name. Write #{number} for the one, or #{int(named or 0) + 1} for the other."
                )
                if not text.startswith("#"):
                    raise self.error(row, name, problem)
            return int(number) - 1
        if named is None and number.isdecimal():
            raise self.error(
                row, name, f"there is no station {number}. Choose from 1 to {len(stations)}, or give a name."
            )
        if named is None:
            is_a_list = name == "skips" and any(mark in text for mark in ",;")
            advice = f"Put {JOINED} between several." if is_a_list else suggestion(text, stations)
            raise self.error(row, name, f"no station is named {text!r}. {advice}")
        return named

    def seconds_at(self, row: int, name: str) -> dict[int, float]:
        """By station, from a cell such as ``Junction=40+Park=15``."""
        text = self.text(row, name)
        found: dict[int, float] = {}
        while text:
            part = SECONDS_AT.match(text)
            seconds = part and readings(part[2])["," in part[2]]
            if part is None or seconds is None or abs(seconds) > DAY_S:
                raise self.error(
                    row, name, f"expected stations with seconds, as in Junction=40+Park=15; found {text!r}."
                )
            station = self.station(row, name, part[1])
            found[station] = found.get(station, 0.0) + seconds
            text = text[part.end() :]
        return found

    def _refuse_unheaded(self, column: int) -> None:
        for row in self.rows[self.grid.columns[column].is_filled[self.rows]].tolist():
            text = self.grid.columns[column][row]
            if TIME.fullmatch(text) or any(value is not None for value in readings(text)):
                problem = f"{text!r} stands under no header. Put quotes round any cell with a comma, or add the header."
                raise self.grid.error(row, column, problem)


def _plain_heading(heading: str) -> str:
    return next((key(name) for alias, name in ALIASES.items() if key(alias) == key(heading)), key(heading))

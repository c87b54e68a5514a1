"""The columns of station and section tables: what each header means, and in which unit."""

from __future__ import annotations

import difflib
import re
from collections import Counter

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.readers.headers import DESTINATION, ORIGIN, pattern, says
from vcplan_pymoo.tables.grid import Grid, Time
from vcplan_pymoo.tables.names import listed, words
from vcplan_pymoo.tables.numbers import BLANKS, is_number, read_numbers, rough_value
from vcplan_pymoo.tables.options import option

# The first that fits a header is its meaning.
MEANINGS = {
    "note": pattern("notes?|assumed|comments?|remarks?", "备注|说明"),
    "line": re.compile(
        r"^((metro|rail|subway) )?(lines?|route|corridor)"
        r"( (id|no|number|code|colou?r|((short|long|full) )?name( \w+)?))?$"
        r"|^name of (the )?(line|route)$|^(所属)?线路(编号|([中英]文)?名称?( \w+)?)?$"
    ),
    "depot": re.compile(r"^((is|has) )?depots?$|^车辆段$"),
    "passing": re.compile(r"^(passing|overtaking)( (place|track|loop)s?)?$|^越行(站|线)?$"),
    "direction": re.compile(r"^direction$"),
    "coupling": re.compile(r"^coupling$"),
    "platform_cars": re.compile(r"^platform (length )?(in )?cars$"),
    "run_s_from_next": re.compile(r"\b(run|runtime|running|travel|time)\b.* from next\b"),
    "turnback_tracks": re.compile(r"^(turnback|turn back|reversing) tracks?$|^折返线数量?$"),
    "tail_km": pattern("tail", "折返线长|折返距离"),
    "other length": pattern("(platform|siding|train) length|elevation|depth", "站台长"),
    "turnback_s": pattern(
        "(turnback|turn back|turnaround|turn|reversal) (time|s|sec|seconds|min|minutes)", "折返时间|折返时分"
    ),
    "can_turn": pattern("turnback|turn|turnaround|reverse", "折返|交路"),
    "dwell_s": pattern("dwell|stop time", "停站|停留|停车时"),
    "run_s_to_next": pattern("run|runtime|running|travel|time|seconds|minutes", "运行时|行驶时"),
    "position_km": pattern(
        "chainage|milepost|cumulative|position|km post|from (the )?(start|first|origin|terminus)", "里程|累计"
    ),
    "km_to_next": pattern("kms?|distance|dist|length|spacing", "间距|距离|长度"),
    "lat": pattern("lat|latitude", "纬度"),
    "lon": pattern("lon|lng|long(?! ?name)|longitude", "经度"),
    "order": pattern("order|seq|sequence|no|number", "序号|顺序"),
    "code": pattern("code|id", "编号|代码|编码"),
    "from": ORIGIN,
    "to": DESTINATION,
    "section": pattern("section|segment|link|interval", "区间|断面"),
    "station": pattern("stations?|stop|names?", "[车車]站|站名|站点|名称"),
}
# For a column that has no use, by a word in its header.
HINTS = {
    "platform": "The longest train that a platform takes goes under platform_cars, in cars.",
    "coupl": "The stations at which units can couple go under coupling.",
}
STATION_NAME = re.compile(r"^((station|stop) )?name( \w+)?$|^(station|stop)s?$|^(车站|站点)(名称)?$|^站名$")
NATIVE = ("station", "km_to_next", "run_s_to_next", "dwell_s", "turnback_s", "tail_km")
# Other people use these headings for other things, so only its cells can show that such a column is ours.
BY_THEIR_CELLS = ("passing", "direction", "coupling")
ROLES = {
    "km_to_next": "length",
    "position_km": "distance along the line",
    "run_s_to_next": "run time",
    "run_s_from_next": "run time back",
    "dwell_s": "dwell",
    "turnback_s": "turn-back time",
    "can_turn": "can turn",
    "tail_km": "tail track",
    "turnback_tracks": "turn-back tracks",
    "platform_cars": "cars at the platform",
}
KM_PER_UNIT = {
    pattern("kms?|kilomet(re|er)s?", "公里|千米"): 1.0,
    pattern("m|metres?|meters?", "米"): 0.001,
    pattern("mi|miles?|milepost", "英里"): 1.609344,
    pattern("yds?|yards?", "英码"): 0.0009144,
    pattern("ft|feet", "英尺"): 0.0003048,
}
MINUTES = pattern("min|mins|minutes?", "分钟")
SECONDS = pattern("s|secs?|seconds?", "秒")
UNIT = re.compile(
    r"[\[(]?(-|k?m|metres?|meters?|mi|miles?|ft|feet|s|secs?|seconds?|mins?|minutes?|公里|千米|米|秒|分钟)[\])]?", re.I
)
MINUTES_AND_SECONDS = re.compile(r"\b(?:min|mm?)[.,](?:sec|ss?)\b", re.I)
CHAINAGE = re.compile(r"[A-Z]{0,3}(\d+) ?\+ ?(\d{3}(?:\.\d+)?)")
DURATION = re.compile(r"\d+(:[0-5]\d){1,2}")
# Typical values up to these are too brief for seconds.
BRIEFEST_S = {"run_s_to_next": 15, "run_s_from_next": 15, "turnback_s": 15, "dwell_s": 5}
LONGEST_SECTION_KM = 150


def meaning(heading: str) -> str | None:
    return (
        next((name for name, fits in MEANINGS.items() if says(fits, heading)), None)
        if len(words(heading)) <= 7
        else None
    )


def header_row(grid: Grid, *needed: set[str]) -> int | None:
    """Of the rows that have one of the ``needed`` sets of columns, the one with most known columns."""
    meanings = [set(filter(None, map(meaning, cells))) for cells in grid.head]
    # Titles and station names can hold the same words as headers, but seldom nothing else.
    exact = [
        sum(
            re.fullmatch(r"stations?|stop|name|(station|stop) name|车站(名称)?|站名|站点(名称)?", " ".join(words(cell)))
            is not None
            for cell in cells
        )
        for cells in grid.head
    ]
    rows = [row for row, found in enumerate(meanings) if any(wanted <= found for wanted in needed)]
    return max(rows, key=lambda row: len(meanings[row]) + exact[row], default=None)


class LineColumns:
    """One table's columns by meaning, and its rows that hold something."""

    def __init__(self, grid: Grid, header: int, decimal: str | None) -> None:
        self.grid, self.header, self.decimal = grid, header, decimal
        headings, units = grid.head[header], grid.row(header + 1) if header + 1 < len(grid) else []
        has_units = sum(map(bool, units)) > 0 and all(UNIT.fullmatch(cell) for cell in units if cell)
        if has_units:
            headings = [f"{text} {unit}".rstrip(" -") for text, unit in zip(headings, units, strict=True)]
        self.headings = headings
        self.place: dict[str, int] = {}
        # A column in the scenario format's own spelling outranks one that only resembles it.
        for column in sorted(range(len(headings)), key=lambda column: "_".join(words(headings[column])) not in NATIVE):
            self._claim(column)
        if "run_s_from_next" in self and "run_s_to_next" not in self:
            # A table's only run times hold both ways.
            self.place["run_s_to_next"] = self.place.pop("run_s_from_next")
        self.remarks: list[str] = []
        filled = grid.filled(list(self.place.values()))
        rows = [row for row in np.flatnonzero(filled).tolist() if row > header + has_units]
        self.rows = np.array([row for row in rows if grid.row(row) != grid.head[header]], dtype=np.int64)
        self.fates: Counter[str] = Counter()
        if grid.delimiter and (past := max(column for column, text in enumerate(headings) if text) + 1) < len(headings):
            grid.refuse_unheaded(self.rows, past)

    @property
    def filled(self) -> Array:
        """For each row of the grid, how many of the columns in use hold something."""
        return self.grid.filled([column for name, column in self.place.items() if name != "line"])

    def keep(self, which: Array | list[bool], fate: str) -> None:
        """``fate`` is that of the other rows."""
        self.fates[fate] += len(self.rows) - int(np.sum(which))
        self.rows = self.rows[np.array(which, dtype=bool)]

    def cells(self, column: int) -> list[str]:
        return [self.grid.columns[column][row] for row in self.rows]

    def reading(self, layout: str) -> Reading:
        """Close the account of the table, and warn of the columns that had no use."""
        self.grid.refuse_faults(self.rows, self.place.values(), self.headings)
        titles = [str(text) or f"column {column + 1}" for column, text in enumerate(self.headings)]
        columns: dict[str, list[str]] = {}
        for name, column in sorted(self.place.items(), key=lambda item: item[1]):
            columns.setdefault(ROLES.get(name, name.rstrip(" 0123456789")), []).append(titles[column])
        ignored = [
            title
            for column, title in enumerate(titles)
            if column not in self.place.values() and meaning(title) != "note" and any(self.cells(column))
        ]
        if ignored:
            columns["ignored"] = ignored
            hints = [hint for word, hint in HINTS.items() if word in " ".join(ignored).casefold()]
            self.grid.warn(" ".join([f"the column(s) {listed(ignored)} were not used.", *hints]))
        rows = {"kept": len(self.rows), **+self.fates}
        return Reading(of="line", file=self.grid.name, layout=layout, columns=columns, rows=rows, notes=self.remarks)

    def _claim(self, column: int) -> None:
        heading = self.headings[column]
        name = meaning(heading)
        close = difflib.get_close_matches("_".join(words(heading)), NATIVE, n=1, cutoff=0.8)
        if name is None and close and close[0] not in self.place:
            raise self.grid.error(self.header, column, f"unknown column {heading!r}. Did you mean {close[0]!r}?")
        if name in (None, "note", "other length", *BY_THEIR_CELLS):
            return
        first = self.headings[self.place.setdefault(str(name), column)]
        if self.place[str(name)] != column and first != heading and first not in NATIVE:
            if name == "station" and self._names_stations_better(column, self.place[name]):
                self.place[name] = column
            # Times may be given for each direction or time of day. The later ones are named as not used.
            if name in ("run_s_to_next", "dwell_s"):
                return
            # Of two lengths, the one that only rises is measured from the first station.
            rising = [each for each in (self.place[str(name)], column) if self._only_rises(each)]
            if name == "km_to_next" and len(rising) == 1 and "position_km" not in self:
                self.place |= {"km_to_next": self.place[name] + column - rising[0], "position_km": rising[0]}
                return
        if self.place[str(name)] != column and (first == heading or (name in NATIVE[1:] and first not in NATIVE)):
            raise self.grid.error(
                self.header,
                column,
                f"both {first!r} and {heading!r} could be {name}. Head the right one {name!r}, once.",
            )

    def _names_stations_better(self, column: int, first: int) -> bool:
        """An earlier column of names may be those of operators, districts or kinds of station."""
        own, earlier = (len(set(self._below(each)) - {""}) for each in (column, first))
        says_station = [says(STATION_NAME, self.headings[each]) for each in (column, first)]
        return own >= 2 * earlier or (says_station == [True, False] and own >= earlier)

    def _below(self, column: int) -> list[str]:
        return [self.grid.columns[column][row] for row in range(self.header + 1, len(self.grid))]

    def _only_rises(self, column: int) -> bool:
        values = [rough_value(cell) for cell in self._below(column) if is_number(cell)]
        return len(values) > 3 and float((np.diff(values) > 0).mean()) > 0.85

    def __contains__(self, name: str) -> bool:
        return name in self.place

    def texts(self, name: str) -> list[str]:
        return self.cells(self.place[name])

    def error(self, index: int, name: str, problem: str) -> Exception:
        return self.grid.error(self.rows[index], self.place[name], problem, self.headings[self.place[name]])

    def numbers(self, name: str) -> Array:
        """In km or seconds, whatever the header's unit; all NaN where there is no such column."""
        if name not in self:
            return np.full(len(self.rows), np.nan)
        heading = self.headings[self.place[name]]
        if name in BRIEFEST_S and (
            MINUTES_AND_SECONDS.search(heading) or any(map(DURATION.fullmatch, self.texts(name)))
        ):
            return self._not_minutes(name, self._durations(name), "Write each as h:mm:ss, or in seconds.")
        factor = 60.0 if says(MINUTES, heading) and "_s" in name else 1.0
        units = [km for unit, km in KM_PER_UNIT.items() if says(unit, heading)] if "km" in name else []
        values = read_numbers(
            self.grid,
            self.rows,
            [self.place[name]],
            headings=self.headings,
            decimal=self.decimal,
            remedy=option("decimal", "line"),
            small=min(units, default=1.0) >= 1,
            stand_in=lambda text: (
                int(at[1]) + float(at[2]) / 1000 if (at := CHAINAGE.fullmatch(text)) and name == "position_km" else None
            ),
            signed=name in ("lat", "lon", "position_km"),
        )[:, 0]
        if name == "km_to_next" and not units:
            self.grid.warn(f"{heading!r} names no unit, and was read as km.")
        if name in BRIEFEST_S and factor == 1 and not says(SECONDS, heading):
            return self._not_minutes(name, values, "Add (min) or (s) to the header.")
        is_chainage = any(map(CHAINAGE.fullmatch, self.texts(name)))
        return values * factor * (units[0] if units and not is_chainage else 1.0)

    def _durations(self, name: str) -> Array:
        """Seconds from ``m:ss`` and ``h:mm:ss``."""
        seconds = np.full(len(self.rows), np.nan)
        for index, text in enumerate(self.texts(name)):
            if text in BLANKS:
                continue
            if ":" not in text and is_number(text) and MINUTES_AND_SECONDS.search(self.headings[self.place[name]]):
                text = f"{rough_value(text.replace(',', '.')):.2f}".replace(".", ":")
            parts = text.split(":") + ["0"] * (isinstance(text, Time) and text.count(":") == 1)
            if DURATION.fullmatch(text):
                seconds[index] = sum(int(part) * 60**place for place, part in enumerate(reversed(parts)))
            if not seconds[index] < 3600:
                raise self.error(index, name, f"expected a time under an hour; found {text!r}. Write it as h:mm:ss.")
        return seconds

    def _not_minutes(self, name: str, seconds: Array, remedy: str) -> Array:
        if may_be_minutes(seconds, name):
            first = np.flatnonzero(seconds > 0)[0]
            text = self.texts(name)[first]
            raise self.error(first, name, f"{text!r} is too brief for seconds, and may be minutes. {remedy}")
        return seconds

    def require(self, name: str, values: Array, indices: Array, positive: bool = True) -> None:
        """``values`` come from the rows at ``indices``, and none may be missing."""
        for value, index in zip(values, indices, strict=True):
            if np.isnan(value) or (positive and value <= 0):
                found = "is missing" if np.isnan(value) else "must be above 0"
                raise self.error(index, name, f"{name} {found}. Fill in the value.")
            if "km" in name and value > LONGEST_SECTION_KM:
                raise self.error(
                    index,
                    name,
                    f"{value:g} km is too long for one section. If these are metres, say so in the header: "
                    "'distance (m)'.",
                )


def may_be_minutes(seconds: Array, name: str) -> bool:
    given = seconds[seconds > 0]
    return bool(len(given) and np.median(given) <= BRIEFEST_S[name])

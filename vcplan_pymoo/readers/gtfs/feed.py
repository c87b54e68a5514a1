"""The tables of a feed, from a zip or a folder."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.geometry import great_circle_km
from vcplan_pymoo.tables.decoding import Opener, file_opener
from vcplan_pymoo.tables.limits import refuse_large_archive, refuse_large_file
from vcplan_pymoo.tables.names import key
from vcplan_pymoo.tables.numbers import readings
from vcplan_pymoo.tables.text_table import read_text_grid

# Stops of one name that lie this close are platforms of one station.
SAME_STATION_KM = 0.6
# Whole numbers that are compared as text, and that a data frame with blanks saves as 1.0.
CODES = ("direction_id", "route_type", "pickup_type", "drop_off_type", "transfer_type")


class Feed:
    """Frames are indexed by their row in the file, for error messages. Rows that repeat exactly are read once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        try:
            self._openers = _openers(path)
        except zipfile.BadZipFile:
            raise InputError(f"{path}: not a zip file. Give a GTFS feed as a zip or a folder.") from None
        except OSError as error:
            raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None

    def table(
        self, name: str, required: list[str], optional: tuple[str, ...] = (), needed: bool = True
    ) -> pd.DataFrame:
        """The named columns as text; an optional one that is absent comes back blank."""
        label, wanted = f"{self.path}: {name}", [*required, *optional]
        if name not in self._openers and needed:
            raise InputError(f"{self.path}: the feed has no {name}. Check that it is a whole GTFS feed.")
        try:
            grid = (
                read_text_grid(self._openers[name], label, None, "a copy in UTF-8") if name in self._openers else None
            )
        except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
            raise InputError(f"{label} cannot be unpacked ({error}). Download the feed again.") from None
        if (grid is None or not len(grid)) and not needed:
            return pd.DataFrame({column: pd.Series(dtype=object) for column in wanted})
        assert grid is not None
        self.notes += grid.notes
        rows = np.flatnonzero(grid.filled(range(len(grid.columns))))
        header = next((row for row in rows[:20] if required[0] in map(str.lower, grid.row(row))), 0)
        headings, rows = [cell.lower() for cell in grid.row(header)], rows[rows > header]
        for column in required:
            if column not in headings:
                raise InputError(f"{label} has no column {column}, which GTFS requires. Add it.")
        columns = {}
        for column in wanted:
            if column not in headings:
                columns[column] = np.full(len(rows), "", dtype=object)
                continue
            source = grid.columns[headings.index(column)]
            values = list(map(key, source.values)) if column in CODES else source.values
            columns[column] = np.array(values, dtype=object)[source.codes[rows]]
        return pd.DataFrame(columns, index=rows + 1, dtype=object).drop_duplicates()

    def parsed(self, name: str, cells: pd.Series, parse: Callable[[str], float], expected: str) -> pd.Series:
        """A column as floats, NaN where blank."""
        values = {"": np.nan}
        for text in set(cells.unique()) - {""}:
            try:
                values[text] = parse(text)
            except ValueError:
                row = cells.index[(cells == text).argmax()]
                raise InputError(
                    f"{self.path}: {name}, row {row}, column {cells.name}: expected {expected}; found {text!r}. "
                    "Correct it."
                ) from None
        return cells.map(values).astype(float)

    def numbers(self, name: str, cells: pd.Series) -> pd.Series:
        return self.parsed(name, cells, _number, "a number")

    def seconds(self, name: str, cells: pd.Series) -> pd.Series:
        return self.parsed(name, cells, _seconds, "a time such as 08:05:00 or 25:10:00")

    @cached_property
    def routes(self) -> pd.DataFrame:
        optional = ("route_short_name", "route_long_name", "route_type")
        return self.table("routes.txt", ["route_id"], optional).drop_duplicates("route_id")

    @cached_property
    def trips(self) -> pd.DataFrame:
        """By ``trip_id``. ``runs`` is how many trains the trip stands for, which ``frequencies.txt`` can raise."""
        trips = self.table("trips.txt", ["trip_id", "route_id"], ("direction_id", "shape_id"))
        trips = trips.drop_duplicates("trip_id").set_index("trip_id")
        name = "frequencies.txt"
        bands = self.table(name, ["trip_id", "start_time", "end_time", "headway_secs"], needed=False)
        span = self.seconds(name, bands["end_time"]) - self.seconds(name, bands["start_time"])
        runs = np.ceil(span / self.numbers(name, bands["headway_secs"]).clip(lower=1)).groupby(bands["trip_id"]).sum()
        return trips.assign(runs=runs.reindex(trips.index).fillna(1).clip(lower=1))

    @cached_property
    def stops(self) -> pd.DataFrame:
        """By ``stop_id``. ``station`` is the stop that stands for all platforms of its station."""
        name, optional = "stops.txt", ("stop_name", "stop_lat", "stop_lon", "parent_station", "stop_code")
        stops = self.table(name, ["stop_id"], optional).drop_duplicates("stop_id")
        stops = stops.assign(lat=self.numbers(name, stops["stop_lat"]), lon=self.numbers(name, stops["stop_lon"]))
        stops["stop_name"] = stops["stop_name"].where(stops["stop_name"] != "", stops["stop_id"])
        stops = stops.set_index("stop_id")
        parents = stops["parent_station"].where(stops["parent_station"].isin(stops.index), stops.index)
        tops = stops.loc[parents.map(parents).unique()]
        namesakes: dict[str, list[tuple[str, np.ndarray]]] = {}
        station = {}
        for stop_id, stop_name, point in zip(
            tops.index, tops["stop_name"], tops[["lat", "lon"]].to_numpy(), strict=True
        ):
            earlier = namesakes.setdefault(key(stop_name), [])
            near = (other for other, spot in earlier[:200] if not great_circle_km(point, spot) > SAME_STATION_KM)
            station[stop_id] = next(near, stop_id)
            if station[stop_id] == stop_id:
                earlier.append((stop_id, point))
        return stops.assign(station=parents.map(parents).map(station))

    @cached_property
    def calls(self) -> pd.DataFrame:
        """A row for each call of a trip at a station, in order: ``trip_id``, ``route_id``, ``station``, ``arrival``,
        ``departure`` (seconds), ``distance``, and ``next_station``, ``next_arrival``, ``next_distance``.
        """
        name = "stop_times.txt"
        optional = ("arrival_time", "departure_time", "shape_dist_traveled", "pickup_type", "drop_off_type")
        times = self.table(name, ["trip_id", "stop_id", "stop_sequence"], optional)
        listed_trip = times["trip_id"].isin(self.trips.index)
        if len(strays := times["trip_id"][~listed_trip]):
            self.notes.append(
                f"{self.path}: {len(strays):,} row(s) of {name} were left out, as trips.txt lacks their trip. "
                f"The first is row {strays.index[0]}, of {strays.iloc[0]!r}."
            )
        times = times[listed_trip & (times["stop_id"] != "")]
        for row in times.index[times["stop_sequence"] == ""]:
            raise InputError(f"{self.path}: {name}, row {row}, column stop_sequence: it is blank. Number the call.")
        times = times[(times["pickup_type"] != "1") | (times["drop_off_type"] != "1")]
        for row, stop_id in times["stop_id"][~times["stop_id"].isin(self.stops.index)].items():
            raise InputError(
                f"{self.path}: {name}, row {row}, column stop_id: {stop_id!r} is not in stops.txt. Add it there."
            )
        arrival, departure = (
            self.seconds(name, times["arrival_time"]),
            self.seconds(name, times["departure_time"]),
        )
        calls = pd.DataFrame(
            {
                "trip_id": times["trip_id"],
                "route_id": times["trip_id"].map(self.trips["route_id"]),
                "sequence": self.numbers(name, times["stop_sequence"]),
                "station": times["stop_id"].map(self.stops["station"]),
                "arrival": arrival.fillna(departure),
                "departure": departure.fillna(arrival),
                "distance": self.numbers(name, times["shape_dist_traveled"]),
            }
        ).sort_values(["trip_id", "sequence"])
        # Two calls in a row at one station are one call, from the first arrival to the last departure.
        starts = (calls[["trip_id", "station"]] != calls[["trip_id", "station"]].shift()).any(axis=1)
        calls = calls[starts].assign(departure=calls["departure"][starts.shift(-1, fill_value=True)].to_numpy())
        following = calls.groupby("trip_id", sort=False)[["station", "arrival", "distance"]].shift(-1)
        return calls.join(following.add_prefix("next_"))


def _openers(path: Path) -> dict[str, Opener]:
    if path.is_dir():
        marks = sorted(path.glob("stop_times.txt")) or sorted(path.glob("*/stop_times.txt"))
        files = list((marks[0].parent if len(marks) == 1 else path).glob("*.txt"))
        for file in files:
            refuse_large_file(file)
        return {file.name.lower(): file_opener(file) for file in files}
    refuse_large_file(path)
    archive = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
    refuse_large_archive(path, archive)
    members = [PurePosixPath(name) for name in archive.namelist() if not name.startswith("__MACOSX")]
    folders = {member.parent for member in members if member.name.lower() == "stop_times.txt"}
    if len(folders) > 1:
        raise InputError(f"{path}: it holds {len(folders)} feeds. Unpack it, and give one folder.")
    return {m.name.lower(): partial(archive.open, str(m)) for m in members if not folders or m.parent in folders}


def _number(text: str) -> float:
    point, comma = readings(text)
    if point is None and comma is None:
        raise ValueError(text)
    # GTFS has no thousands separators, so a comma is a spreadsheet's decimal mark.
    return comma if comma is not None and ("," in text or point is None) else float(point or 0)


def _seconds(text: str) -> float:
    parts = [int(part) for part in text.split(":")]
    if len(parts) not in (2, 3) or min(parts) < 0 or max(parts[1:]) > 59:
        raise ValueError(text)
    return sum(part * unit for part, unit in zip(parts, (3600, 60, 1), strict=False))

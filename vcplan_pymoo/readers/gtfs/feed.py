"""The tables of a feed, from a zip or a folder."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cached_property, partial
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import DAY_S, Array
from vcplan_pymoo.readers.gtfs.stations import name_of, positions, stations_of
from vcplan_pymoo.tables.decoding import Opener, file_opener
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.limits import refuse_large_archive, refuse_large_file
from vcplan_pymoo.tables.names import key
from vcplan_pymoo.tables.numbers import readings
from vcplan_pymoo.tables.text_table import read_text_grid

# Our export adds its trip table under this name, for what GTFS has no place for.
OUR_TRIPS = "vcplan_trips.txt"
DAYTIME_H = 6, 20
MOST_TRAINS_IN_A_BAND = 2000
BUS_TYPES = r"3|11|800|[27]\d\d"
WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# Whole numbers that are compared as text, and that a data frame with blanks saves as 1.0.
CODES = ("direction_id", "route_type", "pickup_type", "drop_off_type", "transfer_type", "exception_type", *WEEK)


class Feed:
    """Frames are indexed by their row in the file, for error messages. Rows that repeat exactly are read once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        self._known_shapes: dict[str, Array] = {}
        try:
            self._openers = _openers(path)
        except zipfile.BadZipFile:
            raise InputError(f"{path}: not a zip file. Give a GTFS feed as a zip or a folder.") from None
        except OSError as error:
            raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None

    @property
    def is_ours(self) -> bool:
        """Whether vcplan exported it."""
        return OUR_TRIPS in self._openers

    def grid(self, name: str) -> Grid | None:
        """None where the feed has no such file."""
        if name not in self._openers:
            return None
        label = f"{self.path}: {name}"
        try:
            return read_text_grid(self._openers[name], label, None, "a copy in UTF-8")
        except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
            raise InputError(f"{label} cannot be unpacked ({error}). Download the feed again.") from None

    def table(
        self, name: str, required: list[str], optional: tuple[str, ...] = (), needed: bool = True
    ) -> pd.DataFrame:
        """The named columns as text; an optional one that is absent comes back blank."""
        label, wanted = f"{self.path}: {name}", [*required, *optional]
        if name not in self._openers and needed:
            raise InputError(f"{self.path}: the feed has no {name}. Check that it is a whole GTFS feed.")
        grid = self.grid(name)
        if (grid is None or not len(grid)) and not needed:
            return pd.DataFrame({column: pd.Series(dtype=object) for column in wanted})
        assert grid is not None
        self.notes += grid.notes
        rows = grid.used_rows()
        header = next((row for row in rows[:20] if key(wanted[0]) in map(key, grid.row(row))), 0)
        headings, rows = [key(cell) for cell in grid.row(header)], rows[rows > header]
        for column in required:
            if key(column) not in headings:
                raise InputError(f"{label} has no column {column}, which GTFS requires. Add it.")
        columns = {}
        for column in wanted:
            if key(column) not in headings:
                columns[column] = np.full(len(rows), "", dtype=object)
                continue
            source = grid.columns[headings.index(key(column))]
            values = [re.sub(r"^0*(\d+?)([.,]0+)?$", r"\1", v) if column in CODES else v for v in source.values]
            columns[column] = np.array(values, dtype=object)[source.codes[rows]]
        return pd.DataFrame(columns, index=rows + 1, dtype=object).drop_duplicates()

    def refuse(self, name: str, cells: pd.Series, fault: str) -> None:
        """Stop at the first of these cells, if there is one. ``{}`` in ``fault`` stands for its text."""
        for row, text in cells.items():
            raise InputError(f"{self.path}: {name}, row {row}, column {cells.name}: {fault.format(repr(text))}")

    def parsed(
        self, name: str, cells: pd.Series, parse: Callable[[str], float], expected: str, blanks: bool = True
    ) -> pd.Series:
        """A column as floats, NaN where blank."""
        values = {}
        for text in cells.unique():
            try:
                values[text] = np.nan if blanks and not text else parse(text)
            except ValueError:
                self.refuse(name, cells[cells == text], f"expected {expected}; found {{}}. Correct it.")
        return cells.map(values).astype(float)

    def numbers(self, name: str, cells: pd.Series) -> pd.Series:
        return self.parsed(name, cells, _number, "a number")

    def seconds(self, name: str, cells: pd.Series) -> pd.Series:
        return self.parsed(name, cells, _seconds, "a time such as 08:05:00 or 25:10:00")

    def durations(self, name: str, cells: pd.Series) -> pd.Series:
        """Not ``numbers``, which would read 1,500 as a second and a half."""
        plain = cells.str.fullmatch(r"(\d+([.,]\d\d?)?)?")
        self.refuse(name, cells[~plain], "expected seconds as plain digits, such as 1500; found {}. Correct it.")
        return self.numbers(name, cells)

    def choices(self, name: str, cells: pd.Series, allowed: tuple[str, ...], expected: str) -> pd.Series:
        self.refuse(name, cells[~cells.isin(allowed)], f"expected {expected}; found {{}}. Correct it.")
        return cells

    def listed_in(self, name: str, cells: pd.Series, ids: Collection[str], why: str) -> pd.Series:
        """Which cells are among the ids. The rows of the others get a warning."""
        known = cells.isin(ids)
        if len(strays := cells[~known]):
            self.notes.append(
                f"{self.path}: {len(strays):,} row(s) of {name} were left out, as {why} their {cells.name}. "
                f"The first is row {strays.index[0]}, of {strays.iloc[0]!r}."
            )
        return known

    @cached_property
    def routes(self) -> pd.DataFrame:
        optional = ("route_short_name", "route_long_name", "route_type", "route_color", "agency_id")
        routes = self.table("routes.txt", ["route_id"], optional).drop_duplicates("route_id")
        return routes.assign(bus=routes["route_type"].str.fullmatch(BUS_TYPES)).set_index("route_id")

    @cached_property
    def trips(self) -> pd.DataFrame:
        optional = ("service_id", "direction_id", "shape_id", "block_id")
        trips = self.table("trips.txt", ["trip_id", "route_id"], optional)
        return trips.drop_duplicates("trip_id").reset_index(names="row").set_index("trip_id")

    @cached_property
    def stops(self) -> pd.DataFrame:
        """By ``stop_id``. ``station`` is the stop that stands for all platforms of its station."""
        name, optional = "stops.txt", ("stop_name", "stop_lat", "stop_lon", "parent_station", "stop_code")
        stops = self.table(name, ["stop_id"], optional).drop_duplicates("stop_id")
        stops = stops.assign(lat=self.numbers(name, stops["stop_lat"]), lon=self.numbers(name, stops["stop_lon"]))
        stops["stop_name"] = stops["stop_name"].where(stops["stop_name"] != "", stops["stop_id"])
        stops, times = stops.set_index("stop_id"), self._stop_times
        strays = times["stop_id"][~times["stop_id"].isin(stops.index)].sort_index()
        self.refuse("stop_times.txt", strays, "{} is not in stops.txt. Add it there.")
        calls = times[["stop_id", "trip_id"]].join(self.trips[["route_id", "direction_id"]], on="trip_id")
        return stops.assign(station=stations_of(stops, calls.join(self.routes["bus"], on="route_id")))

    @cached_property
    def names(self) -> dict[str, str]:
        """By station. One that has no parent goes by the names of its platforms."""
        stops = self.stops[~self.stops["parent_station"].isin(self.stops.index)]
        platforms = defaultdict(list)
        for station, name in zip(stops["station"], stops["stop_name"], strict=True):
            platforms[station].append(name)
        return self.stops["stop_name"].to_dict() | {station: name_of(own) for station, own in platforms.items()}

    @cached_property
    def _points(self) -> dict[str, Array]:
        stations = self.stops["station"].unique().tolist()
        return dict(zip(stations, positions(self.stops, set(self._stop_times["stop_id"]), stations), strict=True))

    def points(self, stations: Iterable[str]) -> Array:
        return np.array([self._points[station] for station in stations])

    @cached_property
    def _shapes(self) -> DataFrameGroupBy:
        columns = ["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"]
        return self.table("shapes.txt", columns, needed=False).groupby("shape_id")

    def shape(self, shape_id: str) -> Array:
        """Its points in order; none if the feed lacks it."""
        if not shape_id or shape_id not in self._shapes.indices:
            return np.zeros((0, 2))
        if shape_id not in self._known_shapes:
            rows = self._shapes.get_group(shape_id).drop(columns="shape_id")
            shape = np.column_stack([self.numbers("shapes.txt", rows[column]) for column in rows])
            shape = shape[np.isfinite(shape).all(axis=1)]
            self._known_shapes[shape_id] = shape[np.argsort(shape[:, 2]), :2]
        return self._known_shapes[shape_id]

    @cached_property
    def linked_trips(self) -> dict[str, list[str]]:
        """By trip, those that ``transfers.txt`` has its train go on as."""
        name = "transfers.txt"
        rows = self.table(name, [], ("transfer_type", "from_trip_id", "to_trip_id"), needed=False)
        rows = rows[(rows["from_trip_id"] != "") & (rows["to_trip_id"] != "")]
        self.listed_in(name, rows["transfer_type"], ["", *"012345"], "GTFS does not have")
        for column in ("from_trip_id", "to_trip_id"):
            self.listed_in(name, rows[column], self.trips.index, "trips.txt lacks")
        return rows[rows["transfer_type"].isin(["4", "5"])].groupby("from_trip_id")["to_trip_id"].agg(list).to_dict()

    @cached_property
    def _stop_times(self) -> pd.DataFrame:
        name = "stop_times.txt"
        optional = ("arrival_time", "departure_time", "shape_dist_traveled", "pickup_type", "drop_off_type")
        times = self.table(name, ["trip_id", "stop_id", "stop_sequence"], optional)
        known = self.listed_in(name, times["trip_id"], self.trips.index, "trips.txt lacks")
        times = times[known & (times["stop_id"] != "")]
        self.refuse(name, times["stop_sequence"][times["stop_sequence"] == ""], "it is blank. Number the call.")
        times = times[(times["pickup_type"] != "1") | (times["drop_off_type"] != "1")]
        return times.assign(sequence=self.numbers(name, times["stop_sequence"])).sort_values(["trip_id", "sequence"])

    @cached_property
    def calls(self) -> pd.DataFrame:
        """A row for each call of a trip at a station, in order. Times are in seconds."""
        name, times = "stop_times.txt", self._stop_times
        arrival, departure = self.seconds(name, times["arrival_time"]), self.seconds(name, times["departure_time"])
        calls = pd.DataFrame(
            {
                "trip_id": times["trip_id"],
                "station": times["stop_id"].map(self.stops["station"]),
                "arrives_at": times["stop_id"],
                "leaves_from": times["stop_id"],
                "arrival": arrival.fillna(departure),
                "departure": departure.fillna(arrival),
                "sets_down": times["drop_off_type"] != "1",
                "picks_up": times["pickup_type"] != "1",
                "distance": self.numbers(name, times["shape_dist_traveled"]),
            }
        )
        # Some feeds write 00:05 for 24:05.
        start = calls.groupby("trip_id", sort=False)["arrival"].transform("first")
        for column in ("arrival", "departure"):
            calls[column] += DAY_S * (calls[column] < start - DAY_S / 2)
        # Two calls in a row at one station are one call, from the first arrival to the last departure.
        firsts = (calls[["trip_id", "station"]] != calls[["trip_id", "station"]].shift()).any(axis=1)
        lasts = calls.loc[firsts.shift(-1, fill_value=True), ["leaves_from", "departure", "picks_up"]]
        return calls[firsts].assign(**{column: lasts[column].to_numpy() for column in lasts})

    @cached_property
    def trains(self) -> pd.DataFrame:
        """A row each time that a trip of two or more calls is run, which ``frequencies.txt`` can make many times.

        It then runs ``later_s`` than its calls say.
        """
        calls = self.calls.groupby("trip_id", sort=False)
        trips = calls.agg(start=("departure", "first"))[calls.size() > 1]
        name = "frequencies.txt"
        bands = self.table(name, ["trip_id", "start_time", "end_time", "headway_secs"], needed=False)
        opens, closes = self.seconds(name, bands["start_time"]), self.seconds(name, bands["end_time"])
        headway = self.durations(name, bands["headway_secs"])
        count = np.ceil((closes - opens + DAY_S * (closes < opens)) / headway.where(headway > 0)).fillna(1)
        band = bands.index.repeat(count.clip(1, MOST_TRAINS_IN_A_BAND).astype(int))
        starts = opens[band] + headway[band].fillna(0) * band.to_series().groupby(level=0).cumcount()
        trains = trips.join(starts.set_axis(bands["trip_id"][band]).rename("banded"))
        start = trains["banded"].fillna(trains["start"])
        trains = pd.DataFrame({"start": start, "later_s": (start - trains["start"]).fillna(0.0)})
        trains["by_day"] = start.isna() | (start % DAY_S / 3600).between(*DAYTIME_H, inclusive="left")
        return trains.rename_axis("trip_id").reset_index().join(self.trips, on="trip_id")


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

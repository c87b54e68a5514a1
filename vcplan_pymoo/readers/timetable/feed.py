"""The trips that a GTFS feed runs on a scenario's track."""

from __future__ import annotations

import datetime as dt
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import Course, Trip, trip_from_public_times
from vcplan_pymoo.readers.gtfs.calendars import Calendar
from vcplan_pymoo.readers.gtfs.feed import OUR_TRIPS, Feed
from vcplan_pymoo.readers.gtfs.service import FeedService
from vcplan_pymoo.readers.timetable.rows import agree, unrounded
from vcplan_pymoo.readers.timetable.table import Written, written_in
from vcplan_pymoo.tables.names import NameIndex, listed

MARK = "stop_times.txt"


def is_feed(path: Path) -> bool:
    if path.is_dir():
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return any(PurePosixPath(name).name.lower() == MARK for name in archive.namelist())
    except (OSError, ValueError, zipfile.BadZipFile):
        return False


def read_feed_trips(path: Path, scenario: Scenario) -> Written:
    """Those of the date that suits the demand. Our own export also has the table of trips that it was made from."""
    if path.is_dir() and not [*path.glob(MARK), *path.glob(f"*/{MARK}")]:
        raise InputError(f"{path} is a folder, and no GTFS feed. Name the file in it, such as trips.csv.")
    feed = Feed(path)
    labels = _stations(feed, scenario)
    trains, left_out = _on_our_track(feed, scenario, labels)
    if trains.empty:
        raise InputError(
            f"{path}: none of its trips keeps to the scenario's stations, of which it has {len(set(labels.values()))} "
            f"of {len(scenario.stations)}. Give the feed of these lines, with the stations' names as in the scenario."
        )
    day, _ = Calendar(feed, None).choose(trains, None)
    service = FeedService(feed, trains, day, False, labels)
    # Our own export runs alike on every date.
    dates = [] if feed.is_ours else _dates(scenario)
    trips, sentence, notes = service.trips(scenario.network, dates, day_clock(scenario.periods))
    if left_out:
        notes.append(f"{path}: the trips of route(s) {listed(left_out)} leave the scenario's track, and were left out.")
    if (grid := feed.grid(OUR_TRIPS)) is None:
        return Written(str(path), trips, [f"{path}: {sentence[0].lower()}{sentence[1:]}", *notes, *feed.notes])
    ours = written_in(grid, scenario.network)
    return ours._replace(
        label=str(path),
        rows={},
        has_only_departures=False,
        trips=_with_our_columns(scenario, trips, ours.trips),
        notes=[*notes, *feed.notes],
    )


def _stations(feed: Feed, scenario: Scenario) -> dict[str, str]:
    """The name in the scenario of each of the feed's stations that it has: by the ids that it kept, or else by name."""
    index = NameIndex(scenario.stations)
    by_id = {
        str(stop): name
        for line in scenario._feed.lines
        for name, stops in line.stops.items()
        for stop in np.atleast_1d(stops)
        if name in scenario.stations
    }
    found: dict[str, str] = {}
    stops = feed.stops
    for name, station in zip(
        [*stops["station"].map(feed.names), *stops["stop_name"]], [*stops["station"]] * 2, strict=True
    ):
        if (place := index.find(name)) is not None:
            found.setdefault(station, scenario.stations[place])
    for stop, station in zip(stops.index, stops["station"], strict=True):
        if stop in by_id:
            found.setdefault(station, by_id[stop])
    return found


def _on_our_track(feed: Feed, scenario: Scenario, labels: Mapping[str, str]) -> tuple[pd.DataFrame, list[str]]:
    """The trains of the scenario's routes, and others that keep to its stations; and routes that only touch them."""
    is_ours = feed.calls["station"].isin(labels).groupby(feed.calls["trip_id"])
    trains = feed.trains
    named = [route for line in scenario._feed.lines for route in np.atleast_1d(line.route).tolist()]
    is_named = trains["route_id"].isin(named)
    is_rail = ~trains["route_id"].map(feed.routes["bus"]).eq(True)
    touches = trains["trip_id"].map(is_ours.sum()) > 1
    is_kept = touches & (is_named | (is_rail & trains["trip_id"].map(is_ours.all())))
    return trains[is_kept], trains["route_id"][touches & is_rail & ~is_kept].unique().tolist()


def _dates(scenario: Scenario) -> list[dt.date]:
    found = []
    for name in scenario.dates:
        with suppress(ValueError):
            found.append(dt.date.fromisoformat(name))
    return found


def _on_the_course_of(network: Network, own: Trip, trip: Trip) -> Trip:
    """Stops alone may not tell which way round a loop a trip goes, or on which line. Our table does."""
    stops = trip.stations[trip.stops]
    if not np.array_equal(stops, own.stations[own.stops]):
        return trip
    if np.array_equal(trip.stations, own.stations) and not network.is_loop.any():
        return trip
    course = Course(own.span, own.direction(network), own.stations)
    return trip_from_public_times(network, trip.name, course, stops.tolist(), trip.public_times_s[trip.stops])


def _with_our_columns(scenario: Scenario, trips: list[Trip], ours: list[Trip]) -> list[Trip]:
    """The feed says which trips run and when. Our table adds lengths, units, convoys, fractions and empty runs."""
    by_name = {trip.name: trip for trip in ours}
    # A lap without a stop on its way is a single call to a reader of feeds.
    found = [trip for trip in ours if not trip.in_service or len(set(trip.stations[trip.stops].tolist())) == 1]
    for trip in trips:
        if (own := by_name.get(trip.name)) is None:
            found.append(unrounded(scenario.network, trip))
            continue
        days = round((own.start_s - trip.start_s) / DAY_S)
        trip = _on_the_course_of(scenario.network, own, trip.later(days * DAY_S))
        columns = {name: getattr(own, name) for name in ("cars", "stock", "coupled_to", "units", "route")}
        found.append(own if agree(own, trip) else replace(unrounded(scenario.network, trip), **columns))
    names = {trip.name for trip in found}
    return [trip if trip.coupled_to in names else replace(trip, coupled_to="") for trip in found]

"""A timetable as a GTFS feed."""

from __future__ import annotations

import datetime as dt
import io
import zipfile
import zlib
import zoneinfo
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import csv_bytes
from vcplan_pymoo.model.clock.labels import clock_seconds_text
from vcplan_pymoo.model.line import DIRECTIONS, FULL_LENGTH
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.stock.kinds import JOINED
from vcplan_pymoo.readers.gtfs.feed import OUR_TRIPS
from vcplan_pymoo.results.timetables.frames import calls_frame, trips_frame, whole_seconds
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.views.lanes import has_lanes
from vcplan_pymoo.views.timetables.gtfs_blocks import in_seat_transfers, trips_going_on, with_sound_blocks

NO_COORDINATES = (
    "gtfs.zip was not written: GTFS needs each station's position. Add lat and lon columns to the station table."
)
ROUTE_ID, SERVICE_ID, METRO = "line", "daily", 1
AGENCY_ID, AGENCY_NAME = "plan", "Service plan"
# Files among a system's time zones that name no place, and that GTFS refuses.
NOT_PLACES = ("localtime", "posixrules", "Factory")
# GTFS requires a web address, and a plan has none.
PLACEHOLDER_URL = "https://example.com/"
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def check_timezone(timezone: str) -> None:
    known = zoneinfo.available_timezones()
    if timezone in NOT_PLACES or (known and timezone not in known):
        raise InputError(f"Unknown time zone {timezone!r}. Give a name such as Asia/Shanghai.")


def gtfs_bytes(trial: Trial, timezone: str) -> bytes:
    """A zip with a ``block_id`` for each train set. It runs daily for a year from today.

    The paper's plan is one route of the feed. Each route of a route plan is one. Where the scenario came from a feed,
    its routes and stops keep that feed's ids. A day's blocks are those of the first unit of each train. GTFS has no
    place for lengths, units, convoys or empty runs, so the trip table goes with it as a file of our own. Riders who
    stay aboard a train that goes on round a loop have an in-seat transfer.
    """
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, table in _tables(trial, timezone).items():
            archive.writestr(f"{name}.txt", table.to_csv(index=False, lineterminator="\n"))
        archive.writestr(OUR_TRIPS, csv_bytes(trips_frame(trial.timetable)))
    return buffer.getvalue()


def is_our_export(path: Path) -> bool:
    """Whether a file is a feed that ``gtfs_bytes`` made, with its placeholders still in it."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("agency.txt") as agency:
            return f"{AGENCY_ID},{AGENCY_NAME},{PLACEHOLDER_URL},".encode() in agency.read(1000)
    except (OSError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False


def _tables(trial: Trial, timezone: str) -> dict[str, pd.DataFrame]:
    timetable = trial.timetable
    network = timetable.scenario.network
    assert network.coordinates is not None
    name = " ".join(timetable.scenario.name.split())
    is_split = not trial.has_the_papers_routes
    ids = {own: f"R{number}" if is_split else own for number, own in enumerate(timetable.routes, 1)}
    calls = calls_frame(timetable)
    calls = _with_shapes(timetable, calls[calls["in_service"]] if "in_service" in calls else calls, ids)
    # A shape has the stations that its trains pass too.
    shapes = calls[calls["trip"].isin(calls.drop_duplicates("shape")["trip"])].sort_values("shape", kind="stable")
    shapes = shapes.assign(sequence=shapes.groupby("shape").cumcount() + 1)
    calls = calls[calls["stops"]] if "stops" in calls else calls
    own_routes = calls["route"].map(ids) if is_split else ROUTE_ID
    calls = _with_feed_ids(
        timetable, calls.assign(route_id=own_routes, route_name=calls["route"] if is_split else name or FULL_LENGTH)
    )
    routes, stops = (
        calls.drop_duplicates("route_id").sort_values("route_id"),
        calls.drop_duplicates("stop_id").sort_values("station"),
    )
    by_trip = calls.groupby("trip", sort=False)
    # Whole seconds from a rounded start, so that every trip keeps the same run and dwell times.
    start_s = by_trip["departure_s"].transform("first")
    # The feed runs daily, so a trip of the evening before is the same as one at the end of the day.
    first_s = np.floor(start_s + 0.5) + DAY_S * (by_trip["arrival_s"].transform("first") < 0)
    calls = calls.assign(
        **{name: whole_seconds(first_s + (calls[name] - start_s).round(2)) for name in ("arrival_s", "departure_s")},
        sequence=by_trip.cumcount() + 1,
        block=calls["train_set"].str.partition(JOINED)[0],
    )
    going_on = trips_going_on(timetable)
    if has_lanes(timetable):
        calls = with_sound_blocks(calls, going_on)
    first = calls.groupby("trip", sort=False).first()
    known = (ids for ids in timetable.scenario._feed.lines if ids.route_type is not None)
    kinds = {route: ids.route_type for ids in known for route in np.atleast_1d(ids.route).tolist()}
    today = dt.date.today()
    dates = [day.strftime("%Y%m%d") for day in (today, today + dt.timedelta(days=365))]
    tables: dict[str, dict[str, object]] = {
        "agency": {
            "agency_id": [AGENCY_ID],
            "agency_name": AGENCY_NAME,
            "agency_url": PLACEHOLDER_URL,
            "agency_timezone": timezone,
        },
        "routes": {
            "route_id": routes["route_id"],
            "agency_id": AGENCY_ID,
            "route_long_name": routes["route_name"],
            "route_type": routes["route_id"].map(lambda route: kinds.get(route, METRO)),
        },
        "calendar": {
            "service_id": [SERVICE_ID],
            **dict.fromkeys(WEEKDAYS, 1),
            "start_date": dates[0],
            "end_date": dates[1],
        },
        "stops": {
            "stop_id": stops["stop_id"],
            "stop_name": stops["station_name"],
            "stop_lat": network.coordinates[stops["station"] - 1, 0],
            "stop_lon": network.coordinates[stops["station"] - 1, 1],
        },
        "trips": {
            "route_id": first["route_id"],
            "service_id": SERVICE_ID,
            "trip_id": first.index,
            "trip_headsign": by_trip["station_name"].last(),
            "direction_id": first["direction"].map(DIRECTIONS.index),
            "block_id": first["block"],
            "shape_id": first["shape"],
        },
        "stop_times": {
            "trip_id": calls["trip"],
            "arrival_time": calls["arrival_s"].map(clock_seconds_text),
            "departure_time": calls["departure_s"].map(clock_seconds_text),
            "stop_id": calls["stop_id"],
            "stop_sequence": calls["sequence"],
            "shape_dist_traveled": calls["along_km"],
            "timepoint": 1,
        },
        "shapes": {
            "shape_id": shapes["shape"],
            "shape_pt_lat": network.coordinates[shapes["station"] - 1, 0],
            "shape_pt_lon": network.coordinates[shapes["station"] - 1, 1],
            "shape_pt_sequence": shapes["sequence"],
            "shape_dist_traveled": shapes["along_km"],
        },
    }
    if going_on:
        tables["transfers"] = in_seat_transfers(calls, going_on)
    return {file: pd.DataFrame(columns) for file, columns in tables.items()}


def _with_shapes(timetable: Timetable, calls: pd.DataFrame, ids: dict[str, str]) -> pd.DataFrame:
    """Add ``shape``, which goes by the route and direction and is numbered where those do not fix the track.

    Add also ``along_km``, from the trip's first station.
    """
    network = timetable.scenario.network
    tracks: dict[str, dict[bytes, int]] = defaultdict(dict)
    shapes = {}
    laps_km = {}
    for trip in (each for each in timetable.circulation.trips if each.in_service):
        stem = f"{ids[trip.route]}-{DIRECTIONS[trip.direction(network)]}"
        number = tracks[stem].setdefault(trip.stations.tobytes(), len(tracks[stem]) + 1)
        shapes[trip.name] = stem if number == 1 else f"{stem}-{number}"
        laps_km[trip.name] = network.lines[trip.span.line].position_km[-1].round(6)
    sign = np.where(calls["direction"] == DIRECTIONS[0], 1, -1)
    step_km = calls.groupby("trip", sort=False)["km"].diff().fillna(0.0) * sign
    # At a loop's first station the line's km begin again.
    step_km += calls["trip"].map(laps_km) * (step_km < 0)
    return calls.assign(shape=calls["trip"].map(shapes), along_km=step_km.groupby(calls["trip"]).cumsum().round(6))


def _with_feed_ids(timetable: Timetable, calls: pd.DataFrame) -> pd.DataFrame:
    """Add ``stop_id``. A station that the feed lacks goes by its number, and if that is taken, by its name too."""
    scenario = timetable.scenario
    known, lines = {ids.name: ids for ids in scenario._feed.lines}, scenario.network.lines
    line_of = {trip.route: lines[trip.span.line].name for trip in timetable.trips}
    taken = {each for ids in known.values() for own in ids.stops.values() for each in np.atleast_1d(own)}
    places = calls.drop_duplicates(["route", "direction", "station"]).copy()
    rows = []
    for call in places.itertuples():
        ids, side = known.get(line_of[call.route]), -DIRECTIONS.index(call.direction)
        spare = f"{call.station} {call.station_name}" if str(call.station) in taken else str(call.station)
        stop_id = np.atleast_1d(ids.stops.get(call.station_name) or spare if ids else spare)[side]
        line_name = line_of[call.route] or " ".join(scenario.name.split())
        rows.append(
            (stop_id, *((np.atleast_1d(ids.route)[side], line_name) if ids else (call.route_id, call.route_name)))
        )
    columns = ["stop_id", "route_id", "route_name"]
    places[columns] = rows
    keys = ["route", "direction", "station"]
    return calls.drop(columns=columns[1:]).merge(places[keys + columns], on=keys, how="left")

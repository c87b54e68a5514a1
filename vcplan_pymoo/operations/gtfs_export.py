"""A timetable as a GTFS feed."""

from __future__ import annotations

import datetime as dt
import io
import zipfile
import zlib
import zoneinfo
from pathlib import Path

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import FULL_LENGTH
from vcplan_pymoo.operations.pattern import DIRECTIONS
from vcplan_pymoo.operations.timetable import Timetable, clock_text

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


def gtfs_bytes(timetable: Timetable, timezone: str) -> bytes:
    """A zip with a ``block_id`` for each train set. It runs daily for a year from today.

    The paper's plan is one route of the feed. Each route of a route plan is one.
    """
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, table in _tables(timetable, timezone).items():
            archive.writestr(f"{name}.txt", table.to_csv(index=False, lineterminator="\n"))
    return buffer.getvalue()


def is_our_export(path: Path) -> bool:
    """Whether a file is a feed that ``gtfs_bytes`` made, with its placeholders still in it."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("agency.txt") as agency:
            return f"{AGENCY_ID},{AGENCY_NAME},{PLACEHOLDER_URL},".encode() in agency.read(1000)
    except (OSError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False


def _tables(timetable: Timetable, timezone: str) -> dict[str, pd.DataFrame]:
    network, calls = timetable.scenario.network, timetable.to_frame()
    assert network.coordinates is not None
    name, is_split = " ".join(timetable.scenario.name.split()), timetable.plan._is_route_plan
    ids = {own: f"R{number}" if is_split else own for number, own in enumerate(timetable._pattern.route_names, 1)}
    routes = {code: own for own, code in ids.items()} if is_split else {ROUTE_ID: name or FULL_LENGTH}
    by_trip = calls.groupby("trip", sort=False)
    # Whole seconds from a rounded start, so that every trip keeps the same run and dwell times.
    start_s = by_trip["departure_s"].transform("first")
    times = {
        name: (np.floor(start_s + 0.5) + (calls[f"{name}_s"] - start_s).round(2)).map(clock_text)
        for name in ("arrival", "departure")
    }
    calls = calls.assign(
        sequence=by_trip.cumcount() + 1,
        along_km=(calls["km"] - by_trip["km"].transform("first")).abs().round(6),
        shape=calls["route"].map(ids) + "-" + calls["direction"],
    )
    first = calls.groupby("trip", sort=False).first()
    shapes = calls.drop_duplicates(["shape", "sequence"])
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
            "route_id": list(routes),
            "agency_id": AGENCY_ID,
            "route_long_name": list(routes.values()),
            "route_type": METRO,
        },
        "calendar": {
            "service_id": [SERVICE_ID],
            **dict.fromkeys(WEEKDAYS, 1),
            "start_date": dates[0],
            "end_date": dates[1],
        },
        "stops": {
            "stop_id": range(1, len(network) + 1),
            "stop_name": network.stations,
            "stop_lat": network.coordinates[:, 0],
            "stop_lon": network.coordinates[:, 1],
        },
        "trips": {
            "route_id": first["route"].map(ids) if is_split else ROUTE_ID,
            "service_id": SERVICE_ID,
            "trip_id": first.index,
            "trip_headsign": by_trip["station_name"].last(),
            "direction_id": first["direction"].map(DIRECTIONS.index),
            "block_id": first["train_set"],
            "shape_id": first["shape"],
        },
        "stop_times": {
            "trip_id": calls["trip"],
            "arrival_time": times["arrival"],
            "departure_time": times["departure"],
            "stop_id": calls["station"],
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
    return {file: pd.DataFrame(columns) for file, columns in tables.items()}

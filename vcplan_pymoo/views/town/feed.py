"""The town's service as a GTFS feed, whose bytes are the same everywhere."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from itertools import accumulate, product
from typing import NamedTuple

import pandas as pd

from vcplan_pymoo.files import csv_bytes
from vcplan_pymoo.model.clock.labels import clock_seconds_text
from vcplan_pymoo.study.town.line import STATIONS, TOWN, section_lengths_m
from vcplan_pymoo.study.town.service import BANDS, WEEKDAY, Call, trips_of
from vcplan_pymoo.views.timetables.gtfs_export import METRO, PLACEHOLDER_URL, WEEKDAYS

Row = dict[str, object]

AGENCY_ID = "synthetic"
AGENCY_NAME = f"{TOWN} Transit (synthetic)"
ROUTE_ID = "metro"
# A scenario takes its name from the route, and so every result says that it is synthetic.
ROUTE_NAME = f"{TOWN} Metro (synthetic)"
FIRST_DATE = "20260101"
LAST_DATE = "20351231"
# The map's origin is in the open Atlantic, so that nobody takes the town for a real one.
ORIGIN_LAT = 45.0
ORIGIN_LON = -30.0
METRES_PER_DEGREE_LAT = 111_195
METRES_PER_DEGREE_LON = 78_627
UNIX = 3


class FeedTrip(NamedTuple):
    name: str
    service: str
    direction: int
    calls: list[Call]

    @property
    def shape(self) -> str:
        return f"{_stop_id(self.calls[0].station)}-{_stop_id(self.calls[-1].station)}"


def feed_bytes() -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, rows in _tables().items():
            # It has no date and is not compressed, as the clock, the system and its zlib would all show in the bytes.
            entry = zipfile.ZipInfo(f"{name}.txt")
            entry.create_system = UNIX
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, csv_bytes(pd.DataFrame(rows)))
    return buffer.getvalue()


def _tables() -> dict[str, list[Row]]:
    trips = list(_trips())
    one_of_each_shape = {trip.shape: trip for trip in trips}.values()
    agency: Row = {
        "agency_id": AGENCY_ID,
        "agency_name": AGENCY_NAME,
        "agency_url": PLACEHOLDER_URL,
        "agency_timezone": "Etc/UTC",
    }
    feed_info: Row = {
        "feed_publisher_name": "Synthetic data from vcplan example town",
        "feed_publisher_url": PLACEHOLDER_URL,
        "feed_lang": "en",
        "feed_start_date": FIRST_DATE,
        "feed_end_date": LAST_DATE,
        "feed_version": "synthetic-1",
        "feed_contact_url": PLACEHOLDER_URL,
    }
    return {
        "agency": [agency],
        "feed_info": [feed_info],
        "routes": [{"route_id": ROUTE_ID, "agency_id": AGENCY_ID, "route_long_name": ROUTE_NAME, "route_type": METRO}],
        "calendar": [_calendar_row(service) for service in BANDS],
        "stops": [_stop_row(station) for station in range(len(STATIONS))],
        "trips": [_trip_row(trip) for trip in trips],
        "stop_times": [row for trip in trips for row in _stop_time_rows(trip)],
        "shapes": [row for trip in one_of_each_shape for row in _shape_rows(trip)],
    }


def _trips() -> Iterator[FeedTrip]:
    for service, direction in product(BANDS, (0, 1)):
        heading = ("east", "west")[direction]
        for number, calls in enumerate(trips_of(service, inbound=bool(direction)), 1):
            yield FeedTrip(f"{service}-{heading}-{number:03d}", service, direction, calls)


def _calendar_row(service: str) -> Row:
    days = WEEKDAYS[:5] if service == WEEKDAY else WEEKDAYS[5:]
    runs = {day: int(day in days) for day in WEEKDAYS}
    return {"service_id": service, **runs, "start_date": FIRST_DATE, "end_date": LAST_DATE}


def _stop_row(station: int) -> Row:
    lat, lon = _position(station)
    return {"stop_id": _stop_id(station), "stop_name": STATIONS[station].name, "stop_lat": lat, "stop_lon": lon}


def _trip_row(trip: FeedTrip) -> Row:
    return {
        "route_id": ROUTE_ID,
        "service_id": trip.service,
        "trip_id": trip.name,
        "trip_headsign": STATIONS[trip.calls[-1].station].name,
        "direction_id": trip.direction,
        "shape_id": trip.shape,
    }


def _stop_time_rows(trip: FeedTrip) -> Iterator[Row]:
    for sequence, (call, along_m) in enumerate(zip(trip.calls, _along_m(trip), strict=True), 1):
        yield {
            "trip_id": trip.name,
            "arrival_time": clock_seconds_text(call.arrival_s),
            "departure_time": clock_seconds_text(call.departure_s),
            "stop_id": _stop_id(call.station),
            "stop_sequence": sequence,
            "shape_dist_traveled": along_m,
            "timepoint": 1,
        }


def _shape_rows(trip: FeedTrip) -> Iterator[Row]:
    for sequence, (call, along_m) in enumerate(zip(trip.calls, _along_m(trip), strict=True), 1):
        lat, lon = _position(call.station)
        yield {
            "shape_id": trip.shape,
            "shape_pt_lat": lat,
            "shape_pt_lon": lon,
            "shape_pt_sequence": sequence,
            "shape_dist_traveled": along_m,
        }


def _along_m(trip: FeedTrip) -> list[int]:
    """How far each call is from the trip's first."""
    position_m = list(accumulate(section_lengths_m(), initial=0))
    start_m = position_m[trip.calls[0].station]
    return [abs(position_m[call.station] - start_m) for call in trip.calls]


def _stop_id(station: int) -> str:
    return f"AV{station + 1:02d}"


def _position(station: int) -> tuple[float, float]:
    lat = ORIGIN_LAT + STATIONS[station].north_m / METRES_PER_DEGREE_LAT
    lon = ORIGIN_LON + STATIONS[station].east_m / METRES_PER_DEGREE_LON
    return round(lat, 6), round(lon, 6)

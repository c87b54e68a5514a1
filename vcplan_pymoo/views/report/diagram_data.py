"""A timetable as the page's script draws it."""

from __future__ import annotations

from typing import Any

import numpy as np

from vcplan_pymoo.drawing import style
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.results.timetables.frames import whole_seconds
from vcplan_pymoo.timetable.arrays import NONE, TripArrays
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.views.lanes import lanes_of, others_label
from vcplan_pymoo.views.timetables.load_lines import riders_by_leg

# Of one period that repeats, the diagram opens on so many hours.
OPENING_H = 2


def diagram_data(timetable: Timetable, period: int, opens_on_period: bool) -> dict[str, Any]:
    """Times are whole seconds after midnight, and stations are indices. ``period`` is the one to offer of a day."""
    scenario = timetable.scenario
    network = scenario.network
    trips = TripArrays.of(scenario, timetable.circulation.trips)
    scope = timetable.scope
    whole_s = [scope.start_s, scope.end_s]
    close_s = [scope.start_s, min(scope.end_s, scope.start_s + OPENING_H * SECONDS_PER_HOUR)]
    if scope.is_day:
        whole_s = [float(trips.arrival_s.min()), float(trips.departure_s.max())]
        close_s = [float(scope.clock.start_s[period]), float(scope.clock.end_s[period])]
    return {
        "stations": network.stations,
        "passing": np.flatnonzero(network.passing).tolist(),
        "turnbacks": network.turnbacks.tolist(),
        "lines": [
            {"name": line.name, "stations": path.tolist(), "km": line.position_km.round(3).tolist()}
            for line, path in zip(network.lines, network.paths, strict=True)
        ],
        "whole": whole_s,
        "close": close_s,
        "opensClose": opens_on_period or not scope.is_day,
        "isDay": scope.is_day,
        "maxLoad": scenario.limits.max_load,
        "hasDates": bool(scenario.dates),
    } | _trips(timetable, trips)


def _trips(timetable: Timetable, arrays: TripArrays) -> dict[str, Any]:
    """Most trips differ only in when they set out, so they share a run: its stations, and its times from its start."""
    trips = timetable.circulation.trips
    lanes = lanes_of(timetable, trips)
    lane_of = {trip.name: index for index, lane in enumerate(lanes) for trip in lane.trips}
    riders = riders_by_leg(timetable, arrays).round().astype(int)
    times_s = whole_seconds(np.column_stack([arrays.arrival_s, arrays.departure_s])).astype(int)
    runs: dict[tuple[tuple[int, ...], ...], int] = {}
    records = []
    for index, trip in enumerate(trips):
        first = arrays.first[index]
        last = arrays.last[index]
        own_s = times_s[first : last + 1].ravel()
        run = tuple(trip.stations.tolist()), tuple((own_s - own_s[0]).tolist()), tuple(map(int, trip.skipped))
        record = {
            "name": trip.name,
            "run": runs.setdefault(run, len(runs)),
            "start": int(own_s[0]),
            "cars": int(trip.cars),
            "units": trip.units,
        }
        if trip.in_service:
            record["lane"] = lane_of[trip.name]
            record["places"] = float(arrays.places[index])
            record["riders"] = riders[first:last].tolist()
        if trip.stock:
            record["stock"] = trip.stock
        records.append(record | _convoy(arrays, arrays.beside[first:last]))
    return {
        "runs": list(runs),
        "trips": records,
        "lanes": [
            {
                "name": _capitalised(lane.name, timetable),
                "legend": others_label(lanes) if lane.is_rare else _capitalised(lane.name, timetable),
                "colour": lane.colour,
                "isExpress": bool(lane.skips),
            }
            for lane in lanes
        ],
        "convoyColour": style.YELLOW,
    }


def _convoy(arrays: TripArrays, beside: Array) -> dict[str, Any]:
    """The legs that a trip runs in a convoy, and the trips with which it does."""
    legs = np.flatnonzero(beside != NONE)
    if not len(legs):
        return {}
    return {"coupled": legs.tolist(), "partners": np.unique(arrays.trip[beside[legs]]).tolist()}


def _capitalised(name: str, timetable: Timetable) -> str:
    """A name that begins with a station's is the user's own."""
    return name if name.startswith(timetable.scenario.stations) else name[:1].upper() + name[1:]

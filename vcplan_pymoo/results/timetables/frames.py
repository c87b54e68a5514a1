"""A timetable as tables: a row for each call at a station, for each trip, and for each trip of each unit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from vcplan_pymoo.model.clock.labels import clock_seconds_text
from vcplan_pymoo.model.line import DIRECTIONS
from vcplan_pymoo.model.numerics import DAY_S, Array
from vcplan_pymoo.model.stock.kinds import JOINED
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import SLACK_S, Trip, lost_times_s
from vcplan_pymoo.readers.timetable.scope_text import scope_text
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.units import unit_kinds
from vcplan_pymoo.timetable.timetable import Timetable

EVENTS = ("", "join", "part")
# Less than this is the rounding of times to the millisecond.
NO_LOSS_S = 0.0015


def calls_frame(timetable: Timetable) -> pd.DataFrame:
    """It is made column by column, as a busy day has millions of calls."""
    network = timetable.scenario.network
    trips = timetable.circulation.trips
    arrays = TripArrays.of(timetable.scenario, trips)
    # By call, whether the leg from it, and the leg to it, is in a convoy.
    leaves_coupled = np.isin(np.arange(len(arrays.station)), arrays.couplings[:2])
    comes_coupled = np.roll(leaves_coupled, 1)
    is_coupled = leaves_coupled | comes_coupled
    days_s = evenings_before_s(trips)[arrays.trip]
    by_trip = _by_trip(timetable, trips)
    calls = by_trip[["trip", "train_set", "route", "direction", "cars"]].take(arrays.trip).reset_index(drop=True)
    calls = calls.assign(
        station=arrays.station + 1,
        station_name=_texts(network.stations, arrays.station),
        km=_positions_km(arrays),
        arrival=_clock_texts(arrays.arrival_s + days_s),
        departure=_clock_texts(arrays.departure_s + days_s),
        arrival_s=arrays.arrival_s.round(3),
        departure_s=arrays.departure_s.round(3),
        convoy=_texts(["", *(trip.convoy for trip in trips)], (arrays.trip + 1) * is_coupled),
        event=_texts(EVENTS, is_coupled * (~comes_coupled + 2 * ~leaves_coupled)),
    )
    later = by_trip[[name for name in ("period", "in_service", "stock", "scope") if name in by_trip]]
    calls = calls.join(later.take(arrays.trip).reset_index(drop=True))
    if needs_lines(network, trips):
        calls["line"] = _texts((line.name for line in network.lines), arrays.line[arrays.trip])
    return calls if arrays.stops.all() else calls.assign(stops=arrays.stops)


def trips_frame(timetable: Timetable) -> pd.DataFrame:
    """In order of departure. It holds all that a trip's times follow from."""
    network = timetable.scenario.network
    trips = timetable.circulation.trips
    by_trip = _by_trip(timetable, trips)
    days_s = evenings_before_s(trips)
    start_s = np.array([trip.start_s for trip in trips])
    lost_s = [lost_times_s(network, trip) for trip in trips]
    partners = {trip.coupled_to: trip.name for trip in trips}
    table = by_trip.drop(columns="scope").assign(
        from_station=[int(trip.stations[0]) + 1 for trip in trips],
        to_station=[int(trip.stations[-1]) + 1 for trip in trips],
        departure=_clock_texts(start_s + days_s),
        arrival=_clock_texts(np.array([trip.end_s for trip in trips]) + days_s),
        line=[network.lines[trip.span.line].name for trip in trips],
        coupled_to=[trip.coupled_to or partners.get(trip.name, "") for trip in trips],
        holds=[holds_text(network, trip, held_s) for trip, (held_s, _) in zip(trips, lost_s, strict=True)],
        slow_runs=[_seconds_at(network, trip, slowed_s) for trip, (_, slowed_s) in zip(trips, lost_s, strict=True)],
        offset_s=(start_s - whole_seconds(start_s + days_s)).round(3) + 0.0,
        skips=[JOINED.join(_station_text(network, station) for station in _skips(network, trip)) for trip in trips],
        scope=by_trip["scope"],
    )
    return table.drop(columns=[name for name in ("line", "skips") if not (table[name] != "").any()])


def train_sets_frame(timetable: Timetable) -> pd.DataFrame:
    """One period's trips, set by set."""
    trips = timetable.circulation.trips
    table = trips_frame(timetable)
    network = timetable.scenario.network
    stand_s = _stands_s(table["train_set"], trips)
    # A train that goes on round a loop has one dwell for both its trips.
    shared_s = [(network.dwell_s[trip.stations[-1]] + SLACK_S) * network.is_loop[trip.span.line] for trip in trips]
    stand_s = stand_s.mask((stand_s < 0) & (stand_s + shared_s > 0), 0.0)
    start_s = pd.Series([trip.start_s for trip in trips])
    place = table.columns.get_loc("arrival") + 1
    table.insert(place, "stand_s", stand_s.round(3))
    table.insert(place + 1, "starts_in_period", start_s.between(timetable.scope.start_s, timetable.scope.end_s, "left"))
    return table.sort_values("train_set", kind="stable", ignore_index=True)


def units_frame(timetable: Timetable, with_times: bool = False) -> pd.DataFrame:
    """Unit by unit. ``with_times`` adds each trip's ``departure_s`` and ``arrival_s``."""
    trips = timetable.circulation.trips
    table = trips_frame(timetable).loc[:, :"arrival"]
    if with_times:
        table = table.assign(departure_s=[trip.start_s for trip in trips], arrival_s=[trip.end_s for trip in trips])
    table.insert(0, "unit", [list(trip.units) for trip in trips])
    rows = table.explode("unit").dropna(subset="unit")
    own_trips = [trips[index] for index in rows.index]
    rows = rows.reset_index(drop=True)
    if kinds := unit_kinds(trips):
        rows.insert(1, "kind", [JOINED.join(kinds.get(unit, ())) for unit in rows["unit"]])
    rows["stand_s"] = _stands_s(rows["unit"], own_trips).clip(lower=0).round(3)
    order = [name for name in ("kind", "unit") if name in rows]
    return rows.sort_values(order, key=lambda names: names.str.rjust(40), kind="stable", ignore_index=True)


def evenings_before_s(trips: Sequence[Trip]) -> Array:
    """By trip, what its clock times gain: a day for one that is at its platform before midnight."""
    return DAY_S * (np.array([trip.arrival_s[0] for trip in trips]) < -0.5)


def whole_seconds(times_s: Array) -> Array:
    return np.floor(times_s + 0.5 + 1e-6)


def needs_lines(network: Network, trips: Sequence[Trip]) -> bool:
    """Whether a trip's stops may not tell its line: in a network with a loop, or with expresses."""
    return len(network.lines) > 1 and any(network.is_loop.any() or trip.pattern(network) for trip in trips)


def holds_text(network: Network, trip: Trip, held_s: Array) -> str:
    """A hold at a lap's own station is read as one before it leaves, so one after its end is left out."""
    return _seconds_at(network, trip, held_s[:-1] if trip.stations[0] == trip.stations[-1] else held_s)


def _positions_km(trips: TripArrays) -> Array:
    """By call, along its line. A loop's first station is a lap away for a trip that has only the last section there."""
    network = trips.network
    position_km = np.zeros((len(network.lines), len(network)))
    for row, line, path in zip(position_km, network.lines, network.rows, strict=True):
        row[path] = line.position_km[: len(path)].round(6)
    km = position_km[trips.line[trips.trip], trips.station]
    far_ends = np.where(trips.direction, trips.first, trips.last)
    for index in np.flatnonzero(network.is_loop).tolist():
        is_closing = (trips.line == index) & (trips.station[far_ends] == network.paths[index][0])
        km[far_ends[is_closing]] = network.lines[index].position_km[-1].round(6)
    return km


def _by_trip(timetable: Timetable, trips: Sequence[Trip]) -> pd.DataFrame:
    scenario = timetable.scenario
    scope = timetable.scope
    table = pd.DataFrame(
        {
            "trip": [trip.name for trip in trips],
            "train_set": [JOINED.join(trip.units) for trip in trips],
            "route": [trip.route for trip in trips],
            "direction": [DIRECTIONS[trip.direction(scenario.network)] for trip in trips],
            "cars": [trip.cars for trip in trips],
        }
    )
    if scope.is_day or scenario.is_day:
        nearest = scope.nearest_periods(np.array([trip.halfway_s for trip in trips])) + (scope.period or 0)
        periods = (own if trip.period is None else trip.period for trip, own in zip(trips, nearest, strict=True))
        names = [scenario.periods[period].name for period in periods]
        table["period"] = [name if trip.in_service else "" for trip, name in zip(trips, names, strict=True)]
    if scope.is_day or not all(trip.in_service for trip in trips):
        table["in_service"] = [trip.in_service for trip in trips]
    if any(trip.stock for trip in trips):
        table["stock"] = [JOINED.join(trip.stock) for trip in trips]
    return table.assign(scope=scope_text(scenario, scope))


def _stands_s(units: pd.Series, trips: Sequence[Trip]) -> pd.Series:
    """Until each unit's next trip. The rows are in order of time."""
    wanted_s = pd.Series([trip.arrival_s[0] for trip in trips])
    return wanted_s.groupby(units).shift(-1) - [trip.departure_s[-1] for trip in trips]


def _skips(network: Network, trip: Trip) -> list[int]:
    """In running order, and without the stations that are served only the other way."""
    pattern = trip.pattern(network)
    return [station for station in trip.skipped if station in pattern]


def _seconds_at(network: Network, trip: Trip, seconds: Array) -> str:
    places = np.flatnonzero(np.abs(seconds) > NO_LOSS_S).tolist()
    return JOINED.join(f"{_station_text(network, trip.stations[at])}={round(seconds[at], 3):.12g}" for at in places)


def _station_text(network: Network, station: int) -> str:
    """Its name, unless that could be taken for something else."""
    name = network.stations[station]
    is_plain = any(letter.isalpha() for letter in name) and JOINED not in name and "=" not in name
    return name if is_plain else str(station + 1)


def _texts(choices: Iterable[str], chosen: Array) -> pd.Series:
    return pd.Series(list(choices)).take(chosen).reset_index(drop=True)


def _clock_texts(times_s: Array) -> pd.Series:
    seconds, chosen = np.unique(whole_seconds(times_s), return_inverse=True)
    return _texts(map(clock_seconds_text, seconds.tolist()), chosen)

"""What every form of table may say of a trip, beside its times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.line import DIRECTIONS
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.stock.kinds import JOINED
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import EMPTY_RUN, Trip, running_times, shared_places
from vcplan_pymoo.readers.timetable.sheet import TRIP, Sheet
from vcplan_pymoo.tables.names import NameIndex
from vcplan_pymoo.validation import suggestion

OF_A_TRIP = (TRIP, "cars", "stock", "in_service", "train_set", "route", "period", "scope")
OF_ITS_TIMES = ("coupled_to", "holds", "slow_runs", "offset_s")
# A time in whole seconds is within this of the one that it stands for, whichever of two times was rounded.
ROUNDING_S = 0.999


def described(sheet: Sheet, row: int, trip: Trip) -> Trip:
    """The trip with what its row says of it."""
    units = tuple(unit.strip() for unit in sheet.text(row, "train_set").split(JOINED) if unit.strip())
    if len(set(units)) < len(units):
        raise sheet.error(row, "train_set", "it names one unit twice. Name each once.")
    stock = sheet.stock(row)
    if stock and len(units) not in (0, 1, len(stock)):
        problem = f"it names {len(units)} units, and its stock has {len(stock)}. Name each, in the same order."
        raise sheet.error(row, "train_set", problem)
    route = str(sheet.text(row, "route"))
    return replace(
        trip,
        name=str(sheet.needed(row, TRIP)),
        cars=sheet.cars(row),
        in_service=sheet.flag(row, "in_service") if "in_service" in sheet.place else route != EMPTY_RUN,
        coupled_to=str(sheet.text(row, "coupled_to")),
        units=units,
        route=route,
        stock=stock,
    )


def at_the_scenarios_times(sheet: Sheet, row: int, like: Trip, start_s: float) -> Trip:
    """Those of its stock, but for the ``holds`` and ``slow_runs`` of its row. A first hold is before its departure."""
    stations = like.stations
    arrival_s, departure_s = running_times(sheet.network.for_units(sheet.stock(row)), stations, like.stops)
    held_s = along(sheet, row, "holds", stations)
    slowed_s = along(sheet, row, "slow_runs", stations)
    if stations[0] == stations[-1]:
        # A lap stands before it leaves, and runs to where it began.
        held_s[-1] = 0.0
        slowed_s[0] = 0.0
    if slowed_s[0]:
        raise sheet.error(row, "slow_runs", "no run ends at the trip's first station. Name a later one.")
    for station in stations[(held_s > 0) & ~like.stops].tolist():
        sheet.grid.warn(
            f"row {row + 1} holds its trip at {sheet.network.stations[station]!r}, where it does not stop. Nobody "
            "boards there, and no time is added for braking or starting. To let it stop, take it out of skips."
        )
    lost_s = (held_s + slowed_s).cumsum() - held_s[0]
    start_s += sheet.number(row, "offset_s") or 0.0
    trip = Trip("", like.span, stations, start_s + arrival_s + lost_s - held_s, start_s + departure_s + lost_s)
    if not times_rise(trip):
        raise sheet.error(row, "holds", "these seconds would make the trip's times run backwards. Correct them.")
    return replace(trip, skipped=like.skipped)


def along(sheet: Sheet, row: int, name: str, stations: Array) -> Array:
    """The seconds that a cell gives to each of a trip's stations."""
    given = sheet.seconds_at(row, name)
    for station in given.keys() - set(stations.tolist()):
        raise sheet.error(
            row, name, f"the trip does not pass {sheet.network.stations[station]!r}. Name one that it does."
        )
    return np.array([given.get(station, 0.0) for station in stations.tolist()])


def times_rise(trip: Trip) -> bool:
    return bool((np.diff(np.column_stack([trip.arrival_s, trip.departure_s]).ravel()) >= -1e-6).all())


def agree(exact: Trip, rounded: Trip) -> bool:
    """Whether the public times of one trip are those of another, in whole seconds."""
    if not np.array_equal(exact.stations, rounded.stations) or exact.skipped != rounded.skipped:
        return False
    return bool(np.abs(exact.public_times_s - rounded.public_times_s)[exact.stops].max() <= ROUNDING_S)


def unrounded(network: Network, trip: Trip) -> Trip:
    """Where a run or a dwell is the scenario's but for whole seconds, it takes the scenario's time."""
    given_s = np.column_stack([trip.arrival_s, trip.departure_s]).ravel()
    steps_s = np.diff(np.column_stack(running_times(network, trip.stations, trip.stops)).ravel())
    if (given_s % 1).any() or not (steps_s % 1).any():
        return trip
    times_s = given_s.copy()
    for place in range(2, len(times_s)):
        if abs(times_s[place - 1] + steps_s[place - 1] - given_s[place]) <= ROUNDING_S:
            times_s[place] = times_s[place - 1] + steps_s[place - 1]
    if abs(times_s[1] - steps_s[0] - given_s[0]) <= ROUNDING_S:
        times_s[0] = times_s[1] - steps_s[0]
    return replace(trip, arrival_s=times_s[::2], departure_s=times_s[1::2])


def checked(sheet: Sheet, rows: Sequence[int], trips: Sequence[Trip]) -> list[Trip]:
    """Each name is used once, and each partner is a trip that shares one stretch. ``rows`` has each trip's."""
    first_rows: dict[str, int] = {}
    for row, trip in zip(rows, trips, strict=True):
        if first_rows.setdefault(trip.name, row) != row:
            raise sheet.error(
                row, TRIP, f"{trip.name!r} is also in row {first_rows[trip.name] + 1}. Give each trip its own name."
            )
        _require_its_way(sheet, row, trip)
    names = list(first_rows)
    index = NameIndex(names)
    found = []
    for row, trip in zip(rows, trips, strict=True):
        if trip.coupled_to:
            place = index.find(trip.coupled_to)
            if place is None:
                advice = suggestion(trip.coupled_to, names) if len(names) < 12 else "Name one, or clear the cell."
                raise sheet.error(row, "coupled_to", f"no trip is named {trip.coupled_to!r}. {advice}")
            if problem := _coupling_problem(sheet.network, trip, trips[place]):
                raise sheet.error(row, "coupled_to", problem)
            trip = replace(trip, coupled_to=names[place])
        found.append(trip.to_the_millisecond())
    return found


def _require_its_way(sheet: Sheet, row: int, trip: Trip) -> None:
    network = sheet.network
    if network.stops_before.all():
        return
    links = network.links_along(trip.stations)
    for link in links[~network.is_open[links]].tolist():
        problem = f"the trip runs against one-way track on {network.section_name(link)}. Send it the other way round."
        raise sheet.error(row, "direction", problem)
    for station in trip.stations[trip.stops & ~network.serves(trip.stations)].tolist():
        problem = (
            f"the trip runs {DIRECTIONS[trip.direction(network)]}, and {network.stations[station]!r} is served only "
            "the other way. Let it pass that station, and begin and end at others."
        )
        ends = {trip.stations[0]: "from_station", trip.stations[-1]: "to_station"}
        raise sheet.error(row, ends.get(station, "direction"), problem)


def _coupling_problem(network: Network, trip: Trip, partner: Trip) -> str:
    if partner.name == trip.name:
        return "a trip cannot be coupled to itself. Name another, or clear the cell."
    places = shared_places(network, trip, partner)[0]
    if not len(places):
        return f"the trip shares no section, in the same direction, with {partner.name!r}. Name one with which it does."
    if (np.diff(places) > 1).any():
        return f"the trip shares two separate stretches with {partner.name!r}, and a convoy has one. Clear the cell."
    return ""

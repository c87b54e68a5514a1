"""A table's trips as trains of the scenario's stock, and the refusal of those that it cannot run."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.stock.kinds import JOINED
from vcplan_pymoo.model.track.formations import with_stock
from vcplan_pymoo.model.track.trip import SLACK_S, Trip, lost_times_s
from vcplan_pymoo.readers.timetable.table import Written
from vcplan_pymoo.tables.names import listed
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.rules import stock as rules
from vcplan_pymoo.timetable.rules.violation import Violation
from vcplan_pymoo.timetable.stretching import may_need_time, stretched

RULES = (rules.names_its_stock, rules.couples_only_what_may, rules.keeps_to_its_lines, rules.fits_the_platforms)


def as_our_trains(scenario: Scenario, written: Written, trips: list[Trip]) -> list[Trip]:
    """``trips`` are those that were ``written``, each with its cars. Any warning joins its notes."""
    network = scenario.network
    stocked = with_stock(network, trips)
    supplied = {own.name: own for own, trip in zip(stocked, trips, strict=True) if own.stock != trip.stock}
    if supplied and scenario.stock[1:]:
        taken = listed(dict.fromkeys(JOINED.join(trip.stock) for trip in supplied.values()))
        written.notes.append(
            f"{written.label}: the trip(s) {listed(supplied, 4)} name no stock, and were taken to be the first train "
            f"of their length that [[stock]] can make: {taken}. To choose, fill in the column stock."
        )
    if written.has_only_departures and may_need_time(scenario):
        # A trip that was typed too fast stays so, and is found out.
        stocked = stretched(scenario, stocked, [np.min(lost_times_s(network, trip)) > -SLACK_S for trip in trips])
    if network.limits_trains:
        arrays = TripArrays.of(scenario, stocked)
        for found in (each for rule in RULES for each in rule(scenario, arrays)):
            trip = stocked[arrays.names.index(found.trip)]
            row = f", row {written.rows[trip.name] + 1}" if trip.name in written.rows else ""
            raise InputError(f"{written.label}{row}: the trip {trip.name!r} {_problem(scenario, trip, found)}")
    return stocked


def _problem(scenario: Scenario, trip: Trip, found: Violation) -> str:
    station = scenario.stations[(found.station or 0) - 1]
    if found.rule == "no_stock":
        return (
            f"has {trip.cars} cars, and [[stock]] makes no train of that length which [fleet] allows and which may "
            "run there. Change its cars, or list its units under stock."
        )
    if found.rule == "wrong_line":
        return (
            f"leaves {station!r} on track that is not among the lines of the stock {found.other!r}. Give it other "
            "stock, or add the line to that kind's lines."
        )
    if found.rule == "pairing":
        one, other = str(found.other).split(JOINED)
        return (
            f"runs with {one!r} coupled to {other!r} from {station!r}, which their couples_with does not allow. Give "
            "it other units or another partner, or allow that pairing in [[stock]]."
        )
    cars = (found.limit or 0.0) + found.amount
    return (
        f"stops at {station!r} with {cars:g} cars{' in its convoy' if cars > trip.cars else ''}, and the "
        f"platform_cars there is {found.limit:g}. Shorten the train, let it pass, or correct the station table."
    )

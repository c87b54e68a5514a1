"""How full the trains are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.line import FULL_LENGTH, SHORT_TURN
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.service import Service

# A squared imbalance below this is rounding noise, which the square root would lift past the tolerance for ties.
NOISE = 1e-13
# Follows a route's name, for those of its trains that meet no guest.
OUTSIDE_CONVOYS = ", outside convoys"


class Units(NamedTuple):
    """A kind of unit on the shared stretch. Each carries ``inside_share`` of the hourly inside flow."""

    name: str
    per_hour: Array
    cars: Array
    inside_share: Array


def units(service: Service, second: str = SHORT_TURN) -> list[Units]:
    """The kinds of unit, full-length first. That kind also shares out the whole through flow.

    ``second`` is what the second route is called.
    """
    each = 1 / service.departures_per_hour
    full, short = service.full_per_hour, service.short_per_hour
    if not service.coupled:
        return [
            Units(FULL_LENGTH, full, service.full_cars, each),
            Units(second, short, service.short_cars, each),
        ]
    convoys = full * service.runs_short
    per_car = each / (service.short_cars + service.full_cars)
    return [
        Units(FULL_LENGTH, full, service.full_cars, per_car * service.full_cars),
        Units(f"{second} in a convoy", convoys, service.short_cars, per_car * service.short_cars),
        Units(f"{second} alone", short - convoys, service.short_cars, each),
    ]


def peak_load(service: Service) -> Array:
    """The largest load factor over the kinds of unit that run, sections and directions."""
    stretches = service.stretches
    full, *shorts = units(service)
    share = full.inside_share * full.per_hour
    flow = service.of_flows(stretches.peak_outside)
    for through, inside in stretches.crests.of(service.cell):
        flow = np.maximum(flow, through + share * inside)
    per_car = flow / full.per_hour / full.cars
    peak_inside = service.of_flows(stretches.peak_inside)
    for kind in shorts:
        per_car = np.maximum(per_car, peak_inside * (kind.per_hour > 0) * kind.inside_share / np.maximum(kind.cars, 1))
    return per_car / service.scenario.fleet.car_capacity


def cars_per_hour(service: Service) -> tuple[Array, Array]:
    """Cars that cross a section each way: outside the shared stretch, and on it."""
    outside = service.full_per_hour * service.full_cars
    return outside, outside + service.short_per_hour * service.short_cars


def pooled_load(service: Service, of_mean: bool = False) -> Array:
    """The largest flow over the places of all trains that cross its section (Eq. 20, 21).

    It is that of any date, or ``of_mean`` that of their mean.
    """
    outside, shared = cars_per_hour(service)
    own = service.stretches
    flows = (own.mean_outside, own.mean_shared) if of_mean else (own.peak_outside, own.peak_shared)
    per_car = np.maximum(service.of_flows(flows[0]) / outside, service.of_flows(flows[1]) / shared)
    return per_car / service.scenario.fleet.car_capacity


def imbalance(service: Service) -> Array:
    """The coefficient of variation of the load factors, weighted by car-km; 0 when nobody rides.

    With weights w and riders a car r, its square is Σw · Σw·r² / (Σw·r)² - 1. Σw·r is the passenger-km, which
    no plan changes, and Σw·r² follows from the stretch's three moments.
    """
    stretches = service.stretches
    squares = _squares(service, stretches.moments_by_km)
    full_km = 2 * stretches.full_km * service.full_per_hour
    short_km = 2 * service.of_pair(stretches.km) * service.short_per_hour
    car_km = full_km * service.full_cars + short_km * service.short_cars
    passenger_km = np.where(stretches.passenger_km > 0, stretches.passenger_km, np.inf)[service.period]
    squared = car_km * squares / passenger_km**2 - 1
    return np.sqrt(np.where(squared > NOISE, squared, 0.0))


def crowding_min(service: Service) -> Array:
    """Riders × run minutes × the load factor of their train."""
    scenario = service.scenario
    return (
        scenario.hours[service.period]
        * _squares(service, service.stretches.moments_by_min)
        / scenario.fleet.car_capacity
    )


def _squares(service: Service, moments: Array) -> Array:
    """Riders² / cars, both an hour, added over kinds, sections and directions with the weights of the ``moments``."""
    through_squared, through_by_inside, inside_squared = map(service.of_flows, moments)
    full, *shorts = units(service)
    share = full.inside_share * full.per_hour
    squares = (through_squared + share * (2 * through_by_inside + share * inside_squared)) / full.per_hour / full.cars
    for kind in shorts:
        squares = squares + kind.per_hour * inside_squared * kind.inside_share**2 / np.maximum(kind.cars, 1)
    return squares


class LoadProfile(NamedTuple):
    """One plan along the line. Axes: direction, section. ``loads`` is NaN where a kind of unit does not run."""

    flow_per_hour: Array
    places_per_hour: Array
    loads: dict[str, Array]


class Trains(NamedTuple):
    """Kinds of train. Axes: plan, kind; for ``riders`` direction; for them and ``runs`` section."""

    per_hour: Array
    cars: Array
    runs: Array
    riders: Array

    def places(self, car_capacity: float) -> Array:
        """An hour, with an axis of one for the direction."""
        return ((self.per_hour * self.cars * car_capacity)[..., None] * self.runs)[:, :, None]


def trains(service: Service) -> Trains:
    """For a service of flat arrays. The kinds are those of ``units``."""
    flows, stretches, kinds = service.scenario.flows, service.stretches, units(service)
    cells, cell = np.unique(service.cell, return_inverse=True)
    period, pair = np.divmod(cells, len(stretches))
    first, last, section = stretches.first[pair], stretches.last[pair], np.arange(flows.sections.shape[2])
    inside = flows.inside_each(period, first, last)
    per_hour, cars, share = (np.stack(same, axis=1) for same in list(zip(*kinds, strict=True))[1:])
    riders = inside[cell, None] * (per_hour * share)[..., None, None]
    riders[:, 0] += (flows.sections[period] - inside)[cell]
    runs = ((section >= first[:, None]) & (section < last[:, None]))[cell, None] & (per_hour > 0)[..., None]
    runs[:, 0] = True
    return Trains(per_hour, cars, runs, riders)


def load_profile(one: Trains, names: dict[int, str], flow_per_hour: Array, car_capacity: float) -> LoadProfile:
    """Of a single plan, with ``names`` for its kinds of train."""
    places = one.places(car_capacity)[0]
    loads = one.riders[0] / np.where(places > 0, places, np.nan)
    by_name = {name: loads[kind] for kind, name in names.items() if one.per_hour[0, kind] > 0}
    return LoadProfile(flow_per_hour, np.tile(places.sum(axis=0), (2, 1)), by_name)

"""How full the trains are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.line import FULL_LENGTH, SHORT_TURN, second_route_name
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
    for through, inside in zip(stretches.crest_through, stretches.crest_inside, strict=True):
        flow = np.maximum(flow, service.of_flows(through) + share * service.of_flows(inside))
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
    full, *shorts = units(service)
    share = full.inside_share * full.per_hour
    inside_squared = service.of_flows(stretches.inside_squared)
    mixed = 2 * service.of_flows(stretches.through_by_inside) + share * inside_squared
    squares = (service.of_flows(stretches.through_squared) + share * mixed) / full.per_hour / full.cars
    for kind in shorts:
        squares = squares + kind.per_hour * inside_squared * kind.inside_share**2 / np.maximum(kind.cars, 1)
    full_km = 2 * stretches.full_km * service.full_per_hour
    short_km = 2 * service.of_pair(stretches.km) * service.short_per_hour
    car_km = full_km * service.full_cars + short_km * service.short_cars
    passenger_km = np.where(stretches.passenger_km > 0, stretches.passenger_km, np.inf)[service.period]
    squared = car_km * squares / passenger_km**2 - 1
    return np.sqrt(np.where(squared > NOISE, squared, 0.0))


class LoadProfile(NamedTuple):
    """One plan along the line. Axes: direction, section. ``loads`` is NaN where a kind of unit does not run."""

    flow_per_hour: Array
    places_per_hour: Array
    loads: dict[str, Array]


def load_profile(service: Service) -> LoadProfile:
    """Section by section, for a service that holds a single plan and period."""
    scenario, stretches = service.scenario, service.stretches
    period, pair = service.period.item(), service.pair.item()
    flow = scenario.flows.sections[period]
    inside, shared = np.zeros_like(flow), np.zeros(flow.shape, dtype=bool)
    first, last = stretches.first[pair], stretches.last[pair]
    if service.runs_short.item():
        inside[:, first:] = scenario.flows.inside_sections(first, np.array([last]))[period, 0]
        shared[:, first:last] = True
    capacity = scenario.fleet.car_capacity
    full, *shorts = units(service, second_route_name(first + 1, last + 1, len(scenario.line)))
    riders = (flow - inside) / full.per_hour + inside * full.inside_share
    loads = {full.name: riders / (full.cars * capacity)}
    for kind in shorts:
        if kind.per_hour.item() > 0:
            loads[kind.name] = np.where(shared, inside * kind.inside_share / (kind.cars * capacity), np.nan)
    outside_cars, shared_cars = cars_per_hour(service)
    return LoadProfile(flow, np.where(shared, shared_cars, outside_cars) * capacity, loads)

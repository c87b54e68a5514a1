"""The paper's three objectives of one period."""

from __future__ import annotations

from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array, guarded_ceil
from vcplan_pymoo.model.service import Service

HALF_HOUR_MIN = 30


def waiting_min(service: Service) -> Array:
    """Z1: each passenger waits half the interval of the trains that serve the trip (Eq. 2-4)."""
    scenario = service.scenario
    inside = service.of_flows(service.stretches.inside)
    through = scenario.flows.total[service.period] - inside
    intervals_h = inside / service.departures_per_hour + through / service.full_per_hour
    return HALF_HOUR_MIN * scenario.hours[service.period] * intervals_h


def vehicle_km(service: Service) -> Array:
    """Z2 (Eq. 5)."""
    hours = service.scenario.hours[service.period]
    full_train_km = service.full_per_hour * service.stretches.full_loop_km * hours
    short_train_km = service.short_per_hour * service.of_pair(service.stretches.loop_km) * hours
    return service.full_cars * full_train_km + service.short_cars * short_train_km


def sets_by_route(service: Service) -> tuple[Array, Array]:
    """Short-turn and full-length train sets, whose sum is Z3 (Eq. 6)."""
    short = service.of_pair(service.stretches.cycle_s) * service.short_per_hour
    full = service.stretches.full_cycle_s * service.full_per_hour
    return guarded_ceil(short / SECONDS_PER_HOUR), guarded_ceil(full / SECONDS_PER_HOUR)


def train_sets(service: Service) -> Array:
    short, full = sets_by_route(service)
    return short + full


def cars_in_service(service: Service) -> Array:
    """The left side of Eq. 26, with whole trains."""
    short, full = sets_by_route(service)
    return short * service.short_cars + full * service.full_cars

"""Giving a scenario today's service, from the feed that its lines came from."""

from __future__ import annotations

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.clock.day import DayClock, day_clock
from vcplan_pymoo.model.clock.labels import clock_seconds_text, clock_text
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.route import Route, route_on
from vcplan_pymoo.model.track.today import Service, Today, trips_an_hour, trips_within
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.readers.gtfs.service import FeedService
from vcplan_pymoo.readers.scenario.expresses import with_passing_places, with_patterns
from vcplan_pymoo.timetable.todays_trips import on_the_day

ROUND_MINUTES = (60, 30, 15, 5)
# Demand that begins or ends within this of the feed's first or last train is taken to cover that end of the service.
NEAR_THE_END_S = 1.5 * SECONDS_PER_HOUR


def with_todays_service(
    scenario: Scenario, service: FeedService, counted_on: Sequence[dt.date], given: Collection[str]
) -> Scenario:
    """``given`` are the keys of the settings that the user gave."""
    clock = day_clock(scenario.periods)
    trips, note, not_kept = service.trips(scenario.network, counted_on, clock)
    scenario, trips = with_passing_places(replace(scenario, _feed=service.ids), trips)
    if trips and not clock.is_known:
        length_s = clock.end_s[-1] - clock.start_s[0]
        clock = clock.later(_busiest_start_s(trips, length_s) - clock.start_s[0])
        scenario = starting_at(scenario, clock)
        hours, ends = min(length_s, DAY_S) / SECONDS_PER_HOUR, clock.start_s[0] + np.array([0, min(length_s, DAY_S)])
        note += (
            f" The demand has no time of day, so the feed's busiest {hours:g} h were taken, from "
            f"{' to '.join(map(clock_text, ends))}; init --start chooses others."
        )
    by_period = [_routes(scenario, trips, *own) for own in zip(clock.start_s, clock.end_s, strict=True)]
    routes = tuple(tuple(own.values()) for own in by_period)
    warnings = [*scenario.warnings, *not_kept]
    if not any(routes):
        warnings.append(
            f"In the demand's hours, {clock_text(clock.start_s[0])} to {clock_text(clock.end_s[-1])}, the feed leaves "
            "a section without trains, so there is no today's service, and plans are compared with the computed "
            f"baseline. {note} If the date or the time is wrong, choose another with vcplan init --date or --start."
        )
        return replace(scenario, warnings=tuple(warnings))
    if len({trip.direction(scenario.network) for trip in trips}) < len({way for _, way, _ in scenario.network.ways()}):
        warnings.append("The feed's trips all run one way, so today's frequencies, which count both ways, are halved.")
    cars = (
        f"Assumed that today's trains have {scenario.fleet.baseline_cars} cars, as a feed does not say. See today.csv."
    )
    passed = ["; ".join(scenario.stations[each] for each in skips) for own in by_period for _, skips in own]
    scenario, of_expresses = with_patterns(scenario, trips_within(trips, clock.start_s[0], clock.end_s[-1]), given)
    return replace(
        _with_first_and_last_trains(scenario, trips, clock),
        _today=Today(routes, tuple(trips), note, tuple(names and f"passes {names}" for names in passed)),
        warnings=(*warnings, *of_expresses),
        assumptions={**scenario.assumptions, "today's train lengths": cars},
    )


def starting_at(scenario: Scenario, clock: DayClock) -> Scenario:
    starts = (float(start_s % DAY_S / SECONDS_PER_HOUR) for start_s in clock.start_s)
    return replace(
        scenario, periods=tuple(replace(p, start_h=h) for p, h in zip(scenario.periods, starts, strict=True))
    )


def _routes(scenario: Scenario, trips: list[Trip], start_s: float, end_s: float) -> dict[Service, Route]:
    """None where they leave a section without trains."""
    network = scenario.network
    per_hour = trips_an_hour(network, trips, start_s, end_s)
    served = {section for span, _ in per_hour for section in network.sections_along(network.path_of(span)).tolist()}
    places = {service: place for place, service in enumerate(per_hour, 1)}
    hosts = _hosts(network, trips, per_hour, start_s, end_s)
    # Two routes that always run as one train share its cars.
    halves = {each for guest, host in hosts.items() if per_hour[guest] == per_hour[host] for each in (guest, host)}
    routes = {}
    for service, own in per_hour.items():
        cars = math.ceil(scenario.fleet.baseline_cars / (1 + (service in halves)))
        host = places[hosts[service]] if service in hosts else None
        routes[service] = route_on(network, service[0], float(f"{own:.12g}"), cars, host)
    return routes if len(served) == len(network.km) else {}


def _hosts(
    network: Network, trips: list[Trip], per_hour: dict[Service, float], start_s: float, end_s: float
) -> dict[Service, Service]:
    """For each route whose every trip in a period is coupled to one of a route that runs as often: that route."""
    services = {trip.name: (trip.span, trip.pattern(network)) for trip in trips}
    of_partners = {trip.coupled_to: services[trip.name] for trip in trips}
    of_partners |= {trip.name: services[trip.coupled_to] for trip in trips if trip.coupled_to}
    partners = defaultdict(set)
    for trip in trips_within(trips, start_s, end_s):
        partners[services[trip.name]].add(of_partners.get(trip.name))
    hosts: dict[Service, Service] = {}
    for guest in reversed(per_hour):
        host, *others = partners[guest] or [None]
        is_free = not {guest, host} & {*hosts, *hosts.values()}
        if host is not None and not others and host != guest and is_free and per_hour.get(host, 0) >= per_hour[guest]:
            hosts[guest] = host
    return hosts


def _with_first_and_last_trains(scenario: Scenario, trips: list[Trip], clock: DayClock) -> Scenario:
    """Today's, for a day whose demand reaches that end of the service. One that the user gave stays."""
    if not scenario.is_day or not clock.is_one_day or clock.fills_the_day:
        return scenario
    network = scenario.network
    leaving_s = defaultdict(list)
    for trip in on_the_day(trips, clock):
        if trip.stations[0] in network.termini:
            leaving_s[network.stations[trip.stations[0]]].append(trip.start_s)
    settings = {}
    for key, extreme, edge_s in (("first_train", min, clock.start_s[0]), ("last_train", max, clock.end_s[-1])):
        times_s = {name: extreme(leaving_s[name]) for name in network.stations if name in leaving_s}
        is_near = bool(times_s) and abs(extreme(times_s.values()) - edge_s) <= NEAR_THE_END_S
        if is_near and getattr(scenario.limits, key) is None:
            texts = {name: clock_seconds_text(time_s % DAY_S).removesuffix(":00") for name, time_s in times_s.items()}
            is_one_time = len(set(texts.values())) == 1 and len(texts) == len(network.termini)
            settings[f"limits.{key}"] = texts.popitem()[1] if is_one_time else texts
    return scenario.with_settings(settings)


def _busiest_start_s(trips: list[Trip], length_s: float) -> float:
    """Of the windows in which most trips are halfway, the one that starts at the roundest time, and then earliest."""
    halfway_s, minutes = np.sort([trip.halfway_s % DAY_S for trip in trips]), np.arange(DAY_S // 60)
    twice = np.concatenate([halfway_s, halfway_s + DAY_S])
    counts = twice.searchsorted(60 * minutes + min(length_s, DAY_S)) - twice.searchsorted(60 * minutes)
    roundness = (minutes[:, None] % ROUND_MINUTES == 0).sum(axis=1)
    return 60.0 * int(np.lexsort([-roundness, -counts])[0])

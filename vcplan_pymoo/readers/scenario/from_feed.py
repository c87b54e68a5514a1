"""Giving a scenario today's service, from the feed that its lines came from."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.route import Route, route_on
from vcplan_pymoo.model.track.today import RealTrip, Today, trips_an_hour
from vcplan_pymoo.readers.gtfs.service import FeedService
from vcplan_pymoo.readers.scenario.clock import DayClock, day_clock
from vcplan_pymoo.tables.clock import clock_text

ROUND_MINUTES = (60, 30, 15, 5)


def with_todays_service(scenario: Scenario, service: FeedService, counted_on: Sequence[dt.date]) -> Scenario:
    trips, note = service.trips(scenario.network, counted_on)
    clock, scenario = day_clock(scenario.periods), replace(scenario, _feed=service.ids(scenario.network))
    if trips and not clock.is_known:
        length_s = clock.end_s[-1] - clock.start_s[0]
        clock = clock.later(_busiest_start_s(trips, length_s) - clock.start_s[0])
        scenario = starting_at(scenario, clock)
        hours, ends = min(length_s, DAY_S) / SECONDS_PER_HOUR, clock.start_s[0] + np.array([0, min(length_s, DAY_S)])
        note += (
            f" The demand has no time of day, so the feed's busiest {hours:g} h were taken, from "
            f"{' to '.join(map(clock_text, ends))}; init --start chooses others."
        )
    routes = tuple(_routes(scenario, trips, *own) for own in zip(clock.start_s, clock.end_s, strict=True))
    warnings = list(scenario.warnings)
    if not any(routes):
        warnings.append(
            "In the demand's hours the feed leaves a section without trains, so there is no today's service, and plans "
            "are compared with the computed baseline. If the date or the time is wrong, give --date or --start."
        )
        return replace(scenario, warnings=tuple(warnings))
    if len({int(trip.stops[0] == scenario.network.path_of(trip.span)[0]) for trip in trips}) == 1:
        warnings.append("The feed's trips all run one way, so today's frequencies, which count both ways, are halved.")
    cars = (
        f"Assumed that today's trains have {scenario.fleet.baseline_cars} cars, as a feed does not say. See today.csv."
    )
    return replace(
        scenario,
        _today=Today(routes, tuple(trips), note),
        warnings=tuple(warnings),
        assumptions={**scenario.assumptions, "today's train lengths": cars},
    )


def starting_at(scenario: Scenario, clock: DayClock) -> Scenario:
    starts = (float(start_s % DAY_S / SECONDS_PER_HOUR) for start_s in clock.start_s)
    return replace(
        scenario, periods=tuple(replace(p, start_h=h) for p, h in zip(scenario.periods, starts, strict=True))
    )


def _routes(scenario: Scenario, trips: list[RealTrip], start_s: float, end_s: float) -> tuple[Route, ...]:
    """None where they leave a section without trains."""
    network, per_hour = scenario.network, trips_an_hour(trips, start_s, end_s)
    served = {section for span in per_hour for section in network.sections_along(network.path_of(span)).tolist()}
    routes = (
        route_on(network, span, float(f"{own:.12g}"), scenario.fleet.baseline_cars) for span, own in per_hour.items()
    )
    return tuple(routes) if len(served) == len(network.km) else ()


def _busiest_start_s(trips: list[RealTrip], length_s: float) -> float:
    """Of the windows in which most trips are halfway, the one that starts at the roundest time, and then earliest."""
    halfway_s, minutes = np.sort([trip.halfway_s % DAY_S for trip in trips]), np.arange(DAY_S // 60)
    twice = np.concatenate([halfway_s, halfway_s + DAY_S])
    counts = twice.searchsorted(60 * minutes + min(length_s, DAY_S)) - twice.searchsorted(60 * minutes)
    roundness = (minutes[:, None] % ROUND_MINUTES == 0).sum(axis=1)
    return 60.0 * int(np.lexsort([-roundness, -counts])[0])

"""A feed's own trips as a day's timetable, so that they meet the same passenger check and circulation as ours."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.routes.plans import RoutePlans
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.route import route_names, route_on
from vcplan_pymoo.model.track.today import RealTrip
from vcplan_pymoo.operations.choices import Choices
from vcplan_pymoo.operations.day.building import one_days_clock
from vcplan_pymoo.operations.day.timetable import DayTimetable
from vcplan_pymoo.operations.passenger_flow.platform import NOBODY
from vcplan_pymoo.operations.pattern import Run, Serial, Trip, running_times
from vcplan_pymoo.progress import stage


@stage("Running today's timetable")
def real_timetable(baseline: Evaluation) -> DayTimetable:
    """It lists the trips that are halfway within the periods, and any other that carries one of their passengers.

    A trip has the cars of its route in today's plan table, or else the commonest length of that period.
    """
    scenario, clock = baseline.scenario, one_days_clock(baseline.scenario)
    assert scenario._today
    network, middle_s = scenario.network, (clock.start_s[0] + clock.end_s[-1]) / 2
    spans = list(dict.fromkeys(trip.span for trip in scenario._today.trips))
    trips, within = [], []
    for real in scenario._today.trips:
        later_s = DAY_S * round((middle_s - real.halfway_s) / DAY_S)
        period = clock.nearest_period(real.halfway_s + later_s)
        routes = baseline.periods[period].routes
        cars = max(routes, key=lambda route: (route._span == real.span, route.per_hour)).cars or 0
        trips.append(
            Trip(real.name, _run(network, real, spans.index(real.span), cars), real.times_s[0] + later_s, "", period)
        )
        within.append(clock.start_s[period] <= real.halfway_s + later_s < clock.end_s[period])
    names, lines = route_names([route_on(network, span, 1, 1) for span in spans]), [span.line for span in spans]
    choices = [_choices(baseline, period) for period in range(len(baseline.periods))]
    every = DayTimetable(baseline, clock, trips, names, lines, choices, ())
    simulation, _ = every._simulation(scenario.limits.max_load)
    used = [own or simulation.peak_riders(index) > NOBODY for index, own in enumerate(within)]
    listed, others = ([trip for trip, own in zip(trips, used, strict=True) if own == side] for side in (True, False))
    return replace(every, _in_service=listed, _unlisted=others, _simulated=(simulation, np.flatnonzero(used).tolist()))


def _choices(baseline: Evaluation, period: int) -> Choices:
    from vcplan_pymoo.model.routes.scores import RouteScores  # Numba is slow to import.

    scenario, routes = baseline.scenario, baseline.periods[period].routes
    scores = RouteScores(scenario, RoutePlans.of(scenario, [routes], scenario._today_table), first_period=period)
    return Choices(scenario.network, (), scores.strategy()[0], scenario.model.change_penalty_min)


def _run(network: Network, real: RealTrip, route: int, cars: int) -> Run:
    """It stands for the scenario's dwell, or what its times leave of that. It passes other stations at an even pace."""
    path = network.path_of(real.span)
    direction = int(path[0] != real.stops[0])
    stations = path[:: 1 - 2 * direction]
    stops, usual_s = np.isin(stations, real.stops), running_times(network, stations)[1]
    departure_s = np.interp(usual_s, usual_s[stops], real.times_s - real.times_s[0])
    dwell_s = np.minimum(network.dwell_s[stations] * stops, np.diff(departure_s, prepend=-np.inf))
    # The last time is an arrival.
    dwell_s[-1] = network.dwell_s[stations[-1]]
    departure_s[-1] += dwell_s[-1]
    times = departure_s - dwell_s, departure_s
    return Run(
        route, Serial("", direction, 0, 1), cars, stations, 0.0, *times, skipped=tuple(stations[~stops].tolist())
    )

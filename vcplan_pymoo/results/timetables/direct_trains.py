"""Direct trains that the hourly model's passengers pass up, as they keep to the quickest track."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.track.trip import running_times
from vcplan_pymoo.timetable.passengers.strategy import Strategy


def passing_up_direct_trains(plan: Evaluation) -> float:
    """How many passengers must change in the model, though a direct train on other track would be quicker."""
    scenario = plan.scenario
    network = scenario.network
    if len(network.km) < len(network):
        return 0.0
    strategy = Strategy(network)
    count = 0.0
    for service, period in zip(plan.periods, scenario.periods, strict=True):
        direct_s = np.full(network.ride_s.shape, np.inf)
        is_served_on_their_track = np.zeros(direct_s.shape, bool)
        for stations in (np.array(route.stations[::step]) - 1 for route in service.routes for step in (1, -1)):
            arrival_s, departure_s = running_times(network, stations)
            is_ahead = np.triu(np.ones((len(stations),) * 2, bool), 1)
            pairs = np.ix_(stations, stations)
            direct_s[pairs] = np.minimum(direct_s[pairs], np.where(is_ahead, arrival_s - departure_s[:, None], np.inf))
            is_served_on_their_track[stations[:-1]] |= strategy.ride(stations).taken
        is_quicker = direct_s < network.ride_s + 60 * scenario.model.change_penalty_min
        count += float(period.trips[is_quicker & ~is_served_on_their_track].sum())
    return count

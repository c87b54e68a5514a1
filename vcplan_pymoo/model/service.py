"""One period's service for many plans at once: the input of every formula."""

from __future__ import annotations

from copy import copy

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario


class Service:
    """Arrays that broadcast together, so that a grid of plans costs only what varies along each axis.

    ``pair`` is a column of ``scenario.stretches``, and ``short_per_full`` the paper's n. Where that is 0 the
    pair and the short-turn cars are ignored.
    """

    def __init__(
        self,
        scenario: Scenario,
        period: Array,
        pair: Array,
        short_per_full: Array,
        full_per_hour: Array,
        short_cars: Array,
        full_cars: Array,
    ) -> None:
        self.scenario = scenario
        self.stretches = scenario.stretches
        self.period = period
        self.runs_short = short_per_full > 0
        everywhere = self.runs_short.all()
        self.pair = pair if everywhere else pair * self.runs_short
        self.short_cars = (short_cars if everywhere else short_cars * self.runs_short).astype(float)
        self.full_cars = full_cars.astype(float)
        self.full_per_hour = full_per_hour.astype(float)
        self.short_per_hour = short_per_full * self.full_per_hour
        self.coupled = scenario.model.departures == "coupled"
        # The paper's F: what a passenger on the shared stretch counts as departures.
        self.departures_per_hour = (np.maximum if self.coupled else np.add)(self.short_per_hour, self.full_per_hour)
        self.cell = period * len(self.stretches) + self.pair

    def under(self, scenario: Scenario) -> Service:
        """The same service under other demand. The arrays are shared, as there may be a hundred dates."""
        service = copy(self)
        service.scenario = scenario
        service.stretches = scenario.stretches
        return service

    def of_pair(self, table: Array) -> Array:
        return table.take(self.pair)

    def of_flows(self, table: Array) -> Array:
        """Each plan's entry in a table with a row a period and a column a pair."""
        return table.take(self.cell)

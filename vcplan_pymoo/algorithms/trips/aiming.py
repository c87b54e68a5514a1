"""From a problem's objectives and caps to what a draft can count, corrected by what each true evaluation shows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from vcplan_pymoo.algorithms.trips.cooling import Aim
from vcplan_pymoo.algorithms.trips.draft import records
from vcplan_pymoo.algorithms.trips.draft.records import CARS, OVERLOAD, SETS, TOTALS
from vcplan_pymoo.algorithms.trips.workbench import NO_LIMIT
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.trips import WORST, TripProblem

COUNTED = {
    "waiting_min": records.EXCESS,
    "vehicle_km": records.KM,
    "train_hours": records.TRAIN_HOURS,
    "train_sets": SETS,
    "cars_in_service": CARS,
    "crowding_min": records.CROWDING,
    "changes": records.CHANGES,
}
FEATURES = list(COUNTED.values())
# Of the cost, the share that goes to waiting, and to distance, where nothing else asks for less of them.
TIE_BREAK = 1e-3
# Of those who may be left behind, the share that a warm annealing may count as too many for their trains.
SAFE = 0.15
# A cold one aims at the first share of what is allowed. Each time that proves too much, it is multiplied by the second.
DARING = 0.9
LESS_DARING = 0.93
LEAST_MARGIN = 1e-4
# A figure that a draft cannot count is fitted to the ones that it can, on so many of the last timetables.
FITTED_ON = 60


class Ceilings(NamedTuple):
    """The figures that are the highest of some count, and so are given to an annealing and not left to it."""

    sets: int = NO_LIMIT
    cars: int = NO_LIMIT
    load: float = np.inf


def hard_ceilings(scenario: Scenario) -> Ceilings:
    caps = scenario.caps.given
    return Ceilings(
        int(min(caps.get("train_sets", NO_LIMIT), NO_LIMIT)),
        int(min(caps.get("cars_in_service", NO_LIMIT), scenario.fleet.cars_available, NO_LIMIT)),
        min(caps.get("peak_load", np.inf), scenario.limits.max_load),
    )


class Found(NamedTuple):
    """A timetable with its true scores, and with the ``totals`` of its draft."""

    rows: Array
    points: Array
    capped: Array
    violation: float
    left_behind: float
    totals: Array

    def rank(self, weights: Array) -> tuple[bool, float]:
        return (True, self.violation) if self.violation > 0 else (False, float(self.points @ weights))


class Aimer:
    def __init__(self, problem: TripProblem, passengers: float) -> None:
        self.scenario = scenario = problem.scenario
        self._caps = scenario.caps.given
        self._names = [*scenario.objectives, *self._caps]
        self._met: list[Found] = []
        self._passengers = passengers
        self._daring = DARING
        self._load_margin = 0.0
        self.hard = hard_ceilings(scenario)

    @property
    def is_guessing(self) -> bool:
        """Whether some figure that matters is one that a draft cannot count."""
        return any(not self._is_counted(name) and name != "peak_load" for name in self._names)

    def note(self, found: Found) -> None:
        if found.points.max() < WORST:
            self._met = [*self._met[1 - FITTED_ON :], found]

    def learn(self, found: Found) -> None:
        """From a timetable that its draft took to keep the rules: where it does not, later aims keep more in hand."""
        most = self.scenario.limits.max_left_behind
        over = self._values(found).get("peak_load", 0.0) - self._caps.get("peak_load", np.inf)
        if over > 0:
            self._load_margin += max(over, LEAST_MARGIN)
        elif found.left_behind > most + 1e-9:
            self._daring = max(self._daring * LESS_DARING, DARING / 3)
            if found.totals[OVERLOAD] <= SAFE * most * self._passengers:
                self._load_margin += min(max(found.left_behind - most, self._load_margin / 2, LEAST_MARGIN), 0.01)

    def _allowance(self, near: Found, is_cold: bool) -> float:
        """How many a draft may count as too many for their trains.

        More than that are left behind, as each can fill the next train too. How many more is known for the timetable
        ``near``, and holds only for as long as that changes little.
        """
        most = self.scenario.limits.max_left_behind * self._passengers
        counted = near.totals[OVERLOAD]
        left_behind = near.left_behind * self._passengers
        allowance = self._daring * most * (min(counted / left_behind, 2.0) if min(counted, left_behind) > 0.1 else 0.5)
        if near.violation <= 0:
            allowance = max(allowance, counted)
        return allowance if is_cold or near.violation > 0 else min(allowance, SAFE * most)

    def values(self, weights: Array, near: Found) -> Array:
        """The price of each total."""
        names = self.scenario.objectives
        values = np.sum([weight * self._rates(name) for name, weight in zip(names, weights, strict=True)], axis=0)
        cost = float(weights @ near.points) if near.points.max() < WORST else 0.0
        for total in (records.EXCESS, records.KM):
            if not values[total]:
                values[total] = TIE_BREAK * (cost or 1.0) / max(near.totals[total], 1.0)
        return values

    def aim(
        self,
        weights: Array,
        near: Found,
        ceilings: Ceilings,
        bounds: Mapping[str, float] | None = None,
        is_cold: bool = True,
    ) -> Aim:
        """Each cap is corrected by how far the draft was out for the timetable ``near``. ``bounds`` are more caps."""
        caps = []
        bounds = bounds or {}
        for name, bound in [*self._caps.items(), *bounds.items()]:
            rates = self._rates(name)
            if name not in ("train_sets", "cars_in_service") and rates.any():
                is_exact = name in ("vehicle_km", "train_hours") or near.points.max() >= WORST
                off_by = 0.0 if is_exact else self._values(near)[name] - rates @ near.totals
                caps.append([*rates, bound * (1 + 1e-10) - off_by - (0 if is_exact else 1e-6 * bound)])
        load = min(ceilings.load, self.hard.load)
        return Aim(
            self.values(weights, near),
            np.reshape(caps, (-1, TOTALS + 1)),
            max_load=load - min(self._load_margin, load / 4),
            allowance=self._allowance(near, is_cold) if load == self.scenario.limits.max_load else 0.0,
            wanted_sets=ceilings.sets,
            wanted_cars=ceilings.cars,
            most_sets=min(self.hard.sets, int(bounds.get("train_sets", NO_LIMIT))),
            most_cars=min(self.hard.cars, int(bounds.get("cars_in_service", NO_LIMIT))),
        )

    def ceilings_of(self, found: Found, weights: Array) -> Ceilings:
        """Its own, of the figures that have a price."""
        values = self.values(weights, found)
        is_priced = dict(zip(self.scenario.objectives, weights > 0, strict=True))
        return Ceilings(
            min(round(found.totals[SETS]), self.hard.sets) if values[SETS] else NO_LIMIT,
            min(round(found.totals[CARS]), self.hard.cars) if values[CARS] else NO_LIMIT,
            min(self._values(found)["peak_load"], self.hard.load) if is_priced.get("peak_load") else np.inf,
        )

    def _values(self, found: Found) -> dict[str, float]:
        return dict(zip(self._names, [*found.points, *found.capped], strict=True))

    def _is_counted(self, name: str) -> bool:
        return self.scenario._figures[name].parts.keys() <= COUNTED.keys()

    def _rates(self, name: str) -> Array:
        rates = np.zeros(TOTALS)
        if self._is_counted(name):
            for part, rate in self.scenario._figures[name].parts.items():
                rates[COUNTED[part]] += rate
        elif name == "imbalance" and self._met:
            # Its square, plus one, goes with the car-km times the crowding.
            last = self._met[-1]
            imbalance = max(self._values(last)[name], 0.05)
            for total in (records.KM, records.CROWDING):
                rates[total] = (imbalance**2 + 1) / (2 * imbalance) / max(last.totals[total], 1.0)
        elif name != "peak_load" and self._met:
            rates[FEATURES] = self._fitted(name)
        return rates

    def _fitted(self, name: str) -> Array:
        """No rate is below 0, as the search would run off wherever more of something seemed to pay."""
        features = np.array([found.totals[FEATURES] for found in self._met])
        figure = np.array([self._values(found)[name] for found in self._met])
        sizes = np.maximum(features.mean(axis=0), 1.0)
        ridge = 1e-3 * np.eye(len(FEATURES))
        rows = np.vstack([(features - features.mean(axis=0)) / sizes, ridge])
        return nnls(rows, np.append(figure - figure.mean(), np.zeros(len(FEATURES))))[0] / sizes

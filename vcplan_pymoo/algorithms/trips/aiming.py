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
# Of those who may be left behind, the share that a draft may at first count as too many for their trains.
FIRST_ALLOWANCE = 0.5
# A figure that a draft cannot count is fitted to the ones that it can, on so many of the last timetables.
FITTED_ON = 60


class Ceilings(NamedTuple):
    """The figures that are the highest of some count, and so are given to an annealing and not left to it."""

    sets: int = NO_LIMIT
    cars: int = NO_LIMIT
    load: float = np.inf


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
        self._allowance = FIRST_ALLOWANCE * scenario.limits.max_left_behind * passengers
        self._load_margin = 0.0
        self.hard = Ceilings(
            int(min(self._caps.get("train_sets", NO_LIMIT), NO_LIMIT)),
            int(min(self._caps.get("cars_in_service", NO_LIMIT), scenario.fleet.cars_available, NO_LIMIT)),
            min(self._caps.get("peak_load", np.inf), scenario.limits.max_load),
        )

    @property
    def is_guessing(self) -> bool:
        """Whether some figure that matters is one that a draft cannot count."""
        return any(not self._is_counted(name) and name != "peak_load" for name in self._names)

    def note(self, found: Found) -> None:
        if found.points.max() < WORST:
            self._met = [*self._met[1 - FITTED_ON :], found]

    def learn(self, found: Found, aim: Aim) -> None:
        """From a timetable that its draft took to keep the rules. One who is left behind can fill the next train too."""
        most = self.scenario.limits.max_left_behind
        counted = found.totals[OVERLOAD]
        peak_load = self._values(found).get("peak_load", 0.0)
        if peak_load > self._caps.get("peak_load", np.inf):
            self._load_margin += max(peak_load - self._caps["peak_load"], 1e-4)
        elif found.left_behind > most + 1e-9 and counted > 0.01 * self._allowance + 1e-3:
            self._allowance = 0.8 * min(counted, self._allowance) * most / found.left_behind
        elif found.left_behind > most + 1e-9:
            self._load_margin = 2 * self._load_margin + max(found.left_behind - most, 1e-4)
        elif counted > 0.5 * aim.allowance > 0:
            self._allowance *= min(1.5, max(0.9 * most / max(found.left_behind, 1e-12), 1.0))

    def values(self, weights: Array, near: Found) -> Array:
        """The price of each total."""
        names = self.scenario.objectives
        values = np.sum([weight * self._rates(name) for name, weight in zip(names, weights, strict=True)], axis=0)
        cost = float(weights @ near.points) if near.points.max() < WORST else 0.0
        for total in (records.EXCESS, records.KM):
            if not values[total]:
                values[total] = TIE_BREAK * (cost or 1.0) / max(near.totals[total], 1.0)
        return values

    def aim(self, weights: Array, near: Found, ceilings: Ceilings, bounds: Mapping[str, float] | None = None) -> Aim:
        """Each cap is corrected by how far the draft was out for the timetable ``near``. ``bounds`` are more caps."""
        caps = []
        for name, bound in [*self._caps.items(), *(bounds or {}).items()]:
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
            allowance=self._allowance if load == self.scenario.limits.max_load else 0.0,
            most_sets=min(ceilings.sets, self.hard.sets),
            most_cars=min(ceilings.cars, self.hard.cars),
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

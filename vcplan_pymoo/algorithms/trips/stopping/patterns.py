"""Choosing a stopping pattern for some trips: one that is given or in use, or a new one."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.motion import KMH_PER_MS
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.problems.trip_genes import SKIP, STATIONS, TripGenome, skips_of
from vcplan_pymoo.timetable.track_limits import least_headway_s

Skips = tuple[int, ...]


def patterns_of(rows: Array) -> list[Skips]:
    """By row."""
    skips = skips_of(rows)
    found: list[Skips] = [()] * len(rows)
    for row in np.flatnonzero(skips.any(axis=1)).tolist():
        found[row] = tuple(np.flatnonzero(skips[row]).tolist())
    return found


def set_pattern(rows: Array, chosen: Array | list[int], skips: Skips) -> None:
    rows[chosen, STATIONS] = 0.0
    rows[np.ix_(chosen, STATIONS.start + np.array(skips, int))] = SKIP


class Designer:
    """A station is the likelier to be passed, the fewer use it beside those who ride through it."""

    def __init__(self, genome: TripGenome, random: np.random.Generator) -> None:
        scenario = genome.scenario
        self._network = network = scenario.network
        self._random = random
        self._most = scenario.model.max_patterns
        self._given = list(scenario._pattern_skips.values())
        self._headway_s = float(least_headway_s(scenario, scenario.fleet.min_cars))
        train = scenario.signalling
        slowing_s = train.speed_kmh / KMH_PER_MS * (1 / train.acceleration_ms2 + 1 / train.braking_ms2) / 2
        self._saving_s = network.dwell_s.mean() + slowing_s
        trips = np.sum([period.trips for period in scenario.periods], axis=0)
        using = trips.sum(axis=0) + trips.sum(axis=1)
        reaching = np.bincount(network.ends[:, 1], network.section_flows(trips).ravel(), len(network))
        through = np.maximum(reaching - trips.sum(axis=0), 0.0)
        self._merit = (through + 1) / (using + 1)

    def can_pass(self, trip: Trip) -> Array:
        """The stations between its ends at which it could stop."""
        return trip.stations[1:-1][self._network.serves(trip.stations)[1:-1]]

    def any_pattern(self, trip: Trip, in_use: set[Skips], spacing_s: float) -> Skips:
        """One that fits this trip; none where there is no such. ``spacing_s`` is that of the trains around it."""
        inner = set(self.can_pass(trip).tolist())
        fitting = [skips for skips in sorted({*self._given, *in_use} - {()}) if inner.issuperset(skips)]
        if self._room(in_use) > 0 and inner and (not fitting or self._random.random() < 0.4):
            return self._new(trip, in_use, spacing_s)
        return fitting[self._random.integers(len(fitting))] if fitting else ()

    def skip_stop(self, trip: Trip, in_use: set[Skips]) -> list[Skips]:
        """Two new patterns that share the quietest stations between them; none where there is no room for two."""
        random = self._random
        inner = self.can_pass(trip)
        if self._room(in_use) < 2 or len(inner) < 2:
            return []
        quiet = self._quietest(inner, int(random.integers(2, len(inner) + 1)))
        in_a_row = min(random.geometric(0.5), len(quiet) // 2)
        is_second = np.arange(len(quiet)) // in_a_row % 2 > 0
        return [tuple(quiet[~is_second].tolist()), tuple(quiet[is_second].tolist())]

    def traded(self, one: Skips, other: Skips) -> list[Skips]:
        """The first hands a station to the second, and may get another for it."""
        if not self._most:
            return [one, other]
        moved = {int(self._random.choice(one))}
        if self._random.random() < 0.5:
            moved.add(int(self._random.choice(other)))
        moved -= set(one) & set(other)
        return [tuple(sorted(moved.symmetric_difference(each))) for each in (one, other)]

    def changed(self, skips: Skips, trips: list[Trip], in_use: set[Skips]) -> Skips:
        """With a station more or fewer, or another; or a given pattern. It fits all these trips."""
        random = self._random
        inner = set.intersection(*(set(self.can_pass(trip).tolist()) for trip in trips))
        given = [each for each in self._given if each != skips and inner.issuperset(each)]
        if given and (not self._most or random.random() < 0.2):
            return given[random.integers(len(given))]
        if not self._most:
            return ()
        kept = set(skips)
        chance = random.random()
        if chance < 0.55:
            kept.remove(self._drawn(sorted(kept), -0.5))
        # Some train must still stop there.
        unserved = set.intersection(*(set(each) for each in in_use - {skips} or [tuple(inner)]))
        if chance > 0.3 and (others := sorted(inner - set(skips) - unserved)):
            kept.add(self._drawn(others, 1.0))
        return tuple(sorted(kept))

    def _room(self, in_use: set[Skips]) -> int:
        return self._most - len(in_use - {(), *self._given})

    def _quietest(self, stations: Array, count: int) -> Array:
        """More or less, and in their order."""
        merit = self._merit[stations] * self._random.lognormal(0, 0.8 * self._random.random(), len(stations))
        return np.sort(stations[np.argsort(-merit)[:count]])

    def _drawn(self, stations: list[int], power: float) -> int:
        odds = self._merit[stations] ** power
        return int(self._random.choice(stations, p=odds / odds.sum()))

    def _new(self, trip: Trip, in_use: set[Skips], spacing_s: float) -> Skips:
        """Of all its way or a stretch of it. At times it passes only what other patterns serve, as in skip-stop."""
        random = self._random
        inner = self.can_pass(trip)
        if random.random() < 0.4:
            first, last = np.sort(random.integers(len(inner), size=2))
            inner = inner[first : last + 1]
        served = np.setdiff1d(inner, [station for skips in in_use for station in skips])
        if len(served) and random.random() < 0.6:
            inner = served
        most = len(inner)
        if random.random() > (0.5 if self._network.passing.any() else 0.15):
            # It then fits between the trains before and after it.
            most = int(np.clip(2 * (spacing_s - self._headway_s) / self._saving_s, 1, most))
        return tuple(self._quietest(inner, int((most + 1) ** random.random() ** 0.6)).tolist())

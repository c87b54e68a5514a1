"""Some trips as flat arrays, with an entry for each trip and for each call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import SLACK_S, Trip, courses_between
from vcplan_pymoo.timetable.todays_trips import has_todays_times

NONE = -1


class Couplings(NamedTuple):
    """A row for each section that two coupled trips share: the leg of each, and by how much their times differ."""

    leg: Array
    other_leg: Array
    apart_s: Array


@dataclass(frozen=True, eq=False)
class TripArrays:
    """A call is a trip at a station. A leg is the run from one call to the next, and has the index of the first.

    Attributes:
        first_call: By trip, and one more for the end: where its calls begin.
        stock: By trip and kind of stock, its units.
        partner: By trip, the index of the one that it is coupled to, or ``NONE``.
        units: By trip, a number that stands for the units which it names; 0 where it names none.
        has_todays_times: By trip, whether it runs as one of a feed's own trips does.
        station: By call, as are the times and ``stops``.
    """

    network: Network
    names: Sequence[str]
    first_call: Array
    cars: Array
    stock: Array
    in_service: Array
    line: Array
    direction: Array
    partner: Array
    units: Array
    has_todays_times: Array
    station: Array
    arrival_s: Array
    departure_s: Array
    stops: Array

    @staticmethod
    def of(scenario: Scenario, trips: Sequence[Trip]) -> TripArrays:
        network = scenario.network
        place = {trip.name: index for index, trip in enumerate(trips) if trip.name}
        units = {frozenset[str](): 0}
        first_call = np.cumsum([0, *(len(trip.stations) for trip in trips)])
        stops = np.ones(first_call[-1], bool)
        for index, trip in enumerate(trips):
            if trip.skipped:
                stops[first_call[index] : first_call[index + 1]] = trip.stops
        return TripArrays(
            network,
            names=[trip.name for trip in trips],
            first_call=first_call,
            cars=np.array([trip.cars for trip in trips], np.int64),
            stock=np.array([[t.stock.count(name) for t in trips] for name in network.stock.names], np.int64)
            .reshape(len(network.stock), len(trips))
            .T,
            in_service=np.array([trip.in_service for trip in trips], bool),
            line=np.array([trip.span.line for trip in trips], np.int64),
            direction=np.array([trip.direction(network) for trip in trips], np.int64),
            partner=np.array([place.get(trip.coupled_to, NONE) for trip in trips], np.int64),
            units=np.array([units.setdefault(frozenset(trip.units), len(units)) for trip in trips], np.int64),
            has_todays_times=np.array([has_todays_times(scenario, trip) for trip in trips], bool),
            station=_joined([trip.stations for trip in trips], np.int64),
            arrival_s=_joined([trip.arrival_s for trip in trips], float),
            departure_s=_joined([trip.departure_s for trip in trips], float),
            stops=stops,
        )

    def __len__(self) -> int:
        return len(self.names)

    def as_trips(self) -> list[Trip]:
        """Without units, and with their numbers for names."""
        found = []
        for trip, (first, end) in enumerate(pairwise(self.first_call.tolist())):
            stations = self.station[first:end]
            courses = courses_between(self.network, stations[0], stations[-1])
            spans = (own.span for own in courses if np.array_equal(own.stations, stations))
            found.append(
                Trip(
                    str(trip),
                    next(span for span in spans if span.line == self.line[trip]),
                    stations,
                    self.arrival_s[first:end],
                    self.departure_s[first:end],
                    int(self.cars[trip]),
                    skipped=tuple(stations[~self.stops[first:end]].tolist()),
                    in_service=bool(self.in_service[trip]),
                    coupled_to="" if self.partner[trip] == NONE else str(self.partner[trip]),
                    stock=self.network.stock.units_of(self.makeup[trip]),
                )
            )
        return found

    def followed_by(self, others: TripArrays, names: Sequence[str]) -> TripArrays:
        """These trips and then the others, which take the given names."""
        plain = (item.name for item in fields(self) if item.name not in ("network", "names", "first_call", "partner"))
        return TripArrays(
            self.network,
            names=[*self.names, *names],
            first_call=np.concatenate([self.first, self.first_call[-1] + others.first_call]),
            partner=np.concatenate([self.partner, np.where(others.partner == NONE, NONE, others.partner + len(self))]),
            **{name: np.concatenate([getattr(self, name), getattr(others, name)]) for name in plain},
        )

    def repeated(self, rounds: range, repeat_s: float) -> TripArrays:
        """Round by round. Only the trips of round 0 have names."""
        plain = (item.name for item in fields(self) if item.name not in ("network", "names", "first_call"))
        copies = {name: np.concatenate([getattr(self, name)] * len(rounds)) for name in plain}
        later_s = np.repeat(np.multiply(rounds, repeat_s), len(self.station))
        copies["arrival_s"] += later_s
        copies["departure_s"] += later_s
        copies["partner"] += np.repeat(np.arange(len(rounds)) * len(self), len(self)) * (copies["partner"] != NONE)
        return TripArrays(
            self.network,
            names=[name if number == 0 else "" for number in rounds for name in self.names],
            first_call=np.append(0, np.tile(np.diff(self.first_call), len(rounds)).cumsum()),
            **copies,
        )

    def later(self, arriving_s: Array, leaving_s: Array) -> TripArrays:
        """By call, so much later. The two units of a convoy that are not equally late are two trains."""
        moved = replace(self, arrival_s=self.arrival_s + arriving_s, departure_s=self.departure_s + leaving_s)
        leg, other_leg, apart_s = self.couplings
        apart_s = np.maximum(apart_s, np.abs(leaving_s[leg] - leaving_s[other_leg]))
        vars(moved).update({name: getattr(self, name) for name in ("first", "last", "trip", "link", "legs", "places")})
        vars(moved)["couplings"] = Couplings(leg, other_leg, apart_s)
        return moved

    @cached_property
    def first(self) -> Array:
        """By trip, its first call."""
        return self.first_call[:-1]

    @cached_property
    def last(self) -> Array:
        """By trip, its last call."""
        return self.first_call[1:] - 1

    @property
    def start_s(self) -> Array:
        return self.departure_s[self.first]

    @property
    def end_s(self) -> Array:
        return self.arrival_s[self.last]

    @cached_property
    def trip(self) -> Array:
        """By call, its trip."""
        return np.repeat(np.arange(len(self)), np.diff(self.first_call))

    @cached_property
    def link(self) -> Array:
        """By call, the link over which the trip goes on; ``NONE`` at its last."""
        link = np.full(len(self.station), NONE)
        link[:-1] = self.network.link.take(self.station[:-1] * len(self.network) + self.station[1:])
        link[self.last] = NONE
        return link

    @cached_property
    def legs(self) -> Array:
        return np.flatnonzero(self.link != NONE)

    @cached_property
    def makeup(self) -> Array:
        """By trip, as ``Stock`` has it."""
        return np.column_stack([self.stock, self.cars * ~self.stock.any(axis=1)])

    @cached_property
    def places(self) -> Array:
        """By trip, the passengers that it holds at a load of 1."""
        return self.makeup @ self.network.stock.places

    @cached_property
    def convoy_makeup(self) -> Array:
        """By leg, that of its trip and of the one ``beside`` it."""
        makeup = self.makeup[self.trip]
        coupled = np.flatnonzero(self.beside != NONE)
        makeup[coupled] += self.makeup[self.trip[self.beside[coupled]]]
        return makeup

    @cached_property
    def is_whole_line(self) -> Array:
        """By trip, whether it is in service from one end of its line to the other."""
        sizes = np.array([len(path) for path in self.network.paths])
        return self.in_service & (np.diff(self.first_call) == sizes[self.line])

    @cached_property
    def is_lap(self) -> Array:
        """By trip, whether it runs once round a loop."""
        return self.station[self.first] == self.station[self.last]

    @cached_property
    def km(self) -> Array:
        """By trip, with the tail at each end, so that a trip out and one back make the model's loop. A lap has none."""
        network = self.network
        by_call = np.concatenate([network.km, network.km, [0.0]])[self.link]
        along_km = np.add.reduceat(by_call, self.first) if len(self) else np.zeros(0)
        first_km, last_km = (network.turning_km[self.station[end]] * ~self.is_lap for end in (self.first, self.last))
        return along_km + first_km + last_km

    @property
    def busy_s(self) -> Array:
        """By trip, with its dwells and the turn at its end. A lap's last dwell is the next one's first."""
        turned_s = self.departure_s[self.last] - self.arrival_s[self.first]
        turned_s += self.network.turning_s[self.station[self.last]]
        return np.where(self.is_lap, self.end_s - self.arrival_s[self.first], turned_s)

    @cached_property
    def least_run_s(self) -> Array:
        """By leg, with the trip's own stops and the stock of its convoy; 0 for a trip's last call."""
        if not self.stock.any():
            return self._runs_s(self.network, np.ones(len(self.station), bool))
        mixes = self.network.stock.mix_of(self.convoy_makeup)
        return np.sum([self._runs_s(self.network.for_mix(mix), mixes == mix) for mix in set(mixes.tolist())], axis=0)

    def _runs_s(self, network: Network, is_wanted: Array) -> Array:
        run_s = np.append(network.link_run_s, 0.0)[self.link]
        for trip in np.unique(self.trip[~self.stops & is_wanted]).tolist():
            first, end = self.first_call[trip : trip + 2].tolist()
            run_s[first : end - 1] = network.runs_s(self.station[first:end], self.stops[first:end])
        return run_s * is_wanted

    @cached_property
    def least_dwell_s(self) -> Array:
        """By call, with the time to join a convoy there or to part from one."""
        dwell_s = self.network.dwell_s[self.station] * self.stops
        join_s, part_s = self.network.stock.fleet.coupling_s
        return dwell_s + join_s * self.joins + part_s * self.parts if join_s or part_s else dwell_s

    @cached_property
    def joins(self) -> Array:
        """By call, whether it joins its convoy there. Two trips that begin together were joined as they turned."""
        joins = (self._partner_by_leg != NONE) & (self._partner_by_leg != np.roll(self._partner_by_leg, 1))
        joins[self.first] &= self.begins_with == NONE
        return joins

    @cached_property
    def parts(self) -> Array:
        """Likewise, whether it leaves its convoy."""
        came_with = np.roll(self._partner_by_leg, 1)
        parts = (came_with != NONE) & (came_with != self._partner_by_leg)
        parts[self.last] &= self.ends_with == NONE
        return parts

    @cached_property
    def begins_with(self) -> Array:
        """By trip, the one that begins in a convoy with it; or ``NONE``."""
        other = self._partner_by_leg[self.first]
        return np.where(self.beside[self.first] == self.first[other], other, NONE)

    @cached_property
    def ends_with(self) -> Array:
        """By trip, the one that ends in a convoy with it; or ``NONE``."""
        other = self._partner_by_leg[self.last - 1]
        return np.where(self.beside[self.last - 1] == self.last[other] - 1, other, NONE)

    @cached_property
    def _partner_by_leg(self) -> Array:
        return np.where(self.beside == NONE, NONE, self.trip[self.beside])

    @cached_property
    def couplings(self) -> Couplings:
        if (self.partner == NONE).all():
            return Couplings(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        each = np.arange(len(self))
        # Where two trips name each other, the later one speaks for both.
        speaks = (self.partner != NONE) & ((self.partner[self.partner] != each) | (self.partner < each))
        keys = self.trip[self.legs] * len(self.network.ends) + self.link[self.legs]
        by_key = np.argsort(keys)
        leg = self.legs[speaks[self.trip[self.legs]]]
        wanted = self.partner[self.trip[leg]] * len(self.network.ends) + self.link[leg]
        found = by_key[keys.searchsorted(wanted, sorter=by_key).clip(max=len(keys) - 1)]
        is_shared = keys[found] == wanted
        leg = leg[is_shared]
        other_leg = self.legs[found[is_shared]]
        leaving_s = np.abs(self.departure_s[leg] - self.departure_s[other_leg])
        arriving_s = np.abs(self.arrival_s[leg + 1] - self.arrival_s[other_leg + 1])
        return self._until_they_part(Couplings(leg, other_leg, np.maximum(leaving_s, arriving_s)))

    def _until_they_part(self, shared: Couplings) -> Couplings:
        """Partners with different stops are a convoy only where they keep the same times, if that is anywhere."""
        leg, other_leg, apart_s = shared
        differs = (self.stops[leg] != self.stops[other_leg]) | (self.stops[leg + 1] != self.stops[other_leg + 1])
        if not differs.any():
            return shared
        apart_s = np.where(differs, np.maximum(apart_s, 1.0), apart_s)
        is_together = apart_s <= SLACK_S
        trip = self.trip[leg]
        is_kept = is_together | ~(np.isin(trip, trip[differs]) & np.isin(trip, trip[is_together]))
        return Couplings(leg[is_kept], other_leg[is_kept], apart_s[is_kept])

    @cached_property
    def beside(self) -> Array:
        """By leg, that of its partner with which it is to run; or ``NONE``."""
        beside = np.full(len(self.station), NONE)
        beside[self.couplings.other_leg] = self.couplings.leg
        beside[self.couplings.leg] = self.couplings.other_leg
        return beside

    @cached_property
    def leader(self) -> Array:
        """By leg, the first leg of its convoy; itself where it runs alone, or does not keep its partner's times."""
        leader = np.arange(len(self.station))
        is_together = self.couplings.apart_s <= SLACK_S
        leg = self.couplings.leg[is_together]
        other_leg = self.couplings.other_leg[is_together]
        while (leader[leg] != leader[other_leg]).any():
            lower = np.minimum(leader[leg], leader[other_leg])
            np.minimum.at(leader, leg, lower)
            np.minimum.at(leader, other_leg, lower)
        return leader

    @cached_property
    def in_order(self) -> Array:
        """The legs in order of departure, with those of a convoy side by side."""
        if len(self.couplings.leg):
            leader = self.leader[self.legs]
            return self.legs[np.lexsort([leader, self.departure_s[leader].round(3)])]
        # One array of whole numbers sorts several times faster.
        keys = np.rint(1000 * self.departure_s[self.legs]).astype(np.int64) << 32 | self.legs
        return np.sort(keys) & 0xFFFFFFFF

    @cached_property
    def serving_in_order(self) -> Array:
        """Those of ``in_order`` that are in service."""
        return self.in_order if self.in_service.all() else self.in_order[self.in_service[self.trip[self.in_order]]]

    @cached_property
    def by_link(self) -> Array:
        """The legs link by link, and in order of departure on each."""
        return self.in_order[np.argsort(self.link[self.in_order].astype(np.int16), kind="stable")]


def _joined(arrays: list[Array], kind: type) -> Array:
    return np.concatenate(arrays).astype(kind, copy=False) if arrays else np.zeros(0, kind)

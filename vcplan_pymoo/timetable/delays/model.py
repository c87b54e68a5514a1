"""A timetable that is ready to be run late, many times over: its trains first, and then their passengers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import Delays
from vcplan_pymoo.model.track.trip import SLACK_S, Trip
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.delays.following import Followed
from vcplan_pymoo.timetable.delays.least_times import Events, arrival, departure, events_of
from vcplan_pymoo.timetable.events.propagation import AHEAD, ALONE, AS_PLANNED, Lateness
from vcplan_pymoo.timetable.passengers.offers import QUICKEST, Offers
from vcplan_pymoo.timetable.passengers.quickest import offers_of_trains
from vcplan_pymoo.timetable.passengers.simulation import Flow, simulate
from vcplan_pymoo.timetable.scope import Scope

PUNCTUAL_S = 120
OF_RIDERS = ("excess_min", "left_behind", "still_waiting")


class Meetings(NamedTuple):
    """A row for each turn, and then for each unit of each convoy: the call that is kept waiting, and that for which.

    ``slack_s`` is how late a turning unit can be without harm.
    """

    is_turn: Array
    call: Array
    other_call: Array
    slack_s: Array


@dataclass(frozen=True, eq=False)
class DelayModel:
    """``trips`` are those that are ``followed``, and ``offers`` what they offer on time under the ``boarding_rule``.

    The trains of ``others`` keep their place among ours. They meet no delays of their own, and are never counted.
    """

    scenario: Scenario
    scope: Scope
    followed: Followed
    trips: TripArrays
    offers: Offers
    boarding_rule: str
    others: list[Trip]

    @cached_property
    def events(self) -> Events:
        trips = self.trips
        if others := self.others:
            trips = trips.followed_by(TripArrays.of(self.scenario, others), [""] * len(others))
        return events_of(self.scenario, self.followed, trips, self.offers.going_on)

    def run(self, longer_s: Array | float = 0.0, held_s: Array | float = 0.0) -> Lateness:
        """By call, its least dwell is ``longer_s``, and once it could leave it is ``held_s``."""
        by_node = np.zeros((2, len(self.events.time_s)))
        by_node[0, self._departures] = longer_s
        by_node[1, self._departures] = held_s
        return self.events.sweep.lateness(*by_node)

    def random_runs(self, mean_s: float, runs: int, seed: int) -> Iterator[Lateness]:
        """Under one seed, more runs begin with the same ones, and another mean scales the same draws."""
        random = np.random.default_rng(seed)
        for _ in range(runs):
            yield self.run(longer_s=self.random_dwells_s(random, mean_s))

    def random_dwells_s(self, random: np.random.Generator, mean_s: float) -> Array:
        """By call, what is added to its dwell."""
        dwell = self._dwell_of_call
        return np.append(random.exponential(mean_s, dwell.max(initial=-1) + 1), 0.0)[dwell]

    def late_trips(self, late: Lateness) -> TripArrays:
        return self.trips.later(late.later_s[self._departures - 1], late.later_s[self._departures])

    def at_the_end_s(self, late: Lateness) -> Array:
        """By trip, how late it reaches its last station."""
        return late.later_s[arrival(self.trips.last)]

    def of_trains(self, late: Lateness) -> dict[str, float]:
        scale = self.followed.scale
        at_the_end_s = self.at_the_end_s(late)[self.followed.is_counted]
        at_the_end_s = at_the_end_s[at_the_end_s > SLACK_S]
        is_unpunctual = late.later_s[self._counted_arrivals] > PUNCTUAL_S + SLACK_S
        return {
            "late_trips": scale * len(at_the_end_s),
            "arrival_delay_s": scale * float(at_the_end_s.sum()),
            "punctuality": 1 - float(is_unpunctual.sum()) / max(len(is_unpunctual), 1),
            "failed_convoys": scale * len(self.failures(late)),
            "time_to_recover_s": self._time_to_recover_s(late),
        }

    def added_for_riders(self, late: Lateness) -> dict[str, float]:
        """What the delays add to each figure of the passengers, as the mean of the dates."""
        if not late.later_s.any():
            return dict.fromkeys(OF_RIDERS, 0.0)
        trips = self.late_trips(late)
        flow = replace(self._flow(trips, self._late_offers(trips)), on_time=self._on_time)
        return {name: float((getattr(flow, name) - getattr(self._on_time, name)).mean()) for name in OF_RIDERS}

    def means(self, delays: Delays, with_riders: bool) -> dict[str, float]:
        """Of the figures of the trains, and perhaps of what is added to those of the riders."""
        rows = [
            self.of_trains(late) | (self.added_for_riders(late) if with_riders else {})
            for late in self.random_runs(delays.mean_s or 0.0, delays.runs, delays.seed)
        ]
        return {name: float(np.mean([row[name] for row in rows])) for name in rows[0]}

    def failures(self, late: Lateness) -> Array:
        """For each convoy that counts and came apart, the call at which one unit left without the other."""
        nodes = self._coupled_departures
        mate = self.events.sweep.nodes.mate
        were_apart = (mate[nodes - 1] == mate[nodes] - 1) & (late.place[nodes - 1] != AS_PLANNED)
        return nodes[(late.place[nodes] == AHEAD) & ~were_apart] // 2

    @cached_property
    def meetings(self) -> Meetings:
        turns = self._turns
        joining = self._coupled_departures
        nodes = self.events.sweep.nodes
        return Meetings(
            np.arange(len(turns) + len(joining)) < len(turns),
            np.append(self.events.turns.after[turns], joining) // 2,
            np.append(self.events.turns.before[turns], nodes.mate[joining]) // 2,
            np.append(self._turning_slack_s, np.full(len(joining), np.nan)),
        )

    def passed_on_s(self, late: Lateness) -> Array:
        """By row of ``meetings``, how much later the departure is for that alone."""
        turning_s = np.maximum(late.later_s[self.events.turns.before[self._turns]] - self._turning_slack_s, 0.0)
        return np.append(turning_s, late.waited_s[self._coupled_departures])

    def queued_s(self, late: Lateness) -> Array:
        """By station, the time that our trains lose there by keeping their headway behind a late one."""
        nodes = self._queueing
        return np.bincount(self.trips.station[nodes // 2], late.kept_s[nodes], len(self.scenario.stations))

    def _time_to_recover_s(self, late: Lateness) -> float:
        """From the first event that is late until the last has happened. It is infinite if that is never seen."""
        nodes = np.flatnonzero(late.later_s[: len(self._counts)] * self._counts > SLACK_S)
        if not len(nodes):
            return 0.0
        time_s = self.events.time_s
        if (late.later_s[time_s > self.followed.until_s] > SLACK_S).any():
            return np.inf
        return float((time_s[nodes] + late.later_s[nodes]).max() - time_s[nodes].min())

    @cached_property
    def _departures(self) -> Array:
        return departure(np.arange(len(self.trips.station)))

    @cached_property
    def _counts(self) -> Array:
        """By node. Nobody sees a trip come to its first platform, or leave its last."""
        counts = np.repeat(self.followed.is_counted[self.trips.trip], 2)
        counts[arrival(self.trips.first)] = False
        counts[departure(self.trips.last)] = False
        return counts

    @cached_property
    def _queueing(self) -> Array:
        """The nodes that count and that no other trip can keep waiting, except by its headway."""
        return np.setdiff1d(np.flatnonzero(self._counts), self.events.going_on.after)

    @cached_property
    def _counted_arrivals(self) -> Array:
        return arrival(np.flatnonzero(self._counts[::2] & self.trips.stops))

    @cached_property
    def _coupled_departures(self) -> Array:
        nodes = self._departures
        return nodes[(self.events.sweep.nodes.mate[nodes] != ALONE) & self._counts[nodes]]

    @cached_property
    def is_shown(self) -> Array:
        """By trip, whether it counts, or is an empty run among those that do."""
        trips = self.trips
        starts_s = trips.start_s[self.followed.is_counted]
        is_among = (trips.start_s >= starts_s.min(initial=np.inf)) & (trips.start_s <= starts_s.max(initial=-np.inf))
        return self.followed.is_counted | (~trips.in_service & (is_among | self.scope.is_day))

    @cached_property
    def _turns(self) -> Array:
        """The arcs of those that lead to a trip which is shown."""
        return np.flatnonzero(self.is_shown[self.trips.trip[self.events.turns.after // 2]])

    @cached_property
    def _turning_slack_s(self) -> Array:
        """With what the next trip can save at its first platform."""
        turns = self.events.turns.take(self._turns)
        return turns.slack_s + self.events.sweep.nodes.slack_s[turns.after + 1]

    @cached_property
    def _dwell_of_call(self) -> Array:
        """Its number among the dwells in service; or -1. A convoy has one, as has a train that goes on."""
        trips = self.trips
        each = np.arange(len(trips.station))
        mate = self.events.sweep.nodes.mate
        leaves_with = mate[departure(each)]
        leaves_with[trips.last] = np.where(trips.ends_with < 0, ALONE, mate[arrival(trips.last)])
        same = np.where(leaves_with == ALONE, each, np.minimum(each, leaves_with // 2))
        dwells = trips.stops & trips.in_service[trips.trip]
        going_on = self.events.going_on
        dwells[going_on.before[dwells[going_on.after // 2]] // 2] = False
        numbers = np.full(len(each), -1)
        numbers[dwells] = np.unique(same[dwells], return_inverse=True)[1]
        return numbers

    @cached_property
    def _on_time(self) -> Flow:
        return self._flow(self.trips, self.offers)

    def _flow(self, trips: TripArrays, offers: Offers) -> Flow:
        scenario = self.scenario
        followed = self.followed
        return simulate(scenario, trips, followed.arrivals, offers, scenario.limits.max_load, scale=followed.scale)

    def _late_offers(self, trips: TripArrays) -> Offers:
        """The hourly model's rule takes no heed of times."""
        if self.boarding_rule != QUICKEST:
            return self.offers
        going_on = self.offers.going_on
        if going_on is not None:
            going_on = going_on._replace(
                stand_s=trips.start_s[going_on.later] - trips.departure_s[trips.last[going_on.earlier]]
            )
        return offers_of_trains(self.scenario, trips, going_on)

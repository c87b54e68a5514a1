"""One run of the compiled simulation, and its totals."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.passengers import boarding
from vcplan_pymoo.timetable.passengers.arrivals import Arrivals
from vcplan_pymoo.timetable.passengers.boarding import END, NOBODY
from vcplan_pymoo.timetable.passengers.offers import Offers
from vcplan_pymoo.timetable.passengers.state import Cabins, Counts, Crowds, Queues, Trains


class Changes(NamedTuple):
    """A row for each crowd that got off at the end of a ``leg`` to change. ``riders`` has a column for each date."""

    leg: Array
    destination: Array
    ready_s: Array
    riders: Array


@dataclass(frozen=True, eq=False)
class Flow:
    """The passengers of some trips. Totals are by date, and are multiplied by ``scale``; ``counts`` are not.

    Passengers come to trips that repeat for so many ``rounds``. Late trains have the flow ``on_time`` of their plan.
    """

    scenario: Scenario
    trips: TripArrays
    arrivals: Arrivals
    offers: Offers
    max_load: float
    scale: float
    counts: Counts
    changed: Changes
    rounds: int = 1
    on_time: Flow | None = None

    @cached_property
    def passengers(self) -> Array:
        """Those who came within the hours of service."""
        return self.scale * self.arrivals.passengers.sum(axis=(0, 2))

    @cached_property
    def left_behind(self) -> Array:
        return self.scale * self.counts.left_behind.sum(axis=(0, 2))

    @cached_property
    def still_waiting(self) -> Array:
        return self.scale * self.counts.never_carried.sum(axis=(0, 2))

    @cached_property
    def changes(self) -> Array:
        return self.scale * self.changed.riders.sum(axis=0)

    @cached_property
    def waiting_min(self) -> Array:
        """On platforms and in changing."""
        counts = self.counts
        left_s = self.trips.departure_s @ counts.joined + counts.early_s.sum(axis=(0, 2))
        if self.still_waiting.any():
            left_s += (counts.never_carried * self.stranded_until_s).sum(axis=(0, 2))
        came_s = (
            self.arrivals.came_s.sum(axis=(0, 2)) + self.trips.arrival_s[self.changed.leg + 1] @ self.changed.riders
        )
        return self.scale * np.maximum(left_s - came_s, 0.0) / 60

    @cached_property
    def least_riding_min(self) -> Array:
        """What everyone's ride takes on an all-stations train over the quickest track."""
        return self.scale * np.einsum("ond,od->n", self.arrivals.passengers, self.scenario.network.ride_s) / 60

    @cached_property
    def excess_min(self) -> Array:
        """Those who are never carried are not credited with the ride that they did not get."""
        run_s, dwell_s = self._times_charged_s()
        counts = self.counts
        ridden_s = (run_s + dwell_s) @ counts.on_board - dwell_s @ counts.alighted
        ridden_s += np.einsum("ond,od->n", counts.never_carried, self.scenario.network.ride_s)
        return self.waiting_min + self.scale * ridden_s / 60 - self.least_riding_min

    @cached_property
    def peak_load(self) -> Array:
        return (self._most_on_board / self.trips.places[:, None]).max(axis=0, initial=0.0)

    @cached_property
    def peak_riders(self) -> Array:
        """By trip, the most on any section and date."""
        return self._most_on_board.max(axis=1)

    @cached_property
    def stranded_until_s(self) -> Array:
        """By station, date and destination: until the last train has left, and the last passenger has come."""
        trips = self.trips
        changed = self.changed
        legs = trips.serving_in_order
        last_train_s = np.full(len(trips.network.ends), -np.inf)
        np.maximum.at(last_train_s, trips.link[legs], trips.departure_s[legs])
        last_comes_s = np.maximum(self.arrivals.bend_s[:, :, -1], self.arrivals.opens_s)
        until_s = np.empty_like(self.counts.never_carried)
        until_s[:] = np.maximum(last_comes_s, last_train_s[trips.network.first_link])[:, None]
        crowd, date = np.nonzero(changed.riders > NOBODY)
        place = (trips.station[changed.leg[crowd] + 1], date, changed.destination[crowd])
        np.maximum.at(until_s, place, changed.ready_s[crowd])
        return until_s

    @cached_property
    def _most_on_board(self) -> Array:
        """By trip and date."""
        on_board = self.counts.on_board
        return np.maximum.reduceat(on_board, self.trips.first) if len(on_board) else on_board

    def on_date(self, date: int) -> Flow:
        """That of one of several dates. Nobody meets the passengers of another date, so nothing is run again."""
        alone = slice(date, date + 1)
        return replace(
            self,
            scenario=self.scenario._on_each_date[date],
            arrivals=self.arrivals.on_dates(alone),
            counts=Counts(*(counts[:, alone] for counts in self.counts)),
            changed=self.changed._replace(riders=self.changed.riders[:, alone]),
        )

    def _times_charged_s(self) -> tuple[Array, Array]:
        """By leg, the run and the stand that follows it, also between two laps."""
        trips = self.trips
        run_s, dwell_s = self._times_taken_s()
        if trips.has_todays_times.any():
            # Only the plan's times are excused, so a late train is still charged its delay.
            taken, charged = (self.on_time or self)._excused
            run_s = charged[0] + (run_s - taken[0])
            dwell_s = charged[1] + (dwell_s - taken[1])
        going_on = self.offers.going_on
        if going_on is not None:
            dwell_s[trips.last[going_on.earlier] - 1] += going_on.stand_s
        return run_s, dwell_s

    def _times_taken_s(self) -> tuple[Array, Array]:
        trips = self.trips
        run_s = np.append(trips.arrival_s[1:] - trips.departure_s[:-1], 0.0)[: len(trips.station)]
        return run_s, np.roll(trips.departure_s - trips.arrival_s, -1)

    @cached_property
    def _excused(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """The times taken, and those charged: for a feed's own trips, the scenario's."""
        trips = self.trips
        run_s, dwell_s = self._times_taken_s()
        network = self.scenario.network
        is_leg = trips.link >= 0
        usual_run_s = network.link_run_s[trips.link]
        usual_dwell_s = np.roll(network.dwell_s[trips.station], -1)
        usual_s = np.add.reduceat((usual_run_s + usual_dwell_s) * is_leg, trips.first)
        taken_s = np.add.reduceat((run_s + dwell_s) * is_leg, trips.first)
        # An express among them keeps what it gains.
        is_express = ~np.logical_and.reduceat(trips.stops, trips.first)
        is_excused = (trips.has_todays_times & ~(is_express & (taken_s < usual_s)))[trips.trip]
        charged = np.where(is_excused, usual_run_s, run_s), np.where(is_excused, usual_dwell_s, dwell_s)
        return (run_s, dwell_s), charged


def simulate(
    scenario: Scenario,
    trips: TripArrays,
    arrivals: Arrivals,
    offers: Offers,
    max_load: float,
    *,
    scale: float = 1.0,
    rounds: int = 1,
    in_detail: bool = False,
) -> Flow:
    """``in_detail`` also finds the waiting on each platform and the longest wait, and takes several times as long."""
    places = trips.places * max_load
    ready_s = trips.arrival_s + 60 * scenario.model.change_penalty_min
    train = trips.trip if offers.going_on is None else offers.going_on.trains(len(trips))[trips.trip]
    by_call = trips.leader, train, trips.station, trips.link, trips.stops, ready_s, trips.departure_s
    trains = Trains(trips.serving_in_order, *by_call, offers.row, offers.table, trips.cars, places)
    size, dates, _ = arrivals.came_s.shape
    room_for_crowds = len(trips.station)
    while True:
        crowds = Crowds.empty(room_for_crowds, size, dates)
        cabins = Cabins.empty(len(trips), size, dates)
        counts = Counts.empty(len(trips.station), len(trips.network.ends), size, dates)
        crowd_count = boarding.run_departures(
            trains, arrivals, Queues.empty(arrivals), crowds, cabins, counts, in_detail
        )
        if crowd_count != END:
            break
        room_for_crowds *= 4
    changed = Changes(*(getattr(crowds, name)[:crowd_count] for name in Changes._fields))
    flow = Flow(scenario, trips, arrivals, offers, max_load, scale / rounds, counts, changed, rounds)
    if in_detail:
        boarding.note_stranded_waits(arrivals, crowds, counts, flow.stranded_until_s, trips.network.first_link)
    return flow

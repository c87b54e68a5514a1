"""One run of the compiled simulation, and its totals."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.passengers import boarding
from vcplan_pymoo.timetable.passengers.arrivals import Arrivals
from vcplan_pymoo.timetable.passengers.boarding import END, Counts, Crowds, Queues, Trains
from vcplan_pymoo.timetable.passengers.offers import Offers


class Changes(NamedTuple):
    """A row for each crowd that got off at the end of a ``leg`` to change. ``riders`` has a column for each date."""

    leg: Array
    destination: Array
    ready_s: Array
    riders: Array


@dataclass(frozen=True, eq=False)
class Flow:
    """The passengers of some trips. Totals are by date, and are multiplied by ``scale``; ``counts`` are not."""

    scenario: Scenario
    trips: TripArrays
    arrivals: Arrivals
    offers: Offers
    max_load: float
    scale: float
    counts: Counts
    changed: Changes
    stranded_until_s: Array

    @cached_property
    def passengers(self) -> Array:
        """Those who came within the hours of service."""
        return self.scale * self.arrivals.come[:, :, -1].sum(axis=(0, 1))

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
        left_s += np.einsum("ond,od->n", counts.never_carried, self.stranded_until_s)
        came_s = (
            self.arrivals.came_s.sum(axis=(0, 2)) + self.trips.arrival_s[self.changed.leg + 1] @ self.changed.riders
        )
        return self.scale * np.maximum(left_s - came_s, 0.0) / 60

    @cached_property
    def least_riding_min(self) -> Array:
        """What everyone's ride takes on an all-stations train over the quickest track."""
        return self.scale * np.einsum("odn,od->n", self.arrivals.come[:, :, -1], self.scenario.network.ride_s) / 60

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
        places = self.trips.cars * self.scenario.fleet.car_capacity
        return (self._most_on_board / places[:, None]).max(axis=0, initial=0.0)

    @cached_property
    def peak_riders(self) -> Array:
        """By trip, the most on any section and date."""
        return self._most_on_board.max(axis=1)

    @cached_property
    def _most_on_board(self) -> Array:
        """By trip and date."""
        on_board = self.counts.on_board
        return np.maximum.reduceat(on_board, self.trips.first) if len(on_board) else on_board

    def _times_charged_s(self) -> tuple[Array, Array]:
        """By leg, the run and the stand that follows it. A feed's own trips are charged the scenario's times."""
        trips = self.trips
        run_s = np.append(trips.arrival_s[1:] - trips.departure_s[:-1], 0.0)[: len(trips.station)]
        dwell_s = np.roll(trips.departure_s - trips.arrival_s, -1)
        if not trips.has_todays_times.any():
            return run_s, dwell_s
        network = self.scenario.network
        is_leg = trips.link >= 0
        usual_run_s = np.tile(network.run_s, 2)[trips.link]
        usual_dwell_s = np.roll(network.dwell_s[trips.station], -1)
        usual_s = np.add.reduceat((usual_run_s + usual_dwell_s) * is_leg, trips.first)
        taken_s = np.add.reduceat((run_s + dwell_s) * is_leg, trips.first)
        # An express among them keeps what it gains.
        is_express = ~np.logical_and.reduceat(trips.stops, trips.first)
        is_excused = (trips.has_todays_times & ~(is_express & (taken_s < usual_s)))[trips.trip]
        return np.where(is_excused, usual_run_s, run_s), np.where(is_excused, usual_dwell_s, dwell_s)


def simulate(
    scenario: Scenario,
    trips: TripArrays,
    arrivals: Arrivals,
    offers: Offers,
    max_load: float,
    *,
    scale: float = 1.0,
    in_detail: bool = False,
) -> Flow:
    """``in_detail`` also finds the waiting on each platform and the longest wait, and takes several times as long."""
    places = trips.cars * (scenario.fleet.car_capacity * max_load)
    calls = trips.leader, trips.trip, trips.station, trips.link, trips.stops, trips.arrival_s, trips.departure_s
    trains = Trains(trips.serving_in_order, *calls, offers.row, offers.table, trips.cars, places)
    change_s = 60.0 * scenario.model.change_penalty_min
    room_for_crowds = len(trips.station)
    while True:
        queues, crowds, counts = _empty_tables(trips, arrivals, room_for_crowds)
        crowd_count = boarding.run_departures(trains, arrivals, queues, crowds, counts, change_s, in_detail)
        if crowd_count != END:
            break
        room_for_crowds *= 4
    changed = Changes(*(getattr(crowds, name)[:crowd_count] for name in Changes._fields))
    until_s = _stranded_until_s(trips, arrivals, changed)
    if in_detail:
        boarding.note_stranded_waits(arrivals, crowds, counts, until_s, trips.network.first_link)
    return Flow(scenario, trips, arrivals, offers, max_load, scale, counts, changed, until_s)


def _empty_tables(trips: TripArrays, arrivals: Arrivals, crowds: int) -> tuple[Queues, Crowds, Counts]:
    size, dates, _ = by_queue = arrivals.came_s.shape
    tables = [*np.zeros((3, len(trips.station), dates)), *np.zeros((4, *by_queue))]
    tables.append(np.zeros((len(trips.network.ends), dates)))
    return (
        Queues(*np.zeros((4, *by_queue))),
        Crowds(
            leg=np.empty(crowds, np.int64),
            destination=np.empty(crowds, np.int64),
            ready_s=np.empty(crowds),
            admitted_s=np.empty(crowds),
            riders=np.empty((crowds, dates)),
            next_crowd=np.empty(crowds, np.int64),
            first_on_the_way=np.full(size, END),
            last_admitted=np.full((size, size), END),
        ),
        Counts(*tables),
    )


def _stranded_until_s(trips: TripArrays, arrivals: Arrivals, changed: Changes) -> Array:
    """By station and destination: until the last train has left their platform, and the last of them has come."""
    network = trips.network
    legs = trips.serving_in_order
    last_train_s = np.full(len(network.ends), -np.inf)
    np.maximum.at(last_train_s, trips.link[legs], trips.departure_s[legs])
    until_s = np.maximum(np.maximum(arrivals.bend_s[:, :, -1], arrivals.opens_s), last_train_s[network.first_link])
    np.maximum.at(until_s, (trips.station[changed.leg + 1], changed.destination), changed.ready_s)
    return until_s

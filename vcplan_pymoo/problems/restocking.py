"""Starts that use several kinds of stock. Small moves are slow to get there from one that uses a single kind."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.trip_genes import CARS, DEPARTURE, TripGenome
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.ends import FITS_S, Ends
from vcplan_pymoo.timetable.fleet.recoupling import last_in_first_out


def restocked(genome: TripGenome, rows: Array) -> Iterator[Array]:
    """With each kind first in turn: the trains take it, the largest first, for as long as it has units left."""
    stock = genome.network.stock
    if len(stock) < 2 or not len(rows):
        return
    formations = genome.formations
    places = formations.makeup_of(rows[:, CARS]) @ stock.places
    fits = np.array([formations.fitting(trip) for trip in genome.usual_trips(rows)])
    is_of_kind = (formations.makeup > 0) & ((formations.makeup > 0).sum(axis=1, keepdims=True) == 1)
    work = sorted(_work_of_trains(genome, rows), key=lambda each: -places[each[0]].max())
    for first in range(len(stock)):
        left = stock.available.copy()
        changed = rows.copy()
        for trips, trains in work:
            choices = fits[trips].all(axis=0) & is_of_kind.T[np.roll(np.arange(len(stock)), -first)]
            choices = choices[choices.any(axis=1)]
            if len(choices):
                chosen = formations.holding(np.full(len(choices), places[trips].max()), choices)
                lacking = np.maximum(trains * formations.makeup[chosen] - np.maximum(left, 0), 0).sum(axis=1)
                changed[trips, CARS] = formations.codes[chosen[lacking.argmin()]]
                left -= trains * formations.makeup[chosen[lacking.argmin()]]
        yield changed


def _work_of_trains(genome: TripGenome, rows: Array) -> Iterator[tuple[Array, int]]:
    """The rows that follow one another, whatever their lengths, and the trains that they take."""
    repeat_s = genome.scope.repeat_s if genome.scope.is_steady else 0.0
    usual = zip(genome.usual_trips(rows), rows[:, DEPARTURE].tolist(), strict=True)
    ends = Ends.of(genome.scenario, TripArrays.of(genome.scenario, [trip.later(start_s) for trip, start_s in usual]))
    events = defaultdict(list)
    for row in range(len(rows)):
        events[ends.last[row]].append((ends.ready_s[row] - FITS_S, False, row))
        events[ends.first[row]].append((ends.wanted_s[row], True, row))
    turns = [turn for own in events.values() for turn in last_in_first_out(own, repeat_s)]
    earlier, later, stand_s = np.reshape(turns, (-1, 3)).T
    links = coo_array((np.ones(len(turns)), (earlier.astype(int), later.astype(int))), (len(rows), len(rows)))
    count, train = connected_components(links, directed=False)
    busy_s = ends.ready_s - ends.wanted_s + np.bincount(earlier.astype(int), stand_s, len(rows))
    for number in range(count):
        own = np.flatnonzero(train == number)
        yield own, max(round(busy_s[own].sum() / repeat_s), 1) if repeat_s else 1

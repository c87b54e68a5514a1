"""Making a day's trips into duties that a draft accepts: from a depot to a depot, each with one length.

An hourly plan's timetable leaves cars on sidings and fetches them by empty runs. A draft does neither, and single moves
would take long to untangle that.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.trip_genes import CARS, DEPARTURE, FROM, IN_SERVICE, LINE, TO, TripGenome, only_rows
from vcplan_pymoo.timetable.track_limits import longest_gap_s, turnback_tracks, turning_s


def as_duties(genome: TripGenome, rows: Array, stretch: float) -> Array:
    """A trip that finds no train where it starts comes from a depot, and likewise goes on to one.

    That takes the place of the empty runs, but for those at a terminus without a depot.
    A duty has the length of its longest trip, which may be at most ``stretch`` times that of its shortest.
    """
    scenario = genome.scenario
    depots = set(scenario.network.depots.tolist())
    tracks = turnback_tracks(scenario)
    at_bare_terminus = np.isin(rows[:, [FROM, TO]], np.setdiff1d(scenario.network.termini, list(depots))).any(axis=1)
    rows = only_rows(rows, np.flatnonzero((rows[:, IN_SERVICE] >= 0.5) | at_bare_terminus))
    standing: dict[int, list[tuple[float, int]]] = defaultdict(list)
    unmet = []
    needed = (genome.formations.makeup_of(rows[:, CARS]) @ scenario.network.stock.cars).tolist()
    duties = {place: [place] for place in range(len(rows))}

    def fits(earlier: int, later: int) -> bool:
        lengths = [needed[each] for each in (*duties[earlier], later)]
        return max(lengths) <= stretch * min(lengths)

    usual = genome.usual_trips(rows)
    for place in np.argsort(rows[:, DEPARTURE], kind="stable").tolist():
        row = rows[place]
        first = round(row[FROM])
        last = round(row[TO])
        trip = usual[place]
        wanted_s = row[DEPARTURE] + trip.arrival_s[0]
        ready = sorted(train for train in standing[first] if train[0] <= wanted_s + 0.005)
        fitting = [
            train
            for train in ready[-int(min(tracks[first], len(ready))) :]
            if fits(train[1], place) and wanted_s - train[0] <= 2 * longest_gap_s(scenario)
        ]
        if fitting:
            standing[first].remove(fitting[0])
            duties[place] = [*duties[fitting[0][1]], place]
            rows[duties[place], CARS] = rows[max(duties[place], key=needed.__getitem__), CARS]
        elif first not in depots:
            unmet.append(place)
        if last not in depots:
            standing[last].append((row[DEPARTURE] + trip.departure_s[-1] + turning_s(scenario)[last], place))
    for place in unmet:
        _extend(genome, rows[place], FROM, depots)
    for _, place in (train for trains in standing.values() for train in trains):
        _extend(genome, rows[place], TO, depots)
    return rows


def _extend(genome: TripGenome, row: Array, end: int, depots: set[int]) -> None:
    """To the first depot beyond this end, if its line has one."""
    line, first, last = (round(row[column]) for column in (LINE, FROM, TO))
    stations = genome.scenario.network.paths[line].tolist()
    own, other = (stations.index(each) for each in ((first, last) if end == FROM else (last, first)))
    beyond = stations[own + 1 :] if own > other else stations[:own][::-1]
    depot = next((station for station in beyond if station in depots), None)
    if depot is None:
        return
    row[end] = depot
    if end == FROM:
        row[DEPARTURE] -= genome.usual_trip(line, depot, first).departure_s[-1]

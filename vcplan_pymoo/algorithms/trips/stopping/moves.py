"""The small moves: on the times, the stops, the lengths and the ends of a few trips."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.algorithms.trips.stopping.patterns import Skips
from vcplan_pymoo.algorithms.trips.stopping.sketch import Sketch
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.trip_genes import CARS, DEPARTURE, DIRECTION, FROM, IN_SERVICE, LINE, PARTNER, STATIONS, TO

LONGEST_RUN = 16


def shift_trip(sketch: Sketch) -> None:
    sketch.shift([sketch.chosen], sketch.any_shift_s())


def shift_run(sketch: Sketch) -> None:
    """Some trains in a row: all, or those of one route or one pattern. At times each moves less than the last."""
    row = sketch.before[sketch.chosen]
    among = sketch.same_way(row) if sketch.happens(0.5) else sketch.alike(row)
    if sketch.happens(0.5):
        among &= sketch.kinds == sketch.kinds[sketch.chosen]
    rows = sketch.in_turn(row, among)[0]
    if not (sketch.genome.scope.is_steady and sketch.happens(0.5)):
        rows = rows[: 1 + sketch.few(LONGEST_RUN)]
    shares = np.linspace(1, 0, len(rows) + 1)[:-1] if sketch.happens(0.25) else 1.0
    sketch.shift(rows, np.round(sketch.any_shift_s() * shares))


def even_out(sketch: Sketch) -> None:
    row = sketch.before[sketch.chosen]
    rows, later_s = sketch.in_turn(row, sketch.same_way(row) if sketch.happens(0.5) else sketch.alike(row))
    count = min(2 + sketch.few(LONGEST_RUN), len(rows))
    if count > 2:
        sketch.shift(rows[:count], np.linspace(0, later_s[count - 1], count).round() - later_s[:count].round())


def change_stops(sketch: Sketch) -> None:
    """One trip takes another pattern, or stops everywhere."""
    chosen = sketch.chosen
    skips = sketch.any_pattern(sketch.before[chosen])
    skips = () if skips == sketch.patterns[chosen] or (sketch.patterns[chosen] and sketch.happens(0.4)) else skips
    sketch.restop(chosen, skips, any_anchor(sketch))
    if sketch.happens(0.4):
        shift_trip(sketch)


def swap_stops(sketch: Sketch) -> None:
    """Two trips near each other take each other's pattern."""
    row = sketch.before[sketch.chosen]
    own = sketch.patterns[sketch.chosen]
    other = sketch.near(row, sketch.same_way(row) & (sketch.kinds != sketch.kinds[sketch.chosen]))
    if other is not None and abs(sketch.before[other, DEPARTURE] - row[DEPARTURE]) < sketch.room_s:
        anchor = any_anchor(sketch)
        sketch.restop(sketch.chosen, sketch.patterns[other], anchor)
        sketch.restop(other, own, anchor)


def redesign(sketch: Sketch) -> None:
    """All the trips of one pattern take a changed one, or at times only those of one direction."""
    used = sorted(set(sketch.patterns) - {()})
    if not used:
        return
    skips = used[sketch.random.integers(len(used))]
    rows = np.flatnonzero([own == skips for own in sketch.patterns])
    if sketch.happens(0.15):
        rows = rows[sketch.same_way(sketch.before[sketch.random.choice(rows)])[rows]]
    trips = list(dict.fromkeys(sketch.genome.usual_trips(sketch.before[rows])))
    _restop_all(sketch, rows, sketch.designer.changed(skips, trips, sketch.in_use), any_anchor(sketch))


def trade_stations(sketch: Sketch) -> None:
    """Between two patterns, on all their trips."""
    used = sorted(set(sketch.patterns) - {()})
    if len(used) < 2:
        return
    both = [used[place] for place in sketch.random.permutation(len(used))[:2]]
    anchor = any_anchor(sketch)
    for old, new in zip(both, sketch.designer.traded(*both), strict=True):
        _restop_all(sketch, np.flatnonzero([own == old for own in sketch.patterns]), new, anchor)


def _restop_all(sketch: Sketch, rows: Array, skips: Skips, anchor: float) -> None:
    for row in rows.tolist():
        # It is the same place on the line, whichever way a trip goes.
        sketch.restop(row, skips, 1 - anchor if sketch.before[row, DIRECTION] else anchor)


def change_length(sketch: Sketch) -> None:
    """With a trip that brings the same cars back."""
    row = sketch.before[sketch.chosen]
    lengths = sketch.genome.formations.codes
    place = int(sketch.genome.formations.index_of(row[[CARS]])[0]) + (1 if sketch.happens(0.5) else -1)
    cars = lengths[min(max(place, 0), len(lengths) - 1)]
    sketch.rows[_with_its_return(sketch), CARS] = cars


def drop_trips(sketch: Sketch) -> None:
    sketch.rows[_with_its_return(sketch), CARS] = 0


def add_trips(sketch: Sketch) -> None:
    """A round trip, in the gap behind the chosen one."""
    row = sketch.before[sketch.chosen].copy()
    later_s = sketch.in_turn(row, sketch.same_way(row))[1]
    row[DEPARTURE] += round(sketch.random.uniform(0.2, 0.9) * (later_s[1] if len(later_s) > 1 else sketch.gap_s))
    row[[IN_SERVICE, PARTNER]] = 1, 0
    if sketch.happens(0.5):
        lengths = sketch.genome.formations.codes
        row[CARS] = lengths[sketch.few(len(lengths)) - 1]
    if sketch.happens(0.6):
        skips = sketch.any_pattern(row)
        row[STATIONS] = -1.0 * np.isin(np.arange(len(row[STATIONS])), skips)
    sketch.added.append(row)
    if (back := sketch.returning(row)) is not None:
        back[DEPARTURE] += abs(sketch.any_shift_s()) * sketch.happens(0.5)
        sketch.added.append(back)


def change_end(sketch: Sketch) -> None:
    """A trip ends at another turn-back, and the one that brings its train back begins there."""
    network = sketch.genome.scenario.network
    both = _with_its_return(sketch)
    if len(both) < 2 or network.is_loop[round(sketch.before[sketch.chosen, LINE])]:
        return
    out, back = sketch.before[both]
    way = network.paths[round(out[LINE])][:: 1 - 2 * sketch.trip(out).direction(network)]
    may_end = network.may_end[way] & network.serves(way) & network.serves(way[::-1])[::-1]
    ends = way[may_end & (np.arange(len(way)) > np.flatnonzero(way == out[FROM])[0])]
    if not len(ends):
        return
    sketch.rows[both, [TO, FROM]] = sketch.random.choice(ends)
    for row in both:
        # It keeps its pattern only if that still fits, which ``restop`` finds out.
        sketch.rows[row, STATIONS] = 0.0
        sketch.restop(row, sketch.patterns[row], 0.0)
    sketch.rows[both[1], DEPARTURE] += round(sketch.trip(back).end_s - sketch.trip(sketch.rows[both[1]]).end_s)
    if sketch.happens(0.5) and (soonest := sketch.returning(sketch.rows[both[0]])) is not None:
        sketch.rows[both[1], DEPARTURE] = soonest[DEPARTURE]


def join_or_part(sketch: Sketch) -> None:
    """A trip leaves its convoy, or runs with the next train for as long as their stops allow."""
    chosen = sketch.chosen
    row = sketch.before[chosen]
    if row[PARTNER]:
        sketch.rows[(sketch.rows[:, PARTNER] == chosen + 1), PARTNER] = 0
        sketch.rows[chosen, PARTNER] = 0
        sketch.shift([chosen], sketch.any_shift_s())
        return
    is_free = (sketch.before[:, PARTNER] == 0) & (np.arange(len(sketch.before)) != chosen)
    other = sketch.near(row, sketch.same_way(row) & is_free & (sketch.before[:, IN_SERVICE] >= 0.5))
    if other is not None and row[IN_SERVICE] >= 0.5:
        sketch.rows[[chosen, other], PARTNER] = other + 1, chosen + 1


def switch_service(sketch: Sketch) -> None:
    row = sketch.rows[sketch.chosen]
    if not (row[PARTNER] or sketch.patterns[sketch.chosen]):
        row[IN_SERVICE] = 1 - row[IN_SERVICE]


def any_anchor(sketch: Sketch) -> float:
    """Where along its way a trip keeps its time: often at one end."""
    return float(np.clip(sketch.random.uniform(-0.25, 1.25), 0, 1))


def _with_its_return(sketch: Sketch) -> list[int]:
    row = sketch.before[sketch.chosen]
    back = sketch.returning(row)
    other = None if back is None else sketch.near(back, sketch.alike(back) & (sketch.before[:, CARS] == row[CARS]))
    return [sketch.chosen] if other is None else [sketch.chosen, other]

"""The large moves, which bring expresses into a timetable. Few pay at once, so small moves follow each."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.algorithms.trips.stopping.moves import any_anchor
from vcplan_pymoo.algorithms.trips.stopping.patterns import Skips, set_pattern
from vcplan_pymoo.algorithms.trips.stopping.sketch import Sketch
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.problems.trip_genes import CARS, DEPARTURE, IN_SERVICE, LINE, PARTNER

LONGEST_BAND = 80
# Trains take patterns in these orders, where 0 stops everywhere.
TURNS = ((1,), (1, 0), (1, 0), (1, 0), (1, 0, 0), (1, 2), (1, 2), (1, 2), (1, 2), (1, 2, 0), (1, 1, 0))


def speed_up_a_band(sketch: Sketch) -> None:
    """Some trains in a row take patterns in turn, such as every other one. At times so do those that come back."""
    row = sketch.before[sketch.chosen]
    turns = _patterns_in_turn(sketch, row)
    count = len(sketch.before) if sketch.genome.scope.is_steady else 2 * len(turns) + sketch.few(LONGEST_BAND)
    anchor = any_anchor(sketch)
    is_by_route = sketch.happens(0.6)
    back = sketch.returning(row) if sketch.room_s == np.inf and sketch.happens(0.5) else None
    for own, share in ((row, anchor), (back, 1 - anchor)):
        if own is not None:
            among = sketch.alike(own) if is_by_route else sketch.same_way(own) & (sketch.before[:, IN_SERVICE] >= 0.5)
            for place, chosen in enumerate(sketch.in_turn(own, among)[0][:count].tolist()):
                sketch.restop(chosen, turns[place % len(turns)], share)


def split_trains(sketch: Sketch) -> None:
    """Some trains in a row, and as many that come back, each become two: an express and a local."""
    scenario = sketch.genome.scenario
    row = sketch.before[sketch.chosen]
    skips = sketch.any_pattern(row)
    lengths = sketch.genome.formations.codes
    cars = lengths[sketch.few(len(lengths)) - 1]
    rest = int(row[CARS]) - cars if int(row[CARS]) - cars in lengths and sketch.happens(0.7) else row[CARS]
    as_convoy = scenario._has_convoys and sketch.happens(0.6)
    later_s = round(sketch.gap_s * sketch.random.uniform(-0.5, 1))
    ways = [own for own in (row, sketch.returning(row)) if own is not None]
    is_like = (sketch.before[:, CARS] == row[CARS]) & (sketch.before[:, PARTNER] == 0)
    streams = [sketch.in_turn(own, sketch.alike(own) & is_like)[0] for own in ways]
    count = min(sketch.few(LONGEST_BAND), *map(len, streams))
    every = sketch.few(3)
    for chosen in np.concatenate([stream[:count:every] for stream in streams]).tolist():
        express = sketch.before[[chosen]]
        set_pattern(express, [0], skips)
        express[0, [CARS, PARTNER]] = cars, (chosen + 1) * as_convoy
        express[0, DEPARTURE] += 0 if as_convoy else later_s
        sketch.added.append(express[0])
        sketch.rows[chosen, [CARS, PARTNER]] = rest, (len(sketch.rows) + len(sketch.added)) * as_convoy


def rebuild_cycle(sketch: Sketch) -> None:
    """One line's trains from end to end are laid out anew, as groups that repeat within the period."""
    scenario = sketch.genome.scenario
    random = sketch.random
    repeat_s = sketch.repeat_s
    row = sketch.before[sketch.chosen].copy()
    row[[IN_SERVICE, PARTNER]] = 1, 0
    back = sketch.returning(row)
    is_replaced = sketch.alike(row) | (False if back is None else sketch.alike(back))
    if back is not None and sketch.happens(0.5):
        is_replaced |= sketch.before[:, LINE] == row[LINE]
    turns = _patterns_in_turn(sketch, row)
    trains = is_replaced.sum() / (1 if back is None else 2)
    fewest = int(np.ceil(scenario.limits.min_full_per_hour * repeat_s / SECONDS_PER_HOUR / max(len(turns) - 1, 1)))
    # Trains of unlike speeds take more room, so a full line has none for an express until it runs far fewer.
    share = random.uniform(0.3, 0.8) if sketch.happens(0.2) else random.uniform(0.8, 1.3)
    groups = max(round(trains * share / len(turns)), fewest)
    formations = sketch.genome.formations
    lengths = formations.makeup_of(sketch.before[is_replaced, CARS]) @ scenario.network.stock.cars
    cars_each = lengths.mean() * trains / (groups * len(turns))
    cars = [formations.codes[np.abs(formations.cars - cars_each * random.lognormal(0.1, 0.2)).argmin()] for _ in turns]
    places = (np.arange(len(turns)) + random.normal(0, 0.25 * random.random(), len(turns))) / len(turns)
    anchor = random.random()
    sketch.rows[is_replaced, CARS] = 0
    for own in (row, back):
        if own is not None:
            usual = own[None].repeat(len(turns), axis=0)
            usual[:, CARS] = cars
            _lay_out(sketch, usual, turns if own is row or sketch.happens(0.85) else [()] * len(turns), anchor)
            anchor = 1 - anchor
            for group in range(groups):
                copies = usual.copy()
                copies[:, DEPARTURE] += ((group + places) * repeat_s / groups).round(3)
                sketch.added += list(copies)
            places = -places


def _lay_out(sketch: Sketch, rows: Array, turns: list[Skips], anchor: float) -> None:
    """Give each row its pattern, and the departure with which all are level at that share of the way."""
    set_pattern(rows, list(range(len(rows))), ())
    usual_s = sketch.trip(rows[0]).end_s
    for place, skips in enumerate(turns):
        set_pattern(rows, [place], skips)
        rows[place, DEPARTURE] += round(anchor * (usual_s - sketch.trip(rows[place]).end_s))


def _patterns_in_turn(sketch: Sketch, row: Array) -> list[Skips]:
    """One pattern for all; an express among one or two locals; or two patterns in turn, with or without a local."""
    if sketch.genome.scope.is_steady and sketch.happens(0.5):
        sketch.in_use.clear()
    turns = TURNS[sketch.random.integers(len(TURNS))]
    patterns = sketch.designer.skip_stop(sketch.trip(row), sketch.in_use) if 2 in turns and sketch.happens(0.7) else []
    sketch.in_use.update(patterns)
    patterns = [(), *(patterns or (sketch.any_pattern(row) for _ in range(max(turns))))]
    return [patterns[turn] for turn in turns]

"""Run and dwell times that add up to what the line's trains take from end to end."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.model.line import prefix_sums
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.gtfs.runs import regular
from vcplan_pymoo.readers.gtfs.track import Passage
from vcplan_pymoo.readers.line.draft import DWELL_S, LineDraft

# A longer stand than this is a layover or a timing point, not a dwell.
LONGEST_DWELL_S = 180
# A shorter run than this comes of rounding to whole minutes.
SHORTEST_RUN_S = 10


class Direction(NamedTuple):
    """The typical trains of one direction, a row each. ``order`` turns the line's order into theirs, and back."""

    order: slice
    arrivals: Array
    departures: Array
    total_s: float


def time_line(draft: LineDraft, passages: Sequence[Passage]) -> None:
    """The regular trains with most stops time the line. Others add the stations and sections that those leave out."""
    size = len(draft.stations)
    patterns = list(_timed_patterns(passages, size))
    if not patterns:
        return
    dwells = [_dwells(ways) for _, ways in patterns]
    has_dwells = bool((dwells[0][0] > 0).any())
    for number, ((places, _), (dwell_s, _)) in enumerate(zip(patterns, dwells, strict=True) if has_dwells else []):
        for station, own_s in list(zip(places % size, dwell_s, strict=True))[slice(1, -1) if number else slice(None)]:
            draft.dwell_s[station] = np.nan_to_num(draft.dwell_s[station], nan=own_s)
    places, ways = patterns[0]
    most = max(_total_s(ways) // (2 * (len(places) - 1)), 1)
    if has_dwells:
        usual = min(float(np.median(draft.dwell_s[draft.dwell_s > 0])), most)
        reason = f"the feed has a layover or no time there, so trains stand for {usual:g} s, as elsewhere on the line"
    else:
        usual = min(DWELL_S, most)
        reason = f"the feed shows none, so trains stand for {usual:g} s"
    draft.assume("dwell_s", np.isnan(draft.dwell_s), usual, reason)

    # By section: how far each time is to be trusted, the time, and the doubts about it.
    found = defaultdict(list)
    for number, (own, (_, held)) in enumerate(zip(patterns, dwells, strict=True)):
        for sections, run_s, is_shared, is_held in _from_stop_to_stop(draft, *own, held, has_dwells):
            for section in sections:
                own_s = run_s * (draft.km_to_next[section] / draft.km_to_next[sections].sum())
                found[section].append(((len(sections), number > 0), own_s, is_shared or len(sections) > 1, is_held))
    doubts = np.zeros((2, len(draft.km_to_next)), bool)
    for section, times in found.items():
        best = sorted(each for each in times if each[0] == min(times)[0])
        _, run_s, *doubts[:, section] = best[(len(best) - 1) // 2]
        draft.run_s_to_next[section] = max(round(run_s), 1)
    reasons = {
        "the feed does not time them one by one, so they share the time between timed stops by length": doubts[0],
        f"they include what trains stand beyond a dwell, where that is over {LONGEST_DWELL_S} s": doubts[1],
        "each is the feed's time less the assumed dwell": ~doubts[0] & (not has_dwells),
    }
    for reason, where in reasons.items():
        draft.assume("run_s_to_next", where, draft.run_s_to_next, reason)


def _timed_patterns(passages: Sequence[Passage], size: int) -> Iterator[tuple[Array, list[Direction]]]:
    """The places of each pattern's stops, and its typical trains: the middle half by their time from end to end."""
    by_stops = defaultdict(list)
    for each in passages:
        by_stops[tuple(sorted(each.places - each.places.min() // size * size)), each.goes_further].append(each)
    stops_of = {id(each.run): stops for stops, own in by_stops.items() for each in own}
    usual = regular([each.run for each in passages], lambda run: [stops_of[id(run)]])
    for stops in sorted(by_stops, key=lambda own: (own not in usual, -len(own[0]), -len(by_stops[own]))):
        ways = []
        for is_inbound, order in enumerate((slice(None), slice(None, None, -1))):
            calls = [each.run.calls for each in by_stops[stops] if each.is_inbound == is_inbound]
            arrivals, departures = (np.array([own[name] for own in calls]) for name in ("arrival", "departure"))
            totals = arrivals[:, -1] - departures[:, 0] if calls else np.zeros(0)
            if len(timed := totals[totals > 0]):
                low, high = np.quantile(timed, 0.25, method="higher"), np.quantile(timed, 0.75, method="lower")
                typical = (totals >= min(low, high)) & (totals <= max(low, high))
                ways.append(Direction(order, arrivals[typical], departures[typical], float(np.median(timed))))
        if ways:
            yield np.array(stops[0]), ways


def _total_s(ways: list[Direction]) -> float:
    return sum(way.total_s for way in ways) / len(ways)


def _from_stop_to_stop(
    draft: LineDraft, places: Array, ways: list[Direction], held: Array, has_dwells: bool
) -> Iterator[tuple[Array, float, bool, bool]]:
    """The sections and the time of each run, whether no train times it by itself, and whether trains are held there."""
    size = len(draft.stations)
    sections = [np.arange(first, last) % size for first, last in pairwise(places)]
    # A feed without dwells gives departures, so the time to each station, the last too, holds a dwell.
    halves = draft.dwell_s[places % size] / 2
    if has_dwells:
        halves[[0, -1]] = 0
    standing_s = halves[:-1] + halves[1:]
    km = np.array([draft.km_to_next[own].sum() for own in sections])
    runs, guessed = zip(*(_runs(way, standing_s, km) for way in ways), strict=True)
    run_s = np.mean(runs, axis=0)
    # Rounding the running total keeps the sum.
    run_s = np.diff(prefix_sums(run_s * (_total_s(ways) - standing_s.sum()) / run_s.sum()).round())
    return zip(sections, run_s, np.all(guessed, axis=0), held[:-1] | held[1:], strict=True)


def _dwells(ways: list[Direction]) -> tuple[Array, Array]:
    """Each station's dwell, NaN where the feed shows none; and the inner stations at which trains are held longer."""
    stands = [pd.DataFrame((way.departures - way.arrivals)[:, way.order]) for way in ways]
    means = pd.DataFrame([stand[(stand >= 0) & (stand <= LONGEST_DWELL_S)].mean() for stand in stands])
    dwell_s = np.array(means.mean().round())
    held = np.any([stand.median() > LONGEST_DWELL_S for stand in stands], axis=0)
    # The stand at a terminus is a layover, unless it is short and the same on arriving as on leaving.
    inner = dwell_s[1:-1][~np.isnan(dwell_s[1:-1])]
    for end in (0, len(dwell_s) - 1):
        is_dwell = means[end].count() == 2 and means[end].nunique() == 1
        if not (is_dwell and 0 < dwell_s[end] <= (2 * inner.max() if len(inner) else LONGEST_DWELL_S)):
            dwell_s[end] = np.nan
        held[end] = False
    return dwell_s, held


def _runs(way: Direction, standing_s: Array, km: Array) -> tuple[Array, Array]:
    """Each section's mean run time, and whether no train times it by itself."""
    stood, position = prefix_sums(standing_s[way.order]), prefix_sums(km[way.order])
    clocks = (way.arrivals + way.departures) / 2
    clocks[:, 0], clocks[:, -1] = way.departures[:, 0], way.arrivals[:, -1]
    # With the dwells taken out, a clock shows running time only, which can be shared out by length.
    clocks, counts = np.unique(clocks - clocks[:, :1] - stood, axis=0, return_counts=True)
    run_s, guessed = np.zeros(len(km)), np.ones(len(km), bool)
    for clock, count in zip(clocks, counts, strict=True):
        latest = np.fmax.accumulate(np.r_[0, clock[:-1]])
        timed = np.minimum(clock - latest, clock[-1] - clock) >= SHORTEST_RUN_S
        timed[[0, -1]] = True
        run_s += count * np.diff(np.interp(position, position[timed], clock[timed]))
        guessed &= ~(timed[:-1] & timed[1:])
    return np.maximum(run_s / counts.sum(), 1e-3)[way.order], guessed[way.order]

"""Run and dwell times that add up to what the line's trains take from end to end."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.model.line import prefix_sums
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.patterns import Pattern, daytime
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


def time_line(draft: LineDraft, feed: Feed, main: Pattern, trains: pd.DataFrame) -> None:
    ways = _directions(feed, main, daytime(trains[trains["pattern"].isin([main, main[::-1]])]))
    if not ways:
        return
    total_s, sections = sum(way.total_s for way in ways) / len(ways), len(main) - 1
    dwell_s, held = _dwells(ways)
    has_dwells, most = (dwell_s > 0).any(), max(total_s // (2 * sections), 1)
    if has_dwells:
        draft.dwell_s = dwell_s
        usual = min(float(np.median(dwell_s[dwell_s > 0])), most)
        reason = f"the feed has a layover or no time there, so trains stand for {usual:g} s, as elsewhere on the line"
    else:
        usual = min(DWELL_S, most)
        reason = f"the feed shows none, so trains stand for {usual:g} s"
    draft.assume("dwell_s", np.isnan(draft.dwell_s), usual, reason)

    # A feed without dwells gives departures, so the time to each station, the last too, holds a dwell.
    halves = draft.dwell_s / 2
    if has_dwells:
        halves[[0, -1]] = 0
    standing_s = halves[:-1] + halves[1:]
    runs, guessed = zip(*(_runs(way, standing_s, draft.km_to_next) for way in ways), strict=True)
    run_s, shared = np.mean(runs, axis=0), np.all(guessed, axis=0)
    # Rounding the running total keeps the sum.
    run_s = np.maximum(np.diff(prefix_sums(run_s * (total_s - standing_s.sum()) / run_s.sum()).round()), 1)
    draft.run_s_to_next = run_s.copy()
    reasons = {
        "the feed does not time them one by one, so they share the time between timed stops by length": shared,
        f"they include what trains stand beyond a dwell, where that is over {LONGEST_DWELL_S} s": held[:-1] | held[1:],
        "each is the feed's time less the assumed dwell": ~shared & (not has_dwells),
    }
    for reason, where in reasons.items():
        draft.assume("run_s_to_next", where, run_s, reason)


def _directions(feed: Feed, main: Pattern, trains: pd.DataFrame) -> list[Direction]:
    """Typical trains are the middle half by their time from end to end."""
    calls = feed.calls[feed.calls["trip_id"].isin(trains["trip_id"])]
    calls = calls.assign(call=calls.groupby("trip_id").cumcount())
    times = calls[calls["call"] < len(main)].pivot(index="trip_id", columns="call", values=["arrival", "departure"])
    ways = []
    for order in (slice(None), slice(None, None, -1)):
        trips = trains["trip_id"][trains["pattern"].isin([main[order]])]
        arrivals, departures = (times[column].loc[trips].to_numpy(float) for column in ("arrival", "departure"))
        totals = arrivals[:, -1] - departures[:, 0]
        if len(timed := totals[totals > 0]):
            low, high = np.quantile(timed, 0.25, method="higher"), np.quantile(timed, 0.75, method="lower")
            typical = (totals >= min(low, high)) & (totals <= max(low, high))
            ways.append(Direction(order, arrivals[typical], departures[typical], float(np.median(timed))))
    return ways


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

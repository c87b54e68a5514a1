"""One route of a feed as a line."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import MOST_STATIONS, prefix_sums
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.geometry import great_circle_km
from vcplan_pymoo.readers.gtfs.distances import shape_km, stated_km
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.route import Pattern, main_pattern, route_warnings, trip_patterns
from vcplan_pymoo.readers.line.draft import DWELL_S, LineDraft
from vcplan_pymoo.tables.names import listed

# A longer stand than this is a layover or a timing point, not a dwell.
LONGEST_DWELL_S = 180


def read_route(feed: Feed, route_id: str) -> tuple[LineDraft, Pattern]:
    """The route's line, and the feed's id of each of its stations."""
    calls = feed.calls[feed.calls["route_id"] == route_id]
    patterns = trip_patterns(calls)
    main = main_pattern(feed, route_id, patterns)
    if len(main) > MOST_STATIONS:
        raise InputError(f"{feed.path}: route {route_id!r} has {len(main)} stops, past the limit of {MOST_STATIONS}.")
    stops = feed.stops.loc[list(main)]
    points = stops[["lat", "lon"]].to_numpy(float)
    if (unplaced := ~(np.abs(points) <= [90, 180]).all(axis=1)).any():
        raise InputError(
            f"{feed.path}: stops.txt has no valid stop_lat and stop_lon for "
            f"{listed(stops['stop_name'][unplaced])}. Add them."
        )
    place = {station: index for index, station in enumerate(main)}
    calls = calls.assign(
        at=calls["station"].map(place),
        to=calls["next_station"].map(place),
        runs=calls["trip_id"].map(feed.trips["runs"]),
    )
    hops = calls[(calls["at"] - calls["to"]).abs() == 1]
    hops = hops.assign(section=np.minimum(hops["at"], hops["to"]))
    ends = {station for pattern in set(patterns) for station in (pattern[0], pattern[-1])}
    namesakes = Counter(stops["stop_name"].str.casefold())
    platforms = feed.stops[feed.stops["station"].isin(main)]

    def unknown(count: int = len(main)) -> Array:
        return np.full(count, np.nan)

    draft = LineDraft(
        [
            name if namesakes[name.casefold()] == 1 else f"{name} ({stop_id})"
            for stop_id, name in stops["stop_name"].items()
        ],
        unknown(len(main) - 1),
        unknown(len(main) - 1),
        unknown(),
        np.array([station in ends for station in main]),
        unknown(),
        unknown(),
        points,
        {
            code: place[station]
            for codes in (platforms.index, platforms["stop_code"])
            for code, station in zip(codes, platforms["station"], strict=True)
            if code
        },
        notes=route_warnings(feed, route_id, main, patterns),
    )
    on_main = patterns.map(lambda pattern: pattern not in (main, main[::-1])).sort_values(kind="stable").index
    _measure(draft, feed, hops, on_main, points)
    _time(draft, calls, hops)
    draft.notes += feed.notes
    return draft, main


def _medians(values: pd.Series, groups: pd.Series, runs: pd.Series, count: int) -> Array:
    """The median of each group, with a value counted once for each train that it stands for."""
    frame = pd.DataFrame({"value": values, "group": groups, "runs": runs}).dropna()
    medians = np.full(count, np.nan)
    for group, rows in frame.groupby("group"):
        medians[int(group)] = np.median(np.repeat(rows["value"].to_numpy(), rows["runs"].clip(upper=2000).astype(int)))
    return medians


def _measure(draft: LineDraft, feed: Feed, hops: pd.DataFrame, trip_ids: pd.Index, points: Array) -> None:
    straight_km = great_circle_km(points[:-1], points[1:])
    stated = _medians(hops["next_distance"] - hops["distance"], hops["section"], hops["runs"], len(straight_km))
    km = stated_km(stated, straight_km, draft.notes)
    if np.isnan(km).any():
        km = np.where(np.isnan(km), shape_km(feed, trip_ids, points, straight_km), km)
    draft.km_to_next = km.round(4)
    draft.assume("km_to_next", np.isnan(km), straight_km.round(4), "the straight line, as the feed has no track there")
    for section in np.flatnonzero(draft.km_to_next <= 0):
        raise InputError(
            f"{feed.path}: {listed(draft.stations[section : section + 2])} lie on one spot. Correct stops.txt."
        )


def _time(draft: LineDraft, calls: pd.DataFrame, hops: pd.DataFrame) -> None:
    sections = len(draft.km_to_next)
    run_s = _medians(hops["next_arrival"] - hops["departure"], hops["section"], hops["runs"], sections)
    draft.run_s_to_next = np.where(run_s > 0, run_s, np.nan)
    # Stops without times, and whole-minute times that round to nothing, share the time between timed stops.
    timed = calls.dropna(subset=["arrival", "at"])
    after = timed.groupby("trip_id", sort=False)[["arrival", "at"]].shift(-1).dropna()
    position = prefix_sums(draft.km_to_next)
    start, end = timed.loc[after.index, "at"].astype(int), after["at"].astype(int)
    pace = (after["arrival"] - timed.loc[after.index, "departure"]) / np.abs(position[end] - position[start])
    spread = np.full(sections, np.nan)
    for section in np.flatnonzero(np.isnan(draft.run_s_to_next)):
        spanning = pace[(np.minimum(start, end) <= section) & (np.maximum(start, end) > section) & (pace > 0)]
        spread[section] = spanning.median() * draft.km_to_next[section]
    draft.assume(
        "run_s_to_next",
        ~np.isnan(spread),
        np.maximum(spread.round(), 1),
        "spread by length between timed stops",
    )

    dwell_s = _dwells(calls, sections + 1)
    if (dwell_s > 0).any():
        draft.dwell_s = dwell_s
        usual = np.median(dwell_s[dwell_s > 0])
        draft.assume(
            "dwell_s",
            np.isnan(dwell_s),
            usual,
            f"the line's median of {usual:g} s, as the feed has only layovers there",
        )
    else:
        shorter = np.maximum(draft.run_s_to_next - DWELL_S, draft.run_s_to_next / 2)
        draft.assume(
            "run_s_to_next",
            ~np.isnan(shorter),
            shorter,
            "the feed's time less the assumed dwell, which the feed does not set apart",
        )


def _dwells(calls: pd.DataFrame, count: int) -> Array:
    """Median dwells. A trip's first and last calls hold its layovers, and count only where they plainly do not."""
    stand = calls["departure"] - calls["arrival"]
    stand = stand.where(stand.between(0, LONGEST_DWELL_S))
    first, last = ~calls["trip_id"].duplicated(), calls["next_station"].isna()
    passing, starting, ending = (
        _medians(stand.where(kind), calls["at"], calls["runs"], count) for kind in (~first & ~last, first, last)
    )
    longest = 2 * np.nanmax(passing) if np.isfinite(passing).any() else LONGEST_DWELL_S
    return np.where(
        np.isnan(passing) & (starting == ending) & (starting > 0) & (starting <= longest), starting, passing
    )

"""Section lengths from a feed: its own distances, else its shapes, else straight lines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.geometry import great_circle_km, project, round_trip_km
from vcplan_pymoo.readers.gtfs.courses import FARTHEST_FROM_SHAPE_KM, LONGEST_DETOUR
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.track import Passage
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.tables.names import listed

KM_PER_UNIT = {"km": 1.0, "metres": 0.001, "miles": 1.609344, "feet": 0.0003048}
# Track is a little longer than the straight line. The range is narrower than a mile is to a km.
DETOUR = 0.95, LONGEST_DETOUR
SHAPES_TRIED = 12
# A run from stop to stop: its first section, and how many it has.
Hop = tuple[int, int]


def measure(draft: LineDraft, feed: Feed, passages: Sequence[Passage], points: Array) -> str:
    """Fill in the draft's lengths, and say where they came from.

    Each direction measures a section by its shortest run from stop to stop over it. The section has their mean, so
    that a train covers the right distance out and back where the two take different streets.
    """
    size, count = len(points), len(draft.km_to_next)
    spacing_km = round_trip_km(points)[:count]
    for at in np.flatnonzero(spacing_km.round(4) <= 0):
        raise InputError(f"{feed.path}: {listed(draft.path[at : at + 2])} lie on one spot. Correct stops.txt.")
    stated, shortest = _hops(passages, size)
    hops = sorted(set(shortest.values()))
    ends = np.array([(first, (first + length) % size) for first, length in hops]).T
    straight_km = great_circle_km(*points[ends])
    km, source = _stated_km(feed, np.array([np.median(stated[hop] or np.nan) for hop in hops]), straight_km)
    sources = [source] * int(np.isfinite(km).sum())
    if np.isnan(km).any():
        shapes = [
            each.run.train.shape_id for each in sorted(passages, key=lambda each: (-len(each.places), each.run.trips))
        ]
        km = np.where(np.isnan(km), _shape_km(feed, shapes, points, ends, straight_km), km)
    sources += ["the feed's shapes"] * (np.isfinite(km).sum() - len(sources)) + ["straight lines"] * np.isnan(km).sum()
    by_way, is_traced = np.full((2, count), np.nan), np.ones(count, bool)
    for (is_inbound, section), (first, length) in shortest.items():
        hop = hops.index((first, length))
        share = spacing_km[section] / spacing_km.take(range(first, first + length), mode="wrap").sum()
        by_way[int(is_inbound), section] = share * np.nan_to_num(km[hop], nan=straight_km[hop])
        is_traced[section] &= np.isfinite(km[hop])
    is_run = ~np.isnan(by_way).all(axis=0)
    draft.km_to_next = np.nanmean(np.where(is_run, by_way, spacing_km), axis=0).round(4)
    reason = "the feed does not trace the track there, so each is the straight line between its stations"
    draft.assume("km_to_next", ~(is_traced & is_run), draft.km_to_next, reason)
    return f"Lengths come from {', and from '.join(dict.fromkeys(sources))}."


def _hops(passages: Sequence[Passage], size: int) -> tuple[dict[Hop, list[float]], dict[tuple[bool, int], Hop]]:
    """The distances that the feed states for each; and by direction and section, the shortest over it."""
    stated: dict[Hop, list[float]] = defaultdict(list)
    shortest: dict[tuple[bool, int], Hop] = {}
    for each in passages:
        for ends, step in zip(pairwise(each.places.tolist()), np.diff(each.run.calls["distance"]), strict=True):
            hop = min(ends) % size, abs(ends[1] - ends[0])
            stated[hop] += [step] * int(step > 0)
            for section in range(min(ends), max(ends)):
                known = shortest.setdefault((each.is_inbound, section % size), hop)
                shortest[each.is_inbound, section % size] = hop if hop[1] < known[1] else known
    return stated, shortest


def _stated_km(feed: Feed, stated: Array, straight_km: Array) -> tuple[Array, str]:
    """``shape_dist_traveled`` in km. GTFS leaves its unit open, so the coordinates decide."""
    if np.isnan(stated).all():
        return stated, ""
    detour = np.nanmedian(stated / np.maximum(straight_km, 1e-6))
    for unit, km in KM_PER_UNIT.items():
        if DETOUR[0] <= detour * km <= DETOUR[1]:
            return stated * km, f"shape_dist_traveled, which the coordinates show to be in {unit}"
    feed.notes.append("shape_dist_traveled fits the coordinates in no known unit, and was not used.")
    return stated * np.nan, ""


def _shape_km(feed: Feed, shape_ids: list[str], points: Array, ends: Array, straight_km: Array) -> Array:
    """Each run along the first of the shapes that passes both its ``ends``; NaN where none does."""
    lengths = np.full(len(straight_km), np.nan)
    for shape in map(feed.shape, list(dict.fromkeys(filter(None, shape_ids)))[:SHAPES_TRIED]):
        if len(shape) < 2:
            continue
        along, away = project(points, shape)
        steps = np.abs(along[ends[1]] - along[ends[0]])
        if great_circle_km(shape[0], shape[-1]) < FARTHEST_FROM_SHAPE_KM:
            steps = np.minimum(steps, great_circle_km(shape[:-1], shape[1:]).sum() - steps)
        near = away[ends].max(axis=0) < FARTHEST_FROM_SHAPE_KM
        fits = np.isnan(lengths) & near & (steps > 0.8 * straight_km) & (steps < 3 * straight_km)
        lengths[fits] = steps[fits]
    return lengths

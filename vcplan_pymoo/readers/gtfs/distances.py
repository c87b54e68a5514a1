"""Section lengths from a feed: its own distances, else its shapes, else straight lines."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.geometry import great_circle_km, project
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.patterns import Pattern
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.tables.names import listed

KM_PER_UNIT = {"km": 1.0, "metres": 0.001, "miles": 1.609344, "feet": 0.0003048}
# Track is a little longer than the straight line. The range is narrower than a mile is to a km.
DETOUR = 0.95, 1.5
FARTHEST_FROM_SHAPE_KM = 0.4
SHAPES_TRIED = 12


def measure(draft: LineDraft, feed: Feed, main: Pattern, trains: pd.DataFrame, points: Array) -> str:
    """Fill in the draft's lengths, and say where they came from."""
    straight_km = great_circle_km(points[:-1], points[1:])
    km, source = _stated_km(feed, main, trains, straight_km)
    sources = [source] * int(np.isfinite(km).sum())
    if np.isnan(km).any():
        whole_first = trains.sort_values("pattern", key=lambda column: ~column.isin([main, main[::-1]]), kind="stable")
        km = np.where(np.isnan(km), _shape_km(feed, whole_first["shape_id"], points, straight_km), km)
    sources += ["the feed's shapes"] * (np.isfinite(km).sum() - len(sources)) + ["straight lines"] * np.isnan(km).sum()
    draft.km_to_next = km.round(4)
    reason = "the feed does not trace the track there, so each is the straight line between its stations"
    draft.assume("km_to_next", np.isnan(km), straight_km.round(4), reason)
    for section in np.flatnonzero(draft.km_to_next <= 0):
        raise InputError(
            f"{feed.path}: {listed(draft.stations[section : section + 2])} lie on one spot. Correct stops.txt."
        )
    return f"Lengths come from {', and from '.join(dict.fromkeys(sources))}."


def _stated_km(feed: Feed, main: Pattern, trains: pd.DataFrame, straight_km: Array) -> tuple[Array, str]:
    """``shape_dist_traveled`` in km. GTFS leaves its unit open, so the coordinates decide."""
    calls = feed.calls[feed.calls["trip_id"].isin(trains["trip_id"])]
    calls = calls.assign(at=calls["station"].map({station: place for place, station in enumerate(main)}))
    steps = calls.groupby("trip_id", sort=False)[["at", "distance"]].diff()
    section = (calls["at"] - (steps["at"] > 0)).where(steps["at"].abs() == 1)
    stated = steps["distance"].groupby(section).median().reindex(range(len(straight_km))).to_numpy()
    known = stated > 0
    if not known.any():
        return np.full(len(stated), np.nan), ""
    detour = np.median(stated[known] / np.maximum(straight_km[known], 1e-6))
    for unit, km in KM_PER_UNIT.items():
        if DETOUR[0] <= detour * km <= DETOUR[1]:
            return np.where(
                known, stated * km, np.nan
            ), f"shape_dist_traveled, which the coordinates show to be in {unit}"
    feed.notes.append("shape_dist_traveled fits the coordinates in no known unit, and was not used.")
    return np.full(len(stated), np.nan), ""


def _shape_km(feed: Feed, shape_ids: pd.Series, points: Array, straight_km: Array) -> Array:
    """Each section along the first of the shapes that passes both its stations; NaN where none does."""
    name, lengths = "shapes.txt", np.full(len(straight_km), np.nan)
    wanted = [shape_id for shape_id in shape_ids.unique() if shape_id][:SHAPES_TRIED]
    if not wanted:
        return lengths
    shapes = feed.table(name, ["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"], needed=False)
    for shape_id in wanted:
        rows = shapes[shapes["shape_id"] == shape_id].drop(columns="shape_id")
        shape = np.column_stack([feed.numbers(name, rows[column]) for column in rows])
        shape = shape[np.isfinite(shape).all(axis=1)]
        if len(shape) < 2:
            continue
        along, away = project(points, shape[np.argsort(shape[:, 2]), :2])
        steps = np.abs(np.diff(along))
        near = np.maximum(away[:-1], away[1:]) < FARTHEST_FROM_SHAPE_KM
        fits = np.isnan(lengths) & near & (steps > 0.8 * straight_km) & (steps < 3 * straight_km)
        lengths[fits] = steps[fits]
    return lengths

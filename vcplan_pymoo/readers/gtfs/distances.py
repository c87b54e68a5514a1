"""Section lengths from a feed: its own distances, else its shapes, else straight lines."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.geometry import project
from vcplan_pymoo.readers.gtfs.feed import Feed

KM_PER_UNIT = {"km": 1.0, "metres": 0.001, "miles": 1.609344, "feet": 0.0003048}
# Track is a little longer than the straight line. The range is narrower than a mile is to a km.
DETOUR = 0.95, 1.5
FARTHEST_FROM_SHAPE_KM = 0.4
SHAPES_TRIED = 12


def stated_km(stated: Array, straight_km: Array, notes: list[str]) -> Array:
    """``shape_dist_traveled`` in km. GTFS leaves its unit open, so the coordinates decide."""
    known = stated > 0
    if not known.any():
        return np.full(len(stated), np.nan)
    detour = np.median(stated[known] / np.maximum(straight_km[known], 1e-6))
    for unit, km in KM_PER_UNIT.items():
        if DETOUR[0] <= detour * km <= DETOUR[1]:
            notes.append(f"Lengths come from shape_dist_traveled, which the coordinates show to be in {unit}.")
            return np.where(known, stated * km, np.nan)
    notes.append("shape_dist_traveled fits the coordinates in no known unit, and was not used.")
    return np.full(len(stated), np.nan)


def shape_km(feed: Feed, trip_ids: pd.Index, points: Array, straight_km: Array) -> Array:
    """Each section along the first of the trips' shapes that passes both its stations; NaN where none does."""
    name, lengths = "shapes.txt", np.full(len(straight_km), np.nan)
    wanted = [shape_id for shape_id in feed.trips.loc[trip_ids, "shape_id"].unique() if shape_id][:SHAPES_TRIED]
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

"""Distances on the ground. Points are rows of (latitude, longitude) in degrees."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.line import prefix_sums
from vcplan_pymoo.model.numerics import Array

EARTH_RADIUS_KM = 6371.0088


def great_circle_km(start: Array, end: Array) -> Array:
    (lat, lon), (other_lat, other_lon) = np.radians(start).T, np.radians(end).T
    half = np.sin((other_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(other_lat) * np.sin((other_lon - lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(half))


def round_trip_km(points: Array) -> Array:
    """From each point to the next, and from the last to the first."""
    return great_circle_km(points, np.roll(points, -1, axis=0))


def project(points: Array, shape: Array) -> tuple[Array, Array]:
    """For each point, the km along the shape to its nearest spot, and the km from that spot."""
    lengths = great_circle_km(shape[:-1], shape[1:])
    km_per_degree = np.radians(EARTH_RADIUS_KM) * np.array([1, np.cos(np.radians(shape[:, 0].mean()))])
    steps, before = np.diff(shape, axis=0) * km_per_degree, prefix_sums(lengths)
    along, away = np.empty((2, len(points)))
    for place, point in enumerate(points):
        offsets = (point - shape[:-1]) * km_per_degree
        share = np.clip((offsets * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-18), 0, 1)
        gaps = np.linalg.norm(offsets - share[:, None] * steps, axis=1)
        nearest = gaps.argmin()
        along[place], away[place] = before[nearest] + share[nearest] * lengths[nearest], gaps[nearest]
    return along, away


def close_pairs(points: Array, km: float) -> list[tuple[float, int, int]]:
    """The distance and the indices of each two points that are so close, the nearest first."""
    from scipy.spatial import KDTree  # SciPy is slow to import.

    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    lat, lon = np.radians(points[known]).T
    in_space = EARTH_RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    one, other = known[KDTree(in_space).query_pairs(km, output_type="ndarray").T]
    return sorted(zip(great_circle_km(points[one], points[other]).tolist(), one.tolist(), other.tolist(), strict=True))

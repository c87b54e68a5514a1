"""Where a schematic puts each station of a network."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import Network

ROUNDS = 400


def station_positions(network: Network) -> Array:
    """Neighbours about one unit apart, and branches running straight and well apart, by stress majorisation.

    It starts from the map where there is one, so that branches keep their order round a junction.
    """
    size, sections = len(network), network.least_sums(np.ones(len(network.ends)))
    has_map = network.coordinates is not None and np.ptp(network.coordinates, axis=0).all()
    if network.coordinates is None or not has_map:
        centred = np.eye(size) - 1 / size
        values, vectors = np.linalg.eigh(-centred @ sections**2 @ centred / 2)
        points = vectors[:, [-1, -2]] * np.sqrt(np.abs(values[[-1, -2]]))
    else:
        latitude, longitude = network.coordinates.T
        points = np.column_stack([longitude * np.cos(np.radians(latitude.mean())), latitude])
        points = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max() * sections.max()
    points = points + np.random.default_rng(0).normal(0, 0.01, points.shape)
    weight = np.divide(1, sections**2, out=np.zeros_like(sections), where=sections > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight)
    for _ in range(ROUNDS):
        pull = weight * sections / np.maximum(np.linalg.norm(points[:, None] - points, axis=2), 1e-9)
        points = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ points
    # The longest extent runs across the page: with north more up than down, or else the first station on the left.
    across = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    across *= -1 if (across[0] if has_map else (points.mean(axis=0) - points[0]) @ across) < 0 else 1
    return points @ np.array([across, [-across[1], across[0]]]).T

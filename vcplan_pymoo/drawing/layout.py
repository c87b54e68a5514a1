"""Where a schematic puts each station of a network."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import Network

ROUNDS = 400


def station_positions(network: Network) -> Array:
    """Neighbours about one unit apart, and branches running straight and well apart, by stress majorisation.

    It starts from the map where there is one, so that branches keep their order round a junction. A loop is a
    circle, and a single line is straight.
    """
    if len(network.lines) == 1 and not network.is_loop[0]:
        return np.column_stack([np.arange(len(network), dtype=float), np.zeros(len(network))])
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
    laplacian = np.diag(weight.sum(axis=1)) - weight
    inverse = np.linalg.pinv(laplacian)

    def pulled(points: Array) -> Array:
        pull = weight * sections / np.maximum(np.linalg.norm(points[:, None] - points, axis=2), 1e-9)
        return np.diag(pull.sum(axis=1)) - pull

    for _ in range(ROUNDS):
        points = inverse @ pulled(points) @ points
    if network.is_loop.any():
        ring = max((network.rows[line] for line in np.flatnonzero(network.is_loop)), key=len)
        if len(ring) == size:
            points[ring] = _on_a_circle(points[ring]) if has_map else _clock_face(size)
            return points
        # The longest loop is held on its circle while the other stations settle.
        points[ring] = _on_a_circle(points[ring])
        free = np.setdiff1d(np.arange(size), ring)
        inverse = np.linalg.inv(laplacian[np.ix_(free, free)])
        for _ in range(ROUNDS):
            points[free] = inverse @ (pulled(points)[free] @ points - laplacian[np.ix_(free, ring)] @ points[ring])
    # The longest extent runs across the page: with north more up than down, or else the first station on the left.
    across = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    across *= -1 if (across[0] if has_map else (points.mean(axis=0) - points[0]) @ across) < 0 else 1
    return points @ np.array([across, [-across[1], across[0]]]).T


def _clock_face(count: int) -> Array:
    """So many points, clockwise from the top and about one unit apart."""
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.sin(angles), np.cos(angles)]) * count / (2 * np.pi)


def _on_a_circle(points: Array) -> Array:
    """Evenly spaced in their order, turned or mirrored to lie as near as they can to where they were."""
    face = _clock_face(len(points))
    centre = points.mean(axis=0)
    left, stretches, right = np.linalg.svd(face.T @ (points - centre))
    return centre + face @ left @ right * max(stretches.sum() / (face**2).sum(), 1.0)


def lane_sides(network: Network, points: Array) -> Array:
    """By link, 1 where lanes lie to the left of a train on it, and -1 to the right.

    They lie inside a ring and below a strip, and keep their side along a line that shares track with an earlier one.
    """
    count = len(network.km)
    sides = np.zeros(2 * count)
    for line in np.argsort(~network.is_loop, kind="stable").tolist():
        path = network.paths[line]
        links = network.links_along(path)
        across, up = points[path].T
        is_anticlockwise = network.is_loop[line] and across[:-1] @ up[1:] > across[1:] @ up[:-1]
        side = np.sign(sides[links].sum()) or (1 if is_anticlockwise else -1)
        new = links[sides[links] == 0]
        sides[new] = side
        sides[(new + count) % (2 * count)] = -side
    return sides

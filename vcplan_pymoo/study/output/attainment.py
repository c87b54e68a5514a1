"""On each pair of objectives, what half of the runs attain, shaded from the best run to the worst."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import moocore
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.lettering import folded_name, plain
from vcplan_pymoo.drawing.panels import Labels, pairs_of, pairwise_size, panel_shape, panels
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.study.output.scenario_runs import HANDLE_LENGTH, MOST_BANDS, REFERENCES, ScenarioRuns, rows_of

MARKERS_A_LINE = 3
MOST_ACROSS = 4
SPREAD = "Best to worst run"
OTHERS_LOOK: dict[str, Any] = {"color": "#b5b5b5", "linewidth": 0.6, "zorder": 1.5}


class Surfaces(NamedTuple):
    """The heights of three staircases, from each value ``across`` to the next."""

    across: Array
    best: Array
    median: Array
    worst: Array


class Plane(NamedTuple):
    """A pair of objectives: the reference front, the corners of the view, and each algorithm's surfaces."""

    front: Array
    low: Array
    high: Array
    surfaces: dict[str, Surfaces]


def attainment_size(runs: ScenarioRuns, labels: Labels) -> style.Size:
    if len(runs.names) <= MOST_BANDS:
        return pairwise_size(len(labels))
    rows = math.ceil(len(runs.names) / MOST_ACROSS)
    return 12.5, 1.0 + math.comb(len(labels), 2) * (0.5 + 1.8 * rows)


def draw_attainment(runs: ScenarioRuns, labels: Labels, figure: Figure) -> None:
    """A few algorithms share their panels. More staircases than that cannot be told apart, so each gets its own."""
    canvas = Canvas(figure, attainment_size(runs, labels))
    canvas.ensure_layout()
    if len(runs.names) <= MOST_BANDS:
        _draw_together(canvas, runs, labels)
    else:
        _draw_apart(canvas, runs, labels)


def _draw_together(canvas: Canvas, runs: ScenarioRuns, labels: Labels) -> None:
    for ax, pair in panels(canvas, labels):
        plane = _plane(runs, [list(labels)[at] for at in pair])
        for turn, (name, surfaces) in enumerate(plane.surfaces.items()):
            look = runs.look(name)
            _shade(ax, surfaces, look["color"], alpha=0.09)
            corners, marked = _with_markers(_corners(surfaces), plane, (turn + 0.5) / len(runs.names))
            ax.plot(*corners.T, linewidth=1.3, markevery=marked, **look)
        _draw_reference(ax, runs, plane, size=3)
    ax.fill([], [], color=style.GREY, alpha=0.2, linewidth=0, label=f"{SPREAD}; lines are medians")
    canvas.legend(ax, "foot", ncols=6 if len(labels) > 2 else 3, handlelength=HANDLE_LENGTH)
    canvas.finish(panel_shape(canvas, labels))


def _draw_apart(canvas: Canvas, runs: ScenarioRuns, labels: Labels) -> None:
    named, pairs, count = list(labels.items()), pairs_of(len(labels)), len(runs.names)
    rows = math.ceil(count / (2 if canvas.is_narrow and len(pairs) == 1 else MOST_ACROSS))
    columns = math.ceil(count / rows)
    for block, (across, up) in zip(canvas.figure.subfigures(len(pairs), squeeze=False).flat, pairs, strict=True):
        plane = _plane(runs, [named[across][0], named[up][0]])
        axes = block.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        for ax, name in zip(axes, runs.names, strict=False):
            _draw_one(ax, runs, plane, name)
            ax.set_title(folded_name(name, None if canvas.is_tight else 36), fontsize=9, pad=2)
        for spare in range(count, len(axes)):
            axes[spare].remove()
            axes[spare - columns].tick_params(labelbottom=True)
        for axis, at in ((axes[0].xaxis, across), (axes[0].yaxis, up)):
            style.objective_axis(axis, named[at][0], "")
            axis.get_major_locator().set_params(nbins=4)
        block.supxlabel(plain(named[across][1]), fontsize=10)
        block.supylabel(plain(named[up][1]), fontsize=10)
    canvas.legend(axes[0], "foot", ncols=4)
    canvas.finish(shape=0.5, least_in=0.65)


def _draw_one(ax: Axes, runs: ScenarioRuns, plane: Plane, name: str) -> None:
    own = plane.surfaces[name]
    # The title names it, so each can have the colour that is darkest in grey.
    ax.plot(*_corners(own).T, color=style.BLUE, linewidth=2, zorder=3, label="Median run")
    _shade(ax, own, style.BLUE, alpha=0.25, label=SPREAD)
    others = [surfaces for other, surfaces in plane.surfaces.items() if other != name]
    for number, surfaces in enumerate(others):
        ax.plot(*_corners(surfaces).T, label=None if number else "The others' medians", **OTHERS_LOOK)
    _draw_reference(ax, runs, plane, size=2.2)
    ax.grid(False)


def _shade(ax: Axes, surfaces: Surfaces, colour: str, **look: Any) -> None:
    ax.fill_between(surfaces.across, surfaces.best, surfaces.worst, step="post", color=colour, linewidth=0, **look)


def _draw_reference(ax: Axes, runs: ScenarioRuns, plane: Plane, size: float) -> None:
    size = size if len(plane.front) < 100 else 1.2
    ax.plot(*plane.front.T, "o", color="black", markersize=size, zorder=2.5, label=REFERENCES[runs.reference].label)
    ax.set(xlim=(plane.low[0], plane.high[0]), ylim=(plane.low[1], plane.high[1]))
    style.tidy(ax)


def _plane(runs: ScenarioRuns, pair: list[str]) -> Plane:
    exact = runs.exact[pair].to_numpy(float)
    span = np.maximum(np.ptp(exact, axis=0), 0.05 * np.abs(exact).max(axis=0) + 1e-9)
    found = runs.fronts[pair].to_numpy(float)
    far = np.vstack([exact, found]).max(axis=0) + 100 * span
    surfaces = {name: _surfaces(runs, name, pair, far) for name in runs.names}
    high = exact.max(axis=0) + 0.2 * span
    for own in surfaces.values():
        # A median that lies wholly beyond the reference is brought into view, by its nearest corner.
        corners = _corners(own)
        nearest = corners[((corners - high) / span).max(axis=1).argmin()]
        if (nearest < far).all() and (nearest > high).any():
            high = np.maximum(high, nearest + 0.1 * span)
    return Plane(exact[moocore.is_nondominated(exact)], exact.min(axis=0) - 0.06 * span, high, surfaces)


def _surfaces(runs: ScenarioRuns, name: str, pair: list[str], far: Array) -> Surfaces:
    found, finished = rows_of(runs.fronts, name), rows_of(runs.runs, name)
    # Every run gets a far point, so that one with nothing feasible counts as attaining nothing.
    points = np.vstack([found[pair].to_numpy(float), np.tile(far, (len(finished), 1))])
    seeds = pd.Series([*found["seed"], *finished["seed"]])
    sets = pd.factorize(seeds, use_na_sentinel=False)[0] + 1
    order = np.argsort(sets, kind="stable")
    across = np.unique(points[:, 0])

    def height(percentile: float) -> Array:
        surface = moocore.eaf(points[order], sets[order], percentiles=[percentile])
        surface = surface[np.argsort(surface[:, 0])]
        return np.concatenate([[far[1]], surface[:, 1]])[surface[:, 0].searchsorted(across, "right")]

    # The first step comes down from far above.
    heights = ([far[1], *height(percentile)] for percentile in (100 / sets.max() / 2, 50, 100))
    return Surfaces(np.array([across[0], *across]), *map(np.array, heights))


def _corners(surfaces: Surfaces) -> Array:
    """Of the median's staircase."""
    return np.column_stack([surfaces.across.repeat(2)[1:], surfaces.median.repeat(2)[:-1]])


def _with_markers(corners: Array, plane: Plane, turn: float) -> tuple[Array, list[int]]:
    """The staircase with points added for its markers, and their rows. ``turn``, from 0 to 1, staggers them."""
    span = plane.high - plane.low
    # Just beyond the view, so that the markers spread over what is seen.
    corners = np.minimum(corners, plane.high + 0.02 * span)
    along = ((corners - plane.low) / span) @ [1, -1]
    seen = along[(corners <= plane.high).any(axis=1)]
    if not len(seen):
        return corners, []
    places = seen.min() + np.ptp(seen) * (np.arange(MARKERS_A_LINE) + turn) / MARKERS_A_LINE
    added = np.column_stack([np.interp(places, along, values) for values in corners.T])
    rows = along.searchsorted(places)
    return np.insert(corners, rows, added, axis=0), (rows + np.arange(len(rows))).tolist()

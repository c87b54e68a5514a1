"""Points in a panel for each pair of objectives."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.lettering import plain
from vcplan_pymoo.model.numerics import Array

# Rows of objectives, and the keywords that draw them.
Layer = tuple[Array, dict[str, Any]]
# The label of each objective, by its name.
Labels = Mapping[str, str]
# By the number of objectives: the rows and columns of panels, and the size of the figure.
GRIDS = {2: (1, 1, (8.5, 6.0)), 3: (1, 3, (12.5, 4.9)), 4: (2, 3, (12.5, 8.4)), 5: (2, 5, (17.0, 7.6))}
# A panel's height over its width, where the figure's height is free.
LONE_SHAPE, STACKED_SHAPE, ROW_SHAPE = 0.7, 0.5, 0.95


def pairwise_size(objectives: int) -> style.Size:
    return _grid(objectives)[2]


def pairs_of(objectives: int) -> list[list[int]]:
    """The objectives that go across and up in each panel."""
    return [[across, up] for across in range(objectives) for up in range(across)]


def panels(canvas: Canvas, labels: Labels) -> Iterator[tuple[Axes, list[int]]]:
    """Each with its axes named, and its pair of objectives."""
    named, pairs = list(labels.items()), pairs_of(len(labels))
    rows, columns = canvas.grid(len(pairs), *_grid(len(labels))[:2])
    for place, pair in enumerate(pairs, 1):
        ax = canvas.figure.add_subplot(rows, columns, place)
        style.objective_axis(ax.xaxis, *named[pair[0]])
        style.objective_axis(ax.yaxis, *named[pair[1]])
        yield ax, pair


def panel_shape(canvas: Canvas, labels: Labels) -> float:
    if len(labels) == 2:
        return LONE_SHAPE
    return STACKED_SHAPE if canvas.is_narrow else ROW_SHAPE


def draw_pairwise(layers: list[Layer], labels: Labels, figure: Figure) -> Figure:
    canvas = Canvas(figure, pairwise_size(len(labels)))
    for ax, pair in panels(canvas, labels):
        for points, look in layers:
            ax.plot(*points[:, pair].T, **look)
        style.tidy(ax)
    canvas.legend(ax, "foot", ncols=min(len(layers), 2 if len(labels) == 2 else 4 if len(layers) < 5 else 3))
    canvas.finish(panel_shape(canvas, labels))
    return figure


def _grid(objectives: int) -> tuple[int, int, style.Size]:
    """A user's own problem may have any number."""
    rows = math.ceil(math.comb(objectives, 2) / 5)
    return GRIDS.get(objectives, (rows, 5, (17.0, 3.6 * rows)))


def marker_look(label: str, marker: str, colour: str, size: float, hollow: bool = False) -> dict[str, Any]:
    face = "none" if hollow else colour
    return {
        "label": plain(label),
        "marker": marker,
        "color": colour,
        "markersize": size,
        "markerfacecolor": face,
        "linestyle": "",
    }

"""Trade-offs between the objectives: pairwise, in 3-D and as parallel coordinates."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.figures import given_ax, given_figure
from vcplan_pymoo.drawing.lettering import plain
from vcplan_pymoo.drawing.panels import draw_pairwise, pairwise_size
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.views.front_layers import Fronts, Marks, by_label, labels_of, layers_of

CUBE_SIZE, PARALLEL_SIZE = (7.5, 7.0), (9.0, 5.2)


def plot_pairwise(fronts: Fronts, figure: Figure | None = None, *, marks: Marks = None) -> Figure:
    """Draw a panel for each pair of objectives, with the baseline and the weighted optimum.

    Args:
        fronts: One front, a list of them, or a mapping from labels to fronts. The first gives the baseline.
        figure: An empty figure to draw on. By default a new pyplot figure is made.
        marks: Further plans or timetables to mark, by label.

    Returns:
        The figure.
    """
    labels = labels_of(fronts)
    return draw_pairwise(layers_of(fronts, marks), labels, given_figure(figure, pairwise_size(len(labels))))


def plot_3d(fronts: Fronts, ax: Any = None, *, marks: Marks = None) -> Any:
    """Draw three objectives at once; of more, the first three.

    Args:
        fronts: One front, a list of them, or a mapping from labels to fronts. The first gives the baseline.
        ax: Axes made with `projection="3d"`. By default a new pyplot figure is made.
        marks: Further plans or timetables to mark, by label.

    Returns:
        The axes.
    """
    if len(named := list(labels_of(fronts).items())) < 3:
        raise InputError("plot_3d needs three objectives, and this front has two. Use plot_pairwise.")
    ax = given_ax(ax, CUBE_SIZE, projection="3d")
    if ax.name != "3d":
        raise InputError("plot_3d needs 3-D axes. Make them with figure.add_subplot(projection='3d').")
    canvas = Canvas(ax, CUBE_SIZE)
    layers = layers_of(fronts, marks)
    floor = min(points[:, 0].min(initial=np.inf) for points, _ in layers)
    for points, look in layers:
        ax.plot(points[:, 1], points[:, 2], points[:, 0], **look)
        # Stems give depth, until there are so many that they hide the points.
        for up, across, back in points[:, :3] if len(points) <= 80 else []:
            ax.plot([across] * 2, [back] * 2, [floor, up], color="#bbbbbb", linewidth=0.5, zorder=0)
    for axis, objective in zip((ax.xaxis, ax.yaxis, ax.zaxis), (1, 2, 0), strict=True):
        style.objective_axis(axis, *named[objective])
        axis.labelpad = 12 if objective else 24
    ax.tick_params(axis="z", pad=10)
    ax.view_init(22, -55)
    ax.set_box_aspect(None, zoom=0.9)
    if canvas.is_tight:
        _draw_labels_in(ax, canvas)
    _label_the_height(ax)
    canvas.legend(ax, "above", loc="upper center", fontsize=8, ncols=2, labelspacing=1.2)
    canvas.finish(shape=1.0 if canvas.is_narrow else 0.8)
    return ax


def _draw_labels_in(ax: Any, canvas: Canvas) -> None:
    """Closer to a small cube, and within the figure."""
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_major_locator().set_params(nbins=int(np.clip(1.3 * canvas.width_in, 2, 5)))
        axis.set_tick_params(pad=-2 if canvas.is_narrow else 2)
        axis.labelpad = -3 if canvas.is_narrow else 8
    ax.zaxis.set_tick_params(pad=4 if canvas.is_narrow else 7)


def _label_the_height(ax: Any) -> None:
    """Constrained layout makes room for an annotation, but not for the label of a 3-D axis."""
    ax.zaxis.label.set_visible(False)
    beside_ticks = {"xycoords": ax.zaxis.get_tightbbox, "textcoords": "offset points", "annotation_clip": False}
    ax.annotate(ax.get_zlabel(), (1, 0.5), (5, 0), rotation=90, va="center", **beside_ticks)


def plot_parallel(fronts: Fronts, ax: Axes | None = None, *, marks: Marks = None) -> Axes:
    """Draw a line for each plan across the objectives, each of which has its best value at the bottom.

    Args:
        fronts: One front, a list of them, or a mapping from labels to fronts. The first gives the baseline.
        ax: The axes to draw on. By default a new pyplot figure is made.
        marks: Further plans or timetables to mark, by label.

    Returns:
        The axes.
    """
    ax = given_ax(ax, PARALLEL_SIZE)
    canvas = Canvas(ax, PARALLEL_SIZE)
    labels, layers = labels_of(fronts), layers_of(fronts, marks)
    places = range(len(labels))
    everything = np.concatenate([points for points, _ in layers])
    low, span = everything.min(axis=0), np.ptp(everything, axis=0)
    count = len(by_label(fronts))
    for index, (points, look) in enumerate(layers):
        heights = (points - low) / np.where(span > 0, span, 1)
        if index >= count:
            ax.plot(places, heights[0], **(look | {"linestyle": "-", "linewidth": 2.2}))
        else:
            lines = [np.column_stack([places, row]) for row in heights]
            alpha = float(np.clip(25 / max(len(points), 1), 0.12, 0.7))
            ax.add_collection(LineCollection(lines, alpha=alpha, linewidth=1, **style.series(index)))
            ax.plot([], [], label=look["label"], **style.series(index))
    for place, name in enumerate(labels):
        if canvas.is_tight:
            # It stops short of its values, as a patch behind them would cover the markers.
            ax.vlines(place, 0, 1, color="black", linewidth=0.8, zorder=0)
        else:
            ax.axvline(place, color="black", linewidth=0.8, zorder=0)
        for height, value, offset in ((0, low[place], -18), (1, low[place] + span[place], 12)):
            ax.annotate(
                f"{value:,.0f}" if value >= 1000 else style.objective_text(name, float(f"{value:.3g}")),
                (place, height),
                (0, offset),
                textcoords="offset points",
                ha="center",
                **({} if canvas.is_tight else {"backgroundcolor": "white"}),
            )
    margin = 0.15 if canvas.is_narrow else 0.1
    ax.set(xlim=(-0.2, places[-1] + 0.2), ylim=(-margin, 1 + margin), yticks=[], ylabel="better  ←      →  worse")
    ax.set_xticks(places, [plain(label.replace(" (", "\n(")) for label in labels.values()])
    ax.spines[:].set_visible(False)
    canvas.legend(ax, "below", loc="upper center", bbox_to_anchor=(0.5, -0.11), ncols=2, labelspacing=1)
    canvas.finish(shape=0.45, least_in=2.3)
    return ax

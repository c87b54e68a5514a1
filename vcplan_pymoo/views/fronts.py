"""Trade-offs between the objectives: pairwise, in 3-D and as parallel coordinates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.lettering import plain, set_fonts
from vcplan_pymoo.drawing.panels import Labels, Layer, draw_pairwise, marker_look, pairwise_size
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.solver import exact_optimum, has_exact_optimum
from vcplan_pymoo.model.evaluation import Evaluation, evaluation_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.results.front import Front
from vcplan_pymoo.results.picking import AnyFront
from vcplan_pymoo.results.wording import baseline_title, legend_label

if TYPE_CHECKING:
    from vcplan_pymoo.results.timetables.scored import ScoredTimetable

Fronts = AnyFront[Any] | Sequence[AnyFront[Any]] | Mapping[str, AnyFront[Any]]
Marks: TypeAlias = "Mapping[str, Evaluation | ScoredTimetable] | None"
CUBE_SIZE, PARALLEL_SIZE = (7.5, 7.0), (9.0, 5.2)
FRONT_MARKERS = "ox+^v2"


def plot_pairwise(fronts: Fronts, figure: Figure | None = None, *, marks: Marks = None) -> Figure:
    """Draw a panel for each pair of objectives, with the baseline and the weighted optimum.

    Args:
        fronts: One front, a list of them, or a mapping from labels to fronts. The first gives the baseline.
        figure: An empty figure to draw on. By default a new pyplot figure is made.
        marks: Further plans or timetables to mark, by label.

    Returns:
        The figure.
    """
    labels = _labels(fronts)
    return draw_pairwise(_layers(fronts, marks), labels, style.given_figure(figure, pairwise_size(len(labels))))


def plot_3d(fronts: Fronts, ax: Any = None, *, marks: Marks = None) -> Any:
    """Draw three objectives at once; of more, the first three.

    Args:
        fronts: One front, a list of them, or a mapping from labels to fronts. The first gives the baseline.
        ax: Axes made with `projection="3d"`. By default a new pyplot figure is made.
        marks: Further plans or timetables to mark, by label.

    Returns:
        The axes.
    """
    if len(named := list(_labels(fronts).items())) < 3:
        raise InputError("plot_3d needs three objectives, and this front has two. Use plot_pairwise.")
    ax = style.given_ax(ax, CUBE_SIZE, projection="3d")
    if ax.name != "3d":
        raise InputError("plot_3d needs 3-D axes. Make them with figure.add_subplot(projection='3d').")
    layers = _layers(fronts, marks)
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
    ax.legend(loc="upper center", frameon=False, fontsize=8, ncols=2, labelspacing=1.2)
    set_fonts(ax)
    return ax


def plot_parallel(fronts: Fronts, ax: Axes | None = None, *, marks: Marks = None) -> Axes:
    """Draw a line for each plan across the objectives, each of which has its best value at the bottom.

    Args:
        fronts: One front, a list of them, or a mapping from labels to fronts. The first gives the baseline.
        ax: The axes to draw on. By default a new pyplot figure is made.
        marks: Further plans or timetables to mark, by label.

    Returns:
        The axes.
    """
    ax = style.given_ax(ax, PARALLEL_SIZE)
    labels, layers = _labels(fronts), _layers(fronts, marks)
    places = range(len(labels))
    everything = np.concatenate([points for points, _ in layers])
    low, span = everything.min(axis=0), np.ptp(everything, axis=0)
    count = len(_by_label(fronts))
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
        ax.axvline(place, color="black", linewidth=0.8, zorder=0)
        for height, value, offset in ((0, low[place], -18), (1, low[place] + span[place], 12)):
            ax.annotate(
                f"{value:,.0f}" if value >= 1000 else style.objective_text(name, float(f"{value:.3g}")),
                (place, height),
                (0, offset),
                textcoords="offset points",
                ha="center",
                backgroundcolor="white",
            )
    ax.set(xlim=(-0.2, places[-1] + 0.2), ylim=(-0.1, 1.1), yticks=[], ylabel="better  ←      →  worse")
    ax.set_xticks(places, [plain(label.replace(" (", "\n(")) for label in labels.values()])
    ax.spines[:].set_visible(False)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.11), ncols=2, frameon=False, fontsize=9, labelspacing=1)
    set_fonts(ax)
    return ax


def _by_label(fronts: Fronts) -> list[tuple[str, AnyFront[Any]]]:
    if isinstance(fronts, Mapping):
        return [
            (label + (" (subset of the front)" if isinstance(front, Front) and front.is_subset else ""), front)
            for label, front in fronts.items()
        ]
    return [(front.label, front) for front in ([fronts] if isinstance(fronts, AnyFront) else fronts)]


def _labels(fronts: Fronts) -> Labels:
    first, *others = (front._objective_labels for _, front in _by_label(fronts))
    for other in others:
        if tuple(other) != tuple(first):
            raise InputError(
                f"These fronts have different objectives: {tuple(first)} and {tuple(other)}. Draw them apart."
            )
    return first


def _layers(fronts: Fronts, marks: Marks) -> list[Layer]:
    labelled = _by_label(fronts)
    layers: list[Layer] = []
    for index, (label, front) in enumerate(labelled):
        size = (7.5 if index == 0 else 5) * (0.55 if len(front) > 150 else 1)
        marker, colour = FRONT_MARKERS[index % len(FRONT_MARKERS)], style.series(index)["color"]
        look = marker_look(f"{label}: {len(front)} {front._noun}s", marker, colour, size, hollow=True)
        layers.append((front.points, look))
    first = labelled[0][1]
    layers.append((first._baseline_point[None], marker_look(baseline_title(first.scenario), "s", "black", 8)))
    name, best = _cheapest(first)
    look = marker_look(f"{name}: {member_label(best)}", "*", style.ORANGE, 15)
    layers.append((best.objectives[None], look | {"markeredgecolor": "black"}))
    for index, (label, member) in enumerate((marks or {}).items()):
        look = marker_look(f"{label}: {member_label(member)}", "DPh"[index % 3], style.GREEN, 14, hollow=True)
        layers.append((_point_of(member, first)[None], look | {"markeredgewidth": 1.6}))
    return layers


def member_label(member: Evaluation | ScoredTimetable) -> str:
    return legend_label(member) if isinstance(member, Evaluation) else member._label


def _cheapest(front: AnyFront[Any]) -> tuple[str, Evaluation | ScoredTimetable]:
    scenario = front.scenario
    if isinstance(front, Front) and has_exact_optimum(scenario) and (optimum := exact_optimum(scenario)) is not None:
        return "Weighted optimum", evaluation_of(scenario, optimum)
    return f"Best weighted {front._noun}", front.best()


def _point_of(member: Evaluation | ScoredTimetable, front: AnyFront[Any]) -> Array:
    """An hourly plan loses no time on board, so among timetables its waiting is its excess."""
    names = front.scenario.objectives if isinstance(member, Evaluation) else front._objective_labels
    return np.array([getattr(member, name) for name in names])

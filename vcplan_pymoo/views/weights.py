"""Which plan wins under which weights."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.figures import given_ax
from vcplan_pymoo.drawing.lettering import plain
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.simplex import winning_regions
from vcplan_pymoo.model.baseline import scales, weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.settings import PAPER_OBJECTIVES
from vcplan_pymoo.results.picking import AnyFront
from vcplan_pymoo.views.front_layers import member_label, require_front

CORNERS = np.array([[0.5, np.sqrt(3) / 2], [0.0, 0.0], [1.0, 0.0]])
CORNER_OFFSETS = (8, -16, -16)
FILLS = (
    style.SKY,
    style.ORANGE,
    style.GREEN,
    style.YELLOW,
    style.PURPLE,
    style.BLUE,
    style.VERMILION,
    "#999999",
)
LETTERED = 14


def size_of(front: AnyFront[Any]) -> style.Size:
    """The legend of route plans needs more room."""
    return 14.0 if front.scenario.has_route_plans else 10.5, 6.2


def plot_weight_map(front: AnyFront[Any], ax: Axes | None = None) -> Axes:
    """Draw the triangle of all weightings, cut into the regions in which each plan is cheapest.

    A point is the three terms' shares of the baseline's cost, so the paper's weights (Eq. 8) are the centre. With
    more than three objectives it shows the first three, and the others keep the scenario's weights.

    Args:
        front: The plans or timetables to choose among, from `pareto`.
        ax: The axes to draw on. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    require_front(front)
    labels = [label.partition(" (")[0] for label in front._objective_labels.values()]
    if len(labels) < 3:
        raise InputError("plot_weight_map needs three objectives, and this front has two. Use plot_pairwise.")
    ax, scale = given_ax(ax, size_of(front)), scales(front._baseline_point)
    canvas = Canvas(ax, size_of(front))
    points, shares = front.points / scale, weights_of(front.scenario) * scale
    own = shares[:3] if shares[:3].any() else np.ones(3)
    # The three shares add up to 1, so what is added to all three is added to the cost.
    polygons = [
        region @ CORNERS for region in winning_regions(points[:, :3] + points[:, 3:] @ shares[3:, None] / own.sum())
    ]
    areas = np.array([_area(polygon) for polygon in polygons])
    winners = [index for index in np.argsort(-areas, kind="stable") if areas[index] > 1e-9]
    for rank, index in enumerate(winners):
        share, letter = areas[index] / areas.sum(), chr(ord("A") + rank)
        patch = Polygon(polygons[index], facecolor="#e4e4e4", edgecolor="white", linewidth=0.8)
        if rank < LETTERED and share >= 0.004:
            plan = front[index]
            label = f"{letter}  {member_label(plan)}; {plan.train_sets} sets ({share:.1%})"
            patch.set(
                facecolor=FILLS[rank % len(FILLS)],
                alpha=0.6 if rank < len(FILLS) else 0.25,
                label=plain(label),
            )
            ax.annotate(letter, tuple(polygons[index].mean(axis=0)), ha="center", va="center", fontsize=9)
        ax.add_patch(patch)
    if others := len(winners) - len(ax.get_legend_handles_labels()[0]):
        ax.fill([], [], color="#e4e4e4", label=f"{others} more {front._noun}(s)")
    whose = "The paper's" if front.scenario.objectives == PAPER_OBJECTIVES else "Equal"
    ax.plot(*CORNERS.mean(axis=0), "*", color="black", markersize=12, label=f"{whose} weighting (Eq. 8)")
    if not np.allclose(own / own.sum(), 1 / 3):
        ax.plot(
            *(own / own.sum() @ CORNERS),
            "D",
            color="black",
            markerfacecolor="white",
            label="This scenario's weights",
        )
    # In a small plot the names of the lower corners run inwards, or they would leave the figure.
    alignments = ("center", "left", "right") if canvas.is_tight else ("center",) * 3
    for corner, name, offset, alignment in zip(CORNERS, labels, CORNER_OFFSETS, alignments, strict=False):
        ax.annotate(plain(f"{name} alone"), corner, (0, offset), textcoords="offset points", ha=alignment)
    if canvas.is_tight:
        ax.set(xlim=(-0.02, 1.02), ylim=(-0.07, 0.93), aspect="equal")
    else:
        ax.set(xlim=(-0.12, 1.12), ylim=(-0.07, 0.93), aspect="equal", anchor="W")
    ax.set_axis_off()
    title = f"Cheapest {front._noun} (share of all weightings)\nFront: {front.label}"
    title += plain(f"\nAt the scenario's weights: {', '.join(labels[3:])}") if labels[3:] else ""
    canvas.legend(ax, "below", title=title, loc="upper left", bbox_to_anchor=(0.92, 1), alignment="left")
    canvas.finish(shape=0.95 if canvas.is_narrow else 0.55)
    return ax


def _area(polygon: Array) -> float:
    across, up = polygon.T
    return abs(across @ np.roll(up, 1) - up @ np.roll(across, 1)) / 2

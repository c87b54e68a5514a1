"""Points in a panel for each pair of objectives."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.lettering import plain, set_fonts
from vcplan_pymoo.model.numerics import Array

# Rows of objectives, and the keywords that draw them.
Layer = tuple[Array, dict[str, Any]]
PAIRWISE_SIZE = (12.5, 4.9)


def draw_pairwise(layers: list[Layer], figure: Figure) -> Figure:
    for ax, (across, up) in zip(figure.subplots(1, 3), style.PAIRS, strict=True):
        for points, look in layers:
            ax.plot(points[:, across], points[:, up], **look)
        style.objective_axis(ax.xaxis, across)
        style.objective_axis(ax.yaxis, up)
        style.tidy(ax)
    style.legend_below(figure, ax, columns=min(len(layers), 4 if len(layers) < 5 else 3))
    set_fonts(figure)
    return figure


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

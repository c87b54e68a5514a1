"""Legends that fit a given width."""

from __future__ import annotations

import math
from typing import Any, Literal, NamedTuple

from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

from vcplan_pymoo.drawing.lettering import set_fonts, width_of, wrap

# Above or below its axes, or at the foot of the figure.
Side = Literal["above", "below", "foot"]
COMPACT = {"columnspacing": 1.2, "handletextpad": 0.5, "borderpad": 0.2, "borderaxespad": 0.3, "labelspacing": 0.4}
GAP_IN = 0.05
# At a legend's own size: an entry's handle with its gaps, and one of its letters.
HANDLE_IN, LETTER_IN = 0.6, 0.068


class LegendRequest(NamedTuple):
    """The entries of ``ax``, and the keywords with which a plot of its own size shows them."""

    ax: Axes
    side: Side
    options: dict[str, Any]


def add_legend(request: LegendRequest, figure: Any, **changes: Any) -> Legend:
    options: dict[str, Any] = {"frameon": False, "fontsize": 9} | request.options | changes
    entries = request.ax.get_legend_handles_labels()
    if request.side == "foot":
        return figure.legend(*entries, loc="outside lower center", **options)  # type: ignore[no-any-return]
    return request.ax.legend(*entries, **options)


def add_fitted_legend(request: LegendRequest, figure: Any, size_pt: float, width: float) -> Legend:
    """In as many columns as fit ``width`` pixels. Where one is too wide, its entries are wrapped."""
    changes = COMPACT | {"fontsize": size_pt, "title_fontsize": size_pt} | _place(request)
    entries = len(request.ax.get_legend_handles_labels()[1])
    # Only those numbers of columns that each save a row.
    choices = {math.ceil(entries / rows) for rows in range(1, entries + 1)}
    for columns in sorted(choices - {1}, reverse=True):
        legend = add_legend(request, figure, **changes, ncols=columns)
        set_fonts(legend)
        if width_of(legend) <= width:
            return legend
        legend.remove()
    legend = add_legend(request, figure, **changes, ncols=1)
    set_fonts(legend)
    handle_width = (legend.handlelength + 1.5) * size_pt * figure.dpi / 72
    wrap(legend.get_title(), width)
    for text in legend.texts:
        wrap(text, width - handle_width)
    return legend


def columns_for(ax: Axes, width_in: float) -> int:
    """How many columns of its entries fit a width, judged by the longest."""
    longest = max(map(len, ax.get_legend_handles_labels()[1]), default=0)
    return max(1, int(width_in / (HANDLE_IN + LETTER_IN * longest)))


def _place(request: LegendRequest) -> dict[str, Any]:
    ax: Any = request.ax
    if request.side == "foot":
        return {}
    if request.side == "above":
        return {"loc": "lower left", "bbox_to_anchor": (0, 1)}
    labels = ax.xaxis.get_tightbbox() if ax.axison else None
    depth_in = max(0, ax.bbox.y0 - labels.y0) / ax.figure.dpi if labels else GAP_IN
    under_labels = ax.transAxes + ScaledTranslation(0, -depth_in, ax.figure.dpi_scale_trans)
    return {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_labels}

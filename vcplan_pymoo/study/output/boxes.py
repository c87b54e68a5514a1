"""Box plots of each indicator at the end of the runs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.lettering import folded_name
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.study.indicators import FINAL
from vcplan_pymoo.study.output.scenario_runs import PERCENT, ScenarioRuns, rows_of

# The height of a line of a name, and of a box with a remark above it, where the figure's height is free.
LINE_IN, REMARKED_IN = 0.125, 0.26
MOST_COLUMNS = 4


def _grid(runs: ScenarioRuns) -> tuple[int, int]:
    rows = math.ceil(len(runs.boxed_indicators) / MOST_COLUMNS)
    return rows, math.ceil(len(runs.boxed_indicators) / rows)


def boxes_size(runs: ScenarioRuns) -> style.Size:
    rows, columns = _grid(runs)
    return max(7.0, 2.5 + 2.5 * columns), 1.4 + rows * (0.8 + 0.38 * len(runs.names))


def draw_boxes(runs: ScenarioRuns, figure: Figure) -> None:
    canvas = Canvas(figure, boxes_size(runs))
    indicators = runs.boxed_indicators
    axes = figure.subplots(*canvas.grid(len(indicators), *_grid(runs)), sharey=True, squeeze=False).ravel()
    for ax, indicator in zip(axes, indicators, strict=False):
        lack = "under two points" if indicator.removeprefix(FINAL) == "spacing" else "nothing feasible"
        for place, name in enumerate(runs.names):
            _box(ax, rows_of(runs.runs, name)[indicator].to_numpy(float), place, runs.look(name)["color"], lack)
        ax.set_xlabel(runs.label(indicator))
        ax.locator_params(axis="x", nbins=4)
        if "%" in runs.indicators[indicator].style:
            ax.xaxis.set_major_formatter(PERCENT)
        style.tidy(ax)
    for spare in axes[len(indicators) :]:
        spare.remove()
    labels = [folded_name(name, 24 if canvas.is_tight else None) for name in runs.names]
    axes[0].set_yticks(range(len(labels)), labels)
    axes[0].set_ylim(len(labels) - 0.5, -0.5)
    row_in = LINE_IN * max(1 + label.count("\n") for label in labels)
    if any(ax.texts for ax in axes):
        row_in = max(row_in, REMARKED_IN)
    canvas.finish(shape=0, least_in=max(0.5, len(labels) * row_in * (1 if canvas.is_narrow else 1.4)))


def _box(ax: Axes, values: Array, place: int, colour: str, lack: str) -> None:
    """``lack`` says why a value is infinite."""
    finite = values[np.isfinite(values)]
    if len(finite):
        looks: dict[str, Any] = {
            "boxprops": {"facecolor": colour, "alpha": 0.45},
            "medianprops": {"color": "black", "linewidth": 2},
            "flierprops": {"markersize": 3},
        }
        ax.boxplot(
            [finite],
            positions=[place],
            orientation="horizontal",
            widths=0.6,
            patch_artist=True,
            manage_ticks=False,
            **looks,
        )
    if infinite := np.isinf(values).sum():
        ax.text(
            0.99,
            place - 0.33,
            f"{infinite} with {lack}",
            transform=ax.get_yaxis_transform(),
            ha="right",
            va="center",
            fontsize=7,
        )

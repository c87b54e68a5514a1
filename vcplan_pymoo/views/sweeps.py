"""The optimum as one setting varies."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.figures import given_figure
from vcplan_pymoo.drawing.lettering import plain
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.catalogue import label_of
from vcplan_pymoo.model.numerics import Array

if TYPE_CHECKING:
    import pandas as pd

SIZE = (10.0, 6.6)


def plot_sweep(table: pd.DataFrame, figure: Figure | None = None) -> Figure:
    """Draw the objectives, and the saving on the baseline, as one key varies.

    Args:
        table: What `vcplan_pymoo.study.sweep` returns.
        figure: An empty figure to draw on. By default a new pyplot figure is made.

    Returns:
        The figure.
    """
    if not {"key", "value", "feasible"} <= set(getattr(table, "columns", ())):
        raise InputError(f"plot_sweep takes the table that study.sweep returns; found {type(table).__name__}.")
    figure = given_figure(figure, SIZE)
    canvas = Canvas(figure, SIZE)
    numeric = table["value"].dtype.kind in "if"
    table = table.sort_values("value") if numeric else table
    values = table["value"].to_numpy() if numeric else np.array([plain(str(value)) for value in table["value"]])
    found = "Exact optimum" if "algorithm" not in table or (table["algorithm"] == "exact").all() else "Best plan found"
    if "trips" in table:
        found = "Best timetable found"
    none = "No feasible timetable met" if "trips" in table else "No feasible plan"
    line = "-" if numeric else ""
    names = [name for name in table if f"baseline_{name}" in table and name != "weighted"]
    panels = len(names) + (3 if "delayed_punctuality" in table else 1)
    rows, columns = canvas.grid(panels, 2, max(2, math.ceil(panels / 2)))
    axes = [figure.add_subplot(rows, columns, 1)]
    axes += [figure.add_subplot(rows, columns, place + 2, sharex=axes[0]) for place in range(panels - 1)]
    for ax, name in zip(axes, names, strict=False):
        ax.plot(
            values,
            table[f"baseline_{name}"].astype(float),
            "s" + line * 2,
            color="black",
            markerfacecolor="none",
            label="Baseline",
        )
        ax.plot(values, table[name].astype(float), "o" + line, color=style.BLUE, label=found)
        style.objective_axis(ax.yaxis, name, table.attrs.get("labels", {}).get(name) or label_of(name))
    saving, *under_delay = axes[len(names) :]
    saving.plot(values, table["saving"].astype(float), "o" + line, color=style.BLUE)
    saving.set_ylabel("Weighted cost saved on the baseline")
    saving.yaxis.set_major_formatter(PercentFormatter(1))
    if under_delay:
        _draw_delays(under_delay[0], under_delay[1], table, values, "o" + line)
        axes[0].add_line(Line2D([], [], marker="o", ls=line, color=style.VERMILION, label="Under assumed delays"))
    for ax in axes:
        for count, value in enumerate(values[~table["feasible"].to_numpy(bool)]):
            ax.axvline(value, color=style.VERMILION, linestyle=":", label=None if count else none)
        style.tidy(ax)
    for ax in axes[:-columns]:
        ax.tick_params(labelbottom=False)
    for ax in axes[-columns:]:
        ax.set_xlabel(plain(table["key"].iloc[0]))
    canvas.legend(axes[0], "foot", ncols=4)
    canvas.finish(shape=0.35 if columns == 1 else 0.6, least_in=1.0)
    return figure


def _draw_delays(cost: Axes, lateness: Axes, table: pd.DataFrame, values: Array, look: str) -> None:
    """The bars are standard errors."""
    cost.plot(values, table["weighted"].astype(float), look, color=style.BLUE)
    for ax, name in ((cost, "delayed_weighted"), (lateness, "delayed_arrival_delay_s")):
        means, errors = (table[column].astype(float) for column in (name, f"{name}_error"))
        ax.errorbar(values, means, errors, fmt=look, color=style.VERMILION)
    style.objective_axis(cost.yaxis, "weighted", "Weighted cost")
    style.objective_axis(lateness.yaxis, "arrival_delay_s", "Lateness at the last station (s)")
    lateness.set_ylim(bottom=0)

"""How the runs progress as the budget is spent: convergence, and run lengths."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.study.output.scenario_runs import HANDLE_LENGTH, MOST_BANDS, PERCENT, ScenarioRuns, rows_of
from vcplan_pymoo.study.statistics import quartiles

HYPERVOLUME_TARGETS = (0.9, 0.95, 0.99, 0.999)
MARKERS_A_LINE = 4
# Below this gap the scale is linear, so that it can reach 0.
LINEAR_GAP = 1e-3
BAR_LOOK: dict[str, Any] = {"linewidth": 0.8, "alpha": 0.6, "zorder": 1.5}


def progress_size(panels: int) -> style.Size:
    return 11.0 if panels > 1 else 7.0, 4.6


def draw_convergence(runs: ScenarioRuns, indicators: Sequence[str], figure: Figure) -> None:
    """The median, and the quartiles: as a band, or among many algorithms as a bar through each marker."""
    canvas, axes = _panels(figure, len(indicators))
    names = runs.tracked_names
    start = _first_checkpoint(runs)
    for ax, indicator in zip(axes, indicators, strict=True):
        drawn = []
        for turn, name in enumerate(names):
            table = _by_checkpoint(runs, name, indicator)
            spent = table.columns.to_numpy(float)
            low, median, high = quartiles(table.to_numpy(float))
            look = runs.look(name)
            marked = _marked(spent, median, _marker_places(start, runs.budget, turn, len(names)))
            ax.plot(spent, median, markevery=marked, **look)
            if len(names) <= MOST_BANDS:
                ax.fill_between(spent, low, high, where=np.isfinite(high), color=look["color"], alpha=0.13, linewidth=0)
            else:
                ax.vlines(spent[marked], low[marked], high[marked], color=look["color"], **BAR_LOOK)
            # The medians set the scale. A lower quartile far beneath them runs off the axis.
            drawn += [*np.maximum(low, median / 2), *median, *high]
        ax.set_ylabel(f"{runs.label(indicator)} (median, IQR)")
        if indicator == "gap":
            _gap_axis(ax, np.array(drawn))
    _finish(canvas, axes, runs, start)


def draw_ecdf(runs: ScenarioRuns, figure: Figure) -> None:
    """Run lengths: the share of runs at the target gap, and of (run, hypervolume target) pairs that are met."""
    indicators, names = runs.tracked_indicators, runs.tracked_names
    canvas, axes = _panels(figure, len(indicators))
    lengths = runs.runs[f"{runs.budget_unit}_to_target"].to_numpy(float)
    earliest = lengths[lengths > 0].min(initial=np.inf)
    # From just before the first run reaches a target, but at most a decade before the first checkpoint.
    start = float(np.clip(earliest / 1.3, _first_checkpoint(runs) / 10, _first_checkpoint(runs)))
    for ax, indicator in zip(axes, indicators, strict=True):
        curves = [
            _runs_at_target(runs, name, start) if indicator == "gap" else _targets_met(runs, name) for name in names
        ]
        # Markers tell nothing while every line lies at 0.
        first_rise = min(spent[shares > 0].min(initial=runs.budget / 5) for spent, shares in curves)
        for turn, (name, (spent, shares)) in enumerate(zip(names, curves, strict=True)):
            places = _marker_places(max(first_rise, spent[0]), runs.budget, turn, len(names))
            steps = np.union1d(spent, places)
            heights = shares[np.maximum(spent.searchsorted(steps, "right") - 1, 0)]
            ax.step(steps, heights, where="post", markevery=_marked(steps, heights, places), **runs.look(name))
        if indicator == "gap":
            ax.set_ylabel(f"Runs within {runs.target_gap:.2%} of {runs.best}")
        else:
            ax.set_ylabel(f"Hypervolume targets met\n({', '.join(map(str, HYPERVOLUME_TARGETS))})")
        ax.set_ylim(-0.03, 1.03)
        ax.yaxis.set_major_formatter(PERCENT)
    _finish(canvas, axes, runs, start)


def _runs_at_target(runs: ScenarioRuns, name: str, start: float) -> tuple[Array, Array]:
    lengths = rows_of(runs.runs, name)[f"{runs.budget_unit}_to_target"].to_numpy(float)
    later = lengths[np.isfinite(lengths) & (lengths > start)]
    spent = np.unique([start, *later, runs.budget])
    return spent, (lengths <= spent[:, None]).mean(axis=1)


def _targets_met(runs: ScenarioRuns, name: str) -> tuple[Array, Array]:
    table = _by_checkpoint(runs, name, "hypervolume_ratio")
    is_met = table.to_numpy(float)[..., None] >= HYPERVOLUME_TARGETS
    return table.columns.to_numpy(float), is_met.mean(axis=(0, 2))


def _by_checkpoint(runs: ScenarioRuns, name: str, indicator: str) -> pd.DataFrame:
    """A row for each run. One that has ended keeps its last value."""
    table = rows_of(runs.progress, name).pivot(index="seed", columns=runs.budget_unit, values=indicator)
    return table.astype(float).ffill(axis=1)


def _first_checkpoint(runs: ScenarioRuns) -> float:
    return float(min(runs.progress[runs.budget_unit].min(), runs.budget / 2))


def _marker_places(start: float, end: float, turn: int, lines: int) -> Array:
    """The lines take turns along the axis, so that those which coincide still show their markers."""
    shares = (np.arange(MARKERS_A_LINE) + (turn + 0.5) / lines) / MARKERS_A_LINE
    return start * (end / start) ** shares


def _marked(spent: Array, values: Array, places: Array) -> list[int]:
    """The points nearest to these places, of those that can be drawn."""
    finite = np.flatnonzero(np.isfinite(values))
    if not len(finite):
        return []
    nearest = np.abs(np.log(spent[finite] / places[:, None])).argmin(axis=1)
    return sorted(set(finite[nearest].tolist()))


def _gap_axis(ax: Axes, gaps: Array) -> None:
    """It spans the gaps that are drawn, and reaches 0 only if they come near it."""
    gaps = gaps[np.isfinite(gaps)]
    least, most = (gaps.min(), gaps.max()) if len(gaps) else (0.0, 0.0)
    if least < LINEAR_GAP:
        ax.set_yscale("symlog", linthresh=LINEAR_GAP, linscale=0.5)
        ax.set_ylim(1.3 * min(least, 0) - LINEAR_GAP / 5, max(1.3 * most, 2 * LINEAR_GAP))
    elif most > 10 * least:
        ax.set_yscale("log")
        ax.set_ylim(least / 1.2, most * 1.2)
        _round_log_ticks(ax.yaxis)
    else:
        ax.set_ylim(0.95 * least, 1.05 * most)
    ax.yaxis.set_major_formatter(PERCENT)


def _round_log_ticks(axis: Any) -> None:
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if math.log10(high / low) < 2 else (1,), numticks=20))
    axis.set_minor_formatter(NullFormatter())


def _panels(figure: Figure, count: int) -> tuple[Canvas, list[Axes]]:
    canvas = Canvas(figure, progress_size(count))
    canvas.ensure_layout()
    rows, columns = canvas.grid(count, 1, count)
    return canvas, list(figure.subplots(rows, columns, sharex=True, squeeze=False).flat)


def _finish(canvas: Canvas, axes: list[Axes], runs: ScenarioRuns, start: float) -> None:
    is_charged = runs.is_charged and runs.budget_unit == "evaluations"
    for ax in axes:
        ax.set(xscale="log", xlim=(start, 1.1 * runs.budget))
        _round_log_ticks(ax.xaxis)
        # An exponent would be too small to read in print.
        ax.xaxis.set_major_formatter(FuncFormatter(style.compact))
        if ax.get_subplotspec().is_last_row():  # type: ignore[union-attr]
            ax.set_xlabel(runs.budget_unit.capitalize() + ", with the work that is charged" * is_charged)
        style.tidy(ax)
    canvas.legend(axes[0], "foot", ncols=4 if axes[1:] else 3, handlelength=HANDLE_LENGTH)
    canvas.finish(shape=0.5, least_in=1.9 if canvas.is_narrow else 2.4)

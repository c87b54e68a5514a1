"""The critical-difference diagram of Demšar (2006)."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.lettering import folded_name
from vcplan_pymoo.study.statistics import ALPHA

BAR_STEP = 0.35
# In a small plot: the letters in a line of a name, for each inch of the figure; and that line's height.
LETTERS_AN_INCH = 4.5
LINE_IN = 0.125


def ranks_size(algorithms: int) -> style.Size:
    return 9.0, 2.0 + 0.2 * algorithms


def joined(ranks: list[float], critical: float) -> list[tuple[int, int]]:
    """The first and last of each longest run of rising ranks that lie within the critical difference."""
    ends = [max(last for last, rank in enumerate(ranks) if rank - own <= critical) for own in ranks]
    return [(first, last) for first, last in enumerate(ends) if last > first and last not in ends[:first]]


def draw_ranks(ranks: pd.DataFrame, critical: float, figure: Figure) -> None:
    """``ranks`` are the rows of Friedman's test for one indicator. A bar joins searches that cannot be told apart."""
    ax, ranks, count = figure.add_subplot(), ranks.sort_values("mean_rank", kind="stable"), len(ranks)
    canvas = Canvas(ax, ranks_size(count))
    values, p_value = ranks["mean_rank"].tolist(), ranks["p_value"].iloc[0]
    bars = joined(values, critical if p_value < ALPHA else math.inf)
    for row, (first, last) in enumerate(bars, 1):
        ends = values[first] - 0.01 * count, values[last] + 0.01 * count
        ax.plot(ends, [BAR_STEP * row] * 2, color="black", linewidth=3.5, clip_on=False)
    top = BAR_STEP * len(bars) + 0.7
    lines = 1
    for place, (name, rank) in enumerate(zip(ranks["algorithm"], values, strict=True)):
        side = -1 if place < count / 2 else 1
        edge, depth = (1 if side < 0 else count) + 0.04 * count * side, top + min(place, count - 1 - place) * 0.8
        ax.plot([rank, rank, edge], [0, depth, depth], color=style.GREY, linewidth=1, clip_on=False)
        alignment: dict[str, Any] = {"ha": "right" if side < 0 else "left", "va": "center", "annotation_clip": False}
        letters = int(LETTERS_AN_INCH * canvas.width_in) if canvas.is_tight else None
        label = folded_name(f"{name} ({rank:.2f})", letters)
        lines = max(lines, 1 + label.count("\n"))
        ax.annotate(label, (edge, depth), (4 * side, 0), textcoords="offset points", **alignment)
    bottom = top + math.ceil(count / 2) * 0.8
    # With few scenarios the critical difference is longer than the axis, and is only written.
    if critical <= count - 1:
        ax.plot([1, 1 + critical], [bottom] * 2, color=style.VERMILION, marker="|", markersize=8, clip_on=False)
    gap = "\n" if canvas.is_narrow else " "
    ax.text(
        1, bottom + 0.3, f"Critical difference {critical:.2f};{gap}Friedman p = {p_value:.2g}", va="top", fontsize=9
    )
    ax.set(xlim=(1, count), ylim=(bottom + 1, 0), xticks=range(1, count + 1), yticks=[], xlabel="Mean rank (1 is best)")
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    ax.xaxis.set_ticks_position("top")
    ax.xaxis.set_label_position("top")
    canvas.finish(shape=0, least_in=(bottom + 1) * LINE_IN * (lines + 0.5))

"""Colours, axes and saving. The palette is Okabe and Ito's, and marker or line style always repeats colour."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from vcplan_pymoo.drawing.lettering import plain, set_fonts
from vcplan_pymoo.files import Files
from vcplan_pymoo.model.catalogue import WHOLE_FIGURES
from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.plot_options import PlotOptions

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, YELLOW = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
GREY = "#6b6b6b"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "black", GREY)
# Black and grey are kept for convoys and the track.
ROUTE_COLOURS = (*COLOURS[:6], "#882255", "#999933", "#332288", "#44AA99")
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
MOST_TIMES = 22
Size = tuple[float, float]


def series(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def route_colour(index: int) -> str:
    return ROUTE_COLOURS[index % len(ROUTE_COLOURS)]


def given_figure(figure: Figure | None, size: Size) -> Figure:
    if figure is not None:
        return figure
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def given_ax(ax: Axes | None, size: Size, **options: Any) -> Any:
    return ax if ax is not None else given_figure(None, size).add_subplot(**options)


def compact(value: float, _: object = None) -> str:
    if abs(value) >= 1e6:
        return f"{value / 1e6:.4g}M"
    return f"{value:,.6g}"


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.7)
    ax.set_axisbelow(True)


def objective_text(name: str, value: float) -> str:
    return f"{100 * value:.4g}%" if name == "peak_load" else compact(value)


def objective_axis(axis: Any, name: str, label: str) -> None:
    ticks = 7 if axis.axis_name == "y" else 5
    axis.set_label_text(plain(label))
    axis.set_major_locator(MaxNLocator(ticks, integer=name in WHOLE_FIGURES, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: objective_text(name, value)))


def station_axis(axis: Any, labels: Sequence[str], positions: Any, room: int = 48) -> None:
    """Name the stations, skipping those that would overprint a neighbour. ``room`` is how many labels fit."""
    least = (positions[-1] - positions[0]) / room
    shown = [0]
    for at in range(1, len(labels) - 1):
        if min(positions[at] - positions[shown[-1]], positions[-1] - positions[at]) >= least:
            shown.append(at)
    shown.append(len(labels) - 1)
    turned = (
        {"rotation": 55, "ha": "right", "rotation_mode": "anchor"}
        if axis.axis_name == "x" and not labels[0].isdecimal()
        else {}
    )
    axis.set_ticks([positions[at] for at in shown], [labels[at] for at in shown], fontsize=8, **turned)


def clock_axis(ax: Axes, start: float, end: float, unit_s: float = 1.0) -> None:
    """Times of day along the bottom, where 1 stands for ``unit_s`` seconds."""
    most_s = (end - start) * unit_s / MOST_TIMES
    step_s = next((step for step in (300, 600, 900, 1800, 3600, 7200) if step >= most_s), 10_800)
    ax.set_xlim(start, end)
    ax.xaxis.set_major_locator(MultipleLocator(step_s / unit_s))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda time, _: clock_text(time * unit_s + DAY_S * (time < 0))))


def legend_below(figure: Figure, ax: Axes, columns: int = 4) -> None:
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def drawn(draw: Callable[[Figure], object], size: Size, title: str = "") -> Figure:
    """A figure outside pyplot, so that no window or global state is involved."""
    figure = Figure(figsize=size, layout="constrained")
    draw(figure)
    if title:
        lines = (textwrap.fill(line, int(size[0] * 12)) for line in title.split("\n"))
        figure.suptitle(plain("\n".join(lines)), fontsize=10)
    set_fonts(figure)
    return figure


def figure_files(draw: Callable[[Figure], object], size: Size, title: str, stem: Path, plots: PlotOptions) -> Files:
    figure = drawn(draw, size, title * plots.titles)
    files = {}
    for suffix in plots.formats:
        figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=130)
        files[stem.with_name(f"{stem.name}.{suffix}")] = buffer.getvalue()
    return files

"""Colours and axes. The palette is Okabe and Ito's, and marker or line style always repeats colour."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from vcplan_pymoo.drawing.lettering import plain
from vcplan_pymoo.drawing.ticks import CLOCK_STEPS_S, ClockLocator
from vcplan_pymoo.model.catalogue import WHOLE_FIGURES
from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.numerics import DAY_S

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


def station_axis(axis: Any, labels: Sequence[str], positions: Any, room: int = 48, slant: int = 55) -> None:
    """Name the stations, skipping those that would overprint a neighbour. ``room`` is how many labels fit."""
    least = (positions[-1] - positions[0]) / room
    shown = [0]
    for at in range(1, len(labels) - 1):
        if min(positions[at] - positions[shown[-1]], positions[-1] - positions[at]) >= least:
            shown.append(at)
    shown.append(len(labels) - 1)
    turned = (
        {"rotation": slant, "ha": "right", "va": "center" if slant == 90 else "top", "rotation_mode": "anchor"}
        if axis.axis_name == "x" and not labels[0].isdecimal()
        else {}
    )
    axis.set_ticks([positions[at] for at in shown], [labels[at] for at in shown], fontsize=8, **turned)


def clock_axis(ax: Axes, start: float, end: float, unit_s: float = 1.0) -> None:
    """Times of day along the bottom, where 1 stands for ``unit_s`` seconds."""
    most_s = (end - start) * unit_s / MOST_TIMES
    step_s = next(step for step in CLOCK_STEPS_S if step >= min(most_s, 10_800))
    ax.set_xlim(start, end)
    ax.xaxis.set_major_locator(ClockLocator(step_s, unit_s))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda time, _: clock_text(time * unit_s + DAY_S * (time < 0))))

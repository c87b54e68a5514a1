"""The time-distance train diagram."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MultipleLocator

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.lettering import set_fonts
from vcplan_pymoo.model.line import second_route_name
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.operations.pattern import FULL, SHORT
from vcplan_pymoo.operations.timetable import Timetable, clock_text

SIZE = (13.0, 7.5)
LONGEST_H = 2
LOOKS = {
    FULL: {"color": style.BLUE, "linewidth": 1.7},
    SHORT: {"color": style.VERMILION, "linewidth": 0.9, "linestyle": (0, (5, 1.5))},
    "convoy": {"color": "black", "linewidth": 2.6},
}


def plot_train_diagram(timetable: Timetable, ax: Axes | None = None) -> Axes:
    """Draw every train as time against distance, for at most the first two hours: the pattern repeats.

    Args:
        timetable: The timetable, from `build_timetable`.
        ax: The axes to draw on. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    ax = style.given_ax(ax, SIZE)
    line, calls = timetable.scenario.line, timetable.to_frame()
    paths: dict[str, list[Array]] = {kind: [] for kind in LOOKS}
    for _, trip in calls.groupby("trip", sort=False):
        route, together = FULL if trip["route"].iloc[0] == FULL else SHORT, (trip["convoy"] != "").to_numpy()
        path = np.column_stack([trip[["arrival_s", "departure_s"]].to_numpy().ravel(), trip["km"].repeat(2)])
        if route == FULL or not together.any():
            paths[route].append(path)
        if route == SHORT and together.any():
            paths["convoy"].append(path)
    second = second_route_name(timetable.service.short_from, timetable.service.short_to, len(line))
    labels = {FULL: "Full-length train", SHORT: f"{second.capitalize()} train", "convoy": "Convoy of both"}
    for kind, own in paths.items():
        if own:
            ax.add_collection(LineCollection(own, label=labels[kind], **LOOKS[kind]))  # type: ignore[arg-type]
    for event, marker, label in (("join", "o", "Units join"), ("part", "X", "Units part")):
        if len(at := calls[(calls["event"] == event) & (calls["route"] != FULL)]):
            ax.plot(
                at["departure_s"],
                at["km"],
                marker,
                color="black",
                markerfacecolor=style.YELLOW,
                markersize=7,
                label=label,
            )
    end_s = min(timetable.end_s, timetable.start_s + LONGEST_H * SECONDS_PER_HOUR)
    length = line.position_km[-1]
    ax.set(xlim=(timetable.start_s, end_s), ylim=(length * 1.015, -0.015 * length), xlabel="Time")
    if end_s < timetable.end_s:
        ax.set_xlabel(f"Time (the first {LONGEST_H:g} h; the pattern repeats)")
    ax.xaxis.set_major_locator(MultipleLocator(600 if end_s - timetable.start_s > 1800 else 300))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock_text(seconds)[:5]))
    style.station_axis(ax.yaxis, line, line.position_km, room=58)
    style.tidy(ax)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize=9)
    set_fonts(ax)
    return ax

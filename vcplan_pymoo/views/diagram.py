"""The time-distance train diagram."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.lettering import line_labels, plain, set_fonts
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.operations.timetable import Timetable, clock_text

SIZE = (13.0, 7.5)
LONGEST_H = 2
FULL_LOOK = {"color": style.BLUE, "linewidth": 1.7}
SHORT_LOOK = {"color": style.VERMILION, "linewidth": 0.9, "linestyle": (0, (5, 1.5))}
CONVOY_LOOK = {"color": "black", "linewidth": 2.6}


def plot_train_diagram(timetable: Timetable, ax: Axes | None = None, *, line: str | int = 0) -> Axes:
    """Draw every train as time against distance, for at most the first two hours, or the first of a route plan.

    Args:
        timetable: The timetable, from `build_timetable`.
        ax: The axes to draw on. By default a new pyplot figure is made.
        line: In a network, the line to draw, by name or by index from 0. It shows every train on that line's track.

    Returns:
        The axes.
    """
    scenario = timetable.scenario
    index = _line_index(scenario, line)
    ax, network, calls = style.given_ax(ax, SIZE), scenario.network, timetable.to_frame()
    path, position_km = network.paths[index], network.lines[index].position_km
    place = calls["station"].map(dict(zip((path + 1).tolist(), range(len(path)), strict=True)))
    calls = calls.assign(place=place, km=place.map(dict(enumerate(position_km))))
    names = timetable._pattern.route_names
    looks: list[dict[str, Any]]
    if timetable.plan._is_route_plan:
        looks = [{"label": plain(name), "linewidth": 1.4} | _route_look(number) for number, name in enumerate(names)]
    else:
        looks = [
            {"label": f"{n.capitalize()} train"} | look for n, look in zip(names, (FULL_LOOK, SHORT_LOOK), strict=False)
        ]
    for name, look in zip(names, looks, strict=True):
        if pieces := _pieces(calls[calls["route"] == name], coupled=False):
            ax.add_collection(LineCollection(pieces, **look))
    if pieces := _pieces(calls, coupled=True):
        label = "Convoy" if timetable.plan._is_route_plan else "Convoy of both"
        ax.add_collection(LineCollection(pieces, label=label, **CONVOY_LOOK))  # type: ignore[arg-type]
    for event, marker, label in (("join", "o", "Units join"), ("part", "X", "Units part")):
        if len(at := calls[(calls["event"] == event) & calls["km"].notna()].drop_duplicates("convoy")):
            look = {"color": "black", "markerfacecolor": style.YELLOW, "markersize": 7, "label": label}
            ax.plot(at["departure_s"], at["km"], marker, **look)
    if scenario.lines[1:]:
        ax.set_ylabel(plain(f"Line {scenario.lines[index].name}"))
    shown_h = 1 if timetable.plan._is_route_plan else LONGEST_H
    end_s = min(timetable.end_s, timetable.start_s + shown_h * SECONDS_PER_HOUR)
    length = position_km[-1]
    ax.set(xlim=(timetable.start_s, end_s), ylim=(length * 1.015, -0.015 * length), xlabel="Time")
    if end_s < timetable.end_s:
        ax.set_xlabel(f"Time (the first {shown_h:g} h; the pattern repeats)")
    ax.xaxis.set_major_locator(MultipleLocator(600 if end_s - timetable.start_s > 1800 else 300))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock_text(seconds)[:5]))
    style.station_axis(ax.yaxis, line_labels(scenario, index), position_km, room=58)
    style.tidy(ax)
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=3 if timetable.plan._is_route_plan else 5,
        frameon=False,
        fontsize=9,
    )
    set_fonts(ax)
    return ax


def draw_line(timetable: Timetable, line: int, figure: Figure) -> None:
    plot_train_diagram(timetable, figure.add_subplot(), line=line)


def _line_index(scenario: Scenario, line: str | int) -> int:
    names = [each.name for each in scenario.network.lines]
    if line in names:
        return names.index(str(line))
    if line not in range(len(names)):
        raise InputError(f"No line is {line!r}. Choose from: {', '.join(filter(None, names)) or 'the index 0'}.")
    return int(line)


def _route_look(number: int) -> dict[str, Any]:
    return style.series(number) | {"color": style.route_colour(number)}


def _pieces(calls: pd.DataFrame, coupled: bool) -> list[Array]:
    """Each unbroken run of a trip over the line's sections, in a convoy or else alone."""
    after = calls.shift(-1)
    is_coupled = (calls["convoy"] != "") & (calls["convoy"] == after["convoy"])
    drawn = (calls["trip"] == after["trip"]) & ((calls["place"] - after["place"]).abs() == 1) & (is_coupled == coupled)
    points = np.column_stack([calls[["arrival_s", "departure_s"]].to_numpy().ravel(), calls["km"].repeat(2)])
    edges = np.flatnonzero(np.diff(drawn.to_numpy(np.int8), prepend=0, append=0)).reshape(-1, 2)
    return [points[2 * first : 2 * last + 2] for first, last in edges]

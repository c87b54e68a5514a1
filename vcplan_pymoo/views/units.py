"""The unit diagram: what each unit does through the day."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.lettering import plain
from vcplan_pymoo.operations.day.timetable import EMPTY_RUN, JOINED, DayTimetable


def size_of(timetable: DayTimetable) -> style.Size:
    return 13.0, min(2.6 + 0.09 * timetable.cars_in_service / timetable.unit_cars, 20.0)


def draw_units(timetable: DayTimetable, figure: Figure) -> None:
    ax, work = figure.add_subplot(), timetable._units
    row, is_joined = work["unit"].str[1:].astype(int), work["train_set"].str.contains(JOINED, regex=False)
    colours = {name: style.route_colour(number) for number, name in enumerate(timetable._route_names)}
    for name, colour in (colours | {EMPTY_RUN: "black"}).items():
        for joined, remark, alpha in (
            (True, ", joined to others", 1.0),
            (False, ", alone" * bool(is_joined.any()), 0.45),
        ):
            if len(own := work[(work["route"] == name) & (is_joined == joined)]):
                look: dict[str, Any] = {
                    "color": colour,
                    "alpha": alpha,
                    "linewidth": 3.5,
                    "label": plain(name[:1].upper() + name[1:] + remark),
                }
                ax.hlines(row[own.index], own["leaves_s"], own["ends_s"], **look)
    style.clock_axis(ax, work["starts_s"].min() - 300, work["ends_s"].max() + 300)
    ax.set(ylim=(row.max() + 1, 0), ylabel=f"Unit of {timetable.unit_cars} cars", xlabel="Time")
    ax.yaxis.set_major_locator(MaxNLocator(14, integer=True, prune="lower"))
    style.tidy(ax)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)

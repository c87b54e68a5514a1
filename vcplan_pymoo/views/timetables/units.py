"""The unit diagram: what each unit does through the day."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.legends import columns_for
from vcplan_pymoo.drawing.lettering import plain
from vcplan_pymoo.model.stock.kinds import JOINED
from vcplan_pymoo.model.track.trip import EMPTY_RUN
from vcplan_pymoo.results.timetables.frames import units_frame
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.views.lanes import has_lanes, lanes_of, others_label

# A unit's row, and all the rows, where the figure's height is free.
ROW_IN, TALLEST_IN = 0.065, 20.0


def size_of(timetable: Timetable) -> style.Size:
    circulation = timetable.circulation
    units = sum(circulation.units.values()) or circulation.cars / circulation.unit_cars
    return 13.0, min(2.6 + 0.09 * units, 20.0)


def draw_units(timetable: Timetable, figure: Figure) -> None:
    ax = figure.add_subplot()
    canvas = Canvas(ax, size_of(timetable))
    work = units_frame(timetable, with_times=True)
    places, names = pd.factorize(work["unit"])
    row = pd.Series(places + 1)
    is_joined = work["train_set"].str.contains(JOINED, regex=False)
    colours = {name: style.route_colour(number) for number, name in enumerate(timetable.routes)}
    if has_lanes(timetable):
        work["route"], colours = _by_lane(timetable, work)
    for name, colour in (colours | {EMPTY_RUN: "black"}).items():
        for joined, remark, alpha in (
            (True, ", joined to others", 1.0),
            (False, ", alone" if is_joined.any() else "", 0.45),
        ):
            if len(own := work[(work["route"] == name) & (is_joined == joined)]):
                look: dict[str, Any] = {
                    "color": colour,
                    "alpha": alpha,
                    "linewidth": 3.5,
                    "label": plain(name[:1].upper() + name[1:] + remark),
                }
                ax.hlines(row[own.index], own["departure_s"], own["arrival_s"], **look)
    style.clock_axis(ax, work["departure_s"].min() - 300, work["arrival_s"].max() + 300)
    if "kind" in work:
        _mark_kinds(ax, row.groupby(work["kind"]).agg(["min", "max"]))
    label = "Unit" if timetable.has_given_units or "kind" in work else f"Unit of {timetable.circulation.unit_cars} cars"
    ax.set(ylim=(row.max() + 1, 0), ylabel=label, xlabel="Time")
    labels = dict(enumerate(map(plain, names), 1))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda place, _: labels.get(place, "")))
    ax.yaxis.set_major_locator(MaxNLocator(14, integer=True, prune="lower"))
    style.tidy(ax)
    columns = columns_for(ax, canvas.width_in - 1) if has_lanes(timetable) else 3
    canvas.legend(ax, "above", loc="lower left", bbox_to_anchor=(0, 1), ncols=columns)
    canvas.finish(shape=0.25, least_in=min(ROW_IN * canvas.scale.strokes * len(names), TALLEST_IN))


def _mark_kinds(ax: Axes, rows: pd.DataFrame) -> None:
    """A rule between two kinds of stock, and beside each its name and its count. ``rows`` has their first and last."""
    for first in rows["min"][rows["min"] > 1]:
        ax.axhline(first - 0.5, color="black", linewidth=0.8)
    names = [plain(f"{kind or 'No stock'} ({own['max'] - own['min'] + 1})") for kind, own in rows.iterrows()]
    beside = ax.secondary_yaxis("right")
    beside.set_yticks(rows.mean(axis=1).tolist(), names)
    beside.tick_params(length=0)
    beside.spines["right"].set_visible(False)


def _by_lane(timetable: Timetable, work: pd.DataFrame) -> tuple[pd.Series, dict[str, str]]:
    """Each row's name in the legend, and the colours of those names, as the train diagram has them."""
    lanes = sorted(lanes_of(timetable, timetable.circulation.trips), key=lambda lane: lane.is_rare)
    named = [(others_label(lanes) if lane.is_rare else lane.name, lane) for lane in lanes]
    of_trip = {trip.name: name for name, lane in named for trip in lane.trips}
    return work["trip"].map(of_trip).fillna(EMPTY_RUN), {name: lane.colour for name, lane in named}

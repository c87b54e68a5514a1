"""The trains of a diagram, with each section of each trip coloured by its load."""

from __future__ import annotations

from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import PercentFormatter

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.repeating import folded
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.views.timetables.line_axis import link_ends_km

# Darker is fuller, whatever colours the reader can tell apart. The palest yellow would be lost on white.
COLOURS = ListedColormap(matplotlib.colormaps["plasma_r"](np.linspace(0.1, 1, 256)))
CASING_COLOUR = "#56B4E9"
# In points: the longest train's line where a diagram has room, and how far a convoy's casing stands out.
WIDEST = 3.4
CASING = 3.0
# With fewer points than this between the departures of a busy section, lines get thinner.
ROOMY = 13.0


class Sections(NamedTuple):
    """A row for each section that a train or a convoy runs. ``points`` are its dwell and its run, as time and km."""

    points: Array
    load: Array
    cars: Array
    is_convoy: Array


def draw_loads(ax: Axes, timetable: Timetable, line: int, start_s: float, end_s: float) -> None:
    """With a colour bar, and with entries for the legend."""
    scenario = timetable.scenario
    sections = _sections(timetable, line, start_s, end_s)
    scale = _scale(ax, sections)
    longest = sections.cars.max(initial=1)

    def width(cars: Array) -> Array:
        return scale * WIDEST * np.maximum(cars / longest, 0.3)

    widths = width(sections.cars)
    if sections.is_convoy.any():
        cased = sections.is_convoy
        ax.add_collection(
            LineCollection(
                list(sections.points[cased]), colors=CASING_COLOUR, linewidths=widths[cased] + scale * CASING
            )
        )
        ax.plot([], [], color=CASING_COLOUR, linewidth=WIDEST + CASING, label="Convoy, with its units' joint load")
    norm = Normalize(0, scenario.limits.max_load)
    lines = LineCollection(list(sections.points), cmap=COLOURS, norm=norm, linewidths=widths, capstyle="round")
    lines.set_array(sections.load)
    ax.add_collection(lines)
    for cars in np.unique(sections.cars):
        ax.plot([], [], color=COLOURS(0.55), linewidth=width(cars), label=f"{cars} cars")
    label = "Load, on the fullest date" if scenario.dates else "Load"
    bar = ax.figure.colorbar(lines, ax=ax, format=PercentFormatter(1), fraction=0.03, pad=0.01, aspect=35)
    bar.set_label(f"{label} (100% is capacity)")


def _sections(timetable: Timetable, line: int, start_s: float, end_s: float) -> Sections:
    """Those in service on a line's track between these times, the fullest last, so that they are drawn on top."""
    scenario = timetable.scenario
    network = scenario.network
    trips = TripArrays.of(scenario, timetable.circulation.trips)
    ends_km = link_ends_km(network, line)
    legs = trips.serving_in_order
    legs = legs[~np.isnan(ends_km[trips.link[legs], 0])]
    legs = legs[(trips.arrival_s[legs + 1] >= start_s) & (trips.arrival_s[legs] <= end_s)]
    leaders, convoy = np.unique(trips.leader[legs], return_inverse=True)
    cars = np.bincount(convoy, trips.cars[trips.trip[legs]]).astype(int)
    riders = np.bincount(convoy, riders_by_leg(timetable, trips)[legs])
    load = riders / np.bincount(convoy, trips.places[trips.trip[legs]])
    times_s = np.column_stack([trips.arrival_s[leaders], trips.departure_s[leaders], trips.arrival_s[leaders + 1]])
    places_km = ends_km[trips.link[leaders]][:, [0, 0, 1]]
    order = np.argsort(load)
    points = np.stack([times_s, places_km], axis=2)
    return Sections(points[order], load[order], cars[order], (np.bincount(convoy) > 1)[order])


def riders_by_leg(timetable: Timetable, listed: TripArrays) -> Array:
    """By leg of the ``listed`` trips, the most on any date. A copy of a trip that repeats has that trip's riders."""
    loads = timetable.measures.loads
    most = loads.by_date.max(axis=1)
    fold = folded(timetable.circulation.trips, timetable.scope)
    origins = {trip.name: fold.cycle[place].name for (place, _), trip in fold.listed.items()}
    measured = {name: index for index, name in enumerate(loads.trips.names)}
    riders = np.zeros(len(listed.station))
    for index, name in enumerate(listed.names):
        origin = measured.get(origins.get(name, name))
        if origin is not None:
            calls = slice(loads.trips.first[origin], loads.trips.last[origin] + 1)
            riders[listed.first[index] : listed.last[index] + 1] = most[calls]
    return riders


def _scale(ax: Axes, sections: Sections) -> float:
    """What the widths of lines are multiplied by, so that trains on the busiest section do not merge."""
    ends_km = sections.points[:, 1:, 1]
    departures = np.unique(ends_km, axis=0, return_counts=True)[1].max(initial=1)
    width = ax.get_window_extent().width * 72 / ax.figure.dpi
    return float(np.clip(width / departures / ROOMY, 0.4, 1.0))

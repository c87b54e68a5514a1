"""The train diagram of planned against delayed trains."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.model.evaluation import baseline_of, period_index
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.trip import SLACK_S
from vcplan_pymoo.results.delays.delayed import DelayedTimetable
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.delays.model import PUNCTUAL_S
from vcplan_pymoo.views.timetables.diagram import LONGEST_H, SIZE, draw_axes, on_the_axis, pieces_of

MARGIN_S = 600
PLANNED_LOOK: dict[str, Any] = {"color": style.GREY, "linewidth": 0.8, "label": "As planned"}
LATE_LOOK: dict[str, Any] = {"color": style.BLUE, "linewidth": 1.2, "label": "Up to 2 min late"}
VERY_LATE_LOOK: dict[str, Any] = {"color": style.VERMILION, "linewidth": 1.7, "label": "Over 2 min late"}
MARK_LOOK: dict[str, Any] = {"color": "black", "markerfacecolor": style.YELLOW, "markersize": 9, "linestyle": ""}


def draw_delays(delayed: DelayedTimetable, line: int, figure: Figure) -> None:
    """Of several runs it draws the first."""
    runs = delayed._runs
    planned = runs.model.trips
    late = runs.model.late_trips(runs.first)
    ax = figure.add_subplot()
    canvas = Canvas(ax, SIZE)
    canvas.thin_strokes_with_width()
    start_s, end_s = _shown_s(delayed, late)
    is_shown = ((late.end_s >= start_s) & (planned.start_s <= end_s))[planned.trip]
    calls = _calls(late, line)
    # By leg, how late it ends.
    later_s = np.roll(late.arrival_s - planned.arrival_s, -1)
    is_very_late = later_s > PUNCTUAL_S + SLACK_S
    layers = (
        (_calls(planned, line), is_shown, PLANNED_LOOK),
        (calls, is_shown & (later_s > SLACK_S) & ~is_very_late, LATE_LOOK),
        (calls, is_shown & is_very_late, VERY_LATE_LOOK),
    )
    for own, is_drawn, look in layers:
        if pieces := pieces_of(own.assign(next_km=own["next_km"].where(is_drawn)), coupled=False):
            ax.add_collection(LineCollection(pieces, **look))
    held = np.array([hold.call for hold in delayed._holds], int)
    for marked, marker, label in ((held, "o", "Held"), (runs.model.failures(runs.first), "X", "Convoy fails")):
        if len(at := calls.iloc[marked[is_shown[marked]]].dropna(subset="km")):
            ax.plot(at["departure_s"], at["km"], marker=marker, label=label, **MARK_LOOK)
    ax.set_xlabel("Time" if len(runs) == 1 else f"Time (the first of {len(runs):,} runs)")
    draw_axes(ax, canvas, delayed.scenario, line, start_s, end_s)
    canvas.legend(ax, "above", loc="lower left", bbox_to_anchor=(0, 1), ncols=5)
    canvas.finish(shape=0.62, least_in=2.8)


def _calls(trips: TripArrays, line: int) -> pd.DataFrame:
    times_s: dict[str, Array] = {"arrival_s": trips.arrival_s, "departure_s": trips.departure_s}
    calls = pd.DataFrame({"trip": trips.trip, "station": trips.station + 1, **times_s, "convoy": "", "event": ""})
    return on_the_axis(trips.network, line, calls)


def _shown_s(delayed: DelayedTimetable, late: TripArrays) -> tuple[float, float]:
    """From the first hold until all is on time again, or else the busiest period; but not too long to read."""
    longest_s = LONGEST_H * SECONDS_PER_HOUR
    if calls := [hold.call for hold in delayed._holds]:
        start_s = float(delayed._runs.model.trips.departure_s[calls].min())
        length_s = min(delayed.figures["time_to_recover_s"], longest_s)
        return start_s - MARGIN_S, max(start_s + length_s, float(late.departure_s[calls].max())) + MARGIN_S
    scope = delayed._trial.timetable.scope
    period = period_index(baseline_of(delayed.scenario), None) if scope.is_day else 0
    start_s = float(scope.clock.start_s[period])
    return start_s, min(float(scope.clock.end_s[period]), start_s + longest_s)

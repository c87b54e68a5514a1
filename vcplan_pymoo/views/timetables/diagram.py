"""The time-distance train diagram."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.figures import given_ax
from vcplan_pymoo.drawing.legends import columns_for
from vcplan_pymoo.drawing.lettering import line_labels, plain
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.evaluation import baseline_of, period_index
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.results.timetables.frames import calls_frame
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.timetable.arrays import NONE
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.views.lanes import OTHERS_COLOUR, AnyTimetable, Lane, has_lanes, lanes_of, others_label
from vcplan_pymoo.views.timetables.line_axis import link_ends_km
from vcplan_pymoo.views.timetables.load_lines import draw_loads
from vcplan_pymoo.views.timetables.passing_marks import mark_passing

SIZE = (13.0, 7.5)
LONGEST_H = 2
# What the stations' names and a colour bar may take of the width.
LABELS_IN = 2.0
FULL_LOOK = {"color": style.BLUE, "linewidth": 1.7}
SHORT_LOOK = {"color": style.VERMILION, "linewidth": 0.9, "linestyle": (0, (5, 1.5))}
EMPTY_LOOK = {"color": "black", "linewidth": 1.0, "linestyle": ":"}
CONVOY_LOOK = {"color": "black", "linewidth": 2.6}
EXPRESS_DASHES = (0, (4, 1.2))
STOP_LOOK: dict[str, Any] = {"marker": "o", "linestyle": "", "markerfacecolor": "white", "zorder": 3}
# Past so many lengths, the legend has the shortest and the longest.
MOST_LENGTHS = 3


def size_of(timetable: Timetable) -> style.Size:
    """A day gets more room, so that its trains can be told apart."""
    scope = timetable.scope
    hours = (scope.end_s - scope.start_s) / SECONDS_PER_HOUR if scope.is_day else 0
    return max(SIZE[0], 4 + 1.3 * hours), SIZE[1]


def plot_train_diagram(
    timetable: AnyTimetable,
    ax: Axes | None = None,
    *,
    line: str | int = 0,
    period: str | int | None = None,
    by_load: bool = False,
) -> Axes:
    """Draw every train as time against distance.

    One period is drawn for at most its first two hours, or the first of a route plan; but single trips for at
    least one cycle. A day is drawn whole, with its empty runs, and longer trains as thicker lines.

    A loop has its first station at both ends of the axis. Expresses are dashed, with a dot at each stop. Passing
    places are marked on the axis, and a train that is held while another passes has a ring.

    Args:
        timetable: The timetable, from `build_timetable` or a search over trips; or one of your own, from `evaluate`.
        ax: The axes to draw on. By default a new pyplot figure is made.
        line: In a network, the line to draw, by name or by index from 0. It shows every train on that line's track.
        period: In a day's timetable, a period to draw with the hour before and after, by name or by index from 0.
        by_load: Whether to colour each section of each trip by its load, with a colour bar, and not by its route.

    Returns:
        The axes.
    """
    if not hasattr(timetable, "_trial"):
        raise InputError(
            f"Expected a timetable; found {type(timetable).__name__}. build_timetable makes one of a plan."
        )
    return _draw(timetable._trial, ax, line, period, by_load)


def _draw(trial: Trial, ax: Axes | None, line: str | int, period: str | int | None, by_load: bool) -> Axes:
    timetable = trial.timetable
    scenario = timetable.scenario
    network = scenario.network
    index = _line_index(scenario, line)
    ax = given_ax(ax, size_of(timetable))
    canvas = Canvas(ax, size_of(timetable))
    if not by_load:  # Loads choose their own widths.
        canvas.thin_strokes_with_width()
    calls = calls_frame(timetable)
    start_s, end_s = _shown_s(trial, calls, period, ax)
    trips = calls.groupby("trip", sort=False)["departure_s"]
    calls = calls[(trips.transform("max") >= start_s) & (trips.transform("min") <= end_s)]
    calls = on_the_axis(network, index, calls)
    mark_size = 7 if end_s - start_s <= LONGEST_H * SECONDS_PER_HOUR else 4
    by_lanes = trial.plan is None and has_lanes(timetable)
    lanes = lanes_of(timetable, timetable.circulation.trips) if by_lanes else []
    if by_load:
        draw_loads(ax, timetable, index, start_s, end_s)
    elif by_lanes:
        _draw_lanes(ax, lanes, calls)
    else:
        _draw_routes(ax, trial, calls)
    if "in_service" in calls and (pieces := pieces_of(calls[~calls["in_service"]], coupled=False)):
        ax.add_collection(LineCollection(pieces, label="Empty run", **EMPTY_LOOK))  # type: ignore[arg-type]
    together = _while_together(calls) if by_lanes else calls
    if not by_load:
        _draw_convoys(ax, trial, together)
    if by_load or not timetable.scope.is_day:
        _mark_couplings(ax, together, mark_size)
    _mark_express_stops(ax, lanes, calls, mark_size, by_load)
    mark_passing(ax, network, index, calls, mark_size)
    draw_axes(ax, canvas, scenario, index, start_s, end_s)
    columns = 7 if by_load else 5 if trial.has_the_papers_routes else 3
    if by_lanes:
        columns = columns_for(ax, canvas.width_in - LABELS_IN)
    canvas.legend(ax, "above", loc="lower left", bbox_to_anchor=(0, 1), ncols=columns)
    canvas.finish(shape=0.62, least_in=2.8)
    return ax


def draw_axes(ax: Axes, canvas: Canvas, scenario: Scenario, index: int, start_s: float, end_s: float) -> None:
    """The clock, and the stations of the line with this index."""
    position_km = scenario.network.lines[index].position_km
    if scenario.lines[1:]:
        ax.set_ylabel(plain(f"Line {scenario.lines[index].name}"))
    ax.set_ylim(position_km[-1] * 1.015, -0.015 * position_km[-1])
    style.clock_axis(ax, start_s, end_s)
    style.station_axis(ax.yaxis, line_labels(scenario, index, canvas.longest_name), position_km, room=58)
    style.tidy(ax)


def draw_line(trial: Trial, line: int, figure: Figure, by_load: bool = False) -> None:
    _draw(trial, figure.add_subplot(), line, None, by_load)


def _draw_routes(ax: Axes, trial: Trial, calls: pd.DataFrame) -> None:
    names = trial.timetable.routes
    looks: list[dict[str, Any]]
    if not trial.has_the_papers_routes:
        looks = [{"label": plain(name), "linewidth": 1.4} | _route_look(number) for number, name in enumerate(names)]
    else:
        looks = [
            {"label": f"{n.capitalize()} train"} | look for n, look in zip(names, (FULL_LOOK, SHORT_LOOK), strict=False)
        ]
    shows_lengths = trial.timetable.scope.is_day or trial.plan is None
    for name, look in zip(names, looks, strict=True):
        own = calls[calls["route"] == name]
        for cars, alike in own.groupby("cars") if shows_lengths else [(0, own)]:
            width = 0.4 + 1.5 * (cars / calls["cars"].max()) ** 2
            sized = (
                {"label": f"{look['label']}, {cars} cars", "linewidth": width, "linestyle": "-"}
                if shows_lengths
                else {}
            )
            if pieces := pieces_of(alike, coupled=False):
                ax.add_collection(LineCollection(pieces, **look | sized))


def _draw_lanes(ax: Axes, lanes: list[Lane], calls: pd.DataFrame) -> None:
    """The legend has each route once and each length once, as there may be many of both."""
    lengths = set()
    rare = []
    for lane in lanes:
        look: dict[str, Any] = {"color": lane.colour, "linestyle": EXPRESS_DASHES if lane.skips else "-"}
        own = _calls_of(lane, calls)
        for cars, alike in own.groupby("cars"):
            if pieces := pieces_of(alike, coupled=False):
                lengths.add(cars)
                layer = 1.9 if lane.is_rare else 2.1 if lane.skips else 2
                ax.add_collection(LineCollection(pieces, linewidth=_width_of(cars, calls), zorder=layer, **look))
        if own["next_km"].isna().all():
            continue
        if lane.is_rare:
            rare.append(lane)
        else:
            dot: dict[str, Any] = STOP_LOOK | {"markersize": 4} if lane.skips else {}
            ax.plot([], [], label=plain(lane.name), **{**dot, **look})
    if rare:
        ax.plot([], [], color=OTHERS_COLOUR, label=others_label(rare))
    for cars in sorted(lengths if len(lengths) <= MOST_LENGTHS else {min(lengths), max(lengths)}):
        ax.plot([], [], color=style.GREY, linewidth=_width_of(cars, calls), label=f"{cars} cars")


def _mark_express_stops(ax: Axes, lanes: list[Lane], calls: pd.DataFrame, size: float, by_load: bool) -> None:
    """Where colours are loads, the dots are black and have an entry of their own."""
    label = "Stop of an express" if by_load else None
    for lane in (each for each in lanes if each.skips):
        own = _calls_of(lane, calls)
        leaves_along = own["next_km"].notna()
        stops = own[own["stops"] & (leaves_along | leaves_along.shift(fill_value=False))]
        if len(stops):
            colour = "black" if by_load else lane.colour
            look: dict[str, Any] = STOP_LOOK | {"color": colour, "markersize": 0.6 * size, "markeredgewidth": size / 7}
            # In the load diagram, a train's line ends as it arrives at its last station.
            halfway_s = (stops["arrival_s"] + stops["departure_s"]) / 2
            ax.plot(halfway_s.where(stops["next_km"].notna(), stops["arrival_s"]), stops["km"], label=label, **look)
            label = None


def _calls_of(lane: Lane, calls: pd.DataFrame) -> pd.DataFrame:
    return calls[calls["trip"].isin([trip.name for trip in lane.trips])]


def _width_of(cars: int, calls: pd.DataFrame) -> float:
    """Even the shortest train's dashes and colour must show."""
    return float(0.75 + 1.25 * (cars / calls["cars"].max()) ** 2)


def _while_together(calls: pd.DataFrame) -> pd.DataFrame:
    """A unit that waits for its partner, or is held after they part, stands alone for that time."""
    alike = calls[calls["event"] != ""].groupby(["convoy", "station", "event"])
    return calls.assign(
        arrival_s=alike["arrival_s"].transform("max").combine_first(calls["arrival_s"]),
        departure_s=alike["departure_s"].transform("min").combine_first(calls["departure_s"]),
    )


def _draw_convoys(ax: Axes, trial: Trial, calls: pd.DataFrame) -> None:
    is_day = trial.timetable.scope.is_day
    if pieces := pieces_of(calls, coupled=True):
        label = "Convoy of both" if trial.has_the_papers_routes else "Convoy"
        ax.add_collection(LineCollection(pieces, label=label, **CONVOY_LOOK | ({"linewidth": 1.5} if is_day else {})))  # type: ignore[arg-type]


def _mark_couplings(ax: Axes, calls: pd.DataFrame, size: float) -> None:
    for event, marker, label in (("join", "o", "Units join"), ("part", "X", "Units part")):
        if len(at := calls[(calls["event"] == event) & calls["km"].notna()].drop_duplicates("convoy")):
            look: dict[str, Any] = {
                "color": "black",
                "markerfacecolor": style.YELLOW,
                "markersize": size,
                "markeredgewidth": size / 7,
                "label": label,
            }
            ax.plot(at["departure_s"], at["km"], marker, **look)


def _shown_s(trial: Trial, calls: pd.DataFrame, period: str | int | None, ax: Axes) -> tuple[float, float]:
    """The times to draw. It labels the axis to suit."""
    ax.set_xlabel("Time")
    scope = trial.timetable.scope
    periods = trial.scenario.periods
    index = None if period is None else period_index(trial.plan or baseline_of(trial.scenario), period)
    if scope.period is not None:
        if index not in (None, scope.period):
            raise InputError(f"This is the timetable of the period {periods[scope.period].name!r}. Leave period out.")
        shown_h = LONGEST_H if trial.has_the_papers_routes else 1
        if trial.plan is None:
            # Its trips may all differ, so no less than a cycle is drawn.
            shown_h = max(LONGEST_H, math.ceil((scope.repeat_s or scope.end_s - scope.start_s) / SECONDS_PER_HOUR))
        end_s = scope.start_s + shown_h * SECONDS_PER_HOUR
        if end_s >= scope.end_s:
            return scope.start_s, scope.end_s
        ax.set_xlabel(f"Time (the first {shown_h:g} h; the pattern repeats)")
        return scope.start_s, end_s
    if index is None:
        return calls["arrival_s"].min(), calls["departure_s"].max()
    start_s = scope.clock.start_s[index]
    end_s = scope.clock.end_s[index]
    ax.axvspan(start_s, end_s, color="#f3f0e0", zorder=0, label=plain(f"Period {periods[index].name}"))
    return start_s - SECONDS_PER_HOUR, end_s + SECONDS_PER_HOUR


def _line_index(scenario: Scenario, line: str | int) -> int:
    names = [each.name for each in scenario.network.lines]
    if line in names:
        return names.index(str(line))
    if line not in range(len(names)):
        raise InputError(f"No line is {line!r}. Choose from: {', '.join(filter(None, names)) or 'the index 0'}.")
    return int(line)


def _route_look(number: int) -> dict[str, Any]:
    return style.series(number) | {"color": style.route_colour(number)}


def on_the_axis(network: Network, line: int, calls: pd.DataFrame) -> pd.DataFrame:
    """With the ``link`` over which each call goes on, and that link's ``km`` and ``next_km`` if the line has it.

    A call from which the line's track is not used lies where the trip came in, or else at its station.
    """
    stations = calls["station"].to_numpy() - 1
    goes_on = (calls["trip"] == calls["trip"].shift(-1)).to_numpy()
    links = np.where(goes_on, network.link[stations, np.roll(stations, -1)], NONE)
    km, next_km = link_ends_km(network, line)[links].T
    station_km = np.full(len(network), np.nan)
    station_km[network.rows[line]] = network.lines[line].position_km[: len(network.rows[line])]
    for otherwise_km in (np.roll(next_km, 1), station_km[stations]):
        km = np.where(np.isnan(km), otherwise_km, km)
    return calls.assign(link=links, km=km, next_km=next_km)


def pieces_of(calls: pd.DataFrame, coupled: bool) -> list[Array]:
    """Each unbroken run of a trip over the line's sections, in a convoy or else alone.

    One that passes a loop's first station leaves the axis at one end, and comes back at the other.
    """
    is_coupled = (calls["convoy"] != "") & (calls["event"] != "part")
    drawn = (calls["next_km"].notna() & (is_coupled == coupled)).to_numpy()
    km = calls["km"].to_numpy()
    next_km = calls["next_km"].to_numpy()
    continues = drawn & np.roll(drawn, -1) & (next_km == np.roll(km, -1))
    firsts = np.flatnonzero(drawn & ~np.roll(continues, 1))
    lasts = np.flatnonzero(drawn & ~continues) + 1
    times_s = calls[["arrival_s", "departure_s"]].to_numpy()
    return [
        np.column_stack([times_s[first : last + 1].ravel(), np.append(km[first], next_km[first:last]).repeat(2)])
        for first, last in zip(firsts, lasts, strict=True)
    ]

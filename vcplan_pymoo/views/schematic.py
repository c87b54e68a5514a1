"""The routes of a plan or of a timetable, on a schematic of the network."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.layout import lane_sides, station_positions
from vcplan_pymoo.drawing.legends import columns_for
from vcplan_pymoo.drawing.lettering import plain, station_labels
from vcplan_pymoo.model.line import DIRECTIONS
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.route import Route, convoys, route_names
from vcplan_pymoo.timetable.arrays import NONE, TripArrays
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.views.lanes import Lane, lanes_of, others_label

SIZE = (13.0, 9.0)
# Past this many stations, only turn-backs and junctions are named. A small plot has room for fewer.
MOST_NAMED = 90
FEW_STATIONS = 15
# The distance between two routes on one track, as a share of the drawing's width.
LANE = 0.0065
# A name that would come closer than this share of the width to another gives way to the station's number.
LEAST_ROOM = 0.0075
NAME_PT = 8
# The width that these shares were chosen for.
OWN_WIDTH_IN = 11.0
CONVOY_COLOUR = "#f7e98e"
# A timetable's lanes are further apart, as each has dots for its stops.
DOTTED_LANE = 0.0135
# An arrowhead that points to the right.
ARROW = np.array([[1, 0], [-0.8, 0.75], [-0.8, -0.75], [1, 0]])


def draw_schematic(canvas: Canvas, ax: Axes, scenario: Scenario, routes: Sequence[Route], when: str) -> None:
    network, names = scenario.network, route_names(routes)
    points = station_positions(network)
    lane_share, type_share = _shares(canvas)
    lane = lane_share * LANE * (1.6 if len(network) <= FEW_STATIONS else 1) * max(np.ptp(points, axis=0) * [1, 1.6])
    paths = [np.array(route.stations) - 1 for route in routes]
    # A guest takes the lane beside its host.
    order = sorted(range(len(routes)), key=lambda index: (routes[index].coupled_to or index + 1, index))
    lanes, widths = _lanes(network, {index: paths[index] for index in order})
    for index, (route, path) in enumerate(zip(routes, paths, strict=True)):
        line, colour = _beside(points, path, lane * lanes[index]), style.route_colour(index)
        km = network.km[network.sections_along(path)].sum()
        label = plain(f"{names[index]}, {km:.1f} km: {route.per_hour:g}/h × {route.cars} cars{when}")
        ax.plot(*line.T, color=colour, linewidth=3.2, solid_capstyle="butt", label=label)
        for end in line[[0, -1]]:
            ax.plot(*end, "o", color=colour, markersize=7, zorder=3)
    for number, (guest, host, shared) in enumerate(convoys(routes)):
        both = [
            _beside(points, paths[unit], lane * lanes[unit])[np.isin(paths[unit] + 1, shared)] for unit in (guest, host)
        ]
        for own in both:
            ax.plot(*own.T, color=CONVOY_COLOUR, linewidth=15, solid_capstyle="round", zorder=0)
        ax.plot([], [], color=CONVOY_COLOUR, linewidth=9, label=plain(f"Convoys: {names[guest]} with {names[host]}"))
        ends = points[np.array(shared)[[0, -1]] - 1]
        once = None if number else "Convoys join and part"
        ax.plot(*ends.T, "D", color="black", markerfacecolor=style.YELLOW, markersize=9, zorder=5, label=once)
    turns = np.isin(np.arange(len(network)), network.turnbacks)
    ax.plot(*points[~turns].T, "o", color=style.GREY, markerfacecolor="white", markersize=4.5, zorder=4)
    ax.plot(*points[turns].T, "s", color="black", markersize=3.5, zorder=6, label="Trains can turn")
    termini = {path[end] for path in paths for end in (0, -1)}
    clearance = lane * (widths * 0.8 + 1.2 * (type_share / lane_share) ** 2)
    _name_stations(ax, scenario, points, clearance, termini, type_share)
    _finish(canvas, ax, columns=1 if max(map(len, ax.get_legend_handles_labels()[1])) > 85 else 2)


def size_of(timetable: Timetable) -> style.Size:
    """One line without a loop is a strip, which needs little height."""
    network = timetable.scenario.network
    if network.lines[1:] or network.is_loop.any():
        return SIZE
    lanes = sum(not lane.is_rare for lane in lanes_of(timetable, timetable.cycle))
    # Each lane has a row in the legend too, and the names stand nearly upright.
    letters = min(max(map(len, network.stations)), 30)
    return SIZE[0], 2.9 + 0.4 * lanes + 0.06 * letters


def draw_timetable_on(timetable: Timetable, figure: Figure) -> None:
    draw_timetable(figure.add_subplot(), timetable)


def draw_timetable(ax: Axes, timetable: Timetable, period: int | None = None) -> None:
    """A lane beside the track for each route and stopping pattern. Of a day, ``period`` keeps the trips of one."""
    scenario = timetable.scenario
    network = scenario.network
    canvas = Canvas(ax, size_of(timetable))
    trips = timetable.cycle
    when = f" every {timetable.scope.repeat_s / 60:g} min" if timetable.scope.is_steady else ""
    if period is not None:
        periods = timetable.scope.nearest_periods(np.array([trip.halfway_s for trip in trips]))
        trips = [trip for trip, own in zip(trips, periods.tolist(), strict=True) if own == period]
        when = f" in {scenario.periods[period].name}"
    lanes = lanes_of(timetable, trips)
    shown = [lane for lane in lanes if not lane.is_rare]
    points = station_positions(network)
    lane_share, type_share = _shares(canvas)
    gap = lane_share * DOTTED_LANE * max(np.ptp(points, axis=0) * [1, 1.6])
    sides = lane_sides(network, points)
    arrays = TripArrays.of(scenario, trips)
    tracks = []
    for lane, place in zip(shown, _places(network, shown), strict=True):
        path = _path_of(lane)
        tracks.append(_beside(points, path, gap * (place + 1.2) * sides[network.links_along(path)]))
        _draw_lane(ax, network, lane, tracks[-1], when)
    _shade_convoys(ax, arrays, shown, tracks)
    if left_out := sum(len(lane.trips) for lane in lanes if lane.is_rare):
        ax.plot([], [], " ", label=plain(f"Not drawn: {others_label(lanes)}, with {_trips_text(left_out)}{when}"))
    _draw_track(ax, network, points)
    termini = {int(_path_of(lane)[end]) for lane in shown for end in (0, -1)}
    clearance = np.full(len(network), 0.8 * gap * type_share / lane_share)
    _name_stations(
        ax, scenario, points, clearance, termini, type_share, [*tracks, *(points[path] for path in network.paths)]
    )
    _finish(canvas, ax, columns=min(columns_for(ax, canvas.width_in), 3))


def _path_of(lane: Lane) -> Array:
    return max((trip.stations for trip in lane.trips), key=len)


def _places(network: Network, lanes: Sequence[Lane]) -> list[int]:
    """For each lane, the nearest place beside the track that is free all along it."""
    is_taken = np.zeros((len(lanes), len(network)), bool)
    places = []
    for lane in lanes:
        path = _path_of(lane)
        places.append(int(is_taken[:, path].any(axis=1).argmin()))
        is_taken[places[-1], path] = True
    return places


def _draw_lane(ax: Axes, network: Network, lane: Lane, track: Array, when: str) -> None:
    path = _path_of(lane)
    km = network.km[network.sections_along(path)].sum()
    ways = {trip.direction(network) for trip in lane.trips}
    only = f", all {DIRECTIONS[min(ways)]}" if len(ways) == 1 else ""
    label = plain(f"{lane.name}, {km:.1f} km: {_trips_text(len(lane.trips))}{when}{only}")
    stops = np.isin(path, np.concatenate([trip.stations[trip.stops] for trip in lane.trips]))
    look: dict[str, Any] = {"color": lane.colour, "markerfacecolor": "white", "markeredgewidth": 1.3, "markersize": 6}
    ax.plot(*track.T, "-o", linewidth=2.8, markevery=stops.tolist(), label=label, **look)
    ax.plot(*track[[0, -1]].T, "o", color=lane.colour, markersize=7.5, zorder=3)
    if only:
        middle = (len(track) - 1) // 2
        _arrow(ax, track[middle : middle + 2].mean(axis=0), track[middle + 1] - track[middle], lane.colour, 10)


def _shade_convoys(ax: Axes, trips: TripArrays, lanes: Sequence[Lane], tracks: Sequence[Array]) -> None:
    network = trips.network
    coupled = np.flatnonzero(trips.beside != NONE)
    label: str | None = "Some or all run in convoys"
    for lane, track in zip(lanes, tracks, strict=True):
        is_own = np.isin(trips.names, [trip.name for trip in lane.trips])
        sections = trips.link[coupled[is_own[trips.trip[coupled]]]] % len(network.km)
        for place in np.flatnonzero(np.isin(network.sections_along(_path_of(lane)), sections)).tolist():
            look: dict[str, Any] = {"color": CONVOY_COLOUR, "linewidth": 11, "solid_capstyle": "round", "zorder": 0}
            ax.plot(*track[place : place + 2].T, label=label, **look)
            label = None


def _draw_track(ax: Axes, network: Network, points: Array) -> None:
    for path in network.paths:
        ax.plot(*points[path].T, color=style.GREY, linewidth=1.2)
    ax.plot(*points.T, "o", color=style.GREY, markersize=3.5)
    if len(network.turnbacks):
        ax.plot(*points[network.turnbacks].T, "s", color="black", markersize=4, zorder=6, label="Trains can turn")
    if network.passing.any():
        look: dict[str, Any] = {"color": "black", "markerfacecolor": "white", "markersize": 8.5, "zorder": 4}
        ax.plot(*points[network.passing].T, "D", label="Passing place", **look)
    is_open_back = np.roll(network.is_open, len(network.km))
    one_way = points[network.ends[network.is_open & ~is_open_back]]
    for here, there in one_way:
        _arrow(ax, (here + there) / 2, there - here, style.GREY, 8)
    if len(one_way):
        ax.plot([], [], "->", color=style.GREY, linewidth=1.2, label="One-way track")
    # By station, a link with which the trains that stop there go on, while those that come the other way pass.
    is_served = network.stops_before & is_open_back & ~np.roll(network.stops_after, len(network.km))
    onward = dict(network.ends[is_served].tolist())
    for here, there in onward.items():
        _arrow(ax, points[here], points[there] - points[here], "black", 13, face=style.YELLOW)
    if onward:
        ax.plot([], [], ">", color="black", markerfacecolor=style.YELLOW, markersize=8, label="Served only this way")


def _arrow(ax: Axes, point: Array, heading: Array, colour: str, size: float, face: str | None = None) -> None:
    across, up = heading / np.linalg.norm(heading)
    marker: Any = ARROW @ np.array([[across, up], [-up, across]])
    ax.plot(*point, marker=marker, color=colour, markerfacecolor=face or colour, markersize=size, zorder=5)


def _trips_text(count: int) -> str:
    return f"{count:,} trip{'s' * (count != 1)}"


def _finish(canvas: Canvas, ax: Axes, columns: int) -> None:
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.04)
    ax.set_axis_off()
    canvas.legend(ax, "below", loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns)
    canvas.finish(shape=float(np.clip(ax.dataLim.height / ax.dataLim.width, 0.3, 1.1)))
    if canvas.is_tight:
        # Each trial layout has widened the view to keep the aspect.
        ax.autoscale_view()


def _shares(canvas: Canvas) -> tuple[float, float]:
    """How many times more of the drawing the lanes and the names take, as they shrink less than it does."""
    if not canvas.is_tight:
        return 1.0, 1.0
    shrinkage = OWN_WIDTH_IN / canvas.width_in
    return max(1.0, 0.7 * shrinkage * canvas.scale.strokes), max(1.0, shrinkage * canvas.scale.small_pt / NAME_PT)


def _lanes(network: Network, paths: dict[int, Array]) -> tuple[dict[int, Array], Array]:
    """For each route and section, how many lanes it lies to the left of the track; and the lanes at each station."""
    links, count = {route: network.links_along(path) for route, path in paths.items()}, len(network.km)
    total, taken, lanes = np.bincount(np.concatenate([*links.values()]) % count, minlength=count), Counter[int](), {}
    for route, own in links.items():
        places = np.array([taken[section] for section in (own % count).tolist()])
        lanes[route] = (places - (total[own % count] - 1) / 2) * np.where(own < count, 1, -1)
        taken.update((own % count).tolist())
    widths = np.zeros(len(network))
    np.maximum.at(widths, network.ends[:, 0], np.tile(total, 2))
    return lanes, widths


def _beside(points: Array, path: Array, offsets: Array) -> Array:
    steps = np.diff(points[path], axis=0)
    shifts = steps[:, ::-1] * [-1, 1] / np.linalg.norm(steps, axis=1, keepdims=True) * offsets[:, None]
    # A lap closes on itself.
    before, after = (shifts[-1:], shifts[:1]) if path[0] == path[-1] else (shifts[:1], shifts[-1:])
    return points[path] + (np.vstack([before, shifts]) + np.vstack([shifts, after])) / 2


def _name_stations(
    ax: Axes,
    scenario: Scenario,
    points: Array,
    clearance: Array,
    ends: set[int],
    type_share: float,
    lanes: Sequence[Array] = (),
) -> None:
    """Each name points away from its station, in a direction that keeps it off the track and the earlier names."""
    network, labels = scenario.network, station_labels(scenario, longest=22)
    width = type_share * max(np.ptp(points, axis=0) * [1, 1.6])
    angles = np.radians(np.arange(-90, 270, 15))
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    one, other = points[network.ends.T]
    taken = np.vstack([points, (one + other) / 2, (3 * one + other) / 4])
    samples = 2 + int(1 / (LEAST_ROOM * width))
    taken = np.vstack([taken, *(np.linspace(lane[:-1], lane[1:], samples).reshape(-1, 2) for lane in lanes)])
    shown = range(len(network)) if len(network) * type_share <= MOST_NAMED else {*ends, *network.junctions.tolist()}
    chosen: dict[int, Array] = {}
    for station in sorted(shown):
        neighbours = np.flatnonzero(network.link[station] >= 0)
        along = points[neighbours] - points[station]
        on_track = (directions @ along.T / np.linalg.norm(along, axis=1)).max(axis=1)
        # Where there is room to spare, a name stands clear of the track, parallel to its neighbour's and nearly level.
        alike = sum((directions @ chosen[other] for other in neighbours.tolist() if other in chosen), 0.0)
        merit = -0.012 * np.maximum(on_track - 0.65, 0) / 0.35 + 0.002 * alike + 0.002 * np.abs(directions[:, 0])
        for label in (labels[station], str(station + 1)):
            reach = clearance[station] + np.linspace(0.008, 0.0066 * len(label) + 0.008, 16) * width
            covered = points[station] + directions[:, None] * reach[:, None]
            room = np.linalg.norm(covered[:, :, None] - taken, axis=3).min(axis=(1, 2)) / width
            best = int((np.minimum(room, 0.013) + merit + 0.0005 * directions[:, 1]).argmax())
            if room[best] > LEAST_ROOM:
                break
        chosen[station] = directions[best]
        taken, degrees = np.vstack([taken, covered[best]]), float(np.degrees(angles[best]))
        leftward = degrees > 90.5
        across, up = points[station] + directions[best] * clearance[station]
        ax.text(
            across,
            up,
            label,
            rotation=degrees - 180 * leftward,
            rotation_mode="anchor",
            ha="right" if leftward else "left",
            va="center",
            fontsize=NAME_PT,
            fontweight="bold" if station in ends else "normal",
        )
    ax.update_datalim(taken)

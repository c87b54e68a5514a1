"""A plan's routes on a schematic of its network."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.layout import station_positions
from vcplan_pymoo.drawing.lettering import plain, station_labels
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.route import Route, convoys, route_names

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
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.04)
    ax.set_axis_off()
    columns = 1 if max(map(len, ax.get_legend_handles_labels()[1])) > 85 else 2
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
    return points[path] + (np.vstack([shifts[:1], shifts]) + np.vstack([shifts, shifts[-1:]])) / 2


def _name_stations(
    ax: Axes, scenario: Scenario, points: Array, clearance: Array, ends: set[int], type_share: float
) -> None:
    """Each name points away from its station, in a direction that keeps it off the track and the earlier names."""
    network, labels = scenario.network, station_labels(scenario, longest=22)
    width = type_share * max(np.ptp(points, axis=0) * [1, 1.6])
    angles = np.radians(np.arange(-90, 270, 15))
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    one, other = points[network.ends.T]
    taken = np.vstack([points, (one + other) / 2, (3 * one + other) / 4])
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

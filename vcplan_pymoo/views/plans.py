"""One plan: its routes over the line, its loads, and its capacity through the day."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, PercentFormatter

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.canvas import Canvas
from vcplan_pymoo.drawing.figures import given_ax, given_figure
from vcplan_pymoo.drawing.lettering import line_labels, plain, width_of, wrap
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.evaluation import Evaluation, baseline_of, period_index, plans_of, profile_of, require_plan
from vcplan_pymoo.model.line import prefix_sums
from vcplan_pymoo.model.loads import OUTSIDE_CONVOYS, LoadProfile
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import scores_of
from vcplan_pymoo.model.track.route import convoys, route_names
from vcplan_pymoo.results import route_wording
from vcplan_pymoo.results.dates import fullest_date
from vcplan_pymoo.results.wording import LONGEST_LABEL, baseline_title, legend_label, routes
from vcplan_pymoo.timetable.timetable import Timetable
from vcplan_pymoo.views import schematic
from vcplan_pymoo.views.lanes import AnyTimetable

DAY_SIZE = (11.0, 6.4)
# Room for a route and two lines of words, where the figure's height is free.
ROUTE_HEIGHT_IN = 0.36


def plan_title(plan: Evaluation, period: int | None = None, role: str = "Plan") -> str:
    """Which plan a picture shows, and for a day in which period, or that it is the whole day."""
    if not plan.scenario.is_day:
        return f"{role}: {legend_label(plan)}"
    if period is None:
        return f"{role}, through the whole day"
    service = textwrap.shorten(route_wording.label(plan.periods[period].routes), LONGEST_LABEL, placeholder=" …")
    return f"{role}, in the period {plan.periods[period].name}: {service}"


def routes_size(plan: Evaluation) -> style.Size:
    if plan.scenario.lines[1:]:
        return schematic.SIZE if len(plan.scenario.stations) > schematic.FEW_STATIONS else (11.0, 6.5)
    return 12.0, 3.9 + 0.6 * min(max(len(plan.routes) - 2, 0), 30)


def loads_size(plan: Evaluation) -> style.Size:
    return (15.0, 0.4 + 4.7 * len(plan.scenario.lines)) if plan.scenario.lines[1:] else (12.0, 7.2)


def plot_routes(plan: Evaluation | AnyTimetable, ax: Axes | None = None, *, period: str | int | None = None) -> Axes:
    """Draw a plan's routes over the stations of its line, or on a schematic of its network.

    A timetable has a lane for each route and stopping pattern, with a dot at each stop. Of more than ten, the
    commonest are drawn. A loop is a ring, and passing places and one-way track are marked.

    Args:
        plan: A plan from `solve`, `evaluate` or a front; or a timetable, from those or from `build_timetable`.
        ax: The axes to draw on. By default a new pyplot figure is made.
        period: A day's period, by name or by index from 0. By default it is the one with the highest flow, and a
            day's timetable is drawn whole.

    Returns:
        The axes.
    """
    if not isinstance(plan, Evaluation) and hasattr(plan, "_trial"):
        return _plot_timetable(plan._trial.timetable, ax, period)
    require_plan(plan)
    assert isinstance(plan, Evaluation)
    ax = given_ax(ax, routes_size(plan))
    canvas = Canvas(ax, routes_size(plan))
    scenario, index = plan.scenario, period_index(plan, period)
    when = f" in {plan.periods[index].name}" if scenario.is_day else ""
    if scenario.lines[1:]:
        schematic.draw_schematic(canvas, ax, scenario, plan.periods[index].routes, when)
    else:
        _draw_strip(canvas, ax, plan, index, when)
    return ax


def _plot_timetable(timetable: Timetable, ax: Axes | None, period: str | int | None) -> Axes:
    scenario = timetable.scenario
    own = timetable.scope.period
    index = None if period is None else period_index(baseline_of(scenario), period)
    if own is not None and index not in (None, own):
        raise InputError(f"This is the timetable of the period {scenario.periods[own].name!r}. Leave period out.")
    ax = given_ax(ax, schematic.size_of(timetable))
    schematic.draw_timetable(ax, timetable, index if own is None else None)
    return ax


def _draw_strip(canvas: Canvas, ax: Axes, plan: Evaluation, period: int, when: str) -> None:
    line, listed = plan.scenario.line, routes(plan, period)
    captions = []
    for height, (name, route, trains) in enumerate(listed, 1):
        first, last, colour = route.stations[0], route.stations[-1], style.route_colour(height - 1)
        ax.plot([first - 1, last - 1], [height, height], color=colour, linewidth=6, solid_capstyle="round")
        ax.vlines([first - 1, last - 1], 0, height, color=colour, linewidth=0.8, linestyle=":")
        middle = np.clip((first + last) / 2 - 1, 0.22 * (len(line) - 1), 0.78 * (len(line) - 1))
        km = line.position_km[last - 1] - line.position_km[first - 1]
        name = name if plan._is_route_plan else f"{name} {first}-{last}"
        words = plain(f"{name}, {km:.1f} km: {trains}{when}")
        captions.append(ax.text(middle, height + 0.2, words, ha="center"))
    for number, (guest, host, shared) in enumerate(convoys(plan.periods[period].routes)):
        ends, label = np.array([shared[0], shared[-1]]) - 1, None if number else "In a convoy"
        for unit, own in ((guest, label), (host, None)):
            ax.plot(
                ends,
                [unit + 1] * 2,
                color=schematic.CONVOY_COLOUR,
                linewidth=14,
                solid_capstyle="butt",
                zorder=0,
                label=own,
            )
        ax.vlines(ends, guest + 1, host + 1, color="black", linewidth=1.2)
    places = np.arange(len(line))
    ax.plot(places, 0 * places, "-o", color=style.GREY, markersize=4, markerfacecolor="white")
    ax.plot(line.turnbacks, 0 * line.turnbacks, "s", color="black", markersize=5, label="Trains can turn")
    ax.set(ylim=(-0.3, max(len(listed), 2) + 0.8), yticks=[])
    ax.spines[:].set_visible(False)
    canvas.legend(ax, "above", loc="lower left", bbox_to_anchor=(0, 0.92), fontsize=8, ncols=2)
    style.station_axis(ax.xaxis, line_labels(plan.scenario, 0, canvas.longest_name), places, slant=canvas.slant)
    for caption in captions:
        # Until it is moved inside, it would push the margins out.
        caption.set_in_layout(not canvas.is_tight)
    canvas.finish(shape=0, least_in=ROUTE_HEIGHT_IN * (max(len(listed), 2) + 1.1))
    for caption in captions if canvas.is_tight else []:
        _move_inside(caption, ax)


def _move_inside(caption: Text, ax: Axes) -> None:
    wrap(caption, ax.bbox.width)
    left, right = ax.get_xlim()
    reach = (right - left) * width_of(caption) / ax.bbox.width / 2
    caption.set_x(np.clip(caption.get_position()[0], left + reach, right - reach))


def plot_loads(plan: Evaluation, figure: Figure | None = None, *, period: str | int | None = None) -> Figure:
    """Draw each section's flow against the places offered, and the load of each kind of train, along each line.

    Of several dates, it shows the one with the fullest train in the period.

    Args:
        plan: A plan from `solve`, `evaluate` or a front.
        figure: An empty figure to draw on. By default a new pyplot figure is made.
        period: A day's period, by name or by index from 0. By default it is the one with the highest flow.

    Returns:
        The figure.
    """
    require_plan(plan)
    figure = given_figure(figure, loads_size(plan))
    canvas = Canvas(figure, loads_size(plan))
    scenario, index = plan.scenario, period_index(plan, period)
    date, shown = fullest_date(plan, index)
    profile = profile_of(shown, index)
    when = (f", in {scenario.periods[index].name}" if scenario.is_day else "") + (
        f"\non {date}, the fullest date" if date else ""
    )
    if not scenario.lines[1:]:
        flows, loads = figure.subplots(2, sharex=True)
        _draw_loads(plan, index, profile, 0, (flows, loads), when)
        _name_stations(canvas, loads, scenario, 0, room=48)
        _finish(canvas, flows, loads)
        return figure
    for line, panel in enumerate(figure.subfigures(len(scenario.lines), squeeze=False)[:, 0]):
        flows, loads = panel.subplots(2, sharex=True) if canvas.is_narrow else panel.subplots(1, 2)
        _draw_loads(plan, index, profile, line, (flows, loads), when)
        for ax in [loads] if canvas.is_narrow else [flows, loads]:
            _name_stations(canvas, ax, scenario, line, room=32)
        panel.suptitle(plain(f"Line {scenario.lines[line].name}"), x=0.005, ha="left", fontweight="bold", fontsize=10)
    _finish(canvas, *figure.axes, columns=2, fontsize=7.5, least_in=0.9)
    return figure


def _name_stations(canvas: Canvas, ax: Axes, scenario: Scenario, line: int, room: int) -> None:
    labels = line_labels(scenario, line, canvas.longest_name)
    style.station_axis(ax.xaxis, labels, np.arange(len(labels)), room, canvas.slant)


def _draw_loads(
    plan: Evaluation, period: int, profile: LoadProfile, line: int, axes: tuple[Axes, Axes], when: str
) -> None:
    scenario, network, (flows, loads) = plan.scenario, plan.scenario.network, axes
    path, limit = network.paths[line], scenario.limits.max_load
    links, edges = np.array([network.links_along(path), network.links_along(path[::-1])[::-1]]), np.arange(len(path))
    (onward, back), places = profile.flow_per_hour.take(links), profile.places_per_hour.take(links[0])
    towards = [f"Passengers towards station {path[end] + 1}" for end in (-1, 0)]
    flows.stairs(onward, edges, fill=True, color=style.SKY, alpha=0.55, label=towards[0])
    flows.stairs(back, edges, baseline=None, color=style.BLUE, linewidth=1.8, label=towards[1])
    flows.stairs(places, edges, baseline=None, color="black", linewidth=1.6, label="Places")
    flows.stairs(places * limit, edges, baseline=None, color="black", linestyle=":", label=f"Places at {limit:.0%}")
    flows.set_ylabel(plain(f"An hour, each way{when}"))
    flows.yaxis.set_major_formatter(FuncFormatter(style.compact))
    names = route_names(plan.periods[period].routes)
    for kind, (name, load) in enumerate(profile.loads.items()):
        look = style.series(kind)
        if plan._is_route_plan:
            look["color"] = style.route_colour(
                names.index(name if name in names else name.removesuffix(OUTSIDE_CONVOYS))
            )
        if not np.isnan(fuller := load.take(links).max(axis=0)).all():
            label = plain(name if plan._is_route_plan else name.capitalize())
            loads.stairs(fuller, edges, baseline=None, linewidth=2, label=label, **look)
    loads.axhline(limit, color="black", linestyle=":", label=f"max_load ({limit:.0%})")
    loads.set_ylabel("Load of each train, fuller direction")
    loads.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def plot_day(plan: Evaluation, figure: Figure | None = None) -> Figure:
    """Draw capacity against demand on each period's busiest section, and below it the cars in service.

    Args:
        plan: A plan from `solve`, `evaluate` or a front.
        figure: An empty figure to draw on. By default a new pyplot figure is made.

    Returns:
        The figure.
    """
    require_plan(plan)
    figure = given_figure(figure, DAY_SIZE)
    canvas = Canvas(figure, DAY_SIZE)
    scenario, baseline = plan.scenario, baseline_of(plan.scenario)
    clock, limit = day_clock(scenario.periods), scenario.limits.max_load
    ends_h = np.column_stack([clock.start_s, clock.end_s]).ravel() / SECONDS_PER_HOUR
    edges = ends_h if clock.is_timed else prefix_sums(scenario.hours).repeat(2)[1:-1]

    def stairs(ax: Axes, values: Sequence[float] | Array, **look: Any) -> None:
        """With nothing drawn between two periods that do not meet."""
        is_kept = np.diff(edges) > 0
        steps = np.column_stack([values, np.full(len(values), np.nan)]).ravel()[:-1]
        ax.stairs(steps[is_kept], edges[np.append(True, is_kept)], **look)

    by_period = scenario.highest_flows.reshape(len(scenario.periods), -1)
    capacity, cars = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    demand = "Passengers, on the busiest date" if scenario.dates else "Passengers"
    stairs(capacity, by_period.max(axis=1), fill=True, color=style.SKY, alpha=0.55, label=demand)
    for index, (name, service) in enumerate((("Plan", plan), (baseline_title(scenario), baseline))):
        scores, look = scores_of(scenario, plans_of(service)), {"baseline": None, "linewidth": 2} | style.series(index)
        places = [scores.profile(period).places_per_hour.flat[at] for period, at in enumerate(by_period.argmax(axis=1))]
        stairs(capacity, np.array(places) * limit, label=f"{name}: places at {limit:.0%}", **look)
        stairs(cars, [period.cars_in_service for period in service.periods], label=name, **look)
    capacity.set_ylabel("An hour, on the busiest section")
    capacity.yaxis.set_major_formatter(FuncFormatter(style.compact))
    cars.set_ylabel("Cars in service, by the model")
    if clock.is_timed:
        style.clock_axis(cars, edges[0], edges[-1], unit_s=SECONDS_PER_HOUR)
    else:
        step, names = 1 + len(scenario.periods) // 40, [plain(period.name) for period in scenario.periods]
        middles = edges.reshape(-1, 2).mean(axis=1)
        cars.set_xticks(middles[::step], names[::step], fontsize=8, rotation=45, ha="right", rotation_mode="anchor")
    _finish(canvas, capacity, cars, least_in=1.4)
    return figure


def _finish(canvas: Canvas, *axes: Axes, columns: int = 4, fontsize: float = 9, least_in: float = 1.1) -> None:
    for ax in axes:
        style.tidy(ax)
        ax.set_ylim(0, ax.get_ylim()[1] * 1.05)
        canvas.legend(ax, "above", loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize=fontsize)
    canvas.finish(shape=0.3, least_in=least_in if canvas.is_narrow else 1.5)

"""One plan: its routes over the line, its loads, and its capacity through the day."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.lettering import plain, set_fonts
from vcplan_pymoo.model.evaluation import Evaluation, baseline_of, period_index, profile_of
from vcplan_pymoo.model.line import prefix_sums
from vcplan_pymoo.results.wording import routes

ROUTES_SIZE, LOADS_SIZE, DAY_SIZE = (12.0, 3.9), (12.0, 7.2), (11.0, 6.4)


def plot_routes(plan: Evaluation, ax: Axes | None = None, *, period: str | int | None = None) -> Axes:
    """Draw a plan's routes over the stations.

    Args:
        plan: A plan from `solve`, `evaluate` or a front.
        ax: The axes to draw on. By default a new pyplot figure is made.
        period: A day's period, by name or by index from 0. By default it is the one with the highest flow.

    Returns:
        The axes.
    """
    ax = style.given_ax(ax, ROUTES_SIZE)
    line, index = plan.scenario.line, period_index(plan, period)
    when = plain(f" in {plan.periods[index].name}") if plan.scenario.is_day else ""
    for height, (name, first, last, label) in enumerate(routes(plan, index), 1):
        colour = style.COLOURS[height - 1]
        ax.plot([first - 1, last - 1], [height, height], color=colour, linewidth=6, solid_capstyle="round")
        ax.vlines([first - 1, last - 1], 0, height, color=colour, linewidth=0.8, linestyle=":")
        middle = np.clip((first + last) / 2 - 1, 0.15 * len(line), 0.85 * len(line) - 1)
        ax.text(middle, height + 0.2, f"{name} {first}-{last}: {label}{when}", ha="center")
    places = np.arange(len(line))
    ax.plot(places, 0 * places, "-o", color=style.GREY, markersize=4, markerfacecolor="white")
    ax.plot(line.turnbacks, 0 * line.turnbacks, "s", color="black", markersize=5, label="Trains can turn")
    ax.set(ylim=(-0.3, 2.8), yticks=[])
    ax.spines[:].set_visible(False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 0.92), frameon=False, fontsize=8)
    style.station_axis(ax.xaxis, line, places)
    set_fonts(ax)
    return ax


def plot_loads(plan: Evaluation, figure: Figure | None = None, *, period: str | int | None = None) -> Figure:
    """Draw each section's flow against the places offered, and below it the load of each kind of train.

    Args:
        plan: A plan from `solve`, `evaluate` or a front.
        figure: An empty figure to draw on. By default a new pyplot figure is made.
        period: A day's period, by name or by index from 0. By default it is the one with the highest flow.

    Returns:
        The figure.
    """
    figure = style.given_figure(figure, LOADS_SIZE)
    scenario, index = plan.scenario, period_index(plan, period)
    profile, limit, edges = profile_of(plan, index), scenario.limits.max_load, np.arange(len(scenario.line))
    flows, loads = figure.subplots(2, sharex=True)
    flows.stairs(
        profile.flow_per_hour[0],
        edges,
        fill=True,
        color=style.SKY,
        alpha=0.55,
        label=f"Passengers towards station {len(edges)}",
    )
    flows.stairs(
        profile.flow_per_hour[1],
        edges,
        baseline=None,
        color=style.BLUE,
        linewidth=1.8,
        label="Passengers towards station 1",
    )
    flows.stairs(profile.places_per_hour[0], edges, baseline=None, color="black", linewidth=1.6, label="Places")
    flows.stairs(
        profile.places_per_hour[0] * limit,
        edges,
        baseline=None,
        color="black",
        linestyle=":",
        label=f"Places at {limit:.0%}",
    )
    flows.set_ylabel("An hour, each way" + (plain(f", in {scenario.periods[index].name}") if scenario.is_day else ""))
    flows.yaxis.set_major_formatter(FuncFormatter(style.compact))
    for kind, (name, load) in enumerate(profile.loads.items()):
        loads.stairs(load.max(axis=0), edges, baseline=None, linewidth=2, label=name.capitalize(), **style.series(kind))
    loads.axhline(limit, color="black", linestyle=":", label=f"max_load ({limit:.0%})")
    loads.set_ylabel("Load of each train, fuller direction")
    loads.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.station_axis(loads.xaxis, scenario.line, edges)
    return _finished(figure, flows, loads)


def plot_day(plan: Evaluation, figure: Figure | None = None) -> Figure:
    """Draw capacity against demand on each period's busiest section, and below it the cars in service.

    Args:
        plan: A plan from `solve`, `evaluate` or a front.
        figure: An empty figure to draw on. By default a new pyplot figure is made.

    Returns:
        The figure.
    """
    figure = style.given_figure(figure, DAY_SIZE)
    scenario, baseline = plan.scenario, baseline_of(plan.scenario)
    edges, limit = prefix_sums(scenario.hours), scenario.limits.max_load
    by_period = scenario.flows.sections.reshape(len(scenario.periods), -1)
    capacity, cars = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    capacity.stairs(by_period.max(axis=1), edges, fill=True, color=style.SKY, alpha=0.55, label="Passengers")
    for name, service, look in (("Plan", plan, style.series(0)), ("Baseline", baseline, style.series(1))):
        places = [
            profile_of(service, period).places_per_hour.flat[at] for period, at in enumerate(by_period.argmax(axis=1))
        ]
        capacity.stairs(
            np.array(places) * limit,
            edges,
            baseline=None,
            linewidth=2,
            label=f"{name}: places at {limit:.0%}",
            **look,
        )
        cars.stairs(
            [period.cars_in_service for period in service.periods],
            edges,
            baseline=None,
            linewidth=2,
            label=name,
            **look,
        )
    capacity.set_ylabel("An hour, on the busiest section")
    capacity.yaxis.set_major_formatter(FuncFormatter(style.compact))
    cars.set_ylabel("Cars in service")
    step = 1 + len(scenario.periods) // 40
    names = [plain(period.name) for period in scenario.periods]
    cars.set_xticks(
        ((edges[:-1] + edges[1:]) / 2)[::step],
        names[::step],
        fontsize=8,
        rotation=45,
        ha="right",
        rotation_mode="anchor",
    )
    return _finished(figure, capacity, cars)


def _finished(figure: Figure, *axes: Axes) -> Figure:
    for ax in axes:
        style.tidy(ax)
        ax.set_ylim(0, ax.get_ylim()[1] * 1.05)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize=9)
    set_fonts(figure)
    return figure

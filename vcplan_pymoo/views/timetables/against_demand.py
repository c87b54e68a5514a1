"""Trains against demand, with the baseline's beside ours: through the day, or for one period along the line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.lettering import plain, station_labels
from vcplan_pymoo.drawing.ticks import CLOCK_STEPS_S, ClockLocator
from vcplan_pymoo.model.evaluation import baseline_of
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.results.wording import UNLIKELY_LOAD, baseline_title
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.views.timetables.supply import Supply, supply_of_plan, supply_of_timetable

SIZE = (6.4, 4.4)
PHONE_SIZE = (3.7, 4.4)
TYPE_PT = 9
DEMAND_LOOK: dict[str, Any] = {"fill": True, "color": "#c9ced4", "linewidth": 0}
BASELINE_LOOK: dict[str, Any] = {
    "baseline": None,
    "color": style.VERMILION,
    "linewidth": 1.7,
    "linestyle": (0, (3, 1.4)),
}
OWN_LOOK: dict[str, Any] = {"baseline": None, "color": style.BLUE, "linewidth": 2.4}
# Of a network, so many of the busiest lines are drawn.
MOST_LINES = 4
# The rows of type that fit beside the panels.
MOST_NAMES = 20


class Service(NamedTuple):
    name: str
    supply: Supply
    look: dict[str, Any]


def draw_against_demand(trial: Trial, baseline: Trial | None, name: str, figure: Figure) -> None:
    """``name`` is what the legend calls ``trial``. A baseline without a timetable is drawn by its frequencies."""
    scenario = trial.scenario
    scope = trial.timetable.scope
    other = supply_of_timetable(baseline.timetable) if baseline else supply_of_plan(baseline_of(scenario), scope)
    services = [
        Service(name, supply_of_timetable(trial.timetable), OWN_LOOK),
        Service(baseline_title(scenario), other, BASELINE_LOOK),
    ]
    demand = _demand(scenario, scope)
    if len(demand) > 1:
        _through_the_day(figure, scenario, scope, demand, services)
    else:
        _along_the_lines(figure, scenario, demand[0], services)
    for ax in figure.axes:
        style.tidy(ax)
        ax.tick_params(labelsize=TYPE_PT)
    is_narrow = figure.get_figwidth() < SIZE[0]
    figure.legend(loc="outside upper left", ncols=2 if is_narrow else 3, fontsize=TYPE_PT, frameon=False)


def caption(trial: Trial) -> str:
    """What the picture shows, for a reader who has no other explanation."""
    scenario = trial.scenario
    scope = trial.timetable.scope
    if len(scope.periods(scenario)) > 1:
        where = "through the day, on each period's busiest stretch of track, in one direction"
    else:
        lines = f"the {MOST_LINES} busiest lines" if scenario.lines[MOST_LINES:] else "the track"
        when = f" in the period {scope.periods(scenario)[0].name}" if scenario.is_day else ""
        where = f"along {lines}{when}, in each stretch's busier direction"
    passengers = "the passengers of the busiest date" if scenario.dates else "the passengers"
    sentences = [
        f"Trains against demand {where}.",
        f"Grey is {passengers}, and the lines are the room on the trains when they are {_fullest(scenario):.0%} full.",
    ]
    if len(scenario.network.km) >= len(scenario.stations):
        sentences.append("Where the track offers two ways, all are counted on the quicker, though some take the other.")
    return " ".join(sentences)


def _demand(scenario: Scenario, scope: Scope) -> Array:
    """Passengers an hour. Axes: period of the scope, link."""
    flows = scenario.highest_flows.reshape(len(scenario.periods), -1)
    return flows if scope.period is None else flows[[scope.period]]


def _fullest(scenario: Scenario) -> float:
    """A limit that stands for none would flatten the demand."""
    return scenario.limits.max_load if scenario.limits.max_load < UNLIKELY_LOAD else 1.0


def _draw_panels(
    panels: Sequence[Axes],
    scenario: Scenario,
    edges: Array,
    demand: Array,
    services: Sequence[Service],
    **options: Any,
) -> None:
    """Each of the values lies between two ``edges``, and NaN leaves a gap."""
    room, trains = panels
    room.stairs(demand, edges, label="Passengers", **DEMAND_LOOK, **options)
    for name, supply, look in services:
        room.stairs(supply.places * _fullest(scenario), edges, label=plain(name), **look, **options)
        trains.stairs(supply.trains, edges, **look, **options)


def _picked(services: Sequence[Service], periods: Array, links: Array, is_gap: Array) -> list[Service]:
    return [
        each._replace(supply=Supply(*(np.where(is_gap, np.nan, own[periods, links]) for own in each.supply)))
        for each in services
    ]


def _through_the_day(
    figure: Figure, scenario: Scenario, scope: Scope, demand: Array, services: Sequence[Service]
) -> None:
    clock = scope.clock
    edges = np.unique([clock.start_s, clock.end_s])
    middles_s = (edges[:-1] + edges[1:]) / 2
    periods = scope.nearest_periods(middles_s)
    links = demand.argmax(axis=1)[periods]
    is_gap = ~scope.holds(middles_s)
    room, trains = figure.subplots(2, sharex=True, height_ratios=[5, 2])
    busiest = np.where(is_gap, np.nan, demand[periods, links])
    _draw_panels((room, trains), scenario, edges, busiest, _picked(services, periods, links, is_gap))
    room.set_title("Passengers, and room for them, an hour", loc="left", fontsize=TYPE_PT + 1)
    trains.set_title("Trains an hour", loc="left", fontsize=TYPE_PT + 1)
    for ax, ticks in ((room, 6), (trains, 3)):
        ax.set_ylim(0, max(1.08 * ax.dataLim.y1, 1))
        _count_axis(ax.yaxis, ticks)
    style.clock_axis(trains, edges[0], edges[-1])
    least_s = min((edges[-1] - edges[0]) / (1.3 * figure.get_figwidth()), 3 * SECONDS_PER_HOUR)
    trains.xaxis.set_major_locator(ClockLocator(next(step for step in CLOCK_STEPS_S if step >= least_s), 1.0))


def _along_the_lines(figure: Figure, scenario: Scenario, demand: Array, services: Sequence[Service]) -> None:
    """The stations run down the side, where their names can be read. The lines of a network follow one another."""
    network = scenario.network
    is_narrow = figure.get_figwidth() < SIZE[0]
    peaks = np.array([demand.reshape(2, -1)[:, network.sections_along(path)].max() for path in network.paths])
    lines = sorted(np.argsort(-peaks, kind="stable")[:MOST_LINES].tolist())
    name_room = sum(len(network.paths[line]) for line in lines) / (MOST_NAMES - 2 * len(lines))
    edges: list[float] = []
    links: list[int] = []
    labels: dict[float, str] = {}
    headings: dict[float, str] = {}
    # Where no font has the names, the numbers are all that there is.
    names = [label.split(" ", 1)[-1] for label in station_labels(scenario, 15 if is_narrow else 24)]
    for line in lines:
        path = network.paths[line]
        places = np.arange(len(path)) + (edges[-1] + 2.4 * name_room if edges else 0.0)
        edges += places.tolist()
        links += [*_busier_links(scenario, path, demand).tolist(), -1]
        labels |= {places[at]: names[path[at]] for at in _named(scenario, path, name_room)}
        if network.lines[1:]:
            headings[places[0] - 1.1 * name_room] = plain(f"Line {network.lines[line].name}"[:24])
    drawn = np.array(links[:-1])
    is_gap = drawn < 0
    room, trains = figure.subplots(1, 2, sharey=True, width_ratios=[5, 2], gridspec_kw={"wspace": 0.06})
    picked = _picked(services, np.zeros_like(drawn), drawn, is_gap)
    flows = np.where(is_gap, np.nan, demand[drawn])
    _draw_panels((room, trains), scenario, np.array(edges), flows, picked, orientation="horizontal")
    room.set_title("Passengers, and\nroom, an hour", loc="left", fontsize=TYPE_PT + 1)
    trains.set_title("Trains\nan hour", loc="left", fontsize=TYPE_PT + 1)
    for ax, ticks in ((room, 2 if is_narrow else 5), (trains, 2 if is_narrow else 4)):
        ax.set_xlim(0, max(1.08 * ax.dataLim.x1, 1))
        _count_axis(ax.xaxis, ticks)
    room.set_yticks(list(labels), list(labels.values()))
    room.set_ylim(edges[-1] + 0.3 * name_room, min(headings, default=0.0) - 0.6 * name_room)
    trains.tick_params(left=False)
    for place, heading in headings.items():
        look: dict[str, Any] = {"va": "center", "fontsize": TYPE_PT, "fontweight": "bold", "in_layout": False}
        room.text(0.02, place, heading, transform=room.get_yaxis_transform(), **look)


def _busier_links(scenario: Scenario, path: Array, demand: Array) -> Array:
    network = scenario.network
    onward = network.links_along(path)
    back = network.links_along(path[::-1])[::-1]
    return np.where((demand[back] > demand[onward]) | ~network.is_open[onward], back, onward)


def _named(scenario: Scenario, path: Array, room: float) -> list[int]:
    """The places along a line whose names fit: its ends, then those where trains can turn, then any."""
    turning = np.flatnonzero(np.isin(path, scenario.network.turnbacks)).tolist()
    named = [0, len(path) - 1]
    for place in [*turning, *range(len(path))]:
        if all(abs(place - other) >= room for other in named):
            named.append(place)
    return sorted(named)


def _count_axis(axis: Any, ticks: int) -> None:
    axis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(style.compact))

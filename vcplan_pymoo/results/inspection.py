"""What a scenario holds: the facts that ``vcplan inspect`` and ``vcplan init`` show."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from vcplan_pymoo.exact.reach import plans_to_enumerate
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.evaluation import baseline_of
from vcplan_pymoo.model.line import DIRECTIONS, Line
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import running_times
from vcplan_pymoo.results import wording
from vcplan_pymoo.tables.names import listed, with_and

LAYOUTS = {
    "feed": "a GTFS feed",
    "stations": "a table of stations",
    "links": "a table of links",
    "matrix": "a matrix",
    "bare matrix": "a matrix without names",
    "bare matrices": "several matrices without names",
    "long table": "a long table of counts",
    "trip records": "one trip a row",
    "taps": "entry and exit taps, paired by card",
}


def account(periods: Sequence[Period]) -> dict[str, float]:
    """Every trip that was read, in four parts that add up to ``read``."""
    moved = sum(period.moved for period in periods)
    parts = {
        "kept": float(sum(period.trips.sum() for period in periods)) - moved,
        "moved": moved,
        "same_station": sum(period.same_station for period in periods),
        "off_line": sum(period.off_line for period in periods),
    }
    return {"read": sum(parts.values())} | parts


def _count(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0")


def account_sentence(periods: Sequence[Period]) -> str:
    return (
        "{read} trips read: {kept} kept, {moved} moved to a transfer station, {same_station} same-station, "
        "{off_line} off the line."
    ).format(**{name: _count(value) for name, value in account(periods).items()})


def facts(scenario: Scenario) -> dict[str, Any]:
    network, flows = scenario.network, scenario.section_flows
    period, link = (int(index) for index in np.unravel_index(flows.argmax(), (len(flows), len(network.ends))))
    busiest = flows.max(axis=0)
    found = {
        "name": scenario.name,
        "note": scenario.note,
        "stations": len(network),
        "station_names": list(network.stations),
        "turnbacks": (network.turnbacks + 1).tolist(),
        "length_km": float(network.km.cumsum()[-1]),
        "cycle_s": max(_cycles_s(network)),
        "hours": float(scenario.hours.sum()),
        "trips": float(sum(each.trips.sum() for each in scenario.periods)),
        "account": account(scenario.periods),
        "peak_flow": float(flows.max()),
        "peak_section": (network.ends[link] + 1).tolist(),
        "section_flows": {"outbound": busiest[0].tolist(), "inbound": busiest[1].tolist()},
        "plans": plans_to_enumerate(scenario) if scenario._has_plain_track else None,
        "planned_by_trips": scenario.is_planned_by_trips,
        "settings": scenario.settings(),
        "stock": [kind.model_dump(exclude_none=True) for kind in scenario.stock],
        "dates": list(scenario.dates),
        "highest_flow": float(scenario.highest_flows.max()),
        "baseline_is_today": scenario.baseline_is_today,
        "baseline": baseline_of(scenario).to_dict(),
        "weights": dict(zip(scenario.objectives, weights_of(scenario).tolist(), strict=True)),
        "warnings": list(scenario.warnings),
        "readings": [reading.model_dump() for reading in scenario.readings],
        "assumptions": dict(scenario.assumptions),
    }
    if scenario.has_route_plans:
        found["possible_routes"] = len(scenario.route_table)
        found["sections"] = (network.ends[: len(network.km)] + 1).tolist()
        found["lines"] = [
            {
                "name": line.name,
                "stations": (path + 1).tolist(),
                "length_km": float(line.position_km[-1]),
                "cycle_s": cycle_s,
            }
            for line, path, cycle_s in zip(network.lines, network.paths, _cycles_s(network), strict=True)
        ]
    if scenario.is_day:
        found["peak_period"] = scenario.periods[period].name
        found["periods"] = [
            {
                "name": each.name,
                "hours": each.hours,
                "trips": float(each.trips.sum()),
                "peak_flow": float(own.max()),
            }
            for each, own in zip(scenario.periods, flows, strict=True)
        ]
    return found


def _cycles_s(network: Network) -> list[float]:
    """By line: out and back, or a lap in the first direction that it has."""
    ways = [[stations for own, _, stations in network.ways() if own == line] for line in range(len(network.lines))]
    return [_cycle_s(network, line, own) for line, own in zip(network.lines, ways, strict=True)]


def _cycle_s(network: Network, line: Line, ways: list[Array]) -> float:
    rides_s = [running_times(network, stations)[1][-1] for stations in ways]
    if line.loop:
        return float(rides_s[0])
    usual_s = 2 * (line.run_s_to_next.sum() + line.dwell_s[1:-1].sum()) + line.dwell_s[[0, -1]].sum()
    return float(line.cycle_s(0, len(line) - 1) + (0.0 if line._is_plain else sum(rides_s) - usual_s))


def _kind_sentence(scenario: Scenario, place: int) -> str:
    stock = scenario.network.stock
    kind = stock.kinds[place]
    partners = with_and(list(compress(stock.names, stock.may_couple[place]))) or "nothing"
    return (
        f"The stock {kind.name} has {'any number of' if kind.units is None else kind.units} units of {kind.cars} cars "
        f"and {stock.places[place]:,.0f} places, which run at up to {stock.train_of(1 << place).speed_kmh:g} km/h"
        f"{f' on {with_and(kind.lines)} only' if kind.lines else ''}. It couples with {partners}."
    )


def _trip_sentences(scenario: Scenario) -> list[str]:
    """What only a timetable can make use of."""
    network = scenario.network
    sentences = []
    if network.passing.any():
        sentences.append(f"One train can pass another at {_numbers(np.flatnonzero(network.passing))}.")
    sentences += map(partial(_kind_sentence, scenario), range(len(scenario.stock)))
    for cars in np.unique(network.platform_cars[np.isfinite(network.platform_cars)]).tolist():
        sentences.append(
            f"At most {cars:g} cars can stop at {_numbers(np.flatnonzero(network.platform_cars == cars))}."
        )
    if not scenario.fleet.couples_freely:
        sentences.append(wording.coupling_sentence(scenario))
    for line, stations in zip(network.lines, network.rows, strict=True):
        for way, other, served in zip(DIRECTIONS, DIRECTIONS[::-1], line._is_served, strict=True):
            if not served.any():
                sentences.append(f"Trains run round {f'line {line.name}' if line.name else 'the loop'} {other} only.")
            elif not served.all():
                sentences.append(f"{way.capitalize()} trains do not serve {_numbers(stations[~served])}.")
    sentences += [f"The pattern {name} passes {_numbers(skips)}." for name, skips in scenario._pattern_skips.items()]
    if scenario.model.max_patterns:
        sentences.append(f"The search may design {scenario.model.max_patterns} stopping pattern(s) of its own.")
    return [*sentences, wording.by_trips_sentence(scenario)]


def _numbers(stations: Iterable[int]) -> str:
    return ", ".join(str(station + 1) for station in stations)


def _track_sentences(scenario: Scenario, found: dict[str, Any]) -> list[str]:
    size = f"{found['stations']} stations over {found['length_km']:.1f} km"
    turns = f"Trains can turn at {', '.join(map(str, found['turnbacks']))}"
    turns += f", which allows {found['possible_routes']:,} routes." if scenario.has_route_plans else "."
    if scenario.network.is_loop.any():
        turns = f"Trains can turn at {_numbers(scenario.network.turnbacks) or 'no station'}."
    if scenario.line.loop and len(scenario.lines) < 2:
        return [f"A loop of {size}, with a lap of {found['cycle_s'] / 60:.1f} min. {turns}"]
    if len(scenario.lines) < 2:
        return [f"{size}, a cycle of {found['cycle_s'] / 60:.1f} min. {turns}"]
    network = scenario.network
    shared_km = network.km[network.lines_on_section > 1].sum()
    return [
        f"{len(scenario.lines)} lines with {size} of track, of which they share {shared_km:.1f}. {turns}",
        *(
            f"  {line.name}: {_ends_text(line)}, {len(line)} stations over "
            f"{line.position_km[-1]:.1f} km, a {'lap' if line.loop else 'cycle'} of {cycle_s / 60:.1f} min."
            for line, cycle_s in zip(network.lines, _cycles_s(network), strict=True)
        ),
    ]


def _ends_text(line: Line) -> str:
    return f"a loop from {line.stations[0]}" if line.loop else " to ".join(line._termini)


def overview(scenario: Scenario) -> str:
    found = facts(scenario)
    start, end = (scenario.stations[number - 1] for number in found["peak_section"])
    when = f" in {found['peak_period']}" if scenario.is_day else ""
    lines = [
        scenario.name,
        scenario.note,
        *_track_sentences(scenario, found),
        *_trip_sentences(scenario),
        account_sentence(scenario.periods),
        f"{_count(found['trips'])} trips on the {'network' if scenario.lines[1:] else 'line'} in {found['hours']:g} h.",
    ]
    if scenario.dates:
        lines[-1] += f" These counts are the mean of {len(scenario.dates)} dates: {', '.join(scenario.dates)}."
    if found["peak_flow"]:
        lines.append(f"Peak flow: {_count(found['peak_flow'])} an hour, {start} to {end}{when}.")
    if scenario.dates and found["peak_flow"]:
        lines[-1] += f" The highest of any date is {_count(found['highest_flow'])}."
    return "\n".join(filter(None, lines))


def reading_blocks(scenario: Scenario) -> list[str]:
    """A few lines for each file that was read. A day of many files shows the first."""
    shown = [each for each in scenario.readings if each.of == "line"]
    demand = [each for each in scenario.readings if each.of == "demand"]
    blocks = [_reading_lines(reading) for reading in shown + demand[:1]]
    if len(demand) > 1:
        blocks[-1] += f"\n  That is the first period. --json shows how the other {len(demand) - 1} were read."
    return ["\n".join(blocks)] if blocks else []


def _reading_lines(reading: Reading) -> str:
    columns = "; ".join(f"{role} {listed(titles, 6)}" for role, titles in reading.columns.items())
    rows = ", ".join(f"{count:,} {fate}" for fate, count in reading.rows.items())
    is_feed = reading.layout == "feed"
    parts = {
        "Columns": columns,
        "Direction": reading.direction,
        "Date" if is_feed else "Time": reading.time,
        "Trips" if is_feed else "Rows": rows,
    }
    lines = [f"{name}: {text.removesuffix('.')}." for name, text in parts.items() if text] + reading.notes
    return "\n  ".join([f"Read {reading.file} as {LAYOUTS.get(reading.layout, reading.layout)}.", *lines])


def _station_table(scenario: Scenario, line: Line, path: Array) -> str:
    network, busiest = scenario.network, scenario.section_flows.max(axis=0).ravel()
    onward, back = busiest[network.links_along(path)], busiest[network.links_along(path[::-1])][::-1]
    flows = [[*map(_count, values), ""] for values in (onward, back)]
    rows = [["No.", "Station", "km", "Dwell s", "Turn-back s", "To next /h", "From next /h"]]
    for at, name in enumerate(line.stations):
        turnback = "" if np.isnan(line.turnback_s[at]) else f"{line.turnback_s[at]:g}"
        place = [str(path[at] + 1), name, f"{line.position_km[at]:.2f}"]
        rows.append([*place, f"{line.dwell_s[at]:g}", turnback, flows[0][at], flows[1][at]])
    return "\n".join(filter(None, [line.name, wording.text_table(rows, text_columns=2)]))


def details(scenario: Scenario) -> str:
    found, network = facts(scenario), scenario.network
    tables = [_station_table(scenario, line, path) for line, path in zip(network.lines, network.paths, strict=True)]
    blocks = [overview(scenario), *reading_blocks(scenario), *tables]
    if scenario.is_day:
        periods = [[p["name"], f"{p['hours']:g}", _count(p["trips"]), _count(p["peak_flow"])] for p in found["periods"]]
        blocks.append(wording.text_table([["Period", "Hours", "Trips", "Peak flow /h"], *periods]))
    model = found["settings"]["model"]
    if scenario.has_route_plans:
        model = {name: value for name, value in model.items() if name != "short_turn"} | {
            "max_routes": scenario.max_routes
        }
    switches = ", ".join(f"{name} = {str(value).lower()}" for name, value in model.items())
    fleet = scenario.fleet
    lengths = (
        " or ".join(map(str, fleet.train_lengths)) if fleet.train_lengths else f"{fleet.min_cars}-{fleet.max_cars}"
    )
    closing = [f"Model: {switches}; {lengths} cars."]
    closing += [wording.baseline_sentence(baseline_of(scenario)), wording.weights_sentence(found["weights"])]
    return "\n\n".join([*blocks, "\n".join(closing)])

"""A route plan as a user writes it, checked against the track."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.plan import LARGEST_VALUE
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network, Span
from vcplan_pymoo.model.track.route import Route, route_on
from vcplan_pymoo.model.track.route_table import RouteTable
from vcplan_pymoo.validation import suggestion

KEYS = ("from", "to", "per_hour", "cars", "coupled_to", "line")
MOST_GIVEN_ROUTES = 200
MOST_GIVEN_CARS = 100
FEWEST_PER_HOUR = 0.01
# Finds a name, as people type it, among some names.
Finder = Callable[[Sequence[str], str], int | None]


class Written(NamedTuple):
    """A route's ``KEYS`` as they were given, and where, for messages."""

    values: Mapping[str, Any]
    place: str


class UnservedError(InputError):
    """Some section has no trains."""


def checked_routes(scenario: Scenario, written: Sequence[Written], where: str, find: Finder) -> tuple[Route, ...]:
    """The routes that run in one period. ``where`` opens a message about them all."""
    if len(written) > MOST_GIVEN_ROUTES:
        raise InputError(f"{where}{len(written)} routes is past the limit of {MOST_GIVEN_ROUTES}. Merge some.")
    network, rows = scenario.network, []
    for values, place in written:
        try:
            rows.append((span_given(network, values, find), *_service(values, len(written))))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    running = {number: row for number, row in enumerate(rows, 1) if row[1] > 0}
    if not running:
        raise UnservedError(f"{where}No route runs. Give at least one a per_hour above 0.")
    table = RouteTable(network, [span for span, *_ in rows], scenario.periods)
    paired: dict[int, int] = {}
    for guest, (_, per_hour, _, host) in running.items():
        if host is not None:
            if fault := _pairing_fault(scenario, table, (guest, host), (per_hour, rows[host - 1][1]), paired):
                raise InputError(f"{written[guest - 1].place}: {fault}")
            paired |= {guest: host, host: guest}
    served = table.covers[np.array(list(running)) - 1].any(axis=0)[table.segments.of_section]
    for section in np.flatnonzero(~served).tolist():
        more = f", nor {others} other section(s)" if (others := (~served).sum() - 1) else ""
        raise UnservedError(
            f"{where}No route serves {network.section_name(section)}{more}, so the plan has no figures. "
            "Add a route there, or lengthen one."
        )
    places: dict[int | None, int] = {number: place for place, number in enumerate(running, 1)}
    return tuple(route_on(network, span, rate, cars, places.get(host)) for span, rate, cars, host in running.values())


def span_given(network: Network, values: Mapping[str, Any], find: Finder) -> Span:
    for key in values.keys() - KEYS:
        raise InputError(f"unknown key {key!r}. {suggestion(str(key), KEYS)}")
    ends = [station_given(network, values, key, find) for key in ("from", "to")]
    between = "{!r} and {!r}".format(*(network.stations[end] for end in ends))
    if ends[0] == ends[1] and not any(path[0] == path[-1] == ends[0] for path in network.paths):
        raise InputError(f"the route begins and ends at {network.stations[ends[0]]!r}. Give it two stations.")
    names, spans = [line.name for line in network.lines], list(network.spans_between(*ends))
    # Of the two ways round a loop, a route takes that which does not pass its first station.
    spans = [span for span in spans if span.last < len(network.paths[span.line])]
    spans = [min((own for own in spans if own.line == line), key=_length) for line in {own.line: 0 for own in spans}]
    if not spans:
        own = [[name for name, path in zip(names, network.paths, strict=True) if end in path] for end in ends]
        raise InputError(
            f"no line joins {between}: the first is on {', '.join(own[0])}, and the second on {', '.join(own[1])}. "
            "Split the route where they meet; or, if trains can run through, add that run to [[lines]]."
        )
    choice = ", ".join(repr(names[span.line]) for span in spans)
    chosen = spans[0]
    if values.get("line") not in (None, "") and len(names) > 1:
        line = find(names, str(values["line"]))
        if line not in [span.line for span in spans]:
            raise InputError(f"line {values['line']!r} does not join {between}. Choose from {choice}.")
        chosen = next(span for span in spans if span.line == line)
    elif len(set(map(network.track_of, spans))) > 1:
        raise InputError(f"lines join {between} by different track. Give the route's line, as one of {choice}.")
    return next(span for span in spans if network.track_of(span) == network.track_of(chosen))


def _length(span: Span) -> int:
    return span.last - span.first


def station_given(network: Network, values: Mapping[str, Any], key: str, find: Finder) -> int:
    if values.get(key) in (None, ""):
        raise InputError(f"the route has no {key!r}. Give the name of a station.")
    text = str(values[key])
    if (found := find(network.stations, text)) is not None:
        return found
    # Where stations have numbers for names, a number that is none of them is a slip, and not a place in their order.
    if text.isdecimal() and not any(map(str.isdecimal, network.stations)) and 1 <= int(text[:9]) <= len(network):
        return int(text) - 1
    raise InputError(f"{key}: no station is named {text!r}. {suggestion(text, network.stations)}")


def _service(values: Mapping[str, Any], routes: int) -> tuple[float, int, int | None]:
    per_hour = _number(values, "per_hour", 0, LARGEST_VALUE, whole=False)
    if per_hour == 0:
        return 0.0, 0, None
    if per_hour < FEWEST_PER_HOUR:
        raise InputError(f"per_hour must be 0, or at least {FEWEST_PER_HOUR}; found {per_hour!r}.")
    host = None if values.get("coupled_to") in (None, "") else int(_number(values, "coupled_to", 1, routes))
    return per_hour, int(_number(values, "cars", 1, MOST_GIVEN_CARS)), host


def _number(values: Mapping[str, Any], key: str, least: int, most: int, whole: bool = True) -> float:
    value: Any = values.get(key)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and least <= value <= most and not (whole and value % 1)):
        found = (
            "nothing" if value in (None, "") else f"{'the text ' * isinstance(value, str)}{value!r}".removesuffix(".0")
        )
        remedy = " For a route that is no guest, leave it blank." if key == "coupled_to" else ""
        raise InputError(f"{key} must be a {'whole ' * whole}number from {least} to {most:,}; found {found}.{remedy}")
    return float(value)


def _pairing_fault(
    scenario: Scenario, table: RouteTable, pair: tuple[int, int], per_hour: tuple[float, float], paired: dict[int, int]
) -> str:
    guest, host = pair
    if guest == host:
        return f"route {guest} is coupled to itself. Give its host's place in the list, or leave coupled_to blank."
    opening = f"route {guest} cannot be coupled to route {host}"
    if scenario.model.departures != "coupled":
        return f"{opening}, as departures are even. Add --set model.departures=coupled, or leave coupled_to blank."
    for number in pair:
        if number in paired:
            return (
                f"{opening}, as route {number} is already paired with route {paired[number]}. A route is in one pair "
                "at most, and only the guest has coupled_to."
            )
    if per_hour[1] == 0:
        return f"{opening}, which does not run. Give that route trains, or leave coupled_to blank."
    if per_hour[0] > per_hour[1]:
        return (
            f"{opening}, which runs less often: {per_hour[1]:g} against {per_hour[0]:g} an hour. A host runs at least "
            "as often as its guest, so swap the two."
        )
    stretches = table.shared_stretches(np.array([guest - 1]), np.array([host - 1]))[0]
    if stretches != 1:
        shared = f"{stretches} separate stretches of track" if stretches else "no track"
        return f"{opening}, as they share {shared}. A convoy needs one unbroken stretch: choose another host."
    return ""

"""A scenario as the commented files that ``load_scenario`` reads back."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import tomlkit

from vcplan_pymoo.files import csv_bytes, numbered_stem
from vcplan_pymoo.model.clock.labels import clock_seconds_text, clock_text, start_of
from vcplan_pymoo.model.demand import each_date
from vcplan_pymoo.model.line import DIRECTIONS, Line
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import Trip, lost_times_s
from vcplan_pymoo.readers.scenario.keys import FORMAT, STATIONS_FILE, totals_of
from vcplan_pymoo.readers.scenario.own_files import SIGNATURE
from vcplan_pymoo.readers.timetable.sheet import TRIP
from vcplan_pymoo.results.frames import plan_table
from vcplan_pymoo.results.timetables.frames import holds_text, needs_lines
from vcplan_pymoo.views.station_times import station_times_s

COMMENTS = {
    "car_capacity": "passengers a car at a load of 1",
    "cars_owned": "the fleet is unlimited without this",
    "available_share": "of the cars owned, those that can be in service",
    "baseline_cars": "the length of the computed baseline's trains",
    "train_lengths": "the only lengths that can be formed, in place of min_cars and max_cars",
    "max_length_changes": "how often in a day trains may change length",
    "first_train": "from each terminus; without this, cost decides",
    "last_train": "whoever comes later is unserved",
    "max_load": "1.2 is 120% of car_capacity",
    "unit_gap_m": "between the units of a convoy",
    "departures": '"even", or "coupled": a convoy is one departure',
    "capacity": '"per-train", or "pooled" over all trains of a section',
    "formation": '"nested" balances the loads; "joint" picks the cheapest cars',
    "short_turn": '"optional" or "required"',
    "max_convoy_cars": "a convoy may be of any length without this",
    "min_route_per_hour": "the fewest trains on a route that runs",
    "max_routes": "one more than the lines without this",
    "change_penalty_min": "what a change of train counts as, beyond the wait",
    "max_patterns": "the stopping patterns that the search may design",
    "whole_ratios": "true: each route runs a whole multiple of the least frequent one",
    "waiting_min": "a weight that is left out comes from the baseline",
}
EXAMPLES: dict[str, Any] = {
    "cars_owned": 216,
    "max_convoy_cars": 8,
    "max_routes": 4,
    "train_lengths": [3, 6],
    "max_length_changes": 4,
    "waiting_min": 1.0,
    "vehicle_km": 30.0,
    "train_sets": 6000.0,
}
ACCOUNT = ("moved", "same_station", "off_line")
MEASURED_TABLES = ("fleet", "limits", "signalling")
FROM_THE_FEED = ("first_train", "last_train")
# Every name that ``scenario_tables`` can give.
TABLE_NAME = r"(stations|demand|today|today_trips|(demand|lines)(/\d{2,}(-[A-Za-z0-9]+)?){1,2})\.csv"
TODAY_FILE, TRIPS_FILE = "today.csv", "today_trips.csv"


def scenario_tables(scenario: Scenario, assumed: Sequence[Mapping[str, set[int]]]) -> dict[str, bytes]:
    """The lines, the demand and today's service, by file name. For each line, ``assumed`` marks stations by column."""
    lines = zip_longest(_line_files(scenario), scenario.lines or [scenario.line], assumed)
    tables = {file: csv_bytes(_station_table(line, marks or {})) for file, line, marks in lines}
    for files, period in zip(_demand_files(scenario), scenario.periods, strict=True):
        for file, trips in zip(files, each_date(period), strict=True):
            tables[file] = csv_bytes(_matrix(scenario.stations, trips))
    if today := scenario._today:
        named = zip(scenario.periods, today.routes, strict=True)
        plan = {"periods": [{"name": own.name, "routes": [each.to_dict() for each in routes]} for own, routes in named]}
        more = {"assumed": "cars" if today.trips else "", "note": today.remarks}
        tables[TODAY_FILE] = csv_bytes(plan_table(plan).assign(**{name: own for name, own in more.items() if any(own)}))
        tables |= {TRIPS_FILE: csv_bytes(_trip_table(scenario.network, today.trips))} if today.trips else {}
    return tables


def scenario_toml(scenario: Scenario, given: Collection[str] | None, subfolder: str = "") -> str:
    """Settings are marked as assumed unless ``given`` is None or names them. The tables lie in ``subfolder``."""
    return "\n".join(_toml_lines(scenario, given, subfolder and f"{subfolder}/")) + "\n"


def _demand_files(scenario: Scenario) -> list[list[str]]:
    """For each period, the file of each date."""
    dates = [f"/{numbered_stem(number, date)}" for number, date in enumerate(scenario.dates, 1)] or [""]
    periods = [f"/{numbered_stem(number, period.name)}" for number, period in enumerate(scenario.periods, 1)]
    return [[f"demand{date}{period}.csv" for date in dates] for period in (periods if scenario.is_day else [""])]


def _line_files(scenario: Scenario) -> list[str]:
    return [f"lines/{numbered_stem(number, line.name)}.csv" for number, line in enumerate(scenario.lines, 1)] or [
        STATIONS_FILE
    ]


def _station_table(line: Line, assumed: Mapping[str, set[int]]) -> pd.DataFrame:
    sections = {name: getattr(line, name) for name in ("km_to_next", "run_s_to_next", "run_s_from_next")}
    table = pd.DataFrame(
        {
            "station": line.stations,
            **{name: np.append(own, np.nan)[: len(line)] for name, own in sections.items() if own is not None},
            "dwell_s": line.dwell_s,
            "turnback_s": line.turnback_s,
            "tail_km": line.tail_km,
        }
    )
    for name in ("depot", "passing", "coupling"):
        if getattr(line, name) is not None:
            table[name] = np.where(getattr(line, name), "yes", "")
    if line.direction is not None:
        table["direction"] = np.array([*DIRECTIONS, ""])[line.direction]
    for name in ("turnback_tracks", "platform_cars"):
        if getattr(line, name) is not None:
            table[name] = getattr(line, name)
    if line.coordinates is not None:
        table[["lat", "lon"]] = line.coordinates
    if assumed:
        table["assumed"] = [" ".join(name for name in table if at in assumed.get(name, ())) for at in range(len(line))]
    return table


def _trip_table(network: Network, trips: Sequence[Trip]) -> pd.DataFrame:
    stations, times_s = station_times_s(network, trips)
    times = np.full(times_s.shape, "", dtype=object)
    times[~np.isnan(times_s)] = list(map(clock_seconds_text, times_s[~np.isnan(times_s)].tolist()))
    # A dwell that is too short follows from the times, and needs no entry.
    held_s = (lost_times_s(network, trip)[0].clip(min=0) for trip in trips)
    after = {
        "direction": [DIRECTIONS[trip.direction(network)] for trip in trips] if network.is_loop.any() else [],
        "line": [network.lines[trip.span.line].name for trip in trips] if needs_lines(network, trips) else [],
        "coupled_to": [trip.coupled_to for trip in trips],
        "holds": [holds_text(network, trip, own_s) for trip, own_s in zip(trips, held_s, strict=True)],
    }
    after = {name: cells for name, cells in after.items() if any(cells)}
    names = [trip.name for trip in trips]
    first, *last = (name.upper() if name in stations else name for name in (TRIP, *after))
    # The columns of a frame must differ, and a reader ignores the space.
    repeated = (f"{name} " for name in stations[len(network) :])
    headings = [first, *network.stations, *repeated, *last]
    return pd.DataFrame(np.column_stack([names, times, *after.values()]), columns=headings)


def _matrix(stations: Sequence[str], trips: Array) -> pd.DataFrame:
    def text(count: float) -> str:
        # A fourth decimal keeps 1.125 from looking like 1125 with a thousands separator.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{count:.12g}")

    places, counts = pd.factorize(trips.ravel())
    cells = np.array(list(map(text, counts.tolist())), dtype=object)[places].reshape(trips.shape)
    rows = [[name, *own] for name, own in zip(stations, cells.tolist(), strict=True)]
    corner = "origin" if "origin" not in stations else "origin station"
    return pd.DataFrame(rows, columns=[corner, *stations])


def _toml_lines(scenario: Scenario, given: Collection[str] | None, prefix: str) -> Iterable[str]:
    yield from (_pair("format", FORMAT), _pair("name", scenario.name))
    if scenario.note:
        yield _pair("note", scenario.note)
    if scenario.warnings:
        yield from ("", "# Shown with every result. Delete each line once you have dealt with it.", "warnings = [")
        yield from (f"    {tomlkit.item(str(warning)).as_string()}," for warning in scenario.warnings)
        yield "]"
    if scenario.assumptions:
        yield from ("", "# Every result names these in one line. Delete each once you have checked or replaced it.")
        yield tomlkit.dumps({"assumptions": dict(scenario.assumptions)}).strip()
    for file, line in zip(_line_files(scenario), scenario.lines or [scenario.line], strict=True):
        yield from ("", "[[lines]]", _pair("name", line.name)) if scenario.lines else ("", "[line]")
        yield _pair("stations", prefix + file, SIGNATURE)
        if line.loop:
            yield _pair("loop", True, "the last row's section leads to the first station")
    for pattern in scenario.patterns:
        yield from ("", "[[patterns]]", _pair("name", pattern.name), _pair("skips", pattern.skips))
    for kind in scenario.stock:
        yield from ("", "[[stock]]", *(_pair(*each) for each in kind.model_dump(exclude_none=True).items()))
    if scenario.dates or not scenario.is_day:
        yield from ("", "[demand]", *([_pair("dates", list(scenario.dates))] if scenario.dates else []))
    if scenario.dates:
        yield _pair("layout", "matrix", "so that the many files are read quickly")
    for files, period in zip(_demand_files(scenario), scenario.periods, strict=True):
        yield from ("", "[[periods]]", _pair("name", period.name)) if scenario.is_day else ()
        if scenario.dates:
            yield "file = [  # one for each date; rows are origins, columns destinations"
            yield from (*(f'    "{prefix}{file}",' for file in files), "]")
        else:
            yield _pair("file", prefix + files[0], "rows are origins, columns destinations")
        yield _pair("hours", period.hours, "the time that the counts cover")
        if period.start_h is not None and period.start_h != start_of(period.name):
            yield _pair("start", clock_text(SECONDS_PER_HOUR * period.start_h), "for the timetable")
        if period.counted_at != "halfway":
            yield _pair("counted_at", period.counted_at, "passengers reach their platforms within the period")
        if period.moved or period.same_station or period.off_line:
            counts = {"trips": period.trips.sum()} | {name: getattr(period, name) for name in ACCOUNT}
            pairs = ", ".join(f"{name} = {count:.12g}" for name, count in counts.items())
            yield f"source = {{ {pairs} }}  # what became of the trips read"
    yield from _baseline_lines(scenario, prefix)
    settings = scenario.settings()
    settings["fleet"].setdefault("train_lengths", None)
    settings["limits"] = (
        settings["limits"] | {"max_length_changes": scenario.limits.max_length_changes}
        if scenario.is_day
        else settings["limits"]
    )
    unused = ["short_turn"] * scenario.has_route_plans + ["min_cars", "max_cars"] * bool(scenario.fleet.train_lengths)
    for table, values in settings.items():
        yield from ("", f"[{table}]")
        for name, value in values.items():
            if name in unused:
                continue
            guessed = given is not None and table in MEASURED_TABLES and f"{table}.{name}" not in given
            guessed &= name not in FROM_THE_FEED
            comment = "; ".join(filter(None, ["assumed" if guessed else "", COMMENTS.get(name)]))
            yield (
                _pair(name, value, comment)
                if value is not None
                else "# " + _pair(name, EXAMPLES[name], COMMENTS.get(name, ""))
            )
    if (feed := scenario._feed).lines:
        yield from (
            "",
            "# The ids of your feed, for gtfs.zip. A list has the outbound id and the inbound one.",
            "[feed]",
        )
        yield from [_pair("timezone", feed.timezone)] if feed.timezone else []
    for ids in feed.lines:
        yield "[[feed.lines]]"
        yield from (f"{name} = {_inline(value)}" for name, value in ids.model_dump(exclude_defaults=True).items())
    if scenario.readings:
        yield from ("", "# How vcplan init read your files. vcplan inspect shows this, and no plan depends on it.")
    for reading in scenario.readings:
        yield "[[readings]]"
        totals = totals_of(reading.of, scenario.stations, scenario.periods)
        for name, value in (reading.model_dump(exclude_defaults=True) | {"totals": totals}).items():
            yield f"{name} = {_inline(value)}"


def _baseline_lines(scenario: Scenario, prefix: str) -> Iterable[str]:
    if (today := scenario._today) is None:
        yield from ("", "# To compare with the service that really runs, type it as a plan table, and name it here.")
        yield from ("# [baseline]", "# " + _pair("file", TODAY_FILE, "period,from,to,per_hour,cars"))
        return
    yield from ("", "[baseline]", _pair("file", prefix + TODAY_FILE, "today's service, which also sets the weights"))
    yield from [_pair("trips", prefix + TRIPS_FILE, "the feed's own, for the passenger check")] if today.trips else []
    yield from [_pair("note", today.note)] if today.note else []


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{tomlkit.key(name).as_string()} = {_inline(item)}" for name, item in value.items())
            + " }"
        )
    return tomlkit.item(value).as_string()


def _pair(name: str, value: Any, comment: str = "") -> str:
    plain = int(value) if isinstance(value, float) and value.is_integer() else value
    text = f"{name} = {_inline(str(plain) if isinstance(plain, str) else plain)}"
    return f"{text:<29} # {comment}" if comment else text

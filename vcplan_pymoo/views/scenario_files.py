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
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.readers.scenario.keys import FORMAT, STATIONS_FILE, totals_of
from vcplan_pymoo.readers.scenario.own_files import SIGNATURE
from vcplan_pymoo.tables.clock import clock_text

COMMENTS = {
    "car_capacity": "passengers a car at a load of 1",
    "cars_owned": "the fleet is unlimited without this",
    "available_share": "of the cars owned, those that can be in service",
    "baseline_cars": "today's train length; the baseline sets the weights",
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
    "whole_ratios": "true: each route runs a whole multiple of the least frequent one",
    "waiting_min": "a weight that is left out comes from the baseline",
}
EXAMPLES = {
    "cars_owned": 216,
    "max_convoy_cars": 8,
    "max_routes": 4,
    "waiting_min": 1.0,
    "vehicle_km": 30.0,
    "train_sets": 6000.0,
}
ACCOUNT = ("moved", "same_station", "off_line")
MEASURED_TABLES = ("fleet", "limits", "signalling")
# Every name that ``scenario_tables`` can give.
TABLE_NAME = r"stations\.csv|demand\.csv|(demand|lines)/\d{2,}(-[A-Za-z0-9]+)?\.csv"


def scenario_tables(scenario: Scenario, assumed: Sequence[Mapping[str, set[int]]]) -> dict[str, bytes]:
    """Each line's table and each period's demand, by file name. For each line, ``assumed`` marks stations by column."""
    lines = zip_longest(_line_files(scenario), scenario.lines or [scenario.line], assumed)
    tables = {file: csv_bytes(_station_table(line, marks or {})) for file, line, marks in lines}
    for file, period in zip(_demand_files(scenario), scenario.periods, strict=True):
        tables[file] = csv_bytes(_matrix(scenario.stations, period))
    return tables


def scenario_toml(scenario: Scenario, given: Collection[str] | None, subfolder: str = "") -> str:
    """Settings are marked as assumed unless ``given`` is None or names them. The tables lie in ``subfolder``."""
    return "\n".join(_toml_lines(scenario, given, subfolder and f"{subfolder}/")) + "\n"


def _demand_files(scenario: Scenario) -> list[str]:
    if not scenario.is_day:
        return ["demand.csv"]
    return [f"demand/{numbered_stem(number, period.name)}.csv" for number, period in enumerate(scenario.periods, 1)]


def _line_files(scenario: Scenario) -> list[str]:
    return [f"lines/{numbered_stem(number, line.name)}.csv" for number, line in enumerate(scenario.lines, 1)] or [
        STATIONS_FILE
    ]


def _station_table(line: Line, assumed: Mapping[str, set[int]]) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "station": line.stations,
            "km_to_next": np.append(line.km_to_next, np.nan),
            "run_s_to_next": np.append(line.run_s_to_next, np.nan),
            "dwell_s": line.dwell_s,
            "turnback_s": line.turnback_s,
            "tail_km": line.tail_km,
        }
    )
    if line.coordinates is not None:
        table[["lat", "lon"]] = line.coordinates
    if assumed:
        table["assumed"] = [" ".join(name for name in table if at in assumed.get(name, ())) for at in range(len(line))]
    return table


def _matrix(stations: Sequence[str], period: Period) -> pd.DataFrame:
    def text(count: float) -> str:
        # A fourth decimal keeps 1.125 from looking like 1125 with a thousands separator.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{count:.12g}")

    rows = [[name, *map(text, counts)] for name, counts in zip(stations, period.trips.tolist(), strict=True)]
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
    for file, period in zip(_demand_files(scenario), scenario.periods, strict=True):
        yield from ("", "[[periods]]", _pair("name", period.name)) if scenario.is_day else ("", "[demand]")
        yield _pair("file", prefix + file, "rows are origins, columns destinations")
        yield _pair("hours", period.hours, "the time that the counts cover")
        if period.start_h is not None and not scenario.is_day:
            yield _pair("start", clock_text(SECONDS_PER_HOUR * period.start_h), "for the timetable")
        if period.moved or period.same_station or period.off_line:
            counts = {"trips": period.trips.sum()} | {name: getattr(period, name) for name in ACCOUNT}
            pairs = ", ".join(f"{name} = {count:.12g}" for name, count in counts.items())
            yield f"source = {{ {pairs} }}  # what became of the trips read"
    for table, values in scenario.settings().items():
        yield from ("", f"[{table}]")
        for name, value in values.items():
            if name == "short_turn" and scenario.has_route_plans:
                continue
            guessed = given is not None and table in MEASURED_TABLES and f"{table}.{name}" not in given
            comment = "; ".join(filter(None, ["assumed" if guessed else "", COMMENTS.get(name)]))
            yield (
                _pair(name, value, comment)
                if value is not None
                else "# " + _pair(name, EXAMPLES[name], COMMENTS.get(name, ""))
            )
    if scenario.readings:
        yield from ("", "# How vcplan init read your files. vcplan inspect shows this, and no plan depends on it.")
    for reading in scenario.readings:
        yield "[[readings]]"
        totals = totals_of(reading.of, scenario.stations, scenario.periods)
        for name, value in (reading.model_dump(exclude_defaults=True) | {"totals": totals}).items():
            yield f"{name} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{tomlkit.key(name).as_string()} = {_inline(item)}" for name, item in value.items())
            + " }"
        )
    return tomlkit.item(value).as_string()


def _pair(name: str, value: str | float, comment: str = "") -> str:
    plain = int(value) if isinstance(value, float) and value.is_integer() else value
    text = f"{name} = {tomlkit.item(str(plain) if isinstance(plain, str) else plain).as_string()}"
    return f"{text:<29} # {comment}" if comment else text

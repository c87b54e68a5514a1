"""From a planner's own files to a scenario folder."""

from __future__ import annotations

import datetime as dt
import json
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from vcplan_pymoo.commands.scenario_folder import require_room, write_scenario
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import csv_bytes, unused_path, write_files
from vcplan_pymoo.model.clock.dates import date_part, dates_of
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.progress import stage
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.demand.suggestions import UnmatchedStationsError
from vcplan_pymoo.readers.line.options import LineOptions
from vcplan_pymoo.readers.scenario.doubts import demand_doubts
from vcplan_pymoo.readers.scenario.importing import Sources, import_scenario
from vcplan_pymoo.readers.scenario.today import today_doubts
from vcplan_pymoo.validation import Table, plain, validated

# Bare words that --set does not take for text.
TOML_WORDS = ("true", "false", "inf", "nan", "none")
NAMES_A_FLAG = re.compile(r" --[a-z]")
NAMES_INIT = re.compile(r"\binit\b")


class _Arguments(Table):
    """Those arguments of ``init`` that nothing further on checks."""

    hours: list[float]
    line: list[str | int]
    by: str | None
    bands: list[str] | None
    counted_at: Literal["entry", "exit"] | None
    overrides: dict[str, Any]


def init(
    folder: str | Path,
    *,
    gtfs: str | Path | None = None,
    route: str | Sequence[str] | None = None,
    date: str | dt.date | None = None,
    whole_track: bool = False,
    stations: str | Path | None = None,
    line: str | int | Sequence[str | int] | None = None,
    sections: str | Path | None = None,
    line_sheet: str | int | None = None,
    sections_sheet: str | int | None = None,
    line_encoding: str | None = None,
    line_decimal: str | None = None,
    loop: bool = False,
    demand: str | Path | None = None,
    hours: float | Sequence[float] = (),
    where: Mapping[str, object] | None = None,
    by: str | None = None,
    bands: Sequence[str] | None = None,
    dates: str | None = None,
    start: str | None = None,
    counted_at: str | None = None,
    aliases: str | Path | Sequence[str | Path] = (),
    transfers: bool = False,
    allow_missing: bool = False,
    sum_repeats: bool = False,
    layout: str | None = None,
    rows: str | None = None,
    sheet: str | int | None = None,
    origin_column: str | None = None,
    destination_column: str | None = None,
    count_column: str | None = None,
    time_column: str | None = None,
    card_column: str | None = None,
    entry: str | None = None,
    suppressed: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    overrides: Mapping[str, object] | None = None,
    force: bool = False,
) -> Scenario:
    """Write a scenario folder from your own files, or a template if you give none.

    Each keyword is the flag of `vcplan init` of that name, and `overrides` is its `--set`.

    Args:
        folder: The folder to write.
        gtfs: A GTFS feed that holds the line, as a zip or a folder. Its service is written as the baseline.
        route: The id or name of the line's route in that feed, or those of several routes with commas between.
            A list gives a network, with a line for each entry and for each of its branches.
        date: The feed's service date to read. By default the line is read on an ordinary weekday, and today's
            service on the demand's date, or on an ordinary day of that kind.
        whole_track: Whether to read all the track that the routes' daytime trains run, however few they are.
        stations: In place of a feed, a table with a row for each station, or for each link between two.
        line: The line to keep, where `stations` or `sections` holds several. A list gives a network.
        sections: A table of lengths and run times, where the station table has none.
        line_sheet: The sheet of `stations`, by name or by number from 1.
        sections_sheet: The sheet of `sections`.
        line_encoding: The text encoding of those two tables, such as `"gb18030"`.
        line_decimal: Their decimal mark, `"."` or `","`.
        loop: Whether the line is a circle, so that the last row's section leads to the first station.
        demand: The counts of trips between stations, as a matrix or a long table; or fare records.
        hours: The time that the counts cover, in hours: one value, or one for each period. Leave it out where
            the file shows it.
        where: The rows of a long table to keep, such as `{"Date": "2025-08-13", "Hour": "5..22"}`. A value may
            be a list.
        by: A column of a long table. Each of its values becomes a period; timestamps go by the hour.
        bands: Count columns of a long table, each of which becomes a period. An empty list takes them all.
        dates: A column of the demand. Each of its values is a date, and a plan must carry them all.
        start: When the demand begins, such as `"07:30"`, where the file has no time of day. Without it, today's service
            is that of the feed's busiest hours.
        counted_at: `"exit"` or `"entry"`, if a day's trips were counted then. Each is moved to when it is halfway.
        aliases: One or more tables with the columns `name,station`, which match the demand's names to the line's.
        transfers: Whether to route trips over all lines of the feed or table, and count the part ridden on this one.
        allow_missing: Whether a station of the line may be absent from the demand.
        sum_repeats: Whether to add up rows for the same trip and time, which are otherwise refused.
        layout: What `demand` is, should it be taken for something else: `"matrix"`, `"long"`, `"trips"` or `"taps"`.
        rows: What the rows of a matrix are: `"origins"` or `"destinations"`.
        sheet: The sheet of `demand`, by name or by number from 1.
        origin_column: The heading of the origins in a long table.
        destination_column: The heading of the destinations.
        count_column: The heading of the counts, which are in trips.
        time_column: The heading of the times that say when each trip was made.
        card_column: The heading of the card numbers, in a table of taps.
        entry: What marks a tap as an entry, such as `"status=1"`.
        suppressed: The number of trips that a cell such as `<5` stands for.
        encoding: The text encoding of `demand`.
        decimal: Its decimal mark, `"."` or `","`.
        overrides: Settings that you know, such as `{"fleet.car_capacity": 250}`. The others are marked as assumed.
        force: Whether to write into a folder that is not empty. Only files that vcplan wrote are replaced, and
            copies are kept if they have been edited.

    Returns:
        The scenario that was written. Its `warnings` list what had to be assumed, and any copies that were kept.
            Its `readings` say how each file was read.

    Raises:
        InputError: A file cannot be read without more options, or a file of yours is in the way. Where stations
            have no match in the demand, suggested aliases are first written beside `folder`.
    """
    arguments = dict(locals())
    line_options = {"sheet": line_sheet, "encoding": line_encoding, "decimal": line_decimal, "loop": loop}
    demand_options = {
        "where": where or {},
        "allow_missing": allow_missing,
        "sum_repeats": sum_repeats,
        "layout": layout,
        "rows": rows,
        "sheet": sheet,
        "origin_column": origin_column,
        "destination_column": destination_column,
        "count_column": count_column,
        "time_column": time_column,
        "date_column": dates,
        "card_column": card_column,
        "entry": entry,
        "suppressed": suppressed,
        "encoding": encoding,
        "decimal": decimal,
    }
    given = validated(
        _Arguments,
        {
            "hours": _one_or_more(hours),
            "line": _one_or_more(line),
            "by": by,
            "bands": None if bands is None else _one_or_more(bands),
            "counted_at": counted_at,
            "overrides": overrides or {},
        },
        "init",
    )
    sources = Sources(
        gtfs=_path(gtfs),
        route=list(map(str, _one_or_more(route))),
        date=_date(date),
        whole_track=whole_track,
        stations=_path(stations),
        lines=list({str(name): name for name in given.line}.values()),
        sections=_path(sections),
        sections_sheet=sections_sheet,
        line_options=validated(LineOptions, line_options, "init", ("line",)),
        demand=_path(demand),
        demand_options=validated(DemandOptions, demand_options, "init"),
        aliases=[Path(each) for each in _one_or_more(aliases)],
        transfers=transfers,
        hours=given.hours,
        by=given.by,
        bands=given.bands,
        start=start,
        counted_at=given.counted_at,
    )
    folder, overrides = Path(folder), given.overrides
    require_room(folder, force)
    try:
        with stage("Reading your files"):
            scenario, draft = import_scenario(sources, overrides, folder.resolve().name)
    except UnmatchedStationsError as error:
        raise _with_suggestions_written(error, folder) from None
    # What is stored goes into reports, whose readers have no use for the planner's folders.
    stored = [_offered(note, "run init again with", draft.offers.get(note)) for note in scenario.warnings]
    stored = [_with_command_named(note) for note in stored]
    copies = write_scenario(
        folder, replace(scenario, warnings=tuple(stored)), draft.assumed, overrides, sources.files()
    )
    command = f"run: vcplan init {shlex.quote(f'{_named(folder)}-network')}"
    shown = [
        _offered(note, command, draft.offers.get(note), arguments | {"overrides": overrides})
        for note in scenario.warnings
    ]
    doubts = [*shown, *demand_doubts(scenario), *today_doubts(scenario), *scenario.assumptions.values()]
    return replace(scenario, warnings=(*doubts, *sources.unused_options(), *copies))


def _with_command_named(note: str) -> str:
    """A stored warning is shown by every command, and those have none of ``init``'s flags."""
    if NAMES_A_FLAG.search(note) and not NAMES_INIT.search(note):
        return f"{note} To change how the file is read, run vcplan init again."
    return note


def _offered(note: str, opening: str, offer: Mapping[str, Any] | None, given: Mapping[str, Any] | None = None) -> str:
    """A warning, with the flags that would plan what it says is left out. ``given`` are those already used."""
    if offer is None:
        return note
    keywords = {name: value for name, value in (given or {}).items() if name not in ("folder", "force")}
    keywords |= {name: keywords.get(name, {}) | own if name == "overrides" else own for name, own in offer.items()}
    return f"{note} To plan them together, {opening} {shlex.join(_flags(keywords))}"


def _flags(keywords: Mapping[str, Any]) -> Iterator[str]:
    for name, value in keywords.items():
        flag = "--set" if name == "overrides" else f"--{name.replace('_', '-')}"
        if name == "overrides":
            value = [f"{key}={_as_setting(own)}" for key, own in value.items()]
        elif isinstance(value, Mapping):
            value = [f"{key}={each}" for key, own in value.items() for each in _one_or_more(own)]
        if value is True or (name == "bands" and value is not None):
            yield from (flag, *map(str, _one_or_more(value) if name == "bands" else []))
        elif value is not False:
            for each in _one_or_more(value):
                yield from (flag, str(each).removesuffix(".0") if isinstance(each, float) else str(each))


def _as_setting(value: object) -> str:
    """As ``--set`` reads it back: TOML, but a bare word for plain text."""
    if value is None:
        return "none"
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{json.dumps(name)}={_as_toml(own)}" for name, own in value.items()) + "}"
    is_word = isinstance(value, str) and value.replace("-", "_").isidentifier()
    return str(value) if is_word and str(value).lower() not in TOML_WORDS else _as_toml(value)


def _as_toml(value: object) -> str:
    return json.dumps(plain(value), separators=(",", ":"), ensure_ascii=False, default=str)


def _with_suggestions_written(error: UnmatchedStationsError, folder: Path) -> InputError:
    """They go beside the folder, which must stay empty for the next try, and never over a file that is there."""
    if not error.aliases:
        return error
    content = csv_bytes(pd.DataFrame(error.aliases, columns=["name", "station", "other candidates"]))
    home = _named(folder)
    stem = f"{home.name}-aliases"
    try:
        earlier = sorted(
            path
            for path in home.parent.glob("*-aliases*.csv")
            if path.name.startswith(stem) and path.read_bytes() == content
        )
        (path,) = earlier[:1] or write_files({unused_path(home.parent, stem, ".csv"): content})
    except (InputError, OSError):
        return error
    return InputError(
        f"{error.found}\nSuggested aliases are in {path}. Check each row, fill in any blank name, and add "
        f"--aliases {shlex.quote(str(path))}. {error.if_empty}"
    )


def _date(given: str | dt.date | None) -> dt.date | None:
    if given is None:
        return None
    text = given.strftime("%Y-%m-%d") if isinstance(given, dt.date) else str(given).strip()
    dates = set(dates_of(text)) - {None}
    if len(dates) != 1 or date_part(text) != text:
        raise InputError(f"--date takes a date with the year first, such as 2025-08-13; found {given!r}.")
    return dates.pop()


def _path(given: str | Path | None) -> Path | None:
    return None if given is None else Path(given)


def _one_or_more(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _named(folder: Path) -> Path:
    """The same folder with a name to build on, which ``.`` and ``..`` lack."""
    return folder.resolve() if folder.name in ("", "..") else folder

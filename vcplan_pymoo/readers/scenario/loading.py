"""Find a scenario and read it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.arrays.doubts import NO_TRIPS
from vcplan_pymoo.model.catalogue import (
    Definition,
    definitions_of,
    delay_figures_in,
    own_figures_in,
    require_figures,
    with_own,
)
from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.clock.labels import start_of
from vcplan_pymoo.model.demand import Period, numbered, over_dates
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.model.scenario import SETTING_TABLES, Scenario, hourly_model_suffices
from vcplan_pymoo.model.settings import TRIP_FILE_KEYS
from vcplan_pymoo.model.stock.kinds import costs_in_force
from vcplan_pymoo.model.track.stopping import skips_by_name, speed_doubts
from vcplan_pymoo.readers.demand.aliases import read_aliases
from vcplan_pymoo.readers.demand.placement import Stations
from vcplan_pymoo.readers.demand.reading import open_demand, read_demand
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.readers.line.joining import UNNAMED, TrackDraft, joined_track, plain_track
from vcplan_pymoo.readers.line.stations import read_lines
from vcplan_pymoo.readers.scenario.doubts import assumptions_in_brief, demand_doubts, no_demand, require_limits
from vcplan_pymoo.readers.scenario.keys import FORMAT, SCENARIO_FILE, LineTable, PeriodTable, ScenarioFile, totals_of
from vcplan_pymoo.readers.scenario.naming import with_plain_names
from vcplan_pymoo.readers.scenario.own_figures import read_figures
from vcplan_pymoo.readers.scenario.today import read_today, today_doubts
from vcplan_pymoo.readers.timetable.stocking import as_our_trains
from vcplan_pymoo.readers.timetable.table import read_table
from vcplan_pymoo.tables.documents import apply_overrides, read_toml
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import listed
from vcplan_pymoo.text import plain_name, without_controls
from vcplan_pymoo.timetable.scope import Scope
from vcplan_pymoo.timetable.todays_trips import with_todays_cars
from vcplan_pymoo.validation import validated

SUITE = "suite"


def bundled_folder() -> Path:
    """``problems/`` of a checkout, which the wheel carries as ``bundled/``."""
    package = Path(__file__).parents[2]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent / "problems"


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in bundled_folder().glob(f"*/{SCENARIO_FILE}"))


def suite_names(trips: bool = False) -> list[str]:
    """The instances of the benchmark suite, which are bundled too: those for hourly plans, or those for trips."""
    home = f"{SUITE}/trips" if trips else SUITE
    return sorted(f"{home}/{path.parent.name}" for path in (bundled_folder() / home).glob(f"*/{SCENARIO_FILE}"))


def find_scenario(source: str | Path, relative_to: Path = Path()) -> Path:
    """The TOML file that ``source`` names. The user's own files come before a bundled name."""
    own = relative_to / source
    for path in (own, own / SCENARIO_FILE):
        if path.is_file():
            return path
    instances = (*suite_names(), *suite_names(trips=True))
    if Path(source).as_posix() in (*bundled_names(), *instances):
        return bundled_folder() / source / SCENARIO_FILE
    in_suite = Path(source).parts[:1] == (SUITE,)
    names = instances if in_suite else (*bundled_names(), f"{suite_names()[0]} to {suite_names()[-1]}")
    raise InputError(
        f"{own}: no scenario here. Name a folder with a {SCENARIO_FILE}, a TOML file, or one of: {', '.join(names)}."
    )


def load_scenario(source: str | Path, overrides: Mapping[str, object] | None = None) -> Scenario:
    """Read a scenario and the tables that it names.

    Args:
        source: A folder with a `scenario.toml`, a TOML file, or a bundled name such as `"shijiazhuang"`.
        overrides: Keys to change, such as `{"fleet.max_cars": 6}`. A value of None takes a key away. `model.figures`
            takes figures from `define_figure`, or Python files of them, which are run. A key without a dot, such as
            `"fleet"`, replaces that whole table.

    Returns:
        The scenario. Its `warnings` list what the readers had to assume.

    Raises:
        InputError: A file or a key is wrong. The message names the file, the place and the remedy.
    """
    path = find_scenario(source)
    where = f"{path} (with overrides)" if overrides else str(path)
    spec, own = checked_keys(read_toml(path, FORMAT), overrides or {}, where)
    folder, today = path.parent, spec.baseline
    sources = [path]
    draft = _read_track(spec, path, sources)
    # All that the track and the settings decide is checked before the demand is read, as that can take minutes.
    bare = without_demand(spec.name or path.resolve().parent.name, spec, draft, own, str(path))
    first_of_demand = len(draft.notes)
    periods = _read_periods(spec, path, draft, sources, bare)
    readings = _readings(spec, draft, periods)
    if not (spec.demand.scale and any(period.trips.any() for period in periods)):
        draft.notes.append(NO_TRIPS)
    of_demand = draft.notes[first_of_demand:]
    scenario = replace(
        bare,
        # Each period is let go as it is copied, so that the demand is never held twice.
        periods=tuple(periods.pop(0).scaled(spec.demand.scale) for _ in range(len(periods))),
        sources=tuple(dict.fromkeys([*sources, *(folder / name for name in (today.file, today.trips) if name)])),
        readings=readings,
    )
    # Built now, the table of routes is shared by every copy with other settings.
    require_limits(scenario, str(path))
    if today.file:
        scenario = replace(scenario, _today=read_today(scenario, today, folder, draft.notes))
    scenario = with_named_trips(scenario, folder, draft.notes)
    draft.notes += unheeded_lengths(spec, overrides or {})
    of_settings = [*today_doubts(scenario), *assumptions_in_brief(spec.assumptions)]
    warnings = dict.fromkeys([*spec.warnings, *draft.notes, *demand_doubts(scenario), *of_settings])
    # The warnings that the file stores do not say what they are about, so they go when the demand does.
    lasting = dict.fromkeys(without_controls(note) for note in (*draft.notes, *of_settings) if note not in of_demand)
    return with_plain_names(replace(scenario, warnings=tuple(warnings), _lasting_warnings=tuple(lasting)), str(path))


def needs_trips(source: str | Path, overrides: Mapping[str, object], swept: str = "") -> bool:
    """Whether it ``is_planned_by_trips``, without reading its demand. Any fault is left for loading it to report.

    Where it has delays, so is a sweep over them or over the buffer, as the hourly model sees neither.
    """
    try:
        path = find_scenario(source)
        content = read_toml(path, FORMAT)
        settings, own = own_figures_in(overrides)
        apply_overrides(content, settings)
        spec = validated(ScenarioFile, content, str(path))
        draft = _read_track(spec, path, [])
        if spec.delays.mean_s is not None and (swept == "limits.buffer_s" or swept.startswith("delays.")):
            return True
        if of_delay := delay_figures_in(spec):
            of_delay = list(set(of_delay).difference(each.name for each in with_own((), list(read_figures(own)))))
    except InputError:
        return False
    return bool(of_delay) or not hourly_model_suffices(spec, draft.lines or [draft.line])


def checked_keys(
    content: dict[str, Any], overrides: Mapping[str, object], source: str
) -> tuple[ScenarioFile, tuple[Definition, ...]]:
    """The keys with their overrides, and the user's own figures among those."""
    settings, given = own_figures_in(overrides)
    apply_overrides(content, settings)
    spec = validated(ScenarioFile, content, source)
    own = with_own((), list(read_figures(given)))
    figures = definitions_of(costs_in_force(spec.costs, spec.stock, source), own)
    require_figures(figures, spec.model.objectives, spec.weights, spec.caps, spec.delays, source)
    return spec, own


def without_demand(
    name: str, spec: ScenarioFile, draft: TrackDraft, own: tuple[Definition, ...], source: str
) -> Scenario:
    """The track and the settings, checked. What the track's draft assumed joins its notes."""
    draft.notes += draft.assumptions.values()
    bare = Scenario(
        name,
        draft.line,
        no_demand(draft),
        **{table: getattr(spec, table) for table in SETTING_TABLES},
        is_day=bool(spec.periods),
        note=spec.note,
        assumptions=spec.assumptions,
        lines=draft.lines,
        _feed=spec.feed,
        _own_figures=own,
        patterns=tuple(spec.patterns),
        stock=tuple(spec.stock),
    )
    require_limits(bare, source)
    bare._require_stock(source)
    skips_by_name(bare.network, bare.patterns, source)
    if bare._has_patterns or not bare.network.stops_before.all():
        draft.notes += speed_doubts(bare.network)
    return bare


def unheeded_lengths(spec: ScenarioFile, overrides: Mapping[str, object]) -> list[str]:
    unused = [key for key in ("fleet.min_cars", "fleet.max_cars") if key in overrides]
    if not (spec.fleet.train_lengths and unused):
        return []
    return [f"{' and '.join(unused)} had no effect, as fleet.train_lengths gives the lengths."]


def with_named_trips(scenario: Scenario, folder: Path, notes: list[str]) -> Scenario:
    """With the fixed trips and the trains of others."""
    for key in TRIP_FILE_KEYS:
        if (file := getattr(scenario.model, key)) is None:
            continue
        written = read_table(folder / file, scenario.network)
        trips = written.trips
        if not all(trip.cars for trip in trips):
            written.notes.append(
                f"{folder / file} gives no cars, so its trips were taken to have those of the baseline."
            )
            trips = with_todays_cars(scenario, trips, Scope(day_clock(scenario.periods)))
        if key == "fixed_trips":
            trips = as_our_trains(scenario, written, trips)
        notes += written.notes
        sources = tuple(dict.fromkeys([*scenario.sources, folder / file]))
        scenario = replace(scenario, sources=sources, **{f"_{key}": tuple(trips)})  # type: ignore[arg-type]
    return scenario


def _read_track(spec: ScenarioFile, path: Path, sources: list[Path]) -> TrackDraft:
    drafts, folder = dict[str, LineDraft](), path.parent
    tables: list[LineTable] = [*spec.lines] or [spec.line]
    for table in tables:
        sections = folder / table.sections if table.sections else None
        sources += [folder / table.stations, *([sections] if sections else [])]
        own = read_lines(folder / table.stations, table, sections, table.sections_sheet, is_label=bool(spec.lines))
        name = plain_name(str(UNNAMED if table.name is None else table.name), f"{path}, lines", own[""].notes)
        drafts |= {name + branch: draft for branch, draft in own.items()}
    if not spec.lines and len(drafts) == 1:
        return plain_track(*drafts.values())
    files = ", ".join(dict.fromkeys(table.stations for table in tables))
    return joined_track(drafts, f"{path} ({files})")


def _readings(spec: ScenarioFile, draft: TrackDraft, periods: list[Period]) -> tuple[Reading, ...]:
    """How ``init`` read the planner's files, while that still holds; else how the scenario's own were just read."""
    readings: list[Reading] = []
    for of in ("line", "demand"):
        now = totals_of(of, draft.stations, periods)
        stored = [
            Reading(**each.model_dump(exclude={"totals"}))
            for each in spec.readings
            if each.of == of and all(math.isclose(each.totals.get(name, -1), now[name], rel_tol=1e-9) for name in now)
        ]
        readings += stored or [each for each in draft.readings if each.of == of]
    return tuple(readings)


def _read_periods(
    spec: ScenarioFile, path: Path, draft: TrackDraft, sources: list[Path], bare: Scenario
) -> list[Period]:
    shared, folder = spec.demand.model_dump(exclude={"scale", "dates"}, exclude_unset=True), path.parent
    tables = [
        PeriodTable(**(shared | own | {"where": spec.demand.where | own.get("where", {})}))
        for own in [period.model_dump(exclude_unset=True) for period in spec.periods] or [{"name": ""}]
    ]

    def require_dates(_: int, dates: int) -> None:
        bare._require_size(len(tables), dates)

    require_dates(1, max(len(table.file) for table in tables))
    # The periods of a day often filter one large file.
    grids: dict[tuple[object, ...], Grid] = {}
    periods = []
    for table in tables:
        names = [table.aliases] if isinstance(table.aliases, str) else table.aliases or []
        alias_files, by_file = [folder / name for name in names], list[Period]()
        sources += [*(folder / file for file in table.file), *alias_files]
        stations = Stations(draft.stations, read_aliases(alias_files, draft.notes), draft.codes)
        for file in table.file:
            source = file, table.sheet, table.encoding
            grid = grids[source] if source in grids else open_demand(folder / file, table, stations)
            grids = {source: grid}
            hours = [table.hours] if table.hours else []
            (period,), reading, _ = read_demand(grid, table, stations, hours, require_room=require_dates)
            draft.notes += grid.notes
            draft.readings += [] if by_file else [reading]
            by_file.append(period)
        if by_file[1:] and (by_file[0].dates or len({each.hours for each in by_file}) > 1):
            raise InputError(
                f"{path}: each of {listed(table.file)} must be one date, and cover the same hours. Give hours, and "
                "leave date_column out."
            )
        periods.append(_as_described(over_dates(by_file, _date_names(table.file)), table))
    return _with_one_list_of_dates(periods, spec, path)


def _date_names(files: list[str]) -> list[str]:
    """The part of their paths in which the files differ."""
    parts = zip(*(Path(file).with_suffix("").parts[::-1] for file in files if Path(file).name), strict=False)
    return next((list(own) for own in parts if len(set(own)) == len(files)), numbered("date", len(files)))


def _with_one_list_of_dates(periods: list[Period], spec: ScenarioFile, path: Path) -> list[Period]:
    """A period with a single file is the same on every date."""
    first = max(periods, key=lambda period: len(period.dates))
    by_column = spec.demand.date_column or any(period.date_column for period in spec.periods)
    if by_column and spec.demand.dates is not None:
        raise InputError(f"{path}: the column of date_column names the dates itself. Leave demand.dates out.")
    names = first.dates
    if spec.demand.dates is not None:
        names = tuple(without_controls(str(each)) for each in spec.demand.dates)
    elif not by_column and any(period.dates not in ((), names) for period in periods):
        names = tuple(numbered("date", len(names)))
    if len(set(names)) != len(names) or len(names) not in (len(first.dates), max(len(first.dates), 1)):
        raise InputError(
            f"{path}: demand.dates has {len(set(names))} different name(s) for {max(len(first.dates), 1)} date(s). "
            "Name each date once, in the order of its files."
        )
    for period in periods:
        if period.dates != first.dates if by_column else len(period.dates) not in (0, len(first.dates)):
            own, other = (f"{len(each.dates) or 1} date(s) ({listed(each.dates, 31)})" for each in (period, first))
            raise InputError(
                f"{path}: the period {period.name!r} has {own.removesuffix(' ()')}, and {first.name!r} has {other}. "
                "Give every period the same dates."
            )
    if not first.dates:
        return periods
    return [replace(each, dates=names) if each.dates else over_dates([each] * len(names), names) for each in periods]


def _as_described(period: Period, table: PeriodTable) -> Period:
    start_h = start_of(table.start) if table.start else period.start_h
    period = replace(period, name=table.name, start_h=start_h, counted_at=table.counted_at)
    source = table.source
    if source is None or not math.isclose(source.trips, period.trips.sum(), rel_tol=1e-9):
        return period
    return replace(period, moved=source.moved, same_station=source.same_station, off_line=source.off_line)

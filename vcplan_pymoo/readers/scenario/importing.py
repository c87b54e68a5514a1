"""From a planner's own files to a scenario: the work of ``vcplan init``."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.day import day_clock, start_given
from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import Fleet, Switches
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.stopping import speed_doubts
from vcplan_pymoo.readers.demand.aliases import read_aliases
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.demand.placement import Stations
from vcplan_pymoo.readers.demand.reading import open_demand, read_demand
from vcplan_pymoo.readers.gtfs.reading import read_feed
from vcplan_pymoo.readers.line.draft import LineDraft
from vcplan_pymoo.readers.line.joining import TrackDraft, plain_track
from vcplan_pymoo.readers.line.options import LineOptions
from vcplan_pymoo.readers.scenario.counted_at import at_time_of_travel
from vcplan_pymoo.readers.scenario.doubts import assumed_settings, no_demand, require_limits
from vcplan_pymoo.readers.scenario.from_feed import starting_at, with_todays_service
from vcplan_pymoo.readers.scenario.from_tables import read_tables
from vcplan_pymoo.readers.scenario.naming import with_plain_names


@dataclass(frozen=True, kw_only=True)
class Sources:
    gtfs: Path | None = None
    route: str | Sequence[str] | None = None
    date: dt.date | None = None
    whole_track: bool = False
    stations: Path | None = None
    lines: Sequence[str | int] = ()
    sections: Path | None = None
    sections_sheet: str | int | None = None
    line_options: LineOptions = field(default_factory=LineOptions)
    demand: Path | None = None
    demand_options: DemandOptions = field(default_factory=DemandOptions)
    aliases: Sequence[Path] = ()
    transfers: bool = False
    hours: Sequence[float] = ()
    by: str | None = None
    bands: Sequence[str] | None = None
    start: str | None = None
    counted_at: str | None = None

    def __post_init__(self) -> None:
        about_demand = (
            self.aliases
            or self.transfers
            or self.by
            or self.counted_at
            or self.bands is not None
            or self.demand_options != DemandOptions()
        )
        faults = {
            "Give the line with --gtfs or with --stations, not both.": self.gtfs and self.stations,
            "--route and --whole-track need a feed. Add --gtfs.": (self.routes or self.whole_track) and not self.gtfs,
            "--date chooses a feed's service date. To keep one date of the demand, give --where date=DATE.": (
                self.date and not self.gtfs
            ),
            "--sections needs --stations.": self.sections and not self.stations,
            "--demand needs a line. Add --gtfs or --stations.": self.demand and not (self.gtfs or self.stations),
            "Options for reading demand were given, but no file. Add --demand.": about_demand and not self.demand,
            "Make periods with --by or with --bands, not both.": self.by and self.bands is not None,
            "--hours must be above 0.": any(not 0 < hours < np.inf for hours in self.hours),
        }
        for message, found in faults.items():
            if found:
                raise InputError(message)

    @property
    def routes(self) -> list[str]:
        return [self.route] if isinstance(self.route, str) else list(dict.fromkeys(self.route or []))

    def files(self) -> list[Path]:
        return [path for path in (self.stations, self.sections, self.demand, *self.aliases, self.gtfs) if path]

    def unused_options(self) -> list[str]:
        """A sentence for each option that was given without the file that it is for."""
        found = [
            f"{f'--line-{name}'.removesuffix('-name')} was not used, as it is for the table of --stations."
            for name, value in self.line_options.model_copy(update={"name": self.lines or None})
            if value is not None and name != "loop" and not self.stations
        ]
        if self.line_options.loop and not self.stations:
            found.append("--loop was not used, as it is for the table of --stations.")
        if self.sections_sheet is not None and not self.sections:
            found.append("--sections-sheet was not used, as it is for the table of --sections.")
        if len(self.hours) > 1 and not self.demand:
            found.append("Only the first --hours was used: without --demand there is one period.")
        return found

    def without_folders(self, note: str) -> str:
        """Notes end up in reports, whose readers have no use for the planner's folders."""
        for path in self.files():
            if note.startswith(str(path)):
                return path.name + note.removeprefix(str(path))
        return note


def import_scenario(
    sources: Sources, overrides: Mapping[str, object], name: str = "My line"
) -> tuple[Scenario, TrackDraft]:
    """The scenario, with the safe settings for a real line; and the draft that marks what was assumed.

    ``name`` serves where no feed gives one.
    """
    elsewhere, network, service, counted_on = list[str](), None, None, list[dt.date]()
    platforms: dict[str, str] = {}
    if sources.gtfs:
        # The paper's plan cannot serve a branch, so one route keeps to its main line unless route plans are asked for.
        with_branches = sources.whole_track or len(sources.routes) > 1 or overrides.get("model.max_routes") is not None
        title, draft, elsewhere, platforms, network, service = read_feed(
            sources.gtfs, sources.routes, sources.date, sources.transfers, with_branches, sources.whole_track
        )
        name = title or name
    elif sources.stations:
        draft, network = read_tables(
            sources.stations,
            sources.lines,
            sources.line_options,
            sources.sections,
            sources.sections_sheet,
            sources.transfers,
        )
        elsewhere = list(network.names) if network else []
    else:
        draft = plain_track(_template_line())

    # All that the track and the settings decide is checked before the demand is read, as that can take minutes.
    bare = Scenario(
        name,
        draft.line,
        no_demand(draft),
        fleet=Fleet(min_cars=2, max_cars=6),
        model=Switches(capacity="per-train", formation="joint", short_turn="optional"),
        is_day=bool(sources.by) or sources.bands is not None,
        lines=draft.lines,
    ).with_settings(overrides)
    require_limits(bare, name)
    draft.notes += speed_doubts(bare.network) if sources.gtfs or sources.stations else []

    hours, note = sources.hours[0] if sources.hours else 1.0, ""
    if sources.demand:
        stations = Stations(
            draft.stations, read_aliases(sources.aliases, draft.notes), draft.codes, elsewhere, network, platforms
        )
        grid = open_demand(sources.demand, sources.demand_options, stations)
        periods, reading, counted_on = read_demand(
            grid,
            sources.demand_options,
            stations,
            sources.hours,
            sources.by,
            sources.bands,
            bool(service),
            bare._require_size,
        )
        draft.notes += grid.notes
        if sources.counted_at:
            periods, moved = at_time_of_travel(periods, Network(draft.lines or [draft.line]), sources.counted_at)
            reading = reading.model_copy(update={"notes": [*reading.notes, moved]})
        draft.readings.append(reading)
        where = sources.demand_options.where.items()
        kept = (f"{name} {', '.join(map(str, v if isinstance(v, list) else [v]))}" for name, v in where)
        note = "; ".join([f"Demand from {sources.demand.name}", *kept]) + "."
    elif sources.gtfs or sources.stations:
        periods = [Period("", hours, np.zeros((len(draft.stations),) * 2))]
        draft.notes.append(
            "No demand was given, so demand.csv holds zeros. Fill it in, or run init again with --demand."
        )
    else:
        busy = np.array([1, 2, 6, 9, 8, 3])
        periods = [Period("", hours, 80.0 * np.outer(busy, busy) * (1 - np.eye(len(busy))))]
        note = "A template with made-up numbers. Replace them with your own."
    scenario = replace(
        bare,
        periods=tuple(periods),
        note=note,
        warnings=tuple(dict.fromkeys(map(sources.without_folders, draft.notes))),
        readings=tuple(draft.readings),
    )
    if sources.gtfs or sources.stations:
        scenario = _with_depots(scenario, draft)
        scenario = replace(scenario, assumptions=draft.assumptions | assumed_settings(scenario, overrides))
    if sources.start is not None:
        scenario = _started(scenario, start_given(sources.start))
    if service:
        scenario = with_todays_service(scenario, service, counted_on, overrides)
    return with_plain_names(scenario, "The scenario"), draft


def _with_depots(scenario: Scenario, draft: TrackDraft) -> Scenario:
    """Where no table marks any, the termini are written as depots, and marked as assumed."""
    network = scenario.network
    if network.has_marked_depots:
        return scenario
    lines = []
    for line, path, marks in zip(scenario.lines or [scenario.line], network.rows, draft.assumed, strict=True):
        lines.append(replace(line, depot=(is_depot := np.isin(path, network.depots))))
        marks["depot"] = set(np.flatnonzero(is_depot).tolist())
    draft.assumptions["depots"] = "Assumed that the termini have depots, and that no other station has one."
    return replace(scenario, line=lines[0], lines=tuple(lines) if scenario.lines else ())


def _started(scenario: Scenario, start_s: float) -> Scenario:
    clock = day_clock(scenario.periods)
    if clock.is_known and clock.start_s[0] != start_s:
        shown, told = clock_text(clock.start_s[0]), clock_text(start_s)
        warning = f"The demand shows that it begins at {shown}, and was moved to {told} as told."
        scenario = replace(scenario, warnings=(*scenario.warnings, warning))
    return starting_at(scenario, clock.later(start_s - clock.start_s[0]))


def _template_line() -> LineDraft:
    turns = np.array([True, False, True, False, True, True])
    return LineDraft(
        ["West End", "Park", "Market", "Central", "University", "East End"],
        np.array([2.4, 1.8, 1.1, 1.2, 2.0]),
        np.array([160.0, 130, 90, 95, 140]),
        np.array([30.0, 30, 40, 45, 35, 30]),
        turns,
        np.where(turns, 90.0, np.nan),
        np.where(turns, 0.4, np.nan),
    )

"""The keys of ``scenario.toml``."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from vcplan_pymoo.model.clock.labels import time_of_day
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.model.settings import Caps, Costs, Delays, Fleet, GivenWeights, Limits, Signalling, Switches
from vcplan_pymoo.model.stock.kinds import StockKind
from vcplan_pymoo.model.track.network import MOST_LINES
from vcplan_pymoo.model.track.size import MOST_DATES, MOST_PERIODS
from vcplan_pymoo.model.track.stopping import StoppingPattern
from vcplan_pymoo.model.track.today import FeedIds
from vcplan_pymoo.readers.demand.options import DemandOptions
from vcplan_pymoo.readers.line.options import LineOptions
from vcplan_pymoo.tables.names import key
from vcplan_pymoo.text import without_controls
from vcplan_pymoo.validation import Table

FORMAT = 9
SCENARIO_FILE = "scenario.toml"
STATIONS_FILE = "stations.csv"


def _checked_time(text: str) -> str:
    if time_of_day(text) is None:
        raise ValueError(f'give a time such as "07:30"; found {text!r}')
    return text


def _one_for_each_date(files: Any) -> list[str]:
    files = files if isinstance(files, list) else [files]
    if not (0 < len(files) <= MOST_DATES and all(isinstance(file, str) for file in files)):
        raise ValueError(f"give the name of a file, or a list of up to {MOST_DATES} with one for each date")
    return files


Files = Annotated[list[str], BeforeValidator(_one_for_each_date)]


class Source(Table):
    """What became of the trips of the file that ``vcplan init`` read. It holds while the demand has ``trips``."""

    trips: float = Field(ge=0)
    moved: float = Field(default=0.0, ge=0)
    same_station: float = Field(default=0.0, ge=0)
    off_line: float = Field(default=0.0, ge=0)


class StoredReading(Reading):
    """How ``vcplan init`` read a file. It is shown while the scenario still has these ``totals``."""

    totals: dict[str, float]


def totals_of(of: str, stations: Sequence[str], periods: Sequence[Period]) -> dict[str, float]:
    if of == "line":
        return {"stations": len(stations)}
    return {"trips": float(sum(each.trips.sum() for each in periods)), "hours": sum(each.hours for each in periods)}


class Counted(DemandOptions):
    hours: float | None = Field(default=None, gt=0)
    start: Annotated[str, AfterValidator(_checked_time)] | None = None
    source: Source | None = None
    counted_at: Literal["halfway", "entry"] = "halfway"


class LineTable(LineOptions):
    stations: str = STATIONS_FILE
    sections: str | None = None
    sections_sheet: str | int | None = None


class NetworkLineTable(LineTable):
    """One of ``[[lines]]``. Its ``name`` also picks its rows, where its table holds several lines."""

    name: str | int
    stations: str


class DemandTable(Counted):
    """Beside ``[[periods]]`` this holds only what they share: ``scale``, ``dates`` and the options for reading."""

    file: Files | None = None
    dates: list[str | dt.date] | None = None
    scale: float = Field(default=1.0, ge=0, le=1_000_000)


class PeriodTable(Counted):
    name: str
    file: Files


class BaselineTable(Table):
    """Today's service as a plan table, and a feed's own ``trips``. Without a ``file`` the baseline is computed."""

    file: str | None = None
    trips: str | None = None
    note: str = ""


class ScenarioFile(Table):
    format: int = Field(default=FORMAT, ge=1, le=FORMAT)
    name: str | None = None
    note: str = ""
    warnings: list[str] = Field(default_factory=list)
    assumptions: dict[str, str] = Field(default_factory=dict)
    line: LineTable = Field(default_factory=LineTable)
    lines: list[NetworkLineTable] = Field(default_factory=list)
    demand: DemandTable = Field(default_factory=DemandTable)
    periods: list[PeriodTable] = Field(default_factory=list)
    baseline: BaselineTable = Field(default_factory=BaselineTable)
    feed: FeedIds = Field(default_factory=FeedIds)
    fleet: Fleet = Field(default_factory=Fleet)
    limits: Limits = Field(default_factory=Limits)
    signalling: Signalling = Field(default_factory=Signalling)
    model: Switches = Field(default_factory=Switches)
    weights: GivenWeights = Field(default_factory=GivenWeights)
    caps: Caps = Field(default_factory=Caps)
    costs: Costs = Field(default_factory=Costs)
    patterns: list[StoppingPattern] = Field(default_factory=list)
    stock: list[StockKind] = Field(default_factory=list)
    delays: Delays = Field(default_factory=Delays)
    readings: list[StoredReading] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _likely_slips(cls, content: Any) -> Any:
        if isinstance(content, dict) and isinstance(content.get("line"), list):
            raise ValueError(
                "[[line]] is not a table of a scenario; write [line] for one line, or [[lines]] for several"
            )
        if isinstance(content, dict) and isinstance(content.get("patterns"), dict):
            raise ValueError("[patterns] is not a table of a scenario; write [[patterns]] above each pattern")
        if isinstance(content, dict) and isinstance(content.get("stock"), dict):
            raise ValueError("[stock] is not a table of a scenario; write [[stock]] above each kind")
        if isinstance(content, dict) and isinstance(content.get("model"), dict) and "figures" in content["model"]:
            raise ValueError(
                "a scenario file never runs code, so model.figures cannot stand in it; take it out, and add "
                "--set model.figures=FILE.py"
            )
        return content

    @model_validator(mode="after")
    def _one_source_of_track(self) -> ScenarioFile:
        if "lines" in self.model_fields_set and ("line" in self.model_fields_set or not self.lines):
            raise ValueError("[[lines]] stand in place of [line]; give one [line], or one or more [[lines]]")
        if len(self.lines) > MOST_LINES:
            raise ValueError(f"{len(self.lines)} [[lines]] is past the limit of {MOST_LINES}; leave some out")
        names = [key(without_controls(str(line.name)).strip()) for line in self.lines]
        for line, name in zip(self.lines, names, strict=True):
            if not name or names.count(name) > 1:
                raise ValueError(f"each of [[lines]] needs a name of its own; rename {line.name!r}")
        return self

    @model_validator(mode="after")
    def _one_source_of_demand(self) -> ScenarioFile:
        if self.periods and (self.demand.file or self.demand.hours):
            raise ValueError("[[periods]] stand in place of demand.file and demand.hours; remove one or the other")
        if self.periods and self.demand.start:
            raise ValueError("demand.start is for a single period; give each of [[periods]] its own start")
        if not self.periods and not self.demand.file:
            raise ValueError("give demand.file and demand.hours (the time that the counts cover), or [[periods]]")
        if len(self.periods) > MOST_PERIODS:
            raise ValueError(f"{len(self.periods)} [[periods]] is past the limit of {MOST_PERIODS}; merge some")
        names = [period.name for period in self.periods]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two periods are named {name!r}; rename one")
        return self

"""The keys of ``scenario.toml``."""

from __future__ import annotations

from pydantic import Field, model_validator

from vcplan_pymoo.model.settings import Fleet, GivenWeights, Limits, Signalling, Switches, Table
from vcplan_pymoo.readers.options import DemandOptions, FileOptions

FORMAT = 1


class LineTable(FileOptions):
    stations: str = "stations.csv"
    sections: str | None = None
    sections_sheet: str | int | None = None


class DemandTable(DemandOptions):
    """Beside ``[[periods]]`` this holds only what the periods share: ``scale`` and the options for reading."""

    file: str | None = None
    hours: float | None = Field(default=None, gt=0)
    scale: float = Field(default=1.0, ge=0, le=1000)


class PeriodTable(DemandOptions):
    name: str
    file: str
    hours: float | None = Field(default=None, gt=0)


class ScenarioFile(Table):
    format: int = Field(default=FORMAT, ge=1, le=FORMAT)
    name: str | None = None
    note: str = ""
    line: LineTable = Field(default_factory=LineTable)
    demand: DemandTable = Field(default_factory=DemandTable)
    periods: list[PeriodTable] = Field(default_factory=list)
    fleet: Fleet = Field(default_factory=Fleet)
    limits: Limits = Field(default_factory=Limits)
    signalling: Signalling = Field(default_factory=Signalling)
    model: Switches = Field(default_factory=Switches)
    weights: GivenWeights = Field(default_factory=GivenWeights)

    @model_validator(mode="after")
    def _one_source_of_demand(self) -> ScenarioFile:
        if self.periods and (self.demand.file or self.demand.hours):
            raise ValueError("[[periods]] stand in place of demand.file and demand.hours; remove one or the other")
        if not self.periods and not self.demand.file:
            raise ValueError("give demand.file and demand.hours (the time that the counts cover), or [[periods]]")
        names = [period.name for period in self.periods]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two periods are named {name!r}; rename one")
        return self

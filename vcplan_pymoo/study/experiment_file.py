"""The keys of an experiment file."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from vcplan_pymoo.validation import Table

FORMAT = 6
MOST_SEEDS = 10_000
FORMS = ("pareto", "weighted")
Charged = list[Literal["repair", "lower"]]


class Respread(Table):
    stations: list[int] = Field(min_length=1)
    draws: int = Field(ge=1, le=MOST_SEEDS)
    concentration: float = Field(default=1.0, ge=0.01)


class ScenarioEntry(Table):
    """From Python, ``scenario`` may be a loaded one or a problem. ``problem`` makes a problem from the scenario."""

    scenario: Any
    name: str | None = None
    set: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, Any] = Field(default_factory=dict)
    respread: Respread | None = None
    problem: Any = None


class AlgorithmEntry(Table):
    """``encoding``, and a ``problem`` among ``FORMS``, are for a user's own algorithm. Any other is a factory.

    ``fronts`` names files from other software, in place of an ``algorithm``.
    """

    algorithm: Any = None
    fronts: str | None = None
    name: str | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    lower: Literal["enumerate", "ga"] = "enumerate"
    weight_sets: int | None = Field(default=None, ge=2, le=1000)
    problem: Any = None
    encoding: Literal["integer", "mixed"] | None = None
    charged: Charged | None = None

    @model_validator(mode="after")
    def _one_source(self) -> AlgorithmEntry:
        if self.fronts is None and self.algorithm is None:
            raise ValueError("algorithm is missing. Add it")
        if self.fronts is not None and (others := self.model_fields_set - {"fronts", "name"}):
            raise ValueError(f"fronts are read, and not run, so they take only a name. Leave out {min(others)}")
        return self


class IndicatorEntry(Table):
    indicator: Any
    name: str | None = None
    higher_is_better: bool = False


class ExperimentFile(Table):
    format: int = Field(default=FORMAT, ge=1, le=FORMAT)
    name: str | None = None
    scenarios: list[ScenarioEntry] = Field(min_length=1)
    algorithms: list[AlgorithmEntry] = Field(min_length=1)
    seeds: list[int] = Field(default_factory=lambda: list(range(1, 31)), min_length=1)
    evaluations: int = Field(default=20_000, ge=1)
    target_gap: float = Field(default=0.0, ge=0)
    trips: bool = False
    timetabled: bool = False
    charged: Charged = Field(default_factory=list)
    against: str | None = None
    seconds: float | None = Field(default=None, ge=0.01)
    max_run_s: float | None = Field(default=None, gt=0)
    indicators: list[IndicatorEntry] | None = Field(default=None, min_length=1)
    final_population: bool = False
    average: Literal["median", "mean"] = "median"

    @model_validator(mode="after")
    def _one_budget(self) -> ExperimentFile:
        if self.seconds is None:
            return self
        if "evaluations" in self.model_fields_set:
            raise ValueError("evaluations and seconds are both budgets. Keep one")
        if self.charged or any(each.charged for each in self.algorithms):
            raise ValueError("a budget in seconds pays for all work. Leave charged out")
        if self.max_run_s is not None and self.max_run_s <= self.seconds:
            raise ValueError(
                f"max_run_s would end every run before its seconds are spent. Raise it from {self.max_run_s:g} to "
                f"above {self.seconds:g}"
            )
        return self

    @field_validator("scenarios", "algorithms", "indicators", mode="before")
    @classmethod
    def _bare_names(cls, entries: Any, info: Any) -> Any:
        if not isinstance(entries, list):
            return entries
        key = info.field_name.removesuffix("s")
        tables = [dict(entry) if isinstance(entry, dict) else {key: entry} for entry in entries]
        for table in tables:
            if not table.keys() & {key, "fronts"} and "name" in table:
                table[key] = table["name"]
            table |= {name: str(table[name]) for name in (key, "fronts") if isinstance(table.get(name), Path)}
        return tables

    @field_validator("seeds", mode="before")
    @classmethod
    def _count_or_list(cls, seeds: Any) -> Any:
        if type(seeds) is int and 1 <= seeds <= MOST_SEEDS:
            return list(range(1, seeds + 1))
        if (
            isinstance(seeds, list)
            and all(type(seed) is int and 0 <= seed < 2**32 for seed in seeds)
            and len(set(seeds)) == len(seeds)
        ):
            return seeds
        raise ValueError(
            f"give a count from 1 to {MOST_SEEDS:,}, or a list of different whole numbers from 0; found {seeds!r}"
        )

"""What an experiment has yet to do: each scenario's reference, and the runs that its folder lacks."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.results.columns import objective_labels, timetable_objective_labels
from vcplan_pymoo.results.wording import setting_doubts
from vcplan_pymoo.study.cases import Case, Task
from vcplan_pymoo.study.contenders import Contender
from vcplan_pymoo.study.environment import content_key, versions, versions_with
from vcplan_pymoo.study.experiment_file import ExperimentFile
from vcplan_pymoo.study.given.fronts import Wanted, read_findings, read_fronts
from vcplan_pymoo.study.given.indicators import Asked, require_own_columns
from vcplan_pymoo.study.given.problems import own_reference, require_suited
from vcplan_pymoo.study.lineups import Lineup
from vcplan_pymoo.study.records.findings import Record
from vcplan_pymoo.study.reference import UNCHECKED_TRIPS, answers_for, reference_of, trip_reference, unchecked_reference
from vcplan_pymoo.study.run import Run, Terms, scored_if_checked
from vcplan_pymoo.study.store import Store
from vcplan_pymoo.study.workers.pool import on_cores
from vcplan_pymoo.study.workers.process import Failure, Job
from vcplan_pymoo.user_code.content import file_hash
from vcplan_pymoo.user_code.parcel import repeatable

if TYPE_CHECKING:
    from vcplan_pymoo.study.trips.starts import SharedStarts


class Agenda:
    """``scenarios`` and ``rows`` are for the manifest. ``waiting`` has each run with its name, and goes by its key."""

    def __init__(
        self, spec: ExperimentFile, asked: Sequence[Asked], names: Sequence[str], store: Store, warnings: list[str]
    ) -> None:
        self._spec, self._asked, self._names = spec, asked, names
        self._store, self._warnings = store, warnings
        self.scenarios: list[Record] = []
        self.rows: list[Record] = []
        self.waiting: dict[str, tuple[str, Run]] = {}
        self.failures: dict[str, Record] = {}

    def add(self, lineup: Lineup) -> None:
        case, task, contenders = lineup
        spec = self._spec
        with repeatable(0), task.opened() as (scenario, own):
            described = _described(case, scenario, own) | (_for_trips(scenario, own) if spec.trips else {})
            columns = [*described["figures"], *described["objectives"], *described.get("variables", ())]
            require_own_columns(self._asked, spec.final_population, columns, case.name)
            if own:
                require_suited(own, contenders, case.name, spec.trips, self._warnings)
            key, reference, starts = self._prepared(case, task, scenario, own)
            weights = _weights_of_points(scenario, own)
        self.scenarios.append(described | {"fingerprint": task.fingerprint, "reference": key})
        terms = Terms(spec.evaluations, spec.seconds, spec.final_population)
        for contender in contenders:
            if contender.is_read:
                self._read(contender, reference, weights)
                continue
            needed = versions_with(task.libraries | contender.libraries)
            for seed in spec.seeds:
                run = Run(task, reference, contender, seed, terms, needed, starts)
                if self._enter(contender, seed, run.key, reference) and self._store.get("runs", run.key) is None:
                    self.waiting[run.key] = f"{contender.name} with seed {seed} on {case.name}", run

    def _enter(self, contender: Contender, seed: int, key: str, reference: Record) -> bool:
        """For the latest scenario. Returns whether that has anything to score the run against."""
        self.rows.append(
            {"scenario": self.scenarios[-1]["name"], "algorithm": contender.name, "seed": seed, "key": key}
        )
        if "error" in reference:
            self.failures[key] = {"error": reference["error"]}
        return "error" not in reference

    def _read(self, contender: Contender, reference: Record, weights: Array | None) -> None:
        scenario = self.scenarios[-1]
        wanted = Wanted(contender.name, scenario["name"], list(scenario["objectives"]), self._names)
        for seed, points in read_fronts(contender.files, wanted, self._warnings).items():
            found = read_findings(points, reference.get("front", []), weights)
            key = content_key(found, scenario["reference"], versions())
            if self._enter(contender, seed, key, reference):
                self._store.kept("runs", key, partial(scored_if_checked, found, reference))

    def _prepared(
        self, case: Case, task: Task, scenario: Scenario, own: Own | None
    ) -> tuple[str, Record, SharedStarts | None]:
        """What all the runs on a scenario share: the key of its reference, that reference, and for trips the starts."""
        store, inputs = self._store, (task.fingerprint, versions_with(task.libraries))
        stored = answers_for(scenario, own, self._spec.trips)
        key = content_key(*inputs, stored and stored.digest)
        if own and own.is_over_trips:
            return key, store.kept("references", key, lambda: UNCHECKED_TRIPS), None
        if own:
            return *self._own_reference(case, task, scenario, key), None
        if not self._spec.trips:
            return key, store.kept("references", key, lambda: reference_of(scenario, None)), None
        from vcplan_pymoo.study.trips.starts import SharedStarts, starts_record  # Numba is slow to import.

        record = store.kept("starts", content_key(*inputs), lambda: starts_record(scenario))
        if "error" in record:
            key = content_key(key, record["error"])
            return key, store.kept("references", key, lambda: {"error": record["error"], "optimum": {}}), None
        starts = SharedStarts.of(record)
        key = content_key(key, starts.digest)
        return key, store.kept("references", key, lambda: trip_reference(scenario, starts)), starts

    def _own_reference(self, case: Case, task: Task, scenario: Scenario, key: str) -> tuple[str, Record]:
        """A user's problem can hang or crash here as well as in a run."""
        if (reference := self._store.get("references", key)) is not None:
            return key, reference
        ((_, reference),) = on_cores([Job(partial(own_reference, task), limit_s=self._spec.max_run_s)], 1)
        if isinstance(reference, Failure):
            if reference.is_raised:
                raise InputError(f"{case.name}: the problem failed when it was tried. {reference.reason}")
            self._warnings.append(
                f"The exact answer of {case.name} was not found, so it is unchecked. {reference.reason}"
            )
            key, reference = content_key(key, "unchecked"), unchecked_reference(scenario)
        self._store.put("references", key, reference)
        return key, reference


def _weights_of_points(scenario: Scenario, own: Own | None) -> Array | None:
    """None where a point alone does not tell its cost."""
    if own is None or own.is_the_scenarios:
        return weights_of(scenario)
    return np.ones(1) if len(own.labels) == 1 else own.weights


def _for_trips(scenario: Scenario, own: Own | None) -> dict[str, Any]:
    from vcplan_pymoo.results.timetables.trial import figure_names  # Numba is slow to import.

    labels = own.labels if own else timetable_objective_labels(scenario)
    return {"objectives": labels, "figures": ["trips", *figure_names(scenario)]}


def _described(case: Case, scenario: Scenario, own: Own | None) -> dict[str, Any]:
    return {
        "name": case.name,
        "group": case.group,
        "title": scenario.name,
        "note": scenario.note,
        "stations": len(scenario.stations),
        "warnings": [*scenario.warnings, *setting_doubts(scenario)],
        "overrides": case.overrides,
        "settings": scenario.settings(),
        "objectives": own.labels if own else objective_labels(scenario),
        "figures": list(scenario._figures),
        "own_figures_sha256": scenario._own_code() or None,
        "problem": own and own.problem.name(),
        "sha256": {os.path.relpath(path, scenario.sources[0].parent): file_hash(path) for path in scenario.sources},
    } | (_for_own(own) if own and not own.is_the_scenarios else {})


def _for_own(own: Own) -> dict[str, Any]:
    return {
        "variables": own.variable_columns,
        "has_cost": own.has_cost,
        "has_the_models_cost": own.has_the_models_cost,
        "shows_the_models_front": own.shows_the_models_front,
    }

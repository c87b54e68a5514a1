"""Reading an experiment: which algorithms run on which scenarios."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.results.wording import by_trips_sentence
from vcplan_pymoo.study.cases import Case, Task, cases_of
from vcplan_pymoo.study.contenders import Contender, contender_of
from vcplan_pymoo.study.experiment_file import FORMAT, ExperimentFile
from vcplan_pymoo.study.statistics import chosen_rival
from vcplan_pymoo.tables.documents import read_toml
from vcplan_pymoo.text import plain_name, without_controls
from vcplan_pymoo.user_code.parcel import repeatable
from vcplan_pymoo.validation import validated

MOST_RUNS = 1_000_000


class Lineup(NamedTuple):
    case: Case
    task: Task
    contenders: list[Contender]


def folder_of(experiment: str | Path | Mapping[str, Any]) -> Path:
    """Where the paths in it start from."""
    return Path() if isinstance(experiment, Mapping) else Path(experiment).parent


def read_experiment(
    experiment: str | Path | Mapping[str, Any], warnings: list[str]
) -> tuple[ExperimentFile, list[Lineup], list[Contender]]:
    if isinstance(experiment, Mapping):
        source, content = "The experiment", experiment
    else:
        source, content = str(experiment), read_toml(Path(experiment), FORMAT)
    folder = folder_of(experiment)
    spec = validated(ExperimentFile, content, source)
    try:
        cases = [case for entry in spec.scenarios for case in cases_of(entry, folder, spec.trips)]
        if not spec.trips and (by_trips := [case for case in cases if case.scenario.is_planned_by_trips]):
            if len(by_trips) < len(cases) or "trips" in spec.model_fields_set:
                raise InputError(f"{by_trips[0].name}: {by_trips_sentence(by_trips[0].scenario)} Set trips = true.")
            spec = spec.model_copy(update={"trips": True})
        if spec.trips:
            _refuse_what_is_hourly(spec)
        contenders = [contender_of(entry, folder, spec.charged, warnings, spec.trips) for entry in spec.algorithms]
        if (size := len(cases) * len(contenders) * len(spec.seeds)) > MOST_RUNS:
            raise InputError(f"{size:,} runs is past the limit of {MOST_RUNS:,}. Split the experiment.")
        contenders = [replace(each, name=plain_name(each.name, source, warnings)) for each in contenders]
        cases = [
            replace(each, name=plain_name(each.name, source, warnings), group=without_controls(each.group))
            for each in cases
        ]
        lineups = [lineup for case in cases for lineup in _lineups(case, contenders)]
        for kind, named in (("scenarios", [each.case for each in lineups]), ("algorithms", contenders)):
            name, count = Counter(each.name for each in named).most_common(1)[0]  # type: ignore[attr-defined]
            if count > 1:
                raise InputError(f"{count} {kind} are named {name!r}. Give each its own name.")
        if spec.seconds and any(each.settings["algorithm"] in ("trip-sa", "trip-front") for each in contenders):
            warnings.append(
                "trip-sa and trip-front plan their cooling by evaluations. On a budget in seconds they plan for 20,000 "
                "at a time, so a short one cuts them off early."
            )
        chosen_rival([each.name for each in contenders if not each.is_exact], spec.against)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return spec, lineups, contenders


def _refuse_what_is_hourly(spec: ExperimentFile) -> None:
    entries = spec.algorithms
    charged = {kind for each in (spec, *entries) for kind in each.charged or ()}  # type: ignore[attr-defined]
    refusals = {
        "timetabled": (spec.timetabled, "Leave it out, as every answer is a timetable already."),
        "exact": (any(each.algorithm == "exact" for each in entries), "Leave it out, as trips have no exact solver."),
        "lower": (
            "lower" in charged or any(each.lower != "enumerate" for each in entries),
            "Leave it out, as a search over trips chooses each trip's cars itself.",
        ),
        "weight_sets": (any(each.weight_sets for each in entries), "Leave it out, and use trip-front for a front."),
        "encoding": (any(each.encoding for each in entries), "Leave it out, as timetables have only one encoding."),
    }
    for key, (is_given, remedy) in refusals.items():
        if is_given:
            raise InputError(f"{key} is for hourly plans, and cannot go with trips = true. {remedy}")


def _lineups(case: Case, contenders: list[Contender]) -> Iterator[Lineup]:
    """Runs can be compared only on one problem. So a problem that some algorithms name is a scenario of its own."""
    by_problem: dict[str | None, list[Contender]] = {}
    for each in contenders:
        by_problem.setdefault(each.factory[1].digest if each.factory else None, []).append(each)
    for same in by_problem.values():
        own = case
        if factory := same[0].factory:
            if case.factory:
                raise InputError(f"{case.name} and {same[0].name} both name a problem. Leave one out.")
            own = replace(
                case, name=f"{case.name} ({factory[0]})", group=f"{case.group} ({factory[0]})", factory=factory[1]
            )
        for each in same if own.factory else ():
            if each.is_read:
                continue
            if each.settings["weight_sets"] or each.settings["lower"] != "enumerate":
                raise InputError(f"{each.name}: weight_sets and lower cannot change your own problem. Leave them out.")
        with repeatable(0):
            task = own.task()
        yield Lineup(own, task, same)

"""The indicators that an experiment asks for, a user's own included."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.yardstick import Yardstick
from vcplan_pymoo.problems.own import label_from
from vcplan_pymoo.problems.own_variables import is_taken
from vcplan_pymoo.study.experiment_file import ExperimentFile, IndicatorEntry
from vcplan_pymoo.study.indicators import FINAL, KNOWN, TO_TARGET, usual_indicators
from vcplan_pymoo.study.result_tables import ResultTables
from vcplan_pymoo.study.tabulating.case import parts_of
from vcplan_pymoo.user_code.parcel import Parcel, parcel_of, repeatable
from vcplan_pymoo.validation import suggestion


class Asked(NamedTuple):
    """``own`` is a user's function, and ``described`` is for the manifest."""

    name: str
    described: dict[str, Any]
    own: Parcel | None = None


def asked_indicators(spec: ExperimentFile, folder: Path) -> list[Asked]:
    unit = "seconds" if spec.seconds else "evaluations"
    known = [name for name in KNOWN if not name.endswith(TO_TARGET) or name.startswith(unit)]
    entries = spec.indicators or [IndicatorEntry(indicator=name) for name in usual_indicators(unit)]
    asked = [_asked(entry, known, folder) for entry in entries]
    names = [each.name for each in asked]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"Two indicators are named {name!r}. Give each its own name.")
    return asked


def _asked(entry: IndicatorEntry, known: Sequence[str], folder: Path) -> Asked:
    given = entry.indicator
    if isinstance(given, str) and ":" not in given:
        if given not in known:
            raise InputError(f"Unknown indicator {given!r}. {suggestion(given, known)} Name your own as FILE.py:NAME.")
        if entry.model_fields_set - {"indicator"} and (entry.name != given or entry.higher_is_better):
            raise InputError(f"{given}: name and higher_is_better are for your own indicators. Leave them out.")
        return Asked(given, {})
    name, parcel = parcel_of(given, folder, "The indicator")
    name = entry.name or name
    with parcel.opened() as measure:
        if not callable(measure):
            raise InputError(f"An indicator is a name, or a function of the points and the reference; found {given!r}.")
    if not name.isidentifier() or name in KNOWN or is_taken(name, None):
        raise InputError(f"An indicator cannot be named {name!r}. Give it a name of letters and _ that no column has.")
    described = {"label": label_from(name), "higher_is_better": entry.higher_is_better, "sha256": parcel.digest}
    return Asked(name, described, parcel)


def require_own_columns(asked: Sequence[Asked], has_final: bool, columns: Collection[str], scenario: str) -> None:
    """``columns`` are a scenario's figures, objectives and variables."""
    names = [prefix + each.name for each in asked for prefix in ("", FINAL)[: 1 + has_final]]
    for name in (name for name in names if name in columns):
        raise InputError(f"{name} is an indicator, and also a figure or a variable of {scenario}. Rename yours.")


def add_own_values(asked: Sequence[Asked], tables: ResultTables, rows: Sequence[dict[str, Any]]) -> None:
    """To the manifest's row of each run, as the results must open without the user's code. None is the worst."""
    for each in asked:
        if each.own is None:
            continue
        with repeatable(0), each.own.opened() as measure:
            for row, record in zip(rows, tables._records, strict=True):
                case = tables._cases[record["scenario"]]
                for prefix, found in parts_of(record, tables._has_final).items():
                    has_value = case.has_front and found["front"]
                    value = _value(each.name, measure, case.yardstick, record, found["front"]) if has_value else None
                    row.setdefault("indicators", {})[prefix + each.name] = value


def _value(name: str, measure: Any, yardstick: Yardstick, record: dict[str, Any], points: Any) -> float:
    place = f"The indicator {name}, for {record['algorithm']} with seed {record['seed']} on {record['scenario']},"
    remedy = "Correct it and run the experiment again; its runs are stored."
    try:
        value = float(measure(yardstick.normalised(points), yardstick.normalised(yardstick.front)))
    except Exception as error:
        raise InputError(f"{place} failed with {type(error).__name__}: {error}. {remedy}") from error
    if not math.isfinite(value):
        raise InputError(f"{place} gave {value}, and no finite number. {remedy}")
    return value

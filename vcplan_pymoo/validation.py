"""Turn pydantic's complaints into errors that name the key, the value and the remedy."""

from __future__ import annotations

import difflib
import typing
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from vcplan_pymoo.errors import InputError

Model = TypeVar("Model", bound=BaseModel)
# Far more than any of our files needs, and far less than would exhaust the stack.
MOST_LEVELS = 50


class Table(BaseModel):
    """A TOML table that refuses unknown keys and values of the wrong type."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, validate_default=True)


def validated(kind: type[Model], values: Mapping[str, Any], source: str, within: tuple[str, ...] = ()) -> Model:
    """Build ``kind`` from ``values``, which stand in the table ``within`` of the file ``source``."""
    refuse_deep_nesting(values, source)
    try:
        return kind.model_validate(plain(values))
    except ValidationError as error:
        faults = dict.fromkeys(f"{source}: {_describe(kind, fault, within)}" for fault in error.errors())
        raise InputError("\n".join(faults)) from None


def refuse_deep_nesting(content: object, source: str) -> None:
    level = [content]
    for _ in range(MOST_LEVELS + 1):
        containers = {id(item): item for item in level if isinstance(item, Mapping | list | tuple)}.values()
        level = [inner for item in containers for inner in (item.values() if isinstance(item, Mapping) else item)]
    if level:
        raise too_deep(source)


def too_deep(source: str) -> InputError:
    return InputError(
        f"{source}: its lists or tables are nested more than {MOST_LEVELS} deep. Check its brackets and dotted keys."
    )


def plain(value: Any) -> Any:
    """NumPy scalars as Python's own, which strict validation and JSON want."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def checked_weights(given: Any, count: int, what: str) -> Any:
    """As an array."""
    try:
        weights = np.array(given, float)
    except (TypeError, ValueError):
        weights = np.zeros(0)
    if weights.shape != (count,) or not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise InputError(
            f"{what} must be {count} numbers, one for each objective: none below 0, and not all 0. Found {given!r}."
        )
    return weights


def suggestion(name: str, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(name, known, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(known)}."


def _describe(kind: type[BaseModel], fault: Any, within: tuple[str, ...]) -> str:
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in (*within, *fault["loc"]))
    place = place.lstrip(".")
    if fault["type"] == "extra_forbidden":
        return f"unknown key {place}. {suggestion(str(fault['loc'][-1]), _keys_beside(kind, fault['loc']))}"
    if fault["type"] == "missing":
        return f"{place} is missing. Add it."
    if fault["type"] == "value_error":
        return f"{place + ': ' if place else ''}{fault['ctx']['error']}."
    if fault["type"] in ("model_type", "dict_type"):
        return f"{place} should be a table of keys; found {fault['input']!r}."
    if fault["type"] == "list_type":
        return f"{place} should be a list in square brackets, with any text in quotes; found {fault['input']!r}."
    return f"{place} {fault['msg'].removeprefix('Input ')}; found {fault['input']!r}."


def _keys_beside(kind: type[BaseModel], location: tuple[Any, ...]) -> list[str]:
    for part in location[:-1]:
        if part in kind.model_fields:
            kind = _model_in(kind.model_fields[part].annotation) or kind
    return list(kind.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)

"""TOML and JSON files, and overrides laid over them."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeGuard

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.validation import refuse_deep_nesting, suggestion, too_deep


def read_toml(path: Path, newest_format: int) -> dict[str, Any]:
    content = _read(path, _parse_toml, "TOML", "Text needs quotes, and decimals a point.")
    version = content.get("format", 1)
    if isinstance(version, int) and version > newest_format:
        raise InputError(f"{path}: format {version} is newer than this release reads. Upgrade vcplan-pymoo.")
    return content


def read_json(path: Path, remedy: str) -> Any:
    return _read(path, json.loads, "JSON", remedy)


def _parse_toml(raw: bytes) -> dict[str, Any]:
    return tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))


def _read(path: Path, parse: Callable[[bytes], Any], language: str, remedy: str) -> Any:
    try:
        content = parse(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not UTF-8. Save the file as UTF-8.") from error
    except ValueError as error:
        raise InputError(f"{path}: not valid {language}: {error}. {remedy}") from error
    except RecursionError:
        raise too_deep(str(path)) from None
    refuse_deep_nesting(content, str(path))
    return content


def apply_overrides(content: dict[str, Any], overrides: Mapping[str, object]) -> None:
    """Set dotted keys in place. A value of None removes the key, so that its default applies.

    One of a list of tables goes by its name, as in ``stock.old.units``.
    """
    for key, value in overrides.items():
        *tables, name = key.split(".")
        target: Any = content
        for place, table in enumerate(tables, 1):
            target = _named(target, table, key) if isinstance(target, list) else target.setdefault(table, {})
            if not (isinstance(target, dict) or (tables[place:] and _are_named(target))):
                raise InputError(f"Cannot set {key}: {table} is not a table of keys. {_remedy(target, key)}")
        if value is None and name in target:
            del target[name]
        else:
            # A later key may change it, and it is the caller's.
            target[name] = [dict(each) for each in value] if _are_named(value) else value


def _are_named(tables: object) -> TypeGuard[list[dict[str, Any]]]:
    return isinstance(tables, list) and bool(tables) and all(isinstance(own, dict) and "name" in own for own in tables)


def _named(tables: list[dict[str, Any]], name: str, key: str) -> dict[str, Any]:
    by_name = {str(each["name"]): each for each in tables}
    if name not in by_name:
        raise InputError(f"Cannot set {key}: none of those is named {name!r}. {suggestion(name, by_name)}")
    return by_name[name]


def _remedy(target: object, key: str) -> str:
    if not _are_named(target):
        return "Edit the scenario file."
    table, _, name = key.rpartition(".")
    return f"Name one of its tables, as in {table}.{target[0]['name']}.{name}."

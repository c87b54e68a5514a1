"""TOML and JSON files, and overrides laid over them."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.validation import refuse_deep_nesting, too_deep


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
    """Set dotted keys in place. A value of None removes the key, so that its default applies."""
    for key, value in overrides.items():
        *tables, name = key.split(".")
        target = content
        for table in tables:
            target = target.setdefault(table, {})
            if not isinstance(target, dict):
                raise InputError(f"Cannot set {key}: {table} is not a table of keys. Edit the scenario file.")
        if value is None and name in target:
            del target[name]
        else:
            target[name] = value

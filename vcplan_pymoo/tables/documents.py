"""Reading a versioned TOML file, and laying overrides over it."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError


def read_toml(path: Path, newest_format: int) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        content = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not UTF-8. Save the file as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. Text needs quotes, and decimals a point.") from error
    version = content.get("format", 1)
    if isinstance(version, int) and version > newest_format:
        raise InputError(f"{path}: format {version} is newer than this release reads. Upgrade vcplan-pymoo.")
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

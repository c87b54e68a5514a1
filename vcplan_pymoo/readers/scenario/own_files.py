"""The files that belong to a scenario, and the marks by which vcplan knows a ``scenario.toml`` that it wrote.

The marks are comments, so the format does not depend on them.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import TRIP_FILE_KEYS
from vcplan_pymoo.readers.scenario.keys import FORMAT, STATIONS_FILE
from vcplan_pymoo.tables.documents import read_toml

MADE_FROM, CHECKSUM = "# made from: ", "# checksum: "
# Every release has written this comment, so it also marks the scenarios that have no checksum.
SIGNATURE = "a blank turnback_s: trains cannot turn there"
FILE_KEYS = ("stations", "sections", "file", "aliases", "trips", *TRIP_FILE_KEYS)


def protected_files(scenarios: Iterable[Scenario], folder: Path, *others: Path | None) -> list[Path]:
    """What no output may replace: ``others``, and the files of these scenarios, their neighbours and ``folder``'s."""
    found, tomls = [path for path in others if path], list[Path]()
    for scenario in scenarios:
        found += scenario.sources
        tomls += scenario.sources[:1]
    for home in dict.fromkeys([folder, *(toml.parent for toml in tomls)]):
        tomls += toml_files(home)
    for toml in dict.fromkeys(tomls):
        found += [*named_files(toml), *raw_files(toml)]
    return list(dict.fromkeys(found))


def toml_files(folder: Path) -> list[Path]:
    """A scenario's variants often lie beside it, and share its tables."""
    try:
        return sorted(path for path in folder.glob("*.toml") if path.is_file())
    except OSError:
        return []


def named_files(path: Path) -> list[Path]:
    """The tables that a scenario file names as it stands, before any override. It need not be a valid scenario."""
    try:
        content = read_toml(path, FORMAT)
    except InputError:
        return []
    if not {"line", "lines", "demand", "periods"} & content.keys():
        return []
    line = {"stations": STATIONS_FILE} | (content["line"] if isinstance(content.get("line"), dict) else {})
    tables = [*_as_list(content.get("lines", line)), content.get("demand"), *_as_list(content.get("periods"))]
    tables += [content.get("baseline"), content.get("model")]
    values = [table.get(key) for table in tables if isinstance(table, dict) for key in FILE_KEYS]
    return _beside(path, (name for value in values for name in _as_list(value)))


def raw_files(path: Path) -> list[Path]:
    """The files from which ``init`` made a scenario."""
    names = []
    for quoted in re.findall(rf'^{MADE_FROM}(".*")', scenario_text(path), re.M):
        with suppress(ValueError):
            names.append(json.loads(quoted))
    return _beside(path, names)


def scenario_text(path: Path) -> str:
    """Empty where there is no such file."""
    try:
        return path.read_bytes().decode("utf-8", "replace")
    except OSError:
        return ""


def is_written_by_vcplan(text: str) -> bool:
    return SIGNATURE in text or CHECKSUM in text


def checksum_line(text: str, tables: Iterable[bytes]) -> str:
    """The last line of a scenario file, from the ``text`` above it and its tables in the order that it names them."""
    digest = hashlib.sha256(text.encode())
    for table in tables:
        digest.update(hashlib.sha256(table).digest())
    return f"{CHECKSUM}{digest.hexdigest()[:16]}\n"


def is_unedited(path: Path) -> bool:
    """Whether a scenario file and its tables are still as vcplan wrote them."""
    text, mark, rest = scenario_text(path).rpartition(CHECKSUM)
    try:
        return bool(mark) and mark + rest == checksum_line(text, (file.read_bytes() for file in named_files(path)))
    except OSError:
        return False


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _beside(path: Path, names: Iterable[object]) -> list[Path]:
    return [path.parent / name for name in names if isinstance(name, str) and "\0" not in name]

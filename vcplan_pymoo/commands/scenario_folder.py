"""Putting a scenario into a folder, in place of an earlier one and of nothing else.

A scenario is several files, and only one file can be replaced at a stroke. So the new tables go into a subfolder
first, and ``scenario.toml`` is replaced by one that names them there. The tables then take their usual places, and a
second ``scenario.toml`` names those. Wherever that stops, the folder holds the old scenario or the new.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import uuid
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import identity, refuse_overwriting, unused_path, write_files
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.progress import stage
from vcplan_pymoo.readers.scenario import own_files
from vcplan_pymoo.readers.scenario.keys import SCENARIO_FILE
from vcplan_pymoo.tables.names import listed
from vcplan_pymoo.views.scenario_files import TABLE_NAME, scenario_tables, scenario_toml

# Looked for in the text, since an edit that has left the TOML invalid is a common reason to start again.
NAMES_OUR_TABLE = re.compile(
    rf'^(?:(?:stations|file|trips) *= *|    )"(?P<path>(?:new-[0-9a-f]{{8}}/)?(?P<usual_name>{TABLE_NAME}))"', re.M
)
UNFINISHED = (
    "The new scenario is whole, but its tables are still in the subfolder {}. "
    "To move them to their usual places, run the command that made it again, with --force."
)


def require_room(folder: Path, force: bool) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder to write into.")
    if folder.is_dir() and any(folder.iterdir()) and not force:
        raise InputError(
            f"{folder} is not empty. Name a new folder, or add --force, which replaces only files that vcplan wrote."
        )


@stage("Writing the scenario")
def write_scenario(
    folder: Path,
    scenario: Scenario,
    assumed: Sequence[Mapping[str, set[int]]] = (),
    given: Collection[str] | None = None,
    inputs: Sequence[Path] = (),
) -> list[str]:
    """Return a warning if copies of an earlier scenario were kept. ``inputs`` are the files that it was made from."""
    toml, tables, marks = folder / SCENARIO_FILE, scenario_tables(scenario, assumed), _marks(folder, inputs)
    text = scenario_toml(scenario, given) + marks
    final = {folder / name: table for name, table in tables.items()}
    final[toml] = (text + own_files.checksum_line(text, tables.values())).encode()
    earlier = _written_earlier(folder)
    refuse_overwriting(final, inputs)
    if foreign := [str(path) for path in final if os.path.lexists(path) and path not in earlier]:
        raise InputError(
            f"{listed(foreign)} would be written over, and --force replaces only what vcplan wrote. "
            "Rename what is in the way, or name another folder."
        )
    warnings = _keep_copies(folder, earlier)

    stage = folder / f"new-{uuid.uuid4().hex[:8]}"
    unfinished = replace(scenario, warnings=(UNFINISHED.format(stage.name), *scenario.warnings))
    staged = {stage / name: table for name, table in tables.items()}
    staged[toml] = (scenario_toml(unfinished, given, stage.name) + marks).encode()
    try:
        write_files(staged)
        spared = set(map(identity, inputs))
        _remove(folder, [path for path in earlier if path not in final and identity(path) not in spared])
        write_files(final)
    except InputError as error:
        if _is_in_use(stage):
            raise InputError(" ".join([str(error), UNFINISHED.format(stage.name), *warnings])) from error
        raise
    finally:
        if not _is_in_use(stage):
            shutil.rmtree(stage, ignore_errors=True)
    return warnings


def _marks(folder: Path, inputs: Iterable[Path]) -> str:
    lines = ["", "# vcplan reads the lines below, so that it never writes over your own files or edits."]
    for path in inputs:
        name = os.path.realpath(path)
        with suppress(ValueError):  # On Windows no relative path leads to another drive.
            name = os.path.relpath(name, os.path.realpath(folder))
        lines.append(own_files.MADE_FROM + json.dumps(Path(name).as_posix()))
    return "\n".join(lines) + "\n"


def _written_earlier(folder: Path) -> list[Path]:
    """The files of a scenario that vcplan wrote here, edited since or not."""
    text = own_files.scenario_text(folder / SCENARIO_FILE)
    if not own_files.is_written_by_vcplan(text):
        return []
    found = [folder / SCENARIO_FILE]
    for line in NAMES_OUR_TABLE.finditer(text):
        found += [folder / line["path"], folder / line["usual_name"]]
    return [path for path in dict.fromkeys(found) if path.is_file()]


def _keep_copies(folder: Path, earlier: list[Path]) -> list[str]:
    """Copy an earlier scenario that has been edited, or whose tables another scenario file reads. Return a warning."""
    toml, replaced = folder / SCENARIO_FILE, set(map(identity, earlier))
    variants = [
        path
        for path in own_files.toml_files(folder)
        if path != toml and replaced.intersection(map(identity, own_files.named_files(path)))
    ]
    if not variants and (not earlier or own_files.is_unedited(toml)):
        return []
    home = unused_path(folder, "replaced")
    names = [path.relative_to(folder).as_posix() for path in (*variants, *earlier)]
    try:
        write_files({home / name: (folder / name).read_bytes() for name in names})
    except OSError as error:
        raise InputError(f"{error.filename}: cannot keep a copy ({error.strerror}). Name another folder.") from error
    reason = (
        f"The tables of {listed(path.name for path in variants)} are replaced too"
        if variants
        else "The earlier scenario may hold edits of yours"
    )
    return [f"{reason}, so copies of {listed(names)} were kept in {home}."]


def _remove(folder: Path, files: Iterable[Path]) -> None:
    """Tidying up is no reason to fail. Subfolders go too, once they are empty."""
    for path in files:
        with suppress(OSError):
            path.unlink()
            while (path := path.parent) != folder:
                path.rmdir()


def _is_in_use(stage: Path) -> bool:
    return stage.name in own_files.scenario_text(stage.parent / SCENARIO_FILE)

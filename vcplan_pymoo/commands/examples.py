"""``vcplan example``: made-up raw files, to try the other commands on."""

from __future__ import annotations

import os
import shlex
from pathlib import Path

from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.scenario_folder import require_room
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import Files, unused_path, write_files
from vcplan_pymoo.tables.names import listed
from vcplan_pymoo.views.town.files import COUNTS_FILE, FEED_FILE, INIT_FLAGS, README_FILE, town_files

TOWN = "town"
EXAMPLES = {TOWN: "one metro line, as a GTFS feed of today's service and a few weekdays of hourly counts"}


def run_example(name: str | None, folder: Path | None, force: bool) -> Outcome:
    if name is None:
        return Outcome({"examples": EXAMPLES}, _listing())
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. {_listing()}")
    folder = folder or Path(name)
    require_room(folder, force)
    files = {folder / file: content for file, content in town_files().items()}
    _refuse_others_files(files)
    written = write_files(files)
    command = _init_command(folder)
    lines = [
        f"Wrote a synthetic town in {folder}. Its line, its service and its passengers are all made up.",
        f"  {FEED_FILE:<22}today's service, as a GTFS feed",
        f"  {COUNTS_FILE:<22}trips between stations, by date and hour",
        f"  {README_FILE:<22}what a feed does not say, such as the size of the fleet",
        "",
        "To make a scenario of them, run:",
        f"  {command}",
    ]
    content = {
        "example": name,
        "synthetic": True,
        "folder": str(folder),
        "files": [str(path) for path in written],
        "next": command,
    }
    return Outcome(content, "\n".join(lines))


def _listing() -> str:
    rows = [f"  {name}  {about}" for name, about in EXAMPLES.items()]
    return "\n".join(["The examples, all synthetic:", *rows, f"To write one, run: vcplan example {TOWN}"])


def _refuse_others_files(files: Files) -> None:
    """An example is the same on every run, so a file of its name with other bytes is the user's."""
    in_the_way = []
    for path, content in files.items():
        is_ours = path.is_file() and not path.is_symlink() and path.read_bytes() == content
        if os.path.lexists(path) and not is_ours:
            in_the_way.append(str(path))
    if in_the_way:
        raise InputError(
            f"{listed(in_the_way)} would be written over, and --force replaces only what vcplan wrote and you have "
            "not edited. Rename what is in the way, or name another folder."
        )


def _init_command(folder: Path) -> str:
    """It names a folder that is free, so that it works as it stands."""
    scenario = Path(f"my-{TOWN}")
    if os.path.lexists(scenario):
        scenario = unused_path(Path(), scenario.name)
    # A path that begins with a dash would be taken for a flag.
    home = folder.absolute() if str(folder).startswith("-") else folder
    sources = ["--gtfs", (home / FEED_FILE).as_posix(), "--demand", (home / COUNTS_FILE).as_posix()]
    return shlex.join(["vcplan", "init", str(scenario), *sources, *INIT_FLAGS])

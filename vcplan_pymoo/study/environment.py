"""The code that makes a run. A stored run is reused, and a worker is trusted, only where all of it is the same."""

from __future__ import annotations

import hashlib
import json
import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

from vcplan_pymoo.user_code.sources import code_hash, library_version
from vcplan_pymoo.version import VERSION


def code_of(*parts: str) -> str:
    """A hash of these packages and modules of ours."""
    places = [Path(__file__).parents[1] / part for part in parts]
    return code_hash(file for place in places for file in (place.rglob("*.py") if place.is_dir() else [place]))


# Read on import, so that it is the code that is running, and an edit in a clone counts as a new version.
OUR_CODE = code_of(
    *("model", "timetable", "exact", "scheduling", "problems", "algorithms", "user_code"),
    # The starts of a run over trips come from solve and pareto, and its timetables are read back and checked.
    *("results", "readers/timetable", "study/trips", "compiling.py"),
    *(
        f"study/{name}.py"
        for name in (
            "run",
            "records/findings",
            "given/problems",
            "indicators",
            "reference",
            "suite",
            "cases",
            "contenders",
        )
    ),
)


@cache
def versions() -> dict[str, str]:
    names = "pymoo", "numpy", "moocore", "scipy", "highspy", "numba"
    ours = {"vcplan-pymoo": VERSION, "vcplan-pymoo code": OUR_CODE, "python": "{}.{}".format(*sys.version_info)}
    return ours | {name: version(name) for name in names}


def versions_with(libraries: Iterable[str]) -> dict[str, str]:
    """With those of other libraries, which a user's code needs."""
    return {name: library_version(name) for name in libraries if name not in versions()} | versions()


def content_key(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]

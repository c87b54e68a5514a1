"""Which modules are a user's own and which are installed libraries, and the text of the user's."""

from __future__ import annotations

import ast
import hashlib
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

OURS = "vcplan_pymoo"
# A library of more files than this is known by its version alone.
MOST_FILES_READ = 400


class Source(NamedTuple):
    text: str
    path: str


def top_of(module: str) -> str:
    return module.partition(".")[0]


def is_library(module: str) -> bool:
    top = top_of(module)
    if top == OURS or top in sys.stdlib_module_names:
        return True
    home = _home(top)
    return home is not None and any(map(home.is_relative_to, _library_folders()))


@cache
def library_version(top: str) -> str:
    """With a hash of its code, since a researcher's own package is often installed again under the same version."""
    from importlib import metadata

    if (home := _home(top)) is None:
        return "absent"
    try:
        version = metadata.version(top)
    except metadata.PackageNotFoundError:
        version = metadata.version(names[0]) if (names := metadata.packages_distributions().get(top)) else "unknown"
    files = list(islice(home.rglob("*.py"), MOST_FILES_READ + 1)) if home.is_dir() else [home]
    return version if len(files) > MOST_FILES_READ else f"{version} (code {code_hash(files)})"


def code_hash(files: Iterable[Path]) -> str:
    texts = sorted(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:12]


def read_source(path: Path) -> Source:
    return Source(importlib.util.decode_source(path.read_bytes()), str(path.resolve()))


def imported_by(source: Source) -> Iterator[str]:
    """The top-level names that it imports anywhere, and any text that names a file beside it."""
    for node in ast.walk(ast.parse(source.text, source.path)):
        if isinstance(node, ast.Import):
            yield from (top_of(alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield top_of(node.module)
        elif isinstance(node, ast.Constant) and isinstance(name := node.value, str) and name.isidentifier():
            # As importlib.import_module takes it.
            yield from [name] if len(name) < 100 and Path(source.path).with_name(f"{name}.py").is_file() else []


def gathered(names: Iterable[str], folder: Path | None = None) -> tuple[dict[str, Source], set[str]]:
    """The user's modules among these, with all that they import in turn; and the libraries that any of them need.

    A module in ``folder`` is found first, as it is by a script that lies there.
    """
    sources, libraries, waiting, seen = dict[str, Source](), set[str](), list(names), set[str]()
    while waiting:
        if (top := top_of(waiting.pop())) in seen:
            continue
        seen.add(top)
        beside = [folder / f"{top}.py", folder / top / "__init__.py"] if folder else []
        home = next((path.parent if path.stem == "__init__" else path for path in beside if path.is_file()), None)
        # A file must not stand in for a library that is already running.
        if is_library(top) and (home is None or top in sys.modules or top in sys.stdlib_module_names):
            libraries.add(top)
            continue
        found = dict(_modules(top, home or _home(top) or (folder / top if folder else None)))
        sources |= found
        waiting += [name for source in found.values() for name in imported_by(source)]
    return sources, libraries


def _modules(name: str, home: Path | None) -> Iterator[tuple[str, Source]]:
    if home is not None and home.is_file() and home.suffix == ".py":
        yield name, read_source(home)
    elif home is not None and home.is_dir() and any(home.rglob("*.py")):
        own = home / "__init__.py"
        yield name, read_source(own) if own.is_file() else Source("", str(own.resolve()))
        for path in sorted(home.iterdir()):
            if path != own and path.stem.isidentifier():
                yield from _modules(f"{name}.{path.stem}", path)


def _home(top: str) -> Path | None:
    """A module's file, or a package's folder."""
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    places = [*(spec.submodule_search_locations or []), *[spec.origin] * spec.has_location] if spec else []
    return Path(str(places[0])).resolve() if places else None


@cache
def _library_folders() -> list[Path]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), *map(sysconfig.get_path, ("stdlib", "purelib"))]
    return [Path(folder).resolve() for folder in folders]

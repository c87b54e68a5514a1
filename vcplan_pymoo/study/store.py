"""An experiment's folder: a file for each finished run, named by a hash of everything that it depends on."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import Files, identity, json_bytes, unused_path, write_files
from vcplan_pymoo.tables.names import listed

FORMAT = 6
MANIFEST = "manifest.json"
# A record of each kind has all the keys of one of these.
_FOUND = {"seconds", "evaluations", "distinct_plans", "best", "front"}
KEYS = {
    "runs": [
        _FOUND | {"improvements", "hypervolumes", "gap", "hypervolume_ratio", "igd_plus", "front_share"},
        _FOUND | {"costs", "arrivals"},
    ],
    "references": [{"optimum", "front", "whole", "supported"}, {"optimum", "error"}, {"optimum", "unchecked"}],
    "timetables": [{"timetabled_weighted"}],
    "starts": [{"rows", "baseline_weighted", "start_weighted"}, {"error"}],
}


class Store:
    """``kind`` is ``"runs"``, ``"references"``, ``"timetables"`` or ``"starts"``."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, kind: str, key: str) -> dict[str, Any] | None:
        """None where the record is absent or damaged, so that it is made again."""
        record = self._read(self.folder / kind / f"{key}.json")
        if record is None or not any(keys <= record.keys() for keys in KEYS[kind]):
            return None
        # Earlier formats have no checksum.
        checksum = record.pop("checksum", None)
        return record if record["format"] < 3 or checksum == _checksum(key, record) else None

    def put(self, kind: str, key: str, record: dict[str, Any]) -> None:
        record = {"format": FORMAT} | record
        content = json.dumps(record | {"checksum": _checksum(key, record)}, allow_nan=False)
        write_files({self.folder / kind / f"{key}.json": content.encode()})

    def kept(self, kind: str, key: str, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """The stored record, which is made and stored if there is none."""
        if (record := self.get(kind, key)) is None:
            self.put(kind, key, record := make())
        return record

    def manifest(self, name: str = MANIFEST) -> dict[str, Any] | None:
        manifest = self._read(self.folder / name)
        return manifest if manifest and {"name", "scenarios", "runs"} <= manifest.keys() else None

    def finish(self, manifest: dict[str, Any], outputs: Files, inputs: Sequence[Path]) -> list[str]:
        """Write the outputs and the manifest in place of the earlier ones. Return a sentence on what they replace."""
        path, earlier = self.folder / MANIFEST, self.manifest()
        names = [output.relative_to(self.folder).as_posix() for output in outputs]
        stale = self._stale((earlier or {}).get("outputs", []), [*outputs, *inputs])
        copies, warnings = {}, []
        if path.is_file() and (earlier is None or _is_replaced(earlier, manifest)):
            kept = unused_path(self.folder, "manifest", ".json")
            copies[kept] = path.read_bytes()
            warnings.append(
                f"{path} was not the manifest of an experiment. A copy was kept as {kept}."
                if earlier is None
                else _replacement(earlier, manifest, kept)
            )
        elif stale:
            kind = "file" if any(path.suffix in (".csv", ".tex") for path in stale) else "plot"
            warnings.append(f"{len(stale)} earlier {kind}(s) in {self.folder} were removed, as none takes their place.")
        final = json_bytes({"format": FORMAT} | manifest | {"outputs": names})
        write_files(copies | outputs | {path: final}, inputs)
        for output in stale:
            try:
                output.unlink()
            except OSError as error:
                raise InputError(f"{output} is out of date, but cannot be removed ({error.strerror}).") from error
        return warnings

    def _stale(self, earlier_outputs: list[str], wanted: list[Path]) -> list[Path]:
        """Earlier tables and plots that would otherwise stay beside results which they do not show."""
        spared, home = set(map(identity, wanted)), self.folder.resolve()
        paths = [self.folder / name for name in earlier_outputs]
        return [p for p in paths if p.is_file() and p.resolve().is_relative_to(home) and identity(p) not in spared]

    @staticmethod
    def _read(path: Path) -> dict[str, Any] | None:
        try:
            content = json.loads(path.read_bytes())
        except (OSError, ValueError, RecursionError):
            return None
        if not isinstance(content, dict) or not isinstance(content.get("format"), int):
            return None
        if content["format"] > FORMAT:
            raise InputError(
                f"{path}: format {content['format']} is newer than this release reads. Upgrade vcplan-pymoo."
            )
        return content


def _checksum(key: str, record: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps([key, record]).encode()).hexdigest()[:16]


def _dropped_runs(earlier: dict[str, Any], manifest: dict[str, Any]) -> list[dict[str, Any]]:
    keys = {run["key"] for run in manifest["runs"]}
    return [run for run in earlier["runs"] if run["key"] not in keys]


def _is_replaced(earlier: dict[str, Any], manifest: dict[str, Any]) -> bool:
    """More seeds, scenarios or algorithms only extend an experiment."""
    return earlier["name"] != manifest["name"] or bool(_dropped_runs(earlier, manifest))


def _replacement(earlier: dict[str, Any], manifest: dict[str, Any], kept: Path) -> str:
    sentences = [f"The tables and plots of the earlier experiment {earlier['name']!r} in {kept.parent} were replaced."]
    if dropped := _dropped_runs(earlier, manifest):
        algorithms, scenarios = (
            listed(dict.fromkeys(run[key] for run in dropped)) for key in ("algorithm", "scenario")
        )
        sentences.append(
            f"The new ones leave out {len(dropped)} of its {len(earlier['runs'])} runs, of {algorithms} on {scenarios}."
        )
    sentences.append(f"Its runs are still stored: run it again, or open it with load_results({kept.as_posix()!r}).")
    return " ".join(sentences)

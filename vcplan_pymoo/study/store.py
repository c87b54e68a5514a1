"""An experiment's folder: a file for each finished run, named by a hash of everything that it depends on."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.files import write_json, write_text

FORMAT = 1
MANIFEST = "manifest.json"


class Store:
    """``kind`` is ``"runs"`` or ``"references"``."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, kind: str, key: str) -> dict[str, Any] | None:
        """None where the record is absent or damaged, so that it is made again."""
        return self._read(self.folder / kind / f"{key}.json")

    def put(self, kind: str, key: str, record: dict[str, Any]) -> None:
        write_text(self.folder / kind / f"{key}.json", json.dumps({"format": FORMAT} | record, allow_nan=False))

    def manifest(self) -> dict[str, Any] | None:
        return self._read(self.folder / MANIFEST)

    def finish(self, manifest: dict[str, Any], outputs: list[Path]) -> None:
        """Write the manifest, and remove tables and plots of an earlier experiment that this one did not replace."""
        names = [path.relative_to(self.folder).as_posix() for path in outputs]
        for stale in set((self.manifest() or {}).get("outputs", [])) - set(names):
            if (self.folder / stale).resolve().is_relative_to(self.folder.resolve()):
                (self.folder / stale).unlink(missing_ok=True)
        write_json(self.folder / MANIFEST, {"format": FORMAT} | manifest | {"outputs": names})

    @staticmethod
    def _read(path: Path) -> dict[str, Any] | None:
        try:
            content = json.loads(path.read_bytes())
        except (OSError, ValueError):
            return None
        if not isinstance(content, dict) or not isinstance(content.get("format"), int):
            return None
        if content["format"] > FORMAT:
            raise InputError(
                f"{path}: format {content['format']} is newer than this release reads. Upgrade vcplan-pymoo."
            )
        return content

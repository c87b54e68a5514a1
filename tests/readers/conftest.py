from pathlib import Path

import pytest

from tests.builders import NAMES, as_text
from vcplan_pymoo import init


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Run init on a demand table given as rows, text or bytes, for a line of these station names."""
    monkeypatch.chdir(tmp_path)

    def run(demand, names=NAMES, file="od.csv", **options):
        lengths = [1] * (len(names) - 1) + [""]
        stations = as_text([["station", "km_to_next"], *zip(names, lengths, strict=True)])
        Path("stations.csv").write_text(stations, encoding="utf-8")
        text = as_text(demand) if isinstance(demand, list) else demand
        Path(file).write_bytes(text.encode() if isinstance(text, str) else text)
        return init("line", stations="stations.csv", demand=file, force=True, **options)

    return run

import gc
import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from tests.builders import STATIONS_CSV
from vcplan_pymoo import load_scenario
from vcplan_pymoo.cli import main

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws the numbers that it finds in any source imported so far, so that examples would change with
# every edit and with the order of the tests.
providers._get_local_constants = providers.Constants


def pytest_collection_finish():
    """The libraries and the tests themselves last to the end, so the garbage collector need not go through them."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(scope="session")
def paper():
    return load_scenario("shijiazhuang")


@pytest.fixture(scope="session")
def flexible():
    return load_scenario("shijiazhuang-flexible")


@pytest.fixture(scope="session")
def day():
    return load_scenario("synthetic-day")


@pytest.fixture(scope="session")
def fork():
    return load_scenario("fork")


@pytest.fixture
def vcplan(capsys, tmp_path, monkeypatch):
    """Run the command line in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def load_files(tmp_path):
    """Load a scenario whose tables have the given text or bytes; keywords are keys of [demand]."""

    def load(demand, stations=STATIONS_CSV, overrides=None, **keys):
        for name, content in (("od.csv", demand), ("stations.csv", stations)):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "scenario.toml").write_text('[demand]\nfile = "od.csv"\nhours = 1\n')
        return load_scenario(tmp_path, {f"demand.{key}": value for key, value in keys.items()} | (overrides or {}))

    return load


@pytest.fixture(scope="session")
def real_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("other people's data is not part of the project, and ../shared/data is absent")
    return folder

"""Reports are slow to make, so each is made once for all the tests that read it."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.figures import own
from tests.operating.days import small_day
from tests.real_track.test_outputs import HEADER, TABLES, scenario_of
from tests.views.main_text import MARKUP
from vcplan_pymoo import load_scenario
from vcplan_pymoo.cli import main
from vcplan_pymoo.commands.scenario_folder import write_scenario
from vcplan_pymoo.model.demand import over_dates

TESTS = Path(__file__).parents[1]


class Report(NamedTuple):
    path: Path
    scenario: str
    json: dict

    @property
    def html(self):
        return self.path.read_text("utf-8")


def dated_day(folder):
    scenario = small_day((0.3, 3, 0.3), MARKUP)
    periods = tuple(over_dates([each, each.scaled(1.1)], MARKUP[:2]) for each in scenario.periods)
    write_scenario(folder, replace(scenario, name=MARKUP[0], periods=periods))
    return [folder, "--cheapest", 1, "--set", "delays.mean_s=5", "--set", "delays.runs=2"]


def network(folder):
    """Another plan than the model's optimum wins as timetabled."""
    fork = load_scenario("fork")
    lines = tuple(
        replace(line, name=name, stations=(MARKUP[0], *line.stations[1:]))
        for line, name in zip(fork.lines, MARKUP[1:], strict=False)
    )
    write_scenario(folder, replace(fork, line=lines[0], lines=lines))
    return [folder, "--cheapest", 3]


def own_objectives(folder):
    """A plan that was given, and that is not feasible."""
    (folder / "mine.py").write_text(Path(own.__file__).read_text().replace('"Standing"', repr(MARKUP[0])))
    objectives = "model.objectives=standing_min,peak_load,vehicle_km,cars_in_service"
    settings = ["--set", f"model.figures={folder / 'mine.py'}", "--set", objectives]
    return ["shijiazhuang", "--full-per-hour", 6, "--full-cars", 3, *settings]


def given_timetable(kind):
    def arguments(folder):
        write_scenario(folder, scenario_of(kind))
        (folder / "mine.csv").write_text((HEADER + TABLES[kind]).replace(" ", ""))
        return [folder, "--timetable", folder / "mine.csv"]

    return arguments


KINDS = {
    "paper": lambda _: ["shijiazhuang", "--cheapest", 1],
    "day": dated_day,
    "network": network,
    "given plan": own_objectives,
    "today": lambda _: [TESTS / "cases" / "alternatives-labels-mislead", "--cheapest", 1],
    "loop": given_timetable("tail"),
    "express": given_timetable("express"),
}


@pytest.fixture(scope="session")
def report_on(tmp_path_factory):
    @cache
    def made(kind):
        arguments = KINDS[kind](tmp_path_factory.mktemp("scenario"))
        path = tmp_path_factory.mktemp("report") / "report.html"
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
            code = main(["report", *map(str, arguments), "--out", str(path), "--json"])
        assert code == 0, err.getvalue()
        return Report(path, str(arguments[0]), json.loads(out.getvalue()))

    return made


@pytest.fixture(params=KINDS)
def kind_of_report(request):
    return request.param

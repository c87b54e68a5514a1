"""A second route over the whole line is not called a short turn."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.builders import small_scenario
from vcplan_pymoo.commands.scenario_folder import write_scenario

SHORT_TURN = re.compile("(?<!no )short.turn|(?<!no trains )turns? short", re.I)


@pytest.fixture(params=["even", "coupled"])
def termini_only(request, vcplan):
    """Trains turn at the termini alone, so the required second route covers the whole line."""
    scenario = small_scenario(model__departures=request.param)
    scenario.line.turnback_s[1:3] = np.nan
    write_scenario(Path("line"), scenario)
    periods = tuple(replace(scenario.periods[0], name=name) for name in ("07:00", "08:00"))
    write_scenario(Path("day"), replace(scenario, periods=periods, is_day=True))


@pytest.mark.parametrize("command", ["solve line", "solve day", "timetable line", "pareto line --algorithm exact"])
def test_in_text_tables_and_plots(vcplan, termini_only, command):
    done = vcplan(*command.split(), "--out", "out", "--format", "svg")
    assert "second" in done.out.lower()
    written = [path.read_text("utf-8") for path in Path("out").iterdir() if path.suffix in (".csv", ".svg")]
    assert len(written) > 1
    assert SHORT_TURN.findall("\n".join([done.out, done.err, *written])) == []


def test_in_the_report_a_sweep_and_an_experiment(vcplan, termini_only):
    vcplan("report", "line", "--out", "report.html")
    assert SHORT_TURN.findall(Path("report.html").read_text("utf-8").replace("short_turn", "")) == []
    Path("study.toml").write_text('scenarios = ["line", "day"]\nalgorithms = ["exact"]\nseeds = 1\n')
    assert vcplan("experiment", "study.toml", "--jobs", 1, "--no-plots").out.count("whole line twice") == 2
    assert "whole line twice" in vcplan("sweep", "line", "--vary", "demand.scale=1").out


def test_a_route_that_stops_short_of_one_terminus_is_a_short_turn(vcplan):
    assert "Short-turn 9-26" in vcplan("timetable", "--out", "out").out
    assert set(pd.read_csv("out/timetable.csv")["route"]) == {"full-length", "short-turn"}

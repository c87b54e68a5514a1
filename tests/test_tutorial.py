"""The town's tutorial, followed as written: its commands are run, its edits made, and its quotations checked."""

import csv
import io
import re
import shlex
import zipfile
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from vcplan_pymoo import load_scenario
from vcplan_pymoo.cli import main

PAGE = Path(__file__).parents[1] / "docs" / "tutorials" / "town.md"
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", PAGE.read_text("utf-8"), re.S | re.M)
GAP = "…"


class Step(NamedTuple):
    printed: str
    quoted: list[str]


def run(command):
    """What it prints, with the warnings last."""
    program, *arguments = shlex.split(command.replace("\\\n", ""))
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = main(arguments)
    assert (program, code) == ("vcplan", 0), err.getvalue()
    return out.getvalue() + err.getvalue()


def edit(diff):
    """A line with - is replaced by the line with + below it, or else deleted. A gap in both keeps what stood there."""
    path = Path(re.match("--- (.+)", diff)[1])
    text = path.read_text("utf-8")
    for old, new in re.findall(r"^-(?!--)(.*)\n(?:\+(.*)\n)?", diff, re.M):
        pattern = "(.*)".join(map(re.escape, old.split(GAP)))
        (found,) = re.finditer(f"^{pattern}\n", text, re.M)
        line = new.replace(GAP, "{}").format(*found.groups()) + "\n" if new else ""
        text = text[: found.start()] + line + text[found.end() :]
    path.write_text(text, "utf-8")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tutorial")


@pytest.fixture(scope="module")
def steps(folder):
    """By the name of the command."""
    done = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for kind, block in BLOCKS:
            if kind == "sh":
                step = done[block.split()[1]] = Step(run(block), [])
            elif kind == "diff":
                edit(block)
            else:
                step.quoted.extend(block.split(f"\n{GAP}\n"))
    return done


def rows_of(stream):
    return list(csv.DictReader(io.TextIOWrapper(stream, "utf-8")))


def test_every_command_prints_what_the_page_quotes(steps):
    assert list(steps) == ["example", "init", "inspect", "solve", "timetable", "evaluate", "report"]
    for name, step in steps.items():
        assert step.quoted, name
        for passage in step.quoted:
            assert f"\n{passage.rstrip()}\n" in f"\n{step.printed}", name


def test_the_page_runs_the_init_that_the_example_offers(steps):
    (command,) = (block for kind, block in BLOCKS if block.startswith("vcplan init"))
    assert " ".join(command.replace("\\", "").split()) in steps["example"].printed


def test_the_counts_that_were_read_are_those_that_were_written(steps, folder):
    scenario = load_scenario(folder / "my-town")
    written = np.zeros((len(scenario.periods), len(scenario.dates), 14, 14))
    with (folder / "town/synthetic-counts.csv").open("rb") as stream:
        for row in rows_of(stream):
            ends = (scenario.stations.index(row[end]) for end in ("origin", "destination"))
            written[int(row["hour"]) - 5, scenario.dates.index(row["date"]), *ends] += int(row["trips"])
    assert np.array_equal([period.by_date for period in scenario.periods], written)
    assert f"{written.sum() / 3:,.0f} trips read" in steps["init"].printed


def test_todays_trips_are_the_feeds_weekday_trips(steps, folder):
    with zipfile.ZipFile(folder / "town/synthetic-gtfs.zip") as feed:
        names = {row["stop_id"]: row["stop_name"] for row in rows_of(feed.open("stops.txt"))}
        services = {row["trip_id"]: row["service_id"] for row in rows_of(feed.open("trips.txt"))}
        calls = rows_of(feed.open("stop_times.txt"))
    written = defaultdict(dict)
    for call in calls:
        if services[call["trip_id"]] == "weekday":
            written[call["trip_id"]][names[call["stop_id"]]] = call
    with (folder / "my-town/today_trips.csv").open("rb") as stream:
        read = {row.pop("trip"): {name: time for name, time in row.items() if time} for row in rows_of(stream)}
    assert read.keys() == written.keys()
    for trip, own in written.items():
        *_, last = own
        times = {name: call["arrival_time" if name == last else "departure_time"] for name, call in own.items()}
        assert read[trip] == times, trip
    assert f"Trips: {len(written)} kept, {len(services) - len(written)} on other dates." in steps["init"].printed


def test_the_files_that_the_page_names_are_written_and_the_report_says_that_it_is_synthetic(steps, folder):
    written = {path.name for path in folder.rglob("*")}
    named = re.findall(r"`(?:[\w-]+/)?([\w-]+\.(?:csv|zip|png|toml|txt|html))`", PAGE.read_text("utf-8"))
    assert named
    assert set(named) <= written
    assert "Averwick Metro (synthetic)" in (folder / "report.html").read_text("utf-8")

"""``--timetable`` on each command that takes it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.figures import own

FORMATS = Path(__file__).parents[1] / "formats"
FIGURES = ("waiting_min", "vehicle_km", "train_sets", "cars_in_service", "left_behind", "weighted")


def figures(found):
    return pytest.approx({name: found[name] for name in FIGURES}, rel=1e-6)


@pytest.fixture
def written(vcplan):
    """A day's timetable in ``out``, and its figures."""
    shutil.copytree(FORMATS / "4" / "day", "day")
    return vcplan("timetable", "day", "--period", "all", "--cheapest", 1, "--out", "out", "--json").json[
        "as_timetabled"
    ]


def test_each_file_reads_back_through_each_command(vcplan, written):
    vcplan("report", "day", "--cheapest", 1, "--out", "plan.xlsx")
    first = vcplan("evaluate", "day", "--timetable", "out/trips.csv", "--json").json
    assert [first[name] for name in FIGURES[:-1]] == pytest.approx([written[name] for name in FIGURES[:-1]])
    vcplan("timetable", "day", "--timetable", "out/trips.csv", "--out", "again")
    vcplan("report", "day", "--timetable", "again/timetable.csv", "--out", "again.xlsx")
    for file in ("out/timetable.csv", "out/gtfs.zip", "plan.xlsx", "again/trips.csv", "again/gtfs.zip", "again.xlsx"):
        found = vcplan("evaluate", "day", "--timetable", file, "--json").json
        assert (figures(found), found["violations"]) == (figures(first).expected, first["violations"]), file
    rows = vcplan("compare", "day", "--timetable", "out/trips.csv", "--timetable", "plan.xlsx", "--json").json["rows"]
    assert [row["timetabled_weighted"] for row in rows[-2:]] == pytest.approx([first["weighted"]] * 2)


def test_todays_trips_score_as_the_baseline_does(vcplan):
    found = vcplan("evaluate", FORMATS / "4" / "day", "--timetable", FORMATS / "4/day/today_trips.csv", "--json").json
    assert figures(found) == figures(found["baseline"]).expected


def test_a_broken_limit_comes_first_and_is_no_error(vcplan, written):
    trips = pd.read_csv("out/trips.csv").query("in_service").drop(columns=["train_set", "arrival"])
    copy = trips.iloc[[5]].assign(trip="<b>twin</b>")
    pd.concat([trips, copy]).to_csv("mine.csv", index=False)
    done = vcplan("evaluate", "day", "--timetable", "mine.csv")
    assert done.code == 0
    assert done.out.index("It cannot be run as it stands") < done.out.index("Train sets")
    assert done.out.count("s behind") == done.out.count("more like it") == 1
    vcplan("timetable", "day", "--timetable", "mine.csv", "--out", "checked")
    assert "<b>twin</b>" in " ".join(pd.read_csv("checked/violations.csv").query("kind == 'headway'")["message"])
    vcplan("report", "day", "--timetable", "mine.csv", "--out", "report.html")
    page = Path("report.html").read_text("utf-8")
    assert ("&lt;b&gt;twin" in page, "<b>twin" in page) == (True, False)


def test_the_given_file_is_never_written_over(vcplan, written):
    before = Path("out/trips.csv").read_bytes()
    done = vcplan("timetable", "day", "--timetable", "out/trips.csv", "--out", "out")
    assert (done.code, Path("out/trips.csv").read_bytes()) == (2, before)


@pytest.mark.parametrize("command", ["evaluate", "timetable", "report"])
def test_a_plan_and_a_timetable_are_not_taken_together(vcplan, command):
    done = vcplan(command, "--timetable", "trips.csv", "--full-per-hour", 6, "--full-cars", 3)
    assert (done.code, "not both" in done.err) == (2, True)


def test_a_users_figures_are_measured_on_the_trips(vcplan):
    """With room for all, an even timetable carries what the model says."""
    settings = ["--set", f"model.figures={own.__file__}", "--set", "limits.max_load=3"]
    plan = ["--full-per-hour", 12, "--full-cars", 3]
    by_model = vcplan("evaluate", *settings, *plan, "--json").json
    vcplan("timetable", *settings, *plan, "--out", "out")
    on_trips = vcplan("evaluate", *settings, "--timetable", "out/timetable.csv", "--json").json
    for name in ("standing_min", "crowding_min", "peak_load", "vehicle_km"):
        assert on_trips[name] == pytest.approx(by_model[name], rel=1e-4), name
    # Each trip is a kind of train of its own.
    assert on_trips["most_riders"] == pytest.approx(by_model["most_riders"] / 12, rel=1e-4)

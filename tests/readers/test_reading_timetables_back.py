"""Whatever we write of a timetable reads back to the same figures."""

from dataclasses import replace

import numpy as np
import pytest

from tests.builders import PAPER_PLAN
from tests.operating.days import small_day, with_random_dates
from tests.routes.networks import route
from tests.scheduling.test_day import service
from vcplan_pymoo import evaluate, load_scenario, solve
from vcplan_pymoo.files import csv_bytes
from vcplan_pymoo.operations import build_timetable
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.views.timetables.gtfs_export import gtfs_bytes

COUPLED = {"model.departures": "coupled"}


def on_the_map(scenario):
    """With a position for each station, which a feed needs."""
    stations = list(scenario.stations)

    def placed(line):
        places = np.array([stations.index(name) for name in line.stations])
        return replace(line, coordinates=np.column_stack([50 + places / 100, 8 + places / 100]))

    return replace(scenario, line=placed(scenario.line), lines=tuple(map(placed, scenario.lines)))


def day_of_hours(spans, **overrides):
    day = small_day((1,) * len(spans), **overrides)
    periods = [
        replace(period, name=f"{start_h:02d}:00", start_h=start_h, hours=hours, trips=period.trips * hours / 2)
        for period, (start_h, hours) in zip(day.periods, spans, strict=True)
    ]
    return replace(day, periods=tuple(periods))


def plan_of(name):
    """With the period to timetable."""
    coupled_day = with_random_dates(small_day(model__departures="coupled"), np.random.default_rng(1), 2)
    scenario, plan, period = {
        "paper": (load_scenario("shijiazhuang"), PAPER_PLAN, None),
        "paper, coupled": (load_scenario("shijiazhuang", COUPLED), PAPER_PLAN, None),
        "fork, coupled": (load_scenario("fork"), None, None),
        "uneven day": (small_day(), [service(7, 2), service(13, 4, 13), service(7, 2, 14)], "all"),
        "coupled day": (coupled_day, [service(8, 2, 8), service(10, 4, 20), service(7, 2)], "all"),
        "period of a day": (coupled_day, [service(8, 2, 8), service(11, 4, 11), service(7, 2)], "08:00"),
        "day with changes": (small_day((1,)), {"routes": [route("A", "C", 7, 2), route("B", "D", 9, 2)]}, "all"),
        "from midnight": (day_of_hours([(0, 1), (1, 2)]), [service(6, 2), service(7, 4)], "all"),
        "past midnight": (day_of_hours([(22, 2), (24, 1)]), [service(7, 4, 7), service(6, 2)], "all"),
        "round the clock": (day_of_hours([(0, 6), (6, 18)]), [service(6, 2), service(6, 4)], "all"),
    }[name]
    scenario = on_the_map(scenario)
    return solve(scenario) if plan is None else evaluate(scenario, plan), period


CASES = [
    "paper",
    "paper, coupled",
    "fork, coupled",
    "uneven day",
    "coupled day",
    "period of a day",
    "day with changes",
    "from midnight",
    "past midnight",
    "round the clock",
]


def verdict(trial):
    return trial.figures, sorted((each.kind, round(each.amount, 1)) for each in trial.violations)


@pytest.mark.parametrize("name", CASES)
def test_each_form_reads_back(name, tmp_path):
    plan, period = plan_of(name)
    timetable = build_timetable(plan, period)
    figures, violations = verdict(Trial.of(plan, period, rule="quickest"))
    files = {
        "timetable.csv": csv_bytes(timetable.to_frame()),
        "trips.csv": csv_bytes(timetable.trips()),
        "gtfs.zip": gtfs_bytes(timetable._trial, "UTC"),
    }
    sources = {"calls": timetable.to_frame(), "trips": timetable.trips(), "object": timetable}
    for file, content in files.items():
        sources[file] = tmp_path / file
        sources[file].write_bytes(content)
    for form, source in sources.items():
        back = evaluate(plan.scenario, timetable=source)
        assert back.figures == pytest.approx(figures, rel=1e-6, abs=1e-3), form
        assert verdict(back._trial)[1] == violations, form
        assert back._notes == [], form
        assert (back.to_frame()["convoy"] != "").any() == ("coupled" in name or name == "period of a day"), form
        again = evaluate(plan.scenario, timetable=back.trips())
        assert again.figures == pytest.approx(back.figures, rel=1e-9), form


@pytest.mark.parametrize("name", ["paper", "paper, coupled", "uneven day", "coupled day"])
def test_the_two_rules_agree_on_the_papers_plans(name):
    plan, period = plan_of(name)
    by_strategy, by_quickest = (Trial.of(plan, period, rule=rule).figures for rule in ("strategy", "quickest"))
    for figure in ("waiting_min", "left_behind", "peak_load", "vehicle_km", "train_sets"):
        assert by_quickest[figure] == pytest.approx(by_strategy[figure], rel=1e-6), figure

"""Scenario format 8, as it was released. Never write it again."""

from pathlib import Path

import pytest

from vcplan_pymoo import load_scenario, solve

FOLDER = Path(__file__).with_name("11")


def test_a_feeds_route_type_platforms_and_expresses_come_back():
    scenario = load_scenario(FOLDER / "tram")
    (ids,) = scenario._feed.lines
    assert (ids.route_type, ids.stops["V"]) == (0, ["V1", "V2"])
    assert [route.per_hour for route in scenario._today.routes[0]] == [3, 3]
    assert [trip.skipped for trip in scenario._today.trips].count((1,)) == 12
    assert solve(scenario).baseline.waiting_min == pytest.approx(480 * 5)


def test_links_that_branch_come_back_as_the_same_lines():
    scenario = load_scenario(FOLDER / "links")
    assert [(line.name, line.stations[-1], line.km_to_next.sum()) for line in scenario.lines] == [
        ("Line", "Fir", pytest.approx(4.7)),
        ("Line to Dogwood", "Dogwood", 4.5),
    ]
    assert scenario.periods[0].trips.sum() == 1000

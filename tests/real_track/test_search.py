"""The search on loops, one-way track and stopping patterns: against brute force, and under the plain loops' eye."""

from collections import Counter
from functools import cache

import pytest

from tests.real_track.awkward_cases import EXPRESSES, ODD_TRACK
from tests.real_track.brute_force import cheapest
from tests.real_track.judging import faults_on_the_line, verdict_on_a_cycle
from tests.real_track.tiny_cases import CASES
from vcplan_pymoo import evaluate, solve

AWKWARD = ODD_TRACK | EXPRESSES


@cache
def searched(name):
    scenario = AWKWARD[name]()
    return scenario, solve(scenario, evaluations=400)


def patterns_in(found):
    """The trips of each, in one cycle or a day."""
    trips = found.trips().query("not trip.str.contains('(', regex=False)")
    skips = trips["skips"].dropna() if "skips" in trips else []
    return Counter(frozenset(each.split("+")) for each in skips if each)


@pytest.mark.parametrize(
    "name", ["an express passes a local", "one of two given patterns", "a loop", "a one-way station"]
)
def test_it_reaches_the_cheapest_of_all_timetables(name):
    scenario = CASES[name]()
    assert solve(scenario, evaluations=800).weighted == pytest.approx(cheapest(scenario).cost)


@pytest.mark.parametrize("name", AWKWARD)
def test_the_answer_is_feasible_by_plain_loops_and_reads_back(name):
    scenario, found = searched(name)
    again = evaluate(scenario, timetable=found.trips())
    assert (again.violations, again.weighted) == ([], pytest.approx(found.weighted))
    assert faults_on_the_line(scenario, found) == []
    if len(scenario.periods) == 1:
        verdict = verdict_on_a_cycle(scenario, found)
        assert verdict.broken == set()
        for figure in ("excess_min", "vehicle_km", "train_sets"):
            assert found.figures[figure] == pytest.approx(verdict.figures[figure], rel=1e-5), figure


@pytest.mark.parametrize("name", EXPRESSES)
def test_no_trip_has_a_pattern_to_itself_and_there_are_few(name):
    scenario, found = searched(name)
    counts = patterns_in(found)
    given = {frozenset(pattern.skips) for pattern in scenario.patterns}
    assert min(counts.values()) >= 2
    assert len(counts.keys() - given) <= scenario.model.max_patterns


@pytest.mark.parametrize("name", ["designed", "a day with hours"])
def test_patterns_are_added_to_the_very_answer_without_them(name):
    scenario, found = searched(name)
    without = solve(scenario.with_settings({"model.max_patterns": 0}), trips=True, evaluations=400)
    assert found.to_dict()["without_patterns"]["weighted"] == pytest.approx(without.weighted)
    assert found.weighted < without.weighted


@pytest.mark.parametrize("seed", range(3))
def test_patterns_that_do_not_pay_cost_nothing(seed):
    scenario = CASES["no pattern pays"]()
    without = solve(scenario.with_settings({"model.max_patterns": 0}), trips=True, seed=seed, evaluations=60)
    assert solve(scenario, seed=seed, evaluations=60).weighted <= without.weighted


def test_locals_are_held_only_at_passing_places():
    scenario, found = searched("designed")
    held = {each.partition("=")[0] for holds in found.trips()["holds"].dropna() for each in holds.split("+") if each}
    passing = {name for name, may in zip(scenario.stations, scenario.line.passing, strict=True) if may}
    assert set() < held <= passing

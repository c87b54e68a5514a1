"""Passengers on random timetables, held to the plain loops of ``tests.timetable.oracle``."""

import math
from collections import Counter
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest

from tests.routes.networks import as_given
from tests.routes.oracle import Track
from tests.timetable import judge, oracle, random_trips
from tests.timetable.random_trips import trip_table
from vcplan_pymoo import evaluate
from vcplan_pymoo.operations import build_timetable, check_passengers

BY_DATE = ("passengers", "waiting_min", "changes", "left_behind", "still_waiting", "peak_load")
EVENTS = ("changes", "in_convoys", "left_behind", "full_convoys", "still_waiting")


def close_to(expected):
    """Both sides are exact, but for floating-point error in sums of times of day."""
    return pytest.approx(expected, rel=1e-8, abs=1e-5)


def compare_checks(timetable, expected, max_load, seed):
    check = check_passengers(timetable, max_load)
    for name in BY_DATE:
        assert list(check.dates[name]) == close_to([date[name] for date in expected]), (seed, max_load, name)
    peak_riders = {trip: max(date["peak_riders"][trip] for date in expected) for trip in expected[0]["peak_riders"]}
    assert dict(zip(check.trains["trip"], check.trains["peak_riders"], strict=True)) == close_to(peak_riders), seed


def events_in(expected):
    return [name for name in EVENTS if max(date[name] for date in expected) > 0.5]


def test_passengers_take_the_quickest_way():
    seen = Counter()
    for seed in range(80):
        scenario, track, runs = random_trips.day_with_irregular_trips(seed)
        result = evaluate(scenario, timetable=trip_table(runs), period="all")
        rule = oracle.quickest_rule(track, runs)
        compare_checks(result, oracle.passengers(track, runs, rule, math.inf), math.inf, seed)
        expected = oracle.passengers(track, runs, rule, scenario.limits.max_load)
        compare_checks(result, expected, scenario.limits.max_load, seed)
        for name in judge.MEANS:
            assert result.figures[name] == close_to(fmean(date[name] for date in expected)), (seed, name)
        assert result.figures["peak_load"] == close_to(max(date["peak_load"] for date in expected)), seed
        seen.update(events_in(expected))
        seen["several dates"] += len(expected) > 1
        seen["everyone carried"] += "still_waiting" not in events_in(expected)
    assert min(seen[name] for name in (*EVENTS, "several dates", "everyone carried")) >= 10, seen


def test_passengers_of_an_hourly_plan_follow_its_strategy():
    seen = Counter()
    for seed in range(55):
        random = np.random.default_rng(seed)
        scenario = random_trips.random_day(random, periods=1 + seed % 2)
        track = Track(scenario)
        by_period = [random_trips.random_routes(track, random) for _ in scenario.periods]
        periods = [
            as_given(own) | {"name": period.name} for own, period in zip(by_period, scenario.periods, strict=True)
        ]
        timetable = build_timetable(evaluate(scenario, {"periods": periods}), "all")
        runs = random_trips.runs_of_calls(timetable.to_frame(), scenario)
        rule = oracle.strategy_rule(track, by_period)
        for max_load in (math.inf, scenario.limits.max_load):
            expected = oracle.passengers(track, runs, rule, max_load)
            compare_checks(timetable, expected, max_load, seed)
        seen.update(events_in(expected))
    assert min(seen[name] for name in ("changes", "in_convoys", "left_behind", "full_convoys")) >= 3, seen


def test_a_period_that_repeats_waits_as_long_as_its_trips_laid_out_for_hours():
    seen = Counter()
    for seed in range(20):
        random = np.random.default_rng(seed)
        scenario = random_trips.random_day(random, periods=1)
        # The same stretch of demand for every pair, whatever the period says.
        scenario = replace(scenario, is_day=False)
        track = Track(scenario)
        repeat_s = round(scenario.periods[0].hours * 3600)
        runs = random_trips.one_round_of_trips(track, random, repeat_s)
        laid_out = judge.laid_out(runs, repeat_s, range(-3, 9))
        expected = oracle.passengers(track, laid_out, oracle.quickest_rule(track, laid_out), math.inf)
        repeating = check_passengers(evaluate(scenario, timetable=trip_table(runs)), math.inf)
        as_a_day = check_passengers(evaluate(scenario, timetable=trip_table(laid_out), period="all"), math.inf)
        for name in ("passengers", "waiting_min", "changes", "still_waiting"):
            assert list(repeating.dates[name]) == close_to([date[name] for date in expected]), (seed, name)
            assert list(repeating.dates[name]) == close_to(list(as_a_day.dates[name])), (seed, name)
        seen.update(events_in(expected))
    assert min(seen["changes"], seen["in_convoys"]) >= 5, seen
    assert not seen["still_waiting"]

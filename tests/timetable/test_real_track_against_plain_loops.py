"""Fast and slow trains on random lines, loops and one-way track, held to the plain loops of this folder."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.timetable import oracle, random_track, rule_oracle
from tests.timetable.judge import MEANS, judge, laid_out
from tests.timetable.random_track import WEIGHTS
from tests.timetable.random_trips import retimed, trip_table
from tests.timetable.track import ride_s, ways
from vcplan_pymoo import evaluate
from vcplan_pymoo.operations import check_passengers
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.quick_score import QuickScorer
from vcplan_pymoo.timetable.scope import search_scope

DAYS = range(36)
CYCLES = range(36)
RIDES = (*oracle.KINDS_OF_RIDE, "changes", "in_convoys", "left_behind")


def close_to(expected):
    return pytest.approx(expected, rel=1e-7, abs=1e-4)


def rides_in(dates):
    return [name for name in RIDES if max(date[name] for date in dates) > 0.5]


def features_of(track, runs):
    by_name = {run.name: run for run in runs}
    guests = [run for run in runs if run.coupled_to]
    met = {
        "loop": any(way.is_loop for way in ways(track)),
        "tail": track.lines[0].loop and len(track.lines) > 1,
        "one-way loop": len(ways(track)) < 2 * len(track.lines),
        "one-way station": any(way.unserved for way in ways(track)),
        "parting": any(len(oracle.convoy_steps(run, by_name[run.coupled_to])) < len(run.steps) for run in guests),
    }
    return [name for name, is_met in met.items() if is_met]


def require(seen, least, *names):
    assert {name: seen[name] for name in names if seen[name] < least} == {}, seen


def kinds_of(result):
    return {each.kind for each in result.violations}


def test_trips_take_their_times_and_passengers_the_quickest_way():
    seen = Counter()
    for seed in DAYS:
        track, runs, _ = random_track.day_on_real_track(seed, names_units=seed % 4 == 0)
        scenario = track.scenario
        result = evaluate(scenario, timetable=trip_table(runs), period="all")
        read = {trip.name: trip for trip in result._trial.timetable.trips}
        for run in runs:
            assert [scenario.stations[at] for at in read[run.name].stations] == list(run.path), seed
            assert list(read[run.name].arrival_s) == pytest.approx(run.arrivals, abs=0.002), seed
            assert list(read[run.name].departure_s) == pytest.approx(run.departures, abs=0.002), seed
        rides_s = [[ride_s(track, origin, to) for to in scenario.stations] for origin in scenario.stations]
        assert scenario.network.ride_s == close_to(np.array(rides_s)), seed

        dates = oracle.passengers(track, runs, oracle.quickest_rule(track, runs), scenario.limits.max_load)
        for name in MEANS:
            assert result.figures[name] == close_to(np.mean([date[name] for date in dates])), (seed, name)
        trains = check_passengers(result).trains
        fullest = {run.name: max(date["peak_riders"][run.name] for date in dates) for run in runs}
        assert dict(zip(trains["trip"], trains["peak_riders"], strict=True)) == close_to(fullest), seed
        seen.update([*rides_in(dates), *features_of(track, runs)])
    require(seen, 10, *RIDES, "loop", "tail", "one-way station")
    require(seen, 5, "one-way loop", "parting")


def with_a_slip(track, runs, random):
    """One trip gains or loses a little on a section."""
    hosts = {run.coupled_to for run in runs}
    alone = [index for index, run in enumerate(runs) if not run.coupled_to and run.name not in hosts]
    index = int(random.choice(alone))
    here, there = runs[index].path[1], runs[index].path[-1]
    slow_runs = {here: -2} | {there: int(random.choice([-1, 2]))}
    return [*runs[:index], retimed(track, runs[index], slow_runs=slow_runs), *runs[index + 1 :]]


def test_rules_are_broken_where_plain_loops_find_them_broken():
    seen = Counter()
    for seed in DAYS:
        track, runs, random = random_track.day_on_real_track(1000 + seed, names_units=True)
        runs = with_a_slip(track, runs, random)
        stations = track.scenario.stations
        found = evaluate(track.scenario, timetable=trip_table(runs), period="all").violations
        # Either unit of a convoy may be named.
        train = {run.name: run.coupled_to or run.name for run in runs}
        for rule in (rule_oracle.running, rule_oracle.headway):
            own = {(train[each.trip], stations[each.station - 1]) for each in found if each.kind == rule.__name__}
            assert own == {(train[name], station) for name, station in rule(track, runs)}, (seed, rule.__name__)
        gaps = {stations[each.station - 1] for each in found if each.kind == "gap"}
        assert gaps == {here for here, _ in rule_oracle.gap(track, runs)}, seed
        turns = {(each.other, each.trip) for each in found if each.kind == "turnback"}
        assert turns == set(rule_oracle.turnback(track, runs)), seed
        assert {each.kind for each in found} & rule_oracle.KINDS == rule_oracle.broken_kinds(track, runs), seed
        seen.update({each.rule for each in found})
        seen.update({"allowed" if is_allowed else "forbidden" for *_, is_allowed in rule_oracle.overtakes(track, runs)})
        seen.update(features_of(track, runs))
    require(seen, 10, "allowed", "forbidden", "parting", "too_fast", "too_close", "too_long", "not_in")
    require(seen, 3, "reverses", "too_brief")


@cache
def scored_cycle(seed):
    track, runs = random_track.cycle_on_real_track(seed)
    return track, runs, evaluate(track.scenario, timetable=trip_table(runs))


def test_a_period_that_repeats_has_the_figures_and_the_faults_of_a_steady_state():
    seen = Counter()
    for seed in CYCLES:
        track, runs, result = scored_cycle(seed)
        verdict = judge(track, runs, WEIGHTS, repeats=True)
        # Where trains are too full there is no steady state, and the counts depend on how long passengers come.
        unsteady = {"left_behind", "stranded"} if result.left_behind > 1e-4 else set()
        assert kinds_of(result) - unsteady == verdict.broken - unsteady, seed
        for name in ("vehicle_km", "train_sets", "cars_in_service", "peak_load"):
            assert result.figures[name] == close_to(verdict.figures[name]), (seed, name)
        assert (result.left_behind > 1e-4) == (verdict.figures["left_behind"] > 1e-4), seed
        if result.left_behind < 1e-4:
            for name in MEANS:
                assert result.figures[name] == close_to(verdict.figures[name]), (seed, name)
            assert result.weighted == close_to(verdict.cost), seed
            seen.update(["all carried", *rides_in(verdict.dates), *features_of(track, runs)])
        seen.update(verdict.broken or ["feasible"])
    require(seen, 4, "feasible", "headway", "gap", "left_behind", "past_the_first", "double_back", "parting", "tail")


def test_a_period_that_repeats_is_an_hour_of_a_long_day_of_the_same_trips():
    seen = Counter()
    for seed in CYCLES[:20]:
        track, runs, result = scored_cycle(seed)
        if result.left_behind > 1e-4:
            continue
        (period,) = track.scenario.periods
        repeat_s = period.hours * 3600
        rounds = round(3 / period.hours)
        periods = [replace(period, name=f"p{at}", start_h=period.start_h + at * period.hours) for at in range(rounds)]
        day = replace(track.scenario, periods=tuple(periods), is_day=True)
        trips = laid_out(runs, repeat_s, range(-rounds // 2, 2 * rounds))
        named = rule_oracle.with_units(track, trips, lambda run: run.cars // 2, oracle.goings_on(track, trips))
        long_day = evaluate(day, timetable=trip_table(named), period="all")
        assert long_day.figures["excess_min"] == close_to(rounds * result.figures["excess_min"]), seed
        assert long_day.figures["peak_load"] == close_to(result.figures["peak_load"]), seed
        seen.update(features_of(track, runs))
    require(seen, 3, "loop", "one-way station")


def test_the_quick_score_of_a_cycle_is_that_of_evaluate():
    seen = Counter()
    # In the last, a train that goes on stands at a platform while another is on the turn-back track.
    for seed in [*CYCLES, 522]:
        track, runs, result = scored_cycle(seed)
        scenario = track.scenario
        assert result.empty_km == 0, seed
        if result.left_behind > 1e-4:
            continue
        cycle = TripArrays.of(scenario, result._trial.timetable.cycle)
        quick = QuickScorer(scenario, search_scope(scenario)).score(cycle)
        assert kinds_of(quick) == kinds_of(result), seed
        if result.feasible:
            assert quick.measures.figure("peak_load") == close_to(result.figures["peak_load"]), seed
        if "gap" not in kinds_of(result):
            assert quick.weighted == close_to(result.weighted), seed
        seen.update(["feasible" if result.feasible else "not feasible", *features_of(track, runs)])
    require(seen, 4, "feasible", "not feasible", "loop", "tail", "one-way station", "parting")


def test_a_cycle_that_is_read_back_with_its_units_has_the_same_cost_and_faults():
    seen = Counter()
    for seed in CYCLES:
        track, runs, result = scored_cycle(seed)
        again = evaluate(track.scenario, timetable=result.trips())
        assert again.weighted == close_to(result.weighted), seed
        assert kinds_of(again) == kinds_of(result), seed
        seen.update([*kinds_of(result), *features_of(track, runs)])
    require(seen, 3, "loop", "tracks")


def test_a_day_needs_the_fleet_that_playing_it_finds():
    seen = Counter()
    for seed in DAYS[:24]:
        random = np.random.default_rng(2000 + seed)
        track = random_track.random_track(random, periods=2)
        hours = sum(period.hours for period in track.scenario.periods)
        one_round = random_track.regular_trips(track, random, 1800)
        runs = laid_out(one_round, 1800, range(-1, math.ceil(2 * hours) + 2))
        result = evaluate(track.scenario, timetable=trip_table(runs), period="all")
        verdict = judge(track, runs, WEIGHTS)
        if result.empty_km > 0:
            # An empty run takes a unit from or to a depot, or saves one.
            saves = result.figures["cars_in_service"] < verdict.figures["cars_in_service"]
            assert saves or verdict.broken & {"depot", "tracks"}, seed
            continue
        assert kinds_of(result) == verdict.broken, seed
        for name in ("vehicle_km", "cars_in_service", "excess_min"):
            assert result.figures[name] == close_to(verdict.figures[name]), (seed, name)
        # The true count of sets may use empty runs that the units do not need.
        assert result.train_sets <= verdict.figures["train_sets"], seed
        if result.train_sets == verdict.figures["train_sets"] and "stranded" not in verdict.broken:
            assert result.weighted == close_to(verdict.cost), seed
            seen.update(["priced", *features_of(track, runs)])
    require(seen, 4, "priced", "loop", "one-way station")


def runs_of(track, trips):
    """The package's trips for the plain loops, with the times that it gave them."""
    network = track.scenario.network
    return [
        oracle.Run(
            trip.name,
            tuple(network.stations[at] for at in trip.stations),
            list(trip.arrival_s),
            list(trip.departure_s),
            trip.cars,
            line=network.lines[trip.span.line].name,
            in_service=trip.in_service,
            coupled_to=trip.coupled_to,
            units=trip.units,
            passed=frozenset(network.stations[at] for at in trip.skipped),
        )
        for trip in trips
    ]


def test_the_circulation_adds_only_empty_runs_and_units_that_keep_the_rules():
    seen = Counter()
    # On the last, an empty run to the depot could set out just as its train goes on in service.
    for seed in [*DAYS[:16], 45]:
        track, runs, _ = random_track.day_on_real_track(3000 + seed)
        result = evaluate(track.scenario, timetable=trip_table(runs), period="all")
        worked = runs_of(track, result._trial.timetable.circulation.trips)
        empty = {run.name for run in worked if not run.in_service}
        for rule in (rule_oracle.running, rule_oracle.headway):
            assert not empty & {name for name, _ in rule(track, worked)}, (seed, rule.__name__)
        assert not list(rule_oracle.turnback(track, worked)), seed
        assert not list(rule_oracle.depot(track, worked)), seed
        assert not kinds_of(result) & {"turnback", "depot"}, seed
        if empty:
            seen.update(features_of(track, runs))
    require(seen, 3, "loop", "tail", "one-way station")

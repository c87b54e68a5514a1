"""Route plans under pymoo, the searches, the commands and experiments."""

import itertools
import zipfile
from dataclasses import replace
from pathlib import Path

import gtfs_guru
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from pymoo.core.mixed import MixedVariableGA
from pymoo.optimize import minimize

from tests.routes.networks import network, networks, route
from vcplan_pymoo import InputError, NoFeasiblePlanError, evaluate, load_scenario, pareto, solve
from vcplan_pymoo.algorithms import RouteGA, nsga2
from vcplan_pymoo.algorithms.period_crossover import aims_of
from vcplan_pymoo.algorithms.registry import SEARCHES
from vcplan_pymoo.algorithms.routes import moves
from vcplan_pymoo.algorithms.routes.period_memory import PeriodMemory
from vcplan_pymoo.algorithms.routes.variation import ODDS, RouteVariation
from vcplan_pymoo.exact import route_options
from vcplan_pymoo.operations import build_timetable
from vcplan_pymoo.problems import LoadBalanceProblem, ParetoProblem, WeightedProblem
from vcplan_pymoo.problems.batch import Batch
from vcplan_pymoo.study import load_results, run_experiment, sweep
from vcplan_pymoo.views import plot_loads, plot_routes, plot_train_diagram
from vcplan_pymoo.views.timetables.gtfs_export import gtfs_bytes

TWO = {"model.max_routes": 2}


@pytest.fixture
def out_of_reach(monkeypatch):
    monkeypatch.setattr(route_options, "MOST_WORK", -1)


@pytest.fixture(scope="module")
def day(fork):
    levels = {"07:00": 1, "10:00": 0.3, "17:00": 0.8}
    return replace(
        fork, periods=tuple(replace(fork.periods[0].scaled(s), name=n) for n, s in levels.items()), is_day=True
    )


@settings(max_examples=25)
@given(networks(periods=2))
def test_any_genes_are_a_plan_that_scores_the_same_when_handed_back(scenario):
    problem = ParetoProblem(scenario, encoding="integer")
    genes = problem.genome.random(30, np.random.default_rng(0))
    points, excesses = problem.evaluate(genes)
    assert np.isfinite(points).all()
    assert (
        problem.genome.identities(problem.genome.genes(problem.genome.slots(genes))) == problem.genome.identities(genes)
    ).all()
    for plan, point, excess in zip(problem.decode(genes), points, excesses, strict=True):
        assert plan.feasible == (excess.max() <= 0)
        if np.isnan(plan.waiting_min):
            assert dict(zip(problem.constraint_names, excess, strict=True))["min_frequency"] > 0
        else:
            assert evaluate(scenario, plan.to_dict()).objectives == pytest.approx(point)


def test_stock_mixed_variable_pymoo_solves_the_fork(fork):
    problem = WeightedProblem(fork.with_settings(TWO))
    result = minimize(problem, MixedVariableGA(pop_size=60), ("n_gen", 25), seed=1)
    assert set(result.X) == {f"{name}_{slot}" for name in ("route", "per_hour", "coupled_to") for slot in (1, 2)}
    assert problem.decode(result.X).weighted == result.F[0] == pytest.approx(problem.pareto_front().item(), rel=0.02)


@pytest.mark.parametrize("encoding", ["mixed", "integer"])
def test_our_searches_come_to_the_exact_answers_in_either_encoding(fork, encoding):
    assert (
        pytest.approx([94_789]) == minimize(WeightedProblem(fork, encoding=encoding), RouteGA(generations=25), seed=1).F
    )
    problem = ParetoProblem(fork, encoding=encoding)
    found, exact = minimize(problem, nsga2(generations=70), seed=1).F, problem.pareto_front()
    assert len(set(map(tuple, found.round(4))) & set(map(tuple, exact.round(4)))) >= 0.9 * len(exact)


@pytest.mark.parametrize("name", SEARCHES)
def test_every_search_runs_on_route_plans_and_repeats(fork, name):
    first, again = (solve(fork.with_settings(TWO), name, seed=3, evaluations=500) for _ in range(2))
    assert first.feasible
    assert (first.routes, first.gap) == (again.routes, pytest.approx(first.weighted / 94_789 - 1))


def test_a_day_has_one_list_of_routes_and_the_search_finds_its_optimum(day):
    best = solve(day)
    assert len(best.routes) <= 3
    assert len({period.routes for period in best.periods}) > 1
    assert solve(day, "route-ga", evaluations=6000).gap == 0
    assert pareto(day.with_settings(TWO), "exact").best().weighted == pytest.approx(
        solve(day.with_settings(TWO)).weighted
    )


def test_a_day_is_composed_of_the_best_periods_that_were_met(day):
    problem = WeightedProblem(day.with_settings(TWO), encoding="integer")
    best = problem.encode(solve(problem.scenario))
    # Each of these runs one period as the best day does, and the others badly.
    genes = np.tile(best, (3, 1))
    genes[:, 2:].reshape(3, 3, 4)[~np.eye(3, dtype=bool), :2] = 4
    days, memory = Batch.evaluated(problem, genes), PeriodMemory(problem.genome, problem.weights)
    memory.note(days)
    aims = aims_of(day, days, np.array([0]), np.array([0]), problem.weights, np.random.default_rng(1))
    assert not (genes == best).all(axis=1).any()
    assert memory.composed(genes[:1], aims._replace(caps=aims.caps + 99)).tolist() == [best.tolist()]


def test_the_local_search_covers_the_front_of_a_day(day):
    assert pareto(day.with_settings(TWO), "pareto-ls", evaluations=4000).check.hypervolume_ratio > 0.98


def test_the_inner_ga_finds_the_cars_that_enumeration_does(fork):
    nested = fork.with_settings({"model.formation": "nested"})
    enumerated, searched = (ParetoProblem(nested, encoding="integer", lower=lower) for lower in ("enumerate", "ga"))
    genes = minimize(enumerated, nsga2(generations=5), seed=1).X
    assert [plan.routes for plan in searched.decode(genes)] == [plan.routes for plan in enumerated.decode(genes)]
    with pytest.raises(InputError, match="for the paper's two routes"):
        LoadBalanceProblem(nested, full_per_hour=6)


def test_each_move_does_what_it_says(fork):
    variation = RouteVariation(WeightedProblem(fork).genome, None, True)
    ends = [tuple(pair) for pair in (fork.route_table.ends + 1).tolist()]

    def outcomes(move, *routes, mates=(-1, -1, -1)):
        start = np.array([[ends.index(own) for own, _ in routes], [rate for _, rate in routes], mates, [0] * 3])
        plans, only = np.tile(start, (60, 1, 1)), np.arange(len(ODDS)) == move
        variation._varied(plans, np.ones(60, np.int64), np.random.default_rng(1), allowed=only)
        return {
            (frozenset(ends[own] for own in route[rates > 0]), rates.sum(), mate.max() >= 0)
            for route, rates, mate, _ in plans[(plans != start).any(axis=(1, 2))]
        }

    lines, feeder = [((1, 7), 6), ((1, 9), 6), ((3, 5), 0)], [((1, 7), 6), ((5, 9), 6), ((1, 5), 6)]
    assert frozenset({(1, 7), (5, 9)}) in {routes for routes, *_ in outcomes(moves.SHIFT_END, *lines)}
    assert frozenset({(1, 7), (1, 5), (5, 9)}) in {routes for routes, *_ in outcomes(moves.SPLIT, *lines)}
    assert frozenset({(1, 7), (1, 9)}) in {routes for routes, *_ in outcomes(moves.JOIN, *feeder)}
    assert {trains for _, trains, _ in outcomes(moves.MOVE_TRAINS, *lines)} == {12}
    assert {routes for routes, *_ in outcomes(moves.SWAP_ENDS, ((1, 7), 6), ((3, 9), 6), ((3, 5), 0))} == {
        frozenset({(3, 7), (1, 9)})
    }
    assert {paired for *_, paired in outcomes(moves.COUPLE, *lines)} == {True}
    assert {paired for *_, paired in outcomes(moves.PART, *lines, mates=(1, 0, -1))} == {False}


def test_whole_ratios_bind_the_solver_and_the_search(fork):
    scenario = fork.with_settings({"model.whole_ratios": True})
    for plan in itertools.chain(pareto(scenario, "exact"), pareto(scenario, evaluations=1000)):
        rates = [each.per_hour for each in plan.routes]
        assert not any(rate % min(rates) for rate in rates)
    assert [each.per_hour for each in solve(scenario.with_settings(TWO)).routes] == [12, 12]


def test_beyond_reach_only_the_default_gives_way_to_a_search(vcplan, fork, out_of_reach):
    done = vcplan("solve", "fork", "--evaluations", 2000, "--seed", 2, "--json")
    assert [done.json[key] for key in ("algorithm", "seed", "gap")] == ["route-ga", 2, None]
    assert (done.json["without_convoys"]["weighted"], "not used" in done.err) == (115_792, False)
    assert "unchecked" in solve(fork, evaluations=500).summary()
    assert vcplan("solve", "fork", "--algorithm", "exact").code == 2
    with pytest.raises(InputError, match=r"beyond the exact solver\. Search with --algorithm route-ga"):
        solve(fork, "exact")
    with pytest.raises(NoFeasiblePlanError, match=r"nearest breaks:\n.*min_frequency.*raise model\.max_routes"):
        solve(load_scenario("fork", {"model.max_routes": 1}), evaluations=300)


@pytest.mark.parametrize(
    ("overrides", "message", "change"),
    [
        ({"model.max_routes": 1}, r"No 1 route\(s\) can serve every section", "model.max_routes"),
        ({"limits.min_route_per_hour": 13}, "No routes of at least 13 trains", "limits.min_route_per_hour"),
        ({"fleet.cars_owned": 40}, "The nearest one breaks", "fleet.cars_owned"),
    ],
)
def test_no_feasible_plan_says_what_would_admit_one(fork, overrides, message, change):
    scenario = fork.with_settings(TWO | overrides)
    with pytest.raises(NoFeasiblePlanError, match=message) as raised:
        solve(scenario)
    assert change in raised.value.changes
    assert all(solve(scenario.with_settings({key: value})).feasible for key, value in raised.value.changes.items())


def test_pareto_and_sweep_give_each_plans_routes(vcplan, fork):
    front = vcplan("pareto", "fork", "--algorithm", "exact", "--out", "out", "--json").json["front"]
    assert evaluate(fork, front[7]).weighted == pytest.approx(front[7]["weighted"])
    pd.read_csv("out/front_routes.csv").query("plan == 7").drop(columns="plan").to_csv("seventh.csv", index=False)
    assert evaluate(fork, "seventh.csv").to_dict()["routes"] == front[7]["routes"]
    rows = vcplan("sweep", "fork", "--vary", "model.max_routes=1,2", "--json").json["rows"]
    assert [(row["feasible"], row["changes"], len(row["routes"] or [])) for row in rows] == [
        (False, None, 0),
        (True, 1290, 2),
    ]
    assert sweep("fork", "model.departures", ["even"], TWO)["routes"].tolist() == ["1-7 12/h × 4 + 5-9 11/h × 2"]


def test_an_experiment_beyond_reach_is_scored_against_its_best_run(tmp_path, out_of_reach):
    spec = {
        "scenarios": [{"scenario": "fork", "set": {"fleet.cars_owned": 999}}],
        "algorithms": ["route-ga", "random"],
        "seeds": 2,
        "evaluations": 1500,
        "timetabled": True,
    }
    run_experiment(spec, tmp_path, jobs=1, formats=(), progress=False)
    results = load_results(tmp_path)
    (best,) = results.optima.to_dict("records")
    assert (best["reference"], best["weighted"], best["timetabled_train_sets"]) == ("best found", 94_789, 18)
    assert best["optimum_status"] == "best found"
    assert results.runs["gap"].tolist() == pytest.approx((results.runs["weighted"] / 94_789 - 1).tolist())
    assert results.runs["hypervolume_ratio"].max() <= 1
    assert results.runs["gap"].max() > 0
    assert "Unchecked" in (tmp_path / "tables.md").read_text()
    assert run_experiment(spec, tmp_path, jobs=1, formats=(), progress=False).new_runs == 0


def test_the_pictures_show_each_route_and_where_convoys_form(fork):
    plan = solve(fork)
    legend = [text.get_text() for text in plot_routes(plan).get_legend().get_texts()]
    assert legend[:3] == [
        "Harbour - Hill End, 12.0 km: 12/h × 3 cars",
        "Harbour - Airport, 12.6 km: 10/h × 2 cars",
        "Convoys: Harbour - Airport with Harbour - Hill End",
    ]
    south_flows = plot_loads(plan).axes[2].patches[1].get_data().values
    assert south_flows.tolist() == [1630, 2430, 6910, 8920, 3490, 1880]
    timetable = build_timetable(plan)
    drawn = {
        each.get_label(): np.vstack(each.get_segments())[:, 1]
        for each in plot_train_diagram(timetable, line="South").collections
    }
    spans = {label: (km.min().round(1), km.max().round(1)) for label, km in drawn.items()}
    assert spans == {"Harbour - Hill End": (0, 6.3), "Harbour - Airport": (6.3, 12.6), "Convoy": (0, 6.3)}
    with pytest.raises(InputError, match="Choose from: North, South"):
        plot_train_diagram(timetable, line="East")


def test_a_network_is_exported_as_a_valid_feed_of_its_routes(tmp_path):
    scenario = network(["ABCD", "FEBA"], np.random.default_rng(2)).with_settings({"model.departures": "coupled"})
    timetable = build_timetable(evaluate(scenario, [route("A", "D", 6, 2), route("A", "F", 4, 2, 1)]))
    (feed := Path(tmp_path / "gtfs.zip")).write_bytes(gtfs_bytes(timetable._trial, "UTC"))
    assert [notice.code for notice in gtfs_guru.validate(str(feed)).errors()] == []
    with zipfile.ZipFile(feed) as archive:
        assert pd.read_csv(archive.open("routes.txt"))["route_long_name"].tolist() == ["A - D", "F - A"]
        assert pd.read_csv(archive.open("trips.txt"))["block_id"].nunique() == timetable.train_sets


def test_new_keys_at_their_defaults_leave_a_scenario_as_it_was(paper):
    assert "max_routes" not in paper.settings()["model"]
    assert paper.fingerprint() == load_scenario("shijiazhuang", {"model.change_penalty_min": 5}).fingerprint()
    assert paper.fingerprint() != paper.with_settings({"model.max_routes": 2}).fingerprint()
    assert len(WeightedProblem(paper).constraint_names) == 6

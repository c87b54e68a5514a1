"""Experiments over single trips."""

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA

from tests.study.clusters import local_cluster
from vcplan_pymoo import InputError, as_front, evaluate, load_scenario
from vcplan_pymoo.algorithms import TripCrossover, TripMutation, TripSampling
from vcplan_pymoo.problems import ParetoProblem, TimetableProblem
from vcplan_pymoo.readers.scenario.loading import suite_names
from vcplan_pymoo.study import load_results, run_experiment, suite, synthetic_scenario
from vcplan_pymoo.study.lineups import read_experiment
from vcplan_pymoo.study.trips import judging

LINE = synthetic_scenario(10, "central", 1).with_settings({"limits.max_departures_per_hour": 10})
OWN = GA(pop_size=10, sampling=TripSampling(), crossover=TripCrossover(), mutation=TripMutation())
ALGORITHMS = [
    "trip-sa",
    "trip-front",
    {"algorithm": "nsga2", "name": "nsga2", "parameters": {"pop_size": 10}},
    {"algorithm": "smsemoa", "name": "charged", "parameters": {"pop_size": 10}, "charged": ["repair"]},
    {"algorithm": OWN, "name": "own", "problem": "weighted"},
]
OBJECTIVES = ["excess_min", "vehicle_km", "train_sets"]
SPEC = {"trips": True, "scenarios": [LINE], "algorithms": ALGORITHMS, "seeds": 1, "evaluations": 60}


def run(spec, out, **options):
    return run_experiment(spec, out, jobs=1, formats=(), progress=False, **options)


def test_runs_are_equal_checked_resumed_and_repeated_on_a_cluster(tmp_path, monkeypatch):
    """One test, as each process that makes runs must first load the compiled loops."""
    results = run(SPEC, out := tmp_path / "out")
    runs = results.runs.set_index("algorithm")
    assert set(runs["status"]) == {"ok"}
    assert runs["evaluations"].drop("charged").between(55, 60).all()
    assert runs["move_work"].gt(0).tolist() == [True, True, False, False, False]
    assert runs.loc["charged", "evaluations"] + runs.loc["charged", "repair_work"] <= 61
    assert runs.loc["charged", "repair_work"] > 0

    optimum = results.optima.iloc[0]
    assert (optimum["reference"], optimum["optimum_status"]) == ("best found", "best found")
    assert optimum["weighted"] == runs["weighted"].min() <= optimum["start_weighted"] + 1e-3
    assert "proven" not in (out / "tables.md").read_text()
    last = results.convergence.groupby("algorithm").last().loc[runs.index]
    np.testing.assert_allclose(last[["gap", "hypervolume_ratio"]], runs[["gap", "hypervolume_ratio"]])
    for path, weighted in zip(runs["timetable"], runs["weighted"], strict=True):
        timetable = evaluate(LINE, timetable=out / path)
        assert (timetable.feasible, timetable.weighted) == (True, pytest.approx(weighted))
    stored = load_results(out)
    for _, row in pd.concat([stored.fronts.iloc[[0, -1]], stored.exact_fronts.iloc[[-1]]]).iterrows():
        assert evaluate(LINE, timetable=out / row["timetable"]).objectives == pytest.approx(row[OBJECTIVES].tolist())

    # The starts are stored, so neither a resumed experiment nor its lost runs make them again.
    monkeypatch.setattr("vcplan_pymoo.study.trips.starts.starts_of", None)
    assert run(SPEC, out).new_runs == 0
    tables = [(out / path).read_bytes() for path in runs["timetable"]]
    for row in results.manifest["runs"]:
        if row["algorithm"] in ("trip-sa", "own"):
            (out / "runs" / f"{row['key']}.json").unlink()
    with local_cluster(tmp_path, workers=1) as client:
        remote = run(SPEC, out, scheduler=client.scheduler.address)
    assert remote.new_runs == 2
    pd.testing.assert_frame_equal(remote.runs.drop(columns="seconds"), results.runs.drop(columns="seconds"))
    assert [(out / path).read_bytes() for path in runs["timetable"]] == tables


class Doubled(TimetableProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["F"] = 2 * out["F"]


def test_a_problem_of_ones_own_over_trips_keeps_its_objectives_and_gets_the_full_check(tmp_path):
    problem = Doubled(LINE)
    spec = SPEC | {"scenarios": [problem], "algorithms": ALGORITHMS[2:3], "evaluations": 20, "final_population": True}
    results = run(spec, tmp_path)
    assert len(results.fronts) >= len(results.final_fronts) > 1
    for _, row in results.final_fronts.iloc[[0, -1]].iterrows():
        timetable = evaluate(LINE, timetable=tmp_path / row["timetable"])
        assert timetable.feasible
        assert row[["objective_1", "objective_2", "objective_3"]].tolist() == pytest.approx(2 * timetable.objectives)
    with pytest.raises(InputError, match="Add trips = true"):
        run(spec | {"trips": False}, tmp_path)

    starts = np.array([problem.genome.padded(rows) for rows in problem.starts[:3]])
    own = as_front(problem, starts)
    problem.__class__ = TimetableProblem
    plain = as_front(problem, starts)
    np.testing.assert_allclose(own.points, 2 * plain.points)
    assert plain.topsis().feasible and plain.baseline is not None


def test_progress_keeps_nothing_that_the_full_check_refused():
    assert judging._ending_at(8.0, [(1, 10.0), (5, 8.0), (9, 7.0)], 20) == [(1, 10.0), (5, 8.0)]
    assert judging._ending_at(6.0, [(1, 10.0), (9, 7.0)], 20) == [(1, 10.0), (9, 6.0)]
    assert judging._ending_at(6.0, [], 20) == [(20, 6.0)]
    arrivals = [(10, [[3.0, 3.0], [1.0, 9.0]]), (20, [[2.0, 2.5]])]
    assert judging._ending_in(np.array([[2.0, 2.0]]), arrivals) == [(10, [[3.0, 3.0]]), (20, [[2.0, 2.0]])]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"trips": False}, "trip-sa searches single trips. Add trips = true"),
        ({"algorithms": ["route-ga"]}, "'route-ga' is no search over trips"),
        ({"algorithms": ["exact"]}, "exact is for hourly plans"),
        ({"timetabled": True}, "timetabled is for hourly plans"),
        ({"charged": ["lower"]}, "lower is for hourly plans"),
        ({"algorithms": [{"algorithm": "ga", "lower": "ga"}]}, "lower is for hourly plans"),
        ({"algorithms": [{"algorithm": "ga", "weight_sets": 3}]}, "weight_sets is for hourly plans"),
        ({"algorithms": [{"algorithm": OWN, "encoding": "mixed"}]}, "encoding is for hourly plans"),
        ({"algorithms": [{"algorithm": "ga", "problem": ParetoProblem}]}, "ParetoProblem is no problem over trips"),
        ({"scenarios": [{"scenario": "fork", "problem": ParetoProblem}]}, "ParetoProblem is no problem over trips"),
        ({"scenarios": [ParetoProblem(LINE)]}, "ParetoProblem is no problem over trips"),
        ({"algorithms": [{"algorithm": "trip-sa", "parameters": {"heat": 1}}]}, "has no 'heat'"),
    ],
)
def test_a_slip_is_refused_before_any_work(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(SPEC | change, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_suite_means_its_instances_for_trips(fork):
    _, lineups, _ = read_experiment(SPEC | {"scenarios": ["suite"]}, [])
    assert [each.case.name for each in lineups] == suite_names(trips=True)
    assert len(lineups) == 7
    assert suite.stored_answers(fork, trips=True).folder.name == "02-fork"
    assert suite.stored_answers(fork).folder.name == "05-fork"


@pytest.mark.parametrize("name", suite_names(trips=True))
def test_the_best_known_timetable_scores_as_stored(name):
    stored = suite.stored_answers(scenario := load_scenario(name), trips=True)
    description = stored.description
    assert (description["format"], stored.status("optimum"), stored.status("front")) == (2, *["best known"] * 2)
    best = evaluate(scenario, timetable=stored.folder / suite.OPTIMUM)
    assert (best.feasible, best.weighted) == (True, pytest.approx(description["optimum"]["weighted"], rel=1e-9))
    assert best.weighted == pytest.approx((stored.front @ list(description["weights"].values())).min())
    assert pd.read_csv(stored.folder / suite.FRONT_TRIPS)["timetable"].nunique() == len(stored.front)


@pytest.mark.parametrize("name", ["01-paper-convoys", "02-fork", "05-express", "06-loop"])
def test_every_stored_timetable_of_a_period_keeps_the_rules(name):
    """The days take too long for a test. ``suite_answers.py --check`` does them."""
    stored = suite.stored_answers(scenario := load_scenario(f"suite/trips/{name}"), trips=True)
    tables = pd.read_csv(stored.folder / suite.FRONT_TRIPS, dtype=str, keep_default_na=False)
    by_number = tables.groupby("timetable", sort=False)
    scored = [evaluate(scenario, timetable=own.drop(columns="timetable")) for _, own in by_number]
    assert [each.violations for each in scored if not each.feasible] == []
    np.testing.assert_allclose([each.objectives for each in scored], stored.front, rtol=1e-9)

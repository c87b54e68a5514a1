import os
import shutil
import signal
import subprocess
import sys
import time

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from tests.figures.own import standing_min
from tests.study.clusters import local_cluster
from vcplan_pymoo import InputError, pareto
from vcplan_pymoo.algorithms import nsga2
from vcplan_pymoo.readers.scenario.loading import bundled_folder
from vcplan_pymoo.study import load_results, run_experiment, sweep, synthetic_scenario
from vcplan_pymoo.study.cases import respread
from vcplan_pymoo.study.experiment_file import Respread

SMALL = {"scenarios": ["shijiazhuang"], "algorithms": ["ga", "nsga2"], "seeds": 2, "evaluations": 400}
OWN = """
import os
import numpy as np
from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.core.sampling import Sampling

class GlobalDraws(Sampling):
    def _do(self, problem, count, **kwargs):
        print("chatter")
        return np.random.randint(problem.xl, problem.xu + 1, (count, problem.n_var))

def careless(size=50):
    return RandomSearch(size, GlobalDraws())

def raises():
    raise RuntimeError("no luck")

def crashes():
    os._exit(1)
"""


def run(spec, out, jobs=1, **options):
    return run_experiment(spec, out, jobs=jobs, formats=(), progress=False, **options)


def timeless(results):
    return results.runs.drop(columns="seconds")


@pytest.fixture
def own(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    return tmp_path / "own.py"


def test_results_do_not_depend_on_the_number_of_jobs(tmp_path, own):
    names = ["ga", "mixed-ga", "nsga2", "nsga3", "smsemoa", "random", "exact", f"{own}:careless"]
    spec = SMALL | {
        "algorithms": [*names, {"algorithm": "ga", "weight_sets": 4}, {"name": "object", "algorithm": nsga2(20)}]
    }
    alone, together = run(spec, tmp_path / "a"), run(spec, tmp_path / "b", jobs=2)
    pd.testing.assert_frame_equal(timeless(alone), timeless(together))
    runs = alone.runs.set_index("algorithm")
    assert (runs["status"] == "ok").all()
    assert (runs.drop("exact")["evaluations"] == 400).all()
    assert runs.drop("exact")["distinct_plans"].between(50, 400).all()
    assert (runs.loc["ga", "distinct_plans"] < 400).all()
    assert (
        runs.loc["exact", ["gap", "igd_plus", "hypervolume_ratio", "front_share"]].to_numpy().tolist()
        == [[0, 0, 1, 1]] * 2
    )


def test_a_run_is_what_the_api_gives_for_that_seed(tmp_path, paper):
    row = run(SMALL, tmp_path).runs.query("algorithm == 'nsga2' and seed == 2").iloc[0]
    front = pareto(paper, seed=2, evaluations=400)
    assert (row["weighted"], row["hypervolume_ratio"]) == (front.best().weighted, front.check.hypervolume_ratio)
    assert row["gap"] == pytest.approx(row["weighted"] / 429_384.3632 - 1, abs=1e-9)


def test_only_new_or_changed_runs_are_run(tmp_path, own):
    line = shutil.copytree(bundled_folder() / "shijiazhuang", tmp_path / "line")
    spec, out = SMALL | {"scenarios": [str(line)], "algorithms": ["ga", f"{own}:careless"]}, tmp_path / "out"
    first = run(spec, out)
    assert (first.new_runs, run(spec, out).new_runs, run(spec | {"seeds": 3}, out).new_runs) == (4, 0, 2)
    next((out / "runs").iterdir()).write_text('{"form')
    assert run(spec | {"seeds": 3}, out).new_runs == 1
    assert run(spec | {"evaluations": 300}, out).new_runs == 4
    own.write_text(OWN.replace("50", "40"))
    assert run(spec, out).new_runs == 2
    (line / "demand.csv").write_text((line / "demand.csv").read_text().replace("1857", "857"))
    changed = run(spec, out)
    assert changed.new_runs == len(changed.runs) == 4
    assert changed.manifest["scenarios"][0]["sha256"] != first.manifest["scenarios"][0]["sha256"]
    pd.testing.assert_frame_equal(load_results(out).runs, changed.runs)


def test_a_killed_experiment_resumes_to_the_same_results(tmp_path):
    file, out = tmp_path / "study.toml", tmp_path / "out"
    file.write_text('scenarios = ["shijiazhuang"]\nalgorithms = ["nsga2"]\nseeds = 12\nevaluations = 3000\n')
    command = [sys.executable, "-m", "vcplan_pymoo", "experiment", file, "--out", out, "--jobs", "2"]
    with subprocess.Popen(command, start_new_session=True, stderr=subprocess.DEVNULL) as process:
        while len(list(out.glob("runs/*.json"))) < 3 and process.poll() is None:
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGKILL)
    kept = len(list(out.glob("runs/*.json")))
    resumed = run(file, out)
    assert 3 <= kept == 12 - resumed.new_runs < 12
    pd.testing.assert_frame_equal(timeless(resumed), timeless(run(file, tmp_path / "unbroken")))


@pytest.mark.parametrize("jobs", [1, 2])
def test_failing_runs_are_reported_and_the_rest_go_on(tmp_path, own, jobs):
    scenarios = ["shijiazhuang", {"scenario": "shijiazhuang", "set": {"fleet": {"cars_owned": 10}}}]
    spec = SMALL | {"scenarios": scenarios, "algorithms": [f"{own}:crashes", f"{own}:raises", "ga"], "seeds": 1}
    errors = run(spec, tmp_path, jobs=jobs).runs["error"].fillna("").tolist()
    assert [error[:16] for error in errors] == ["The worker proce", "RuntimeError: no", "", *["No plan is feasi"] * 3]


def test_a_run_with_nothing_feasible_scores_worst(tmp_path):
    results = run_experiment(
        SMALL | {"algorithms": ["random", "exact"], "evaluations": 1}, tmp_path, jobs=1, progress=False
    )
    row = results.runs.query("not feasible").iloc[0]
    assert row[["gap", "igd_plus", "evaluations_to_target", "hypervolume_ratio", "front_share"]].tolist() == [
        np.inf
    ] * 3 + [0, 0]
    assert "nan" not in (tmp_path / "tables.md").read_text().lower()
    assert len(list(tmp_path.glob("plots/*.png"))) == 5
    run(SMALL, tmp_path)
    assert not list(tmp_path.glob("plots/*")), "plots of the earlier experiment should not stay beside new tables"


def test_a_dask_cluster_without_shared_files(tmp_path, own):
    scenario = {"scenario": "shijiazhuang", "set": {"model.objectives": ["vehicle_km", standing_min]}}
    spec = SMALL | {"scenarios": [scenario], "algorithms": ["nsga3", f"{own}:careless"], "seeds": 3}
    with local_cluster(tmp_path, workers=2) as client:
        remote = run(spec, tmp_path / "remote", scheduler=client.scheduler.address)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 6
    assert set(remote.runs["status"]) == {"ok"}
    pd.testing.assert_frame_equal(timeless(remote), timeless(run(spec, tmp_path / "local")))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"algorithms": ["nsga"]}, "Did you mean 'nsga"),
        ({"algorithms": ["ga", "ga"]}, "2 algorithms are named 'ga'"),
        ({"algorithms": [{"algorithm": "nsga2", "parameters": {"popsize": 5}}]}, "pop_size"),
        ({"algorithms": [{"algorithm": "nsga2", "weight_sets": 5}]}, "weighted problem"),
        ({"algorithms": ["absent.py:make"]}, "found no file"),
        ({"scenarios": [{"scenario": "shijiazhuang", "vary": {"demand.scale": 2}}]}, "list of values"),
        ({"seeds": 0}, "seeds"),
        ({"evaluation": 5}, "Did you mean 'evaluations'"),
    ],
)
def test_slips_show_before_anything_runs(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        run(SMALL | change, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_days_reference_is_labelled_a_subset(tmp_path):
    day = {"scenario": "synthetic-day", "set": {"fleet.min_cars": 3}}  # As it is, it has the suite's answers.
    results = run(SMALL | {"scenarios": [day], "algorithms": ["day-ga"], "seeds": 1}, tmp_path)
    assert {*results.runs["reference"], *results.optima["reference"], *results.exact_fronts["reference"]} == {"subset"}
    assert "subset" in (tmp_path / "tables.md").read_text()


def test_a_respread_keeps_both_totals_and_the_published_trips(paper):
    drawn = respread(paper, Respread(stations=list(range(1, 9)), draws=1), seed=1)
    assert (drawn.periods[0].trips.sum(), drawn.flows.sections[0, 0, 15]) == pytest.approx((60_471, 26_609))
    np.testing.assert_array_equal(drawn.periods[0].trips[8:, 8:], paper.periods[0].trips[8:, 8:])
    assert np.abs(drawn.periods[0].trips - paper.periods[0].trips).sum() > 1000


def test_a_sweep_marks_infeasible_values():
    table = sweep("shijiazhuang", "demand.scale", np.array([1, 3]))
    assert table["feasible"].tolist() == [True, False]
    assert table.loc[0, "saving"] == pytest.approx(0.0532, abs=1e-4)


def test_synthetic_lines_repeat_and_have_their_shape():
    assert (
        synthetic_scenario(seed=4).fingerprint()
        == synthetic_scenario(seed=4).fingerprint()
        != synthetic_scenario().fingerprint()
    )
    central, one_ended, two = (
        synthetic_scenario(100, shape).periods[0].trips.sum(axis=0) for shape in ("central", "one-ended", "two-peaked")
    )
    fifths = [trips.reshape(5, -1).sum(axis=1) for trips in (central, one_ended, two)]
    assert (fifths[0].argmax(), fifths[1].argmax()) == (2, 4)
    assert fifths[2][2] < min(fifths[2][1], fifths[2][3])


def test_plots_drawn_by_workers_keep_the_callers_style(tmp_path):
    results = run(SMALL, tmp_path)
    with matplotlib.rc_context({"figure.facecolor": "red"}):
        plots = [path for path in results.write(tmp_path, jobs=2) if path.suffix == ".png"]
    assert len(plots) == 5
    assert all(imread(path)[0, 0].tolist() == [1, 0, 0, 1] for path in plots)

"""Stored runs are never reused for other work, budgets are equal, and the tables are a journal's."""

import functools
import importlib
import json
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.sampling import Sampling
from pymoo.operators.mutation.pm import PM
from pymoo.util import default_random_state

from tests.algorithms.test_pymoo_habits import SMALL, Comfortable, Crowding
from tests.figures.own import standing_min
from tests.study.test_experiment import run
from vcplan_pymoo import InputError, pareto, solve
from vcplan_pymoo.algorithms.fitted import directions
from vcplan_pymoo.problems import ParetoProblem
from vcplan_pymoo.study import agenda, load_results
from vcplan_pymoo.user_code.content import Content

SPEC = {"scenarios": [SMALL], "algorithms": ["random"], "seeds": 1, "evaluations": 200}
MODULE = """
import functools
from pymoo.algorithms.moo.nsga2 import NSGA2
SIZE = 20
class Sized(NSGA2):
    def __init__(self):
        super().__init__(size())
@functools.cache
def size():
    return SIZE
def make():
    import later
    return NSGA2(later.SIZE)
"""


def closure(size):
    return lambda: NSGA2(size)


def decorated(size):
    return default_random_state(closure(size))


def with_default(size):
    return lambda own=size: own


def subclass(size):
    return type("Mine", (NSGA2,), {"size": property(closure(size))})


def array(value):
    values = np.zeros((2000, 6))
    values[1000, 3] = value
    return values


@pytest.mark.parametrize(
    "make",
    [
        closure,
        decorated,
        with_default,
        subclass,
        array,
        lambda size: subclass(size)(),
        lambda size: functools.partial(NSGA2, size),
        lambda size: NSGA2(mutation=PM(eta=size)),
        lambda size: AdaptiveEpsilonConstraintHandling(DE(size)),
        lambda size: PM(eta=size).do,
        lambda size: pd.DataFrame(array(size)),
        lambda size: np.random.default_rng(size),
        lambda size: {frozenset([size, "a"]): [1]},
    ],
)
def test_equal_things_have_one_hash_and_others_another(make):
    assert Content(make(20)).digest == Content(make(20)).digest != Content(make(21)).digest


def test_objects_among_the_parameters_go_by_content(tmp_path):
    mutation = PM(eta=3)
    spec = SPEC | {"algorithms": [{"algorithm": NSGA2, "parameters": {"pop_size": 20, "mutation": mutation}}]}
    first = run(spec, tmp_path)
    assert run(spec, tmp_path).new_runs == 0
    mutation.eta.set(300)
    assert run(spec, tmp_path).new_runs == 1
    assert first.manifest["algorithms"][0]["parameters"]["mutation"].startswith("PM#")


def test_a_file_brings_what_it_imports_and_reads(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import pathlib, helpers\nfrom pymoo.algorithms.moo.nsga2 import NSGA2\n"
        "MORE = int(pathlib.Path(__file__).with_name('more.txt').read_text())\n"
        "def make():\n    from parts.inner import EXTRA\n    return NSGA2(helpers.SIZE + EXTRA + MORE)\n"
    )
    (tmp_path / "parts").mkdir()
    files = {"helpers.py": "SIZE = 10", "parts/inner.py": "EXTRA = 10", "more.txt": "10"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    spec = SPEC | {"algorithms": [f"{tmp_path}/mine.py:make"]}
    assert [run(spec, tmp_path / "out").new_runs for _ in range(2)] == [1, 0]
    for name, text in files.items():
        (tmp_path / name).write_text(text.replace("10", "20"))
        results = run(spec, tmp_path / "out")
        assert (results.new_runs, results.runs["status"][0]) == (1, "ok")
    assert "helpers" not in sys.modules


def test_an_imported_object_runs_as_it_is_in_memory(tmp_path, monkeypatch):
    (tmp_path / "imported.py").write_text(MODULE)
    (tmp_path / "later.py").write_text("SIZE = 20")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("imported")
    spec = SPEC | {"algorithms": [module.Sized, module.make, {"algorithm": NSGA2, "parameters": {"pop_size": 20}}]}
    (tmp_path / "imported.py").write_text("raise SystemExit")
    first = run(spec, tmp_path / "out").runs
    assert first["hypervolume_ratio"].nunique(dropna=False) == 1
    module.SIZE = 30
    (tmp_path / "later.py").write_text("SIZE = 30")
    changed = run(spec, tmp_path / "out")
    assert changed.new_runs == 2
    assert changed.runs["distinct_plans"][0] == changed.runs["distinct_plans"][1] != first["distinct_plans"][0]
    del sys.modules["imported"]


def test_a_worker_runs_what_was_hashed_or_refuses(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(
        "import os, pathlib\nfrom pymoo.algorithms.moo.nsga2 import NSGA2\n"
        "FILE = pathlib.Path(__file__).with_name('size.txt')\nSIZE = int(os.environ['SIZE']) + len(FILE.read_text())\n"
        "def make():\n    FILE.write_text('edited')\n    return NSGA2(SIZE)\n"
    )
    spec, found = SPEC | {"algorithms": [f"{tmp_path}/mine.py:make"], "seeds": 2}, []
    for size in ("10", "40"):
        monkeypatch.setenv("SIZE", size)
        (tmp_path / "size.txt").write_text("")
        found.append(run(spec, tmp_path / "out").runs)
        assert found[-1]["status"].tolist() == ["ok", "failed"]
        assert "loaded other values" in found[-1]["error"][1]
    assert found[0]["distinct_plans"][0] != found[1]["distinct_plans"][0]


class Penalised(DE):
    def setup(self, problem, **options):
        return super().setup(ConstraintsAsPenalty(problem, 1), **options)


def test_a_penalty_belongs_to_the_algorithm_and_hides_no_infeasible_plan(tmp_path):
    entry = {"algorithm": Penalised, "problem": "weighted", "parameters": {"popsize": 20}}
    results = run(SPEC | {"algorithms": [entry]}, tmp_path)
    assert results.runs["weighted"][0] >= solve(SMALL).weighted - 1e-6
    assert "names no parameter 'popsize', and may ignore it. Did you mean 'pop_size'" in results.warnings[0]
    with pytest.raises(InputError, match="hides the constraints"):
        run(SPEC | {"scenarios": [ConstraintsAsPenalty(Comfortable(SMALL))]}, tmp_path)


def test_a_worker_with_other_versions_is_refused(tmp_path, monkeypatch):
    ours = agenda.versions_with
    monkeypatch.setattr(agenda, "versions_with", lambda names: ours(names) | {"numpy": "1.0"})
    assert f"worker has numpy {np.__version__}, not 1.0" in run(SPEC, tmp_path).runs["error"][0]
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("kind", ["runs", "references"])
@pytest.mark.parametrize("edit", [lambda own: {"format": 1}, lambda own: own | {"front": []}])
def test_an_edited_record_is_made_again(tmp_path, kind, edit):
    first, (path,) = run(SPEC, tmp_path), (tmp_path / kind).iterdir()
    path.write_text(json.dumps(edit(json.loads(path.read_bytes()))))
    with pytest.raises(InputError, match="damaged"):
        load_results(tmp_path)
    pd.testing.assert_frame_equal(run(SPEC, tmp_path).fronts, first.fronts)


class Unseeded(Sampling):
    def _do(self, problem, count, **kwargs):
        return np.random.default_rng().integers(problem.xl, problem.xu + 1, (count, problem.n_var))


def test_a_seed_repeats_where_a_generator_is_made_without_one(tmp_path):
    stock = NSGA3(directions(3, 20), sampling=Unseeded())
    spec = SPEC | {"algorithms": [stock], "seeds": 2}
    first, again = (run(spec, tmp_path / name).fronts for name in "ab")
    pd.testing.assert_frame_equal(first, again)
    assert first.query("seed == 1")["waiting_min"].tolist() != first.query("seed == 2")["waiting_min"].tolist()


class Endless(RandomSearch):
    def run(self):
        while True:
            self.problem.evaluate(self.problem.genome.random(7, self.random_state))


class Idle(RandomSearch):
    def next(self):
        super().next() if not self.is_initialized else self._post_advance()


class Peeks(RandomSearch):
    def _advance(self, infills=None, **kwargs):
        self.problem.decode(infills.get("X")[:3])


def test_every_run_ends_at_its_budget_or_is_flagged(tmp_path):
    wrapped = {"algorithm": AdaptiveEpsilonConstraintHandling(DE(20)), "problem": "weighted"}
    results = run(SPEC | {"algorithms": [wrapped, Endless, Idle(50), Peeks(50)]}, tmp_path)
    assert results.runs["evaluations"].tolist() == [200, 200, 50, 200]
    assert results.runs["stopped_early"].tolist() == [False, False, True, False]
    assert results.runs["repair_work"].tolist() == [0, 0, 0, 6]
    assert "Idle stopped itself early on Small in 1 run(s), after as few as 50 of 200" in results.warnings[0]
    assert "1 stopped early" in (tmp_path / "tables.md").read_text()


def test_a_users_problem_is_scored_against_its_own_answer(tmp_path):
    scenarios = [
        {"scenario": SMALL, "problem": Comfortable},
        Crowding(SMALL),
        {"scenario": SMALL, "problem": ParetoProblem},
    ]
    spec = SPEC | {"scenarios": scenarios, "algorithms": ["ga", "mixed-nsga2", "exact"]}
    results = run(spec, tmp_path)
    assert set(results.runs["status"]) == {"ok"}
    capped = SMALL.with_settings({"caps.peak_load": 0.6})
    assert results.optima["weighted"].tolist() == pytest.approx([solve(own).weighted for own in (capped, SMALL, SMALL)])
    four = SMALL.with_settings({"model.objectives": [*SMALL.objectives, "peak_load"]})
    assert results.optima["front_points"].tolist() == [len(pareto(own, "exact")) for own in (capped, four, SMALL)]
    assert results.runs["peak_load"][:3].max() <= 0.6
    assert results.exact_fronts.dropna()["scenario"].unique().tolist() == ["Small (Crowding)"]
    assert run(spec | {"scenarios": scenarios[1:2]}, tmp_path).new_runs == 0


def test_a_problem_that_one_algorithm_names_is_a_scenario_of_its_own(tmp_path, day):
    spec = SPEC | {"algorithms": ["day-ga", {"algorithm": "nsga2", "problem": Crowding}]}
    results = run(spec | {"scenarios": [replace(day, periods=day.periods[:2])]}, tmp_path)
    assert results.runs["reference"].tolist() == ["whole front", "best found"]
    assert results.runs["scenario"][1].endswith("(Crowding)")
    assert results.pairwise.empty


def test_a_figure_of_ones_own_reaches_the_workers_and_the_tables(tmp_path):
    entry = {"scenario": SMALL, "set": {"model.objectives": ["vehicle_km", standing_min]}}
    results = run(SPEC | {"scenarios": [entry], "algorithms": ["exact", "moead"]}, tmp_path)
    expected = pareto(SMALL.with_settings(entry["set"]), "exact").points
    np.testing.assert_allclose(load_results(tmp_path).exact_fronts[["vehicle_km", "standing_min"]], expected)
    assert results.runs["standing_min"].notna().all()


def test_tables_mark_bold_and_rank_the_searches_alone(tmp_path):
    scenarios = [{"scenario": "synthetic-central-40", "vary": {"fleet.max_cars": [6, 7]}}]
    spec = {"scenarios": scenarios, "algorithms": ["nsga2", "random"], "seeds": 6, "evaluations": 1500}
    alone = run(spec, tmp_path)
    results = run(spec | {"algorithms": ["exact", "nsga2", "random"], "against": "random"}, tmp_path)
    for name in ("pairwise", "friedman", "posthoc"):
        pd.testing.assert_frame_equal(getattr(results, name), getattr(alone, name))
    table = (tmp_path / "tables.md").read_text().partition("## Hypervolume ratio")[2].split("\n\n")[2].split("\n")
    assert [cell.strip() for cell in table[-1].split("|")[1:4]] == ["+/=/−", "2/0/0", ""]
    assert table[2].count("**") == 2 and " +** |" in table[2]
    assert r"\textbf{" in (tmp_path / "tables.tex").read_text()
    alone.write(tmp_path / "bare", ["svg"], titles=False)
    assert "| +/=/− |  | 0/0/2 |" in (tmp_path / "bare/tables.md").read_text()
    drawn = (tmp_path / "bare/plots/critical-difference-hypervolume_ratio.svg").read_text()
    assert "nsga2 (1.00)" in drawn
    assert "mean ranks over" not in drawn
    with pytest.raises(InputError, match="against must name"):
        run(spec | {"against": "ga"}, tmp_path)

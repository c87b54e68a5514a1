"""What a journal asks of an experiment."""

import re
import time

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.gd import GD
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from scipy.stats import mannwhitneyu

from tests.study.test_experiment import run
from vcplan_pymoo import InputError, as_front, evaluate, pareto
from vcplan_pymoo.algorithms.ready import integer_nsga2
from vcplan_pymoo.problems import ParetoProblem
from vcplan_pymoo.study import load_results
from vcplan_pymoo.study.output.boxes import draw_boxes
from vcplan_pymoo.study.output.markup import TextTable, latex_fragment
from vcplan_pymoo.study.output.scenario_runs import ScenarioRuns

OBJECTIVES = ["waiting_min", "vehicle_km", "train_sets"]
SPEC = {"scenarios": ["shijiazhuang"], "algorithms": ["nsga2"], "seeds": 2, "evaluations": 200}


def size(points, reference):
    return len(points) / len(reference)


def test_further_indicators_are_those_of_others_and_need_no_new_runs(tmp_path):
    run(SPEC, tmp_path)
    own = {"indicator": size, "higher_is_better": True}
    assert (
        run(SPEC | {"indicators": ["igd", "gd", "epsilon", "spacing", own], "average": "mean"}, tmp_path).new_runs == 0
    )
    results = load_results(tmp_path)
    exact = results.exact_fronts[OBJECTIVES].to_numpy()
    low, span = exact.min(axis=0), np.ptp(exact, axis=0)
    reference = (exact - low) / span
    for row, (_, front) in zip(results.runs.itertuples(), results.fronts.groupby("seed"), strict=True):
        points = (front[OBJECTIVES].to_numpy() - low) / span
        nearest = np.sort(np.abs(points[:, None] - points).sum(axis=2), axis=1)[:, 1]
        epsilon = max(min(max(point - each) for point in points) for each in reference)
        expected = IGD(reference)(points), GD(reference)(points), epsilon, nearest.std(ddof=1), len(points) / 19
        assert (row.igd, row.gd, row.epsilon, row.spacing, row.size) == pytest.approx(expected)
    igd = results.runs["igd"]
    assert f"| {igd.mean():.4f} ± {igd.std():.4f} |" in (tmp_path / "tables.md").read_text()
    assert "Mean ± SD over 2 seed(s)" in (tmp_path / "tables.md").read_text()
    draw_boxes(ScenarioRuns(results, "shijiazhuang"), figure := Figure(figsize=(10, 5), layout="constrained"))
    assert [ax.get_xlabel() for ax in figure.axes] == ["IGD", "GD", "Epsilon", "Spacing", "Size"]


@pytest.mark.parametrize(("evaluations", "generations"), [(40, 10), (42, 10)])
def test_the_final_population_is_pymoos(evaluations, generations, paper, tmp_path):
    small = {"algorithm": "integer-nsga2", "parameters": {"pop_size": 4}}
    spec = SPEC | {"algorithms": [small], "seeds": [3], "evaluations": evaluations}
    results = run(spec | {"final_population": True}, tmp_path / "final")
    problem = ParetoProblem(paper, encoding="integer")
    front = as_front(problem, minimize(problem, integer_nsga2(4), ("n_gen", generations), seed=3).pop)
    np.testing.assert_allclose(results.final_fronts[OBJECTIVES], front.points)
    row = results.runs.iloc[0]
    assert row["final_hypervolume_ratio"] == front.check.hypervolume_ratio < row["hypervolume_ratio"]
    assert row["final_gap"] == pytest.approx(front.best().weighted / results.optima["weighted"][0] - 1)
    pd.testing.assert_frame_equal(run(spec, tmp_path / "plain").fronts, results.fronts)
    assert "final populations" in (tmp_path / "final/tables.md").read_text()


class Slow(NSGA2):
    def _infill(self):
        time.sleep(0.1)
        return super()._infill()


class Late(NSGA2):
    def _initialize_infill(self):
        time.sleep(0.05)
        return super()._initialize_infill()


def test_a_budget_that_pays_for_nothing_is_named(tmp_path):
    results = run({"scenarios": ["shijiazhuang"], "algorithms": [Late(200)], "seeds": 1, "seconds": 0.02}, tmp_path)
    assert results.runs["evaluations"].tolist() == [0]
    assert "In 1 run(s) the budget ended before" in results.warnings[-1]


def test_a_budget_in_seconds_gives_the_quicker_more_evaluations(tmp_path):
    spec = {"scenarios": ["shijiazhuang"], "algorithms": ["random", Slow(10)], "seeds": 1, "seconds": 0.4}
    results = run(spec, tmp_path)
    quick, slow = results.runs["evaluations"]
    assert slow <= 50 and slow < quick
    assert results.convergence["seconds"].max() == pytest.approx(0.4)
    assert "seconds_to_target" in results.runs and "evaluations_to_target" not in results.runs
    assert "at 0.4 s" in (tmp_path / "tables.md").read_text()


def test_every_point_leads_back_to_its_plan(tmp_path, paper, fork):
    results = run(SPEC | {"scenarios": ["shijiazhuang", "fork"], "seeds": 1}, tmp_path)
    for name, scenario in (("shijiazhuang", paper), ("fork", fork)):
        for file in ("fronts", "exact_fronts", "runs", "optima"):
            rows = pd.read_csv(tmp_path / f"{file}.csv").set_index("scenario").loc[[name]]
            np.testing.assert_allclose([evaluate(scenario, plan).objectives for plan in rows["plan"]], rows[OBJECTIVES])
    own = results.exact_fronts.query("scenario == 'fork'")
    assert as_front(fork, own).knee().weighted == pytest.approx(pareto(fork, "exact").knee().weighted)
    with pytest.raises(InputError, match="2 scenarios"):
        as_front(fork, results.fronts)


def write_fronts(path, points, sizes):
    """A run for each size, with so many of the points."""
    rows = [(seed, *point) for seed, size in enumerate(sizes, 11) for point in points[:size]]
    pd.DataFrame(rows, columns=["Run", "f1", "f2", "f3"]).to_csv(path, index=False, float_format="%.1f")
    return {"fronts": path}


def test_fronts_from_other_software_are_scored_despite_their_rounding(tmp_path, paper):
    exact = pareto(paper, "exact").points
    entry = write_fronts(tmp_path / "theirs.csv", exact, [19, 5])
    run(SPEC | {"algorithms": ["nsga2", entry], "final_population": True}, tmp_path / "out")
    (tmp_path / "theirs.csv").unlink()
    results = load_results(tmp_path / "out")
    theirs = results.runs.query("algorithm == 'theirs'")
    assert theirs["seed"].tolist() == [11, 12]
    assert theirs["front_share"].tolist() == theirs["final_front_share"].tolist() == [1, 5 / 19]
    assert (theirs["gap"].iloc[0], theirs["hypervolume_ratio"].iloc[0]) == (0, 1)
    assert not results.runs["beats_reference"].any()
    assert results.fronts["source"].iloc[-1] == "theirs.csv, row 25"
    assert "read from files, and their points and budget are unchecked" in (tmp_path / "out/tables.md").read_text()


def test_a_file_a_run_and_a_point_that_is_too_good(tmp_path):
    for number, waiting in ((2, "90000,5"), (10, "9000,5")):
        text = f"train_sets;waiting_min;vehicle_km\n38;{waiting};3600\n39;95000;3700\n"
        (tmp_path / f"run{number}.csv").write_text(text)
    results = run(SPEC | {"algorithms": [{"fronts": tmp_path / "run*.csv", "name": "X"}]}, tmp_path / "out")
    assert results.fronts[["seed", *OBJECTIVES]].to_numpy().tolist() == [[1, 90000.5, 3600, 38], [2, 9000.5, 3600, 38]]
    assert results.runs["beats_reference"].tolist() == [False, True]
    assert all(any(text in each for each in results.warnings) for text in ("same model and units", "dominate them"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6\n", "found no columns waiting_min"),
        ("f1,f2,f3\n", "has no points"),
        ("f1,f2,f3\n1,,3\n", r"row 2, column 2 \(f2\): a point needs every objective"),
        ("f1,f2,f3\n1,inf,3\n", "row 2, column 2"),
        ("f1,f2,f3,f1\n1,2,3,4\n", "there twice"),
        ("f1,f2,f3\n89,216,3562,38\n", "under no header|cells|columns"),
        ("seed,f1,f2,f3\n1,1,2,3\n,1,2,3\n", "row 3, column 1"),
        ("scenario,f1,f2,f3\nshijazhuang,1,2,3\n", "Did you mean 'shijiazhuang'"),
        ("algorithm,f1,f2,f3\nA,1,2,3\nB,1,2,3\n", "holds the fronts of"),
    ],
)
def test_a_doubtful_file_is_refused(text, message, tmp_path):
    (tmp_path / "theirs.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        run(SPEC | {"algorithms": [{"fronts": tmp_path / "theirs.csv"}]}, tmp_path / "out")


def test_a_file_of_fronts_is_never_written_over(tmp_path):
    (tmp_path / "fronts.csv").write_text("f1,f2,f3\n1,2,3\n")
    with pytest.raises(InputError, match="is an input"):
        run(SPEC | {"algorithms": [{"fronts": tmp_path / "fronts.csv"}]}, tmp_path)


def test_marks_are_corrected_over_the_comparisons_with_the_control(tmp_path, paper):
    """Five runs against five give p = 2/252: significant four times over, but not ten."""
    exact = pareto(paper, "exact").points
    control = write_fronts(tmp_path / "control.csv", exact, range(15, 20))
    others = [write_fronts(tmp_path / f"other{number}.csv", exact, range(1, 6)) for number in range(4)]
    results = run(
        SPEC | {"algorithms": [control, *others], "seeds": 5, "indicators": ["front_share"]}, tmp_path / "out"
    )
    p_value, tests = mannwhitneyu(range(15, 20), range(1, 6)).pvalue, results.pairwise
    assert tests["p_holm_control"].tolist() == pytest.approx([4 * p_value] * 4 + [np.nan] * 6, nan_ok=True)
    assert tests["p_holm"][0] == pytest.approx(10 * p_value)
    text = (tmp_path / "out/tables.md").read_text()
    assert text.count(") − |") == 4
    assert "Holm-corrected over the 4 comparisons with control" in text


def test_each_latex_table_has_its_own_file_and_label(tmp_path):
    scenarios = [{"scenario": "shijiazhuang", "name": name} for name in ("石家庄 a_b", "北京 a_b")]
    run(SPEC | {"name": "My study", "scenarios": scenarios, "algorithms": ["ga", "random"], "seeds": 1}, tmp_path)
    texts = [path.read_text() for path in tmp_path.glob("tables/*.tex")]
    labels = [label for text in texts for label in re.findall(r"\\label\{(.*)\}", text)]
    assert len(set(labels)) == len(texts) == (tmp_path / "tables.md").read_text().count("## ")
    assert "tab:My-study:01-ab" in labels
    assert not any("documentclass" in text for text in texts)


def test_a_wide_table_is_continued_and_loses_no_cell():
    rows = [["Name", *(f"Indicator number {at}, final" for at in range(12))]]
    rows.append(["a", *(f"{at}.0000 ± 0.0000 =" for at in range(12))])
    text = latex_fragment(TextTable("Wide", "", rows, key="wide"), "study")
    assert re.findall(r"label\{(.*)\}", text) == ["tab:study:wide", "tab:study:wide:2"]
    assert re.findall(r"(\d+)\.0000 \$", text) == re.findall(r"number (\d+)", text) == list(map(str, range(12)))
    assert text.count("\na & ") == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seconds": 1}, "both budgets"),
        ({"indicators": ["igdd"]}, "Did you mean 'igd'"),
        ({"indicators": ["gd", "gd"]}, "Two indicators"),
        ({"indicators": ["seconds_to_target"]}, "Unknown indicator"),
        ({"indicators": [lambda points, reference: 1]}, "cannot be named"),
        ({"indicators": [{"indicator": "gd", "higher_is_better": True}]}, "for your own indicators"),
        ({"indicators": [{"indicator": len, "name": "mine"}]}, "mine, for nsga2 with seed 1 .* its runs are stored"),
        ({"algorithms": [{"fronts": "a.csv", "algorithm": "ga"}]}, "take only a name"),
        ({"algorithms": [{"fronts": "absent*.csv"}]}, "no file matches"),
    ],
)
def test_a_slip_in_the_protocol_is_named(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(SPEC | change, tmp_path)

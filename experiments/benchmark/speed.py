"""The speed benchmark: ``make bench``. Every figure is a ratio of medians taken side by side in this run.

It reads memory from /proc, and so needs Linux.
"""

import copy
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import Table, in_new_process, medians, quietly
from pymoo.core.mixed import MixedVariableGA
from pymoo.optimize import minimize
from stock import OnePlanEvaluator, StockProblem

from vcplan_pymoo import load_scenario, pareto, solve
from vcplan_pymoo.algorithms import PaperGA, nsga2
from vcplan_pymoo.algorithms.ready import stock_nsga2
from vcplan_pymoo.exact.dominance import found_among
from vcplan_pymoo.exact.reach import plans_to_enumerate
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.problems import ParetoProblem, WeightedProblem
from vcplan_pymoo.study import synthetic_scenario

ROUNDS = 5
GENERATIONS = ("n_gen", 200)
VCPLAN = Path(sys.executable).with_name("vcplan")
NESTED = load_scenario("shijiazhuang-flexible")
JOINT = NESTED.with_settings({"model.formation": "joint"})
# A copy of a scenario drops its derived tables, so each timed run pays for building them.
fresh = copy.copy


def stock_ga(seed: int) -> None:
    minimize(StockProblem(JOINT, weights_of(JOINT)), MixedVariableGA(100), GENERATIONS, seed=seed)


def weighted_searches(table: Table) -> None:
    seconds = medians(
        ROUNDS,
        stock=stock_ga,
        ours=lambda seed: minimize(WeightedProblem(fresh(JOINT)), PaperGA(), GENERATIONS, seed=seed),
    )
    measured = "{ours:.3f} s against {stock:.2f} s".format(**seconds)
    table.add("`PaperGA`, speed against stock", measured, seconds["stock"] / seconds["ours"], "≥", 15)


def front_searches(table: Table) -> float:
    exact, found = pareto(JOINT, "exact").points, {"stock": [], "ours": []}
    seconds = medians(
        ROUNDS,
        stock=lambda seed: found["stock"].append(
            minimize(StockProblem(JOINT), stock_nsga2(), GENERATIONS, seed=seed).F
        ),
        ours=lambda seed: found["ours"].append(
            minimize(ParetoProblem(fresh(JOINT), encoding="integer"), nsga2(), GENERATIONS, seed=seed).F
        ),
        exact=lambda _: (solve(scenario := fresh(JOINT)), pareto(scenario, "exact").points),
    )
    counts = {
        name: statistics.median(found_among(exact, front).sum() for front in fronts) for name, fronts in found.items()
    }
    stock = seconds["stock"]
    table.add(
        "Our NSGA-II, speed against stock",
        f"{seconds['ours']:.2f} s against {stock:.2f} s",
        stock / seconds["ours"],
        "≥",
        5,
    )
    measured = f"{counts['ours']:g} against {counts['stock']:g} of {len(exact)}"
    table.add("Our NSGA-II, front points against stock", measured, counts["ours"] / counts["stock"], "≥", 1)
    measured = f"{1000 * seconds['exact']:.1f} ms against {stock:.2f} s"
    table.add("Exact optimum and front, speed against stock NSGA-II", measured, stock / seconds["exact"], "≥", 200)
    return stock


def scoring(table: Table) -> None:
    problem, one_plan = WeightedProblem(JOINT, encoding="integer"), OnePlanEvaluator(JOINT)
    genes = problem.genome.random(1_000_000, np.random.default_rng(1))
    pairs, stretches = problem.genome.pairs(genes[:3000]), JOINT.stretches
    plans = np.column_stack([stretches.first[pairs], stretches.last[pairs], genes[:3000, 2:]]).tolist()
    # The two must agree, or the ratio compares different work.
    ours = problem.evaluate(genes[:3000], return_as_dictionary=True)
    for name, theirs in zip(
        ("objectives", "G", "imbalance"), zip(*(one_plan(*plan) for plan in plans), strict=True), strict=True
    ):
        np.testing.assert_allclose(ours[name], theirs, atol=1e-9)
    seconds = medians(
        ROUNDS, single=lambda _: [one_plan(*plan) for plan in plans], batch=lambda _: problem.evaluate(genes)
    )
    batch, single = len(genes) / seconds["batch"], len(plans) / seconds["single"]
    table.add(
        "Plans scored a second, against one at a time", f"{batch:,.0f} against {single:,.0f}", batch / single, "≥", 100
    )


def nesting(table: Table) -> None:
    searches = {
        "`PaperGA`": lambda scenario, seed: minimize(WeightedProblem(scenario), PaperGA(), seed=seed),
        "NSGA-II": lambda scenario, seed: minimize(ParetoProblem(scenario, encoding="integer"), nsga2(), seed=seed),
        "exact front": lambda scenario, _: pareto(scenario, "exact"),
    }
    for name, search in searches.items():
        seconds = medians(
            3 * ROUNDS,
            nested=lambda seed, search=search: search(fresh(NESTED), seed),
            joint=lambda seed, search=search: search(fresh(JOINT), seed),
        )
        measured = "{nested:.4f} s against {joint:.4f} s".format(**seconds)
        table.add(f"Nested against joint, time of {name}", measured, seconds["nested"] / seconds["joint"], "≤", 1.5)


def long_lines(table: Table, stock_s: float) -> None:
    settings = {"model.short_turn": "required", "model.capacity": "pooled"}
    for label, overrides in (("pooled", settings), ("per-train", settings | {"model.capacity": "per-train"})):
        runs = {100: [], 200: []}
        for _ in range(ROUNDS):
            for stations, own in runs.items():
                setup = (
                    "from vcplan_pymoo import pareto\nfrom vcplan_pymoo.study import synthetic_scenario\n"
                    f"scenario = synthetic_scenario({stations}, turnback_share=1).with_settings({overrides})"
                )
                own.append(in_new_process(setup, "pareto(scenario, 'exact')"))
        (short_s, short_mb), (long_s, long_mb) = (np.median(own, axis=0) for own in runs.values())
        few, many = (
            plans_to_enumerate(synthetic_scenario(size, turnback_share=1).with_settings(overrides)) for size in runs
        )
        measured = f"{few:,} plans in {short_s:.2f} s"
        table.add(
            f"Exact front of 100 stations, {label}: time against stock NSGA-II", measured, short_s / stock_s, "≤", 1
        )
        measured = f"{many:,} plans in {long_s:.2f} s"
        table.add(
            f"200 stations, {label}: growth in time against growth in plans",
            measured,
            long_s / short_s / (many / few),
            "≤",
            1.5,
        )
        table.add(f"Peak memory, {label}", f"{short_mb:.0f} MB at 100 stations", long_mb, "≤", 1000, " MB")


def whole_day(table: Table, source: str) -> None:
    day = load_scenario(source)
    seconds = medians(
        ROUNDS,
        exact=lambda _: solve(fresh(day)),
        search=lambda seed: minimize(ParetoProblem(fresh(day), encoding="integer"), nsga2(), seed=seed),
    )
    measured = "{exact:.3f} s against {search:.2f} s".format(**seconds)
    table.add(
        f"Exact optimum of {Path(source).name}, time against our NSGA-II",
        measured,
        seconds["exact"] / seconds["search"],
        "≤",
        1,
    )


def two_cores(table: Table) -> None:
    def run(jobs: int) -> None:
        with tempfile.TemporaryDirectory() as out:
            quietly(VCPLAN, "experiment", Path(__file__).with_name("cores.toml"), "--out", out, "--jobs", jobs)

    seconds = medians(3, one=lambda _: run(1), two=lambda _: run(2))
    measured = "{two:.1f} s against {one:.1f} s".format(**seconds)
    table.add("An experiment on two cores, speed against one", measured, seconds["one"] / seconds["two"], "≥", 1.7)


def start_up(table: Table) -> None:
    seconds = medians(
        21, ours=lambda _: quietly(VCPLAN, "--help"), numpy=lambda _: quietly(sys.executable, "-c", "import numpy")
    )
    measured = "{ours:.3f} s against {numpy:.3f} s".format(**seconds)
    table.add("`vcplan --help`, time against importing NumPy", measured, seconds["ours"] / seconds["numpy"], "≤", 1.5)


def main(days: list[str]) -> int:
    """``days`` are further whole-day scenarios to time."""
    table = Table()
    weighted_searches(table)
    stock_s = front_searches(table)
    scoring(table)
    nesting(table)
    long_lines(table, stock_s)
    for source in ["synthetic-day", *days]:
        whole_day(table, source)
    start_up(table)
    two_cores(table)
    return 1 if table.missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

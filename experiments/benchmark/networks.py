"""The speed of route plans. Every figure is a ratio of medians taken side by side in this run, after a warm-up."""

import copy
import sys
from pathlib import Path

import numpy as np
from measuring import Table, medians
from quality import BART
from speed import JOINT, ROUNDS, stock_ga

from vcplan_pymoo import load_scenario, solve
from vcplan_pymoo.algorithms.budget import Trace
from vcplan_pymoo.algorithms.registry import SEARCHES
from vcplan_pymoo.algorithms.running import run_search
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.study import synthetic_scenario

sys.path.append(str(Path(__file__).parents[2]))
from tests.routes import oracle, outside

BATCH = 2000
ASSIGNED = 10


def searched(scenario: Scenario, seed: int, evaluations: int = 20_000) -> Trace:
    return run_search(
        scenario, "route-ga", SEARCHES["route-ga"], seed=seed, evaluations=evaluations, charged=["repair"]
    )


def feasible_plans(trace: Trace) -> np.ndarray:
    """Drawn from all that a search met, so that their routes differ."""
    genes = np.unique(trace.genes[trace.feasible], axis=0)
    return np.random.default_rng(1).choice(genes, BATCH, replace=len(genes) < BATCH)


def scoring(table: Table, network: Scenario, name: str) -> None:
    trace, track, assignments = searched(network, 1), oracle.Track(network), []
    genes = feasible_plans(trace)
    for plan in trace.problem.decode(genes[:ASSIGNED]):
        routes = [
            {"path": [network.stations[number - 1] for number in route.stations], "per_hour": route.per_hour}
            for route in plan.routes
        ]
        assignments.append(outside.prepared(track, network.periods[0], routes)[0])
    tasks = {"ours": lambda _: trace.problem.evaluate(genes), "theirs": lambda _: [assign() for assign in assignments]}
    medians(1, **tasks)
    seconds = medians(3 * ROUNDS, **tasks)
    ours, theirs = seconds["ours"] / BATCH, seconds["theirs"] / ASSIGNED
    measured = f"{1e6 * ours:.1f} µs against {1e6 * theirs:,.0f} µs"
    table.add(f"Scoring a feasible plan of {name}, speed against AequilibraE", measured, theirs / ours, "≥", 100)


def against_stock(table: Table, network: Scenario, name: str) -> None:
    three_routes = JOINT.with_settings({"model.capacity": "per-train", "model.max_routes": 3})
    seconds = medians(
        ROUNDS,
        stock=stock_ga,
        search=lambda seed: searched(copy.copy(network), seed),
        exact=lambda _: solve(copy.copy(three_routes), "exact"),
    )
    measured = "{search:.2f} s against {stock:.2f} s".format(**seconds)
    table.add(f"`route-ga` on {name}, speed against stock", measured, seconds["stock"] / seconds["search"], "≥", 4)
    measured = "{exact:.2f} s against {stock:.2f} s".format(**seconds)
    what = "Exact optimum of Shijiazhuang with three routes, time against stock"
    table.add(what, measured, seconds["exact"] / seconds["stock"], "≤", 10)


def growth(table: Table, shape: str) -> None:
    traces = {
        name: searched(synthetic_scenario(size, shape), 1, 4000) for name, size in (("small", 20), ("large", 200))
    }
    batches = {name: (trace.problem, feasible_plans(trace)) for name, trace in traces.items()}
    seconds = medians(ROUNDS, **{name: lambda _, own=own: own[0].evaluate(own[1]) for name, own in batches.items()})
    measured = "{:.1f} µs against {:.1f} µs".format(*(1e6 * seconds[name] / BATCH for name in ("large", "small")))
    what = f"Scoring a plan of {shape}, time at 200 stations against 20"
    table.add(what, measured, seconds["large"] / seconds["small"], "≤", 100)


def main() -> int:
    """BART's files are not ours to ship. Without them, an instance of the suite that is about as large stands in."""
    table, (source, name) = Table(), (BART, "BART") if BART.is_dir() else ("suite/10-three-lines-40",) * 2
    scoring(table, network := load_scenario(source), name)
    against_stock(table, network, name)
    for shape in ("fork", "three-lines"):
        growth(table, shape)
    return 1 if table.missed else 0


if __name__ == "__main__":
    sys.exit(main())

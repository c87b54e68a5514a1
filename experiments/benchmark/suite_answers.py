"""Work out the stored answers of the suite again, or with --check score every stored plan again.

Both take names such as suite/05-fork, and without any do them all. A best known answer only ever improves, as the
stored plans compete with the new ones. So to store a better plan, put it in optimum.csv first.
"""

import argparse
import gzip
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import moocore
import numpy as np
import pandas as pd

from vcplan_pymoo import evaluate, load_scenario
from vcplan_pymoo.algorithms.registry import SEARCHES
from vcplan_pymoo.algorithms.running import run_search
from vcplan_pymoo.errors import TooLargeError
from vcplan_pymoo.exact import route_options
from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.exact.solver import exact_front, exact_optimum, has_exact_optimum
from vcplan_pymoo.exact.yardstick import REFERENCE_POINT, Yardstick
from vcplan_pymoo.files import csv_bytes, json_bytes, write_files
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import AnyPlans, scores_of
from vcplan_pymoo.readers.scenario.loading import bundled_folder, suite_names
from vcplan_pymoo.results.given import given_plans
from vcplan_pymoo.study import suite

# Seeds that experiments do not use by default, and each search's evaluations.
RUNS = [*(("route-ga", seed, 60_000) for seed in range(1001, 1016)), ("pareto-ls", 1016, 150_000)]
# A front is worth a few minutes here, so enumeration goes further than for a user who waits.
MOST_WORK = 10 * route_options.MOST_WORK
MOST_PLANS = 2500

# A plan is the rows of its table.
Rows = list[dict]


def rows_of(scenario: Scenario, plans: AnyPlans, index: int) -> Rows:
    return [
        {"period": period.name} | route.to_dict()
        for period, routes in zip(scenario.periods, plans.routes(scenario, index), strict=True)
        for route in routes
    ]


def stored_plans(folder: Path) -> list[Rows]:
    table = pd.read_csv(folder / suite.FRONT_PLANS, dtype={"period": str, "coupled_to": "Int64"})
    table = table.astype(object).where(table.notna(), None)
    return [own.drop(columns="plan").to_dict("records") for _, own in table.groupby("plan")]


def scored(scenario: Scenario, rows: Rows) -> list[float]:
    periods: dict[str, list[dict]] = {}
    for row in rows:
        periods.setdefault(row["period"], []).append({key: row[key] for key in row.keys() - {"period"}})
    plan = evaluate(scenario, [{"name": name, "routes": routes} for name, routes in periods.items()])
    assert plan.feasible, rows
    return list(plan.objectives)


def thinned(points: np.ndarray, cheapest: int) -> np.ndarray:
    """The rows to keep. Those that add least hypervolume go first, a few at a time; the best in any respect stay."""
    rows, scaled = np.arange(len(points)), Yardstick(points).normalised(points)
    while len(rows) > MOST_PLANS:
        worth = moocore.hv_contributions(scaled[rows], ref=REFERENCE_POINT)
        worth[np.isin(rows, [cheapest, *points.argmin(axis=0), *points.argmax(axis=0)])] = np.inf
        rows = np.sort(rows[np.argsort(worth, kind="stable")[min(len(rows) // 50, len(rows) - MOST_PLANS) :]])
    return rows


def work_out(name: str) -> None:
    scenario, folder, exact = load_scenario(name), bundled_folder() / name, None
    found = [exact_optimum(scenario)] if (is_proven := has_exact_optimum(scenario)) else []
    with patch.object(route_options, "MOST_WORK", MOST_WORK), suppress(TooLargeError):
        found.append((exact := exact_front(scenario)).plans)
    is_whole = exact is not None and exact.whole
    for search, seed, evaluations in RUNS if not is_whole else ():
        if not (is_proven and SEARCHES[search].weighted):
            trace = run_search(scenario, search, SEARCHES[search], seed=seed, evaluations=evaluations)
            found.append(trace.plans(trace.front_rows()))
    if not is_proven and (folder / suite.OPTIMUM).is_file():
        assert evaluate(scenario, folder / suite.OPTIMUM).feasible
        found.append(given_plans(scenario, folder / suite.OPTIMUM, []))
    plans = [rows_of(scenario, each, index) for each in found for index in range(len(each))]
    points = [scores_of(scenario, each).objectives for each in found]
    if not is_whole and suite.stored_answers(scenario):
        plans += (earlier := stored_plans(folder))
        points.append([scored(scenario, rows) for rows in earlier])
    points, weights = np.vstack(points), weights_of(scenario)
    kept, best = front_indices(points), int((points @ weights).round(6).argmin())
    kept = kept if is_whole else kept[thinned(points[kept], int((points[kept] @ weights).argmin()))]

    def table(numbered: dict[int, Rows]) -> pd.DataFrame:
        rows = [{"plan": number} | row for number, own in numbered.items() for row in own]
        return pd.DataFrame(rows).astype({"coupled_to": "Int64"})

    description = {
        "format": suite.FORMAT,
        "fingerprint": scenario.fingerprint(),
        "weights": dict(zip(scenario.objectives, weights.tolist(), strict=True)),
        "optimum": {
            "status": suite.PROVEN if is_proven else suite.BEST_KNOWN,
            "weighted": round(float(points[best] @ weights), 6),
        },
        "front": {"status": suite.PROVEN if is_whole else suite.BEST_KNOWN, "points": len(kept)},
    }
    front = pd.DataFrame(points[kept], columns=scenario.objectives).rename_axis("plan")
    front_plans = table({number: plans[row] for number, row in enumerate(kept)})
    files = {
        suite.REFERENCE: json_bytes(description),
        suite.OPTIMUM: csv_bytes(table({0: plans[best]}).drop(columns="plan")),
        suite.FRONT: front.to_csv(float_format="%.9f", lineterminator="\n").encode(),
        suite.FRONT_PLANS: gzip.compress(csv_bytes(front_plans), mtime=0),
    }
    write_files({folder / file: content for file, content in files.items()})
    print(name, description["optimum"], description["front"], flush=True)


def check(name: str) -> None:
    scenario = load_scenario(name)
    stored = suite.stored_answers(scenario)
    best = evaluate(scenario, stored.folder / suite.OPTIMUM)
    assert best.feasible
    np.testing.assert_allclose(best.weighted, stored.description["optimum"]["weighted"], rtol=1e-9)
    np.testing.assert_allclose(
        [scored(scenario, rows) for rows in stored_plans(stored.folder)], stored.front, rtol=1e-9
    )
    print(f"{name}: the optimum and all {len(stored.front):,} plans of the front score as stored.", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--check", action="store_true", help="score the stored plans again, and write nothing")
    options = parser.parse_args()
    if unknown := set(options.names) - set(suite_names()):
        parser.error(f"{min(unknown)} is not one of: {', '.join(suite_names())}")
    for each in options.names or suite_names():
        (check if options.check else work_out)(each)

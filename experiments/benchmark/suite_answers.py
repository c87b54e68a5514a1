"""Work out the stored answers of the suite again, or with --check score every stored plan again.

Both take names such as suite/05-fork or suite/trips/02-fork, and without any do them all; --trips does only those for
trips. A best known answer only ever improves, as the stored plans or timetables compete with the new ones. So to store
a better one, put it in optimum.csv first.
"""

import argparse
import gzip
import io
from contextlib import suppress
from itertools import product
from pathlib import Path
from unittest.mock import patch

import moocore
import numpy as np
import pandas as pd

from vcplan_pymoo import evaluate, load_scenario
from vcplan_pymoo.algorithms.registry import SEARCHES
from vcplan_pymoo.algorithms.running import run_on, run_search
from vcplan_pymoo.algorithms.trips.searching import TRIP_SEARCHES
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
from vcplan_pymoo.results.columns import timetable_objective_labels
from vcplan_pymoo.results.given import given_plans
from vcplan_pymoo.results.timetables.frames import trips_frame
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.study import suite
from vcplan_pymoo.study.trips.judging import feasible_timetables
from vcplan_pymoo.study.trips.starts import SharedStarts, StartedProblem, all_starts, starts_record

# Seeds that experiments do not use by default, and each search's evaluations.
RUNS = [*(("route-ga", seed, 60_000) for seed in range(1001, 1016)), ("pareto-ls", 1016, 150_000)]
# A front is worth a few minutes here, so enumeration goes further than for a user who waits.
MOST_WORK = 10 * route_options.MOST_WORK
MOST_PLANS = 2500
TRIP_EVALUATIONS = 60_000
TRIP_SEEDS = 3
# A day's trip table takes about 5 kB when packed.
MOST_TIMETABLES = 60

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


def thinned(points: np.ndarray, cheapest: int, most: int = MOST_PLANS) -> np.ndarray:
    """The rows to keep. Those that add least hypervolume go first, a few at a time; the best in any respect stay."""
    rows, scaled = np.arange(len(points)), Yardstick(points).normalised(points)
    while len(rows) > most:
        worth = moocore.hv_contributions(scaled[rows], ref=REFERENCE_POINT)
        worth[np.isin(rows, [cheapest, *points.argmin(axis=0), *points.argmax(axis=0)])] = np.inf
        rows = np.sort(rows[np.argsort(worth, kind="stable")[min(max(len(rows) // 50, 1), len(rows) - most) :]])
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

    front = pd.DataFrame(points[kept], columns=scenario.objectives).rename_axis("plan")
    front_plans = table({number: plans[row] for number, row in enumerate(kept)})
    files = {
        suite.OPTIMUM: csv_bytes(table({0: plans[best]}).drop(columns="plan")),
        suite.FRONT_PLANS: gzip.compress(csv_bytes(front_plans), mtime=0),
    }
    store(name, suite.FORMAT, float(points[best] @ weights), front, files, is_proven, is_whole)


def store(
    name: str,
    version: int,
    cost: float,
    front: pd.DataFrame,
    files: dict[str, bytes],
    is_proven: bool = False,
    is_whole: bool = False,
) -> None:
    scenario = load_scenario(name)
    description = {
        "format": version,
        "fingerprint": scenario.fingerprint(),
        "weights": dict(zip(front.columns, weights_of(scenario).tolist(), strict=True)),
        "optimum": {"status": suite.PROVEN if is_proven else suite.BEST_KNOWN, "weighted": round(cost, 6)},
        "front": {"status": suite.PROVEN if is_whole else suite.BEST_KNOWN, "points": len(front)},
    }
    files = files | {
        suite.REFERENCE: json_bytes(description),
        suite.FRONT: front.to_csv(float_format="%.9f", lineterminator="\n").encode(),
    }
    write_files({bundled_folder() / name / file: content for file, content in files.items()})
    print(name, description["optimum"], description["front"], flush=True)


def as_text(table: bytes) -> pd.DataFrame:
    """A trip table is kept as the text of its cells, so that it is stored just as it was scored."""
    return pd.read_csv(io.BytesIO(table), dtype=str, keep_default_na=False)


def stored_tables(folder: Path) -> list[pd.DataFrame]:
    table = as_text(gzip.decompress((folder / suite.FRONT_TRIPS).read_bytes()))
    return [own.drop(columns="timetable") for _, own in table.groupby("timetable", sort=False)]


def searched_tables(scenario: Scenario, evaluations: int, seeds: int) -> list[pd.DataFrame]:
    """Those on the front of the starts and of all the runs, with seeds that experiments do not use by default."""
    starts = all_starts(scenario)
    shared = SharedStarts.of(starts_record(scenario, starts))
    # A start may hold trains, which genes cannot, so it competes as it is.
    found = [start for start in starts if start.feasible]
    for name, seed in product(("trip-sa", "trip-front"), range(1001, 1001 + seeds)):
        search = TRIP_SEARCHES[name]
        problem = StartedProblem(scenario, shared, search.weighted)
        trace = run_on(problem, search.build(name, {}), seed=seed, evaluations=evaluations)
        found += feasible_timetables(problem, trace)
    rows = front_indices(np.array([each.objectives for each in found])) if found else []
    return [as_text(csv_bytes(trips_frame(found[row].timetable))) for row in rows]


def work_out_trips(name: str, evaluations: int, seeds: int) -> None:
    scenario, folder = load_scenario(name), bundled_folder() / name
    tables = [as_text((folder / suite.OPTIMUM).read_bytes())] if (folder / suite.OPTIMUM).is_file() else []
    tables += stored_tables(folder) if (folder / suite.FRONT_TRIPS).is_file() else []
    tables += searched_tables(scenario, evaluations, seeds)
    # Each is judged as it will be read back. One that a changed scenario or rule refuses drops out.
    verdicts = ((table, evaluate(scenario, timetable=table)) for table in tables)
    feasible = [(table, each.objectives, each.weighted) for table, each in verdicts if each.feasible]
    if not feasible:
        raise SystemExit(f"{name}: no run met a feasible timetable. Give more --evaluations.")
    tables, points, costs = zip(*feasible, strict=True)
    points, costs = np.array(points), np.array(costs)
    kept, best = front_indices(points), int(costs.round(6).argmin())
    kept = kept[thinned(points[kept], int(costs[kept].argmin()), MOST_TIMETABLES)]
    front = pd.DataFrame(points[kept], columns=list(timetable_objective_labels(scenario))).rename_axis("timetable")
    front_trips = pd.concat([tables[row] for row in kept], keys=front.index, names=["timetable"]).reset_index(0)
    files = {
        suite.OPTIMUM: csv_bytes(tables[best]),
        suite.FRONT_TRIPS: gzip.compress(csv_bytes(front_trips), mtime=0),
    }
    store(name, suite.TRIPS_FORMAT, float(costs[best]), front, files)


def check_trips(name: str) -> None:
    scenario = load_scenario(name)
    stored = suite.stored_answers(scenario, trips=True)

    def checked(table: Path | pd.DataFrame) -> ScoredTimetable:
        timetable = evaluate(scenario, timetable=table)
        assert timetable.feasible, timetable.violations
        return timetable

    best = checked(stored.folder / suite.OPTIMUM)
    np.testing.assert_allclose(best.weighted, stored.description["optimum"]["weighted"], rtol=1e-9)
    points = [checked(table).objectives for table in stored_tables(stored.folder)]
    np.testing.assert_allclose(points, stored.front, rtol=1e-9)
    print(f"{name}: the best timetable and all {len(points):,} of the front score as stored.", flush=True)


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
    parser.add_argument("--trips", action="store_true", help="do only the instances for trips")
    parser.add_argument("--evaluations", type=int, default=TRIP_EVALUATIONS, help="of each run over trips")
    parser.add_argument("--seeds", type=int, default=TRIP_SEEDS, help="how many runs each search over trips makes")
    options = parser.parse_args()
    for_trips = suite_names(trips=True)
    known = for_trips if options.trips else [*suite_names(), *for_trips]
    if unknown := set(options.names) - set(known):
        parser.error(f"{min(unknown)} is not one of: {', '.join(known)}")
    for each in options.names or known:
        if options.check:
            (check_trips if each in for_trips else check)(each)
        elif each in for_trips:
            work_out_trips(each, options.evaluations, options.seeds)
        else:
            work_out(each)

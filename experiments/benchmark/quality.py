"""How close `route-ga` and `pareto-ls` come. Nothing here is timed.

docs/evidence/algorithms.md says what they were tuned on.

The runs are kept in results/quality, and are made again only after a change to the code.
"""

import sys
from pathlib import Path

import pandas as pd
from measuring import Table

from vcplan_pymoo.study import run_experiment

ROOT = Path(__file__).parents[2]
BART = ROOT.parent / "shared" / "data" / "bart" / "network"
BEST_KNOWN_ON_BART = 3_615_002.20
THREE_ROUTES = "suite/06-paper-3-routes"
LONG_LINE = "suite/03-line-200"
ENUMERABLE = [
    "suite/05-fork",
    {"scenario": "suite/05-fork", "set": {"model.departures": "even"}},
    {
        "scenario": "suite/05-fork",
        "set": {"model.formation": "nested", "model.capacity": "pooled", "model.max_routes": 4},
    },
    {"scenario": THREE_ROUTES, "set": {"model.max_routes": 2}},
    THREE_ROUTES,
    "suite/07-crossing-30",
    "suite/08-fork-24-convoys",
    "suite/09-fork-day",
    {"scenario": "suite/04-line-day", "set": {"model.max_routes": 2}},
]


def runs_of(algorithm: str, scenarios: list, seeds: int) -> dict[str, pd.DataFrame]:
    experiment = {"scenarios": scenarios, "algorithms": [algorithm], "seeds": seeds, "charged": ["repair"]}
    runs = run_experiment(experiment, ROOT / "results" / "quality" / algorithm, formats=()).runs
    assert set(runs["status"]) == {"ok"}, runs["error"].dropna().tolist()
    return dict(list(runs.groupby("scenario", sort=False)))


def weighted(table: Table) -> None:
    runs = runs_of("route-ga", ENUMERABLE + [{"scenario": str(BART), "name": "BART"}] * BART.is_dir(), 30)
    gaps = {THREE_ROUTES: runs[THREE_ROUTES]["gap"]}
    if BART.is_dir():
        gaps["BART"] = runs.pop("BART")["weighted"].round(2) / BEST_KNOWN_ON_BART - 1
    for name, own in gaps.items():
        measured = f"{(own <= 0).sum()} of {len(own)} reach it; at worst {own.max():.3%}"
        table.add(f"`route-ga` on {name}, median gap to the best known", measured, 100 * own.median(), "≤", 0.2, "%")
    for name, own in runs.items():
        measured = f"after a median of {own['evaluations_to_target'].median():,.0f} evaluations"
        table.add(
            f"`route-ga` on {name}, runs of 30 that find the optimum", measured, own["success"].sum(), "≥", 29, ""
        )


def fronts(table: Table) -> None:
    for name, own in runs_of("pareto-ls", [LONG_LINE, *ENUMERABLE], 10).items():
        ratios = own["hypervolume_ratio"]
        measured = f"at worst {ratios.min():.4f} of {len(own)}; reference: {own['reference'].iloc[0]}"
        table.add(f"`pareto-ls` on {name}, median hypervolume ratio", measured, ratios.median(), "≥", 0.98, "")


if __name__ == "__main__":
    weighted(results := Table())
    fronts(results)
    sys.exit(1 if results.missed else 0)

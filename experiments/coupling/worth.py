"""What virtual coupling gains over couplers and over no coupling, and at what mean delay that gain is gone.

Run it as: python experiments/coupling/worth.py fork results/coupling/fork --seeds 5
The times to couple and the delays are made up. The searched timetables are kept in the folder, and a second run reads
them back. Each option's best of all seeds is what is compared.
"""

from __future__ import annotations

import argparse
import math
from pathlib import Path

import pandas as pd

import vcplan_pymoo as vc
from vcplan_pymoo.files import csv_bytes, write_files
from vcplan_pymoo.model.settings import MECHANICAL, NO_COUPLING, VIRTUAL
from vcplan_pymoo.operations import simulate_delays
from vcplan_pymoo.results.optimising import TRIP_SEARCH
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.results.trips.options import best_of_each
from vcplan_pymoo.study.trips.coupling import coupling_options

# Parting takes half as long.
JOIN_S = (30, 60, 120, 240)
MEAN_DELAYS_S = (1, 2, 5, 10, 20, 40, 80)
RUNS = 100


def options_of(scenario: vc.Scenario) -> dict[str, vc.Scenario]:
    timed = {s: coupling_options(scenario.with_settings({"fleet.join_s": s, "fleet.part_s": s / 2})) for s in JOIN_S}
    couplers = {f"{MECHANICAL}-{join_s}": own[MECHANICAL] for join_s, own in timed.items()}
    return {NO_COUPLING: timed[JOIN_S[0]][NO_COUPLING], **couplers, VIRTUAL: timed[JOIN_S[0]][VIRTUAL]}


def searched(options: dict[str, vc.Scenario], folder: Path, seed: int, evaluations: int) -> dict[str, ScoredTimetable]:
    """Each is judged as it is read back."""
    files = {name: folder / f"seed-{seed}" / f"{name}.csv" for name in options}
    if not all(file.is_file() for file in files.values()):
        found = best_of_each(options, TRIP_SEARCH, seed=seed, evaluations=evaluations)
        write_files({files[name]: csv_bytes(own.trips()) for name, own in found.items() if own})
    scored = {name: vc.evaluate(options[name], timetable=file) for name, file in files.items()}
    assert all(own.feasible for own in scored.values())
    return scored


def on_time(best: dict[str, ScoredTimetable], by_seed: list[dict[str, ScoredTimetable]]) -> pd.DataFrame:
    rows = {
        name: {
            **{
                figure: round(own.figures[figure])
                for figure in ("weighted", "vehicle_km", "train_sets", "cars_in_service")
            },
            "coupled_trips": sum(bool(trip.convoy) for trip in own._trial.timetable.cycle),
            "virtual_gains_%": 100 * (1 - best[VIRTUAL].weighted / own.weighted),
            "worst_seed_%": 100 * (max(each[name].weighted for each in by_seed) / own.weighted - 1),
        }
        for name, own in best.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def under_delay(best: dict[str, ScoredTimetable]) -> pd.DataFrame:
    """By mean delay, what virtual coupling gains over each other option, in per cent, with its standard error."""
    rows = {}
    for mean_s in MEAN_DELAYS_S:
        late = {name: simulate_delays(own, mean_s=mean_s, runs=RUNS) for name, own in best.items()}
        ours = late.pop(VIRTUAL)
        rows[mean_s] = {
            "punctuality": f"{ours.figures['punctuality']:.0%}",
            "failed": f"{ours.figures['failed_convoys']:.1f}",
        }
        for name, own in late.items():
            cost = own.figures["weighted"]
            error = math.hypot(ours.standard_error["weighted"], own.standard_error["weighted"])
            rows[mean_s][name] = f"{100 * (1 - ours.figures['weighted'] / cost):.1f} ± {100 * error / cost:.1f}"
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("mean_delay_s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--evaluations", type=int, default=20_000)
    parser.add_argument("--max-convoy-cars", type=int, help="where the scenario does not say what its platforms take")
    parser.add_argument("--recovery", type=float, default=0.0, help="limits.recovery, which no search depends on")
    given = parser.parse_args()
    overrides = {"fleet.max_convoy_cars": given.max_convoy_cars} if given.max_convoy_cars else {}
    options = options_of(vc.load_scenario(given.scenario, overrides | {"limits.recovery": given.recovery}))
    by_seed = [searched(options, given.folder, seed, given.evaluations) for seed in range(1, given.seeds + 1)]
    best = {name: min((each[name] for each in by_seed), key=lambda own: own.weighted) for name in options}
    print(on_time(best, by_seed).round(2).to_string(), under_delay(best).to_string(), sep="\n\n")

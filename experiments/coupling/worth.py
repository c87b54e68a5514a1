"""What virtual coupling gains over couplers and over no coupling, and at what mean delay that gain is gone.

Run it as: python experiments/coupling/worth.py fork results/coupling/fork
The times to couple and the delays are made up, and span what an operator might measure. The searched timetables are
kept in the folder, and a second run reads them back.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import vcplan_pymoo as vc
from vcplan_pymoo.files import csv_bytes, write_files
from vcplan_pymoo.model.settings import MECHANICAL, NO_COUPLING, VIRTUAL
from vcplan_pymoo.results.optimising import TRIP_SEARCH
from vcplan_pymoo.results.trips.options import best_of_each
from vcplan_pymoo.study.coupling import coupling_options

# Parting takes half as long.
JOIN_S = (30, 60, 120, 240)


def options_of(scenario: vc.Scenario) -> dict[str, vc.Scenario]:
    timed = {s: coupling_options(scenario.with_settings({"fleet.join_s": s, "fleet.part_s": s / 2})) for s in JOIN_S}
    couplers = {f"{MECHANICAL}-{join_s}": own[MECHANICAL] for join_s, own in timed.items()}
    return {NO_COUPLING: timed[JOIN_S[0]][NO_COUPLING], **couplers, VIRTUAL: timed[JOIN_S[0]][VIRTUAL]}


def timetables(options: dict[str, vc.Scenario], folder: Path, seed: int) -> dict[str, vc.ScoredTimetable]:
    files = {name: folder / f"seed-{seed}" / f"{name}.csv" for name in options}
    if not all(file.is_file() for file in files.values()):
        found = best_of_each(options, TRIP_SEARCH, seed=seed, evaluations=20_000)
        write_files({files[name]: csv_bytes(own.trips()) for name, own in found.items() if own})
    return {name: vc.evaluate(options[name], timetable=file) for name, file in files.items() if file.is_file()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--max-convoy-cars", type=int)
    given = parser.parse_args()
    overrides = {"fleet.max_convoy_cars": given.max_convoy_cars} if given.max_convoy_cars else {}
    scored = timetables(options_of(vc.load_scenario(given.scenario, overrides)), given.folder, given.seed)
    for name, own in scored.items():
        t = own.trips()
        print(
            name,
            own.feasible,
            round(own.weighted),
            own.train_sets,
            own.cars_in_service,
            (t.coupled_to.fillna("") != "").sum(),
            t.cars.value_counts().to_dict(),
        )

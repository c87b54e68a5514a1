"""Caltrain's real trips and stopping patterns, scored on invented demand. Every result names the demand's file.

Run it as: python experiments/networks/caltrain.py caltrain.zip results/caltrain
"""

from __future__ import annotations

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import vcplan_pymoo as vc

ROUTES = ["Lo-130", "Li-130", "Bu-130"]
# All of these are invented. A station's pull is 1, unless it is named here.
PASSENGERS_BY_HOUR = dict.fromkeys(range(5, 22), 1500) | {6: 4000, 7: 9000, 8: 7000, 16: 6000, 17: 9000, 18: 6000}
PULL = {
    "San Francisco": 12,
    "Palo Alto": 6,
    "San Jose Diridon": 4,
    "Mountain View": 4,
    "Redwood City": 3,
    "Millbrae": 3,
}
# No train calls at these for hours in the middle of the day, so no saving would be given if they had passengers.
PULL |= {"College Park": 0, "Tamien": 0}
SETTINGS = {"signalling.speed_kmh": 127, "fleet.car_capacity": 130, "limits.min_full_per_hour": 1}


def invented_demand(stations: tuple[str, ...]) -> pd.DataFrame:
    """Trips between two stations are in proportion to the pull of both."""
    pull = {name: PULL.get(name.removesuffix(" Caltrain"), 1) for name in stations}
    pairs = {(one, other): pull[one] * pull[other] for one in stations for other in stations if one != other}
    rows = [
        (hour, *pair, round(passengers * weight / sum(pairs.values()), 2))
        for hour, passengers in PASSENGERS_BY_HOUR.items()
        for pair, weight in pairs.items()
    ]
    return pd.DataFrame(rows, columns=["hour", "origin", "destination", "trips"])


def make(feed: Path, folder: Path) -> vc.Scenario:
    with TemporaryDirectory() as scratch:
        stations = vc.init(Path(scratch) / "track", gtfs=feed, route=ROUTES).stations
        demand = Path(scratch) / "invented-demand.csv"
        invented_demand(stations).to_csv(demand, index=False)
        vc.init(folder, gtfs=feed, route=ROUTES, demand=demand, by="hour", overrides=SETTINGS, force=True)
    return vc.load_scenario(folder)


if __name__ == "__main__":
    feed, folder = map(Path, sys.argv[1:])
    scored = vc.evaluate(make(feed, folder), timetable=folder / "today_trips.csv")
    print(scored.summary(), *scored.warnings, sep="\n\n")

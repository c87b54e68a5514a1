"""Time and memory to read a long table of trips, and one ten times its size.

By default the table is synthetic, in the shape of Bengaluru's hourly file. Name that Parquet file to use it instead.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import Table, in_new_process

ROUNDS = 3
TIMES = 10
ROWS, DAYS, NETWORK_STATIONS, LINE_STATIONS = 1_270_000, 18, 83, 37


def synthetic_table() -> pd.DataFrame:
    random, shape = np.random.default_rng(1), (DAYS, 24, NETWORK_STATIONS, NETWORK_STATIONS)
    day, hour, origin, destination = np.unravel_index(np.sort(random.choice(np.prod(shape), ROWS, False)), shape)
    names = np.array([f"Synthetic station {number}" for number in range(NETWORK_STATIONS)])
    return pd.DataFrame(
        {
            "Date": np.datetime64("2025-08-01") + day,
            "Hour": hour,
            "Origin Station": names[origin],
            "Destination Station": names[destination],
            "Ridership": random.geometric(0.1, ROWS),
        }
    )


def write_inputs(trips: pd.DataFrame, folder: Path) -> None:
    """The larger table repeats the smaller on later dates. The line is the table's first stations."""
    stations = trips["Origin Station"].unique()[:LINE_STATIONS]
    lengths = [1.0] * (LINE_STATIONS - 1) + [None]
    pd.DataFrame({"station": stations, "km_to_next": lengths}).to_csv(folder / "stations.csv", index=False)
    dates = pd.to_datetime(trips["Date"])
    for times in (1, TIMES):
        copies = (trips.assign(Date=(dates + pd.Timedelta(days=31 * n)).dt.strftime("%Y-%m-%d")) for n in range(times))
        table = pd.concat(copies)
        table.to_csv(folder / f"{times}.csv", index=False)
        table.to_parquet(folder / f"{times}.parquet", index=False)


def read(folder: Path, file: str) -> tuple[float, float]:
    command = ["init", folder / "out", "--force", "--json", "--stations", folder / "stations.csv"]
    command += ["--demand", folder / file, "--where", "Date=2025-08-13", "--where", "Hour=9"]
    setup = "import sys, os, pandas, pyarrow.parquet\nfrom vcplan_pymoo.cli import main"
    return in_new_process(setup, f"sys.stderr = open(os.devnull, 'w')\nassert main({list(map(str, command))}) == 0")


def main(files: list[str]) -> int:
    table, trips = Table(), pd.read_parquet(files[0]) if files else synthetic_table()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(trips, folder)
        for kind in ("parquet", "csv"):
            runs = [[read(folder, f"{times}.{kind}") for times in (1, TIMES)] for _ in range(ROUNDS)]
            for what, unit, (small, large) in zip(
                ("time", "memory"), ("s", "MB"), np.median(runs, axis=0).T, strict=True
            ):
                measured = f"{large:,.4g} {unit} for {TIMES * len(trips):,} rows, against {small:,.3g} {unit}"
                table.add(f"Reading {TIMES}× the rows of {kind}, {what}", measured, large / small, "≤", 1.2 * TIMES)
    return 1 if table.missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

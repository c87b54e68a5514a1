"""Time and memory to read a long table of trips, and one ten times its size; then the same for entry and exit taps.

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
TAPS, MOST_TAPS_MB = 1_000_000, 2e9 / 2**20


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


def write_taps(folder: Path, times: int) -> None:
    """A day of synthetic taps in order of time, each with its own id and its time in milliseconds.

    Cards make two trips on average, and one entry in a hundred is marked as an exit.
    """
    random, size = np.random.default_rng(1), times * TAPS // 2
    stations = pd.read_csv(folder / "stations.csv")["station"].to_numpy()
    entry_ms = random.integers(5 * 3_600_000, 23 * 3_600_000, size)
    moments = np.concatenate([entry_ms, entry_ms + random.integers(120_000, 2_400_000, size)])
    order = np.argsort(moments)
    taps = pd.DataFrame(
        {
            "record": np.arange(2 * size) + 10**11,
            "time": np.datetime64("2025-08-13", "ms") + moments[order],
            "station": pd.Categorical(stations)[random.integers(len(stations), size=2 * size)],
            "gate": random.integers(1, 900, 2 * size),
            "status": np.where((order < size) & (random.random(2 * size) > 0.01), 1, 0),
            "card": pd.Series(np.tile(random.integers(size // 2, size=size), 2)[order]).map("{:032x}".format),
            "fare type": random.integers(1, 4, 2 * size),
        }
    )
    taps.to_csv(folder / f"taps-{times}.csv", index=False)
    taps.to_parquet(folder / f"taps-{times}.parquet", index=False)


def read(folder: Path, file: str) -> tuple[float, float]:
    command = ["init", folder / "out", "--force", "--json", "--stations", folder / "stations.csv"]
    command += ["--demand", folder / file]
    command += ["--by", "time"] if "taps" in file else ["--where", "Date=2025-08-13", "--where", "Hour=9"]
    setup = "import sys, os, pandas, pyarrow.parquet\nfrom vcplan_pymoo.cli import main"
    return in_new_process(setup, f"sys.stderr = open(os.devnull, 'w')\nassert main({list(map(str, command))}) == 0")


def compare(table: Table, folder: Path, file: str, what: str, rows: int, rounds: int) -> float:
    """Add the growth in time and memory to the table, and return the larger file's memory."""
    runs = np.median([[read(folder, file.format(times)) for times in (1, TIMES)] for _ in range(rounds)], axis=0)
    for figure, unit, (small, large) in zip(("time", "memory"), ("s", "MB"), runs.T, strict=True):
        measured = f"{large:,.4g} {unit} for {TIMES * rows:,} rows, against {small:,.3g} {unit}"
        table.add(f"Reading {TIMES}× the {what}, {figure}", measured, large / small, "≤", 1.2 * TIMES)
    return runs[1, 1]


def main(files: list[str]) -> int:
    table, trips = Table(), pd.read_parquet(files[0]) if files else synthetic_table()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(trips, folder)
        for times in (1, TIMES):
            write_taps(folder, times)
        for kind in ("parquet", "csv"):
            compare(table, folder, "{}." + kind, f"rows of {kind}", len(trips), ROUNDS)
            memory = compare(table, folder, "taps-{}." + kind, f"taps of {kind}", TAPS, 1)
            table.add(f"Ten million taps of {kind}, against 2 GB", f"{memory:,.0f} MB", memory / MOST_TAPS_MB, "≤", 1)
    return 1 if table.missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

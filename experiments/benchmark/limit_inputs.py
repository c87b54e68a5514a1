"""Inputs at the corners of the stated limits, and just past them."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter

SETTINGS = '[fleet]\nmin_cars = 2\nmax_cars = 6\n[model]\ncapacity = "per-train"\nshort_turn = "optional"\n'
SMALL_MATRIX = [["origin", "S0", "S1", "S2"], ["S0", 0, 1200, 900], ["S1", 800, 0, 1500], ["S2", 600, 950, 0]]


def station_table(numbers: list[int], turnbacks: int) -> str:
    """Trains can turn at ``turnbacks`` stations, evenly spread."""
    turning = set(np.linspace(0, len(numbers) - 1, turnbacks).round().tolist())
    rows = [
        f"S{number},{'0.3,30' if at + 1 < len(numbers) else ','},20,{'90,0.4' if at in turning else ','}\n"
        for at, number in enumerate(numbers)
    ]
    return "station,km_to_next,run_s_to_next,dwell_s,turnback_s,tail_km\n" + "".join(rows)


def long_table(stations: int) -> pd.DataFrame:
    """A few destinations for each origin: quick to read, yet as large in memory as any other demand.

    The trips are alike along the whole line. Flows are then smooth, and many sections can have the fullest train.
    """
    origin = np.repeat(np.arange(stations), 4)
    destination = (origin + np.tile([1, stations // 4, stations // 2, -stations // 3], stations)) % stations
    names = np.array([f"S{number}" for number in range(stations)])
    return pd.DataFrame({"origin": names[origin], "destination": names[destination], "trips": 12_000 // stations})


def scenario(
    folder: Path, stations: int, turnbacks: int, periods: int, dates: int = 1, lines: int = 0, routes: int = 0
) -> Path:
    """With ``lines``, a network in which all start from one station, and each has ``turnbacks``."""
    folder.mkdir()
    long_table(stations).to_csv(folder / "od.csv", index=False)
    text = SETTINGS + 'formation = "joint"\n' + f"max_routes = {routes}\n" * bool(routes)
    if not lines:
        (folder / "stations.csv").write_text(station_table(list(range(stations)), turnbacks))
    for line, (first, end) in enumerate(pairwise(np.linspace(1, stations, lines + 1).astype(int).tolist())):
        (folder / f"{line}.csv").write_text(station_table([0, *range(first, end)], turnbacks))
        text += f'[[lines]]\nname = "L{line}"\nstations = "{line}.csv"\n'
    # The periods fit into one day. They differ in length, and so in their flows.
    shortest_h = min(1, 12 / periods)
    text += f"[demand]\nscale = {shortest_h}\n"
    for period in range(periods):
        hours = shortest_h * (1 + period * 7 % periods / periods)
        text += f'[[periods]]\nname = "p{period}"\nhours = {hours}\nfile = {["od.csv"] * dates}\n'
    (folder / "scenario.toml").write_text(text)
    return folder


def by_period_and_date(path: Path, stations: int, periods: int, dates: int) -> Path:
    """A long table for ``init --by band --dates day``, with the trips of a few stations in each period."""
    table = long_table(stations)
    parts = table.iloc[np.arange(periods * dates * 50) % len(table)]
    place = np.arange(len(parts)) // 50
    parts.assign(band=[f"p{at}" for at in place // dates], day=[f"d{at}" for at in place % dates]).to_csv(
        path, index=False
    )
    return path


def padded_text(path: Path, rows: int, columns: int) -> Path:
    """A small matrix, and then one wide row of empty cells and many empty rows."""
    lines = [",".join(map(str, cells)) for cells in SMALL_MATRIX]
    path.write_text("\n".join([*lines, "," * (columns - 1)]) + "\n" * (rows - len(lines)))
    return path


def far_note(path: Path, cell: str) -> Path:
    """A small matrix in a workbook, with a note in ``cell``."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(SMALL_MATRIX):
            sheet.write_row(row, 0, cells)
        sheet.write(cell, "note")
    return path


def zeros(path: Path, rows: int, columns: int) -> Path:
    """A small compressed NumPy file that unpacks to a large array."""
    np.savez_compressed(path, trips=np.zeros((rows, columns), np.uint8))
    return path

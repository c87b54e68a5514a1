"""The town's files: its feed, its counts, and a note of what neither can say."""

from __future__ import annotations

from itertools import permutations

import pandas as pd

from vcplan_pymoo.files import csv_bytes, text_bytes
from vcplan_pymoo.study.synthetic import FIRST_HOUR
from vcplan_pymoo.study.town import line
from vcplan_pymoo.study.town.counts import PEAK_FLOWS, counts_by_date
from vcplan_pymoo.views.town.feed import ROUTE_ID, feed_bytes

FEED_FILE = "synthetic-gtfs.zip"
COUNTS_FILE = "synthetic-counts.csv"
README_FILE = "README.txt"
# How ``vcplan init`` is to read them.
INIT_FLAGS = ("--route", ROUTE_ID, "--by", "hour", "--dates", "date")
README = f"""\
SYNTHETIC DATA. {line.TOWN}, its metro and its passengers are made up, by "vcplan example town".
Nothing here was observed, and no result from it says anything about a real railway.

{FEED_FILE}
    Today's service on weekdays and at weekends, as a GTFS feed. The line has {len(line.STATIONS)} stations.
    Short turns run in the weekday peaks.

{COUNTS_FILE}
    Trips between each two stations, hour by hour, on {len(PEAK_FLOWS)} weekdays. A trip is counted in the hour
    in which it is halfway. The hour 8 runs from 08:00 to 09:00.

What the operator knows, and a feed does not say:
    The fleet has {line.CARS_OWNED} cars, in units of {line.UNIT_CARS}. A train is one unit or two.
    At most {line.AVAILABLE_SHARE:.0%} of the cars can be in service at once.
    Every train of today's service has {line.TRAIN_CARS} cars.
    A car holds {line.CAR_CAPACITY} passengers.
    A train needs {line.TURNBACK_S} s to turn back.
    Both termini have depots.
"""


def town_files() -> dict[str, bytes]:
    return {FEED_FILE: feed_bytes(), COUNTS_FILE: csv_bytes(_counts_table()), README_FILE: text_bytes(README)}


def _counts_table() -> pd.DataFrame:
    names = [station.name for station in line.STATIONS]
    rows = []
    for date, periods in counts_by_date().items():
        for hour, period in enumerate(periods, FIRST_HOUR):
            for origin, destination in permutations(range(len(names)), 2):
                rows.append((date, hour, names[origin], names[destination], int(period.trips[origin, destination])))
    return pd.DataFrame(rows, columns=["date", "hour", "origin", "destination", "trips"])

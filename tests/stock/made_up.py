"""Lines, stock and trips for these tests. Every number is made up."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tests.builders import small_line
from vcplan_pymoo import load_scenario
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.scenario import Scenario

OLD = {"name": "old", "cars": 2, "car_capacity": 50, "couples_with": ["old", "new"]}
NEW = {"name": "new", "cars": 3}
MECHANICAL = {"fleet.coupling": "mechanical", "fleet.join_s": 90, "fleet.part_s": 50}
NONE = {"fleet.coupling": "none"}


def day(settings=(), demand=60.0, **columns):
    """Three hours on a line of four stations: 1 km and 100 s a section, 25 s a stop, and 100 s to turn at any."""
    line = replace(small_line(), **{name: np.array(values) for name, values in columns.items()})
    trips = demand * (1 - np.eye(4))
    periods = tuple(Period(f"0{hour}:00", 1.0, trips * share) for hour, share in ((7, 1), (8, 3), (9, 1)))
    usual = {"fleet.car_capacity": 100, "fleet.min_cars": 2, "fleet.max_cars": 6, "model.departures": "coupled"}
    return Scenario("Made up", line, periods, is_day=True).with_settings(usual | dict(settings))


def fork(settings=(), as_day=False, **columns):
    """``columns`` give a value for some stations by name."""
    scenario = load_scenario("fork")
    blank = {"coupling": False, "platform_cars": np.nan}
    lines = tuple(
        replace(
            line,
            **{key: np.array([own.get(name, blank[key]) for name in line.stations]) for key, own in columns.items()},
        )
        for line in scenario.lines
    )
    (hour,) = scenario.periods
    periods = tuple(Period(f"0{at}:00", 1.0, hour.trips * share) for at, share in ((7, 0.3), (8, 0.7)))
    changes = {"periods": periods, "is_day": True} if as_day else {}
    return replace(scenario, lines=lines, line=lines[0], **changes).with_settings(dict(settings))


def table(*rows, more=()):
    """Each row has a trip's ends, its departure, and its stock or its cars."""
    train = "stock" if isinstance(rows[0][3], str) else "cars"
    frame = pd.DataFrame(rows, columns=["from_station", "to_station", "departure", train, *more])
    return frame.assign(trip=[f"T{number + 1}" for number in range(len(rows))])


def clock(seconds):
    return f"{int(seconds) // 3600:02d}:{int(seconds) // 60 % 60:02d}:{int(seconds) % 60:02d}"

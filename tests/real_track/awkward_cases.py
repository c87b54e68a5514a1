"""Small loops, one-way lines and lines with expresses, each with something more that a search must heed."""

from dataclasses import replace

import numpy as np

from tests.trips.small_days import morning, whole_trips, with_dates
from vcplan_pymoo.study import synthetic_scenario

HOURS = {"limits__first_train": "06:55", "limits__last_train": "08:40", "limits__time_step_s": 30}
CHEAP_TRAINS = {"weights__vehicle_km": 4, "weights__train_sets": 300}


def one_way(scenario, **marks):
    """Stations that are served only outbound (0) or inbound (1)."""
    direction = np.array([marks.get(name, marks.get("every", -1)) for name in scenario.line.stations])
    return replace(scenario, line=replace(scenario.line, direction=direction))


def commuters(periods=1, **settings):
    """Nearly all ride between the two ends and the middle of a suburban line, so that expresses pay."""
    day = synthetic_scenario(10, "suburban", 1, turnback_share=0.2, day=True, passing_share=0.25)
    is_town = np.isin(np.arange(10), [0, 5, 9])
    trips = np.where(is_town[:, None] & is_town, 900.0, 4.0) * (1 - np.eye(10))
    kept = tuple(replace(own, trips=trips, start_h=7 + hour) for hour, own in enumerate(day.periods[2 : 2 + periods]))
    changes = {key.replace("__", "."): value for key, value in settings.items()}
    usual = {"fleet.train_lengths": [2, 4], "fleet.baseline_cars": 4, "limits.min_full_per_hour": 3}
    weights = {"weights.waiting_min": 1, "weights.vehicle_km": 20, "weights.train_sets": 800}
    return replace(day, periods=kept, is_day=periods > 1).with_settings(usual | weights | changes)


def among_other_trains():
    day = commuters(periods=2)
    fixed = whole_trips(day, (7.5,), cars=2)
    return replace(day, _fixed_trips=fixed, _other_trips=whole_trips(day, (8.0,), slower_s=20.0, name="Freight"))


ODD_TRACK = {
    "a loop": lambda: morning("loop", periods=1),
    "a loop's day": lambda: morning("loop", periods=2),
    "a loop with hours": lambda: morning("loop", periods=2, **HOURS),
    "a loop with a night": lambda: morning("loop", periods=2, limits__night="09:30-06:55"),
    "a tail": lambda: morning("loop-with-tail", periods=1),
    "a tail's day, with dates": lambda: with_dates(morning("loop-with-tail", periods=2)),
    "a tail with convoys": lambda: morning("loop-with-tail", periods=1, model__departures="coupled"),
    "a one-way loop": lambda: one_way(morning("loop", periods=1), every=1),
    "a one-way loop's day": lambda: one_way(morning("loop", periods=2), every=0),
    "one-way streets": lambda: one_way(morning(periods=1), S4=0, S5=1),
    "a day of one-way streets": lambda: one_way(morning(periods=2), S4=0, S5=1),
}
EXPRESSES = {
    "designed": commuters,
    "given": lambda: commuters(model__max_patterns=0, patterns=[{"name": "Fast", "skips": ["S2", "S3", "S4", "S8"]}]),
    "convoys": lambda: commuters(model__departures="coupled"),
    "a time step": lambda: commuters(limits__time_step_s=60, limits__buffer_s=10),
    "a cap": lambda: commuters(caps__train_sets=6),
    "a day with hours": lambda: commuters(periods=2, **CHEAP_TRAINS, **HOURS),
    "among other trains": among_other_trains,
}

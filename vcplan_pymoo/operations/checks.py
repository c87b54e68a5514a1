"""The checker and the passenger check."""

from __future__ import annotations

import pandas as pd

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.operations.timetable import DayTimetable, Timetable
from vcplan_pymoo.results.timetables.checker import faults_in
from vcplan_pymoo.results.timetables.passenger_check import PassengerCheck, passenger_check
from vcplan_pymoo.results.timetables.scored import ScoredTimetable


def check_timetable(scenario: Scenario, calls: pd.DataFrame) -> list[str]:
    """Check a timetable's run and dwell times, headways, convoys and turn-backs, and the continuity of each set.

    A day's timetable, which has the column `in_service`, is also checked for its units, depots and turn-back tracks.
    For every limit, with the amounts, use `evaluate(scenario, timetable=calls)`.

    Args:
        scenario: The line or network, and the limits to check it against.
        calls: A table with the columns of `timetable.csv`, and each trip's rows in running order. Times are read
            from `arrival_s` and `departure_s`, in seconds. Where the clock times beside them differ, a warning says
            so, and those are checked as well.

    Returns:
        A sentence for each fault. A sound timetable gives an empty list.

    Raises:
        InputError: A column is missing.
    """
    return faults_in(scenario, calls)


def check_passengers(
    timetable: Timetable | DayTimetable | ScoredTimetable, max_load: float | None = None
) -> PassengerCheck:
    """Run the demand through a timetable, with full trains leaving people behind.

    In one period's timetable, passengers come evenly to each station from one departure on, so that every train meets
    the same stretch of demand all along its way. They come for a whole number of the timetable's rounds, and the counts
    are then scaled to the period's hours. In a day's, they come at such times that they would be halfway through their
    ride in their period. A change of train takes `change_penalty_min`, and the wait for the next train starts after it.

    Args:
        timetable: The timetable, from `build_timetable`; or one of your own, from `evaluate`.
        max_load: The load at which boarding stops, where 1 is `car_capacity` passengers in every car. By default it
            is the scenario's limit, and `math.inf` gives unlimited room.

    Returns:
        Who was carried, how long they waited and who was left behind.
    """
    return passenger_check(timetable._trial.timetable, max_load)

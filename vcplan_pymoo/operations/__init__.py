"""From a plan to trains: the timetable, its checker, the passenger check and late trains."""

from vcplan_pymoo.operations.checks import check_passengers, check_timetable
from vcplan_pymoo.operations.delays import simulate_delays
from vcplan_pymoo.operations.timetable import build_timetable

__all__ = ["build_timetable", "check_passengers", "check_timetable", "simulate_delays"]

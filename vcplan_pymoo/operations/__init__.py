"""From a plan to trains: the timetable, its checker and the passenger check."""

from vcplan_pymoo.operations.checks import check_passengers, check_timetable
from vcplan_pymoo.operations.timetable import build_timetable

__all__ = ["build_timetable", "check_passengers", "check_timetable"]

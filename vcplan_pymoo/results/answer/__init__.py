"""The one answer that the terminal and the report both open with."""

from vcplan_pymoo.results.answer.record import Answer
from vcplan_pymoo.results.answer.stating import answer_of_plan, answer_of_timetable

__all__ = ["Answer", "answer_of_plan", "answer_of_timetable"]

"""The one answer that the terminal and the report both open with.

Timetables need Numba, which is slow to import, so an answer by the model alone loads nothing of theirs.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from vcplan_pymoo.lazy import lazy_names
from vcplan_pymoo.results.answer.by_model import answer_by_model
from vcplan_pymoo.results.answer.record import Answer

if TYPE_CHECKING:
    from vcplan_pymoo.results.answer.of_trips import answer_of_timetable
    from vcplan_pymoo.results.answer.timetabled import answer_of_plan

__all__ = ["Answer", "answer_by_model", "answer_of_plan", "answer_of_timetable"]

__getattr__ = lazy_names(__name__, answer_of_plan="timetabled", answer_of_timetable="of_trips")

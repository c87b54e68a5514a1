"""The work that a search does on the model beside its evaluations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass
class Work:
    """Counted in whole plans: a look at one of a day's 18 periods is 1/18.

    ``repair`` is what operators check or score, and ``lower`` the formations that are tried in choosing cars.
    ``moves`` is the scoring of parts of timetables: a move that changes 4 trips of 400 is 1/100. A budget always pays
    for that.
    """

    repair: float = 0.0
    lower: float = 0.0
    is_evaluating: bool = False
    moves: float = 0.0

    def __deepcopy__(self, memo: dict[int, Any]) -> Work:
        # pymoo's wrappers work on copies of a problem, and all must count in one place.
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        # A problem that is sent to a worker starts afresh, and is the same problem whatever it has done.
        return Work, ()

"""A broken rule, as a record."""

from __future__ import annotations

from typing import NamedTuple

KINDS = (
    *("running", "headway", "gap", "turnback", "tracks", "depot", "convoy", "length"),
    *("fleet", "cap", "left_behind", "stranded", "hours"),
)
# The kinds that make for a poorer service than was asked for, but do not keep a timetable from being run.
OF_SERVICE = ("gap", "length", "left_behind")


class Violation(NamedTuple):
    """One place at which a timetable breaks a limit.

    Attributes:
        kind: The kind of limit: `running`, `headway`, `gap`, `turnback`, `tracks`, `depot`, `convoy`, `length`,
            `fleet`, `cap`, `left_behind`, `stranded` or `hours`.
        rule: Which rule of that kind it breaks, such as `too_fast`; for a cap, the name of the figure.
        amount: By how much, in the limit's own unit: seconds, trains, cars or passengers. It is above 0.
        limit: The limit in that unit; None where the rule has no number.
        trip: The name of the trip; None where no one trip is at fault.
        station: The station's number, from 1; None where there is no one place.
        time: When, in seconds after midnight; None where there is no one time.
        other: What else is involved: the train ahead, a unit, the next station's number or a date.
    """

    kind: str
    rule: str
    amount: float
    limit: float | None = None
    trip: str | None = None
    station: int | None = None
    time: float | None = None
    other: str | None = None

"""The service that really runs, and what a scenario keeps of the feed that it came from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import Field

from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR
from vcplan_pymoo.model.track.network import Span
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.validation import Table


@dataclass(frozen=True, eq=False)
class Today:
    """``routes`` are by period, and empty where the computed baseline stands in. ``trips`` are a feed's own."""

    routes: tuple[tuple[Route, ...], ...]
    trips: tuple[Trip, ...] = ()
    note: str = ""


class LineIds(Table):
    """A feed's ids for one line. A list has the outbound id and the inbound one. ``stops`` are by station."""

    name: str = ""
    route: str | list[str] = Field(min_length=1)
    stops: dict[str, str | list[str]] = Field(default_factory=dict)


class FeedIds(Table):
    timezone: str | None = None
    lines: list[LineIds] = Field(default_factory=list)


def trips_an_hour(trips: Sequence[Trip], start_s: float, end_s: float) -> dict[Span, float]:
    """Each way, on each route. A trip belongs to the period in which it is halfway."""
    length_s = min(end_s - start_s, DAY_S)
    counts = Counter(trip.span for trip in trips if (trip.halfway_s - start_s) % DAY_S < length_s)
    by_length = sorted(counts, key=lambda span: (span.line, span.first - span.last, span.first))
    return {span: counts[span] / 2 * SECONDS_PER_HOUR / length_s for span in by_length}

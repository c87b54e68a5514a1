"""The service that really runs, and what a scenario keeps of the feed that it came from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import Field

from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.network import Network, Span
from vcplan_pymoo.model.track.route import Route
from vcplan_pymoo.validation import Table


class RealTrip(NamedTuple):
    """A trip over ``span``, with the stations at which it stops in running order.

    ``times_s`` are its departures, and at the last stop its arrival, in seconds after midnight.
    """

    name: str
    span: Span
    stops: Array
    times_s: Array

    @property
    def halfway_s(self) -> float:
        return float(self.times_s[0] + self.times_s[-1]) / 2


@dataclass(frozen=True, eq=False)
class Today:
    """``routes`` are by period, and empty where the computed baseline stands in. ``trips`` are a feed's own."""

    routes: tuple[tuple[Route, ...], ...]
    trips: tuple[RealTrip, ...] = ()
    note: str = ""


class LineIds(Table):
    """A feed's ids for one line. A list has the outbound id and the inbound one. ``stops`` are by station."""

    name: str = ""
    route: str | list[str] = Field(min_length=1)
    stops: dict[str, str | list[str]] = Field(default_factory=dict)


class FeedIds(Table):
    timezone: str | None = None
    lines: list[LineIds] = Field(default_factory=list)


def span_through(network: Network, stops: Sequence[int]) -> Span | None:
    """The track of a trip that makes these stops in this order and passes fewest others; None if no line has it."""
    found = []
    for span in network.spans_between(stops[0], stops[-1]):
        path = network.path_of(span).tolist()
        onward = iter(path if path[0] == stops[0] else path[::-1])
        found += [span] if all(stop in onward for stop in stops) else []
    return min(found, key=lambda span: span.last - span.first, default=None)


def trips_an_hour(trips: Sequence[RealTrip], start_s: float, end_s: float) -> dict[Span, float]:
    """Each way, on each route. A trip belongs to the period in which it is halfway."""
    length_s = min(end_s - start_s, DAY_S)
    counts = Counter(trip.span for trip in trips if (trip.halfway_s - start_s) % DAY_S < length_s)
    by_length = sorted(counts, key=lambda span: (span.line, span.first - span.last, span.first))
    return {span: counts[span] / 2 * SECONDS_PER_HOUR / length_s for span in by_length}

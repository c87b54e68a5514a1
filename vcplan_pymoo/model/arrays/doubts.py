"""What looks like a slip in a demand, whether it came from a file or from an array."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from vcplan_pymoo.model.demand import Period, each_date

NO_TRIPS = "The demand holds no trips on this line, so the cheapest service wins."
# As a share of the other dates' trips.
FEW_TRIPS = 0.75


def odd_dates(periods: Sequence[Period]) -> Iterator[str]:
    """A file that was cut off, or named twice, would hide the very date that the plan must carry."""
    if not periods[0].dates:
        return
    by_date = reduce(np.add, map(each_date, periods))
    totals, seen = by_date.sum(axis=(1, 2)), dict[bytes, str]()
    for date, (name, trips) in enumerate(zip(periods[0].dates, by_date, strict=True)):
        if totals[date] < FEW_TRIPS * (usual := np.median(np.delete(totals, date))):
            yield (
                f"The date {name!r} has {totals[date]:,.0f} trips, where the others have about {usual:,.0f}. Check "
                "that its counts are complete, and that it is a day of the same kind."
            )
        elif (same := seen.setdefault(trips.tobytes(), name)) != name:
            yield f"The dates {same!r} and {name!r} have the very same trips. Check that each has its own counts."


def one_way(periods: Sequence[Period], stations: Sequence[str], is_one_line: bool) -> list[str]:
    trips = reduce(np.add, (period.trips for period in periods))
    outbound, inbound = np.triu(trips).any(), np.tril(trips).any()
    if outbound == inbound:
        return []
    towards = f", towards {stations[-1 if outbound else 0]}" if is_one_line else ""
    return [
        f"All trips run in one direction{towards}. If each count is that of both directions together, "
        "share it between them in the demand table."
    ]

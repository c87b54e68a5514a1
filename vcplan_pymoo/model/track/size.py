"""The limits on a scenario's size. They need only counts, so that the readers can check them before the demand."""

from __future__ import annotations

from vcplan_pymoo.errors import InputError

MOST_PERIODS = 288
MOST_DATES = 100
MOST_PAIRS_TIMES_PERIODS = 2_000_000
# At 8 bytes each.
MOST_DEMAND_CELLS = 90_000_000
MOST_JOURNEY_CELLS = 160_000_000


def require_size(source: str, stations: int, pairs: int, periods: int, dates: int) -> None:
    """``pairs`` are those that the paper's short-turn route can join, and 0 for route plans."""
    times = f"{periods} periods" + f" × {dates} dates" * (dates > 1)
    fewer = "Merge periods" + ", keep fewer dates" * (dates > 1)
    if periods > MOST_PERIODS:
        raise InputError(f"{source}: {periods:,} periods is past the limit of {MOST_PERIODS}. Merge some.")
    if pairs * periods * dates > MOST_PAIRS_TIMES_PERIODS:
        raise InputError(
            f"{source}: {pairs:,} pairs of turn-back stations × {times} is past the limit of "
            f"{MOST_PAIRS_TIMES_PERIODS:,}. {fewer}, or blank some turnback_s."
        )
    if stations**2 * periods * (dates + (dates > 1)) > MOST_DEMAND_CELLS:
        raise InputError(
            f"{source}: {stations} × {stations} stations × {times}{' and their mean' * (dates > 1)} is past the limit "
            f"of {MOST_DEMAND_CELLS:,} counts of trips. {fewer}, or plan fewer stations."
        )


def require_room_for_journeys(cells_each: int, periods: int, dates: int) -> None:
    """``cells_each`` is what one period takes, for the mean and again for each of several ``dates``."""
    if periods > (most := MOST_JOURNEY_CELLS // (cells_each * (1 + dates))):
        each = f" with {dates} dates" * bool(dates)
        raise InputError(
            f"{periods} periods{each} is past the limit of {most} for route plans on this track, where routes can end "
            f"at so many stations. Merge periods{', keep fewer dates' * bool(dates)}, or blank some turnback_s."
        )

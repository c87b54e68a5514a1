"""Moving counts to the time of travel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.demand import Period, each_date
from vcplan_pymoo.model.track.network import Network


def at_time_of_travel(periods: Sequence[Period], network: Network, counted_at: str) -> tuple[list[Period], str]:
    """Count each trip when it is halfway, and not at its ``"entry"`` or ``"exit"``; and say what that moved.

    Trips are taken to be spread evenly over their period. One that would leave the day's hours stays where it is.
    """
    clock = day_clock(periods)
    if len(periods) < 2 or not clock.is_one_day:
        raise InputError(
            "--counted-at moves trips between the periods of one day. Make such periods with --by or --bands, or leave "
            "it out."
        )
    later_s = network.ride_s / (2 if counted_at == "entry" else -2)
    trips, moved = np.array([each_date(period) for period in periods]), 0.0
    for period, start_s, end_s, own in zip(periods, clock.start_s, clock.end_s, trips, strict=True):
        near = (clock.start_s < end_s + later_s.max()) & (clock.end_s > start_s + later_s.min())
        for other in np.flatnonzero(near & (clock.start_s != start_s)):
            shared_s = np.minimum(end_s + later_s, clock.end_s[other]) - np.maximum(
                start_s + later_s, clock.start_s[other]
            )
            leaving = each_date(period) * np.maximum(shared_s, 0.0) / (end_s - start_s)
            own -= leaving
            trips[other] += leaving
            moved += leaving.sum()
    total = trips.sum()
    shifted = [
        replace(period, trips=own.mean(axis=0), by_date=own) if period.dates else replace(period, trips=own[0])
        for period, own in zip(periods, np.maximum(trips, 0.0, out=trips), strict=True)
    ]
    side = "a later" if counted_at == "entry" else "an earlier"
    return shifted, (
        f"Trips were counted at their {counted_at}, and each was moved by half its ride on these lines. That put "
        f"{moved / (total or 1):.1%} of them into {side} period."
    )

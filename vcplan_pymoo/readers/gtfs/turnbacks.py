"""Where the timetable shows trains turning back."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.readers.gtfs.runs import LONGEST_STAND_S, Pattern, Run
from vcplan_pymoo.readers.line.draft import TURNBACK_S, LineDraft

# A train that stays longer may have gone to a depot, and another have come out of it.
LONGEST_TURN_S = 3600
REGULAR_TURNS = 3
# A feed of a few trips cannot show three turns. There, one by day for every so many trips is enough.
TRIPS_PER_TURN = 20


class TripEnd(NamedTuple):
    """``beyond`` says whether the trip lies beyond its ``station`` in running order, or before it."""

    time: float
    starts: bool
    station: int
    beyond: bool
    by_day: bool
    special: bool


def find_turnbacks(draft: LineDraft, path: Pattern, legs: Sequence[Run]) -> list[str]:
    """Mark the inner turn-backs, warn of the doubtful ones, and give the evidence. ``special`` trains prove nothing."""
    ends = list(_trip_ends(path, legs))
    found, doubtful = list[str](), list[str]()
    for station in sorted({end.station for end in ends if not draft.can_turn[end.station]}):
        here = [end for end in ends if end.station == station]
        here = _without_onward_trains(here) if draft.loop else here
        if not here:
            continue
        turns, starting = list(_turns(here)), sum(end.starts for end in here)
        regular = len(turns) >= REGULAR_TURNS or sum(turn.by_day for turn in turns) * TRIPS_PER_TURN >= len(legs)
        draft.can_turn[station] = regular
        counts = f"{len(here) - starting:,} ending, {starting:,} starting"
        (found if regular else doubtful).append(
            f"{draft.stations[station]} ({counts}{f', {len(turns):,} turning back' if turns else ''})"
        )
    if doubtful:
        one_way = len({end.starts == end.beyond for end in ends}) == 1
        why = "lists one direction only" if one_way else "shows no regular turning there"
        draft.notes.append(
            f"Trips end or start at these stations, but they were not taken as turn-backs, as the feed {why}: "
            f"{'; '.join(doubtful)}. If trains can turn at one, fill in its turnback_s in the station table."
        )
    return [f"Trips end and start back at {'; '.join(found)}."] if found else []


def mark_turning_loops(draft: LineDraft, path: Pattern, legs: Sequence[Run]) -> None:
    """A train that goes on round a loop at a terminus needs no time to turn, and stands there once."""
    stands_s = defaultdict(list)
    for one, later in pairwise(legs):
        goes_on = one.train is later.train and one.stations[-1] == later.stations[0]
        if goes_on and one.stations[-2] != later.stations[1]:
            stands_s[one.stations[-1]].append(later.calls["departure"][0] - one.calls["arrival"][-1])
    is_loop = np.zeros(len(draft.stations), bool)
    for end in () if draft.loop else (0, -1):
        is_loop[end] = (np.array(stands_s[path[end]]) < TURNBACK_S).sum() >= REGULAR_TURNS
    reason = "trains go on round a turning loop there"
    draft.assume("turnback_s", is_loop, 1.0, reason)
    draft.assume("tail_km", is_loop, 0.0, reason)
    draft.assume("dwell_s", is_loop, (draft.dwell_s - 1) // 2, f"{reason}, so it is shared by arriving and leaving")


def _trip_ends(path: Pattern, legs: Sequence[Run]) -> Iterator[TripEnd]:
    place = {station: index for index, station in reversed(list(enumerate(path)))}
    for leg in legs:
        stops, times = leg.stations, (leg.calls["departure"][0], leg.calls["arrival"][-1])
        # Each is the trip as seen from that end. A lap has no ends.
        for stations, time, starts in zip((stops, stops[::-1]), times, (True, False), strict=True):
            at = [place[station] for station in stations if station in place]
            if stations[0] in place and len(at) > 1 and stops[0] != stops[-1]:
                is_round = path[0] == path[-1] and abs(at[1] - at[0]) > len(path) / 2
                yield TripEnd(time, starts, at[0], (at[1] > at[0]) != is_round, leg.train.by_day, leg.train.special)


def _without_onward_trains(ends: list[TripEnd]) -> list[TripEnd]:
    """A loop may be listed in parts, whose trains go on without turning."""
    left = sorted(ends)
    for end in [end for end in left if not end.starts]:
        onward = (each for each in left if each.starts and each.beyond != end.beyond)
        if start := next((each for each in onward if 0 <= each.time - end.time <= LONGEST_STAND_S), None):
            left.remove(end)
            left.remove(start)
    return left


def _turns(ends: list[TripEnd]) -> Iterator[TripEnd]:
    """The starts that go back the way a trip has lately come. Each trip that ends makes one turn at most."""
    waiting: dict[bool, deque[float]] = defaultdict(deque)
    for end in sorted(end for end in ends if not (end.special or np.isnan(end.time))):
        arrivals = waiting[end.beyond]
        while arrivals and end.time - arrivals[0] > LONGEST_TURN_S:
            arrivals.popleft()
        if not end.starts:
            arrivals.append(end.time)
        elif arrivals:
            arrivals.popleft()
            yield end

"""What each train of a feed does: its calls, over all the trips that the feed links into one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from vcplan_pymoo.model.line import FEWEST_ON_A_LOOP
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.readers.geometry import great_circle_km, round_trip_km
from vcplan_pymoo.readers.gtfs.feed import Feed

Pattern = tuple[str, ...]
Thing = TypeVar("Thing", bound=Hashable)
REGULAR_SHARE = 0.1
# A block's next trip is a new journey after a longer stand than this.
LONGEST_STAND_S = 600


class Run(NamedTuple):
    """``train`` is the row of its first trip in ``Feed.trains``, and ``calls`` has the columns of ``Feed.calls``."""

    train: Any
    calls: Array
    trips: tuple[str, ...]

    @property
    def stations(self) -> Pattern:
        return tuple(self.calls["station"].tolist())

    def part(self, which: slice | Array) -> Run:
        return self._replace(calls=self.calls[which])


def runs_of(feed: Feed, trains: pd.DataFrame) -> list[Run]:
    """In order of time. A train that takes nobody on has no calls."""
    calls = feed.calls[feed.calls["trip_id"].isin(trains["trip_id"])]
    records = np.asarray(calls.to_records(index=False))
    rows = calls.groupby("trip_id", sort=False).indices
    runs = []
    for train in trains.sort_values("start", kind="stable").itertuples():
        own = records[rows[train.trip_id]]
        for column in ("arrival", "departure"):
            own[column] += train.later_s
        runs.append(Run(train, own, (train.trip_id,)))
    # Each trip of our own export is a whole journey.
    return [_with_passengers(run) for run in (runs if feed.is_ours else _linked(feed, runs))]


def _with_passengers(run: Run) -> Run:
    """From where the first may board to where the last may alight."""
    first = min(np.flatnonzero(run.calls["picks_up"]), default=len(run.calls))
    last = max(np.flatnonzero(run.calls["sets_down"]), default=0)
    return run.part(slice(first, last + 1 if first < last else 0))


def _linked(feed: Feed, runs: list[Run]) -> Iterator[Run]:
    """A train that splits or joins is a run for each of its portions."""
    starting = defaultdict(list)
    for place, run in enumerate(runs):
        starting[run.train.trip_id].append(place)
        starting[run.train.block_id, run.calls["station"][0]].append(place)
    taken: set[int] = set()

    def soon(run: Run, places: list[int], longest_s: float) -> Iterator[int]:
        return (at for at in places if 0 <= runs[at].train.start - run.calls["arrival"][-1] <= longest_s)

    def portions(run: Run, last: Any) -> Iterator[Run]:
        linked = feed.linked_trips.get(last.trip_id, ())
        named = [at for trip in linked for at in islice(soon(run, starting[trip], SECONDS_PER_HOUR), 1)]
        ends = run.stations[-1], run.stations[0]
        places = [at for end in ends for at in starting[last.block_id, end] if last.block_id and at not in taken]
        of_block = list(soon(run, places, LONGEST_STAND_S))
        onward = [at for at in named if _goes_on(feed, run, runs[at])]
        onward = onward or [at for at in of_block if _goes_on(feed, run, runs[at])][:1]
        taken.update(onward)
        for at in onward:
            yield from portions(_joined(run, runs[at]), runs[at].train)
        if not onward:
            yield _lapped(feed, run, [runs[at] for at in named + of_block])

    for place, run in enumerate(runs):
        if place not in taken:
            yield from portions(run, run.train)


def _lapped(feed: Feed, run: Run, next_trips: list[Run]) -> Run:
    """A lap may be listed without its last call, which is the first of its train's next."""
    for later in next_trips:
        if later.stations[:2] == run.stations[:2] and len(set(run.stations)) == len(run.calls) > 2:
            points = feed.points(run.stations)
            *sections_km, closing_km = round_trip_km(points)
            if closing_km <= 2 * max(sections_km) and closing_km < sum(sections_km) / 2:
                closing = later.calls[:1].copy()
                closing["distance"], closing["sets_down"] = np.nan, True
                return run._replace(calls=np.concatenate([run.calls, closing]))
    return run


def _goes_on(feed: Feed, run: Run, later: Run) -> bool:
    """Not if the train turns back, nor if it begins another lap."""
    before, after = run.stations, later.stations
    ends_a_lap = after[-1] == before[0] and run.train.direction_id == later.train.direction_id
    if before[-1] != after[0] or set(before[ends_a_lap:]) & set(after[1:]) or before[-2] == after[1]:
        return False
    points = feed.points([before[-2], *after[:2]])
    arriving_km, leaving_km, across_km = round_trip_km(points)
    return not across_km**2 < (arriving_km**2 + leaving_km**2) / 2


def _joined(run: Run, later: Run) -> Run:
    calls = later.calls.copy()
    calls["distance"] += run.calls["distance"][-1] - calls["distance"][0]
    for column in ("arrival", "arrives_at", "sets_down"):
        calls[column][0] = run.calls[column][-1]
    return Run(run.train, np.concatenate([run.calls[:-1], calls]), run.trips + later.trips)


def legs_of(feed: Feed, run: Run, patterns: Collection[Pattern]) -> Iterator[Run]:
    """Its stretches that call nowhere twice, but for a lap. A turning loop is cut at its furthest station.

    One that other trains among ``patterns`` go round the other way is a circle.
    """
    stations = run.stations
    first, at = 0, 1
    while at < len(stations):
        if stations[at] not in stations[first:at]:
            at += 1
            continue
        earlier = stations.index(stations[at], first)
        goes_back = bool(set(stations[at + 1 : at + 2]) & set(stations[first:earlier]))
        is_circle = at - earlier > FEWEST_ON_A_LOOP and stations[::-1] in patterns
        if at - earlier == 2 or (goes_back and not is_circle):
            points = feed.points(stations[earlier:at])
            cut = earlier + 1 + int(great_circle_km(points[:1], points[1:]).argmax())
        else:
            cut = earlier if earlier > first else at
        yield run.part(slice(first, cut + 1))
        first, at = cut, cut + 1
    if first < len(stations) - 1:
        yield run.part(slice(first, None))


def daytime(runs: Sequence[Run]) -> Sequence[Run]:
    """All of them, should none run by day."""
    return [run for run in runs if run.train.by_day] or runs


def regular(runs: Sequence[Run], things_of: Callable[[Run], Iterable[Thing]]) -> set[Thing]:
    """The things, such as stations or sections, that enough of these trains have, or that some have in enough hours."""
    hours = [np.nan_to_num(run.train.start) // SECONDS_PER_HOUR for run in runs]
    found = defaultdict(list)
    for run, hour in zip(runs, hours, strict=True):
        for thing in set(things_of(run)):
            found[thing].append(hour)
    enough_runs = min(REGULAR_SHARE * len(runs), max(map(len, found.values()), default=0))
    enough_hours = max(2, len(set(hours)) / 2)
    return {thing for thing, own in found.items() if len(own) >= enough_runs or len(set(own)) >= enough_hours}

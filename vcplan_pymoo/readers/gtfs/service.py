"""What a feed runs on one date, as trips over the scenario's lines, with every train accounted for."""

from __future__ import annotations

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from vcplan_pymoo.model.clock.day import DayClock
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.today import FeedIds, portions_of_one_train
from vcplan_pymoo.model.track.trip import Course, Trip, can_run, course_through, trip_from_public_times, with_holds
from vcplan_pymoo.readers.gtfs.calendars import Calendar, spelt
from vcplan_pymoo.readers.gtfs.feed import OUR_TRIPS, Feed
from vcplan_pymoo.readers.gtfs.runs import Run, legs_of, runs_of
from vcplan_pymoo.tables.names import listed

DAYS_A_MONTH = 30.44
# A feed that is this far from the counts may well show another service than they met.
STALE_DAYS = 45
# Trains this long before or after the demand's hours may still carry its passengers.
AROUND_S = 2 * SECONDS_PER_HOUR
# Dwells vary. A train that stands this much longer than usual is held.
LEAST_HOLD_S = 90
KEPT, IN_PART, CUT = "kept", "kept in part", "cut at a junction"
OFF, NOBODY, UNTIMED, TWICE = "off the track", "taking nobody on", "without times", "listed twice"
WHAT_BECAME = {
    IN_PART: "were kept in part, without their calls at {}",
    CUT: "run from one line onto another, and were cut in two there",
    OFF: "were left out, as they do not run along the line",
    NOBODY: "were left out, as they take nobody on",
    TWICE: "were left out, as another trip has the same stops and times",
    UNTIMED: "were left out, as they have no times",
}


class Fitted(NamedTuple):
    """A train's ``trips`` on our track, its ``fate``, and the stations of the calls that were ``lost``."""

    trips: list[Trip]
    fate: str
    lost: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class FeedService:
    """``trains`` are those of the lines' routes on every date, and ``day`` is the date on which the lines were read.

    ``labels`` names the stations. ``unread`` gives the names of those that only ``--whole-track`` would add.
    """

    feed: Feed
    trains: pd.DataFrame
    day: dt.date | None
    is_asked: bool
    labels: Mapping[str, str]
    ids: FeedIds = field(default_factory=FeedIds)
    unread: Callable[[], set[str]] = set

    def trips(
        self, network: Network, counted_on: Sequence[dt.date], clock: DayClock
    ) -> tuple[list[Trip], str, list[str]]:
        """The trips of the date that suits the demand's, a sentence on that date, and warnings of any not kept."""
        day, calendar, why = self._date(counted_on)
        trains = calendar.on(day, self.trains)
        if day and counted_on and clock.is_known and not self.is_asked:
            trains, more = self._with_the_days_beside(day, trains, clock)
            why += more
        runs = runs_of(self.feed, trains)
        trips, used, by_fate, lost = [], Counter[str](), defaultdict(list), list[str]()
        for run, (own, fate, stations) in zip(runs, self.fitted(network, runs), strict=True):
            by_fate[fate].append(name := run.trips[0])
            lost += stations
            for trip in own:
                used[name] += 1
                trips.append(replace(trip, name=name + (f" ({used[name]})" if used[name] > 1 else "")))
        remedies = {IN_PART: self._whole_track_hint(lost)}
        notes = [
            f"{len(by_fate[fate]):,} of the {len(runs):,} trains of today's service "
            f"{text.format(listed(dict.fromkeys(lost)))}: {listed(dict.fromkeys(by_fate[fate]), 20)}."
            + remedies.get(fate, "")
            for fate, text in WHAT_BECAME.items()
            if by_fate[fate]
        ]
        if barred := [run.trips[0] for run in runs if not (run.calls["picks_up"] & run.calls["sets_down"])[1:-1].all()]:
            notes.append(
                f"{len(barred):,} train(s) only pick up or only set down at some stops, which were taken as ordinary "
                f"stops: {listed(dict.fromkeys(barred), 20)}."
            )
        trips = self._with_convoys(network, trips)
        if coupled := [trip.name for trip in trips if trip.coupled_to and not self.feed.is_ours]:
            notes.append(
                f"{len(coupled):,} trip(s) keep another's times on the track that they share, and were taken for "
                f"portions of one train. Check their cars in today.csv: {listed(coupled, 20)}."
            )
        return trips, why, notes

    def _whole_track_hint(self, lost: Sequence[str]) -> str:
        """The flag is no help where it was given, or for stations that are served only by night or on another date."""
        unread = self.unread() if lost else set()
        gained = [name for name in dict.fromkeys(lost) if name in unread]
        return f" vcplan init --whole-track reads the track to {listed(gained)}." if gained else ""

    def fitted(self, network: Network, runs: Sequence[Run]) -> Iterator[Fitted]:
        places = {station: network.stations.index(name) for station, name in self.labels.items()}
        patterns = {run.stations for run in runs}
        pieces_of, seen = cache(partial(_pieces, network)), set()
        for run in runs:
            times_s = np.column_stack([run.calls["arrival"], run.calls["departure"]])
            known = np.flatnonzero(np.isfinite(times_s[:, 0]))
            if len(known) < 2 or not times_s[known[-1], 0] > times_s[known[0], 1]:
                yield Fitted([], UNTIMED if len(times_s) else NOBODY)
                continue
            # The units of a convoy in our own export may run alike.
            if (run.stations, times_s.tobytes()) in seen and not self.feed.is_ours:
                yield Fitted([], TWICE)
                continue
            seen.add((run.stations, times_s.tobytes()))
            # A stop without a time lies evenly between others.
            evenly_s = np.interp(np.arange(len(times_s)), known, times_s[known, 1])
            times_s = np.maximum.accumulate(np.where(np.isnan(times_s), evenly_s[:, None], times_s).ravel())
            times_s = times_s.reshape(-1, 2).round()
            stops = np.array([places.get(station, -1) for station in run.stations])
            pieces = [own for own in pieces_of(tuple(stops.tolist())) if times_s[own[0][-1], 0] > times_s[own[0][0], 1]]
            trips = [_trip(network, course, stops[calls], times_s[calls]) for calls, course in pieces]
            lost = np.delete(run.calls["station"], [call for calls, _ in pieces for call in calls])
            if not trips:
                yield Fitted([], OFF)
            elif len(lost):
                yield Fitted(trips, IN_PART, [self.feed.names[each] for each in lost])
            elif trips[1:] and len(trips) > len(list(legs_of(self.feed, run, patterns))):
                yield Fitted(trips, CUT)
            else:
                yield Fitted(trips, KEPT)

    def _with_convoys(self, network: Network, trips: list[Trip]) -> list[Trip]:
        """A feed that we wrote says which trips are coupled. In any other, the portions of a train keep its times."""
        if self.feed.is_ours:
            ours = self.feed.table(OUR_TRIPS, ["trip"], ("coupled_to",), needed=False)
            ours = ours[ours["coupled_to"].isin([trip.name for trip in trips])]
            partners = dict(zip(ours["trip"], ours["coupled_to"], strict=True))
        else:
            partners = portions_of_one_train(network, trips)
        return [replace(trip, coupled_to=partners.get(trip.name, "")) for trip in trips]

    def _with_the_days_beside(self, day: dt.date, own: pd.DataFrame, clock: DayClock) -> tuple[pd.DataFrame, str]:
        """Around the demand's hours, the trains that really run then. A service day goes on past midnight."""
        around_s = np.clip((DAY_S - clock.end_s[-1] + clock.start_s[0]) / 2, 0, AROUND_S)
        from_s = clock.start_s[0] - around_s
        length_s = min(clock.end_s[-1] + around_s - from_s, DAY_S)
        calendar, sentence = Calendar(self.feed, day), ""
        is_outside = ~((own["start"] - from_s) % DAY_S < length_s)
        parts = [own[(own["start"] - from_s).between(0, length_s, inclusive="left") | is_outside]]
        for days in (-1, 1):
            trains = calendar.on(other := day + dt.timedelta(days), self.trains)
            parts.append(trains[(trains["start"] + days * DAY_S - from_s).between(0, length_s, inclusive="left")])
            if len(parts[-1]):
                sentence += f" The small hours have {len(parts[-1]):,} trains of the service of {spelt(other)}."
        return pd.concat(parts), sentence

    def _date(self, counted_on: Sequence[dt.date]) -> tuple[dt.date | None, Calendar, str]:
        if self.day is None:
            return None, Calendar(self.feed, None), "It is all the trips of the feed, which has no calendar."
        if self.is_asked or not counted_on:
            day, calendar = self.day, Calendar(self.feed, self.day)
            why = "as asked" if self.is_asked else "an ordinary day, as the demand names no date"
        else:
            for day in counted_on:
                if not (calendar := Calendar(self.feed, day)).on(day, self.trains).empty:
                    return day, calendar, f"It is the feed's service of {spelt(day)}, a date of the demand."
            day, kind = calendar.like(self.trains, counted_on)
            why = f"an ordinary {kind}, as the feed does not run on the demand's date{'s' * (len(counted_on) > 1)}"
        sentence = f"It is the feed's service of {spelt(day)}, {why}."
        apart = min(((date - day).days for date in counted_on), key=abs, default=0)
        if abs(apart) > STALE_DAYS:
            side = "older" if apart > 0 else "newer"
            sentence += f" That is {abs(apart) / DAYS_A_MONTH:.0f} months {side} than the counts."
        return day, calendar, sentence


def _pieces(network: Network, stops: tuple[int, ...]) -> list[tuple[Array, Course]]:
    """The longest runs of calls that each keep to one line. ``stops`` has -1 for a station that we lack."""
    calls = np.flatnonzero(np.array(stops) >= 0)
    stations = np.array(stops)[calls]
    found, first = [], 0
    while first < len(calls) - 1:
        for end in range(len(calls), first + 1, -1):
            course = course_through(network, stations[first:end].tolist())
            if course and can_run(network, course.stations):
                is_served = np.isin(stations[first:end], course.stations[network.serves(course.stations)])
                found.append((calls[first:end][is_served], course))
                first = end - 2
                break
        first += 1
    return found


def _trip(network: Network, course: Course, stops: Array, times_s: Array) -> Trip:
    """``times_s`` has the arrival and the departure at each stop."""
    printed = trip_from_public_times(network, "", course, stops.tolist(), np.append(times_s[:-1, 1], times_s[-1, 0]))
    held_s = np.zeros(len(course.stations))
    held_s[np.flatnonzero(printed.stops)[1:-1]] = (times_s[:, 1] - times_s[:, 0] - network.dwell_s[stops])[1:-1]
    return with_holds(network, printed, np.where(held_s > LEAST_HOLD_S, held_s, 0.0))

"""What a feed runs on one date, as trips over the scenario's lines; and the ids that it gives them."""

from __future__ import annotations

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.today import FeedIds, LineIds
from vcplan_pymoo.model.track.trip import Course, Trip, course_through, trip_from_public_times
from vcplan_pymoo.readers.gtfs.calendars import Calendar, spelt
from vcplan_pymoo.readers.gtfs.feed import OUR_TRIPS, Feed
from vcplan_pymoo.readers.gtfs.patterns import Pattern

DAYS_A_MONTH = 30.44
# A feed that is this far from the counts may well show another service than they met.
STALE_DAYS = 45


@dataclass(frozen=True, eq=False)
class FeedService:
    """``trains`` are those of the lines' routes on every date, with their patterns. ``day`` is the date on which the
    lines were read. ``labels`` names the stations, and ``lines`` has each line's own routes and stations.
    """

    feed: Feed
    trains: pd.DataFrame
    day: dt.date | None
    is_asked: bool
    labels: Mapping[str, str]
    lines: Sequence[tuple[Sequence[str], Pattern]]

    def trips(self, network: Network, counted_on: Sequence[dt.date]) -> tuple[list[Trip], str]:
        """The trips of the date that suits the demand's, and a sentence on that date."""
        day, calendar, why = self._date(counted_on)
        places = {station: network.stations.index(name) for station, name in self.labels.items()}
        trains = calendar.on(day, self.trains).dropna(subset=["start", "end"]).sort_values("start", kind="stable")
        calls = self.feed.calls[self.feed.calls["trip_id"].isin(trains["trip_id"])]
        timed = {trip: _timed(own, places) for trip, own in calls.groupby("trip_id", sort=False)}
        courses, trips, used = dict[tuple[int, ...], Course | None](), [], Counter[str]()
        for trip_id, start_s in zip(trains["trip_id"], trains["start"], strict=True):
            stops, times_s = timed[trip_id]
            for first, end, course in _pieces(network, stops, courses):
                used[trip_id] += 1
                name = trip_id + (f" ({used[trip_id]})" if used[trip_id] > 1 else "")
                if times_s[end - 1] > times_s[first]:
                    own_s = (start_s + times_s[first:end]).round()
                    trips.append(trip_from_public_times(network, name, course, stops[first:end], own_s))
        return self._with_convoys(trips), why

    def _with_convoys(self, trips: list[Trip]) -> list[Trip]:
        """Only a feed that we wrote says which trips are coupled."""
        ours = self.feed.table(OUR_TRIPS, ["trip"], ("coupled_to",), needed=False)
        names = {trip.name for trip in trips}
        partners = {name: other for name, other in zip(ours["trip"], ours["coupled_to"], strict=True) if other in names}
        return [replace(trip, coupled_to=partners.get(trip.name, "")) for trip in trips]

    def ids(self, network: Network) -> FeedIds:
        """For each line and direction, the commonest route and platforms of the trains that run all of it."""
        lines = []
        for line, (routes, pattern) in zip(network.lines, self.lines, strict=True):
            own = self.trains[self.trains["route_id"].isin(routes)]
            ways = [own[own["pattern"].isin([way])] for way in (pattern, pattern[::-1])]
            ways = [way if len(way) else other for way, other in (ways, ways[::-1])]
            platforms: dict[str, list[str]] = defaultdict(list)
            for way in ways:
                calls = self.feed.calls[self.feed.calls["trip_id"].isin(way["trip_id"])]
                for station, stops in calls.groupby("station", sort=False)["leaves_from"]:
                    platforms[station].append(stops.mode()[0])
            stops = {name: _one_or_two(platforms[each]) for name, each in zip(line.stations, pattern, strict=True)}
            lines.append(
                LineIds(name=line.name, route=_one_or_two([w["route_id"].mode()[0] for w in ways]), stops=stops)
            )
        zones = self.feed.table("agency.txt", [], ("agency_timezone",), needed=False)["agency_timezone"]
        return FeedIds(timezone=next(map(str, filter(None, zones)), None), lines=lines)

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


def _timed(calls: pd.DataFrame, places: Mapping[str, int]) -> tuple[list[int], np.ndarray]:
    """A trip's stops on the lines, and their times from its start. A stop without a time lies evenly between others."""
    times_s = np.append(calls["departure"].to_numpy(float)[:-1], calls["arrival"].iloc[-1])
    known, kept = np.flatnonzero(np.isfinite(times_s)), calls["station"].isin(places).to_numpy()
    times_s = np.maximum.accumulate(np.interp(np.arange(len(times_s)), known, times_s[known]))
    return [places[station] for station in calls["station"][kept]], (times_s - times_s[0])[kept]


def _pieces(
    network: Network, stops: list[int], courses: dict[tuple[int, ...], Course | None]
) -> Iterator[tuple[int, int, Course]]:
    """The longest runs of stops that each keep to one line. A trip that turns round on the way has several."""
    first = 0
    while first < len(stops) - 1:
        for end in range(len(stops), first + 1, -1):
            if (own := tuple(stops[first:end])) not in courses:
                courses[own] = course_through(network, own)
            if course := courses[own]:
                yield first, end, course
                first = end - 2
                break
        first += 1


def _one_or_two(ids: list[str]) -> str | list[str]:
    return str(ids[0]) if ids[0] == ids[-1] else [str(ids[0]), str(ids[-1])]

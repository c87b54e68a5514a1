"""The dates on which trips run, and the choice of an ordinary one."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence
from statistics import median_low

import numpy as np
import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.gtfs.feed import WEEK, Feed
from vcplan_pymoo.tables.names import key, listed

# A calendar may end in the year 9999. Its first year shows all that it does.
DAYS_COMPARED = 366
# A service of no more dates than this is for an event or for works.
FEW_DATES = 3
# The days up to this one are of one kind.
FRIDAY = 4


class Calendar:
    """Days are ordinals. A trip with no ``service_id`` runs every day, and so do all in a feed with no calendar."""

    def __init__(self, feed: Feed, asked: dt.date | None) -> None:
        self._feed = feed
        name = "calendar.txt"
        weeks = feed.table(name, ["service_id", *WEEK, "start_date", "end_date"], needed=False)
        flags = np.column_stack([feed.choices(name, weeks[day], ("0", "1"), "0 or 1") == "1" for day in WEEK])
        starts, ends = self._days(name, weeks["start_date"]), self._days(name, weeks["end_date"])
        feed.refuse(name, weeks["end_date"][ends < starts], "{} is before the start_date. Correct one of them.")
        name = "calendar_dates.txt"
        changes = feed.table(name, ["service_id", "date", "exception_type"], needed=False)
        added = feed.choices(name, changes["exception_type"], ("1", "2"), "1 (added) or 2 (removed)") == "1"
        changes = changes.assign(day=self._days(name, changes["date"])).drop_duplicates(
            ["service_id", "day", "exception_type"]
        )
        twice = changes["date"][changes.duplicated(["service_id", "day"])]
        feed.refuse(name, twice, "the service is both added and removed on {}. Delete one of the two rows.")
        used = set(feed.trips["service_id"])
        for name, cells in (("calendar.txt", weeks["service_id"]), ("calendar_dates.txt", changes["service_id"])):
            feed.refuse(name, cells[cells == ""], "it is blank. Name the service.")
            # Services without trips are common, but one that is nearly a trip's has been mistyped.
            feed.listed_in(
                name, cells[cells.map(key).isin(set(map(key, used)))], used, "trips.txt has another spelling of"
            )

        spans = {(start, min(end, start + DAYS_COMPARED)) for start, end in zip(starts, ends, strict=True)}
        if asked:
            spans.add((asked.toordinal() - 7, asked.toordinal() + 7))
        days = {day for start, end in spans for day in range(start, end + 1)}.union(changes["day"], ends)
        self.days = np.array(sorted(days), dtype=int)
        self._services = pd.Index([*weeks["service_id"], *changes["service_id"]], dtype=object).unique()
        # The last row stays empty, for the services that neither file knows.
        self._runs = np.zeros((len(self._services) + 1, len(self.days)), bool)
        rows = self._services.get_indexer(weeks["service_id"])
        for row, week, start, end in zip(rows, flags, starts, ends, strict=True):
            self._runs[row] |= week[_weekday(self.days)] & (start <= self.days) & (self.days <= end)
        rows = self._services.get_indexer(changes["service_id"])
        self._runs[rows, self.days.searchsorted(changes["day"])] = added[changes.index]

    def _days(self, name: str, cells: pd.Series) -> pd.Series:
        return self._feed.parsed(name, cells, _day, "a date such as 20250131", blanks=False).astype(int)

    def runs(self, services: pd.Series | pd.Index) -> Array:
        """For each service, whether it runs on each of ``days``."""
        return self._runs[self._services.get_indexer(services)] | np.asarray(services == "")[:, None]

    def known(self, trips: pd.DataFrame) -> pd.Series:
        """Which trips have a service that runs on some date. The others get a warning."""
        cells = trips.set_index("row")["service_id"]
        services = [*self._services[self._runs[:-1].any(axis=1)], ""] if len(self._services) else cells
        return self._feed.listed_in("trips.txt", cells, services, "the calendar has no date for").set_axis(trips.index)

    def special(self, trains: pd.DataFrame) -> pd.Series:
        """Which trains have a pattern that runs on a few dates only, in a timetable of many."""
        calls = self._feed.calls[self._feed.calls["trip_id"].isin(trains["trip_id"])]
        stations = trains["trip_id"].map(calls.groupby("trip_id")["station"].agg(tuple))
        patterns = pd.Series(stations.factorize()[0], index=trains.index)
        runs = np.array(
            [self.runs(own.drop_duplicates()).any(axis=0) for _, own in trains["service_id"].groupby(patterns)]
        )
        dates, few = runs.sum(axis=1), min(FEW_DATES, runs.any(axis=0).sum() / 10)
        return patterns.isin(np.flatnonzero((dates > 0) & (dates <= few)))

    def on(self, date: dt.date | None, trains: pd.DataFrame) -> pd.DataFrame:
        if date is None or self._services.empty:
            return trains
        running = self._runs[:-1, self.days.searchsorted(date.toordinal())]
        return trains[trains["service_id"].isin([*self._services[running], ""])]

    def choose(self, trains: pd.DataFrame, asked: dt.date | None) -> tuple[dt.date | None, str]:
        """The date to read these trains on, and a sentence that says why. None stands for all dates together."""
        if self._services.empty:
            return None, "All trips together, as the feed has no calendar."
        services = trains["service_id"].value_counts()
        runs = self.runs(services.index)
        counts = services.to_numpy() @ runs
        if not counts.any():
            cells = trains.set_index("row")["service_id"].sort_index()
            fault = "{} runs on no date, nor does any other service of the route. Give it dates in calendar.txt."
            self._feed.refuse("trips.txt", cells, fault)
        if asked is None:
            return self._ordinary(runs, counts)
        if self.on(asked, trains).empty:
            days = self.days[counts > 0]
            nearest = sorted(sorted(days, key=lambda day: abs(day - asked.toordinal()))[:3])
            raise InputError(
                f"{self._feed.path}: route {listed(trains['route_id'].unique())} has no service on {spelt(asked)}. "
                f"It runs from {_date(days[0])} to {_date(days[-1])}, on "
                f"{', '.join(WEEK[day].title() + 's' for day in np.unique(_weekday(days)))}. "
                f"Give --date one such as {', '.join(str(_date(day)) for day in nearest)}, or leave it out."
            )
        return asked, f"{spelt(asked)}, as asked."

    def like(self, trains: pd.DataFrame, dates: Sequence[dt.date]) -> tuple[dt.date, str]:
        """An ordinary day of the kind that most of ``dates`` are, and that kind. Failing that, any ordinary day."""
        services = trains["service_id"].value_counts()
        runs, kind = (
            self.runs(services.index),
            Counter(max(date.weekday(), FRIDAY) for date in dates).most_common(1)[0][0],
        )
        counts = services.to_numpy() @ runs
        if (alike := counts * (np.maximum(_weekday(self.days), FRIDAY) == kind)).any():
            return self._ordinary(runs, alike)[0], "weekday" if kind == FRIDAY else WEEK[kind].title()
        return self._ordinary(runs, counts)[0], "day of another kind"

    def _ordinary(self, runs: Array, counts: Array) -> tuple[dt.date, str]:
        days = np.flatnonzero(counts)
        weekdays = days[_weekday(self.days[days]) < 5]
        # A weekend route also runs on a few public holidays.
        on_weekdays = 5 * len(weekdays) >= len(days)
        days = weekdays if on_weekdays else np.setdiff1d(days, weekdays)
        # A skeleton service may outlast the timetable proper.
        days = days[2 * counts[days] >= np.sort(counts[days])[-FEW_DATES - 1 :][0]]
        # Trains are compared before services, as some feeds have a service for every date.
        by_count, by_services = Counter(counts[days]), Counter(runs[:, day].tobytes() for day in days)
        # Among like days, take one on which the other routes run too, and no special service does.
        pairs = self._feed.trips[["route_id", "service_id"]].drop_duplicates()
        feed_runs = self.runs(pairs["service_id"])
        lasting = feed_runs.sum(axis=1) > FEW_DATES
        routes = pd.DataFrame(feed_runs[lasting]).groupby(pairs["route_id"].to_numpy()[lasting]).any().sum().to_numpy()
        specials = feed_runs[~lasting].sum(axis=0)

        def merit(day: int) -> tuple[int, ...]:
            return by_count[counts[day]], by_services[runs[:, day].tobytes()], counts[day], routes[day], -specials[day]

        best = max(map(merit, days))
        # The first day of a calendar is often New Year's Day.
        date = _date(self.days[median_low(day for day in days if merit(day) == best)])
        kind = "weekday service" if on_weekdays else "service, as it runs at weekends only"
        return date, f"{spelt(date)}, a day of the line's commonest {kind}. --date chooses another."


def _day(text: str) -> int:
    # Year first in any spelling is beyond doubt; 01/02/2025 is not.
    found = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?", text) or re.fullmatch(
        r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]00:00(?::00)?)?", text
    )
    if not found:
        raise ValueError(text)
    return dt.date(*map(int, found.groups())).toordinal()


def _weekday(days: Array) -> Array:
    return (days - 1) % 7


def _date(day: int) -> dt.date:
    return dt.date.fromordinal(int(day))


def spelt(date: dt.date) -> str:
    return f"{WEEK[date.weekday()].title()} {date}"

"""Which sequence of stations is the line."""

from __future__ import annotations

from collections import Counter, defaultdict

import pandas as pd

from vcplan_pymoo.readers.gtfs.feed import DAYTIME_H, Feed

Pattern = tuple[str, ...]
REGULAR_SHARE = 0.1


def with_patterns(feed: Feed, trains: pd.DataFrame) -> pd.DataFrame:
    """Adds each train's stations. One that runs out and back over the same stations gets those of its outward half."""
    calls = feed.calls[feed.calls["trip_id"].isin(trains["trip_id"])]
    stations = defaultdict(list)
    for trip, station in zip(calls["trip_id"].tolist(), calls["station"].tolist(), strict=True):
        stations[trip].append(station)
    returning = {trip for trip, stops in stations.items() if stops == stops[::-1]}
    patterns = {
        trip: tuple(stops[: len(stops) // 2 + 1] if trip in returning else stops) for trip, stops in stations.items()
    }
    return trains.assign(pattern=trains["trip_id"].map(patterns), returns=trains["trip_id"].isin(returning))


def daytime(trains: pd.DataFrame) -> pd.DataFrame:
    """All the trains, should none run by day."""
    return trains[trains["by_day"]] if trains["by_day"].any() else trains


def regular_patterns(trains: pd.DataFrame) -> list[Pattern]:
    """Those that run regularly by day, the longest first."""
    by_day = daytime(trains)
    runs = Counter(map(_either_way, by_day["pattern"]))
    starts = set(zip(map(_either_way, by_day["pattern"]), by_day["start"].fillna(0) // 3600, strict=True))
    hours = Counter(pattern for pattern, _ in starts)
    enough_runs = min(REGULAR_SHARE * len(by_day), max(runs.values()))
    enough_hours = max(2, len({hour for _, hour in starts}) / 2)
    regular = [pattern for pattern in runs if runs[pattern] >= enough_runs or hours[pattern] >= enough_hours]
    return sorted(regular, key=lambda pattern: (-len(set(pattern)), -runs[pattern]))


def main_pattern(trains: pd.DataFrame) -> Pattern:
    """The longest pattern that runs regularly by day, in the feed's direction 0."""
    return _outbound(regular_patterns(trains)[0], trains)


def branches(main: Pattern, trains: pd.DataFrame) -> list[Pattern]:
    """The regular patterns that end at a station which no longer one reaches. A stop made one way only is no branch."""
    reached, found = set(main), []
    for pattern in regular_patterns(trains):
        if len(set(pattern)) == len(pattern) and {pattern[0], pattern[-1]} - reached and reached.intersection(pattern):
            found.append(_outbound(pattern, trains))
            reached.update(pattern)
    return found


def _outbound(main: Pattern, trains: pd.DataFrame) -> Pattern:
    whole = trains[trains["pattern"].isin([main, main[::-1]])].sort_values("row")
    ways = zip(whole["pattern"], whole["direction_id"], strict=True)
    return Counter(pattern[::-1] if way == "1" else pattern for pattern, way in ways).most_common(1)[0][0]


def describe_pattern(main: Pattern, trains: pd.DataFrame, names: pd.Series) -> str:
    by_day = daytime(trains)
    when = "trains that start between {:02}:00 and {:02}:00".format(*DAYTIME_H)
    text = (
        f"The line is the {len(main)} stations from {names[main[0]]} to {names[main[-1]]}, run by "
        f"{by_day['pattern'].isin([main, main[::-1]]).sum():,} of the {len(by_day):,} "
        f"{when if trains['by_day'].any() else 'trains, none of them by day'}."
    )
    longest = max(trains["pattern"], key=lambda pattern: len(set(pattern)))
    if len(set(longest)) > len(main):
        passed = trains[trains["pattern"].isin([longest, longest[::-1]])]
        text += (
            f" A pattern of {len(set(longest))} stations from {names[longest[0]]} to {names[longest[-1]]} was passed "
            f"over: it has {len(passed):,} train(s), {passed['by_day'].sum() or 'none'} by day."
        )
    return text


def _either_way(pattern: Pattern) -> Pattern:
    return min(pattern, pattern[::-1])

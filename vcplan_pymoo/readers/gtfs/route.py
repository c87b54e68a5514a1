"""Which route, and which sequence of stations, is the line."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise

import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.tables.names import key, listed

Pattern = tuple[str, ...]
# A longer pattern than the usual one is the line only if it runs at least this often beside it.
REGULAR_SHARE = 0.1
ROUTES_LISTED = 60


def is_bus(route_type: str) -> bool:
    return route_type in ("3", "11", "800") or (len(route_type) == 3 and route_type[0] in "27")


def find_route(feed: Feed, wanted: str | None) -> pd.Series:
    """By id, else by short or long name. Without a match the error lists the routes, rail first."""
    routes = feed.routes
    if wanted is not None:
        columns = [routes[name] for name in ("route_id", "route_short_name", "route_long_name")]
        for fits in [columns[0] == wanted, *(column.map(key) == key(wanted) for column in columns)]:
            if fits.sum() == 1:
                return routes[fits].iloc[0]
    counts = feed.trips["route_id"].value_counts()
    ordered = routes.sort_values("route_type", key=lambda types: types.map(is_bus), kind="stable")
    lines = [
        f"  {route['route_id']}  {route_name(route)} ({counts.get(route['route_id'], 0)} trips)"
        for _, route in ordered.head(ROUTES_LISTED).iterrows()
    ]
    more = [f"  and {len(routes) - ROUTES_LISTED} more in routes.txt"] if len(routes) > ROUTES_LISTED else []
    opening = "choose a route" if wanted is None else f"no single route is {wanted!r}. Choose one"
    raise InputError("\n".join([f"{feed.path}: {opening} with --route ID:", *lines, *more]))


def route_name(route: pd.Series) -> str:
    return (
        ": ".join(dict.fromkeys(filter(None, [route["route_short_name"], route["route_long_name"]])))
        or route["route_id"]
    )


def trip_patterns(calls: pd.DataFrame) -> pd.Series:
    """Each trip's stations. A trip that runs out and back over the same stations counts as its outward half."""
    patterns = calls.groupby("trip_id", sort=False)["station"].agg(tuple)
    patterns = patterns.map(lambda stops: stops[: len(stops) // 2 + 1] if stops == stops[::-1] else stops)
    return patterns[patterns.map(len) > 1]


def main_pattern(feed: Feed, route_id: str, patterns: pd.Series) -> Pattern:
    """The longest pattern that runs regularly, in the feed's direction 0."""
    if patterns.empty:
        raise InputError(f"{feed.path}: route {route_id!r} has no trips with two stops. Choose another route.")
    runs: Counter[Pattern] = Counter()
    outward: Counter[Pattern] = Counter()
    trips = feed.trips.loc[patterns.index]
    for pattern, count, direction in zip(patterns, trips["runs"], trips["direction_id"], strict=True):
        runs[min(pattern, pattern[::-1])] += count
        outward[pattern[::-1] if direction == "1" else pattern] += count
    regular = [pattern for pattern in runs if runs[pattern] >= REGULAR_SHARE * max(runs.values())]
    main = max(regular, key=lambda pattern: (len(set(pattern)), runs[pattern]))
    if len(set(main)) < len(main):
        again = feed.stops.loc[Counter(main).most_common(1)[0][0], "stop_name"]
        raise InputError(
            f"{feed.path}: route {route_id!r} is a loop: its trips come back to {again!r}. The model needs a line "
            "with two termini. Choose another route, or give a stretch of it with --stations."
        )
    return max((pattern for pattern in outward if pattern in (main, main[::-1])), key=outward.__getitem__)


def route_warnings(feed: Feed, route_id: str, main: Pattern, patterns: pd.Series) -> list[str]:
    found = []
    names = feed.stops["stop_name"]
    if beyond := sorted({station for pattern in set(patterns) for station in pattern} - set(main)):
        found.append(
            f"Route {route_id} has branches or extra stops that are not on its main pattern, and are left out: "
            f"{listed(names[beyond])}."
        )
    sections = {ends for pair in pairwise(main) for ends in (pair, pair[::-1])}
    others = feed.calls[(feed.calls["route_id"] != route_id) & feed.calls["station"].isin(main)]
    hops = others[["route_id", "station", "next_station"]].drop_duplicates().itertuples(index=False, name=None)
    types = feed.routes.set_index("route_id")["route_type"].map(is_bus)
    sharing = [
        (other, frozenset(ends))
        for other, *ends in hops
        if tuple(ends) in sections and types.get(other) == types[route_id]
    ]
    if sharing:
        found.append(
            f"Route {route_id} shares track with {listed(sorted({other for other, _ in sharing}))} on "
            f"{len({section for _, section in sharing})} of its {len(main) - 1} sections. "
            "The plan counts neither their "
            "trains nor the headway that they take, and carries all trips between this line's stations."
        )
    return found

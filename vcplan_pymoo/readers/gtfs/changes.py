"""What ``transfers.txt`` says of a change from one train to another."""

from __future__ import annotations

from collections import defaultdict
from itertools import product
from math import inf
from statistics import median_low
from typing import NamedTuple

import pandas as pd

from vcplan_pymoo.readers.demand.routing import CHANGE_S
from vcplan_pymoo.readers.geometry import close_pairs
from vcplan_pymoo.readers.gtfs.feed import Feed
from vcplan_pymoo.readers.gtfs.stations import SAME_STATION_KM
from vcplan_pymoo.tables.names import key

# Added to what few passengers can use, so that a path takes it only for want of another.
RARE_S = 3600.0
# The weights of a row's two sides add up to its rank in the GTFS reference: one trip outranks two routes.
ANY, ROUTE, TRIP = 0, 1, 3
Side = tuple[int, str]


class Trains(NamedTuple):
    """The trips of one route that reach or leave a stop over one section."""

    stop: str
    station: str
    route: str
    trips: frozenset[str]


class Changes:
    """``walks`` holds the seconds between stations for anyone. ``linked`` adds those for some routes or trips only.

    ``seated`` pairs the trips whose passengers may stay on board.
    """

    def __init__(self, feed: Feed, stations: list[str]) -> None:
        rows = _read(feed)
        self.seated = rows.loc[rows["transfer_type"] == "4", ["from_trip_id", "to_trip_id"]]
        # Type 5 only has passengers leave the train, which makes it a change like any other.
        rows = rows[~rows["transfer_type"].isin(["4", "5"])]
        station, wanted = feed.stops["station"].to_dict(), set(stations)
        children = defaultdict(list)
        for stop, parent in feed.stops["parent_station"].items():
            children[parent].append(stop)
        self.walks = _namesakes(
            feed, sorted(wanted - {station[s] for s in {*rows["from_stop_id"], *rows["to_stop_id"]}})
        )
        self.linked = {(each, each) for each in stations} | set(self.walks)
        # By pair of stops, then by the arriving side, then by the leaving side.
        self._rules: dict[tuple[str, str], dict[Side, dict[Side, tuple[int, float]]]] = {}
        for row in rows.itertuples():
            stops, ends = (row.from_stop_id, row.to_stop_id), (station[row.from_stop_id], station[row.to_stop_id])
            if not wanted.issuperset(ends):
                continue
            arriving, leaving = _side(row.from_trip_id, row.from_route_id), _side(row.to_trip_id, row.to_route_id)
            # Of two rows of one rank, that for a platform outranks that for its station; then the stricter counts.
            rule = (3 * (arriving[0] + leaving[0]) + sum(stop not in children for stop in stops), row.seconds)
            for pair in product(*(children.get(stop, [stop]) for stop in stops)):
                rules = self._rules.setdefault(pair, {}).setdefault(arriving, {})
                rules[leaving] = max(rule, rules.get(leaving, rule))
            if row.seconds < inf and ends[0] != ends[1]:
                self.linked.add(ends)
                if arriving[0] == leaving[0] == ANY:
                    self.walks[ends] = min(row.seconds, self.walks.get(ends, inf))

    def seconds(self, arriving: Trains, leaving: Trains) -> float:
        """The quickest change that is open to at least half of the arriving trips; infinite if none has any."""
        ends = arriving.station, leaving.station
        default = CHANGE_S if ends[0] == ends[1] else self.walks.get(ends, inf)
        rules = self._rules.get((arriving.stop, leaving.stop))
        if not rules:
            return default

        def quickest(trip: str) -> float:
            own = [rules[side] for side in ((ANY, ""), (ROUTE, arriving.route), (TRIP, trip)) if side in rules]
            general = [rule[side] for rule in own for side in ((ANY, ""), (ROUTE, leaving.route)) if side in rule]
            named = {onward for rule in own for kind, onward in rule if kind == TRIP and onward in leaving.trips}
            options = [general + [rule[TRIP, onward] for rule in own if (TRIP, onward) in rule] for onward in named]
            options += [general] * (len(named) < len(leaving.trips))
            return min(max(option, default=(0, default))[1] for option in options)

        times = [quickest(trip) for kind, trip in rules if kind == TRIP and trip in arriving.trips]
        if not times:
            return quickest("")
        times += [quickest("")] * (len(arriving.trips) - len(times))
        return min(median_low(times), min(times) + RARE_S)


def _read(feed: Feed) -> pd.DataFrame:
    """The rows, with the ``seconds`` that each change takes."""
    name = "transfers.txt"
    ids = {"stop": feed.stops.index, "route": feed.routes.index, "trip": feed.trips.index}
    columns = {f"{end}_{kind}_id": kind for kind in ids for end in ("from", "to")}
    rows = feed.table(name, ["transfer_type"], (*columns, "min_transfer_time"), needed=False)
    types = feed.choices(name, rows["transfer_type"], ("", *"012345"), "a type from 0 to 5")
    seconds = feed.durations(name, rows["min_transfer_time"])
    needed = {"stop": types.isin([*"123"]), "trip": types.isin([*"45"])}
    for column, kind in columns.items():
        blank = (rows[column] == "") & needed.get(kind, False)
        feed.refuse(name, rows[column][blank], f"it is blank, and this transfer_type needs a {kind}. Fill it in.")
    rows = rows.assign(seconds=seconds.fillna(CHANGE_S).mask(types == "3", inf))
    for column, kind in columns.items():
        rows = rows[feed.listed_in(name, rows[column], [*ids[kind], ""], f"{kind}s.txt lacks")]
    return rows[rows["transfer_type"].isin([*"45"]) | ((rows["from_stop_id"] != "") & (rows["to_stop_id"] != ""))]


def _side(trip: str, route: str) -> Side:
    return (TRIP, trip) if trip else (ROUTE, route) if route else (ANY, "")


def _namesakes(feed: Feed, stations: list[str]) -> dict[tuple[str, str], float]:
    """Stations of one name that lie side by side are an interchange, where the feed says nothing of them."""
    names = feed.stops["stop_name"][stations].map(key).tolist()
    close = close_pairs(feed.stops.loc[stations, ["lat", "lon"]].to_numpy(float), SAME_STATION_KM)
    pairs = [(stations[one], stations[other]) for _, one, other in close if names[one] == names[other]]
    return dict.fromkeys([*pairs, *(pair[::-1] for pair in pairs)], CHANGE_S)

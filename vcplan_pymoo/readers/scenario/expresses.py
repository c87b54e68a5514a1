"""What today's expresses show of a line: where trains can pass, and which stopping patterns its passengers know."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.stopping import StoppingPattern
from vcplan_pymoo.model.track.today import overtakes
from vcplan_pymoo.model.track.trip import Course, Trip, lost_times_s, trip_from_public_times, with_holds
from vcplan_pymoo.tables.names import listed

MOST_OFFERED = 4
# Trains that nearly all stop alike are what the hourly model plans.
NEARLY_ALL = 0.75


def with_passing_places(scenario: Scenario, trips: list[Trip]) -> tuple[Scenario, list[Trip]]:
    """A feed may give departures alone, so a train that is overtaken is taken to have lost its time standing."""
    network = scenario.network
    found = list(overtakes(network, trips))
    if not found:
        return scenario, trips
    passing = np.isin(np.arange(len(network)), list(_fewest_places(network, [(trips[at], own) for at, own in found])))
    trips = list(trips)
    for index, place in found:
        trip = trips[index]
        held_s, slow_s = np.maximum(lost_times_s(network, trip), 0.0)
        held_s[place] += round(slow_s[place]) * (trip.stops & passing[trip.stations])[place]
        course = Course(trip.span, trip.direction(network), trip.stations)
        stops, times_s = trip.stations[trip.stops].tolist(), trip.public_times_s[trip.stops]
        printed = trip_from_public_times(network, trip.name, course, stops, times_s)
        trips[index] = replace(with_holds(network, printed, held_s), coupled_to=trip.coupled_to)
    lines = zip(scenario.lines or [scenario.line], network.rows, strict=True)
    marked = tuple(replace(line, passing=passing[rows]) for line, rows in lines)
    assumed = (
        f"Assumed that trains can pass at {listed(network.stations[at] for at in np.flatnonzero(passing))}, where "
        "today's expresses get ahead. A feed does not time them where they do not stop, so the place may be next door."
    )
    scenario = replace(scenario, assumptions={**scenario.assumptions, "passing places": assumed})
    return replace(scenario, line=marked[0], lines=marked if scenario.lines else ()), trips


def _fewest_places(network: Network, overtaken: list[tuple[Trip, int]]) -> Iterator[int]:
    """Unless the feed shows the train standing, it may have been overtaken one stop earlier or later."""
    seen = Counter(int(trip.stations[place]) for trip, place in overtaken)
    choices = []
    for trip, place in overtaken:
        stops = np.flatnonzero(trip.stops)
        near = [place, stops[stops < place][-1], stops[stops > place][0]]
        choices.append(set(trip.stations[near[:1] if lost_times_s(network, trip)[0][place] > 1 else near].tolist()))
    while choices:
        counts = Counter(station for own in choices for station in own)
        yield (best := max(counts, key=lambda station: (counts[station], seen[station])))
        choices = [own for own in choices if best not in own]


def with_patterns(scenario: Scenario, trips: list[Trip], given: Collection[str]) -> tuple[Scenario, list[str]]:
    """Where most of these ``trips`` are expresses, of several kinds, plans are offered the commonest."""
    network = scenario.network
    counts = Counter(filter(None, (trip.pattern(network) for trip in trips)))
    if not counts:
        return scenario, []
    firsts = {path[0] for path in network.paths}
    common = [skips for skips, count in counts.most_common() if count > 1 and firsts.isdisjoint(skips)][:MOST_OFFERED]
    passed = listed(network.stations[station] for station in sorted(set().union(*counts)))
    warning = (
        f"In the demand's hours, {counts.total():,} of today's {len(trips):,} trains pass stations: {passed}. Figures "
        "as timetabled have their real stops. The hourly model, which sets the weights, takes them to call everywhere."
    )
    is_mixed = counts.total() > len(trips) / 2 and max(counts.values()) < NEARLY_ALL * len(trips)
    if "patterns" in given or not (common and is_mixed):
        return scenario, [warning]
    patterns = tuple(
        StoppingPattern(name=f"Express {number}", skips=[network.stations[station] for station in skips])
        for number, skips in enumerate(common, 1)
    )
    offer = f" Plans are offered {len(patterns)} of their {len(counts)} pattern(s), the commonest, as [[patterns]]."
    return replace(scenario, patterns=patterns), [warning + offer]

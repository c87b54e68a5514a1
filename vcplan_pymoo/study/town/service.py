"""The service that runs in the town today: even gaps, with short turns between the trains of the weekday peaks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from vcplan_pymoo.study.town.line import CENTRE, FULL_LENGTH_ENDS, SHORT_TURN_ENDS, STATIONS, run_times_s


class Band(NamedTuple):
    """Hours with one gap between full-length trains, by the time at which they leave the centre."""

    from_hour: float
    to_hour: float
    gap_s: int
    has_short_turns: bool = False


class Call(NamedTuple):
    station: int
    arrival_s: int
    departure_s: int


WEEKDAY = "weekday"
WEEKEND = "weekend"
BANDS = {
    WEEKDAY: (
        Band(5, 7, 600),
        Band(7, 10, 450, has_short_turns=True),
        Band(10, 16, 450),
        Band(16, 19, 450, has_short_turns=True),
        Band(19, 20, 450),
        Band(20, 23.5, 600),
    ),
    WEEKEND: (Band(6, 10, 720), Band(10, 19, 600), Band(19, 23, 720)),
}


def trips_of(service: str, inbound: bool) -> Iterator[list[Call]]:
    """The calls of each trip in one direction."""
    for band in BANDS[service]:
        for centre_s in range(round(3600 * band.from_hour), round(3600 * band.to_hour), band.gap_s):
            yield _calls(FULL_LENGTH_ENDS, inbound, centre_s)
            if band.has_short_turns:
                yield _calls(SHORT_TURN_ENDS, inbound, centre_s + band.gap_s // 2)


def _calls(ends: tuple[int, int], inbound: bool, centre_s: int) -> list[Call]:
    """The trip that leaves the centre at ``centre_s``."""
    stations = sorted(range(ends[0], ends[1] + 1), reverse=inbound)
    run_s = run_times_s()
    calls = [Call(stations[0], 0, STATIONS[stations[0]].dwell_s)]
    for station in stations[1:]:
        section = min(station, calls[-1].station)
        arrival_s = calls[-1].departure_s + run_s[section]
        calls.append(Call(station, arrival_s, arrival_s + STATIONS[station].dwell_s))
    start_s = centre_s - calls[stations.index(CENTRE)].departure_s
    return [Call(call.station, start_s + call.arrival_s, start_s + call.departure_s) for call in calls]

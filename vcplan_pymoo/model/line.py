"""A line: its stations, and the length and cycle time of any route on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array

MOST_STATIONS = 500
FEWEST_ON_A_LOOP = 3
# Direction 0 runs in the order of the stations.
DIRECTIONS = ("outbound", "inbound")
BOTH_WAYS = -1
# What the routes are called.
FULL_LENGTH, SHORT_TURN, SECOND_FULL_LENGTH = "full-length", "short-turn", "second full-length"


@dataclass(frozen=True, eq=False)
class Line:
    """A line. Its arrays are indexed from 0, with a value for each station, or for each section where named `_to_next`.

    Attributes:
        stations: The names, in running order.
        km_to_next: Each section's length, in km.
        run_s_to_next: Each section's run time, in seconds.
        dwell_s: The time at each platform, in seconds.
        turnback_s: The time to turn a train, in seconds; NaN where trains cannot turn.
        tail_km: The distance run beyond the platform to turn, in km.
        coordinates: Each station's latitude and longitude, in degrees; None where they are not known.
        name: Its name among the `[[lines]]` of a network; otherwise empty.
        depot: Whether units can begin and end the day at each station; None where the table does not say.
        turnback_tracks: How many trains can stand at each station to turn. It is NaN, or None for all stations, where
            `limits.turnback_tracks` holds.
        loop: Whether a section leads from the last station to the first. There are then as many as there are stations.
        passing: Whether one train can pass another at each station; None where the table does not say.
        direction: For each station, 0 if only outbound trains stop, 1 if only inbound ones do, and -1 if both do; None
            where the table does not say.
        run_s_from_next: Each section's run time for inbound trains; None where it is the same both ways.
        coupling: Whether couplers can be worked at each station; None where the table does not say.
        platform_cars: The longest train that can stop at each station. It is NaN, or None for all stations, where
            any can.
    """

    stations: tuple[str, ...]
    km_to_next: Array
    run_s_to_next: Array
    dwell_s: Array
    turnback_s: Array
    tail_km: Array
    coordinates: Array | None = None
    name: str = ""
    depot: Array | None = None
    turnback_tracks: Array | None = None
    loop: bool = False
    passing: Array | None = None
    direction: Array | None = None
    run_s_from_next: Array | None = None
    coupling: Array | None = None
    platform_cars: Array | None = None

    def __post_init__(self) -> None:
        if not 2 <= len(self) <= MOST_STATIONS:
            raise InputError(f"A line has 2 to {MOST_STATIONS} stations; found {len(self)}.")
        if self.loop and len(self) < FEWEST_ON_A_LOOP:
            raise InputError(f"A loop has at least {FEWEST_ON_A_LOOP} stations; found {len(self)}.")
        for end in () if self.loop else (0, -1):
            if np.isnan(self.turnback_s[end]):
                raise InputError(f"Trains must turn at the terminus {self.stations[end]!r}. Give its turnback_s.")

    def __len__(self) -> int:
        return len(self.stations)

    @property
    def _termini(self) -> tuple[str, ...]:
        """A loop's trains begin and end at its first station."""
        return self.stations[:1] if self.loop else (self.stations[0], self.stations[-1])

    @property
    def _is_served(self) -> Array:
        """By direction and station. At a terminus the train that arrives is the one that leaves, so both stop."""
        marks = np.full(len(self), BOTH_WAYS) if self.direction is None else self.direction
        served = np.array([marks != 1, marks != 0])
        served[:, [0, -1]] |= not self.loop
        return served

    @property
    def _is_plain(self) -> bool:
        """Whether trains run to and fro, alike both ways, as the hourly model has them."""
        is_even = self.run_s_from_next is None or np.array_equal(self.run_s_from_next, self.run_s_to_next)
        return not self.loop and is_even and bool(self._is_served.all())

    @property
    def _limits_lengths(self) -> bool:
        return self.platform_cars is not None and bool(np.isfinite(self.platform_cars).any())

    @property
    def turnbacks(self) -> Array:
        """Indices of the stations where trains can turn."""
        return np.flatnonzero(~np.isnan(self.turnback_s))

    @property
    def position_km(self) -> Array:
        """Each station's distance from the first, in km. On a loop, the length of a lap follows."""
        return prefix_sums(self.km_to_next)

    def loop_km(self, first: Array | int, last: Array | int) -> Array:
        """A route's distance out and back, with both turn-back tails (Eq. 5).

        Args:
            first: The index of the route's first station, or an array of them.
            last: The index of its last station.

        Returns:
            The distance, in km.
        """
        position = self.position_km
        return 2 * (position[last] - position[first] + self.tail_km[first] + self.tail_km[last])

    def cycle_s(self, first: Array | int, last: Array | int) -> Array:
        """A route's time out and back, with every dwell and both turn-backs (Eq. 27, 28).

        Args:
            first: The index of the route's first station, or an array of them.
            last: The index of its last station.

        Returns:
            The time, in seconds.
        """
        run, dwell = prefix_sums(self.run_s_to_next), prefix_sums(self.dwell_s)
        one_way = run[last] - run[first] + dwell[last + 1] - dwell[first]
        return 2 * one_way + self.turnback_s[first] + self.turnback_s[last]


def second_route_name(short_from: int | None, short_to: int | None, stations: int | None) -> str:
    """The model's second route may run from terminus to terminus, and is then no short turn. Numbers start at 1."""
    return SECOND_FULL_LENGTH if (short_from, short_to) == (1, stations) else SHORT_TURN


def prefix_sums(values: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(values)])

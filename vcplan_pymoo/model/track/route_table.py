"""What the model needs to know of some routes on a network, worked out once."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property, reduce
from itertools import combinations
from operator import or_

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.demand import Period, dated
from vcplan_pymoo.model.line import prefix_sums
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.journeys import Journeys, journeys_of
from vcplan_pymoo.model.track.network import Network, Span
from vcplan_pymoo.model.track.segments import Segments

MOST_POSSIBLE_ROUTES = 20_000


class RouteTable:
    """A row a route. ``covers`` has a column a segment; ``ends``, ``end_segments`` and ``turnback_s`` one an end.

    A route that a user ends where trains cannot turn is costed as if it had the slowest and longest turn-back of
    the network. Its ``turnback_s`` there is infinite.
    """

    def __init__(self, network: Network, spans: Sequence[Span], periods: Sequence[Period]) -> None:
        self.network, self.spans, self._periods = network, list(spans), periods
        # The periods' mean demand, and that of each of several dates.
        self.layers = 1 + len(periods[0].dates)
        paths = [network.path_of(span) for span in spans]
        self.ends = np.array([path[[0, -1]] for path in paths])
        self.segments = Segments(network, self.ends)
        self.covers = np.zeros((len(paths), len(self.segments)), dtype=bool)
        self.end_segments = np.empty_like(self.ends)
        self.km, one_way_s = np.empty((2, len(paths)))
        lines, firsts, lasts = np.array(spans).T
        self._lines, self._line_segments = lines, list[Array]()
        for index, (line, path) in enumerate(zip(network.lines, network.paths, strict=True)):
            own, crossed = lines == index, self.segments.way_of[network.links_along(path)] // 2
            first, last = firsts[own], lasts[own]
            cuts = np.flatnonzero(self.segments.is_cut[path[:-1]])
            self._line_segments.append(crossed[cuts])
            self.covers[np.ix_(own, crossed[cuts])] = (cuts >= first[:, None]) & (cuts < last[:, None])
            self.end_segments[own] = np.column_stack([crossed[first], crossed[last - 1]])
            run_s, dwell_s = prefix_sums(line.run_s_to_next), prefix_sums(network.dwell_s[path])
            self.km[own] = line.position_km[last] - line.position_km[first]
            one_way_s[own] = run_s[last] - run_s[first] + dwell_s[last + 1] - dwell_s[first]
        self.loop_km = 2 * (self.km + network.turning_km[self.ends].sum(axis=1))
        self.cycle_s = 2 * one_way_s + network.turning_s[self.ends].sum(axis=1)
        self.turnback_s = np.nan_to_num(network.turnback_s, nan=np.inf)[self.ends]
        # Laps serve only as a baseline, which sets the weights. Their trains never turn.
        for row in np.flatnonzero(self.ends[:, 0] == self.ends[:, 1]).tolist():
            ways = sum(line == lines[row] for line, _, _ in network.ways())
            self.loop_km[row] = ways * self.km[row]
            self.cycle_s[row] = ways * (one_way_s[row] - network.dwell_s[self.ends[row, 0]])
            self.turnback_s[row] = 0.0

    def __len__(self) -> int:
        return len(self.spans)

    @cached_property
    def journeys(self) -> Journeys:
        return journeys_of(self.network, self.segments, self._periods)

    @cached_property
    def on_each_date(self) -> list[RouteTable]:
        """The same routes, with the demand of each date alone."""
        return [self._with_periods(own) for own in dated(self._periods)]

    def _with_periods(self, periods: Sequence[Period]) -> RouteTable:
        table = copy(self)
        table.__dict__.pop("journeys", None)
        table._periods = periods
        table.layers = 1
        return table

    @cached_property
    def masks(self) -> list[int]:
        """Each row of ``covers`` as the bits of a number."""
        return [int.from_bytes(np.packbits(row).tobytes()) for row in self.covers]

    @cached_property
    def whole_mask(self) -> int:
        return reduce(or_, self.masks)

    def shared_stretches(self, one: Array, other: Array) -> Array:
        """How many unbroken stretches of track each route of ``one`` shares with its like in ``other``."""
        shared, counts = self.covers[one] & self.covers[other], np.zeros(len(one), dtype=np.int64)
        for line, in_order in enumerate(self._line_segments):
            own = self._lines[one] == line
            along = shared[own][:, in_order]
            counts[own] = along.sum(axis=1) - (along[:, 1:] & along[:, :-1]).sum(axis=1)
        return counts


def possible_spans(network: Network) -> list[Span]:
    """Every route between two turn-back stations of one line. Track that several lines cover is listed once."""
    found: dict[bytes, Span] = {}
    for index, line in enumerate(network.lines):
        laps = [(0, len(line))] if line.loop else []
        for first, last in [*laps, *combinations(line.turnbacks.tolist(), 2)]:
            span = Span(index, first, last)
            found.setdefault(network.track_of(span), span)
            if len(found) > MOST_POSSIBLE_ROUTES:
                raise InputError(
                    f"The {len(network.turnbacks)} turn-back stations allow more than {MOST_POSSIBLE_ROUTES:,} routes, "
                    "which is the limit for route plans. Blank some turnback_s."
                )
    return list(found.values())

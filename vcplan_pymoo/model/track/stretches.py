"""What the model needs to know of each pair of turn-back stations, worked out once.

With these tables a plan is scored without a pass over the line's sections.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import Array, batches
from vcplan_pymoo.model.track.crests import Crests
from vcplan_pymoo.model.track.flows import Flows

NO_SHORT_TURN = 0


class Stretches:
    """A column a pair of stations; column ``NO_SHORT_TURN`` is the empty stretch.

    Tables of flows have a row a period. The moments, of through², through × inside and inside², are sums
    over sections and directions, weighted by km or by run minutes; every trip outside the stretch is a through trip.

    ``flows`` are the mean of ``dates``, if there are any. The peaks and crests are then those of any date, and
    ``mean_outside`` and ``mean_shared`` are the peaks of the mean.
    """

    def __init__(self, line: Line, flows: Flows, dates: Sequence[Flows] = ()) -> None:
        turnbacks, end = line.turnbacks, len(line) - 1
        firsts, lasts = np.triu_indices(len(turnbacks), 1)
        first, last = turnbacks[firsts], turnbacks[lasts]
        self.pair_of = np.zeros((len(line), len(line)), dtype=np.int64)
        self.pair_of[first, last] = np.arange(1, len(first) + 1)
        self.first, self.last = _after(-1, first), _after(-1, last)

        self.full_km = float(line.position_km[end])
        self.full_loop_km = float(line.loop_km(0, end))
        self.full_cycle_s = float(line.cycle_s(0, end))
        self.km = _after(0, line.position_km[last] - line.position_km[first])
        self.loop_km = _after(0, line.loop_km(first, last))
        self.cycle_s = _after(0, line.cycle_s(first, last))

        turn = line.turnback_s
        at_start, at_end = first == 0, last == end
        # The slowest turn-back that serves full-length trains alone, short-turn trains alone, and both.
        self.full_turnback_s = _after(max(turn[0], turn[end]), np.maximum(~at_start * turn[0], ~at_end * turn[end]))
        self.short_turnback_s = _after(0, np.maximum(~at_start * turn[first], ~at_end * turn[last]))
        self.common_turnback_s = _after(0, np.maximum(at_start * turn[0], at_end * turn[end]))

        self.passenger_km = (flows.sections * line.km_to_next).sum(axis=(1, 2))
        self.inside = np.pad(np.ascontiguousarray(flows.inside_total(first, last)), [(0, 0), (1, 0)])
        shape = self.inside.shape
        self.peak_inside, self.mean_outside, self.mean_shared = np.empty((3, *shape))
        self.peak_outside, self.peak_shared = np.empty((2, *shape)) if dates else (self.mean_outside, self.mean_shared)
        self.moments_by_km, self.moments_by_min = np.empty((2, 3, *shape))
        highest = np.max([own.sections for own in dates or [flows]], axis=0)
        weights = np.column_stack([line.km_to_next, line.run_s_to_next / 60])
        column = 0
        for start, lasts in [(0, np.array([0])), *((at, turnbacks[turnbacks > at]) for at in turnbacks[:-1])]:
            pairs, column = slice(column, column + len(lasts)), column + len(lasts)
            self.mean_outside[:, pairs], self.mean_shared[:, pairs] = _peaks(flows.sections, start, lasts)
            if dates:
                self.peak_outside[:, pairs], self.peak_shared[:, pairs] = _peaks(highest, start, lasts)
            # Before the stretch, every trip is a through trip.
            before = (flows.sections[:, :, :start] ** 2).sum(axis=1) @ weights[:start]
            for rows in batches(shape[0], 2 * len(lasts) * (end - start)):
                inside = flows.inside_sections(rows, start, lasts)
                moments = _moments(flows.sections[rows, :, start:], inside, weights[start:])
                moments[0] += before[rows, None]
                self.moments_by_km[:, rows, pairs], self.moments_by_min[:, rows, pairs] = np.moveaxis(moments, 3, 0)
                by_date = (own.inside_sections(rows, start, lasts) for own in dates) if dates else [inside]
                self.peak_inside[rows, pairs] = reduce(np.maximum, (own.max(axis=(2, 3)) for own in by_date))
        self.crests = Crests(dates or [flows], self.first, self.last, self.peak_outside)

    def __len__(self) -> int:
        return len(self.first)


def _moments(flow: Array, inside: Array, weights: Array) -> Array:
    """Axes: moment, period, pair, weight."""
    # Both directions go end to end.
    inside, weights = inside.reshape(*inside.shape[:2], -1), np.tile(weights, (2, 1))
    through = flow.reshape(len(flow), 1, -1) - inside
    factors = (through, through), (through, inside), (inside, inside)
    return np.stack([(one * other) @ weights for one, other in factors])


def _after(empty_stretch: float, values: Array) -> Array:
    return np.concatenate([[empty_stretch], values])


def _peaks(sections: Array, first: int, lasts: Array) -> tuple[Array, Array]:
    """The highest flow outside each stretch, and on it."""
    busier = sections.max(axis=1)
    before, none = busier[:, :first].max(axis=1, initial=0.0, keepdims=True), np.zeros((len(busier), 1))
    up_to = np.maximum.accumulate(np.hstack([none, busier[:, first:]]), axis=1)
    from_on = np.maximum.accumulate(np.hstack([busier, before])[:, ::-1], axis=1)[:, ::-1]
    return from_on[:, lasts], up_to[:, lasts - first]

"""What the model needs to know of each pair of turn-back stations, worked out once.

With these tables a plan is scored without a pass over the line's sections.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.demand import Flows
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import Array

NO_SHORT_TURN = 0


class _Summary(NamedTuple):
    """Flows on some stretches. Axes: period, pair, and for the moments or the crests, which one."""

    peak_outside: Array
    peak_shared: Array
    peak_inside: Array
    mean_outside: Array
    mean_shared: Array
    moments_by_km: Array
    moments_by_min: Array
    crest_through: Array
    crest_inside: Array


class Stretches:
    """A column a pair of stations; column ``NO_SHORT_TURN`` is the empty stretch.

    Tables of flows have a row a period. The moments, of through², through × inside and inside², are sums
    over sections and directions, weighted by
    km or by run minutes; every trip outside the stretch is a through trip. The crests are the few (through, inside)
    flows among which the fullest full-length train is found, whatever the plan.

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
        self.inside = np.pad(flows.inside_total(first, last), [(0, 0), (1, 0)])
        parts = [_summarise(line, flows, dates, 0, np.array([0]))]
        parts += [_summarise(line, flows, dates, at, turnbacks[turnbacks > at]) for at in turnbacks[:-1]]
        joined = _Summary(*(_join(tables) for tables in zip(*parts, strict=True)))
        self.peak_outside = joined.peak_outside
        self.peak_shared = joined.peak_shared
        self.peak_inside = joined.peak_inside
        self.mean_outside = joined.mean_outside
        self.mean_shared = joined.mean_shared
        self.moments_by_km, self.moments_by_min, self.crest_through, self.crest_inside = (
            np.ascontiguousarray(np.moveaxis(table, 2, 0))
            for table in (joined.moments_by_km, joined.moments_by_min, joined.crest_through, joined.crest_inside)
        )

    def __len__(self) -> int:
        return len(self.first)


def _after(empty_stretch: float, values: Array) -> Array:
    return np.concatenate([[empty_stretch], values])


def _join(tables: tuple[Array, ...]) -> Array:
    if tables[0].ndim == 2:
        return np.concatenate(tables, axis=1)
    joined = np.zeros((len(tables[0]), sum(t.shape[1] for t in tables), max(t.shape[2] for t in tables)))
    at = 0
    for table in tables:
        joined[:, at : at + table.shape[1], : table.shape[2]] = table
        at += table.shape[1]
    return joined


def _summarise(line: Line, flows: Flows, dates: Sequence[Flows], first: int, lasts: Array) -> _Summary:
    shared = np.arange(first, len(line) - 1) < lasts[:, None]

    def peaks(sections: Array) -> tuple[Array, Array]:
        busier = sections.max(axis=1)
        before = busier[:, :first].max(axis=1, initial=0.0)
        outside = np.maximum((busier[:, None, first:] * ~shared).max(axis=2), before[:, None])
        return outside, (busier[:, None, first:] * shared).max(axis=2)

    def along_one_axis(own: Flows) -> tuple[Array, Array]:
        """The whole flow and the inside flow, with both directions end to end."""
        inside = own.inside_sections(first, lasts).reshape(len(own.sections), len(lasts), -1)
        return own.sections[:, :, first:].reshape(len(inside), 1, -1), inside

    flow, inside = along_one_axis(flows)
    through, weights = flow - inside, np.column_stack([line.km_to_next, line.run_s_to_next / 60])
    products = (one * other for one, other in ((through, through), (through, inside), (inside, inside)))
    # Axes: period, pair, weight, moment.
    moments = np.stack([each @ np.tile(weights[first:], (2, 1)) for each in products], axis=3)
    moments[..., 0] += ((flows.sections[:, :, :first] ** 2).sum(axis=1) @ weights[:first])[:, None]
    highest = mean = peaks(flows.sections)
    if dates:
        # To a peak, another date is just more sections.
        flow, inside = (np.concatenate(same, axis=2) for same in zip(*map(along_one_axis, dates), strict=True))
        through, highest = flow - inside, peaks(np.max([own.sections for own in dates], axis=0))
    return _Summary(
        *highest,
        inside.max(axis=2),
        *mean,
        moments[:, :, 0],
        moments[:, :, 1],
        *_crests(flow[:, 0], through, highest[0]),
    )


def _crests(flow: Array, through: Array, peak_outside: Array) -> tuple[Array, Array]:
    """The sections of the stretch on which a full-length train can be fullest.

    Its riders grow with (1 - r)·through + r·flow for some r in (0, 1]. So a section is out of the running when
    a busier one has as much through flow, or when its whole flow is within the peak outside the stretch.
    """
    order = np.argsort(-flow, axis=1, kind="stable")
    flow = np.take_along_axis(flow, order, axis=1)
    through = np.stack([rows[:, columns] for rows, columns in zip(through, order, strict=True)])
    running = flow[:, None] > peak_outside[:, :, None]
    running[..., 1:] &= through[..., 1:] > np.maximum.accumulate(through, axis=2)[..., :-1]
    period, pair, section = np.nonzero(running)
    counts = running.sum(axis=2)
    slot = np.arange(len(period)) - np.repeat(counts.cumsum() - counts.ravel(), counts.ravel())
    crests = np.zeros((2, *counts.shape, counts.max()))
    kept = through[period, pair, section]
    crests[:, period, pair, slot] = kept, flow[period, section] - kept
    return crests[0], crests[1]

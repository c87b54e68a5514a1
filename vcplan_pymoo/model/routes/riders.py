"""Which trains passengers take: the optimal strategy of Spiess and Florian (1989), along each trip's quickest path.

Riders are counted in two channels a slot. The first holds those who need that route's unit. The second holds, for a
guest, those whom either unit of its convoy suits; and for a host, the riders of its trains that meet no guest. So no
count depends on cars.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.objectives import HALF_HOUR_MIN
from vcplan_pymoo.model.routes.compiling import compiled
from vcplan_pymoo.model.routes.service import RouteService
from vcplan_pymoo.model.track.journeys import ARRIVED, Journeys

# In place of the journey that is left when a passenger gets off: the route does not run here.
ABSENT = -2
# A plan that leaves a section without trains has no figures, but a search still needs a finite cost for it.
STRANDED_MIN = 1440.0


class Assignment(NamedTuple):
    """A row a plan. ``riders`` are an hour, by channel and link: those of the mean, then those of any dates.

    For each journey, ``wait_min`` is W, and ``changing`` those an hour who begin it with a change of train.
    """

    riders: Array
    wait_min: Array
    changing: Array


def assign(service: RouteService, change_penalty_min: float) -> Assignment:
    table, (plans, slots) = service.table, service.route.shape
    journeys, segments = table.journeys, table.segments
    riders, wait_min = (
        np.zeros((plans, 2 * slots, len(segments.links) * table.layers)),
        np.empty((plans, len(journeys.rest))),
    )
    changing = np.zeros_like(wait_min)
    _assign(
        journeys,
        segments.starts,
        segments.links,
        table.covers[service.route] & (service.per_hour > 0)[:, :, None],
        service.period,
        service.per_hour,
        service.host,
        float(change_penalty_min),
        riders,
        wait_min,
        changing,
    )
    return Assignment(riders, wait_min, changing)


@compiled
def _assign(
    journeys: Journeys,
    starts: Array,
    links: Array,
    covers: Array,
    period: Array,
    per_hour: Array,
    host: Array,
    penalty_min: float,
    riders: Array,
    wait_min: Array,
    changing: Array,
) -> None:
    plans, slots = per_hour.shape
    layers = riders.shape[2] // len(links)
    left = np.empty((len(journeys.rest), slots), np.int64)
    share = np.empty((len(journeys.rest), 2 * slots))
    for plan in range(plans):
        _choose(journeys, covers[plan], per_hour[plan], host[plan], penalty_min, left, share, wait_min[plan])
        _ride(journeys, period[plan], starts, links, left, share, riders[plan], changing[plan])
        for layer in range(1, layers):
            row, own_links = period[plan] + layer * (len(journeys.trips) // layers), links + layer * len(links)
            _ride(journeys, row, starts, own_links, left, share, riders[plan], np.zeros(len(journeys.rest)))


@compiled
def _choose(
    journeys: Journeys,
    covers: Array,
    per_hour: Array,
    host: Array,
    penalty_min: float,
    left: Array,
    share: Array,
    wait_min: Array,
) -> None:
    """Fill in, for each journey, what is ``left`` of it after each slot's ride, each channel's ``share``, and W."""
    slots = len(per_hour)
    frequency, remainder = np.empty(2 * slots), np.empty(slots)
    for journey in range(len(journeys.rest)):
        segment, rest = journeys.first_way[journey] // 2, journeys.rest[journey]
        for slot in range(slots):
            after = ABSENT
            if covers[slot, segment]:
                after = rest if rest == ARRIVED or left[rest, slot] == ABSENT else left[rest, slot]
            left[journey, slot] = after
            remainder[slot] = np.inf if after == ABSENT else 0.0 if after == ARRIVED else penalty_min + wait_min[after]
            frequency[2 * slot], frequency[2 * slot + 1] = per_hour[slot] * (after != ABSENT), 0.0
        for guest in range(slots):
            partner = host[guest]
            if partner < 0 or left[journey, partner] == ABSENT:
                continue
            convoys, own, theirs = per_hour[guest], left[journey, guest], left[journey, partner]
            frequency[2 * partner + 1] = per_hour[partner] - convoys
            # The further a unit follows the path, the earlier the journey that is left.
            frequency[2 * partner] = convoys * (own == ABSENT or theirs < own)
            frequency[2 * guest] = convoys * (own != ABSENT and own < theirs)
            frequency[2 * guest + 1] = convoys * (own == theirs)

        wait, total, weighted = np.inf, 0.0, float(HALF_HOUR_MIN)
        share[journey] = 0.0
        for _ in range(slots):
            best, least = 0, np.inf
            for slot in range(slots):
                if remainder[slot] < least:
                    best, least = slot, remainder[slot]
            if not least < wait - TOLERANCE:
                break
            remainder[best] = np.inf
            for channel in range(2 * best, 2 * best + 2):
                if frequency[channel] > 0:
                    share[journey, channel] = frequency[channel]
                    total, weighted = total + frequency[channel], weighted + frequency[channel] * least
                    wait = weighted / total
        wait_min[journey] = wait if total > 0 else STRANDED_MIN
        for channel in range(2 * slots):
            share[journey, channel] /= total if total > 0 else 1.0


@compiled
def _ride(
    journeys: Journeys,
    period: int,
    starts: Array,
    links: Array,
    left: Array,
    share: Array,
    riders: Array,
    changing: Array,
) -> None:
    """Put the trips on the trains, the longest journeys first."""
    count, channels = share.shape
    boarding, alighting = journeys.boarding[period], journeys.alighting[period].copy()
    seated, whole_way = np.zeros((count, channels)), np.zeros((channels, len(starts) - 1))
    for journey in range(count - 1, -1, -1):
        way, last_way, rest = journeys.first_way[journey], journeys.last_way[journey], journeys.rest[journey]
        first_at, last_at = journeys.first_at[journey], journeys.last_at[journey]
        for channel in range(channels):
            part, after = share[journey, channel], left[journey, channel // 2]
            if part == 0 and seated[journey, channel] == 0:
                continue
            getting_on = part * (journeys.trips[period, journey] + changing[journey])
            if rest != ARRIVED:
                whole_way[channel, way] += seated[journey, channel] + part * changing[journey]
                if after != rest and journeys.rest[rest] != ARRIVED:
                    seated[rest, channel] += seated[journey, channel] + getting_on
            if part == 0:
                continue
            for place in range(starts[way + 1] - starts[way]):
                riders[channel, links[starts[way] + place]] += part * boarding[first_at + place]
            # Where they will get off goes straight to the last way, or to the journey on which they change.
            for place in range(starts[last_way + 1] - starts[last_way]):
                if after == ARRIVED:
                    riders[channel, links[starts[last_way] + place]] += part * alighting[last_at + place]
                else:
                    alighting[journeys.last_at[after] + place] += part * alighting[last_at + place]
            if after != ARRIVED:
                changing[after] += getting_on
    for channel in range(channels):
        for way in range(len(starts) - 1):
            for at in range(starts[way], starts[way + 1]):
                riders[channel, links[at]] += whole_way[channel, way]

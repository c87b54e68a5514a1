"""Which trains passengers take: the optimal strategy of Spiess and Florian (1989), along each trip's quickest path.

Riders are counted in two channels a slot. The first holds those who need that route's unit. The second holds, for a
guest, those whom either unit of its convoy suits; and for a host, the riders of its trains that meet no guest. So no
count depends on cars.

The journeys that end on one way form a tree, which is small enough for the processor's cache. Every innermost loop runs
over some plans side by side, the *lanes*, and has no branch, so that it compiles to vector instructions.
"""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from vcplan_pymoo.compiling import compiled
from vcplan_pymoo.model.numerics import TOLERANCE, Array
from vcplan_pymoo.model.objectives import HALF_HOUR_MIN
from vcplan_pymoo.model.routes.service import RouteService
from vcplan_pymoo.model.track.journeys import ARRIVED, Journeys
from vcplan_pymoo.model.track.route_table import RouteTable

# A plan that leaves a section without trains has no figures, but a search still needs a finite cost for it.
STRANDED_MIN = 1440.0
# Stands for the remainder on a route that does not run. Infinity would make NaN of a product with 0.
NEVER = 1e300
LANES = 64
_TREES: WeakKeyDictionary[RouteTable, tuple[Array, Array, Array]] = WeakKeyDictionary()


class Assignment(NamedTuple):
    """A row a plan. ``riders`` are an hour, by channel and link: those of the mean, then those of any dates.

    ``waiting_min`` and ``changes`` are an hour's. The other two are the first plan's alone: for each journey,
    ``wait_min`` is W, and ``changing`` those an hour who begin it with a change of train.
    """

    riders: Array
    waiting_min: Array
    changes: Array
    wait_min: Array
    changing: Array


class _Offer(NamedTuple):
    """The last axis is the lane. The first three are by segment and slot, and the others by slot.

    ``runs`` is 1 where a slot runs, and ``partner_runs`` where its partner does; one more segment stands for having
    arrived. ``channels`` is how many of a slot's are in use in any lane. ``meeting`` trains run in convoys, or are
    those of a route in no pair.
    """

    runs: Array
    partner_runs: Array
    channels: Array
    per_hour: Array
    meeting: Array
    is_guest: Array


class _Tree(NamedTuple):
    """The journeys to one way, each after its ``rest``: a place in this order, or for the first its own."""

    journey: Array
    rest: Array
    segment: Array
    next_segment: Array


def _trees(table: RouteTable) -> tuple[Array, Array, Array]:
    """The journeys in order of their last way; each one's rest, as a place in its tree; and where each tree starts."""
    if table not in _TREES:
        journeys = table.journeys
        order = np.argsort(journeys.last_way, kind="stable")
        starts = journeys.last_way[order].searchsorted(np.arange(len(table.segments.starts)))
        place = np.argsort(order) - starts[journeys.last_way]
        _TREES[table] = order, np.where(journeys.rest == ARRIVED, 0, place[journeys.rest])[order], starts
    return _TREES[table]


def assign(service: RouteService, change_penalty_min: float) -> Assignment:
    table, (plans, slots) = service.table, service.route.shape
    journeys, segments = table.journeys, table.segments
    riders = np.zeros((plans, 2 * slots, len(segments.links) * table.layers))
    done = Assignment(riders, *np.zeros((2, plans)), *np.zeros((2, len(journeys.rest))))
    covers = table.covers[service.route] & (service.per_hour > 0)[:, :, None]
    partner = np.maximum(service.host, service.guest)
    offered = covers, service.per_hour, service.host, partner, service.period
    _assign(journeys, *_trees(table), segments.starts, segments.links, *offered, float(change_penalty_min), done)
    return done


@compiled
def _assign(
    journeys: Journeys,
    order: Array,
    rests: Array,
    tree_starts: Array,
    starts: Array,
    links: Array,
    covers: Array,
    per_hour: Array,
    host: Array,
    partner: Array,
    period: Array,
    penalty_min: float,
    done: Assignment,
) -> None:
    plans, slots, segments = covers.shape
    layers, size, longest = done.riders.shape[2] // len(links), 0, 0
    segment, next_segment = np.empty_like(order), np.empty_like(order)
    for place, journey in enumerate(order):
        rest = journeys.rest[journey]
        segment[place] = journeys.first_way[journey] // 2
        next_segment[place] = segments if rest == ARRIVED else journeys.first_way[rest] // 2
    for way in range(len(starts) - 1):
        size, longest = max(size, tree_starts[way + 1] - tree_starts[way]), max(longest, starts[way + 1] - starts[way])
    # Fewer lanes keep a large network's working arrays small.
    width = max(min(LANES, plans, 4_000_000 // (size * longest * slots)), 1)
    remainder, lead = np.zeros((size, slots, width)), np.zeros((size, slots, width))
    share, wait_min = np.zeros((size, 2 * slots, width)), np.zeros((size, width))
    seated, changing = np.zeros((size, longest, 2 * slots, width)), np.zeros((size, longest, width))
    on_board, sums = np.zeros((layers, len(links), 2 * slots, width)), np.zeros((4, width))
    first = 0
    while first < plans:
        lanes = 1
        while lanes < width and first + lanes < plans and period[first + lanes] == period[first]:
            lanes += 1
        offer = _offer(covers, per_hour, host, partner, first, lanes)
        for way in range(len(starts) - 1):
            low, high = tree_starts[way], tree_starts[way + 1]
            tree = _Tree(order[low:high], rests[low:high], segment[low:high], next_segment[low:high])
            _choose(tree, offer, penalty_min, remainder, lead, share, wait_min, sums)
            for layer in range(layers):
                row = period[first] + layer * (len(journeys.trips) // layers)
                _ride(journeys, row, starts, tree, offer, share, seated, changing, on_board[layer])
                for place, journey in enumerate(tree.journey):
                    trips = journeys.trips[row, journey]
                    for lane in range(lanes * (layer == 0)):
                        done.waiting_min[first + lane] += trips * wait_min[place, lane]
                        done.changes[first + lane] += changing[place, 0, lane]
                    if first == layer == 0:
                        done.wait_min[journey], done.changing[journey] = wait_min[place, 0], changing[place, 0, 0]
                    for link in range(starts[way + 1] - starts[way]):
                        for lane in range(lanes):
                            changing[place, link, lane] = 0.0
        _hand_over(starts, links, offer, on_board, done.riders[first:])
        first += lanes


@compiled
def _offer(covers: Array, per_hour: Array, host: Array, partner: Array, first: int, lanes: int) -> _Offer:
    _, slots, segments = covers.shape
    runs, partner_runs = np.zeros((segments + 1, slots, lanes)), np.zeros((segments + 1, slots, lanes))
    own, meeting, is_guest = np.zeros((slots, lanes)), np.zeros((slots, lanes)), np.zeros((slots, lanes))
    channels = np.zeros((segments + 1, slots), np.int64)
    for lane in range(lanes):
        plan = first + lane
        for slot in range(slots):
            other = partner[plan, slot]
            own[slot, lane], is_guest[slot, lane] = per_hour[plan, slot], host[plan, slot] >= 0
            meeting[slot, lane] = min(per_hour[plan, slot], per_hour[plan, slot if other < 0 else other])
            for segment in range(segments):
                runs[segment, slot, lane] = covers[plan, slot, segment]
                partner_runs[segment, slot, lane] = covers[plan, other, segment] & (other >= 0)
                channels[segment, slot] = max(channels[segment, slot], covers[plan, slot, segment] * (1 + (other >= 0)))
    return _Offer(runs, partner_runs, channels, own, meeting, is_guest)


@compiled
def _choose(
    tree: _Tree,
    offer: _Offer,
    penalty_min: float,
    remainder: Array,
    lead: Array,
    share: Array,
    wait_min: Array,
    sums: Array,
) -> None:
    """Fill in each journey's W, and each channel's ``share`` of its riders.

    ``lead`` is 1 where a unit follows the path further than its partner, 0 where as far, and -1 where less far.
    """
    runs, partner_runs, channels, per_hour, meeting, is_guest = offer
    slots, lanes = per_hour.shape
    total, weighted, bar = sums[0], sums[1], sums[2]
    for place in range(len(tree.journey)):
        rest, here, after = tree.rest[place], tree.segment[place], tree.next_segment[place]
        must_change = 1.0 if place else 0.0
        for lane in range(lanes):
            total[lane], bar[lane] = 0.0, must_change * (penalty_min + wait_min[rest, lane])
        for slot in range(slots):
            for lane in range(lanes * (channels[here, slot] > 0)):
                seated, changed = remainder[rest, slot, lane], bar[lane]
                own = seated if runs[after, slot, lane] > 0 else changed
                remainder[place, slot, lane] = own if runs[here, slot, lane] > 0 else NEVER
            for lane in range(lanes * (channels[here, slot] == 1)):
                share[place, 2 * slot, lane] = per_hour[slot, lane]
            for lane in range(lanes * (channels[here, slot] == 2)):
                goes, theirs = runs[after, slot, lane], partner_runs[after, slot, lane]
                ahead = goes * theirs * lead[rest, slot, lane] + goes - theirs
                lead[place, slot, lane] = ahead if partner_runs[here, slot, lane] > 0 else 1.0
            for lane in range(lanes * (channels[here, slot] == 2)):
                ahead, convoys = lead[place, slot, lane], meeting[slot, lane]
                either = convoys * is_guest[slot, lane] if ahead == 0 else 0.0
                share[place, 2 * slot, lane] = convoys if ahead > 0 else 0.0
                share[place, 2 * slot + 1, lane] = either + (per_hour[slot, lane] - convoys)
            for channel in range(2 * slot, 2 * slot + channels[here, slot]):
                for lane in range(lanes):
                    frequency = share[place, channel, lane]
                    total[lane] += frequency if remainder[place, slot, lane] == 0 else 0.0
        for lane in range(lanes):
            wait_min[place, lane] = min(HALF_HOUR_MIN / total[lane], NEVER)

        # Taking every option below W lowers W, until the options are those that taking them in order would give.
        for _ in range(slots + 1):
            for lane in range(lanes):
                total[lane], weighted[lane], bar[lane] = 0.0, HALF_HOUR_MIN, wait_min[place, lane] - TOLERANCE
            for slot in range(slots):
                for channel in range(2 * slot, 2 * slot + channels[here, slot]):
                    for lane in range(lanes):
                        own, frequency = remainder[place, slot, lane], share[place, channel, lane]
                        taken = frequency if own < bar[lane] else 0.0
                        total[lane] += taken
                        weighted[lane] += taken * own
            falling = 0
            for lane in range(lanes):
                wait = min(weighted[lane] / total[lane], NEVER)
                falling += wait < wait_min[place, lane]
                wait_min[place, lane] = wait
            if not falling:
                break

        for lane in range(lanes):
            wait = wait_min[place, lane]
            wait_min[place, lane] = wait if total[lane] > 0 else STRANDED_MIN
            total[lane] = min(1 / total[lane], NEVER)
        for slot in range(slots):
            for channel in range(2 * slot, 2 * slot + channels[here, slot]):
                for lane in range(lanes):
                    each = total[lane]
                    share[place, channel, lane] *= each if remainder[place, slot, lane] < bar[lane] else 0.0


@compiled
def _ride(
    journeys: Journeys,
    period: int,
    starts: Array,
    tree: _Tree,
    offer: _Offer,
    share: Array,
    seated: Array,
    changing: Array,
    on_board: Array,
) -> None:
    """Put the trips on the trains, the longest journeys first. ``seated`` is all zeros before and after.

    Those who are ``seated`` or ``changing`` where a journey begins are counted on each link of its last way, and so all
    of them on the first.
    """
    runs, channels, (slots, lanes) = offer.runs, offer.channels, offer.per_hour.shape
    boarding, alighting = journeys.boarding[period], journeys.alighting[period]
    for place in range(len(tree.journey) - 1, -1, -1):
        journey, rest, after = tree.journey[place], tree.rest[place], tree.next_segment[place]
        way, last_way = journeys.first_way[journey], journeys.last_way[journey]
        for slot in range(slots):
            for channel in range(2 * slot, 2 * slot + channels[tree.segment[place], slot]):
                for link in range(starts[way + 1] - starts[way]):
                    at, counted, trips = (
                        starts[way] + link,
                        link * (place == 0),
                        boarding[journeys.first_at[journey] + link],
                    )
                    for lane in range(lanes):
                        getting_on = share[place, channel, lane] * (trips + changing[place, counted, lane])
                        on_board[at, channel, lane] += getting_on + seated[place, counted, channel, lane]
                for link in range(starts[last_way + 1] - starts[last_way]):
                    trips = alighting[journeys.last_at[journey] + link]
                    for lane in range(lanes * (place > 0)):
                        getting_on = share[place, channel, lane] * (trips + changing[place, link, lane])
                        riding = getting_on + seated[place, link, channel, lane]
                        staying = riding * runs[after, slot, lane]
                        seated[rest, link, channel, lane] += staying
                        changing[rest, link, lane] += riding - staying
                    for lane in range(lanes):
                        seated[place, link, channel, lane] = 0.0


@compiled
def _hand_over(starts: Array, links: Array, offer: _Offer, on_board: Array, riders: Array) -> None:
    """Move what is ``on_board`` to the lanes' rows of ``riders``."""
    slots, lanes = offer.per_hour.shape
    for layer in range(len(on_board)):
        for slot in range(slots):
            for way in range(len(starts) - 1):
                for channel in range(2 * slot, 2 * slot + offer.channels[way // 2, slot]):
                    for at in range(starts[way], starts[way + 1]):
                        link = layer * len(links) + links[at]
                        for lane in range(lanes):
                            riders[lane, channel, link] = on_board[layer, at, channel, lane]
                            on_board[layer, at, channel, lane] = 0.0

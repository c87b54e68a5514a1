"""What a draft is made of.

A *node* is a station at which trains can end or lines meet, and a *segment* is the track from one node to the next in
one direction. No train is held, so trains keep their order along a segment, and one time places a trip on it. Each
segment has a list of these *entries* in order of time, and each node has one of the trains that come and leave.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array

NONE = -1
# The rules allow this much, less a margin for rounding times to the millisecond.
SLACK_S = 0.003
# Any breach counts as this much more, so that a sum of breaches is 0 or clearly not, whatever rounding it gathers.
BREACH = 5.0

# The totals. The first are sums of the entries' shares.
EXCESS, CROWDING, CHANGES, OVERLOAD, HEADWAY, GAP, STANDING, STRANDED = range(8)
SHARES = 8
KM, TRAIN_HOURS, SETS, CARS, LENGTHS, UNBALANCED, SHORTAGE, HOURS = range(8, 16)
OFF_HOURS, TRAINS_UNDER_WAY, UNITS_UNDER_WAY, TRIPS, EXTRA_SETS, EXTRA_CARS, STOCK, EXTRA_KWH = range(16, 24)
TOTALS = 24
BREACHES = (HEADWAY, GAP, STANDING, STRANDED, LENGTHS, UNBALANCED, HOURS, STOCK)

# What is kept of each node in ``numbers``. After these come its times at each depth of deficit, in trains and in units.
TRAINS_GAINED, UNITS_GAINED, DEEPEST_TRAINS, DEEPEST_UNITS, TURNS, FIRST_TRAINS, LAST_TRAINS = range(7)
DEPTHS_FROM = 8
DEPTHS = 8192
NODE_NUMBERS = DEPTHS_FROM + 2 * DEPTHS
# And of each of its counters. From ``LACKING`` on are the times at its deepest deficit, or within so many of that.
GAINED, DEEPEST, UNDER_WAY, LACKING = range(4)
LEVELS = 6
COUNTER_NUMBERS = LACKING + LEVELS


def _record(whole: str = "", real: str = "", flags: str = "", *more: tuple[str, str, int]) -> np.dtype:
    fields: list[tuple] = [(name, "f8") for name in real.split()]
    fields += more
    fields += [(name, "i4") for name in whole.split()]
    fields += [(name, "?") for name in flags.split()]
    return np.dtype(fields, align=True)


# A trip in its slot, from 1. It has no cars where the slot is free, and 0 as its partner where it runs alone.
# Its ``cars`` are the code of its ``formation``. It ``joins`` its convoy and ``parts`` from it before the steps of
# those numbers, from 1. They are 0 where the two begin or end together.
TRIP = _record("slot path cars partner formation joins parts", "start_s", "in_service is_pinned")
FORMATION = _record("cars", "places extra_kwh", "has_several_units")
# A train that is ready at a node or leaves it. Its ``form`` tells its formation and its partner's. One that
# ``is_loose`` takes time to part or to join. ``below`` is the one of its form that came before it.
TURN = _record("gained formation form under_way below", "time_s", "is_loose")
# On a segment, ``onward`` is the trip's next one, and ``ready_s`` is when its riders could board another train at the
# segment's end. At a node, the trains, units and standing trains are those ``gained`` here, and in all by then.
ENTRY = _record(
    "before after list slot step onward convoy_cars trains_gained units_gained standing_gained trains units standing",
    "time_s ready_s span_s headway_s lost_s",
    "serves closes_gaps is_pinned changes_length",
    ("share", "f8", SHARES),
)
# ``usual_s`` runs from a departure to that at the segment's end. Segments further on have a lower ``rank``. Where it
# closes a loop, riders can stay aboard for the one that it ``goes_onto``, and any who cannot lose ``changing_s`` more.
SEGMENT = _record(
    "first_journey end_journey first_column end_column first_section sections rank goes_onto",
    "usual_s ready_s opens_s changing_s platform_cars",
    "may_join may_part",
)
# All who set out on one segment and end on one. Their columns of riders are by section of the first and date, and then
# by station of the last and date.
JOURNEY = _record("next_segment next_journey column alighting_column end_column", "last_s")
# Its times count from its departure. A given trip with times of its own has a path to itself, ``like`` a plain one.
PATH = _record(
    "first_node last_node first_step steps back like stream line",
    "km hours wanted_s end_s clear_s ready_s",
    "carries is_ours",
)
# A path on a segment. It may be ``early_s`` or ``late_s`` within it, and leaves it ``lost_s`` later than is usual.
STEP = _record("segment", "offset_s early_s late_s lost_s")
# ``dirty_`` are the times between which its list has changed. It ``is_stale`` until its pools are counted.
NODE = _record(
    "trains_moved units_moved",
    "tracks turn_s first_train_s last_train_s dirty_from_s dirty_until_s",
    "may_end is_depot may_couple is_stale",
)
# Times in the lists count from ``origin_s``, and wrap at ``period_s``. Those at nodes count from ``yard_origin_s``.
RULES = _record(
    "stride dates unit_cars shortest longest most_length_changes platforms_at queues_at riders_at nodes_at streams_at "
    "pools_at",
    "origin_s period_s yard_origin_s yard_period_s earliest_s latest_s grid_s step_s longest_gap_s longest_ride_s "
    "no_way_s scale bins_per_s hints_per_s join_s part_s",
    "repeats is_steady may_couple any_train_closes_gaps keeps_apart",
)
# What the search asks for. ``gain_min`` is the most waiting that a trip is hoped to save. With
# the ``alone_chance``, a move leaves it to later ones to bring its units back.
AIMS = _record(
    "wanted_sets wanted_cars most_sets most_cars",
    "temperature reach_s gain_min max_load allowance excess_load_price alone_chance best_value",
    "scores_passengers",
)
# ``rescored`` are the trips, or parts of trips, whose loads a move has worked out again.
COUNTS = np.dtype(
    [
        (name, "i8")
        for name in ("edits", "entries", "numbers", "marks", "gone", "heap", "visited", "slots", "focus", "is_new")
    ]
    + [("random", "u8"), ("rescored", "f8")]
)


class Draft(NamedTuple):
    """The scenario as tables, a timetable with its scores, and the room to try a move and take it back.

    Attributes:
        rules: One record, as are ``aims`` and ``counts``.
        offset_s: By path and segment, when it is entered; NaN where it is not.
        between: By line and two nodes, a path.
        feeders: By segment, those from which passengers come onto it, and ``onward`` those to which they go.
        lengths: The codes of the first ``formations``, which moves may choose. ``fits`` is by path and each of those.
        headway_s: By the formations of the convoy ahead, as is ``may_pair``. The last column is for a lone train.
        shares: By formation and counter. ``weights`` are by limit and counter, and ``available`` is by limit.
        breaks_s: The spans in which a gap does not count; among them ``nights_s``.
        waits: By segment and bin of time: all who have come, and the integral of that.
        come: By bin of time and journey, all who have come. ``riders`` has them in the journeys' columns.
        entries: First the head of each list, at the end of time. Then ``stride`` of them for each slot.
        numbers: All other state, in the parts that ``rules`` locates. First come the delays of those on board.
        hints: By list and time, an entry that once lay near.
        prices: Of each total, in the search. ``values`` are the prices by which the best is kept.
        caps: Rows of a rate for each total, a bound on their sum, and the price of passing it.
        odds: The kinds of move, as cumulative chances.
        edits: The trips that a move puts into slots; once it is applied, those that it took out.
        marks: The entries that are new or have a new one before them. ``gone`` are copies of those taken out.
    """

    rules: Array
    segments: Array
    journeys: Array
    paths: Array
    steps: Array
    nodes: Array
    offset_s: Array
    between: Array
    feeders: Array
    onward: Array
    headway_s: Array
    lengths: Array
    formations: Array
    fits: Array
    may_pair: Array
    shares: Array
    weights: Array
    available: Array
    breaks_s: Array
    nights_s: Array
    run_min: Array
    waits: Array
    come: Array
    riders: Array

    trips: Array
    best_trips: Array
    entries: Array
    numbers: Array
    totals: Array
    best_totals: Array
    hints: Array

    aims: Array
    prices: Array
    values: Array
    caps: Array
    odds: Array

    counts: Array
    edits: Array
    edit_of: Array
    saved_entries: Array
    saved_entry_at: Array
    saved_numbers: Array
    saved_number_at: Array
    saved_totals: Array
    hoped_totals: Array
    marks: Array
    gone: Array
    visited: Array
    focus: Array
    flags: Array
    heap_keys: Array
    heap_entries: Array
    pool: Array
    aboard: Array
    turns: Array
    last_come: Array
    spared: Array
    at_level_s: Array

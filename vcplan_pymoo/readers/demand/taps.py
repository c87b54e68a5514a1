"""Entry and exit taps, paired by card into trips."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.readers.demand.body import UNPAIRED, Body
from vcplan_pymoo.readers.demand.direction import DESTINATIONS, ORIGINS, end_of
from vcplan_pymoo.readers.demand.timing.cover import Times
from vcplan_pymoo.readers.headers import pattern, says
from vcplan_pymoo.tables.clock import DAY_S, HOUR_S, NIGHT_ENDS_H
from vcplan_pymoo.tables.grid import Column
from vcplan_pymoo.tables.names import key, listed

CARD = pattern("card|user|token|ticket (id|no|number)", "卡号|卡號")
CARD_FACT = pattern("type|class|kind|balance", "类型")
GATE_WORDS = {"in": ORIGINS, "on": ORIGINS, "out": DESTINATIONS, "off": DESTINATIONS}
LONGEST_TRIP_H = 4
MOST_KINDS_OF_TAP = 6
CARDS_TRIED = 3
# Unless the columns were named, taps are recognised by at least this share of them pairing up.
LEAST_PAIRED = 0.5


class _Pairing(NamedTuple):
    """``entries`` and ``exits`` are places among the body's rows."""

    card: int
    kind: int
    entry_value: str
    exit_value: str
    why: str
    entries: Array
    exits: Array


def pair_taps(body: Body, times: Times, station: int, free: list[int]) -> tuple[int, str] | None:
    """Leave a row for each trip, and add a column of destinations. Return it, and how entries were told from exits.

    Return None, and change nothing, where the rows do not pair up as taps do.
    """
    options = body.options
    if times.clock is None:
        return None
    seconds = times.clock.starts_s(body.rows).astype(float)
    if times.date:
        seconds += times.date.days(body.rows).astype(float) * DAY_S
    else:
        seconds[seconds < NIGHT_ENDS_H * HOUR_S] += DAY_S
    seconds[~body.columns[station].is_filled[body.rows]] = np.nan
    best = None
    for card in _cards(body, free):
        pairing = _paired(body, card, seconds, [column for column in free if column != card])
        if pairing and (best is None or len(pairing.entries) > len(best.entries)):
            best = pairing
        if best and 2 * len(best.entries) > 0.8 * len(body.rows):
            break
    is_told = options.layout == "taps" or options.card_column or options.entry
    if best is None or 2 * len(best.entries) < (
        1 if is_told or best.why == "by the words" else LEAST_PAIRED * len(body.rows)
    ):
        return None
    body.use("card", best.card)
    body.use("entry or exit", best.kind)
    kinds, is_paired = body.columns[best.kind], np.zeros(len(body.rows), dtype=bool)
    is_paired[best.entries] = is_paired[best.exits] = True
    if left := len(body.rows) - 2 * len(best.entries):
        body.fates[UNPAIRED] += left
        entries, exits = (
            (kinds.where(value.__eq__)[body.rows] & ~is_paired).sum() for value in (best.entry_value, best.exit_value)
        )
        others = f" and {left - entries - exits:,} others" * bool(left > entries + exits)
        body.warn(
            f"{left:,} of the file's {len(body.rows):,} taps ({entries:,} entries, {exits:,} exits{others}) have no partner "
            f"on the same card within {LONGEST_TRIP_H} h, and were left out."
        )
    stations = body.columns[station]
    codes = stations.codes.copy()
    codes[body.rows[best.entries]] = stations.codes[body.rows[best.exits]]
    body.columns.append(Column(codes, stations.values))
    body.parts.append(body.parts[station])
    body.headings.append(body.headings[station])
    body.rows, body.file_rows_per_row = body.rows[np.sort(best.entries)], 2
    title = body.title(best.kind)
    return len(
        body.columns
    ) - 1, f"a tap with {title} = {best.entry_value!r} is an entry and {best.exit_value!r} an exit, {best.why}"


def has_cards(body: Body, free: list[int]) -> bool:
    return any(says(CARD, body.headings[column]) and not says(CARD_FACT, body.headings[column]) for column in free)


def _cards(body: Body, free: list[int]) -> list[int]:
    """The likeliest columns of cards: by their heading, and then by how many values they have."""
    if body.options.card_column:
        return body.named(body.options.card_column)
    variety = {column: len(set(body.columns[column].sample(body.rows))) for column in free}
    return sorted(free, key=lambda column: (not has_cards(body, [column]), -variety[column]))[:CARDS_TRIED]


def _paired(body: Body, card: int, seconds: Array, free: list[int]) -> _Pairing | None:
    cards = body.columns[card].identities(body.rows)
    order = np.lexsort((seconds, cards)).astype(np.int32)
    cards, filled = cards[order], body.columns[card].is_filled[body.rows][order]
    follows = (cards[1:] == cards[:-1]) & filled[1:] & (np.diff(seconds[order]) <= LONGEST_TRIP_H * HOUR_S)
    opens = np.concatenate([[True], ~follows[:-1]])[: len(follows)] & follows
    name, _, told = (text.strip() for text in (body.options.entry or "").rpartition("="))
    best = None
    for column in body.named(name) if name else free:
        if not name and not 2 <= len(set(body.columns[column].sample(body.rows))) <= MOST_KINDS_OF_TAP:
            continue
        codes, values = body.columns[column].grouped(body.rows)
        if len(values) > 100:
            continue
        codes = codes.astype(np.int16)[order]
        # How often each value is followed by each other, where a card starts afresh.
        steps = np.bincount(codes[:-1][opens] * len(values) + codes[1:][opens], minlength=len(values) ** 2).reshape(
            len(values), -1
        )
        np.fill_diagonal(steps, 0)
        ends = [end_of(value) or GATE_WORDS.get(key(value)) for value in values]
        if told:
            matches = [place for place, value in enumerate(values) if key(value) == key(told)]
            if not matches and name:
                raise InputError(f"{body.label}: no tap has {name} = {told!r}. Its values are {listed(values)}.")
            if not matches:
                continue
            first, why = matches[0], "as told"
            second = int(np.where(np.arange(len(values)) == first, -1, steps[first] + steps[:, first]).argmax())
        elif ends.count(ORIGINS) == ends.count(DESTINATIONS) == 1:
            first, second, why = ends.index(ORIGINS), ends.index(DESTINATIONS), "by the words"
        else:
            first, second = divmod(int(steps.argmax()), len(values))
            if steps[first, second] <= 3 * steps[second, first]:
                continue
            why = f"since it comes first on {steps[first, second] / (steps[first, second] + steps[second, first]):.0%} of cards"
        trips = np.flatnonzero(follows & (codes[:-1] == first) & (codes[1:] == second))
        if len(trips) and (best is None or len(trips) > len(best.entries)):
            best = _Pairing(card, column, values[first], values[second], why, order[trips], order[trips + 1])
    return best

"""Entry and exit taps, paired by card into trips."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.labels import NIGHT_ENDS_H
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array
from vcplan_pymoo.readers.demand.body import UNPAIRED, Body
from vcplan_pymoo.readers.demand.direction import DESTINATIONS, ORIGINS, end_of
from vcplan_pymoo.readers.demand.timing.times import Times
from vcplan_pymoo.readers.headers import pattern, says
from vcplan_pymoo.tables.grid import Column
from vcplan_pymoo.tables.names import key, listed, words
from vcplan_pymoo.tables.options import option

CARD, CARD_FACT = pattern("card|user|token|ticket (id|no|number)", "卡[号號]"), pattern("type|class|balance", "类型")
GATE_WORDS = {"in": ORIGINS, "on": ORIGINS, "out": DESTINATIONS, "off": DESTINATIONS}
LONGEST_TRIP_H = 4
MOST_KINDS_OF_TAP = 12
CARDS_TRIED = 3
# By chance alone, half of all entries and exits would pair up. A column that no heading calls a card must do better.
LEAST_PAIRED = 0.75


class _Pairing(NamedTuple):
    """``kind`` has ``marked`` so many entries and exits. ``entries`` and ``exits`` are places among the rows."""

    card: int
    kind: int
    entry_values: list[str]
    exit_values: list[str]
    marked: tuple[int, int]
    why: str
    entries: Array
    exits: Array


def pair_taps(body: Body, times: Times, station: int, free: list[int]) -> str | None:
    """Leave a row for each trip, add a last column of destinations, and say how entries were told from exits.

    Return None, and change nothing, where the rows do not pair up as taps do.
    """
    if (best := _best_pairing(body, times, station, free)) is None:
        return None
    rows, stations = body.rows, body.columns[station]
    if left := len(rows) - 2 * len(best.entries):
        body.fates[UNPAIRED] += left
        entries, exits = (marked - len(best.entries) for marked in best.marked)
        others = f", {left - entries - exits:,} others" * bool(left > entries + exits)
        body.warn(
            f"{left:,} of its {len(rows):,} taps ({entries:,} entries, {exits:,} exits{others}) have no partner on the "
            f"same card within {LONGEST_TRIP_H} h, and were left out."
        )
    codes = stations.codes.copy()
    codes[rows[best.entries]] = stations.codes[rows[best.exits]]
    body.columns.append(Column(codes, stations.values))
    body.parts.append(body.parts[station])
    body.headings.append(body.title(station))
    body.rows = rows[np.sort(best.entries)]
    body.use("card", best.card)
    body.use("entry or exit", best.kind)
    marks = f"{listed(best.entry_values)} is an entry and {listed(best.exit_values)} an exit"
    return f"{body.title(best.kind)} = {marks}, {best.why}"


def card_columns(body: Body, free: Sequence[int]) -> list[int]:
    """Those headed as cards, with the variety that kinds of card lack."""
    worded = [c for c in free if says(CARD, body.headings[c]) and not says(CARD_FACT, body.headings[c])]
    return [c for c in worded if len(set(sample := body.columns[c].sample(body.rows))) >= min(len(sample) / 3, 20)]


def not_taps_error(body: Body, times: Times, station: int, others: Sequence[int]) -> InputError:
    if times.clock is None:
        taps = f"Taps need a column of times, named with {option('time_column')}."
    else:
        taps = f"Taps need a card and a mark of entry, named with {option('card_column')} and {option('entry')}."
    return InputError(
        f"{body.label}: only {body.title(station)!r} holds the line's stations, beside "
        f"{body.titles(others, 20) or 'nothing'}. If these are counts at single stations, they cannot be used. "
        f"Trips need a second column of stations, named with {option('destination_column')}. {taps}"
    )


def _best_pairing(body: Body, times: Times, station: int, free: list[int]) -> _Pairing | None:
    if times.clock is None:
        return None
    rows, told = body.rows, body.options.card_column
    seconds = times.clock.starts_s(rows).astype(float)
    if times.date:
        seconds += times.date.days(rows).astype(float) * DAY_S
    else:
        seconds[seconds < NIGHT_ENDS_H * SECONDS_PER_HOUR] += DAY_S
    named = body.named(told) if told else card_columns(body, free)
    variety = {column: len(set(body.columns[column].sample(rows))) for column in free}
    kinds = [column for column in free if 2 <= variety[column] <= MOST_KINDS_OF_TAP]
    stations = body.columns[station].codes[rows]
    for card in (named or sorted(free, key=lambda column: -variety[column]))[:CARDS_TRIED]:
        found = _pairings(body, card, seconds, [column for column in kinds if column != card])
        best = max(found, key=lambda pairing: len(pairing.entries), default=None)
        is_plausible = best and (
            bool(told)
            or (
                2 * len(best.entries) >= LEAST_PAIRED * len(rows) * (not named)
                and (stations[best.entries] != stations[best.exits]).mean() > 0.5
            )
        )
        if is_plausible:
            return best
    return None


def _pairings(body: Body, card: int, seconds: Array, kinds: list[int]) -> Iterator[_Pairing]:
    """An entry pairs with the card's next tap, if that is an exit. One pairing for each column that may mark them."""
    cards = body.columns[card].identities(body.rows)
    order = np.lexsort((seconds, cards)).astype(np.int32)
    cards, has_card = cards[order], body.columns[card].is_filled[body.rows][order]
    follows = (cards[1:] == cards[:-1]) & has_card[1:] & (np.diff(seconds[order]) <= LONGEST_TRIP_H * SECONDS_PER_HOUR)
    opens = follows & np.concatenate([[True], ~follows[:-1]])[: len(follows)]
    name, _, told = (text.strip() for text in (body.options.entry or "").rpartition("="))
    for column in body.named(name) if name else kinds:
        codes, values = body.columns[column].grouped(body.rows, partial(unicodedata.normalize, "NFKC"))
        if name and key(told) not in map(key, values):
            raise InputError(f"{body.label}: no tap has {name} = {told!r}. Its values are {listed(values)}.")
        if len(values) > 100:
            continue
        codes = codes.astype(np.int16)[order]
        steps = np.bincount(codes[:-1][opens] * len(values) + codes[1:][opens], minlength=len(values) ** 2)
        if marks := _entry_and_exit(values, steps.reshape(len(values), -1) * (1 - np.eye(len(values))), told):
            enters, leaves, why = marks
            if len(trips := np.flatnonzero(follows & enters[codes[:-1]] & leaves[codes[1:]])):
                entry_values, exit_values = (list(compress(values, own)) for own in (enters, leaves))
                marked = int(enters[codes].sum()), int(leaves[codes].sum())
                yield _Pairing(card, column, entry_values, exit_values, marked, why, order[trips], order[trips + 1])


def _entry_and_exit(values: list[str], steps: Array, told: str) -> tuple[Array, Array, str] | None:
    """Which values mark entries and which exits. ``steps`` counts the pairs of values with which cards set out."""
    first, second = steps.sum(axis=1), steps.sum(axis=0)
    ends = np.array([end_of(value) or GATE_WORDS.get("".join(words(value)[-1:]), "") for value in values])
    if told:
        enters = np.array([key(value) == key(told) for value in values])
        leaves = (steps[enters].sum(axis=0) > first - steps[:, enters].sum(axis=1)) | (len(values) == 2)
        return enters, leaves & ~enters, "as told"
    if ORIGINS in ends and DESTINATIONS in ends:
        return ends == ORIGINS, ends == DESTINATIONS, "going by the words"
    enters, leaves = first > 3 * second, second > 3 * first
    share = steps[enters][:, leaves].sum() / (steps.sum() or 1)
    return (enters, leaves, f"as they come in that order on {share:.0%} of cards") if share > 0.75 else None

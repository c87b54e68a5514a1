"""The drafts of several lines, made into those of one network."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.readers.line.draft import TOPICS, LineDraft, assumed_sentence
from vcplan_pymoo.tables.names import NameIndex, listed

# Two ways between the same stations whose lengths differ by less than this may be the same track.
SAME_TRACK_SHARE = 0.1
UNNAMED = "Line"


@dataclass(eq=False)
class TrackDraft:
    """What a scenario's readers found of its track. ``lines`` is empty for a plain line, as in a ``Scenario``.

    ``assumed`` has the marks of each line's draft. ``offers`` gives, for some of the ``notes``, the keywords of
    ``init`` that would plan what they say is left out.
    """

    line: Line
    lines: tuple[Line, ...]
    stations: list[str]
    codes: dict[str, int]
    assumed: list[dict[str, set[int]]]
    assumptions: dict[str, str]
    notes: list[str]
    readings: list[Reading]
    offers: dict[str, dict[str, Any]] = field(default_factory=dict)


def plain_track(draft: LineDraft) -> TrackDraft:
    line = draft.complete()
    return TrackDraft(
        line, (), draft.stations, draft.codes, [draft.assumed], draft.assumptions, draft.notes, draft.readings
    )


def joined_track(drafts: Mapping[str, LineDraft], source: str, measured: bool = False) -> TrackDraft:
    """``drafts`` are by name, and ``source`` opens any error.

    What one table leaves open, another may give. Where values were ``measured`` from each line's own trains, and so
    differ a little, every line gets their median.
    """
    _spell_alike(drafts)
    _share_times_by_direction(list(drafts.values()))
    for column in TOPICS:
        _share(list(drafts.values()), column, measured)
    try:
        network = Network([replace(draft.complete(), name=name) for name, draft in drafts.items()])
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    places: dict[str, set[int]] = defaultdict(set)
    for draft, path in zip(drafts.values(), network.paths, strict=True):
        for code, at in draft.codes.items():
            places[code].add(int(path[at]))
    return TrackDraft(
        network.lines[0],
        network.lines,
        list(network.stations),
        # Lines that each number their stations from 1 have no codes for the network.
        {code: min(own) for code, own in places.items()} if all(len(own) == 1 for own in places.values()) else {},
        [draft.assumed for draft in drafts.values()],
        _assumptions(drafts, network),
        [*(note for draft in drafts.values() for note in draft.notes), *_parallel_ways(network)],
        [reading for draft in drafts.values() for reading in draft.readings],
    )


def branch_name(path: Sequence[str], main: Sequence[str]) -> str:
    """What a further line of a route adds to the name of its ``main`` one."""
    own = [station for station in path if station not in main]
    if path[0] == path[-1]:
        return " loop"
    if own and not {path[0], path[-1]} & set(own):
        return f" via {own[0]}"
    return f" to {path[0] if path[-1] in main else path[-1]}"


def sharing_warning(line: str, others: list[str], shared: int, sections: int) -> str:
    return (
        f"{line} shares track with {listed(others)} on {shared} of its {sections} sections. The plan counts neither "
        "their trains nor the headway that they take, and carries all trips between this line's stations."
    )


def _spell_alike(drafts: Mapping[str, LineDraft]) -> None:
    """Names that differ only in case, spacing or punctuation take the spelling of the first line."""
    known: list[str] = []
    for draft in drafts.values():
        index = NameIndex(known)
        for at, name in enumerate(draft.stations):
            if (found := index.find(name)) is not None and known[found] not in draft.stations:
                draft.stations[at] = known[found]
        known += [name for name in draft.stations if name not in known]


def _share_times_by_direction(drafts: list[LineDraft]) -> None:
    """A line that lacks a section's run time takes that of its own direction, whichever way the other is written."""
    known: dict[tuple[str, str], tuple[float, float]] = {}
    for draft in drafts:
        if draft.run_s_from_next is None:
            continue
        times_s = zip(draft.run_s_to_next.tolist(), draft.run_s_from_next.tolist(), strict=True)
        for (here, there), (out_s, back_s) in zip(pairwise(draft.path), times_s, strict=True):
            if not np.isnan(out_s + back_s):
                known[here, there] = out_s, back_s
                known[there, here] = back_s, out_s
    for draft in drafts:
        for at, step in enumerate(pairwise(draft.path)):
            if step not in known:
                continue
            out_s, back_s = known[step]
            if draft.run_s_from_next is None:
                draft.run_s_from_next = np.full(len(draft.km_to_next), np.nan)
            if np.isnan(draft.run_s_to_next[at]):
                draft.run_s_to_next[at] = out_s
            if np.isnan(draft.run_s_from_next[at]):
                draft.run_s_from_next[at] = back_s


def _share(drafts: list[LineDraft], column: str, measured: bool) -> None:
    def places(draft: LineDraft) -> list[Hashable]:
        return list(map(frozenset, pairwise(draft.path))) if column.endswith("to_next") else list(draft.stations)

    known: dict[Hashable, dict[bool, list[float]]] = defaultdict(lambda: defaultdict(list))
    for draft in drafts:
        for at, (place, value) in enumerate(zip(places(draft), getattr(draft, column).tolist(), strict=True)):
            if not np.isnan(value):
                known[place][at in draft.assumed.get(column, ())].append(value)
    turning = {name for draft in drafts for name, turns in zip(draft.stations, draft.can_turn, strict=True) if turns}
    for draft in drafts:
        values, assumed = getattr(draft, column), draft.assumed.get(column, set())
        draft.can_turn = np.isin(draft.stations, list(turning))
        for at, place in enumerate(places(draft)):
            if place in known and (measured or np.isnan(values[at]) or at in assumed):
                is_assumed = min(known[place])
                values[at] = np.median(known[place][is_assumed]).round(9)
                if is_assumed:
                    draft.assumed.setdefault(column, assumed).add(at)
                else:
                    assumed.discard(at)


def _assumptions(drafts: Mapping[str, LineDraft], network: Network) -> dict[str, str]:
    """A sentence for each topic, on the whole network."""
    found = {}
    for column, topic in TOPICS.items():
        of_sections = column.endswith("to_next")
        where, reasons = np.zeros(len(network.km) if of_sections else len(network), dtype=bool), list[str]()
        for draft, path in zip(drafts.values(), network.paths, strict=True):
            places = network.sections_along(path) if of_sections else path
            where[places[sorted(draft.assumed.get(column, ()))]] = True
            reasons += draft.reasons.get(column, [])
        if where.any():
            found[topic] = assumed_sentence(column, where, "; or ".join(dict.fromkeys(reasons)))
    for name, draft in drafts.items():
        for topic in draft.assumptions.keys() - TOPICS.values():
            found[topic] = f"{found.get(topic, '')} Line {name}: {draft.assumptions[topic]}".strip()
    return found


def _parallel_ways(network: Network) -> Iterator[str]:
    """Two lines that part and meet again after about the same distance may be one track, mistyped or run express."""
    for one, other in combinations([line for line in network.lines if not line.loop], 2):
        for ends in pairwise(station for station in one.stations if station in other.stations):
            places = [sorted(map(line.stations.index, ends)) for line in (one, other)]
            between = [line.stations[a + 1 : b] for line, (a, b) in zip((one, other), places, strict=True)]
            km = [line.km_to_next[a:b].sum() for line, (a, b) in zip((one, other), places, strict=True)]
            if any(between) and abs(km[0] - km[1]) <= SAME_TRACK_SHARE * max(km):
                ways = [f"by {listed(own, 3)}" if own else "without a stop" for own in between]
                yield (
                    f"From {ends[0]!r} to {ends[1]!r}, line {one.name!r} runs {ways[0]} and line {other.name!r} "
                    f"{ways[1]}, over about the same distance. They are planned as separate tracks, and every through "
                    "trip takes the quicker. If they are one track, give both lines the same stations, and write "
                    "the express as one of [[patterns]]."
                )
                break

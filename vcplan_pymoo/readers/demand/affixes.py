"""A prefix or suffix that sets a file's names apart from the line's, such as "QJ01: " or " Station"."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

BRACKETS = re.compile(r"[(\[（].*[)\]）]")
_CODE = r"(?:[A-Za-z]{0,4}-?\d+[A-Za-z]?|\b[A-Z]{1,5}(?= ?[:|_-])|(?<=[:|_-]) ?[A-Z]{1,5}\b)"
CODES = re.compile(rf"{_CODE}(?:[/ ,]{_CODE})*")
ONE_WORD = re.compile(r"\d\d|[a-zà-ÿ][a-zà-ÿ]|[A-Z][A-Za-z]")
MOST_NAMES = 5_000


def by_affix(names: Iterable[str], stations: Sequence[str]) -> dict[str, int]:
    """Each name's station, under the one prefix and suffix that fit most stations, if that is half of them or more."""
    names = [name for name in dict.fromkeys(names) if name]
    place = {station: at for at, station in enumerate(stations)}
    rules = [{name: place[station] for name, station in rule} for rule in _rules(names, stations)]
    for rule in _rules(stations, names[:MOST_NAMES]):
        # A short name that fits two stations stands for neither.
        shorts = [name for _, name in rule]
        rules.append({name: place[station] for station, name in rule if shorts.count(name) == 1})
    best = max(rules, key=lambda rule: len(set(rule.values())), default={})
    return best if len(set(best.values())) >= max(2, len(stations) / 2) else {}


def _rules(longer: Sequence[str], shorter: Sequence[str]) -> list[list[tuple[str, str]]]:
    """The pairs of a name and a shorter one within it, in groups with the same kind of text round the shorter."""
    spelt = {name.lower(): name for name in shorter}
    within = re.compile("|".join(map(re.escape, sorted(spelt, key=len, reverse=True))) or "$^", re.I)
    groups = defaultdict(list)
    for name in longer:
        for found in within.finditer(name):
            before, after = name[: found.start()], name[found.end() :]
            joints = (before[-1:] + found[0][:1], found[0][-1:] + after[:1])
            if before + after and found[0].lower() in spelt and not any(map(ONE_WORD.fullmatch, joints)):
                shape = tuple(CODES.sub("#", BRACKETS.sub("()", part)).casefold() for part in (before, after))
                groups[shape].append((name, spelt[found[0].lower()]))
    return list(groups.values())

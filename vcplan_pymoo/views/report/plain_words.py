"""What a board can read of sentences that were written for a planner. The appendix has them whole."""

from __future__ import annotations

import re

from vcplan_pymoo.model.scenario import Scenario

TECHNICAL = re.compile(
    r"""
    \w_\w | [a-z]{2}\.[a-z]{2} | \[\w | \ =\  | \w\.(?:csv|toml|xlsx|zip)\b   # a key, a table or a file
    | (?<![\w-])--\w | \bvcplan\b | \b[Cc]olumns?\b | \b[Rr]ows?\b | \bEq\.
    | \b[Ss]tations?\ \d | \(\d+\) | (?<![\d:-])\b\d{1,3}-\d{1,3}\b(?![:-])     # stations by their numbers
    """,
    re.VERBOSE,
)
SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z\d])")
SEARCH = re.compile(r"(?<=[Ff]ound by )\S+ with seed \d+")
# What follows is a reason, without which the sentence still stands.
REASON = re.compile(r": |, as ")


def plain_text(text: str, scenario: Scenario) -> str:
    """Without its technical sentences, or without their reasons where only those are technical."""
    kept = []
    for sentence, masked in _sentences(text, scenario):
        fault = TECHNICAL.search(masked)
        if fault is None:
            kept.append(sentence)
        elif reasons := list(REASON.finditer(masked, 0, fault.start())):
            kept.append(f"{sentence[: reasons[-1].start()]}.")
    return SEARCH.sub("a search", " ".join(kept))


def plain_finding(warning: str, scenario: Scenario) -> str:
    """A warning's first sentence, as the rest is its remedy; empty where that is technical."""
    sentence, masked = _sentences(warning, scenario)[0]
    return "" if TECHNICAL.search(masked) else sentence


def _sentences(text: str, scenario: Scenario) -> list[tuple[str, str]]:
    """Each beside a copy in which the user's own names are blanked out, as those may look like anything."""
    names = [*scenario.stations, *scenario.dates]
    names += [line.name for line in scenario.lines]
    names += [period.name for period in scenario.periods]
    names += [kind.name for kind in scenario.stock]
    masked = text
    for name in sorted(names, key=len, reverse=True):
        if TECHNICAL.search(name) or SENTENCE_END.search(name):
            masked = masked.replace(name, "X" * len(name))
    starts = [0, *(found.end() for found in SENTENCE_END.finditer(masked))]
    ends = [*(start - 1 for start in starts[1:]), len(text)]
    return [(text[start:end], masked[start:end]) for start, end in zip(starts, ends, strict=True)]

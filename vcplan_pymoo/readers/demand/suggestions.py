"""What to say, and which aliases to suggest, when a demand file's names do not match the line's."""

from __future__ import annotations

import difflib
from collections.abc import Sequence

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.names import key, listed
from vcplan_pymoo.tables.options import option

MOST_COMPARED = 5_000
LIKELY = 0.8


class UnmatchedStationsError(InputError):
    """``aliases`` has a row for each station without a match: the likeliest name or a blank, it, and the next best."""

    def __init__(self, label: str, missing: Sequence[str], spare: Sequence[str], unknown: Sequence[str]) -> None:
        """Of the file's ``spare`` names, only the ``unknown`` ones are suggested. The rest are other stations."""
        likely = {station: closest(station, unknown) for station in missing}
        lines = [f"{label}: {len(missing)} station(s) of the line have no match in it."]
        lines += [
            f"  {name!r}" + (f": did you mean {listed(likely[name])}?" if likely[name] else "") for name in missing[:40]
        ]
        lines += [f"Its unmatched names are {listed(spare, 40)}."] * bool(spare)
        self.found = "\n".join(lines)
        self.if_empty = f"If a station really has no trips, set {option('allow_missing')}."
        super().__init__(
            f"{self.found}\nList them in a file with the columns name,station (the demand's name, then the line's) and "
            f"give it with {option('aliases')}. {self.if_empty}"
        )
        # A name goes to the station that it is most like, and a faint likeness is only listed as a candidate.
        chosen: dict[str, str] = {}
        likeness = {(name, station): _likeness(name, station) for station in missing for name in likely[station]}
        for name, station in sorted(likeness, key=likeness.__getitem__, reverse=True):
            if likeness[name, station] >= LIKELY and name not in chosen.values():
                chosen.setdefault(station, name)
        self.aliases = [
            (
                chosen.get(station, ""),
                station,
                "; ".join(name for name in likely[station] if name != chosen.get(station)),
            )
            for station in missing
        ] * bool(spare)

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


def closest(name: str, candidates: Sequence[str]) -> list[str]:
    keys = {key(candidate): candidate for candidate in candidates[:MOST_COMPARED] if candidate}
    within = [text for text in keys if min(len(text), len(key(name))) > 2 and (text in key(name) or key(name) in text)]
    within.sort(key=lambda text: abs(len(text) - len(key(name))))
    return [
        keys[text] for text in dict.fromkeys(within[:2] + difflib.get_close_matches(key(name), keys, n=2, cutoff=0.65))
    ][:2]


def _likeness(name: str, station: str) -> float:
    """One name within the other outranks any likeness of spelling."""
    one, other = key(name), key(station)
    return difflib.SequenceMatcher(None, one, other).ratio() + (one in other or other in one)

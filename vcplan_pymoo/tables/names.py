"""Comparing names and headers as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

TOTAL = re.compile(
    r"((grand|sub|row|column|col|overall) )?(totals?|sum|subtotal)( .*)?|.* (sub)?total|overall"
    r"|all( days?| hours)?|(.* )?all stations|entries|exits|boardings|alightings"
    r"|gesamt\w*|insgesamt|summe|somme|suma|soma|totaal|totale|σ"
    r"|\w*(合计|总计|小计|总和|汇总|总量|总数|合計|總計)\w*|全部|全天|全日|whole day"
)


@lru_cache(maxsize=65_536)
def words(text: str) -> tuple[str, ...]:
    """Lower-case words, without punctuation. Accents stay: they can tell two stations apart."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return tuple("".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in spaced.casefold()).split())


@lru_cache(maxsize=65_536)
def key(text: str) -> str:
    """Equal for names that differ only in case, spacing or punctuation, and for ``7``, ``007`` and ``7.0``."""
    if whole := re.fullmatch(r"0*([0-9]+?)(\.0+)?", text):
        return whole[1]
    # "1-2" is not "12".
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words(text))) or text


def is_total(text: str) -> bool:
    return text == "∑" or TOTAL.fullmatch(" ".join(words(text))) is not None


def listed(names: Iterable[object], most: int = 8) -> str:
    shown = [repr(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def with_and(texts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


class NameIndex:
    """Finds a name as written, else by its key where only one name has that key."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: place for place, name in reversed(list(enumerate(names)))}
        self._loose: dict[str, int | None] = {}
        for name, place in self._exact.items():
            self._loose[key(name)] = None if key(name) in self._loose else place

    def find(self, name: str) -> int | None:
        return self._exact[name] if name in self._exact else self._loose.get(key(name))


def natural_order(text: str) -> list[str | int]:
    """A sort key under which 9 comes before 10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", text))]

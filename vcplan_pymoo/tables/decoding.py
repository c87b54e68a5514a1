"""Working out a text file's encoding."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.names import key

Opener = Callable[[], IO[bytes]]
BLOCK = 1 << 20
MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    b"\x84\x31\x95\x33": "gb18030",
}
CODE_PAGES = ("cp1252", "gb18030", "cp949", "cp950", "cp932", "euc_jp", "cp1250", "cp1251", "cp1253", "cp1254")
# Korean syllables that end in no consonant, or in one of ㄱㄴㄹㅁㅂㅇ, by the number of the ending.
USUAL_ENDINGS = {0, 1, 4, 8, 16, 17, 21}
SMALL_LETTERS = re.compile(rb"[\xa8\xc0-\xdf]?[\xb8\xdc-\xff]+")
WESTERN_SIGNS = set("\xa0–—‘’“”„…·•°ºª«»×€´§©®™²³½±")


def file_opener(path: Path) -> Opener:
    return lambda: path.open("rb")


def encoding_of(
    opener: Opener, label: str, given: str | None, remedy: str, notes: list[str], names: Sequence[str]
) -> str:
    """A mark in the file decides, then the user, then the ``names`` that it should hold, then the look of the bytes.

    A code page that was inferred gets a note.
    """
    with opener() as stream:
        head = stream.read(BLOCK)
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            if given and not key(encoding).startswith(key(given).removesuffix("le").removesuffix("be")):
                notes.append(f"{label} marks itself as {encoding.removesuffix('-sig')}, so {remedy} was not used.")
            return encoding
    if given:
        try:
            "a".encode(given)
        except LookupError:
            raise InputError(f"{label}: unknown encoding {given!r}. Try utf-8, utf-16, gb18030 or cp1252.") from None
        return given
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) * 3 > max(even, odd) or (even + odd) * 20 < len(head):
            line = head.partition(b"\0")[0].count(b"\n") + 1
            raise InputError(
                f"{label}: this is not a text table, as line {line} holds a null character. "
                "Remove that, or save the file as CSV, xlsx, ods or Parquet."
            )
        return "utf-16-le" if odd > even else "utf-16-be"
    sample = _first_non_utf8(opener)
    if sample is None:
        return "utf-8"
    eastern = ["cp949"] if _is_korean(sample) else ["gb18030"] * _is_chinese(sample)
    fitting = _spelling_most(sample, names) or eastern + ["cp1252"] * _is_western(sample)
    if len(fitting) != 1:
        raise InputError(
            f"{label}: the text is not UTF-8, and its encoding is unclear{_hint(sample)}. "
            f"Save it as UTF-8, or name the encoding with {remedy}."
        )
    notes.append(f"{label} is not UTF-8 and was read as {fitting[0]}. If names look wrong, set {remedy}.")
    return fitting[0]


def _first_non_utf8(opener: Opener) -> bytes | None:
    with opener() as stream:
        while block := stream.read(BLOCK):
            block += stream.readline(BLOCK)
            try:
                block.decode("utf-8")
            except UnicodeDecodeError:
                return block
    return None


def _spelling_most(sample: bytes, names: Sequence[str]) -> list[str]:
    """The code page in which most of the names appear, if any do."""
    foreign = [name for name in names if not name.isascii()]
    texts = {page: sample.decode(page, "replace") for page in CODE_PAGES if foreign}
    found = {page: sum(name in text for name in foreign) for page, text in texts.items() if "\ufffd" not in text}
    return [page for page in found if found[page] == max(found.values()) >= min(len(foreign), 2)][:1]


def _is_korean(sample: bytes) -> bool:
    """Korean shares its bytes with Chinese, but Chinese read as Korean gives ideographs and unheard-of syllables."""
    foreign = set(re.findall(r"[^\0-\x7f·]", sample.decode("cp949", "replace")))
    usual = [c for c in foreign if "가" <= c <= "힣" and (ord(c) - ord("가")) % 28 in USUAL_ENDINGS]
    everyday = sum(len(c.encode("euc_kr")) == 2 for c in usual)
    return len(foreign) >= 4 and everyday >= 0.92 * len(foreign)


def _is_chinese(sample: bytes) -> bool:
    """Nearly all characters are everyday ones, and some stand clear of Latin words, as accents never do."""
    try:
        text = sample.decode("gb18030")
    except UnicodeDecodeError:
        return False
    foreign = "".join(set(re.findall(r"[^\0-\x7f]", text)))
    everyday = len(foreign.encode("gb2312", "ignore")) // 2
    clear = re.search(r"[\u4e00-\u9fff]{2}|(?<![A-Za-z])[\u4e00-\u9fff](?![A-Za-z])", text)
    # Cyrillic and Greek words show by their small letters. Japanese has kana, or ideographs short of the last rows.
    alphabetic = all(SMALL_LETTERS.fullmatch(word) for word in re.findall(rb"[\x80-\xff]+", sample))
    rows = [c.encode("gb18030")[0] for c in foreign if "\u4e00" <= c <= "\u9fff"]
    japanese = re.search(r"[ぁ-ヶ]{2}", text) or (len(rows) >= 25 and not any(0xD0 <= row <= 0xD7 for row in rows))
    return everyday >= 0.6 * len(foreign) and clear is not None and not alphabetic and not japanese


def _is_western(sample: bytes) -> bool:
    """Accented letters come a few at a time, within Latin words."""
    try:
        text = sample.decode("cp1252")
    except UnicodeDecodeError:
        return False
    for before, run, after in set(re.findall(r"([A-Za-z]?)([^\0-\x7f]+)(?=([A-Za-z]?))", text)):
        letters = [character for character in run if character not in WESTERN_SIGNS]
        if len(run) > 3 or not all(map(str.isalpha, letters)) or (letters and len(run) > 1 and not before + after):
            return False
    return True


def _hint(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(sample[:65_536]).best()
    return f" (it may be {best.encoding})" if best else ""

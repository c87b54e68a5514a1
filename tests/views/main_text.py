"""A report's main text, and what a board should not find in it."""

import html
import re

MARKUP = ("</script><b id=leak>A", '<img id=leak src=x onerror="document.title=1">', "C & {{ 7*7 }}", "<!--D")
JARGON = {
    "key": r"\b[a-z]+_[a-z_]+\b|\b(?:limits|fleet|model|caps|costs|weights|baseline|demand)\.[a-z]+|\[\[?[a-z]+\]",
    "flag": r"--[a-z]+",
    "command": r"\bvcplan \w+",
    "file": r"\w+\.(?:csv|toml)\b",
    "station number": r"\bstation \d+|\(\d+\)|(?<![\w:-])\d{1,3}-\d{1,3}(?![\w:-])|\bturn at \d|^\d+ [A-Z]",
}


def main_text(page):
    """With a line for each cell, paragraph and item."""
    main = re.sub(r"</(?:td|th|p|li|h\d)>", "\n", page.partition("<main>")[2].partition("</main>")[0])
    assert main
    return html.unescape(re.sub(r"<[^>]*>", "", main))


def jargon_in(text):
    return [(kind, found) for kind, pattern in JARGON.items() for found in re.findall(pattern, text, re.MULTILINE)]

"""What a reader concluded about a file, so that a planner can check it."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from vcplan_pymoo.validation import Table


class Reading(Table):
    """How one file was read.

    Attributes:
        of: What the file gave: `"line"` or `"demand"`.
        file: Its name, with the sheet if it has sheets.
        layout: What it was taken to be, such as `"matrix"`, `"long table"`, `"taps"` or `"feed"`.
        columns: The headings that served each purpose, such as `{"origin": ["From"], "ignored": ["Fare"]}`.
        direction: Which way round the trips were read, and why.
        time: The time that the file covers, and why. For a feed, this is its service date.
        rows: How many rows met each fate, such as `{"kept": 12, "filtered out": 24}`. Together they are all the
            rows of the table. For a feed, they are the trips of the line's routes.
        notes: Any other conclusions, as sentences.
    """

    of: Literal["line", "demand"]
    file: str
    layout: str
    columns: dict[str, list[str]] = Field(default_factory=dict)
    direction: str = ""
    time: str = ""
    rows: dict[str, int] = Field(default_factory=dict)
    notes: list[str] = Field(default_factory=list)

"""What a header means, in English or Chinese."""

from __future__ import annotations

import re

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.tables.grid import Grid
from vcplan_pymoo.tables.names import NameIndex, listed, words


def pattern(english: str, chinese: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{english})(?![a-z])|{chinese}")


ORIGIN = pattern(
    "origins?|orig|from|entry|entries|enter|board|boarding|source|start|tap in|o",
    "起点|起始|起站|出发|进站|入站|上车|始发",
)
DESTINATION = pattern(
    "destinations?|dest|to|exits?|alight|alighting|target|end|tap out|d",
    "终点|终到|终止|讫|到达|出站|下车|目的",
)
COUNT = pattern(
    "counts?|trips?|ridership|riders|passengers?|pax|flows?|volume|demand|journeys|value|total|number|n",
    "客流|人数|人次|数量|流量|乘客|客运量|出行量|od量",
)
NOT_COUNT = pattern(
    "ids?|card|ticket|code|serial|no|fares?|price|cost|amount|revenue|km|distance|length|minutes|duration|share|percent",
    "卡号|编号|序号|票价|金额|距离|里程|比例",
)
PER_HOUR = re.compile(r"(?:per |/ ?)(?:hour|hr|h|小时)(?![a-z])|(?<![a-z])pph|每小时", re.I)
THOUSANDS = re.compile(r"thousands?|millions?|(?<![\d,.])000s|[千万]人", re.I)
DATE = pattern("dates?|day|weekday|month|year|week|datetime|timestamp", "日期|星期|月份|年份|运营日")
TIME = pattern("hours?|hr|time|period|band|interval|slot", "时段|小时|时间|时刻")
HOUR = pattern("hours?|hr", "小时")
NAME = pattern("name", "名")


def says(meaning: re.Pattern[str], text: str) -> bool:
    return meaning.search(" ".join(words(text))) is not None


def trip_ends(text: str) -> list[str]:
    """``"origins"`` and ``"destinations"``, in the order in which the text mentions them."""
    plain = " ".join(words(text))
    found = [(match.start(), end) for end, meaning in ENDS.items() if (match := meaning.search(plain))]
    return [end for _, end in sorted(found)]


ENDS = {"origins": ORIGIN, "destinations": DESTINATION}


def column_named(grid: Grid, header: int, name: str) -> int:
    headings = grid.head[header]
    place = NameIndex(headings).find(" ".join(name.split()))
    if place is None or not headings[place]:
        raise InputError(f"{grid.label}: no column {name!r}. Its columns are {listed(filter(None, headings), 30)}.")
    if headings.count(headings[place]) > 1:
        raise grid.error(header, place, f"two columns are headed {headings[place]!r}. Rename one.")
    return place

"""Words of headers, in English and Chinese. They settle only what a table's values leave open."""

from __future__ import annotations

import re

from vcplan_pymoo.tables.names import words


def pattern(english: str, chinese: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-zà-ɏ])(?:{english})(?![a-zà-ɏ])|{chinese}")


ORIGIN = pattern(
    "origins?|orig|from|entry|entries|enter|board|boarding|source|start|tap in|o",
    "起[点點始站]|出[发發]|[进進入]站|上[车車]|始发",
)
DESTINATION = pattern(
    "destinations?|dest|to|exits?|alight|alighting|target|end|tap out|d",
    "[终終][点點到止]|[讫迄]|到[达達]|出站|下[车車]|目的",
)
COUNT = pattern(
    "counts?|trips?|ridership|riders|passengers?|pax|flows?|volume|demand|journeys|value|total|^number$|number of|n",
    "客流|人[数數次]|数量|流量|乘客(?!类|卡|编)|客运量|出行量|od量",
)
NOT_COUNT = pattern(
    "ids?|card|ticket|code|serial|no|number|fares?|price|cost|amount|revenue|km|distance|length|minutes|duration|share"
    "|percent",
    "[卡编序]号|票价|金额|距离|里程|比例",
)
DATE = pattern("dates?|day|weekday|month|year|week|datetime|timestamp", "日期|星期|月份|年份|运营日")
TIME = pattern("hours?|hr|time|period|band|interval|slot", "[时時][段间間刻]|小[时時]")
HOUR = pattern("hours?|hr", "小[时時]")
DURATION = pattern(
    "duration|(travel|journey|trip|run|ride|elapsed|wait|waiting) time|avg|average|mean", "时长|耗时|用时"
)
NAME = pattern("names?", "名")


def says(meaning: re.Pattern[str], text: str) -> bool:
    return meaning.search(" ".join(words(text))) is not None

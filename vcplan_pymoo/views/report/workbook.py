"""The report as a workbook. Its sheet ``Plan`` can be edited, and handed back with ``--plan``."""

from __future__ import annotations

import hashlib
import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xlsxwriter

from vcplan_pymoo.model.evaluation import plans_of
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.scoring import scores_of
from vcplan_pymoo.operations.assessment import Assessment
from vcplan_pymoo.results import advice, dates, wording
from vcplan_pymoo.results.frames import plan_table, records
from vcplan_pymoo.results.solution import verdict
from vcplan_pymoo.views.report.assumptions import assumption_sentences, setting_rows

Rows = Sequence[Sequence[Any]]
# As our own tables print them.
NUMBER = re.compile(r"([+-]?)(\d[\d,]*)(?:\.(\d+))?(%?)")
PAGE_COLUMNS = 6


def workbook_bytes(done: Assessment, warnings: Sequence[str]) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        _summary(_Sheet(book, "Summary", [34, 44, 20, 20, 24, 24]), done, warnings)
        table = plan_table(done.plan.to_dict())
        _Sheet(book, "Plan", [12, 34, 34, *[12] * 4], frozen=0).table(
            [list(table), *(list(own.values()) for own in records(table))]
        )
        _trains(_Sheet(book, "Trains", [12, 30, 11, 6, 18, *[9.5] * len(done.plan.scenario.stations)], frozen=1), done)
        loads = _Sheet(book, "Loads", [12, 12, 32, 32, 14, 12, 12, 34], frozen=0)
        loads.table(list(_load_rows(done)), formats={4: "#,##0", 5: "#,##0", 6: "0%"})
        _assumptions(_Sheet(book, "Assumptions", [34, 44, 20, 20, 24, 24]), done)
    # A spreadsheet drops this comment when it saves, which is how an edited workbook is known.
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.comment = _checksum(archive)
    return buffer.getvalue()


def is_unedited(content: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return archive.comment == _checksum(archive)
    except (zipfile.BadZipFile, zlib.error):
        return False


def _checksum(archive: zipfile.ZipFile) -> bytes:
    return (
        b"vcplan "
        + hashlib.sha256(repr([(each.filename, each.CRC) for each in archive.infolist()]).encode()).hexdigest().encode()
    )


class _Sheet:
    """Written from the top down. Text is always written as text, and so is never a formula or a link."""

    def __init__(self, book: Any, name: str, widths: Sequence[float], frozen: int | None = None) -> None:
        self.book, self.sheet, self.row, self._width = book, book.add_worksheet(name), 0, sum(widths)
        self._looks: dict[str, Any] = {}
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)
        self.sheet.set_landscape()
        if frozen is None:
            self.sheet.fit_to_pages(1, 0)
        else:
            self.sheet.freeze_panes(1, frozen)

    def look(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._looks:
            self._looks[key] = self.book.add_format({"valign": "top"} | properties)
        return self._looks[key]

    def sentences(self, texts: Sequence[str], **look: Any) -> None:
        for text in filter(None, texts):
            own = self.look(text_wrap=True, **look)
            self.sheet.merge_range(self.row, 0, self.row, PAGE_COLUMNS - 1, "", own)
            self.sheet.write_string(self.row, 0, text, own)
            self.sheet.set_row(self.row, 1.45 * look.get("font_size", 11) * math.ceil(len(text) / self._width))
            self.row += 1
        self.row += any(texts)

    def table(self, rows: Rows, text_columns: int | None = None, formats: dict[int, str] | None = None) -> None:
        """Past ``text_columns``, if they are given, printed numbers become numbers again."""
        for number, cells in enumerate(rows):
            for column, value in enumerate(cells):
                style, is_figure = (
                    (formats or {}).get(column, "General"),
                    text_columns is not None and column >= text_columns,
                )
                if number and is_figure and (found := NUMBER.fullmatch(value)):
                    value = float(value.replace(",", "").rstrip("%")) / (100 if found[4] else 1)
                    style = "#,##0" + (f".{'0' * len(found[3])}" if found[3] else "") + found[4]
                    style = f"+{style};-{style};{style}" if found[1] else style
                if isinstance(value, str):
                    look = {"align": "right" if is_figure else "left"} | ({} if number else {"bold": True, "bottom": 1})
                    self.sheet.write_string(
                        self.row, column, value, self.look(text_wrap=is_figure or not number, **look)
                    )
                elif value is not None and math.isfinite(value):
                    self.sheet.write_number(self.row, column, value, self.look(num_format=style))
            self.row += 1
        self.row += bool(rows)


def _summary(sheet: _Sheet, done: Assessment, warnings: Sequence[str]) -> None:
    plan, scenario = done.plan, done.plan.scenario
    sheet.sentences([scenario.name], bold=True, font_size=14)
    sheet.sentences([] if plan.feasible else [advice.infeasible_sentence(plan)], bold=True, font_color="#a12a00")
    sheet.table(advice.advice_rows(plan), 1 + scenario.is_day)
    sheet.sentences(
        [*done.headline(), *done.others_sentences(), wording.baseline_sentence(plan.baseline), verdict(plan)]
    )
    sheet.table(done.rows(), 1)
    sheet.table(done.date_rows(), 1)
    header, *rows = wording.comparison_rows(plan, plan.baseline, every=True)
    sheet.table([["By the model", *header[1:]], *rows], 1)
    sheet.table(dates.date_rows(plan.by_date) if plan.by_date else [], 1)
    sheet.sentences([dates.margin_sentence(plan), *done.trial.timetable_sentences()])
    sheet.sentences([f"Warning: {warning}" for warning in warnings])
    sheet.sentences(
        ["To try a change, edit the sheet Plan, and give this file to vcplan evaluate --plan."], italic=True
    )


def _trains(sheet: _Sheet, done: Assessment) -> None:
    """A row a train and a column a station, with its departure, or at its last station its arrival."""
    calls, stations = done.trial.timetable.to_frame(), done.plan.scenario.stations
    header, rows = ["trip", "route", "direction", "cars", "train_set"], []
    for _, own in calls.groupby("trip", sort=False):
        times = np.full(len(stations), np.nan)
        times[own["station"] - 1] = (
            np.floor(np.append(own["departure_s"].iloc[:-1], own["arrival_s"].iloc[-1]) + 0.5) / DAY_S
        )
        rows.append([*own[header].iloc[0].tolist(), *times.tolist()])
    formats = dict.fromkeys(range(len(header), len(header) + len(stations)), "[h]:mm:ss")
    sheet.table([[*header, *stations], *sorted(rows, key=lambda row: row[2] != "outbound")], formats=formats)
    sheet.sheet.set_row(0, 75)
    sheet.sheet.autofilter(0, 0, len(rows), len(header) - 1)


def _load_rows(done: Assessment) -> Iterator[list[Any]]:
    """By the model, for each section in each direction."""
    scenario, network = done.plan.scenario, done.plan.scenario.network
    yield [
        "date",
        "period",
        "from station",
        "to station",
        "passengers an hour",
        "places an hour",
        "fullest train",
        "its kind",
    ]
    for date, plan in (dates.on_each_date(done.plan) or {"": done.plan}).items():
        scores = scores_of(plan.scenario, plans_of(plan))
        for index, period in enumerate(scenario.periods):
            flows, places, loads = scores.profile(index)
            kinds, by_kind = list(loads), np.array([np.ravel(own) for own in loads.values()])
            for link, ends in enumerate(network.ends.tolist()):
                kind = int(np.nanargmax(by_kind[:, link]))
                figures = flows.flat[link], places.flat[link], by_kind[kind, link]
                yield [date, period.name, *(network.stations[end] for end in ends), *map(float, figures), kinds[kind]]


def _assumptions(sheet: _Sheet, done: Assessment) -> None:
    sheet.sentences(assumption_sentences(done))
    sheet.table(wording.slack_rows(done.plan), 2)
    settings = [[f"{table}.{key}", value] for table, own in setting_rows(done).items() for key, value in own.items()]
    sheet.table([["Setting", "Value"], *settings], 1)

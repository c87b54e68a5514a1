"""The report as a workbook. Its sheet ``Plan`` can be edited and handed back, and so can its sheet ``Trains``."""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import xlsxwriter

from vcplan_pymoo.model.evaluation import plans_of
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scoring import scores_of
from vcplan_pymoo.results import advice, dates, wording
from vcplan_pymoo.results.answer import Answer, answer_of_plan, answer_of_timetable
from vcplan_pymoo.results.delays.side_by_side import DelaySection, errors_apart
from vcplan_pymoo.results.frames import plan_table, records
from vcplan_pymoo.results.solution import verdict
from vcplan_pymoo.results.timetables import frames, trial_wording
from vcplan_pymoo.results.timetables.assessment import Assessment
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.results.timetables.violation_wording import violations_frame
from vcplan_pymoo.tables.checksum import checksum
from vcplan_pymoo.views.coupling import CouplingSection
from vcplan_pymoo.views.report.assumptions import (
    assumption_sentences,
    plan_facts,
    setting_rows,
    timetable_assumptions,
    timetable_facts,
)
from vcplan_pymoo.views.report.doubts import doubt_sentences
from vcplan_pymoo.views.report.plain_words import plain_text
from vcplan_pymoo.views.station_times import station_times_s

Rows = Sequence[Sequence[Any]]
# As our own tables print them.
NUMBER = re.compile(r"([+-]?)(\d[\d,]*)(?:\.(\d+))?(%?)")
PAGE_COLUMNS = 6
PAGE_WIDTHS = (34, 44, 20, 20, 24, 24)
ALARM: dict[str, Any] = {"bold": True, "font_color": "#a12a00"}
# The columns of the sheet Trains, before the stations and after them.
BEFORE = ("trip", "route", "direction", "cars", "train_set")
AFTER = ("stock", "coupled_to", "holds", "slow_runs", "offset_s", "in_service", "period", "scope")
SEE_THE_APPENDIX = "The sheet Assumptions says what was assumed. The sheet Appendix has every warning and figure."
EDIT_PLAN = "To try a change, edit the sheet Plan, and give this file to vcplan evaluate --plan."
EDIT_TRAINS = "To change single trips, edit the sheet Trains, and give this file to vcplan evaluate --timetable."


def workbook_bytes(done: Assessment, warnings: Sequence[str], delays: DelaySection | None = None) -> bytes:
    """It is about ``done.advised``."""
    buffer = io.BytesIO()
    advised = done.advised
    plan = advised.plan
    answer = answer_of_plan(done.plan, done)
    with _workbook(buffer) as book:
        _summary(book, answer, advised.trial, advised.baseline, warnings)
        table = plan_table(plan.to_dict())
        _Sheet(book, "Plan", [12, 34, 34, *[12] * 4], frozen=0).table(
            [list(table), *(list(own.values()) for own in records(table))]
        )
        _trains(book, advised.trial)
        loads = _Sheet(book, "Loads", [12, 12, 32, 32, 14, 12, 12, 34], frozen=0)
        loads.table(list(_load_rows(advised)), formats={4: "#,##0", 5: "#,##0", 6: "0%"})
        _assumptions(book, plan.scenario, [*plan_facts(plan), *assumption_sentences(advised)], wording.slack_rows(plan))
        _violations(book, advised.trial)
        _delays(book, delays)
        _plan_details(_appendix(book, answer, warnings), done)
    return buffer.getvalue()


def timetable_workbook_bytes(
    scored: ScoredTimetable,
    warnings: Sequence[str],
    delays: DelaySection | None = None,
    coupling: CouplingSection | None = None,
) -> bytes:
    buffer = io.BytesIO()
    trial = scored._trial
    answer = answer_of_timetable(scored)
    with _workbook(buffer) as book:
        _summary(book, answer, trial, scored._baseline[0], warnings)
        _service(book, scored)
        _trains(book, trial)
        _assumptions(book, scored.scenario, [*timetable_facts(scored), *timetable_assumptions(scored)], [])
        _violations(book, trial)
        _delays(book, delays)
        _coupling(book, coupling)
        _timetable_details(_appendix(book, answer, warnings), scored)
    return buffer.getvalue()


@contextmanager
def _workbook(buffer: io.BytesIO) -> Iterator[Any]:
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        yield book
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.comment = checksum(archive)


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


def _coupling(book: Any, coupling: CouplingSection | None) -> None:
    if coupling:
        sheet = _Sheet(book, "Coupling", (40, *[18] * 8))
        sheet.sentences(coupling.findings)
        sheet.table(coupling.rows, 1)
        sheet.table(errors_apart(coupling.delay_rows) if coupling.delay_rows else [], 1)
        sheet.sentences(coupling.basis)


def _delays(book: Any, delays: DelaySection | None) -> None:
    if delays:
        sheet = _Sheet(book, "Delays", (34, 34, *[16] * 5))
        sheet.sentences(delays.sentences)
        sheet.table(delays.number_rows, 1)
        sheet.sentences([delays.passed_on])
        sheet.table(delays.passed_on_rows, 5)


def _summary(book: Any, answer: Answer, trial: Trial, baseline: Trial | None, warnings: Sequence[str]) -> None:
    """As the page's main text, it has no keys, flags or station numbers."""
    scenario = trial.scenario
    sheet = _Sheet(book, "Summary", PAGE_WIDTHS)
    sheet.sentences([scenario.name], bold=True, font_size=14)
    sheet.sentences(answer.headline, bold=True)
    sheet.sentences([answer.meaning])
    sheet.sentences([answer.standing], **({} if answer.feasible else ALARM))
    sheet.table(answer.service_rows, answer.text_columns)
    sheet.sentences(answer.service_sentences)
    sheet.table(answer.comparison_rows, 1)
    sheet.sentences([plain_text(sentence, scenario) for sentence in answer.basis])
    sheet.table(trial_wording.date_rows(trial, baseline), 1)
    sheet.sentences(doubt_sentences(trial, warnings))
    sheet.sentences([SEE_THE_APPENDIX], italic=True)


def _appendix(book: Any, answer: Answer, warnings: Sequence[str]) -> _Sheet:
    sheet = _Sheet(book, "Appendix", PAGE_WIDTHS)
    sheet.sentences([EDIT_PLAN if answer.plan else "", EDIT_TRAINS], italic=True)
    sheet.sentences([] if answer.feasible else [answer.verdict.with_keys], **ALARM)
    sheet.sentences([f"Warning: {warning}" for warning in warnings])
    return sheet


def _plan_details(sheet: _Sheet, done: Assessment) -> None:
    advised = done.advised
    plan = advised.plan
    sheet.sentences([*advised.headline(), advised.rule_sentence()])
    sheet.table(advised.rows(), 1)
    sheet.sentences(trial_wording.timetable_sentences(advised.trial))
    header, *rows = wording.comparison_rows(plan, plan.baseline, every=True)
    sheet.table([["By the model", *header[1:]], *rows], 1)
    sheet.table(dates.date_rows(plan.by_date) if plan.by_date else [], 1)
    sheet.sentences([dates.margin_sentence(plan)])
    if done.winner:
        sheet.sentences(["The model's cheapest plan, which is not advised"], bold=True)
        sheet.table(advice.advice_rows(done.plan), 2 if plan.scenario.is_day else 1)
        sheet.sentences([done.limits_sentence(), *done.headline()])
    sheet.sentences([verdict(done.plan), *done.others_sentences()])


def _timetable_details(sheet: _Sheet, scored: ScoredTimetable) -> None:
    sheet.sentences([*scored._headline(), *scored._pattern_sentences(), *scored._search_sentences()])
    sheet.table(scored._rows(), 1)
    sheet.sentences(trial_wording.timetable_sentences(scored._trial))
    sheet.table(scored._start_rows(), 2)


def _trains(book: Any, trial: Trial) -> None:
    """A row a train and a column a station, with its departure, or at its last station its arrival."""
    network = trial.scenario.network
    trips = trial.timetable.circulation.trips
    table = frames.trips_frame(trial.timetable)
    after = ["line"] * frames.needs_lines(network, trips) + [name for name in AFTER if name in table]
    stations, every_time_s = station_times_s(network, trips)
    rows = []
    for times_s, row in zip(every_time_s, records(table), strict=True):
        times = frames.whole_seconds(times_s - row["offset_s"]) / DAY_S
        closing = [str(row[name]).lower() if name == "in_service" else row[name] for name in after]
        rows.append([*(row[name] for name in BEFORE), *times.tolist(), *closing])
    sheet = _Sheet(book, "Trains", [12, 30, 11, 6, 18, *[9.5] * len(stations), *[12] * len(after)], frozen=1)
    formats = dict.fromkeys(range(len(BEFORE), len(BEFORE) + len(stations)), "[h]:mm:ss")
    sheet.table([[*BEFORE, *stations, *after], *sorted(rows, key=lambda row: row[2] != "outbound")], formats=formats)
    sheet.sheet.set_row(0, 75)
    sheet.sheet.autofilter(0, 0, len(rows), len(BEFORE) + len(stations) + len(after) - 1)


def _service(book: Any, scored: ScoredTimetable) -> None:
    """Only a searched timetable has this sheet."""
    if rows := scored._service_rows():
        sheet = _Sheet(book, "Service", [30, 13, 8, 16, 18, 24, 30, 10])
        sheet.sentences(scored._service_sentences())
        sheet.table(rows, 2)


def _violations(book: Any, trial: Trial) -> None:
    """A timetable that has none has no such sheet."""
    if trial.violations:
        table = violations_frame(trial.scenario, trial.violations)[
            ["kind", "trip", "station_name", "time", "amount", "message"]
        ]
        rows = [list(table), *(list(own.values()) for own in records(table))]
        _Sheet(book, "Violations", [12, 14, 30, 10, 10, 100], frozen=0).table(rows, formats={4: "#,##0.0"})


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


def _assumptions(book: Any, scenario: Scenario, sentences: Sequence[str], slack_rows: Rows) -> None:
    sheet = _Sheet(book, "Assumptions", PAGE_WIDTHS)
    sheet.sentences(sentences)
    sheet.table(slack_rows, 2)
    settings = [
        [f"{table}.{key}", value] for table, own in setting_rows(scenario).items() for key, value in own.items()
    ]
    sheet.table([["Setting", "Value"], *settings], 1)

"""Several timetables under the random delays of their scenarios, for a comparison, a sweep or a report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results.delays import frames, wording
from vcplan_pymoo.results.delays.runs import DelayedRuns, delays_in_force
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.results.wording import baseline_title, text_table

PREFIX = "delayed_"
MEETINGS_SHOWN = 5


class DelaySection(NamedTuple):
    """What a report says of a timetable and its baseline under delay."""

    sentences: list[str]
    rows: list[list[str]]
    number_rows: list[list[str]]
    passed_on: str
    passed_on_rows: list[list[str]]
    content: dict[str, Any]

    def blocks(self) -> list[str]:
        """For a terminal."""
        return [text_table(self.rows), self.sentences[0]]


def delay_section(trial: Trial, baseline: Trial | None, title: str) -> DelaySection | None:
    """None where the scenario has no ``delays.mean_s``."""
    own = delays_in_force(trial.timetable)
    if own is None:
        return None
    other = delays_in_force(baseline.timetable) if baseline else None
    columns = ({baseline_title(trial.scenario): other} if other else {}) | {title: own}
    rows = wording.delay_rows(columns)
    passed_on = frames.passed_on_frame(own)
    return DelaySection(
        notes_on([trial.scenario]),
        rows,
        errors_apart(rows),
        wording.passed_on_sentence(passed_on, own.queues_s),
        wording.passed_on_rows(passed_on.head(MEETINGS_SHOWN)),
        own.to_dict() | {"baseline": other and other.to_dict()},
    )


def errors_apart(rows: list[list[str]]) -> list[list[str]]:
    """With each standard error in a cell of its own, for a workbook."""
    header = [rows[0][0], *(cell for title in rows[0][1:] for cell in (title, "Standard error"))]
    return [header, *([row[0], *(part for cell in row[1:] for part in cell.partition(" ± ")[::2])] for row in rows[1:])]


def sentences_of(scenarios: Iterable[Scenario]) -> list[str]:
    """One for each kind of delays among them."""
    kinds = dict.fromkeys((each.delays.mean_s, each.delays.runs, each.delays.seed) for each in scenarios)
    return [wording.delay_sentence(mean_s, runs, seed) for mean_s, runs, seed in kinds if mean_s is not None]


def delay_cells(runs: DelayedRuns | None) -> dict[str, float]:
    """For a row of a table: each mean, and its standard error."""
    if runs is None:
        return {}
    means = {f"{PREFIX}{name}": runs.mean[name] for name in wording.SHOWN}
    return means | {f"{PREFIX}{name}_error": runs.error[name] for name in wording.SHOWN}


def cell_of(row: Mapping[str, Any], name: str) -> str:
    """One figure of a record that has such cells; blank where it has none."""
    mean = row.get(f"{PREFIX}{name}")
    error = row.get(f"{PREFIX}{name}_error")
    return "" if mean is None else wording.with_error(mean, error, wording.SHOWN[name][1])


def compared_rows(labelled: Mapping[str, Mapping[str, Any]]) -> list[list[str]]:
    """A table with a column for each such record."""
    rows = [[label, *(cell_of(row, name) for row in labelled.values())] for name, (label, _) in wording.SHOWN.items()]
    return [[wording.TITLE, *labelled], *rows]


def notes_on(scenarios: Iterable[Scenario]) -> list[str]:
    """What the delays were, and how they are priced; nothing where there are none."""
    sentences = sentences_of(scenarios)
    return [*sentences, wording.WEIGHTED] if sentences else []

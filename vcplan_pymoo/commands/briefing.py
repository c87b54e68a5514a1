"""The screen that ``solve`` and ``evaluate`` print: the answer, and what to do next."""

from __future__ import annotations

import shlex
from collections.abc import Sequence

from vcplan_pymoo.commands.outcome import Outcome
from vcplan_pymoo.commands.screen import ESSENTIAL, MINOR, Brief, Part
from vcplan_pymoo.results import wording
from vcplan_pymoo.results.answer import Answer


def step(purpose: str, *words: object) -> str:
    """A line of what to do next, with a command that can be pasted."""
    return f"{purpose}: {shlex.join(['vcplan', *map(str, words)])}"


def with_answer(
    outcome: Outcome,
    answer: Answer,
    service: Sequence[str],
    steps: Sequence[str],
    beside_the_point: Sequence[str] = (),
) -> Outcome:
    """``service`` has the forms of what comes under the headline, the fullest first."""
    parts = [
        Part([wording.heading(answer.comparison.scenario)]),
        Part(["\n".join([*answer.headline, answer.verdict.with_keys, answer.meaning])], ESSENTIAL),
        Part(service),
        Part([wording.text_table(answer.comparison_rows)], ESSENTIAL),
        Part(["\n".join(answer.basis), answer.check], MINOR),
    ]
    brief = Brief(parts, steps, beside_the_point)
    rest = [block for block in outcome.text.split("\n\n") if block not in brief.in_full]
    content = {**outcome.content, "advice": answer.to_dict()}
    return outcome._replace(content=content, text="\n\n".join(rest), brief=brief)


def service_forms(answer: Answer, fewer_rows: list[list[str]]) -> list[str]:
    whole = wording.text_table(answer.service_rows, answer.text_columns)
    summed_up = wording.text_table(fewer_rows, answer.text_columns) + "\n--details gives the hours of each length."
    return ["\n".join([table, *answer.service_sentences]) for table in (whole, summed_up)]

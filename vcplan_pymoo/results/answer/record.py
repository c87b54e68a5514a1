"""An answer, in words that need no knowledge of keys, flags or station numbers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results import columns
from vcplan_pymoo.results.answer.comparison import Comparison

ADVICE = "Advice"


class Standing(NamedTuple):
    """``in_words`` is for any reader, and ``with_keys`` names the limits. ``can_be_run`` is None if untried."""

    feasible: bool
    can_be_run: bool | None
    in_words: str
    with_keys: str


@dataclass(frozen=True)
class Answer:
    """What to run, what that gains and loses against the baseline, and whether it can be run.

    Attributes:
        title: What the answer is, such as ``Advice``.
        subject: How a sentence names it, such as ``the advised plan``.
        comparison: Its figures beside the baseline's.
        verdict: Whether it can be run.
        service_rows: What to run, with a header. The first ``text_columns`` are text.
        service_sentences: What that table leaves out, such as convoys and expresses.
        baseline_sentence: What the baseline is; empty where there is none.
        check: Whether it is known to be the best; empty for the user's own.
        plan: The hourly plan, if it is one.
    """

    title: str
    subject: str
    comparison: Comparison
    verdict: Standing
    service_rows: list[list[str]]
    text_columns: int
    service_sentences: list[str]
    baseline_sentence: str
    check: str
    plan: Evaluation | None = None

    @property
    def headline(self) -> list[str]:
        return self.comparison.headline(self.subject)

    @property
    def meaning(self) -> str:
        return self.comparison.meaning()

    @property
    def standing(self) -> str:
        return self.verdict.in_words

    @property
    def feasible(self) -> bool:
        return self.verdict.feasible

    @property
    def comparison_rows(self) -> list[list[str]]:
        return self.comparison.rows()

    @property
    def basis(self) -> list[str]:
        return list(filter(None, [self.baseline_sentence, self.check]))

    def to_dict(self) -> dict[str, Any]:
        comparison = self.comparison
        return {
            "headline": " ".join(self.headline),
            "standing": self.verdict.with_keys,
            "basis": " ".join([self.meaning, *self.basis]),
            "feasible": self.feasible,
            "can_be_run": self.verdict.can_be_run,
            "is_timetabled": comparison.is_timetabled,
            "saving": comparison.saving,
            "worse_for_riders": comparison.worse_for_riders,
            "longer_waits_min": comparison.longer_waits,
            "figures": comparison.own,
            "baseline": comparison.other,
            "plan": self.plan and Evaluation.to_dict(self.plan),
        }


def over_its_cap(scenario: Scenario, figure: str) -> str:
    label = columns.shown(scenario, [figure])[figure].label
    return f"it passes the cap on {label[:1].lower()}{label[1:]}"

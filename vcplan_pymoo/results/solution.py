"""A recommended plan, beside its baseline."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from vcplan_pymoo.errors import TooLargeError
from vcplan_pymoo.exact.solver import has_exact_optimum
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import Evaluation, baseline_of, overloaded
from vcplan_pymoo.model.rules.todays_gaps import gap_warning
from vcplan_pymoo.model.scoring import AnyPlans
from vcplan_pymoo.model.settings import PAPER_OBJECTIVES
from vcplan_pymoo.results import advice, dates, route_wording, wording
from vcplan_pymoo.results.savings import saving_rows, saving_split


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(Evaluation):
    """A plan's figures, with the baseline and the weights that they are judged by.

    Attributes:
        baseline: The figures of today's service, where the scenario has `[baseline]`. Otherwise those of the computed
            baseline: full-length service alone (Eq. 29), or every line run from end to end.
        weights: The weight of each objective, by name.
        algorithm: What found the plan; None for a plan that you gave.
        seed: The seed of the search; None if there was no search.
        gap: The share by which `weighted` exceeds the exact optimum, so that 0.01 is 1%. It is None for a plan that
            you gave, and where the scenario is too large to check.
        without_convoys: For a scenario with coupled departures that was solved, the best plan with even ones. It is
            None otherwise, and where none was found to be feasible.
    """

    baseline: Evaluation
    weights: dict[str, float]
    algorithm: str | None = None
    seed: int | None = None
    gap: float | None = None
    without_convoys: Solution | None = None
    _notes: tuple[str, ...] = ()
    # The cheapest plans that a search met.
    _met: AnyPlans | None = field(default=None, compare=False)

    @staticmethod
    def of(evaluation: Evaluation, **search: Any) -> Solution:
        """Set a plan beside its baseline.

        Args:
            evaluation: The plan's figures.
            **search: Any of `algorithm`, `seed` and `gap`.

        Returns:
            The solution.
        """
        scenario = evaluation.scenario
        weights = dict(zip(scenario.objectives, weights_of(scenario).tolist(), strict=True))
        return Solution(**vars(evaluation), baseline=baseline_of(scenario), weights=weights, **search)

    @property
    def change(self) -> dict[str, float | None]:
        """The paper's objectives, any others and the weighted cost against the baseline's: -0.05 is 5% less.

        Each is None where today's service strands passengers, as a warning then says.
        """
        names = (*PAPER_OBJECTIVES, *self.scenario.objectives, "weighted")
        pairs = {name: (getattr(self, name), getattr(self.baseline, name)) for name in names}
        is_fair = not gap_warning(self.scenario)
        return {name: own / base - 1 if base and is_fair else None for name, (own, base) in pairs.items()}

    @property
    def warnings(self) -> list[str]:
        """The readers' assumptions, any overloaded trains, and any limit that the baseline breaks."""
        found = [
            *wording.scenario_warnings(self.scenario),
            *self._notes,
            *wording.weight_doubts(self.baseline),
            *route_wording.looseness(self),
        ]
        found += advice.operating_doubts(self)
        if periods := overloaded(self):
            found.append(wording.overload_warning(self, periods))
        if self.baseline.broken:
            limits = "; ".join(map(wording.broken_limit, self.baseline.broken))
            name = wording.baseline_name(self.scenario).capitalize()
            found.append(f"{name} breaks a limit of the model, and is still the yardstick for the weights: {limits}.")
        return found

    @property
    def demand_margin(self) -> float | None:
        """The share by which all demand can grow before a load passes `max_load` on some date; negative if one does.

        It is None where nobody travels, or a cap takes the place of `max_load`.
        """
        return dates.demand_margin(self)

    @cached_property
    def by_date(self) -> list[dict[str, Any]]:
        """For each of several dates, its `date`, `trips`, `waiting_min`, `peak_load` and `peak_period`; whether it is
        `within_max_load`; and its `demand_margin`.
        """
        return [dates.date_record(*each) for each in dates.on_each_date(self).items()]

    @cached_property
    def saving(self) -> dict[str, float | None] | None:
        """For a solved day of the paper's two routes, where the exact optimum's saving comes from; otherwise None.

        `frequency`, `short_turns` and `flexible_formation` add up to `total`, and `baseline` is the baseline's own
        cost. All are in weighted cost.
        """
        wanted = self.scenario.is_day and self.gap is not None and not self.scenario.has_route_plans
        with suppress(TooLargeError):
            return saving_split(self.scenario) if wanted and not gap_warning(self.scenario) else None
        return None

    def summary(self) -> str:
        """The plan in a planner's words, beside the baseline.

        Returns:
            The model's figures, as `vcplan solve --details` prints them.
        """
        return summary_of(self)

    def to_dict(self) -> dict[str, Any]:
        """The plan and its baseline for a program.

        Returns:
            What `vcplan solve --json` prints.
        """
        return (
            super().to_dict()
            | {
                "scenario": self.scenario.name,
                "note": self.scenario.note,
                "algorithm": self.algorithm,
                "seed": self.seed,
                "gap": self.gap,
                "weights": self.weights,
                "baseline": self.baseline.to_dict(),
                "baseline_is_today": self.scenario.baseline_is_today,
                "change": self.change,
                "demand_margin": self.demand_margin,
                "warnings": self.warnings,
            }
            | ({"by_date": self.by_date} if self.by_date else {})
            | ({"saving": self.saving} if self.saving else {})
            | ({"without_convoys": _without_convoys(self)} if compares_convoys(self) else {})
        )


def summary_of(plan: Solution, timetabled: Sequence[str] = (), broken: str = "") -> str:
    """``timetabled`` are blocks on the plan as timetabled, which go before the model's figures.

    ``broken`` says which limits its timetable breaks, and goes before all else.
    """
    scenario, baseline = plan.scenario, plan.baseline
    blocks = [wording.heading(scenario), "" if plan.feasible else advice.infeasible_sentence(plan), broken]
    blocks.append("\n".join(wording.plan_sentences(plan)))
    if len(plan.periods) > 1:
        blocks.append(wording.text_table(advice.advice_rows(plan), 2))
    blocks += [*timetabled, "By the model, which leaves out the timetable:" * bool(timetabled)]
    if scenario.is_day:
        blocks.append(wording.text_table(wording.period_rows(plan)))
    closing = [wording.baseline_sentence(baseline), wording.weights_sentence(plan.weights), verdict(plan)]
    blocks += [wording.text_table(wording.comparison_rows(plan, baseline)), "\n".join(closing)]
    if plan.by_date:
        blocks.append(wording.text_table(dates.date_rows(plan.by_date)))
    if plan.by_date or plan.algorithm is None:
        blocks.append(dates.margin_sentence(plan))
    if compares_convoys(plan):
        blocks += [wording.text_table(convoy_rows(plan)), "\n".join(convoy_sentences(plan))]
    if plan.saving:
        blocks.append(wording.text_table(saving_rows(plan, plan.saving, plan.gap == 0)))
    return "\n\n".join(filter(None, blocks))


def compares_convoys(solution: Solution) -> bool:
    was_sought = solution.algorithm is not None or solution.without_convoys is not None
    return was_sought and solution.scenario.model.departures == "coupled"


def convoy_rows(solution: Solution) -> list[list[str]]:
    """Empty where there is no plan without convoys."""
    alone = solution.without_convoys
    return wording.comparison_rows(solution, alone, "Without convoys") if alone else []


def convoy_sentences(solution: Solution) -> list[str]:
    """What coupling is worth."""
    alone, scenario = solution.without_convoys, solution.scenario
    if alone is None:
        is_certain = has_exact_optimum(scenario.with_settings({"model.departures": "even"}))
        return [
            "Without convoys no plan is feasible." if is_certain else "The search met no feasible plan without convoys."
        ]
    share = 1 - solution.weighted / alone.weighted if alone.weighted else 0.0
    if solution.algorithm is None:
        worth = f"Your plan costs {wording.more_or_less(-share)} the best plan without convoys."
    elif abs(share) < 1e-9:
        worth = "Convoys gain nothing here."
    elif share > 0:
        worth = f"Convoys cut the weighted cost by {wording.small_share(share)}."
    else:
        worth = f"The plan without convoys costs {wording.small_share(1 - alone.weighted / solution.weighted)} less."
    if alone.gap is None or (solution.algorithm and solution.gap is None):
        worth += " That rests on a search, and is unchecked."
    same = [period.routes for period in alone.periods] == [period.routes for period in solution.periods]
    return [worth] if same else [worth, "The best plan without convoys:", *wording.plan_sentences(alone)]


def _without_convoys(solution: Solution) -> dict[str, Any] | None:
    alone = solution.without_convoys
    if alone is None:
        return None
    return Evaluation.to_dict(alone) | {"algorithm": alone.algorithm, "seed": alone.seed, "gap": alone.gap}


def verdict(solution: Solution) -> str:
    if solution.algorithm is None:
        broken = ", ".join(slack.name for slack in solution.broken)
        return (
            "The plan meets every constraint."
            if solution.feasible
            else f"The plan is not feasible: it breaks {broken}."
        )
    if solution.algorithm == "exact" and solution.gap:
        return f"By the model it costs {solution.gap:.3%} more than the exact optimum."
    if solution.algorithm == "exact":
        return "This is the exact optimum."
    found = f"Found by {solution.algorithm} with seed {solution.seed}"
    if solution.gap is None:
        return f"{found}. The answer is unchecked: the scenario is too large to check against the exact optimum."
    return f"{found}; " + (
        f"it costs {solution.gap:.3%} more than the exact optimum." if solution.gap else "it is the exact optimum."
    )

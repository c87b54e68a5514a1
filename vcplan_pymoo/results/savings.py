"""Where the exact optimum's saving on the fixed-formation baseline comes from."""

from __future__ import annotations

from vcplan_pymoo.exact.solver import exact_optimum
from vcplan_pymoo.model.baseline import baseline_objectives, weights_of
from vcplan_pymoo.model.evaluation import Evaluation, evaluation_of
from vcplan_pymoo.model.line import SHORT_TURN
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.scoring import scores_of
from vcplan_pymoo.results.wording import second_route

WITHOUT_SHORT_TURNS = {"model.short_turn": "optional", "model.fixed_turnbacks": [], "model.fixed_routes": []}
PARTS = {
    "frequency": "Frequencies alone",
    "short_turns": "Short turns",
    "flexible_formation": "Flexible formation",
}


def saving_split(scenario: Scenario) -> dict[str, float | None]:
    """``total`` and the ``PARTS`` that add up to it, in weighted cost; a part is None where it cannot be told.

    The baseline is not optimised, so re-timing it saves something without either measure. Short turns and flexible
    formation interact, so each gets the mean of what it saves when it comes first and when it comes second. An
    order that passes through an infeasible scenario is left out.
    """
    weights, cars = weights_of(scenario), scenario.fleet.baseline_cars
    fixed = scenario.with_settings({"fleet.train_lengths": [cars]})

    def cost(variant: Scenario, short_turns: bool) -> float | None:
        allowed = variant if short_turns else variant.with_settings(WITHOUT_SHORT_TURNS)
        best = exact_optimum(allowed, weights, short_turns)
        return None if best is None else float(weigh(scores_of(allowed, best).objectives, weights)[0])

    baseline = float(weigh(baseline_objectives(scenario), weights))
    neither, turns, formation, both = (
        cost(fixed, False),
        cost(fixed, True),
        cost(scenario, False),
        cost(scenario, True),
    )
    split: dict[str, float | None] = {
        "baseline": baseline,
        "total": None if both is None else baseline - both,
    }
    split |= dict.fromkeys(PARTS)
    if both is None or (turns is None and formation is None):
        return split
    start = baseline if neither is None else neither
    by_turns = [start - turns] if turns is not None else []
    by_turns += [formation - both] if formation is not None else []
    short_turns = sum(by_turns) / len(by_turns)
    return split | dict(zip(PARTS, (baseline - start, short_turns, start - both - short_turns), strict=True))


def saving_rows(plan: Evaluation, split: dict[str, float | None], is_optimum: bool) -> list[list[str]]:
    """The split is the exact optimum's, so that is looked up where ``plan`` is a search's near miss."""
    if not is_optimum and (optimum := exact_optimum(plan.scenario)) is not None:
        plan = evaluation_of(plan.scenario, optimum)
    labels = PARTS | {"total": "Total"}
    if second_route(plan) != SHORT_TURN:
        labels["short_turns"] = "A second full-length route"
    if plan.scenario.baseline_is_today:
        labels["frequency"] = "Full-length trains alone, of one length"
    rows = [["The exact optimum's saving", "Weighted cost", "Of the baseline"]]
    for name, label in labels.items():
        value, baseline = split[name], split["baseline"]
        rows.append(
            [label, "infeasible alone", ""]
            if value is None
            else [label, f"{value:,.0f}", f"{value / baseline:.1%}" if baseline else ""]
        )
    return rows

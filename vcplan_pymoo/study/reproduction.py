"""The paper's printed figures beside those of the ordinary evaluator."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vcplan_pymoo.model.plan import Plan
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results.columns import FIGURES
from vcplan_pymoo.results.evaluating import evaluate
from vcplan_pymoo.results.wording import text_table

PAPER_PLAN = Plan(short_from=9, short_to=26, short_per_hour=18, full_per_hour=6, short_cars=3, full_cars=3)
PRINTED_ROUTE_KM = 33.9
# The 0.015 km by which Eq. 31 rounds the route up.
ROUNDING_KM = 0.015
PRINTED_WEIGHTS = {"waiting_min": 1.0, "vehicle_km": 30.97, "train_sets": 6047.1}
# Table 7 and the text under it: baseline, optimised plan, rate of change in percent.
TABLE_7 = {
    "waiting_min": ("151177.5", "89216.25", "-40.99"),
    "vehicle_km": ("4881.6", "3563.136", "-27.01"),
    "train_sets": ("25", "38", "52.00"),
    "weighted": ("453538.152", "429356.3719", None),
}


@dataclass(frozen=True)
class Figure:
    """``computed`` takes the paper's two roundings as input, and ``unrounded`` does not."""

    group: str
    name: str
    printed: str
    computed: float
    unrounded: float
    # Half of the last printed digit, unless the paper's own rounding is coarser.
    last_digits: float = 0.5

    @property
    def decimals(self) -> int:
        return len(self.printed.partition(".")[2])

    @property
    def matches(self) -> bool:
        return abs(self.computed - float(self.printed)) <= self.last_digits * 10.0**-self.decimals + 1e-9


def printed_figures(scenario: Scenario) -> list[Figure]:
    tails = scenario.line.tail_km + ROUNDING_KM * (np.arange(len(scenario.line)) == 0)
    longer = replace(scenario, line=replace(scenario.line, tail_km=tails))
    as_printed = longer.with_settings({f"weights.{name}": weight for name, weight in PRINTED_WEIGHTS.items()})
    rounded, exact, derived = (
        evaluate(as_printed, PAPER_PLAN),
        evaluate(scenario, PAPER_PLAN),
        evaluate(longer, PAPER_PLAN).weights,
    )
    trips, peak = float(scenario.periods[0].trips.sum()), float(scenario.flows.sections.max())
    route_km = [each.stretches.full_loop_km / 2 for each in (as_printed, scenario)]
    figures = [
        # The paper's inputs give 103.70; its 103.71 is one unit out in the last digit.
        Figure(
            "Tracking interval (Eq. 1)",
            "Seconds",
            "103.71",
            rounded.periods[0].tracking_interval_s,
            exact.periods[0].tracking_interval_s,
            last_digits=1,
        ),
        Figure("Baseline (Eq. 29-32)", "Trips", "60471", trips, trips),
        Figure("Baseline (Eq. 29-32)", "Peak section flow", "26609", peak, peak),
        Figure(
            "Baseline (Eq. 29-32)",
            "Trains an hour",
            "12",
            rounded.baseline.full_per_hour or 0,
            exact.baseline.full_per_hour or 0,
        ),
        Figure("Baseline (Eq. 29-32)", "Route (km)", str(PRINTED_ROUTE_KM), route_km[0], route_km[1]),
    ]
    for name, label in (
        ("vehicle_km", "λ2 = waiting / vehicle-km"),
        ("train_sets", "λ3 = waiting / train sets"),
    ):
        figures.append(
            Figure(
                "Weights, from the baseline (Eq. 8)",
                label,
                str(PRINTED_WEIGHTS[name]),
                derived[name],
                exact.weights[name],
            )
        )
    for column, (group, plans) in enumerate(
        (
            ("Table 7: baseline", (rounded.baseline, exact.baseline)),
            ("Table 7: 9-26, 18/h + 6/h, 3 + 3 cars", (rounded, exact)),
        )
    ):
        for name, printed in TABLE_7.items():
            figures.append(
                Figure(
                    group,
                    FIGURES[name].label,
                    str(printed[column]),
                    getattr(plans[0], name),
                    getattr(plans[1], name),
                )
            )
    for name, (_, _, percent) in TABLE_7.items():
        if percent:
            changes = [100 * (plan.change[name] or 0) for plan in (rounded, exact)]
            figures.append(Figure("Table 7: change (%)", FIGURES[name].label, percent, changes[0], changes[1]))
    return figures


def figures_text(figures: list[Figure]) -> str:
    rows, group = [["", "Printed", "Computed", "", "Unrounded"]], ""
    for figure in figures:
        if figure.group != group:
            group = figure.group
            rows.append([group, "", "", "", ""])
        unrounded = f"{figure.unrounded:,.4f}".rstrip("0").rstrip(".")
        shown = (f"{value:,.{figure.decimals}f}" for value in (float(figure.printed), figure.computed))
        rows.append([f"  {figure.name}", *shown, "ok" if figure.matches else "MISMATCH", unrounded])
    return (
        f"{text_table(rows)}\n\n'Computed' takes the paper's two roundings as input: a route of {PRINTED_ROUTE_KM} km "
        "and its printed weights."
    )

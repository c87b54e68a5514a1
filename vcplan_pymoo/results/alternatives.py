"""A few distinct choices from a day's front, which has hundreds of plans that differ by a train in one period."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.track.route import listed_routes, route_keys
from vcplan_pymoo.results.columns import objective_labels
from vcplan_pymoo.results.front import Front
from vcplan_pymoo.results.wording import baseline_name
from vcplan_pymoo.tables.names import with_and

# Two plans with the same routes are one choice unless some objective differs by this share.
DISTINCT = 0.03
OTHER_ROUTES = 2
# Steps towards each end of the front.
STEP = 0.1
COUNTED = {"vehicle_km": "vehicle-km", "train_sets": "train sets", "cars_in_service": "cars", "changes": "changes"}


class Measure(NamedTuple):
    """An objective as a sentence names it."""

    noun: str
    less: str
    least: str


def distinct_choices(
    plan: Evaluation, front: Front, yardstick: str, passed_over: Sequence[Evaluation] = ()
) -> list[tuple[str, Evaluation]]:
    """Each under a name that says why it is there, and against what. ``yardstick`` is what to call ``plan``.

    None is close to ``plan``, to one before it, or to one that was ``passed_over`` for ``plan``.
    """
    scenario = front.scenario
    points = front.points
    costs = weigh(points, weights_of(scenario))
    layouts = [frozenset(route_keys(listed_routes(front._plans.routes(scenario, at)))) for at in range(len(front))]
    labels = objective_labels(scenario)
    measures = [_measure(name, label) for name, label in labels.items()]
    no_worse = f"No worse than {baseline_name(scenario)} in {with_and([each.noun for each in measures])}"
    wishes: dict[str, Array] = {}
    if not passed_over:
        wishes["The cheapest"] = (costs < plan.weighted) | (not plan.feasible)
    wishes[no_worse] = np.asarray((points <= front.baseline.objectives).all(axis=1))
    steps = [(STEP, index) for index in range(len(measures))] + [(2 * STEP, 0)]
    for step, index in steps:
        if now := plan.objectives[index]:
            title = f"At least {step:.0%} {measures[index].less} than {yardstick}"
            wishes[title] = points[:, index] <= (1 - step) * now
    for measure, own in zip(measures[1:], points.T[1:], strict=True):
        wishes[f"The {measure.least} of all"] = own == own.min()
    shown = [(frozenset(route_keys(each.routes)), each.objectives) for each in (plan, *passed_over)]
    found = []

    def offer(title: str, wanted: Array) -> None:
        row = int(np.where(wanted, costs, np.inf).argmin())
        if wanted[row] and not any(own == layouts[row] and np.allclose(points[row], at, DISTINCT) for own, at in shown):
            shown.append((layouts[row], points[row]))
            found.append((title, front[row]))

    for title, wanted in wishes.items():
        offer(title, wanted)
    for number in range(OTHER_ROUTES):
        title = "The next cheapest with other routes" if number else "The cheapest with other routes"
        offer(title, np.array([all(layout != own for own, _ in shown) for layout in layouts]))
    return found


def _measure(name: str, label: str) -> Measure:
    if name in COUNTED:
        return Measure(COUNTED[name], f"fewer {COUNTED[name]}", f"fewest {COUNTED[name]}")
    noun = "load on the fullest train" if name == "peak_load" else label.partition(" (")[0]
    noun = noun[:1].lower() + noun[1:]
    return Measure(noun, f"less {noun}", f"least {noun}")

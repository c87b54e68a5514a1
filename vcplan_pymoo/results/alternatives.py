"""A few distinct choices from a day's front, which has hundreds of plans that differ by a train in one period."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scores import weigh
from vcplan_pymoo.model.track.route import listed_routes, route_keys
from vcplan_pymoo.results.front import Front
from vcplan_pymoo.results.wording import baseline_name

# Two plans with the same routes are one choice unless some objective differs by this share.
DISTINCT = 0.03
OTHER_ROUTES = 2
# Steps towards each end of the front.
STEP = 0.1


def distinct_choices(plan: Evaluation, front: Front) -> list[tuple[str, Evaluation]]:
    """Each under a name that says why it is there. None is close to ``plan``, or to one before it."""
    points, costs = front.points, weigh(front.points, weights_of(front.scenario))
    baseline, name = front.baseline.objectives, baseline_name(front.scenario)
    layouts = [
        frozenset(route_keys(listed_routes(front._plans.routes(front.scenario, at)))) for at in range(len(front))
    ]
    objectives = list(zip(map(_less_of, front.scenario.objectives), points.T, plan.objectives, strict=True))
    wishes = {
        "The cheapest": (costs < plan.weighted) | (not plan.feasible),
        f"No worse than {name} on any count": (points <= baseline).all(axis=1),
        **{f"At least {STEP:.0%} {words[0]}": own <= (1 - STEP) * now for words, own, now in objectives if now},
        **{
            f"At least {2 * STEP:.0%} {words[0]}": own <= (1 - 2 * STEP) * now
            for words, own, now in objectives[:1]
            if now
        },
        **{f"The {words[1]}": own == own.min() for words, own, _ in objectives[1:]},
    }
    shown, found = [(frozenset(route_keys(plan.routes)), plan.objectives)], []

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


def _less_of(name: str) -> tuple[str, str]:
    counted = {"vehicle_km": "vehicle-km", "train_sets": "train sets", "cars_in_service": "cars", "changes": "changes"}
    words = counted.get(name, name.removesuffix("_min").replace("_", " "))
    return (f"fewer {words}", f"fewest {words}") if name in counted else (f"less {words}", f"least {words}")

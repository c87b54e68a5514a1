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
    waiting_min, vehicle_km, train_sets = points.T
    wishes = {
        "The cheapest": np.ones(len(front), bool),
        f"No worse than {name} on any count": (points <= baseline).all(axis=1),
        f"At least {STEP:.0%} less waiting": waiting_min <= (1 - STEP) * plan.waiting_min,
        f"At least {STEP:.0%} fewer vehicle-km": vehicle_km <= (1 - STEP) * plan.vehicle_km,
        f"At least {STEP:.0%} fewer train sets": train_sets <= (1 - STEP) * plan.train_sets,
        f"At least {2 * STEP:.0%} less waiting": waiting_min <= (1 - 2 * STEP) * plan.waiting_min,
        "The fewest vehicle-km": vehicle_km == vehicle_km.min(),
        "The fewest train sets": train_sets == train_sets.min(),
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

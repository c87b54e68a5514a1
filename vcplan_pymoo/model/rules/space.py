"""Which frequencies and cars a scenario allows, and how many plans that makes."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.catalogue import Definition
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.rules.fixing import must_run, pair_count
from vcplan_pymoo.model.rules.lengths import change_limit
from vcplan_pymoo.model.scenario import Scenario

# The columns of ``frequency_options``, and with the cars, the genes of a period.
SHORT_PER_FULL, FULL_PER_HOUR, SHORT_CARS, FULL_CARS = range(4)


def frequency_options(scenario: Scenario) -> Array:
    """Rows of (short_per_full, full_per_hour) within Eq. 10 and 11, those without short turns first.

    Where the limits leave none, the one row is the sparsest service, so that a search can report its violation.
    """
    limits = scenario.limits
    fewest = 0 if scenario.model.short_turn == "optional" and not must_run(scenario) else 1
    own_departure = scenario.model.departures == "even"
    rows = [
        (short_per_full, full_per_hour)
        for short_per_full in range(fewest, limits.max_departures_per_hour + 1)
        for full_per_hour in range(
            limits.min_full_per_hour,
            limits.max_departures_per_hour // max(short_per_full + own_departure, 1) + 1,
        )
    ]
    return np.array(rows or [(fewest, limits.min_full_per_hour)])


def two_route_plan_count(scenario: Scenario) -> int:
    """Routes × frequencies × formations, added over the periods."""
    with_short = frequency_options(scenario)[:, SHORT_PER_FULL] > 0
    cars = len(scenario.fleet.lengths)
    each = pair_count(scenario) * int(with_short.sum()) * cars**2 + int((~with_short).sum()) * cars
    return each * len(scenario.periods)


def deciding_parts(scenario: Scenario) -> list[Definition]:
    """The figures on which the choice of a plan depends, with each sum of others taken apart."""
    known = scenario._figures
    return [known[part] for name in (*scenario.objectives, *scenario.caps.given) for part in known[name].parts]


def tries_all_cars(scenario: Scenario) -> bool:
    """Whether cars are a choice of their own. Otherwise the cheapest lose nothing, or the lower level picks them."""
    is_free = scenario.model.formation == "joint" and len(scenario.fleet.lengths) > 1
    return is_free and not all(part.suits_cheapest_cars for part in deciding_parts(scenario))


def keeps_all_cars(scenario: Scenario) -> bool:
    """Whether the exact solver must hold every choice of cars, as none is best for a period on its own."""
    return change_limit(scenario) is not None or tries_all_cars(scenario)

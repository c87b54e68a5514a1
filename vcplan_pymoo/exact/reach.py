"""Whether a scenario's plans can be enumerated, and doing so, for either kind of plan."""

from __future__ import annotations

from collections.abc import Iterator

from vcplan_pymoo.errors import TooLargeError
from vcplan_pymoo.exact.enumeration import enumerate_pair_options
from vcplan_pymoo.exact.options import Options
from vcplan_pymoo.exact.route_space import choice_count, layouts
from vcplan_pymoo.model.catalogue import BUILT_IN
from vcplan_pymoo.model.rules.fixing import pair_count
from vcplan_pymoo.model.rules.space import (
    deciding_parts,
    frequency_options,
    keeps_all_cars,
    tries_all_cars,
    two_route_plan_count,
)
from vcplan_pymoo.model.scenario import Scenario

MOST_PLANS = 1_000_000_000
# The options of one pair of stations are held together, at about 250 bytes each.
MOST_OPTIONS_OF_A_PAIR = 5_000_000
WITHOUT_ALGORITHM = "timetable, report and delays have no --algorithm, but take the plan that solve finds, with --plan."


def plans_to_enumerate(scenario: Scenario) -> int:
    """For route plans, an upper bound on the choices of routes, pairs and frequencies."""
    return choice_count(scenario) if scenario.has_route_plans else two_route_plan_count(scenario)


def is_enumerable(scenario: Scenario) -> bool:
    if not scenario.has_route_plans:
        return (
            plans_to_enumerate(scenario) <= _most_plans(scenario)
            and _options_of_a_pair(scenario) <= MOST_OPTIONS_OF_A_PAIR
        )
    from vcplan_pymoo.exact.route_options import is_within_reach  # Numba is slow to import.

    return is_within_reach(scenario)


def require_enumerable(scenario: Scenario) -> None:
    if not is_enumerable(scenario):
        raise beyond_reach(scenario)


def beyond_reach(scenario: Scenario) -> TooLargeError:
    if scenario.has_route_plans:
        cars = ", with their cars" if tries_all_cars(scenario) else ", before their cars"
        return TooLargeError(
            f"{scenario.name}: up to {scenario.max_routes} of {len(scenario.route_table):,} possible routes make about "
            f"{float(plans_to_enumerate(scenario)):.1e} choices of routes, pairs and frequencies{cars}. "
            "That is beyond the exact solver. Search with --algorithm route-ga (solve) or pareto-ls (pareto), or lower "
            "model.max_routes, or narrow the range of cars, the frequencies or the turn-back stations. "
            + WITHOUT_ALGORITHM
        )
    if (plans := plans_to_enumerate(scenario)) > _most_plans(scenario):
        work = f"score {plans:,} plans, past its limit of {_most_plans(scenario):,}"
        narrower = "the range of cars, the frequencies or the turn-back stations"
    else:
        work = (
            f"hold {_options_of_a_pair(scenario):,} choices of period, frequencies and cars at once, past its limit of "
            f"{MOST_OPTIONS_OF_A_PAIR:,}"
        )
        narrower = "the range of cars or the frequencies, or merge periods"
    return TooLargeError(
        f"{scenario.name}: the exact solver would {work}. Search with --algorithm ga or day-ga (solve) or pareto-ls "
        f"(pareto), or narrow {narrower}. {WITHOUT_ALGORITHM}"
    )


def _options_of_a_pair(scenario: Scenario) -> int:
    formations = len(scenario.fleet.lengths) ** 2 if keeps_all_cars(scenario) else 1
    return len(scenario.periods) * len(frequency_options(scenario)) * formations


def _most_plans(scenario: Scenario) -> int:
    """A user's own figure may visit every section of every plan."""
    by_section = any(part.name not in BUILT_IN for part in deciding_parts(scenario))
    return MOST_PLANS // (len(scenario.line) if by_section else 1)


def layout_count(scenario: Scenario) -> int:
    return len(layouts(scenario)) if scenario.has_route_plans else pair_count(scenario)


def enumerate_options(scenario: Scenario, short_turns: bool = True) -> Iterator[Options]:
    """``short_turns`` is for the paper's two routes."""
    require_enumerable(scenario)
    if not scenario.has_route_plans:
        return enumerate_pair_options(scenario, short_turns)
    from vcplan_pymoo.exact.route_options import enumerate_route_options

    return enumerate_route_options(scenario)

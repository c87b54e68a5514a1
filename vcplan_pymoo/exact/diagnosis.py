"""Why no plan is feasible, and which single change would admit one."""

from __future__ import annotations

import bisect
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import ROUND_CEILING, Context
from functools import partial

import numpy as np

from vcplan_pymoo.errors import NoFeasiblePlanError, TooLargeError
from vcplan_pymoo.exact.decomposition import caps_of
from vcplan_pymoo.exact.ledger import Ledger
from vcplan_pymoo.exact.reach import enumerate_options, plans_to_enumerate
from vcplan_pymoo.exact.route_space import layouts
from vcplan_pymoo.exact.solver import exact_optimum
from vcplan_pymoo.model.constraints import CAP
from vcplan_pymoo.model.evaluation import Evaluation, evaluation_of, periods_breaking
from vcplan_pymoo.model.rules.easing import plan_remedy, raising
from vcplan_pymoo.model.rules.fixing import fixed_choices
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MOST_CARS, MOST_DEPARTURES_PER_HOUR, MOST_ROUTES

# Past these a suggestion stops being one that a planner would take.
EXTRA_CARS = 8
HIGHEST_LOAD = 10
MOST_CARS_OWNED = 20_000
LOOSEST_CAP = 1e15
# Each easing of a route plan's scenario is enumerated afresh, dozens of times in all.
MOST_CHOICES_EASED = 1_000_000


def no_feasible_plan(scenario: Scenario) -> NoFeasiblePlanError:
    """The error to raise for a scenario that has no feasible plan."""
    least = _least_of_capped(scenario)
    nearest = next(iter(least.values()), None) or nearest_plan(scenario)
    if nearest is None:
        lines, binding = [f"No plan is feasible for {scenario.name}. {_no_frequencies(scenario)}"], ["min_frequency"]
    else:
        lines = [f"No plan is feasible for {scenario.name}. The nearest one breaks:", *breaches(nearest)]
        binding = [slack.name for slack in nearest.broken]
    changes: dict[str, object] = {CAP + name: _rounded_up(plan.figures[name]) for name, plan in least.items()}
    is_quick = not scenario.has_route_plans or plans_to_enumerate(scenario) <= MOST_CHOICES_EASED
    is_quick &= not len(Ledger(scenario).caps)
    for key, values in _easings(scenario) if is_quick else ():
        if (value := _mildest(scenario, key, values)) is not None:
            changes[key] = value
    if changes:
        lines.append("Any one of these changes admits a plan:")
        lines += [f"  --set {shlex.quote(f'{key}={value}')}" for key, value in changes.items()]
    elif is_quick:
        lines.append("No single change of [fleet], [limits] or [model] that was tried admits one; ease several.")
    return NoFeasiblePlanError("\n".join(lines), tuple(binding), changes)


def breaches(plan: Evaluation) -> Iterator[str]:
    for slack in plan.broken:
        periods = [plan.periods[at].name for at in periods_breaking(plan, slack.name)]
        when = f" in {', '.join(periods)}" if plan.scenario.is_day and periods else ""
        is_unserved = slack.name == "min_frequency" and slack.value == 0
        remedy = raising(plan.scenario, "model.max_routes") if is_unserved else plan_remedy(plan.scenario, slack.name)
        value, limit = (format(each, ",.0f" if slack.value >= 1e5 else ".5g") for each in (slack.value, slack.limit))
        breach = f"  {slack.name}{when}: {slack.measures} {value} against a limit of {limit}"
        yield f"{breach}; {remedy}" if remedy else breach


def _least_of_capped(scenario: Scenario) -> dict[str, Evaluation]:
    """For each cap that is alone in the way, the plan with the least of its figure."""
    found = {}
    for name in scenario.caps.given:
        other = "vehicle_km" if name == "waiting_min" else "waiting_min"
        # Without its cap, a figure would no longer take the place of limits.max_load.
        loose = LOOSEST_CAP if name in scenario._load_rules else None
        free = scenario.with_settings({CAP + name: loose, "model.objectives": [name, other], f"weights.{name}": 1})
        with suppress(TooLargeError):
            if (plans := exact_optimum(free, np.array([1.0, 0.0]))) is not None:
                found[name] = evaluation_of(scenario, plans)
    return found


def _rounded_up(value: float) -> float:
    """To four digits."""
    rounded = float(Context(4, ROUND_CEILING).create_decimal(f"{value:.11g}"))
    return int(rounded) if rounded.is_integer() else rounded


def _no_frequencies(scenario: Scenario) -> str:
    limits = scenario.limits
    if not layouts(scenario):
        fixed = ", with what is fixed," if fixed_choices(scenario) else ""
        return f"No {scenario.max_routes} route(s){fixed} can serve every section; raise model.max_routes."
    if limits.min_full_per_hour > limits.max_departures_per_hour:
        return (
            f"limits.min_full_per_hour ({limits.min_full_per_hour}) is above limits.max_departures_per_hour "
            f"({limits.max_departures_per_hour}); lower the first, or raise the second."
        )
    return (
        f"No routes of at least {limits.min_route_per_hour} trains an hour give every section "
        f"{limits.min_full_per_hour} to {limits.max_departures_per_hour} departures that its turn-backs can take."
    )


def nearest_plan(scenario: Scenario) -> Evaluation | None:
    """The plan of least violation; None where no routes can be run within the limits on their frequencies."""
    # Each period is taken on its own. If that is feasible, the changes of length are what is in the way.
    free = scenario.with_settings({"limits.max_length_changes": None})
    # Where the caps are not alone in the way, what else is matters first.
    loose = {CAP + name: LOOSEST_CAP if name in scenario._load_rules else None for name in scenario.caps.given}
    free = _plain(free.with_settings(loose))
    if scenario.has_route_plans:
        from vcplan_pymoo.exact.route_options import nearest_route_plan  # Numba is slow to import.

        plans = nearest_route_plan(free)
        return None if plans is None else evaluation_of(scenario, plans)
    candidates = []
    for options in enumerate_options(free):
        totals = options.violation.min(axis=2).sum(axis=0)
        pair = totals.argmin()
        candidates.append((totals[pair], options.plans(np.array([pair]), options.violation[:, [pair]].argmin(axis=2))))
    return evaluation_of(scenario, min(candidates, key=lambda candidate: candidate[0])[1])


def _easings(scenario: Scenario) -> Iterator[tuple[str, Sequence[object]]]:
    """Each setting with ever looser values."""
    fleet, limits, model = scenario.fleet, scenario.limits, scenario.model
    yield (
        "limits.max_load",
        [step / 100 for step in range(int(limits.max_load * 100) + 1, HIGHEST_LOAD * 100)],
    )
    yield (
        "limits.min_load",
        [step / 100 for step in range(int(limits.min_load * 100), -1, -1) if limits.min_load],
    )
    yield "limits.min_full_per_hour", range(limits.min_full_per_hour - 1, 0, -1)
    most = limits.max_departures_per_hour
    more = 12 if scenario.has_route_plans else 30
    yield "limits.max_departures_per_hour", range(most + 1, min(most + more, MOST_DEPARTURES_PER_HOUR) + 1)
    longer = range(fleet.max_cars + 1, min(fleet.max_cars + EXTRA_CARS, MOST_CARS) + 1)
    if fleet.train_lengths:
        yield "fleet.train_lengths", [[*fleet.train_lengths, cars] for cars in longer]
    else:
        yield "fleet.max_cars", longer
        yield "fleet.min_cars", range(fleet.min_cars - 1, 0, -1)
    if limits.max_length_changes is not None:
        yield "limits.max_length_changes", range(limits.max_length_changes + 1, len(scenario.periods))
    for key in ("fixed_turnbacks", "fixed_routes"):
        yield f"model.{key}", [[]] if getattr(model, key) else []
    if fleet.cars_owned is not None:
        yield "fleet.cars_owned", range(fleet.cars_owned + 1, MOST_CARS_OWNED)
    if fleet.max_convoy_cars is not None:
        yield "fleet.max_convoy_cars", range(fleet.max_convoy_cars + 1, 2 * fleet.max_cars + 1)
    switches = {"short_turn": "optional", "capacity": "pooled"}
    if scenario.has_route_plans:
        yield "limits.min_route_per_hour", range(limits.min_route_per_hour - 1, 0, -1)
        yield "model.max_routes", [scenario.max_routes + 1] if scenario.max_routes < MOST_ROUTES else []
        switches = {"departures": "coupled", "capacity": "pooled"}
    # The lower level does not look at the caps.
    switches |= {"formation": "joint"} if scenario.caps.given else {}
    for key, value in switches.items():
        yield f"model.{key}", [value] if getattr(model, key) != value else []


def _mildest(scenario: Scenario, key: str, values: Sequence[object]) -> object | None:
    admits = partial(_admits_a_plan, scenario, key)
    if not values or not admits(values[-1]):
        return None
    return values[bisect.bisect_left(values, True, hi=len(values) - 1, key=admits)]


def _admits_a_plan(scenario: Scenario, key: str, value: object) -> bool:
    try:
        chunks = enumerate_options(_plain(scenario.with_settings({key: value})))
        return any(caps and np.isfinite(caps.capped_totals(caps.barred)).any() for caps in map(caps_of, chunks))
    except TooLargeError:
        return False


def _plain(scenario: Scenario) -> Scenario:
    """Objectives make no plan feasible, and the paper's are the quickest to enumerate."""
    return scenario.with_settings({"model.objectives": None, "weights.waiting_min": 1})

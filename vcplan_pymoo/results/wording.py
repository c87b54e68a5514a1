"""Plans in a planner's words."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.cells import cell_len

from vcplan_pymoo.model.catalogue import WHOLE_FIGURES
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.figures import Figures, PeriodEvaluation, Slack
from vcplan_pymoo.model.line import SHORT_TURN, second_route_name
from vcplan_pymoo.model.rules.todays_gaps import gap_warning
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MECHANICAL, NO_COUPLING, VIRTUAL
from vcplan_pymoo.model.track.route import Route, route_names
from vcplan_pymoo.results import columns, route_wording
from vcplan_pymoo.tables.names import listed, with_and

UNLIKELY_LOAD = 10
LONGEST_PEAK_H = 4
LONGEST_LABEL = 64
ROUTE_PLAN_HEADING = "Plan (stations, trains an hour × cars)"
TRIPS_HINT = "To choose every single trip in place of trains an hour, which often costs less, add --trips."
BOARDING_RULES = {
    "quickest": "passengers take the quickest way that the trips offer",
    "strategy": "passengers board by the hourly model's strategy",
}


def text_table(rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    """Aligned columns: the first ``text_columns`` to the left, the rest to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(place: int, cell: str) -> str:
        padding = " " * (widths[place] - cell_len(cell))
        return cell + padding if place < text_columns else padding + cell

    return "\n".join("  ".join(padded(*item) for item in enumerate(row)).rstrip() for row in cells)


def heading(scenario: Scenario) -> str:
    return "\n".join(filter(None, [scenario.name, scenario.note]))


def by_trips_sentence(scenario: Scenario) -> str:
    """Empty for a scenario that the hourly model plans."""
    lines = scenario.lines or [scenario.line]
    outbound_s, inbound_s = scenario.network.link_run_s.reshape(2, -1)
    features = {
        "stopping patterns": scenario._has_patterns,
        "a loop": any(line.loop for line in lines),
        "one-way stations": not all(line._is_served.all() for line in lines),
        "run times that differ by direction": (outbound_s != inbound_s).any(),
        "[[stock]]": scenario.stock,
        "platform lengths": any(line._limits_lengths for line in lines),
        "mechanical coupling": scenario.fleet.coupling == MECHANICAL,
        "trains that never couple": scenario.fleet.coupling == NO_COUPLING,
        "times to join or part": scenario.fleet.coupling == VIRTUAL and any(scenario.fleet.coupling_s),
        "an objective or a cap on delay": bool(scenario._delay_figures),
    }
    found = with_and([name for name, is_there in features.items() if is_there])
    return found and f"This scenario has {found}, so it is planned trip by trip, and not by the hourly model."


def coupling_sentence(scenario: Scenario) -> str:
    fleet = scenario.fleet
    if fleet.coupling == NO_COUPLING:
        return "With no coupling, units never join or part, so each train keeps its length all day."
    join_s, part_s = fleet.coupling_s
    times = f"take {join_s:g} s to join and {part_s:g} s to part" if join_s or part_s else "join and part in no time"
    if fleet.coupling == VIRTUAL:
        return f"With virtual coupling, units {times}."
    stations = [name for name, has in zip(scenario.stations, scenario.network.has_couplers, strict=True) if has]
    return f"With mechanical couplers, units {times}, and do so only at {listed(stations, 8) or 'no station'}."


def trains(per_hour: float | None, cars: int | None) -> str:
    return f"{per_hour:g}/h × {cars} cars" if per_hour else "none"


def second_route(plan: Evaluation) -> str:
    return second_route_name(plan.short_from, plan.short_to, len(plan.scenario.line))


def short_label(plan: Evaluation) -> str:
    if plan._is_route_plan:
        return route_wording.label(plan.routes)
    return flat_label(vars(plan), len(plan.scenario.line))


def legend_label(plan: Evaluation) -> str:
    """``short_label``, cut to the few routes that a legend has room for."""
    label = short_label(plan)
    if len(label) <= LONGEST_LABEL:
        return label
    rates = [route.per_hour for route in plan.routes if route.per_hour]
    return f"{len(plan.routes)} routes" + (f" at {', '.join(f'{rate:g}' for rate in rates)} an hour" if rates else "")


def flat_label(plan: Mapping[str, Any], stations: int | None) -> str:
    """Such as ``9-26, 18/h × 3 + 6/h × 3``, from a plan's flat names and the number of stations on its line.

    A table's row for a route plan has its label in ``routes``.
    """
    if isinstance(plan.get("routes"), str):
        return plan["routes"]
    is_day = plan["full_per_hour"] is None
    if not plan["short_from"]:
        route = "no short turns"
    elif second_route_name(plan["short_from"], plan["short_to"], stations) == SHORT_TURN:
        route = f"{'short turns ' * is_day}{plan['short_from']}-{plan['short_to']}"
    else:
        route = "whole line twice"
    if is_day:
        return route
    second = f"{plan['short_per_hour']}/h × {plan['short_cars']} + " if plan["short_per_hour"] else ""
    return f"{route}, {second}{plan['full_per_hour']}/h × {plan['full_cars']}"


def plan_sentences(plan: Evaluation) -> list[str]:
    if plan._is_route_plan:
        return route_wording.sentences(plan)
    stations, turns_short = plan.scenario.line.stations, second_route(plan) == SHORT_TURN
    whole = f"between {stations[0]} (1) and {stations[-1]} ({len(stations)})"
    short = f"between {plan.short_from_name} ({plan.short_from}) and {plan.short_to_name} ({plan.short_to})"
    if plan.full_per_hour is None:
        running = sum(bool(period.short_per_hour) for period in plan.periods)
        when = f"in {running} of the {len(plan.periods)} periods"
        first = f"Full-length trains run {whole}."
        second = (
            f"Short-turn trains run {short}, {when}."
            if turns_short
            else f"A second route runs over the whole line too, {when}."
        )
    else:
        first = f"Run {plan.full_per_hour} full-length trains an hour of {plan.full_cars} cars {whole}."
        second = (
            f"Run {plan.short_per_hour} short-turn trains an hour of {plan.short_cars} cars {short}."
            if turns_short
            else f"Run {plan.short_per_hour} more trains an hour of {plan.short_cars} cars over the whole line, "
            "as a second route."
        )
    if plan.short_from is None:
        return [first, "No trains turn short."]
    if plan.scenario.model.departures != "coupled":
        return [first, second]
    convoys = (
        "On the shared stretch each full-length train runs in a convoy with a short-turn unit."
        if turns_short
        else "Each train of the first route runs in a convoy with a unit of the second."
    )
    return [first, second, convoys]


def baseline_title(scenario: Scenario) -> str:
    return "Today's service" if scenario.baseline_is_today else "Computed baseline"


def baseline_name(scenario: Scenario) -> str:
    return "today's service" if scenario.baseline_is_today else "the computed baseline"


def baseline_sentence(baseline: Evaluation) -> str:
    if (today := baseline.scenario._today) and baseline.scenario.baseline_is_today:
        lengths = sorted({route.cars or 0 for period in baseline.periods for route in period.routes})
        count = len(baseline.routes)
        service = f"{count} route{'s' * (count > 1)}, with trains of {' or '.join(map(str, lengths))} cars"
        return f"The baseline is today's service: {service}. {today.note}".strip()
    rates = sorted({period.routes[0].per_hour or 0 for period in baseline.periods})
    rate = str(rates[0]) if len(rates) == 1 else f"{rates[0]} to {rates[-1]}"
    service = "every line from end to end" if len(baseline.routes) > 1 else "full-length service alone"
    if baseline.scenario.network.is_loop.all():
        service = "laps alone, in each direction that is served"
    return f"The computed baseline is {service}: {rate} trains an hour of {baseline.periods[0].routes[0].cars} cars."


def small_share(share: float) -> str:
    """Two decimals, unless they would show something as nothing."""
    return "under 0.01%" if 0 < share < 5e-5 else f"{share:.2%}"


def more_or_less(share: float) -> str:
    """Such as ``1.25% less than``."""
    return f"{small_share(abs(share))} {'less' if share < 0 else 'more'} than" if share else "the same as"


def count_with_share(count: float, total: float) -> str:
    """Of passengers, who are counted in fractions."""
    share = count / total if round(count) else 0.0
    return f"{count:,.0f} ({small_share(share)})"


def change_sentence(change: Mapping[str, float | None], opening: str = "Against it") -> str:
    def moves(name: str) -> str:
        share = change[name] or 0.0
        return "stays level" if abs(share) < 5e-4 else f"{'rises' if share > 0 else 'falls'} by {abs(share):.1%}"

    if change["weighted"] is None:
        return f"{opening}, no saving is given."
    return (
        f"{opening}, waiting {moves('waiting_min')}, the distance that cars run {moves('vehicle_km')}, the number "
        f"of train sets {moves('train_sets')}, and the weighted cost {moves('weighted')}."
    )


def routes(plan: Evaluation, period: int) -> list[tuple[str, Route, str]]:
    """Each route that runs in the period, between its name and its trains."""
    own = plan.periods[period].routes
    names = route_names(own) if plan._is_route_plan else ["Full-length", second_route(plan).capitalize()]
    return [(name, route, trains(route.per_hour, route.cars)) for name, route in zip(names, own, strict=False)]


def route_lines(plan: Evaluation, period: int) -> list[str]:
    if not plan._is_route_plan:
        return [f"{name} {route_wording.numbers(route)}: {service}" for name, route, service in routes(plan, period)]
    convoys = route_wording.convoy_sentences(plan.periods[period].routes, plan.scenario.stations)
    return [f"{name}: {service}" for name, _, service in routes(plan, period)] + convoys


def comparison_rows(plan: Evaluation, baseline: Evaluation, title: str = "", every: bool = False) -> list[list[str]]:
    rows = [["", title or baseline_title(plan.scenario), "Plan", "Change"]]
    is_fair = bool(title) or not gap_warning(plan.scenario)
    names = [
        *columns.USUAL,
        *["changes"] * bool(plan._is_route_plan or baseline.changes),
        *columns.asked_figures(plan.scenario),
    ]
    for name, (label, style) in columns.shown(plan.scenario, names + ["train_hours", "crowding_min"] * every).items():
        base, own = getattr(baseline, name), getattr(plan, name)
        change = f"{own / base - 1:+.1%}" if base and is_fair and name != "peak_load" else ""
        peak = " at the peak" if len(plan.periods) > 1 and name in WHOLE_FIGURES else ""
        rows.append([label + peak, format(base, style), format(own, style), change])
    return rows


def period_rows(plan: Evaluation) -> list[list[str]]:
    if plan._is_route_plan:
        titles, services = list(map(route_wording.numbers, plan.routes)), route_wording.period_cells(plan)
    else:
        titles = [second_route(plan).capitalize(), "Full-length"]
        services = [
            [trains(p.short_per_hour, p.short_cars), trains(p.full_per_hour, p.full_cars)] for p in plan.periods
        ]
    figures = columns.shown(
        plan.scenario, [name for name in (*columns.USUAL, *plan.scenario.objectives) if name != "weighted"]
    )
    return [["Period", *titles, *columns.headings(figures)]] + [
        [period.name, *service, *columns.cells(period, figures)]
        for period, service in zip(plan.periods, services, strict=True)
    ]


def slack_rows(plan: Figures) -> list[list[str]]:
    def number(value: float | None) -> str:
        return "-" if value is None else f"{value:,.3f}".rstrip("0").rstrip(".")

    return [["Constraint", "Measures", "Value", "Limit", "Slack", ""]] + [
        [
            slack.name,
            slack.measures,
            *map(number, (slack.value, slack.limit, slack.slack)),
            "" if slack.met else "BROKEN",
        ]
        for slack in plan.constraints
    ]


def broken_limit(slack: Slack) -> str:
    if math.isinf(slack.value):
        return f"{slack.name} (trips end where the scenario lets no train turn)"
    if slack.name == "train_lengths":
        return f"{slack.name} (trains have a length that the fleet cannot form)"
    style = (
        ".1%" if slack.name in ("min_load", "max_load", "caps.peak_load") else ",.0f" if slack.value >= 1e5 else ".5g"
    )
    return f"{slack.name} ({slack.measures}: {slack.value:{style}} against {slack.limit:{style}})"


def overload_warning(plan: Evaluation, periods: list[PeriodEvaluation]) -> str:
    scenario = plan.scenario
    when = f" in {', '.join(period.name for period in periods)}" if scenario.is_day else ""
    style = ".0%" if plan.peak_load > scenario.limits.max_load + 0.01 else ".2%"
    warning = (
        f"The fullest train runs at {plan.peak_load:{style}} of capacity{when}, "
        f"over limits.max_load ({scenario.limits.max_load:.0%})."
    )
    if scenario.model.capacity == "pooled" and all(slack.name != "max_load" for slack in plan.broken):
        warning += " Pooled capacity lets that pass; --set model.capacity=per-train forbids it."
    return warning


def scenario_warnings(scenario: Scenario) -> list[str]:
    """What the readers noted, then settings that are allowed but seldom meant."""
    found, max_load, hours = list(scenario.warnings), scenario.limits.max_load, scenario.periods[0].hours
    if max_load >= UNLIKELY_LOAD:
        found.append(f"limits.max_load = {max_load:g} allows {max_load:.0%} of capacity. For 120%, write 1.2.")
    if not scenario.is_day and hours > LONGEST_PEAK_H:
        found.append(
            f"The plan fits the mean flow over {hours:g} h, and will be too small for any peak within them. "
            "Plan from the busiest hour, or give the day as periods."
        )
    return found + setting_doubts(scenario)


def setting_doubts(scenario: Scenario) -> list[str]:
    found = []
    if (cap := scenario.caps.given.get("peak_load", 0)) >= UNLIKELY_LOAD:
        found.append(f"caps.peak_load = {cap:g} allows {cap:.0%} of capacity. For 110%, write 1.1.")
    for name in (name for name in scenario.weights.given if name not in scenario.objectives):
        found.append(f"weights.{name} has no effect, as {name} is not among model.objectives.")
    for name in ("kg_per_kwh", "energy_kwh") if scenario.costs.kwh_per_car_km is None else ():
        found += [f"costs.{name} has no effect without costs.kwh_per_car_km."] * (
            getattr(scenario.costs, name) is not None
        )
    return found


def weight_doubts(baseline: Evaluation) -> list[str]:
    given = baseline.scenario.weights.given
    return [
        f"The baseline has no {name}, so Eq. 8 gives it no weight, and 1 of it counts as much as all the baseline's "
        f"waiting. Set weights.{name}."
        for name in baseline.scenario.objectives
        if name != "waiting_min" and name not in given and not baseline.figures[name]
    ]


def weights_sentence(weights: dict[str, float]) -> str:
    return "Weights: " + ", ".join(f"{weight:,.6g} × {name}" for name, weight in weights.items()) + "."


def plan_rows(plans: Iterable[Evaluation]) -> list[list[str]]:
    plans = list(plans)
    figures = columns.listed_figures(plans[0].scenario)
    is_day = any(len(plan.periods) > 1 for plan in plans)
    seconds = {second_route(plan) for plan in plans if plan.short_from}
    second = "second" if seconds and SHORT_TURN not in seconds else SHORT_TURN
    label = "Plan (its stations)" if is_day else f"Plan ({second} + full-length, × cars)"
    if not is_day and any(plan._is_route_plan for plan in plans):
        label = ROUTE_PLAN_HEADING
    return [
        [label, *columns.headings(figures)],
        *([short_label(plan), *columns.cells(plan, figures)] for plan in plans),
    ]

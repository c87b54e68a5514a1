"""What a report's reader should know was taken for granted."""

from __future__ import annotations

from vcplan_pymoo.operations.assessment import Assessment, has_real_trips
from vcplan_pymoo.operations.day.timetable import DayTimetable
from vcplan_pymoo.results import inspection, wording


def assumption_sentences(done: Assessment) -> list[str]:
    plan, scenario = done.plan, done.plan.scenario
    found = [line.strip() for line in inspection.overview(scenario).split("\n")[1:]]
    found += [wording.baseline_sentence(plan.baseline), *scenario.assumptions.values()]
    if plan._is_route_plan:
        found += [
            "Passengers arrive evenly and keep to their quickest path. They change trains where that is better than "
            f"waiting, and each change counts as {scenario.model.change_penalty_min:g} minutes more.",
            "Convoys join and part at no cost in time.",
        ]
    else:
        found.append(
            "Passengers arrive evenly, take the first train that serves their whole trip, and do not change trains."
        )
    found.append("Run and dwell times do not depend on crowding, and trains keep to time.")
    if isinstance(done.trial.timetable, DayTimetable):
        found.append(
            "The model plans each period in steady state. The figures as timetabled add the changes between periods, "
            "the first and last trains, and the empty runs. Units join and part within the time that a train takes to "
            "turn."
        )
    elif scenario.is_day:
        found.append(
            "Each period is planned in steady state. Changing over between periods, and depot runs, are not counted."
        )
    if has_real_trips(scenario) and done.baseline:
        found.append(
            "Today's service as timetabled is the feed's own trips, with the same passengers, depots and turn-back "
            "times as the plan. Its cars are the fewest that could work those trips, and not the operator's own count."
        )
    return [*found, wording.weights_sentence(plan.weights)]


def setting_rows(done: Assessment) -> dict[str, dict[str, str]]:
    scenario = done.plan.scenario
    return {
        table: {
            key: str(scenario.max_routes if key == "max_routes" else "unlimited" if value is None else value)
            for key, value in values.items()
        }
        for table, values in scenario.settings().items()
        if table != "weights"
    }

"""What a report's reader should know was taken for granted."""

from __future__ import annotations

from vcplan_pymoo.model.scenario import Scenario, has_real_trips
from vcplan_pymoo.results import inspection, wording
from vcplan_pymoo.results.solution import Solution
from vcplan_pymoo.results.timetables.assessment import Assessment
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.timetable.timetable import Timetable

KEEP_TO_TIME = "Run and dwell times do not depend on crowding, and trains keep to time."
TODAYS_TRIPS = (
    "Today's service is the published timetable's own trips, with the same passengers, depots and turn-back times as "
    "the plan. Its cars are the fewest that could work those trips, and not the operator's own count."
)
PASSING = (
    "Headways hold at every station, whether a train stops there or not. One train passes another only at a passing "
    "place, where the one that stops is held. Its riders count that time."
)
NO_PASSING = "No station is a passing place, so trains keep their order, and a headway apart at every station."
STAYING_ABOARD = (
    "On a loop, a train goes on as the next trip that leaves its way, if that has its length and no other train comes "
    "between. It needs no time to turn, and its riders stay aboard."
)
ONE_WAY_STATIONS = "Trains pass a station that is served only the other way."


def assumption_sentences(done: Assessment) -> list[str]:
    plan = done.plan
    scenario = plan.scenario
    found = list(scenario.assumptions.values())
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
    found.append(KEEP_TO_TIME)
    if done.trial.timetable.scope.is_day:
        found.append(
            "Each period is planned as if its service ran for hours. The figures as timetabled add the changes between "
            "periods, the first and last trains, and the empty runs. Units join and part within the time that a train "
            "takes to turn."
        )
    elif scenario.is_day:
        found.append(
            "Each period is planned as if its service ran for hours. Changing over between periods, and depot runs, "
            "are not counted."
        )
    if has_real_trips(scenario) and done.baseline:
        found.append(TODAYS_TRIPS)
    return found


def plan_facts(plan: Solution) -> list[str]:
    """The track, the demand and the yardstick, for the planner."""
    return [*_overview(plan.scenario), wording.baseline_sentence(plan.baseline), wording.weights_sentence(plan.weights)]


def timetable_facts(scored: ScoredTimetable) -> list[str]:
    return [*_overview(scored.scenario), *scored._basis()]


def timetable_assumptions(scored: ScoredTimetable) -> list[str]:
    scenario = scored.scenario
    return [
        *scenario.assumptions.values(),
        "Passengers arrive evenly, without regard to the timetable. Each takes the way that arrives first, and a "
        f"change of train takes {scenario.model.change_penalty_min:g} minutes.",
        KEEP_TO_TIME,
        *_track_sentences(scored._trial.timetable),
        *([TODAYS_TRIPS] if has_real_trips(scenario) and scored.baseline else []),
    ]


def _track_sentences(timetable: Timetable) -> list[str]:
    """On expresses, passing, loops and one-way stations, where it has those."""
    scenario = timetable.scenario
    network = scenario.network
    has_expresses = any(trip.in_service and trip.pattern(network) for trip in timetable.trips)
    found = []
    if any(trip.in_service and trip.skipped for trip in timetable.trips):
        found.append(_express_sentence(scenario))
    if network.passing.any():
        found.append(PASSING)
    elif has_expresses:
        found.append(NO_PASSING)
    if network.is_loop.any():
        found.append(STAYING_ABOARD)
    if not (network.stops_before | ~network.is_open).all():
        found.append(ONE_WAY_STATIONS)
    return found


def _express_sentence(scenario: Scenario) -> str:
    train = scenario.signalling
    sentence = (
        "A train that passes a station saves the dwell, and the time that braking and starting again would take at "
        f"{train.speed_kmh:g} km/h, with {train.acceleration_ms2:g} m/s² of acceleration and {train.braking_ms2:g} "
        "m/s² of braking. It never runs above that speed."
    )
    is_measured = scenario._today is not None and any(trip.skipped for trip in scenario._today.trips)
    return sentence + (" Where today's trains make the same run without a stop, their time holds." * is_measured)


def _overview(scenario: Scenario) -> list[str]:
    return [line.strip() for line in inspection.overview(scenario).split("\n")[1:]]


def setting_rows(scenario: Scenario) -> dict[str, dict[str, str]]:
    return {
        table: {
            key: str(scenario.max_routes if key == "max_routes" else "unlimited" if value is None else value)
            for key, value in values.items()
        }
        for table, values in scenario.settings().items()
        if table != "weights"
    }

"""The timetables from which a search over trips sets out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError, NoTimetableError, TooLargeError
from vcplan_pymoo.exact.options import MOST_COMPARED
from vcplan_pymoo.model.baseline import baseline_per_hour
from vcplan_pymoo.model.clock.day import day_clock
from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.evaluation import Evaluation, baseline_of
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import VIRTUAL
from vcplan_pymoo.model.track.formations import with_stock
from vcplan_pymoo.model.track.route import Route, route_on
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.progress import stage, tracked
from vcplan_pymoo.results import wording
from vcplan_pymoo.results.dates import scored_on
from vcplan_pymoo.results.solution import Solution
from vcplan_pymoo.results.solving import EVALUATIONS, next_cheapest, pareto, solve
from vcplan_pymoo.results.timetables.assessment import rival_plans, service_of
from vcplan_pymoo.results.timetables.scored import score_timetable
from vcplan_pymoo.results.timetables.trial import CANNOT_BE_RUN, Trial
from vcplan_pymoo.results.trips.candidates import Candidate
from vcplan_pymoo.scheduling.even_service import even_timetable
from vcplan_pymoo.timetable.route_names import with_convoy_names, with_route_names
from vcplan_pymoo.timetable.rules.hours import fixed_trips
from vcplan_pymoo.timetable.scope import Scope, search_scope
from vcplan_pymoo.timetable.timetable import Timetable

GIVEN, BASELINE, FIXED, HOURLY, OFFERED = "given", "baseline", "fixed", "hourly", "offered"
# So many plans of the hourly front are timetabled at the default budget, and fewer at a smaller one.
MOST_SPREAD = 50
FEWEST_SPREAD = 3
# Where there is no hourly plan, trains run so many times as often as the load needs.
LEVELS = (1.15,)
FRONT_LEVELS = (1.15, 1.5, 2.0)
FREELY = {"fleet.coupling": VIRTUAL, "fleet.join_s": None, "fleet.part_s": None}
MODELS_CHOICE = "the hourly model's choice"


@dataclass(frozen=True, eq=False)
class Start(Candidate):
    """``source`` says where it comes from, and ``notes`` what its reader had to assume."""

    source: str = HOURLY
    notes: tuple[str, ...] = ()

    def judged_as(self, timetable: Timetable) -> Start:
        """The same start, with the verdict on another form of its timetable."""
        return replace(Start.of(self.label, timetable), source=self.source, notes=self.notes)

    def to_dict(self) -> dict[str, Any]:
        return {"source": self.source} | super().to_dict()


def starts_of(
    scenario: Scenario, given: Any = None, as_front: bool = False, evaluations: int = EVALUATIONS
) -> list[Start]:
    """The best first. ``given`` is a timetable in any form that ``evaluate`` takes, or a list of them.

    One period's starts need not have the search's own cycle, and today's trips there do not repeat at all.
    """
    scope = search_scope(scenario)
    sources = given if isinstance(given, list) else [given]
    starts = [_given(scenario, scope, source) for source in sources if source is not None]
    baseline = partial(Trial.of_baseline, baseline_of(scenario), scope)
    starts += _if_timetabled(wording.baseline_name(scenario), BASELINE, baseline)
    if fixed_trips(scenario, scope):
        starts += _if_timetabled("the fixed trips alone", FIXED, partial(_fixed_alone, scenario, scope))
    if not scenario._has_plain_track:
        starts += _even(scenario, scope, FRONT_LEVELS if as_front else LEVELS)
    else:
        hourly = _for_the_hourly_model(scenario)
        starts += (_judged_in(scenario, each) for each in _hourly(hourly, scope, as_front, evaluations))
    if scenario.stock:
        starts = [_of_our_stock(start) for start in starts]
    if not starts:
        # With nothing to start from, the reason why the baseline has no timetable is the one to give.
        _ = baseline().figures
    return sorted(starts, key=lambda start: start.rank)


def convoy_starts(scenario: Scenario) -> list[Start]:
    """Hourly plans whose convoys leave no time to join. They cannot be run as they are, but a search can make room."""
    if scenario.fleet.couples_freely or not (scenario._has_convoys and scenario._has_plain_track):
        return []
    hourly = _hourly(scenario.with_settings(FREELY), search_scope(scenario), False, EVALUATIONS)
    starts = [_judged_in(scenario, each) for each in hourly if any(trip.convoy for trip in each.timetable.trips)]
    return sorted(map(_of_our_stock, starts) if scenario.stock else starts, key=lambda start: start.rank)


def _for_the_hourly_model(scenario: Scenario) -> Scenario:
    """It knows only the trains of ``[fleet]``, and the paper's coupling. Its convoys can be run only with that."""
    return scenario if scenario.fleet.couples_freely else scenario.with_settings(FREELY | {"model.departures": "even"})


def _hourly(scenario: Scenario, scope: Scope, as_front: bool, evaluations: int) -> list[Start]:
    if not (best := _best_plan(scenario)):
        return _without_caps(scenario, scope)
    known: list[object] = []
    return _cheapest(best, scope, known) + (_spread(scenario, scope, evaluations, known) if as_front else [])


def _judged_in(scenario: Scenario, start: Start) -> Start:
    if start.timetable.scenario is scenario:
        return start
    return _with_trips(scenario, start, [replace(trip, units=()) for trip in start.timetable.trips])


def _of_our_stock(start: Start) -> Start:
    """The baseline is shown as it is, unless the stock makes no difference to it."""
    scenario = start.timetable.scenario
    if start.source in (GIVEN, FIXED):
        return start
    trips = with_stock(scenario.network, start.timetable.trips)
    if any(len(trip.units) not in (0, 1, len(trip.stock)) for trip in trips):
        trips = [replace(trip, units=()) for trip in trips]
    stocked = _with_trips(scenario, start, trips)
    return start if start.source == BASELINE and stocked.figures != start.figures else stocked


def _with_trips(scenario: Scenario, start: Start, trips: list[Trip]) -> Start:
    try:
        return start.judged_as(replace(start.timetable, scenario=scenario, trips=trips))
    except NoTimetableError:
        return start


def _given(scenario: Scenario, scope: Scope, source: Any) -> Start:
    label = f"the timetable in {Path(source).name}" if isinstance(source, str | Path) else "your timetable"
    scored = score_timetable(scenario, source)
    timetable = scored._trial.timetable
    _require_same_hours(scenario, label, timetable.scope, scope)
    return replace(Start.of(label, timetable), source=GIVEN, notes=tuple(scored._notes))


def _require_same_hours(scenario: Scenario, label: str, own: Scope, wanted: Scope) -> None:
    """Costs can be compared only for the same hours."""
    refusal = f"The search cannot start from {label}"
    if wanted.is_day and not own.is_day:
        raise InputError(
            f"{refusal}: it is for one period, and the search plans the whole day. Give a day's trips, such as those "
            "of vcplan timetable --period all."
        )
    if own.is_day and not wanted.is_day:
        raise InputError(
            f"{refusal}: it runs from depot to depot, and the search plans one period that repeats. Give that "
            "period's trips, such as those of vcplan timetable."
        )
    apart_s = abs((own.start_s - wanted.start_s + DAY_S / 2) % DAY_S - DAY_S / 2)
    has_a_time = day_clock(scenario.periods).is_known or scenario._fixed_trips or scenario._other_trips
    if (wanted.is_day and apart_s) or (has_a_time and apart_s > wanted.repeat_s / 2):
        raise InputError(
            f"{refusal}: it is for hours that begin at {clock_text(own.start_s % DAY_S)}, and the scenario's begin at "
            f"{clock_text(wanted.start_s % DAY_S)}. Move its trips, or change the start of the scenario's demand."
        )


def _fixed_alone(scenario: Scenario, scope: Scope) -> Trial:
    trips = [replace(trip, units=()) for trip in fixed_trips(scenario, scope)]
    if not any(trip.in_service for trip in trips):
        raise NoTimetableError("All the fixed trips are empty runs.")
    # A partner may set out beyond the period.
    names = {trip.name for trip in trips}
    trips = [trip if trip.coupled_to in names else replace(trip, coupled_to="") for trip in trips]
    trips.sort(key=lambda trip: trip.start_s)
    trips, routes = with_route_names(scenario, with_convoy_names(trips))
    return Trial(Timetable(scenario, trips, scope, None, routes))


def _even(scenario: Scenario, scope: Scope, levels: Sequence[float]) -> Iterator[Start]:
    """Every line from end to end, or round, with trains of a few lengths."""
    network = scenario.network
    limits = scenario.limits
    lengths = scenario.fleet.lengths
    sharing = np.bincount(np.concatenate([network.links_along(way) for _, _, way in network.ways()])).max()
    most = max(limits.max_departures_per_hour // sharing, 1)
    known = []
    for cars, level in product(sorted({lengths[0], lengths[len(lengths) // 2], lengths[-1]}), levels):
        needed = baseline_per_hour(scenario.with_settings({"fleet.baseline_cars": cars}))
        per_hour = np.minimum(np.ceil(level * needed), most).tolist()
        if (cars, per_hour) not in known:
            known.append((cars, per_hour))
            lines = range(len(network.lines))
            routes = [[route_on(network, network.whole(line), own, cars) for line in lines] for own in per_hour]
            label = f"an even service ({max(per_hour):g}/h × {cars} cars{' at most' if per_hour[1:] else ''})"
            yield from _if_timetabled(label, HOURLY, partial(_evenly, scenario, routes, scope))


def _evenly(scenario: Scenario, routes: list[list[Route]], scope: Scope) -> Trial:
    return Trial(even_timetable(scenario, routes, scope))


@stage("Finding the best hourly plan")
def _best_plan(scenario: Scenario) -> Solution | None:
    """Trips may be feasible where no hourly plan is, so the lack of one is no error."""
    try:
        return solve(scenario)
    except (NoFeasiblePlanError, TooLargeError):
        return None


def _without_caps(scenario: Scenario, scope: Scope) -> list[Start]:
    """A plan that breaks only the caps and the fleet is a far better start than the baseline."""
    lifted: dict[str, object] = {f"caps.{name}": None for name in scenario.caps.given}
    if scenario.fleet.cars_owned is not None:
        lifted["fleet.cars_owned"] = None
    best = _best_plan(scenario.with_settings(lifted)) if lifted else None
    if best is None:
        return []
    plans = [scored_on(scenario, each) for each in (best, *next_cheapest(best, MOST_COMPARED - 1))]
    return list(_timetabled(plans, scope, [], "an hourly plan without caps"))


def _cheapest(best: Solution, scope: Scope, known: list[object]) -> list[Start]:
    """Those that ``solve`` would timetable: the cheapest few, and more under tighter caps while none can be run."""
    starts = list(_timetabled([best], scope, known, MODELS_CHOICE))
    for rivals in rival_plans(best, starts[0].violations if starts else [], MOST_COMPARED):
        starts += _timetabled(rivals, scope, known)
        if any(start.standing != CANNOT_BE_RUN for start in starts):
            break
    return starts


def _spread(scenario: Scenario, scope: Scope, evaluations: int, known: list[object]) -> list[Start]:
    count = min(max(MOST_SPREAD * evaluations // EVALUATIONS, FEWEST_SPREAD), MOST_SPREAD)
    plans: list[Evaluation] = []
    with stage("Finding the hourly front"), suppress(NoFeasiblePlanError):
        try:
            front = pareto(scenario, "exact")
        except TooLargeError:
            front = pareto(scenario, "nsga2")
        plans = list(front._thinned(count))
    return list(_timetabled(plans, scope, known))


def _timetabled(
    plans: list[Evaluation], scope: Scope, known: list[object], title: str = "an hourly plan"
) -> Iterator[Start]:
    """Each whose service is not yet among the ``known``, which gains it."""
    for plan in tracked(plans, "Timing plans"):
        if service_of(plan) not in known:
            known.append(service_of(plan))
            trial = partial(Trial.for_hours, plan, scope.period, None)
            yield from _if_timetabled(f"{title} ({wording.legend_label(plan)})", HOURLY, trial)


def _if_timetabled(label: str, source: str, make: Callable[[], Trial]) -> list[Start]:
    try:
        return [replace(Start.of(label, make().timetable), source=source)]
    except NoTimetableError:
        return []

"""What is in the way, where neither a start nor a searched timetable is feasible."""

from __future__ import annotations

import math
from collections.abc import Sequence

from vcplan_pymoo.errors import NoFeasiblePlanError
from vcplan_pymoo.model.catalogue import WHOLE_FIGURES
from vcplan_pymoo.results import wording
from vcplan_pymoo.results.timetables.violation_wording import broken_limits, violation_rows
from vcplan_pymoo.results.trips.candidates import Candidate
from vcplan_pymoo.results.trips.remedies import remedy_lines
from vcplan_pymoo.results.trips.starts import FIXED, Start
from vcplan_pymoo.timetable.rules.violation import Violation

# What some trips break by these kinds and rules, they still break when others are added.
LASTING_KINDS = ("running", "headway", "convoy", "length", "fleet")
LASTING_RULES = ("night", "time_step", "vehicle_km", *WHOLE_FIGURES)


def no_feasible_timetable(
    starts: Sequence[Start], found: Sequence[Candidate], algorithm: str, evaluations: int
) -> NoFeasiblePlanError:
    nearest = min([*starts, *found], key=lambda each: (_lacks_stock(each), each.rank))
    scenario = nearest.timetable.scenario
    lines = [
        f"{algorithm} met no feasible timetable in {evaluations:,} evaluations, and none of its starts is feasible.",
        f"The nearest breaks {broken_limits(scenario, nearest.violations)}.",
        wording.text_table(violation_rows(scenario, nearest.violations), 4),
    ]
    of_fixed = [each for start in starts if start.source == FIXED for each in start.violations if _lasts(each)]
    if of_fixed:
        lines.append(
            f"The fixed trips themselves break {broken_limits(scenario, of_fixed)}. Correct model.fixed_trips, or "
            "ease that limit."
        )
        lines.append(wording.text_table(violation_rows(scenario, of_fixed), 4))
    lines += remedy_lines(scenario, nearest.violations)
    changes = _changes(nearest)
    lines += [f"The nearest is feasible with --set {key}={value}. Less may do too." for key, value in changes.items()]
    lines.append(
        "This was a search, and is no proof that none exists. vcplan solve --trips may find one with more "
        "--evaluations or another --seed."
    )
    return NoFeasiblePlanError("\n".join(lines), nearest.kinds_broken, changes)


def _lacks_stock(candidate: Candidate) -> bool:
    """As a baseline of other trains does, which no remedy would make feasible."""
    return any(each.rule == "no_stock" for each in candidate.violations)


def _lasts(violation: Violation) -> bool:
    return violation.kind in LASTING_KINDS or violation.rule in LASTING_RULES


def _changes(nearest: Candidate) -> dict[str, object]:
    """The one key that would admit it, where it breaks no more than the fleet or one cap."""
    only, *others = nearest.violations
    if others or not (only.kind == "cap" or (only.kind, only.rule) == ("fleet", "cars")):
        return {}
    needed = (only.limit or 0.0) + only.amount
    if only.kind == "fleet":
        return {"fleet.cars_owned": math.ceil(needed / nearest.timetable.scenario.fleet.available_share)}
    return {f"caps.{only.rule}": round(needed) if only.rule in WHOLE_FIGURES else math.ceil(1000 * needed) / 1000}

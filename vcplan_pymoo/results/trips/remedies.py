"""What would ease each rule that a timetable breaks, as far as the scenario leaves room for it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from vcplan_pymoo.model.constraints import CAP
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR
from vcplan_pymoo.model.rules import easing
from vcplan_pymoo.model.rules.easing import lowering, raising
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MECHANICAL
from vcplan_pymoo.timetable.rules.violation import Violation


def remedy_lines(scenario: Scenario, violations: Sequence[Violation]) -> list[str]:
    """A line for each kind of violation that a change to the scenario can ease."""
    by_kind: dict[str, list[str]] = {}
    for violation in violations:
        by_kind.setdefault(violation.kind, []).extend(REMEDIES[violation.kind](scenario, violation))
    return [f"For {kind}: {easing.any_of(own)}." for kind, own in by_kind.items() if any(own)]


def _running(scenario: Scenario, violation: Violation) -> Iterator[str]:
    if violation.rule == "cannot_turn":
        yield "give those stations a turnback_s in the station table"
    if violation.rule == "platform":
        yield "raise platform_cars in the station table, or allow shorter trains in [fleet]"
    if scenario.model.fixed_trips:
        yield f"correct any of those trips that are in {scenario.model.fixed_trips}"


def _headway(scenario: Scenario, violation: Violation) -> Iterator[str]:
    """The least headway is the longer of what the signalling and the frequency allow, plus the buffer."""
    limits = scenario.limits
    if violation.limit == SECONDS_PER_HOUR / limits.max_departures_per_hour + limits.buffer_s:
        yield raising(scenario, "limits.max_departures_per_hour")
    else:
        yield easing.CLOSER_TRAINS
    yield lowering(scenario, "limits.buffer_s")


def _gap(scenario: Scenario, violation: Violation) -> Iterator[str]:
    yield lowering(scenario, "limits.min_full_per_hour")
    yield from easing.more_cars(scenario)


def _turnback(scenario: Scenario, violation: Violation) -> Iterator[str]:
    if violation.rule == "not_here":
        yield _coupling_there(scenario)
    if violation.rule in ("too_brief", "too_many", "not_in"):
        yield easing.QUICKER_TURNS
        yield lowering(scenario, "limits.buffer_s")


def _tracks(scenario: Scenario, violation: Violation) -> Iterator[str]:
    yield "give those stations more turnback_tracks in the station table, or let trains turn at others too"


def _depot(scenario: Scenario, violation: Violation) -> Iterator[str]:
    yield "put yes under depot at more stations in the station table"
    yield _shorter_night(scenario)


def _convoy(scenario: Scenario, violation: Violation) -> Iterator[str]:
    remedies = {
        "apart": "give coupled trips the same times",
        "not_allowed": 'change model.departures from "even" to "coupled"',
        "no_coupling": _coupling_there(scenario),
        "not_here": _coupling_there(scenario),
        "pairing": "allow that pairing under couples_with in [[stock]]",
        "too_long": raising(scenario, "fleet.max_convoy_cars"),
    }
    yield remedies.get(violation.rule, "")


def _length(scenario: Scenario, violation: Violation) -> Iterator[str]:
    if violation.rule == "changes":
        yield raising(scenario, "limits.max_length_changes")
    if violation.rule == "not_allowed":
        yield easing.other_lengths(scenario)


def _fleet(scenario: Scenario, violation: Violation) -> Iterator[str]:
    if violation.rule == "units":
        yield f"raise the units of {violation.other} in [[stock]]"
    else:
        yield from easing.more_cars(scenario)
    yield f"{raising(scenario, 'limits.max_load')} so that fewer cars will do"


def _cap(scenario: Scenario, violation: Violation) -> Iterator[str]:
    yield raising(scenario, CAP + violation.rule)
    if violation.rule in scenario._delay_figures:
        yield f"{raising(scenario, 'limits.recovery')} so that late trains can make up time"


def _left_behind(scenario: Scenario, violation: Violation) -> Iterator[str]:
    yield raising(scenario, "limits.max_left_behind")
    yield raising(scenario, "limits.max_load")
    yield easing.longer_trains(scenario)
    yield from easing.more_cars(scenario)


def _stranded(scenario: Scenario, violation: Violation) -> Iterator[str]:
    yield easing.longer_trains(scenario)
    yield from easing.more_cars(scenario)
    if scenario.limits.last_train:
        yield f"make limits.last_train later than {_times_text(scenario.limits.last_train)}"


def _hours(scenario: Scenario, violation: Violation) -> Iterator[str]:
    limits = scenario.limits
    if violation.rule in ("first_train", "last_train"):
        yield f"remove limits.{violation.rule}, which is {_times_text(getattr(limits, violation.rule))}"
    if violation.rule in ("night", "overnight"):
        yield _shorter_night(scenario)
    if violation.rule == "time_step":
        yield lowering(scenario, "limits.time_step_s")
    if violation.rule == "fixed_trip":
        yield f"take those trips out of {scenario.model.fixed_trips}"


def _coupling_there(scenario: Scenario) -> str:
    if scenario.fleet.coupling == MECHANICAL:
        return "put yes under coupling at those stations in the station table"
    return f'change fleet.coupling from "{scenario.fleet.coupling}" to a kind that couples'


def _shorter_night(scenario: Scenario) -> str:
    return f"shorten limits.night from {scenario.limits.night}" if scenario.limits.night else ""


def _times_text(times: str | dict[str, str]) -> str:
    if isinstance(times, str):
        return times
    return " and ".join(f"{time} at {terminus}" for terminus, time in times.items())


REMEDIES: dict[str, Callable[[Scenario, Violation], Iterator[str]]] = {
    "running": _running,
    "headway": _headway,
    "gap": _gap,
    "turnback": _turnback,
    "tracks": _tracks,
    "depot": _depot,
    "convoy": _convoy,
    "length": _length,
    "fleet": _fleet,
    "cap": _cap,
    "left_behind": _left_behind,
    "stranded": _stranded,
    "hours": _hours,
}

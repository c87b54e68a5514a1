"""The rules for a timetable's totals: its fleet, its caps and its passengers."""

from __future__ import annotations

from collections.abc import Iterator

from vcplan_pymoo.model.constraints import cap_excess
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.timetable.measures import Measures
from vcplan_pymoo.timetable.rules.violation import Violation

# Fewer passengers than this are the arithmetic's.
NOBODY = 1e-4


def fits_the_fleet(scenario: Scenario, measures: Measures) -> Iterator[Violation]:
    available = scenario.fleet.cars_available
    cars = measures.figure("cars_in_service")
    if cars > available:
        yield Violation("fleet", "cars", cars - available, available)
    for kind in scenario.stock:
        if kind.units is not None and (units := measures.work.units.get(kind.name, 0)) > kind.units:
            yield Violation("fleet", "units", units - kind.units, kind.units, other=kind.name)


def keeps_the_caps(scenario: Scenario, measures: Measures) -> Iterator[Violation]:
    for name, cap in scenario.caps.given.items():
        value = measures.figure(name)
        if cap_excess(value, cap) > 1e-8:  # type: ignore[arg-type]
            yield Violation("cap", name, float(value - cap), cap)


def leaves_few_behind(scenario: Scenario, measures: Measures) -> Iterator[Violation]:
    flow = measures.flow
    most = scenario.limits.max_left_behind * flow.passengers
    for date, left, own_most in zip(scenario.dates or [None], flow.left_behind.tolist(), most.tolist(), strict=True):
        if left > own_most + NOBODY:
            yield Violation("left_behind", "too_many", left - own_most, own_most, other=date)


def strands_nobody(scenario: Scenario, measures: Measures) -> Iterator[Violation]:
    for date, stranded in zip(scenario.dates or [None], measures.stranded.tolist(), strict=True):
        if stranded > NOBODY:
            yield Violation("stranded", "never_carried", stranded, 0.0, other=date)

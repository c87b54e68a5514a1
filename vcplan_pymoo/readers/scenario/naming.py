"""A scenario's own names and notes, made safe to print and draw."""

from __future__ import annotations

from dataclasses import replace

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.text import plain_name, without_controls


def with_plain_names(scenario: Scenario, source: str) -> Scenario:
    """Tables are cleaned as they are read. This does the same for what came from ``source``, or from a file's name."""
    notes = list(scenario.warnings)
    periods = tuple(replace(each, name=plain_name(each.name, f"{source}, periods", notes)) for each in scenario.periods)
    if len({each.name for each in periods}) < len({each.name for each in scenario.periods}):
        raise InputError(f"{source}: the names of two periods differ only in control characters. Rename one.")
    name = plain_name(scenario.name, f"{source}, name", notes)
    note = plain_name(scenario.note, f"{source}, note", notes)
    return replace(scenario, name=name, note=note, periods=periods, warnings=tuple(map(without_controls, notes)))

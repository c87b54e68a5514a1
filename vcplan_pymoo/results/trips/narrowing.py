"""Scenarios with less freedom, which are searched first. Their timetables are starts, and may be the answer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import compress

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import NO_COUPLING
from vcplan_pymoo.model.stock.stock import MOTION

# Trains that never couple are tried at so many single lengths.
MOST_LENGTHS = 3


def narrower_scenarios(scenario: Scenario) -> Iterator[Scenario]:
    """Each is searched in full and from its own starts, so that the answer is never dearer than one of theirs."""
    # The weights must stay, and may follow from the mean energy of the kinds.
    energy = {"costs.kwh_per_car_km": scenario._costs_in_force.kwh_per_car_km}
    for kinds in _fewer_kinds(scenario):
        with suppress(InputError):
            yield scenario.with_settings({"stock": kinds, **energy})
    lengths = scenario.fleet.lengths
    if scenario.fleet.coupling == NO_COUPLING and lengths[1:] and scenario.periods[1:]:
        # A small move cannot give a train another length for the whole day.
        for cars in dict.fromkeys(lengths[round(place)] for place in np.linspace(0, len(lengths) - 1, MOST_LENGTHS)):
            with suppress(InputError):
                yield scenario.with_settings({"fleet.train_lengths": [cars]})


def _fewer_kinds(scenario: Scenario) -> Iterator[list[dict[str, object]]]:
    """Each kind alone, and with all that are no slower: a search times its trains for the slowest that it may use."""
    stock = scenario.network.stock
    trains = [stock.train_of(1 << kind) for kind in range(len(stock))]
    motion = np.array([[getattr(train, name) for name in MOTION] for train in trains])
    has_units = stock.available[:-1] > 0
    choices = [*np.eye(len(stock), dtype=bool), *((motion >= own).all(axis=1) for own in motion)]
    for is_kept in dict.fromkeys(tuple(each & has_units) for each in choices):
        names = list(compress(stock.names, is_kept))
        if names and len(names) < has_units.sum():
            yield [
                kind.model_dump() | {"couples_with": list(compress(names, stock.may_couple[own, :-1][list(is_kept)]))}
                for own, kind in compress(enumerate(stock.kinds), is_kept)
            ]

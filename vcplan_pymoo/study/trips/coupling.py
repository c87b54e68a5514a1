"""No coupling, mechanical couplers and virtual coupling side by side, and what the last is worth."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from vcplan_pymoo.errors import InputError, NoFeasiblePlanError
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.numerics import share_saved
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MECHANICAL, NO_COUPLING, VIRTUAL
from vcplan_pymoo.results.optimising import TRIP_SEARCH
from vcplan_pymoo.results.trips.options import best_of_each
from vcplan_pymoo.results.trips.searched import SearchedTimetable
from vcplan_pymoo.study.what_if import compared
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.fleet.quick_count import unit_cars_of
from vcplan_pymoo.timetable.fleet.steady_circulation import worked_for_hours
from vcplan_pymoo.timetable.fleet.units import recouplings, stands
from vcplan_pymoo.timetable.timetable import Timetable

COST = "operating_cost"


def coupling_options(scenario: Scenario, virtual_s: Sequence[float] = (0.0, 0.0)) -> dict[str, Scenario]:
    """The scenario's own times to join and to part are those of the couplers. Both kinds of coupling form convoys."""
    fleet = scenario.fleet
    if fleet.join_s is None or fleet.part_s is None:
        raise InputError(
            f"{scenario.name}: comparing kinds of coupling needs fleet.join_s and fleet.part_s, the seconds that "
            "mechanical couplers take to join two units and to part them. There is no default, so give your own, in "
            "[fleet] or with --set."
        )
    coupled = {"model.departures": "coupled"}
    virtual = dict(zip(("fleet.join_s", "fleet.part_s"), virtual_s, strict=True))
    return {
        NO_COUPLING: scenario.with_settings({"fleet.coupling": NO_COUPLING, "model.departures": "even"}),
        MECHANICAL: scenario.with_settings({"fleet.coupling": MECHANICAL, **coupled}),
        VIRTUAL: scenario.with_settings({"fleet.coupling": VIRTUAL, **coupled, **virtual}),
    }


class Worth(NamedTuple):
    """Of virtual coupling, against one other option. A figure is None where the scenario does not give it.

    Attributes:
        gain: The share of the other's weighted cost that it saves.
        delayed_gain: Likewise under the scenario's delays, with its standard error beside it.
        units: Those in its fleet, each of which must be equipped.
        break_even: The operating cost that it saves in the scenario's hours, for each of those.
        break_even_in_all: Its whole gain for each, in money. That needs the operating cost to be an objective.
    """

    gain: float
    delayed_gain: float | None
    delayed_gain_error: float | None
    units: int
    break_even: float | None
    break_even_in_all: float | None


@dataclass(frozen=True, eq=False)
class CouplingStudy:
    """``found`` has None for an option for which the search met no feasible timetable."""

    scenario: Scenario
    options: dict[str, Scenario]
    found: dict[str, SearchedTimetable | None]

    @staticmethod
    def of(scenario: Scenario, search: Mapping[str, Any], virtual_s: Sequence[float]) -> CouplingStudy:
        options = coupling_options(scenario, virtual_s)
        found = best_of_each(options, TRIP_SEARCH, **search)
        if not any(found.values()):
            raise NoFeasiblePlanError(
                "The search met no feasible timetable with any kind of coupling. vcplan solve --trips says why."
            )
        return CouplingStudy(scenario, options, found)

    @cached_property
    def results(self) -> list[tuple[dict[str, Any], Any]]:
        """As ``compared`` gives them: the baseline's, and then each option's, with its counts of coupling."""
        results = compared(self.options, True, searched=self.found, first=self.scenario)
        row, baseline = results[0]
        timetabled = next(own for own in self.found.values() if own).baseline
        results[0] = row | _costs(timetabled or {}), baseline
        return [results[0], *((row | _own_cells(self.found[row["name"]]), own) for row, own in results[1:])]

    @cached_property
    def worth(self) -> dict[str, Worth]:
        """By the option that virtual coupling is set against."""
        rows = {row["name"]: row for row, own in self.results[1:] if own}
        return {name: self._worth(rows[VIRTUAL], row) for name, row in rows.items() if VIRTUAL in rows.keys() - {name}}

    def _worth(self, own: Mapping[str, Any], other: Mapping[str, Any]) -> Worth:
        weight = dict(zip(self.scenario.objectives, weights_of(self.scenario).tolist(), strict=True)).get(COST)
        saved = other["timetabled_weighted"] - own["timetabled_weighted"]
        units = own["units"]
        delayed_gain = error = None
        if "delayed_weighted" in own:
            delayed_gain = share_saved(own["delayed_weighted"], other["delayed_weighted"])
            error = (
                math.hypot(own["delayed_weighted_error"], other["delayed_weighted_error"]) / other["delayed_weighted"]
            )
        return Worth(
            share_saved(own["timetabled_weighted"], other["timetabled_weighted"]),
            delayed_gain,
            None if error is None or math.isnan(error) else error,
            units,
            (other[f"timetabled_{COST}"] - own[f"timetabled_{COST}"]) / units if f"timetabled_{COST}" in own else None,
            saved / weight / units if weight else None,
        )


def _own_cells(found: SearchedTimetable | None) -> dict[str, float]:
    if found is None:
        return {}
    timetable = found._trial.timetable
    fleet = timetable.circulation
    cells = {
        "units": sum(fleet.units.values()) or fleet.cars // unit_cars_of(np.array(found.scenario.fleet.lengths)),
        "convoys": len({trip.convoy for trip in timetable.cycle if trip.convoy}),
        "recouplings": _recoupled_trips(timetable),
    }
    return cells | _costs(found.figures)


def _costs(figures: Mapping[str, float]) -> dict[str, float]:
    return {f"timetabled_{name}": figures[name] for name in ("energy_kwh", "carbon_kg", COST) if name in figures}


def _recoupled_trips(timetable: Timetable) -> int:
    """How many set out with other units than came in together. Of trips that repeat, those of one cycle."""
    trips = timetable.circulation.trips
    if timetable.scope.is_steady:
        trips = worked_for_hours(timetable.scenario, timetable.cycle, timetable.scope)
    arrays = TripArrays.of(timetable.scenario, trips)
    every = stands(trips, arrays)
    changed = {each.later for each in compress(every, np.any(recouplings(trips, arrays, every), axis=0))}
    scope = timetable.scope
    return sum(not scope.is_steady or 0 <= trips[each].start_s - scope.start_s < scope.repeat_s for each in changed)

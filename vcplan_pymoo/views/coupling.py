"""The comparison of kinds of coupling, as a table and in a planner's words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MECHANICAL, NO_COUPLING, VIRTUAL
from vcplan_pymoo.results import columns, wording
from vcplan_pymoo.results.delays import side_by_side
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.optimising import TRIP_SEARCH
from vcplan_pymoo.study.trips.coupling import COST, CouplingStudy, Worth
from vcplan_pymoo.timetable.fleet.quick_count import unit_cars_of

TITLES = {NO_COUPLING: "No coupling", MECHANICAL: "Mechanical", VIRTUAL: "Virtual"}
AGAINST = {NO_COUPLING: "no coupling", MECHANICAL: "mechanical couplers"}
CHOSEN_ON_TIME = "The timetables were chosen for their cost on time, so others may do better under delay."
SHOWN = {
    "timetabled_excess_min": columns.EXCESS_LABEL,
    "timetabled_left_behind": "Left behind",
    "timetabled_vehicle_km": "Vehicle-km",
    "timetabled_train_sets": "Train sets",
    "timetabled_cars_in_service": "Cars",
    "convoys": "Convoys",
    "recouplings": "Trains made up anew as they turn",
}


class CouplingSection:
    """``delay_rows`` are empty where the scenario has no delays."""

    def __init__(self, study: CouplingStudy) -> None:
        self._study = study
        self.table = pd.DataFrame([row for row, _ in study.results])
        self.records = records(self.table)
        titles = [wording.baseline_title(study.scenario), *TITLES.values()]
        self._columns: dict[str, dict[str, Any]] = dict(zip(titles, self.records, strict=True))
        self.delay_rows = side_by_side.compared_rows(self._columns) if "delayed_weighted" in self.table else []

    @property
    def rows(self) -> list[list[str]]:
        figures = self._study.scenario._figures
        costs = {f"timetabled_{name}": each.label for name, each in figures.items() if each.terms}
        rows = [["As timetabled", *self._columns]]
        for name, label in (SHOWN | costs | {"timetabled_weighted": "Weighted cost"}).items():
            rows.append([label, *("" if own[name] is None else f"{own[name]:,.0f}" for own in self.records)])
        answers = {True: "yes", False: "NO", None: ""}
        return [*rows, ["Keeps every limit", *(answers[own["timetabled_feasible"]] for own in self.records)]]

    @property
    def findings(self) -> list[str]:
        study = self._study
        sentences = [
            f"{TITLES[name]}: the search met no feasible timetable." for name, own in study.found.items() if not own
        ]
        for name, worth in study.worth.items():
            sentences.append(" ".join(_worth_sentences(study, AGAINST[name], worth)))
        if study.worth and COST not in study.scenario._figures:
            sentences.append("For the price at which virtual coupling breaks even, give your prices in [costs].")
        return sentences

    @property
    def basis(self) -> list[str]:
        study = self._study
        seed = next(own.seed for own in study.found.values() if own)
        sentences = map(wording.coupling_sentence, study.options.values())
        return [
            *sentences,
            "These times are assumptions of this comparison. Both kinds of coupling may form convoys.",
            *side_by_side.notes_on([study.scenario]),
            *([CHOSEN_ON_TIME] if self.delay_rows and not study.scenario._delay_figures else []),
            f"Each timetable was found by {TRIP_SEARCH} with seed {seed}, also starting from the other two, and is "
            "unchecked. An option whose search fell short makes the others look better. Try more --evaluations "
            "and another --seed.",
        ]

    def to_dict(self) -> dict[str, Any]:
        details = (shown and shown.to_dict() for _, shown in self._study.results)
        rows = [row | {"details": own} for row, own in zip(self.records, details, strict=True)]
        return {"rows": rows, "virtual_against": {name: own._asdict() for name, own in self._study.worth.items()}}

    def blocks(self) -> list[str]:
        """For a terminal."""
        found = [
            "\n".join(self.findings),
            *map(wording.text_table, (self.rows, self.delay_rows)),
            "\n".join(self.basis),
        ]
        return list(filter(None, found))


def _worth_sentences(study: CouplingStudy, other: str, worth: Worth) -> Iterator[str]:
    yield f"Against {other}, virtual coupling {_gain(worth.gain)}."
    if worth.delayed_gain is not None:
        error = "" if worth.delayed_gain_error is None else f" (± {worth.delayed_gain_error:.2%})"
        yield f"Under delay it {_gain(worth.delayed_gain)}{error}."
    if worth.break_even is None:
        return
    scenario = study.scenario
    currency = f" {scenario.costs.currency}".rstrip()
    hours = scenario.hours.sum()
    price = f"{abs(worth.break_even):,.2f}{currency}"
    each = f"for each of its {worth.units} {_units_are(scenario)}, in {hours:g} h of service"
    if round(worth.break_even, 2) > 0:
        yield f"On operating cost alone, it breaks even at {price} {each}."
    elif round(worth.break_even, 2) < 0:
        yield f"On operating cost alone it does not pay at any price, as its timetable costs {price} more {each}."
    else:
        yield "On operating cost alone it saves nothing, and so does not pay at any price."
    if worth.break_even_in_all is not None:
        yield f"With every objective at its weight, the price is {worth.break_even_in_all:,.2f}{currency}."


def _units_are(scenario: Scenario) -> str:
    cars = unit_cars_of(np.array(scenario.fleet.lengths))
    return "units" if scenario.stock else "cars" if cars == 1 else f"units of {cars} cars"


def _gain(share: float) -> str:
    if abs(share) < 5e-5:
        return "gains nothing"
    return f"{'lowers' if share > 0 else 'raises'} the weighted cost by {abs(share):.2%}"

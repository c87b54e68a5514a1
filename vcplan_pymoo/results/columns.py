"""Which figures a table shows, under which labels, and to how many decimals."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from vcplan_pymoo.model.catalogue import BUILT_IN
from vcplan_pymoo.model.evaluation import baseline_of
from vcplan_pymoo.model.figures import Figures
from vcplan_pymoo.model.scenario import Scenario, remembered


class Shown(NamedTuple):
    label: str
    number_format: str


USUAL = ("waiting_min", "vehicle_km", "train_sets", "weighted", "cars_in_service", "peak_load")
FIGURES = {name: Shown(each.label, each.number_format) for name, each in BUILT_IN.items()}
FIGURES["weighted"] = Shown("Weighted cost", ",.1f")
EXCESS_LABEL = "Excess journey time (passenger-min)"
SHORT_LABELS = {
    "excess_min": "Excess (min)",
    "waiting_min": "Waiting (min)",
    "train_sets": "Sets",
    "weighted": "Weighted",
    "cars_in_service": "Cars",
    "peak_load": "Fullest",
}


def shown(scenario: Scenario, names: Iterable[str]) -> dict[str, Shown]:
    known = scenario._figures
    # A figure of the user's own keeps its name.
    ours = FIGURES if "excess_min" in known else FIGURES | {"excess_min": Shown(EXCESS_LABEL, ",.1f")}
    return {
        name: ours.get(name) or Shown(known[name].label, known[name].number_format or _formats(scenario)[name])
        for name in names
    }


@remembered
def _formats(scenario: Scenario) -> dict[str, str]:
    """Enough decimals to give the baseline's value four digits."""
    sizes = {name: math.floor(math.log10(value or 1)) for name, value in baseline_of(scenario).figures.items()}
    return {name: f",.{min(max(3 - size, 0), 6)}f" for name, size in sizes.items()}


def objective_labels(scenario: Scenario) -> dict[str, str]:
    return {name: scenario._figures[name].label for name in scenario.objectives}


def timetable_objective_labels(scenario: Scenario) -> dict[str, str]:
    """Where passengers take the quickest way, the time that they lose on board counts beside their waiting."""
    labels = objective_labels(scenario).items()
    return dict(("excess_min", EXCESS_LABEL) if name == "waiting_min" else (name, label) for name, label in labels)


def asked_figures(scenario: Scenario) -> list[str]:
    """Those beyond the usual ones that the scenario minimises, caps, prices or defines."""
    added = (name for name in scenario._figures if name not in BUILT_IN)
    return [name for name in dict.fromkeys([*scenario.objectives, *scenario.caps.given, *added]) if name not in USUAL]


def listed_figures(scenario: Scenario) -> dict[str, Shown]:
    """The columns of a list of plans."""
    return shown(scenario, [*scenario.objectives, "weighted", "peak_load"])


def headings(figures: Mapping[str, Shown]) -> list[str]:
    return [SHORT_LABELS.get(name, each.label) for name, each in figures.items()]


def cells(plan: Figures, figures: Mapping[str, Shown]) -> list[str]:
    return [format(getattr(plan, name), each.number_format) for name, each in figures.items()]

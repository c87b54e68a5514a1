"""What the plots of fronts show: each front, the baseline, the cheapest member and any marks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from vcplan_pymoo.drawing import style
from vcplan_pymoo.drawing.panels import Labels, Layer, marker_look
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.exact.solver import exact_optimum, has_exact_optimum
from vcplan_pymoo.model.evaluation import Evaluation, evaluation_of
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.results.front import Front
from vcplan_pymoo.results.own.front import OwnFront, OwnSolution
from vcplan_pymoo.results.picking import AnyFront
from vcplan_pymoo.results.wording import baseline_title, legend_label

if TYPE_CHECKING:
    from vcplan_pymoo.results.timetables.scored import ScoredTimetable

Fronts = AnyFront[Any] | Sequence[AnyFront[Any]] | Mapping[str, AnyFront[Any]]
Marks: TypeAlias = "Mapping[str, Evaluation | ScoredTimetable | OwnSolution] | None"
FRONT_MARKERS = "ox+^v2"


def by_label(fronts: Fronts) -> list[tuple[str, AnyFront[Any]]]:
    given = list(fronts.values()) if isinstance(fronts, Mapping) else fronts
    listed: list[Any] = list(given) if isinstance(given, Iterable) and not isinstance(given, AnyFront) else [given]
    for each in listed or [None]:
        require_front(each)
    if not isinstance(fronts, Mapping):
        return [(front.label, front) for front in listed]
    return [
        (f"{label}{' (subset of the front)' * (isinstance(front, Front) and front.is_subset)}", front)
        for label, front in fronts.items()
    ]


def require_front(given: object) -> None:
    if not isinstance(given, AnyFront):
        raise InputError(
            f"Expected a front; found {type(given).__name__}. vcplan_pymoo.as_front(problem, result) makes one of a "
            "pymoo result, a population or plans."
        )


def labels_of(fronts: Fronts) -> Labels:
    first, *others = (front._objective_labels for _, front in by_label(fronts))
    if len(first) < 2:
        raise InputError("This front has one objective, and so one point. There is no trade-off to draw.")
    for other in others:
        if tuple(other) != tuple(first):
            raise InputError(
                f"These fronts have different objectives: {tuple(first)} and {tuple(other)}. Draw them apart."
            )
    return first


def layers_of(fronts: Fronts, marks: Marks) -> list[Layer]:
    labelled = by_label(fronts)
    layers: list[Layer] = []
    for index, (label, front) in enumerate(labelled):
        size = (7.5 if index == 0 else 5) * (0.55 if len(front) > 150 else 1)
        marker, colour = FRONT_MARKERS[index % len(FRONT_MARKERS)], style.series(index)["color"]
        look = marker_look(f"{label}: {len(front)} {front._noun}s", marker, colour, size, hollow=True)
        layers.append((front.points, look))
    first = labelled[0][1]
    is_own = isinstance(first, OwnFront)
    if not is_own:
        layers.append((first._baseline_point[None], marker_look(baseline_title(first.scenario), "s", "black", 8)))
    if not is_own or first._weights is not None:  # type: ignore[attr-defined]
        name, best = _cheapest(first)
        look = marker_look(f"{name}: {member_label(best)}", "*", style.ORANGE, 15)
        layers.append((best.objectives[None], look | {"markeredgecolor": "black"}))
    for index, (label, member) in enumerate((marks or {}).items()):
        point = _point_of(member, first)
        look = marker_look(f"{label}: {member_label(member)}", "DPh"[index % 3], style.GREEN, 14, hollow=True)
        layers.append((point[None], look | {"markeredgewidth": 1.6}))
    return layers


def member_label(member: Evaluation | ScoredTimetable | OwnSolution) -> str:
    return legend_label(member) if isinstance(member, Evaluation) else member._label


def _cheapest(front: AnyFront[Any]) -> tuple[str, Evaluation | ScoredTimetable]:
    scenario = front.scenario
    is_the_scenarios = isinstance(front, Front) and not front._has_own_limits
    if is_the_scenarios and has_exact_optimum(scenario) and (optimum := exact_optimum(scenario)) is not None:
        return "Weighted optimum", evaluation_of(scenario, optimum)
    return f"Best weighted {front._noun}", front.best()


def _point_of(member: Any, front: AnyFront[Any]) -> Array:
    """An hourly plan loses no time on board, so among timetables its waiting is its excess."""
    is_hourly = isinstance(member, Evaluation) and not isinstance(front, OwnFront)
    names = front.scenario.objectives if is_hourly else front._objective_labels
    figures = getattr(member, "figures", {})
    if not all(name in figures for name in names):
        raise InputError(f"A mark needs {', '.join(names)}, which {member!r} lacks. Pick it from a front of its kind.")
    return np.array([figures[name] for name in names])

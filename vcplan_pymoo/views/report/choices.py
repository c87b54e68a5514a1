"""The plans of the front that a report offers, with their stations by name."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from vcplan_pymoo.drawing import style
from vcplan_pymoo.model.catalogue import WHOLE_FIGURES
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.track.route import convoys, route_names
from vcplan_pymoo.results import advice, columns, route_wording, wording
from vcplan_pymoo.results.alternatives import distinct_choices
from vcplan_pymoo.results.front import Front
from vcplan_pymoo.results.solution import Solution
from vcplan_pymoo.results.timetables.assessment import service_of

# Past this many plans a page gets slow, so the front is thinned evenly.
MOST_PLANS = 1500


class Choices:
    """The report's plan, its baseline and then the others. ``passed_over`` are plans that lost as timetabled."""

    def __init__(self, plan: Solution, title: str, front: Front | None, passed_over: Sequence[Evaluation]) -> None:
        self.scenario = plan.scenario
        self.thinned = 0
        others: list[tuple[str, Evaluation]] = []
        if front and len(plan.periods) > 1:
            yardstick = "the advised plan" if plan.algorithm else "your plan"
            others = distinct_choices(plan, front, yardstick, passed_over)
        elif front:
            shown = list(front._thinned(MOST_PLANS))
            others = [("", each) for each in shown if service_of(each) != service_of(plan)]
            self.thinned = len(shown) if len(shown) < len(front) else 0
        self._named = [(title, plan), (wording.baseline_title(self.scenario), plan.baseline), *others]
        self._figures = columns.listed_figures(self.scenario)

    @property
    def headings(self) -> list[str]:
        return ["Plan", *columns.headings(self._figures)]

    @property
    def rows(self) -> list[tuple[str, str, list[str]]]:
        """Each plan's name if it has one, its service in brief, and its figures."""
        return [(name, _in_brief(plan), columns.cells(plan, self._figures)) for name, plan in self._named]

    @property
    def data(self) -> dict[str, Any]:
        """For the page's script. Many plans have the same rows and sentences, so each of those is listed once."""
        network = self.scenario.network
        shared: dict[Any, int] = {}

        def listed(items: Sequence[Any]) -> list[int]:
            return [shared.setdefault(item, len(shared)) for item in items]

        plans = [
            {
                "values": [getattr(plan, name) for name in self._figures],
                "service": listed([tuple(row) for row in advice.advice_rows(plan)]),
                "sentences": listed(_convoy_sentences(plan)),
                "routes": listed(_strips(plan)),
            }
            for _, plan in self._named
        ]
        return {
            "stations": network.stations,
            "lines": [path.tolist() for path in network.paths],
            "turnbacks": network.turnbacks.tolist(),
            "colours": style.ROUTE_COLOURS,
            "textColumns": 2 if self.scenario.is_day else 1,
            "axes": [
                {"label": label, "whole": name in WHOLE_FIGURES, "share": name == "peak_load"}
                for name, label in columns.objective_labels(self.scenario).items()
            ],
            "plans": plans,
            "shared": list(shared),
        }


def _in_brief(plan: Evaluation) -> str:
    scenario = plan.scenario
    if len(plan.periods) > 1 and len(plan.routes) > scenario.max_routes:
        return f"{len(plan.routes)} routes"
    if len(plan.periods) > 1:
        rows = advice.advice_rows(plan, by_span=False)[1:]
        return "; ".join(f"{route}: {cars} cars every {every}, {hours}" for hours, route, cars, every in rows)
    services = []
    for name, route in zip(route_names(plan.routes), plan.routes, strict=True):
        coupled = ", coupled" if route.coupled_to else ""
        services.append(f"{name}: {wording.trains(route.per_hour, route.cars)}{coupled}")
    return "; ".join(services)


def _convoy_sentences(plan: Evaluation) -> list[str]:
    hours: dict[str, list[int]] = {}
    for index, period in enumerate(plan.periods):
        if convoys(period.routes):
            for sentence in route_wording.convoy_sentences(period.routes, plan.scenario.stations):
                hours.setdefault(sentence, []).append(index)
    if len(plan.periods) == 1:
        return list(hours)
    return [f"{advice.hours_text(plan.scenario, periods)}: {sentence}" for sentence, periods in hours.items()]


def _strips(plan: Evaluation) -> list[tuple[str, int, int, int]]:
    """For each route its caption, its line, and its first and last place on that line."""
    lines = plan.scenario.network.lines
    strips = []
    for title, route in zip(advice.route_titles(plan), plan.routes, strict=True):
        along = f", along line {lines[route._span.line].name}" if lines[1:] else ""
        strips.append((title + along, *route._span))
    return strips

"""Algorithms for ``pymoo.optimize.minimize``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vcplan_pymoo.lazy import lazy_names

if TYPE_CHECKING:
    from vcplan_pymoo.algorithms.paper_ga import PaperGA
    from vcplan_pymoo.algorithms.pareto_ls import ParetoLS
    from vcplan_pymoo.algorithms.ready import moead, nsga2, nsga3, smsemoa
    from vcplan_pymoo.algorithms.trips.front import TripFrontSearch
    from vcplan_pymoo.algorithms.trips.operators import TripCrossover, TripMutation, TripSampling
    from vcplan_pymoo.algorithms.trips.weighted import TripAnnealing
    from vcplan_pymoo.algorithms.weighted import DayGA, RouteGA

__all__ = [
    "DayGA",
    "PaperGA",
    "ParetoLS",
    "RouteGA",
    "TripAnnealing",
    "TripCrossover",
    "TripFrontSearch",
    "TripMutation",
    "TripSampling",
    "moead",
    "nsga2",
    "nsga3",
    "smsemoa",
]

__getattr__ = lazy_names(
    __name__,
    DayGA="weighted",
    RouteGA="weighted",
    PaperGA="paper_ga",
    ParetoLS="pareto_ls",
    TripAnnealing="trips.weighted",
    TripFrontSearch="trips.front",
    TripSampling="trips.operators",
    TripCrossover="trips.operators",
    TripMutation="trips.operators",
    moead="ready",
    nsga2="ready",
    nsga3="ready",
    smsemoa="ready",
)

"""Plots. Each draws on the ``ax`` or ``figure`` that it is given, else on a new pyplot figure, and returns it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vcplan_pymoo.lazy import lazy_names

if TYPE_CHECKING:
    from vcplan_pymoo.views.experiments import plot_attainment, plot_convergence
    from vcplan_pymoo.views.fronts import plot_3d, plot_pairwise, plot_parallel
    from vcplan_pymoo.views.plans import plot_day, plot_loads, plot_routes
    from vcplan_pymoo.views.sweeps import plot_sweep
    from vcplan_pymoo.views.timetables.diagram import plot_train_diagram
    from vcplan_pymoo.views.weights import plot_weight_map

__all__ = [
    "plot_3d",
    "plot_attainment",
    "plot_convergence",
    "plot_day",
    "plot_loads",
    "plot_pairwise",
    "plot_parallel",
    "plot_routes",
    "plot_sweep",
    "plot_train_diagram",
    "plot_weight_map",
]

__getattr__ = lazy_names(
    __name__,
    plot_train_diagram="timetables.diagram",
    plot_attainment="experiments",
    plot_convergence="experiments",
    plot_3d="fronts",
    plot_pairwise="fronts",
    plot_parallel="fronts",
    plot_day="plans",
    plot_loads="plans",
    plot_routes="plans",
    plot_sweep="sweeps",
    plot_weight_map="weights",
)

"""Experiments, sweeps, what-ifs and synthetic lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vcplan_pymoo.lazy import lazy_names

if TYPE_CHECKING:
    from vcplan_pymoo.study.experiment import run_experiment
    from vcplan_pymoo.study.results import load_results
    from vcplan_pymoo.study.sweeping import sweep
    from vcplan_pymoo.study.synthetic import synthetic_scenario
    from vcplan_pymoo.study.what_if import compare, rank_turnbacks

__all__ = ["compare", "load_results", "rank_turnbacks", "run_experiment", "sweep", "synthetic_scenario"]

__getattr__ = lazy_names(
    __name__,
    compare="what_if",
    load_results="results",
    rank_turnbacks="what_if",
    run_experiment="experiment",
    sweep="sweeping",
    synthetic_scenario="synthetic",
)

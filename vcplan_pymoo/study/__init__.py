"""Experiments, sweeps and synthetic lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vcplan_pymoo.lazy import lazy_names

if TYPE_CHECKING:
    from vcplan_pymoo.study.experiment import run_experiment
    from vcplan_pymoo.study.results import load_results
    from vcplan_pymoo.study.sweeping import sweep
    from vcplan_pymoo.study.synthetic import synthetic_scenario

__all__ = ["load_results", "run_experiment", "sweep", "synthetic_scenario"]

__getattr__ = lazy_names(
    __name__,
    load_results="results",
    run_experiment="experiment",
    sweep="sweeping",
    synthetic_scenario="synthetic",
)

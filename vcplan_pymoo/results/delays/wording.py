"""Delays in a planner's words."""

from __future__ import annotations

import math
from collections.abc import Mapping

from vcplan_pymoo.results.delays.runs import DelayedRuns

# Each with its label, and the format of a mean.
SHOWN = {
    "weighted": ("Weighted cost", ",.0f"),
    "excess_min": ("Excess time (passenger-min)", ",.0f"),
    "left_behind": ("Left behind", ",.0f"),
    "late_trips": ("Late trips", ",.1f"),
    "arrival_delay_s": ("Lateness at the last station (s)", ",.0f"),
    "punctuality": ("Arrivals within 2 min", ".1%"),
    "failed_convoys": ("Convoys that failed", ",.1f"),
}


def delay_rows(columns: Mapping[str, DelayedRuns]) -> list[list[str]]:
    """A header, and a row for each figure, with its mean ± its standard error."""
    rows = [["Under delay", *columns]]
    for name, (label, style) in SHOWN.items():
        rows.append([label, *(with_error(each.mean[name], each.error[name], style) for each in columns.values())])
    return rows


def with_error(mean: float, error: float, style: str) -> str:
    return format(mean, style) + ("" if math.isnan(error) else f" ± {error:{style}}")


def delay_sentence(mean_s: float, runs: int, seed: int) -> str:
    figures = f"the means of {runs:,} runs ± their standard errors" if runs > 1 else "those of one run"
    return (
        f"The delays are assumed, not measured: every dwell is longer by a random time with a mean of {mean_s:g} s, "
        f"and the figures are {figures}, with seed {seed}."
    )

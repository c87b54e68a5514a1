"""Delays in a planner's words."""

from __future__ import annotations

import math
from collections.abc import Mapping

import pandas as pd

from vcplan_pymoo.results.delays.runs import DelayedRuns
from vcplan_pymoo.results.wording import with_and

TITLE = "Under delay"
WEIGHTED = "The weighted cost under delay is the plan's, with the passengers' further minutes at the weight of waiting."
PLACES_SHOWN = 3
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
    rows = [[TITLE, *columns]]
    for name, (label, style) in SHOWN.items():
        rows.append([label, *(with_error(each.mean[name], each.error[name], style) for each in columns.values())])
    return rows


def with_error(mean: float, error: float | None, style: str) -> str:
    return format(mean, style) + ("" if error is None or math.isnan(error) else f" ± {error:{style}}")


def delay_sentence(mean_s: float, runs: int, seed: int) -> str:
    figures = f"the means of {runs:,} runs ± their standard errors" if runs > 1 else "those of one run"
    return (
        f"The delays are assumed, not measured: every dwell is longer by a random time with a mean of {mean_s:g} s, "
        f"and the figures are {figures}, with seed {seed}."
    )


def beside_the_plan_rows(runs: DelayedRuns) -> list[list[str]]:
    """Convoys have a row only where there are any."""
    rows = [["", "As planned", TITLE]]
    for name, (label, style) in SHOWN.items():
        if name != "failed_convoys" or not runs.model.meetings.is_turn.all():
            own = style.replace(".1f", ".0f") if len(runs) == 1 and runs.model.followed.scale == 1 else style
            rows.append([label, format(runs.planned[name], own), with_error(runs.mean[name], runs.error[name], own)])
    return rows


def passed_on_sentence(passed_on: pd.DataFrame, queues_s: Mapping[str, float]) -> str:
    """The queues come first, as slack in a turn is of no use to a train that must then queue."""
    lines = []
    if queues_s:
        worst = [f"{station} ({seconds:,.0f} s)" for station, seconds in list(queues_s.items())[:PLACES_SHOWN]]
        lines.append(f"Trains lose {sum(queues_s.values()):,.0f} s in queues behind late trains.")
        lines.append(f"They lose the most at {with_and(worst)}.")
        lines.append("Slack between trains helps there, and slack in a turn may not.")
    if passed_on.empty:
        return "\n".join([*lines, "No turn or join passes on any delay."])
    by_place = passed_on.groupby(["kind", "station_name"])["passed_on_s"].sum().nlargest(PLACES_SHOWN)
    places = [f"the {kind}s at {station} ({seconds:,.0f} s)" for (kind, station), seconds in by_place.items()]
    lines.append(f"Turns and joins pass on {passed_on['passed_on_s'].sum():,.0f} s.")
    lines.append(f"The largest parts come from {with_and(places)}.")
    lines.append("The worst single ones are:")
    return "\n".join(lines)


def passed_on_rows(passed_on: pd.DataFrame) -> list[list[str]]:
    """Empty where there are none."""
    rows = [["Kind", "Station", "Due to leave", "Trip", "Waits for", "Slack (s)", "Passes on (s)"]]
    for each in passed_on.to_dict("records"):
        slack = "" if math.isnan(each["slack_s"]) else f"{each['slack_s']:,.0f}"
        texts = (each[name] for name in ("kind", "station_name", "planned_departure", "trip", "waits_for"))
        rows.append([*texts, slack, f"{each['passed_on_s']:,.0f}"])
    return rows if rows[1:] else []

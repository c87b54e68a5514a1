"""What is in doubt, in a board's words. The warnings that matter most name keys, so they are worded anew here."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from vcplan_pymoo.model.constraints import CAP
from vcplan_pymoo.model.evaluation import Evaluation, baseline_of, overloaded
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results import dates, inspection, wording
from vcplan_pymoo.results.answer.by_model import BREACHES
from vcplan_pymoo.results.answer.record import over_its_cap
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.tables.names import with_and
from vcplan_pymoo.views.report.plain_words import plain_finding

# A smaller share of the trips is not worth a board's time.
NOTABLE_SHARE = 0.005


def doubt_sentences(trial: Trial, warnings: Sequence[str]) -> list[str]:
    scenario = trial.scenario
    found = list(_of_the_loads(trial.plan)) if trial.plan else []
    found += _of_the_baseline(scenario)
    found += _of_the_counts(scenario)
    found += (plain_finding(warning, scenario) for warning in warnings)
    return list(dict.fromkeys(filter(None, found)))


def _of_the_loads(plan: Evaluation) -> Iterator[str]:
    scenario = plan.scenario
    limit = f"the limit of {scenario.limits.max_load:.0%}"
    margin = dates.demand_margin(plan)
    if overloaded(plan):
        yield (
            f"More passengers want some trains than those can hold: if all boarded, the fullest would be "
            f"{plan.peak_load:.0%} full, against {limit}."
        )
    elif margin is not None and margin >= 0:
        when = " on the busiest date" if scenario.dates else ""
        yield f"If demand{when} grows by more than {margin:.1%}, the hourly load of some trains passes {limit}."
    if scenario._load_rules:
        yield f"Trains need not keep within {limit} on every date, as another rule on loads takes its place."


def _of_the_baseline(scenario: Scenario) -> Iterator[str]:
    breaches = [
        BREACHES.get(slack.name) or over_its_cap(scenario, slack.name.removeprefix(CAP))
        for slack in baseline_of(scenario).broken
    ]
    if breaches:
        name = wording.baseline_name(scenario).capitalize()
        yield f"{name} is the yardstick, but does not itself keep the limits that were set: {with_and(breaches)}."


def _of_the_counts(scenario: Scenario) -> Iterator[str]:
    account = inspection.account(scenario.periods)
    share = account["off_line"] / (account["read"] or 1)
    if share >= NOTABLE_SHARE:
        yield f"{share:.0%} of the journeys in the counts are left out, as they begin or end at other stations."

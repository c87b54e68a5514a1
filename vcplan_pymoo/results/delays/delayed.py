"""A timetable under delay, as the command and the public function give it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.numerics import DAY_S
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import Delays
from vcplan_pymoo.results.delays import frames, wording
from vcplan_pymoo.results.delays.holds import Hold, Wanted, held_s, holds_of
from vcplan_pymoo.results.delays.runs import DelayedRuns, random_delays, runs_of
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.results.timetables.trial_wording import rule_sentence
from vcplan_pymoo.results.wording import text_table

MEETINGS_SHOWN = 5
MEETINGS_LISTED = 20


@dataclass(frozen=True, eq=False, repr=False)
class DelayedTimetable:
    """A timetable whose trains were run late: once under the delays that you named, or many times under random ones."""

    _trial: Trial
    _runs: DelayedRuns
    _holds: list[Hold]
    _random: Delays | None

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={self.figures[name]:g}" for name in ("late_trips", "arrival_delay_s"))
        return f"{type(self).__name__}({len(self._runs)} run(s), {shown})"

    @property
    def scenario(self) -> Scenario:
        """The scenario that it was run on."""
        return self._trial.scenario

    @property
    def figures(self) -> dict[str, float]:
        """The means of the runs: `late_trips`, `arrival_delay_s`, `punctuality`, `failed_convoys`,
        `time_to_recover_s`, `excess_min`, `left_behind`, `still_waiting` and `weighted`.
        """
        return self._runs.mean

    @property
    def standard_error(self) -> dict[str, float]:
        """That of each of `figures`; NaN after a single run."""
        return self._runs.error

    @property
    def planned(self) -> dict[str, float]:
        """The same figures with no delay."""
        return dict(self._runs.planned)

    def to_frame(self) -> pd.DataFrame:
        """The first run, as `delayed_calls.csv` has it.

        Returns:
            A row for each call of a trip at a station, with its planned and its delayed times.
        """
        return frames.calls_frame(self._runs)

    def passed_on(self) -> pd.DataFrame:
        """The turns and joins that pass on delay, as `passed_on.csv` has them.

        Returns:
            A row for each, the worst first. It has the `trip` that leaves later by `passed_on_s` in the mean run, the
                one that it `waits_for`, and for a turn the `slack_s` that the plan gives it.
        """
        return frames.passed_on_frame(self._runs)

    def summary(self) -> str:
        """The figures in a planner's words, beside the planned ones.

        Returns:
            The text that `vcplan delays` prints below its heading.
        """
        runs = self._runs
        passed_on = self.passed_on()
        blocks = [
            "\n".join(self._delay_sentences()),
            text_table(wording.beside_the_plan_rows(runs)),
            "\n".join([*self._outcome_sentences(), rule_sentence(self._trial, False)]),
            wording.passed_on_sentence(passed_on, runs.queues_s),
            text_table(wording.passed_on_rows(passed_on.head(MEETINGS_SHOWN)), 5),
        ]
        return "\n\n".join(filter(None, blocks))

    def to_dict(self) -> dict[str, Any]:
        """The figures for a program.

        Returns:
            What `vcplan delays --json` prints.
        """
        random = self._random
        return self._runs.to_dict() | {
            "scenario": self.scenario.name,
            "runs": len(self._runs),
            "mean_delay_s": random and random.mean_s,
            "seed": random and random.seed,
            "delays": [self._place(hold.call) | {"seconds": hold.seconds} for hold in self._holds],
            "boarding_rule": self._trial.timetable.boarding_rule,
            "passed_on": records(self.passed_on().head(MEETINGS_LISTED)),
        }

    def _place(self, call: int) -> dict[str, Any]:
        trips = self._runs.model.trips
        station = int(trips.station[call])
        name = trips.names[trips.trip[call]]
        return {"trip": name, "station": station + 1, "station_name": self.scenario.stations[station]}

    def _delay_sentences(self) -> list[str]:
        if self._random:
            return [wording.delay_sentence(self._random.mean_s or 0.0, self._random.runs, self._random.seed)]
        form = "The trip {trip} is held at {station_name} for {0:g} s."
        return [form.format(seconds, **self._place(call)) for call, seconds in self._holds]

    def _outcome_sentences(self) -> list[str]:
        runs = self._runs
        stranded = runs.mean["still_waiting"] - runs.planned["still_waiting"]
        sentences = [f"A further {stranded:,.0f} passengers are never carried."] if stranded >= 0.5 else []
        if self._random:
            if self._trial.timetable.scope.is_steady:
                sentences.append("Trains start on time a round trip before the period. Its own trips are counted.")
            return sentences
        for call in runs.model.failures(runs.first)[:MEETINGS_SHOWN].tolist():
            sentences.append("The trip {trip} leaves {station_name} without its partner.".format(**self._place(call)))
        if math.isfinite(until_s := runs.model.followed.until_s):
            until = clock_text(until_s % DAY_S)
            sentences.append(f"The trips repeat, so all that follows until {until} is added to the period's figures.")
        recovery_s = runs.mean["time_to_recover_s"]
        if math.isinf(recovery_s):
            return [*sentences, "Trains are still late by then, as the timetable has too little slack."]
        if not recovery_s:
            return [*sentences, "No trip in service runs late."]
        return [*sentences, f"No train is late any more {recovery_s / 60:,.1f} min after the first."]


def delayed_timetable(trial: Trial, wanted: Sequence[Wanted], delays: Delays) -> DelayedTimetable:
    """Under those that are ``wanted``, if there are any, and else under the random ``delays``."""
    timetable = trial.timetable
    if not wanted:
        assert delays.mean_s is not None
        return DelayedTimetable(trial, random_delays(timetable, delays.mean_s, delays.runs, delays.seed), [], delays)
    model = timetable.under_delay(happens_once=True)
    holds = holds_of(model, wanted, dict.fromkeys(trip.name for trip in timetable.circulation.trips))
    return DelayedTimetable(trial, runs_of(timetable, model, [model.run(held_s=held_s(model, holds))]), holds, None)


def require_one_kind(wanted: Sequence[Wanted], has_a_mean: bool, delays: Delays, names: Mapping[str, str]) -> None:
    """``names`` say how the user gives ``named`` delays and a ``mean``. A scenario's own mean yields to named ones."""
    if wanted and has_a_mean:
        raise InputError("Give {named} or {mean}, not both. Run the two apart.".format_map(names))
    if not wanted and delays.mean_s is None:
        raise InputError(
            "Say which delays to try: {named} holds one train, and {mean} or the key delays.mean_s adds a random time "
            "to every dwell. There is no default, as it would be no measurement of yours.".format_map(names)
        )

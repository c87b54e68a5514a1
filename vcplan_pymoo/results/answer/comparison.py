"""One set of figures beside the baseline's: the one saving, and whatever is worse for riders."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from vcplan_pymoo.model.catalogue import DELAYED_EXCESS
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.results import columns, wording
from vcplan_pymoo.tables.names import with_and


class Count(NamedTuple):
    """Something that riders feel. One that ``is_usual`` has a row of the table even where it is no worse."""

    label: str
    words: str
    number_format: str
    unit: str = ""
    is_usual: bool = False


RIDERS = {
    "wait_each_min": Count("Waiting a passenger (min)", "the average wait", ".2f", " min", is_usual=True),
    "journey_each_min": Count("Journey a passenger (min)", "the average journey", ".2f", " min"),
    "longest_wait_min": Count("Longest wait (min)", "the longest wait", ".1f", " min"),
    "longest_gap_min": Count("Longest gap between trains (min)", "the longest gap between trains", ".1f", " min"),
    "crowding_min": Count("Crowding (passenger-min)", "crowding", ",.0f", is_usual=True),
    "peak_load": Count("Fullest train", "the fullest train", ".0%", is_usual=True),
    "changes": Count("Changes of train", "changes of train", ",.0f"),
    "left_behind": Count("Left behind at least once", "passengers left behind", ",.0f", is_usual=True),
    "still_waiting": Count("Never carried", "passengers never carried", ",.0f"),
    "unserved": Count("Come after the last train", "passengers who miss the last train", ",.0f"),
    "late_trips": Count("Late trips", "late trips", ",.1f"),
    "arrival_delay_s": Count("Lateness at the last station (s)", "lateness", ",.0f", " s"),
    DELAYED_EXCESS: Count("Excess time under delay (passenger-min)", "time lost under delay", ",.0f", " min"),
}
BY_STATION = "wait_by_station"
OPERATORS = {"vehicle_km": "Vehicle-km", "cars_in_service": "Cars", "train_sets": "Train sets"}
# Less than this rounds to 0.0%.
LEVEL = 5e-4


@dataclass(frozen=True)
class Comparison:
    """``other`` is None where there is no baseline. ``unfair`` says why no saving is given, if none is.

    ``caution`` is a sentence on why the saving flatters. ``longer_waits`` has, by station, the minutes that its
    passengers wait longer on average, which a mean over the whole line would hide.
    """

    scenario: Scenario
    title: str
    own: Mapping[str, float]
    other: Mapping[str, float] | None
    is_timetabled: bool
    unfair: str = ""
    caution: str = ""
    counts_the_ride: bool = False
    longer_waits: Mapping[str, float] = field(default_factory=dict)

    @property
    def saving(self) -> float | None:
        """The share of the baseline's weighted cost that is saved."""
        if self.unfair or not self.other or not self.other["weighted"]:
            return None
        return 1 - self.own["weighted"] / self.other["weighted"]

    @property
    def worse_for_riders(self) -> list[str]:
        """A difference too small to show in the table does not count."""
        own = self.own
        other = self.other or own
        worse = [
            name
            for name, count in RIDERS.items()
            if name in own
            and own[name] > other[name] * (1 + LEVEL)
            and format(own[name], count.number_format) != format(other[name], count.number_format)
        ]
        if self.longer_waits and "wait_each_min" not in worse:
            worse.insert(0, BY_STATION)
        return worse

    def headline(self, subject: str) -> list[str]:
        riders = self._riders_sentence(self.other) if self.other else ""
        return list(filter(None, [self._saving_sentence(subject), riders, self.caution]))

    def meaning(self) -> str:
        """What passengers gain, if they do, and what the headline's cost is."""
        own = self.own["wait_each_min"]
        other = self.other["wait_each_min"] if self.other and not self.unfair else own
        gain = f"The average wait falls from {other:.2f} to {own:.2f} min. " if round(own, 2) < round(other, 2) else ""
        return gain + self._cost_sentence()

    def _cost_sentence(self) -> str:
        labels = columns.objective_labels(self.scenario) | {
            "waiting_min": "the time that passengers lose" if self.counts_the_ride else "waiting"
        }
        parts = [labels[name].partition(" (")[0] for name in self.scenario.objectives]
        listed = with_and([part[:1].lower() + part[1:] for part in parts])
        is_priced = "operating_cost" in self.scenario.objectives
        return f"The cost {'' if is_priced else 'is not money: it '}combines {listed}."

    def rows(self) -> list[list[str]]:
        """With a header."""
        scenario = self.scenario
        sides = [side for side in (self.other, self.own) if side is not None]
        worse = self.worse_for_riders
        shown = {
            name: (count.label, count.number_format)
            for name, count in RIDERS.items()
            if name in self.own and (count.is_usual or name in worse)
        }
        shown |= {name: (label, ",.0f") for name, label in OPERATORS.items()}
        asked = [name for name in columns.asked_figures(scenario) if name not in shown]
        shown |= columns.shown(scenario, asked)
        shown["weighted"] = ("Weighted cost", ",.0f")
        rows = [[self._measure, *[wording.baseline_title(scenario)] * (len(sides) - 1), self.title, "Change"]]
        for name, (label, style) in shown.items():
            rows.append([label, *(format(side[name], style) for side in sides), self._change_text(name, style)])
        return [row[:-1] for row in rows] if self.unfair else rows

    @property
    def _measure(self) -> str:
        return "As timetabled" if self.is_timetabled else "By the model"

    def _saving_sentence(self, subject: str) -> str:
        saving = self.saving
        if saving is None:
            return f"No saving is given for {subject}, as {self.unfair or 'the baseline costs nothing'}."
        amount = f"{abs(saving):.1%} {'less' if saving > 0 else 'more'} than" if abs(saving) >= LEVEL else "the same as"
        return f"{self._measure}, {subject} costs {amount} {wording.baseline_name(self.scenario)}."

    def _riders_sentence(self, other: Mapping[str, float]) -> str:
        if worse := self.worse_for_riders:
            return f"It is worse for riders in {with_and([self._worse_clause(name, other) for name in worse])}."
        if self.unfair:
            return ""
        left_behind = ", being left behind" if self.is_timetabled else ""
        return f"It is no worse for riders in waiting, crowding{left_behind} or changes of train."

    def _worse_clause(self, name: str, other: Mapping[str, float]) -> str:
        if name == BY_STATION:
            stations = f"{len(self.longer_waits)} of the {len(self.scenario.stations)} stations"
            worst, longer_min = max(self.longer_waits.items(), key=lambda each: each[1])
            return f"the wait at {stations} (up to {longer_min:.1f} min more, at {worst})"
        count = RIDERS[name]
        # Its own unit means little to a reader.
        if name == "crowding_min" and other[name]:
            return f"{count.words} ({self.own[name] / other[name] - 1:.1%} more)"
        own_text = format(self.own[name], count.number_format)
        return f"{count.words} ({own_text}{count.unit} against {other[name]:{count.number_format}})"

    def _change_text(self, name: str, style: str) -> str:
        base = self.other[name] if self.other else 0.0
        if name == "peak_load" or format(base, style) == format(0.0, style):
            return ""
        return f"{(self.own[name] - base) / abs(base):+z.1%}"

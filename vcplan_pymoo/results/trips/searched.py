"""The timetable that a search over trips recommends."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from vcplan_pymoo.model.clock.labels import clock_text
from vcplan_pymoo.model.numerics import DAY_S, share_saved
from vcplan_pymoo.results.timetables import stopping
from vcplan_pymoo.results.timetables.scored import ScoredTimetable
from vcplan_pymoo.results.timetables.trial import Trial, with_same_trips
from vcplan_pymoo.results.trips.candidates import Candidate
from vcplan_pymoo.results.trips.service import Record, counting_sentence, service_records, service_rows
from vcplan_pymoo.results.trips.starts import GIVEN, HOURLY, Start
from vcplan_pymoo.results.wording import by_trips_sentence, more_or_less
from vcplan_pymoo.timetable.rules.hours import fixed_trips
from vcplan_pymoo.timetable.scope import search_scope
from vcplan_pymoo.timetable.timetable import Timetable

TITLE = "Searched timetable"
UNCHECKED = "The answer is unchecked: nothing proves that there is no cheaper one."


class Search(NamedTuple):
    """How a search was run. ``starts`` has the best first. ``without_patterns`` is the best that has no express."""

    algorithm: str
    seed: int
    starts: list[Start]
    is_for_front: bool = False
    without_patterns: Candidate | None = None


@dataclass(frozen=True, eq=False, repr=False)
class SearchedTimetable(ScoredTimetable):
    """A feasible timetable from a search over trips. It has all that a `ScoredTimetable` has.

    Attributes:
        algorithm: The name of the search.
        seed: Its random seed.
        gap: Always None, as no exact optimum is known to check it against.
        from_start: The label of the start that this is, where the search found nothing better; otherwise None.
    """

    algorithm: str
    seed: int
    from_start: str | None
    _search: Search
    gap: None = None

    @staticmethod
    def _of(chosen: Candidate, search: Search) -> SearchedTimetable:
        trial = Trial(with_same_trips(chosen.timetable), title=TITLE)
        notes = [note for start in search.starts for note in start.notes]
        notes += _unheeded_keys(chosen.timetable)
        from_start = chosen.label if isinstance(chosen, Start) else None
        return SearchedTimetable(trial, notes, search.algorithm, search.seed, from_start, search)

    @property
    def starts(self) -> list[dict[str, Any]]:
        """The timetables from which the search set out, the best first. Each has its `source` (`"given"`,
        `"baseline"`, `"fixed"` or `"hourly"`), `label`, `feasible`, `kinds_broken`, `weighted` and other figures.
        """
        return [start.to_dict() for start in self._search.starts]

    def service(self) -> pd.DataFrame:
        """The trips summed up in headways and lengths, as `service.csv` has them.

        Returns:
            A row for each `line`, `direction` and span of `hours`, with the terminus that it runs `towards`; the number
                of `trains`; `least_headway_min` and `most_headway_min`; `least_whole_line_min` and
                `most_whole_line_min`, for the trains that run the whole line; their `lengths`, as trains × cars; the
                number of `short_turns`, with their `short_turn_ends`; in a scenario with stopping patterns, the
                trains that run each of the `patterns`; the number of `convoys`; and the station that
                trains are `counted_at`.
        """
        return pd.DataFrame(self._service)

    def to_dict(self) -> dict[str, Any]:
        """The timetable's verdict and figures for a program, with its search and its service.

        Returns:
            What `vcplan solve --trips --json` prints.
        """
        return super().to_dict() | {
            "algorithm": self.algorithm,
            "seed": self.seed,
            "gap": self.gap,
            "from_start": self.from_start,
            "starts": self.starts,
            "service": self._service,
            "without_patterns": self._without_patterns,
        }

    @cached_property
    def _service(self) -> list[Record]:
        return service_records(self._trial.timetable)

    @cached_property
    def _without_patterns(self) -> Record | None:
        """The figures of the best timetable in which all trains stop everywhere, and who gains or loses beside it."""
        other = self._search.without_patterns
        if other is None:
            return None
        groups = stopping.gains_by_group(self._trial.timetable, other.timetable) if self._patterns else []
        return other.figures | {"groups": groups}

    def _how_planned(self) -> str:
        return by_trips_sentence(self.scenario)

    def _check(self) -> str:
        if self.from_start and not self._search.is_for_front:
            return f"A search found nothing cheaper than the best timetable that it started from. {UNCHECKED}"
        return f"Found by {self.algorithm} with seed {self.seed}. {UNCHECKED}"

    def _used_patterns(self) -> list[str]:
        if self.scenario._has_patterns and not self._patterns:
            return ["Every train stops everywhere, as the search met no stopping pattern that pays here."]
        return super()._used_patterns()

    def _pattern_sentences(self) -> list[str]:
        sentences = self._used_patterns()
        if self._patterns and (other := self._without_patterns):
            saving = share_saved(self.weighted, other["weighted"])
            sentences.append(f"It costs {more_or_less(-saving)} the best timetable that was found without patterns.")
            sentences += stopping.group_sentences(other["groups"])
        return sentences

    def _service_rows(self) -> list[list[str]]:
        return service_rows(self._service, len(self.scenario.lines) > 1)

    def _service_sentences(self) -> list[str]:
        sentences = [counting_sentence(self._service)]
        timetable = self._trial.timetable
        fixed = sum(trip.in_service for trip in fixed_trips(self.scenario, timetable.scope))
        # A start may have a cycle of another length, or none.
        if fixed and timetable.scope.repeat_s == search_scope(self.scenario).repeat_s:
            extras = sum(trip.in_service for trip in timetable.cycle) - fixed
            sentences.append(f"It adds {extras:,} trips to the {fixed:,} fixed ones.")
        return sentences

    def _search_sentences(self) -> list[str]:
        search = f"{self.algorithm} with seed {self.seed}"
        if self._search.is_for_front:
            origin = f"one of its starts, {self.from_start}" if self.from_start else "found by the search"
            return [f"This point of the front of {search} is {origin}. {UNCHECKED}"]
        if self.from_start:
            return [
                f"{search} found nothing cheaper than its best feasible start, so this is {self.from_start}. More "
                f"evaluations may find better. {UNCHECKED}"
            ]
        best = self._search.starts[0]
        if not best.feasible:
            return [f"Found by {search}, though none of its starts is feasible. {UNCHECKED}"]
        saving = share_saved(self.weighted, best.weighted)
        return [f"Found by {search}. It costs {more_or_less(-saving)} the best feasible start. {UNCHECKED}"]

    def _start_rows(self) -> list[list[str]]:
        """With a header. Of the hourly plans it shows only the best."""
        if self._search.is_for_front:
            return []
        hourly = [start for start in self._search.starts if start.source == HOURLY]
        rows = [["Start, as timetabled", "Feasible", "Weighted cost"]]
        for start in (each for each in self._search.starts if each not in hourly[1:]):
            label = f"{start.label}, the best of {len(hourly)}" if start in hourly and hourly[1:] else start.label
            verdict = "yes" if start.feasible else f"no: {', '.join(start.kinds_broken)}"
            rows.append([label, verdict, f"{start.weighted:,.0f}"])
        return rows

    def _unit_notes(self) -> list[str]:
        """Only a start that the user gave has units of the user's own. Any other's were chosen to cost less."""
        is_given = any(start.label == self.from_start and start.source == GIVEN for start in self._search.starts)
        if is_given:
            return super()._unit_notes()
        timetable = self._trial.timetable
        if not (timetable.scope.is_day and timetable.has_given_units):
            return []
        fewest = timetable.cheapest_circulation.cars
        if fewest >= timetable.circulation.cars:
            return []
        return [
            f"With more empty running, the same trips could be worked by {fewest} cars. To ask for fewer, cap "
            "cars_in_service."
        ]


def _unheeded_keys(timetable: Timetable) -> Iterator[str]:
    """A warning for each key of the scenario that fixes nothing in this answer."""
    scenario = timetable.scenario
    scope = timetable.scope
    for key in ("fixed_routes", "fixed_turnbacks"):
        if getattr(scenario.model, key):
            yield (
                f"model.{key} holds only for the hourly plans that the search starts from. To fix trips, give "
                "model.fixed_trips."
            )
    if scenario._fixed_trips and not fixed_trips(scenario, scope):
        hours = f"{clock_text(scope.start_s % DAY_S)} to {clock_text(scope.end_s % DAY_S)}"
        yield (
            f"No trip of model.fixed_trips sets out within the period, {hours}, so the answer has none of them. "
            "Move those trips, or change the start of the scenario's demand."
        )

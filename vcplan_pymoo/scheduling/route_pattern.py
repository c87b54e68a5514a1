"""The pattern of a route plan. A round is an hour, or as many as it takes to run whole trains."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vcplan_pymoo.errors import NoTimetableError
from vcplan_pymoo.model.evaluation import Evaluation
from vcplan_pymoo.model.numerics import SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.routes.plans import RoutePlans
from vcplan_pymoo.model.routes.scores import RouteScores
from vcplan_pymoo.model.track.route import convoys, route_names
from vcplan_pymoo.model.track.trip import running_times
from vcplan_pymoo.scheduling.choices import Choices
from vcplan_pymoo.scheduling.connections import connections_of
from vcplan_pymoo.scheduling.pattern import NOTABLE_DELAY_S, Pattern, Run, Serial, linked_groups
from vcplan_pymoo.scheduling.spacing.movements import Movement, Spacing
from vcplan_pymoo.scheduling.spacing.shifting import group_shifts
from vcplan_pymoo.timetable.passengers.strategy import Strategy
from vcplan_pymoo.timetable.track_limits import turning_s

LONGEST_ROUND_H = 6
MOST_RUNS = 1500
# A frequency this close to some whole trains in a round is taken to mean them, as 7.33 means 22 in three hours.
NEARLY_WHOLE = 0.021


class RoutePattern(Pattern):
    """Trains are spaced for the least waiting. Groups that share no track may then be shifted on one another."""

    def __init__(self, plan: Evaluation, period: int, shifted: bool = True) -> None:
        scenario = plan.scenario
        self.network, self.routes = scenario.network, plan.periods[period].routes
        scores = RouteScores(scenario, RoutePlans.of(scenario, [self.routes]), first_period=period)
        wait_min, waiting = scores.strategy()
        self._choices = Choices(self.routes, Strategy(self.network, wait_min, scenario.model.change_penalty_min))
        self.turning_s = turning_s(scenario)
        self._per_hour = np.array([route.per_hour for route in self.routes], float)
        self._hours = _hours_of_a_round(self._per_hour)
        self._counts = np.maximum(np.rint(self._per_hour * self._hours), 1).astype(int)
        if 2 * self._counts.sum() > MOST_RUNS:
            raise NoTimetableError(
                f"A timetable takes at most {MOST_RUNS:,} trips an hour in all. Lower the frequencies."
            )
        spacing = Spacing(scenario, self._choices, waiting, scores.plans.table.segments.is_cut, self.round_s)
        groups = [spacing.timed(movements) for movements in self._apart(list(self._movements()))]
        movements = [movement for group in groups for movement in group]
        self._runs = self._numbered(movements)
        if not shifted:
            return
        connections = []
        if scores.figure("changes").any():
            connections = list(connections_of(scenario, period, self))
        group_of = {(run.route, run.direction): at for at, group in enumerate(groups) for each in group for run in each}
        shifts = group_shifts(self, group_of, connections)
        self._runs = self._numbered(
            [_shifted(each, shifts[group_of[each[0].route, each[0].direction]], self.round_s) for each in movements]
        )

    @property
    def round_s(self) -> float:
        return self._hours * SECONDS_PER_HOUR

    @property
    def runs(self) -> list[Run]:
        return self._runs

    @property
    def route_names(self) -> list[str]:
        return route_names(self.routes)

    @property
    def codes(self) -> list[str]:
        return [f"R{number}" for number in range(1, len(self.routes) + 1)]

    @property
    def choices(self) -> Choices:
        return self._choices

    def set_name(self, route: int, number: int) -> str:
        return f"set-R{route + 1}-{number:02d}"

    def explanation(self) -> list[str]:
        names, sentences = self.route_names, []
        extra = [
            f"{names[route]} needs {needed}, not {self.counted_sets(route)}"
            for route, needed in self.sets_by_route().items()
            if needed > self.counted_sets(route)
        ]
        if extra:
            sentences.append(
                "Trains are spaced for their passengers and around other routes, so some sets stand longer than their "
                f"turn-back takes: {'; '.join(extra)}."
            )
        if (self._per_hour % 1 > 0).sum() > 1:
            sentences.append("Each route keeps its own sets, where the model rounds up the fractional routes together.")
        for name, per_hour, count in zip(names, self._per_hour, self._counts, strict=True):
            if abs(per_hour * self._hours - count) > NEARLY_WHOLE:
                sentences.append(f"{name} runs {count} trains in {self._hours} h, the nearest to {per_hour:g} an hour.")
        lost_s = np.array([run.departure_s[-1] - running_times(self.network, run.stations)[1][-1] for run in self.runs])
        if slowed := int((lost_s > NOTABLE_DELAY_S).sum()):
            sentences.append(
                f"To keep their headways, {slowed} of every {len(lost_s)} trips run slower, by up to "
                f"{lost_s.max():.0f} s. That time is not counted as waiting."
            )
        return sentences

    def _movements(self) -> Iterator[Movement]:
        left = self._counts.copy()
        for guest, host, shared in convoys(self.routes):
            for step in (1, -1):
                together = tuple(station - 1 for station in shared[::step])
                units = [
                    replace(run, start_s=-float(run.departure_s[run.stations == together[0]][0]), together=together)
                    for route in (host, guest)
                    for run in self._both_ways(route)
                    if run.stations.tolist().index(together[0]) < run.stations.tolist().index(together[1])
                ]
                yield from [tuple(units)] * left[guest]
            left[[guest, host]] -= left[guest]
        for route, count in enumerate(left):
            yield from [(run,) for run in self._both_ways(route)] * count

    def _both_ways(self, route: int) -> Iterator[Run]:
        own = self.routes[route]
        for direction, step in enumerate((1, -1)):
            stations, serial = np.array(own.stations[::step]) - 1, Serial(self.codes[route], direction, 0, 0)
            yield Run(route, serial, own.cars or 0, stations, 0.0, *running_times(self.network, stations))

    def _apart(self, movements: list[Movement]) -> list[list[Movement]]:
        """In groups that share no link, directly or through others."""
        links = [np.concatenate([self.network.links_along(run.stations) for run in own]) for own in movements]
        groups = defaultdict(list)
        for movement, group in zip(movements, linked_groups(self.network, links), strict=True):
            groups[group].append(movement)
        return list(groups.values())

    def _numbered(self, movements: list[Movement]) -> list[Run]:
        pairs = {guest: number for number, (guest, _, _) in enumerate(convoys(self.routes), 1)}
        runs, seen = [], Counter[tuple[str, int]]()

        def next_serial(code: str, run: Run) -> Serial:
            seen[code, run.direction] += 1
            return Serial(code, run.direction, seen[code, run.direction] - 1, int(self._counts[run.route]))

        for movement in sorted(movements, key=lambda movement: movement[0].start_s):
            convoy = next_serial(f"C{pairs[movement[-1].route]}", movement[-1]) if len(movement) > 1 else None
            runs += [replace(run, serial=next_serial(run.serial.code, run), convoy=convoy) for run in movement]
        return sorted(runs, key=lambda run: (run.direction, run.route, run.serial.place))


def _hours_of_a_round(per_hour: Array) -> int:
    options = range(1, int(np.clip(MOST_RUNS / (2 * per_hour.sum() + len(per_hour)), 1, LONGEST_ROUND_H)) + 1)
    errors = {hours: np.abs(per_hour * hours - np.maximum(np.rint(per_hour * hours), 1)).max() for hours in options}
    return min(options, key=lambda hours: errors[hours] / hours if errors[hours] > NEARLY_WHOLE else 0)


def _shifted(movement: Movement, shift_s: float, round_s: float) -> Movement:
    """Later by ``shift_s``, and in whole rounds such that its first run starts in the first round."""
    shift_s -= round_s * np.floor((movement[0].start_s + shift_s) / round_s + 1e-9)
    return tuple(replace(run, start_s=float(run.start_s + shift_s)) for run in movement)

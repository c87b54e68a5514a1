"""Late trains, read with plain loops and in clock times. It shares no code with the package, only a scenario's data.

The trips are those of ``tests.timetable.oracle``, with their units.
"""

import math
from collections import defaultdict
from functools import cache
from itertools import pairwise
from types import SimpleNamespace

from tests.timetable.oracle import SLACK_S, convoy_steps, goings_on, keep_together, stays_on_its_loop
from tests.timetable.rule_oracle import _runs_through, work_of_units
from tests.timetable.track import _reached_s, hop_s, hops

ARRIVES, LEAVES = 0, 1


def planned_s(run, place, event):
    return (run.arrivals, run.departures)[event][place]


class LateTrains:
    """``stock`` has the kinds of each trip's units, by its name. ``longer`` and ``held`` are by name and place."""

    def __init__(self, track, runs, stock, longer, held):
        self.track = track
        self.scenario = track.scenario
        self.runs = runs
        self.stock = stock
        self.longer = longer
        self.held = held
        self.failed = set()
        self.partner = {}
        self.mate = {}
        by_name = {run.name: run for run in runs}
        for guest in (run for run in runs if run.coupled_to):
            host = by_name[guest.coupled_to]
            for step in convoy_steps(guest, host):
                for one, other in ((guest, host), (host, guest)):
                    self.partner[one, one.steps.index(step)] = other
                    if keep_together(guest, host, step):
                        self.mate[one, one.steps.index(step)] = other, other.steps.index(step)
        self.before = defaultdict(set)
        for work in work_of_units(runs).values():
            for earlier, later in pairwise(work):
                self.before[later].add(earlier)
        self.with_riders = {after: before for before, after in goings_on(track, runs).items()}
        self.ahead = {event: self._trains_ahead(event) for event in (ARRIVES, LEAVES)}
        self._leg = cache(self._leg)
        self.time_s = cache(self.time_s)
        events = [(run, place, event) for run in runs for place in range(len(run.path)) for event in (ARRIVES, LEAVES)]
        # The earliest first, or a day would be too deep for Python's stack.
        for each in sorted(events, key=lambda each: planned_s(*each)):
            self.time_s(*each)

    def time_s(self, run, place, event):
        leg = place - (event == ARRIVES)
        if (run, leg) in self.mate:
            return self._leg(run, leg, event)[0]
        return self._ready_s(run, place, event)

    def _leg(self, run, leg, event):
        """For a unit of a convoy: its time, and whether it is the first of two that are apart; None if they are not."""
        other, its_leg = self.mate[run, leg]
        shift = event == ARRIVES
        late_s = self._ready_s(run, leg + shift, event) - planned_s(run, leg + shift, event)
        other_s = self._ready_s(other, its_leg + shift, event) - planned_s(other, its_leg + shift, event)
        came_together = self.mate.get((run, leg - 1)) == (other, its_leg - 1)
        leads = None
        if event == ARRIVES:
            leads = self._leg(run, leg, LEAVES)[1]
        elif came_together:
            leads = self._leg(run, leg - 1, ARRIVES)[1]
        patience_s = self.scenario.limits.max_convoy_wait_s
        is_bound = event == ARRIVES or (came_together and self.scenario.fleet.coupling != "virtual")
        if leads is None and (is_bound or abs(late_s - other_s) <= patience_s + SLACK_S):
            return planned_s(run, leg + shift, event) + max(late_s, other_s), None
        if leads is None:
            self.failed.add(frozenset({(run, leg), (other, its_leg)}))
            leads = late_s < other_s
            late_s += patience_s * leads
            other_s += patience_s * (not leads)
        if not leads:
            late_s = max(late_s, other_s + self._headway_s([other]))
        return planned_s(run, leg + shift, event) + late_s, leads

    def _ready_s(self, run, place, event):
        own_s = planned_s(run, place, event)

        def after(earlier, at, kind, least_s):
            room_s = own_s - planned_s(earlier, at, kind)
            return self.time_s(earlier, at, kind) + (least_s if least_s < room_s - SLACK_S else room_s)

        times_s = [own_s]
        if event == LEAVES:
            stood_s = after(run, place, ARRIVES, self._dwell_s(run, place)) + self.longer.get((run.name, place), 0)
            times_s = [max(own_s, stood_s) + self.held.get((run.name, place), 0)]
        elif place:
            run_s = min(self._run_s(run, place - 1), own_s - run.departures[place - 1])
            times_s.append(after(run, place - 1, LEAVES, run_s * (1 - self.scenario.limits.recovery)))
        for earlier in self.before[run] if place == 0 else ():
            coupling_s = self._recoupling_s(earlier, run)
            if stays_on_its_loop(self.track, earlier, run) or _runs_through(earlier, run):
                times_s.append(after(earlier, len(earlier.steps), event, coupling_s))
            elif event == ARRIVES:
                turn_s = self.track.turn.get(earlier.path[-1], max(self.track.turn.values(), default=0))
                times_s.append(after(earlier, len(earlier.steps), LEAVES, turn_s + coupling_s))
        if place == 0 and (earlier := self.with_riders.get(run)):
            times_s.append(after(earlier, len(earlier.steps), event, 0))
        train = self.ahead[event].get((run, place - (event == ARRIVES)), [])
        for other, leg in train:
            times_s.append(after(other, leg + (event == ARRIVES), event, self._headway_s([own for own, _ in train])))
        return max(times_s)

    def _trains_ahead(self, event):
        by_step = defaultdict(dict)
        for run in self.runs:
            for leg, step in enumerate(run.steps):
                train = frozenset({(run, leg), self.mate.get((run, leg), (run, leg))})
                by_step[step][train] = planned_s(run, leg + (event == ARRIVES), event)
        pairs = (pair for own in by_step.values() for pair in pairwise(sorted(own, key=own.get)))
        return {unit: list(ahead) for ahead, behind in pairs for unit in behind}

    def _kinds(self, runs):
        return [
            kind for run in runs for name in self.stock[run.name] for kind in self.scenario.stock if kind.name == name
        ]

    def _train(self, runs):
        usual = self.scenario.signalling
        keys = ("speed_kmh", "acceleration_ms2", "braking_ms2")
        kinds = self._kinds(runs) or [usual]
        return SimpleNamespace(
            **{key: min(getattr(kind, key) or getattr(usual, key) for kind in kinds) for key in keys}
        )

    def _headway_s(self, runs):
        scenario = self.scenario
        usual = scenario.signalling
        train = self._train(runs)
        metres = sum(kind.cars * kind.car_length_m for kind in self._kinds(runs))
        metres = metres or sum(run.cars for run in runs) * scenario.fleet.car_length_m
        metres += usual.safety_margin_m + usual.unit_gap_m * (scenario.fleet.coupling == "virtual")
        up, down, speed = train.acceleration_ms2, train.braking_ms2, train.speed_kmh / 3.6
        clear_s = (2 * up * down * metres + (down - up) * speed**2) / (2 * up * down * speed)
        if speed**2 >= 2 * up * down * metres / (up + down):
            clear_s = math.sqrt(2 * down * metres / (up * down + up * up))
        tracking_s = clear_s + usual.reaction_s + max(self.track.dwell.values()) + speed / down
        return max(tracking_s, 3600 / scenario.limits.max_departures_per_hour)

    def _run_s(self, run, leg):
        first, last = next((first, last) for first, last in hops(run.path, run.passed) if first <= leg < last)
        run_s = hop_s(self.track, run.path[first : last + 1])[leg - first]
        if not self.stock[run.name]:
            return run_s
        train = self._train([run, self.partner.get((run, leg), run)])
        metres = 1000 * self.track.km[run.steps[leg]]
        own_s = run_s + _reached_s(train, metres, metres) - _reached_s(self.scenario.signalling, metres, metres)
        return max(own_s, min(run_s, metres / train.speed_kmh * 3.6))

    def _begins_with(self, run):
        other = self.partner.get((run, 0))
        return other if other and other.steps[0] == run.steps[0] else None

    def _ends_with(self, run):
        other = self.partner.get((run, len(run.steps) - 1))
        return other if other and other.steps[-1] == run.steps[-1] else None

    def _dwell_s(self, run, place):
        came_with = self.partner.get((run, place - 1))
        leaves_with = self.partner.get((run, place))
        dwell_s = 0 if run.path[place] in run.passed else self.track.dwell[run.path[place]]
        if leaves_with not in (None, came_with) and not (place == 0 and self._begins_with(run)):
            dwell_s += self.scenario.fleet.join_s or 0
        if came_with not in (None, leaves_with) and not (place == len(run.steps) and self._ends_with(run)):
            dwell_s += self.scenario.fleet.part_s or 0
        return dwell_s

    def _recoupling_s(self, earlier, later):
        came = {*earlier.units, *(self._ends_with(earlier) or earlier).units}
        leaves = {*later.units, *(self._begins_with(later) or later).units}
        fleet = self.scenario.fleet
        return (fleet.part_s or 0) * bool(came - leaves) + (fleet.join_s or 0) * bool(leaves - came)

    def figures(self):
        serving = [run for run in self.runs if run.in_service]

        def late_s(run, place):
            return self.time_s(run, place, ARRIVES) - run.arrivals[place]

        ends_s = [own for run in serving if (own := late_s(run, len(run.steps))) > SLACK_S]
        stops_s = [
            late_s(run, at) for run in serving for at, name in enumerate(run.path) if at and name not in run.passed
        ]
        return {
            "late_trips": len(ends_s),
            "arrival_delay_s": sum(ends_s),
            "punctuality": sum(own <= 120 + SLACK_S for own in stops_s) / len(stops_s),
            "failed_convoys": len(self.failed),
        }

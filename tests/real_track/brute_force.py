"""The cheapest timetable of a tiny case, by judging every one with the plain loops of ``tests/timetable``.

Trips run from end to end, or a whole lap. One of them in each direction may be held at the passing place, for a
multiple of ``HOLD_STEP_S``, if the trains could not run without that.
"""

from collections import Counter
from itertools import chain, combinations, product
from typing import NamedTuple

from tests.real_track.tiny_cases import WEIGHTS
from tests.timetable import oracle, rule_oracle
from tests.timetable.judge import judge, laid_out
from tests.timetable.track import Track, ways

HOLD_STEP_S = 15
START_S = 7 * 3600


class Best(NamedTuple):
    cost: float
    runs: list
    tried: int


def cheapest(scenario):
    track = Track(scenario)
    first, *others = (list(_services(track, way)) for way in ways(track))
    # The period repeats, so the first train may as well set out when it begins.
    first = [runs for runs in first if runs[0].departures[0] == START_S]
    every = ([*chain(*each)] for each in product(first, *others) if _may_run_together(scenario, each))
    verdicts = [(judge(track, runs, WEIGHTS, repeats=True), runs) for runs in every]
    best, runs = min((each for each in verdicts if not each[0].broken), key=lambda each: each[0].cost)
    return Best(best.cost, runs, len(verdicts))


def _may_run_together(scenario, services):
    counts = Counter(frozenset(run.skips) for runs in services for run in runs if run.skips)
    is_learnable = 1 not in counts.values() and _designed(scenario, counts) <= scenario.model.max_patterns
    return is_learnable and (scenario.line.loop or len(services[0]) == len(services[1]))


def _designed(scenario, patterns):
    return len({*map(frozenset, patterns)} - {frozenset(), *(frozenset(each.skips) for each in scenario.patterns)})


def _services(track, way):
    """Every list of trips in one direction that keep their headways, and stop everywhere between them."""
    patterns = _patterns(track.scenario, way)
    most_designed = track.scenario.model.max_patterns
    slots = range(START_S, START_S + _repeat_s(track), round(track.scenario.limits.time_step_s))
    for count in range(1, len(slots) + 1):
        found = 0
        for times_s in combinations(slots, count):
            if not _fits(track, _runs(track, way, times_s, [()] * count)):
                continue
            found += 1
            for skips in product(patterns, repeat=count):
                if not set.intersection(*map(set, skips)) and _designed(track.scenario, skips) <= most_designed:
                    yield from _with_holds(track, way, times_s, skips)
        if not found:
            return


def _with_holds(track, way, times_s, skips):
    if _fits(track, runs := _runs(track, way, times_s, skips)):
        yield runs
        return
    line = track.scenario.line
    places = [name for name, may_pass in zip(line.stations, line.passing, strict=True) if may_pass]
    for held, place, hold_s in product(range(len(skips)), places, range(HOLD_STEP_S, _repeat_s(track), HOLD_STEP_S)):
        if place not in skips[held] and _fits(track, runs := _runs(track, way, times_s, skips, held, {place: hold_s})):
            yield runs


def _patterns(scenario, way):
    inner = way.path[1:-1]
    designed = [each for size in range(1, len(inner) + 1) for each in combinations(inner, size)]
    return [(), *(designed if scenario.model.max_patterns else (pattern.skips for pattern in scenario.patterns))]


def _runs(track, way, times_s, skips, held=None, holds=None):
    return [
        oracle.timed(
            track,
            f"{way.direction} {number}",
            way.path,
            time_s,
            track.scenario.fleet.max_cars,
            direction=way.direction,
            skips=skips[number],
            holds=holds if number == held else {},
        )
        for number, time_s in enumerate(times_s)
    ]


def _fits(track, runs):
    every = laid_out(runs, _repeat_s(track), range(3))
    return not any(rule_oracle.headway(track, every)) and not any(rule_oracle.running(track, every))


def _repeat_s(track):
    return round(track.scenario.periods[0].hours * 3600)

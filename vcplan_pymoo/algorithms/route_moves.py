"""The moves that fit routes: shift an end, move trains, split, join, couple and part."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate
from random import Random

from vcplan_pymoo.model.routes.plans import NO_HOST
from vcplan_pymoo.problems.route_genes import RouteGenome

# In a day: the share of the periods in which a move that keeps the routes is tried. Crossover keeps the good ones.
PERIOD_SHARE = 0.3


@dataclass
class Draft:
    """One plan while it is being changed: a route for each slot, and by period each slot's frequency and partner.

    ``cars`` are as in ``Slots``.
    """

    route: list[int]
    per_hour: list[list[int]]
    mate: list[list[int]]
    cars: list[list[int]] = field(default_factory=list)

    def used(self) -> list[int]:
        return [slot for slot, own in enumerate(zip(*self.per_hour, strict=True)) if any(own)]


class RouteMoves:
    """Each move changes a draft in place, and says whether it could be made. ``random`` is set before they are used."""

    def __init__(self, genome: RouteGenome) -> None:
        self.table, self.random = genome.table, Random()
        self.least, self.most = genome.frequencies[0], genome.frequencies[-1]
        self.masks, self.lengths = self.table.masks, len(genome.lengths) - 1
        self.by_mask = {mask: route for route, mask in enumerate(self.masks)}
        self.ends = self.table.ends.tolist()
        self.ending_at: dict[int, list[int]] = defaultdict(list)
        for route, ends in enumerate(self.ends):
            for station in ends:
                self.ending_at[station].append(route)
        self._shifts: dict[int, tuple[list[int], list[float]]] = {}
        chances: dict[Callable[[Draft], bool], float] = {
            self.retune: 5,
            self.move_trains: 4,
            self.shift_end: 4,
            self.turn_short: 1.5,
            self.split: 1,
            self.join: 1,
            self.swap_ends: 1,
            self.replace: 1,
            self.drop: 0.5,
            self.rescale: 0.5,
            self.couple: 1.5 * genome.coupled,
            self.part: 1 * genome.coupled,
            self.resize: 7 * genome.has_cars,
        }
        self._moves, self._odds = list(chances), list(accumulate(chances.values()))

    def any(self, draft: Draft) -> bool:
        return self.random.choices(self._moves, cum_weights=self._odds)[0](draft)

    def unserved(self, draft: Draft) -> int:
        """A mask of the segments on which none of the draft's routes ever runs."""
        missing = self.table.whole_mask
        for slot in draft.used():
            missing &= ~self.masks[draft.route[slot]]
        return missing

    def retune(self, draft: Draft) -> bool:
        """Run one route a little more or less often."""
        for period in self._periods(draft):
            self._change(draft.per_hour[period], self.random.choice(draft.used() or [0]), self._step())
        return True

    def rescale(self, draft: Draft) -> bool:
        """Run all routes more or less often."""
        factor = self.random.lognormvariate(0, 0.2)
        for row in draft.per_hour:
            row[:] = [max(self._rounded(own * factor), self.least) if own else 0 for own in row]
        return True

    def move_trains(self, draft: Draft) -> bool:
        """From one route to another that shares its track."""
        for period in self._periods(draft):
            if not (pair := self._sharing(draft)):
                return False
            step = abs(self._step())
            self._change(draft.per_hour[period], pair[0], -step)
            self._change(draft.per_hour[period], pair[1], step)
        return True

    def shift_end(self, draft: Draft) -> bool:
        """To another turn-back station, most likely a near one, on this branch or another."""
        slot = self.random.choice(draft.used())
        return self._put(draft, slot, self._shifted(draft.route[slot]))

    def turn_short(self, draft: Draft) -> bool:
        """Give some of a route's trains another end, as a route of their own."""
        slot = self.random.choice(draft.used())
        spare, share = self._spare(draft, slot), self.random.uniform(0.1, 0.7)
        if spare == slot or not self._put(draft, spare, self._shifted(draft.route[slot])):
            return False
        for row in draft.per_hour:
            row[spare] = max(self._rounded(row[slot] * share), self.least) if row[slot] else 0
            row[slot] = (
                max(row[slot] - self.random.randint(row[spare] // 2, row[spare]), self.least) if row[slot] else 0
            )
        return True

    def split(self, draft: Draft) -> bool:
        """Into two routes that meet at a turn-back station."""
        slot = self.random.choice(draft.used())
        whole, spare = self.masks[draft.route[slot]], self._spare(draft, slot)
        halves = [
            (half, self.by_mask[whole ^ self.masks[half]])
            for half in self.ending_at[self.random.choice(self.ends[draft.route[slot]])]
            if not self.masks[half] & ~whole and whole ^ self.masks[half] in self.by_mask
        ]
        if spare == slot or not halves:
            return False
        for row in draft.per_hour:
            row[spare] = row[slot]
        return all(
            self._put(draft, own, half) for own, half in zip((slot, spare), self.random.choice(halves), strict=True)
        )

    def join(self, draft: Draft) -> bool:
        """Two routes that meet or overlap, into one that runs through."""
        used = draft.used()
        both = [
            (one, other, self.by_mask[mask])
            for one in used
            for other in used
            if one != other and (mask := self.masks[draft.route[one]] | self.masks[draft.route[other]]) in self.by_mask
        ]
        if not both:
            return False
        (one, other, through), share = self.random.choice(both), self.random.random()
        overlap = bool(self.masks[draft.route[one]] & self.masks[draft.route[other]])
        for row in draft.per_hour:
            fewer, more = sorted((row[one], row[other]))
            row[one], row[other] = self._rounded(more + share * fewer if overlap else fewer + share * (more - fewer)), 0
        return self._put(draft, one, through)

    def swap_ends(self, draft: Draft) -> bool:
        """Two routes that share track trade the stations at which they end."""
        if not (pair := self._sharing(draft)):
            return False
        (a, b), (c, d) = self.ends[draft.route[pair[0]]], self.random.sample(self.ends[draft.route[pair[1]]], 2)
        options = [
            [route for route in self.ending_at[one] if other in self.ends[route]] for one, other in ((a, d), (c, b))
        ]
        if len({a, b, c, d}) < 4 or not all(options):
            return False
        return all(self._put(draft, slot, self.random.choice(own)) for slot, own in zip(pair, options, strict=True))

    def replace(self, draft: Draft) -> bool:
        """Try any route, in a spare slot or in place of a little-used one."""
        spare = self._spare(draft, NO_HOST)
        for row in draft.per_hour:
            row[spare] = row[spare] or self.least + self.random.randrange(3)
        return self._put(draft, spare, self.random.randrange(len(self.masks)))

    def drop(self, draft: Draft) -> bool:
        """Give up a route, and some of its trains to one that shares its track."""
        if not (pair := self._sharing(draft)):
            return False
        for period in self._periods(draft):
            row = draft.per_hour[period]
            row[pair[0]], row[pair[1]] = 0, min(row[pair[1]] + self.random.randint(0, row[pair[0]]), self.most)
        return True

    def couple(self, draft: Draft) -> bool:
        """Pair two routes. A convoy frees departures on the shared track, so the two may then run more often."""
        if not (pair := self._sharing(draft)):
            return False
        gain = self.random.choice((0.0, self.random.random(), 1.0))
        for period in self._periods(draft):
            row, mate = draft.per_hour[period], draft.mate[period]
            for slot, other, more in [(own, other, row[other] * gain) for own, other in (pair, pair[::-1])]:
                self._unpair(mate, slot)
                mate[slot], row[slot] = other, self._rounded(row[slot] + more)
        return True

    def part(self, draft: Draft) -> bool:
        """Undo a pair. Its routes may then have to share the departures that they had."""
        paired = [slot for slot in draft.used() if any(mate[slot] >= 0 for mate in draft.mate)]
        if not paired:
            return False
        slot, kept = self.random.choice(paired), self.random.choice((1.0, self.random.uniform(0.5, 1)))
        for period in self._periods(draft):
            row, mate = draft.per_hour[period], draft.mate[period]
            for own in (slot, mate[slot]) if mate[slot] >= 0 else ():
                row[own], mate[own] = max(self._rounded(row[own] * kept), self.least), NO_HOST
        return True

    def resize(self, draft: Draft) -> bool:
        """Make a route's trains a step longer or shorter; or give them any length, or the cheapest that fits."""
        slot = self.random.choice(draft.used())
        for period in self._periods(draft) if draft.cars else ():
            own = draft.cars[period][slot]
            stepped = min(max(own + self.random.choice((-1, 1)), 1), self.lengths)
            draft.cars[period][slot] = (
                stepped if own and self.random.random() < 0.7 else self.random.randint(0, self.lengths)
            )
        return bool(draft.cars)

    def _shifted(self, route: int) -> int:
        if route not in self._shifts:
            own = self.masks[route]
            others = [r for end in self.ends[route] for r in self.ending_at[end] if r != route and self.masks[r] & own]
            odds = accumulate((self.masks[other] ^ own).bit_count() ** -1.5 for other in others)
            self._shifts[route] = (others, list(odds)) if others else ([route], [1.0])
        others, cumulative = self._shifts[route]
        return self.random.choices(others, cum_weights=cumulative)[0]

    def _put(self, draft: Draft, slot: int, route: int) -> bool:
        """Where another slot already has the route, this one takes over its trains."""
        for twin, own in enumerate(draft.route):
            if own == route and twin != slot:
                for row in draft.per_hour:
                    row[slot], row[twin] = min(row[slot] + row[twin], self.most), 0
        changed, draft.route[slot] = draft.route[slot] != route, route
        return changed or len(draft.route) > 1

    def _spare(self, draft: Draft, but: int) -> int:
        """An idle slot, or else the less used of two; ``but`` only where there is no other."""
        trains = [sum(own) for own in zip(*draft.per_hour, strict=True)]
        others = [slot for slot in range(len(trains)) if slot != but] or [but]
        idle = [slot for slot in others if not trains[slot]]
        return idle[0] if idle else min(self.random.choices(others, k=2), key=trains.__getitem__)

    def _sharing(self, draft: Draft) -> tuple[int, int] | None:
        masks = {slot: self.masks[draft.route[slot]] for slot in draft.used()}
        pairs = [(one, other) for one in masks for other in masks if one != other and masks[one] & masks[other]]
        return self.random.choice(pairs) if pairs else None

    def _periods(self, draft: Draft) -> list[int]:
        count = len(draft.per_hour)
        return [period for period in range(count) if self.random.random() < PERIOD_SHARE] or [
            self.random.randrange(count)
        ]

    def _change(self, row: list[int], slot: int, step: int) -> None:
        """A route that falls below the least frequency stops, and one that starts does so at that frequency."""
        own = min(row[slot] + step, self.most)
        row[slot] = own if own >= self.least else self.least if step > 0 else 0

    def _step(self) -> int:
        return self.random.choice((-1, 1)) * self.random.choice((1, 1, 1, 1, 2, 2, 3))

    def _rounded(self, per_hour: float) -> int:
        return min(int(per_hour + self.random.random()), self.most)

    @staticmethod
    def _unpair(mate: list[int], slot: int) -> None:
        if mate[slot] >= 0 and mate[mate[slot]] == slot:
            mate[mate[slot]] = NO_HOST

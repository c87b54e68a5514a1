"""Every way to run each period with the paper's two routes, a few pairs of stations at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from vcplan_pymoo.exact.ledger import Ledger
from vcplan_pymoo.exact.options import Options
from vcplan_pymoo.model.formation import Formations, UpperChoices, car_options, pick_cars
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.plan import Plans
from vcplan_pymoo.model.rules.fixing import allowed_pairs
from vcplan_pymoo.model.rules.lengths import change_limit
from vcplan_pymoo.model.rules.space import SHORT_PER_FULL, frequency_options, keeps_all_cars
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.scores import PaperScores
from vcplan_pymoo.model.track.stretches import NO_SHORT_TURN
from vcplan_pymoo.progress import tracked

# Scoring this many plans at a time keeps the working arrays in the processor's cache.
PLANS_PER_BATCH = 32_768
OPTIONS_PER_CHUNK = 131_072
TABLES = ("short_cars", "full_cars", "violation", "feasible_count", "columns")


@dataclass(frozen=True, eq=False)
class PairOptions(Options):
    """The layouts are ``pairs`` of stations, and the options ``frequencies``.

    Service without short turns, where it is allowed, stands again under every pair.
    """

    pairs: Array
    frequencies: Array
    short_cars: Array
    full_cars: Array
    feasible_count: Array

    def plans(self, layout: Array, option: Array) -> Plans:
        at = np.arange(len(option))[:, None], layout, option
        short_per_full, full_per_hour = self.frequencies.T[:, option]
        return Plans(self.pairs[layout], short_per_full, full_per_hour, self.short_cars[at], self.full_cars[at])


def enumerate_pair_options(
    scenario: Scenario, short_turns: bool = True, chunks: Callable[[int], Iterator[Array]] | None = None
) -> Iterator[PairOptions]:
    """``chunks`` gives the pairs to try, so many at a time, in place of all."""
    frequencies, most_changes = frequency_options(scenario), change_limit(scenario)
    runs_short = frequencies[:, SHORT_PER_FULL] > 0
    without, with_short = frequencies[~runs_short], frequencies[runs_short]
    has_pairs = not len(without) or bool(short_turns and len(with_short))
    cars = car_options(scenario, has_pairs)
    blocks = list(cars[:, None]) if keeps_all_cars(scenario) else [cars]
    formations = 1 if most_changes is None else len(blocks)
    alone = [
        # Without short turns, the rows that differ only in short-turn cars are one.
        [_options(scenario, np.array([NO_SHORT_TURN]), without, own[own[:, 0] == own[0, 0]])] if len(without) else []
        for own in blocks
    ]
    pairs = allowed_pairs(scenario) if has_pairs else np.array([NO_SHORT_TURN])
    step = max(1, OPTIONS_PER_CHUNK // (len(frequencies) * len(scenario.periods) * len(blocks)))
    every = (pairs[start : start + step] for start in tracked(range(0, len(pairs), step), "Trying every pair"))
    for chunk in chunks(step) if chunks and has_pairs else every:
        parts = []
        for own, first in zip(blocks, alone, strict=True):
            parts += first + ([_options(scenario, chunk, with_short, own)] if has_pairs else [])
        yield replace(_end_to_end(parts, chunk), formations=formations, most_changes=most_changes or 0)


def _end_to_end(parts: list[PairOptions], pairs: Array) -> PairOptions:
    """A part without short turns stands again under every pair."""
    if len(parts) == 1:
        return parts[0]

    def under_every_pair(table: Array) -> Array:
        return np.broadcast_to(table, (*table.shape[:-2], len(pairs), table.shape[-1]))

    tables = {name: np.concatenate([under_every_pair(getattr(p, name)) for p in parts], axis=-1) for name in TABLES}
    frequencies = np.concatenate([part.frequencies for part in parts])
    return replace(parts[0], pairs=pairs, frequencies=frequencies, **tables)  # type: ignore[arg-type]


def _options(scenario: Scenario, pairs: Array, frequencies: Array, cars: Array) -> PairOptions:
    shape = len(scenario.periods), len(pairs), len(frequencies)
    period, pair, frequency = np.indices(shape).reshape(3, -1)
    short_per_full, full_per_hour = frequencies.T
    choices = UpperChoices(period, pairs[pair], short_per_full[frequency], full_per_hour[frequency])
    nested, step = scenario.model.formation == "nested", max(256, PLANS_PER_BATCH // len(cars))
    batches = [
        pick_cars(scenario, UpperChoices(*(array[start : start + step] for array in choices)), cars, nested)
        for start in range(0, len(period), step)
    ]
    picked = Formations(*map(np.concatenate, zip(*batches, strict=True)))
    pair, *decisions = (array.reshape(shape[0], -1) for array in (*choices[1:], picked.short_cars, picked.full_cars))
    scores, ledger = PaperScores(scenario, Plans(pair[0], *decisions)), Ledger(scenario)
    columns, violation = ledger.tables(scores, picked.violation.reshape(pair.shape))
    return PairOptions(
        ledger=ledger,
        pairs=pairs,
        frequencies=frequencies,
        short_cars=picked.short_cars.reshape(shape),
        full_cars=picked.full_cars.reshape(shape),
        violation=violation.reshape(shape),
        feasible_count=(np.minimum(picked.feasible_count, 1) if nested else picked.feasible_count).reshape(shape),
        columns=columns.reshape(-1, *shape),
    )

"""A line as its sources give it, and the values that have to be assumed to complete it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.reading import Reading
from vcplan_pymoo.model.settings import Signalling
from vcplan_pymoo.model.track.motion import KMH_PER_MS

DWELL_S = 30.0
TURNBACK_S = 90.0
TAIL_KM = 0.4
TOPICS = {
    "km_to_next": "section lengths",
    "run_s_to_next": "run times",
    "dwell_s": "dwell times",
    "turnback_s": "turn-back times",
    "tail_km": "tail track lengths",
}


@dataclass(eq=False)
class LineDraft:
    """NaN stands for an unknown value. ``assumed`` marks, by column, the stations whose value is not from the data.

    ``reasons`` says why, by column, and ``assumptions`` has both in words, by topic. ``notes`` are warnings.
    """

    stations: list[str]
    km_to_next: Array
    run_s_to_next: Array
    dwell_s: Array
    can_turn: Array
    turnback_s: Array
    tail_km: Array
    coordinates: Array | None = None
    codes: dict[str, int] = field(default_factory=dict)
    assumed: dict[str, set[int]] = field(default_factory=dict)
    assumptions: dict[str, str] = field(default_factory=dict)
    reasons: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    depot: Array | None = None
    turnback_tracks: Array | None = None
    loop: bool = False
    passing: Array | None = None
    direction: Array | None = None
    run_s_from_next: Array | None = None
    coupling: Array | None = None
    platform_cars: Array | None = None

    @property
    def path(self) -> list[str]:
        """A loop's ends at its first station again."""
        return self.stations + self.stations[:1] if self.loop else self.stations

    @staticmethod
    def of(
        stations: list[str], coordinates: Array | None = None, codes: dict[str, int] | None = None, loop: bool = False
    ) -> LineDraft:
        """A line of which nothing is known yet, but that trains turn at its termini."""
        size = len(stations)
        km, run_s = np.full((2, size if loop else size - 1), np.nan)
        dwell_s, turnback_s, tail_km = np.full((3, size), np.nan)
        termini = np.isin(np.arange(size), [] if loop else [0, size - 1])
        return LineDraft(
            stations, km, run_s, dwell_s, termini, turnback_s, tail_km, coordinates, codes or {}, loop=loop
        )

    def assume(self, column: str, where: Array, values: Array | float, reason: str) -> None:
        """``reason`` ends a sentence such as "Assumed the dwell times at all 5 stations: …"."""
        if where.any():
            getattr(self, column)[where] = np.broadcast_to(values, where.shape)[where]
            self.assumed.setdefault(column, set()).update(np.flatnonzero(where).tolist())
            self.reasons.setdefault(column, []).append(reason)
            sentences = [self.assumptions.get(TOPICS[column]), assumed_sentence(column, where, reason)]
            self.assumptions[TOPICS[column]] = " ".join(filter(None, sentences))

    def complete(self) -> Line:
        signalling = Signalling()
        speed = signalling.speed_kmh / KMH_PER_MS
        run_s = self.km_to_next * 1000 / speed + speed / 2 * (
            1 / signalling.acceleration_ms2 + 1 / signalling.braking_ms2
        )
        self.assume(
            "run_s_to_next", np.isnan(self.run_s_to_next), run_s.round(), "they follow from the length, at 80 km/h"
        )
        self.assume("dwell_s", np.isnan(self.dwell_s), DWELL_S, f"trains stand for {DWELL_S:g} s")
        self.assume(
            "turnback_s",
            self.can_turn & np.isnan(self.turnback_s),
            TURNBACK_S,
            f"a train takes {TURNBACK_S:g} s to turn, as in the paper",
        )
        self.assume(
            "tail_km",
            self.can_turn & np.isnan(self.tail_km),
            TAIL_KM,
            f"a train runs {TAIL_KM:g} km beyond the platform to turn, as in the paper",
        )
        back_s = self.run_s_from_next
        return Line(
            tuple(self.stations),
            self.km_to_next,
            self.run_s_to_next,
            self.dwell_s,
            np.where(self.can_turn, self.turnback_s, np.nan),
            np.where(self.can_turn, self.tail_km, np.nan),
            self.coordinates,
            depot=self.depot,
            turnback_tracks=self.turnback_tracks,
            loop=self.loop,
            passing=self.passing,
            direction=self.direction,
            coupling=self.coupling,
            platform_cars=self.platform_cars,
            run_s_from_next=None if back_s is None else np.where(np.isnan(back_s), self.run_s_to_next, back_s),
        )


def assumed_sentence(column: str, where: Array, reason: str) -> str:
    count = f"all {len(where)}" if where.all() else f"{where.sum()} of the {len(where)}"
    places = f"of {count} sections" if column.endswith("to_next") else f"at {count} stations"
    return f"Assumed the {TOPICS[column]} {places}: {reason}."

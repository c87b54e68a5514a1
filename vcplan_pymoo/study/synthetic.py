"""Seeded synthetic lines and networks. No figure here comes from a real railway."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.demand import Period
from vcplan_pymoo.model.line import Line
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import Fleet, Limits, Signalling, Switches
from vcplan_pymoo.model.track.motion import least_time_s
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.validation import suggestion

Random = np.random.Generator | np.random.RandomState
# Where the busy stations lie, as (centre, width) along a line of length 1.
SHAPES = {"central": [(0.5, 0.13)], "one-ended": [(0.85, 0.17)], "two-peaked": [(0.3, 0.07), (0.68, 0.08)]}
NETWORKS = ("fork", "crossing", "three-lines")
LOOPS = ("loop", "loop-with-tail")
SUBURBAN = "suburban"
EVERY_SHAPE = (*SHAPES, SUBURBAN, *NETWORKS, *LOOPS)
FEWEST_STATIONS, MOST_STATIONS = 10, 200
PEAK_FLOW = 26_000
SUBURBAN_LEVEL = 0.5
SUBURBAN_KMH = 120
FIRST_HOUR = 5
# Each hour's busiest section as a share of the peak.
DAY_LEVELS = (
    0.06,
    0.25,
    0.7,
    1.0,
    0.72,
    0.42,
    0.33,
    0.35,
    0.34,
    0.33,
    0.4,
    0.6,
    0.9,
    0.85,
    0.52,
    0.33,
    0.2,
    0.08,
)


def synthetic_scenario(
    stations: int = 40,
    shape: str = "central",
    seed: int = 1,
    *,
    turnback_share: float = 0.4,
    day: bool = False,
    passing_share: float = 0.0,
) -> Scenario:
    """Make up a line or a network with gravity-model demand. Its busiest section carries about 26,000 an hour.

    Args:
        stations: How many stations it has, from 10 to 200.
        shape: Where the demand lies: `"central"`, `"one-ended"` or `"two-peaked"`. Or a network: a `"fork"`, whose
            two branches share a trunk; a `"crossing"`, whose two lines share one station; or `"three-lines"`, a fork
            with a third line over part of its trunk. Or a `"loop"`, or a `"loop-with-tail"`. A `"suburban"` line has
            long sections, a city at its end, a few large towns, and half the passengers.
        seed: The random seed, from 0.
        turnback_share: The share of the inner stations, from 0 to 1, at which trains can turn.
        day: Whether to make 18 hourly periods in place of one peak hour.
        passing_share: The share of the inner stations, from 0 to 1, at which one train can pass another. They are
            evenly spread. With any, the search may design two stopping patterns.

    Returns:
        The scenario, with 2-8 cars, a joint formation, per-train capacity and optional short turns. A network has
            route plans, and a fork has coupled departures.
    """
    if not FEWEST_STATIONS <= stations <= MOST_STATIONS:
        raise InputError(f"stations must be from {FEWEST_STATIONS} to {MOST_STATIONS}; found {stations}.")
    if shape not in EVERY_SHAPE:
        raise InputError(f"Unknown shape {shape!r}. {suggestion(shape, EVERY_SHAPE)}")
    if not 0 <= passing_share <= 1:
        raise InputError(f"Expected passing_share from 0 to 1; found {passing_share}.")
    if not 0 <= turnback_share <= 1 or seed < 0:
        raise InputError(f"Expected turnback_share from 0 to 1 and a seed from 0; found {turnback_share} and {seed}.")
    random = np.random.default_rng(seed)
    line = _line(stations, turnback_share, random)
    if shape in SHAPES:
        lines, place = tuple[Line, ...](), np.linspace(0, 1, stations)
        busy = np.sum([np.exp(-0.5 * ((place - centre) / width) ** 2) for centre, width in SHAPES[shape]], axis=0)
        distance = np.abs(place[:, None] - place)
    elif shape == SUBURBAN:
        lines = ()
        line, busy, distance = _suburban(line)
    else:
        lines, busy, distance = _loop(line, shape, random) if shape in LOOPS else _network(line, shape)
    if shape == "loop":
        line, lines = replace(lines[0], name=""), ()
    if passing_share:
        line, *others = (_with_passing_places(each, passing_share) for each in lines or [line])
        lines = (line, *others) if lines else ()
    morning = _morning_pattern(busy, distance, random)
    bare = Scenario("", lines[0] if lines else line, (Period("", 1, morning),), lines=lines)
    peak = SUBURBAN_LEVEL if shape == SUBURBAN else 1.0
    periods = [_period(bare, "", morning, peak, random)]
    if day:
        periods = day_of_demand(bare, morning, peak, random)
    return Scenario(
        f"Synthetic {'day' if day else 'network' if lines else 'line'}: {stations} stations, {shape}, seed {seed}",
        bare.line,
        tuple(periods),
        fleet=Fleet(min_cars=2, max_cars=8),
        limits=Limits(min_full_per_hour=4) if shape == SUBURBAN else Limits(),
        signalling=Signalling(speed_kmh=SUBURBAN_KMH) if shape == SUBURBAN else Signalling(),
        model=Switches(
            max_patterns=2 if passing_share else 0,
            capacity="per-train",
            formation="joint",
            short_turn="optional",
            departures="coupled" if shape == "fork" else "even",
        ),
        is_day=day,
        note=f"Synthetic data: the {'network' if lines else 'line'} and its demand are generated, not observed.",
        lines=lines,
    )


def _line(stations: int, turnback_share: float, random: np.random.Generator) -> Line:
    km = random.uniform(0.7, 1.9, stations - 1).round(3)
    turns = np.zeros(stations, dtype=bool)
    turns[
        [
            0,
            -1,
            *random.choice(np.arange(1, stations - 1), round(turnback_share * (stations - 2)), replace=False),
        ]
    ] = True
    return Line(
        tuple(f"S{number}" for number in range(1, stations + 1)),
        km,
        (35 + 52 * km).round(),
        random.choice([25.0, 30.0, 35.0, 40.0, 45.0], stations),
        np.where(turns, random.choice([90.0, 100.0, 120.0], stations), np.nan),
        np.where(turns, 0.4, np.nan),
    )


def _network(line: Line, shape: str) -> tuple[tuple[Line, ...], Array, Array]:
    """Cut a line's stations into lines that meet. Also how busy each station is, and the distances between them."""
    size, more_junctions = len(line), list[int]()
    if shape == "three-lines":
        junction, first_end, second_end = 3 * size // 10, size // 2, 7 * size // 10
        joins, leaves, middle = max(junction // 4, 1), 3 * junction // 4, (second_end + size) // 2
        third = np.r_[second_end:middle, joins : leaves + 1, middle:size]
        paths = [np.arange(first_end), np.r_[: junction + 1, first_end:second_end], third]
        centre, more_junctions = junction // 2, [joins, leaves]
    elif shape == "fork":
        junction, first_end = 2 * size // 5, 7 * size // 10
        paths, centre = [np.arange(first_end), np.r_[: junction + 1, first_end:size]], junction // 2
    else:
        junction, first_end = size // 4, size // 2 + 1
        paths, centre = [np.arange(first_end), np.insert(np.arange(first_end, size), size // 4, junction)], junction
    termini = [path[end] for path in paths for end in (0, -1)]
    turns = np.isin(np.arange(size), [*line.turnbacks, junction, *more_junctions, *termini])
    turnback_s, tail_km = (
        np.where(turns, np.nan_to_num(line.turnback_s, nan=90.0), np.nan),
        np.where(turns, 0.4, np.nan),
    )
    lines = []
    for name, path in zip("ABC", paths, strict=False):
        # Each section takes the values that led up to its station with the higher number.
        sections = np.maximum(path[:-1], path[1:]) - 1
        names = tuple(line.stations[station] for station in path)
        measures = line.km_to_next[sections], line.run_s_to_next[sections], line.dwell_s[path]
        lines.append(Line(names, *measures, turnback_s[path], tail_km[path], name=name))
    distance = _distances(lines)
    return tuple(lines), np.exp(-0.5 * (distance[centre] / 0.2) ** 2), distance


def _distances(lines: Sequence[Line]) -> Array:
    """In sections, as a share of the longest."""
    network = Network(lines)
    distance = np.zeros(network.link.shape)
    for sections_apart, pairs in enumerate(network.pairs_by_distance, 1):
        distance[pairs] = sections_apart
    return distance / distance.max()


def _loop(line: Line, shape: str, random: np.random.Generator) -> tuple[tuple[Line, ...], Array, Array]:
    """As ``_network``. A tail's trains run on round the busy part of the loop, and turn there."""
    size = len(line)
    ring = size if shape == "loop" else 3 * size // 4
    junction, centre, far_end = ring // 6, ring // 3, ring // 2
    closing_km = round(random.uniform(0.7, 1.9), 3)
    km = np.append(line.km_to_next, closing_km)
    run_s = np.append(line.run_s_to_next, round(35 + 52 * closing_km))
    turns = np.isin(np.arange(size), line.turnbacks[1:-1] if ring == size else [*line.turnbacks[1:], far_end])
    turnback_s = np.where(turns, np.nan_to_num(line.turnback_s, nan=90.0), np.nan)
    tail_km = np.where(turns, 0.4, np.nan)

    def along(path: Array, sections: Array, loop: bool) -> Line:
        names = tuple(line.stations[station] for station in path)
        return Line(
            names, km[sections], run_s[sections], line.dwell_s[path], turnback_s[path], tail_km[path], loop=loop
        )

    lines = [along(np.arange(ring), np.arange(ring), loop=True)]
    if ring < size:
        path = np.r_[far_end : junction - 1 : -1, ring:size]
        # A section of the loop has the number of its first station, and one of the tail that of its last.
        lines.append(along(path, path[1:], loop=False))
    lines = [replace(each, name=name) for each, name in zip(lines, ("Loop", "Tail"), strict=False)]
    distance = _distances(lines)
    return tuple(lines), np.exp(-0.5 * (distance[centre] / 0.35) ** 2), distance


def _suburban(line: Line) -> tuple[Line, Array, Array]:
    """Its sections are longer and its trains faster. The last stations are the city's, and every fifth is a town's."""
    size = len(line)
    km = (2.3 * line.km_to_next).round(3)
    run_s = (1.05 * least_time_s(Signalling(speed_kmh=SUBURBAN_KMH), 1000 * km)).round()
    place = np.linspace(0, 1, size)
    busy = 2 * np.exp(-0.5 * ((place - 1) / 0.05) ** 2) + 0.6 * (np.arange(size) % 5 == 0)
    return replace(line, km_to_next=km, run_s_to_next=run_s), busy, np.abs(place[:, None] - place) / 3


def _with_passing_places(line: Line, share: float) -> Line:
    count = max(round(share * (len(line) - 2)), 1)
    places = np.linspace(0, len(line) - 1, count + 2)[1:-1].round()
    return replace(line, passing=np.isin(np.arange(len(line)), places))


def _morning_pattern(busy: Array, distance: Array, random: np.random.Generator) -> Array:
    stations = len(busy)
    homes = (0.12 + busy) * random.lognormal(0, 0.35, stations)
    jobs = (0.05 + busy**1.5) * random.lognormal(0, 0.45, stations)
    return gravity(homes, jobs, distance)


def gravity(homes: Array, jobs: Array, distance: Array) -> Array:
    """The pattern of trips to work. ``distance`` is a share of the longest journey."""
    pattern = homes[:, None] * jobs * np.exp(-distance / 0.35)
    np.fill_diagonal(pattern, 0)
    return pattern


def day_of_demand(bare: Scenario, morning: Array, peak: float, random: Random) -> list[Period]:
    """An hourly period for each of ``DAY_LEVELS``. ``peak`` is the busiest flow, as a share of ``PEAK_FLOW``."""
    # Commuters go home the way they came, so the pattern turns about through the day.
    outward = np.interp(np.arange(len(DAY_LEVELS)), [3, 12], [0.0, 1.0])
    return [
        _period(bare, f"{FIRST_HOUR + hour:02d}:00", (1 - back) * morning + back * morning.T, peak * level, random)
        for hour, (level, back) in enumerate(zip(DAY_LEVELS, outward, strict=True))
    ]


def _period(bare: Scenario, name: str, pattern: Array, level: float, random: Random) -> Period:
    peak = replace(bare, periods=(Period(name, 1, pattern),)).section_flows.max()
    return Period(name, 1.0, random.poisson(pattern * level * PEAK_FLOW / peak).astype(float))

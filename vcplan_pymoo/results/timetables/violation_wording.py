"""Violations in words."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from vcplan_pymoo.model.clock.labels import clock_seconds_text
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MECHANICAL
from vcplan_pymoo.results import columns
from vcplan_pymoo.timetable.rules.violation import Violation

# By kind and rule. ``over`` is the limit with the amount, and ``under`` the limit less the amount.
SENTENCES = {
    ("running", "cannot_turn"): "{trip} starts or ends at station {station}, where trains cannot turn",
    ("running", "brief_dwell"): "{trip} dwells too briefly at station {station}",
    ("running", "too_fast"): "{trip} runs too fast from station {station} to {other}",
    ("running", "overtakes"): "{trip} overtakes {other} at or before station {station}{passing}",
    ("running", "overtakes_ahead"): "{trip} is overtaken by {other} at or before station {station}{passing}",
    ("running", "one_way"): "{trip} goes against one-way track at station {station}",
    ("running", "wrong_line"): "{trip} leaves station {station} on track that is not among the lines of {other}",
    ("running", "platform"): "{trip} stops with {over:.0f} cars at station {station}, whose platform takes {limit:.0f}",
    ("headway", "too_close"): (
        "{trip} is {under:.1f} s behind {other} at station {station}, and needs {limit:.1f} s{why}"
    ),
    ("headway", "too_close_ahead"): (
        "{trip} is {under:.1f} s ahead of {other} at station {station}, and needs {limit:.1f} s"
    ),
    ("gap", "too_long"): ("{trip} is {over:.1f} s behind {other} at station {station}, and the limit is {limit:.1f} s"),
    ("gap", "no_trains"): "no {counted} runs from station {station} to {other}",
    ("gap", "no_stops"): "no {counted} stops at station {station} on its way to {other}",
    (
        "turnback",
        "too_brief",
    ): "{other} has {under:.1f} s at station {station} before {trip}, and needs {limit:g} s beyond its two dwells",
    ("turnback", "elsewhere"): (
        "{other} ends its previous trip at another station, and cannot go on as {trip} from station {station}"
    ),
    ("turnback", "not_in"): "{other} is {amount:.1f} s too late at station {station} to go on as {trip}",
    ("turnback", "reverses"): "{other} changes direction for {trip} at station {station}, where trains cannot turn",
    ("turnback", "unit_length"): (
        "the units must all be of one length all day, and {other} has {limit:g} cars but not in {trip}"
    ),
    ("turnback", "unit_kind"): "{other} is another kind of stock in {trip} than in its other trips",
    ("turnback", "not_here"): "{other} is joined or parted at station {station} before {trip}, and {no_coupling}",
    ("turnback", "too_many"): "{other} trains turn at station {station} within an hour, at {limit:g} s each",
    ("tracks", "too_many"): "{over:.0f} trains stand at station {station} at {time}, on {limit:.0f} track(s)",
    ("depot", "begins"): "{other} begins the day at station {station}, which has none",
    ("depot", "ends"): "{other} ends the day at station {station}, which has none",
    ("depot", "not_back"): "station {station} sends out {limit:.0f} units, and gets back {under:.0f}",
    ("depot", "unbalanced"): "station {station} sends out {amount:.0f} more unit(s) than it gets back",
    ("depot", "stabled"): "{amount:.0f} unit(s) would begin the day at station {station}, which has no depot",
    ("convoy", "apart"): "the units {trip} and {other} are apart at station {station}, by {amount:.1f} s",
    ("convoy", "not_allowed"): '{trip} is coupled to {other}, and model.departures is not "coupled"',
    ("convoy", "no_coupling"): "{trip} is coupled to {other}, and {no_coupling}",
    ("convoy", "not_here"): "{trip} joins or leaves its convoy at station {station}, and {no_coupling}",
    ("convoy", "pairing"): "{trip} runs with {other} coupled from station {station}, which couples_with does not allow",
    ("convoy", "too_long"): "{trip} is in a convoy of {over:.0f} cars, and fleet.max_convoy_cars is {limit:.0f}",
    ("convoy", "too_many_units"): "{trip} is in a convoy of {over:.0f} trains, and a convoy has two",
    ("length", "not_allowed"): "{trip} has {other} cars, which the fleet does not allow",
    ("length", "no_stock"): "{trip} is a train of [fleet], and names none of [[stock]]",
    ("length", "changes"): "the length changes {over:.0f} times in one direction, and {trip} is the first too many",
    ("fleet", "cars"): "the timetable needs {over:.0f} cars, and only {limit:.0f} are available",
    ("fleet", "units"): "the timetable needs {over:.0f} units of {other}, and only {limit:.0f} are available",
    ("left_behind", "too_many"): "{over:,.0f} passengers are left behind{date}, and at most {limit:,.0f} may be",
    ("stranded", "never_carried"): "{amount:,.1f} passengers are never carried{date}",
    ("hours", "first_train"): "the first train from station {station} must leave at {limit_time}, and {leaves}",
    ("hours", "last_train"): "the last train from station {station} must leave at {limit_time}, and {leaves}",
    ("hours", "night"): "{trip} runs for {amount:.0f} s in the night",
    ("hours", "overnight"): "the empty run {trip} from station {station} finds no room on this side of the night",
    ("hours", "time_step"): "{trip} misses a multiple of {limit:g} s by {amount:g} s at station {station}",
    ("hours", "fixed_trip"): "the fixed trip {trip}, from station {station} at {time}, is missing",
}
# What the checker's faults begin with, for the rules that it covers.
FAULTS = {
    ("running", "cannot_turn"): "turn-back",
    ("running", "overtakes"): "headway",
    ("running", "overtakes_ahead"): "headway",
    ("running", None): "continuity",
    ("headway", None): "headway",
    ("turnback", "elsewhere"): "continuity",
    ("turnback", "unit_length"): "units",
    ("turnback", "unit_kind"): "units",
    ("turnback", None): "turn-back",
    ("tracks", None): "turn-back",
    ("depot", None): "depot",
    ("convoy", "apart"): "convoy",
}
LIMITS = {
    "running": "the rules of running",
    "headway": "the least headway",
    "turnback": "the rules for turning units",
    "tracks": "limits.turnback_tracks",
    "depot": "the rules for depots",
    "convoy": "the rules for convoys",
    "length": "the rules on lengths",
}
KEYS_OF_HOURS = {"overnight": "limits.night", "time_step": "limits.time_step_s", "fixed_trip": "model.fixed_trips"}
FOR_THE_FREQUENCY = " for limits.max_departures_per_hour"
NO_COUPLERS = "that station has no yes under coupling"
MOST_SHOWN = 3
RECORD = ("kind", "trip", "station", "time", "amount", "rule", "limit", "station_name", "time_s", "message")


def sentence_of(scenario: Scenario, violation: Violation) -> str:
    """Without a capital or a full stop."""
    kind, rule, amount, limit, trip, _, time_s, other = violation
    limit = limit or 0.0
    if kind == "cap":
        value, cap = _capped(scenario, violation)
        return f"{rule} is {value}, and its cap is {cap}"
    from_frequency_s = SECONDS_PER_HOUR / scenario.limits.max_departures_per_hour
    return SENTENCES[kind, rule].format(
        **violation._asdict() | {"time": _clock(time_s), "limit": limit},
        over=limit + amount,
        under=limit - amount,
        why=FOR_THE_FREQUENCY if limit == from_frequency_s else "",
        no_coupling=NO_COUPLERS if scenario.fleet.coupling == MECHANICAL else 'fleet.coupling is "none"',
        passing=_passing_clause(scenario, violation),
        counted="train" if scenario.has_route_plans else "full-length train",
        date=f" on {other}" if other else "",
        limit_time=_clock(limit),
        leaves=f"{trip} leaves at {_clock(time_s)}" if trip else "none leaves there",
    )


def _passing_clause(scenario: Scenario, violation: Violation) -> str:
    if violation.kind != "running" or violation.station is None:
        return ""
    name = scenario.stations[violation.station - 1]
    if scenario.network.passing[violation.station - 1]:
        return f", and can pass only a train that already stands at {name}"
    return f", and {name} has no passing place"


def faults_of(scenario: Scenario, violations: Iterable[Violation], is_day: bool) -> list[str]:
    """As the checker gives them. It counts the tracks of a day alone."""
    found = []
    for each in violations:
        label = FAULTS.get((each.kind, each.rule)) or FAULTS.get((each.kind, None))
        if label and (is_day or each.kind != "tracks"):
            found.append(f"{label}: {sentence_of(scenario, each)}".replace("units: the units", "units: they"))
    return list(dict.fromkeys(found))


def record_of(scenario: Scenario, violation: Violation) -> dict[str, Any]:
    """For JSON and tables."""
    station = violation.station
    return {
        "kind": violation.kind,
        "trip": violation.trip,
        "station": station,
        "time": None if violation.time is None else _clock(violation.time),
        "amount": violation.amount,
        "rule": violation.rule,
        "limit": violation.limit,
        "station_name": station and scenario.stations[station - 1],
        "time_s": violation.time,
        "message": sentence_of(scenario, violation),
    }


def violations_frame(scenario: Scenario, violations: Iterable[Violation]) -> pd.DataFrame:
    table = pd.DataFrame([record_of(scenario, each) for each in violations], columns=list(RECORD))
    return table.astype({"station": "Int64"})


def broken_limits(scenario: Scenario, violations: Sequence[Violation]) -> str:
    """Each limit that is broken, with its worst case or its count."""
    return "; ".join(_broken_limit(scenario, own) for own in _by_limit(violations))


def violation_rows(scenario: Scenario, violations: Sequence[Violation], most: int = MOST_SHOWN) -> list[list[str]]:
    """With a header, the worst few of each limit; empty where there are none.

    What goes wrong with one trip at many stations takes one row, so that it does not hide the others.
    """
    rows = []
    for own in _by_limit(violations):
        causes: dict[object, list[Violation]] = defaultdict(list)
        for each in sorted(own, key=lambda each: -round(each.amount, 1)):
            train_ahead = each.other if each.kind in ("headway", "gap") else None
            causes[(each.trip, each.rule, train_ahead) if each.trip else each].append(each)
        for worst, *like_it in list(causes.values())[:most]:
            more = f" (and {len(like_it):,} more like it)" if like_it else ""
            where = f"{worst.station} {scenario.stations[worst.station - 1]}" if worst.station else ""
            rows.append([worst.kind, _clock(worst.time), where, sentence_of(scenario, worst) + more])
        if hidden := sum(map(len, list(causes.values())[most:])):
            rows.append([own[0].kind, "", "", f"… and {hidden:,} more"])
    return [["Violation", "Time", "Station", "What"], *rows] if rows else []


def _by_limit(violations: Sequence[Violation]) -> Iterator[list[Violation]]:
    groups = defaultdict(list)
    for each in violations:
        stock = each.other if each.kind == "fleet" else None
        groups[each.kind, each.rule if each.kind in ("cap", "hours") else stock].append(each)
    return iter(groups.values())


def _broken_limit(scenario: Scenario, own: Sequence[Violation]) -> str:
    worst = max(own, key=lambda each: each.amount)
    limit = worst.limit or 0.0
    times = "once" if len(own) == 1 else f"{len(own):,} times"
    date = f" on {worst.other}" if worst.other else ""
    if worst.kind == "cap":
        return "caps.{} ({} against {})".format(worst.rule, *_capped(scenario, worst))
    if (worst.kind, worst.rule) == ("fleet", "units"):
        return f"the units of {worst.other} ({limit + worst.amount:.0f} against {limit:.0f} available)"
    if worst.kind == "fleet":
        return f"fleet.cars_owned ({limit + worst.amount:.0f} cars against {limit:.0f} available)"
    if worst.kind == "left_behind":
        return f"limits.max_left_behind ({limit + worst.amount:,.0f} passengers{date} against {limit:,.0f})"
    if worst.kind == "stranded":
        return f"the rule that everyone is carried ({worst.amount:,.1f} passengers{date} are not)"
    if worst.kind == "gap" and worst.rule == "no_trains":
        return "limits.min_full_per_hour (some sections have no " + (
            "train)" if scenario.has_route_plans else "full-length train)"
        )
    if worst.kind == "gap":
        return f"limits.min_full_per_hour (a gap of {math.ceil(limit + worst.amount - 1e-6):,} s against {limit:,.0f})"
    if worst.kind == "hours":
        return f"{KEYS_OF_HOURS.get(worst.rule, f'limits.{worst.rule}')} ({times})"
    return f"{LIMITS[worst.kind]} ({times})"


def _capped(scenario: Scenario, violation: Violation) -> tuple[str, str]:
    """The figure and its cap, with enough decimals to differ."""
    cap = violation.limit or 0.0
    styles = [columns.shown(scenario, [violation.rule])[violation.rule].number_format, ",.4f", ",.9g"]
    both = [(format(cap + violation.amount, style), format(cap, style)) for style in styles]
    return next((pair for pair in both if pair[0] != pair[1]), both[-1])


def _clock(time_s: float | None) -> str:
    return "" if time_s is None else clock_seconds_text(time_s + DAY_S * (time_s < 0))

"""What there is to say of one timetable, and of it beside its baseline."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from vcplan_pymoo.model.clock.labels import clock_seconds_text
from vcplan_pymoo.model.numerics import DAY_S, TOLERANCE
from vcplan_pymoo.model.rules.easing import load_key, lowering
from vcplan_pymoo.model.rules.todays_gaps import LONGEST_WAIT_S, REMEDY, gap_warning
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import PAPER_OBJECTIVES
from vcplan_pymoo.model.stock.kinds import JOINED, StockKind
from vcplan_pymoo.model.track.trip import lost_times_s
from vcplan_pymoo.results import columns, wording
from vcplan_pymoo.results.frames import records
from vcplan_pymoo.results.timetables.trial import Trial
from vcplan_pymoo.results.timetables.violation_wording import broken_limits, sentence_of
from vcplan_pymoo.scheduling.pattern import NOTABLE_DELAY_S
from vcplan_pymoo.tables.names import listed, with_and
from vcplan_pymoo.timetable.passengers.offers import STRATEGY
from vcplan_pymoo.timetable.rules.violation import Violation

FAULTS_SHOWN = 5
SHOWN = {
    "waiting_min": "Waiting (passenger-min)",
    "excess_min": columns.EXCESS_LABEL,
    "left_behind": "Left behind at least once",
    "still_waiting": "Never carried",
    "unserved": "Come after the last train",
    "vehicle_km": "Vehicle-km",
    "empty_km": "… of which empty",
    "cars_in_service": "Cars",
    "train_sets": "Train sets",
    "weighted": "Weighted cost",
    "stranding_cost": "… of which for those never carried",
}
# These have no change beside them, and no row where both sides have none.
PARTS = ("still_waiting", "unserved", "empty_km", "stranding_cost")
# A baseline that leaves this share behind makes almost any timetable look good.
NOTABLY_FULL = 0.05
# Demand by the hour has a few passengers who just miss the last train.
LATECOMERS = 0.001


def limits_sentence(trial: Trial, subject: str) -> str:
    """Empty where it keeps them all."""
    return f"{subject} breaks {broken_limits(trial.scenario, trial.violations)}." if trial.violations else ""


def rule_sentence(trial: Trial, is_compared: bool) -> str:
    return wording.BOARDING_RULES[trial.timetable.boarding_rule].capitalize() + (
        ", on both sides." if is_compared else "."
    )


def needs_clause(trial: Trial) -> str:
    """Such as ``needs 39 train sets (the model counts 38) and 117 cars, and leaves nobody behind``."""
    own = trial.figures
    needs = []
    for name, what in (("train_sets", "train sets"), ("cars_in_service", "cars")):
        counted = getattr(trial.service, name, own[name])
        needs.append(f"{own[name]} {what}" + ("" if own[name] == counted else f" (the model counts {counted})"))
    behind = "nobody behind" if own["still_waiting"] < 0.5 else "nobody behind for want of room"
    if own["left_behind"] >= 0.5:
        mean = " on the mean date" if trial.scenario.dates else ""
        share = wording.small_share(own["left_behind"] / own["passengers"])
        behind = f"{own['left_behind']:,.0f} passengers ({share}) behind{mean}"
    return f"needs {' and '.join(needs)}, and leaves {behind}"


def todays_failure(baseline: Trial | None) -> str:
    """Where today's trips strand passengers or make them wait for hours, for want of trains or of room."""
    if not (baseline and baseline.timetable.is_today):
        return ""
    if warning := gap_warning(baseline.scenario):
        return warning
    rows = baseline.limited.stations
    strands = baseline.limited.still_waiting > LATECOMERS * baseline.limited.passengers
    rows = rows[(rows["longest_wait_min"] >= LONGEST_WAIT_S / 60) | (strands & (rows["still_waiting"] > 0))]
    places = listed(rows.sort_values("waiting_min", ascending=False)["station_name"].unique(), 4)
    return places and (
        f"Today's service strands passengers, or makes them wait for two hours or more, at {places}. Its trains may "
        f"have more cars than today's table says. No saving is given as timetabled until that is settled. {REMEDY}"
    )


def comparison_sentences(trial: Trial, baseline: Trial | None) -> list[str]:
    own = trial.figures
    sentences = []
    if failure := todays_failure(baseline):
        sentences += [f"A passenger waits {_each_min(own):.2f} min on average.", failure]
    elif baseline:
        other = baseline.figures
        name = wording.baseline_name(trial.scenario)
        sentences.append(
            f"A passenger waits {_each_min(own):.2f} min on average, against {_each_min(other):.2f} min with {name}."
        )
        if own["stranding_cost"] or other["stranding_cost"]:
            sentences.append("No saving is given, as some passengers are never carried.")
        else:
            sentences += _journey_sentences(trial, baseline)
            change = {name: _change(own, other, name) for name in (*PAPER_OBJECTIVES, "weighted")}
            sentences.append(wording.change_sentence(change, "With both as timetabled"))
            if (share := other["left_behind"] / max(other["passengers"], 1.0)) > NOTABLY_FULL:
                sentences.append(f"Note that {name} is too full, and leaves {share:.0%} of its passengers behind.")
    if own["unserved"] >= 0.5:
        sentences.append(f"{own['unserved']:,.0f} passengers come after the last train, and are unserved.")
    return sentences


def _journey_sentences(trial: Trial, baseline: Trial) -> list[str]:
    """An express makes people wait longer so that they ride for less, and waiting alone would hide that."""
    network = trial.scenario.network
    if not any(
        trip.in_service and trip.pattern(network) for each in (trial, baseline) for trip in each.timetable.cycle
    ):
        return []
    longer_min = _each_min(trial.figures, "excess_min") - _each_min(baseline.figures, "excess_min")
    return [f"With the ride, a journey is {abs(longer_min):.2f} min {'longer' if longer_min > 0 else 'shorter'}."]


def comparison_rows(trial: Trial, baseline: Trial | None, title: str) -> list[list[str]]:
    scenario = trial.scenario
    sides = [each.figures for each in (baseline, trial) if each]
    can_compare = not any(side["stranding_cost"] for side in sides)
    shown = {name: (label, ",.0f") for name, label in SHOWN.items()}
    if trial.timetable.boarding_rule == STRATEGY:
        del shown["excess_min"]
    asked = [
        name
        for name in (*scenario.objectives, *scenario.caps.given, *columns.asked_figures(scenario))
        if name not in shown
    ]
    closing = {name: shown.pop(name) for name in ("weighted", "stranding_cost")}
    rows = [
        ["As timetabled", wording.baseline_title(scenario), title, "Change"] if baseline else ["As timetabled", title]
    ]
    each_min = [{"each": _each_min(side)} for side in sides]
    rows.append(["Waiting a passenger (min)", *(f"{side['each']:.2f}" for side in each_min)])
    rows[-1] += [_change_text(_change(each_min[1], each_min[0], "each"))] if baseline else []
    for name, (label, style) in (shown | columns.shown(scenario, asked) | closing).items():
        values = [side[name] for side in sides]
        if name in PARTS and max(values) < 0.5:
            continue
        rows.append([label, *(format(value, style) for value in values)])
        if baseline:
            is_blank = name in PARTS or (name in SHOWN and values[0] < 0.5) or (name == "weighted" and not can_compare)
            rows[-1].append("" if is_blank else _change_text(_change(sides[1], sides[0], name)))
    return [row[:-1] for row in rows] if todays_failure(baseline) else rows


def date_rows(trial: Trial, baseline: Trial | None) -> list[list[str]]:
    """Empty without several dates."""
    if not trial.scenario.dates:
        return []
    trials = {"": trial} | ({f", {wording.baseline_name(trial.scenario)}": baseline} if baseline else {})
    rows = [["As timetabled", *(f"{what}{whose}" for whose in trials for what in ("Waiting (min)", "Left behind"))]]
    for same in zip(*(records(each.limited.dates) for each in trials.values()), strict=True):
        rows.append([same[0]["date"]])
        for own in same:
            rows[-1] += [f"{_each_min(own):.2f}", wording.count_with_share(own["left_behind"], own["passengers"])]
    return rows


def timetable_sentences(trial: Trial) -> list[str]:
    timetable = trial.timetable
    circulation = timetable.circulation
    scope = timetable.scope
    sets = f"{circulation.train_sets} train sets"
    if trial.service:
        is_same = circulation.train_sets == trial.service.train_sets
        sets += ", as the model counts" if is_same else f", against the model's {trial.service.train_sets}"
    serving = [trip for trip in circulation.trips if trip.in_service]
    if scope.is_day:
        span = _span(min(trip.start_s for trip in serving), max(trip.end_s for trip in serving))
        empty_km = timetable.measures.empty_km
        empty = f"{len(circulation.trips) - len(serving)} empty runs of {empty_km:,.0f} vehicle-km in all"
        if len(circulation.trips) == len(serving) + 1:
            empty = f"one empty run of {empty_km:,.0f} vehicle-km"
        unit = f" in units of {circulation.unit_cars}"
        opening = [
            f"{len(serving)} trips run from {span}, with {empty if empty_km else 'no empty runs'}.",
            f"They need {circulation.cars} cars{'' if circulation.units else unit}, and {sets}.",
        ]
    else:
        period = f"Period {scope.periods(trial.scenario)[0].name}: " if trial.scenario.is_day else ""
        starting = sum(scope.start_s <= trip.start_s < scope.end_s for trip in serving)
        has_offset = trial.keeps_its_pattern and trial.plan and not trial.plan._is_route_plan
        offset = f", with inbound trains offset by {trial.offset_s:.0f} s" if has_offset else ""
        opening = [
            f"{period}{starting} trips set out from {_span(scope.start_s, scope.end_s)}; {len(serving)} are listed, "
            "with those under way at either end.",
            f"They need {sets}{offset}.",
        ]
    checked = (
        "headways, turn-backs, tracks, depots or continuity" if scope.is_day else "headways, turn-backs or continuity"
    )
    verdict = f"found {len(trial.faults)} fault(s)" if trial.faults else f"found no fault in {checked}"
    return [*opening, *_stock_sentences(trial), *explanation(trial), f"The checker {verdict}."]


def _stock_sentences(trial: Trial) -> list[str]:
    scenario = trial.scenario
    units = trial.timetable.circulation.units
    sentences = [] if scenario.fleet.couples_freely else [wording.coupling_sentence(scenario)]
    if any(units.values()):
        counts = (_units_taken(kind, units.get(kind.name, 0)) for kind in scenario.stock)
        trains = Counter(JOINED.join(sorted(trip.stock)) for trip in trial.timetable.cycle if trip.in_service)
        by_train = (f"as {name or 'a train of [fleet]'} ({count:,})" for name, count in trains.most_common())
        sentences.append(f"They take {with_and(list(counts))}. The trips run {with_and(list(by_train))}.")
    return sentences


def _units_taken(kind: StockKind, count: int) -> str:
    taken = f"{count} unit{'s' * (count != 1)} of {kind.name}"
    return taken if kind.units is None else f"{taken} ({kind.units} available)"


def explanation(trial: Trial) -> list[str]:
    """A sentence for each thing that was assumed, or that is not as the model assumes."""
    timetable = trial.timetable
    scope = timetable.scope
    if trial.pattern and trial.keeps_its_pattern:
        return trial.pattern.explanation()
    sentences = _day_explanation(trial) if scope.is_day else []
    if trial.pattern:
        sentences.append("The trains were fitted to the operator's rules, and their units may go from route to route.")
    elif scope.is_steady:
        sentences.append(f"They are taken to repeat every {scope.repeat_s / 60:g} min.")
    elif not scope.is_day:
        counting = "Trips count for the part of their time that lies within it."
        if timetable.is_today:
            counting = "The trips that are halfway within it count."
        sentences.append(f"They do not repeat with the period, so they are scored on its passengers. {counting}")
    lost_s = np.array([np.sum(lost_times_s(trial.scenario.network, trip)) for trip in timetable.trips])
    if trial.plan and not timetable.is_today and (slowed := int((lost_s > NOTABLE_DELAY_S).sum())):
        sentences.append(
            f"To keep their headways, {slowed} trips run slower, by up to {lost_s.max():.0f} s. That time is not "
            "counted as waiting."
        )
    circulation = timetable.circulation
    if circulation.cars > circulation.fewest_cars:
        why = "were in one another's way" + (
            "" if trial.scenario.fleet.couples_freely else ", or had no time to couple"
        )
        sentences.append(f"Some empty runs {why}, so as few as {circulation.fewest_cars} cars may be possible.")
    return sentences


def _day_explanation(trial: Trial) -> list[str]:
    timetable = trial.timetable
    network = trial.scenario.network
    depots = listed((network.stations[depot] for depot in network.depots), 12)
    is_assumed = not network.has_marked_depots or "depots" in trial.scenario.assumptions
    sentences = [f"The depots {'are assumed to be' if is_assumed else 'are'} at {depots}."]
    if not timetable.scope.clock.is_known:
        sentences.append("The scenario gives no time of day, so the day was taken to begin at 08:00.")
    if timetable.scope.repeat_s:
        sentences.append("The periods fill 24 hours, so the day's last trains are followed by its first.")
    if early := sum(trip.arrival_s[0] < -0.5 for trip in timetable.circulation.trips):
        sentences.append(f"{early} trip(s) begin before midnight, and are listed at their times of the evening before.")
    return sentences


def passenger_rows(trial: Trial) -> list[list[str]]:
    service = trial.service
    checks = trial.unlimited, trial.limited
    is_floor = bool(trial.plan and trial.plan._is_route_plan)

    def row(label: str, name: str, style: str) -> list[str]:
        by_model = (
            format(getattr(service, name), style) if name in ("waiting_min", "changes", "peak_load") and service else ""
        )
        return [label, by_model, *(format(getattr(check, name), style) for check in checks)]

    rows = [
        [
            "",
            "Model's floor" if is_floor else "Model",
            "Unlimited room",
            f"Boarding up to {trial.limited.max_load:.0%}",
        ],
        row("Waiting (passenger-min)", "waiting_min", ",.1f"),
        *([row("Changes of train", "changes", ",.0f")] if is_floor or trial.limited.changes >= 0.5 else []),
        row("Fullest train", "peak_load", ".1%"),
        row("Longest wait (min)", "longest_wait_min", ".1f"),
        row("Passengers", "passengers", ",.0f"),
        row("Carried", "carried", ",.0f"),
        row("Left behind at least once", "left_behind", ",.0f"),
    ]
    return rows if service else [[own[0], *own[2:]] for own in rows]


def waiting_sentences(trial: Trial) -> list[str]:
    """For a route plan, waiting with unlimited room beside the model's."""
    floor = trial.service.waiting_min if trial.service else 0.0
    if not (trial.plan and trial.plan._is_route_plan and floor) or trial.timetable.boarding_rule != STRATEGY:
        return []
    waiting_min = trial.unlimited.waiting_min
    share = waiting_min / floor - 1
    relation = "the same as" if abs(share) < 5e-4 else f"{abs(share):.1%} {'above' if share > 0 else 'below'}"
    sentences = [
        f"With unlimited room on its trains, passengers wait {waiting_min:,.0f} minutes: {relation} the model's "
        f"floor of {floor:,.0f}, which takes every passenger's trains to be evenly spaced."
    ]
    if share <= -5e-4 and trial.unlimited.changes:
        sentences.append("It can be lower, as some connections happen to be shorter than half a headway.")
    return sentences


def left_behind_rows(trial: Trial) -> list[list[str]]:
    """With a header; empty where nobody is left behind."""
    stations = trial.limited.stations
    rows = [
        [
            f"{row['station']} {row['station_name']}",
            row["direction"],
            f"{row['left_behind']:,.0f}",
            f"{row['passengers'] + row['changing']:,.0f}",
            f"{row['longest_wait_min']:.1f}",
        ]
        for row in records(stations[stations["left_behind"] >= 0.5])
    ]
    return [["Station", "Direction", "Left behind", "Of", "Longest wait (min)"], *rows] if rows else []


def plan_warnings(trial: Trial) -> list[str]:
    """Of a timetable that was made for a plan."""
    scenario = trial.scenario
    found = [f"Timetable fault, {fault}." for fault in trial.faults[:FAULTS_SHOWN]]
    by_kind = {each.kind: each for each in trial.violations}
    if "tracks" in by_kind:
        found.append(_tracks_warning(scenario, trial.violations))
    if "fleet" in by_kind:
        found.append(f"{sentence_of(scenario, by_kind['fleet']).capitalize()}.")
    if capped := [each for each in trial.violations if each.kind == "cap"]:
        found.append(f"The timetable breaks {broken_limits(scenario, capped)}.")
    own = trial.figures
    if (
        own["left_behind"] >= 0.5
        and trial.service
        and trial.service.peak_load <= scenario.limits.max_load * (1 + TOLERANCE)
    ):
        found.append(
            f"The model overloads no train, but this timetable leaves {own['left_behind']:,.0f} passengers behind at "
            "least once, as trains after a long gap, a connection or a change of period are fuller than the mean. It "
            f"may help to plan with a margin: {lowering(scenario, load_key(scenario))} with --set when you solve, and "
            "then evaluate that plan without the --set."
        )
    if own["still_waiting"] >= 0.5:
        has_hours = trial.timetable.scope.is_day and (scenario.limits.last_train or scenario.limits.night)
        why = "the last trains are full, or make no connection" if has_hours else "the service is far too small"
        found.append(f"{own['still_waiting']:,.0f} passengers are still waiting when the last train has left: {why}.")
    return found


def _tracks_warning(scenario: Scenario, violations: Sequence[Violation]) -> str:
    worst = max((each for each in violations if each.kind == "tracks"), key=lambda each: each.amount)
    assert worst.station is not None and worst.limit is not None
    return (
        f"More trains must stand at a turn-back than it has tracks: {worst.limit + worst.amount:.0f} at "
        f"{scenario.stations[worst.station - 1]}. If it has more than {worst.limit:.0f}, raise its turnback_tracks in "
        "the station table; or turn fewer trains there."
    )


def _span(from_s: float, until_s: float) -> str:
    if from_s < -0.5:
        first = f"{clock_seconds_text(from_s + DAY_S)[:5]} the evening before"
    else:
        first = clock_seconds_text(from_s)[:5]
    return f"{first} to {clock_seconds_text(until_s)[:5]}"


def _each_min(figures: Mapping[str, float], name: str = "waiting_min") -> float:
    return figures[name] / (figures["passengers"] or math.inf)


def _change(own: Mapping[str, float], other: Mapping[str, float], name: str) -> float | None:
    return (own[name] - other[name]) / abs(other[name]) if other[name] else None


def _change_text(share: float | None) -> str:
    return "" if share is None else f"{share:+z.1%}"

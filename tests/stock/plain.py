"""The rules of stock and coupling as plain loops over a table of calls. It shares no code with the package."""

import math
from collections import Counter, defaultdict
from itertools import combinations, pairwise

SLACK = 0.02
MOTION = ("speed_kmh", "acceleration_ms2", "braking_ms2")


def stop_to_stop_s(metres, speed_kmh, accelerating, braking):
    speed = speed_kmh / 3.6
    if metres >= speed**2 / 2 * (1 / accelerating + 1 / braking):
        return metres / speed + speed / 2 * (1 / accelerating + 1 / braking)
    return math.sqrt(2 * metres * (1 / accelerating + 1 / braking))


class Rules:
    """For trains that stop everywhere, on track without a loop."""

    def __init__(self, scenario):
        self.scenario = scenario
        self.kinds = {kind.name: kind for kind in scenario.stock}
        self.sections, self.stations, self.lines = {}, {}, defaultdict(set)
        lines = scenario.lines or [scenario.line]
        has_marks = any(line.coupling is not None for line in lines)
        self.couplers = set()
        for line in lines:
            for at, pair in enumerate(pairwise(line.stations)):
                self.sections[frozenset(pair)] = line.km_to_next[at], line.run_s_to_next[at]
                self.lines[frozenset(pair)].add(line.name)
            for at, name in enumerate(line.stations):
                own = self.stations.setdefault(name, {"dwell": line.dwell_s[at], "platform": math.inf})
                if not math.isnan(line.turnback_s[at]):
                    own["turn"] = line.turnback_s[at]
                if line.platform_cars is not None and line.platform_cars[at] < own["platform"]:
                    own["platform"] = line.platform_cars[at]
                if (line.coupling is not None and line.coupling[at]) if has_marks else "turn" in own:
                    self.couplers.add(name)
        fleet = scenario.fleet
        self.join_s, self.part_s = fleet.join_s or 0, fleet.part_s or 0

    def can_couple_at(self, station):
        return {"virtual": True, "none": False, "mechanical": station in self.couplers}[self.scenario.fleet.coupling]

    def motion(self, units):
        usual = self.scenario.signalling
        return [
            min([getattr(self.kinds[u], k) or getattr(usual, k) for u in units] or [getattr(usual, k)]) for k in MOTION
        ]

    def run_s(self, here, there, units):
        km, run_s = self.sections[frozenset((here, there))]
        return run_s + stop_to_stop_s(1000 * km, *self.motion(units)) - stop_to_stop_s(1000 * km, *self.motion([]))

    def may_couple(self, one, other):
        def partners(name):
            return [name] if self.kinds[name].couples_with is None else self.kinds[name].couples_with

        return other in partners(one) or one in partners(other)


def faults(scenario, calls):
    """The names of the rules that a table of calls breaks."""
    rules = Rules(scenario)
    trips = {name: own.to_dict("records") for name, own in calls.groupby("trip", sort=False)}
    together = defaultdict(list)
    for name, rows in trips.items():
        for row, onward in pairwise(rows):
            together[row["station_name"], onward["station_name"], round(row["departure_s"], 1)].append(name)
    leaves, comes = {}, {}
    for name, rows in trips.items():
        trains = [together[a["station_name"], b["station_name"], round(a["departure_s"], 1)] for a, b in pairwise(rows)]
        leaves[name], comes[name] = [*trains, [name]], [[name], *trains]
    found = set()
    for name in trips:
        found.update(_of_a_trip(rules, trips, name, comes[name], leaves[name]))
    return found | set(_of_the_units(rules, trips, comes, leaves))


def units_by_kind(calls):
    kinds = {}
    for names, stock in calls[["train_set", "stock"]].drop_duplicates().itertuples(index=False):
        kinds |= dict(zip(names.split("+"), stock.split("+"), strict=True))
    return dict(Counter(kinds.values()))


def _stock(trips, names):
    return [unit for name in names for unit in trips[name][0].get("stock", "").split("+") if unit]


def _of_a_trip(rules, trips, name, comes, leaves):
    rows = trips[name]
    for at, row in enumerate(rows):
        station = row["station_name"]
        both_begin = at == 0 and all(trips[other][0]["station_name"] == station for other in leaves[at])
        both_end = row is rows[-1] and all(trips[other][-1]["station_name"] == station for other in comes[at])
        joins = not set(leaves[at]) <= set(comes[at]) and not both_begin
        parts = not set(comes[at]) <= set(leaves[at]) and not both_end
        needed_s = rules.stations[station]["dwell"] + joins * rules.join_s + parts * rules.part_s
        if row["departure_s"] - row["arrival_s"] < needed_s - SLACK:
            yield "dwell"
        if (joins or parts) and not rules.can_couple_at(station):
            yield "place"
        if len(leaves[at]) > 1 and rules.scenario.fleet.coupling == "none":
            yield "place"
        longest = max(sum(trips[other][0]["cars"] for other in train) for train in (comes[at], leaves[at]))
        if row.get("in_service", True) and longest > rules.stations[station]["platform"]:
            yield "platform"
        if row is rows[-1]:
            continue
        onward, units = rows[at + 1], _stock(trips, leaves[at])
        if onward["arrival_s"] - row["departure_s"] < rules.run_s(station, onward["station_name"], units) - SLACK:
            yield "speed"
        if not all(rules.may_couple(*pair) for pair in combinations(units, 2)):
            yield "pairing"
        lines = rules.lines[frozenset((station, onward["station_name"]))]
        if any(rules.kinds[unit].lines and lines.isdisjoint(rules.kinds[unit].lines) for unit in units):
            yield "line"


def _of_the_units(rules, trips, comes, leaves):
    def units_of(names):
        return {unit for name in names for unit in trips[name][0]["train_set"].split("+")}

    work, kinds = defaultdict(list), defaultdict(set)
    for name in sorted(trips, key=lambda name: trips[name][0]["departure_s"]):
        units = trips[name][0]["train_set"].split("+")
        for unit, kind in zip(units, _stock(trips, [name]) or [""] * len(units), strict=True):
            work[unit].append(name)
            kinds[unit].add(kind)
    if any(len(own) > 1 for own in kinds.values()):
        yield "kind"
    counts = Counter(min(own) for own in kinds.values())
    if any(kind.units is not None and counts[name] > kind.units for name, kind in rules.kinds.items()):
        yield "count"
    for earlier, later in {pair for own in work.values() for pair in pairwise(own)}:
        end, start = trips[earlier][-1], trips[later][0]
        station = end["station_name"]
        came = units_of(other for other in comes[earlier][-1] if trips[other][-1]["station_name"] == station)
        goes = units_of(other for other in leaves[later][0] if trips[other][0]["station_name"] == station)
        runs_on = abs(start["departure_s"] - end["departure_s"]) < SLACK and units_of([earlier]) == units_of([later])
        if runs_on:
            continue
        needed_s = (
            rules.stations[station].get("turn", 0) + rules.part_s * bool(came - goes) + rules.join_s * bool(goes - came)
        )
        if start["station_name"] != station or start["arrival_s"] - end["departure_s"] < needed_s - SLACK:
            yield "turn"
        if came != goes and not rules.can_couple_at(station):
            yield "place"

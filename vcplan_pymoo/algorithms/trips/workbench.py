"""A draft for one scenario: building it, putting a timetable in, running moves, and taking a timetable out."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vcplan_pymoo.algorithms.trips.demand import Demand, demand_of
from vcplan_pymoo.algorithms.trips.draft import annealing, records
from vcplan_pymoo.algorithms.trips.draft.records import NONE, TOTALS, Draft
from vcplan_pymoo.algorithms.trips.paths import Paths
from vcplan_pymoo.algorithms.trips.track import Track, chosen_nodes
from vcplan_pymoo.algorithms.trips.trains import Trains
from vcplan_pymoo.model.numerics import DAY_S, SECONDS_PER_HOUR, Array
from vcplan_pymoo.model.track.trip import Trip
from vcplan_pymoo.problems import trip_genes
from vcplan_pymoo.problems.trip_genes import TripGenome
from vcplan_pymoo.timetable.rules.hours import other_trips
from vcplan_pymoo.timetable.service_hours import first_trains_s, last_trains_s, nights_s
from vcplan_pymoo.timetable.timetable import CLEARING_S
from vcplan_pymoo.timetable.track_limits import least_headway_s, longest_gap_s, turnback_tracks

# The lists begin this long before a round time, so that no train falls on the very point at which they wrap.
ODD_S = 0.0012345
NO_LIMIT = 10**6
# An evaluation takes hardly less time for fewer trips than this.
FEWEST_TRIPS = 300.0
ENTRIES_NOTED = 50_000
NUMBERS_NOTED = 2_000_000


class Workbench:
    """The turn-backs that ``starts`` use are among those at which trips can end. They are rows of genes."""

    def __init__(self, genome: TripGenome, starts: Sequence[Array], scores_passengers: bool = True) -> None:
        self.genome = genome
        self.scenario = scenario = genome.scenario
        others = other_trips(scenario, genome.scope)
        self._given = [*genome.fixed, *others]
        used = (int(end) for rows in starts for end in rows[:, [trip_genes.FROM, trip_genes.TO]].ravel())
        self.track = Track(scenario._on_network(genome.network), chosen_nodes(scenario.network, self._given, used))
        self._paths = Paths(self.track, self._given, [True] * len(genome.fixed) + [False] * len(others))
        self._trains = Trains(genome, self._given)
        self._fits = np.array([genome.formations.fitting(trip) for trip in self._paths.trips])
        self._nearest: dict[tuple[int, bytes], tuple[int, float]] = {}
        rules = self._rules()
        self.demand = Demand.of_nobody(self.track)
        if scores_passengers:
            self.demand = demand_of(self.track, genome.scope, rules["origin_s"][0], rules["period_s"][0])
        self.draft = self._draft(rules)
        self.aims = self.draft.aims[0]
        self.rules = self.draft.rules[0]
        self.aims["scores_passengers"] = scores_passengers
        # One period is evaluated with the copies of its trips before and after it.
        self._copies = 2 + CLEARING_S / genome.scope.repeat_s if genome.scope.is_steady else 1.0
        # It grows with each annealing that fails to bring all units home.
        self.imbalance_factor = 1.0
        self.tally = np.zeros((annealing.MOVES, 3))

    def load(self, rows: Array, seed: int) -> None:
        """The next ``run`` scores it. Trips take the nearest path and length that are allowed."""
        draft = self.draft
        trips = self._trips_of(rows)
        draft.trips[:] = np.zeros(1, records.TRIP)
        draft.trips["slot"] = np.arange(len(draft.trips))
        # A trip that is where its slot had it keeps its time, on the grid or not.
        draft.trips["start_s"][trips["slot"]] = trips["start_s"]
        draft.trips["path"][trips["slot"]] = trips["path"]
        draft.edits[: len(trips)] = trips
        draft.edit_of[:] = NONE
        draft.edit_of[trips["slot"]] = np.arange(len(trips))
        draft.counts["is_new"] = True
        draft.counts["edits"] = len(trips)
        draft.counts["slots"] = max(len(trips), 1)
        self.random = np.random.default_rng(seed)
        draft.counts["random"] = self.random.integers(1, 2**63)
        self._empty_lists()
        self.forget_best()

    def forget_best(self) -> None:
        self.aims["best_value"] = np.inf
        self.draft.best_trips["cars"] = 0

    def set_caps(self, caps: Array) -> None:
        self.draft = self.draft._replace(caps=np.array(caps, float).reshape(-1, TOTALS + 2))

    def run(self, work: float, until_kept: int = NONE) -> float:
        """Try moves that change about so many trips in all. It returns how many they did change."""
        before = self.tally[:, 0].sum()
        annealing.anneal(self.draft, float(work), until_kept, self.tally)
        return float(self.tally[:, 0].sum() - before)

    @property
    def evaluation(self) -> float:
        """The work of evaluating the whole timetable: all the trips that its passengers are run through."""
        return max(self._copies * float(self.draft.totals[records.TRIPS]), FEWEST_TRIPS)

    @property
    def has_best(self) -> bool:
        """Whether it has met a timetable that breaks no rule."""
        return bool(self.aims["best_value"] < np.inf)

    def rows(self, best: bool = False) -> Array:
        trips = self.draft.best_trips if best else self.draft.trips
        free = np.flatnonzero((trips["cars"] > 0) & ~trips["is_pinned"])
        numbers = -np.arange(len(trips))
        numbers[free] = np.arange(1, len(free) + 1)
        trips = trips[free]
        rows = np.zeros((len(trips), self.genome.width))
        rows[:, : trip_genes.DEPARTURE] = self._paths.courses[trips["path"], :-1]
        columns = [trips["start_s"].round(6), trips["cars"], trips["in_service"], numbers[trips["partner"]]]
        rows[:, trip_genes.DEPARTURE : trip_genes.PARTNER + 1] = np.column_stack(columns)
        if self.genome.is_wide:
            rows[:, trip_genes.DIRECTION] = self._paths.courses[trips["path"], -1]
        return rows

    def _trips_of(self, rows: Array) -> Array:
        """The given trips have the first slots."""
        rules = self.rules
        given = self._given
        trips = np.zeros(len(given) + len(rows), records.TRIP)
        trips["slot"] = np.arange(1, len(trips) + 1)
        pinned = trips[: len(given)]
        pinned["is_pinned"] = True
        pinned["path"] = self._paths.of_given
        pinned["start_s"] = [trip.start_s for trip in given]
        pinned["cars"] = [self.genome.formations.code_of(trip) or self.scenario.fleet.baseline_cars for trip in given]
        pinned["formation"] = self._trains.of_given
        pinned["in_service"] = [trip.in_service for trip in given]
        slots = {trip.name: slot for slot, trip in enumerate(self.genome.fixed, 1)}
        for slot, trip in enumerate(self.genome.fixed, 1):
            if trip.coupled_to in slots:
                pinned["partner"][[slot - 1, slots[trip.coupled_to] - 1]] = slots[trip.coupled_to], slot

        free = trips[len(given) :]
        whole = np.rint(rows).astype(int)
        nearest = np.array([self._nearest_path(trip) for trip in self.genome.usual_trips(rows)]).reshape(-1, 2)
        free["path"] = nearest[:, 0]
        start_s = rows[:, trip_genes.DEPARTURE] - nearest[:, 1]
        if rules["step_s"]:
            start_s = rules["step_s"] * np.rint(start_s / rules["step_s"])
        if rules["repeats"]:
            start_s = rules["origin_s"] + (start_s - rules["origin_s"]) % rules["period_s"]
        else:
            start_s = start_s.clip(rules["earliest_s"], rules["latest_s"] - self._paths.records["end_s"][free["path"]])
        free["start_s"] = start_s
        chosen = self.genome.formations.index_of(rows[:, trip_genes.CARS], self._fits[free["path"]])
        free["cars"] = self.draft.lengths[chosen]
        free["in_service"] = whole[:, trip_genes.IN_SERVICE]
        if rules["may_couple"]:
            partners = whole[:, trip_genes.PARTNER]
            free["partner"] = np.where(partners > 0, partners + len(given), -partners)
            for slot, host in free[["slot", "partner"]][partners < 0].tolist():
                pinned["partner"][host - 1] = pinned["partner"][host - 1] or slot
        return trips

    def _nearest_path(self, trip: Trip) -> tuple[int, float]:
        key = trip.span.line, trip.stations.tobytes()
        if key not in self._nearest:
            self._nearest[key] = self._paths.nearest(trip)
        return self._nearest[key]

    def _empty_lists(self) -> None:
        draft = self.draft
        rules = self.rules
        heads = np.arange(len(draft.hints))
        draft.entries[:] = np.zeros(1, records.ENTRY)
        draft.entries["list"] = NONE
        draft.entries["slot"][len(heads) :] = np.repeat(np.arange(len(draft.trips)), rules["stride"])
        for name in ("before", "after", "list"):
            draft.entries[name][heads] = heads
        draft.entries["time_s"][heads] = np.where(
            heads < len(draft.segments), rules["period_s"], rules["yard_period_s"]
        )
        draft.hints[:] = heads[:, None]
        draft.nodes["dirty_from_s"] = draft.nodes["dirty_until_s"] = 0.0
        draft.nodes["is_stale"] = True
        draft.totals[:] = 0.0
        draft.numbers[rules["nodes_at"] :] = 0.0
        for at in (0, rules["platforms_at"]):
            draft.numbers[at : at + len(draft.journeys)] = rules["no_way_s"]
        draft.numbers[rules["queues_at"] : rules["queues_at"] + draft.riders.shape[1]] = 0.0

    def _rules(self) -> Array:
        scenario = self.scenario
        scope = self.genome.scope
        limits = scenario.limits
        longest_s = float(max(self._paths.records["ready_s"].max(), scenario.network.ride_s.max()))
        margin_s = 2 * longest_s + 60 * scenario.model.change_penalty_min + 2 * longest_gap_s(scenario)
        earliest_s, latest_s = self._hours_s(margin_s)
        rules = np.zeros(1, records.RULES)
        if scope.repeat_s:
            rules["origin_s"] = scope.start_s - ODD_S
            rules["period_s"] = scope.repeat_s
        else:
            from_s = min([earliest_s, scope.start_s - longest_s, *(trip.start_s for trip in self._given)])
            until_s = max([latest_s, scope.end_s, *(trip.end_s for trip in self._given)])
            rules["origin_s"] = math.floor(from_s - longest_s) - ODD_S
            rules["period_s"] = until_s + self.track.segments["ready_s"].max() + longest_s / 4 - rules["origin_s"]
        rules["yard_origin_s"] = -ODD_S if scope.is_steady else rules["origin_s"] - margin_s
        rules["yard_period_s"] = rules["period_s"] + (0 if scope.is_steady else 2 * margin_s)
        rules["earliest_s"] = earliest_s
        rules["latest_s"] = latest_s
        # A period of 7 trains an hour needs finer times than whole seconds.
        is_whole = not (
            SECONDS_PER_HOUR % limits.min_full_per_hour or SECONDS_PER_HOUR % limits.max_departures_per_hour
        )
        rules["grid_s"] = limits.time_step_s or (1.0 if is_whole else 0.001)
        rules["step_s"] = limits.time_step_s or 0.0
        rules["longest_gap_s"] = longest_gap_s(scenario)
        rules["longest_ride_s"] = scenario.network.ride_s.max()
        rules["no_way_s"] = 3 * scope.repeat_s + margin_s if scope.repeat_s else 10 * DAY_S
        rules["scale"] = scope.scale(scenario)
        rules["hints_per_s"] = 0.5 / least_headway_s(scenario, scenario.fleet.min_cars)
        rules["stride"] = self._paths.records["steps"].max() + 3
        rules["dates"] = self.track.dates
        rules["unit_cars"] = self._trains.unit_cars
        rules["shortest"], rules["longest"] = self.genome.formations.cars[[0, -1]]
        rules["join_s"], rules["part_s"] = scenario.fleet.coupling_s
        rules["keeps_apart"] = self._trains.keeps_apart
        rules["most_length_changes"] = NONE if limits.max_length_changes is None else limits.max_length_changes
        rules["repeats"] = scope.repeat_s > 0
        rules["is_steady"] = scope.is_steady
        rules["may_couple"] = scenario._has_convoys
        rules["any_train_closes_gaps"] = scenario.has_route_plans
        return rules

    def _hours_s(self, margin_s: float) -> tuple[float, float]:
        """The earliest that a trip may start, and the latest that it may end."""
        scope = self.genome.scope
        if scope.repeat_s:
            return scope.start_s, scope.start_s + scope.repeat_s
        earliest_s = min([scope.start_s, *first_trains_s(self.scenario, scope.clock).values()]) - margin_s
        latest_s = max([scope.end_s, *last_trains_s(self.scenario, scope.clock).values()]) + margin_s
        for from_s, until_s in nights_s(self.scenario).tolist():
            if from_s <= scope.start_s:
                earliest_s = max(earliest_s, until_s)
            elif until_s >= scope.end_s:
                latest_s = min(latest_s, from_s)
        return earliest_s, latest_s

    def _nodes(self) -> Array:
        scenario = self.scenario
        network = scenario.network
        scope = self.genome.scope
        stations = self.track.stations
        nodes = np.zeros(len(stations), records.NODE)
        nodes["may_end"] = network.may_end[stations]
        nodes["is_depot"] = np.isin(stations, network.depots)
        nodes["may_couple"] = network.allows_coupling[stations]
        nodes["tracks"] = turnback_tracks(scenario)[stations]
        nodes["turn_s"] = np.nan_to_num(network.turnback_s[stations] + scenario.limits.buffer_s)
        first_s = first_trains_s(scenario, scope.clock) if scope.is_day else {}
        last_s = last_trains_s(scenario, scope.clock) if scope.is_day else {}
        nodes["first_train_s"] = [first_s.get(station, -np.inf) for station in stations.tolist()]
        nodes["last_train_s"] = [last_s.get(station, np.inf) for station in stations.tolist()]
        ring_nodes = list(self.track.ring_nodes.values())
        nodes["turn_s"][ring_nodes] = 0.0
        # A loop's first and last trains are those of its directions.
        termini = [path[end] for path in network.paths if path[0] != path[-1] for end in (0, -1)]
        spare = self.track.node_of[np.setdiff1d(stations[ring_nodes], termini).astype(int)]
        nodes["first_train_s"][spare] = -np.inf
        nodes["last_train_s"][spare] = np.inf
        return nodes

    def _draft(self, rules: Array) -> Draft:
        scenario = self.scenario
        track = self.track
        demand = self.demand
        clock = self.genome.scope.clock
        track.segments["opens_s"] = demand.opens_s
        track.journeys["last_s"] = demand.last_s
        slots = 1 + len(self._given) + self.genome.size
        columns = demand.riders.shape[1]
        rules["bins_per_s"] = (len(demand.come) - 1) / rules["period_s"]
        rules["platforms_at"] = slots * len(track.journeys)
        rules["queues_at"] = 2 * slots * len(track.journeys)
        rules["riders_at"] = rules["queues_at"] + slots * columns
        rules["nodes_at"] = rules["riders_at"] + slots * columns
        rules["streams_at"] = rules["nodes_at"] + len(track.stations) * records.NODE_NUMBERS
        rules["pools_at"] = rules["streams_at"] + 2 * len(self._paths.between)
        shares, weights, available = self._trains.counters()
        counters = len(track.stations), weights.shape[1]
        lists = len(track.segments) + len(track.stations)
        entries = lists + slots * int(rules["stride"][0])
        between = np.column_stack([clock.end_s[:-1], clock.start_s[1:]])
        aims = np.zeros(1, records.AIMS)
        aims["wanted_sets"] = aims["wanted_cars"] = NO_LIMIT
        feeders, onward = track.neighbours()
        return Draft(
            rules=rules,
            segments=track.segments,
            journeys=track.journeys,
            paths=self._paths.records,
            steps=self._paths.steps,
            nodes=self._nodes(),
            offset_s=self._paths.offset_s,
            between=self._paths.between,
            feeders=feeders,
            onward=onward,
            headway_s=self._trains.headways_s(),
            lengths=np.array(self.genome.formations.codes),
            formations=self._trains.records(),
            fits=self._fits,
            may_pair=self._trains.may_pair(),
            shares=shares,
            weights=weights,
            available=available,
            breaks_s=np.vstack([between[between[:, 0] < between[:, 1]], nights_s(scenario)]),
            nights_s=nights_s(scenario).astype(float),
            run_min=track.run_min,
            waits=demand.waits,
            come=demand.come,
            riders=demand.riders,
            trips=np.zeros(slots, records.TRIP),
            best_trips=np.zeros(slots, records.TRIP),
            entries=np.zeros(entries, records.ENTRY),
            numbers=np.zeros(rules["pools_at"][0] + math.prod(counters) * records.COUNTER_NUMBERS),
            totals=np.zeros(TOTALS),
            best_totals=np.zeros(TOTALS),
            hints=np.zeros((lists, int(rules["yard_period_s"][0] * rules["hints_per_s"][0]) + 1), np.int32),
            aims=aims,
            prices=np.zeros(TOTALS),
            values=np.zeros(TOTALS),
            caps=np.zeros((0, TOTALS + 2)),
            odds=np.ones(annealing.MOVES),
            counts=np.zeros(1, records.COUNTS),
            edits=np.zeros(slots + 1, records.TRIP),
            edit_of=np.full(slots, NONE),
            saved_entries=np.zeros(ENTRIES_NOTED, records.ENTRY),
            saved_entry_at=np.zeros(ENTRIES_NOTED, np.int64),
            saved_numbers=np.zeros(NUMBERS_NOTED),
            saved_number_at=np.zeros(NUMBERS_NOTED, np.int64),
            saved_totals=np.zeros(TOTALS),
            hoped_totals=np.zeros(TOTALS),
            marks=np.zeros(3 * entries, np.int64),
            gone=np.zeros(entries, records.ENTRY),
            visited=np.zeros(entries, np.int64),
            focus=np.zeros(entries, np.int64),
            flags=np.zeros(entries, np.int8),
            heap_keys=np.zeros(entries + 1),
            heap_entries=np.zeros(entries + 1, np.int64),
            pool=np.zeros(max(columns, len(track.stations))),
            aboard=np.zeros(max(columns, len(track.stations))),
            turns=np.zeros(2 * slots + 1, records.TURN),
            last_come=np.zeros(len(shares) * (len(shares) + 1), np.int64),
            spared=np.zeros(counters, np.int64),
            at_level_s=np.zeros(records.LEVELS),
        )

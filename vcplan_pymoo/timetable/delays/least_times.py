"""A timetable's event graph: an arrival and a departure for each call, and the least times between them.

No least time has the operator's buffer, which is slack. None is longer than the plan's own, so no delay arises from
no delay, even where the plan breaks a rule.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import VIRTUAL
from vcplan_pymoo.model.track.trip import SLACK_S
from vcplan_pymoo.timetable.arrays import NONE, TripArrays
from vcplan_pymoo.timetable.delays.following import Followed
from vcplan_pymoo.timetable.events.graph import Arcs
from vcplan_pymoo.timetable.events.propagation import ALONE, Nodes, Sweep
from vcplan_pymoo.timetable.fleet.ends import runs_through
from vcplan_pymoo.timetable.fleet.units import recoupling_s
from vcplan_pymoo.timetable.going_on import GoingsOn, needs_no_turn
from vcplan_pymoo.timetable.track_limits import headways_behind_s


class Events(NamedTuple):
    """``turns`` are the arcs on which units turn, and ``going_on`` those of trains that stay at their platform."""

    time_s: Array
    sweep: Sweep
    turns: Arcs
    going_on: Arcs


def arrival(call: Array) -> Array:
    """Its node."""
    return 2 * call


def departure(call: Array) -> Array:
    """Its node."""
    return 2 * call + 1


def events_of(scenario: Scenario, followed: Followed, trips: TripArrays, through: GoingsOn | None) -> Events:
    """``trips`` are those that are followed, and then any of other operators. Riders stay aboard ``through`` some."""
    time_s = np.column_stack([trips.arrival_s, trips.departure_s]).ravel()
    mate = _mates(trips)
    turns, going_on = _arcs_of_units(followed, trips, time_s)
    if through is not None:
        going_on = Arcs.joined(going_on, _at_one_stop(trips, time_s, through.earlier, through.later, 0.0))
    arcs = Arcs.joined(turns, going_on, *_headways(scenario, trips, time_s, mate))
    return Events(time_s, Sweep.of(_nodes(scenario, trips, mate), arcs, time_s), turns, going_on)


def _mates(trips: TripArrays) -> Array:
    """By leg, the other of its convoy; or ``NONE``. Two that do not keep the same times are no convoy."""
    each = np.arange(len(trips.station))
    beside = trips.beside
    return np.where((beside != NONE) & (beside[beside] == each) & (trips.leader[beside] == trips.leader), beside, NONE)


def _nodes(scenario: Scenario, trips: TripArrays, mate_of_leg: Array) -> Nodes:
    legs = trips.legs
    count = 2 * len(trips.station)
    run_s = trips.arrival_s[legs + 1] - trips.departure_s[legs]
    least_run_s = np.minimum(trips.least_run_s[legs], run_s) * (1 - scenario.limits.recovery)
    slack_s = np.full(count, np.inf)
    slack_s[arrival(legs + 1)] = _slack_s(run_s - least_run_s)
    slack_s[1::2] = _slack_s(trips.departure_s - trips.arrival_s - trips.least_dwell_s)

    coupled = np.flatnonzero(mate_of_leg != NONE)
    mate = np.full(count, ALONE)
    mate[departure(coupled)] = departure(mate_of_leg[coupled])
    mate[arrival(coupled + 1)] = arrival(mate_of_leg[coupled] + 1)
    patience_s = np.full(count, np.inf)
    # Couplers hold once they have closed.
    is_free = (mate[arrival(coupled)] != arrival(mate_of_leg[coupled])) | (scenario.fleet.coupling == VIRTUAL)
    patience_s[departure(coupled[is_free])] = scenario.limits.max_convoy_wait_s
    return Nodes(slack_s, mate, patience_s, np.repeat(_headway_s(scenario, trips.makeup)[trips.trip], 2))


def _headways(scenario: Scenario, trips: TripArrays, time_s: Array, mate: Array) -> list[Arcs]:
    """On leaving for a section and on reaching its end, from each unit of a train to each of the next."""
    trains = trips.legs[(mate[trips.legs] == NONE) | (mate[trips.legs] > trips.legs)]
    makeup = np.where(np.c_[mate == NONE], trips.makeup[trips.trip], trips.convoy_makeup)
    headway_s = _headway_s(scenario, makeup)
    found = []
    # The arrival at a leg's end is the node after its departure.
    for end in (0, 1):
        legs = trains[np.lexsort([time_s[departure(trains) + end].round(3), trips.link[trains]])]
        is_paired = np.diff(trips.link[legs]) == 0
        ahead = legs[:-1][is_paired]
        behind = legs[1:][is_paired]
        ahead = np.concatenate([ahead, ahead, mate[ahead], mate[ahead]])
        behind = np.concatenate([behind, mate[behind], behind, mate[behind]])
        exists = (ahead != NONE) & (behind != NONE)
        ahead = ahead[exists]
        found.append(_arcs(time_s, departure(ahead) + end, departure(behind[exists]) + end, headway_s[ahead]))
    return found


def _arcs_of_units(followed: Followed, trips: TripArrays, time_s: Array) -> tuple[Arcs, Arcs]:
    """Those of the turns, and those of the trains that need none."""
    stands = list({stand[1:]: stand for stand in followed.stands}.values())
    earlier, later = np.array([stand[1:] for stand in stands], np.int64).reshape(-1, 2).T
    coupling_s = recoupling_s(followed.trips, trips, stands)
    last = trips.last[earlier]
    stand_s = trips.start_s[later] - trips.departure_s[last]
    goes_on = needs_no_turn(trips, earlier, later, stand_s) | runs_through(trips, earlier, later)
    turn_s = trips.network.turning_s[trips.station[last]] + coupling_s
    turns = _arcs(time_s, departure(last), arrival(trips.first[later]), turn_s).take(~goes_on)
    return turns, _at_one_stop(trips, time_s, earlier[goes_on], later[goes_on], coupling_s[goes_on])


def _at_one_stop(trips: TripArrays, time_s: Array, earlier: Array, later: Array, least_s: Array | float) -> Arcs:
    """The last call of the one trip and the first of the other are the same dwell."""
    last = trips.last[earlier]
    first = trips.first[later]
    return Arcs.joined(*(_arcs(time_s, node(last), node(first), least_s) for node in (arrival, departure)))


def _arcs(time_s: Array, before: Array, after: Array, least_s: Array | float) -> Arcs:
    return Arcs(before, after, _slack_s(time_s[after] - time_s[before] - least_s))


def _slack_s(room_s: Array) -> Array:
    """What is only the rounding of times is none."""
    return np.where(room_s > SLACK_S, room_s, 0.0)


def _headway_s(scenario: Scenario, makeup: Array) -> Array:
    return headways_behind_s(scenario, makeup) - scenario.limits.buffer_s

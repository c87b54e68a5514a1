"""The ways in which large timetables save time and memory, forced on small ones."""

import numpy as np
import pandas as pd
import pytest
from vcplan_pymoo.operations.day import empty_runs, separating
from vcplan_pymoo.operations.passenger_flow import simulation
from vcplan_pymoo.operations.passenger_flow.departures import Departures

from tests.operating.days import small_day, with_random_dates
from tests.operating.test_day_timetables import day_of, service
from tests.routes.networks import route
from vcplan_pymoo.operations import check_passengers, check_timetable

WITH_CHANGES = {"routes": [route("A", "C", 7, 2), route("B", "D", 9, 2)]}
UNEVEN_DAY = service(7, 2, 21), service(13, 4, 13)


def one_by_one(departures, block):
    return [np.array([number]) for number in range(len(departures.times_s))[block]]


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [(Departures, "waves", one_by_one), (simulation, "MOST_CELLS", 1)],
    ids=["waves", "dates"],
)
@pytest.mark.parametrize("plan", [WITH_CHANGES, service(8, 2, 8)], ids=["changes", "convoys"])
def test_passengers_fare_the_same_one_departure_or_one_date_at_a_time(monkeypatch, plan, owner, name, value):
    scenario = with_random_dates(small_day((1,), model__departures="coupled"), np.random.default_rng(1), 2)
    timetable = day_of(scenario, plan)
    together = check_passengers(timetable, 0.6)
    assert together.left_behind > 0 and (together.changes > 0) == (plan is WITH_CHANGES)
    monkeypatch.setattr(owner, name, value)
    apart = check_passengers(timetable, 0.6)
    assert apart.to_dict() == pytest.approx(together.to_dict())
    for table in ("stations", "trains", "dates"):
        pd.testing.assert_frame_equal(getattr(apart, table), getattr(together, table), atol=1e-6)


def test_a_day_separated_in_spells_has_no_conflict(monkeypatch):
    def headway_faults():
        timetable = day_of(small_day((1, 1)), *UNEVEN_DAY)
        return [fault for fault in check_timetable(timetable.scenario, timetable.to_frame()) if "headway" in fault]

    monkeypatch.setattr(separating, "MOST_RULES", 0)
    monkeypatch.setattr(separating, "RULES_OF_A_SPELL", 400)
    assert headway_faults() == []
    monkeypatch.setattr(separating, "_solved", lambda *_: None)
    assert headway_faults()


def test_units_can_circulate_on_the_paths_of_the_depots_alone(monkeypatch):
    def between_turnbacks():
        timetable = day_of(small_day((1, 1)), service(6), service(6, 2, 6))
        assert check_timetable(timetable.scenario, timetable.to_frame()) == []
        trips = timetable._in_service
        ends = empty_runs.Ends.of(
            timetable.scenario.network, [trip.run for trip in trips], np.array([trip.start_s for trip in trips])
        )
        paths = empty_runs.FreePaths(timetable.scenario, trips, ends).ends
        return (np.isin(paths.first, [1, 2]) & np.isin(paths.last, [1, 2])).sum()

    assert between_turnbacks() > 0
    monkeypatch.setattr(empty_runs, "MOST_PATHS", 0)
    assert between_turnbacks() == 0

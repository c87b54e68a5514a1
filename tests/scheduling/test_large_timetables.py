"""The ways in which large timetables save time and memory, forced on small ones."""

import numpy as np

from tests.operating.days import small_day
from tests.scheduling.test_day import day_of, service
from vcplan_pymoo.operations import check_timetable
from vcplan_pymoo.timetable.arrays import TripArrays
from vcplan_pymoo.timetable.events import retiming
from vcplan_pymoo.timetable.fleet import free_paths
from vcplan_pymoo.timetable.fleet.ends import Ends

UNEVEN_DAY = service(7, 2, 21), service(13, 4, 13)


def test_a_day_separated_in_spells_has_no_conflict(monkeypatch):
    def headway_faults():
        timetable = day_of(small_day((1, 1)), *UNEVEN_DAY)
        return [fault for fault in check_timetable(timetable.scenario, timetable.to_frame()) if "headway" in fault]

    monkeypatch.setattr(retiming, "MOST_RULES", 0)
    monkeypatch.setattr(retiming, "RULES_OF_A_SPELL", 400)
    assert headway_faults() == []
    monkeypatch.setattr(retiming, "_solved", lambda *_: None)
    assert headway_faults()


def test_units_can_circulate_on_the_paths_of_the_depots_alone(monkeypatch):
    def between_turnbacks():
        timetable = day_of(small_day((1, 1)), service(6), service(6, 2, 6))
        assert check_timetable(timetable.scenario, timetable.to_frame()) == []
        scenario = timetable.scenario
        trips = list(timetable._trial.timetable.trips)
        paths = free_paths.FreePaths(scenario, trips, Ends.of(scenario, TripArrays.of(scenario, trips))).ends
        return (np.isin(paths.first, [1, 2]) & np.isin(paths.last, [1, 2])).sum()

    assert between_turnbacks() > 0
    monkeypatch.setattr(free_paths, "MOST_PATHS", 0)
    assert between_turnbacks() == 0

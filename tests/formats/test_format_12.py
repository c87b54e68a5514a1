"""Scenario format 9, as it was released. Never write it again."""

from pathlib import Path

import numpy as np

from vcplan_pymoo import load_scenario

FOLDER = Path(__file__).with_name("12")


def test_stock_coupling_and_delays_come_back():
    scenario = load_scenario(FOLDER / "mixed")
    old, new = scenario.stock
    assert old.model_dump() == {
        "name": "old",
        "cars": 2,
        "units": 6,
        "car_capacity": 90,
        "car_length_m": 18,
        "speed_kmh": 60,
        "acceleration_ms2": 0.6,
        "braking_ms2": 0.7,
        "kwh_per_car_km": 4,
        "couples_with": ["old", "new"],
        "lines": ["Main"],
    }
    assert new.model_dump(exclude_none=True) == {"name": "new", "cars": 2}
    assert (scenario.fleet.coupling, scenario.fleet.join_s, scenario.fleet.part_s) == ("mechanical", 70, 40)
    assert (scenario.limits.recovery, scenario.limits.max_convoy_wait_s) == (0.05, 90)
    assert (scenario.delays.mean_s, scenario.delays.runs, scenario.delays.seed) == (4, 5, 7)
    assert scenario.network.has_couplers.tolist() == [True, True, False, False]
    assert scenario.network.platform_cars.tolist() == [np.inf, 6, 4, 2]
    assert not scenario.warnings

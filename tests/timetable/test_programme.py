import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from vcplan_pymoo.timetable.fleet.programme import Programme


def test_each_solve_equals_a_new_start_in_whole_numbers():
    random = np.random.default_rng(0)
    rows = random.integers(0, 4, (6, 10)).astype(float)
    prices, least, most = random.uniform(1, 9, 10), np.full(6, 7.0), np.full(6, np.inf)
    programme = Programme(prices, sparse.csc_array(rows), least, most)
    outcomes = set()
    for _ in range(40):
        room = 3.0 * (random.random(10) < 0.4)
        rules = {"constraints": LinearConstraint(rows, least, most), "bounds": Bounds(0, room)}
        expected = milp(prices, integrality=np.ones(10), **rules)
        found = programme.solve(np.zeros(10), room, whole=10)
        if expected.success:
            assert prices @ found == pytest.approx(expected.fun)
            assert found == pytest.approx(found.round(), abs=1e-6)
            outcomes.add("branched" if milp(prices, **rules).fun < expected.fun - 1e-6 else "whole")
        else:
            assert found is None
            outcomes.add("none")
    assert outcomes >= {"branched", "none"}

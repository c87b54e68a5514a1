"""A linear programme that is solved many times with other bounds, each time from where it last stopped.

SciPy's front to the same solver can only start afresh, which is several times slower.
"""

from __future__ import annotations

import numpy as np
from highspy import Highs, HighsBasis, HighsLp, HighsModelStatus, HighsVarType
from scipy import sparse

from vcplan_pymoo.model.numerics import Array

WHOLE = 1e-6
GAP = 1e-7
# No fleet has so many units. With whole numbers that have no bound, the solver can take minutes over a small day.
MOST_WHOLE = 100_000


class Programme:
    """The least ``prices @ x`` for which ``rows @ x`` lies between ``least`` and ``most``."""

    def __init__(self, prices: Array, rows: sparse.csc_array, least: Array, most: Array) -> None:
        model = HighsLp()
        model.num_row_, model.num_col_ = rows.shape
        model.col_cost_ = prices
        model.col_lower_ = model.col_upper_ = np.zeros(len(prices))
        model.row_lower_ = least
        model.row_upper_ = most
        model.a_matrix_.start_ = rows.indptr
        model.a_matrix_.index_ = rows.indices
        model.a_matrix_.value_ = rows.data
        self._columns = np.arange(len(prices), dtype=np.int32)
        self._solver = _solver_of(model)

    @property
    def basis(self) -> HighsBasis:
        """Where it last stopped."""
        return self._solver.getBasis()

    def start_from(self, basis: HighsBasis) -> None:
        """That of a programme with the same rows and prices."""
        if basis.valid:
            self._solver.setBasis(basis)

    def solve(self, least: Array, most: Array, whole: int) -> Array | None:
        """Within these bounds, and with the first ``whole`` unknowns whole numbers. None if there is no answer."""
        self._solver.changeColsBounds(len(self._columns), self._columns, least, most)
        found = _run(self._solver)
        if found is None or np.abs(found - found.round()).max() <= WHOLE:
            return found
        branching = _solver_of(self._solver.getLp())
        branching.changeColsBounds(whole, self._columns[:whole], least[:whole], most[:whole].clip(max=MOST_WHOLE))
        branching.changeColsIntegrality(whole, self._columns[:whole], np.full(whole, HighsVarType.kInteger))
        branching.setOptionValue("mip_rel_gap", GAP)
        return _run(branching)


def _solver_of(model: HighsLp) -> Highs:
    solver = Highs()
    solver.setOptionValue("output_flag", False)
    solver.passModel(model)
    return solver


def _run(solver: Highs) -> Array | None:
    solver.run()
    if solver.getModelStatus() != HighsModelStatus.kOptimal:
        return None
    return np.array(solver.getSolution().col_value)

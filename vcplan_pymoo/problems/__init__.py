"""The model as pymoo problems."""

from typing import TYPE_CHECKING

from vcplan_pymoo.lazy import lazy_names
from vcplan_pymoo.problems.lower import LoadBalanceProblem
from vcplan_pymoo.problems.upper import ParetoProblem, WeightedProblem

if TYPE_CHECKING:
    from vcplan_pymoo.results.trips.problem import TimetableProblem

__all__ = ["LoadBalanceProblem", "ParetoProblem", "TimetableProblem", "WeightedProblem"]

# Users find it here. No code of this package uses it, so the layers hold.
__getattr__ = lazy_names("vcplan_pymoo", TimetableProblem="results.trips.problem")

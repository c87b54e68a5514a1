"""The model as pymoo problems."""

from vcplan_pymoo.problems.lower import LoadBalanceProblem
from vcplan_pymoo.problems.upper import ParetoProblem, WeightedProblem

__all__ = ["LoadBalanceProblem", "ParetoProblem", "WeightedProblem"]

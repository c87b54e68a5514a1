import numpy as np
from pymoo.core.variable import Choice

from vcplan_pymoo.problems import ParetoProblem


class Doors(ParetoProblem):
    objective_names = ("felt_waiting_min", "running_cost", "train_sets")
    objective_weights = (1, 2, 5000)

    def __init__(self, scenario):
        super().__init__(scenario, encoding="integer")
        self.add_variable("doors", Choice(options=["narrow", "wide"]))

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        is_wide = self.variables_of(x)["doors"] == "wide"
        out["F"] = out["F"] * np.column_stack([1 - 0.1 * is_wide, 20 + is_wide, np.ones(len(is_wide))])


def size(points, reference):
    return len(points) / len(reference)

"""Problems as a researcher would write them."""

import numpy as np
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Choice, Integer, Real

from tests.builders import small_scenario
from vcplan_pymoo.problems import ParetoProblem, WeightedProblem

SMALL = small_scenario(fleet__min_cars=3, fleet__max_cars=4)
DOORS = {"narrow": 1.0, "wide": 0.9}


def effect(level):
    return np.column_stack([1 - 0.02 * level, 1 + 0.01 * level, np.ones(len(level))])


class Levelled(ParetoProblem):
    def __init__(self, scenario, encoding="mixed"):
        super().__init__(scenario, encoding=encoding)
        self.add_variable("level", Integer(bounds=(0, 3)))

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["F"] = out["F"] * effect(self.variables_of(x)["level"])


class Doors(WeightedProblem):
    """Wide doors are best, at level 2."""

    def __init__(self, scenario, encoding="mixed"):
        super().__init__(scenario, encoding=encoding)
        self.add_variable("doors", Choice(options=list(DOORS)))
        self.add_variable("level", Integer(bounds=(0, 3)))

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        own = self.variables_of(x)
        out["F"] = out["F"] * np.array([DOORS[each] for each in own["doors"]]) * (1 + 0.5 * abs(own["level"] - 2))


class Wrapper(Problem):
    """Over real numbers, with ours inside it."""

    objective_names = ("comfort", "vehicle_km", "train_sets")
    objective_weights = (1, 20, 900)
    variable_names = ("a", "b", "c", "full_per_hour", "share")

    def __init__(self, scenario):
        self.inner = inner = ParetoProblem(scenario, encoding="integer")
        bounds = {"xl": np.append(inner.xl, 0), "xu": np.append(inner.xu, 1)}
        super().__init__(n_var=inner.n_var + 1, n_obj=3, n_ieq_constr=inner.n_ieq_constr, **bounds)

    def _evaluate(self, x, out, *args, **kwargs):
        objectives, out["G"] = self.inner.evaluate(x[:, :-1], return_values_of=["F", "G"])
        out["F"] = objectives * effect(x[:, -1])

    def plan_of(self, x):
        return self.inner.decode(x[:-1])


class Bowl(ElementwiseProblem):
    """It has nothing of ours, one objective, and an equality."""

    def __init__(self, scenario=None):
        variables = {"depth": Real(bounds=(-1, 1)), "side": Choice(options=["left", "right"])}
        super().__init__(vars=variables, n_obj=1, n_eq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = x["depth"] ** 2 - 1 - (x["side"] == "left")
        out["H"] = [float(x["side"] == "left")]


class Noisy(WeightedProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["F"] = out["F"] * np.random.default_rng().normal(1, 0.03, np.shape(out["F"]))

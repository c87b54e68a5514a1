"""What our algorithms add to pymoo's, whatever wraps them."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.util.ref_dirs import get_reference_directions

from vcplan_pymoo.exact.dominance import front_indices
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.problems.answers import is_narrowed
from vcplan_pymoo.problems.base import GenomeProblem


class Fitted:
    """Goes before pymoo's class. Its wrappers replace ``_setup`` without calling it, so ours is ``_fit``."""

    evaluator: Any

    def setup(self, problem: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(problem, GenomeProblem) and is_narrowed(problem):
            warnings.warn(
                f"{type(self).__name__} keeps to the scenario's bounds, and not to narrower ones in xl, xu or vars. "
                "Narrow the scenario's settings, or add a constraint or a repair.",
                stacklevel=2,
            )
        self._fit(problem)
        return super().setup(problem, *args, **kwargs)  # type: ignore[misc]

    def _fit(self, problem: Any) -> None:
        pass

    def _post_advance(self) -> None:
        # pymoo's adaptive handling leaves its own count at 0, so that a budget of evaluations would never end.
        self.evaluator.n_eval = getattr(self.evaluator, "wrapped", self.evaluator).n_eval
        super()._post_advance()  # type: ignore[misc]


def directions(objectives: int, most: int) -> Array:
    """The densest Das-Dennis directions, of which there are no more than ``most``."""
    if objectives == 1:
        return np.ones((1, 1))
    partitions = max(own for own in range(most) if math.comb(own + objectives - 1, own) <= most)
    return get_reference_directions("das-dennis", objectives, n_partitions=partitions)


class KeepsFront(Fitted):
    """Makes ``opt``, and so ``result.F``, every non-dominated point met, where pymoo keeps one population's."""

    pop: Population
    off: Population | None
    opt: Population | None
    _points: Array | None = None

    def _set_optimum(self, **kwargs: Any) -> None:
        feasible = [member for member in (self.pop if self.off is None else self.off).tolist() if member.CV[0] <= 0]
        if feasible:
            points, members = np.array([member.F for member in feasible]), Population(feasible)
            if self._points is not None:
                points, members = np.concatenate([self._points, points]), Population.merge(self.opt, members)
            kept = front_indices(points)
            self._points, self.opt = points[kept], members[kept]
        elif self._points is None:
            self.opt = self.pop[[np.argmin(self.pop.get("CV"))]]

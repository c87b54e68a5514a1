"""Rules that pick one row from a front's points. None depends on the objectives' units."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.exact.dominance import cheapest_row
from vcplan_pymoo.model.numerics import TOLERANCE, Array

# Just enough to break a tie in favour of the better point.
AUGMENTATION = 1e-6


def topsis_row(points: Array, importance: Array) -> int:
    """Hwang and Yoon's rule, with each objective divided by its Euclidean norm. pymoo has none."""
    norms = np.linalg.norm(points, axis=0)
    weighted = points / np.where(norms > 0, norms, 1.0) * importance
    to_best = np.linalg.norm(weighted - weighted.min(axis=0), axis=1)
    to_worst = np.linalg.norm(weighted - weighted.max(axis=0), axis=1)
    both = to_best + to_worst
    return cheapest_row((to_best / np.where(both > 0, both, 1.0))[:, None], np.ones(1))


def pseudo_weights_row(points: Array, importance: Array) -> int:
    from pymoo.mcdm.pseudo_weights import PseudoWeights  # The exact solver starts without pymoo.

    # pymoo divides by each objective's range.
    varies = np.ptp(points, axis=0) > 0
    if not importance[varies].any():
        return 0
    return int(PseudoWeights(importance[varies] / importance[varies].sum()).do(points[:, varies]))


def reference_row(points: Array, wished: Array) -> int:
    """The least achievement scalarising function, in shares of each range. An objective without a wish is NaN."""
    from pymoo.decomposition.asf import ASF

    span = np.ptp(points, axis=0)
    span = np.where(span > 0, span, np.inf)
    has_wish = ~np.isnan(wished) & np.isfinite(span)
    has_none = np.isnan(wished) & np.isfinite(span)
    scaled = (points - points.min(axis=0)) / span
    costs = AUGMENTATION * scaled.sum(axis=1)
    if not has_wish.any():
        return int(costs.argmin())
    worst = np.ravel(ASF().do(((points - wished) / span)[:, has_wish], np.ones(has_wish.sum())))
    meets = worst <= TOLERANCE
    # Passing a wish by far would come wholly at the cost of the objectives that have none.
    if has_none.any() and meets.any():
        return int(np.where(meets, costs + scaled[:, has_none].sum(axis=1), np.inf).argmin())
    return int((costs + worst).argmin())

"""What the exact solver needs of either kind of plan."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from vcplan_pymoo.exact.ledger import Ledger
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.scoring import AnyPlans

# How many of the cheapest plans can be asked for.
MOST_COMPARED = 10


@dataclass(frozen=True, eq=False)
class Options(ABC):
    """The ways to run each period, each with its best cars. Axes: period, layout, option.

    A layout is what a day's periods share: the paper's pair of stations, or a list of routes. ``columns`` has a first
    axis more, for the columns of the ``ledger``. With ``tries_all_cars``, each choice of cars is an option.

    Where the changes of length are limited, no cars are best on their own. The options then come in ``formations``
    blocks of equal size, and all those of a block give each route the same length. ``most_changes`` is how often a day
    may go from one block to another.
    """

    ledger: Ledger
    violation: Array
    columns: Array
    formations: int = field(default=1, kw_only=True)
    most_changes: int = field(default=0, kw_only=True)

    @abstractmethod
    def plans(self, layout: Array, option: Array) -> AnyPlans:
        """Plans from positions: ``layout`` has an entry a plan, and ``option`` a row a period."""

"""No coupling, mechanical couplers and virtual coupling side by side, and what the last is worth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.scenario import Scenario
from vcplan_pymoo.model.settings import MECHANICAL, NO_COUPLING, VIRTUAL

if TYPE_CHECKING:
    pass

COST = "operating_cost"


def coupling_options(scenario: Scenario, virtual_s: Sequence[float] = (0.0, 0.0)) -> dict[str, Scenario]:
    """The scenario's own times to join and to part are those of the couplers. Both kinds of coupling form convoys."""
    fleet = scenario.fleet
    if fleet.join_s is None or fleet.part_s is None:
        raise InputError(
            f"{scenario.name}: comparing kinds of coupling needs the seconds that mechanical couplers take to join and "
            "to part, and there is no default. Add your own, with --set fleet.join_s=… --set fleet.part_s=…"
        )
    coupled = {"model.departures": "coupled"}
    virtual = dict(zip(("fleet.join_s", "fleet.part_s"), virtual_s, strict=True))
    return {
        NO_COUPLING: scenario.with_settings({"fleet.coupling": NO_COUPLING, "model.departures": "even"}),
        MECHANICAL: scenario.with_settings({"fleet.coupling": MECHANICAL, **coupled}),
        VIRTUAL: scenario.with_settings({"fleet.coupling": VIRTUAL, **coupled, **virtual}),
    }

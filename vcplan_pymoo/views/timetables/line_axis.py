"""Where the trains of a diagram lie on the axis of one line."""

from __future__ import annotations

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import Network


def link_ends_km(network: Network, line: int) -> Array:
    """By link, where it begins and ends on the axis; NaN off the line, and in a last row that stands for no link.

    It goes by link and not by station, as a loop's first station lies at both ends of the axis.
    """
    path = network.paths[line]
    position_km = network.lines[line].position_km
    ends_km = np.full((len(network.ends) + 1, 2), np.nan)
    for step in (1, -1):
        along_km = position_km[::step]
        ends_km[network.links_along(path[::step])] = np.column_stack([along_km[:-1], along_km[1:]])
    return ends_km

"""Where trains can pass each other on a diagram, and where they do."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import SLACK_S

PLACE_LOOK: dict[str, Any] = {
    "marker": "D",
    "color": "black",
    "markerfacecolor": "white",
    "markersize": 4.5,
    "linestyle": "",
    "zorder": 5,
}
OVERTAKE_LOOK: dict[str, Any] = {"marker": "o", "color": "black", "markerfacecolor": "none", "zorder": 4}


def mark_passing(ax: Axes, network: Network, line: int, calls: pd.DataFrame, size: float) -> None:
    """``calls`` have the ``link`` over which each goes on, and the ``km`` at which that begins."""
    places_km = network.lines[line].position_km[network.passing[network.paths[line]]]
    if not len(places_km):
        return
    on_the_axis = ax.get_yaxis_transform()
    ax.hlines(places_km, 0, 1, transform=on_the_axis, color="#bdbdbd", linewidth=0.9, zorder=0.8)
    ax.plot(0 * places_km, places_km, transform=on_the_axis, clip_on=False, label="Passing place", **PLACE_LOOK)
    leaving = calls[calls["next_km"].notna() & network.passing[calls["station"] - 1]]
    if len(held := _overtaken(leaving)):
        # The ring leaves the stand and the train that passes to be seen.
        look: dict[str, Any] = OVERTAKE_LOOK | {"markersize": 1.7 * size, "markeredgewidth": size / 7}
        middle_s = (held["arrival_s"] + held["departure_s"]) / 2
        ax.plot(middle_s, held["km"], linestyle="", label="Held while another train passes", **look)


def _overtaken(calls: pd.DataFrame) -> pd.DataFrame:
    """Those during which another train comes, and leaves the same way."""
    calls = calls.sort_values(["departure_s", "arrival_s"])
    latest_s = calls.groupby("link")["arrival_s"].cummax()
    return calls[np.asarray(latest_s > calls["arrival_s"] + SLACK_S)]

"""Smaller type, lines and markers for a plot that has less than its own width."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Annotation, Text

ONE_COLUMN_IN, TWO_COLUMNS_IN = 85 / 25.4, 175 / 25.4
SMALLEST_PT = 6.0
THINNEST_PT = 0.25


class Scale(NamedTuple):
    """What the sizes of type, and of lines and markers, are multiplied by."""

    type: float
    strokes: float

    @property
    def label_pt(self) -> float:
        return 10 * self.type

    @property
    def small_pt(self) -> float:
        return max(SMALLEST_PT, 8.75 * self.type)


def scale_at(width_in: float, own_width_in: float) -> Scale:
    widths = [ONE_COLUMN_IN, TWO_COLUMNS_IN, max(own_width_in, TWO_COLUMNS_IN)]
    if width_in >= own_width_in:
        return Scale(1.0, 1.0)
    type_scale = np.interp(width_in, widths, [0.7, 0.8, 1])
    stroke_scale = np.interp(width_in, widths, [0.6, 0.75, 1])
    return Scale(float(type_scale), float(stroke_scale))


def shrink_artists(artists: Iterable[Artist], scale: Scale) -> None:
    for artist in artists:
        if isinstance(artist, Text):
            _limit(artist, scale.small_pt)
        if isinstance(artist, Annotation) and artist.anncoords == "offset points":
            across, up = artist.xyann
            artist.xyann = (across * scale.type, up * scale.type)
        if isinstance(artist, Line2D):
            artist.set_markersize(artist.get_markersize() * scale.strokes)
            artist.set_markeredgewidth(artist.get_markeredgewidth() * scale.strokes)
        if isinstance(artist, Line2D | Collection | Patch):
            artist.set_linewidth(_thinner(artist.get_linewidth(), scale.strokes))


def shrink_frame(ax: Axes, scale: Scale) -> None:
    """The title, labels, ticks, grid and spines."""
    _limit(ax.title, scale.small_pt)
    for spine in ax.spines.values():
        spine.set_linewidth(rcParams["axes.linewidth"] * scale.type)
    for axis in axes_of(ax):
        _limit(axis.label, scale.label_pt)
        axis.labelpad *= scale.type
        size_pt = min(axis.get_major_ticks(1)[0].label1.get_fontsize(), scale.small_pt)
        axis.set_tick_params(which="both", labelsize=size_pt, width=0.8 * scale.type, grid_linewidth=0.6 * scale.type)
        if ax.name != "3d":
            axis.set_tick_params(length=3 * scale.type, pad=2.5 * scale.type)


def axes_of(ax: Any) -> list[Any]:
    return [ax.xaxis, ax.yaxis, ax.zaxis] if ax.name == "3d" else [ax.xaxis, ax.yaxis]


def _limit(text: Text, largest_pt: float) -> None:
    text.set_fontsize(min(float(text.get_fontsize()), largest_pt))


def _thinner(widths: Any, factor: float) -> Any:
    return np.maximum(np.multiply(widths, factor), np.minimum(widths, THINNEST_PT))

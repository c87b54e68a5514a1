"""Fewer tick labels, where they would overprint each other."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.category import StrCategoryLocator
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator, MultipleLocator

from vcplan_pymoo.drawing.lettering import width_of, wrapped

CLOCK_STEPS_S = (300, 600, 900, 1800, 3600, 7200, 10_800, 14_400, 21_600, 43_200)
# In units of the type's size: the gap between labels side by side, and the pitch of labels one above another.
GAP, PITCH = 0.7, 1.1


class ClockLocator(MultipleLocator):
    """Ticks at round times of day, where 1 stands for ``unit_s`` seconds."""

    def __init__(self, step_s: int, unit_s: float) -> None:
        super().__init__(step_s / unit_s)
        self.step_s = step_s
        self.unit_s = unit_s


def thin_ticks(axis: Any) -> None:
    if not _is_crowded(axis):
        return
    locator = axis.get_major_locator()
    if isinstance(locator, ClockLocator):
        for step_s in CLOCK_STEPS_S:
            if step_s > locator.step_s and _is_crowded(axis):
                axis.set_major_locator(ClockLocator(step_s, locator.unit_s))
    elif isinstance(locator, MaxNLocator):
        _coarsen(axis, locator)
    else:
        if axis.axis_name == "x" and isinstance(locator, FixedLocator | StrCategoryLocator):
            _fold_words(axis)
        _keep_only(axis, _spaced(axis))


def _coarsen(axis: Any, locator: MaxNLocator) -> None:
    """Rounder numbers. One alone would give no scale, so those that cannot stand side by side stand upright."""
    most = len(_shown(axis))
    for bins in range(most, 0, -1):
        locator.set_params(nbins=bins)
        if not _is_crowded(axis):
            return
    if axis.axis_name == "x":
        locator.set_params(nbins=most)
        for ax in axis.axes.get_shared_x_axes().get_siblings(axis.axes):
            ax.tick_params(axis="x", labelrotation=90)
    _keep_only(axis, _spaced(axis))


def _fold_words(axis: Any) -> None:
    """Level names are wrapped, or else stood upright, before any is left out."""
    shown = _shown(axis)
    if shown[0][1].get_rotation() or not any(letter.isalpha() for _, label in shown for letter in label.get_text()):
        return
    places = [place for place, _ in shown]
    room = np.abs(np.diff(_pixels(axis, places))).min() - GAP * _size(shown[0][1])
    names = [label.get_text() for _, label in shown]
    axis.set_ticks(places, [wrapped(label, room, splits_words=False) for _, label in shown])
    if _is_crowded(axis):
        axis.set_ticks(places, names, rotation=90)


def _keep_only(axis: Any, kept: list[float]) -> None:
    names = {place: label.get_text() for place, label in _shown(axis)}
    axis.set_ticks(kept, [names[place] for place in kept])


def _is_crowded(axis: Any) -> bool:
    return len(_spaced(axis)) < len(_shown(axis))


def _shown(axis: Any) -> list[tuple[float, Text]]:
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    labelled = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    return [(place, label) for place, label in labelled if low - slack <= place <= high + slack and label.get_text()]


def _spaced(axis: Any) -> list[float]:
    """The places of the labels that have room. The first stays, and so does the last, if it clears the first."""
    shown = _shown(axis)
    places = [place for place, _ in shown]
    if len(shown) < 2:
        return places
    pixels = _pixels(axis, places)
    reaches = [_extent(axis, label) / 2 for _, label in shown]

    def clear(one: int, other: int) -> bool:
        return bool(abs(pixels[one] - pixels[other]) >= reaches[one] + reaches[other])

    kept, last = [0], len(shown) - 1
    for at in range(1, last + 1):
        if clear(at, kept[-1]) and (at == last or clear(at, last)):
            kept.append(at)
    return [places[at] for at in kept]


def _pixels(axis: Any, places: list[float]) -> Any:
    along = "xy".index(axis.axis_name)
    to_pixels = axis.axes.get_yaxis_transform() if along else axis.axes.get_xaxis_transform()
    return to_pixels.transform(np.column_stack([places, places]))[:, along]


def _extent(axis: Any, label: Text) -> float:
    """The pixels that a label needs along its axis."""
    height = PITCH * _size(label) * (1 + label.get_text().count("\n"))
    if axis.axis_name == "y":
        return height
    if label.get_rotation():
        return height / math.sin(math.radians(label.get_rotation()))
    return width_of(label) + GAP * _size(label)


def _size(label: Any) -> float:
    return float(label.get_fontsize() * label.figure.dpi / 72)

"""The room that a plot has, and how the plot is fitted to it.

A plot draws as it would at its own size, and then calls ``finish``. With less width than its own, that makes its type
and lines smaller, wraps its labels and legends, and thins its ticks.
"""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from vcplan_pymoo.drawing.figures import ColumnFigure, OwnSizeFigure
from vcplan_pymoo.drawing.legends import LegendRequest, Side, add_fitted_legend, add_legend
from vcplan_pymoo.drawing.lettering import LONGEST_NAME, set_fonts, width_of, wrap
from vcplan_pymoo.drawing.shrinking import scale_at, shrink_artists, shrink_frame
from vcplan_pymoo.drawing.style import Size
from vcplan_pymoo.drawing.ticks import thin_ticks

NARROW_IN = 5.0
# A panel's width with its labels: what it should have, and the least that it can do with.
PANEL_IN, LEAST_PANEL_IN = 2.1, 1.5
MOST_STACKED = 4
MARGIN_IN = 0.06


class Canvas:
    """The figure or the axes that a plot was given. ``size`` is the plot's own."""

    def __init__(self, target: Figure | Axes, size: Size) -> None:
        self._ax = target if isinstance(target, Axes) else None
        self.figure: Any = target.figure if isinstance(target, Axes) else target
        self._root: Any = self.figure.figure
        self.width_in: float = self.figure.bbox.width / self.figure.dpi * _share_of_width(self._ax)
        self._is_alone = self.figure is self._root and self.figure.axes in ([], [self._ax])
        is_own_size = isinstance(self._root, OwnSizeFigure) and self._is_alone
        self.is_tight = self.width_in < size[0] - 1e-9 and not is_own_size
        self.is_narrow = self.is_tight and self.width_in < NARROW_IN
        self.scale = scale_at(self.width_in, size[0] if self.is_tight else 0)
        self._own_width_in = size[0]
        self._legends: list[LegendRequest] = []
        self._unwrapped: dict[Text, str] = {}
        # What the user had drawn before keeps its look.
        self._earlier = {artist for ax in self.figure.axes for artist in _contents(ax)}
        self._other_axes = [ax for ax in self.figure.axes if ax is not self._ax]
        if self.is_narrow:
            self.ensure_layout()

    @property
    def longest_name(self) -> int:
        """How many characters of a station's name there is room for."""
        return 16 if self.is_narrow else LONGEST_NAME

    @property
    def slant(self) -> int:
        """The angle of the names along the bottom. Upright, more of them fit."""
        return 90 if self.is_narrow else 55

    def ensure_layout(self) -> None:
        """Constrained layout, unless the figure has a layout already, or holds more than this plot."""
        if self._is_alone and self._root.get_layout_engine() is None:
            self._root.set_layout_engine("constrained")

    def thin_strokes_with_width(self) -> None:
        """For lines so close together that they would merge otherwise."""
        in_step = 1.3 * self.width_in / self._own_width_in
        self.scale = self.scale._replace(strokes=min(self.scale.strokes, in_step))

    def grid(self, panels: int, rows: int, columns: int) -> tuple[int, int]:
        """The rows and columns for so many panels: those given, where there is room."""
        if isinstance(self._root, ColumnFigure):
            fitting = max(1, int(self.width_in / PANEL_IN))
            columns = min(columns, max(fitting, 2 if panels > MOST_STACKED else 1))
        elif self.is_tight and self.width_in / columns < LEAST_PANEL_IN:
            height_in = self.figure.bbox.height / self.figure.dpi

            def panel_size(across: int) -> float:
                return float(min(self.width_in / across, 1.5 * height_in / math.ceil(panels / across)))

            columns = max(range(1, columns + 1), key=panel_size)
        else:
            return rows, columns
        rows = math.ceil(panels / columns)
        return rows, math.ceil(panels / rows)

    def legend(self, ax: Axes, side: Side, **options: Any) -> None:
        """Ask for one. The keywords hold at the plot's own size, and with less room it goes to ``side``."""
        self._legends.append(LegendRequest(ax, side, options))

    def finish(self, shape: float, least_in: float = 1.1) -> None:
        """Where the height is free, a panel's is ``shape`` times its width, and no less than ``least_in``."""
        if self.is_tight:
            self._fit(shape, least_in)
        else:
            for request in self._legends:
                self._add_own_legend(request)
        self._set_fonts()

    def _add_own_legend(self, request: LegendRequest) -> None:
        """As the plot asked for it, unless long labels make it wider than the figure."""
        legend = add_legend(request, self.figure)
        set_fonts(legend)
        if request.side == "foot" and width_of(legend) > self._whole_width:
            legend.remove()
            add_fitted_legend(request, self.figure, legend.prop.get_size_in_points(), self._whole_width)

    @property
    def _whole_width(self) -> float:
        return float((self.width_in - 2 * MARGIN_IN) * self.figure.dpi)

    @property
    def _axes(self) -> list[Axes]:
        return [ax for ax in self.figure.axes if ax not in self._other_axes]

    def _fit(self, shape: float, least_in: float) -> None:
        self._shrink()
        self._set_fonts()
        self._settle(shape, least_in)
        self._fit_labels()
        self._lay_out()
        self._add_legends()
        self._settle(shape, least_in)
        self._fit_labels()

    def _set_fonts(self) -> None:
        for artist in self._axes if self._ax else [self.figure]:
            set_fonts(artist)

    def _shrink(self) -> None:
        for ax in self._axes:
            shrink_frame(ax, self.scale)
            shrink_artists((artist for artist in _contents(ax) if artist not in self._earlier), self.scale)
        for part in self._parts:
            for text in part.texts:
                text.set_fontsize(self.scale.label_pt)

    @property
    def _parts(self) -> list[Any]:
        return [] if self._ax else self.figure.subfigs

    def _lay_out(self) -> None:
        if engine := self._root.get_layout_engine():
            # A trial may not fit yet. The layout that is saved still warns.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "constrained_layout not applied|Tight layout not applied")
                engine.execute(self._root)

    def _settle(self, shape: float, least_in: float) -> None:
        """Lay the panels out, and where the height is free, give them theirs."""
        self._lay_out()
        if not isinstance(self._root, ColumnFigure):
            return
        boxes = [ax.get_position(original=True).transformed(ax.figure.transSubfigure) for ax in self._axes]
        first, dpi = boxes[0], self.figure.dpi
        stack_in = sum(box.height for box in boxes if box.x0 < (first.x0 + first.x1) / 2) / dpi
        wanted = max(shape * first.width, least_in * dpi)
        self._grow(stack_in * (wanted / first.height - 1))
        self._lay_out()

    def _grow(self, inches: float) -> None:
        if isinstance(self._root, ColumnFigure):
            self._root.set_figheight(self._root.get_figheight() + inches)

    def _fit_labels(self) -> None:
        for ax in self._axes:
            if ax.axison and ax.name != "3d":
                self._wrap(ax.title, ax.bbox.width)
                self._wrap(ax.xaxis.label, ax.bbox.width, splits_words=False)
                self._wrap(ax.yaxis.label, ax.bbox.height, splits_words=False)
                thin_ticks(ax.xaxis)
                thin_ticks(ax.yaxis)
        for part in self._parts:
            for text in part.texts:
                self._wrap(text, part.bbox.height if text.get_rotation() else 0.95 * part.bbox.width)
        self._set_fonts()

    def _wrap(self, text: Text, length: float, splits_words: bool = True) -> None:
        """Afresh each time, as the panels may have changed."""
        text.set_text(self._unwrapped.setdefault(text, text.get_text()))
        wrap(text, length, splits_words)

    def _add_legends(self) -> None:
        for request in self._legends:
            own = request.ax.get_position(original=True).width * request.ax.figure.bbox.width
            width = self._whole_width if request.side == "foot" else own - MARGIN_IN * self.figure.dpi
            legend = add_fitted_legend(request, self.figure, self.scale.small_pt, width)
            self._grow(legend.get_window_extent().height / self.figure.dpi)


def _contents(ax: Axes) -> list[Any]:
    return [*ax.lines, *ax.collections, *ax.patches, *ax.texts]


def _share_of_width(ax: Axes | None) -> float:
    """How much of its figure's width is for ``ax`` and its labels."""
    if ax is None:
        return 1.0
    cell = ax.get_subplotspec()
    if cell is None:
        return float(ax.get_position().width)
    outer = cell.get_topmost_subplotspec()
    ratios = np.asarray(outer.get_gridspec().get_width_ratios())
    return float(ratios[outer.colspan].sum() / ratios.sum())

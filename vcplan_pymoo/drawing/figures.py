"""The figures that plots are drawn on where the user gives none."""

from __future__ import annotations

from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vcplan_pymoo.drawing.lettering import has_truetype_only
from vcplan_pymoo.drawing.style import Size

TRUETYPE = 42


class TrueTypeFigure(Figure):
    """Its PDF embeds TrueType fonts, as publishers refuse matplotlib's Type 3."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages embeds its fonts only as it closes, and the pages must agree with the setting that holds then.
        is_one_of_many_pages = hasattr(fname, "get_pagecount")
        if is_one_of_many_pages or not has_truetype_only(self):
            super().savefig(fname, **options)
            return
        with matplotlib.rc_context({"pdf.fonttype": TRUETYPE}):
            super().savefig(fname, **options)


class OwnSizeFigure(TrueTypeFigure):
    """It has the size that its plot was designed for, or more."""


class ColumnFigure(TrueTypeFigure):
    """It is narrower than its plot was designed for, and the plot chooses its height."""


def given_figure(figure: Figure | None, size: Size) -> Figure:
    if figure is not None:
        return figure
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained", FigureClass=OwnSizeFigure)


def given_ax(ax: Axes | None, size: Size, **options: Any) -> Any:
    return ax if ax is not None else given_figure(None, size).add_subplot(**options)

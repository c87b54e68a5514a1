"""A plot as files, at the width and the resolution that were asked for."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Callable
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from vcplan_pymoo.drawing.figures import ColumnFigure, OwnSizeFigure
from vcplan_pymoo.drawing.lettering import plain, set_fonts, wrap
from vcplan_pymoo.drawing.shrinking import scale_at
from vcplan_pymoo.drawing.style import Size
from vcplan_pymoo.files import Files
from vcplan_pymoo.plot_options import PlotOptions, refuse_too_many_pixels

DPI = 130
# Room for any legend and any stack of panels, until the plot has chosen its height.
SPARE_HEIGHT_IN = 12.0
TITLE_MARGIN_IN = 0.08


def figure_files(draw: Callable[[Figure], object], size: Size, title: str, stem: Path, plots: PlotOptions) -> Files:
    figure = drawn(draw, size, title if plots.titles else "", plots.width_in)
    dpi = _resolution(plots)
    if "png" in plots.formats:
        refuse_too_many_pixels(figure.get_figwidth(), figure.get_figheight(), dpi)
    files = {}
    # A matplotlibrc that crops the margins would change the width.
    with matplotlib.rc_context({"savefig.bbox": "standard"} if plots.width_in else {}):
        for suffix in plots.formats:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=suffix, dpi=dpi if suffix == "png" else DPI)
            files[stem.with_name(f"{stem.name}.{suffix}")] = buffer.getvalue()
    return files


def drawn(draw: Callable[[Figure], object], size: Size, title: str = "", width_in: float | None = None) -> Figure:
    """A figure outside pyplot, so that no window or global state is involved."""
    own_width_in, own_height_in = size
    width_in = width_in or own_width_in
    figure: Figure
    if width_in < own_width_in:
        figure = ColumnFigure((width_in, own_height_in + SPARE_HEIGHT_IN), layout="constrained")
        draw(figure)
        if title:
            _add_title_above(figure, title, scale_at(width_in, own_width_in).label_pt)
    else:
        figure = OwnSizeFigure((width_in, own_height_in * (width_in / own_width_in)), layout="constrained")
        draw(figure)
        if title:
            lines = (textwrap.fill(line, int(width_in * 12)) for line in title.split("\n"))
            figure.suptitle(plain("\n".join(lines)), fontsize=10)
    set_fonts(figure)
    return figure


def _add_title_above(figure: Figure, title: str, size_pt: float) -> None:
    """The figure grows by it, so that the panels keep their height."""
    text = figure.suptitle(plain(title), fontsize=size_pt)
    set_fonts(text)
    wrap(text, figure.bbox.width - 2 * TITLE_MARGIN_IN * figure.dpi)
    height_in = text.get_window_extent().height / figure.dpi
    figure.set_figheight(figure.get_figheight() + height_in + TITLE_MARGIN_IN)


def _resolution(plots: PlotOptions) -> float:
    configured = matplotlib.rcParams["savefig.dpi"]
    return plots.dpi or (DPI if configured == "figure" else configured)

"""How plots are to be saved: their formats, their width and resolution, and whether they have titles."""

from __future__ import annotations

import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

from vcplan_pymoo.errors import InputError

PER_INCH = {"mm": 25.4, "cm": 2.54, "in": 1.0, "pt": 72.27}
NARROWEST_IN, WIDEST_IN = 2.5, 40.0
LEAST_DPI, MOST_DPI = 30, 1200
# A picture takes four bytes a pixel while it is drawn.
MOST_PIXELS = 150_000_000
MOST_PIXELS_ACROSS = 16_000


class PlotOptions(NamedTuple):
    """Without a ``width_in`` each plot has its own. Without ``dpi``, any ``savefig.dpi`` of matplotlib holds."""

    formats: tuple[str, ...] = ("png",)
    width_in: float | None = None
    dpi: int | None = None
    titles: bool = True

    def keywords(self) -> dict[str, Any]:
        """As the public functions take them."""
        return {"formats": self.formats, "width": self.width_in, "dpi": self.dpi, "titles": self.titles}


def plot_options(formats: Iterable[str], width: str | float | None, dpi: int | None, titles: bool) -> PlotOptions:
    """From what a user gives. A lone ``"svg"`` is one format, not three letters."""
    formats = [formats] if isinstance(formats, str) and formats else formats
    if dpi is not None and not (isinstance(dpi, Real) and LEAST_DPI <= dpi <= MOST_DPI):
        raise InputError(f"dpi must be a number from {LEAST_DPI} to {MOST_DPI}; found {dpi!r}.")
    options = PlotOptions(tuple(dict.fromkeys(formats)), None if width is None else _inches(width), dpi, titles)
    if options.width_in and dpi and "png" in options.formats:
        # Before any search runs, although the heights are not known yet.
        refuse_too_many_pixels(options.width_in, 0, dpi)
    return options


def refuse_too_many_pixels(width_in: float, height_in: float, dpi: float) -> None:
    if width_in * dpi > MOST_PIXELS_ACROSS or width_in * height_in * dpi**2 > MOST_PIXELS:
        height = f" and {height_in * dpi:,.0f} high" if height_in else ""
        raise InputError(
            f"A PNG of {width_in:.3g} inches at {dpi:g} dpi would be {width_in * dpi:,.0f} pixels wide{height}, which "
            "is too large to draw. Choose a smaller width or dpi."
        )


def _inches(width: str | float) -> float:
    match = re.fullmatch(rf"\s*(\d+\.?\d*)\s*({'|'.join(PER_INCH)})?\s*", str(width).lower())
    inches = float(match[1]) / PER_INCH[match[2] or "in"] if match else 0.0
    if not NARROWEST_IN <= inches <= WIDEST_IN:
        raise InputError(
            f"width must be from {NARROWEST_IN:g} to {WIDEST_IN:g} inches; found {width!r}. A bare number is in "
            "inches, so add any other unit, as in 85mm, 17.5cm or 252pt."
        )
    return inches

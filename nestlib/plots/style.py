"""One look for every figure."""

import contextlib
import re
import string
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from nestlib.dates import YEAR, day_of_year, name_day

# Okabe and Ito's palette, which people with any kind of colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = COLOURS
INK, GREY, PALE = "#222222", "#777777", "#D0D0D0"
TRUTH = GREEN  # Wherever a figure can show what is true beside what is estimated.
DASHES = ("-", "--", "-.", ":")
WIDTH = 7.2  # inches: two journal columns
YOUNG = "Fecundity (young per female)"
GROWTH = "Population growth, λ (per year)"
LACKING = r"Glyph \d+ .* missing from|Matplotlib currently does not support"

STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    # matplotlib brings the first. An SVG file names them all, for computers that lack it.
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "font.size": 9,
    "text.parse_math": False,  # A $ in a user's name is a dollar sign.
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": mpl.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.hinting": "none",  # So that one layout fits every resolution.
    "figure.constrained_layout.w_pad": 0.07,
    "savefig.facecolor": "white",
    "pdf.fonttype": 42,
    "svg.fonttype": "none",  # Text stays text, so that it can be edited.
    "svg.hashsalt": "nestlib",
}


def styled() -> Any:
    """A context, or a decorator, within which matplotlib uses our style and not the user's."""
    left_alone = ("backend", "interactive")
    defaults = {k: v for k, v in mpl.rcParamsDefault.items() if not k.startswith(left_alone)}
    return mpl.rc_context(defaults | STYLE)


@contextlib.contextmanager
def missing_letters() -> Iterator[list[str]]:
    """Collects matplotlib's warnings of letters that the font lacks, and lets the rest through."""
    missing: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", LACKING)
        yield missing
    for warning in caught:
        if re.match(LACKING, str(warning.message)):
            missing.append(str(warning.message))
        else:
            warnings.warn(warning.message, stacklevel=3)


def panels(ax: Any, rows: int = 1, columns: int = 1, height: float = 3.0, **shared: Any) -> Any:
    """The given axes, or else new ones: a single panel, or a flat array of them."""
    if ax is not None:
        return ax
    width = WIDTH if columns > 1 else 0.8 * WIDTH
    _, axes = plt.subplots(rows, columns, figsize=(width, height), layout="constrained", **shared)
    return axes if rows * columns == 1 else axes.ravel()


def letter(axes: Any, titles: Any) -> None:
    """Title the panels (a), (b) and so on."""
    for ax, mark, title in zip(np.ravel(axes), string.ascii_lowercase, titles, strict=False):
        ax.set_title(f"({mark}) {title}" if np.size(axes) > 1 else title)


def line(index: int) -> dict[str, Any]:
    """A colour and a dash, so that lines differ in grey print too."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def legend_above(ax: Axes, columns: int = 4) -> None:
    """A legend of this panel's labels where it can cover nothing."""
    handles, labels = ax.get_legend_handles_labels()
    assert ax.figure
    ax.figure.legends.clear()
    ax.figure.legend(handles, labels, loc="outside upper center", ncols=columns)


def date_axis(ax: Axes, label: str, most: int = 5) -> None:
    """Mark an axis of days of the year with dates."""
    low, high = ax.get_xlim()
    firsts = [day_of_year(m, 1) + YEAR * y for y in range(-1, 11) for m in range(1, 13)]
    ticks = [day for day in firsts if low <= day <= high]
    if len(ticks) >= 2:
        ax.set_xticks(ticks[:: -(-len(ticks) // most)])
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    ax.xaxis.set_major_formatter(lambda day, _: " ".join(w[:3] for w in name_day(day).split()))
    ax.set_xlabel(label)


def shorten(name: object, width: int = 42) -> str:
    """A user's name for something, on at most two lines."""
    return "\n".join(textwrap.wrap(str(name), width, max_lines=2, placeholder="…"))

"""The few kinds of figure that serve most results. Each draws the table that it is given."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import CARETUP
from matplotlib.ticker import MaxNLocator

from nestlib.plots import style
from nestlib.plots.style import BLUE, GREY, INK, TRUTH, VERMILION, shorten, styled

MARKERS = "os^Dv<>"


@styled()
def lines(
    table: pd.DataFrame,
    y_label: str,
    *,
    steps: bool = False,
    markers: bool = False,
    dates: bool = False,
    level: float | None = None,
    y_from: float | None = None,
    log_x: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """A line for each column, against the index, whose name labels the axis.

    `level` adds a horizontal reference, and `dates` marks days of the year as dates.
    """
    axes: Axes = style.panels(ax)
    estimates = itertools.count()
    drawstyle = "steps-post" if steps else "default"
    for i, (name, values) in enumerate(table.items()):
        truth = name == "True"
        look = {"color": TRUTH, "linestyle": "--"} if truth else style.line(next(estimates))
        look["marker"] = MARKERS[i % len(MARKERS)] if markers else ""
        axes.plot(table.index, values, label=shorten(name), drawstyle=drawstyle, **look)
    if level is not None:
        axes.axhline(level, color=GREY, linewidth=0.8, zorder=0)
    if y_from is not None:
        _start_at(axes, y_from)
    if log_x:
        axes.set_xscale("log")
        axes.set_xticks(table.index, [f"{x:,}" for x in table.index])
        axes.minorticks_off()
    axes.set(xlabel=table.index.name, ylabel=y_label)
    if dates:
        style.date_axis(axes, str(table.index.name))
    if ax is None and table.shape[1] > 1:
        style.legend_above(axes)
    return axes


def _start_at(ax: Axes, bottom: float) -> None:
    margin = 0.02 * (ax.get_ylim()[1] - bottom)
    ax.set_ylim(bottom - margin, ax.get_ylim()[1] + margin)


@styled()
def side_by_side(
    tables: Mapping[str, pd.DataFrame], y_label: str | list[str], *, ax: Any = None, **options: Any
) -> Any:
    """`lines` in a lettered panel for each table. With one `y_label`, the panels share a scale."""
    shared = isinstance(y_label, str)
    axes = np.ravel(style.panels(ax, 1, len(tables), sharey=shared))
    labels = [y_label] + [""] * (len(tables) - 1) if isinstance(y_label, str) else y_label
    y_from = options.pop("y_from", None)
    for panel, table, label in zip(axes, tables.values(), labels, strict=True):
        lines(table, label, ax=panel, **options)
    if y_from is not None:
        for panel in axes[:1] if shared else axes:
            _start_at(panel, y_from)
    style.letter(axes, tables)
    if next(iter(tables.values())).shape[1] > 1:
        style.legend_above(axes[0])
    return axes


@styled()
def band(table: pd.DataFrame, y_label: str, *, dates: bool = False, ax: Axes | None = None) -> Axes:
    """The column `estimate` against the index, shaded from `low` to `high`."""
    axes: Axes = style.panels(ax)
    axes.fill_between(table.index, table["low"], table["high"], color=BLUE, alpha=0.2, linewidth=0)
    return lines(table[["estimate"]], y_label, dates=dates, ax=axes)


@styled()
def effect(
    tables: Mapping[str, pd.DataFrame], observed: np.ndarray, *, dates: bool = False, ax: Any = None
) -> Any:
    """A lettered panel for each table of estimates, under the name of what they estimate.

    Categories get `ranges`, and numbers a `band`. The first has a rug of the `observed` values.
    """
    first = next(iter(tables.values()))
    categorical = not len(observed)
    height = 1.1 + 0.25 * len(first) if categorical else 2.0
    axes = np.ravel(style.panels(ax, 1, len(tables), height, sharey=categorical))
    for panel, (label, table) in zip(axes, tables.items(), strict=True):
        name = shorten(table.index.name)
        if categorical:
            ranges(table, label, ax=panel).locator_params(axis="x", nbins=5)
        else:
            band(table.rename_axis(name), label, dates=dates, ax=panel)
    style.letter(axes, [shorten(first.index.name) if categorical else "", ""])
    if not categorical:
        marks = np.sort(observed)[:: len(observed) // 1000 + 1]
        low, high = axes[0].get_ylim()
        bottom = low - 0.08 * (high - low)
        axes[0].plot(marks, np.full(len(marks), bottom), "|", color=INK, alpha=0.3, markersize=12)
        axes[0].set_ylim(bottom, high)
    return axes


@styled()
def fan(table: pd.DataFrame, y_label: str, *, ax: Axes | None = None) -> Axes:
    """The table of a `Projection`. If it grows tenfold, the scale above the start is in ratios."""
    axes: Axes = style.panels(ax)
    for low, high in (("low", "high"), ("q1", "q3")):
        axes.fill_between(table.index, table[low], table[high], color=BLUE, alpha=0.2, linewidth=0)
    start = table["median"].iloc[0]
    axes.axhline(start / 2, color=INK, linestyle="--", linewidth=0.8)
    _scale_for_growth(axes, start, table["high"].max())
    axes.set_xlim(0, table.index[-1])
    lines(table[["median"]], y_label, ax=axes)
    axes.set_ylim(0, None)
    return axes


def _scale_for_growth(ax: Axes, start: float, highest: float) -> None:
    if highest > 10 * start:
        ax.set_yscale("symlog", linthresh=start, linscale=0.6)
        ax.yaxis.set_major_formatter(
            lambda size, _: f"{size:,.0f}" if size < 1e7 else f"{size:.0e}"
        )


@styled()
def futures(tables: Mapping[str, pd.DataFrame], y_label: str, *, ax: Axes | None = None) -> Axes:
    """The medians of several projections, with the baseline first, and their last years' ranges.

    Bands would hide each other, so the ranges are bars beside the last year. One that would
    squeeze the medians together is cut off by an arrow.
    """
    axes: Axes = style.panels(ax, height=2.7)
    baseline = next(iter(tables.values()))
    start = baseline["median"].iloc[0]
    years = max(table.index[-1] for table in tables.values())
    top = 1.25 * max(max(own["median"].max(), own["q3"].iloc[-1]) for own in tables.values())
    for i, (name, table) in enumerate(tables.items()):
        look = style.line(i - 1) if i else {"color": INK, "linewidth": 2.2}
        marker: dict[str, Any] = {"marker": MARKERS[i % len(MARKERS)], "markerfacecolor": "white"}
        every = (i / len(tables) * 0.15, 0.15)  # Staggered, so that close lines show their markers.
        axes.plot(table["median"], label=shorten(name, 24), markevery=every, **look, **marker)
        end = table.iloc[-1]
        place = years * (1.05 + 0.04 * i)
        axes.vlines(place, end["low"], end["high"], color=look["color"], linewidth=1)
        if end["high"] > top:
            axes.plot(place, top, marker=CARETUP, color=look["color"], clip_on=False)
        axes.vlines(place, end["q1"], end["q3"], color=look["color"], linewidth=3.5)
        axes.plot(place, end["median"], color=look["color"], clip_on=False, **marker)
    axes.axhline(start, color=GREY, linewidth=0.6, zorder=0)
    _scale_for_growth(axes, start, top)
    ticks = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]).tick_values(0, years)
    axes.set_xticks([tick for tick in ticks if 0 <= tick <= years])
    axes.spines["bottom"].set_bounds(0, years)
    axes.set(xlabel=baseline.index.name, ylabel=y_label, xlim=(0, None), ylim=(0, top))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=3.5)
    if ax is None and isinstance(axes.figure, Figure):
        axes.figure.set_figwidth(style.WIDTH)
    return axes


@styled()
def ranges(
    table: pd.DataFrame,
    x_label: str,
    *,
    level: tuple[float, str] | None = None,
    crosses: tuple[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A row for each `estimate`, with a bar from `low` to `high`.

    `level` is a reference value and its label; `crosses` a further column and its label.
    """
    axes: Axes = style.panels(ax, height=1.1 + 0.32 * len(table))
    rows = np.arange(len(table))
    axes.hlines(rows, table["low"], table["high"], color=BLUE, linewidth=2)
    axes.plot(table["estimate"], rows, "o", color=BLUE, markersize=6)
    if crosses:
        axes.plot(table[crosses[0]], rows + 0.25, "x", color=VERMILION, label=crosses[1])
    if level:
        value, label = level
        colour = TRUTH if label.startswith("True") else INK
        axes.axvline(value, color=colour, linestyle="--", linewidth=1.4, label=label, zorder=0)
    axes.set_yticks(rows, [shorten(name) for name in table.index])
    axes.set(xlabel=x_label, ylim=(len(table) - 0.4, -0.6))
    if ax is None and (level or crosses):
        style.legend_above(axes)
    return axes


@styled()
def bars(values: pd.Series, x_label: str, *, ax: Axes | None = None) -> Axes:
    """A horizontal bar for each named value."""
    axes: Axes = style.panels(ax, height=0.9 + 0.24 * len(values))
    rows = np.arange(len(values))
    drawn = axes.barh(rows, values, color=np.where(values < 0, VERMILION, BLUE))
    labels = [f"{value:z.2f}".replace("-", "−") for value in values]
    axes.bar_label(drawn, labels, padding=3, size=8)
    axes.axvline(0, color=INK, linewidth=0.7)
    axes.set_yticks(rows, [shorten(name) for name in values.index])
    axes.set(xlabel=x_label, ylim=(len(values) - 0.4, -0.6))
    axes.margins(x=0.16)
    return axes


@styled()
def histogram(
    values: np.ndarray, x_label: str, *, level: float | None = None, ax: Axes | None = None
) -> Axes:
    """The percentage of draws at each value, with the middle 95% of them marked."""
    from nestlib.population.uncertainty import interval  # Late, because it loads numba.

    axes: Axes = style.panels(ax, height=2.6)
    axes.hist(values, 40, weights=np.full(len(values), 100 / len(values)), color=BLUE)
    axes.axvspan(*interval(values), color=BLUE, alpha=0.13, linewidth=0, zorder=0)
    if level is not None:
        axes.axvline(level, color=INK, linestyle="--", linewidth=1)
    axes.set(xlabel=x_label, ylabel="Share of calculations (%)")
    return axes


@styled()
def timeline(nests: pd.DataFrame, *, dates: bool = False, ax: Axes | None = None) -> Axes:
    """A line for each nest of `NestRecords.timeline`. With few enough, they are named."""
    named = len(nests) <= 70
    axes: Axes = style.panels(ax, height=1.3 + 0.11 * len(nests) if named else 5.5)
    rows, width = np.arange(len(nests)), 2.5 if named else max(250 / len(nests), 0.4)
    found, active, checked = nests["found"], nests["last_active"], nests["last_checked"]
    axes.hlines(rows, found, active, BLUE, linewidth=width, label="Known to be active")
    axes.hlines(rows, active, checked, VERMILION, linewidth=width, label="Failed within this time")
    axes.set(ylim=(len(nests), -1), xlabel="Day of the study", ylabel="Nests, in the order found")
    if named:
        axes.set_yticks(rows, map(shorten, nests.index), size=6)
    if dates:
        style.date_axis(axes, "Date")
    if ax is None:
        style.legend_above(axes)
    return axes

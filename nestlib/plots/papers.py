"""Figures that belong to one paper."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from nestlib.fecundity.observed import DateTest
from nestlib.plots import style
from nestlib.plots.season import first_eggs
from nestlib.plots.style import BLUE, GREY, INK, VERMILION, YOUNG, styled
from nestlib.plots.tables import lines


@styled()
def bias_map(bias: pd.DataFrame, mark: tuple[float, float], *, ax: Axes | None = None) -> Axes:
    """Green's bias in percentage points: young birds' risk down the index, adults' across."""
    axes: Axes = style.panels(ax, height=3.9)
    levels = MaxNLocator(10, steps=[1, 2, 5, 10])
    filled = axes.contourf(bias.columns, bias.index, -bias, locator=levels, cmap="cividis")
    assert axes.figure
    axes.figure.colorbar(filled, label="Nest success underestimated by\n(percentage points)")
    white_dot: dict[str, Any] = {"color": "white", "markeredgecolor": INK, "markersize": 8}
    axes.plot(*mark, "o", clip_on=False, zorder=3, label="The risks of Table 1", **white_dot)
    axes.set_xlabel("Risk to adults' nests (per day)")
    axes.set_ylabel("Risk to young birds' nests (per day)")
    style.legend_above(axes)
    return axes


def _broods(limit: int) -> str:
    kind = {1: "Single", 2: "Double", 3: "Triple"}.get(limit)
    return f"{kind}-brooded, J = {limit}" if kind else f"J = {limit}"


def _pattern(name: str) -> str:
    if name == "any":
        return "any pattern"
    young = name.split("-")
    return f"young {name}" if len(name) < 10 else f"young {young[0]} … {young[-1]}"


@styled()
def fecundity_histograms(
    histograms: Mapping[int, pd.Series], bounds: Mapping[int, pd.Series], *, ax: Any = None
) -> Any:
    """Donovan's Figure 2, from each limit on broods' histogram and its min, mean and max."""
    axes = np.ravel(style.panels(ax, len(histograms), 1, 0.8 + 1.4 * len(histograms), sharex=True))
    marks = ("min", "Least", "-."), ("mean", "Mean", "-"), ("max", "Greatest", "--")
    for panel, (limit, percent) in zip(axes, histograms.items(), strict=True):
        width = 0.9 * percent.index[1] if len(percent) > 1 else 0.09
        panel.bar(percent.index, percent, width=width, color=BLUE)
        for key, label, dash in marks:
            young = bounds[limit][key]
            panel.axvline(young, color=VERMILION, linestyle=dash, linewidth=1.2, label=label)
    return _label_histograms(axes, histograms)


@styled()
def fecundity_outlines(histograms: Mapping[int, pd.DataFrame], *, ax: Any = None) -> Any:
    """Donovan's Figure 3: the outline of a histogram for each column, for each limit on broods."""
    axes = np.ravel(style.panels(ax, len(histograms), 1, 0.8 + 1.4 * len(histograms), sharex=True))
    for panel, table in zip(axes, histograms.values(), strict=True):
        width = table.index[1] if len(table) > 1 else 0.1
        edges = np.append(table.index, table.index[-1] + width) - width / 2
        for i, (name, percent) in enumerate(table.items()):
            panel.stairs(percent, edges, label=name, linewidth=1.5, **style.line(i))
    return _label_histograms(axes, histograms)


def _label_histograms(axes: Any, histograms: Mapping[int, Any]) -> Any:
    for panel in axes:
        panel.set(ylabel="Solutions (%)")
    axes[-1].set(xlabel=YOUNG, xlim=(0, None))
    style.letter(axes, map(_broods, histograms))
    style.legend_above(axes[0])
    return axes


@styled()
def fecundity_range(curve: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The least, mean and greatest fecundity against nest success."""
    axes: Axes = style.panels(ax)
    success = curve["nest_success"]
    axes.fill_between(success, curve["min"], curve["max"], color=BLUE, alpha=0.13, linewidth=0)
    axes.plot(success, curve["max"], "--", color=VERMILION, linewidth=1.2, label="Greatest")
    axes.plot(success, curve["mean"], "-", color=INK, linewidth=1.2, label="Mean")
    axes.plot(success, curve["min"], "-.", color=BLUE, linewidth=1.2, label="Least")
    axes.set(xlim=(0, 1), xlabel="Nest success (probability)", ylabel="Young per female")
    return axes


@styled()
def fecundity_ranges(curves: pd.DataFrame, *, ax: Any = None) -> Any:
    """Donovan's Figure 4: a row for each limit on broods, and a column for each pattern."""
    groups = dict(list(curves.groupby(["max_broods", "pattern"], sort=False)))
    patterns = curves["pattern"].nunique()
    columns = patterns if patterns > 1 else min(len(groups), 3)
    columns = columns if len(groups) % columns == 0 else 1
    rows = len(groups) // columns
    axes = np.ravel(style.panels(ax, rows, columns, 0.9 + 1.75 * rows, sharex=True, sharey="row"))
    for panel, curve in zip(axes, groups.values(), strict=True):
        fecundity_range(curve, ax=panel).label_outer()
    style.letter(axes, [f"J = {j}, {_pattern(name)}" for j, name in groups])
    style.legend_above(axes[0])
    return axes


@styled()
def observed_and_modelled(
    nests: pd.DataFrame, tests: Mapping[tuple[str, str], DateTest], *, ax: Any = None
) -> Any:
    """White's Figure 3, from first eggs indexed by species, source and day."""
    groups = dict(list(nests.groupby(level=[0, 1], sort=False)))
    rows = len({species for species, _ in groups})
    columns = len(groups) // rows
    axes = style.panels(ax, rows, columns, 0.8 + 1.9 * rows, sharex=True, sharey="row")
    for panel, ((species, source), table) in zip(axes, groups.items(), strict=True):
        seen = groups[species, "Observed"].droplevel([0, 1]).sum(axis=1)
        first_eggs(table.droplevel([0, 1]), observed=seen, most_dates=3, ax=panel)
        panel.set_ylabel(f"{species}\nnests (% per day)" if source == "Observed" else "")
        if test := tests.get((species, source)):
            chance = "P < 0.001" if test.p_value < 0.001 else f"P = {test.p_value:.3f}"
            text = f"D = {test.distance:.2f}\n{chance}"
            panel.text(1, 1, text, transform=panel.transAxes, ha="right", va="top", size=7)
    for panel in axes[::columns]:
        panel.set_ylim(0, 1.25 * panel.get_ylim()[1])
    style.letter(axes, [source for _, source in groups])
    style.legend_above(axes[0], columns=5)
    return axes


@styled()
def knock_on(gains: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """White's Figure 5: each model's percentage change, from nest success through to lambda."""
    axes = lines(gains, "Change (%)", markers=True, level=0, ax=ax)
    axes.set(xlabel="", xlim=(-0.3, len(gains) - 0.7))
    axes.grid(axis="x", color=GREY, alpha=0.25)
    return axes

"""Figures of a breeding season."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from nestlib.fecundity.season import Distribution, Season
from nestlib.plots import style
from nestlib.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PALE, SKY, VERMILION, styled

COUNT_LABELS = {"attempts": "Nests begun", "broods": "Nests fledged", "fecundity": "Young"}


@styled()
def count(distribution: Distribution, label: str, *, ax: Axes | None = None) -> Axes:
    """The share of females with each count."""
    axes: Axes = style.panels(ax)
    shown = distribution.shares[: np.flatnonzero(distribution.shares > 5e-4).max(initial=0) + 1]
    axes.bar(np.arange(len(shown)), 100 * shown, color=BLUE)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.set(xlabel=f"{label} per female", ylabel="Females (%)")
    return axes


@styled()
def counts(season: Season, *, ax: Any = None) -> Any:
    """The distributions of attempts, broods and young."""
    axes = style.panels(ax, 1, 3, 2.6)
    titles = []
    for panel, (name, label) in zip(axes, COUNT_LABELS.items(), strict=True):
        distribution = getattr(season, name)
        count(distribution, label, ax=panel)
        titles.append(f"{name.capitalize()}, mean {distribution.mean:.2f}")
    style.letter(axes, titles)
    return axes


@styled()
def first_eggs(
    nests: pd.DataFrame,
    *,
    observed: pd.Series | None = None,
    most_dates: int = 5,
    ax: Axes | None = None,
) -> Axes:
    """Percent of nests begun on each day, by attempt, under an outline of those observed."""
    axes: Axes = style.panels(ax)
    below = np.zeros(len(nests))
    edges = np.append(nests.index, nests.index[-1] + 1) - 0.5
    colours = BLUE, ORANGE, GREEN, PALE
    for (name, percent), colour in zip(nests.fillna(0).items(), colours, strict=False):
        axes.stairs(below + percent, edges, baseline=below, fill=True, color=colour, label=name)
        below = below + percent.to_numpy()
    if observed is not None:
        edges = np.append(observed.index, observed.index[-1] + 1) - 0.5
        axes.stairs(observed, edges, color=INK, linewidth=0.8, label="Observed")
    axes.set(ylabel="Nests begun (% per day)", ylim=(0, None))
    style.date_axis(axes, "First egg (date)", most_dates)
    if ax is None:
        style.legend_above(axes, columns=5)
    return axes


@styled()
def states(shares: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The share of females in each state through the season."""
    axes: Axes = style.panels(ax, height=3.4)
    colours = dict(zip(shares, (PALE, SKY, BLUE, ORANGE, GREY, VERMILION, INK), strict=False))
    used = [name for name in shares if shares[name].max() > 1e-9]
    percent = 100 * shares[used].T
    axes.stackplot(shares.index, percent, labels=used, colors=[colours[name] for name in used])
    axes.set(ylabel="Females (%)", ylim=(0, 100), xlim=(shares.index[0], shares.index[-1]))
    style.date_axis(axes, "Date")
    if ax is None:
        style.legend_above(axes)
    return axes

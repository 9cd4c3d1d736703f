"""Pictures of how the models work."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from nestlib.errors import counted
from nestlib.plots import style
from nestlib.plots.style import BLUE, GREY, INK, PALE, VERMILION, styled


def _box(ax: Axes, place: tuple[float, float], text: str, colour: str = INK, **edge: Any) -> Any:
    frame = {"boxstyle": "round,pad=0.35", "facecolor": "white", "edgecolor": colour} | edge
    return ax.text(*place, text, ha="center", va="center", size=8, bbox=frame, zorder=3)


@styled()
def tree(chances: Sequence[float], max_broods: int, *, ax: Axes | None = None) -> Axes:
    """Donovan's Figure 1: 100 females branching at each attempt, until they meet a limit."""
    axes: Axes = style.panels(ax, height=1.0 + 0.3 * min(2 ** len(chances), 12))
    rows = iter(range(2 ** len(chances)))

    def grow(attempt: int, females: float, broods: int) -> float:
        """Draw what follows, and return the height of this branch."""
        if attempt == len(chances) or broods == max_broods:
            height = float(next(rows))
            text = f"{females:.1f} stop with {counted(broods, 'brood')}"
            axes.text(attempt + 0.04, height, text, va="center", size=8)
            return height
        p = chances[attempt]
        fledged = grow(attempt + 1, females * p, broods + 1)
        failed = grow(attempt + 1, females * (1 - p), broods)
        height = (fledged + failed) / 2
        axes.plot([attempt, attempt + 1], [height, fledged], "-", color=BLUE)
        axes.plot([attempt, attempt + 1], [height, failed], "--", color=VERMILION)
        _box(axes, (attempt, height), f"{females:.1f}")
        return height

    grow(0, 100, 0)
    axes.plot([], [], "-", color=BLUE, label="The nest fledges")
    axes.plot([], [], "--", color=VERMILION, label="The nest fails")
    labels = [f"Attempt {i}\np = {p:.2f}" for i, p in enumerate(chances, start=1)]
    axes.set_xticks(range(len(chances)), labels)
    axes.set(yticks=[], xlim=(-0.3, 1.45 * len(chances)))
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    style.legend_above(axes)
    return axes


@styled()
def season_flow(*, ax: Axes | None = None) -> Axes:
    """The steps of one female's season, as White et al. describe them."""
    axes: Axes = style.panels(ax, height=2.9)
    steps = {
        "first": _box(axes, (0, 2), "Lays her\nfirst egg"),
        "eggs": _box(axes, (1.1, 2), "Eggs: a trial\neach day"),
        "young": _box(axes, (2.4, 2), "Nestlings: a trial\neach day"),
        "fledge": _box(axes, (3.7, 2), "The young\nfledge", BLUE, linewidth=1.8),
        "fail": _box(axes, (1.75, 1), "The nest fails", VERMILION, linewidth=1.8),
        "again": _box(axes, (1.75, 0), "Does she nest again?\nIt depends on the date"),
        "wait": _box(axes, (0, 0), "Waits, and\nbuilds"),
        "stop": _box(axes, (1.75, -1), "Her season is over", GREY, facecolor=PALE),
    }
    arrows = [
        ("first", "eggs"), ("eggs", "young"), ("young", "fledge"), ("eggs", "fail"),
        ("young", "fail"), ("fail", "again"), ("fledge", "again"), ("again", "wait"),
        ("wait", "first"), ("again", "stop"),
    ]  # fmt: skip
    for start, end in ((steps[a], steps[b]) for a, b in arrows):
        bend = "angle,angleA=90,angleB=0,rad=6" if start is steps["fledge"] else "arc3"
        arrow = {"arrowstyle": "-|>", "color": INK, "connectionstyle": bend}
        arrow |= {"patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
        axes.annotate("", end.get_position(), start.get_position(), arrowprops=arrow, zorder=4)
    axes.text(0.72, 0.08, "yes", ha="center", size=8)
    axes.text(1.81, -0.55, "no", va="center", size=8)
    axes.set(xlim=(-0.45, 4.15), ylim=(-1.25, 2.35))
    axes.axis("off")
    return axes


@styled()
def females(seasons: Sequence[Sequence[tuple[int, int, bool]]], *, ax: Axes | None = None) -> Axes:
    """A row of the calendar for each female, from her nests' first days, last days and fates."""
    axes: Axes = style.panels(ax, height=1.1 + 0.2 * len(seasons))
    for row, nests in enumerate(seasons, start=1):
        axes.plot([nests[0][0], nests[-1][1]], [row, row], color=PALE, linewidth=1, zorder=0)
        for begun, ended, fledged in nests:
            axes.hlines(row, begun, ended, color=BLUE if fledged else VERMILION, linewidth=5)
            axes.plot(ended, row, "o" if fledged else "x", color=INK)
    axes.plot([], [], "o-", color=BLUE, markerfacecolor=INK, markeredgecolor=INK, label="Fledged")
    axes.plot([], [], "x-", color=VERMILION, markeredgecolor=INK, label="Failed")
    axes.plot([], [], color=PALE, linewidth=1, label="Waiting and building")
    axes.set(ylim=(len(seasons) + 0.6, 0.4), ylabel="Female")
    axes.set_yticks(range(1, len(seasons) + 1, 1 + len(seasons) // 20))
    style.date_axis(axes, "Date")
    if ax is None:
        style.legend_above(axes)
    return axes

"""An explorer for each paper, opening on the notebook's inputs."""

from typing import Any

import numpy as np
import pandas as pd

from nestlib import plots
from nestlib.errors import InputError, counted
from nestlib.fecundity.exact import mean_season
from nestlib.fecundity.species import Species
from nestlib.forms.explorer import Control, Explorer
from nestlib.forms.species_explorer import draw_season
from nestlib.papers.donovan_2008.bounds import bound_fecundity, fecundity_curves
from nestlib.papers.donovan_2008.model import DonovanModel
from nestlib.papers.green_1977 import green_table
from nestlib.papers.mayfield_1961 import expected_apparent_success, simulate_discovery, spread
from nestlib.papers.white_2023 import halving_day, with_reshaped_renesting
from nestlib.parameters.analyses import Green1977, Mayfield1961
from nestlib.plots.style import INK
from nestlib.population.compensation import success_before_events
from nestlib.workbook.chapters.green_1977 import LABELS, true_and_estimated

GRIDS = {1: (0.005, 0.01), 4: (0.02, 0.01), 5: (0.05, 0.02), 6: (0.1, 0.04)}  # K: step, bin width


def explore_mayfield(study: Mayfield1961) -> Explorer:
    stages = study.incubation, study.nestling
    length = sum(stage.days for stage in stages)

    def draw(axes: Any, latest: int, egg_risk: float, nestling_risk: float) -> str:
        rates = [(stages[0].days, 1 - egg_risk), (stages[1].days, 1 - nestling_risk)]
        curves = expected_apparent_success(rates)
        apparent, true = curves.loc[latest]
        plots.lines(curves.rename_axis("Latest age at finding (days)"), "Nest success", ax=axes[0])
        _mark(axes[0], latest, apparent).set(ylim=(0, 1.02))
        axes[0].legend()
        found = simulate_discovery(
            rates, latest_found=latest, unfinished=0, nests=200, studies=300, seed=study.seed
        )
        table = spread(found).iloc[[0, 2]].set_axis(["Apparent", "Mayfield"])
        plots.ranges(table, "Nest success", level=(true, "True"), ax=axes[1])
        axes[1].set(xlim=(0, 1), title="95% of simulated studies of 200 nests")
        return (
            f"True nest success is {true:.2f}. If nests are found at ages up to "
            f"{counted(latest, 'day')}, apparent success is {apparent:.2f}."
        )

    latest = study.simulation.latest_found
    latest = min(length - 1, length // 2 if latest is None else latest)
    egg_risk, nestling_risk = (stage.lost / stage.exposure for stage in stages)
    controls = {
        "latest": Control("Nests are found up to age (days)", latest, 0, length - 1, 1),
        "egg_risk": Control("Daily risk of failure in incubation", egg_risk, 0, 0.15, 0.001),
        "nestling_risk": Control(
            "Daily risk of failure with nestlings", nestling_risk, 0, 0.15, 0.001
        ),
    }
    return Explorer(controls, draw)


def explore_green(study: Green1977) -> Explorer:
    most = max(*study.young_nests, 4 * study.adult_nests)
    opening = sorted(study.young_nests)[len(study.young_nests) // 4]

    def draw(axes: Any, young_risk: float, adult_risk: float, young_nests: int) -> str:
        counts = np.unique(np.append(np.linspace(0, most, 81).round(), young_nests))
        table = green_table(
            counts.tolist(),
            adult_nests=study.adult_nests,
            nest_days=study.nest_days,
            young_risk=young_risk,
            adult_risk=adult_risk,
        )
        for ax, what, label in zip(axes, ("success", "nests"), LABELS, strict=True):
            pair = true_and_estimated(table, what)
            plots.lines(pair, label, y_from=0, ax=ax)
            _mark(ax, [young_nests] * 2, pair.loc[young_nests])
        axes[0].legend()
        alone, now = table.iloc[0], table.loc[young_nests]
        fewer = now.apparent_nests < alone.apparent_nests - 0.05
        return (
            f"{now.true_nests:.1f} nests succeed ({now.true_success:.1%}); Mayfield's method says "
            f"{now.apparent_nests:.1f}. Without the young birds, {alone.true_nests:.1f} succeed"
            + (", so more birds seem to produce fewer young." if fewer else ".")
        )

    risks = 0, 0.5, 0.005  # The ends of their sliders, and the step.
    controls = {
        "young_risk": Control("Daily risk for nests of young birds", study.young_risk, *risks),
        "adult_risk": Control("Daily risk for nests of adults", study.adult_risk, *risks),
        "young_nests": Control("Young birds' nests (number)", opening, 0, most, 1),
    }
    return Explorer(controls, draw)


def explore_donovan(model: DonovanModel) -> Explorer:
    def draw(axes: Any, nest_success: float, max_broods: int, max_attempts: int) -> str:
        if max_broods > max_attempts:
            raise InputError("A female cannot raise more broods than she makes attempts.")
        # Beyond three attempts the full grid would keep the slider waiting.
        # A coarser grid can miss a narrow bin, so the bin widens with it.
        step, width = GRIDS.get(max_attempts, (0.01, 0.01))
        if max_attempts == model.max_attempts and model.points < 10**7:
            step, width = model.success_step, model.bin_width
        here = model.replace(
            nest_success=nest_success,
            max_broods=max_broods,
            max_attempts=max_attempts,
            success_step=step,
            bin_width=width,
            method="grid",
        )
        kinds = {} if here.rules == "standard" else {"Paper's rules": here}
        kinds["Field study"] = here.replace(rules="standard")
        table = pd.DataFrame({name: bound_fecundity(kind).iloc[0] for name, kind in kinds.items()})
        table = table.T.rename(columns={"min": "low", "mean": "estimate", "max": "high"})
        even = [[here.young_per_success] * max_attempts]
        plots.fecundity_range(fecundity_curves([here], even), ax=axes[0])
        axes[0].axvline(nest_success, color=INK, linewidth=0.8)
        axes[0].set(title="Equal brood size at every attempt")
        axes[0].legend()
        plots.ranges(table, "Young per female", ax=axes[1])
        axes[1].set_yticks(range(len(kinds)), [name.replace(" ", "\n") for name in kinds])
        axes[1].set(xlim=(0, None), title=f"At a nest success of {nest_success:.2f}")
        rows = table.itertuples()
        found = " ".join(f"{row.Index}: {row.low:.2f} to {row.high:.2f} young." for row in rows)
        return f"{found} (The grid step is {step:g}, and the bin width is {width:g}.)"

    attempts = min(model.max_attempts, 6)
    broods = min(model.max_broods, attempts)
    controls = {
        "nest_success": Control("Nest success (probability)", model.nest_success, 0.05, 0.9, 0.01),
        "max_broods": Control("Maximum broods in a season, J", broods, 1, 6, 1),
        "max_attempts": Control("Maximum attempts in a season, K", attempts, 1, 6, 1),
    }
    return Explorer(controls, draw)


def explore_white(species: Species) -> Explorer:
    half = halving_day(species)
    standard = species.replace(rules="standard")
    success = mean_season(standard)
    before_events = success_before_events(standard)  # The slider sets this, and they come on top.
    opening = success.broods / success.attempts if before_events is None else before_events
    label = "Nest success" if before_events is None else "Nest success before other losses"

    def draw(axes: Any, nest_success: float, halfway: int, stretch: float, height: float) -> str:
        reshaped = species
        if nest_success != opening:
            reshaped = reshaped.with_nest_success(nest_success)
        if (halfway, stretch, height) != (half, 1, 1):
            reshaped = with_reshaped_renesting(reshaped, halfway, stretch, height)
        sentence = draw_season(axes, reshaped)
        if species.rules == "white2023":
            sentence += " The authors' program rounds daily rates up, which can raise nest success."
        return sentence

    controls = {
        "nest_success": Control(f"{label} (probability)", opening, 0.01, 1, 0.01),
        "halfway": Control("Day of year when re-nesting has halved", half, half - 50, half + 50, 1),
        "stretch": Control("Length of its decline (1 = unchanged)", 1.0, 0, 2, 0.1),
        "height": Control("Chance of re-nesting (1 = unchanged)", 1.0, 0, 1, 0.05),
    }
    return Explorer(controls, draw, panels=3 if species.population else 2)


def _mark(ax: Any, x: Any, y: Any) -> Any:
    ax.plot(x, y, "o", color=INK, clip_on=False)
    return ax

"""What the first half of notebook 4 shows: one female, compensation, and what it costs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nestlib import plots
from nestlib.analysis.paper_checks import unprotected
from nestlib.fecundity.exact import mean_season
from nestlib.fecundity.species import Species
from nestlib.papers.white_2023 import MEANINGS, PlainBird
from nestlib.workbook.chapters.white_checks import CURVES, Bird, Checks, by_species
from nestlib.workbook.prose import literal, say

STEPS = ["Nest success", "Attempts", "Fecundity", "Lambda"]


class Chapter(Checks):
    def show_flow(self) -> None:
        caption = "One female's season, drawn from the paper's description."
        self.figure("season_flow", plots.season_flow(), None, caption)

    def show_plain_birds(self, *species: Species) -> list[PlainBird]:
        """The Yellowhammer as it is and in its scenario, with the high step for a curve."""
        last_day = self.inputs.yellowhammer_steps.high.curves[0].closes()
        birds = [PlainBird.of(kind, last_day) for kind in species]
        names = ["As it is", next(iter(self.inputs.yellowhammer.scenarios))]
        table = pd.DataFrame(birds, names).T.map("{:.3g}".format)
        table.insert(0, "In Python", "bird." + table.index)
        self.table("plain_birds", table.rename(MEANINGS).rename_axis("Number"))
        self.findings["scenario"] = unprotected(*birds)
        say(self.findings["scenario"])
        return birds

    def show_fixed_figures(self, bird: PlainBird) -> tuple[float, float]:
        """The deterministic model's young per success and attempts.

        The paper's would compare another bird with its own, unless they were changed too.
        """
        changed, study = {key.partition(".")[0] for key in self.departures}, self.inputs
        young, attempts = study.deterministic.young_per_success, study.deterministic.attempts
        source = "the paper"
        if "deterministic" in changed:
            source = "the parameter file"
        elif "yellowhammer" in changed:
            own = mean_season(study.yellowhammer.replace(rules="standard"))
            young, attempts, source = bird.young, own.attempts, "your own species"
        say(
            f"The deterministic model uses {young:.2f} young per successful nest and",
            f"{attempts:.2f} attempts. These values come from {source}.",
        )
        return young, attempts

    def show_females(self, seasons: Sequence[Sequence[tuple[int, int, bool]]]) -> None:
        nests = [(female, *nest) for female, own in enumerate(seasons, start=1) for nest in own]
        table = pd.DataFrame(nests, columns=["female", "first_egg", "end", "fledged"])
        caption = f"The seasons of {len(seasons)} simulated females. Each bar is a nest."
        self.figure("females", plots.females(seasons), table, caption)

    def show_renesting(self, birds: Mapping[Bird, Species]) -> None:
        starts = [round(bird.first_egg_day.mean) for bird in birds.values()]
        program = self.inputs.rules == "white2023"
        axis = "Last day of her wait (date)" if program else "End of the attempt (date)"
        days = pd.RangeIndex(min(starts) - 25, max(starts) + 135, name=axis)
        chances = {
            key: pd.Series(bird.renesting.curves[0].on(days.values, bird.first_egg_day.mean), days)
            for key, bird in birds.items()
        }
        tables, label = by_species(chances), "Re-nesting (probability)"
        axes = plots.side_by_side(self._titled(tables), label, steps=True, dates=True)
        caption = "Figure 1. The three re-nesting curves of each species."
        if program:
            caption += " The authors' program uses the date when the wait ends, not the attempt."
        self.figure("figure_1", axes, pd.concat(tables, names=["species", "day"]), caption)

    def show_compensation(self, curves: Mapping[Bird, pd.DataFrame]) -> None:
        attempts = {
            key: curve["attempts"].rename(lambda p: round(100 * p)).rename_axis("Nest success (%)")
            for key, curve in curves.items()
        }
        for (key, curve), values in attempts.items():
            self.record(f"white.{key}.{curve}.attempts_at", values)
        tables = by_species(attempts)
        axes = plots.side_by_side(self._titled(tables), "Attempts per female", markers=True)
        caption = "Figure 4. Mean attempts against nest success."
        caption += " A steeper decline means stronger compensation."
        self.figure("figure_4", axes, pd.concat(tables, names=["species"]), caption)

    def show_gains(self, gains: Mapping[str, Any], before: np.ndarray, after: np.ndarray) -> None:
        """`gains` are the season model's. `before` and `after` are the deterministic outcomes."""
        change = pd.DataFrame({**gains, "deterministic": 100 * (after / before - 1)}, STEPS)
        success = {"percent_success": before[0], "percent_success_with_removal": after[0]}
        self.record("white.yellowhammer", 100 * pd.Series(success))
        outcomes = change.loc[["Fecundity", "Lambda"]]
        self.record("white.yellowhammer", outcomes.set_axis(["fecundity_gain", "lambda_gain"]))
        bird = self.inputs.yellowhammer
        moves = f"{bird.name}'s nest success goes from {before[0]:.0%} to {after[0]:.0%}"
        labels, scenario = CURVES | {"deterministic": "Deterministic"}, next(iter(bird.scenarios))
        shown = change.rename(columns=labels).rename_axis("step")
        caption = f"Figure 5. The effects of “{scenario}”, in which the {moves}."
        self.figure("figure_5", plots.knock_on(shown), shown, caption)

        self._lambda_gains = change.loc["Lambda"]
        gain, fixed = self._lambda_gains[list(CURVES)], self._lambda_gains["deterministic"]
        if (change.loc["Attempts", list(CURVES)].abs() <= 0.05).any():
            self.findings["headline"] = (
                "**With these inputs, at least one curve shows no compensation: attempts"
                " stay the same.**"
            )
        else:
            claim = "**A fixed number of attempts overestimates the effect of nest success.**"
            self.findings["headline"] = claim if (gain.abs() < abs(fixed)).all() else ""
        self.findings["gains"] = (
            f"When the {literal(moves)}, the deterministic model changes lambda by"
            f" {fixed:+.0f}%. Following females through the season gives {gain.min():+.0f}% to"
            f" {gain.max():+.0f}%, depending on the re-nesting curve."
        )
        say(self.findings["gains"])

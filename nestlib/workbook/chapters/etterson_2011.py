"""What notebook 7 shows."""

from collections.abc import Mapping

import pandas as pd

from nestlib import plots
from nestlib.analysis.species import by_realised_success
from nestlib.fecundity.season import Season
from nestlib.papers.etterson_2011 import predicted_gain
from nestlib.plots.style import YOUNG
from nestlib.workbook.book import Book
from nestlib.workbook.prose import literal, say, span

MODELS = {
    "markov_chain": "Daily Markov chain",
    "individual_based": "Individual-based",
    "continuous_time": "Continuous time",
    "scalar": "Scalar",
    "markov_chain_one_brood": "Markov chain, one brood",
    "cowardin_johnson": "Cowardin and Johnson, one brood",
}


class Chapter(Book):
    def show_steps(self, young: Mapping[int, float], chain: Season) -> None:
        table = pd.DataFrame({"Continuous time": young, "Daily Markov chain": chain.fecundity.mean})
        table = table.rename_axis("Steps per day (number)")
        axes = plots.lines(table, YOUNG, markers=True, log_x=True)
        caption = "Fecundity in continuous time, as the time step becomes shorter."
        caption += " Read the vertical scale, since the differences may be very small."
        self.figure("shrinking_step", axes, table, caption)
        finest = young[max(young)]
        gap = finest - chain.fecundity.mean
        say(
            f"With the shortest step, the continuous-time model gives {finest:.4f} young.",
            f"The difference from the Markov chain is {gap:+z.4f}.",
        )

    def show_models(self, **young: float) -> None:
        results, species = pd.Series(young), self.inputs.species
        self.record("etterson", results)
        table = results.rename(MODELS).rename_axis("Model").to_frame("Young per female")
        self.table("four_models", table)
        dynamic = results[["markov_chain", "individual_based", "continuous_time"]]
        made_up = "*These inputs are made up.* " if species.made_up else ""
        self.findings["models"] = (
            f"{made_up}**The three dynamic models give the {literal(species.name)} "
            f"{span(dynamic.min(), dynamic.max())} young per female; the scalar model"
            f" gives {young['scalar']:.2f}.**"
        )

    def show_fixed_attempts(self, curve: pd.DataFrame, fixed: pd.Series, chain: Season) -> None:
        success = by_realised_success(curve).index.rename("Nest success (probability)")
        attempts = {"Markov chain": curve["attempts"], "Scalar, N fixed": chain.attempts.mean}
        fecundity = {"Markov chain": curve["fecundity"], "Scalar, N fixed": fixed}
        panels = {
            "Attempts": pd.DataFrame(attempts).set_axis(success),
            "Young": pd.DataFrame(fecundity).set_axis(success),
        }
        axes = plots.side_by_side(panels, ["Attempts per female", YOUNG], y_from=0)
        caption = "The predictions of each model as nest success changes."
        self.figure("fixed_attempts", axes, pd.concat(panels, names=["panel"]), caption)

        now = max(chain.nest_success, success[0])  # The curves say nothing below their start.
        better = (chain.nest_success + success[-1]) / 2
        dynamic, scalar = panels["Young"].apply(predicted_gain, args=(now, better))
        self.record("etterson.gain", {"markov_chain": dynamic, "fixed_attempts": scalar})
        if not chain.nest_success:
            gain = "No nest succeeds, so the scalar model has no brood size to predict from."
        elif better - now < 0.01:
            gain = f"Nest success is {now:.2f}, and better daily survival can hardly raise it."
        else:
            gain = (
                f"If nest success rose from {now:.2f} to {better:.2f}, the model with a fixed"
                f" number of attempts would predict a change of {scalar:+z.2f} young per female."
                f" The Markov chain predicts {dynamic:+z.2f}."
            )
        self.findings["gain"] = gain

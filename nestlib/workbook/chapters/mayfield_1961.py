"""What notebook 1 shows."""

from collections.abc import Mapping

import pandas as pd

from nestlib import plots
from nestlib.errors import counted
from nestlib.papers.mayfield_1961 import spread
from nestlib.survival.proportion import Proportion
from nestlib.workbook.book import Book
from nestlib.workbook.prose import say

AT_RISK = {
    "incubation": "Nests in incubation",
    "nestling": "Nests with nestlings",
    "egg": "Single eggs",
}
STEPS = {
    "incubation_survival": "Nest lasts incubation",
    "nestling_survival": "Nest lasts nestling stage",
    "nest_success": "Nest success",
    "individual_egg_survival": "Egg stays in a living nest",
    "egg_survival": "Egg lasts incubation",
    "hatching": "Egg hatches",
    "egg_to_fledging": "Egg yields a fledgling",
}


class Chapter(Book):
    def show_daily_survival(self, daily: Mapping[str, Proportion]) -> None:
        self.record("mayfield", {f"{name}_mortality": 1 - s.estimate for name, s in daily.items()})
        study = self.inputs
        parts = {"incubation": study.incubation, "nestling": study.nestling, "egg": study.eggs}
        rows = [
            (parts[name].exposure, parts[name].lost, s.estimate, s.se) for name, s in daily.items()
        ]
        at_risk = pd.Index([AT_RISK[name] for name in daily], name="At risk")
        rates = pd.DataFrame(rows, at_risk, ["Exposure (days)", "Losses", "Daily survival", "SE"])
        self.table("daily_survival", rates, digits=4)

    def show_chain(self, chain: pd.DataFrame) -> None:
        self.record("mayfield", chain["estimate"])
        self.record("mayfield", chain.drop(columns="estimate"))
        named = chain.rename(STEPS).rename_axis("Step")
        unrounded = named.rename(columns={"estimate": "Unrounded"})
        self.tabulate("chain_table", unrounded, "The probability of each step.", digits=3)
        rounded = ("rounded", "Rounding at each step, as Mayfield did")
        caption = "The probability of each step from incubation to fledging, with its 95% interval."
        self.figure("chain", plots.ranges(named, "Probability", crosses=rounded), named, caption)

        success, study = chain.loc["nest_success"], self.inputs
        drift = (chain["estimate"] - chain["rounded"]).abs().max()
        say(
            f"The largest change from rounding is {drift:.3f}. For comparison, the width of",
            f"the 95% interval for nest success is {success.high - success.low:#.2g}.",
        )
        self.findings["success"] = (
            f"**Nest success is {success.estimate:#.2g}** (95% interval {success.low:#.2g} to"
            f" {success.high:#.2g}), over {counted(study.incubation.days, 'day')} of incubation"
            f" and {counted(study.nestling.days, 'day')} with nestlings. The probability that an"
            f" egg produces a fledgling is {chain.estimate['egg_to_fledging']:#.2g}."
        )

    def show_causes(self, risks: Mapping[str, Mapping[str, float]]) -> None:
        table = pd.DataFrame(risks).fillna(0).rename_axis("Cause")
        self.record("mayfield.daily_risk", table)
        self.table("causes", table.rename(columns=AT_RISK).add_suffix(": daily risk"), digits=4)

    def show_discovery(self, estimates: pd.DataFrame, truth: float) -> None:
        table = spread(estimates)
        apparent, cautious, exposure = table["estimate"]
        means = {"apparent": apparent, "known_fates": cautious, "exposure": exposure}
        self.record("mayfield.simulated", means)
        plan, label = self.inputs.simulation, "Estimated nest success (probability)"
        axes = plots.ranges(table, label, level=(truth, "True nest success"))
        caption = (
            f"The mean estimate, and the range that contains 95% of the estimates, in"
            f" {plan.studies:,} simulated studies of {plan.nests} nests, which include any that"
            f" fail before they are found. For {plan.unfinished:.0%} of the nests, the visits stop"
            " on a random day."
        )
        if estimates.isna().any(axis=None):
            caption += " A study that saw too few nests to give an estimate is left out."
        self.figure("discovery_bias", axes, table, caption)
        if table["estimate"].isna().any():
            self.findings["discovery"] = "Too few simulated nests survive to compare the methods."
            return
        self.findings["discovery"] = (
            f"In simulated studies with that true success, apparent success is {apparent:.2f}."
            f" Mayfield's method gives {cautious:.2f} if nests of unknown fate are left out, and"
            f" {exposure:.2f} if all nests are used."
        )

"""What notebook 2 shows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from nestlib import plots
from nestlib.errors import counted
from nestlib.papers.green_1977 import TwoRisks, deepest_fall
from nestlib.workbook.book import Book
from nestlib.workbook.prose import say

LABELS = ["Nest success (probability)", "Successful nests (number)"]
SIZE = "Nests in the study (number)"


def true_and_estimated(table: pd.DataFrame, what: str) -> pd.DataFrame:
    pair = table[[f"true_{what}", f"apparent_{what}"]].rename_axis("Young birds' nests (number)")
    return pair.set_axis(["True", "Mayfield's estimate"], axis=1)


def _goes(start: float, end: float) -> str:
    if abs(end - start) < 0.05:
        return f"stays at {start:.1f}"
    return f"{'rises' if end > start else 'falls'} from {start:.1f} to {end:.1f}"


class Chapter(Book):
    def show_table_1(self, table: pd.DataFrame) -> None:
        self.record("green", table.iloc[:, 1:])
        study = self.inputs
        say(
            f"Table 1. The adults have {counted(study.adult_nests, 'nest')}, with a daily risk of",
            f"{study.adult_risk:g}. Young birds' nests have a risk of {study.young_risk:g}.",
            f"Nest success is calculated over {counted(study.nest_days, 'day')}.",
        )
        self.tabulate("table_1", table, "Table 1.", digits=3)
        panels = {
            "Each nest": true_and_estimated(table, "success"),
            "The population": true_and_estimated(table, "nests"),
        }
        axes = plots.side_by_side(panels, LABELS, markers=True, y_from=0)
        caption = "True and estimated success for each number of young birds' nests."
        self.figure("more_birds", axes, table, caption)

        first, last = deepest_fall(table).itertuples()  # With enough young birds it rises again.
        if len(table) == 1:
            self.findings["table"] = (
                f"With {counted(first.Index, 'nest')} of young birds, {first.true_nests:.1f} nests"
                f" succeed in total. Mayfield's estimate is {first.apparent_nests:.1f}. To see"
                " whether more birds seem to produce fewer young, list several `young_nests`."
            )
            return
        self.findings["headline"] = (
            "**More birds seem to produce fewer young, but only because the estimate is biased.**"
            if last.apparent_nests < first.apparent_nests - 0.05
            else "**With these inputs, more birds do not seem to produce fewer young.**"
        )
        self.findings["table"] = (
            f"As the number of young birds' nests increases from {first.Index} to {last.Index}, the"
            f" true number of successful nests {_goes(first.true_nests, last.true_nests)}."
            f" Mayfield's estimate of it {_goes(first.apparent_nests, last.apparent_nests)}."
        )

    def show_bias_map(self, even: TwoRisks) -> None:
        study, risks = self.inputs, np.asarray(even.adult_risk)
        bias = pd.DataFrame(even.bias, risks, risks)
        bias = bias.round(9).rename_axis(index="young_risk", columns="adult_risk")
        axes = plots.bias_map(bias, mark=(study.adult_risk, study.young_risk))
        caption = "How far Mayfield's estimate falls below true success"
        caption += f" over {counted(study.nest_days, 'day')}, when half the nests are of each kind."
        self.figure("bias_map", axes, bias.stack().to_frame("bias_in_percentage_points"), caption)
        twofold = TwoRisks(0.5, risks, risks / 2, study.nest_days)
        most = abs(twofold.bias).max()
        say(
            "There is no bias when the two risks are equal. The largest bias in this figure is",
            f"{abs(bias.min().min()):.1f} percentage points. Where one risk is twice the other,",
            f"it is at most {most:.1f} percentage points.",
        )

    def show_small_studies(self, risks: Mapping[int, float], limit: float) -> None:
        self.record("green.simulated_risk", risks)
        table = pd.DataFrame({"Mean of made-up studies": risks, "Equation 1": float(limit)})
        table = table.rename_axis(SIZE)
        axes = plots.lines(table, "Estimated risk (per day)", markers=True, log_x=True)
        studies = self.inputs.simulation.studies
        caption = f"The mean estimate of daily risk in {studies:,} simulated studies of each size."
        self.figure("small_studies", axes, table, caption)
        large, small = max(risks), min(risks)
        say(
            f"Equation 1 gives a daily risk of {limit:.4f}. The mean estimate is",
            f"{risks[large]:.4f} in studies of {large} nests,",
            f"and {risks[small]:.4f} in studies of {small} nests.",
        )

    def show_rejections(self, power: Mapping[int, float], size: Mapping[int, float]) -> None:
        nests = self.inputs.simulation.nests
        self.record("green.test", {"power": power[nests], "size": size[nests]})
        table = pd.DataFrame({"Two risks (power)": power, "One risk (size)": size})
        table = 100 * table.rename_axis(SIZE)
        equal = self.inputs.young_risk == self.inputs.adult_risk
        drawn = table[["One risk (size)"]] if equal else table
        label = "Studies that reject equal risks (%)"
        axes = plots.lines(drawn, label, markers=True, level=5, y_from=0)
        caption = "How often Green's test rejects equal risks at the 5% level (grey line)."
        caption += " A study that is too small to test is counted as not rejecting."
        self.figure("homogeneity_test", axes, table, caption)
        if equal:
            self.findings["test"] = (
                "The two risks are equal, so there is no difference to detect. With"
                f" {nests} nests, Green's test wrongly reports one in {size[nests]:.1%} of studies."
            )
            return
        self.findings["test"] = (
            f"With {nests} nests and an equal mix of the two risks, Green's test detects the"
            f" difference in {power[nests]:.0%} of studies. When all nests have the same risk, it"
            f" wrongly reports a difference in {size[nests]:.1%} of studies."
        )

"""What notebook 8 shows."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nestlib import plots
from nestlib.errors import counted
from nestlib.survival.planning import CRITICAL_VALUE, FEWEST_OUTCOMES, StudyDesign
from nestlib.workbook.book import Book
from nestlib.workbook.prose import say

NESTS, NEEDED = "Nests found in each group", "Nests needed in each group"
TOO_FEW = (
    f"a group expects fewer than {FEWEST_OUTCOMES} failed nests or fewer than {FEWEST_OUTCOMES}"
    " fledged nests, so the normal approximation is unreliable"
)


def answer(design: StudyDesign) -> list[str]:
    """Sentences on how many nests and visits are needed. The first is the answer itself."""
    gap = design.visit_gap[0]
    first, second = design.nest_success[0], design.nest_success[-1]
    if design.groups_differ:
        aim = (
            f"To detect the difference between a nest success of {first:g} and one of {second:g}"
            f" with {100 * design.wanted_power:g}% power"
        )
    else:
        aim = f"To estimate a nest success of {first:g} with a standard error of"
        aim += f" {design.wanted_se:g}"
    (row,) = design.table([design.nests_needed(gap)], gap).itertuples()
    each = " in each group" if len(design.nest_success) == 2 else ""
    sentences = [
        f"{aim}, you need to find about {counted(row.nests, 'nest')}{each}, and make about"
        f" {counted(row.visits, 'visit')} in total."
    ]
    if row.too_few:
        sentences.append(f"This is only a rough guide: with that number, {TOO_FEW}.")
    sentences.append(_fieldwork(design))
    if each and not design.groups_differ:
        sentences.append(
            "The two groups have the same nest success, so there is no difference to detect."
        )
    return sentences


def _fieldwork(design: StudyDesign) -> str:
    found = f"at ages up to {counted(design.latest_found, 'day')}"
    gap = design.visit_gap[0]
    if not design.latest_found:
        found = "at age 0"
    if gap >= design.days:
        visited = "only once more, on the day that they should fledge"
    elif gap == 1:
        visited = "every day"
    else:
        visited = f"every {gap} days and on the day that they should fledge"
    return f"This assumes that nests are found {found}, and visited {visited}."


def draw_curves(design: StudyDesign, ax: Axes | None = None) -> tuple[Axes, pd.DataFrame]:
    """Power against nests, or the standard error if there is no difference to detect."""
    most = max(2 * design.nests_needed(design.visit_gap[0]), *design.nests, 20)
    sizes = np.unique(np.linspace(most / 50, most, 50).round().clip(1).astype(int)).tolist()
    if design.groups_differ:
        field, label, wanted = "power", "Power (probability)", design.wanted_power
    else:
        field, label, wanted = "se", "Standard error of nest success", design.wanted_se
    curves = {
        f"Gap of {counted(gap, 'day')}": design.table(sizes, gap).set_index("nests")[field]
        for gap in design.visit_gap
    }
    table = pd.DataFrame(curves).rename_axis(NESTS)
    return plots.lines(table, label, level=wanted, y_from=0, ax=ax), table


def needs_by_age(design: StudyDesign) -> pd.DataFrame:
    """The nests needed, for each greatest age at finding."""
    ages = sorted({*range(0, design.days, math.ceil(design.days / 25)), design.latest_found})
    gap = design.visit_gap[0]
    nests = {age: design.model_copy(update={"latest_found": age}).nests_needed(gap) for age in ages}
    return pd.DataFrame({"nests": nests}).rename_axis("Latest age at finding (days)")


class Chapter(Book):
    def show_strays(self, estimates: Sequence[float]) -> None:
        truth = self.inputs.nest_success[0]
        low, high = np.quantile(estimates, [0.025, 0.975])
        self.record("plan.simulated", {"low": low, "high": high})
        say(
            f"The true nest success is {truth:g}. In {len(estimates):,} simulated studies of",
            f"{counted(self.inputs.nests[0], 'nest')}, the middle 95% of the estimates run from",
            f"{low:.3f} to {high:.3f}.",
        )

    def show_plan(self, plan: pd.DataFrame) -> None:
        shown = plan.dropna(axis=1).drop(columns="too_few")
        if plan["too_few"].any():
            shown["too_few_nests"] = np.where(plan["too_few"], "yes", "no")
            say(f"In a row that is marked as having too few nests, {TOO_FEW}.")
        self.table("study_plan", shown)

    def show_agreement(self, plan: pd.DataFrame, se: float, rejected: Sequence[bool]) -> None:
        """The plan's first row beside the simulated studies."""
        first, studies = plan.iloc[0], self.inputs.studies
        rows = {"Standard error": (se, first["se"])}
        self.record("plan.simulated", {"se": se})
        # Each limit allows for the approximation, and for two standard errors of the simulation.
        agree = abs(se / first["se"] - 1) < 0.05 + 2 / math.sqrt(2 * studies)
        if rejected:
            power = float(np.mean(rejected))
            name = "Power" if self.inputs.groups_differ else "Chance of a false difference"
            rows[name] = (power, first["power"])
            self.record("plan.simulated", {"power": power})
            agree &= abs(power - first["power"]) < 0.02 + 1 / math.sqrt(studies)
        table = pd.DataFrame(rows, ["Simulated", "Calculated"]).T.rename_axis("Result")
        self.table("simulated_and_calculated", table)
        size = counted(self.inputs.nests[0], "nest")
        if agree:
            say(f"With {size} in a group, the simulation and the calculation agree.")
        else:
            say(
                f"With {size} in a group, the simulation and the calculation differ.",
                "The calculation is an approximation for large studies.",
            )

    def show_answer(self) -> None:
        design, gap = self.inputs, self.inputs.visit_gap[0]
        (row,) = design.table([design.nests_needed(gap)], gap).itertuples()
        self.record("plan.needed", {"nests": row.nests, "visits": row.visits, "se": row.se})
        headline, *others = answer(design)
        self.findings["answer"] = " ".join([f"**{headline}**", *others])
        precision = (
            f"That study would give a standard error of {row.se:.2g} for the nest success of"
            f" {design.nest_success[0]:g}."
        )
        if not row.too_few:
            precision += (
                f" Its 95% interval would reach about {CRITICAL_VALUE * row.se:.2g} on each side."
            )
        if design.groups_differ:
            (precise,) = design.table([design.nests_for_precision(gap)], gap).itertuples()
            self.record("plan.for_precision", {"nests": precise.nests})
            rough = ", which is too few for a reliable calculation" if precise.too_few else ""
            precision += (
                f" A standard error of {design.wanted_se:g} needs about"
                f" {counted(precise.nests, 'nest')} in that group{rough}."
            )
        self.findings["precision"] = precision
        self.findings["caution"] = (
            "The calculation takes nests to be independent, with one constant daily risk in each"
            " group. If the risk also differs between sites or years, you will need more nests."
        )
        say(self.findings["answer"])
        axes, table = draw_curves(design)
        what = "power" if design.groups_differ else "standard error"
        caption = f"The {what} for each number of nests. The grey line is the {what} that you want."
        self.figure("nests_needed", axes, table, caption)

    def show_effort(self) -> None:
        design, own = self.inputs, self.inputs.visit_gap[0]
        by_age = needs_by_age(design)
        gaps = sorted({*range(1, min(design.days, 14) + 1), *design.visit_gap})
        by_gap = pd.concat(design.table([design.nests_needed(gap)], gap) for gap in gaps)
        by_gap = by_gap.set_index("visit_gap").rename_axis("Days between visits")
        panels = {
            "Finding nests": by_age,
            "Visiting nests": by_gap[["nests"]],
            "The work": by_gap[["visits"]],
        }
        axes = plots.side_by_side(panels, [NEEDED, NEEDED, "Visits in total"], y_from=0)
        for ax in axes[:2]:  # One scale, so that the two can be compared.
            ax.set_ylim(0, 1.05 * max(by_age["nests"].max(), by_gap["nests"].max()))
        numbers = pd.concat([by_age, by_gap[["nests", "visits"]]], keys=["Age", "Gap"])
        caption = (
            "The nests that you need, by the age at which they are found and by the gap between"
            " visits, and the visits that each gap takes. The other inputs stay as you gave them."
        )
        self.figure("effort", axes, numbers.rename_axis(["Input changed", "Days"]), caption)
        now = design.nests_needed(own)
        if design.latest_found:
            say(
                f"If you found every nest at age 0, you would need {by_age.loc[0, 'nests']:,} in",
                f"a group. Your plan needs {now:,}.",
            )
        if own > 1:
            say(
                f"With daily visits, you would need {counted(design.nests_needed(1), 'nest')} in a",
                f"group, and {by_gap.loc[1, 'visits']:,} visits in total. Your plan needs",
                f"{counted(now, 'nest')} and {by_gap.loc[own, 'visits']:,} visits.",
            )

"""What notebook 3 shows. Each mapping is keyed by J, the limit on broods."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from nestlib import plots
from nestlib.errors import counted
from nestlib.papers.donovan_2008 import bounds as donovan
from nestlib.papers.donovan_2008.model import DonovanGrid, DonovanModel
from nestlib.workbook.book import Book
from nestlib.workbook.prose import say, span

Tables = Mapping[int, pd.DataFrame]
BOUNDS = {
    "kept": "Trials kept",
    "min": "Least F",
    "mean": "Mean F",
    "max": "Greatest F",
    "mean_se": "SE of mean",
}
DRAWN = 4  # attempts in the tree


def _bin(model: DonovanGrid) -> str:
    """The nest successes that are kept. A bin may reach past 0 or 1, but a probability cannot."""
    low, high = map(float, model.bin)
    return f"{max(low, 0):g} to {min(high, 1):g}"


class Chapter(Book):
    @property
    def plain_mean(self) -> bool:
        """Whether young are averaged over attempts, as in the paper, and not over nests."""
        return bool(self.inputs.rules != "standard")

    @property
    def _sampled(self) -> str:
        sampled = self.inputs.points > donovan.SAMPLE
        return " The bars come from a weighted sample of the grid." if sampled else ""

    def _name(self, j: int, pattern: str) -> str:
        short = len(pattern) < 2 * self.inputs.max_attempts
        return f"donovan.j{j}.y{pattern.replace('-', '' if short else '_')}"

    def show_tree(self, chances: Sequence[float], max_broods: int) -> None:
        shown = list(chances[:DRAWN])
        table = pd.DataFrame({"success": shown}, pd.RangeIndex(1, len(shown) + 1, name="attempt"))
        caption = f"Figure 1, redrawn. What happens to 100 females when J = {max_broods}."
        caption += " Each box shows the number of females who make that attempt."
        if len(chances) > DRAWN:
            caption += f" Only the first {DRAWN} attempts are shown."
        self.figure("figure_1", plots.tree(shown, max_broods), table, caption)

    def show_bounds(self, bounds: Tables, histograms: Tables) -> None:
        study = self.inputs
        for j, table in bounds.items():
            self.record(f"donovan.j{j}", table.loc["all"])
            for pattern, row in table.iloc[1:].iterrows():
                self.record(self._name(j, pattern), row[["min", "mean", "max"]])
        low, high = map(float, study.bin)
        say(
            f"Under `rules: {study.rules}` the grid has {float(study.points):,.9g} trials, and",
            f"those with {low:g} < S < {high:g} are kept.",
            "Counts and means come from a weighted sample, and the bounds from a search that is not"
            " confined to the grid." * (study.method == "sample"),
        )
        summary = pd.concat(bounds, names=["J", "Young at each attempt"]).rename(columns=BOUNDS)
        self.table("bounds", summary if study.method == "sample" else summary.iloc[:, :-1])
        overall = {j: table["all"] for j, table in histograms.items()}
        limits = {j: table.loc["all"] for j, table in bounds.items()}
        self.figure(
            "figure_2",
            plots.fecundity_histograms(overall, limits),
            pd.concat(histograms, names=["max_broods"])[["all"]],
            f"Figure 2. Fecundity among the solutions for a nest success of {study.nest_success:g},"
            f" over all patterns of young.{self._sampled}",
        )

    def show_patterns(self, histograms: Tables) -> None:
        outlines = {}
        for j, table in histograms.items():
            if self.plain_mean:
                outlines[j] = table.drop(columns="all").add_prefix("Young ")
            else:
                outlines[j] = table[["all"]].set_axis(["Any pattern of young"], axis=1)
        numbers = pd.concat(histograms, names=["max_broods"]).drop(columns="all")
        caption = "Figure 3. Fecundity for each pattern of young at successive attempts."
        if not self.plain_mean:
            caption = "Figure 3. Under the standard rules, all patterns give the same fecundity."
        self._outlines("figure_3", outlines, numbers, caption)
        young = self.inputs.young_per_success
        for pattern in self.inputs.patterns():
            name, mean = donovan.pattern_name(pattern), np.mean(pattern)
            if self.plain_mean and abs(mean - young) > 0.01:
                say(
                    f"The pattern {name} averages {mean:.3g} young,",
                    f"not {young:g}, so it is not among the solutions of Figure 2.",
                )

    def show_field_weighting(self, field: Tables, bounds: Tables, histograms: Tables) -> None:
        study = self.inputs
        models = self._field_models()
        for j, table in field.items():
            self.record(f"donovan.standard.j{j}", table.loc["all"])

        def allowed(table: pd.DataFrame) -> str:
            return span(*table.loc["all", ["min", "max"]])

        lines = []
        for j, table in field.items():
            line = f"- {allowed(table)} young, with at most {counted(j, 'brood')}."
            if self.plain_mean:
                line += f" The paper's rules allow {allowed(bounds[j])}."
            lines.append(line)
        ranges = "\n".join(lines)
        self.findings["ranges"] = (
            f"**At a nest success of {study.nest_success:g}, with {study.young_per_success:g} young"
            f" per successful nest, a female raises:**\n\n{ranges}\n\nWhen young are averaged over"
            " successful nests, as in a field study, it does not matter how their number varies"
            f" among attempts. These ranges allow a nest success from {_bin(models[min(models)])}."
        )
        say(ranges)
        if self.plain_mean:
            shift = f" The paper's rules allow {_bin(study)}, which also shifts their ranges."
            self.findings["ranges"] += shift
            both = {}
            for j, model in models.items():
                columns = {
                    "Mean over successful nests": donovan.fecundity_histograms(model, [])["all"],
                    "Plain mean of young, as in the paper": histograms[j]["all"],
                }
                both[j] = pd.DataFrame(columns).fillna(0)
            caption = "Figure 2 with young averaged as in the paper, and as in a field study."
            self._outlines("field_weighting", both, pd.concat(both, names=["max_broods"]), caption)

    def show_curves(self, curves: pd.DataFrame) -> None:
        for (j, pattern), curve in curves.groupby(["max_broods", "pattern"]):
            self.record(self._name(j, pattern), {"peak": curve["max"].max()})
            for row in curve[curve["nest_success"].between(0.35, 0.3599)].head(1).itertuples():
                self.record(self._name(j, pattern), {"min_at_35": row.min, "max_at_35": row.max})
        if not self.plain_mean:  # All patterns coincide.
            curves = curves.assign(pattern="any").drop_duplicates()
        caption = "Figure 4. The minimum, mean and maximum fecundity at each nest success."
        self.figure("figure_4", plots.fecundity_ranges(curves), curves, caption)
        if self.plain_mean:
            even = [self.inputs.young_per_success] * self.inputs.max_attempts
            models = self._field_models().values()
            field = donovan.fecundity_curves(models, [even]).assign(pattern="any")
            caption = "Figure 4 with young averaged as in a field study."
            self.figure("field_weighting_curves", plots.fecundity_ranges(field), field, caption)

    def show_printed_model(self, printed: Tables, bounds: Tables, histograms: Tables) -> None:
        study = self.inputs
        if not study.as_run:
            say(f"This run uses `rules: {study.rules}`, which follows the printed tree.")
            return
        rows = {}
        for j in printed:
            self.record(f"donovan.printed.j{j}", printed[j].loc["all"])
            rows[j, "As run (our inference)"] = bounds[j].loc["all"]
            rows[j, "As printed"] = printed[j].loc["all"]
        table = pd.DataFrame(rows).T.rename_axis(["J", "Model"]).rename(columns=BOUNDS)
        self.table("printed_model", table.iloc[:, :-1])
        both = {}
        for j, model in study.models().items():
            if 1 < j < study.max_attempts:
                printed_model = model.replace(rules="donovan2008_printed")
                as_printed = donovan.fecundity_histograms(printed_model, [])["all"]
                columns = {"As run (our inference)": histograms[j]["all"], "As printed": as_printed}
                both[j] = pd.DataFrame(columns).fillna(0)
        if both:
            caption = "Figure 2 from the model that the authors seem to have run, and as printed."
            self._outlines("printed_figure_2", both, pd.concat(both, names=["max_broods"]), caption)
            self.findings["as run"] = (
                "The paper's figures follow a rule that differs from its printed model. We inferred"
                " this from its counts of trials. The section of details shows both versions."
            )

    def _outlines(self, name: str, outlines: Tables, numbers: pd.DataFrame, caption: str) -> None:
        self.figure(name, plots.fecundity_outlines(outlines), numbers, caption + self._sampled)

    def _field_models(self) -> dict[int, DonovanModel]:
        return {j: model.replace(rules="standard") for j, model in self.inputs.models().items()}

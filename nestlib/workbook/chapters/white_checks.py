"""What the second half of notebook 4 shows: the model against the birds, and the fine print."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nestlib import plots
from nestlib.errors import join
from nestlib.fecundity.observed import compare_first_eggs, observed_windows
from nestlib.fecundity.phenology import first_eggs_by_day, observed_by_day
from nestlib.fecundity.season import Distribution, Season, initiation_period
from nestlib.papers.white_2023 import (
    convergence,
    modelled_patterns,
    observed_patterns,
    simulation_error,
)
from nestlib.workbook.book import Book
from nestlib.workbook.prose import literal, say

Bird = tuple[str, str]  # The key of a species, and of one of its curves.
SPECIES = ("redstart", "yellowhammer")
CURVES = {"empirical": "Empirical", "high": "High step", "low": "Low step"}
PATTERNS = {
    "initiation_period": "Initiation period (days)",
    "initiation_period_sd": "Initiation period, sd",
    "initiation_period_sd_whole_days": "Initiation period, sd by whole days",
    "attempts": "Attempts",
    "attempts_sd": "Attempts, sd",
    "percent_1_attempt": "1 attempt (%)",
    "percent_2_attempts": "2 attempts (%)",
    "percent_3_attempts": "3 attempts (%)",
    "fecundity": "Young",
    "fecundity_sd": "Young, sd",
}


def _least(values: pd.Series) -> str:
    return join(values.index[np.isclose(values, values.min())]).lower()


def by_species(columns: Mapping[Bird, pd.Series]) -> dict[str, pd.DataFrame]:
    """A table for each species, with a column for each curve."""
    return {
        key: pd.DataFrame({label: columns[key, curve] for curve, label in CURVES.items()})
        for key in SPECIES
    }


class Checks(Book):
    _lambda_gains: pd.Series  # Set by `show_gains`, in the first half.

    def _titled(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        return {getattr(self.inputs, key).name: table for key, table in tables.items()}

    def show_table_2(self, seasons: Mapping[Bird, Season]) -> None:
        sample = {"females": self.inputs.females, "seed": self.inputs.seed}
        modelled = {bird: modelled_patterns(season, **sample) for bird, season in seasons.items()}
        for (key, curve), patterns in modelled.items():
            self.record(f"white.{key}.{curve}", patterns)
        tables = {}
        for key, table in by_species(modelled).items():
            observed = pd.Series(observed_patterns(getattr(self.inputs, key).observed))
            tables[key] = table.assign(Observed=observed).rename(PATTERNS)
        say("Table 2. The observed column is computed from the binned counts in the species files.")
        self.table("table_2", pd.concat(self._titled(tables), names=["Species", "Pattern"]), 2)

    def show_first_eggs(self, seasons: Mapping[Bird, Season]) -> None:
        nests, tests, verdicts = {}, {}, []
        for key in SPECIES:
            bird, own = getattr(self.inputs, key), {}
            nests[bird.name, "Observed"] = observed_by_day(bird.observed)
            for curve, label in CURVES.items():
                nests[bird.name, label] = first_eggs_by_day(seasons[key, curve])
                test = compare_first_eggs(seasons[key, curve], bird.observed, seed=self.inputs.seed)
                tests[bird.name, label] = own[label.lower()] = test
                found = {"distance": test.distance, "p_value": test.p_value}
                self.record(f"white.{key}.{curve}", found)
            rejected = join(label for label, test in own.items() if test.p_value < 0.05) or "none"
            nearest = _least(pd.Series({label: test.distance for label, test in own.items()}))
            verdict = f"Curves that are rejected at the 5% level: {rejected}."
            verdict += f" Closest to the observed dates: {nearest}."
            for label, test in own.items():
                if count := test.impossible:
                    verdict += f" With the {label} curve, {count} of the observed nests"
                    verdict += " could not have begun on their dates."
            verdicts.append(f"- **{literal(bird.name)}.** {verdict}")
        table = pd.concat(nests, names=["species", "source"])
        caption = "Figure 3. First eggs as observed, and as modelled under each curve."
        self.figure("figure_3", plots.observed_and_modelled(table, tests), table, caption)
        say("\n".join(verdicts))

    def show_both_rules(
        self, seasons: Mapping[str, Mapping[Bird, Season]], gains: Mapping[str, Any]
    ) -> None:
        study = self.inputs

        def under(rules: str, curve: str) -> dict[str, float]:
            rows = {}
            for key in SPECIES:
                period = seasons[rules][key, curve].initiation_period
                rows[f"{getattr(study, key).name}: initiation period (days)"] = period
            rows[f"{study.redstart.name}: young"] = seasons[rules]["redstart", curve].fecundity.mean
            rows[f"{study.yellowhammer.name}: change in lambda (%)"] = gains[rules][curve][-1]
            return rows

        both = {
            rules: pd.DataFrame({label: under(rules, curve) for curve, label in CURVES.items()})
            for rules in seasons
        }
        success = {rules: seasons[rules]["redstart", "empirical"].nest_success for rules in seasons}
        say(
            f"This run uses `rules: {study.rules}`.",
            f"Nest success of the {literal(study.redstart.name)} is {success['standard']:.3f}",
            f"under the standard rules and {success['white2023']:.3f} under the program's rules.",
        )
        table = pd.concat(both, names=["Rules", "Result"]).swaplevel().sort_index()
        self.table("both_rules", table, 1)
        for i, bird in enumerate(getattr(study, key) for key in SPECIES):
            seen = initiation_period(*observed_windows(bird.observed))
            nearest = {rules: _least((table.iloc[i] - seen).abs()) for rules, table in both.items()}
            say(
                f"The {literal(bird.name)}'s observed initiation period is {seen:.1f} days.",
                f"The closest curve is {nearest['white2023']} under the program's rules,",
                f"and {nearest['standard']} under the standard rules.",
            )
        gap = (both["standard"] - both["white2023"]).iloc[-1].abs().max()
        most = f"{gap:.1f} percentage points"
        say(f"The change in lambda differs between the rules by at most {most}.")

    def show_convergence(
        self, runs: Mapping[int, Sequence[Distribution]], exact: Distribution
    ) -> None:
        titles = {"Mean": "mean", "Sd among females": "sd"}
        tables = {title: convergence(runs, exact, name) for title, name in titles.items()}
        females = max(runs)
        axes = plots.side_by_side(tables, ["Young per female"] * 2, log_x=True)
        repeats = len(runs[females])
        caption = f"Simulated fecundity against the exact value, from {repeats} runs of each size."
        self.figure("convergence", axes, pd.concat(tables, names=["statistic"]), caption)
        error = simulation_error(runs[females])
        self.record("white.convergence", {"se": error})
        say(
            f"With {females:,} females, the standard deviation of the mean among runs is",
            f"{error:.3f} young. The theoretical value is {exact.sd / np.sqrt(females):.3f}.",
        )

    def show_sweep(self, gains: Sequence[Mapping[str, np.ndarray]]) -> None:
        plan = dict(self.inputs.sweep)
        settings = pd.MultiIndex.from_product(plan.values(), names=plan)
        in_lambda = [{curve: own[-1] for curve, own in row.items()} for row in gains]
        swept = pd.DataFrame(in_lambda, settings)
        own, fixed = self._lambda_gains[list(CURVES)], self._lambda_gains["deterministic"]
        spread = pd.DataFrame({"estimate": own, "low": swept.min(), "high": swept.max()})
        self.record("white.yellowhammer", swept.agg(["min", "max"]).add_prefix("sweep_", axis=0))
        level = fixed, "Deterministic model"
        axes = plots.ranges(spread.rename(CURVES), "Change in lambda (%)", level=level)
        caption = (
            "The change in lambda with the dates and waiting times of the species file (dots),"
        )
        caption += f" and its range over {len(swept)} other combinations of them (bars)."
        self.figure("calibration_sweep", axes, swept, caption, **CURVES)
        smaller, cases = (swept.abs() < abs(fixed) - 1e-6).sum().sum(), swept.size
        say(
            f"In {smaller} of these {cases} cases, lambda changes less than it does in the",
            "deterministic model.",
        )
        timings = "We had to calibrate the dates and waiting times. Other plausible values"
        if any(key.startswith("yellowhammer") for key in self.departures):
            timings = "The dates and waiting times listed under `sweep`"
        least, most = swept.min().min(), swept.max().max()
        self.findings["sweep"] = f"{timings} change lambda by {least:+.0f}% to {most:+.0f}%."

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
from nestlib.fecundity.species_parts import Observed
from nestlib.papers.white_2023 import (
    REDSTART_YOUNG,
    convergence,
    modelled_patterns,
    observed_patterns,
    simulation_error,
)
from nestlib.parameters.analyses import White2023
from nestlib.population.compensation import breeding_share
from nestlib.workbook.book import Book
from nestlib.workbook.prose import literal, say

Bird = tuple[str, str]  # The key of a species, and of one of its curves.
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
        for key, _ in columns
    }


class Checks(Book):
    inputs: White2023
    # Set by `show_gains`: what the first scenario changes in each model, and the name of that.
    _gains: pd.Series | None = None
    _outcome = "lambda"

    def _titled(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        return {self.inputs.by_key[key].name: table for key, table in tables.items()}

    def _with_first_eggs(self) -> dict[str, tuple[str, Observed]]:
        """The name and observations of each species whose first eggs were observed."""
        return {
            key: (bird.name, bird.observed)
            for key, bird in self.inputs.by_key.items()
            if bird.observed and bird.observed.first_eggs
        }

    def _has_paper_timing(self) -> bool:
        """Whether the Yellowhammer is here, with the dates and waiting times that we fitted."""
        fitted = tuple(f"yellowhammer.{key}" for key in ("first_egg_day", "build_days", "wait_"))
        return not any(key.startswith(("species", *fitted)) for key in self.departures)

    def show_table_2(self, seasons: Mapping[Bird, Season]) -> None:
        sample = {"females": self.inputs.females, "seed": self.inputs.seed}
        modelled = {bird: modelled_patterns(season, **sample) for bird, season in seasons.items()}
        for (key, curve), patterns in modelled.items():
            self.record(f"white.{key}.{curve}", patterns)
        tables = {}
        notes = []
        for key, table in by_species(modelled).items():
            bird = self.inputs.by_key[key]
            if observed := observed_patterns(bird.observed):
                table = table.assign(Observed=pd.Series(observed))
                notes.append("The observed values are calculated from `observed` in the inputs.")
            else:
                notes.append(
                    f"The {literal(bird.name)} has no observations. To add a column of them, give"
                    " `first_eggs`, `attempts` or `young` under `observed` in its species file."
                )
            if breeding_share(bird) < 1 - 1e-9:
                notes.append("Attempts and young include the females that do not breed.")
            if REDSTART_YOUNG.items() <= observed.items():
                notes.append("The Redstart's observed young are copied from the paper's Table 2.")
            tables[key] = table.rename(PATTERNS)
        say("Table 2. The season under each curve.", *dict.fromkeys(notes))
        self.table("table_2", pd.concat(self._titled(tables), names=["Species", "Pattern"]), 2)

    def show_notes_on_table_2(self) -> None:
        """What bears only on the paper's birds."""
        if self._has_paper_timing():
            say(
                "We **calibrated** the Yellowhammer's dates and waiting times to match the three",
                "initiation periods that the paper's model gives. So agreement with those three",
                "values is not evidence that our model is right.",
            )
        if not self.inputs.species:
            say(
                "The paper's observed period of 58.1 days for the Yellowhammer comes from daily",
                "counts, but the species file that comes with nestlib has only five-day intervals.",
                "The authors' Redstart file repeats the count of each interval on every day of",
                "that interval, as if there were 3,877 nests. That gives the published sd of 0.7",
                "days. With the real 386 nests, the sd is 1.8 days.",
            )

    def show_first_eggs(self, seasons: Mapping[Bird, Season]) -> None:
        if not self._with_first_eggs():
            say(
                "Figure 3 and its test are left out, since no first eggs were observed. To add",
                "them, give `first_eggs` or `first_egg_dates` under `observed` in the species",
                "file.",
            )
            return
        nests, tests, verdicts = {}, {}, []
        for key, (name, observed) in self._with_first_eggs().items():
            own = {}
            nests[name, "Observed"] = observed_by_day(observed)
            for curve, label in CURVES.items():
                nests[name, label] = first_eggs_by_day(seasons[key, curve])
                test = compare_first_eggs(seasons[key, curve], observed, seed=self.inputs.seed)
                tests[name, label] = own[label.lower()] = test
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
            verdicts.append(f"- **{literal(name)}.** {verdict}")
        table = pd.concat(nests, names=["species", "source"])
        caption = "Figure 3. First eggs as observed, and as modelled under each curve."
        self.figure("figure_3", plots.observed_and_modelled(table, tests), table, caption)
        say("\n".join(verdicts))

    def show_both_rules(
        self, seasons: Mapping[str, Mapping[Bird, Season]], gains: Mapping[str, Any]
    ) -> None:
        """The `gains` are those of the first scenario under each set of rules, if there is one."""
        study = self.inputs
        first_key, first = next(iter(study.by_key.items()))
        compared = self._gains is not None

        def period_of(name: str) -> str:
            return f"{name}: initiation period (days)"

        def under(rules: str, curve: str) -> dict[str, float]:
            rows = {}
            for key, bird in study.by_key.items():
                rows[period_of(bird.name)] = seasons[rules][key, curve].initiation_period
            rows[f"{first.name}: young"] = seasons[rules][first_key, curve].fecundity.mean
            if compared:
                change = f"{study.main.name}: change in {self._outcome} (%)"
                rows[change] = self._in_outcome(gains[rules][curve])
            return rows

        both = {
            rules: pd.DataFrame({label: under(rules, curve) for curve, label in CURVES.items()})
            for rules in seasons
        }
        success = {rules: seasons[rules][first_key, "empirical"].nest_success for rules in seasons}
        say(
            f"This run uses `rules: {study.rules_used}`.",
            f"Nest success of the {literal(first.name)} is {success['standard']:.3f}",
            f"under the standard rules and {success['white2023']:.3f} under the program's rules.",
        )
        table = pd.concat(both, names=["Rules", "Result"]).swaplevel().sort_index()
        self.table("both_rules", table, 1)
        for name, observed in self._with_first_eggs().values():
            seen = initiation_period(*observed_windows(observed))
            nearest = {
                r: _least((own.loc[period_of(name)] - seen).abs()) for r, own in both.items()
            }
            say(
                f"The {literal(name)}'s observed initiation period is {seen:.1f} days.",
                f"The closest curve is {nearest['white2023']} under the program's rules,",
                f"and {nearest['standard']} under the standard rules.",
            )
        if compared:
            gap = (both["standard"] - both["white2023"]).iloc[-1].abs().max()
            say(
                f"With {self._first_scenario()}, the change in {self._outcome} differs between",
                f"the rules by at most {gap:.1f} percentage points.",
            )

    def _first_scenario(self) -> str:
        return f"“{literal(next(iter(self.inputs.main.scenarios)))}”"

    def _in_outcome(self, gains: np.ndarray) -> float:
        """The gains end with those in fecundity and in lambda."""
        return float(gains[-1] if self._outcome == "lambda" else gains[-2])

    def show_convergence(
        self, runs: Mapping[int, Sequence[Distribution]], exact: Distribution
    ) -> None:
        titles = {"Mean": "mean", "Sd among females": "sd"}
        tables = {title: convergence(runs, exact, name) for title, name in titles.items()}
        females = max(runs)
        axes = plots.side_by_side(tables, ["Young per female"] * 2, log_x=True)
        repeats = len(runs[females])
        name = next(iter(self.inputs.by_key.values())).name
        caption = f"Simulated fecundity of the {name} against the exact value,"
        caption += f" from {repeats} runs of each size."
        self.figure("convergence", axes, pd.concat(tables, names=["statistic"]), caption)
        error = simulation_error(runs[females])
        self.record("white.convergence", {"se": error})
        say(
            f"With {females:,} females, the standard deviation of the mean among runs is",
            f"{error:.3f} young. The theoretical value is {exact.sd / np.sqrt(females):.3f}.",
        )

    def show_sweep(self, gains: Sequence[Mapping[str, np.ndarray]]) -> None:
        if self.inputs.sweep is None or self._gains is None:
            say(
                "This check is left out. It needs a scenario in the species file, and a `sweep` of",
                "other dates and waiting times in a parameter file that has only your bird.",
            )
            return
        plan = dict(self.inputs.sweep)
        settings = pd.MultiIndex.from_product(plan.values(), names=plan)
        rows = [{curve: self._in_outcome(own) for curve, own in row.items()} for row in gains]
        swept = pd.DataFrame(rows, settings)
        own = self._gains[list(CURVES)]
        fixed = self._gains["deterministic"]
        spread = pd.DataFrame({"estimate": own, "low": swept.min(), "high": swept.max()})
        extremes = swept.agg(["min", "max"]).add_prefix("sweep_", axis=0)
        self.record(f"white.{self.inputs.main_key}", extremes)
        level = fixed, "Deterministic model"
        axes = plots.ranges(spread.rename(CURVES), f"Change in {self._outcome} (%)", level=level)
        caption = f"The change in {self._outcome} with the dates and waiting times of this run"
        caption += f" (dots), and its range over {len(swept)} combinations of them (bars)."
        self.figure("calibration_sweep", axes, swept, caption, **CURVES)
        smaller = (swept.abs() < abs(fixed) - 1e-6).sum().sum()
        say(
            f"In {smaller} of these {swept.size} cases, {self._first_scenario()} changes",
            f"{self._outcome} less than it does in the deterministic model.",
        )
        finding = (
            f"With the dates and waiting times listed under `sweep`, {self._first_scenario()}"
            f" changes {self._outcome} by {swept.min().min():+z.0f}% to {swept.max().max():+z.0f}%."
        )
        if self._has_paper_timing():
            calibrated = "We had to calibrate the Yellowhammer's dates and waiting times."
            finding = f"{calibrated} {finding}"
        self.findings["sweep"] = finding

"""What notebook 4 shows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nestlib import plots
from nestlib.fecundity import timing
from nestlib.fecundity.exact import mean_season
from nestlib.fecundity.plain_bird import MEANINGS, PlainBird
from nestlib.fecundity.season import Distribution, Season, initiation_period
from nestlib.fecundity.species import Species
from nestlib.workbook.book import Book
from nestlib.workbook.prose import join, literal, say

Bird = tuple[str, str]  # The key of a species, and of one of its curves.
SPECIES = ("redstart", "yellowhammer")
CURVES = {"empirical": "Empirical", "high": "High step", "low": "Low step"}
STEPS = ["Nest success", "Attempts", "Fecundity", "Lambda"]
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


def _by_species(columns: Mapping[Bird, pd.Series]) -> dict[str, pd.DataFrame]:
    """A table for each species, with a column for each curve."""
    return {
        key: pd.DataFrame({label: columns[key, curve] for curve, label in CURVES.items()})
        for key in SPECIES
    }


class Chapter(Book):
    def _titled(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        return {getattr(self.inputs, key).name: table for key, table in tables.items()}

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
        if birds[1].nest_success <= birds[0].nest_success:
            self.findings["scenario"] = (
                "Warning: the scenario keeps its own daily survival, which is no better than the"
                " one that you gave the bird. So here it does not protect her."
            )
            say(self.findings["scenario"])
        return birds

    def show_fixed_figures(self, bird: PlainBird) -> tuple[float, float]:
        """The deterministic model's young per success and attempts.

        The paper's would compare another bird with its own, unless they were changed too.
        """
        changed, study = {key.partition(".")[0] for key in self.departures}, self.inputs
        young, attempts = study.deterministic.young_per_success, study.deterministic.attempts
        source = (
            "the parameter file gives them"
            if "deterministic" in changed
            else "the paper gives them"
        )
        if "yellowhammer" in changed and "deterministic" not in changed:
            own = mean_season(study.yellowhammer.replace(rules="standard"))
            young, attempts, source = bird.young, own.attempts, "your own bird has them"
        say(f"It takes {young:.2f} young per success and {attempts:.2f} attempts, as {source}.")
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
        tables = _by_species(
            {
                key: pd.Series(
                    bird.renesting.curves[0].on(np.array(days), bird.first_egg_day.mean), days
                )
                for key, bird in birds.items()
            }
        )
        self.figure(
            "figure_1",
            plots.side_by_side(
                self._titled(tables), "Re-nesting (probability)", steps=True, dates=True
            ),
            pd.concat(tables, names=["species", "day"]),
            "Figure 1. The three re-nesting curves of each species."
            + " The authors' program reads them after the wait, not when the attempt ends."
            * program,
        )

    def show_compensation(self, curves: Mapping[Bird, pd.DataFrame]) -> None:
        attempts = {
            key: curve["attempts"].rename(lambda p: round(100 * p)).rename_axis("Nest success (%)")
            for key, curve in curves.items()
        }
        for (key, curve), values in attempts.items():
            self.record(f"white.{key}.{curve}.attempts_at", values)
        tables = _by_species(attempts)
        self.figure(
            "figure_4",
            plots.side_by_side(self._titled(tables), "Attempts per female", markers=True),
            pd.concat(tables, names=["species"]),
            "Figure 4. Mean attempts against nest success. The steeper the fall, the stronger the"
            " compensation.",
        )

    def show_gains(self, gains: Mapping[str, Any], before: np.ndarray, after: np.ndarray) -> None:
        """`gains` are the season model's. `before` and `after` are the deterministic outcomes."""
        change = pd.DataFrame({**gains, "deterministic": 100 * (after / before - 1)}, STEPS)
        success = {"percent_success": before[0], "percent_success_with_removal": after[0]}
        self.record("white.yellowhammer", 100 * pd.Series(success))
        for name, own in change.items():
            found = {"fecundity_gain": own["Fecundity"], "lambda_gain": own["Lambda"]}
            self.record(f"white.yellowhammer.{name}", found)
        bird = self.inputs.yellowhammer
        moves = f"{bird.name}'s nest success from {before[0]:.0%} to {after[0]:.0%}"
        shown = change.rename(columns=CURVES | {"deterministic": "Deterministic"}).rename_axis(
            "step"
        )
        caption = (
            f"Figure 5. From left to right: what follows when “{next(iter(bird.scenarios))}”"
            f" takes the {moves}."
        )
        self.figure("figure_5", plots.knock_on(shown), shown, caption)

        self._lambda_gains = change.loc["Lambda"]
        gain, fixed = self._lambda_gains[list(CURVES)], self._lambda_gains["deterministic"]
        self.findings["headline"] = (
            "**With these inputs, at least one curve shows no compensation: attempts"
            " stay the same.**"
            if (change.loc["Attempts", list(CURVES)].abs() <= 0.05).any()
            else "**A fixed number of attempts overstates what a change in nest success does.**"
            * bool((gain.abs() < abs(fixed)).all())
        )
        self.findings["gains"] = (
            f"Take the {literal(moves)}, and the deterministic model changes lambda by"
            f" {fixed:+.0f}%. Following females through the season gives {gain.min():+.0f}% to"
            f" {gain.max():+.0f}%, depending on the re-nesting curve."
        )
        say(self.findings["gains"])

    def show_table_2(self, seasons: Mapping[Bird, Season]) -> None:
        modelled = {bird: self._patterns(season) for bird, season in seasons.items()}
        for (key, curve), patterns in modelled.items():
            self.record(f"white.{key}.{curve}", patterns)
        tables = {
            key: table.assign(
                Observed=pd.Series(timing.observed_patterns(getattr(self.inputs, key).observed))
            ).rename(PATTERNS)
            for key, table in _by_species(modelled).items()
        }
        say("Table 2. The observed column is computed from the binned counts in the species files.")
        self.table("table_2", pd.concat(self._titled(tables), names=["Species", "Pattern"]), 2)

    def _patterns(self, season: Season) -> pd.Series:
        sample = {"females": self.inputs.females, "seed": self.inputs.seed}
        values = [
            season.initiation_period,
            timing.initiation_period_sd(season, **sample),
            timing.initiation_period_sd(season, **sample, whole_days=True),
            season.attempts.mean,
            season.attempts.sd,
            *(100 * season.attempts.share(n) for n in (1, 2, 3)),
            season.fecundity.mean,
            season.fecundity.sd,
        ]
        return pd.Series(values, list(PATTERNS))

    def show_first_eggs(self, seasons: Mapping[Bird, Season]) -> None:
        nests, tests, verdicts = {}, {}, []
        for key in SPECIES:
            bird, own = getattr(self.inputs, key), {}
            nests[bird.name, "Observed"] = timing.observed_by_day(bird.observed)
            for curve, label in CURVES.items():
                nests[bird.name, label] = timing.first_eggs_by_day(seasons[key, curve])
                test = timing.compare_first_eggs(
                    seasons[key, curve], bird.observed, seed=self.inputs.seed
                )
                tests[bird.name, label] = own[label.lower()] = test
                self.record(
                    f"white.{key}.{curve}", {"distance": test.distance, "p_value": test.p_value}
                )
            rejected = join(label for label, test in own.items() if test.p_value < 0.05)
            verdicts.append(
                f"- **{literal(bird.name)}.** Rejected at the 5% level:"
                f" {rejected or 'none'}. Nearest:"
                f" {_least(pd.Series({label: test.distance for label, test in own.items()}))}."
                + "".join(
                    f" The {label} curve rules out {test.impossible} of the observed nests."
                    for label, test in own.items()
                    if test.impossible
                )
            )
        table = pd.concat(nests, names=["species", "source"])
        caption = "Figure 3. First eggs as observed, and as modelled under each curve."
        self.figure("figure_3", plots.observed_and_modelled(table, tests), table, caption)
        say("\n".join(verdicts))

    def show_both_rules(
        self, seasons: Mapping[str, Mapping[Bird, Season]], gains: Mapping[str, Any]
    ) -> None:
        study = self.inputs

        def under(rules: str) -> pd.DataFrame:
            def row(key: str, read: Any) -> dict[str, float]:
                return {label: read(seasons[rules][key, curve]) for curve, label in CURVES.items()}

            rows = {
                f"{getattr(study, key).name}: initiation period (days)": row(
                    key, lambda s: s.initiation_period
                )
                for key in SPECIES
            }
            rows[f"{study.redstart.name}: young"] = row("redstart", lambda s: s.fecundity.mean)
            rows[f"{study.yellowhammer.name}: change in lambda (%)"] = {
                label: gains[rules][curve][-1] for curve, label in CURVES.items()
            }
            return pd.DataFrame(rows).T

        both = {rules: under(rules) for rules in seasons}
        success = {rules: seasons[rules]["redstart", "empirical"].nest_success for rules in seasons}
        say(
            f"This run uses `rules: {study.rules}`. Nest success of the"
            f" {literal(study.redstart.name)}",
            f"is {success['standard']:.3f} under the standard rules and {success['white2023']:.3f}",
            "under the program's.",
        )
        self.table(
            "both_rules", pd.concat(both, names=["Rules", "Result"]).swaplevel().sort_index(), 1
        )
        for i, bird in enumerate(getattr(study, key) for key in SPECIES):
            seen = initiation_period(*timing.observed_windows(bird.observed))
            nearest = {rules: _least((table.iloc[i] - seen).abs()) for rules, table in both.items()}
            say(
                f"Nearest to the {literal(bird.name)}'s observed {seen:.1f} days:",
                f"{nearest['white2023']} under the program's rules, and"
                f" {nearest['standard']} under",
                "the standard ones.",
            )
        gap = (both["standard"] - both["white2023"]).iloc[-1].abs().max()
        say(
            f"The change in lambda differs between the rules by at most {gap:.1f}"
            " percentage points."
        )

    def show_convergence(
        self, runs: Mapping[int, Sequence[Distribution]], exact: Distribution
    ) -> None:
        tables, females = {}, max(runs)
        for title, name in (("Mean", "mean"), ("Sd among females", "sd")):
            found = pd.DataFrame(
                {n: [getattr(run, name) for run in own] for n, own in runs.items()}
            )
            columns = {
                "Exact": getattr(exact, name),
                "97.5% of runs below": found.quantile(0.975),
                "2.5% of runs below": found.quantile(0.025),
            }
            tables[title] = pd.DataFrame(columns).rename_axis("Females simulated (number)")
        self.figure(
            "convergence",
            plots.side_by_side(tables, ["Young per female"] * 2, log_x=True),
            pd.concat(tables, names=["statistic"]),
            f"Simulated fecundity against the exact value, from {len(found)} runs of each size.",
        )
        error = float(np.std([run.mean for run in runs[females]], ddof=1))
        self.record("white.convergence", {"se": error})
        say(
            f"With {females:,} females the mean varies between runs by {error:.3f} young (sd).",
            f"Theory gives {exact.sd / np.sqrt(females):.3f}.",
        )

    def show_sweep(self, gains: Sequence[Mapping[str, np.ndarray]]) -> None:
        plan = dict(self.inputs.sweep)
        settings = pd.MultiIndex.from_product(plan.values(), names=plan)
        swept = pd.DataFrame(
            [{curve: own[-1] for curve, own in row.items()} for row in gains], settings
        )
        own, fixed = self._lambda_gains[list(CURVES)], self._lambda_gains["deterministic"]
        spread = pd.DataFrame({"estimate": own, "low": swept.min(), "high": swept.max()})
        for name, row in spread.iterrows():
            self.record(f"white.yellowhammer.{name}", {"sweep_min": row.low, "sweep_max": row.high})
        self.figure(
            "calibration_sweep",
            plots.ranges(
                spread.rename(CURVES), "Change in lambda (%)", level=(fixed, "Deterministic model")
            ),
            swept,
            "The change in lambda under the species file's timing (dots), and its range over"
            f" {len(swept)} other timings (bars).",
            **CURVES,
        )
        smaller = (swept.abs() < abs(fixed) - 1e-6).sum().sum()
        say(
            f"It is smaller than the deterministic model's in {smaller} of these"
            f" {swept.size} cases."
        )
        own_timing = any(key.startswith("yellowhammer") for key in self.departures)
        self.findings["sweep"] = (
            "The timings listed under `sweep`"
            if own_timing
            else "The timing had to be calibrated. Other plausible ones"
        ) + f" give {swept.min().min():+.0f}% to {swept.max().max():+.0f}%."

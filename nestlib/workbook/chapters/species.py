"""What notebook 6 shows."""

from collections.abc import Callable

import pandas as pd

from nestlib import plots
from nestlib.dates import name_day
from nestlib.fecundity import timing
from nestlib.fecundity.season import Season
from nestlib.plots.style import GREY, GROWTH, YOUNG
from nestlib.population import overview
from nestlib.population.sensitivity import date_effects
from nestlib.population.uncertainty import Draws
from nestlib.words import in_words
from nestlib.workbook.book import Book
from nestlib.workbook.chapters.species_finding import finding
from nestlib.workbook.labels import headed
from nestlib.workbook.progress import progress
from nestlib.workbook.prose import as_list, bullets, join, literal, say


class Chapter(Book):
    @property
    def outcome(self) -> str:
        """Lambda is the outcome to follow, where the file gives the survival that it needs."""
        return "lambda" if self.inputs.population else "fecundity"

    def progress(self, scenarios: bool = False) -> Callable[[], None]:
        """Tells how far the draws have come, if they take long."""
        kinds = self.inputs.scenarios.values() if scenarios else [self.inputs]
        return progress(sum(len(kind.classes) for kind in kinds))

    def show_species(self) -> None:
        species = self.inputs
        self.table("inputs", overview.inputs(species))
        bullets(species.notes)
        if fitted := species.daily_survival.fitted:
            models = fitted.evidence.models
            self.table("survival_models", headed(models.table()))
            self.table("survival_coefficients", headed(models.best.summary()), digits=4)
        curves = overview.renesting_curves(species)
        axes = plots.lines(curves, "Re-nesting (probability)", steps=True, dates=True, y_from=0)
        caption = "The chance that a female nests again, by the day her attempt ended."
        self.figure("renesting", axes, curves, caption)

    def show_season(self, season: Season) -> None:
        species = self.inputs
        self.record("species", season.summary())
        if species.population:
            self.record("species", {"generation_time": season.generation_time})
        counts = ("attempts", "broods", "fecundity")
        shares = pd.DataFrame({name: pd.Series(getattr(season, name).shares) for name in counts})
        caption = f"Attempts, broods and young (counted at {species.count_young_at}) among females."
        self.figure(
            "distributions", plots.counts(season), shares.fillna(0).rename_axis("count"), caption
        )

        nests, seen = timing.first_eggs_by_day(season), None
        if species.observed and species.observed.first_eggs:
            seen = timing.observed_by_day(species.observed).sum(axis=1).rename("Observed")
        numbers = nests if seen is None else nests.join(seen, how="outer")
        caption = "When nests are begun, by attempt."
        self.figure("first_eggs", plots.first_eggs(nests, observed=seen), numbers, caption)
        states = timing.female_states(species)
        self.figure(
            "states", plots.states(states), states, "What the females are doing on each day."
        )

    def show_uncertainty(self, draws: Draws) -> None:
        outcome, intervals = self.outcome, draws.intervals()
        for name, (low, high) in intervals.items():
            self.record(f"species.{name}", {"low": low, "high": high})
        if "lambda" in intervals:
            self.record("species", {"chance_of_growth": draws.chance_of_growth})
        values, label, level = (
            (draws.growth, GROWTH, 1) if outcome == "lambda" else (draws.fecundity, YOUNG, None)
        )
        blame = overview.shares_of_uncertainty(draws, values)
        if blame.empty:
            say(
                "No input has a standard error, so there is no interval. That does not"
                " make the result certain."
            )
            return
        self.record("species.share_of_uncertainty", blame)
        self.figure(
            "uncertainty",
            plots.histogram(values, label, level=level),
            pd.DataFrame({"fecundity": draws.fecundity, "lambda": draws.growth}).dropna(axis=1),
            f"{outcome.capitalize()} in {len(values):,} draws of the inputs. The shading holds the"
            " middle 95%.",
        )
        self.figure(
            "shares_of_uncertainty",
            plots.bars(blame.rename(in_words), f"Share of the variance in {outcome}"),
            blame.to_frame("share"),
            "Where the uncertainty comes from. The longest bar is the input most worth measuring"
            " better.",
        )
        self.findings["uncertainty"] = (
            f"The largest share of the uncertainty in {outcome}, {blame.iloc[0]:.0%}, comes from"
            f" {literal(in_words(blame.index[0]))}."
        )

    def show_elasticities(self, by_day: pd.DataFrame, by_stage: pd.DataFrame) -> None:
        outcome = self.outcome
        for column in by_day:
            self.record(f"species.elasticity.{column}", by_day[column])
            self.record(f"species.stage_elasticity.{column}", by_stage[column])
        ranked = by_stage[outcome].dropna().sort_values(key=abs, ascending=False, kind="stable")
        both = by_day.join(by_stage.add_suffix("_by_stage"), how="outer")
        self.figure(
            "elasticities",
            plots.bars(ranked.rename(in_words), f"Elasticity of {outcome} (% per 1%)"),
            both.reindex(by_day.index.union(by_stage.index, sort=False)),
            f"The elasticity of {outcome} to each input, with survival over whole stages.",
        )
        if most := _largest(ranked):
            self.findings["elasticity"] = f"{outcome.capitalize()} responds most to {most}."
        say("A date has no percent, so here is the percent change for a week's shift:")
        shifts = date_effects(self.inputs).rename(columns=str.capitalize).rename_axis("Change")
        self.table("date_effects", shifts, digits=1)

    def show_compensation(self, curve: pd.DataFrame) -> None:
        curve = curve.dropna(subset="attempts").dropna(axis=1)
        success = pd.Index(curve["broods"] / curve["attempts"], name="Nest success (probability)")
        curve = curve.set_axis(success)
        columns = {"Attempts": "attempts", "Young": "fecundity", "Growth": "growth"}
        panels = {title: curve[[name]] for title, name in columns.items() if name in curve}
        labels = ["Attempts per female", "Young per female", "λ (per year)"]
        axes = plots.side_by_side(panels, labels[: len(panels)])
        for panel in axes[2:]:
            panel.axhline(1, color=GREY, linewidth=0.8)
        self.figure("compensation", axes, curve, "The season at each nest success.")

    def show_scenarios(self, scenarios: pd.DataFrame) -> None:
        species = self.inputs
        if species.scenarios:
            changed = scenarios.iloc[len(scenarios) // (len(species.scenarios) + 1) :]
            for (name, what), row in changed.iterrows():
                self.record(f"species.scenarios.{name}.{what}", row)
            headings = ["Estimate", "95% from", "to", "Difference", "95% from ", "to "]
            table = scenarios.set_axis(headings, axis=1).rename_axis(["Scenario", "Outcome"])
            self.table("scenario_table", table.dropna(axis=1, how="all"))
            chosen = scenarios.xs(self.outcome, level=1)
            label, level = (
                (GROWTH, (1, "A steady population")) if species.population else (YOUNG, None)
            )
            caption = (
                f"{self.outcome.capitalize()} in each scenario, with its 95% interval where"
                " there is one."
            )
            self.figure("scenarios", plots.ranges(chosen, label, level=level), chosen, caption)
        self.table("renesting_forms", overview.renesting_forms(species))

    def show_events(self, costs: pd.DataFrame) -> None:
        if not costs.empty:
            axes = plots.lines(costs, "Young lost (% of fecundity)", dates=True)
            self.figure(
                "events", axes, costs, "What each event would cost, if it fell on another date."
            )
        for name, cost in costs.items():
            self.record(f"species.events.{name}", {"worst_day": cost.idxmax(), "worst": cost.max()})
            say(
                f"The worst date for {literal(name)} is {name_day(cost.idxmax())}, when it costs",
                f"{cost.max():.0f}% of the young.",
            )

    def show_donovan_bounds(self, season: Season) -> None:
        if (bounds := overview.donovan_bounds(self.inputs, season)) is None:
            say("Donovan's bounds need `max_attempts` of 10 or fewer, and some successful nests.")
            return
        self.record("species.donovan", bounds)
        young = season.fecundity.mean
        where = [
            "below them, as expected if many females stop before reaching the limits",
            "within them",
            "above them, which calls for a look at the inputs",
        ][int(young >= bounds["min"]) + int(young > bounds["max"])]
        say(
            f"Donovan's bounds are {bounds['min']:.2f} to {bounds['max']:.2f} young.",
            f"Our {young:.2f} is {where}.",
        )

    def show_observed(self, season: Season) -> None:
        species, p_values = self.inputs, {}
        if not (observed := species.observed):
            say("The file has no `observed` block to compare with.")
            return
        if observed.first_eggs:
            dates = timing.compare_first_eggs(season, observed, seed=species.seed)
            self.record("species.observed.first_eggs", vars(dates))
            p_values["dates of first eggs"] = dates.p_value
            say(
                "The observed and modelled shares of nests begun by any date differ by at most",
                f"{dates.distance:.2f} (P = {dates.p_value:.4f}).",
                f"The model rules out {dates.impossible} of the observed nests."
                * bool(dates.impossible),
                "If these dates were used to fit the curve, agreement is no test of it."
                * bool(species.renesting.first_egg_dates),
            )
        if observed.attempts:
            table, test = timing.compare_attempts(season, observed)
            self.record("species.observed.attempts", vars(test))
            p_values["numbers of attempts"] = test.p_value
            self.table("observed_attempts", table, digits=1)
            say(
                f"Chi-squared is {test.statistic:.1f} on {test.df} df (P = {test.p_value:.2g})."
                if test.df
                else "These are too few females to test."
            )
        self.findings["misfits"] = as_list(
            f"Warning: The observed {what} do not fit the model (P = {p:.2g}). See the"
            " cross-checks."
            for what, p in p_values.items()
            if p < 0.05
        )

    def show_verdict(self, season: Season, draws: Draws, break_even: float | None) -> None:
        """The finding, led by fecundity and lambda, and followed by every warning."""
        if self.inputs.population:
            self.record("species", {"break_even_nest_success": break_even})
        about = " ".join(filter(None, map(self.findings.get, ("elasticity", "uncertainty"))))
        *lead, warnings = finding(self.inputs, season, draws, break_even)
        for paragraph in (*lead, about, f"{warnings}\n{self.findings.get('misfits', '')}".strip()):
            say(paragraph)


def _largest(ranked: pd.Series) -> str:
    """The two largest elasticities in words, with any that tie, and none that round to 0."""
    shown = ranked.round(2)
    top = shown[shown[shown != 0].abs().nlargest(2, keep="all").index]
    tiers = [
        f"{join(map(in_words, tied.index))}{' alike' * (len(tied) > 1)} ({size:+.2f}% per 1% rise)"
        for size, tied in top.groupby(top, sort=False)
    ]
    return literal("; then to ".join(tiers))

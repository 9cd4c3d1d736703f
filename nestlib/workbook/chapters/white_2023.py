"""What the first half of notebook 4 shows: one female, compensation, and what it costs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nestlib import plots
from nestlib.analysis.paper_checks import unprotected
from nestlib.errors import join
from nestlib.fecundity.exact import Means, mean_season
from nestlib.fecundity.renesting import SELDOM
from nestlib.fecundity.species import Species
from nestlib.papers.white_2023 import MEANINGS, PlainBird, halving_day
from nestlib.parameters.analyses import PAPER_KEYS, Deterministic, White2023
from nestlib.population.compensation import breeding_share, other_losses, with_fixed_attempts
from nestlib.workbook import scorecard
from nestlib.workbook.chapters.white_checks import CURVES, Bird, Checks, by_species
from nestlib.workbook.chapters.white_inputs import inputs_table
from nestlib.workbook.inputs import origin
from nestlib.workbook.prose import html_table, literal, say, show_html

STEPS = ["Nest success", "Attempts", "Fecundity", "Lambda"]
NO_CHANGE = 0.05  # percent
NO_SCENARIO = (
    "The comparison with the deterministic model (Figure 5) is left out, since the species has no"
    " scenario. To add it, write one in the species file, such as"
    " `scenarios: {fewer predators: {daily_survival: {risk_multiplier: 0.5}}}`."
)
NO_POPULATION = (
    "Lambda is left out, since the species has no `population` block. To add it, give"
    " `adult_survival` and `first_year_survival` under `population` in the species file."
)


class Chapter(Checks):
    def show_inputs(self, changes: Mapping[str, Any]) -> bool:
        study = self.inputs
        table = inputs_table(study.model_copy(update={"deterministic": self._given_figures()}))
        sentences = [f"The inputs come from {origin(self.file.path)}."]
        marked = pd.Series(False, table.index)
        if study.species:
            sentences.append(f"This run is for the {literal(study.main.name)}.")
            roots = {key.partition(".")[0] for key in changes}
            if unused := [f"`{k}`" for k in PAPER_KEYS if k in roots and not study.given(k)]:
                self.findings["unused"] = (
                    f"Warning: your changes to {join(unused)} are not used, since they apply to the"
                    " paper's birds. Change your own bird with keys such as `species.rules`."
                )
                sentences.append(self.findings["unused"])
        else:
            paper = scorecard.as_published(self.file.analysis, study)
            assert isinstance(paper, White2023)
            marked = table.ne(inputs_table(paper).reindex(table.index)).any(axis=1)
        if marked.any():
            sentences.append("The marked rows differ from the values that reproduce the paper.")
        say(*sentences)
        table.columns = [bird.name for bird in study.by_key.values()]
        show_html(html_table(table.rename_axis("Input"), marked=marked))
        return True

    def verdict(self) -> str:
        if not self.inputs.species:
            return super().verdict()
        return (
            f"This run applies the paper's method to the {literal(self.inputs.main.name)}, so it"
            " makes no claim about the paper's published numbers."
        )

    def show_finding(self) -> None:
        bird = self.inputs.main
        if bird.made_up:
            say("*These inputs are made up.*")
        if bird.guessed:
            say(f"*These inputs are guesses: {literal(join(bird.guessed))}.*")
        self.bullets(bird.remarks)
        super().show_finding()

    def show_flow(self) -> None:
        caption = "One female's season, drawn from the paper's description."
        self.figure("season_flow", plots.season_flow(), None, caption)

    def show_simplified(self) -> tuple[PlainBird, dict[str, PlainBird]]:
        """The main species as it is and in each scenario, with the high step for a curve."""
        study = self.inputs
        now, *others = (
            PlainBird.with_limits(study.variants(study.main_key, scenario)["high"])
            for scenario in (None, *study.main.scenarios)
        )
        say(f"Here is the simplified {literal(study.main.name)}.")
        self._show_plain([now, *others])
        if study.main.population and now.adult_survival is None:
            say(
                "The paper's formula for lambda does not suit this bird, so the simplified model",
                "gives only her young. The full model, further down, also gives lambda.",
            )
        elif study.species and now.adult_survival is not None:
            full = mean_season(study.variants(study.main_key)["empirical"])
            say(
                "The simplified bird only shows how the model works. With all her inputs, the real",
                f"one raises {full.fecundity:.2f} young in an average year, and lambda is",
                f"{full.growth:.2f}.",
            )
        return now, dict(zip(study.main.scenarios, others, strict=True))

    def show_plain_birds(self, *species: Species) -> list[PlainBird]:
        """For released copies of the notebook, whose simulation has no limit on attempts."""
        last_day = self.inputs.curves("yellowhammer")["high"].curves[0].closes()
        birds = [PlainBird.of(kind, last_day) for kind in species]
        self._show_plain(birds)
        return birds

    def _show_plain(self, birds: Sequence[PlainBird]) -> None:
        names = ["As it is", *self.inputs.main.scenarios][: len(birds)]
        table = pd.DataFrame(birds, names, dtype=float).T.dropna(how="all")
        if all(bird.max_attempts == 1 for bird in birds):  # These may be stand-ins.
            table = table.drop(["gap_after_failure", "gap_after_success", "last_day"])
        elif all(bird.max_broods == 1 for bird in birds):
            table = table.drop("gap_after_success")
        table = table.map("{:.3g}".format, na_action="ignore").fillna("")
        table.insert(0, "In Python", "bird." + table.index, allow_duplicates=True)
        self.table("plain_birds", table.rename(MEANINGS).rename_axis("Number"))
        if any(key.startswith("yellowhammer.daily_survival") for key in self.departures):
            self.findings["scenario"] = unprotected(*birds[:2])
            say(self.findings["scenario"])

    def show_deterministic_model(self) -> Callable[[Species], Means]:
        """The model with fixed attempts, for the main species or any scenario of it.

        The paper's deterministic model uses the rates as printed, which the standard rules do.
        """
        study = self.inputs
        rules = study.rules_used if study.species else "standard"
        own = mean_season(study.main.replace(rules=rules))
        attempts = own.attempts / breeding_share(study.main)
        factor = 1.0
        if study.main.scenarios and own.fecundity:
            own_young = own.fecundity / own.broods
            young, attempts = self._fixed_figures(own_young, attempts)
            factor = young / own_young
        return lambda bird: with_fixed_attempts(bird.replace(rules=rules), attempts, factor)

    def show_fixed_figures(self, bird: PlainBird) -> tuple[float, float]:
        """For released copies of the notebook: young per success, and attempts."""
        own = mean_season(self.inputs.main.replace(rules="standard"))
        return self._fixed_figures(bird.young, own.attempts)

    def _given_figures(self) -> Deterministic | None:
        """The paper's would compare another bird with its own, unless they were changed too."""
        changed = {key.partition(".")[0] for key in self.departures}
        if "yellowhammer" in changed and "deterministic" not in changed:
            return None
        return self.inputs.deterministic

    def _fixed_figures(self, young: float, attempts: float) -> tuple[float, float]:
        source = "the season model, with the empirical curve"
        if given := self._given_figures():
            young = given.young_per_success
            attempts = given.attempts
            own = any(key.startswith(("deterministic", "species")) for key in self.departures)
            source = "your inputs" if own else "the paper"
        say(
            f"Before any scenario, the deterministic model has {young:.2f} young per successful",
            f"nest, and {attempts:.2f} attempts for each female that breeds.",
            f"These values come from {source}.",
        )
        return young, attempts

    def show_females(self, seasons: Sequence[Sequence[tuple[int, int, bool]]]) -> None:
        nests = [(female, *nest) for female, own in enumerate(seasons, start=1) for nest in own]
        table = pd.DataFrame(nests, columns=["female", "first_egg", "end", "fledged"])
        caption = f"The seasons of {len(seasons)} simulated females. Each bar is a nest."
        self.figure("females", plots.females(seasons), table, caption)

    def show_renesting(self, birds: Mapping[Bird, Species]) -> None:
        study = self.inputs
        if study.species and not _renests(study.species):
            say(
                f"Figure 1 is left out. The {literal(study.main.name)} never nests again, so the",
                "three curves give the same results. To add re-nesting, give `renesting` and the",
                "waiting times in the species file, and remove any `max_attempts: 1`.",
            )
            return
        starts = [round(bird.first_egg_day.mean) for bird in birds.values()]
        program = study.rules_used == "white2023"
        axis = "Last day of her wait (date)" if program else "End of the attempt (date)"
        length = 135
        if study.species:  # Her season may be longer than those of the paper's birds.
            length = max(length, halving_day(study.species) - min(starts) + 40)
        days = pd.RangeIndex(min(starts) - 25, max(starts) + length, name=axis)
        chances = {
            key: pd.Series(bird.renesting.curves[0].on(days.values, bird.first_egg_day.mean), days)
            for key, bird in birds.items()
        }
        tables = by_species(chances)
        label = "Re-nesting (probability)"
        axes = plots.side_by_side(self._titled(tables), label, steps=True, dates=True)
        caption = "Figure 1. The three curves of re-nesting after a failure."
        if program:
            caption += " The authors' program uses the date when the wait ends, not the attempt."
        self.figure("figure_1", axes, pd.concat(tables, names=["species", "day"]), caption)
        if study.species:
            say(*_about_the_steps(study.species))
        else:
            say("The steps are those of `redstart_steps` and `yellowhammer_steps` in the inputs.")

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
        if losses := other_losses(self.inputs.main):
            caption += f" This nest success is before the further losses from {join(losses)}."
        self.figure("figure_4", axes, pd.concat(tables, names=["species"]), caption)
        found = [_compensation(name, table) for name, table in self._titled(tables).items()]
        if losses:
            found[-1] += f" That nest success is before the further losses from {join(losses)}."
        say("\n".join(f"- {sentences}" for sentences in found))
        if self.inputs.species:
            self.findings["compensation"] = found[0]

    def show_what_is_missing(self) -> None:
        bird = self.inputs.main
        if not bird.scenarios:
            self.findings["no scenario"] = NO_SCENARIO
            say(NO_SCENARIO)
        if not bird.population:
            self.findings["no population"] = NO_POPULATION
            say(NO_POPULATION)

    def show_gains(
        self,
        gains: Mapping[str, Any],
        before: np.ndarray,
        after: np.ndarray,
        scenario: str | None = None,
    ) -> None:
        """`gains` are the season model's. `before` and `after` are the deterministic outcomes."""
        bird = self.inputs.main
        names = list(bird.scenarios)
        scenario = names[0] if scenario is None else scenario
        if not before[2]:
            say(f"No young are raised without “{literal(scenario)}”, so it has no percent change.")
            return
        number = names.index(scenario) + 1
        prefix = f"white.{self.inputs.main_key}"
        figure = "figure_5"
        if number > 1:
            prefix += f".scenario_{number}"
            figure += f"_scenario_{number}"

        change = pd.DataFrame({**gains, "deterministic": 100 * (after / before - 1)}, STEPS)
        success = {"percent_success": before[0], "percent_success_with_removal": after[0]}
        self.record(prefix, 100 * pd.Series(success))
        outcomes = change.loc[["Fecundity", "Lambda"]]
        self.record(prefix, outcomes.set_axis(["fecundity_gain", "lambda_gain"]))
        change = change.dropna()  # Lambda needs a population.
        outcome = change.index[-1].lower()
        if number == 1:
            self._gains = change.iloc[-1]
            self._outcome = outcome

        moves = f"the {bird.name}'s nest success goes from {before[0]:.0%} to {after[0]:.0%}"
        if f"{before[0]:.0%}" == f"{after[0]:.0%}":
            moves = f"the {bird.name}'s nest success stays at about {before[0]:.0%}"
        labels = CURVES | {"deterministic": "Deterministic"}
        shown = change.rename(columns=labels).rename_axis("step")
        caption = f"Figure 5. The effects of “{scenario}”, in which {moves}."
        self.figure(figure, plots.knock_on(shown), shown, caption)

        gain = change.iloc[-1][list(CURVES)]
        fixed = change.iloc[-1]["deterministic"]
        close = (gain - fixed).abs().between(NO_CHANGE, 1).any()
        style = "+z.1f" if close or abs(fixed) < 10 else "+z.0f"
        span = " to ".join(dict.fromkeys(f"{end:{style}}%" for end in (gain.min(), gain.max())))
        headline = _headline(change, f"“{literal(scenario)}”")
        sentences = [
            f"**{headline}** In this scenario, {literal(moves)}.",
            f"The deterministic model changes {outcome} by {fixed:{style}}%. Following females",
            f"through the season gives {span} under the three re-nesting curves.",
        ]
        if outcome == "lambda" and np.ptp(gain) > NO_CHANGE > np.ptp(change.loc["Fecundity"]):
            sentences.append("The curves differ because each starts from its own number of young.")
        if not self.inputs.species and bird.scenarios[scenario].renesting != bird.renesting:
            sentences.append("The scenario's own `renesting` acts only under the empirical curve.")
        self.findings[f"gains {number}"] = " ".join(sentences)
        say(*sentences)

    def show_if_simplified_differs(
        self, now: PlainBird, scenarios: Mapping[str, PlainBird]
    ) -> None:
        """Simplifying a bird can drop the very input through which a scenario acts."""
        study = self.inputs

        def attempts(species: Species) -> float:
            return mean_season(species).attempts / breeding_share(species)

        def direction(before: Species, after: Species) -> str:
            change = 100 * (attempts(after) / attempts(before) - 1)
            if abs(change) <= NO_CHANGE:
                return "as many attempts as before"
            return "more attempts" if change > 0 else "fewer attempts"

        baseline = study.variants(study.main_key)["empirical"]
        for name, bird in scenarios.items():
            simple = direction(now.as_species(), bird.as_species())
            full = direction(baseline, study.variants(study.main_key, name)["empirical"])
            if simple != full:
                say(
                    f"With “{literal(name)}”, the simplified bird makes {simple}, but the full",
                    f"model with the empirical curve gives {full}. The simplified bird lacks some",
                    "of the inputs, so use the results of the full model.",
                )


def _renests(species: Species) -> bool:
    return mean_season(species).attempts > breeding_share(species) + 1e-9


def _about_the_steps(species: Species) -> Iterator[str]:
    yield "The two steps are derived from the curve in the species file."
    yield "The high step ends where that curve falls below 0.5 for good, or below half of its peak"
    yield "if the peak is no higher than 0.5. The low step ends where the curve falls below"
    yield f"{SELDOM:.0%} of its peak, and its height is the curve's average from the mean first egg"
    yield "until then."
    own = species.renesting
    if own.given("after_success", "after_brood_loss") or species.age_classes:
        yield "Any other curve, for another fate or an age class, is reduced in the same way."
    limits = species.given("max_attempts", "max_broods") + own.given("last_egg_day")
    if own.by_attempt != [1]:
        limits.append("by_attempt")
    if limits:
        keys = join(f"`{key}`" for key in limits)
        yield f"Under all three curves, re-nesting is also limited by {keys}."


def _compensation(name: str, attempts: pd.DataFrame) -> str:
    """Figure 4 in words, from the attempts under each curve at each level of nest success."""
    known = attempts.dropna()
    if len(known) < 2:
        return f"The {literal(name)}'s season never ends under some of these curves."
    fall = (known.iloc[0] - known.iloc[-1]).round(2)
    rise = f"As nest success rises from {known.index[0]}% to {known.index[-1]}%"
    if not fall.any():
        return f"**The {literal(name)} shows no compensation.** {rise}, attempts stay the same."
    changes = join(f"{-own:+z.2f} ({curve.lower()})" for curve, own in fall.items())
    found = f"{rise}, the {literal(name)}'s attempts per female change by {changes}."
    if fall.min() < 0 or fall.nunique() == 1:
        return found
    strongest = join(fall.index[fall == fall.max()]).lower()
    weakest = join(fall.index[fall == fall.min()]).lower()
    return (
        f"{found} Compensation is strongest with the {strongest} curve, and weakest with the"
        f" {weakest} curve."
    )


def _headline(change: pd.DataFrame, scenario: str) -> str:
    """What fixing the attempts does, from each model's percent changes."""
    season = change[list(CURVES)]
    fixed = change["deterministic"]
    attempts = season.loc["Attempts"] - fixed["Attempts"]
    if (attempts.abs() <= NO_CHANGE).all():
        return f"With {scenario} there is no compensation: each breeder nests as often as before."
    if abs(fixed.iloc[-1]) <= NO_CHANGE:
        return f"A fixed number of attempts misses the effect that {scenario} has through attempts."
    # Each is positive where the season model goes further than the deterministic one.
    further = np.sign(fixed.iloc[-1]) * pd.concat([attempts, season.iloc[-1] - fixed.iloc[-1]])
    if (season.iloc[-1] * fixed.iloc[-1] < 0).any():
        return f"Under at least one curve, the two models give {scenario} opposite effects."
    if (further < 0).all():
        return f"A fixed number of attempts overestimates the effect of {scenario}."
    if (further > 0).all():
        return f"A fixed number of attempts underestimates the effect of {scenario}."
    return f"With {scenario}, a fixed number of attempts has no consistent bias."

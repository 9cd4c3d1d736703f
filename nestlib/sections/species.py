"""The sections of an analysis of a species."""

import pandas as pd

import nestlib
from nestlib.analysis import species_comparison, species_summary
from nestlib.analysis.result import Strong
from nestlib.analysis.species import SpeciesAnalysis, by_realised_success
from nestlib.analysis.species_checks import broods_alike, late_breeding
from nestlib.analysis.species_inputs import inputs
from nestlib.dates import name_day
from nestlib.fecundity.phenology import (
    female_states,
    first_eggs_by_day,
    observed_by_day,
    renesting_curves,
)
from nestlib.parameters.labels import in_words
from nestlib.population.scenarios import BASELINE, beside_baseline
from nestlib.sections import Page


def outcomes(page: Page, result: SpeciesAnalysis) -> None:
    """The season and its scenarios, side by side. A report has a section for each part."""
    species, females = result.species, result.females
    page.bullets(
        [*_notes(result), f"The mean first egg is on {name_day(species.first_egg_day.mean)}."]
    )
    how = f"{females:,} simulated females, seed {result.seed}" if females else "solved exactly"
    page.say(Strong(f"{species.name}: {how}, rules {species.rules}"))
    variants = result.variants
    apart = any(own.before_events is not None for own in variants.values())
    columns = {name: _cells(own, apart, result.too_narrow) for name, own in variants.items()}
    table = pd.concat({name: pd.Series(cells) for name, cells in columns.items()}, axis=1)
    page.tabulate(
        "outcomes", table.fillna("").rename_axis("Outcome"), "The season in each scenario."
    )
    if any(own.draws.normals for own in variants.values()):
        page.say(
            "An interval shows the uncertainty of the mean. It comes from the inputs that have a"
            " standard error.",
            *species_summary.about_exact(result),
        )
    if result.new_years:
        page.say("Unless a row says otherwise, it is for an average year.")


def _notes(result: SpeciesAnalysis) -> list[str]:
    """Without those that the summary states beside its figures."""
    return [note for note in result.notes() if note.code not in ("broods-alike", "projection")]


def _cells(result: SpeciesAnalysis, named_apart: bool, too_narrow: bool) -> dict[str, str]:
    found = result.outcomes()
    cells = {}
    success = "Nest success"
    if named_apart:
        success += " after events"
        before = result.before_events or found["nest_success"]
        cells["Nest success before events"] = f"{before:.3f}"
    cells[success] = f"{found['nest_success']:.3f}"
    if found["host_success"] is not None:
        cells["Nests that fledge host young"] = f"{found['host_success']:.3f}"
    cells["Clutch initiation period (days)"] = f"{found['initiation_period']:.1f}"
    for key, label in (("attempts", "Attempts"), ("broods", "Broods"), ("fecundity", "Young")):
        cells[f"{label} per female (sd among females)"] = "{mean:.3f} ({sd:.3f})".format(
            **found[key]
        )
    growth = "lambda in an average year" if result.new_years else "lambda"
    if found["lambda"] is not None:
        cells[growth.capitalize()] = f"{found['lambda']:.3f}"
        if late_breeding(result.species):
            cells[growth.capitalize()] += " (if females first breed at age 1; see the warning)"
    for key, (low, high) in found.get("intervals", {}).items():
        if high - low > 1e-9:  # Or no input with an se reaches it.
            heading = f"95% interval for {growth if key == 'lambda' else key}"
            if too_narrow:
                heading += " (too narrow)"
            cells[heading] = f"{low:.3f} to {high:.3f}"
    if "chance_of_growth" in found and not too_narrow:
        cells[f"Chance that {growth} exceeds 1"] = f"{found['chance_of_growth']:.1%}"
    if years := found["years"]:
        young = years["fecundity"]
        cells["Young per female, mean over years"] = f"{young['mean']:.2f}"
        cells["Young per female in one new year (95%)"] = "{low:.2f} to {high:.2f}".format(**young)
        if years["stochastic_lambda"] is not None:
            cells["Stochastic lambda"] = f"{years['stochastic_lambda']:.3f}"
    if found["generation_time"]:
        cells["Generation time (years)"] = f"{found['generation_time']:.1f}"
    return cells


def species(page: Page, result: SpeciesAnalysis) -> None:
    species = result.species
    page.tabulate("inputs", inputs(species), "The inputs, as they were understood.")
    page.bullets(_notes(result))
    if fitted := species.daily_survival.fitted:
        models = fitted.evidence.models
        caption = "The models of daily nest survival, with the best first."
        page.tabulate("survival_models", models.table(), caption)
        caption = "The coefficients of the best of those models, on the logit scale."
        page.tabulate("survival_coefficients", models.best.summary(), caption)
    if "renesting" in species.left_out:
        return
    curves = renesting_curves(species)
    axes = nestlib.plots.lines(curves, "Re-nesting (probability)", steps=True, dates=True, y_from=0)
    caption = "The chance that a female nests again, by the day her attempt ended."
    page.figure("renesting", axes, curves, caption)


def season(page: Page, result: SpeciesAnalysis) -> None:
    season = result.season
    species = result.species
    page.record("species", season.summary())
    if species.population:
        page.record("species", {"generation_time": season.generation_time})
    if season.age_shares:
        page.record("species.age_shares", season.age_shares)
    if result.before_events is not None:
        page.record("species", {"nest_success_before_events": result.before_events})
    counts = ("attempts", "broods", "fecundity")
    shares = pd.DataFrame({name: pd.Series(getattr(season, name).shares) for name in counts})
    caption = "How many attempts, broods and young each female has in a season."
    caption += f" Young are counted at {species.young_counted_at}."
    if broods_alike(species):
        caption += " All broods are taken as alike, since the file gives only their mean."
    axes = nestlib.plots.counts(season)
    page.figure("distributions", axes, shares.fillna(0).rename_axis("count"), caption)

    numbers = nests = first_eggs_by_day(season)
    seen = None
    if species.observed and species.observed.first_eggs:
        seen = observed_by_day(species.observed).sum(axis=1).rename("Observed")
        numbers = nests.join(seen, how="outer")
    caption = "The dates on which nests are begun, for first and later attempts."
    page.figure("first_eggs", nestlib.plots.first_eggs(nests, observed=seen), numbers, caption)
    states = female_states(species)
    page.figure(
        "states", nestlib.plots.states(states), states, "What the females are doing on each day."
    )


def uncertainty(page: Page, result: SpeciesAnalysis) -> None:
    draws = result.draws
    outcome = result.outcome
    intervals = draws.intervals()
    for name, (low, high) in intervals.items():
        page.record(f"species.{name}", {"low": low, "high": high})
    if "lambda" in intervals:
        page.record("species", {"chance_of_growth": draws.chance_of_growth})
    blame = result.shares_of_uncertainty
    if blame.empty:
        text = "No input has a standard error, so there is no interval."
        page.say(text, "That does not make the result certain.")
        return
    page.record("species.share_of_uncertainty", blame)
    drawn = pd.DataFrame({"fecundity": draws.fecundity, "lambda": draws.growth}).dropna(axis=1)
    level = 1 if outcome == "lambda" else None
    axes = nestlib.plots.histogram(drawn[outcome].to_numpy(), _axis_label(result), level=level)
    caption = f"The uncertainty of {outcome}{_average_year(result)}. It was calculated"
    caption += f" {len(drawn):,} times, each time with other plausible inputs."
    caption += " The shading holds the middle 95%."
    page.figure(
        "uncertainty", axes, drawn, " ".join([caption, *species_summary.about_exact(result)])
    )
    axes = nestlib.plots.bars(blame.rename(in_words), f"Share of the variance in {outcome}")
    caption = "Where the uncertainty comes from."
    caption += " The longest bar is the input most worth measuring better."
    if result.too_narrow:
        caption = "The shares among only those inputs that have a standard error. Much of the"
        caption += " doubt is missing, so this does not show what is most worth measuring."
    page.figure("shares_of_uncertainty", axes, blame.to_frame("share"), caption)


def projection(page: Page, result: SpeciesAnalysis) -> None:
    if years := result.outcomes()["years"]:
        page.record("species.years", years)
    if not (projection := result.projection):
        page.absent("A projection needs a population block in the file.")
        return
    table = projection.table()
    chances = projection.to_dict()
    page.record("species.projection", table.iloc[-1, :3])
    page.record("species.projection", {k: chances[k] for k in chances if k.startswith("chance")})
    projections = {name: own.projection for name, own in result.variants.items() if own.projection}
    counted = all(own.females for own in projections.values())
    label = "Breeding females" if counted else "Size of the population (now = 1)"
    if len(projections) == 1:
        axes = nestlib.plots.fan(table, label)
        caption = "The projected population. The line is the median. The dark band holds half of"
        caption += " the possible futures, and the light band 95%."
        caption += " The dashed line is half the present size."
    else:
        tables = {name: own.table() for name, own in projections.items()}
        others = [own.add_prefix(f"{name}: ") for name, own in tables.items() if name != BASELINE]
        table = pd.concat([table, *others], axis=1)
        if not counted:
            tables = {name: own / own["median"].iloc[0] for name, own in tables.items()}
        axes = nestlib.plots.futures(tables, label)
        caption = "The median projection in each scenario. The grey line is the present size."
        if any(map(species_comparison.has_spread, projections.values())):
            caption += " For the last year, a thick bar holds half of the possible futures, and a"
            caption += " thin bar 95% (an arrow shows that it goes on)."
    if axes.get_yscale() != "linear":
        caption += " Above the present size, the scale is logarithmic."
    page.figure("projection", axes, table, caption)


def elasticities(page: Page, result: SpeciesAnalysis) -> None:
    by_day, by_stage = result.elasticities, result.stage_elasticities
    outcome = result.outcome
    page.record("species", {"elasticity": by_day, "stage_elasticity": by_stage})
    page.say(*species_summary.about_sensitivity(result))
    ranked = result.ranked_elasticities
    both = pd.concat([by_day, by_stage.add_suffix("_by_stage")], axis=1)
    axes = nestlib.plots.bars(ranked.rename(in_words), f"Elasticity of {outcome} (% per 1%)")
    caption = f"The percent change in {outcome}{_average_year(result)} when each input rises by 1%"
    caption += (
        " (its elasticity). For nest survival, the rise applies to a whole stage, not to each day."
    )
    page.figure("elasticities", axes, both, caption)
    page.say("A date cannot rise by 1%, so the next table shows the effect of moving it by a week.")
    shifts = result.date_effects.rename(columns=str.capitalize).rename_axis("Change")
    page.tabulate("date_effects", shifts, "The percent change when a date moves by a week.", 1)


def compensation(page: Page, result: SpeciesAnalysis) -> None:
    curve = result.compensation.dropna(subset="attempts").dropna(axis=1)
    after = " (probability)" if result.before_events is None else " after all losses"
    curve = by_realised_success(curve).rename_axis(f"Nest success{after}")
    columns = {"Attempts": "attempts", "Young": "fecundity", "Growth": "growth"}
    panels = {title: curve[[name]] for title, name in columns.items() if name in curve}
    labels = ["Attempts per female", "Young per female", "λ (per year)"]
    axes = nestlib.plots.side_by_side(panels, labels[: len(panels)])
    for panel in axes[2:]:
        panel.axhline(1, color=nestlib.plots.style.GREY, linewidth=0.8)
    caption = f"How attempts, young and growth{_average_year(result)} would change at other levels"
    page.figure("compensation", axes, curve, f"{caption} of nest success.")


def scenarios(page: Page, result: SpeciesAnalysis) -> None:
    if not result.scenarios:
        return
    scenarios = result.scenario_table
    for (name, what), row in scenarios.drop(index=BASELINE, level=0).iterrows():
        page.record(f"species.scenarios.{name}.{what}", row)
    chosen = beside_baseline(result.compared)
    label = f"{result.measure.capitalize()} (per year)"
    level = (1, "A steady population") if result.species.population else None
    axes = nestlib.plots.ranges(chosen, label, level=level)
    caption = f"{result.measure.capitalize()} in each scenario,"
    caption += " with its 95% interval where there is one."
    page.figure("scenarios", axes, chosen, " ".join([caption, *_if_too_narrow(result)]))
    table = scenarios.rename(columns={"estimate": "Estimate"}).dropna(axis=1, how="all")
    caption = f"Each scenario{_average_year(result)}, and its difference from the result as given."
    caption = " ".join([caption, *_if_too_narrow(result)])
    page.tabulate("scenario_table", table.rename_axis(index=str.capitalize), caption, digits=3)


def step_curves(page: Page, result: SpeciesAnalysis) -> None:
    if "renesting" in result.species.left_out:
        return
    page.say(
        "The next table shows how much the shape of the re-nesting curve matters. With a high step,"
        " every female re-nests until a last date. With a low step, a constant, lower share of"
        " females re-nests, but until a later date."
    )
    caption = f"The season{_average_year(result)}, with simpler re-nesting curves."
    page.tabulate("renesting_forms", result.renesting_forms, caption, digits=3)


def events(page: Page, result: SpeciesAnalysis) -> None:
    costs = result.event_costs
    if not costs.empty:
        axes = nestlib.plots.lines(costs, "Young lost (% of fecundity)", dates=True)
        page.figure(
            "events", axes, costs, "What each event would cost, if it fell on another date."
        )
    for name, cost in costs.items():
        page.record(f"species.events.{name}", {"worst_day": cost.idxmax(), "worst": cost.max()})
        worst = f"{name_day(cost.idxmax())}, when it costs {cost.max():.0f}% of the young"
        page.say(f"The worst date for {name} is {worst}.")


def donovan_bounds(page: Page, result: SpeciesAnalysis) -> None:
    if (bounds := result.donovan_bounds) is None:
        page.absent("Donovan's bounds need max_attempts of 10 or fewer, and some successful nests.")
        return
    page.record("species.donovan", bounds)
    page.say(species_summary.about_bounds(bounds, result.season.fecundity.mean))


def observed(page: Page, result: SpeciesAnalysis) -> None:
    if not result.species.observed:
        page.absent("The file has no observed block to compare with.")
    if count := result.species.observed and result.species.observed.young:
        error = f" (se {count.se:.2f})" if count.se else ""
        ours = f"The model gives {result.season.fecundity.mean:.2f}."
        page.say(f"By direct count, a female raised {count.point:.2f} young{error}.", ours)
    if dates := result.first_egg_test:
        page.record("species.observed.first_eggs", vars(dates))
        text = "The observed and modelled shares of nests begun by any date differ by at most"
        text += f" {dates.distance:.2f} (P = {dates.p_value:.4f})."
        if nests := dates.impossible:
            text += f" The model allows no nest on the dates of {nests} of the observed nests."
        if result.species.renesting.first_egg_dates:
            text += " If these dates were used to fit the curve, agreement is no test of it."
        page.say(text)
    if result.attempts_test:
        table, test = result.attempts_test
        page.record("species.observed.attempts", vars(test))
        caption = "The number of females that made each number of attempts."
        page.tabulate("observed_attempts", table, caption, digits=1)
        found = f"Chi-squared is {test.statistic:.1f} on {test.df} df (P = {test.p_value:.2g})."
        page.say(found if test.df else "These are too few females to test.")


def verdict(page: Page, result: SpeciesAnalysis) -> None:
    if result.species.population:
        page.record("species", {"break_even_nest_success": result.break_even})
        page.record("species", {"break_even_before_events": result.break_even_before_events})
    page.say(*species_summary.opening(result))
    if result.scenarios:
        page.say(*species_comparison.about_the_best(result))
        caption = f"Each scenario, and its difference from “{BASELINE}”, which has no change."
        if result.species.population:
            caption += " At a lambda of 1 the population is steady, and each 0.01 adds 1% a year."
            caption += " Its future size is the median, with any 95% range."
            if now := result.species.population.females:
                caption += f" There are {now:,} breeding females now."
        page.tabulate("summary", species_comparison.scenario_table(result), caption)
        page.save_csv("summary", species_comparison.saved_table(result))
    page.say(*species_summary.outlook(result))


def breeding(page: Page, result: SpeciesAnalysis) -> None:
    for sentences in species_summary.breeding(result):
        page.say(*sentences)


def cautions(page: Page, result: SpeciesAnalysis) -> None:
    page.warn(result.warnings())


def checks(page: Page, result: SpeciesAnalysis) -> None:
    page.advise(result.warnings())


def _average_year(result: SpeciesAnalysis) -> str:
    return " in an average year" if result.new_years else ""


def _if_too_narrow(result: SpeciesAnalysis) -> list[str]:
    return species_summary.about_exact(result) if result.too_narrow else []


def _axis_label(result: SpeciesAnalysis) -> str:
    return nestlib.plots.style.GROWTH if result.species.population else nestlib.plots.style.YOUNG


# Those that the command prints, with their titles. A report's are in its chapter's `OUTLINE`.
SECTIONS = {outcomes: "", verdict: "Summary", breeding: "", cautions: "", checks: "Checks"}

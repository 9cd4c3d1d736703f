"""The sections of an analysis of a species. `SECTIONS` lists them in order."""

import pandas as pd

import nestlib
from nestlib.analysis import species_summary
from nestlib.analysis.result import Strong
from nestlib.analysis.species import SpeciesAnalysis
from nestlib.analysis.species_checks import broods_alike, late_breeding, projection_limits
from nestlib.analysis.species_inputs import inputs
from nestlib.dates import name_day
from nestlib.errors import join
from nestlib.fecundity.phenology import (
    female_states,
    first_eggs_by_day,
    observed_by_day,
    renesting_curves,
)
from nestlib.parameters.labels import in_words
from nestlib.population.scenarios import BASELINE
from nestlib.sections import Page, Section
from nestlib.sections.labels import headed


def outcomes(page: Page, result: SpeciesAnalysis) -> None:
    """The season and its scenarios, side by side. A report has a section for each part."""
    species, females = result.species, result.females
    page.bullets(
        [*species.notes, f"The mean first egg is on {name_day(species.first_egg_day.mean)}."]
    )
    how = f"{females:,} simulated females, seed {result.seed}" if females else "solved exactly"
    page.say(Strong(f"{species.name}: {how}, rules {species.rules}"))
    columns = [(BASELINE, result), *result.scenarios.items()]
    apart = any(own.before_events is not None for _, own in columns)
    table = pd.concat([pd.Series(_cells(own, apart), name=name) for name, own in columns], axis=1)
    page.table("outcomes", table.fillna("").rename_axis(""))
    if any(own.draws.normals for _, own in columns):
        page.say(
            "An interval shows the uncertainty of the mean. It comes from the inputs that have a"
            " standard error."
        )
    if result.new_years:
        page.say("Unless a row says otherwise, it is for an average year.")


def _cells(result: SpeciesAnalysis, named_apart: bool) -> dict[str, str]:
    found = result.outcomes()
    cells = {}
    if named_apart:
        before = result.before_events or found["nest_success"]
        cells["Nest success before events"] = f"{before:.3f}"
    cells["Nest success" + " after events" * named_apart] = f"{found['nest_success']:.3f}"
    if found["host_success"] is not None:
        cells["Nests that fledge host young"] = f"{found['host_success']:.3f}"
    cells["Clutch initiation period (days)"] = f"{found['initiation_period']:.1f}"
    for key, label in (("attempts", "Attempts"), ("broods", "Broods"), ("fecundity", "Young")):
        cells[f"{label} per female (sd among females)"] = "{mean:.3f} ({sd:.3f})".format(
            **found[key]
        )
    if found["lambda"] is not None:
        doubt = " (if females first breed at age 1; see the warning)" * bool(
            late_breeding(result.species)
        )
        cells["Lambda"] = f"{found['lambda']:.3f}{doubt}"
    for key, (low, high) in found.get("intervals", {}).items():
        if high - low > 1e-9:  # Or no input with an se reaches it.
            cells[f"95% interval for {key}"] = f"{low:.3f} to {high:.3f}"
    if "chance_of_growth" in found:
        cells["Chance that lambda exceeds 1"] = f"{found['chance_of_growth']:.1%}"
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
    page.table("inputs", inputs(species))
    page.bullets(species.notes)
    if fitted := species.daily_survival.fitted:
        models = fitted.evidence.models
        page.table("survival_models", headed(models.table()))
        page.table("survival_coefficients", headed(models.best.summary()), digits=4)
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
    if result.before_events is not None:
        page.record("species", {"nest_success_before_events": result.before_events})
    counts = ("attempts", "broods", "fecundity")
    shares = pd.DataFrame({name: pd.Series(getattr(season, name).shares) for name in counts})
    caption = "How many attempts, broods and young each female has in a season."
    caption += f" Young are counted at {species.young_counted_at}."
    caption += (
        " All broods are taken as alike, since the file gives only their mean."
        * broods_alike(species)
    )
    axes = nestlib.plots.counts(season)
    page.figure("distributions", axes, shares.fillna(0).rename_axis("count"), caption)

    nests, seen = first_eggs_by_day(season), None
    if species.observed and species.observed.first_eggs:
        seen = observed_by_day(species.observed).sum(axis=1).rename("Observed")
    numbers = nests if seen is None else nests.join(seen, how="outer")
    caption = "The dates on which nests are begun, for first and later attempts."
    page.figure("first_eggs", nestlib.plots.first_eggs(nests, observed=seen), numbers, caption)
    states = female_states(species)
    page.figure(
        "states", nestlib.plots.states(states), states, "What the females are doing on each day."
    )


def uncertainty(page: Page, result: SpeciesAnalysis) -> None:
    draws = result.draws
    outcome, intervals = result.outcome, draws.intervals()
    for name, (low, high) in intervals.items():
        page.record(f"species.{name}", {"low": low, "high": high})
    if "lambda" in intervals:
        page.record("species", {"chance_of_growth": draws.chance_of_growth})
    values, level = (draws.growth, 1) if outcome == "lambda" else (draws.fecundity, None)
    blame = result.shares_of_uncertainty
    if blame.empty:
        text = "No input has a standard error, so there is no interval."
        page.say(text, "That does not make the result certain.")
        return
    page.record("species.share_of_uncertainty", blame)
    axes = nestlib.plots.histogram(values, _axis_label(result), level=level)
    drawn = pd.DataFrame({"fecundity": draws.fecundity, "lambda": draws.growth}).dropna(axis=1)
    caption = f"The uncertainty of the long-run mean of {outcome}. It was calculated"
    caption += f" {len(values):,} times, each time with other plausible inputs."
    caption += " The shading holds the middle 95%."
    page.figure("uncertainty", axes, drawn, caption)
    axes = nestlib.plots.bars(blame.rename(in_words), f"Share of the variance in {outcome}")
    caption = "Where the uncertainty comes from."
    caption += " The longest bar is the input most worth measuring better."
    page.figure("shares_of_uncertainty", axes, blame.to_frame("share"), caption)


def projection(page: Page, result: SpeciesAnalysis) -> None:
    if years := result.outcomes()["years"]:
        page.record("species.years.fecundity", years["fecundity"])
        page.record("species.years", {"stochastic_lambda": years["stochastic_lambda"]})
    if not (projection := result.projection):
        page.absent("A projection needs a population block in the file.")
        return
    table, chances = projection.table(), projection.to_dict()
    page.record("species.projection", table.iloc[-1, :3])
    page.record("species.projection", {k: chances[k] for k in chances if k.startswith("chance")})
    label = "Breeding females" if projection.females else "Size of the population (now = 1)"
    caption = "The projected population. The line is the median. The dark band holds half of the"
    caption += (
        " possible futures, and the light band 95%. The dashed line is half the present size."
    )
    axes = nestlib.plots.fan(table, label)
    caption += " Above the present size, the scale is logarithmic." * (
        axes.get_yscale() != "linear"
    )
    page.figure("projection", axes, table, caption)
    page.say(projection_limits(result.species))


def elasticities(page: Page, result: SpeciesAnalysis) -> None:
    by_day, by_stage = result.elasticities, result.stage_elasticities
    outcome = result.outcome
    for column in by_day:
        page.record(f"species.elasticity.{column}", by_day[column])
        page.record(f"species.stage_elasticity.{column}", by_stage[column])
    ranked = _ranked(result)
    both = by_day.join(by_stage.add_suffix("_by_stage"), how="outer")
    axes = nestlib.plots.bars(ranked.rename(in_words), f"Elasticity of {outcome} (% per 1%)")
    caption = f"The percent change in {outcome} when each input rises by 1% (its elasticity)."
    caption += " For nest survival, the rise applies to a whole stage, not to each day."
    in_order = both.reindex(by_day.index.union(by_stage.index, sort=False))
    page.figure("elasticities", axes, in_order, caption)
    page.say("A date cannot rise by 1%, so the next table shows the effect of moving it by a week.")
    shifts = result.date_effects.rename(columns=str.capitalize).rename_axis("Change")
    page.table("date_effects", shifts, digits=1)


def compensation(page: Page, result: SpeciesAnalysis) -> None:
    curve = result.compensation.dropna(subset="attempts").dropna(axis=1)
    after = " (probability)" if result.before_events is None else " after all losses"
    success = pd.Index(curve["broods"] / curve["attempts"], name=f"Nest success{after}")
    curve = curve.set_axis(success)
    columns = {"Attempts": "attempts", "Young": "fecundity", "Growth": "growth"}
    panels = {title: curve[[name]] for title, name in columns.items() if name in curve}
    labels = ["Attempts per female", "Young per female", "λ (per year)"]
    axes = nestlib.plots.side_by_side(panels, labels[: len(panels)])
    for panel in axes[2:]:
        panel.axhline(1, color=nestlib.plots.style.GREY, linewidth=0.8)
    page.figure(
        "compensation",
        axes,
        curve,
        "How attempts, young and growth would change at other levels of nest success.",
    )


def scenarios(page: Page, result: SpeciesAnalysis) -> None:
    scenarios = result.scenario_table
    species = result.species
    if species.scenarios:
        changed = scenarios.iloc[len(scenarios) // (len(species.scenarios) + 1) :]
        for (name, what), row in changed.iterrows():
            page.record(f"species.scenarios.{name}.{what}", row)
        headings = ["Estimate", "95% from", "to", "Difference", "95% from ", " to"]
        table = scenarios.set_axis(headings, axis=1).rename_axis(["Scenario", "Outcome"])
        page.table("scenario_table", table.dropna(axis=1, how="all"))
        chosen = scenarios.xs(result.outcome, level=1)
        label, level = (
            _axis_label(result),
            (1, "A steady population") if species.population else None,
        )
        caption = f"{result.outcome.capitalize()} in each scenario,"
        caption += " with its 95% interval where there is one."
        page.figure("scenarios", nestlib.plots.ranges(chosen, label, level=level), chosen, caption)
    page.say(
        "The next table shows how much the shape of the re-nesting curve matters. With a high step,"
        " every female re-nests until a last date. With a low step, a constant, lower share of"
        " females re-nests, but until a later date."
    )
    page.table("renesting_forms", result.renesting_forms)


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
    young = result.season.fecundity.mean
    where = [
        "below them. That is expected if many females stop before their last allowed attempt",
        "within them",
        "above them, which calls for a look at the inputs",
    ][int(young >= bounds["min"]) + int(young > bounds["max"])]
    ends = f"{bounds['min']:.2f} to {bounds['max']:.2f}"
    page.say(
        f"The method of Donovan et al. (2008), which uses no dates, gives bounds of {ends} young"
        f" per female. Our result, {young:.2f}, is {where}."
    )


def observed(page: Page, result: SpeciesAnalysis) -> None:
    if not result.species.observed:
        page.absent("The file has no observed block to compare with.")
    if count := result.species.observed and result.species.observed.young:
        error = f" (se {count.se:.2f})" * bool(count.se)
        ours = f"The model gives {result.season.fecundity.mean:.2f}."
        page.say(f"By direct count, a female raised {count.point:.2f} young{error}.", ours)
    if dates := result.first_egg_test:
        page.record("species.observed.first_eggs", vars(dates))
        page.say(
            "The observed and modelled shares of nests begun by any date differ by at most",
            f"{dates.distance:.2f} (P = {dates.p_value:.4f}).",
            f"The model allows no nest on the dates of {dates.impossible} of the observed nests."
            * bool(dates.impossible),
            "If these dates were used to fit the curve, agreement is no test of it."
            * bool(result.species.renesting.first_egg_dates),
        )
    if result.attempts_test:
        table, test = result.attempts_test
        page.record("species.observed.attempts", vars(test))
        page.table("observed_attempts", table, digits=1)
        found = f"Chi-squared is {test.statistic:.1f} on {test.df} df (P = {test.p_value:.2g})."
        page.say(found if test.df else "These are too few females to test.")


def verdict(page: Page, result: SpeciesAnalysis) -> None:
    if result.species.population:
        page.record("species", {"break_even_nest_success": result.break_even})
        page.record("species", {"break_even_before_events": result.break_even_before_events})
    for sentences in species_summary.opening(result):
        page.say(*sentences)
    if result.scenarios:
        page.table("summary", species_summary.scenario_table(result))
    for sentences in species_summary.rest(result):
        page.say(*sentences)
    if not page.plain:  # Elasticities take too long for a command.
        most, shares = _largest(_ranked(result)), result.shares_of_uncertainty
        sentences = [f"{result.outcome.capitalize()} responds most to {most}." * bool(most)]
        for name, share in shares.head(1).items():
            largest = f"The largest share of the uncertainty in {result.outcome}, {share:.0%},"
            sentences.append(f"{largest} comes from {in_words(name)}.")
        page.say(*sentences)
    page.warn(result.warnings())


def _axis_label(result: SpeciesAnalysis) -> str:
    return nestlib.plots.style.GROWTH if result.species.population else nestlib.plots.style.YOUNG


def _ranked(result: SpeciesAnalysis) -> pd.Series:
    by_stage = result.stage_elasticities[result.outcome].dropna()
    return by_stage.sort_values(key=abs, ascending=False, kind="stable")


def _largest(ranked: pd.Series) -> str:
    """The two largest elasticities in words, with any that tie, and none that round to 0."""
    shown = ranked.round(2)
    top = shown[shown[shown != 0].abs().nlargest(2, keep="all").index]
    tiers = [
        f"{join(map(in_words, tied.index))}{' alike' * (len(tied) > 1)} ({size:+.2f}% per 1% rise)"
        for size, tied in top.groupby(top, sort=False)
    ]
    return ", and after that to ".join(tiers)


SECTIONS = {
    "outcomes": Section(outcomes),
    "species": Section(species, brief=False),
    "season": Section(season, brief=False),
    "uncertainty": Section(uncertainty, brief=False),
    "projection": Section(projection, brief=False),
    "elasticities": Section(elasticities, brief=False),
    "compensation": Section(compensation, brief=False),
    "scenarios": Section(scenarios, brief=False),
    "events": Section(events, brief=False),
    "donovan_bounds": Section(donovan_bounds, brief=False),
    "observed": Section(observed, brief=False),
    "verdict": Section(verdict, "Summary"),
}

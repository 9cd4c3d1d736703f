"""The sentences that sum up a species, in the order in which a manager needs them."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from nestlib.analysis.result import Strong
from nestlib.analysis.species_checks import BROODS_ALIKE, broods_alike, projection_limits
from nestlib.analysis.species_comparison import (
    about_the_best,
    as_chance,
    as_multiple,
    as_percent,
    as_trend,
    chances_for_all,
    has_spread,
    scenario_table,
)
from nestlib.errors import join
from nestlib.parameters.labels import in_words
from nestlib.population.compensation import other_losses
from nestlib.population.uncertainty import interval

if TYPE_CHECKING:
    from nestlib.analysis.species import SpeciesAnalysis


def paragraphs(result: "SpeciesAnalysis") -> list[list[str]]:
    rows = []
    if result.scenarios:
        for name, row in scenario_table(result).iterrows():
            cells = "; ".join(f"{str(what).lower()} {text}" for what, text in row.items() if text)
            rows.append([f"{name}: {cells}."])
    found = [opening(result), about_the_best(result), *rows, outlook(result), *breeding(result)]
    return [sentences for sentences in found if sentences]


def opening(result: "SpeciesAnalysis") -> list[str]:
    """What comes before the scenarios."""
    return _about_growth(result) if result.species.population else _about_young(result)


def outlook(result: "SpeciesAnalysis") -> list[str]:
    """What follows the scenarios, whose table has the projection's numbers."""
    if not result.species.population:
        more = "To learn whether the population can keep its size, add yearly survival to the"
        return [more, "species file, under the key population."]
    sentences = chances_for_all(result) if result.scenarios else _about_projection(result)
    assert result.projection
    if has_spread(result.projection) and (result.too_narrow or not result.draws.normals):
        sentences.append("These ranges and chances leave out much of the doubt about the inputs.")
    return [*sentences, projection_limits(result.species)]


def breeding(result: "SpeciesAnalysis") -> list[list[str]]:
    """What lies behind lambda. Without a population, the opening has said it."""
    return [_about_young(result), _about_break_even(result)] if result.species.population else []


def about_exact(result: "SpeciesAnalysis") -> list[str]:
    """It stands beside every interval."""
    exact = [in_words(key) for key in result.taken_as_exact]
    for name, own in result.scenarios.items():
        added = [key for key in own.taken_as_exact if key not in result.taken_as_exact]
        exact += [f"{in_words(key)} in “{name}”" for key in added]
    if not exact:
        return []
    names = join(dict.fromkeys(exact))
    if result.too_narrow:
        return [f"The intervals are too narrow, because they take these inputs as exact: {names}."]
    return [f"The intervals take these inputs as exact: {names}."]


def _about_growth(result: "SpeciesAnalysis") -> list[str]:
    growth, drawn, _ = result.long_run_growth
    low, high = interval(drawn)
    digits = 3 if abs(growth - 1) < 0.03 or result.new_years else 2
    named = f"{'stochastic lambda' if result.new_years else 'lambda'} {growth:.{digits}f}"
    trend = f"on these inputs, the population {as_trend(growth)} ({named})"
    sentences: list[str] = [Strong(f"{result.species.name}: {trend}.")]
    if result.too_narrow:
        sentences += ["We cannot say how sure that is.", *about_exact(result)]
    elif high - low < 1e-9:
        sentences.append("No input has a standard error, so we cannot say how sure that is.")
    else:
        ends = (f"a {'rise' if end > 1 else 'fall'} of {as_percent(end)}" for end in (low, high))
        sentences += [
            f"The 95% interval runs from {' to '.join(ends)} a year.",
            f"The chance that it is growing in the long run is {as_chance(np.mean(drawn > 1))}.",
            *about_exact(result),
        ]
    if result.new_years:
        sentences.append(
            "Stochastic lambda is the yearly growth over a long run of good and bad years."
            f" In an average year, lambda is {result.season.growth:.3f}."
        )
    return sentences


def _about_projection(result: "SpeciesAnalysis") -> list[str]:
    projection = result.projection
    assert projection
    end = projection.table().iloc[-1]
    if now := projection.females:
        size = f"the median projection is {end['median']:,.0f} breeding females"
        size += f" (95% range {end['low']:,.0f} to {end['high']:,.0f}), from {now:,} now"
    else:
        size = f"the median projection is {as_multiple(end['median'])} times the present size"
        if not has_spread(projection):
            return [f"In {projection.years} years, {size}."]
        size += f" (95% range {as_multiple(end['low'])} to {as_multiple(end['high'])})"
    halving = as_chance(projection.chance_of_halving)
    chances = f"The chance that the population has halved by then is {halving}"
    if projection.chance_of_extinction is not None:
        chances += (
            f". The chance that it has died out is {as_chance(projection.chance_of_extinction)}"
        )
    return [f"In {projection.years} years, {size}.", f"{chances}."]


def _about_young(result: "SpeciesAnalysis") -> list[str]:
    species, season = result.species, result.season
    period = "year" if species.renesting.all_year else "season"
    low, high = result.draws.intervals().get("fecundity", (0, 0))
    ends = ""
    if high - low > 1e-9 and not result.too_narrow:
        ends = f" (95% interval for the mean, {low:.2f} to {high:.2f})"
    raises = f"raises {season.fecundity.mean:.2f} young to {species.young_counted_at} in a {period}"
    female = "in an average year, a female" if result.new_years else "a female"
    lead = f"{female.capitalize()} {raises}"
    if not species.population:
        lead = Strong(f"{species.name}: {female} {raises}")
    success = f"a nest success of {season.nest_success:.2f}"
    if result.before_events is not None:
        losses = join(other_losses(species))
        success += f" after {losses} ({result.before_events:.2f} before {losses})"
    sentences = [
        lead,
        f"on average{ends}. She makes {season.attempts.mean:.2f} attempts, with {success}.",
    ]
    if not species.population and result.draws.normals:
        sentences += about_exact(result)
    if species.has_ages and season.age_shares:
        shares = join(f"{share:.0%} {name}" for name, share in season.age_shares.items())
        sentences.append(f"Once the ages have settled, the females of breeding age are {shares}.")
    if count := species.observed and species.observed.young:
        sentences.append(f"A direct count gave {count.point:.2f} young.")
    if (own := season.host_success) is not None:
        sentences.append(
            f"The share of nests that fledge her own young, and not only parasites, is {own:.2f}."
        )
    if years := result.new_years:
        low, high = interval(years.fecundity)
        sentences.append(
            f"In any one future year, the mean may be from {low:.2f} to {high:.2f} (95% range)."
        )
    sentences.append(
        "Within a year, the number of young varies among females, with a standard deviation of"
        f" {season.fecundity.sd:.2f}."
    )
    if broods_alike(species):
        sentences.append(BROODS_ALIKE)
    return sentences


def _about_break_even(result: "SpeciesAnalysis") -> list[str]:
    generation, before = result.season.generation_time, result.break_even_before_events
    steady = (
        f"{'In an average year, lambda' if result.new_years else 'Lambda'} would be 1 at a nest"
    )
    if (after := result.break_even) is None:
        needed = "The population would fall even with perfect daily nest survival."
    elif losses := join(other_losses(result.species)):
        needed = f"{steady} success of {before:.2f} before {losses}, or {after:.2f} after {losses}."
        needed += " In a species file, use the first of these values for nest_success."
    else:
        needed = f"{steady} success of {after:.2f}."
    return [needed, f"A generation lasts {generation:.1f} years."] if generation else [needed]


def about_sensitivity(result: "SpeciesAnalysis") -> list[str]:
    """The two largest elasticities, with any that tie, and the largest source of uncertainty."""
    shown = result.ranked_elasticities.round(2)
    top = shown[shown[shown != 0].abs().nlargest(2, keep="all").index]
    tiers = []
    for size, tied in top.groupby(top, sort=False):
        alike = " alike" if len(tied) > 1 else ""
        tiers.append(f"{join(map(in_words, tied.index))}{alike} ({size:+.2f}% per 1% rise)")
    sentences = []
    if most := ", and after that to ".join(tiers):
        sentences.append(f"{result.outcome.capitalize()} responds most to {most}.")
    shares = result.shares_of_uncertainty
    if len(shares) and not result.too_narrow:
        largest = f"The largest share of the uncertainty in {result.outcome}, {shares.iloc[0]:.0%},"
        sentences.append(f"{largest} comes from {in_words(shares.index[0])}.")
    return sentences


def about_bounds(bounds: pd.Series, young: float) -> str:
    where = "within them"
    if young < bounds["min"]:
        where = "below them. That is expected if many females stop before their last allowed"
        where += " attempt"
    elif young > bounds["max"]:
        where = "above them, which calls for a look at the inputs"
    return (
        "The method of Donovan et al. (2008), which uses no dates, gives bounds of"
        f" {bounds['min']:.2f} to {bounds['max']:.2f} young per female."
        f" Our result, {young:.2f}, is {where}."
    )

"""The sentences that sum up a species, in the order in which a manager needs them."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from nestlib.analysis.result import Strong
from nestlib.analysis.species_checks import (
    BROODS_ALIKE,
    broods_alike,
    count_disagrees,
    late_breeding,
    projection_limits,
)
from nestlib.errors import join
from nestlib.parameters.labels import in_words
from nestlib.population.compensation import other_losses
from nestlib.population.scenarios import BASELINE
from nestlib.population.uncertainty import interval

if TYPE_CHECKING:
    from nestlib.analysis.species import SpeciesAnalysis


def paragraphs(result: "SpeciesAnalysis") -> list[list[str]]:
    scenarios = [
        f"{name}: " + "; ".join(f"{what.lower()} {text}" for what, text in row.items()) + "."
        for name, row in scenario_table(result).iloc[1:].iterrows()
    ]
    return list(filter(None, [opening(result), scenarios, *rest(result)]))


def opening(result: "SpeciesAnalysis") -> list[str]:
    """What comes before the scenarios."""
    return _about_growth(result) if result.species.population else _about_young(result)


def rest(result: "SpeciesAnalysis") -> list[list[str]]:
    if not result.species.population:
        more = "To learn whether the population can keep its size, add yearly survival to the"
        return [[more, "species file, under the key population."]]
    return [_about_projection(result), _about_young(result), _about_break_even(result)]


def scenario_table(result: "SpeciesAnalysis") -> pd.DataFrame:
    """A row for the file as it is, and one for each scenario."""

    def row(own: "SpeciesAnalysis") -> dict[str, str]:
        cells = {}
        if own.long_run_growth and own.projection:
            growth, drawn = own.long_run_growth
            low, high = interval(drawn)
            cells["Change each year"] = _signed(growth)
            if high - low > 1e-9:
                cells["Change each year"] += f" ({_signed(low)} to {_signed(high)})"
                cells["Chance of growth"] = as_chance(np.mean(drawn > 1))
            halving = f"Chance of halving in {own.projection.years} years"
            cells[halving] = as_chance(own.projection.chance_of_halving)
        return cells | {"Young per female": f"{own.season.fecundity.mean:.2f}"}

    rows = [(BASELINE, result), *result.scenarios.items()]
    names = pd.Index([name for name, _ in rows], name="Scenario")
    return pd.DataFrame([row(own) for _, own in rows], names).fillna("")


def _about_growth(result: "SpeciesAnalysis") -> list[str]:
    assert result.long_run_growth
    growth, drawn = result.long_run_growth
    low, high = interval(drawn)
    digits = 3 if abs(growth - 1) < 0.03 else 2
    change = f"{'grows' if growth > 1 else 'falls'} by about {_percent(growth)} a year"
    if abs(growth - 1) < 0.0005:
        change = "stays about the same size"
    named = f"{'stochastic lambda' if result.new_years else 'lambda'} {growth:.{digits}f}"
    sentences: list[str] = [
        Strong(f"{result.species.name}: on these inputs, the population {change} ({named}).")
    ]
    if late := late_breeding(result.species):
        sentences.append(Strong(late.text))
    if high - low > 1e-9:
        ends = (f"a {'rise' if end > 1 else 'fall'} of {_percent(end)}" for end in (low, high))
        sentences += [
            f"The 95% interval runs from {' to '.join(ends)} a year.",
            f"The chance that it is growing in the long run is {as_chance(np.mean(drawn > 1))}.",
        ]
    else:
        sentences.append("No input has a standard error, so we cannot say how sure that is.")
    if result.new_years:
        sentences.append(
            "The yearly change allows for good and bad years."
            f" In an average year, lambda is {result.season.growth:.{digits}f}."
        )
    doubt = count_disagrees(result.headline)
    if doubt and doubt.level == "warning":
        sentences.append(Strong(doubt.text))
    return sentences


def _about_projection(result: "SpeciesAnalysis") -> list[str]:
    projection = result.projection
    assert projection
    end = projection.table().iloc[-1]
    if now := projection.females:
        size = f"the median projection is {end['median']:,.0f} breeding females"
        size += f" (95% range {end['low']:,.0f} to {end['high']:,.0f}), from {now:,} now"
    else:
        size = f"the median projection is {_times(end['median'])} times the present size"
        if end["high"] > 1.000001 * end["low"]:
            size += f" (95% range {_times(end['low'])} to {_times(end['high'])})"
    halving = as_chance(projection.chance_of_halving)
    chances = f"The chance that the population has halved by then is {halving}"
    if projection.chance_of_extinction is not None:
        chances += (
            f". The chance that it has died out is {as_chance(projection.chance_of_extinction)}"
        )
    return [
        f"In {projection.years} years, {size}.",
        f"{chances}.",
        projection_limits(result.species),
    ]


def _about_young(result: "SpeciesAnalysis") -> list[str]:
    species, season = result.species, result.season
    period = "year" if species.renesting.all_year else "season"
    low, high = result.draws.intervals().get("fecundity", (0, 0))
    ends = f" (95% interval for the mean, {low:.2f} to {high:.2f})" if high - low > 1e-9 else ""
    raises = f"raises {season.fecundity.mean:.2f} young to {species.young_counted_at} in a {period}"
    lead = (
        f"A female {raises}" if species.population else Strong(f"{species.name}: a female {raises}")
    )
    success = f"a nest success of {season.nest_success:.2f}"
    if result.before_events is not None:
        losses = join(other_losses(species))
        success += f" after {losses} ({result.before_events:.2f} before {losses})"
    sentences = [
        lead,
        f"on average{ends}. She makes {season.attempts.mean:.2f} attempts, with {success}.",
    ]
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
    if len(shares := result.shares_of_uncertainty):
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


def as_chance(chance: float | np.floating) -> str:
    """A simulation cannot show that anything is certain."""
    return "under 1%" if chance < 0.005 else "over 99%" if chance > 0.995 else f"{chance:.0%}"


def _percent(growth: float) -> str:
    return f"{abs(growth - 1):.{0 if abs(growth - 1) >= 0.03 else 1}%}"


def _signed(growth: float) -> str:
    return f"{growth - 1:+z.1%}"


def _times(size: float) -> str:
    return f"{size:,.0f}" if size >= 10 else f"{size:.2g}" if size >= 0.001 else "under 0.001"

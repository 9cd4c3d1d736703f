"""The scenarios as a manager needs them: one table, and which is best."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from nestlib.analysis.result import Strong
from nestlib.population.projection import Projection
from nestlib.population.scenarios import BASELINE, Outcome
from nestlib.population.uncertainty import interval

if TYPE_CHECKING:
    from nestlib.analysis.species import SpeciesAnalysis

NEVER = "under 1%"  # A simulation cannot show that anything is certain.
ALWAYS = "over 99%"
LEVEL = 0.0005  # A smaller difference does not show in three decimals.


def scenario_table(result: "SpeciesAnalysis") -> pd.DataFrame:
    """A row for the file as it is, and one for each scenario. Chances that tell nothing go."""
    table = _full_table(result)
    return table.drop(columns=list(_same_for_all(table)))


def saved_table(result: "SpeciesAnalysis") -> pd.DataFrame:
    """summary.csv has every column, and begins with those that earlier releases wrote."""
    rows = {}
    for name, own in result.variants.items():
        cells = {}
        if own.projection:
            growth = result.compared[name]
            change = growth._replace(estimate=growth.estimate - 1, draws=growth.draws - 1)
            cells["Change each year"] = _with_interval(change, "+z.1%")
            if growth.has_interval:
                cells["Chance of growth"] = as_chance(np.mean(growth.draws > 1))
            halving = f"Chance of halving in {own.projection.years} years"
            cells[halving] = as_chance(own.projection.chance_of_halving)
        rows[name] = cells | {"Young per female": f"{own.season.fecundity.mean:.2f}"}
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="Scenario")).fillna("")
    return table.join(_full_table(result).drop(columns=table.columns, errors="ignore"))


def chances_for_all(result: "SpeciesAnalysis") -> list[str]:
    """The chances that the table leaves out."""
    same = _same_for_all(_full_table(result))
    return [f"In every case, the {what.lower()} is {chance}." for what, chance in same.items()]


def _same_for_all(table: pd.DataFrame) -> dict[str, str]:
    return {
        heading: table[heading].iloc[0]
        for heading in table.columns
        if set(table[heading]) in ({NEVER}, {ALWAYS})
    }


def _full_table(result: "SpeciesAnalysis") -> pd.DataFrame:
    outcomes = result.compared
    heading = result.measure.capitalize()
    doubt = ""
    if any(outcome.has_interval for outcome in outcomes.values()):
        doubt = " (interval too narrow)" if result.too_narrow else " (95% interval)"
    rows = {}
    for name, outcome in outcomes.items():
        own = result.variants[name]
        cells = {heading + doubt: _with_interval(outcome, ".3f"), f"Difference{doubt}": ""}
        if own is not result:
            cells[f"Difference{doubt}"] = _with_interval(outcome.minus(outcomes[BASELINE]), "+z.3f")
        if result.species.population:
            if outcome.has_interval and not result.too_narrow:
                cells["Chance of growth"] = as_chance(np.mean(outcome.draws > 1))
            cells |= _last_year(own)
        rows[name] = cells
    return pd.DataFrame(rows.values(), pd.Index(rows, name="Scenario")).fillna("")


def _last_year(result: "SpeciesAnalysis") -> dict[str, str]:
    projection = result.projection
    assert projection
    end = projection.table().iloc[-1]
    when = f"in {projection.years} years"
    form = "{:,.0f}".format if projection.females else as_multiple
    size = form(end["median"])
    if form(end["low"]) != form(end["high"]):
        size += f" ({form(end['low'])} to {form(end['high'])})"
    if projection.chance_of_extinction is not None:
        extinction = as_chance(projection.chance_of_extinction)
        return {f"Females {when}": size, f"Chance of extinction {when}": extinction}
    cells = {f"Size {when} (now = 1)": size}
    if has_spread(projection):
        cells[f"Chance of halving {when}"] = as_chance(projection.chance_of_halving)
    return cells


def has_spread(projection: Projection) -> bool:
    """If all its runs are alike, a chance would be 0 or 1 only because no doubt was given."""
    last = projection.sizes[-1]
    return bool(projection.females or last.max() > 1.000001 * last.min())


def _with_interval(outcome: Outcome, spec: str, lead: str = "") -> str:
    text = format(outcome.estimate, spec)
    low, high = (format(end, spec) for end in interval(outcome.draws))
    return text if low == high else f"{text} ({lead}{low} to {high})"


def about_the_best(result: "SpeciesAnalysis") -> list[str]:
    """Which scenario is best, by how much, and how sure that is. The draws are paired."""
    outcomes = result.compared
    if len(outcomes) < 2:
        return []
    baseline = outcomes[BASELINE]
    best, second, *_ = sorted(outcomes, key=lambda name: -outcomes[name].estimate)
    gain = outcomes[best].minus(baseline)
    if gain.estimate < LEVEL:
        return [Strong(f"No scenario raises {result.measure}.")]

    def amount(difference: Outcome) -> str:
        if result.too_narrow:
            return f"{difference.estimate:.3f}"
        return _with_interval(difference, "z.3f", "95% interval ")

    lead = outcomes[best].minus(outcomes[second])
    raises = f"raises {result.measure} by {amount(gain)}"
    if result.species.population:
        growth = outcomes[best].estimate
        link = "but the population still" if growth < 1 - LEVEL else "and the population then"
        raises += f", {link} {as_trend(growth)}"
    sentences: list[str]
    if len(outcomes) == 2:
        sentences = [Strong(f"The scenario “{best}” {raises}.")]
        claim = "it is an improvement"
    elif lead.estimate < LEVEL:
        return [Strong(f"The best scenarios, “{best}” and “{second}”, tie."), f"Each {raises}."]
    else:
        sentences = [Strong(f"The best scenario is “{best}”."), f"It {raises}."]
        if second != BASELINE:
            sentences.append(f"It is ahead of the next best, “{second}”, by {amount(lead)}.")
        claim = "it is the best"
    if result.too_narrow or not any(outcome.has_interval for outcome in outcomes.values()):
        return [*sentences, "Without more standard errors, we cannot say how sure that is."]
    highest = np.max([outcome.draws for outcome in outcomes.values()], axis=0)
    chance = as_chance(np.mean(outcomes[best].draws >= highest))
    return [
        *sentences,
        f"The chance that {claim} is {chance}, if each scenario works as assumed.",
    ]


def as_trend(growth: float) -> str:
    if abs(growth - 1) < LEVEL:
        return "stays about the same size"
    return f"{'grows' if growth > 1 else 'falls'} by about {as_percent(growth)} a year"


def as_percent(growth: float) -> str:
    return f"{abs(growth - 1):.{0 if abs(growth - 1) >= 0.03 else 1}%}"


def as_chance(chance: float | np.floating) -> str:
    if chance < 0.005:
        return NEVER
    return ALWAYS if chance > 0.995 else f"{chance:.0%}"


def as_multiple(size: float) -> str:
    if size < 0.001:
        return "under 0.001"
    return f"{size:,.0f}" if size >= 10 else f"{size:.2g}"

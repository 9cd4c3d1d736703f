"""The methods of an analysis of a species, as paragraphs written from what was done."""

from collections.abc import Iterator

from nestlib.analysis.nest_methods import fitting_methods, software
from nestlib.analysis.species import SpeciesAnalysis
from nestlib.errors import counted, join
from nestlib.fecundity.species import Species
from nestlib.population.projection import RUNS

CONSTANT = "was constant"
CURVES = {
    "marked_females": "was fitted to the attempts of marked females",
    "moult_dates": "was fitted to dates of moult",
    "first_egg_dates": "was fitted to dates of first eggs",
    "logistic": "fell along a logistic curve",
    "steps": "followed a table of dates",
}


def species_methods(result: SpeciesAnalysis) -> list[str]:
    given = result.species.daily_survival
    paragraphs = [" ".join(_season(result.species))]
    if given.fitted:
        paragraphs += fitting_methods(given.fitted.evidence, given)
    paragraphs.append(" ".join([*_growth(result), *_checks(result), software()]))
    return paragraphs


def _season(species: Species) -> Iterator[str]:
    rules = "with the rules of their own program" if species.rules == "white2023" else "day by day"
    nestlings = ""
    if species.nestling_days:
        nestlings = f", and {species.nestling_days:g} more to fledging"
    yield (
        f"We calculated young per female, counted at {species.young_counted_at}, with the season"
        f" model of White et al. (2023), without simulation and {rules}. A nest took"
        f" {species.egg_days:g} days from first egg to hatching{nestlings}. The table of"
        " inputs gives every value."
    )
    daily = species.daily_survival
    if daily.fitted:
        yield "Daily nest survival was fitted to nest records, as described below."
    else:
        yield f"{'Nest success' if species.nest_success else 'Daily nest survival'} was an input."
    if daily.except_causes:
        causes = join(f'"{cause}"' for cause in daily.except_causes)
        yield f"Losses recorded as {causes} were taken out of the fitted risk."
    if daily.risk_multiplier != 1:
        yield f"The daily risk of failure was multiplied by {daily.risk_multiplier:g}."
    if "renesting" not in species.left_out:
        yield _renesting(species)
    limits = {"attempt": species.max_attempts, "brood": species.max_broods}
    if most := join(counted(number, what) for what, number in limits.items() if number):
        yield f"A female could have at most {most} in a season."
    options = {
        "differences between first and later nests": len(species.by_attempt()) > 1,
        "a spread of brood sizes": species.brood.sizes,
        "females that do not breed": species.breeding_propensity,
        "deaths of breeding females": species.female_daily_survival,
        "brood parasitism": species.parasitism,
        f"events on set dates ({join(species.events)})": any(species.events.values()),
        f"age classes ({join(species.age_classes)})": species.age_classes,
    }
    if included := join(what for what, used in options.items() if used):
        yield f"The model included {included}."


def _renesting(species: Species) -> str:
    renesting = species.renesting
    unused = renesting.after_success if "renesting.after_success" in species.left_out else None
    ways = []
    for curve in renesting.by_fate:
        if curve is not unused:
            is_constant = len(curve.steps or ()) == 1
            ways += [CONSTANT if is_constant else CURVES[key] for key in curve.given(*CURVES)]
    how = " or ".join(dict.fromkeys(ways)) or "was 1"
    if set(ways) - {CONSTANT}:
        return f"The chance of re-nesting, by the date on which a nest ended, {how}."
    until = "" if renesting.last_egg_day is None else " until a last date"
    return f"The chance of re-nesting {how}{until}."


def _growth(result: SpeciesAnalysis) -> Iterator[str]:
    species = result.species
    if population := species.population:
        start = population.first_year_from
        start = "hatching" if start == "fledging" and not species.nestling_days else start
        yield (
            "Population growth (lambda) is the dominant eigenvalue of a matrix model of females"
            f" (Caswell 2001), with an even sex ratio and first breeding at age {population.age}."
            f" First-year survival was counted from {start}."
        )
        if species.has_ages:
            ages = join(f"{name} from age {kind.age}" for name, kind in species.age_classes.items())
            yield (
                f"Each age class had its own survival and young in that matrix ({ages}). Results"
                " per female are averages over its stable age distribution."
            )
        elif species.age_classes:
            yield (
                "In that matrix, all breeding females had the mean survival and young of the age"
                " classes, weighted by fixed shares. Females did not move between classes by age."
            )
    if result.draws.normals:
        yield (
            f"For the 95% intervals, we drew {len(result.draws.growth):,} sets of inputs from their"
            f" sampling distributions (random seed {result.seed}), and ran the model for each."
        )
    if species.varies_by_year:
        yield "Inputs that vary between years were drawn independently for each new year."
    if species.year_factor:
        yield "Each year's young were also multiplied by a log-normal factor with a mean of 1."
    if population:
        size = f"{population.females:,} females" if population.females else "a large population"
        chance = ", with demographic stochasticity" if population.females else ""
        yield f"We projected {size} for {population.years} years in {RUNS:,} runs{chance}."
        if species.varies_by_year:
            yield "Stochastic lambda is the geometric mean of growth (Lewontin and Cohen 1969)."
    if species.scenarios:
        yield f"The scenarios ({join(species.scenarios)}) used the same random numbers."
        yield f"We compared them by {result.measure}, within each set of inputs."


def _checks(result: SpeciesAnalysis) -> Iterator[str]:
    yield "Elasticities were calculated by changing each input slightly."
    seen = result.species.observed
    checks = {
        "a direct count of young": seen and seen.young,
        "the observed first eggs, by a Kolmogorov-Smirnov test": result.first_egg_test,
        "the observed numbers of attempts, by a chi-squared test": result.attempts_test,
        "the bounds of Donovan et al. (2008)": result.donovan_bounds is not None,
    }
    yield from (f"We compared the model with {what}." for what, done in checks.items() if done)

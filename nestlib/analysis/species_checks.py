"""Inputs of a species that can be solved, but are more likely to be mistakes."""

from collections.abc import Iterator
from itertools import pairwise
from operator import attrgetter

import numpy as np

from nestlib.analysis.study_checks import about_unknown_fates
from nestlib.dates import YEAR, name_day
from nestlib.errors import listed
from nestlib.fecundity.estimates import Fitted, estimates_in
from nestlib.fecundity.nest_survival import hatchlings_fledging
from nestlib.fecundity.season import Season
from nestlib.fecundity.species import Species
from nestlib.notices import Message, Notice, Option, note, warning
from nestlib.overrides import AFTER, SURVIVAL
from nestlib.parameters.yaml_text import as_species_key
from nestlib.population.compensation import success_at_risk
from nestlib.population.uncertainty import Draws
from nestlib.survival.rates import hazard_ratio

VARIANTS = ("scenarios", "age_classes")
LOW_SUCCESS = 0.02  # Below this, a stage's survival was probably typed as a daily one.
LONG_SEASON = 130  # days. Few seasonal breeders spread their first eggs over more.
LONG_LIVED = 0.8  # Birds with a higher adult survival seldom breed at one year old.
COUNT_TOLERANCE = 0.05  # A model this near to the direct count agrees with it.
BROODS_ALIKE = (
    "That standard deviation is too small if broods differ in size. The file gives only the mean"
    " size, so all broods are assumed to be alike."
)


def cautions(species: Species, season: Season) -> list[Notice]:
    """What a user should check before she trusts this season."""
    checks = _about_renesting, _about_inputs, _about_population
    by_class = (notice for _, kind in species.classes for check in checks for notice in check(kind))
    whole = *_about_season(species, season), *_about_scenarios(species)
    found = *_declared(species), *by_class, *whole
    return list(dict.fromkeys(found))


def assumptions(species: Species) -> Iterator[Notice]:
    """Notes on what the summary states beside its figures."""
    if broods_alike(species):
        text = (
            "The file gives only the mean size of a brood, so all broods are assumed to be alike."
        )
        yield note("broods-alike", text, "To give their spread, add ", Option("brood.sizes"), ".")
    if species.population:
        yield note("projection", projection_limits(species))


def about_unknown_fates_in(species: Species) -> Iterator[Notice]:
    """The bounds are those of the season's nest success, which is the one that the reader sees."""
    fits = (kind.daily_survival.fitted for _, kind in species.classes)
    analyses = {id(fit.evidence): fit.evidence for fit in fits if fit}
    for analysis in analyses.values():
        nests, *constants = analysis.unknown_fates
        if nests:
            ratios = (hazard_ratio(daily, analysis.constant.estimate) for daily in constants)
            bounds = [success_at_risk(species, ratio) for ratio in ratios]
            yield about_unknown_fates(analysis, bounds).worded(as_species_key)


def broods_alike(species: Species) -> bool:
    return not all(kind.brood.sizes for _, kind in species.classes)


def projection_limits(species: Species) -> str:
    text = "The projection assumes no density dependence, no immigration and no trend."
    if species.varies_by_year:
        text += " Each input varies between years independently, so the real risk is greater if"
        text += " bad years for breeding and for survival come together."
    else:
        text += " It assumes that all years are the same, so the real range is wider."
    if species.population and not species.population.females:
        text += (
            " It leaves out random variation in single births and deaths, which matters in a small"
            " population."
        )
    return text


def count_disagrees(species: Species, season: Season) -> Notice | None:
    """The warning that belongs beside lambda, if the young were also counted directly."""
    if not (count := species.observed and species.observed.young):
        return None
    ours, theirs = season.fecundity.mean, count.point
    # A model that was fitted to the counted nests shares most of the count's sampling error.
    error = min(count.se, COUNT_TOLERANCE * theirs) if species.daily_survival.records else count.se
    if abs(ours - theirs) <= max(2 * error, COUNT_TOLERANCE * theirs):
        return None
    text = f"The model gives {ours:.2f} young per female, but {theirs:.2f} were counted directly."
    if (rates := season.demography) and ours:
        growth = rates._replace(daughters=rates.daughters * theirs / ours).growth
        text += f" With the counted young, lambda would be {growth:.2f}, not {season.growth:.2f}."
    remedy = "If the count is complete and its females are typical, trust it, and check the inputs"
    return warning("count-disagrees", text, f"{remedy} for re-nesting.")


def about_the_count(
    species: Species, season: Season, means: Draws, years: Draws | None
) -> Iterator[Notice]:
    yield from filter(None, [count_disagrees(species, season)])
    if factor := year_factor_needed(species, means, years, margin=1.25):
        text = (
            "The counted young per female vary more between years than the model's young do, so"
            " the model's ranges are too narrow."
        )
        yield warning("count-disagrees", text, "Use ", Option("year_factor", factor), ".")


def year_factor_needed(
    species: Species, means: Draws, years: Draws | None, margin: float
) -> dict[str, float] | None:
    """The `year_factor` with which new years would vary as much as the direct count did.

    Real inputs have their good years together, and dates vary too, so the count usually varies
    more than the model. The squared coefficients of variation are taken to add up.
    """
    if not (count := species.observed and species.observed.young) or not count.point:
        return None
    modelled = float(np.std(years.fecundity / means.fecundity.clip(1e-9))) if years else 0.0
    if (count.year_sd or 0) / count.point <= max(margin * modelled, COUNT_TOLERANCE):
        return None
    # As for the model, allow for doubt about the sd: the mean of (n - 1) / chi-squared.
    doubt = (count.years - 1) / max(count.years - 3, 1) if count.years else 1
    already = species.year_factor.year_sd or 0 if species.year_factor else 0
    counted = count.sd_between_years(doubt) / count.point
    sd = min(float(np.sqrt(counted**2 - modelled**2 + already**2)), 2)
    error = {"se": round(sd / count.years**0.5, 3)} if count.years else {}
    return {"value": 1, **error, "year_sd": round(sd, 3)}


def _declared(species: Species) -> Iterator[Notice]:
    if guessed := listed(species.guessed, 20):
        text = f"These inputs are guesses, or still to be filled in: {guessed}."
        yield warning(
            "guessed", text, "Put in real values, and remove each from the list `guessed`."
        )
    if species.made_up:
        remedy = "Once you have put in real ones, delete the line "
        yield warning("made-up", "These inputs are made up.", remedy, Option("made_up"), ".")


def _about_season(species: Species, season: Season) -> Iterator[Notice]:
    yield from (warning("remark", text) for text in species.remarks)
    if season.nest_success < LOW_SUCCESS:
        text = f"Nest success is only {season.nest_success:.1%}."
        remedy = " is the chance of surviving one day, not the whole stage."
        yield warning("low-success", text, "Check that ", Option("daily_survival"), remedy)
    nests, mean = season.nests_by_day, species.first_egg_day.mean
    if nests[season.days > mean + YEAR].sum() > 0.001 * nests.sum():
        text = "Some nests begin over a year after the first eggs."
        yield warning("long-season", text, "Check the re-nesting curve.")
    if (days := season.initiation_period) > LONG_SEASON and not species.renesting.all_year:
        spread = f"the middle 80% of nests are started over {days:.0f} days"
        check = "If that is too long a season, check "
        remedy = Message(check, Option("first_egg_day"), " against the re-nesting curve.")
        yield warning(
            "long-season", f"The mean date of first eggs is {name_day(mean)}, and {spread}.", remedy
        )


def _about_scenarios(species: Species) -> Iterator[Notice]:
    own = species.daily_survival.risk_multiplier
    for name, scenario in species.scenarios.items():
        if own != 1 and (theirs := scenario.daily_survival.risk_multiplier) != own:
            text = f"The risk_multiplier of the scenario {name}, {theirs:g}, replaces the file's"
            ratio = (
                f"So the scenario has {theirs / own if own else np.inf:.3g} times the file's risk."
            )
            yield warning("multiplier-replaced", f"{text} own, {own:g}. {ratio}")
        if lost := listed(sorted(_varying(species) - _varying(scenario))):
            text = f"In the scenario {name}, {lost} no longer varies between years, which makes it"
            remedy = "In that scenario, add ", Option("year_sd"), " to the input that you changed."
            yield warning("years-not-shared", f"{text} look safer than the others.", *remedy)
    before = species.model_dump()
    for name, after in before["scenarios"].items():
        for key in [k for k in after if after[k] != before[k] and k not in VARIANTS]:
            for label, kind in after["age_classes"].items():
                if kind[key] == before["age_classes"].get(label, {}).get(key) != after[key]:
                    text = f"The scenario {name} does not change {key} for the class {label},"
                    remedy = "To change that too, add ", Option("age_classes"), " to the scenario."
                    yield warning(
                        "class-unchanged", f"{text} because that class has its own value.", *remedy
                    )


def _varying(species: Species) -> set[str]:
    """The blocks in which an input varies between years."""
    inputs = (pair for _, kind in species.classes for pair in estimates_in(kind))
    blocks = {str(path[0]) for path, estimate in inputs if estimate.varies_by_year}
    return {"nest survival" if block in SURVIVAL else block for block in blocks}


def late_breeding(species: Species) -> Notice | None:
    """The warning that belongs beside lambda, for a long-lived bird of no stated age."""
    for _, kind in species.classes:
        rates = kind.population
        if rates and not rates.first_breeding_age and rates.adult_survival.point > LONG_LIVED:
            text = (
                "Lambda assumes first breeding at one year old. Birds that live this long usually"
                " start later. If yours do, lambda is too high."
            )
            return warning("first-breeding-age", text, _set("population.first_breeding_age"))
    return None


def _about_population(kind: Species) -> Iterator[Notice]:
    if not (population := kind.population):
        return
    yield from filter(None, [late_breeding(kind)])
    if population.age > 1 and not population.immature_survival:
        text = (
            "Immature birds are assumed to survive as well as adults, which probably makes lambda"
            " too high."
        )
        yield warning("immature-survival", text, _set("population.immature_survival"))
    if population.age == 1 and population.immature_survival:
        text = "immature_survival has no effect unless first_breeding_age is above 1."
        yield warning("no-effect", text)
    if population.first_year_from == "hatching" and kind.nestling_days and not kind.measured_under:
        day = np.array([round(kind.first_egg_day.mean)])
        first_year = population.first_year_survival.on(day + kind.egg_days, attrgetter("point"))
        if np.any(first_year > hatchlings_fledging(kind.by_attempt()[0], day)):
            text = (
                "In this file, more young survive from hatching to one year old than from hatching"
                " to fledging, which is impossible."
            )
            yield warning("rates-contradict", text, "One of the two is wrong.")
        yield warning(
            "survival-from-hatching",
            "First-year survival from hatching already includes the deaths of nestlings, as they"
            " were measured.",
            "To see what protecting nestlings does to lambda, use a scenario, and do not edit"
            " nestling survival in the main file.",
        )


def _about_renesting(kind: Species) -> Iterator[Notice]:
    renesting, mean = kind.renesting, kind.first_egg_day.mean
    endless = renesting.last_chance == float("inf") and renesting.last_egg_day is None
    if endless and not kind.max_attempts and renesting.by_attempt[-1]:
        curves = {key: getattr(renesting, key) for key in renesting.given(*AFTER)}
        keys = [key for key, c in curves.items() if c.closes() == np.inf and len(c.steps) == 1]
        which = f" {listed(keys)} applies on every date." * bool(keys)
        end = "females are assumed to breed all year, and results are per year"
        end = end if renesting.all_year else "no date ends the season"
        text = f"The re-nesting curve never falls to 0, so {end}.{which}"
        remedy = f"If a date should end it, add {'a last step of 0, or ' * (not keys)}a "
        yield warning("no-end-of-season", text, remedy, Option("last_egg_day"), ".")
    dated = (curve for curve in renesting.by_fate if not curve.steps or len(curve.steps) > 1)
    ends = [curve.logistic.midpoint if curve.logistic else curve.closes() for curve in dated]
    last_egg = np.inf if renesting.last_egg_day is None else renesting.last_egg_day
    if min(max(ends, default=np.inf), last_egg) < mean:
        text = "The re-nesting curve ends before the mean date of first eggs."
        remedy = "If it should end in the year after, write its dates as day numbers,"
        yield warning("year-in-doubt", text, f"{remedy} where 366 is 1 January of that year.")
    if mean + 300 < last_egg < np.inf:
        text = f"last_egg_day is taken as day {last_egg}, nearly a year after the first eggs."
        remedy = f"If you mean the {name_day(last_egg)} before them, write {last_egg - YEAR}."
        yield warning("year-in-doubt", text, remedy)
    if renesting.after_brood_loss and not kind.nestling_days:
        text = "after_brood_loss has no effect, since nestling_days is 0."
        yield warning("no-effect", text, "Give the days of brood care.")
    for curve in kind.renesting.curves:
        if curve.steps and min(curve.steps) > 1 and not any(r.point for r in curve.steps.values()):
            text = "A re-nesting curve is 0 on every day, since its first step also applies before"
            remedy = "To stop on that date, begin with a step such as 1 May: 0.9."
            yield warning("never-renests", f"{text} its date.", remedy)


def _about_inputs(kind: Species) -> Iterator[Notice]:
    for (*table, day), (*same, later) in pairwise(path for path, _ in estimates_in(kind)):
        if table == same and isinstance(day, int) and isinstance(later, int) and later < day - 180:
            text = f"In {'.'.join(map(str, table))}, day {later} comes long before day {day}."
            yield warning(
                "year-in-doubt", text, f"If it is in the next year, write {later + YEAR}."
            )
    if (kind.brood.sizes or {}).get(0):
        remedy = "If those are failed nests, leave them out: daily survival counts them already."
        yield warning("counted-twice", "brood.sizes has nests with 0 young.", remedy)
    survival = kind.daily_survival
    if survival.egg and survival.egg.dimensions and survival.egg == survival.nestling:
        text = "Egg and nestling survival have the same value and se, and are drawn independently."
        remedy = "If they are one estimate, give it once, as daily_survival: {value: ..., se: ...},"
        yield warning("one-estimate-twice", text, f"{remedy} or the intervals will be too narrow.")
    abandons = kind.parasitism and kind.parasitism.abandon.point
    if survival.records and not survival.except_causes and (abandons or kind.female_daily_survival):
        text = (
            "If the records include nests lost to parasitism or to the female's death, the species"
        )
        remedy = Message("Name their causes in ", Option("daily_survival.except_causes"), ".")
        yield warning("counted-twice", f"{text} file counts those losses twice.", remedy)
    if (female := kind.female_daily_survival) and kind.population:
        adult = kind.population.adult_survival.point
        if female.point**kind.nest_days < adult:
            text = "At this female_daily_survival, fewer females survive one nesting attempt than"
            text += " survive the whole year according to adult_survival."
            yield warning("rates-contradict", text, "One of the two is wrong.")
    for _, estimate in estimates_in(kind):
        if isinstance(estimate, Fitted):
            yield from (notice for notice in estimate.notices if notice.level == "warning")


def _set(key: str) -> Message:
    return Message("Set ", Option(key), ".")

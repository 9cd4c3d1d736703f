"""What could change a conclusion about a species: likely mistakes, assumptions and misfits."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from nestlib.analysis.species_ages import about_ages
from nestlib.analysis.species_records import about_the_records
from nestlib.analysis.species_shifts import TOO_NARROW, Headline, shift_of_width
from nestlib.dates import YEAR, name_day
from nestlib.errors import join, listed
from nestlib.fecundity.estimates import (
    Estimate,
    Rate,
    all_replaced,
    estimates_in,
    replaced,
    year_key,
)
from nestlib.fecundity.exact import means_if
from nestlib.fecundity.nest_survival import hatchlings_fledging
from nestlib.fecundity.observed import observed_windows
from nestlib.fecundity.renesting import Curve
from nestlib.fecundity.season import Season
from nestlib.fecundity.species import Species
from nestlib.notices import DECISIVE, IMPRECISE, Notice, Option, by_shift, note, ranked, warning
from nestlib.overrides import AFTER, SURVIVAL
from nestlib.parameters.labels import in_words
from nestlib.population.uncertainty import Draws, draw_seasons
from nestlib.survival.rates import hazard_ratio

if TYPE_CHECKING:
    from nestlib.analysis.species import SpeciesAnalysis

VARIANTS = ("scenarios", "age_classes")
LOW_SUCCESS = 0.02  # Below this, a stage's survival was probably typed as a daily one.
LONG_SEASON = 130  # days. Few seasonal breeders spread their first eggs over more.
USUAL_SEASON = 60  # days from the mean first egg to the last, to try where no date ends the season
LONG_LIVED = 0.8  # Birds with a higher adult survival seldom breed at one year old.
COUNT_TOLERANCE = 0.05  # A count may differ from the model by this share through chance alone.
BROODS_ALIKE = (
    "That standard deviation is too small if broods differ in size. The file gives only the mean"
    " size, so all broods are assumed to be alike."
)


def about_a_species(result: "SpeciesAnalysis") -> list[Notice]:
    """Every notice. A scenario adds only the warnings that the file itself does not have."""
    species = result.species
    found = [*about_the_inputs(result.headline), *_about_observations(result)]
    known = {_problem(notice) for notice in ranked(found)}
    for name, scenario in result.scenarios.items():
        for notice in ranked(about_the_inputs(scenario.headline)):
            if _problem(notice) not in known:
                found.append(notice.worded(notice.wording, f"Scenario {name}: "))
    return [*found, *species.notes, *_assumptions(species)]


def _problem(notice: Notice) -> str:
    """The first sentence. Later ones give its effect, which differs between scenarios."""
    return notice.text.partition(". ")[0]


def about_the_inputs(headline: Headline) -> list[Notice]:
    species = headline.species
    found = [*_declared(species), *about_the_records(headline)]
    for _, kind in species.classes:
        found += _about_renesting(kind, headline)
        found += about_day_and_month(kind.first_egg_day.mean)
        found += _about_years_of_dates(kind)
        found += _about_double_counting(kind, headline)
        found += _about_population(kind, headline)
    found += about_ages(headline)
    found += _about_season(species, headline.season)
    found += _about_scenarios(species)
    found += _separate_estimates(species)
    return list(dict.fromkeys(found))


def cautions(species: Species, season: Season) -> list[Notice]:
    """The warnings about the inputs alone. Released notebooks call this."""
    return ranked(about_the_inputs(Headline(species, season, partial(draw_seasons, species))))


def _assumptions(species: Species) -> Iterator[Notice]:
    """Notes on what the summary states beside its figures."""
    if broods_alike(species):
        text = (
            "The file gives only the mean size of a brood, so all broods are assumed to be alike."
        )
        yield note("broods-alike", text, "To give their spread, add ", Option("brood.sizes"), ".")
    if species.population:
        yield note("projection", projection_limits(species))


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


def count_disagrees(headline: Headline) -> Notice | None:
    """If the young were also counted directly, and the count differs by more than chance."""
    species = headline.species
    if not (count := species.observed and species.observed.young):
        return None
    ours = headline.season.fecundity.mean
    error = count.se
    if species.daily_survival.records:  # Then the model shares most of the count's sampling error.
        error = min(error, COUNT_TOLERANCE * count.point)
    if abs(ours - count.point) <= max(2 * error, 0.005):
        return None
    text = f"The model gives {ours:.2f} young per female, but {count.point:.2f} were counted"
    text += " directly."
    remedy = (
        "If the count is complete and its females are typical, trust it, and check the inputs for"
        " re-nesting."
    )
    if not ours:
        return warning("count-disagrees", text, remedy, shift=DECISIVE)
    other = headline.if_young_times(count.point / ours)
    if species.population:
        return headline.by_shift("count-disagrees", other, f"{text} With that count,", remedy)
    text += f" So the result may be too {'low' if ours < other else 'high'}."
    return by_shift("count-disagrees", (other - ours) / headline.se, text, remedy)


def _about_observations(result: "SpeciesAnalysis") -> Iterator[Notice]:
    if not (seen := result.species.observed):
        return
    headline = result.headline
    remedy = "Compare the two in the report, and check the dates, waiting times and re-nesting."
    guessed = {key.partition(".")[0] for key in result.species.guessed}
    if (dates := result.first_egg_test) and dates.p_value < 0.05:
        text = f"The observed dates of first eggs do not fit the model (P = {dates.p_value:.2g})."
        if guessed & {"first_egg_day", "renesting"}:
            yield note("poor-fit", f"{text} The model's timing is still a guess.", remedy)
        else:
            days = _days_out(result)
            others = [headline.if_changed(partial(_begun_later, by)) for by in (-days, days)]
            other = max(others, key=lambda value: abs(value - headline.estimate))
            text += f" They differ by up to {days:.1f} days. If the season's length is wrong by"
            yield headline.by_shift("poor-fit", other, f"{text} that much,", remedy)
    if result.attempts_test and (p_value := result.attempts_test[1].p_value) < 0.05:
        table = result.attempts_test[0]
        attempts = table.index.to_numpy() @ table
        other = headline.if_young_times(attempts["Observed"] / attempts["Expected"])
        text = f"The observed numbers of attempts do not fit the model (P = {p_value:.2g})."
        yield headline.by_shift("poor-fit", other, f"{text} With as many as were observed,", remedy)
    if count := count_disagrees(headline):
        yield count
    if seen.young and (
        factor := year_factor_needed(result.species, result.draws, result.new_years, TOO_NARROW)
    ):
        text = (
            "The counted young per female vary more between years than the model's young do, so"
            " the model's ranges are too narrow."
        )
        use = Option("year_factor", factor)
        yield warning("count-disagrees", text, "Use ", use, ".", shift=IMPRECISE)


def _days_out(result: "SpeciesAnalysis") -> float:
    """The largest gap between the observed and modelled days of early, middle and late nests."""
    assert result.species.observed
    nests, edges = observed_windows(result.species.observed)
    season = result.season
    shares = [0.1, 0.5, 0.9]
    observed = np.interp(shares, np.append(0, nests.cumsum()) / nests.sum(), edges)
    begun = season.nests_by_day.cumsum()
    modelled = np.interp(shares, begun / begun[-1], season.days + 1)
    return float(abs(observed - modelled).max())


def _begun_later(days: float, kind: Species) -> Species:
    return replaced(kind, ("first_egg_day", "mean"), kind.first_egg_day.mean + days)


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
    # `new --from` lists the population before its example values are switched on.
    keys = [key for key in species.guessed if key != "population" or species.population]
    if keys:
        names = join(dict.fromkeys(in_words(key.partition(".")[0]) for key in keys))
        text = f"The results rest on guesses, which no interval allows for: {names}."
        remedy = f"Put in real values for {listed(keys, 20)}, and remove each from the list "
        yield warning("guessed", text, remedy, Option("guessed"), ".", shift=DECISIVE)
    if species.made_up:
        text = "These inputs are made up."
        remedy = "Once you have put in real ones, delete the line "
        yield warning("made-up", text, remedy, Option("made_up"), ".", shift=DECISIVE)
    for text in species.remarks:
        yield warning("remark", text)


def _about_season(species: Species, season: Season) -> Iterator[Notice]:
    if season.nest_success < LOW_SUCCESS:
        text = f"Nest success is only {season.nest_success:.1%}, so almost no young are raised."
        remedy = " is the chance of surviving one day, not the whole stage."
        key = Option("daily_survival")
        yield warning("low-success", text, "Check that ", key, remedy, shift=DECISIVE)
    nests = season.nests_by_day
    mean = species.first_egg_day.mean
    too_many = "If the real season is shorter, the model gives too many young."
    if nests[season.days > mean + YEAR].sum() > 0.001 * nests.sum():
        text = f"Some nests begin over a year after the first eggs. {too_many}"
        yield warning("long-season", text, "Check the re-nesting curve.")
    observed = species.observed and species.observed.first_eggs  # They are a better check.
    if season.initiation_period > LONG_SEASON and not (species.renesting.all_year or observed):
        text = (
            f"The season is unusually long. The mean date of first eggs is {name_day(mean)}, and"
            f" the middle 80% of nests are started over {season.initiation_period:.0f} days."
            f" {too_many}"
        )
        key = Option("first_egg_day")
        yield warning("long-season", text, "Check ", key, " against the re-nesting curve.")


def _about_scenarios(species: Species) -> Iterator[Notice]:
    """These change what a scenario means, so they are warnings whatever their size."""
    own = species.daily_survival.risk_multiplier
    for name, scenario in species.scenarios.items():
        theirs = scenario.daily_survival.risk_multiplier
        if own not in (1, theirs):
            text = (
                f"The scenario {name} has {theirs / own if own else np.inf:.3g} times the file's"
                f" risk of nest failure, and not {theirs:g} times, so its effect may not be the"
                " one you meant."
            )
            remedy = f", {theirs:g}, replaces the file's own, {own:g}, and does not multiply it."
            yield warning("multiplier-replaced", text, "Its ", Option("risk_multiplier"), remedy)
        if lost := listed(sorted(_varying(species) - _varying(scenario))):
            text = (
                f"In the scenario {name}, {lost} no longer varies between years, which makes it"
                " look safer than the others."
            )
            remedy = " to the input that you changed in that scenario."
            yield warning("years-not-shared", text, "Add ", Option("year_sd"), remedy)
    before = species.model_dump()
    for name, after in before["scenarios"].items():
        for key in [k for k in after if after[k] != before[k] and k not in VARIANTS]:
            for label, kind in after["age_classes"].items():
                if kind[key] == before["age_classes"].get(label, {}).get(key) != after[key]:
                    text = (
                        f"The scenario {name} does not change {in_words(key)} for the class"
                        f" {label}, so it shows only part of the effect."
                    )
                    remedy = f"That class has its own {key}. To change it too, add "
                    classes = Option("age_classes")
                    yield warning("class-unchanged", text, remedy, classes, " to the scenario.")


def _separate_estimates(species: Species) -> Iterator[Notice]:
    """Where a scenario gives a new value in place of one that has a standard error."""
    for name, scenario in species.scenarios.items():
        pairs = {"": (species, scenario)}
        for label in species.age_classes:
            if label in scenario.age_classes:
                pairs[label] = species.age_classes[label], scenario.age_classes[label]
        seen = set()
        for label, (before, after) in pairs.items():
            theirs = dict(estimates_in(after))
            for path, old in estimates_in(before):
                new = theirs.get(path)
                if not (isinstance(old, Estimate) and isinstance(new, Estimate) and old.se):
                    continue
                key = ".".join(str(part) for part in year_key(path) if part != "both")
                if new.unchanged == old.unchanged or (key, new.source) in seen:
                    continue
                seen.add((key, new.source))
                where = f" for the class {label}" if label else ""
                text = (
                    f"The scenario {name} gives {in_words(key)} a new value{where}, which is taken"
                    " as a separate estimate. So its difference from the baseline includes the"
                    " whole error of the old value."
                )
                plus = f"{{plus: {new.unchanged - old.unchanged:.4g}}}"
                remedy = f"If you mean a change to the file's own value, write {key}: {plus}."
                if year_key(path) != path:  # One entry does not say how a whole table changes.
                    remedy = f"If you mean a change to the file's {key}, use plus or times."
                yield note("separate-estimate", text, remedy)


def _varying(species: Species) -> set[str]:
    """The blocks in which an input varies between years."""
    inputs = (pair for _, kind in species.classes for pair in estimates_in(kind))
    blocks = {str(path[0]) for path, estimate in inputs if estimate.varies_by_year}
    return {"nest survival" if block in SURVIVAL else in_words(block) for block in blocks}


def late_breeding(species: Species) -> Notice | None:
    """The warning that belongs beside lambda, for a long-lived bird of no stated age."""
    for _, kind in species.classes:
        rates = kind.population
        if rates and not rates.first_breeding_age and rates.adult_survival.point > LONG_LIVED:
            text = (
                "Lambda assumes first breeding at one year old. Birds that live this long usually"
                " start later. If yours do, lambda is too high."
            )
            key = Option("population.first_breeding_age")
            return warning("first-breeding-age", text, "Set ", key, ".", shift=DECISIVE)
    return None


def _about_population(kind: Species, headline: Headline) -> Iterator[Notice]:
    if not (population := kind.population):
        return
    if late := late_breeding(kind):
        yield late
    if population.age > 1 and not population.immature_survival:
        text = (
            "Immature birds are assumed to survive as well as adults. If their survival is halfway"
            " between that of first-year birds and adults,"
        )
        other = headline.if_changed(_immatures_halfway)
        key = Option("population.immature_survival")
        yield headline.by_shift("immature-survival", other, text, "Set ", key, ".")
    if population.age == 1 and population.immature_survival:
        text = (
            "The survival of immature birds is not used, because females are taken to breed at one"
            " year old. If they start at two,"
        )
        age = "population", "first_breeding_age"
        other = headline.if_changed(lambda own: replaced(own, age, 2))
        yield headline.by_shift("no-effect", other, text, "Set ", Option(".".join(age)), ".")
    if _may_omit_chick_deaths(kind):
        text = (
            "Lambda does not use the survival to independence, because first-year survival is"
            " assumed to start when the young leave the nest. If it was measured from first flight"
            " or independence,"
        )
        other = headline.if_changed(_first_year_from_independence)
        key = Option("population.first_year_from")
        remedy = " to independence if so, or to fledging if it includes the deaths of chicks."
        yield headline.by_shift("first-year-start", other, text, "Set ", key, remedy)
    contradiction = "One of the two rates is wrong, so lambda is probably wrong too."
    female = kind.female_daily_survival
    if female and female.point**kind.nest_days < population.adult_survival.point:
        text = "In this file, fewer females survive one nesting attempt than survive a year."
        remedy = "Correct female_daily_survival or population.adult_survival."
        yield warning("rates-contradict", f"{text} {contradiction}", remedy)
    if population.first_year_from == "hatching" and kind.nestling_days and not kind.measured_under:
        day = np.array([round(kind.first_egg_day.mean)])
        if np.any(_first_year_survival(kind) > hatchlings_fledging(kind.by_attempt()[0], day)):
            text = (
                "In this file, more young survive from hatching to one year old than from hatching"
                " to fledging."
            )
            remedy = "Correct population.first_year_survival or the survival of nestlings."
            yield warning("rates-contradict", f"{text} {contradiction}", remedy)
        yield note(
            "survival-from-hatching",
            "First-year survival from hatching already includes the deaths of nestlings, as they"
            " were measured.",
            "To see what protecting nestlings does to lambda, use a scenario, and do not edit"
            " nestling survival in the main file.",
        )


def _may_omit_chick_deaths(kind: Species) -> bool:
    assert kind.population
    is_assumed = "first_year_from" not in kind.population.model_fields_set
    return is_assumed and kind.count_young_at == "independence"


def _first_year_from_independence(kind: Species) -> Species:
    if not _may_omit_chick_deaths(kind):
        return kind
    return replaced(kind, ("population", "first_year_from"), "independence")


def _first_year_survival(kind: Species) -> float:
    """That of the young that hatch from the first nests."""
    assert kind.population
    hatching = np.array([round(kind.first_egg_day.mean) + kind.egg_days])
    return float(np.mean(kind.population.first_year_survival.on(hatching, attrgetter("point"))))


def _immatures_halfway(kind: Species) -> Species:
    if not kind.population or kind.population.immature_survival:
        return kind
    halfway = (_first_year_survival(kind) + kind.population.adult_survival.point) / 2
    return replaced(kind, ("population", "immature_survival"), Rate(value=halfway))


def _about_renesting(kind: Species, headline: Headline) -> Iterator[Notice]:
    renesting = kind.renesting
    if kind.max_attempts == 1:
        return
    endless = renesting.last_chance == np.inf and renesting.last_egg_day is None
    if endless and not kind.max_attempts and renesting.by_attempt[-1]:
        curves = {key: getattr(renesting, key) for key in renesting.given(*AFTER)}
        keys = [key for key, c in curves.items() if c.closes() == np.inf and len(c.steps) == 1]
        remedy = "If a date should end it, add a last step of 0, or a "
        if keys:
            remedy = f"{listed(keys)} applies on every date. If a date should end it, add a "
        text = "The chance of re-nesting never falls to 0, so no date ends the season."
        if renesting.all_year:
            text += " Females are assumed to breed all year, and results are per year."
        last = round(headline.species.first_egg_day.mean) + USUAL_SEASON
        other = headline.if_changed(lambda own: replaced(own, ("renesting", "last_egg_day"), last))
        text += f" If no nest began after {name_day(last)},"
        yield headline.by_shift(
            "no-end-of-season", other, text, remedy, Option("last_egg_day"), "."
        )
    if renesting.after_brood_loss and not kind.nestling_days:
        text = (
            "The chance of re-nesting after the loss of a brood is not used, because the young are"
            " not followed after hatching. So the model may give too few attempts."
        )
        yield warning("no-effect", text, "Give the days of care as ", Option("nestling_days"), ".")
    for curve in renesting.curves:
        if curve.steps and min(curve.steps) > 1 and not any(r.point for r in curve.steps.values()):
            text = "A re-nesting curve is 0 on every day, so the model may give too few young."
            remedy = (
                "Its first step also applies before its date. To stop on that date, begin with a"
                " step such as 1 May: 0.9."
            )
            yield warning("never-renests", text, remedy)


def about_day_and_month(mean: float) -> Iterator[Notice]:
    """5.4 may be 5 April. It is not refused, since some birds do begin in January."""
    if 1 < mean < 32 and mean % 1 and round(mean, 2) == mean:
        text = (
            f"Is {mean:g} a day and a month? It is read as a day of the year, so the mean first egg"
            f" is on {name_day(mean)}. If that is wrong, so is the length of the season."
        )
        key = Option("first_egg_day.mean")
        remedy = " with the month in words, such as 5 April."
        yield warning("day-or-date", text, "Write ", key, remedy, shift=DECISIVE)


def _about_years_of_dates(kind: Species) -> Iterator[Notice]:
    renesting = kind.renesting
    mean = kind.first_egg_day.mean
    dated = (curve for curve in renesting.by_fate if not curve.steps or len(curve.steps) > 1)
    last_egg = np.inf if renesting.last_egg_day is None else renesting.last_egg_day
    if min(max(map(_end_of, dated), default=np.inf), last_egg) < mean:
        text = (
            "Re-nesting ends before the mean date of first eggs, so few females try again. If it"
            " should end in the year after, the model gives too few young."
        )
        remedy = "If so, write its dates as day numbers, where 366 is 1 January of that year."
        yield warning("year-in-doubt", text, remedy)
    if mean + 300 < last_egg < np.inf:
        text = (
            "The last egg is taken to come nearly a year after the first eggs. If it does not, the"
            " model gives too many young."
        )
        remedy = f"If you mean the {name_day(last_egg)} before them, write "
        yield warning("year-in-doubt", text, remedy, Option("last_egg_day", last_egg - YEAR), ".")
    for (*table, day), (*same, later) in pairwise(path for path, _ in estimates_in(kind)):
        if table == same and isinstance(day, int) and isinstance(later, int) and later < day - 180:
            text = (
                f"For {in_words(str(table[0]))}, day {later} is taken to come long before day"
                f" {day}, so its value may apply to the wrong nests."
            )
            key = ".".join(map(str, table))
            remedy = f"If it is in the next year, write {later + YEAR} in {key}."
            yield warning("year-in-doubt", text, remedy)


def _end_of(curve: Curve) -> float:
    """A logistic curve is taken to end where it is under 1% of its peak."""
    return curve.logistic.midpoint + 5 * curve.logistic.width if curve.logistic else curve.closes()


def _about_double_counting(kind: Species, headline: Headline) -> Iterator[Notice]:
    if (kind.brood.sizes or {}).get(0):
        text = (
            "Some successful nests are given 0 young. If those are failed nests, their loss is"
            " counted twice. Without them,"
        )
        other = headline.if_changed(_without_empty_broods)
        remedy = "Leave failed nests out of "
        yield headline.by_shift("counted-twice", other, text, remedy, Option("brood.sizes"), ".")
    survival = kind.daily_survival
    abandons = kind.parasitism and kind.parasitism.abandon.point
    if survival.records and not survival.except_causes and (abandons or kind.female_daily_survival):
        text = (
            "If the records include nests lost to parasitism or to the female's death, those"
            " losses are counted twice. If they were counted once,"
        )
        other = _if_counted_once(headline)
        key = Option("daily_survival.except_causes")
        yield headline.by_shift("counted-twice", other, text, "Name their causes in ", key, ".")
    if survival.egg and survival.egg.dimensions and survival.egg == survival.nestling:
        egg = headline.share_of_variance("daily_survival", "egg")
        nestling = headline.share_of_variance("daily_survival", "nestling")
        wider = np.sqrt(1 + 2 * np.sqrt(egg * nestling))  # With their covariance added.
        text = (
            "Egg and nestling survival have the same value and standard error, but are treated as"
            f" separate estimates. If they are one, the interval for {headline.name} should be"
            f" {wider - 1:.0%} wider."
        )
        remedy = "In that case, give it once, as daily_survival: {value: ..., se: ...}."
        yield by_shift("one-estimate-twice", shift_of_width(wider), text, remedy)


def _without_empty_broods(kind: Species) -> Species:
    sizes = kind.brood.sizes or {}
    with_young = {size: nests for size, nests in sizes.items() if size}
    if not any(with_young.values()):
        return kind
    times = sum(sizes.values()) / sum(with_young.values())
    means = estimates_in(kind.brood.young, ("brood", "young"))
    kind = all_replaced(kind, {path: mean.scaled(times) for path, mean in means})
    return replaced(kind, ("brood", "sizes"), with_young)


def _if_counted_once(headline: Headline) -> float:
    """The fitted risk is lowered by the risk that the file adds to it."""
    recorded = means_if(headline.species, _with_only_recorded_losses)
    both = hazard_ratio(headline.season.nest_success, recorded.broods / recorded.attempts)
    added = both - 1
    return headline.if_risk_times(max(1 - added, 0))


def _with_only_recorded_losses(kind: Species) -> Species:
    if kind.parasitism:
        kind = replaced(kind, ("parasitism", "abandon"), Rate(value=0))
    return replaced(kind, ("female_daily_survival",), None)

"""Checks of age classes: fixed shares are not those that the classes' survival would give."""

import re
from collections.abc import Iterator

from nestlib.analysis.species_shifts import Headline
from nestlib.errors import join
from nestlib.fecundity.exact import mean_season
from nestlib.fecundity.species import Species
from nestlib.notices import Notice, Option, warning

YOUNGEST = re.compile(r"yearling|young|first|\bsy\b|\b1(st)?\b")
OLDEST = re.compile(r"\bold(er|est)?\b|\badult|\basy\b|\+")


def about_ages(headline: Headline) -> Iterator[Notice]:
    species = headline.species
    if species.age:
        text = "The key age has no effect outside an age class."
        first_breeding = Option("population.first_breeding_age")
        yield warning("no-effect", text, "Remove it, or use ", first_breeding, ".")
    survival = {
        kind.population.adult_survival.point for _, kind in species.classes if kind.population
    }
    if species.has_ages or len(survival) < 2:
        return
    text = "The age classes differ in survival, but their shares are held fixed."
    remedy = "If the classes are ages, give each an age in place of its share."
    ages = _ages_from_names(species)
    if not ages:
        text += " In a real population the shares follow from survival, so lambda may be wrong."
        yield warning("fixed-shares", text, remedy)
        return
    classes = {
        name: kind.model_copy(update={"age": ages[name], "share": None})
        for name, kind in species.age_classes.items()
    }
    by_age = mean_season(species.model_copy(update={"age_classes": classes}))
    other = headline.estimate + by_age.growth - mean_season(species).growth
    named = join(f'"{name}" from age {age}' for name, age in ages.items())
    text += f" If the shares followed from survival, with {named},"
    yield headline.by_shift("fixed-shares", other, text, remedy)


def _ages_from_names(species: Species) -> dict[str, int]:
    """One year for each class, if the names show their order. Otherwise this is empty."""
    assert species.population
    ranks = {name: _rank(name) for name in species.age_classes}
    if len(set(ranks.values())) < len(ranks):
        return {}
    in_order = sorted(ranks, key=ranks.__getitem__)
    return {name: age for age, name in enumerate(in_order, species.population.age)}


def _rank(name: str) -> int:
    words = name.lower().replace("_", " ")
    if YOUNGEST.search(words):
        return 0
    return 2 if OLDEST.search(words) else 1

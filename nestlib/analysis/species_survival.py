"""A species' nest records: fitted, checked against its season, and made ready for the solver."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from nestlib.analysis.nests import SurvivalAnalysis
from nestlib.analysis.progress import still_working
from nestlib.dates import YEAR, name_day, nearest_to
from nestlib.errors import InputError, listed
from nestlib.fecundity.estimates import FittedKinds
from nestlib.fecundity.fitted_survival import SeasonalSurvival
from nestlib.fecundity.species import Species
from nestlib.fecundity.species_parts import DailySurvival
from nestlib.notices import Notice, Option, note, warning
from nestlib.parameters.yaml_text import as_species_key
from nestlib.survival import covariates
from nestlib.survival.preparing.prepare import prepare_study
from nestlib.survival.records import NestRecords
from nestlib.survival.stages import LAYING, PART_OF, stages_seen
from nestlib.survival.study import Study

LEAST_WEIGHT = 0.005  # A model with less is not worth solving a season for.


def nesting_period(species: Species, given: DailySurvival) -> tuple[dict[str, int], int | None]:
    """The days of each stage, and of laying. A fit depends on nothing else about the species."""
    clutch = species.brood.clutch
    laying = given.laying_days
    if laying is None and clutch and not clutch.table:
        laying = round(clutch.point)  # An egg a day.
    whole = species.whole_days
    return {"egg": whole.egg, "nestling": whole.nest - whole.egg}, laying


def analyse_for(
    days: dict[str, int], laying: int | None, given: DailySurvival, records: NestRecords
) -> SurvivalAnalysis:
    """The records fitted as `given`, with this `nesting_period`."""
    study = prepare_study(records, days, given.first_age, laying_days=laying)
    analysis = SurvivalAnalysis(study, given.model, at=given.at, labels=given.labels)
    assert study.unplaced
    words = stages_seen(study.unplaced)
    by_stage = (records.staged and not given.model) or any("stage" in text for text in given.model)
    parts = {PART_OF.get(word) for word in words}
    needed = {"egg", "nestling"} if days["nestling"] else {"egg"}
    if words and by_stage and (None in parts or not needed <= parts):
        raise InputError(
            f"{records.name} has the stages {listed(words)}, and the season needs egg (or laying, "
            "incubation) and nestling. Rename them, or add `model: 1` beside records for one rate."
        )
    with still_working(f"Fitting the models to {records.name}"):
        models = analysis.models
    if not models:
        raise InputError(
            f"{records.name} needs both failures and days of survival to give a usable estimate of"
            " daily survival. Type a rate in place of records."
        )
    return analysis


def survival_for(species: Species, analysis: SurvivalAnalysis) -> FittedKinds:
    """The analysis's models, as the season needs them."""
    given, models = species.daily_survival, analysis.models
    assert models
    records = models.records
    models = replace(models, fits=tuple(compress(models.fits, models.weights >= LEAST_WEIGHT)))
    dated = bool(models.columns & covariates.time_varying(records) - {"NestAge", "stage"})
    day_one = _day_one(species, records) if dated else None
    seasonal = SeasonalSurvival(models, given, day_one or 0)
    # A season has its own nest success, and so its own account of these.
    notices = [n for n in analysis.notices if n.code not in ("success-scope", "unknown-fates")]
    notices += [note("reading", f"{records.name}: {row}") for row in records.left_out()]
    notices += _about_the_fit(species, seasonal, day_one, analysis)
    days = np.ceil(records.spells[["survived", "lost_in"]]).T @ records.spells["count"]
    study = records.nests, records.failures, *map(int, days)
    source = f"{study} {sorted(fit.formula.text for fit in models.fits)} {seasonal.dimensions}"
    standard_normal = np.zeros(seasonal.dimensions), np.eye(seasonal.dimensions)
    worded = tuple(notice.worded(as_species_key) for notice in notices)
    return FittedKinds(
        *standard_normal, seasonal, source, analysis, worded, seasonal.varies_by_year
    )


def _about_the_fit(
    species: Species, seasonal: SeasonalSurvival, day_one: int | None, analysis: SurvivalAnalysis
) -> Iterator[Notice]:
    given, models, records = species.daily_survival, seasonal.models, seasonal.models.records
    names = [f"{text} ({weight:.0%})" for text, weight in models.table()["weight"].items()]
    source = f"models {listed(names)}" if len(names) > 1 else f"model {models.best.formula.text}"
    source = analysis.label(source)
    yield note(
        "survival-fit", f"Daily survival comes from the {source}, fitted to {records.summary}."
    )
    fixed = {*covariates.time_varying(records), "stage", *given.at}
    if seasonal.varies_by_year:
        fixed.add(str(seasonal.year))
        yield note("survival-fit", f"(1|{seasonal.year}) is taken as variation between years.")
    if kinds := listed(sorted((models.columns | models.factors) - fixed)):
        text = (
            f"The results are averaged over the values of {kinds}. Each female keeps the same"
            " values for all her nests."
        )
        yield note("survival-fit", text)
    laying = [days for word, days in records.stages.items() if word in LAYING]
    guessed = given.laying_days is None and records.spells["age"].isna().all()
    if laying and guessed and "stage" in models.columns and not records.split:
        text = f"Laying is taken to last {laying[0]} days, at one egg per day. If it does not,"
        text += " the risk during laying applies for the wrong time, and nest success is biased."
        yield warning("laying-assumed", text, "Set ", Option("daily_survival.laying_days"), ".")
    if day_one is not None:
        first, last = (name_day(day_one + time) for time in covariates.span(records, "Time"))
        yield note(
            "survival-fit",
            f"Dates before {first} are given the daily survival of {first}, and dates after {last}"
            f" are given that of {last}.",
        )
    elif records.day_one is not None and (
        far := _far_from_first_eggs(species, records, records.day_one)
    ):
        # This is no error, since the records may be from another population.
        text = f"The {far}. If that date is wrong, so is the length of the season."
        yield warning("records-out-of-season", text, "Check ", Option("first_egg_day"), ".")
    if given.except_causes:
        stages = seasonal.causes.by_stage
        kept = zip(stages, seasonal.kept(np.zeros(stages.size))[0], strict=True)
        if stages.shape[1] > 1:
            shares = listed(f"{share:.0%} ({stage})" for stage, share in kept)
        else:
            shares = listed(f"{share:.0%}" for _, share in kept)
        text = (
            f"Failures recorded as {listed(given.except_causes)} were left out. The share of the"
            f" fitted daily risk that remains is {shares}."
        )
        yield note("survival-fit", text)


def _day_one(species: Species, records: Study) -> int:
    """The day of this season on which the records' Time is 0."""
    day_one = species.daily_survival.day_one if records.day_one is None else records.day_one
    if day_one is None:
        raise InputError(
            f"daily_survival.day_one: {records.name} numbers its days, and the model changes with"
            " the date. Give the date of its day 1, such as day_one: 1 May (or 1, for days of the"
            " year)."
        )
    if far := _far_from_first_eggs(species, records, day_one):
        also = " and daily_survival.day_one" if records.day_one is None else ""
        raise InputError(f"first_egg_day: the {far}. Check this key{also}.")
    first, last = covariates.span(records, "Time")
    # First eggs come about a quarter of the way through the records.
    return int(nearest_to(day_one, species.first_egg_day.mean - (3 * first + last) / 4))


def _far_from_first_eggs(species: Species, records: Study, day_one: int) -> str | None:
    """What is wrong, if the records belong to another time of year."""
    first, last = np.add(day_one, covariates.span(records, "Time"))
    mean, middle = species.first_egg_day.mean, (first + last) / 2
    centred = abs(math.remainder(mean + 30 - middle, YEAR)) <= 110
    if centred or abs(math.remainder(mean - first, YEAR)) <= 60:
        return None
    return (
        f"records are centred on {name_day(middle)}, far from the mean date of first eggs,"
        f" {name_day(mean)}"
    )

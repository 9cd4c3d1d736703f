"""Carrying fitted nest survival, with its effects of stage, date and age, into a season."""

import math
from functools import cache

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, logit

from nestlib.dates import YEAR, name_day
from nestlib.errors import InputError, listed, suggest
from nestlib.fecundity.estimates import Fitted
from nestlib.fecundity.species import Species
from nestlib.records.nests import NestRecords
from nestlib.records.words import STAGE_OF
from nestlib.survival import terms
from nestlib.survival.analysis import SurvivalAnalysis
from nestlib.survival.models import nest_design
from nestlib.survival.rates import competing_risks

LETTERS = {"e": "egg", "l": "egg", "i": "egg", "n": "nestling"}


def survival_for(species: Species, records: NestRecords) -> Fitted:
    """The best of the species' models, as daily survival by day of first egg and nest age."""
    given = species.daily_survival
    default = "stage" if records.staged else "1"
    analysis = SurvivalAnalysis(
        records, given.model or [default], at=given.at, first_age=given.first_age
    )
    if not (models := analysis.models):
        raise InputError(
            f"{records.name} needs both failures and days survived to give a daily survival that "
            "is worth projecting. Type a rate in place of records."
        )
    fit, cautions = models.best, analysis.warnings()
    notes = [
        *analysis.notes(),
        f"Daily survival comes from the model {fit.formula.text}, fitted to {fit.records.summary}.",
    ]
    cautions += [f"{records.name}: {text}" for text in fit.records.left_out()]
    if unused := set(given.at) - fit.formula.columns:
        cautions.append(f"The best model has no {listed(unused)}, so `at` changes nothing.")
    by_date = "Time" in fit.formula.columns and "Time" in terms.daily_starts(fit.records)
    first, last = terms.span(fit.records, "Time") if by_date else (0, 0)
    day_one = _day_one(species, records, (first + last) / 2) if by_date else 0
    if by_date:
        notes.append(
            f"The effect of date is held level before {name_day(day_one + first)} and after"
            f" {name_day(day_one + last)}."
        )
    elif records.day_one is not None:  # Only a caution: they may be from another population.
        middle = records.day_one + sum(terms.span(records, "Time")) / 2
        if far := _far_from_first_eggs(species, middle):
            cautions.append(f"{far}.")
    stages = _stages(species, fit.records) if "stage" in fit.formula.columns else {}

    @cache
    def design(egg_days: int, nestling_days: int) -> tuple[int, np.ndarray]:
        earliest = int(first) - by_date * (egg_days + nestling_days)
        lengths = [(stages.get("egg"), egg_days), (stages.get("nestling"), nestling_days)]
        return earliest, nest_design(
            fit, np.arange(earliest, last + 1), lengths, given.first_age, given.at
        )

    def predict(
        coefficients: np.ndarray, days: np.ndarray, egg_days: int, nestling_days: int
    ) -> np.ndarray:
        earliest, rows = design(egg_days, nestling_days)
        risk = expit(-(rows.reshape(-1, fit.k) @ coefficients[: fit.k])).reshape(rows.shape[:2])
        if len(coefficients) > fit.k:
            risk *= expit(coefficients[-1])
        return (1 - risk).take(days - day_one - earliest, axis=0, mode="clip")

    coefficients, covariance = fit.coefficients, fit.covariance
    if given.except_causes:
        kept, variance = _share_of_other_causes(fit.records, given.except_causes)
        coefficients, covariance = (
            np.append(coefficients, logit(kept)),
            block_diag(covariance, variance),
        )
        notes.append(
            f"Without {listed(given.except_causes)}, the daily risk is {kept:.0%} of the fitted"
            " one."
        )
    return Fitted(coefficients, covariance, predict, analysis, tuple(notes), tuple(cautions))


def _day_one(species: Species, records: NestRecords, middle: float) -> int:
    """The day of this season on which the records' Time is 0."""
    day_one = species.daily_survival.day_one if records.day_one is None else records.day_one
    if day_one is None:
        raise InputError(
            f"daily_survival.day_one: {records.name} numbers its days, and the model uses Time. "
            "Give the date of its day 1, such as day_one: 1 May (or 1, for days of the year)."
        )
    if far := _far_from_first_eggs(species, day_one + middle):
        raise InputError(far + (" and daily_survival.day_one." if records.day_one is None else "."))
    return day_one + YEAR * round(_days_apart(species, day_one + middle) / YEAR)


def _days_apart(species: Species, middle: float) -> float:
    return species.first_egg_day.mean + 30 - middle


def _far_from_first_eggs(species: Species, middle: float) -> str | None:
    """A complaint, if records that centre on this day belong to another time of year."""
    if abs(math.remainder(_days_apart(species, middle), YEAR)) <= 110:
        return None
    return (
        f"first_egg_day: the records centre on {name_day(middle)}, far from first eggs on "
        f"{name_day(species.first_egg_day.mean)}. Check this key"
    )


def _stages(species: Species, records: NestRecords) -> dict[str, list[str]]:
    """The records' words for each of the season's two stages."""
    words = sorted(records.variables["stage"].dropna().unique())
    meaning = {word: (STAGE_OF | LETTERS).get(word) for word in words}
    stages = {
        stage: [word for word in words if meaning[word] == stage] for stage in ("egg", "nestling")
    }
    if (
        None in meaning.values()
        or not stages["egg"]
        or (species.nestling_days and not stages["nestling"])
    ):
        raise InputError(
            f"{records.name} has the stages {listed(words)}, and the season needs egg (or laying, "
            "incubation) and nestling. Rename them, or add `model: 1` beside records for one rate."
        )
    return stages


def _share_of_other_causes(records: NestRecords, causes: list[str]) -> tuple[float, float]:
    """The share of failures that remain, and the variance of its logit."""
    failures = competing_risks(records)["failures"]
    for cause in (cause for cause in causes if cause.lower() not in failures):
        raise InputError(
            f"daily_survival.except_causes: no nest failed by {cause}."
            f" {suggest(cause, failures.index)}"
        )
    kept = failures.drop([cause.lower() for cause in causes]).sum() / failures.sum()
    if not kept:
        raise InputError(
            "daily_survival.except_causes: that leaves no failures at all. Name fewer."
        )
    return kept, 1 / (failures.sum() * kept * (1 - kept))

"""Carrying fitted nest survival, with all that it depends on, into a season."""

import math
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

from nestlib.dates import YEAR, name_day
from nestlib.errors import InputError, listed, suggest
from nestlib.fecundity.estimates import FittedKinds
from nestlib.fecundity.species import Species
from nestlib.fecundity.species_parts import DailySurvival
from nestlib.records.nests import NestRecords
from nestlib.records.stages import LAYING, PART_OF, stages_seen
from nestlib.survival import terms
from nestlib.survival.analysis import SurvivalAnalysis
from nestlib.survival.causes import Causes, causes_of
from nestlib.survival.lives import days_of_stages
from nestlib.survival.mayfield import Z95
from nestlib.survival.models import SurvivalModels
from nestlib.survival.population import Population

LEAST_WEIGHT = 0.005  # A model with less is not worth solving a season for.


def analyse_for(species: Species, given: DailySurvival, records: NestRecords) -> SurvivalAnalysis:
    """The records fitted as `given`, with this species' nesting period."""
    clutch = species.brood.clutch
    laying = given.laying_days
    if laying is None and clutch and not clutch.by_date:
        laying = round(clutch.point)  # An egg a day.
    whole = species.whole_days
    days = {"egg": whole.egg, "nestling": whole.nest - whole.egg}
    analysis = SurvivalAnalysis(
        records, given.model, days, None, given.at, given.first_age, laying_days=laying
    )
    words = stages_seen(records)
    by_stage = (records.staged and not given.model) or any("stage" in text for text in given.model)
    parts = {PART_OF.get(word) for word in words}
    needed = {"egg", "nestling"} if species.nestling_days else {"egg"}
    if words and by_stage and (None in parts or not needed <= parts):
        raise InputError(
            f"{records.name} has the stages {listed(words)}, and the season needs egg (or laying, "
            "incubation) and nestling. Rename them, or add `model: 1` beside records for one rate."
        )
    if not analysis.models:
        raise InputError(
            f"{records.name} needs both failures and days survived to give a daily survival that "
            "is worth projecting. Type a rate in place of records."
        )
    return analysis


class _Seasonal:
    """Daily survival by kind of nest, day of first egg and age, from standard normal numbers.

    The first number picks a model. The next are its parameters' errors, and the last those of the
    counts of causes. Those are drawn even if no cause is excepted, to keep scenarios paired.
    """

    def __init__(
        self, analysis: SurvivalAnalysis, models: SurvivalModels, day_one: int, excepted: list[str]
    ) -> None:
        self.analysis, self.models, self.day_one = analysis, models, day_one
        self.causes, self.weights = causes_of(models.records), models.weights
        self.left_in = _not_excepted(self.causes, excepted)
        most = max(len(fit.coefficients) for fit in models.fits)
        self.counts, self.up_to = self.causes.by_stage.to_numpy(), np.cumsum(self.weights)[:-1]
        self.errors = 1 + most + 3 + self.counts.size
        self.prepared, self.stage_of_day = cache(self._prepared), cache(self._stage_of_day)

    def lengths(self, egg_days: int, nestling_days: int) -> dict[str, int]:
        """The stages' days. If a scenario changes a stage, its last part takes up the change."""
        records, days = self.models.records, {"egg": egg_days, "nestling": nestling_days}
        if not records.staged or any(PART_OF.get(word) is None for word in stages_seen(records)):
            return days
        lengths: dict[str, int] = {}
        real = records.stages or days_of_stages(records, self.analysis.days or days, None)
        for stage, total in days.items():
            parts = [word for word in real if PART_OF.get(word) == stage] or [stage]
            cuts = [*np.minimum(np.cumsum([real[word] for word in parts[:-1]]), total), total]
            lengths |= dict(zip(parts, np.diff(cuts, prepend=0).astype(int).tolist(), strict=True))
        return lengths

    def _prepared(self, egg_days: int, nestling_days: int) -> list[tuple[Population, np.ndarray]]:
        """Each model's population, and the matrix that turns normal numbers into its errors."""
        lengths, prepared = self.lengths(egg_days, nestling_days), []
        for fit in self.models.fits:
            population = Population(fit, lengths, self.analysis.first_age, self.analysis.at)
            variances, axes = np.linalg.eigh(population.covariance)
            root = axes * np.sqrt(variances.clip(0)) @ axes.T
            prepared.append((population, root * fit.reach / Z95))
        return prepared

    def kept(self, normals: np.ndarray) -> np.ndarray:
        """The share of the risk that is not of the excepted causes: [draw, stage]."""
        counts = self.counts
        drawn = counts * np.exp(normals.reshape(-1, *counts.shape) / np.sqrt(np.maximum(counts, 1)))
        kept, total = self.left_in @ drawn, drawn.sum(axis=1)
        # A stage with no recorded failures gets the mix of all stages.
        overall = kept.sum(axis=1) / np.maximum(total.sum(axis=1), 1e-9)
        return np.where(total > 1e-9, kept / np.maximum(total, 1e-9), overall[:, None])

    def __call__(
        self, normals: np.ndarray, days: np.ndarray, egg_days: int, nestling_days: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `nest_survival.daily_survival` gives them. A kind that a draw lacks has no share."""
        prepared = self.prepared(egg_days, nestling_days)
        weights, normals = self.weights[None], np.atleast_2d(normals)
        if normals.any():  # A draw takes one model, and the estimate the mean of them all.
            weights = np.eye(len(prepared))[self.up_to.searchsorted(ndtr(normals[:, 0]))]
        kinds: list[list[tuple[float, np.ndarray]]] = [[] for _ in normals]
        for weight, (population, root) in zip(weights.T, prepared, strict=True):
            thetas = population.centre + normals[:, 1 : 1 + len(root)] @ root.T
            for draw in np.flatnonzero(weight).tolist():
                own, daily = population.kinds(thetas[draw])
                kinds[draw] += zip(weight[draw] * own, daily, strict=True)

        # The models that change with date share one run of dates, and the others fill it.
        lives = max((population.wanted for population, _ in prepared), key=lambda own: own.dated)
        shares = np.zeros((max(map(len, kinds)), len(normals)))
        survival = np.ones((*shares.shape, lives.days, lives.grid.shape[1]))
        for draw, found in enumerate(kinds):
            for kind, (share, daily) in enumerate(found):
                shares[kind, draw], survival[kind, draw] = share, daily.T
        if not self.left_in.all():
            by_stage = self.kept(normals[:, self.errors - self.counts.size :])
            kept = by_stage[:, self.stage_of_day(egg_days, nestling_days), None]
            survival *= kept  # In place, since it is large: 1 - kept * (1 - survival).
            survival += 1 - kept
        if lives.dated:
            survival = survival.take(lives.index(days - self.day_one), axis=-1)
        return shares, survival.swapaxes(1, 2)

    def _stage_of_day(self, egg_days: int, nestling_days: int) -> np.ndarray:
        lengths = self.lengths(egg_days, nestling_days)
        return np.repeat(
            self.causes.by_stage.columns.get_indexer(list(lengths)).clip(0), list(lengths.values())
        )


def survival_for(species: Species, analysis: SurvivalAnalysis) -> FittedKinds:
    """The analysis's models, as the season needs them."""
    given, models = species.daily_survival, analysis.models
    assert models
    records, cautions = models.records, analysis.warnings()
    models = replace(models, fits=tuple(np.array(models.fits)[models.weights >= LEAST_WEIGHT]))
    names = [
        f"{fit.formula.text} ({weight:.0%})"
        for fit, weight in zip(models.fits, models.weights, strict=True)
    ]
    source = (
        f"the models {listed(names)}" if len(names) > 1 else f"the model {models.best.formula.text}"
    )
    notes = [text for text in analysis.notes() if not text.startswith("Nest success is")]
    notes.append(f"Daily survival comes from {source}, fitted to {records.summary}.")
    cautions += [f"{records.name}: {text}" for text in records.left_out()]
    if kinds := sorted(
        (models.columns | models.factors) - {*terms.changing(records), "stage", *given.at}
    ):
        notes.append(
            f"The season is the mean over {listed(kinds)}, which a female keeps for all her nests."
        )
    if (
        any(word in LAYING for word in records.stages)
        and "stage" in models.columns
        and not records.split
    ):
        laying = next(records.stages[word] for word in records.stages if word in LAYING)
        if given.laying_days is None and records.spells["age"].isna().all():
            cautions.append(
                f"Laying is taken to last {laying} days, an egg a day. If not, set"
                " daily_survival.laying_days."
            )

    by_date = bool(models.columns & terms.changing(records) - {"NestAge", "stage"})
    first, last = terms.span(records, "Time") if by_date else (0, 0)
    day_one = _day_one(species, records, first, last) if by_date else 0
    if by_date:
        notes.append(
            f"The effect of date is held level before {name_day(day_one + first)} and after"
            f" {name_day(day_one + last)}."
        )
    elif records.day_one is not None:  # Only a caution: they may be from another population.
        span = np.add(records.day_one, terms.span(records, "Time"))
        cautions += [f"{far}." for far in [_far_from_first_eggs(species, *span)] if far]

    seasonal = _Seasonal(analysis, models, day_one, given.except_causes)
    if given.except_causes:
        causes = seasonal.causes
        kept = pd.Series(seasonal.kept(np.zeros(causes.by_stage.size))[0], causes.by_stage.columns)
        shares = listed(
            f"{share:.0%}" + f" ({stage})" * (len(kept) > 1) for stage, share in kept.items()
        )
        notes.append(
            f"Without {listed(given.except_causes)}, the daily risk is {shares} of the fitted one."
        )
    days = np.ceil(records.spells[["survived", "lost_in"]]).T @ records.spells["count"]
    study = records.nests, records.failures, *map(int, days)
    formulas = sorted(fit.formula.text for fit in models.fits)
    return FittedKinds(
        np.zeros(seasonal.errors),
        np.eye(seasonal.errors),
        seasonal,
        f"{study} {formulas} {seasonal.errors}",
        analysis,
        tuple(notes),
        tuple(
            re.sub(r"--fledging ([a-z-]+)", r"daily_survival.fledging: \1", text)
            for text in cautions
        ),
    )


def _not_excepted(causes: Causes, names: list[str]) -> np.ndarray:
    for name in (name for name in names if name.lower() not in causes.failures):
        hint = (
            suggest(name, causes.failures.index)
            if len(causes.failures)
            else "The records name no causes."
        )
        raise InputError(f"daily_survival.except_causes: no nest failed by {name}. {hint}")
    excepted = causes.failures.index.isin([name.lower() for name in names])
    if names and excepted.all():
        raise InputError(
            "daily_survival.except_causes: that leaves no failures at all. Name fewer."
        )
    return np.asarray(~excepted)


def _day_one(species: Species, records: NestRecords, first: float, last: float) -> int:
    """The day of this season on which the records' Time is 0."""
    day_one = species.daily_survival.day_one if records.day_one is None else records.day_one
    if day_one is None:
        raise InputError(
            f"daily_survival.day_one: {records.name} numbers its days, and the model changes with"
            " the date. Give the date of its day 1, such as day_one: 1 May (or 1, for days of the"
            " year)."
        )
    if far := _far_from_first_eggs(species, day_one + first, day_one + last):
        raise InputError(far + (" and daily_survival.day_one." if records.day_one is None else "."))
    # First eggs come about a quarter of the way through the records.
    return day_one + YEAR * round(
        (species.first_egg_day.mean - day_one - (3 * first + last) / 4) / YEAR
    )


def _far_from_first_eggs(species: Species, first: float, last: float) -> str | None:
    """A complaint, if records that span these days belong to another time of year."""
    mean, middle = species.first_egg_day.mean, (first + last) / 2
    if (
        abs(math.remainder(mean + 30 - middle, YEAR)) <= 110
        or abs(math.remainder(mean - first, YEAR)) <= 60
    ):
        return None
    return (
        f"first_egg_day: the records centre on {name_day(middle)}, far from first eggs on "
        f"{name_day(species.first_egg_day.mean)}. Check this key"
    )

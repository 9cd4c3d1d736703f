"""Carrying fitted nest survival, with its uncertainty, into a season. The method is ours.

The season is solved for a few representative nests, and averaged. So all of a female's attempts
share one nest's covariates and random intercepts. But an intercept for years is the same for every
female, and so is variation between years (`fecundity.years`).

Each draw picks a model by its Akaike weight, and takes its parameters from their normal
distribution, widened for any Student's t. If some causes are left out, and q is the other causes'
share of a stage's failures, s becomes 1 - q (1 - s).
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import logit, ndtr

from nestlib.errors import InputError, suggest
from nestlib.fecundity.species_parts import DailySurvival
from nestlib.fecundity.years import YearEffect
from nestlib.survival.causes import Causes, causes_of
from nestlib.survival.daily_logits import BESIDE_COEFFICIENTS, Parameters
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.models import SurvivalModels
from nestlib.survival.nest_success import NestsBegun
from nestlib.survival.proportion import Z95
from nestlib.survival.stages import PART_OF, days_of_stages, stages_seen
from nestlib.survival.years import yearly_risk

RANDOM_SD, GROUP_EFFECT = -3, -2  # Their places in a vector of `Parameters`.


class Prepared(NamedTuple):
    """One model, ready to be drawn from."""

    nests: NestsBegun
    root: np.ndarray  # A square root of its covariance, widened for Student's t.
    year: YearEffect | None


class SeasonalSurvival:
    """Daily survival by kind of nest, day of first egg and age, from standard normal numbers.

    The first number picks a model. The next are its parameters' errors, and the last those of the
    counts of causes. Those are drawn even if no cause is excepted, to keep scenarios paired. If
    years differ, one more gives the error of their sd. A number beyond all these picks a new year;
    without it, the year is an average one.
    """

    def __init__(self, models: SurvivalModels, given: DailySurvival, day_one: int) -> None:
        self.models, self.given, self.day_one = models, given, day_one
        self.causes, self.weights = causes_of(models.records), models.weights
        self.left_in = _not_excepted(self.causes, given.except_causes)
        most = max(len(fit.estimates) for fit in models.fits)
        self.counts, self.up_to = self.causes.by_stage.to_numpy(), np.cumsum(self.weights)[:-1]
        self.year = None if models.records.year in given.at else models.records.year
        self.varies_by_year = self.year in models.factors
        before_counts = 1 + most + BESIDE_COEFFICIENTS
        self.of_counts = before_counts + np.arange(self.counts.size)
        self.dimensions = before_counts + self.counts.size + self.varies_by_year
        self.prepared, self.stage_of_day = cache(self._prepared), cache(self._stage_of_day)

    def lengths(self, egg_days: int, nestling_days: int) -> dict[str, int]:
        """The stages' days. If a scenario changes a stage, its last part takes up the change."""
        records, days = self.models.records, {"egg": egg_days, "nestling": nestling_days}
        if not records.staged or any(PART_OF.get(word) is None for word in stages_seen(records)):
            return days
        lengths: dict[str, int] = {}
        real = records.stages or days_of_stages(records, records.days or days)
        for stage, total in days.items():
            parts = [word for word in real if PART_OF.get(word) == stage] or [stage]
            cuts = [*np.minimum(np.cumsum([real[word] for word in parts[:-1]]), total), total]
            lengths |= dict(zip(parts, np.diff(cuts, prepend=0).astype(int).tolist(), strict=True))
        return lengths

    def _prepared(self, egg_days: int, nestling_days: int) -> list[Prepared]:
        lengths, prepared = self.lengths(egg_days, nestling_days), []
        for fit in self.models.fits:
            nests = NestsBegun(fit, lengths, self.given.at)
            variances, axes = np.linalg.eigh(nests.covariance)
            root = axes * np.sqrt(variances.clip(0)) @ axes.T
            prepared.append(
                Prepared(nests, root * fit.critical_value / Z95, self._year(fit, nests))
            )
        return prepared

    def _year(self, fit: SurvivalFit, nests: NestsBegun) -> YearEffect | None:
        if not (fit.random and self.year in fit.random.sd):
            return None
        shares, daily = nests.representative_nests(
            Parameters.of(nests.centre)._replace(random_sd=0)
        )
        typical = (shares @ daily.prod(axis=-1).mean(axis=-1)) ** (1 / daily.shape[-1])
        variances = yearly_risk(fit.study)["variance"]
        sampling = len(variances) / (1 / variances).sum() if len(variances) else 0
        years = max(len(fit.random.labels[self.year]), 3)
        return YearEffect(fit.random.sd[self.year], sampling, years, float(logit(typical)))

    def _in_years(self, model: Prepared, thetas: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """The parameters, with the years taken out of the variation among nests."""
        if (year := model.year) is None:
            return thetas
        of_all, thetas = model.nests.centre[RANDOM_SD], thetas.copy()
        thetas[:, RANDOM_SD] *= np.sqrt(max(1 - (year.sd / of_all) ** 2, 0)) if of_all else 0
        doubt = normals[:, self.dimensions - 1]
        sd = year.drawn_sd(doubt) if normals.any() else np.array([year.sd])
        if normals.shape[1] > self.dimensions:
            thetas[:, GROUP_EFFECT] += sd * normals[:, -1]
        else:
            thetas[:, GROUP_EFFECT] += year.in_average_year(sd, model.nests.predicted.days)
        return thetas

    def kept(self, normals: np.ndarray) -> np.ndarray:
        """The share of the risk that is not of the excepted causes: [draw, stage]."""
        counts = self.counts  # Each is drawn as log-normal, to approximate its Poisson error.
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
        for weight, model in zip(weights.T, prepared, strict=True):
            nests, root, _ = model
            thetas = nests.centre + normals[:, 1 : 1 + len(root)] @ root.T
            thetas = self._in_years(model, thetas, normals)
            for draw in np.flatnonzero(weight).tolist():
                own, daily = nests.fewest_nests(Parameters.of(thetas[draw]))
                kinds[draw] += zip(weight[draw] * own, daily, strict=True)

        # The models that change with date share one run of dates, and the others fill it.
        logits = max((model.nests.predicted for model in prepared), key=lambda own: own.dated)
        shares = np.zeros((max(map(len, kinds)), len(normals)))
        survival = np.ones((*shares.shape, logits.days, logits.grid.shape[1]))
        for draw, found in enumerate(kinds):
            for kind, (share, daily) in enumerate(found):
                shares[kind, draw], survival[kind, draw] = share, daily.T
        if not self.left_in.all():
            by_stage = self.kept(normals[:, self.of_counts])
            kept = by_stage[:, self.stage_of_day(egg_days, nestling_days), None]
            survival *= kept  # In place, since it is large: 1 - kept * (1 - survival).
            survival += 1 - kept
        if logits.dated:
            survival = survival.take(logits.index(days - self.day_one), axis=-1)
        return shares, survival.swapaxes(1, 2)

    def _stage_of_day(self, egg_days: int, nestling_days: int) -> np.ndarray:
        lengths = self.lengths(egg_days, nestling_days)
        return np.repeat(
            self.causes.by_stage.columns.get_indexer(list(lengths)).clip(0), list(lengths.values())
        )


def _not_excepted(causes: Causes, names: list[str]) -> np.ndarray:
    known = causes.failures.index
    for name in names:
        if name.lower() not in known:
            hint = suggest(name, known) if len(known) else "The records name no causes."
            raise InputError(
                f"daily_survival.except_causes: no nest failed because of {name}. {hint}"
            )
    excepted = known.isin([name.lower() for name in names])
    if names and excepted.all():
        raise InputError(
            "daily_survival.except_causes: that leaves no failures at all. Name fewer causes."
        )
    return ~excepted

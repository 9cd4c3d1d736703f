"""Tests for heterogeneity in risk that a model leaves out. Both tests are ours.

If nests differ in risk, the frail ones fail first, and survival seems to rise with age (Green
1977). So the statistic is the likelihood ratio for adding log(1 + age) to the model. Its P value
comes from a parametric bootstrap. Age counts from the youngest watched, to the middle of each day.
If any age is missing, the days since a nest was found stand in for all.

Differences among known groups, such as sites, have a score test. With U and I a group's score and
information for a shift in its logit, sum(U^2 / I) is chi-squared on groups - 1 degrees of freedom,
over the groups with I above 1.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc, log_expit

from nestlib.compiled import in_parallel, split
from nestlib.errors import InputError
from nestlib.survival import covariates
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.likelihood import (
    TOLERANCE,
    Sample,
    maximise,
    spell_derivatives,
    split_into_rows,
)
from nestlib.survival.prediction import Predictor
from nestlib.survival.study import Study

FEWEST_FAILURES = 5  # With fewer, no trend in risk could show.
MOST_DAYS = 20_000_000  # The bootstrap holds every nest-day in memory.
LOOSE_TOLERANCE = 0.01  # The samples are only ranked, so their last steps need no checking.


@dataclass(frozen=True)
class GoodnessOfFit:
    """A small `p_value` speaks against the model. `trend` is above 0 if survival rises."""

    statistic: float
    p_value: float
    trend: float
    replicates: int

    def __str__(self) -> str:
        result = f"P = {self.p_value:.3f} from {self.replicates} bootstrap samples"
        if self.p_value > 0.1:
            return (
                "There is no evidence that nests differ in risk more than the model allows"
                f" ({result})."
            )
        # The model may have its own trend with age. Beside that, log(1 + age) is steepest at first.
        fare = "worse" if self.trend > 0 else "better"
        finding = f"the youngest nests survive {fare} than the best model predicts ({result})."
        if self.p_value > 0.05:
            return f"There is weak evidence that {finding}"
        cause = "Nests may differ in risk, or the" if self.trend > 0 else "The"
        return f"The fit test finds that {finding} {cause} model may need stage or a curve in age."


def obstacle(study: Study) -> str | None:
    """Why these records cannot be checked for unequal risks, if they cannot."""
    if study.nests is None:
        return "the records do not say which nest each interval belongs to"
    spells = study.spells
    one_interval = spells["nest"].is_unique and not (spells["survived"] * spells["lost_in"]).any()
    if not study.failures_dated or (one_interval and np.ptp(study.lengths) == 0):
        return "the records do not say on which days nests failed"
    if study.failures < FEWEST_FAILURES or not study.can_be_fitted:
        return f"at least {FEWEST_FAILURES} failures and some days of survival are needed"
    return "there are too many nest-days" if study.exposure > MOST_DAYS else None


def goodness_of_fit(model: Predictor, *, replicates: int = 499, seed: int = 1) -> GoodnessOfFit:
    """Test a model, or the best of a set, against risks that it does not account for.

    The statistic is the likelihood ratio for adding log(1 + age), with P by parametric bootstrap.

    Parameters
    ----------
    model
        As `fit_survival` gives it, or one of its fits.
    replicates, seed
        The bootstrap's samples, and their seed.

    Examples
    --------
    >>> import nestlib
    >>> nests = nestlib.read_nests("params/records/made_up_nests.csv")
    >>> models = nestlib.fit_survival(nests, "Time + habitat")
    >>> nestlib.goodness_of_fit(models, replicates=99).p_value
    0.04
    """
    fit = model.fits[0]
    if reason := obstacle(fit.study):
        raise InputError(f"{fit.study.name}: goodness of fit cannot be tested, because {reason}.")
    if replicates < 19:
        raise InputError("bootstrap: a test at the 5% level needs at least 19 samples.")
    rng = np.random.default_rng(seed)
    visits = _visiting_plan(fit.study, rng)
    firsts, visit, day, length = split_into_rows(visits["length"].to_numpy(), daily=True)
    spell, days_in = visits["spell"].to_numpy()[visit], visits["offset"].to_numpy()[visit] + day
    table = covariates.on_rows(fit.study, fit.formula, spell, days_in)
    design, coefficients = fit.matrix(table), fit.estimates
    if fit.random and any(fit.random.sd.values()):  # The groups' effects stand as one covariate.
        design = np.column_stack([design, fit.random.by_spell()[spell]])
        coefficients = np.append(coefficients, 1)
    age = fit.study.spells["age"].to_numpy()[spell] + days_in
    if np.isnan(age).any():
        age = (visits.groupby("nest")["length"].cumsum() - visits["length"]).to_numpy()[visit] + day
    log_age = np.log1p(age - age.min() + length / 2)
    designs = np.ascontiguousarray(design.T), np.vstack([design.T, log_age]).copy(order="C")
    opens = np.flatnonzero(np.diff(visits["nest"], prepend=-1))
    closes = np.append(opens[1:], len(visits))

    def statistic(fails: np.ndarray, tolerance: float = LOOSE_TOLERANCE) -> tuple[float, float]:
        first_failure = np.minimum.reduceat(
            np.where(fails, np.arange(len(fails)), len(fails)), opens
        )
        present, checked = (firsts[np.minimum(first_failure + i, closes)] for i in (0, 1))
        spells = (length, firsts[opens], present, checked, np.ones(len(opens)))
        plain = maximise(Sample(designs[0], *spells), coefficients, tolerance)
        wider = maximise(Sample(designs[1], *spells), np.append(plain.coefficients, 0), tolerance)
        return 2 * (wider.log_likelihood - plain.log_likelihood), wider.coefficients[-1]

    seen = visits["failed"].to_numpy()
    survives = np.exp(np.bincount(visit, length * log_expit(design @ coefficients)))
    simulated: list[float] = []
    for first, last in split(replicates, 50):  # Drawn in order, so that threads change nothing.
        fates = [rng.random(len(visits)) >= survives for _ in range(first, last)]
        simulated += in_parallel(lambda fails: statistic(fails)[0], fates)
    p_value = (1 + np.sum(np.array(simulated) >= statistic(seen)[0] - 1e-7)) / (1 + replicates)
    observed, trend = statistic(seen, TOLERANCE)
    return GoodnessOfFit(float(observed), float(p_value), float(trend), replicates)


def _visiting_plan(study: Study, rng: np.random.Generator) -> pd.DataFrame:
    """Each nest's intervals, including those that would have followed had it not failed.

    A failed nest is given the watch of a survivor that was watched longer. MARK's columns do not
    list the visits that a nest survived, so those are spaced like the visits that found failures.
    The statistic hardly depends on the plan, which therefore need only be plausible.
    """
    spells = study.spells.assign(spell=np.arange(len(study.spells)))
    spells = spells.loc[spells.index.repeat(spells["count"].astype(int))]
    spells["copy"] = spells.groupby("spell").cumcount()
    # Nests go in the order of their histories, so that the order of a file's rows does not matter.
    whole = spells.groupby(["nest", "copy"])
    summed = "survived", "lost_in", "start", "age"
    keys = {f"all_{name}": whole[name].transform("sum") for name in summed}
    spells = spells.assign(**keys).sort_values(
        [*keys, "nest", "copy", "start", "lost_in", "survived"]
    )
    spells["nest"] = spells.groupby(["nest", "copy"], sort=False).ngroup()
    spell, nest, survived, lost_in = (
        spells[name].to_numpy() for name in ("spell", "nest", "survived", "lost_in")
    )
    failed = lost_in > 0

    watch = np.bincount(nest, survived + lost_in)
    finished = np.sort(np.delete(watch, nest[failed]))
    further = np.zeros(len(spell))
    if len(finished):
        # Long watches are scarce among survivors, so weight by 1 / P(surviving) = exp(risk * days).
        weight = np.append(
            0, np.cumsum(np.exp(np.minimum(finished * study.failures / study.exposure, 20)))
        )
        floor = weight[np.searchsorted(finished, watch[nest[failed]])]
        drawn = np.searchsorted(weight[1:], rng.uniform(floor, weight[-1])).clip(
            max=len(finished) - 1
        )
        further[failed] = np.maximum(finished[drawn] - watch[nest[failed]], 0)
    spacing = survived
    if not spells["visits_listed"].all():
        spacing = rng.choice(np.ceil(lost_in[failed]), len(spell))

    lengths = np.column_stack([survived, lost_in, further]).ravel()
    steps = np.maximum(np.column_stack([spacing, lost_in, np.ceil(lost_in)]).ravel(), 1e-9)
    offsets = np.column_stack([0 * survived, survived, survived + lost_in]).ravel()
    _, part, index, fraction = split_into_rows(lengths / steps, daily=True)
    return pd.DataFrame({
        "nest": nest[part // 3], "spell": spell[part // 3], "failed": part % 3 == 1,
        "offset": offsets[part] + index * steps[part],
        "length": (fraction * steps[part]).round(7).clip(1e-7),
    })  # fmt: skip


def score_test(fit: SurvivalFit, groups: pd.Series) -> float:
    """The P value for a difference among these groups of spells. It is 1 if they are too small."""
    sample = fit.sample()
    offsets = sample.on_rows(fit.random.by_spell()) if fit.random else 0
    _, by_row, curvature = spell_derivatives(sample, fit.estimates @ sample.design + offsets)
    spells = pd.DataFrame({"U": np.add.reduceat(by_row, sample.first), "I": curvature})
    sums = spells.groupby(groups, observed=True).sum()
    sums = sums[sums["I"] > 1]  # I is about the number of failures to be expected.
    return float(chdtrc(len(sums) - 1, (sums["U"] ** 2 / sums["I"]).sum())) if len(sums) > 1 else 1

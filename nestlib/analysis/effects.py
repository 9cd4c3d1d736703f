"""Which way each effect of a survival model goes, and which terms add nothing to a model."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from nestlib.errors import InputError, join
from nestlib.survival import covariates
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.models import SurvivalModels
from nestlib.survival.proportion import Z95
from nestlib.words import as_label

NAMES = {"Time": "date", "NestAge": "nest age"}
MOST_LEVELS = 4  # An interaction with more is not spelled out.


class Effect(NamedTuple):
    """A variable, or several that interact. It is `clear` by a Wald test at the 5% level."""

    columns: frozenset[str]
    course: str  # It completes the sentence "Daily survival ...".
    clear: bool


def effects_of(fit: SurvivalFit) -> Iterator[Effect]:
    """A variable in a clear interaction has no one direction, so it is told only with the other."""
    terms = dict(zip(fit.formula.parsed, map(frozenset, fit.formula.terms()), strict=True))
    clear = {
        columns: _wald_p(fit, [term for term, own in terms.items() if columns <= own]) < 0.05
        for columns in filter(None, terms.values())
    }
    for columns in clear:
        if not any(columns < other and clear[other] for other in clear):
            yield Effect(columns, _in_words(fit, columns, clear[columns]), clear[columns])


def uninformative_terms(models: SurvivalModels, fit: SurvivalFit) -> list[str]:
    """The terms that add nothing to a simpler model of the set (Arnold 2010).

    The model without the term has the lower AICc, and the term's 85% interval includes 0. For
    several coefficients that is a joint Wald test, so the choice of baseline does not matter.
    """
    better = {other.formula.identity for other in models.fits if other.aicc < fit.aicc}
    return [
        str(term)
        for term in fit.formula.parsed
        if fit.formula.identity - {term} in better and _wald_p(fit, [term]) > 0.15
    ]


def _wald_p(fit: SurvivalFit, terms: list[Any]) -> float:
    table = fit.summary()
    names = [fit.spec.column_names[i] for term in terms for i in fit.spec.term_indices[term]]
    if not len(rows := np.flatnonzero(table.index.isin(names))):
        return 1.0
    own = table.iloc[rows]
    estimates = own["estimate"].to_numpy()
    wald = estimates @ np.linalg.solve(fit.estimates_covariance[np.ix_(rows, rows)], estimates)
    widened = ((own["high"] - estimates) / own["se"]).max() / Z95  # by Student's t
    return float(chdtrc(len(rows), wald / widened**2))


def _in_words(fit: SurvivalFit, columns: frozenset[str], clear: bool) -> str:
    names = sorted(columns, key=lambda n: (_values(fit, n).dtype == object, n in NAMES, n))
    vague = f"depends on {join(NAMES.get(name, name) for name in names)}"
    try:
        if len(names) == 1:
            return _course(fit, names[0])
        if clear and len(names) == 2 and len(levels := _levels(fit, names[1])) <= MOST_LEVELS:
            courses = {at: _course(fit, names[0], **{names[1]: v}) for at, v in levels.items()}
            if len(set(courses.values())) == 1:
                word = NAMES.get(names[1], names[1])
                return f"{courses.popitem()[1]}, by an amount that depends on {word}"
            return ", and ".join(f"{course} {at}" for at, course in courses.items())
    except InputError:  # Some combination of categories has no nests.
        pass
    return f"{vague} together" if len(names) > 1 else vague


def _values(fit: SurvivalFit, name: str) -> np.ndarray:
    return covariates.values_to_show(fit.study, name, name in fit.formula.categoricals)


def _levels(fit: SurvivalFit, name: str) -> dict[str, Any]:
    """The values of one variable at which another's effect is told, under the words for them."""
    values = _values(fit, name)
    if values.dtype == object:
        return {f"when {name} is {as_label(value)}": value for value in values}
    low, high = np.quantile(values, [0.25, 0.75])
    if name == "Time":
        return {"early in the season": low, "late in the season": high}
    return {f"when {NAMES.get(name, name)} is {value:.4g}": value for value in (low, high)}


def _course(fit: SurvivalFit, name: str, **at: Any) -> str:
    """Along a category or a curve, with everything else at its average or as given."""
    values, word = _values(fit, name), NAMES.get(name, name)
    survival = fit.daily_survival(**at, **{name: values})["estimate"]
    if values.dtype == object:
        high, low = ("higher", "than") if len(values) == 2 else ("highest", "and lowest")
        best, worst = as_label(survival.idxmax()), as_label(survival.idxmin())
        return f"is {high} where {name} is {best} {low} where it is {worst}"
    steps = np.diff(survival)
    if not len(rising := steps[abs(steps) > 1e-12] > 0):
        return f"does not change with {word}"
    turns = rising[np.append(True, np.diff(rising))]
    return f"{' and then '.join('rises' if up else 'falls' for up in turns[:3])} with {word}"

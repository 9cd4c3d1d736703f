"""The sentences that sum up an analysis of nest records, led by its best estimate."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import chdtrc

from nestlib.analysis.result import Italic, Strong
from nestlib.errors import InputError, join, listed
from nestlib.survival import covariates
from nestlib.survival.fit import SurvivalFit
from nestlib.survival.models import SurvivalModels
from nestlib.survival.proportion import Z95
from nestlib.words import as_label

if TYPE_CHECKING:
    from nestlib.analysis.nests import SurvivalAnalysis

CLOSE = 2  # AICc units. The effects of every model as near as this to the best are described.
MOST_PAIRS = 3  # With more, only the largest difference is in the summary.
NAMES = {"Time": "date", "NestAge": "nest age"}


class Effect(NamedTuple):
    """One term of a model. It is `clear` if a Wald test finds it at the 5% level."""

    columns: frozenset[str]
    course: str  # It completes the sentence "Daily survival ...".
    clear: bool


def paragraphs(analysis: "SurvivalAnalysis") -> list[list[str]]:
    found = _estimates(analysis), _about_models(analysis), about_contrasts(analysis)
    return [sentences for paragraph in found if (sentences := list(filter(None, paragraph)))]


def about_success(analysis: "SurvivalAnalysis", lead: str = "Nest") -> list[str]:
    if not (success := analysis.success):
        return []
    estimate = Strong(f"{lead} success over {analysis.period} days is {success.estimate:.2f}")
    return [estimate, f"(95% interval {success.low:.2f} to {success.high:.2f})."]


def _estimates(analysis: "SurvivalAnalysis") -> list[str]:
    records, models = analysis.records, analysis.models
    daily = analysis.average or analysis.constant
    lead = f"{analysis.name}: daily survival is {daily.estimate:.4f}"
    which = " for the average nest" * bool(models and (models.columns or models.factors))
    basis = (
        f" The estimates are averaged over {len(models.fits)} models."
        if models and len(models.fits) > 1
        else ""
    )
    fixed = listed(f"{name} is {as_label(value)}" for name, value in analysis.at.items())
    return [
        Italic("These records are made up." * analysis.made_up),
        *about_success(analysis, f"{analysis.name}: nest"),
        f"Daily survival is {daily.estimate:.4f}" if analysis.success else Strong(lead),
        f"({'95% interval ' * (not analysis.success)}{daily.low:.4f} to {daily.high:.4f}){which},",
        f"from {records.summary}.{basis}",
        f"They are for nests where {fixed}." * bool(fixed),
        f"Rows that were left out: {len(records.excluded)}." * bool(records.excluded),
    ]


def _about_models(analysis: "SurvivalAnalysis") -> list[str]:
    if not (models := analysis.models):
        return []
    best, compared = models.best.formula, len(models.fits) > 1
    name = best.text if best.columns or best.random else "constant survival"
    # The best model comes last, so that it has the last word.
    effects = [effect for fit in models.within(CLOSE).fits[::-1] for effect in _effects(fit)]
    clear = {effect.columns: effect.course for effect in effects if effect.clear}
    chosen = [e.course for e in _effects(models.best) if compared and e.columns not in clear]
    return [
        f"The best model is {name}, with weight {models.weights[0]:.2f}." * compared,
        f"Daily survival {'; it '.join(dict.fromkeys(clear.values()))}." * bool(clear),
        "No covariate has a clear effect."
        * bool(analysis.formulas and models.columns and not clear),
        f"Less surely, daily survival {'; it '.join(dict.fromkeys(chosen))}." * bool(chosen),
        str(analysis.goodness or ""),
    ]


def _effects(fit: SurvivalFit) -> Iterator[Effect]:
    table, terms = fit.summary(), fit.formula.terms()
    for term, columns in zip(fit.formula.parsed, terms, strict=True):
        names = [fit.spec.column_names[i] for i in fit.spec.term_indices[term]]
        rows = np.flatnonzero(table.index.isin(names))
        if not (columns and len(rows)):
            continue
        own = table.iloc[rows]
        estimates = own["estimate"].to_numpy()
        wald = estimates @ np.linalg.solve(fit.covariance[np.ix_(rows, rows)], estimates)
        widened = ((own["high"] - estimates) / own["se"]).max() / Z95  # by Student's t
        words = [NAMES.get(name, name) for name in sorted(columns)]
        alone = sum(bool(columns & other) for other in terms) == 1
        if len(columns) > 1:
            sign = f" (a {'positive' if estimates[0] > 0 else 'negative'} interaction)"
            course = f"depends on {join(words)} together{sign * (len(rows) == 1)}"
        elif alone and set(names) == columns:
            course = f"{'rises' if estimates[0] > 0 else 'falls'} with {words[0]}"
        else:
            course = _extremes(fit, *columns)
        yield Effect(frozenset(columns), course, chdtrc(len(rows), wald / widened**2) < 0.05)


def _extremes(fit: SurvivalFit, name: str) -> str:
    """Where survival is highest and lowest along a category or a curve, all else being average."""
    word = NAMES.get(name, name)
    values = covariates.values_to_show(fit.records, name, name in fit.formula.categoricals)
    try:
        survival = SurvivalModels((fit,)).daily_survival(**{name: values})["estimate"]
    except InputError:  # Some combination of categories has no nests.
        return f"differs with {word}"
    if values.dtype == object:
        high, low = ("higher", "than") if len(values) == 2 else ("highest", "and lowest")
        best, worst = as_label(survival.idxmax()), as_label(survival.idxmin())
        return f"is {high} where {name} is {best} {low} where it is {worst}"
    rising = np.diff(survival) > 0
    turns = rising[np.append(True, np.diff(rising))]
    course = " and then ".join("rises" if up else "falls" for up in turns[:3])
    return f"{course} with {word}"


def about_contrasts(analysis: "SurvivalAnalysis") -> list[str]:
    if (table := analysis.contrasts) is None:
        return []
    many = len(table) > MOST_PAIRS
    sentences = [f"Of the {len(table)} differences by {analysis.by}, this is the largest." * many]
    for row in (table.loc[[table["difference"].abs().idxmax()]] if many else table).itertuples():
        higher, lower = (row.first, row.second) if row.difference > 0 else (row.second, row.first)
        low, high = (row.low, row.high) if row.difference > 0 else (-row.high, -row.low)
        where = f"where {analysis.by} is {higher} than where it is {lower}"
        chance = ", which could be chance" * (low < 0)
        gap = f"{abs(row.difference):.2f} higher {where} (95% interval {low:.2f} to {high:.2f})"
        sentences.append(f"Nest success is {gap}{chance}.")
    return [*sentences, "Among so many pairs, some large differences arise by chance." * many]

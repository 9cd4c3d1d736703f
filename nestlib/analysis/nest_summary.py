"""The sentences that sum up an analysis of nest records, led by its best estimate."""

from typing import TYPE_CHECKING

from nestlib.analysis.effects import effects_of
from nestlib.analysis.result import Italic, Strong
from nestlib.errors import listed
from nestlib.words import as_label

if TYPE_CHECKING:
    from nestlib.analysis.nests import SurvivalAnalysis

CLOSE = 2  # AICc units. The effects of every model as near as this to the best are described.
MOST_PAIRS = 3  # With more, only the largest difference is in the summary.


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
    effects = [effect for fit in models.within(CLOSE).fits[::-1] for effect in effects_of(fit)]
    clear = {effect.columns: effect.course for effect in effects if effect.clear}
    chosen = [e.course for e in effects_of(models.best) if compared and e.columns not in clear]
    return [
        f"The best model is {name}, with weight {models.weights[0]:.2f}." * compared,
        f"Daily survival {'; it '.join(dict.fromkeys(clear.values()))}." * bool(clear),
        "No covariate has a clear effect."
        * bool(analysis.formulas and models.columns and not (clear or models.unfitted)),
        f"Less surely, daily survival {'; it '.join(dict.fromkeys(chosen))}." * bool(chosen),
        str(analysis.goodness or ""),
    ]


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

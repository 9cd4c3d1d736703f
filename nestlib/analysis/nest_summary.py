"""The sentences that sum up an analysis of nest records, led by its best estimate."""

from typing import TYPE_CHECKING

from nestlib.analysis.effects import NAMES, Effect, effects_of
from nestlib.analysis.result import Italic, Strong
from nestlib.errors import counted, join, listed
from nestlib.survival.accounts import Reason
from nestlib.words import as_label

if TYPE_CHECKING:
    from nestlib.analysis.nests import SurvivalAnalysis

CLOSE = 2  # AICc units. The effects of every model as near as this to the best are described.
VISIBLE = 0.01  # Nest success is given to two decimals.
MOST_PAIRS = 3  # With more, only the largest difference is in the summary.


def paragraphs(analysis: "SurvivalAnalysis") -> list[list[str]]:
    found = _estimates(analysis), _about_models(analysis), about_contrasts(analysis)
    return [sentences for sentences in found if sentences]


def _estimates(analysis: "SurvivalAnalysis") -> list[str]:
    records, models = analysis.records, analysis.models
    daily = analysis.average or analysis.constant
    interval = f"{daily.low:.4f} to {daily.high:.4f}"
    which = " for the average nest" if models and (models.columns or models.factors) else ""
    sentences: list[str] = []
    if analysis.made_up:
        sentences.append(Italic("These records are made up."))
    if success := analysis.success:
        lead = f"{analysis.name}: nest success over {analysis.period} days"
        sentences.append(Strong(f"{lead} is {success.estimate:.2f}"))
        sentences.append(f"(95% interval {success.low:.2f} to {success.high:.2f}).")
        sentences.append(f"Daily survival is {daily.estimate:.4f} ({interval}){which},")
    else:
        sentences.append(Strong(f"{analysis.name}: daily survival is {daily.estimate:.4f}"))
        sentences.append(f"(95% interval {interval}){which},")
    sentences.append(f"from {records.summary}.")
    if models and len(models.fits) > 1:
        sentences.append(f"The estimates are averaged over {len(models.fits)} models.")
    if success and models and analysis.period:
        power = daily.estimate**analysis.period
        varying = sorted({*models.columns, *models.factors} - set(analysis.at))
        if varying and abs(power - success.estimate) >= VISIBLE:
            sentences.append(
                f"Nest success is not daily survival to the power of {analysis.period}"
                f" ({power:.2f}), because survival is allowed to vary with"
                f" {join(analysis.label(NAMES.get(name, name)) for name in varying)}."
            )
    if analysis.at:
        fixed = (f"{analysis.label(name)} is {as_label(v)}" for name, v in analysis.at.items())
        sentences.append(f"They are for nests where {listed(fixed)}.")
    if analysis.where:
        sentences.append(f"Only the records for which {analysis.where} are used.")
    failures = records.accounts.failures
    if unusable := failures(*Reason) - failures(Reason.USED, Reason.CONDITION):
        sentences.append(f"{counted(unusable, 'other failure')} could not be used.")
    return sentences


def _about_models(analysis: "SurvivalAnalysis") -> list[str]:
    if not (models := analysis.models):
        return []
    best, compared = models.best.formula, len(models.fits) > 1
    name = (
        f"is {analysis.label(best.text)}"
        if best.columns or best.random
        else "has constant survival"
    )
    # The best model comes last, so that it has the last word.
    close = models.within(CLOSE).fits
    effects = [list(effects_of(fit)) for fit in close[::-1]]
    clear = {e.columns: _course(analysis, e) for own in effects for e in own if e.clear}
    unclear = (e for e in effects[-1] if compared and e.columns not in clear)
    chosen = dict.fromkeys(_course(analysis, e) for e in unclear)
    sentences = []
    if compared:
        support = f"It has {models.weights[0]:.0%} of the support (AICc weight)."
        sentences.append(f"The best model {name}. {support}")
    if clear:
        sentences.append(f"Daily survival {'; it '.join(dict.fromkeys(clear.values()))}.")
        if clear.keys() - {effect.columns for effect in effects[-1]}:
            sentences.append(f"That draws on the {len(close)} models within {CLOSE} AICc units.")
    elif analysis.formulas and models.columns and not models.unfitted:
        which = "the best model" if compared else "the model"
        sentences.append(f"No covariate has a clear effect in {which}.")
    if chosen:
        courses = ", and that it ".join(chosen)
        sentences.append(f"There is only weak evidence that daily survival {courses}.")
    if analysis.goodness and analysis.goodness.p_value <= 0.05:
        sentences.append(str(analysis.goodness))
    return sentences


def _course(analysis: "SurvivalAnalysis", effect: Effect) -> str:
    """The order of the groups is left to their table, in which each has its own covariates."""
    if analysis.contrasts is not None and effect.columns == {analysis.groups[-1].index.name}:
        return f"depends on {analysis.label(str(analysis.by))}"
    return analysis.label(effect.course)


def about_contrasts(analysis: "SurvivalAnalysis") -> list[str]:
    if (table := analysis.contrasts) is None:
        return []
    by = analysis.label(str(analysis.by))
    source = "their own constant rates"
    if analysis.comparing:
        source = analysis.model_named(analysis.comparing)
    sentences = [f"The groups of {by} are compared by {source}."]
    pairs = len(table)
    if pairs > MOST_PAIRS:
        table = table.loc[[table["difference"].abs().idxmax()]]
    for higher, lower, gap, low, high in table.itertuples(index=False):
        if gap < 0:
            higher, lower = lower, higher
            low, high = -high, -low
        interval = f"{low:z.2f} to {high:z.2f}"
        if round(gap, 2) == 0:
            same = f"about the same where {by} is {higher} as where it is {lower}"
            sentences.append(f"Nest success is {same} (95% interval of the difference {interval}).")
        else:
            more = f"{abs(gap):.2f} higher where {by} is {higher} than where it is {lower}"
            chance = ", which could be chance" if low < 0 else ""
            sentences.append(f"Nest success is {more} (95% interval {interval}){chance}.")
    if pairs > MOST_PAIRS:
        sentences.append(f"That is the largest of {pairs} differences.")
        sentences.append("Among so many pairs, some large differences arise by chance.")
    return sentences

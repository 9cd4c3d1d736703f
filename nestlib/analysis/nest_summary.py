"""The sentences that sum up an analysis of nest records, led by its best estimate."""

from typing import TYPE_CHECKING

from nestlib.analysis.effects import effects_of
from nestlib.analysis.result import Italic, Strong
from nestlib.errors import counted, listed
from nestlib.survival.accounts import Reason
from nestlib.words import as_label

if TYPE_CHECKING:
    from nestlib.analysis.nests import SurvivalAnalysis

CLOSE = 2  # AICc units. The effects of every model as near as this to the best are described.
MOST_PAIRS = 3  # With more, only the largest difference is in the summary.


def paragraphs(analysis: "SurvivalAnalysis") -> list[list[str]]:
    found = _estimates(analysis), _about_models(analysis), about_contrasts(analysis)
    return [sentences for sentences in found if sentences]


def about_success(analysis: "SurvivalAnalysis", lead: str = "Nest") -> list[str]:
    if not (success := analysis.success):
        return []
    estimate = Strong(f"{lead} success over {analysis.period} days is {success.estimate:.2f}")
    return [estimate, f"(95% interval {success.low:.2f} to {success.high:.2f})."]


def _estimates(analysis: "SurvivalAnalysis") -> list[str]:
    records, models = analysis.records, analysis.models
    daily = analysis.average or analysis.constant
    interval = f"{daily.low:.4f} to {daily.high:.4f}"
    which = " for the average nest" if models and (models.columns or models.factors) else ""
    sentences: list[str] = []
    if analysis.made_up:
        sentences.append(Italic("These records are made up."))
    if analysis.success:
        sentences += about_success(analysis, f"{analysis.name}: nest")
        sentences.append(f"Daily survival is {daily.estimate:.4f} ({interval}){which},")
    else:
        sentences.append(Strong(f"{analysis.name}: daily survival is {daily.estimate:.4f}"))
        sentences.append(f"(95% interval {interval}){which},")
    sentences.append(f"from {records.summary}.")
    if models and len(models.fits) > 1:
        sentences.append(f"The estimates are averaged over {len(models.fits)} models.")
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
    effects = [list(effects_of(fit)) for fit in models.within(CLOSE).fits[::-1]]
    clear = {e.columns: analysis.label(e.course) for own in effects for e in own if e.clear}
    unclear = (e for e in effects[-1] if compared and e.columns not in clear)
    chosen = dict.fromkeys(analysis.label(e.course) for e in unclear)
    sentences = []
    if compared:
        support = f"It has {models.weights[0]:.0%} of the support (AICc weight)."
        sentences.append(f"The best model {name}. {support}")
    if clear:
        sentences.append(f"Daily survival {'; it '.join(dict.fromkeys(clear.values()))}.")
    elif analysis.formulas and models.columns and not models.unfitted:
        sentences.append("No covariate has a clear effect.")
    if chosen:
        courses = ", and that it ".join(chosen)
        sentences.append(f"There is only weak evidence that daily survival {courses}.")
    if analysis.goodness:
        sentences.append(str(analysis.goodness))
    return sentences


def about_contrasts(analysis: "SurvivalAnalysis") -> list[str]:
    if (table := analysis.contrasts) is None:
        return []
    many = len(table) > MOST_PAIRS
    sentences = []
    if many:
        among = f"{len(table)} differences between groups"
        sentences.append(f"The next sentence gives the largest of {among}.")
        table = table.loc[[table["difference"].abs().idxmax()]]
    for row in table.itertuples():
        higher, lower = (row.first, row.second) if row.difference > 0 else (row.second, row.first)
        low, high = (row.low, row.high) if row.difference > 0 else (-row.high, -row.low)
        where = f"where {analysis.label(str(analysis.by))} is {higher} than where it is {lower}"
        chance = ", which could be chance" if low < 0 else ""
        gap = f"{abs(row.difference):.2f} higher {where} (95% interval {low:.2f} to {high:.2f})"
        sentences.append(f"Nest success is {gap}{chance}.")
    if many:
        sentences.append("Among so many pairs, some large differences arise by chance.")
    return sentences

"""The tables of a survival analysis that the command and the notebook both show."""

from dataclasses import asdict

import pandas as pd

from nestlib.survival import rates
from nestlib.survival.analysis import SurvivalAnalysis


def headline(analysis: SurvivalAnalysis) -> pd.DataFrame:
    """The main estimates, a row each."""
    records, models = analysis.records, analysis.models
    found = {
        "Apparent success (too high if nests are found late)": rates.apparent_success(records),
        "Daily survival, Mayfield": rates.mayfield_survival(records),
        "Daily survival, maximum likelihood": analysis.constant,
    }
    if models and (models.columns or models.factors):
        how = "averaged over the models" if len(models.fits) > 1 else "from the model"
        found[f"Daily survival, {how}"] = analysis.average
    found[f"Nest success over {analysis.period} days"] = analysis.success
    known = {name: asdict(value) for name, value in found.items() if value}
    return pd.DataFrame(known).T.rename_axis("Estimate")


def own_and_predicted(groups: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each group's rate from its own nests alone, and what the models predict for it."""
    predicted = groups.filter(like="model_")
    return groups.drop(columns=predicted.columns), predicted

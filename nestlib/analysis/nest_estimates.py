"""The main estimates of an analysis of nest records, side by side."""

from dataclasses import asdict

import pandas as pd

from nestlib.analysis.nests import SurvivalAnalysis
from nestlib.survival import rates


def headline(analysis: SurvivalAnalysis) -> pd.DataFrame:
    """The main estimates, a row each, with the best first."""
    records, models = analysis.records, analysis.models
    found = {f"Nest success over {analysis.period} days": analysis.success}
    if models and (models.columns or models.factors):
        how = "averaged over the models" if len(models.fits) > 1 else "from the model"
        found[f"Daily survival, {how}"] = analysis.average
    found["Daily survival, maximum likelihood"] = analysis.constant
    found["Daily survival, Mayfield"] = rates.mayfield_survival(records)
    found["Apparent success (too high if nests are found late)"] = rates.apparent_success(records)
    known = {name: asdict(value) for name, value in found.items() if value}
    return pd.DataFrame(known).T.rename_axis("Estimate")

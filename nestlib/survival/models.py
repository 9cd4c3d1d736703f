"""A set of models, all fitted to the same rows and ranked by AICc."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from nestlib.errors import InputError, suggest
from nestlib.notices import Message
from nestlib.survival.covariates import check_formula
from nestlib.survival.fit import SurvivalFit, fit_model
from nestlib.survival.prediction import Predictor
from nestlib.survival.preparing.prepare import prepare_study
from nestlib.survival.study import Study


@dataclass(frozen=True)
class SurvivalModels(Predictor):
    """Fits in order of AICc. Predictions are averaged by AICc weight.

    A model's weight is proportional to exp(-AICc / 2). Make these with `fit_survival`.
    `models["Time + habitat"]` gives one of them, which predicts as they all do.

    Parameters
    ----------
    fits
        The fitted models. The first is `best`.
    unfitted
        Why each model that was left out could not be fitted.

    Examples
    --------
    >>> import nestlib
    >>> nests = nestlib.read_nests("params/records/made_up_nests.csv")
    >>> nestlib.fit_survival(nests, ["1", "Time + habitat"]).weights.round(2).tolist()
    [0.96, 0.04]
    """

    fits: tuple[SurvivalFit, ...]
    unfitted: tuple[Message, ...] = field(default=(), kw_only=True)

    @property
    def best(self) -> SurvivalFit:
        return self.fits[0]

    def __getitem__(self, model: str | int) -> SurvivalFit:
        """The model with this formula, however it is spaced or ordered; or with this rank."""
        if not isinstance(model, str):
            return self.fits[model]
        wanted = check_formula(model, self.records).identity
        for fit in self.fits:
            if fit.formula.identity == wanted:
                return fit
        hint = suggest(model, (fit.formula.text for fit in self.fits))
        raise InputError(f"The model {model} was not fitted. {hint}")

    def within(self, delta: float) -> "SurvivalModels":
        """The models whose AICc is no more than this above the best."""
        return SurvivalModels(tuple(f for f in self.fits if f.aicc <= self.best.aicc + delta))

    def best_with(self, name: str) -> SurvivalFit | None:
        """The best of the models that have this variable in a fixed term."""
        return next((fit for fit in self.fits if name in fit.formula.columns), None)

    def table(self) -> pd.DataFrame:
        rows = [(fit.k, fit.deviance, fit.aicc, fit.aicc - self.best.aicc) for fit in self.fits]
        names = pd.Index([fit.formula.text for fit in self.fits], name="formula")
        return pd.DataFrame(rows, names, ["k", "deviance", "aicc", "delta"]).assign(
            weight=self.weights
        )

    def _repr_html_(self) -> str:
        return self.table().to_html(float_format="{:.3f}".format)


def fit_models(
    study: Study, models: Sequence[str], *, first_age: int | None = None, keep_stages: bool = False
) -> SurvivalModels:
    """Fit one or more formulas, all to the same rows. At least one must be possible to fit."""
    study = prepare_study(study, first_age=first_age, models=models, keep_stages=keep_stages)
    # One model written twice would take twice its weight.
    distinct = {formula.identity: formula for formula in reversed(study.formulas)}
    fits, errors = [], []
    for formula in reversed(distinct.values()):
        try:
            fits.append(fit_model(study, formula))
        except InputError as error:  # One model's trouble must not stop the others.
            errors.append(error)
    if not fits:
        raise errors[0]
    unfitted = tuple(error.message for error in errors)
    return SurvivalModels(tuple(sorted(fits, key=lambda fit: fit.aicc)), unfitted=unfitted)

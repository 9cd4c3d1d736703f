"""From a file of nest records to its analysis: `analyse_nests`, and `fit_survival`."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from nestlib.analysis.nests import SurvivalAnalysis
from nestlib.analysis.progress import still_working
from nestlib.errors import InputError, errors_worded, listed
from nestlib.notices import Notice, Wording, as_argument, in_brief, ranked
from nestlib.options import ReadOptions, Survival
from nestlib.parameters.yaml_text import as_key
from nestlib.records.asking import Dialect, as_keys, as_python
from nestlib.records.read import read_nests, read_records
from nestlib.records.sources import Source
from nestlib.survival.models import SurvivalModels, fit_models
from nestlib.survival.preparing.prepare import prepare_study
from nestlib.survival.records import NestRecords


def analyse_nests(records: NestRecords | Source, **keys: Any) -> SurvivalAnalysis:
    """Read nest records, fit their models and check them, as `nestlib survival` does.

    The result shows its warnings and summary, and has `notices` and `to_dict()`.

    Parameters
    ----------
    records
        A file, several files to pool, a DataFrame, or what `read_nests` gave.
    **keys
        Those of a parameter file, such as `days`, `model`, `by` and `failed`.

    Examples
    --------
    >>> import nestlib
    >>> result = nestlib.analyse_nests("params/records/made_up_nests.csv", days=26)
    >>> round(result.success.estimate, 2)
    0.43
    """
    inputs = Survival.check({"analysis": "survival", **keys, "records": "given apart"})
    if isinstance(records, NestRecords):
        _refuse_reading_again(key for key in keys if key in ReadOptions.model_fields)
        if records.days is not None and inputs.days not in (None, records.days):
            _refuse_reading_again(["days"])
        return analyse_records(records, inputs, as_argument)
    others = {key: value for key, value in keys.items() if key not in ReadOptions.model_fields}
    read = read_records(records, inputs, as_python("analyse_nests", records, others))
    return analyse_records(read, inputs, as_argument)


def analyse(
    inputs: Survival, dialect: Dialect = as_keys, wording: Wording = as_key
) -> SurvivalAnalysis:
    """Analyse the records that the inputs name, for the user of a parameter file or a command."""
    with errors_worded(wording):
        return analyse_records(read_records(inputs.records, inputs, dialect), inputs, wording)


def analyse_records(records: NestRecords, inputs: Survival, wording: Wording) -> SurvivalAnalysis:
    study = prepare_study(records, inputs.days, inputs.first_age)
    shared = {part.name for part in fields(SurvivalAnalysis)}.intersection(Survival.model_fields)
    settings = {key: getattr(inputs, key) for key in shared}
    result = SurvivalAnalysis(study, inputs.model, wording=wording, **settings)
    with still_working("Fitting the models"):
        # A mistake is raised now, and not on display.
        _ = result.label(""), result.notices, result.success
    return result


@dataclass(frozen=True, repr=False)
class CheckedModels(SurvivalModels):
    """Models with the `notices` that `analyse_nests` would give, worked out when first needed."""

    @cached_property
    def notices(self) -> list[Notice]:
        return SurvivalAnalysis(self.records, fitted=self).notices

    def _warnings(self) -> list[str]:
        return in_brief(ranked(self.notices), "in .notices")

    def __repr__(self) -> str:
        return "\n".join([*self._warnings(), self.table().to_string(float_format="{:.3f}".format)])

    def _repr_html_(self) -> str:
        warnings = (f"<p>{html.escape(text)}</p>" for text in self._warnings())
        return "".join([*warnings, super()._repr_html_()])


def fit_survival(
    nests: NestRecords | Source, models: str | Sequence[str] = "1", **options: Any
) -> CheckedModels:
    """Fit models of daily survival s by maximum likelihood, as Program MARK does::

        logit(s) = X b + any random intercepts

    An interval contributes the product of s over its days if the nest survived, and 1 minus that
    if it failed. The result's `notices` hold any warnings, which it also shows.

    Parameters
    ----------
    nests
        Records, or anything that `read_nests` takes.
    models
        A formula such as "NestAge + habitat + (1|site)", or several to compare.
    **options
        For `read_nests`.

    Examples
    --------
    >>> import nestlib
    >>> nests = nestlib.read_nests("params/records/made_up_nests.csv")
    >>> nestlib.fit_survival(nests, "habitat").best.summary()["estimate"].round(2).to_dict()
    {'Intercept': 3.09, 'habitat[T.interior]': 0.59}
    """
    if isinstance(nests, NestRecords):
        _refuse_reading_again(options)
    study = prepare_study(nests) if isinstance(nests, NestRecords) else read_nests(nests, **options)
    with still_working("Fitting the models"):
        fitted = fit_models(study, [models] if isinstance(models, str) else models or ["1"])
    return CheckedModels(fitted.fits, unfitted=fitted.unfitted)


def _refuse_reading_again(options: Iterable[str]) -> None:
    if names := listed(options):
        raise InputError(f"{names}: these records are already read. Pass that to read_nests.")

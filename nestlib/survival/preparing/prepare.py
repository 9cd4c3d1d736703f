"""The one step that settles a study's ages, stages, fledging and rows."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

from nestlib.survival.covariates import check_formula
from nestlib.survival.preparing.brood_tables import over_stages
from nestlib.survival.preparing.complete_cases import complete_rows
from nestlib.survival.preparing.ended import before_fledging
from nestlib.survival.preparing.fledging import placed_by_age, settle_fledging
from nestlib.survival.preparing.thin_stages import merge_thin_stages
from nestlib.survival.records import NestRecords
from nestlib.survival.stages import stages_seen
from nestlib.survival.study import Period, Study


def prepare_study(
    records: NestRecords,
    days: Period | None = None,
    first_age: int | None = None,
    *,
    laying_days: int | None = None,
    models: Sequence[str] = (),
    keep_stages: bool = False,
) -> Study:
    """The study of these records, with the rows that all the `models` can use.

    A study that is already prepared keeps its `days` and `first_age`, unless others are given.
    It then starts again from its own records, so it does not matter when they are given.
    A stage that is too thin for a model is merged with its neighbour, unless `keep_stages`.
    """
    if not isinstance(records, Study):
        study = _with_period(_begun(records), days, first_age, laying_days)
    elif days in (None, records.days) and first_age in (None, records.first_age):
        study = records
    else:
        days = days or records.days
        study = _with_period(records.unplaced or records, days, first_age, laying_days)
    if not models:
        return study
    formulas = tuple(check_formula(text, study) for text in models)
    if not study.can_be_fitted:
        return replace(study, formulas=formulas)
    if not keep_stages and any("stage" in formula.columns for formula in formulas):
        study = merge_thin_stages(study)
    return complete_rows(study, formulas)


def _begun(records: NestRecords) -> Study:
    """Some people call the first egg's day 0, and others day 1. The youngest nest suggests it."""
    parts = {part.name: getattr(records, part.name) for part in fields(records)}
    guessed = records.first_age is None
    if guessed:
        parts["first_age"] = int(records.spells["age"].min() >= 1)
    return settle_fledging(Study(**parts, first_age_guessed=guessed)).with_exposure()


def _with_period(
    study: Study, days: Period | None, first_age: int | None, laying_days: int | None
) -> Study:
    """Each nest's end and stages, placed by its age where ages are known."""
    if first_age is not None:
        study = replace(study, first_age=first_age, first_age_guessed=False)
    placed = study
    if study.monitoring.ending == "stage":
        placed = over_stages(study, days)
    elif days is not None:
        placed = placed_by_age(study, days, laying_days)
    if placed.ended:
        placed = before_fledging(placed)
    if placed is study:
        return study
    return replace(placed, unplaced=study, rates_by_stage=_stages_need_rates(placed))


def _stages_need_rates(study: Study) -> bool:
    """Late stages are watched most, so one rate for all would lean towards theirs."""
    labelled = len(stages_seen(study)) > 1 and isinstance(study.days, Mapping)
    seen = study.monitoring.unit == "visit" or study.monitoring.ending == "stage"
    return study.staged and (labelled or (study.split and seen))

"""Constant daily survival: overall, by group, and by stage.

Mayfield's (1961) estimate is 1 - failures / exposure, and counts half of a failure's interval.
The maximum-likelihood estimate (Johnson 1979) needs no such rule: see `likelihood`.
"""

import contextlib
from dataclasses import replace

import numpy as np
import pandas as pd

from nestlib.errors import InputError, suggest
from nestlib.expressions import with_identifiers
from nestlib.notices import Option
from nestlib.survival.fit import SurvivalFit, fit_model
from nestlib.survival.formula import Formula
from nestlib.survival.models import fit_models
from nestlib.survival.proportion import Proportion
from nestlib.survival.records import count_nests
from nestlib.survival.stages import days_in_stages
from nestlib.survival.study import Study
from nestlib.words import as_label

MOST_GROUPS = 500
NOT_RECORDED = "not recorded"


def mayfield(losses: float, exposure: float) -> Proportion:
    """Daily survival from exposure (Mayfield 1961), with Wilson's interval::

        s = 1 - losses / exposure        se = sqrt(s (1 - s) / exposure)

    Powers and products of the result carry its uncertainty along.

    Parameters
    ----------
    losses
        Nests lost.
    exposure
        Nest-days watched.

    Examples
    --------
    >>> import nestlib
    >>> round((nestlib.mayfield(losses=35, exposure=878) ** 14).estimate, 3)
    0.566
    """
    if not 0 <= losses <= exposure or exposure <= 0:
        raise InputError(
            f"{losses:g} losses in {exposure:g} nest-days give no daily survival. Exposure must be"
            " above 0, and losses must be between 0 and the exposure."
        )
    return Proportion.of(exposure - losses, exposure)


def apparent_success(records: Study) -> Proportion | None:
    """The share that did not fail, of the nests watched whose fate is not marked unknown."""
    known = records.spells[
        ~records.spells["unknown"].groupby(records.spells["nest"]).transform("any")
    ]
    nests = count_nests(known)
    if records.nests is None or not nests or records.ended:
        return None
    return Proportion.of(nests - known["count"] @ (known["lost_in"] > 0), nests)


def mayfield_survival(records: Study) -> Proportion | None:
    """Mayfield's estimate, unless failures in short intervals outnumber his nest-days."""
    possible = records.failures <= records.exposure
    return mayfield(records.failures, records.exposure) if possible else None


def constant_survival(records: Study) -> Proportion:
    """Daily survival by maximum likelihood.

    With no failures it is 1, and with nothing else 0. There is then no standard error, and the
    interval is one-sided: the rate at which what was seen would happen one time in twenty.

    An interval of t days contributes s^t if the nest survived it, and 1 - s^t if it failed.

    Parameters
    ----------
    records
        As `read_nests` gives them.

    Examples
    --------
    >>> import nestlib
    >>> nests = nestlib.read_nests("params/records/made_up_nests.csv")
    >>> round(nestlib.constant_survival(nests).estimate, 4)
    0.9696
    """
    spells = records.spells
    if not records.failures:
        return Proportion(1.0, np.nan, 0.05 ** (1 / records.exposure), 1.0)
    if not spells["survived"].any():
        rates = np.linspace(0, 1, 10_001)[:-1]
        lengths = spells.groupby("lost_in")["count"].sum()
        chance = np.log1p(-(rates[:, None] ** lengths.index.to_numpy())) @ lengths.to_numpy()
        return Proportion(0.0, np.nan, 0.0, float(rates[chance >= np.log(0.05)].max()))
    return Proportion(*map(float, constant_model(records).daily_survival().iloc[0]))


def constant_model(study: Study) -> SurvivalFit:
    """The fit of one rate. Alike spells are taken together, for speed."""
    alike = study.spells.groupby(["survived", "lost_in"], as_index=False)["count"].sum()
    alike = alike[alike["survived"] + alike["lost_in"] > 0].reset_index(drop=True)
    alike = alike.assign(nest=alike.index, row=0, start=np.nan, age=np.nan, window=alike["lost_in"])
    study = replace(study, spells=alike, variables=alike[[]], split=False)
    return fit_model(study, Formula.check("1", (), {}))


def hazard_ratio(daily_survival: float, baseline: float) -> float:
    """If every nest's hazard changes in this ratio, a chance of survival S becomes S ** ratio."""
    return float(np.log(daily_survival) / np.log(baseline))


def members(records: Study, name: str) -> dict[str, np.ndarray]:
    """The spells in each group of a variable."""
    column = records.variables[name].astype(object)
    groups = pd.Index(records.in_order(name, column.dropna().unique()))
    codes = groups.get_indexer(column)
    if len(groups) > MOST_GROUPS:
        remedy = "Use it in a model, or combine its values into fewer groups."
        raise InputError(Option("by"), f" {name}: it has {len(groups):,} values. {remedy}")
    labels = [*map(as_label, groups), NOT_RECORDED]
    return {labels[code]: codes == code for code in np.unique(codes)}


def survival_by(records: Study, column: str) -> pd.DataFrame:
    """Constant daily survival within each value of a column, such as `stage`.

    Parameters
    ----------
    records
        As `read_nests` gives them.
    column
        Its values make the groups.

    Examples
    --------
    >>> import nestlib
    >>> nests = nestlib.read_nests("params/records/made_up_nests.csv")
    >>> nestlib.survival_by(nests, "stage")["dsr"].round(4).to_dict()
    {'egg': 0.9637, 'nestling': 0.9743}
    """
    name = with_identifiers(f"`{column}`", records.titles)
    if name not in records.variables:
        hint = suggest(column, records.variables)
        raise InputError(Option("by"), f" {column}: there is no such column. {hint}")
    if name == "stage" and records.split:
        return _by_split_stage(records)
    rows = {label: _row(records.subset(among)) for label, among in members(records, name).items()}
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name=name))


def _row(part: Study) -> dict[str, float]:
    simple, fitted = mayfield_survival(part), constant_survival(part)
    return {
        "failures": part.failures,
        "exposure": part.exposure,
        "mayfield": simple.estimate if simple else np.nan,
        **fitted.named("dsr"),
    }


def _by_split_stage(records: Study) -> pd.DataFrame:
    """A failure whose interval spans two stages is shared between them by the fitted rates."""
    lived, lost = days_in_stages(records)
    likeliest = lost.eq(lost.max(axis=1), axis=0) & (lost > 0)
    likeliest &= likeliest.cumsum(axis=1) == 1
    rows = {}
    # To begin with, each failure goes whole to its longest part.
    for stage in records.in_order("stage", lived):
        spells = records.spells.assign(
            survived=lived[stage], lost_in=lost[stage] * likeliest[stage]
        )
        part = replace(records, spells=spells, split=False).with_exposure()
        if len(part.spells):
            rows[stage] = _row(part)
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="stage"))
    if ((lost > 0).sum(axis=1) > 1).any():
        with contextlib.suppress(InputError):  # A stage with no failures has no fitted rate.
            models = fit_models(records, ["stage"], keep_stages=True)
            fitted = models.daily_survival(stage=list(table.index))
            table[["dsr", "se", "low", "high"]] = fitted.to_numpy()
            counts = records.spells["count"]
            table["failures"] = counts[lost.sum(axis=1) > 0].to_numpy() @ where_failures_fell(
                records, table["dsr"]
            )
            table["exposure"] = counts @ (lived + lost / 2)
            table["mayfield"] = 1 - table["failures"] / table["exposure"]
    return table


def where_failures_fell(records: Study, rates: pd.Series) -> pd.DataFrame:
    """For each failure, the chance that it fell in each stage, given the stages' daily survival."""
    lost = days_in_stages(records)[1][records.spells["lost_in"] > 0]
    lasts = rates.reindex(lost.columns).fillna(1).clip(1e-6, 1 - 1e-9).to_numpy() ** lost
    chance = lasts.cumprod(axis=1) / lasts * (1 - lasts)
    return chance.div(chance.sum(axis=1), axis=0).fillna(0)

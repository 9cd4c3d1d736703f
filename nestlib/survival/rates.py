"""Constant rates: overall, by group, and by cause of failure."""

import numpy as np
import pandas as pd

from nestlib.errors import InputError, suggest
from nestlib.records.expressions import with_identifiers
from nestlib.records.nests import NestRecords
from nestlib.survival.mayfield import Proportion, mayfield
from nestlib.survival.models import fit_models

MOST_GROUPS = 500
NOT_RECORDED = "not recorded"


def apparent_success(records: NestRecords) -> Proportion | None:
    """The share that did not fail, of the nests watched whose fate is not marked unknown."""
    known = records.spells[
        ~records.spells["unknown"].groupby(records.spells["nest"]).transform("any")
    ]
    nests = known.drop_duplicates("nest")["count"].sum()
    if records.nests is None or not nests:
        return None
    return Proportion.of(nests - known["count"] @ (known["lost_in"] > 0), nests)


def mayfield_survival(records: NestRecords) -> Proportion | None:
    """Mayfield's estimate, unless failures in short intervals outnumber his nest-days."""
    return (
        mayfield(records.failures, records.exposure)
        if records.failures <= records.exposure
        else None
    )


def constant_survival(records: NestRecords) -> Proportion:
    """Daily survival by maximum likelihood.

    With no failures it is 1, and with nothing else 0. There is then no standard error, and the
    interval is one-sided: the rate at which what was seen would happen one time in twenty.
    """
    spells = records.spells
    if not records.failures:
        return Proportion(1.0, np.nan, 0.05 ** (1 / records.exposure), 1.0)
    if not spells["survived"].any():
        rates = np.linspace(0, 1, 10_001)[:-1]
        lengths = spells.groupby("lost_in")["count"].sum()
        chance = np.log1p(-(rates[:, None] ** lengths.index.to_numpy())) @ lengths.to_numpy()
        return Proportion(0.0, np.nan, 0.0, float(rates[chance >= np.log(0.05)].max()))
    return Proportion(*map(float, fit_models(records, "1").daily_survival().iloc[0]))


def survival_by(records: NestRecords, column: str) -> pd.DataFrame:
    """Constant daily survival within each value of a column, such as `stage`."""
    name = with_identifiers(f"`{column}`", records.titles)
    if name not in records.variables:
        raise InputError(
            f"--by {column}: there is no such column. {suggest(column, records.variables)}"
        )
    codes, groups = pd.factorize(records.variables[name].astype(object), sort=True)
    if len(groups) > MOST_GROUPS:
        raise InputError(
            f"--by {column}: it has {len(groups):,} values. Use it in a model, or group them."
        )
    rows = {}
    for code in np.unique(codes):
        part = records.subset(codes == code)
        label = NOT_RECORDED if code < 0 else groups[code]
        simple, fitted = mayfield_survival(part), constant_survival(part)
        rows[f"{label:.15g}" if isinstance(label, float) else label] = {
            "failures": part.failures,
            "exposure": part.exposure,
            "mayfield": simple.estimate if simple else np.nan,
            "dsr": fitted.estimate, "se": fitted.se, "low": fitted.low, "high": fitted.high,
        }  # fmt: skip
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name=name))


def competing_risks(records: NestRecords, days: int | None = None) -> pd.DataFrame:
    """The daily risk of each cause of failure and, given `days`, its toll over the nesting period.

    With constant risks the likelihood splits in two: the total risk, and each cause's share of
    the failures. Their errors are independent. The tolls and nest success add up to 1.
    """
    lost = records.spells[records.spells["lost_in"] > 0]
    failures = (
        lost["count"]
        .groupby(lost["cause"].fillna(NOT_RECORDED))
        .sum()
        .sort_values(ascending=False, kind="stable")
    )
    share = failures / failures.sum()
    share_se = np.sqrt(share * (1 - share) / failures.sum())
    table = pd.DataFrame({"failures": failures.astype(int)}).rename_axis("cause")
    daily = constant_survival(records)
    for name, survival in {"daily": daily, **({"overall": daily**days} if days else {})}.items():
        table[name] = share * (1 - survival.estimate)
        table[f"{name}_se"] = np.hypot(share * survival.se, share_se * (1 - survival.estimate))
    return table

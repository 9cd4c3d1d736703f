"""The heading and digits of each column of a result, which every front end shows alike."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from nestlib.parameters.labels import in_words

Label = Callable[[str], str]  # Puts a covariate, a term or a model in the user's own words.


class Column(NamedTuple):
    heading: str
    digits: int | None = None  # Decimals. With none of its own, it has those of its table.
    in_csv: str = ""  # Where a released CSV file has another heading, to keep each one unique.


SE, LOW, HIGH = "SE", "95% from", "to"
COLUMNS = {
    "estimate": Column("Value"),
    "se": Column(SE),
    "low": Column(LOW),
    "high": Column(HIGH),
    "formula": Column("Model"),
    "k": Column("Coefficients"),
    "deviance": Column("Deviance", 2),
    "aicc": Column("AICc", 2),
    "delta": Column("Delta AICc", 2),
    "weight": Column("Weight", 2),
    "term": Column("Term"),
    "failures": Column("Failures", 0),
    "exposure": Column("Nest-days"),
    "mayfield": Column("Mayfield"),
    "dsr": Column("Daily survival"),
    "success": Column("Nest success", 3, in_csv="Success"),
    "success_low": Column(LOW, 3, in_csv="from"),
    "success_high": Column(HIGH, 3, in_csv="to "),
    "model_dsr": Column("Daily survival", in_csv="Daily survival "),
    "model_dsr_low": Column(LOW, in_csv=" from"),
    "model_dsr_high": Column(HIGH, in_csv=" to"),
    "model_success": Column("Nest success", 3, in_csv="Success "),
    "model_success_low": Column(LOW, 3, in_csv="from "),
    "model_success_high": Column(HIGH, 3, in_csv=" to "),
    "cause": Column("Cause"),
    "daily": Column("Daily risk"),
    "daily_se": Column(SE),
    "overall": Column("Share of all nests", 3),
    "overall_se": Column(SE, 3, in_csv="SE "),
    "first": Column("First"),
    "second": Column("Second"),
    "difference": Column("Difference"),
    "difference_low": Column(LOW, in_csv="95% from "),
    "difference_high": Column(HIGH, in_csv=" to"),
    "factor": Column("Factor"),
    "sd": Column("SD (logit scale)"),
    "groups": Column("Groups"),
    "rounded": Column("Rounding each step"),
    "young_nests": Column("Young birds' nests"),
    "young_share": Column("Share young"),
    "true_success": Column("True success"),
    "apparent_success": Column("Mayfield's estimate"),
    "true_nests": Column("Successful nests"),
    "apparent_nests": Column("By Mayfield's estimate"),
}
# Headings for the numbers behind figures alone. In a table, such a name may be the user's own.
IN_FIGURES = {
    "min": "Least",
    "max": "Greatest",
    "all": "Any pattern of young",
    "max_broods": "Most broods, J",
    "pattern": "Young at each attempt",
    "growth": "Lambda",
    "young_risk": "Risk to young birds' nests",
    "adult_risk": "Risk to adults' nests",
}


def headed(table: pd.DataFrame) -> pd.DataFrame:
    """The table of a result, with the headings of its CSV file."""
    headings = {field: own.in_csv or own.heading for field, own in COLUMNS.items()}
    named = table.rename(columns=lambda name: headings.get(name, _by_stage(name)))
    return named.rename_axis(index=headings)


def for_readers(
    table: pd.DataFrame, digits: int = 3, label: Label = str, headings: Mapping[str, str] = {}
) -> pd.DataFrame:
    """The table as plain text under its headings, which need not be unique."""
    columns = COLUMNS | {field: Column(heading) for field, heading in headings.items()}
    shown = flat(table)
    for field in filter(None, table.index.names):
        name = str(field)
        if label(name) != name:
            columns[name] = Column(label(name))
        if name.lower() == "input":
            shown[name] = shown[name].map(_input_in_words)
        if name == "term":
            shown[name] = shown[name].map(term_in_words)
        if name in ("formula", "term", "factor"):
            shown[name] = shown[name].map(label)
    if "exposure" in shown:  # Half days are real, but whole ones need no decimal.
        shown["exposure"] = as_text(shown["exposure"], 1).str.removesuffix(".0")
    errors = table.filter(["se", "daily_se"])
    if (least := errors[errors > 0].min().min()) < 1:  # Show two figures of the smallest.
        digits = max(digits, min(1 - math.floor(math.log10(least)), 8))
    records = [columns.get(field) or Column(_as_words(field)) for field in shown]
    texts = [
        as_text(values, digits if own.digits is None else own.digits)
        for own, (_, values) in zip(records, shown.items(), strict=True)
    ]
    return pd.concat(texts, axis=1).set_axis([own.heading for own in records], axis=1)


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its index as columns, if that has a name."""
    return table.reset_index(drop=not any(table.index.names))


def as_text(values: pd.Series, digits: int = 3) -> pd.Series:
    """The cells of one column, each with the same number of decimals."""
    spec = "g"
    if values.dtype.kind == "f":
        halves = values.dropna() % 1 * 2
        if digits and (halves % 1 == 0).all() and values.abs().max() > 1:
            digits = int(halves.any())  # Counts and nest-days need no more than they have.
        spec = f"z,.{digits}f"

    def text(value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, float):
            return format(value, spec if abs(value) < 1e12 else ".3g")
        return str(value)

    return values.astype(object).map(text)


def term_in_words(term: str) -> str:
    """A coefficient's name.

    >>> term_in_words("stage[T.nestling]:C(year)[T.2020]")
    'stage is nestling × year is 2020'
    """
    levels = re.sub(r"(?:C\((\w+)\)|(\w+))\[(?:T\.)?(.*?)\](?=:|$)", r"\1\2 is \3", term)
    return re.sub(r":(?=[A-Za-z_])", " × ", levels)


def _as_words(field: object) -> str:
    name = _by_stage(str(field))
    if re.fullmatch(r"(?!(to|from) ?$)[a-z][a-z_]*( .*)?", name):
        return name[0].upper() + name[1:].replace("_", " ")
    return name


def _by_stage(field: str) -> str:
    """A cause has a daily risk in each stage, and the user names the stages."""
    return re.sub("^daily_(?!survival|risk)", "Daily, ", field)


def _input_in_words(key: str) -> str:
    variant, colon, own = key.rpartition(": ")
    return variant + colon + in_words(own)

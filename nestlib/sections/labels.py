"""Words for a reader, in place of the names of fields, keys and terms."""

import re
from collections.abc import Mapping

import pandas as pd

from nestlib.parameters.labels import in_words

HEADINGS = {
    "estimate": "Value", "se": "SE", "low": "95% from", "high": "to", "formula": "Model",
    "k": "Coefficients", "deviance": "Deviance", "aicc": "AICc", "delta": "Delta AICc",
    "weight": "Weight", "term": "Term",
    "failures": "Failures", "exposure": "Nest-days", "mayfield": "Mayfield",
    "dsr": "Daily survival",
    "success": "Success", "success_low": "from", "success_high": "to ", "cause": "Cause",
    "daily": "Daily risk", "daily_se": "SE", "overall": "Share of all nests", "overall_se": "SE ",
    "model_dsr": "Daily survival ", "model_dsr_low": " from", "model_dsr_high": " to",
    "model_success": "Success ", "model_success_low": "from ", "model_success_high": " to ",
    "first": "First", "second": "Second", "difference": "Difference",
    "factor": "Factor", "sd": "SD (logit scale)", "groups": "Groups",
}  # fmt: skip
# Shown only. The CSV files keep these fields' names.
SHOWN = HEADINGS | {
    "min": "Least", "mean": "Mean", "max": "Greatest", "all": "Any pattern of young",
    "max_broods": "Most broods, J", "pattern": "Young at each attempt",
    "nest_success": "Nest success", "growth": "Lambda", "share": "Share",
    "rounded": "Rounding each step", "young_nests": "Young birds' nests",
    "young_share": "Share young", "young_risk": "Risk to young birds' nests",
    "adult_risk": "Risk to adults' nests", "apparent_success": "Mayfield's estimate",
    "true_success": "True success",
    "true_nests": "Successful nests", "apparent_nests": "By Mayfield's estimate",
    "difference_low": "95% from ", "difference_high": "to ",
}  # fmt: skip


# Decimals under these headings, in a report. Others have those that their table is given.
DIGITS = {
    "Deviance": 1, "AICc": 1, "Delta AICc": 1, "Weight": 2, "Nest-days": 0, "Success": 2,
    "from": 2, "to ": 2, "Success ": 2, "from ": 2, " to ": 2, "Share of all nests": 2, "SE ": 2,
}  # fmt: skip


def headed(table: pd.DataFrame) -> pd.DataFrame:
    """A table with headings for people in place of field names."""
    return table.rename(
        columns=lambda name: HEADINGS.get(name, name.replace("daily_", "Daily, "))
    ).rename_axis([HEADINGS.get(name, name) for name in table.index.names])


def for_readers(table: pd.DataFrame, headings: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The table with its index as columns, and words for every name that is ours."""
    flat = table.reset_index() if any(table.index.names) else table.copy()
    for name in table.index.names:
        if translate := ROW_NAMES.get(str(name).lower()):
            flat[name] = flat[name].map(translate)
    words = SHOWN | dict(headings or {})
    return flat.rename(columns=lambda name: words.get(name) or _sentence(name))


def term_in_words(term: str) -> str:
    """A coefficient's name.

    >>> term_in_words("stage[T.nestling]:C(year)[T.2020]")
    'stage is nestling × year is 2020'
    """
    levels = re.sub(r"(?:C\((\w+)\)|(\w+))\[(?:T\.)?(.*?)\](?=:|$)", r"\1\2 is \3", term)
    return re.sub(r":(?=[A-Za-z_])", " × ", levels)


def _input_in_words(key: str) -> str:
    variant, colon, own = key.rpartition(": ")
    return variant + colon + in_words(own)


def _sentence(name: object) -> object:
    if isinstance(name, str) and re.fullmatch(r"(?!(to|from) ?$)[a-z][a-z_]*( .*)?", name):
        return name[0].upper() + name[1:].replace("_", " ")
    return name


ROW_NAMES = {"input": _input_in_words, "term": term_in_words}

"""Choosing rows by a condition from the user, such as `site == 'north' and height > 2`."""

import re
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from nestlib import expressions
from nestlib.errors import InputError, listed
from nestlib.expressions import FUNCTIONS, LONGEST, names_in
from nestlib.notices import Option
from nestlib.records.applying import covariates
from nestlib.records.draft import Draft
from nestlib.survival.evaluation import ISO_DATE, NotOrdered, as_code, namespace
from nestlib.tables.values import by_category, numbers


def rows_concerned(draft: Draft) -> np.ndarray:
    """The rows that meet the user's condition; in a log, with their nests' other rows."""
    if not draft.options.where:
        return np.ones(len(draft.sound), dtype=bool)
    wanted = rows_wanted(draft, *covariates.variables(draft, draft.nests))
    return np.isin(draft.nests, draft.nests[wanted]) if "status" in draft.roles else wanted


def rows_wanted(draft: Draft, variables: pd.DataFrame, titles: Mapping[str, str]) -> np.ndarray:
    """Which rows meet the condition. It may not use a log's `status`, which is the outcome."""
    text = draft.options.where or ""
    status = titles[draft.title("status")] if "status" in draft.roles else None
    table = variables.set_axis(draft.table.frame.index)

    def as_python(part: str) -> str:
        part = re.sub(r"(?<![<>!=])=(?!=)", "==", part)
        return re.sub(r"\|+", " or ", re.sub("&+", " and ", part))

    try:
        python = expressions.outside_quotes(expressions.with_identifiers(text, titles), as_python)
        tree = expressions.parse(python, list(table), FUNCTIONS)
        if status in names_in(tree):
            raise InputError(
                f"{status} changes from visit to visit, so it cannot be used to select nests. To"
                " count some nests only up to their last active visit, name their fate with ",
                Option("unknown", "WORD"),
                ".",
            )
        functions = namespace(FUNCTIONS, partial(draft.warn, "similar-categories"))
        with np.errstate(all="ignore"):
            met = np.asarray(eval(as_code(python), {"__builtins__": {}, **functions}, dict(table)))
        if met.dtype != bool or met.shape != (len(table),):
            raise InputError("this must compare a column with something, as in height > 2.")
    except InputError as error:
        cells = _odd_cells(error.side) if isinstance(error, NotOrdered) else ""
        raise InputError(Option("where"), f" {text[:LONGEST]}: ", error.message, cells) from None
    except (TypeError, ValueError, ArithmeticError, RecursionError):
        problem = "it does arithmetic on text, or compares text with a number."
        raise InputError(Option("where"), f" {text}: {problem}") from None
    return met


def _odd_cells(column: str | pd.Series) -> str:
    if isinstance(column, str):
        return ""
    dated = by_category(column, lambda text: bool(re.fullmatch(ISO_DATE, text)), True)
    odd = column[np.isnan(numbers(column)) & ~dated]
    if odd.empty:
        return ""
    return f" {column.name} is {odd.iloc[0]!r} in row {listed(odd.index[odd == odd.iloc[0]])}."

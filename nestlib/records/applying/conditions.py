"""Choosing rows by a condition from the user, such as `site == 'north' and height > 2`."""

import ast
import re
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from nestlib import expressions
from nestlib.errors import InputError, listed, suggest
from nestlib.expressions import FUNCTIONS, LONGEST, OPERATORS, names_in
from nestlib.notices import Option
from nestlib.records.applying import covariates
from nestlib.records.draft import Draft
from nestlib.survival.stages import SAME_STAGE
from nestlib.tables.values import by_category, numbers

ISO_DATE = r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?"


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

    def value(node: Any) -> Any:
        match node:
            case ast.Name(id=name):
                return table[name]
            case ast.Constant(value=str(word)):
                return word
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return [value(item) for item in items]
            case ast.Call(func=ast.Name(id=name)):
                return FUNCTIONS[name](value(node.args[0]))
            case ast.BinOp():
                return OPERATORS[type(node.op)](value(node.left), value(node.right))
            case ast.UnaryOp():
                return OPERATORS[type(node.op)](value(node.operand))
            case ast.BoolOp():
                if not all(map(names_in, node.values)):
                    hint = "To allow several values, write year in (2021, 2022)."
                    raise InputError(f"each part of the condition needs a column. {hint}")
                return reduce(OPERATORS[type(node.op)], map(value, node.values))
        sides = [value(side) for side in (node.left, *node.comparators)]
        pairs = zip(node.ops, sides, sides[1:], strict=False)
        holds = (OPERATORS[type(op)](*_comparable(op, a, b, draft)) for op, a, b in pairs)
        return reduce(np.logical_and, holds)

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
        with np.errstate(all="ignore"):
            met = np.asarray(value(tree))
        if met.dtype != bool or met.shape != (len(table),):
            raise InputError("this must compare a column with something, as in height > 2.")
    except InputError as error:
        raise InputError(Option("where"), f" {text[:LONGEST]}: ", error.message) from None
    except (TypeError, ValueError, OverflowError, RecursionError):
        problem = "it does arithmetic on text, or compares text with a number."
        raise InputError(Option("where"), f" {text}: {problem}") from None
    return met


def _comparable(op: ast.cmpop, left: Any, right: Any, draft: Draft) -> tuple[Any, Any]:
    """Refuse a comparison that is the same for every row because of a slip."""
    if isinstance(op, ast.Lt | ast.LtE | ast.Gt | ast.GtE):
        return _ordered(left), _ordered(right)
    if isinstance(left, pd.Series) == isinstance(right, pd.Series):
        return left, right
    column, other = (left, right) if isinstance(left, pd.Series) else (right, left)
    if isinstance(other, list):
        other = [_level(column, item, draft) for item in other]
    else:
        other = _level(column, other, draft)
    return (column, other) if column is left else (other, column)


def _level(column: pd.Series, item: Any, draft: Draft) -> Any:
    """A value as the column holds it."""
    if column.dtype != "category":
        if isinstance(item, str):
            raise InputError(f"{column.name} holds numbers, so {item} needs no quotes.")
        return item
    levels, word = column.cat.categories, str(item).lower()
    same = SAME_STAGE.get(word, [word]) if column.name == "stage" else [word]
    alike = [level for level in levels if isinstance(item, str) and level.lower() in same]
    if item not in levels and len(alike) != 1:
        hint = suggest(item, [repr(level) for level in levels[:1000]])
        written = item if isinstance(item, str) else f"{item:g}"
        raise InputError(f"no {column.name} is {written}. {hint}")
    if len(alike) > 1:
        text = f"The condition treats these values of {column.name} as different: {listed(alike)}."
        draft.warn("similar-categories", text)
    return item if item in levels else alike[0]


def _ordered(side: Any) -> Any:
    """Numbers as they are, and dates as dates."""
    if not isinstance(side, str) and getattr(side, "dtype", None) != "category":
        return side
    texts = [side] if isinstance(side, str) else side.cat.categories
    if not all(re.fullmatch(ISO_DATE, text) for text in texts):
        rule = "only numbers, and dates written as 2021-05-03, can be compared by size."
        raise InputError(rule, "" if isinstance(side, str) else _odd_cells(side))
    return pd.to_datetime(side[:10] if isinstance(side, str) else side.astype(object).str[:10])


def _odd_cells(column: pd.Series) -> str:
    dated = by_category(column, lambda text: bool(re.fullmatch(ISO_DATE, text)), True)
    odd = column[np.isnan(numbers(column)) & ~dated]
    if odd.empty:
        return ""
    return f" {column.name} is {odd.iloc[0]!r} in row {listed(odd.index[odd == odd.iloc[0]])}."

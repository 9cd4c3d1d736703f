"""How a checked expression is calculated, in a model's formula and in a condition alike.

Python cannot apply `and`, `or`, `not`, `in` or `1 < x < 2` to whole columns. So `as_code` turns
them into calls, and `namespace` has the functions that it calls.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from functools import cache, partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from nestlib.errors import InputError, listed, suggest
from nestlib.survival.stage_words import SAME_STAGE

ISO_DATE = r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?"
BY_SIZE = {"Lt": operator.lt, "LtE": operator.le, "Gt": operator.gt, "GtE": operator.ge}
STATEFUL = ("center", "scale", "poly", "bs")
Functions = Mapping[str, Callable[..., Any]]


class NotOrdered(InputError):
    def __init__(self, side: str | pd.Series) -> None:
        super().__init__("only numbers, and dates written as 2021-05-03, can be compared by size.")
        self.side = side


@cache
def as_code(expression: str) -> str:
    """Python for an expression that `expressions.parse` has passed, and for no other."""
    return ast.unparse(_Calls().visit(ast.parse(expression, mode="eval")))


def namespace(functions: Functions, warn: Callable[[str], None] | None = None) -> Functions:
    """The functions by their names in the code. No column's name begins with an underscore."""
    logic: Functions = {
        "And": lambda *parts: reduce(np.logical_and, parts),
        "Or": lambda *parts: reduce(np.logical_or, parts),
        "Not": np.logical_not,
        "BitAnd": _ampersand,
        "At": lambda values, place: values,
        "Compare": partial(_compare, warn),
    }
    return {f"_{name}": function for name, function in {**functions, **logic}.items()}


class _Calls(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> ast.AST:
        def call(name: str, *arguments: ast.expr) -> ast.Call:
            return ast.Call(ast.Name(f"_{name}"), list(arguments), [])

        match self.generic_visit(node):
            case ast.BoolOp(op=op, values=parts):
                return call(type(op).__name__, *parts)
            case ast.UnaryOp(op=ast.Not() | ast.Invert(), operand=operand):
                return call("Not", operand)
            case ast.BinOp(left=left, op=ast.BitAnd(), right=right):
                return call("BitAnd", left, right)
            case ast.Compare(left=left, ops=ops, comparators=others):
                relations = " ".join(type(op).__name__ for op in ops)
                return call("Compare", ast.Constant(relations), left, *others)
            case ast.Call(func=ast.Name() as function, args=arguments) as called:
                # Of two calls that read alike, formulaic remembers the centre of only one.
                if function.id in STATEFUL:
                    arguments[0] = call("At", arguments[0], ast.Constant(called.col_offset))
                function.id = f"_{function.id}"
        return node


def _ampersand(left: Any, right: Any) -> Any:
    """Python reads x > 1 & y > 2 as x > (1 & y) > 2, which nobody means."""
    if np.asarray(left).dtype != bool or np.asarray(right).dtype != bool:
        raise InputError("write and in place of &, as in I(height > 2 and cover < 50).")
    return left & right


def _compare(warn: Callable[[str], None] | None, relations: str, *sides: Any) -> Any:
    holds = []
    for relation, (left, right) in zip(relations.split(), pairwise(sides), strict=True):
        if relation in BY_SIZE:
            holds.append(BY_SIZE[relation](_ordered(left), _ordered(right)))
            continue
        if relation in ("In", "NotIn"):
            if not hasattr(left, "dtype"):
                raise InputError("put the column first, as in year in (2021, 2022).")
            if not isinstance(right, pd.Series):
                among = right if isinstance(right, list | tuple) else [right]
                right = [_as_held(left, item, warn) for item in among]
            same = pd.Series(left).isin(right)
        else:
            same = _as_held(right, left, warn) == _as_held(left, right, warn)
        holds.append(np.logical_not(same) if relation.startswith("Not") else same)
    return reduce(np.logical_and, holds)


def _as_held(column: Any, item: Any, warn: Callable[[str], None] | None) -> Any:
    """A value as the column holds it. A misspelt one would give every row the same answer."""
    if not isinstance(column, pd.Series) or not isinstance(item, str | int | float):
        return item
    if column.dtype != "category":
        if isinstance(item, str):
            raise InputError(f"{column.name} holds numbers, so {item} needs no quotes.")
        return item
    levels = column.cat.categories.tolist()
    word = str(item).lower()
    same = SAME_STAGE.get(word, [word]) if column.name == "stage" else [word]
    alike = [level for level in levels if isinstance(item, str) and str(level).lower() in same]
    if item not in levels and len(alike) != 1:
        hint = suggest(item, map(repr, levels[:1000]))
        raise InputError(f"no {column.name} is {item}. {hint}")
    if len(alike) > 1 and warn:
        text = f"The condition treats these values of {column.name} as different: {listed(alike)}."
        warn(f"{text} If they are the same, it chooses the wrong nests.")
    return item if item in levels else alike[0]


def _ordered(side: Any) -> Any:
    """Numbers as they are, and dates as dates."""
    if not isinstance(side, str) and getattr(side, "dtype", None) != "category":
        return side
    if not isinstance(side, str) and side.cat.categories.dtype.kind in "if":
        return side.astype(float)  # Another term, such as C(year), made categories of it.
    texts = [side] if isinstance(side, str) else side.cat.categories
    if not all(re.fullmatch(ISO_DATE, text) for text in texts):
        raise NotOrdered(side)
    return pd.to_datetime(side[:10] if isinstance(side, str) else side.astype(object).str[:10])

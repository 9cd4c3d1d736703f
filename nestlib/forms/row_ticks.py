"""Ticks on a column's values as a condition on rows, and back.

>>> years = [2006, 2007, 2008]
>>> where = with_ticks("height > 2", "year", years, [2006, 2007])
>>> where, ticks_in(where, "year", years)
('height > 2 and year != 2008', [2006, 2007])
"""

import ast
from collections.abc import Sequence

import pandas as pd

from nestlib.forms.model_ticks import split_at

Value = str | float | None  # None is a blank cell.


def values_of(column: pd.Series) -> list[Value]:
    values = sorted(column.dropna().unique().tolist())
    values = [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]
    if column.isna().any():
        values.append(None)
    return values


def parts_of(where: str) -> list[str]:
    """The conditions that must all be met."""
    if len(split_at(where, "or")) > 1 or len(split_at(where, "|")) > 1:
        return [f"({where})"]
    return split_at(where, "and")


def named_in(part: str, name: str) -> tuple[list[Value], bool] | None:
    """The values of this column that a simple condition names, and whether it keeps them."""
    if part in (f"isna({name})", f"notna({name})"):
        return [None], part.startswith("isna")
    try:
        match ast.parse(part, mode="eval").body:
            case ast.Compare(
                left=ast.Name(id=column),
                ops=[ast.Eq() | ast.NotEq() | ast.In() | ast.NotIn() as relation],
                comparators=[right],
            ) if column == name:
                named = ast.literal_eval(right)
                values = list(named) if isinstance(named, list | tuple) else [named]
                return values, isinstance(relation, ast.Eq | ast.In)
    except (SyntaxError, ValueError, TypeError):  # It is hand-written, and no tick changes it.
        pass
    return None


def ticks_in(where: str, name: str, values: Sequence[Value]) -> list[Value]:
    kept = list(values)
    for part in parts_of(where):
        if found := named_in(part, name):
            named, keeps = found
            kept = [value for value in kept if is_among(value, named, values) == keeps]
    return kept


def is_among(value: Value, named: Sequence[Value], values: Sequence[Value]) -> bool:
    """As in any condition, upper and lower case matter only if the column has both."""
    inexact = [word.lower() for word in named if isinstance(word, str) and word not in values]
    return value in named or (isinstance(value, str) and value.lower() in inexact)


def with_ticks(where: str, name: str, values: Sequence[Value], kept: Sequence[Value]) -> str:
    """The condition with these values of one column chosen, and its other parts as they were."""
    parts = [part for part in parts_of(where) if not named_in(part, name)]
    dropped = [value for value in values if value not in kept]
    if dropped:
        parts.append(_condition(name, [value for value in values if value in kept], dropped))
    return " and ".join(parts)


def _condition(name: str, kept: list[Value], dropped: list[Value]) -> str:
    """It lists the fewer values. A blank cannot be listed, and equals no value."""
    if dropped == [None]:
        return f"notna({name})"
    if kept == [None]:
        return f"isna({name})"
    if None in kept or (None not in dropped and len(dropped) < len(kept)):
        if len(dropped) == 1:
            return f"{name} != {dropped[0]!r}"
        return f"{name} not in {tuple(dropped)!r}"
    if len(kept) == 1:
        return f"{name} == {kept[0]!r}"
    return f"{name} in {tuple(kept)!r}"

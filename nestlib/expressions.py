"""Expressions from users' files. They can name columns and a few functions, no more."""

import ast
import keyword
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nestlib.errors import InputError, suggest

LONGEST = 500
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "log": np.log, "log10": np.log10, "log1p": np.log1p, "exp": np.exp, "sqrt": np.sqrt,
    "abs": np.abs, "isna": pd.isna, "notna": pd.notna,
}  # fmt: skip
OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.BitAnd)
# A column of clock times named `time` must not take the place of Time.
RESERVED = ("Time", "NestAge", "stage", "in", "or", "and", "not")
QUOTED = r"""('[^']*'|"[^"]*")"""


def identifier(title: str) -> str:
    """A column's name as a formula writes it: `Nest height (m)` becomes Nest_height_m."""
    letters = unicodedata.normalize("NFKC", title)
    legal = "".join(c if f"a{c}".isidentifier() else "_" for c in letters)
    name = re.sub("_+", "_", legal).strip("_")
    name = name if name.isidentifier() else f"x{name}"
    return f"{name}_" if keyword.iskeyword(name) else name


def outside_quotes(text: str, change: Callable[[str], str]) -> str:
    parts = re.split(QUOTED, text)
    return "".join(part if i % 2 else change(part) for i, part in enumerate(parts))


def with_identifiers(text: str, titles: Mapping[str, str]) -> str:
    """The expression with each column named in backticks, with dots or in other case, renamed."""
    if len(text) > LONGEST:
        raise InputError(
            f"An expression may have at most {LONGEST} characters, and this has {len(text):,}."
        )
    known = {**{identifier(title): name for title, name in titles.items()}, **titles}
    in_any_case = {title.lower(): name for title, name in known.items()}

    def variable(title: str) -> str:
        return known.get(title) or in_any_case.get(title.lower()) or title

    def column(word: re.Match[str]) -> str:
        return word[0] if word[0] in RESERVED else variable(word[0])

    def rename(part: str) -> str:
        return re.sub(r"(?<![\w.])[^\W\d][\w.]*+(?!\()", column, part)

    text = re.sub(r"`([^`]+)`", lambda m: identifier(variable(m[1])), text)
    text = " ".join(text.translate(str.maketrans("‘’“”", "''\"\"")).split())
    if "`" in text or "\\" in text:
        raise InputError(f"{text}: has a stray backtick or backslash. Remove it.")
    return outside_quotes(text, rename)


def parse(text: str, names: Collection[str], functions: Collection[str]) -> ast.expr:
    """The expression's tree, once every part of it is known to be harmless."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"{text} cannot be read. Check its brackets and quotes.") from None

    def check(node: ast.AST, literals: bool = False) -> None:
        match node:
            case ast.Name(id=name):
                if name not in names:
                    raise InputError(
                        f"there is no column {name}. {suggest(name, names)} (Text needs quotes.)"
                    )
            case ast.Constant(value=int() | float()):
                pass
            case ast.Constant(value=str()) if literals:
                pass
            case ast.List(elts=items) | ast.Tuple(elts=items) if literals:
                for item in items:
                    check(item, literals)
            case ast.Call(func=ast.Name(id=name), args=[first, *others], keywords=options):
                if name not in functions:
                    raise InputError(f"{name} is not a function here. {suggest(name, functions)}")
                if name in FUNCTIONS and (others or options):
                    raise InputError(f"{name} takes one column, and nothing else.")
                check(first, name == "Treatment")
                for setting in (*others, *(option.value for option in options)):
                    check(setting, literals=True)
                    if name in ("poly", "bs") and not (
                        isinstance(setting, ast.Constant) and setting.value in range(11)
                    ):
                        raise InputError(f"{name} takes one column, then whole numbers up to 10.")
            case ast.BinOp(left=left, op=op, right=right) if isinstance(op, OPERATORS):
                check(left)
                check(right)
                # A power of plain numbers is worked out exactly, however long that takes.
                if isinstance(op, ast.Pow) and not (names_in(left) and _small(right)):
                    raise InputError("a power must be a column raised to a number up to 10.")
            case ast.UnaryOp(operand=operand):
                check(operand)
            case ast.BoolOp(values=parts):
                if not all(map(names_in, parts)):
                    hint = "To allow several values, write year in (2021, 2022)."
                    raise InputError(f"each part of the condition needs a column. {hint}")
                for part in parts:
                    check(part)
            case ast.Compare(left=left, ops=ops, comparators=rest) if not any(
                isinstance(op, ast.Is | ast.IsNot) for op in ops
            ):
                for part in (left, *rest):
                    check(part, literals=True)
            case _:
                raise InputError(
                    f"{ast.unparse(node)} is not allowed. Use columns, numbers, arithmetic, "
                    f"comparisons and the functions {', '.join(functions)}."
                )

    check(tree)
    return tree


def _small(node: ast.expr) -> bool:
    node = node.operand if isinstance(node, ast.UnaryOp) else node
    return (
        isinstance(node, ast.Constant) and isinstance(node.value, int | float) and node.value <= 10
    )


def names_in(tree: ast.AST) -> set[str]:
    """The columns that an expression uses."""
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    return {
        node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and id(node) not in called
    }

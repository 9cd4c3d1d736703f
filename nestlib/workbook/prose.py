"""Sentences that follow the numbers, and users' text kept as text wherever it is shown."""

import re
from collections.abc import Iterable
from itertools import zip_longest
from typing import Any

import pandas as pd

from nestlib.errors import join as join  # Released notebooks import it from here.
from nestlib.sections.columns import as_text, flat

MARKED_ROW = '<tr style="background: #fbe3d3; color: #1c1c1c; font-weight: bold">'


def display(bundle: dict[str, str]) -> None:
    from IPython.display import display  # Late, because commands use this module without it.

    display(bundle, raw=True)


def show_html(page: str) -> None:
    display({"text/html": page})


def say(*sentences: str) -> None:
    """Show a paragraph of Markdown. Pass any user's text through `literal` first."""
    if text := " ".join(filter(None, sentences)):
        display({"text/markdown": text, "text/plain": text})


def bullets(items: Iterable[str]) -> None:
    """Show plain text as a list."""
    say("\n".join(f"- {literal(item)}" for item in items))


def literal(text: object) -> str:
    """Text that Markdown, HTML and MathJax will all show as typed."""
    one_line = " ".join(str(text).split())
    escaped = re.sub(r"[!#$&*<>@\[\\\]_`|~{}]|:(?=/)", lambda m: f"&#{ord(m[0])};", one_line)
    # MathJax reads the page after entities are decoded, but never pairs marks across elements.
    return re.sub("&#(36|92);", r"<span>\g<0></span>", escaped)


def literal_lines(text: object) -> str:
    return "<br>".join(map(literal, str(text).splitlines()))


def span(low: float, high: float) -> str:
    """To two decimals; one number if they then agree."""
    return " to ".join(dict.fromkeys(f"{end:.2f}" for end in (low, high)))


def number(value: float) -> str:
    """A count in full, and anything else to five figures."""
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.5g}"


def html_table(table: pd.DataFrame, marked: Iterable[bool] = ()) -> str:
    shown = flat(table)
    head = "".join(f"<th>{literal(name)}</th>" for name in shown)
    cells = zip(*(as_text(values).map(literal) for _, values in shown.items()), strict=True)
    rows = "\n".join(
        (MARKED_ROW if mark else "<tr>") + "".join(f"<td>{c}</td>" for c in row) + "</tr>"
        for row, mark in zip_longest(cells, marked)
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{rows}\n</tbody></table>"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A CSV file that a spreadsheet opens with accents intact, and without running any of it."""

    def inert(value: Any) -> Any:
        formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if formula else value

    def column(values: pd.Series) -> pd.Series:
        return values if values.dtype.kind in "fiub" else values.astype(object).map(inert)

    def digits(value: float) -> str:
        """Six significant digits, but all the digits of a large count."""
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e16 else f"{value:.6g}"

    safe = flat(table).apply(column).rename(columns=inert)
    text = safe.to_csv(index=False, float_format=digits, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")

"""Write the manual's tables of keys and flags from the fields that declare them.

    .venv/bin/python tools/write_reference.py

Each table stands between a comment that says what it lists, and `<!-- end -->`:

    <!-- keys species: brood -->    the keys of a species within the blocks named
    <!-- keys species: -->          its keys that no other table lists
    <!-- flags survival: -->        a command's flags
"""

import re
from pathlib import Path

import click

from nestlib.commands import commands
from nestlib.fecundity.estimates import Estimate, NestRate
from nestlib.fecundity.renesting import Curve
from nestlib.keys import Key, root, walk
from nestlib.options import FitOptions
from nestlib.parameters.file import schema_of
from nestlib.schema import Kind

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGES = (DOCS / "parameters.md", DOCS / "commands.md")
TABLE = re.compile(r"(<!-- (keys|flags) (\w+):(.*?)-->\n)(?s:.*?)(<!-- end -->)")
SHARED = {"estimate": NestRate, "records": FitOptions}  # Each is described once, for all its uses.


def rewritten(page: str) -> str:
    """The page with each of its tables made anew."""
    tables = [(match[3], match[4].split()) for match in TABLE.finditer(page)]

    def table(match: re.Match[str]) -> str:
        opening, what, subject, blocks, closing = match.groups()
        if what == "flags":
            return f"{opening}\n{flag_table(subject)}\n{closing}"
        keys = listed_keys(subject)
        if blocks.split():
            keys = [key for key in keys if key.path[0] in blocks.split()]
        else:
            elsewhere = {block for own, named in tables if own == subject for block in named}
            keys = [key for key in keys if key.path[0] not in elsewhere]
        return f"{opening}\n{key_table(keys)}\n{closing}"

    return TABLE.sub(table, page)


def listed_keys(subject: str) -> list[Key]:
    """Each key that takes a value. A curve within a block stands for all of a curve's keys."""
    keys: list[Key] = []
    for key in walk(root(SHARED.get(subject) or schema_of(subject))):
        in_a_curve = any(key.path[: len(above.path)] == above.path for above in keys)
        for_records = issubclass(key.owner, FitOptions) and key.name in FitOptions.model_fields
        if in_a_curve or (for_records and subject != "records"):
            continue
        if key.kind is not Kind.BLOCK or is_inner_curve(key):
            keys.append(key)
    return keys


def is_inner_curve(key: Key) -> bool:
    return len(key.path) > 1 and issubclass(key.block, Curve)


def key_table(keys: list[Key]) -> str:
    rows = [[f"`{key.dotted}`", takes(key), default(key), " ".join(key.paragraphs)] for key in keys]
    return markdown(["Key", "Takes", "Default", "Meaning"], rows)


def takes(key: Key) -> str:
    """Its kind and unit in words, such as "dated rate (per day)"."""
    if key.kind is Kind.CHOICE:
        return " or ".join(f"`{choice}`" for choice in key.choices)
    if key.kind is Kind.ESTIMATE:
        words = estimate_in_words(key.block)
    elif key.kind is Kind.BLOCK:
        words = "rate or curve"
    elif key.kind is Kind.FREE_TEXT:
        words = "text"
    elif key.kind is Kind.NAMED and not key.block and int in key.types:
        words = "number, or named entries"
    elif key.kind is Kind.NUMBER and int in key.types:
        words = "whole number"
    else:
        words = key.kind.value
    if key.unit and key.kind not in (Kind.DAYS, Kind.NAMED):
        words += f" ({key.unit})"
    if list in key.types or tuple in key.types:
        words += ", as a list"
    return words


def estimate_in_words(estimate: type[Estimate]) -> str:
    words = "rate" if estimate.natural_link == "logit" else "count"
    return f"dated {words}" if "by_date" in estimate.model_fields else words


def default(key: Key) -> str:
    value = key.field.default
    if key.field.is_required():
        return "required"
    if key.unset or value in (None, [], {}):
        return key.unset
    if isinstance(value, list | tuple):
        return f"[{', '.join(f'{item:g}' for item in value)}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)


def flag_table(name: str) -> str:
    rows = []
    for flag in commands.commands[name].params:
        if isinstance(flag, click.Option) and not flag.hidden:
            value = "" if flag.is_flag else f" {flag.metavar}"
            rows.append([f"`{flag.opts[0]}{value}`", flag.help.partition("  [default")[0]])
    return markdown(["Option", "Meaning"], rows)


def markdown(headings: list[str], rows: list[list[str]]) -> str:
    lines = []
    for row in (headings, ["---"] * len(headings), *rows):
        cells = " | ".join(cell.replace("|", r"\|") for cell in row)
        lines.append(f"| {cells} |\n".replace("|  |", "| |"))
    return "".join(lines)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(rewritten(path.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")

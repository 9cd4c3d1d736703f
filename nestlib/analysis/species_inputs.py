"""A table of a species' inputs, as they were understood."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from nestlib.dates import name_day
from nestlib.fecundity.estimates import Change, Estimate
from nestlib.fecundity.species import Species
from nestlib.keys import Key, root
from nestlib.schema import Kind

NOT_INPUTS = "analysis name made_up remarks observed scenarios age_classes draws seed".split()


def inputs(species: Species) -> pd.DataFrame:
    """Each input as it was understood, and those in which each age class and scenario differs."""
    rows = dict(_rows(species))
    for name, kind in (*species.age_classes.items(), *species.scenarios.items()):
        for key, text in _rows(kind):
            if rows.get(key) != text:
                rows[f"{name}: {key}"] = text
        for label, own in kind.age_classes.items():
            before = dict(_rows(species.age_classes.get(label, species)))
            for key, text in _rows(own):
                if text not in (before.get(key), rows.get(f"{name}: {key}")):
                    rows[f"{name}, {label}: {key}"] = text
    return pd.DataFrame({"Value": rows}).rename_axis("Input")


def _rows(kind: Species) -> Iterator[tuple[str, str]]:
    for key, text in _described(kind, root(Species)):
        if not any(f"{key}.".startswith(f"{unused}.") for unused in kind.left_out):
            yield key, text
    by_key: dict[str, list[str]] = {}
    for change in kind.changes.values():
        by_key.setdefault(".".join(map(str, change.key)), []).append(_change_in_words(change))
    for key, changes in by_key.items():
        yield f"{key} (change)", ", then ".join(changes)


def _change_in_words(change: Change) -> str:
    if change.how == "times":
        return f"multiplied by {_text(change)}"
    return f"{'lowered' if change.point < 0 else 'raised'} by {_text(change).removeprefix('-')}"


def _described(value: Any, key: Key, row: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, Estimate) and getattr(value, "by_attempt", None):
        for attempt, own in value.table.items():
            later = " and later" if attempt == len(value.table) else ""
            yield from _described(own, key, f"{row}.attempt {attempt}{later}")
    elif isinstance(value, Estimate) and value.table:
        yield from _described(value.table, key.at("by_date"), row)
    elif key.kind is Kind.BLOCK and value:
        for name, inner in key.inner.items():
            part = getattr(value, name)
            if name not in NOT_INPUTS and part != inner.field.default:
                yield from _described(
                    part, inner, f"{row}.{name}".lstrip(".").removesuffix(".both")
                )
    elif key.kind is Kind.NAMED and key.block:
        for name, entry in value.items():
            yield from _described(entry, key.at(name), f"{row}.{name}")
    elif key.kind is Kind.DATED_TABLE and len(value) == 1:
        yield row, f"constant at {_text(*value.values())}"
    elif isinstance(value, dict):
        dated = key.kind is Kind.DATED_TABLE
        pairs = [f"{name_day(k) if dated else k}: {_text(v)}" for k, v in value.items()]
        yield row, "; ".join(pairs if len(pairs) <= 20 else [*pairs[:3], "…", pairs[-1]])
    elif key.kind is Kind.DATE:
        yield row, f"{name_day(value)} (day {value:g})"
    else:
        yield row, _text(value)


def _text(value: Any) -> str:
    if isinstance(value, Estimate):
        scale = "" if value.value is not None else f" on the {value.normal()[0]} scale"
        doubts = []
        if value.se:
            doubts.append(f"se {value.se:g}{scale}")
        if value.varies_by_year:
            doubts.append(f"sd between years {value.year_sd:.3g}")
        text = f"{value.unchanged:.4g}"
        if doubts:
            text += f" ({', '.join(doubts)})"
        return text
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return f"{value:g}" if isinstance(value, float) else str(getattr(value, "name", value))

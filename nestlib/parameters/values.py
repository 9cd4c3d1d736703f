"""One value among a species file's unchecked keys, as a box or a slider reads and changes it.

A path names the keys in full, whichever short form the file has. It may pass through a named entry,
a date or an attempt (from 1), and may end in `se`, `year_sd`, `plus` or `times`. An estimate and
its `se` are on the natural scale, even if the file gives a logit or a log. A block that can be
written as one rate, such as `nest_success` or `renesting`, stands for that rate.

>>> keys = {"nest_success": {"value": 0.45, "se": 0.05}, "build_days": 3}
>>> value_at(keys, ("nest_success", "both")), value_at(keys, ("build_days", "max"))
(0.45, 3)
>>> with_value(keys, ("nest_success", "both"), 0.5)
{'nest_success': {'value': 0.5, 'se': 0.05}, 'build_days': 3}
"""

import contextlib
from collections.abc import Mapping
from typing import Any

from nestlib.dates import YEAR, name_day, parse_day
from nestlib.fecundity.estimates import ENTRIES, LINKS
from nestlib.fecundity.species import Species
from nestlib.fecundity.species_parts import BuildDays
from nestlib.keys import Key, root
from nestlib.overrides import (
    BESIDE_A_VALUE,
    CHANGES,
    CURVES,
    ESTIMATE_KEYS,
    SURVIVAL,
    as_block,
    without_other_survival,
    without_rivals,
)
from nestlib.schema import KeyPath, Kind

DIGITS = 9  # Of a number that is converted to or from a logit or a log.


def value_at(keys: Mapping[str, Any], path: KeyPath) -> Any:
    """The value as typed, or None if there is none. A table or a block is given whole."""
    part: Any = keys
    key = root(Species)
    for name in _in_full(keys, path):
        block = _on_natural_scale(_spelled_out(part, key, name))
        part = block.get(_as_written(name, block, key))
        key = key.at(name)
    if _is_estimate(key) and isinstance(part, Mapping) and not part.keys() & set(ENTRIES):
        return _on_natural_scale(part).get("value")
    return part


def with_value(keys: Mapping[str, Any], path: KeyPath, value: Any) -> dict[str, Any]:
    """A copy of the keys with this value, in the form that the old one had. None removes it.

    A new key replaces any other way of saying the same thing, as it does with `--set`.
    """
    return _with(keys, root(Species), _in_full(keys, path, value), value) or {}


def _in_full(keys: Mapping[str, Any], path: KeyPath, new: Any = None) -> KeyPath:
    """The path, with the keys that lead from a block to its one rate."""
    end = path[-1:] if path[-1] in BESIDE_A_VALUE else ()
    block = path[: len(path) - len(end)]
    if not block or isinstance(new, Mapping):
        return path
    rate: KeyPath = ()
    if block[-1] in SURVIVAL and (new is not None or value_at(keys, (*block, "both")) is not None):
        rate = ("both",)
    elif block[-1] in CURVES:
        steps = value_at(keys, (*block, "steps"))
        if isinstance(steps, Mapping) and len(steps) == 1:
            rate = ("steps", *steps)
        elif steps is None and new is not None:
            rate = ("steps", 1)
    return (*block, *rate, *end)


def _with(part: Any, key: Key, path: KeyPath, value: Any) -> Any:
    if not path:
        return _in_form_of(part, key, value)
    old = _spelled_out(part, key, path[0])
    block = dict(old)
    if path[0] in ("year_sd", "years") and value is not None:  # These need a plain value.
        block = _on_natural_scale(block)
    name = _as_written(path[0], block, key)
    inner = _with(block.get(name), key.at(name), path[1:], value)
    if inner is None and key.kind is Kind.NAMED and path[1:] and name in block:
        inner = {}  # A scenario stays until it is itself removed.
    if inner is None:
        block.pop(name, None)
    else:
        if name == "se" and (link := _link_of(block)) and isinstance(inner, int | float):
            inner = round(inner * LINKS[link][2](_on_natural_scale(block)["value"]), DIGITS)
        if name not in block and key.kind is not Kind.NAMED:
            block = without_rivals(block, {name})
        block[name] = inner
        if name in SURVIVAL and key.block is Species:
            block = _with_one_survival(block, name)
    if block == old:
        return part
    if not block:
        return None
    # In a variant, a short form replaces the whole block, and a long one only the keys it names.
    in_variant = key.path[:1] in (("scenarios",), ("age_classes",)) and not _is_estimate(key)
    was_long = part == old and _shortened(old, key) != old
    if was_long or (in_variant and (part or {}) == old):
        return block
    return _shortened(block, key)


def _with_one_survival(block: dict[Any, Any], name: str) -> dict[Any, Any]:
    """Without what nest success said of the stages that daily survival now gives, or vice versa."""
    [other] = set(SURVIVAL) - {name}
    old = as_block(other, block.get(other))
    rest: Any = without_other_survival(dict(block), {name: block[name]}).get(other)
    if rest == old:
        return block
    if "risk_multiplier" in old:
        rest["risk_multiplier"] = old["risk_multiplier"]
    return {key: value for key, value in (block | {other: rest}).items() if rest or key != other}


def _in_form_of(old: Any, key: Key, value: Any) -> Any:
    if not isinstance(value, int | float):
        is_text = isinstance(value, str) and _is_estimate(key) and isinstance(old, Mapping)
        return {**_on_natural_scale(old), "value": value} if is_text else value
    if key.kind is Kind.DATE and _date(old):
        return name_day(value)
    if not (_is_estimate(key) and isinstance(old, Mapping)):
        return value
    link = _link_of(old)
    if link and value > 0 and (link == "log" or value < 1):
        return {**old, link: round(float(LINKS[link][0](value)), DIGITS)}
    return without_rivals(_on_natural_scale(old), {"value"}) | {"value": value}


def _spelled_out(part: Any, key: Key, name: str | int) -> dict[Any, Any]:
    """The keys of a block, of which we want the one with this name."""
    if part is None:
        return {}
    if isinstance(part, list):
        return dict(enumerate(part, start=1))
    if name in CHANGES or _is_estimate(key):
        return dict(part) if isinstance(part, Mapping) else {"value": part}
    part = BuildDays.expand(part) if key.block is BuildDays else as_block(key.name, part)
    return dict(part) if isinstance(part, Mapping) else {}


def _shortened(block: dict[Any, Any], key: Key) -> Any:
    if key.name == "by_attempt":
        return list(block.values())
    if key.name == "build_days" and block.keys() == {"min", "max"} and block["min"] == block["max"]:
        return block["min"]
    if key.name in CURVES and block.keys() == {"steps"}:
        steps = block["steps"]
        return steps[1] if isinstance(steps, Mapping) and steps.keys() == {1} else block
    if block.keys() == {"value"} and key.kind is not Kind.NAMED:
        return block["value"]
    if block.keys() == {"both"} and key.name in SURVIVAL:
        rate = block["both"]
        return rate if not isinstance(rate, Mapping) or rate.keys() & ESTIMATE_KEYS else block
    return block


def _is_estimate(key: Key) -> bool:
    return key.kind is Kind.ESTIMATE or key.name in CHANGES


def _link_of(estimate: Mapping[Any, Any]) -> str | None:
    links = (link for link in ("logit", "log") if isinstance(estimate.get(link), int | float))
    return next(links, None)


def _on_natural_scale(estimate: Mapping[Any, Any]) -> dict[Any, Any]:
    """With a logit or a log as a value, and its se converted by the delta method."""
    keys = dict(estimate)
    if link := _link_of(keys):
        _, from_link, slope = LINKS[link]
        value = float(from_link(min(max(keys.pop(link), -30), 30)))
        if isinstance(keys.get("se"), int | float):
            keys["se"] = round(keys["se"] / slope(value), DIGITS)
        return {"value": round(value, DIGITS - 2), **keys}
    return keys


def _as_written(name: str | int, block: Mapping[Any, Any], key: Key) -> Any:
    """The block's own key for that name. In a table by date, day 129 may be written as 9 May."""
    for own in block:
        if str(own) == str(name):
            return own
        day = _date(own) if key.kind is Kind.DATED_TABLE else None
        if day and isinstance(name, int) and (day - name) % YEAR == 0:
            return own
    return name


def _date(typed: Any) -> int | None:
    if isinstance(typed, str) and not typed.isdigit():
        with contextlib.suppress(ValueError):
            return parse_day(typed)
    return None

"""Changing some keys of a parameter file and keeping the rest: scenarios, age classes, --set."""

from collections.abc import Mapping
from typing import Any

from nestlib.keys import Key

SOURCES = ("steps", "logistic", "file", "marked_females", "moult_dates", "first_egg_dates")
# Each row lists ways to say one thing, so that writing one of them drops the others.
RIVALS: list[list[set[str]]] = [
    [{"value"}, {"logit"}, {"log"}, {"by_date"}, {"by_attempt"}],
    [{"clutch", "hatch", "fledge"}, {"young"}, {"sizes"}],
    [{source} for source in SOURCES],
    [{"both"}, {"records"}],
]
SURVIVAL = ("daily_survival", "nest_success")
AFTER = ("after_failure", "after_success", "after_brood_loss")
CURVES = ("renesting", *AFTER)
ESTIMATE_KEYS = set().union(*RIVALS[0])
BESIDE_A_VALUE = {"se", "year_sd", "years"}
CHANGES = ("plus", "times")


def _estimate_keys(block: Any) -> set[str]:
    """Re-nesting has a `by_attempt` of its own, which goes beside its curve."""
    return ESTIMATE_KEYS - {"by_attempt"} if block == "renesting" else ESTIMATE_KEYS


def merge(base: Any, changes: Any, key: Key) -> Any:
    """`base` with `changes` laid over it, block by block. Both are values of that key."""
    if isinstance(base, int | float) and isinstance(changes, Mapping) and "year_sd" in changes:
        base = {"value": base}
    if key.is_table or not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    if changes.keys() & _estimate_keys(key.name):  # A new estimate does not inherit the old se.
        return changes
    if key.name in SURVIVAL and "both" in base and set() < changes.keys() <= BESIDE_A_VALUE:
        changes = {"both": changes}
    merged = without_other_survival(without_rivals(base, set(changes)), changes)
    for name, value in changes.items():
        merged[name] = merge(as_block(name, merged.get(name)), value, key.at(name))
    return merged


def set_key(base: Any, path: list[str], value: Any, within: Any = None) -> Any:
    """`base` with the key at the end of `path` set to `value`."""
    if not path:
        return value
    if isinstance(value, Mapping) and len(value) == 1 and value.keys() <= set(CHANGES):
        [(how, size)] = value.items()
        return _set_change(base, [*path, how], size)
    if set(path) & set(CHANGES):
        return _set_change(base, path, value)
    block = base if isinstance(base, Mapping) else {}
    if within in SURVIVAL and path[0] in BESIDE_A_VALUE and "both" in block:
        path = ["both", *path]
    if path[0] in BESIDE_A_VALUE and isinstance(base, int | float):
        block = {"value": base}
    key = next((known for known in block if str(known) == path[0]), path[0])
    inner = set_key(as_block(key, block.get(key)), path[1:], value, key)
    if key in _estimate_keys(within) and key not in block:
        return {key: inner}
    written = {key: set_key({}, path[1:], value)} if key in SURVIVAL else {}
    return {**without_other_survival(without_rivals(block, {key}), written), key: inner}


def _set_change(base: Any, path: list[str], value: Any) -> Any:
    """A change goes beside what the file gives, and replaces none of it."""
    if not path:
        return value
    if not isinstance(base, Mapping):
        base = {} if base is None else {"value": base}
    key = next((known for known in base if str(known) == path[0]), path[0])
    return {**base, key: _set_change(as_block(key, base.get(key)), path[1:], value)}


def without_other_survival(block: dict[Any, Any], changes: Mapping[Any, Any]) -> dict[Any, Any]:
    """Nest success and daily survival each replace what the other says of the same stages."""
    for new, old in (SURVIVAL, SURVIVAL[::-1]):
        if changes.get(new) is not None and block.get(old) is not None:
            written, kept = set(one_rate_as_both(changes[new])), one_rate_as_both(block[old])
            if written & {"both", "records"} or written >= {"egg", "nestling"}:
                written = set(kept)
            block[old] = {key: value for key, value in kept.items() if key not in written}
    return block


def without_rivals(block: Mapping[Any, Any], written: set[Any]) -> dict[Any, Any]:
    dropped: set[str] = set()
    for ways in RIVALS:
        if any(way & written for way in ways):
            dropped.update(*(way for way in ways if not way & written))
    if written & {"both", "records"}:
        dropped |= {"egg", "nestling"} - written
    return {key: value for key, value in block.items() if key not in dropped}


def as_block(key: Any, value: Any) -> Any:
    if key in CURVES and value is not None:
        return one_rate_as_steps(value)
    return one_rate_as_both(value) if key in SURVIVAL and value is not None else value


def one_rate_as_both(survival: Any) -> Any:
    """Spell out `daily_survival: 0.95`, which means one rate for both stages."""
    if isinstance(survival, Mapping) and not survival.keys() & ESTIMATE_KEYS:
        return survival
    return {"both": survival}


def one_rate_as_steps(curve: Any) -> Any:
    """Spell out `renesting: 0.9`, with or without an se, which holds on every date."""
    if isinstance(curve, Mapping) and not curve.keys() & {"value", "logit", "log"}:
        return curve
    return {"steps": {1: curve}}

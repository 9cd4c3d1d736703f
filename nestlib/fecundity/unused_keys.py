"""Keys that a species may leave out, because its other keys leave them nothing to do."""

from collections.abc import Mapping
from typing import Any

from nestlib.overrides import SOURCES

# Any values would do. A wait of a day keeps the calendar moving under every set of rules.
STAND_INS = {"renesting": 0, "build_days": 0, "wait_after_failure": 1, "wait_after_success": 1}


def with_unused_keys_filled(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The unchecked keys of one class of female, with stand-ins for those that are `left_out`."""
    renesting = keys.get("renesting")
    curves = renesting if isinstance(renesting, Mapping) else {}
    one_brood = keys.get("max_broods") in (1, "1")
    unused: list[str] = []
    if keys.get("max_attempts") in (1, "1") or renesting == 0:
        unused += STAND_INS
    if one_brood or curves.get("after_success") == 0:
        unused.append("wait_after_success")
    if curves.get("after_failure") == 0 and not curves.get("after_brood_loss"):
        unused.append("wait_after_failure")
    filled: dict[str, Any] = {key: STAND_INS[key] for key in unused if key not in keys}
    left_out = list(filled)
    given = {key for key, value in curves.items() if value is not None}
    others = {*SOURCES, "last_egg_day", "after_success"}
    if one_brood and "after_failure" in given and not given & others:
        filled["renesting"] = {**curves, "after_success": 0}
        left_out.append("renesting.after_success")
    return {**keys, **filled, "left_out": left_out}

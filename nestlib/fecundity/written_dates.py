"""The written dates of a species file, as days of its season: 15 January can follow November."""

import re
from collections.abc import Mapping
from typing import Any

from nestlib.dates import NEAR, in_season, nearest_to, parse_day, table_in_season
from nestlib.fecundity.species_parts import FirstEggDay
from nestlib.keys import Key
from nestlib.overrides import merge
from nestlib.schema import Kind, key_error


def with_dates_placed(keys: Mapping[str, Any], species: Key) -> dict[str, Any]:
    """The unchecked keys of a species, with each written date turned into a day of its season."""
    eggs = _first_eggs(keys)
    return dict(_placed(keys, species, eggs) if eggs else keys)


def variant_of(base: Mapping[str, Any], changes: Any, species: Key) -> Any:
    """The keys of an age class or scenario. In the base's season, inherited dates keep their year.

    Otherwise a class that starts after the base's `last_egg_day` would put that in the next year.
    """
    variant = merge(base, changes, species)
    eggs = _first_eggs(base)
    own = _first_eggs(variant)
    if not (eggs and own):
        return variant
    mean = own.mean
    if isinstance(given := variant["first_egg_day"], Mapping) and _written(given["mean"]):
        mean = nearest_to(mean, eggs.mean)
    if abs(mean - eggs.mean) <= NEAR:
        variant = merge(_placed(base, species, eggs), changes, species)
    return {**variant, "first_egg_day": {"mean": mean, "sd": own.sd}}


def _first_eggs(keys: Any) -> FirstEggDay | None:
    try:
        return FirstEggDay.model_validate(keys["first_egg_day"])
    except (KeyError, TypeError, ValueError):
        return None  # The species' own check reports it.


def _placed(part: Any, key: Key, eggs: FirstEggDay) -> Any:
    if isinstance(part, list):
        return [_placed(item, key.at(n), eggs) for n, item in enumerate(part)]
    if not isinstance(part, Mapping) or key.name == "age_classes":
        return part
    if key.kind is Kind.DATED_TABLE and any(map(_written, part)):
        part = dict(zip(_table_days(key.name, part, eggs.mean), part.values(), strict=True))
    placed = {name: _placed(value, key.at(name), eggs) for name, value in part.items()}
    # A lone date marks an end, so its origin is the earliest day on which that end could come.
    origins = {"midpoint": eggs.mean - max(3 * eggs.sd, 30), "last_egg_day": eggs.mean - eggs.sd}
    if isinstance(windows := placed.get("first_eggs"), Mapping):
        starts = [day for day in windows if isinstance(day, int)]
        origins["last_day"] = max(starts, default=eggs.mean)
    for name, origin in origins.items():
        if day := _written(placed.get(name)):
            placed[name] = in_season(day, origin)
    return placed


def _written(value: Any) -> int | None:
    try:
        return parse_day(value) if isinstance(value, str) and re.search("[A-Za-z]", value) else None
    except ValueError:
        return None  # The key's own check reports it.


def _table_days(key: str, table: Mapping[Any, Any], mean: float) -> list[int]:
    written = [day for date in table if (day := _written(date))]
    if len(written) < len(table):
        raise key_error(key, "mixes dates such as 9 May with other keys. Write them all one way.")
    days = table_in_season(written, mean)
    if days != sorted(set(days)):
        raise key_error(key, "must list its dates once each, in the order of the season.")
    return days

"""The written dates of a species file, as days of its season: 15 January can follow November."""

import re
from collections.abc import Mapping
from typing import Any

from nestlib.dates import NEAR, in_season, nearest_to, parse_day, table_in_season
from nestlib.keys import Key
from nestlib.overrides import merge
from nestlib.schema import Kind, key_error


def with_dates_placed(keys: Mapping[str, Any], species: Key) -> dict[str, Any]:
    """The unchecked keys of a species, with each written date turned into a day of its season."""
    eggs = _first_eggs(keys)
    return dict(_placed(keys, species, *eggs) if eggs else keys)


def variant_of(base: Mapping[str, Any], changes: Any, species: Key) -> Any:
    """The keys of an age class or scenario. In the base's season, inherited dates keep their year.

    Otherwise a class that starts after the base's `last_egg_day` would put that in the next year.
    """
    if not (isinstance(changes, Mapping) and (eggs := _first_eggs(base))):
        return merge(base, changes, species)
    mean, sd = eggs
    own_mean, _ = _first_eggs(changes) or eggs
    given = changes.get("first_egg_day")
    if isinstance(given, Mapping) and _written(given.get("mean")):
        own_mean = nearest_to(own_mean, mean)
        changes = {**changes, "first_egg_day": {**given, "mean": own_mean}}
    if abs(own_mean - mean) <= NEAR:
        base = _placed(base, species, mean, sd)
    return merge(base, changes, species)


def _first_eggs(keys: Mapping[str, Any]) -> tuple[float, float] | None:
    """The mean and sd of first eggs, before they are checked; None if they make no sense."""
    given = keys.get("first_egg_day")
    if not isinstance(given, Mapping):
        given = getattr(given, "__dict__", {})
    mean = _written(given.get("mean")) or given.get("mean")
    if not (isinstance(mean, int | float) and abs(mean) <= 1000):
        return None
    sd = given.get("sd")
    return mean, sd if isinstance(sd, int | float) and 0 <= sd <= 100 else 0


def _placed(part: Any, key: Key, mean: float, sd: float) -> Any:
    if isinstance(part, list):
        return [_placed(item, key.at(n), mean, sd) for n, item in enumerate(part)]
    if not isinstance(part, Mapping) or key.name == "age_classes":
        return part
    if key.kind is Kind.DATED_TABLE and any(map(_written, part)):
        part = dict(zip(_table_days(key.name, part, mean), part.values(), strict=True))
    placed = {name: _placed(value, key.at(name), mean, sd) for name, value in part.items()}
    # A lone date marks an end, so its origin is the earliest day on which that end could come.
    origins = {"midpoint": mean - max(3 * sd, 30), "last_egg_day": mean - sd}
    if isinstance(windows := placed.get("first_eggs"), Mapping):
        origins["last_day"] = max((day for day in windows if isinstance(day, int)), default=mean)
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

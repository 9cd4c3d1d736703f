"""A species file with some inputs moved, as the explorer moves them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nestlib.fecundity.estimates import ENTRIES, LINKS, Estimate, all_replaced, look_up
from nestlib.fecundity.nest_survival import first_year_change
from nestlib.fecundity.species import Species
from nestlib.overrides import AFTER
from nestlib.parameters.file import ParameterFile
from nestlib.schema import Block, KeyPath

FROM_A_FILE = ("file", "marked_females", "moult_dates", "first_egg_dates")


def as_typed(file: ParameterFile) -> Species:
    """What the file itself gives, without its scenarios or anything read from other files."""
    return Species.check({**file.written, "scenarios": None})


def as_changes(typed: Species, moved: Mapping[KeyPath, float]) -> dict[str, Any]:
    """The dotted keys that move these estimates. A table or the events are replaced whole."""
    changes = {}
    for path in moved:
        tables = (i for i, part in enumerate(path, 1) if part in (*ENTRIES, "steps", "events"))
        root = path[: next(tables, None)]
        key = ".".join(map(str, root))
        changes[key] = _as_keys(look_up(typed, key), root, moved)
    return changes


def changed_species(species: Species, file: ParameterFile, changes: Mapping[str, Any]) -> Species:
    """The file's species with these changes. What was read and fitted is not done again."""
    moved = as_typed(ParameterFile.read(file, changes))
    fits: dict[KeyPath, Any] = {}
    for name, kind in [(None, species), *species.age_classes.items()]:
        within = () if name is None else ("age_classes", name)
        typed = moved.age_classes[name] if name else moved
        for path in (("renesting",), *(("renesting", after) for after in AFTER)):
            dotted = ".".join(path)
            if (own := look_up(typed, dotted)) and own.given(*FROM_A_FILE):
                for key in ("steps", "fitted", "file"):
                    fits[*within, *path, key] = look_up(kind, f"{dotted}.{key}")
        fits[*within, "daily_survival", "fitted"] = kind.daily_survival.fitted
    return all_replaced(moved, fits).anchored(species)


def following(species: Species, file: ParameterFile, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Further changes to the keys that are relative to a changed one, to keep their meaning."""
    moved = changed_species(species, file, changes)
    further = {}
    before, after = (kind.daily_survival.risk_multiplier for kind in (species, moved))
    for key in ("scenarios", "age_classes"):
        if before not in (0, after) and (variants := file.written.get(key)):
            further[key] = _risks_times(variants, after / before)
    day = np.array([round(moved.first_egg_day.mean)])
    if (times := float(np.mean(first_year_change(moved, day)))) != 1 and moved.population:
        survival = moved.population.first_year_survival
        dated = {
            date: _with_error_of(rate, min(rate.point * times, 0.999))
            for date, rate in (survival.by_date or {0: survival}).items()
        }
        key = "population.first_year_survival"
        further[key] = {"by_date": dated} if survival.by_date else dated[0]
    return further


def _with_error_of(old: Any, value: float) -> Any:
    """The keys of an estimate that is moved. Its errors stay the same on the logit or log scale."""
    if not isinstance(old, Estimate) or value in old.bounds or old.point in old.bounds:
        return round(value, 6)
    if old.varies_by_year:
        slope = LINKS[old.natural_link][2]
        ratio = slope(old.point) / slope(value)
        errors = {"se": round(old.se * ratio, 9), "year_sd": round((old.year_sd or 0) * ratio, 9)}
        return {"value": round(value, 6), **errors, **({"years": old.years} if old.years else {})}
    if not old.se:
        return round(value, 6)
    link, _, sd = old.normal()
    return {link: round(float(LINKS[link][0](value)), 9), "se": round(sd, 6)}


def _as_keys(part: Any, path: KeyPath, moved: Mapping[KeyPath, float]) -> Any:
    """A part of a species as a file would give it, with the `moved` values in their places."""
    if isinstance(part, Estimate) and not part.table:
        return _with_error_of(part, moved.get(path, part.point))
    if not isinstance(part, Block | dict):
        return moved.get(path, part)
    own = {k: v for k, v in dict(part).items() if v is not None and k not in ("se", "fitted")}
    return {key: _as_keys(value, (*path, key), moved) for key, value in own.items()}


def _risks_times(keys: Any, times: float) -> Any:
    if not isinstance(keys, Mapping):
        return keys
    return {
        key: round(value * times, 6) if key == "risk_multiplier" else _risks_times(value, times)
        for key, value in keys.items()
    }
